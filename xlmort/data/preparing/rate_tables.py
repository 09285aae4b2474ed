"""A rate table or an improvement scale, from the numbers that were read."""

from dataclasses import replace

import numpy as np

from xlmort.arrays import Floats, Ints
from xlmort.data.cells import Range
from xlmort.data.cells.labels import OLDEST_AGE, Measure, Sex
from xlmort.data.cells.vocabulary import mentions
from xlmort.data.preparing.inspection import refuse_errors
from xlmort.data.preparing.select_rates import by_attained_age
from xlmort.data.preparing.selection import choose_sex, parts_of
from xlmort.data.rates import END_OF_LIFE, RateTable, Scale, q_from_m
from xlmort.data.reading.rate_checks import no_mortality
from xlmort.data.reading.table import Fault, Table, TableOptions, fault_at, read_table
from xlmort.data.reading.unlabelled import TOO_OLD
from xlmort.messages import InputError, Note, listed, quoted

READ_AS = "read as"  # the topic of the note on a table's measure
MEASURES: dict[Measure, str] = {
    "q": "q, the probability of dying within the year",
    "m": "m, the central death rate, from which q = 1 - exp(-m)",
    "p": "p, the probability of surviving the year",
    "l": "l, the survivors at each exact age",
}
RATES = tuple(MEASURES)  # in order of preference
_LARGE_IMPROVEMENT = 0.2
_FAULTS_NAMED, _FEW_AGES = 5, 15


def rate_source(source: Range, options: TableOptions) -> Table:
    """The table in a range, whether of rates or of improvements."""
    return read_table(source, (*RATES, "improvement"), options)


def read_rates(source: Range, options: TableOptions, is_second: bool = False) -> RateTable:
    """A faulty cell is a blank in the result, and stops only what needs it. A second table may ignore `column`."""
    table = read_table(source, RATES, options)
    sex = _admit(table, RATES, options, "a table of q, such as MORT_PROJECT's", is_second)
    if table.is_grouped:
        raise InputError(f"{source.title}: has rates for groups of ages, as an abridged table does. Give single ages.")
    values, faults = _values(table, sex)
    if table.layout.measure is None and len(table.ages) == 1:
        raise InputError(f"{source.title}: has one age, and no heading that says that it is a table of rates.")
    measure, per, notes = _unit(table, values)
    q = _q_from(values / per, measure, table.ages, source)
    if wrong := no_mortality(table.ages, q):
        raise InputError(f"{source.title}: these numbers cannot be mortality rates: {wrong}.")
    for x, t in np.argwhere((q > 1) | (q < 0)):
        entries = table.layout.entries[sex]
        n = int(np.flatnonzero((entries.ages == table.ages[x]) & (entries.years == table.years[t]))[0])
        problem = "survivors rise after this age" if measure == "l" else f"{quoted(values[x, t])} is above {per:,}"
        advice = ". Give q per life, or write m in the corner for central rates" * (measure == "q")
        faults.append(fault_at(table, sex, n, "not a number", problem + advice))
        q[x, t] = np.nan
    if len(faults) > max(np.isfinite(q).sum() / 4, 1) or not np.isfinite(q).any():  # too many for slips
        raise InputError(faults[0].note.text if faults else f"{source.title}: has no rates beside its labels.")
    notes += [*_notes(table), *(replace(fault.note, level="warning") for fault in faults[:_FAULTS_NAMED])]
    if any("age reached" in mentions(cell) for cell in table.source.rows[max(table.layout.frame.header, 0)]):
        text = "its ages are those reached during the year, so each rate is for lives about half a year younger."
        notes.append(Note("warning", "ages", f"{source.title}: {text}"))
    return _rate_table(table, q, faults, tuple(notes))


def _rate_table(table: Table, q: Floats, faults: list[Fault], notes: tuple[Note, ...]) -> RateTable:
    ages, years, axis = table.ages, table.years, table.layout.axis
    if axis == "duration":
        refuse_errors(fault.note for fault in faults)
        ages, select, q, doubt = by_attained_age(table, q)
        return RateTable(ages, None, q, notes, select=select, select_doubt=doubt)
    is_dated = len(years) > 1
    causes = {
        (each.age, (each.year + each.age * (axis == "cohort")) if is_dated else None): each.note.text
        for each in reversed(faults)
    }
    if axis == "cohort" and is_dated:
        by_year = np.full((len(ages), len(ages) + len(years) - 1), np.nan)
        np.put_along_axis(by_year, np.arange(len(years)) + (ages - ages[0])[:, None], q, axis=1)
        q, years = by_year, years[0] + ages[0] + np.arange(by_year.shape[1])
        notes = (
            *notes,
            Note("note", "rates", "The table is by year of birth: a life aged x in year t was born in t - x."),
        )
    # One sex's column may end before another's.
    end = max([np.flatnonzero(np.isfinite(q).any(axis=1))[-1], *(each.age - ages[0] for each in faults)]) + 1
    return RateTable(ages[:end], years if is_dated else None, q[:end], notes, causes)


