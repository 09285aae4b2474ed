"""A function's result as CSV."""

import csv
from io import StringIO

from xlmort.reading.cells import Cell, Rows

FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def as_csv(value: Cell | Rows) -> str:
    output = StringIO()
    rows = value if isinstance(value, list) else [[value]]
    csv.writer(output, lineterminator="\n").writerows(map(field, row) for row in rows)
    return output.getvalue()


def field(cell: Cell) -> object:
    """Text that a spreadsheet would run as a formula gets an apostrophe."""
    if isinstance(cell, bool):
        return str(cell).upper()
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(FORMULA_STARTS) else cell
