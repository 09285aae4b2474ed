"""One range, in any layout, as numbers by sex, age and year."""

import hashlib
import pickle
from dataclasses import dataclass
from typing import cast

import numpy as np

from xlmort.arrays import Floats, Ints
from xlmort.cache import Cache
from xlmort.data.cells import Cell, DecimalMark, Range, broken
from xlmort.data.grid import grid_at
from xlmort.data.labels import SEXES, Measure, Sex, are_counts
from xlmort.data.layout import EVERY_YEAR, Entries, Layout
from xlmort.data.long import bare_column_at, long_table_at
from xlmort.data.numerals import infer_mark, parse_number, reads_either_way
from xlmort.data.text import split_pasted
from xlmort.messages import InputError, Note, labelled, listed, quoted, spans

_MISSING = {".", "..", "...", ":", "na", "n/a", "n.a.", "nan", "null", "none"}
_DASHES = {"-", "\u2013", "\u2014"}
_ABOVE_ONE: dict[Measure, str] = {
    "q": "above 1. Give q per life, or write m in the corner for central rates",
    "improvement": "above 1. Write an improvement as 1.5% or 0.015",
}
_ROWS_SEARCHED = 1000  # for the header


@dataclass(frozen=True)
class Fault:
    """A cell that cannot be used. It stops the work only if its sex, age and year are chosen."""

    sex: Sex | None
    age: int
    year: int
    note: Note


@dataclass(frozen=True, eq=False)
class Table:
    source: Range
    layout: Layout
    decimal: DecimalMark
    ages: Ints
    years: Ints
    values: dict[Sex | None, Floats]  # each (age, year), NaN where there is no usable number
    faults: tuple[Fault, ...]
    notes: tuple[Note, ...]
    lower: dict[Sex | None, Floats]  # where `values` are the sums of Lexis triangles, the younger cohort's

    @property
    def sexes(self) -> list[Sex]:
        return [sex for sex in SEXES if sex in self.values]

    @property
    def open_age(self) -> int | None:
        return min(self.layout.open_ages, default=None)

    @property
    def caption(self) -> str:
        """The titles above the table, which often say whose data these are."""
        rows = self.source.rows[: max(self.layout.header_row, 0)]
        lines = (" ".join(cell for cell in row if isinstance(cell, str)) for row in rows)
        return " | ".join(filter(None, lines))[:300]

    def describe(self) -> str:
        ages = spans(self.ages) + ("+" if self.open_age == self.ages[-1] else "")
        sexes = f"; {listed(self.sexes)}" if self.sexes else ""
        return f"{self.source.title}: {self.layout.description}; ages {ages}; years {spans(self.years)}{sexes}."


_TABLES: Cache[Table] = Cache(size=16)


def read_table(source: Range, wanted: tuple[Measure, ...], decimal: DecimalMark | None = None) -> Table:
    """Raises InputError where there is no table. Lesser problems are in the result's notes and faults."""
    # Many formulas share one table, and hashing it costs far less than reading it.
    key = hashlib.sha256(pickle.dumps((source, wanted, decimal))).digest()
    return _TABLES.get(key, lambda: _read(source, wanted, decimal))


def _read(source: Range, wanted: tuple[Measure, ...], decimal: DecimalMark | None) -> Table:
    source = split_pasted(source)
    layout = _find_layout(source, wanted)
    all_ages = np.concatenate([entries.ages for entries in layout.entries.values()])
    all_years = np.concatenate([entries.years for entries in layout.entries.values()])
    ages = np.arange(all_ages.min(), all_ages.max() + 1)
    years = np.arange(all_years.min(), all_years.max() + 1)
    cells = {sex: _cells(source, entries) for sex, entries in layout.entries.items()}
    mark = decimal or _decimal_mark(source, layout, cells)
    notes = [*layout.notes, *_gaps(source, "age", all_ages), *_gaps(source, "year", all_years)]
    if any(age != ages[-1] for age in layout.open_ages):
        text = f"{source.title}: the open age {min(layout.open_ages)}+ is not the last age. Remove it."
        notes.append(Note("error", "labels", text))
    values: dict[Sex | None, Floats] = {}
    lower: dict[Sex | None, Floats] = {}
    faults: list[Fault] = []
    for sex, entries in layout.entries.items():
        numbers, bad = _numbers(
            source, sex, entries, cells[sex], mark, layout.measure if layout.measure in wanted else wanted[0]
        )
        halves = np.full((1 + (entries.is_upper is not None), len(ages), len(years)), np.nan)
        halves[1:, np.isin(ages, list(layout.open_ages))] = 0
        halves[_half(entries), entries.ages - ages[0], entries.years - years[0]] = numbers
        values[sex] = halves.sum(axis=0)
        lower |= {sex: halves[0]} if len(halves) > 1 else {}
        faults += bad
        notes += _duplicates(source, entries)
    return Table(source, layout, mark, ages, years, values, tuple(faults), tuple(dict.fromkeys(notes)), lower)


def _half(entries: Entries) -> Ints:
    return np.zeros_like(entries.ages) if entries.is_upper is None else entries.is_upper.astype(np.int64)


