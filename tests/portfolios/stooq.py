"""A plain reader of Stooq's bulk files, so that expected values owe nothing to the product's readers."""

import csv
import datetime as dt


def read_closes(path):
    with path.open() as file:
        rows = list(csv.DictReader(file))
    return rows[0]["<TICKER>"], {dt.date.fromisoformat(row["<DATE>"]): float(row["<CLOSE>"]) for row in rows}
