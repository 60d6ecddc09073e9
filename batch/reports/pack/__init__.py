"""The supervisory pack: its figures, page and workbook."""
