"""Reading a range's numbers into arrays by sex, age and year. `read_table` is the way in.

A `Reading` says where the table lies and what its numbers mean. Its `entries` give, for each sex, the row, column, age
and year of every cell of numbers. The key None is for a table that names no sex. Lexis triangles split an age and
calendar year into two parts, one for each year of birth.
"""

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
from xlmort.reading.publishers.eurostat import has_flags, with_labels_unpacked, without_flag
from xlmort.reading.publishers.society_of_actuaries import from_export
from xlmort.tables.limits import LARGEST_NUMBER, SEXES, Sex

# The ways in which publishers mark a missing number, in lower case: ".", "..", ":", "n/a", "null" and so on.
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
    """A table's numbers by sex, age and year, with the reading that they were taken by."""

    reading: Reading
    decimal: DecimalMark
    ages: Ints
    years: Ints
    values: dict[Sex | None, Floats]  # each (age, year), NaN where there is no usable number
    present: dict[Sex | None, Mask]  # each (age, year): the cells that the table has labels for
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
        """Return the table's layout, ages, years and sexes in words, and what its numbers are read as."""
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
    """Return the table in a range. `wanted` has the measures that would do, in order of preference.

    Raise InputError if there is no table. Lesser problems are in the result's notes and faults.
    """
    statements = options.about(source)

    def read() -> Table:
        try:
            return _read(source, wanted, options)
        except InputError as error:
            # Try out the options that the message suggests, by reading the table again with them.
            error.args = (with_tried_advice(str(error), options, lambda tried: _read(source, wanted, tried).sexes),)
            raise

    return _TABLES.get((source.digest, wanted, statements), read)


def _read(source: Range, wanted: tuple[Measure, ...], options: TableOptions) -> Table:
    # First undo any packing: lines pasted into single cells, Eurostat's joined labels, a Society of Actuaries export.
    statements, plain = options.about(source), from_export(with_labels_unpacked(split_pasted(source)))
    return _table_from(propose(plain, wanted, statements), wanted, statements.decimal)


def _table_from(reading: Reading, wanted: tuple[Measure, ...], decimal: DecimalMark | None) -> Table:
    """Return the numbers that a reading points at, with a fault for each cell that cannot be used."""
    source, first, *rest = reading.frame.source, *reading.entries.values()
    all_entries = sum(rest, first)
    ages, groups, has_label = _age_axis(all_entries)
    years = np.arange(all_entries.years.min(), all_entries.years.max() + 1)
    notes = [*reading.notes, *_check_gaps(source, "age", ages[has_label], are_counts(wanted))]
    if reading.axis != "duration":
        notes += _check_gaps(source, "year", all_entries.years, are_counts(wanted))
    # A width of 0 marks an open age, such as 110+.
    open_ages = all_entries.ages[all_entries.widths == 0]
    open_age = int(open_ages.min()) if len(open_ages) else None
    if open_age not in (None, ages[-1]):
        text = f"{source.title}: the open age {open_age}+ is not the last age. Remove it."
        notes.append(Note("error", "open age", text))
    if reading.has_triangles:
        notes += _check_triangles(reading, wanted)

    cells = {sex: _value_cells(reading, entries) for sex, entries in reading.entries.items()}
    decimal = decimal or _decimal_mark(reading, cells)
    table = Table(reading, decimal, ages, years, {}, {}, groups, open_age, faults=(), notes=(), lower={}, closing={})
    # Only improvements may be negative.
    is_signed = wanted == ("improvement",) or reading.measure == "improvement"
    parsed = {sex: _parse_values(table, sex, cells[sex], is_signed) for sex in reading.entries}
    parts = parts_of_years(reading, all_entries, np.concatenate([numbers for numbers, _ in parsed.values()]))
    notes += parts.notes
    faults: list[Fault] = []
    for sex, (numbers, bad_cells) in parsed.items():
        _fill_in(table, sex, numbers, parts.short_years)
        faults += [*_duplicates(table, sex), *bad_cells]
    return replace(
        table, faults=tuple(faults), notes=tuple(dict.fromkeys(notes)), years_of_53_weeks=parts.years_of_53_weeks
    )


