"""A list with a row for each person, read a column at a time. A bad row gets a reason, and stops no other."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Protocol, TypeAlias

import numpy as np

from xlmort.arrays import Floats, Ints, Mask
from xlmort.data.cells import Cell, DecimalMark, Range, broken
from xlmort.data.cells.delimited import split_pasted
from xlmort.data.cells.labels import SEXES, is_total, parse_sex, squeezed
from xlmort.data.cells.numerals import infer_mark, parse_number
from xlmort.messages import InputError, Note, listed, quoted

ROWS_SEARCHED = 100  # for the header
WORDS = {  # the headings that every kind of list may have
    "id": "id policy policyid policynumber policyno member memberid memberno reference ref",
    "sex": "sex gender",
    "born": "dateofbirth birthdate dob born",
    "amount": "amount annualamount yearlyamount pension annualpension annuity benefit",
}
_CURRENCY = "$\u20ac\u00a3\u00a5 \u00a0"
_LARGEST_AMOUNT, _AT_ONCE = 1e15, 50_000
_NO_DIGITS = str.maketrans("0123456789", " " * 10)


class Column(Protocol):
    def __len__(self) -> int: ...

    def at(self, rows: Ints) -> "Column": ...

    def cells(self) -> list[Cell]: ...

    def blanks(self) -> Mask: ...

    def codes(self) -> Ints:
        """Numbers from 0, without gaps, that are the same for the same cell."""

    def plain(self, mark: DecimalMark) -> Floats:
        """The numbers that need no interpreting, and NaN for the rest."""


@dataclass(frozen=True)
class CellColumn:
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


@dataclass(frozen=True)
class LongList:
    """A file that is too long to hold as rows."""

    head: Range  # down to the header
    columns: Sequence[Column]  # beneath it


Source: TypeAlias = Range | LongList


@dataclass(frozen=True)
class Headings:
    """What one kind of list calls its columns."""

    words: Mapping[str, str]  # by role, the headings without their spaces
    needed: Sequence[Collection[str]]  # a header has a role from each
    advice: str
    noun: str

    @cached_property
    def _roles(self) -> dict[str, str]:
        return {word: role for role, words in self.words.items() for word in words.split()}

    def role(self, heading: Cell) -> str | None:
        """A heading may end in its unit, as in `Amount (EUR)`."""
        return self._roles.get(squeezed(heading.partition("(")[0])) if isinstance(heading, str) else None

    def header_in(self, source: Range) -> int | None:
        found = (set(map(self.role, row)) for row in source.rows[:ROWS_SEARCHED])
        return next((r for r, roles in enumerate(found) if all(roles & set(each) for each in self.needed)), None)


def distinct(column: Column) -> tuple[list[Cell], Ints]:
    """The different cells, and each row's place among them."""
    codes = column.codes()
    rows = np.zeros(codes.max(initial=-1) + 1, dtype=np.int64)
    rows[codes] = np.arange(len(codes))
    return column.at(rows).cells(), codes


def each_cell(column: Column) -> Iterator[Cell]:
    for start in range(0, len(column), _AT_ONCE):
        yield from column.at(np.arange(start, min(start + _AT_ONCE, len(column)))).cells()


def refusal(what: str, cell: Cell, expected: str) -> InputError:
    found = "is blank" if cell is None else f"is {broken(cell)}" if broken(cell) else f"cannot be {quoted(cell)}"
    return InputError(f"The {what} {found}. Give {expected}.")


