"""A list's columns, whether they come from cells, a long text file or a data frame."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol, TypeAlias

import numpy as np

from xlmort.arrays import Floats, Ints, Mask
from xlmort.reading.cells import Cell, DecimalMark, Range
from xlmort.reading.cells.statements import as_text

NO_GROUP = "no group"  # how the empty name is shown
_AT_ONCE = 50_000  # rows


class Column(Protocol):
    """One column of a list. A long file's or a data frame's column need not be held as Python objects."""

    def __len__(self) -> int: ...

    def at(self, rows: Ints) -> "Column": ...

    def cells(self) -> list[Cell]: ...

    def blanks(self) -> Mask: ...

    def codes(self) -> Ints:
        """Return a number for each row, from 0 and without gaps, which is equal for equal cells."""

    def plain(self, mark: DecimalMark) -> Floats:
        """Return each cell's number where it needs no interpreting, and NaN for the rest."""

    def rows_with(self, pattern: str) -> Ints:
        """Return the rows whose text has a regular expression in it, in either case."""


@dataclass(frozen=True)
class CellColumn:
    """A column that is held as a list of cells."""

    values: list[Cell]

    def __len__(self) -> int:
        return len(self.values)

    def at(self, rows: Ints) -> "CellColumn":
        return CellColumn([self.values[row] for row in rows.tolist()])

    def cells(self) -> list[Cell]:
        return self.values

    def blanks(self) -> Mask:
        return np.array([cell is None for cell in self.values], dtype=bool)

    def codes(self) -> Ints:
        known: dict[Cell, int] = {}
        return np.array([known.setdefault(cell, len(known)) for cell in self.values], dtype=np.int64)

    def plain(self, mark: DecimalMark) -> Floats:
        return np.array([cell if type(cell) is float else np.nan for cell in self.values], dtype=float)

    def rows_with(self, pattern: str) -> Ints:
        search = re.compile(pattern, re.IGNORECASE).search
        return np.flatnonzero([isinstance(cell, str) and bool(search(cell)) for cell in self.values])


@dataclass(frozen=True)
class LongList:
    """A file that is too long to hold as rows."""

    head: Range  # its first rows, which include the header
    columns: Sequence[Column]  # from the row `first` on
    first: int


Source: TypeAlias = Range | LongList


def distinct(column: Column) -> tuple[list[Cell], Ints]:
    """Return a column's distinct cells, and each row's position among them. M, F, M gives [M, F] and [0, 1, 0]."""
    codes = column.codes()
    # Find one row for each code. Any will do, as rows with the same code have equal cells.
    rows = np.zeros(codes.max(initial=-1) + 1, dtype=np.int64)
    rows[codes] = np.arange(len(codes))
    return column.at(rows).cells(), codes


def numbered(keys: Ints) -> tuple[Ints, int]:
    """Return a number for each key, from 0 and without gaps, which is equal for equal keys; and how many there are."""
    # Counting needs an array as long as the largest key, so keys that are far apart are sorted instead.
    if keys.max() > len(keys):
        distinct_keys, places = np.unique(keys, return_inverse=True)
        return places, len(distinct_keys)
    numbers = np.cumsum(np.bincount(keys) > 0) - 1
    return numbers[keys], int(numbers[-1]) + 1


def label_of(cell: Cell) -> str:
    """Return a cell as the name of a group. A blank gives ""."""
    return " ".join(str("" if cell is None else as_text(cell)).split())


class Labels(NamedTuple):
    """A name for each row, such as its group, held as the distinct names and each row's position among them."""

    # No two names differ only in case. A blank cell has the name "".
    names: list[str]
    # Each row's position in `names`.
    places: Ints


def labels_in(column: Column) -> Labels:
    """Return a column's cells as labels. Those that differ only in case are one label."""
    cells, codes = distinct(column)
    names, first_by_name = list(map(label_of, cells)), dict[str, int]()
    firsts = [first_by_name.setdefault(name.casefold(), n) for n, name in enumerate(names)]
    return Labels([names[n] for n in first_by_name.values()], np.unique(firsts, return_inverse=True)[1][codes])


def each_cell(column: Column) -> Iterator[Cell]:
    """Yield a column's cells, without holding all of a long one at once."""
    for start in range(0, len(column), _AT_ONCE):
        yield from column.at(np.arange(start, min(start + _AT_ONCE, len(column)))).cells()
