"""A reading, applied: a range's numbers by sex, age and year."""

import re
from dataclasses import dataclass, replace

import numpy as np

from xlmort.arrays import Floats, Ints, Mask
from xlmort.cache import Cache
from xlmort.messages import InputError, Note, labelled, listed, quoted, spans
from xlmort.reading.cells import Cell, DecimalMark, Range, broken
from xlmort.reading.cells.delimited import split_pasted
from xlmort.reading.cells.labels import Measure, are_counts
from xlmort.reading.cells.numerals import infer_mark, parse_number, reads_either_way
from xlmort.reading.cells.statements import DOUBT, TableOptions, offer
from xlmort.reading.cells.vocabulary import mentions
from xlmort.reading.layouts.advice import with_tried_advice
from xlmort.reading.layouts.frame import EVERY_YEAR, Entries
from xlmort.reading.layouts.parts_of_years import parts_of_years
from xlmort.reading.layouts.proposal import propose
from xlmort.reading.layouts.reading import Reading
from xlmort.reading.layouts.titles import titles_in
from xlmort.reading.publishers.eurostat import has_flags, unpacked, without_flag
from xlmort.reading.publishers.society_of_actuaries import from_export
from xlmort.tables.limits import LARGEST_NUMBER, SEXES, Sex

_MISSING = re.compile(r"\.{1,3}|:|\u2026|na|n/a|n\.a\.|nan|null|none|not applicable|not available|suppressed|missing")
_DASHES = {"-", "\u2013", "\u2014"}


@dataclass(frozen=True)
class Fault:
    """A cell that cannot be used. It stops the work only if its sex, age and year are chosen."""

    sex: Sex | None
    age: int
    year: int
    note: Note


@dataclass(frozen=True, eq=False)
class Table:
    reading: Reading
    decimal: DecimalMark
    ages: Ints
    years: Ints
    values: dict[Sex | None, Floats]  # each (age, year), NaN where there is no usable number
    present: dict[Sex | None, Mask]  # likewise: the cells that the table has labels for
    groups: Ints  # for each age, the first of its group, under which the group's value stands
    open_age: int | None
    faults: tuple[Fault, ...]
    notes: tuple[Note, ...]
    lower: dict[Sex | None, Floats]  # where `values` are the sums of Lexis triangles, the younger cohort's
    closing: dict[Sex | None, Floats]  # where a border changed, the head counts within the old one; else NaN
    years_of_53_weeks: tuple[int, ...] = ()  # where deaths by week were added up

    @property
    def source(self) -> Range:
        return self.reading.frame.source

    @property
    def sexes(self) -> list[Sex]:
        return [sex for sex in SEXES if sex in self.values or sex in self.reading.unreadable_sexes]

    @property
    def is_grouped(self) -> bool:
        return bool((self.groups != self.ages).any())

    @property
    def caption(self) -> str:
        """The titles above the table, which often say whose data these are."""
        return " | ".join(self.reading.frame.titles.lines)[:300]

    def describe(self, with_origin: bool = True) -> str:
        name = self.source.title if with_origin else self.source.alias or self.source.name
        ages = (
            spans(self.ages)
            + ("+" if self.open_age == self.ages[-1] else "")
            + (", in groups" if self.is_grouped else "")
        )
        has_years = self.reading.axis != "duration" and self.years[0] != EVERY_YEAR
        years = f"; years{' of birth' * (self.reading.axis == 'cohort')} {spans(self.years)}" if has_years else ""
        sexes = f"; {listed(self.sexes)}" if self.sexes else ""
        meaning = f" It is read as {self.reading.meaning}." if self.reading.meaning else ""
        return f"{name}: {self.reading.description}; ages {ages}{years}{sexes}.{meaning}"


_TABLES: Cache[Table] = Cache(size=16)


def read_table(source: Range, wanted: tuple[Measure, ...], options: TableOptions) -> Table:
    """Raises InputError where there is no table. Lesser problems are in the result's notes and faults."""
    statements = options.about(source)

    def read() -> Table:
        try:
            return _read(source, wanted, options)
        except InputError as error:
            error.args = (with_tried_advice(str(error), options, lambda tried: _read(source, wanted, tried).sexes),)
            raise

    return _TABLES.get((source.digest, wanted, statements), read)


def _read(source: Range, wanted: tuple[Measure, ...], options: TableOptions) -> Table:
    statements, plain = options.about(source), from_export(unpacked(split_pasted(source)))
    return applied(propose(plain, wanted, statements), wanted, statements.decimal)


