"""A list of annuitants, read. A row that cannot be used gets a reason, and does not stop the others."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from functools import cache
from typing import Any

import numpy as np

from xlmort.arrays import Floats, Ints
from xlmort.data.cells import Cell, DecimalMark, Range, broken
from xlmort.data.dates import age_at_start, order_of, parse_date
from xlmort.data.labels import OLDEST_AGE, SEXES, is_total, parse_sex, squeezed
from xlmort.data.numerals import infer_mark, parse_number
from xlmort.data.text import split_pasted
from xlmort.messages import InputError, Note, counted, listed, quoted
from xlmort.sheets import kinds
from xlmort.sheets.options import Options
from xlmort.sheets.read_options import Entry, checked, read_options
from xlmort.valuation.annuity import AnnuityOptions

_TERMS = [each.name for each in fields(AnnuityOptions)]
_WORDS = {
    "id": "id policy policyid policynumber policyno member memberid memberno reference ref",
    "sex": "sex gender",
    "age": "age exactage",
    "born": "dateofbirth birthdate dob born",
    "amount": "amount annualamount yearlyamount pension annualpension annuity benefit",
    "options": "options option",
}
# Columns that may be named after an option. The last two cannot differ by row, and must not be passed over either.
_OPTION_COLUMNS = (*_TERMS, "interest", "reversion")
_ROLES = {word: role for role, words in _WORDS.items() for word in words.split()}
_ROLES |= {squeezed(name): name for name in _OPTION_COLUMNS}
_ROWS_SEARCHED = 100  # for the header
_CURRENCY = "$\u20ac\u00a3\u00a5 \u00a0"
_FAILED = -1


@dataclass(frozen=True, eq=False)
class Annuitants:
    """An element for each row. Where there is a reason, the other elements may be NaN or -1."""

    source: Range
    header: int
    rows: Ints  # in the source
    ids: list[Cell]
    sexes: Ints  # places in SEXES; total where the list has no such column
    ages: Floats
    amounts: Floats
    terms: Ints  # places in all_terms
    all_terms: list[AnnuityOptions]
    reasons: dict[int, str]
    notes: tuple[Note, ...]


class _Columns:
    def __init__(self, source: Range) -> None:
        self.source, self.reasons = source, dict[int, str]()
        self.header = next((r for r, row in enumerate(source.rows[:_ROWS_SEARCHED]) if _is_header(row)), -1)
        if self.header < 0:
            raise InputError(
                f"{source.title}: found no header. Head the columns id, sex, age or date of birth, and amount."
            )
        self.at: dict[str, int] = {}
        for column, heading in enumerate(source.rows[self.header]):
            if (role := _role(heading)) and self.at.setdefault(role, column) != column:
                raise InputError(f"{source.at(self.header, column)}: a second column for {quoted(heading)}. Keep one.")
        self.rows = [r for r in range(self.header + 1, len(source.rows)) if self._is_life(source.rows[r])]
        if not self.rows:
            raise InputError(f"{source.at(self.header, 0)}: no annuitants follow this header.")
        # Such a cell is often the rest of one that a delimiter has split.
        for column in (
            c for c, heading in enumerate(source.rows[self.header]) if heading is None and c > min(self.at.values())
        ):
            for n, r in enumerate(self.rows):
                if (cell := source.rows[r][column]) is not None:
                    self.reasons.setdefault(n, f"{quoted(cell)} is in a column with no heading. Head it, or move it.")

    def _is_life(self, row: list[Cell]) -> bool:
        """All but blank rows and totals. A policy may be called Total, so a row with a sex is a life."""
        first = next((cell for cell in row if cell is not None), None)
        has_sex = "sex" in self.at and parse_sex(row[self.at["sex"]]) in ("female", "male")
        return first is not None and (has_sex or not is_total(first))

    def cells(self, role: str) -> list[Cell]:
        rows, column = self.source.rows, self.at.get(role)
        return [None] * len(self.rows) if column is None else [rows[r][column] for r in self.rows]

    def read(self, cells: list[Any], parse: Callable[[Any], float]) -> Floats:
        """NaN where `parse` refuses, which becomes the row's reason."""
        values = np.empty(len(cells))
        for n, cell in enumerate(cells):
            try:
                values[n] = parse(cell)
            except InputError as error:
                values[n] = np.nan
                self.reasons.setdefault(n, str(error))
        return values


def read_annuitants(source: Range, options: Options, year: int) -> Annuitants:
    """`options` hold for each row that does not give its own."""
    columns = _Columns(source if any(map(_is_header, source.rows[:_ROWS_SEARCHED])) else split_pasted(source))
    ids: list[Cell] = columns.cells("id") if "id" in columns.at else [float(n + 1) for n in range(len(columns.rows))]
    sexes = columns.read(columns.cells("sex"), cache(_sex)) if "sex" in columns.at else np.full(len(ids), 2.0)
    ages = _ages(columns, year)
    amounts = _amounts(columns, options.value("decimal"))
    terms, all_terms = _terms(columns, options)
    return Annuitants(
        columns.source,
        columns.header,
        np.array(columns.rows),
        ids,
        np.nan_to_num(sexes, nan=_FAILED).astype(np.int64),
        ages,
        amounts,
        terms,
        all_terms,
        columns.reasons,
        tuple(_notes(columns, ids)),
    )


