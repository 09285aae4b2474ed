"""The value of each row of a list of annuitants, as a CSV file in which every text is quoted."""

import math

from xlmort.hosts.file.csv_output import csv_field
from xlmort.hosts.file.read import has_polars
from xlmort.jobs.portfolio.by_row import REASON, ValuesByRow
from xlmort.reading.cells import Cell

_MANY_ROWS = 20_000  # from which polars saves more time than it takes to load


def values_csv(by_row: ValuesByRow) -> bytes:
    if len(by_row.sexes) >= _MANY_ROWS and has_polars():
        from xlmort.hosts.file import long_lists

        numbers, last = by_row.numbers, by_row.last_columns
        return long_lists.values_csv(by_row.ids, by_row.sexes, numbers, REASON, by_row.reasons, last, by_row.groups)
    header, *rows = by_row.rows()
    lines = [",".join(map(_field, header))]
    for name, *cells in rows:
        name = int(name) if isinstance(name, float) and name.is_integer() else name
        is_given_id = by_row.ids is not None and name is not None
        lines.append(",".join(map(_field, [str(csv_field(name)) if is_given_id else name, *cells])))
    return "".join(f"{line}\n" for line in lines).encode()


def _field(cell: Cell) -> str:
    if cell is None or (isinstance(cell, float) and math.isnan(cell)):
        return ""
    return '"' + str(csv_field(cell)).replace('"', '""') + '"' if isinstance(cell, str) else str(cell)