def _find_layout(source: Range, wanted: tuple[Measure, ...]) -> Layout:
    if not source.rows:
        raise InputError(f"{source.title}: is empty. Give a table with its age and year labels.")
    for row in range(min(len(source.rows), _ROWS_SEARCHED)):
        layout = long_table_at(source, row, wanted) or grid_at(source, row, wanted)
        if layout is None and not are_counts(wanted):
            layout = bare_column_at(source, row)
        if layout is not None:
            if not any(len(entries.rows) for entries in layout.entries.values()):
                raise InputError(f"{source.at(max(layout.header_row, 0), 0)}: no rows follow this header.")
            return layout
    if reason := broken(source.rows[0][0]):
        raise InputError(f"{source.at(0, 0)}: holds {reason}.")
    raise InputError(
        f"{source.title}: found no age and year labels. Include them in the range: either a grid with whole "
        "ages along one edge and calendar years along the other, or columns headed Year and Age."
    )


def _cells(source: Range, entries: Entries) -> list[Cell]:
    return [source.rows[r][c] for r, c in zip(entries.rows.tolist(), entries.columns.tolist(), strict=True)]


def _decimal_mark(source: Range, layout: Layout, cells: dict[Sex | None, list[Cell]]) -> DecimalMark:
    mark = infer_mark(cell for each in cells.values() for cell in each if type(cell) is str) or source.decimal
    if mark:
        return mark
    sex, n = next(
        (sex, n)
        for sex, each in cells.items()
        for n, cell in enumerate(each)
        if isinstance(cell, str) and reads_either_way(cell)
    )
    entries = layout.entries[sex]
    raise InputError(
        f"{source.at(entries.rows[n], entries.columns[n])}: {quoted(cells[sex][n])} could be a whole number or "
        "a fraction. Say which mark is the decimal one with decimal=point or decimal=comma."
    )


def _numbers(
    source: Range, sex: Sex | None, entries: Entries, cells: list[Cell], mark: DecimalMark, measure: Measure
) -> tuple[Floats, list[Fault]]:
    numbers = np.array([cell if type(cell) is float else parse_number(cell, mark) for cell in cells], dtype=float)
    faults = []
    lowest, highest = -1e15 if measure == "improvement" else 0, 1 if measure in _ABOVE_ONE else 1e15
    for n in np.flatnonzero(~((numbers >= lowest) & (numbers <= highest))).tolist():
        cell = cells[n]
        if cell is not None and not (isinstance(cell, str) and cell.casefold() in _MISSING):
            age, year = int(entries.ages[n]), int(entries.years[n])
            label = f"age {age}" + (f", year {year}" if year != EVERY_YEAR else "") + (f", {sex}" if sex else "")
            topic, problem = _problem(cell, numbers[n], measure)
            text = f"{source.at(entries.rows[n], entries.columns[n])} ({label}): {problem}."
            faults.append(Fault(sex, age, year, Note("error", topic, text)))
        numbers[n] = np.nan
    return numbers, faults


def _problem(cell: Cell, number: float, measure: Measure) -> tuple[str, str]:
    if number < 0:
        return "negative value", f"{quoted(cell)} is negative. Correct it, or clear the cell"
    if number > 0:
        return "not a number", f"{quoted(cell)} is {_ABOVE_ONE.get(measure, 'too large. Correct it')}"
    if reason := broken(cell):
        return "not a number", f"holds {reason}"
    if cell in _DASHES:
        return "not a number", "a dash could mean zero or missing. Write 0, or clear the cell"
    return "not a number", f"{quoted(cell)} is not a number. Correct it, or clear the cell"


def _gaps(source: Range, kind: str, labels: Ints) -> list[Note]:
    present = np.unique(labels)
    steps = np.diff(present)
    if len(steps) > 1 and np.mean(steps > 1) > 0.5:
        text = (
            f"{source.title}: the {kind}s run {spans(present, 5)}, so they look grouped. "
            f"Grouped {kind}s cannot be used: give single {kind}s."
        )
        return [Note("error", "labels", text)]
    absent = np.setdiff1d(np.arange(present[0], present[-1]), present)
    return [Note("warning", "labels", f"{source.title}: has no {labelled(kind, absent)}.")] if len(absent) else []


def _duplicates(source: Range, entries: Entries) -> list[Note]:
    keys = (2 * entries.ages + _half(entries)) * 10_000 + entries.years
    _, first, which = np.unique(keys, return_index=True, return_inverse=True)
    repeats = np.flatnonzero(first[which] != np.arange(len(keys)))
    if not len(repeats):
        return []
    n, earlier = repeats[0], cast(int, first[which[repeats[0]]])
    year = f" in year {entries.years[n]}" if entries.years[n] != EVERY_YEAR else ""
    more = f" {len(repeats) - 1:,} more cells repeat a label." if len(repeats) > 1 else ""
    text = (
        f"{source.at(entries.rows[n], entries.columns[n])}: duplicate labels. Age {entries.ages[n]}{year} is "
        f"also at {source.place(entries.rows[earlier], entries.columns[earlier])}.{more} "
        "Give each age and year once."
    )
    return [Note("error", "labels", text)]
