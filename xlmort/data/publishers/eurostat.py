"""Two habits of Eurostat's files: all of a row's labels packed into one cell, and flags after the numbers."""

import re
from dataclasses import replace

from xlmort.data.cells import Cell, Range
from xlmort.data.cells.labels import squeezed
from xlmort.data.reading.frame import Frame, Layout

_TIME = re.compile(r".*\\(time|time_period)", re.IGNORECASE)
_FLAGGED = re.compile(r"(:|[\d.,]+) ?(@?[a-zA-Z]{1,4})")


def unpacked(source: Range) -> Range:
    """The range with a column for each label, where its first cell is such as `unit,sex,age,geo\\TIME_PERIOD`."""
    corner = source.rows[0][0] if source.rows else None
    if not isinstance(corner, str) or "," not in corner or not _TIME.fullmatch(corner):
        return source
    count = corner.count(",") + 1
    labels = ([*str(row[0] or "").split(",", count - 1), *[""] * count][:count] for row in source.rows)
    return replace(
        source, rows=[[*(each or None for each in own), *row[1:]] for own, row in zip(labels, source.rows, strict=True)]
    )


def has_flags(frame: Frame) -> bool:
    return frame.is_grid and any(_TIME.fullmatch(str(cell)) for cell in frame.source.rows[frame.header])


def without_flag(cell: Cell) -> Cell:
    return match[1] if isinstance(cell, str) and (match := _FLAGGED.fullmatch(cell)) else cell


def breaks(layout: Layout) -> set[int]:
    """The years that are flagged b, for a break in the series: after a number, or in a column OBS_FLAG."""
    frame, years = layout.frame, set()
    header = frame.source.rows[frame.header]
    own = next((c for c, cell in enumerate(header) if squeezed(cell) in ("obsflag", "obsstatus")), None)
    for entries in layout.entries.values() if own is not None or has_flags(frame) else ():
        for row, column, year in zip(
            entries.rows.tolist(), entries.columns.tolist(), entries.years.tolist(), strict=True
        ):
            cell = frame.source.rows[row][column if own is None else own]
            if isinstance(cell, str) and re.fullmatch(
                r"(?:[\d.,]+ ?)?[a-z]{0,2}b[a-z]{0,2}(?::.*)?", cell, re.IGNORECASE
            ):
                years.add(year)
    return years
