"""Two habits of Eurostat's files: all of a row's labels packed into one cell, and flags after the numbers."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace

from xlmort.reading.cells import Cell, Range, Rows
from xlmort.reading.cells.labels import squeezed

_TIME = re.compile(r".*\\(time|time_period)", re.IGNORECASE)
_FLAGGED = re.compile(r"(:|[\d.,]+) ?(@?[a-zA-Z]{1,4})")
_BREAK = re.compile(r"(?:[\d.,]+ ?)?[a-z]{0,2}b[a-z]{0,2}(?::.*)?", re.IGNORECASE)


def with_labels_unpacked(source: Range) -> Range:
    """Return the range with a column for each label, if its first cell is such as `unit,sex,age,geo\\TIME_PERIOD`."""
    corner = source.rows[0][0] if source.rows else None
    if not isinstance(corner, str) or "," not in corner or not _TIME.fullmatch(corner):
        return source
    count = corner.count(",") + 1
    rows: Rows = []
    for packed, *values in source.rows:
        labels = [label or None for label in str(packed or "").split(",", count - 1)]
        rows.append([*labels, *[None] * (count - len(labels)), *values])
    return replace(source, rows=rows)


def has_flags(header: Sequence[Cell]) -> bool:
    """Return whether the header is one of Eurostat's, under which a number may have a flag after it."""
    return any(_TIME.fullmatch(str(cell)) for cell in header)


def without_flag(cell: Cell) -> Cell:
    """Return a cell without Eurostat's flag, so that `1234 p` gives `1234`."""
    return match[1] if isinstance(cell, str) and (match := _FLAGGED.fullmatch(cell)) else cell


def breaks(source: Range, header: int, places: Iterable[tuple[int, int, int]]) -> set[int]:
    """Return the years that are flagged b, for a break in the series: after a number, or in a column OBS_FLAG.

    `places` has each number's row, column and year.
    """
    flag_column = next(
        (c for c, cell in enumerate(source.rows[header]) if squeezed(cell) in ("obsflag", "obsstatus")), None
    )
    if flag_column is None and not has_flags(source.rows[header]):
        return set()
    cells = ((source.rows[row][column if flag_column is None else flag_column], year) for row, column, year in places)
    return {year for cell, year in cells if isinstance(cell, str) and _BREAK.fullmatch(cell)}