def _age_axis(entries: Entries) -> tuple[Ints, Ints, Mask]:
    """Return every age from the first to the last, the first age of its group, and whether any label covers it."""
    ends = entries.ages + np.maximum(entries.widths, 1)
    ages = np.arange(entries.ages.min(), ends.max())
    groups, has_label = ages.copy(), np.zeros(len(ages), dtype=bool)
    for key in np.unique(entries.ages * 1000 + ends).tolist():  # each distinct pair of a start and an end
        start, end = divmod(key, 1000)
        group = slice(start - ages[0], end - ages[0])
        groups[group], has_label[group] = start, True
    return ages, groups, has_label


def _fill_in(table: Table, sex: Sex | None, numbers: Floats, short_years: tuple[int, ...]) -> None:
    """Put one sex's numbers, one for each of its entries, into the table's arrays by age and year."""
    reading, entries = table.reading, table.reading.entries[sex]
    # By (half, age, year). Half 1 holds the upper Lexis triangles, or the head counts that close the year before.
    halves = np.full((2, len(table.ages), len(table.years)), np.nan)
    places = entries.halves, entries.ages - table.ages[0], entries.years - table.years[0]
    if reading.has_triangles:
        # An open age need not be split into triangles, so a missing upper half counts as 0 there.
        halves[1, table.ages == table.open_age] = 0
    if reading.part_of_year is None:
        halves[places] = numbers / reading.per
    else:
        # Months or weeks are added up. A year that lacks some of them is left missing.
        halves[places] = 0
        np.add.at(halves, places, numbers / reading.per)
        halves[:, :, np.isin(table.years, short_years)] = np.nan
    table.present[sex] = np.zeros(halves.shape[1:], dtype=bool)
    table.present[sex][places[1:]] = True
    if reading.has_triangles:
        table.values[sex], table.lower[sex] = halves.sum(axis=0), halves[0]
    else:
        table.values[sex], table.closing[sex] = halves[0], halves[1]


def _check_triangles(reading: Reading, wanted: tuple[Measure, ...]) -> list[Note]:
    """Raise an error if an age's two Lexis triangles cannot be added, or return a warning if that is in doubt.

    Deaths and person-years are shared between the triangles. Rates and head counts are not.
    """
    title, heading = reading.frame.source.title, reading.heading
    mentioned = mentions(heading.stated) or mentions(heading.text) | reading.frame.titles.meanings
    if wanted == ("deaths",) or "exposures" in mentioned:
        return []
    if not are_counts(wanted):
        raise InputError(
            f"{title}: has a rate for each Lexis triangle, and rates cannot be added. Give one for each age."
        )
    if "population" in mentioned:
        raise InputError(
            f"{title}: has a population for each Lexis triangle. Those are two counts of the same people, at their "
            "birthday and on 1 January, and cannot be added. Give person-years, or one count for each age and year."
        )
    text = "its two Lexis triangles are added together as person-years. That is wrong if they are head counts."
    return [Note("warning", DOUBT, f"{title}: {text}")]


def _value_cells(reading: Reading, entries: Entries) -> list[Cell]:
    """Return each entry's cell, without a publisher's own signs, such as Eurostat's flags or a dash for zero."""
    source = reading.frame.source
    cells = [source.rows[r][c] for r, c in zip(entries.rows.tolist(), entries.columns.tolist(), strict=True)]
    if reading.frame.is_grid and has_flags(source.rows[reading.frame.header]):
        return list(map(without_flag, cells))
    return [0.0 if cell in _DASHES else cell for cell in cells] if dash_is_zero(reading) else cells


def dash_is_zero(reading: Reading) -> bool:
    """Return whether the titles or the last lines name a publisher whose dash means that there were none."""
    source = reading.frame.source
    footer = titles_in(source, range(max(len(source.rows) - 4, reading.frame.body.start), len(source.rows)))
    return "dash is zero" in reading.frame.titles.meanings | footer.meanings