def _role(heading: Cell) -> str | None:
    """A heading may end in its unit, as in `Amount (EUR)`."""
    return _ROLES.get(squeezed(heading.partition("(")[0])) if isinstance(heading, str) else None


def _is_header(row: list[Cell]) -> bool:
    roles = set(map(_role, row))
    return "amount" in roles and bool({"age", "born"} & roles)


def _refusal(what: str, cell: Cell, expected: str) -> InputError:
    found = "is blank" if cell is None else f"is {broken(cell)}" if broken(cell) else f"cannot be {quoted(cell)}"
    return InputError(f"The {what} {found}. Give {expected}.")


def _sex(cell: Cell) -> float:
    if sex := parse_sex(cell):
        return SEXES.index(sex)
    raise _refusal("sex", cell, "female or male")


def _ages(columns: _Columns, year: int) -> Floats:
    births = columns.cells("born")
    order = order_of(set(births))

    @cache
    def from_birth(cell: Cell) -> float:
        age = age_at_start(year, parse_date(cell, order))
        if not 0 <= age < OLDEST_AGE + 1:
            raise InputError(f"The date of birth {quoted(cell)} gives the age {age:.1f} on 1 January {year}.")
        return age

    def parse(pair: tuple[Cell, Cell]) -> float:
        stated, born = pair
        age = None if stated is None else kinds.EXACT_AGE.parse(stated)
        if age is None and (stated is not None or born is None):
            raise _refusal("age", stated, "an age or a date of birth")
        if born is not None and age is not None and abs(from_birth(born) - age) >= 1:
            raise InputError(
                f"The age is {age:g}, but the date of birth gives {from_birth(born):.1f} on 1 January {year}."
            )
        return float(age or 0) if born is None else from_birth(born)

    return columns.read(list(zip(columns.cells("age"), births, strict=True)), parse)


def _amounts(columns: _Columns, decimal: DecimalMark | None) -> Floats:
    cells = [cell.strip(_CURRENCY) if type(cell) is str else cell for cell in columns.cells("amount")]
    mark = decimal or infer_mark(cell for cell in cells if type(cell) is str) or columns.source.decimal
    if mark is None:
        raise InputError(
            f"{columns.source.at(columns.header, columns.at['amount'])}: amounts such as 1,234 could be whole numbers "
            "or fractions. Say which mark is the decimal one with decimal=point or decimal=comma."
        )

    def parse(cell: Cell) -> float:
        amount = parse_number(cell, mark)
        if amount is None or not 0 <= amount <= 1e15 or (type(cell) is str and cell.endswith("%")):
            raise _refusal("amount", cell, "the amount a year, as a number")
        return amount

    return columns.read(cells, parse)


def _terms(columns: _Columns, options: Options) -> tuple[Ints, list[AnnuityOptions]]:
    roles = [role for role in columns.at if role in ("options", *_OPTION_COLUMNS)]
    known: dict[AnnuityOptions, int] = {}

    @cache
    def parse(cells: tuple[Cell, ...]) -> float:
        entries, given = [], {}
        for role, cell in zip(roles, cells, strict=True):
            if cell is not None and role == "options":
                given = dict(read_options(Range([[cell]], "options")).given)
            elif cell is not None:
                entries.append(Entry(role, [cell], f"The column {role}"))
        for name, value in checked(entries).given.items():
            if given.setdefault(name, value) != value:
                raise InputError(f"{name} is given twice, with different values. Keep one.")
        if foreign := [name for name in given if name not in _TERMS]:
            raise InputError(f"{foreign[0]} cannot be set for one annuitant. These can: {listed(_TERMS, None)}.")
        return known.setdefault(replace(options.of(AnnuityOptions), **given), len(known))

    each = list(zip(*map(columns.cells, roles), strict=True)) if roles else [()] * len(columns.rows)
    return np.nan_to_num(columns.read(each, parse), nan=_FAILED).astype(np.int64), list(known)


def _notes(columns: _Columns, ids: list[Cell]) -> list[Note]:
    texts = []
    if unread := [quoted(cell) for cell in columns.source.rows[columns.header] if cell and not _role(cell)]:
        texts.append(f"These columns were not read: {listed(unread)}.")
    if len(set(ids)) < len(ids) and (repeats := [quoted(each) for each, n in Counter(ids).items() if n > 1 and each]):
        texts.append(
            f"{counted(len(repeats), 'id')} on more than one row, each of which is valued: {listed(repeats, 5)}."
        )
    return [Note("warning", "annuitants", f"{columns.source.title}: {text}") for text in texts]
