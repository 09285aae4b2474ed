"""`Range`, the rectangle of plain cells that every input becomes, and how a message points at one of its cells."""

import hashlib
import math
import pickle
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields
from datetime import date
from decimal import Decimal
from functools import cache, cached_property
from numbers import Real
from typing import Literal

import numpy as np


@dataclass(frozen=True)
class Uncalculated:
    """A formula that was saved without its value."""

    formula: str

    def __str__(self) -> str:
        return self.formula


Cell = float | int | str | bool | date | Uncalculated | None
Rows = list[list[Cell]]
DecimalMark = Literal["point", "comma"]

DAY_ZERO = date(1899, 12, 30)  # of a spreadsheet's usual date system

# A spreadsheet's error, such as "#N/A", "#DIV/0!", "#NAME?" or LibreOffice's "Err:502".
_ERROR_VALUE = re.compile(r"#(N/A|[A-Z/0]+[!?])|Err:\d+")


@dataclass(frozen=True)
class Range:
    """Rows of equal length. Blanks are None, text is trimmed, and there is no blank last row or column."""

    rows: Rows
    name: str  # the argument that the cells were given as
    origin: str = ""  # the file or tab that they came from
    is_tab: bool = False
    decimal: DecimalMark | None = None  # what the file's format implies
    # The day from which the workbook counts, where dates come as numbers.
    day_zero: date = DAY_ZERO
    # A second name, by which an option can mean this table alone where `name` does not tell it from another.
    alias: str = ""
    is_declared: bool = False  # its format says what it holds, so its titles are only a name
    hidden_rows: tuple[int, ...] = ()  # of a list on a tab

    @property
    def width(self) -> int:
        return len(self.rows[0]) if self.rows else 0

    @cached_property
    def digest(self) -> bytes:
        """A hash of every field. Many formulas share one table, and hashing it costs far less than reading it."""
        return hashlib.sha256(pickle.dumps([getattr(self, field.name) for field in fields(self)])).digest()

    @property
    def title(self) -> str:
        """The range's name for messages, such as "deaths (uk.csv)"."""
        return f"{self.name} ({self.origin})" if self.origin else self.name

    def place(self, row: int, column: int) -> str:
        """Return a cell's position in words, such as "cell B3". Rows and columns count from 0."""
        if self.is_tab:
            return f"cell {column_letters(column)}{row + 1}"
        return f"row {row + 1}, column {column + 1}"

    def at(self, row: int, column: int) -> str:
        """Return the range's title and a cell's position, with which a message about that cell starts."""
        return f"{self.title}, {self.place(row, column)}"


@cache
def column_letters(column: int) -> str:
    """Return a column's letters: A for 0, and AA for 26."""
    head, last = divmod(column, 26)
    return (column_letters(head - 1) if head else "") + chr(ord("A") + last)


def as_range(value: object, name: str) -> Range:
    """Return one value, one row, or rows of values, as a Range."""
    return value if isinstance(value, Range) else Range(tidy_rows(as_rows(value)), name)


def as_rows(value: object) -> Sequence[Sequence[object]]:
    """Return a value as rows. A flat list is one row, and a single value is one cell."""
    if isinstance(value, np.ndarray):
        value = value.tolist()
    if not isinstance(value, list | tuple | range):
        return [[value]]
    sequence = (list, tuple, np.ndarray)
    if any(isinstance(row, sequence) for row in value):
        return [row if isinstance(row, sequence) else [row] for row in value]  # type: ignore[misc]
    return [value]


def tidy_rows(rows: Iterable[Sequence[object]]) -> Rows:
    """Return rows of equal length, with each cell tidied, and without blank rows or columns at the end."""
    tidy: Rows = []
    blank_run = 0
    for row in rows:
        # A whole-column reference is mostly blank rows, so they must cost little.
        if (
            isinstance(row, (list, tuple))
            and not (row and type(row[0]) is float)
            and len(row) in (row.count(None), row.count(""))
        ):
            blank_run += 1
            continue
        # A float needs no tidying unless it is NaN, which alone is not equal to itself.
        cells = [cell if type(cell) is float and cell == cell else tidy_cell(cell) for cell in row]
        while cells and cells[-1] is None:
            cells.pop()
        if cells:
            tidy += [*([] for _ in range(blank_run)), cells] if blank_run else [cells]
        blank_run = 0 if cells else blank_run + 1
    width = max(map(len, tidy), default=0)
    for cells in tidy:
        if len(cells) < width:
            cells += [None] * (width - len(cells))
    return tidy


def tidy_cell(value: object) -> Cell:
    """Return a value as a plain cell. Text is trimmed, any number is a float, and NaN or empty text is None."""
    if isinstance(value, str):
        return value.strip().strip("\ufeff\u200b") or None
    if value is None or isinstance(value, bool | date | Uncalculated):
        return value
    if isinstance(value, float | Real | Decimal):  # the first is the quickest to test for
        try:
            number = float(value)
        except OverflowError:
            return math.inf
        return None if math.isnan(number) else number
    return str(value)


def broken(cell: Cell) -> str | None:
    """Return what is wrong with a cell that holds an error value or an uncalculated formula. Otherwise return None."""
    if isinstance(cell, Uncalculated):
        return "a formula with no stored value. Open the workbook, recalculate it and save it"
    if isinstance(cell, str) and _ERROR_VALUE.fullmatch(cell):
        return f"the error value {cell}. Mend the formula or clear the cell"
    return None
