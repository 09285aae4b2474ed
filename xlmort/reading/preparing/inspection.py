"""Deaths and exposures, read and matched, with all that was found on the way."""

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
    """All that reading found. There is an experience only if no note is an error."""

    tables: tuple[Table, ...]
    experience: Experience | None
    notes: tuple[Note, ...]

    @property
    def holds_both_sexes(self) -> bool:
        return all({"female", "male"} <= set(table.sexes) for table in self.tables)

    def checked(self) -> Experience:
        """The experience. The first error is raised."""
        refuse_errors(self.notes)
        assert self.experience is not None
        return self.experience


def read_experience(deaths: Range, exposures: Range, selection: Selection) -> Experience:
    return inspect(deaths, exposures, selection).checked()


def refuse_errors(notes: Iterable[Note]) -> None:
    errors = [note for note in notes if note.level == "error"]
    if errors and errors[0].topic == _NO_SEX_CHOSEN:
        raise BothSexes(errors[0].text)
    if errors:
        alike = sum(note.topic == errors[0].topic for note in errors)
        raise InputError(errors[0].text + (f" That is the first of {alike:,} such problems." if alike > 2 else ""))


def inspect(deaths: Range, exposures: Range, selection: Selection) -> Inspection:
    return choose(read_tables(deaths, exposures, selection), selection)


def read_tables(deaths: Range, exposures: Range, selection: Selection) -> Inspection:
    """The slow half of `inspect`, which does not depend on the sex, ages or years."""
    tables: list[Table] = []
    notes: list[Note] = []
    sources: tuple[tuple[Range, Measure], ...] = ((deaths, "deaths"), (exposures, "exposures"))
    for source, measure in sources:
        try:
            tables.append(read_counts(source, measure, selection))
            notes += checks.headings(tables[-1], measure, selection)
        except InputError as error:
            notes.append(Note("error", "layout", str(error)))
    return Inspection(tuple(tables), None, tuple(notes))


def read_counts(source: Range, measure: Measure, options: TableOptions) -> Table:
    """The table of deaths, or of exposures."""
    table = read_table(source, (measure,), options if measure == "deaths" else options.for_second())
    measures = {column.heading.measure for column in table.reading.frame.columns}
    if measure == "deaths" and {"m", "exposures"} <= measures and table.reading.heading.measure in ("m", "exposures"):
        return _deaths_from_rates(source, options)
    return table


def _deaths_from_rates(source: Range, options: TableOptions) -> Table:
    rates, exposures = read_table(source, ("m", "q"), options), read_table(source, ("exposures",), options.for_second())
    if rates.values.keys() != exposures.values.keys():
        raise InputError(f"{source.title}: has rates and exposures for different sexes. Give the deaths.")
    values = {sex: each * exposures.values[sex] for sex, each in rates.values.items()}
    heading = replace(rates.reading.heading, measure="deaths")
    reading = replace(rates.reading, heading=heading, measure="deaths", per=1, is_rate_times_exposure=True)
    note = Note("note", "rows", f"{source.title}: has no deaths, so they are the central rates times the exposures.")
    return replace(rates, reading=reading, values=values, notes=(*rates.notes, note))


def choose(read: Inspection, selection: Selection) -> Inspection:
    """The experience in what `read_tables` found."""
    tables, own = read.tables, [note for table in read.tables for note in table.notes]
    try:
        found = match(tables[0], tables[1], selection) if len(tables) == 2 else None
    except InputError as error:
        topic = _NO_SEX_CHOSEN if isinstance(error, BothSexes) and read.holds_both_sexes else "selection"
        return Inspection(tables, None, (*read.notes, *own, Note("error", topic, str(error))))
    notes = (*read.notes, *(found.notes if found else own))
    if found is None or any(note.level == "error" for note in notes):
        return Inspection(tables, None, notes)
    caption = tables[0].caption or tables[1].caption
    numbers = found.ages, found.years, found.deaths, found.exposures
    return Inspection(tables, Experience(*numbers, found.sex, notes, caption, group_width=found.group_width), notes)
