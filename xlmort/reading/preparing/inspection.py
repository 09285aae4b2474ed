"""Reading and matching deaths and exposures, while keeping every error and warning as a note.

An `Experience` is the deaths and central exposures of one sex, by (age, year). A `Selection` holds the options that say
how to read the two tables, and which sex, ages and years to take.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace

from xlmort.messages import BothSexes, InputError, Note
from xlmort.reading.cells import Range
from xlmort.reading.cells.labels import Measure
from xlmort.reading.cells.statements import TableOptions
from xlmort.reading.layouts.table import Table, read_table
from xlmort.reading.preparing import checks
from xlmort.reading.preparing.matching import match
from xlmort.reading.preparing.selection import Selection
from xlmort.tables.experience import Experience

_NO_SEX_CHOSEN = "choice of sex"


@dataclass(frozen=True)
class Inspection:
    """The tables that were read, and the notes on them. There is an experience only if no note is an error."""

    tables: tuple[Table, ...]
    experience: Experience | None
    notes: tuple[Note, ...]

    @property
    def holds_both_sexes(self) -> bool:
        return all({"female", "male"} <= set(table.sexes) for table in self.tables)

    def checked(self) -> Experience:
        """Return the experience, or raise the first error."""
        refuse_errors(self.notes)
        assert self.experience is not None
        return self.experience


def read_experience(deaths: Range, exposures: Range, selection: Selection) -> Experience:
    """Return the deaths and exposures for the chosen sex, ages and years, or raise the first error in them."""
    return inspect(deaths, exposures, selection).checked()


def refuse_errors(notes: Iterable[Note]) -> None:
    """Raise the first of the notes that is an error, if there is one."""
    errors = [note for note in notes if note.level == "error"]
    if errors and errors[0].topic == _NO_SEX_CHOSEN:
        raise BothSexes(errors[0].text)
    if errors:
        alike = sum(note.topic == errors[0].topic for note in errors)
        raise InputError(errors[0].text + (f" That is the first of {alike:,} such problems." if alike > 2 else ""))


def inspect(deaths: Range, exposures: Range, selection: Selection) -> Inspection:
    """Return the experience and all the notes on it. An error is kept as a note, and is not raised."""
    return select_experience(read_tables(deaths, exposures, selection), selection)


def read_tables(deaths: Range, exposures: Range, selection: Selection) -> Inspection:
    """Return the two tables, not yet matched.

    This is the slow half of `inspect`, and does not depend on the sex, ages or years.
    """
    tables: list[Table] = []
    notes: list[Note] = []
    sources: tuple[tuple[Range, Measure], ...] = ((deaths, "deaths"), (exposures, "exposures"))
    for source, measure in sources:
        try:
            tables.append(read_counts(source, measure, selection))
            notes += checks.wrong_heading(tables[-1], measure, selection)
        except InputError as error:
            notes.append(Note("error", "layout", str(error)))
    return Inspection(tuple(tables), None, tuple(notes))


def read_counts(source: Range, measure: Measure, options: TableOptions) -> Table:
    """Return the table of deaths or of exposures. Where there are no deaths, central rates and exposures give them."""
    # The option column may name a column for each table. `for_second` keeps the one for the exposures.
    table = read_table(source, (measure,), options if measure == "deaths" else options.for_second())
    measures = {column.heading.measure for column in table.reading.frame.columns}
    # The range has both m and exposures, and the search for deaths found nothing better than one of those.
    if measure == "deaths" and {"m", "exposures"} <= measures and table.reading.heading.measure in ("m", "exposures"):
        return _deaths_from_rates(source, options)
    return table


def _deaths_from_rates(source: Range, options: TableOptions) -> Table:
    """Return a table of deaths that are the range's central rates times its exposures."""
    rates, exposures = read_table(source, ("m", "q"), options), read_table(source, ("exposures",), options.for_second())
    if rates.values.keys() != exposures.values.keys():
        raise InputError(f"{source.title}: has rates and exposures for different sexes. Give the deaths.")
    values = {sex: m * exposures.values[sex] for sex, m in rates.values.items()}
    heading = replace(rates.reading.heading, measure="deaths")
    reading = replace(rates.reading, heading=heading, measure="deaths", per=1, is_rate_times_exposure=True)
    note = Note("note", "rows", f"{source.title}: has no deaths, so they are the central rates times the exposures.")
    return replace(rates, reading=reading, values=values, notes=(*rates.notes, note))


def select_experience(read: Inspection, selection: Selection) -> Inspection:
    """Return the experience for the chosen sex, ages and years, in the tables that `read_tables` gave."""
    tables, table_notes = read.tables, [note for table in read.tables for note in table.notes]
    try:
        # The tables are the deaths and the exposures, in that order. One that could not be read is missing.
        matched = match(tables[0], tables[1], selection) if len(tables) == 2 else None
    except InputError as error:
        # This topic lets `refuse_errors` raise BothSexes again, so that the caller can run each sex in turn.
        topic = _NO_SEX_CHOSEN if isinstance(error, BothSexes) and read.holds_both_sexes else "selection"
        return Inspection(tables, None, (*read.notes, *table_notes, Note("error", topic, str(error))))
    notes = (*read.notes, *(matched.notes if matched else table_notes))
    if matched is None or any(note.level == "error" for note in notes):
        return Inspection(tables, None, notes)
    caption = tables[0].caption or tables[1].caption
    numbers = matched.ages, matched.years, matched.deaths, matched.exposures
    return Inspection(tables, Experience(*numbers, matched.sex, notes, caption, group_width=matched.group_width), notes)