def read_scale(source: Range, options: TableOptions) -> Scale:
    """A label such as `20 and under` or `115+` holds for all those ages."""
    table = read_table(source, ("improvement",), options)
    sex = _admit(table, ("improvement",), options, "a scale, such as MORT_IMPROVEMENT's", is_second=True)
    if table.layout.axis != "year":
        raise InputError(
            f"{source.title}: is by {table.layout.axis}. Give a scale by age, or by age and calendar year."
        )
    values, faults = _values(table, sex)
    refuse_errors(fault.note for fault in faults)
    if (values > 1).any():
        age = table.ages[np.argwhere(values > 1)[0, 0]]
        raise InputError(f"{source.title}: at age {age}, a rate is above 1. Write an improvement as 1.5% or 0.015.")
    # Improvements near 1% that were typed as 0.8 or 1 pass the test of each cell.
    if np.mean(values[np.isfinite(values)] > _LARGE_IMPROVEMENT if np.isfinite(values).any() else 0) > 0.5:
        raise InputError(
            f"{source.title}: most rates are above {_LARGE_IMPROVEMENT:.0%} a year. Write 1% as 1% or 0.01."
        )
    ages = table.ages if table.open_age is None else np.arange(table.ages[0], OLDEST_AGE + 1)
    rows = table.groups[np.minimum(ages, table.ages[-1]) - ages[0]] - ages[0]
    return Scale(ages, table.years if len(table.years) > 1 else None, values[rows], _notes(table))


def _admit(
    table: Table, wanted: tuple[Measure, ...], options: TableOptions, expected: str, is_second: bool
) -> Sex | None:
    """Refuse a table that is something else, and give its own name for the chosen sex."""
    layout, title = table.layout, table.source.title
    if layout.measure not in (None, *wanted):
        what = quoted(layout.columns[0].heading.text) if layout.measure == "other" else layout.measure
        raise InputError(f"{title}: is headed as {what}. Give {expected}.")
    refuse_errors(_notes(table))
    # The Settings tab may hold choices for the deaths, which a plain grid of rates has no use for.
    for choice in sorted(layout.unused):
        is_column = choice.startswith("column")
        has_choice = len(layout.frame.columns) > len(layout.columns) if is_second or layout.frame.is_grid else True
        if has_choice if is_column else layout.kinds:
            names = [each.name for each in layout.frame.columns] if is_column else layout.kinds
            raise InputError(f"{title}: {choice} names none of its columns, which are {listed(names, 12)}.")
    first, *others = parts_of(table, choose_sex([table], options.sex))
    if others:
        raise InputError(f"{title}: has female and male rates, which cannot be added. Choose one sex.")
    return first


def _notes(table: Table) -> tuple[Note, ...]:
    """The table's own. One that runs past the oldest age that xlmort knows simply ends there."""
    return tuple(note for note in table.notes if note.topic != TOO_OLD or table.ages[-1] < OLDEST_AGE)


def _values(table: Table, sex: Sex | None) -> tuple[Floats, list[Fault]]:
    values, faults = table.values[sex].copy(), [fault for fault in table.faults if fault.sex == sex]
    refuse_errors(fault.note for fault in faults if fault.note.topic == "duplicates" and len(faults) > _FAULTS_NAMED)
    for fault in faults:
        values[fault.age - table.ages[0], fault.year - table.years[0]] = np.nan
    return values, faults


def _unit(table: Table, values: Floats) -> tuple[Measure, int, list[Note]]:
    """What the numbers are, and for how many lives: from their heading, or else from the titles."""
    titles, measure = table.layout.frame.titles, table.layout.measure
    if measure is None:
        is_falling = not (np.diff(values, axis=0) > 0).any()  # a title may speak of survivors who are widows
        said = [each for each in RATES if each in titles.meanings and (is_falling or each in "qm")]
        if len(said) > 1:
            raise InputError(
                f"{table.source.title}: its titles speak of both {said[0]} and {said[1]}. Head the rates with the "
                f"right one."
            )
        if not said and "cohort" in table.layout.columns[0].roles:  # as in xlmort's own triangle, which holds m
            raise InputError(
                f"{table.source.title}: the rows are years of birth, and nothing says what the rates are. Put a title "
                "above them, such as 'Central death rates' or 'Probabilities of death'."
            )
        measure = said[0] if said else "q"
    per = (table.layout.columns[0].heading.per or titles.per or 1) if measure != "l" else 1
    # A title may speak of another column, and a cell in per cent may already hold a fraction.
    largest = np.nanmax(values, initial=0)
    if largest <= 1 and not no_mortality(table.ages, values) and not (table.layout.columns[0].heading.per or 0) > 100:
        per = 1
    text = f"{table.source.title}: is read as {MEASURES[measure]}" + f", per {per:,} lives" * (per > 1)
    return measure, per, [Note("note", READ_AS, f"{text}.")]


def _q_from(values: Floats, measure: Measure, ages: Ints, source: Range) -> Floats:
    if measure == "p" and len(ages) > _FEW_AGES and np.nanmin(values[ages <= 90], initial=1) < 0.6:
        raise InputError(
            f"{source.title}: is too low for yearly chances of surviving. If these are survivors, head them lx."
        )
    if measure == "l":
        later = np.pad(values[1:], ((0, 1), (0, 0)), constant_values=np.nan)
        later[-1] = 0 if ages[-1] >= END_OF_LIFE else np.nan
        has_started = np.logical_or.accumulate(values > 0)
        return np.where(has_started & (values == 0), 1, 1 - later / np.where(values > 0, values, np.nan))
    return q_from_m(values) if measure == "m" else 1 - values if measure == "p" else values.copy()