def applied(reading: Reading, wanted: tuple[Measure, ...], decimal: DecimalMark | None) -> Table:
    source, first, *rest = reading.frame.source, *reading.entries.values()
    every = sum(rest, first)
    ends = every.ages + np.maximum(every.widths, 1)
    ages, years = np.arange(every.ages.min(), ends.max()), np.arange(every.years.min(), every.years.max() + 1)
    groups, covered = ages.copy(), np.zeros(len(ages), dtype=bool)
    for start, end in (divmod(each, 1000) for each in np.unique(every.ages * 1000 + ends).tolist()):
        groups[start - ages[0] : end - ages[0]], covered[start - ages[0] : end - ages[0]] = start, True
    notes = [*reading.notes, *_gaps(source, "age", ages[covered], are_counts(wanted))]
    notes += _gaps(source, "year", every.years, are_counts(wanted)) if reading.axis != "duration" else []
    open_age = int(every.ages[every.widths == 0].min()) if (every.widths == 0).any() else None
    if open_age not in (None, ages[-1]):
        text = f"{source.title}: the open age {open_age}+ is not the last age. Remove it."
        notes.append(Note("error", "open age", text))

    notes += _triangles(reading, wanted) if reading.has_triangles else []
    cells = {sex: _cells(reading, entries) for sex, entries in reading.entries.items()}
    table = Table(
        reading, decimal or _decimal_mark(reading, cells), ages, years, {}, {}, groups, open_age, (), (), {}, {}
    )
    faults: list[Fault] = []
    is_signed = wanted == ("improvement",) or reading.measure == "improvement"
    parsed = {sex: _numbers(table, sex, cells[sex], is_signed) for sex in reading.entries}
    parts = parts_of_years(reading, every, np.concatenate([numbers for numbers, _ in parsed.values()]))
    notes += parts.notes
    for sex, entries in reading.entries.items():
        numbers, bad = parsed[sex]
        halves = np.full((2, len(ages), len(years)), np.nan)
        at = entries.halves, entries.ages - ages[0], entries.years - years[0]
        halves[1, ages == open_age] = 0 if reading.has_triangles else np.nan
        halves[at] = numbers / reading.per
        if reading.part_of_year is not None:
            halves[at] = 0
            np.add.at(halves, at, numbers / reading.per)
            halves[:, :, np.isin(years, parts.short_years)] = np.nan
        table.present[sex] = np.zeros(halves.shape[1:], dtype=bool)
        table.present[sex][at[1:]] = True
        table.values[sex] = halves.sum(axis=0) if reading.has_triangles else halves[0]
        (table.lower if reading.has_triangles else table.closing)[sex] = halves[0 if reading.has_triangles else 1]
        faults += [*_duplicates(table, sex), *bad]
    return replace(
        table, faults=tuple(faults), notes=tuple(dict.fromkeys(notes)), years_of_53_weeks=parts.years_of_53_weeks
    )


def _triangles(reading: Reading, wanted: tuple[Measure, ...]) -> list[Note]:
    """Deaths and person-years are shared between an age's two Lexis triangles. Rates and head counts are not."""
    title, heading = reading.frame.source.title, reading.heading
    said = mentions(heading.stated) or mentions(heading.text) | reading.frame.titles.meanings
    if wanted == ("deaths",) or "exposures" in said:
        return []
    if not are_counts(wanted):
        raise InputError(
            f"{title}: has a rate for each Lexis triangle, and rates cannot be added. Give one for each age."
        )
    if "population" in said:
        raise InputError(
            f"{title}: has a population for each Lexis triangle. Those are two counts of the same people, at their "
            "birthday and on 1 January, and cannot be added. Give person-years, or one count for each age and year."
        )
    text = "its two Lexis triangles are added together as person-years. That is wrong if they are head counts."
    return [Note("warning", DOUBT, f"{title}: {text}")]


def _cells(reading: Reading, entries: Entries) -> list[Cell]:
    """The values as they stand, without a publisher's own signs."""
    source = reading.frame.source
    cells = [source.rows[r][c] for r, c in zip(entries.rows.tolist(), entries.columns.tolist(), strict=True)]
    if reading.frame.is_grid and has_flags(source.rows[reading.frame.header]):
        return list(map(without_flag, cells))
    return [0.0 if cell in _DASHES else cell for cell in cells] if dash_is_zero(reading) else cells


