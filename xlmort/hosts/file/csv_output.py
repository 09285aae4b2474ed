"""A function's result as CSV."""

import csv
from io import StringIO

from xlmort.reading.cells import Cell, Rows

FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def as_csv(value: Cell | Rows) -> str:
    """Return one value, or rows of values, as the text of a CSV file."""
    output = StringIO()
    rows = value if isinstance(value, list) else [[value]]
    csv.writer(output, lineterminator="\n").writerows(map(csv_field, row) for row in rows)
    return output.getvalue()


def csv_field(cell: Cell) -> object:
    """Return a cell as it is written to CSV. Text that a spreadsheet would run as a formula gets an apostrophe."""
    if isinstance(cell, bool):
        return str(cell).upper()
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(FORMULA_STARTS) else cell