def _decimal_mark(reading: Reading, cells: dict[Sex | None, list[Cell]]) -> DecimalMark:
    """Return the decimal mark of the numbers that are held as text. Raise an error if they read either way."""
    source = reading.frame.source
    mark = infer_mark(
        (cell for cells_of_sex in cells.values() for cell in cells_of_sex if type(cell) is str), source.decimal
    )
    if mark:
        return mark
    sex, n = next(
        (sex, n)
        for sex, cells_of_sex in cells.items()
        for n, cell in enumerate(cells_of_sex)
        if isinstance(cell, str) and reads_either_way(cell)
    )
    entries = reading.entries[sex]
    raise InputError(
        f"{source.at(entries.rows[n], entries.columns[n])}: {quoted(cells[sex][n])} could be a whole number or "
        f"a fraction. {offer(['decimal=point', 'decimal=comma'])}"
    )


def fault_at(table: Table, sex: Sex | None, n: int, topic: str, problem: str) -> Fault:
    """Return the fault of a sex's nth entry, with a message that names its cell, age and year."""
    entries, axis = table.reading.entries[sex], table.reading.axis
    age, year = int(entries.ages[n]), int(entries.years[n])
    when = f", {'born' if axis == 'cohort' else 'year'} {year}" if axis != "duration" and year != EVERY_YEAR else ""
    text = (
        f"{table.source.at(entries.rows[n], entries.columns[n])} (age {age}{when}{f', {sex}' if sex else ''}): "
        f"{problem}."
    )
    return Fault(sex, age, year, Note("error", topic, text))


def _parse_values(table: Table, sex: Sex | None, cells: list[Cell], is_signed: bool) -> tuple[Floats, list[Fault]]:
    """Return each cell's number, or NaN, and a fault for each cell that is neither usable nor marked as missing."""
    mark = table.decimal
    numbers = np.array([cell if type(cell) is float else parse_number(cell, mark) for cell in cells], dtype=float)
    faults = []
    # The lower limit is 0 unless `is_signed`. NaN fails both comparisons, so blanks and text are visited too.
    for n in np.flatnonzero(~((numbers >= -LARGEST_NUMBER * is_signed) & (numbers <= LARGEST_NUMBER))).tolist():
        cell = cells[n]
        if cell is not None and not (isinstance(cell, str) and _MISSING.fullmatch(cell.casefold())):
            faults.append(fault_at(table, sex, n, *_problem(cell, numbers[n])))
        numbers[n] = np.nan
    return numbers, faults


def _problem(cell: Cell, number: float) -> tuple[str, str]:
    """Return the topic and the text of the error for a cell that cannot be used."""
    if number < 0:
        return "negative value", f"{quoted(cell)} is negative. Correct it, or clear the cell"
    if number > 0:
        return "not a number", f"{quoted(cell)} is too large. Correct it"
    if reason := broken(cell):
        return "not a number", f"holds {reason}"
    if cell in _DASHES:
        return "not a number", "a dash could mean zero or missing. Write 0, or clear the cell"
    return "not a number", f"{quoted(cell)} is not a number. Correct it, or clear the cell"


def _check_gaps(source: Range, kind: str, labels: Ints, are_counts: bool) -> list[Note]:
    """Return a warning if some ages or years are absent, or an error if so many are that they look grouped."""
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
    """Return a fault for each entry that has the same labels as an earlier one."""
    entries, source, faults = table.reading.entries[sex], table.source, []
    _, first, key_of_entry = np.unique(
        entries.keys_with(source, table.reading.part_of_year), return_index=True, return_inverse=True
    )
    for n in np.flatnonzero(first[key_of_entry] != np.arange(len(key_of_entry))).tolist():
        earlier, age, year = first[key_of_entry[n]], int(entries.ages[n]), int(entries.years[n])
        text = (
            f"{source.at(entries.rows[n], entries.columns[n])}: duplicate labels. Age {age}"
            f"{f' in year {year}' * (table.reading.axis == 'year' and year != EVERY_YEAR)} is also at "
            f"{source.place(entries.rows[earlier], entries.columns[earlier])}. Give each age and year once."
        )
        faults.append(Fault(sex, age, year, Note("error", "duplicates", text)))
    return faults