class Records:
    """The rows that are neither blank nor a total. Arrays have an element for each."""

    def __init__(self, source: Source, headings: Headings) -> None:
        if isinstance(source, Range):
            source = _in_columns(source, headings)
        self.head, self.reasons, self._headings = source.head, dict[int, str](), headings
        header, self.at = len(self.head.rows) - 1, dict[str, int]()
        for column, heading in enumerate(self.head.rows[header]):
            if (role := headings.role(heading)) and self.at.setdefault(role, column) != column:
                raise InputError(f"{self.head.at(header, column)}: a second column for {quoted(heading)}. Keep one.")
        kept = self._people(source.columns)
        if not len(kept):
            raise InputError(f"{self.head.at(header, 0)}: no {headings.noun} follow this header.")
        self._columns = [each.at(kept) if len(kept) < len(each) else each for each in source.columns]
        self.rows = header + 1 + kept  # in the source
        # Such a cell is often the rest of one that a delimiter has split.
        for column, heading in enumerate(self.head.rows[header]):
            if heading is None and column > min(self.at.values()):
                stray = np.flatnonzero(~self._columns[column].blanks())
                for n, cell in zip(stray.tolist(), self._columns[column].at(stray).cells(), strict=True):
                    self.reasons.setdefault(n, f"{quoted(cell)} is in a column with no heading. Head it, or move it.")

    def _people(self, columns: Sequence[Column]) -> Ints:
        """A policy may be called Total, so a row with a sex is a person's."""
        is_kept = np.zeros(len(columns[0]), dtype=bool)
        if "sex" in self.at:
            cells, codes = distinct(columns[self.at["sex"]])
            is_kept = np.array([parse_sex(cell) in ("female", "male") for cell in cells], dtype=bool)[codes]
        doubtful, may_be_total = np.flatnonzero(~is_kept), cache(is_total)
        for column in columns:
            blank = column.at(doubtful).blanks()
            is_kept[doubtful[~blank]] = [
                not (isinstance(cell, str) and may_be_total(cell.translate(_NO_DIGITS)) and is_total(cell))
                for cell in each_cell(column.at(doubtful[~blank]))
            ]
            doubtful = doubtful[blank]
        return np.flatnonzero(is_kept)

    def __getitem__(self, role: str) -> Column:
        return self._columns[self.at[role]]

    def cell(self, role: str, row: int) -> Cell:
        return self[role].at(np.array([row])).cells()[0] if role in self.at else None

    def blanks(self, role: str) -> Mask:
        return self[role].blanks() if role in self.at else np.ones(len(self.rows), dtype=bool)

    def refuse(self, rows: Mask, reason: Callable[[int], str]) -> None:
        """A row keeps its first reason."""
        self.reasons |= {n: reason(n) for n in np.flatnonzero(rows).tolist() if n not in self.reasons}

    def read(self, role: str, parse: Callable[[Cell], float], plain: Floats | None = None) -> Floats:
        """NaN where `parse` refuses, which becomes the row's reason. It is spared the rows that `plain` has."""
        values = np.full(len(self.rows), np.nan) if plain is None else plain
        if role not in self.at:
            return values
        rest = np.flatnonzero(np.isnan(values))
        cells, codes = distinct(self[role] if plain is None else self[role].at(rest))
        found, faults = np.full(len(cells), np.nan), {}
        for n, cell in enumerate(cells):
            try:
                found[n] = parse(cell)
            except InputError as error:
                faults[n] = str(error)
        values[rest] = found[codes]
        failed = np.isin(codes, list(faults))
        for row, code in zip(rest[failed].tolist(), codes[failed].tolist(), strict=True):
            self.reasons.setdefault(row, faults[code])
        return values

    def sexes(self, role: str = "sex", may_be_blank: bool = False) -> Ints:
        """Places in SEXES, or -1. A list with no column of sexes is of both."""

        def parse(cell: Cell) -> float:
            if sex := parse_sex(cell):
                return SEXES.index(sex)
            if cell is None and may_be_blank:
                return np.nan
            raise refusal(role, cell, "female or male")

        missing = -1 if role in self.at or may_be_blank else SEXES.index("total")
        return np.nan_to_num(self.read(role, parse), nan=missing).astype(np.int64)

    def amounts(self, decimal: DecimalMark | None) -> Floats:
        texts = (cell.strip(_CURRENCY) for cell in each_cell(self["amount"]) if type(cell) is str)
        mark = decimal or infer_mark(texts) or self.head.decimal
        if mark is None:
            raise InputError(
                f"{self.head.at(len(self.head.rows) - 1, self.at['amount'])}: amounts such as 1,234 could be whole "
                "numbers or fractions. Say which mark is the decimal one with decimal=point or decimal=comma."
            )

        def parse(cell: Cell) -> float:
            cell = cell.strip(_CURRENCY) if type(cell) is str else cell
            amount = parse_number(cell, mark)
            if amount is None or not 0 <= amount <= _LARGEST_AMOUNT or (type(cell) is str and cell.endswith("%")):
                raise refusal("amount", cell, "the amount a year, as a number")
            return amount

        plain = self["amount"].plain(mark)
        return self.read("amount", parse, np.where((plain >= 0) & (plain <= _LARGEST_AMOUNT), plain, np.nan))

    def warning(self, text: str) -> Note:
        return Note("warning", self._headings.noun, f"{self.head.title}: {text}")

    def unread(self) -> list[Note]:
        names = [quoted(cell) for cell in self.head.rows[-1] if cell and not self._headings.role(cell)]
        return [self.warning(f"These columns were not read: {listed(names)}.")] if names else []


def _in_columns(source: Range, headings: Headings) -> LongList:
    source = source if headings.header_in(source) is not None else split_pasted(source)
    if (header := headings.header_in(source)) is None:
        for r, row in enumerate(source.rows[:ROWS_SEARCHED]):
            if fault := next(((c, text) for c, cell in enumerate(row) if (text := broken(cell))), None):
                raise InputError(f"{source.at(r, fault[0])}: holds {fault[1]}, and there is no header.")
        raise InputError(f"{source.title}: found no header. Head the columns {headings.advice}.")
    body = source.rows[header + 1 :]
    columns = [CellColumn([row[c] for row in body]) for c in range(source.width)]
    return LongList(replace(source, rows=source.rows[: header + 1]), columns)
