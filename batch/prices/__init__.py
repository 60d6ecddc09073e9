"""Prices: readers, sources, calendars, returns and data quality."""