def dash_is_zero(reading: Reading) -> bool:
    """Whether the titles or the last lines name a publisher whose dash means that there were none."""
    source = reading.frame.source
    footer = titles_in(source, range(max(len(source.rows) - 4, reading.frame.body.start), len(source.rows)))
    return "dash is zero" in reading.frame.titles.meanings | footer.meanings


def _decimal_mark(reading: Reading, cells: dict[Sex | None, list[Cell]]) -> DecimalMark:
    source = reading.frame.source
    mark = infer_mark((cell for each in cells.values() for cell in each if type(cell) is str), source.decimal)
    if mark:
        return mark
    sex, n = next(
        (sex, n)
        for sex, each in cells.items()
        for n, cell in enumerate(each)
        if isinstance(cell, str) and reads_either_way(cell)
    )
    entries = reading.entries[sex]
    raise InputError(
        f"{source.at(entries.rows[n], entries.columns[n])}: {quoted(cells[sex][n])} could be a whole number or "
        f"a fraction. {offer(['decimal=point', 'decimal=comma'])}"
    )


def fault_at(table: Table, sex: Sex | None, n: int, topic: str, problem: str) -> Fault:
    """The fault of a sex's nth entry."""
    entries, axis = table.reading.entries[sex], table.reading.axis
    age, year = int(entries.ages[n]), int(entries.years[n])
    when = f", {'born' if axis == 'cohort' else 'year'} {year}" if axis != "duration" and year != EVERY_YEAR else ""
    text = (
        f"{table.source.at(entries.rows[n], entries.columns[n])} (age {age}{when}{f', {sex}' if sex else ''}): "
        f"{problem}."
    )
    return Fault(sex, age, year, Note("error", topic, text))


def _numbers(table: Table, sex: Sex | None, cells: list[Cell], is_signed: bool) -> tuple[Floats, list[Fault]]:
    mark = table.decimal
    numbers = np.array([cell if type(cell) is float else parse_number(cell, mark) for cell in cells], dtype=float)
    faults = []
    for n in np.flatnonzero(~((numbers >= -LARGEST_NUMBER * is_signed) & (numbers <= LARGEST_NUMBER))).tolist():
        cell = cells[n]
        if cell is not None and not (isinstance(cell, str) and _MISSING.fullmatch(cell.casefold())):
            faults.append(fault_at(table, sex, n, *_problem(cell, numbers[n])))
        numbers[n] = np.nan
    return numbers, faults


def _problem(cell: Cell, number: float) -> tuple[str, str]:
    if number < 0:
        return "negative value", f"{quoted(cell)} is negative. Correct it, or clear the cell"
    if number > 0:
        return "not a number", f"{quoted(cell)} is too large. Correct it"
    if reason := broken(cell):
        return "not a number", f"holds {reason}"
    if cell in _DASHES:
        return "not a number", "a dash could mean zero or missing. Write 0, or clear the cell"
    return "not a number", f"{quoted(cell)} is not a number. Correct it, or clear the cell"


def _gaps(source: Range, kind: str, labels: Ints, are_counts: bool) -> list[Note]:
    present = np.unique(labels)
    steps = np.diff(present)
    if len(steps) > 1 and np.mean(steps > 1) > 0.5 and (are_counts or kind == "age"):
        remedy = f"Grouped {kind}s cannot be used: give single {kind}s."
        if kind == "age" and are_counts:
            remedy = "If they are, label each group with its first and last age, as in 60-64."
        return [
            Note(
                "error", "gaps", f"{source.title}: the {kind}s run {spans(present, 5)}, so they look grouped. {remedy}"
            )
        ]
    absent = np.setdiff1d(np.arange(present[0], present[-1]), present)
    return [Note("warning", "gaps", f"{source.title}: has no {labelled(kind, absent)}.")] if len(absent) else []


def _duplicates(table: Table, sex: Sex | None) -> list[Fault]:
    entries, source, faults = table.reading.entries[sex], table.source, []
    _, first, which = np.unique(
        entries.keys_with(source, table.reading.part_of_year), return_index=True, return_inverse=True
    )
    for n in np.flatnonzero(first[which] != np.arange(len(which))).tolist():
        earlier, age, year = first[which[n]], int(entries.ages[n]), int(entries.years[n])
        text = (
            f"{source.at(entries.rows[n], entries.columns[n])}: duplicate labels. Age {age}"
            f"{f' in year {year}' * (table.reading.axis == 'year' and year != EVERY_YEAR)} is also at "
            f"{source.place(entries.rows[earlier], entries.columns[earlier])}. Give each age and year once."
        )
        faults.append(Fault(sex, age, year, Note("error", "duplicates", text)))
    return faults
