"""A function's result as CSV."""

import csv
from io import StringIO

from xlmort.data.cells import Cell, Rows


def as_csv(value: Cell | Rows) -> str:
    output = StringIO()
    rows = value if isinstance(value, list) else [[value]]
    csv.writer(output, lineterminator="\n").writerows([_field(cell) for cell in row] for row in rows)
    return output.getvalue()


def _field(cell: Cell) -> object:
    if isinstance(cell, bool):
        return str(cell).upper()
    # A spreadsheet that opens the CSV would run such text as a formula.
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(("=", "+", "-", "@", "\t", "\r")) else cell
