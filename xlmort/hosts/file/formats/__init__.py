"""A reader for each kind of workbook file. In all of them an error value, or a formula with no value, is no blank."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime, timedelta
from io import BytesIO
from typing import Protocol
from zipfile import ZipFile

from xlmort.reading.cells.look import Look
from xlmort.workbooks.layout.page import Area

MOST_CELLS = 50_000_000  # from A1 to a tab's last filled row and column

Sparse = Mapping[int, Mapping[int, object]]  # the filled cells, by row and column from 0


class TooSpread(Exception):
    """A tab's cells lie too far apart. The arguments are its height, and the row and column of the widest."""


class Format(Protocol):
    """What the reader of each kind of workbook file provides."""

    tabs: list[str]

    def defined(self, name: str, tab: str | None) -> str | None:
        """Return the meaning of a name that is local to the tab or, with no tab, of a name of the whole workbook."""

    def rows(self, tab: str) -> Iterable[Sequence[object]]: ...

    def look(self, tab: str) -> Look:
        """Return a tab's merged cells and hidden rows."""

    def formulas(self, tab: str) -> Iterable[tuple[Area, str]] | None:
        """Return a tab's formulas as Excel writes them, each with the cells that it fills.

        Return None if this format's formulas cannot be read.
        """


def refuse_spread(height: int, row: int, column: int) -> None:
    """Raise TooSpread if a cell in this column makes a tab of this height too large to hold."""
    if height * (column + 1) > MOST_CELLS:
        raise TooSpread(height, row, column)


def dense(filled: Sparse) -> Iterable[Sequence[object]]:
    """Return the filled cells as rows from A1, with None for each blank."""
    height = max(filled, default=-1) + 1
    last_column, its_row = max(((max(cells), r) for r, cells in filled.items()), default=(0, 0))
    refuse_spread(height, its_row, last_column)
    rows = (filled.get(row, {}) for row in range(height))
    return ([cells.get(column) for column in range(max(cells, default=-1) + 1)] for cells in rows)


def day_or_number(serial: float, is_1904: bool) -> datetime | float:
    """Return the date of a number in a date's format. One that is no date, such as a time of day, stays a number."""
    is_before_false_leap_day = 1 <= serial < 60  # Excel counts a 29 February 1900
    zero = datetime(1904, 1, 1) if is_1904 else datetime(1899, 12, 31 if is_before_false_leap_day else 30)
    try:
        return serial if 0 <= serial < 1 else zero + timedelta(seconds=round(serial * 86_400))
    except (OverflowError, ValueError):
        return serial


def repacked(archive: ZipFile) -> BytesIO:
    """Return a copy of the archive for calamine, which rejects one whose two records of a part's time disagree."""
    output = BytesIO()
    with ZipFile(output, "w") as plain:
        for name in archive.namelist():
            plain.writestr(name, archive.read(name))
    output.seek(0)
    return output
