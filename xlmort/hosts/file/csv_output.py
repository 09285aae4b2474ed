"""A function's result as CSV."""

import csv
from collections.abc import Iterator, Sequence
from io import StringIO

from xlmort.data.cells import Cell, Rows


def as_csv(value: Cell | Rows | Iterator[Sequence[Cell]], exact: bool = False) -> str:
    """Text that a spreadsheet would run as a formula gets an apostrophe, unless it must be `exact`, as an id must."""
    output = StringIO()
    rows = value if isinstance(value, list | Iterator) else [[value]]
    writer = csv.writer(output, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC if exact else csv.QUOTE_MINIMAL)
    writer.writerows([_field(cell, exact) for cell in row] for row in rows)
    return output.getvalue()


def could_be_formula(cell: Cell) -> bool:
    return isinstance(cell, str) and cell.startswith(("=", "+", "-", "@", "\t", "\r"))


def _field(cell: Cell, exact: bool) -> object:
    if isinstance(cell, bool):
        return str(cell).upper()
    if exact:
        return int(cell) if isinstance(cell, float) and cell.is_integer() else cell
    return f"'{cell}" if could_be_formula(cell) else cell
