"""A rate table or an improvement scale, from the numbers that were read.

A `Table` holds the numbers of a range by (age, year) for each sex, and its `reading` says how the cells were
understood. Its "years" may be calendar years, years of birth or durations since selection, as `reading.axis` says.
`reading.per` is what the cells were divided by, such as 1000. A `Fault` is a cell that cannot be used, with its note.
"""

from dataclasses import replace

import numpy as np

from xlmort.arrays import Floats, Ints
from xlmort.messages import InputError, Note, listed, quoted
from xlmort.reading.cells import Range
from xlmort.reading.cells.labels import ULTIMATE, Measure
from xlmort.reading.cells.statements import DOUBT, TableOptions, notes_of_reading, options_text, table_prefix
from xlmort.reading.cells.vocabulary import words
from xlmort.reading.layouts.rate_checks import why_not_mortality
from xlmort.reading.layouts.reading import RATES
from xlmort.reading.layouts.table import Fault, Table, fault_at, read_table
from xlmort.reading.layouts.unlabelled import TOO_OLD
from xlmort.reading.preparing.age_reached import rates_by_last_birthday
from xlmort.reading.preparing.inspection import refuse_errors
from xlmort.reading.preparing.select_rates import by_attained_age, last_duration
from xlmort.reading.preparing.selection import choose_sex, parts_of
from xlmort.tables.limits import OLDEST_AGE, Sex
from xlmort.tables.rates import END_OF_LIFE, RateTable, Scale, q_from_m

_LARGE_IMPROVEMENT = 0.2
_FAULTS_NAMED = 5  # in warnings
_FEW_AGES = 15  # in a toy table, whose chances of surviving may be low
_ROUNDING = 1e-9  # by which a probability may pass 0 or 1


def rate_source(source: Range, options: TableOptions) -> Table:
    """Return the table in a range, whether of rates or of improvements."""
    return read_table(source, (*RATES, "improvement"), options)


def read_rates(source: Range, options: TableOptions, is_second: bool = False) -> RateTable:
    """Return the table of q in a range, which may hold q, m, p or survivors.

    A faulty cell is a blank in the result, and stops only what needs it. The second table of a call may ignore
    `column`.
    """
    table = read_table(source, RATES, options)
    sex = _check_and_choose_sex(table, RATES, options, "a table of q, such as MORT_PROJECT's", is_second)
    if table.is_grouped:
        raise InputError(f"{source.title}: has rates for groups of ages, as an abridged table does. Give single ages.")
    values, faults = _values_and_faults(table, sex)
    reading, measure, per = table.reading, table.reading.measure or "q", round(table.reading.per)
    # `is_assumed` means that no heading says what the numbers are.
    if reading.is_assumed and len(table.ages) == 1:
        raise InputError(f"{source.title}: has one age, and no heading that says that it is a table of rates.")
    notes = _reading_notes(table, options, sex)
    # Select survivors become q only later, in `by_attained_age`, once they are lined up by attained age.
    if reading.axis == "duration" and measure == "l":
        return _rate_table(table, values, faults, (*notes, *_table_notes(table)))
    q = _q_from(values, measure, table.ages, source)
    q = np.where(abs(q - q.clip(0, 1)) < _ROUNDING, q.clip(0, 1), q)
    # The prefix lets the message suggest a read_as. It is given only where q is the table's own numbers, unconverted.
    if reason := why_not_mortality(table.ages, q, table_prefix(source) if (measure, per) == ("q", 1) else None):
        raise InputError(f"{source.title}: these numbers cannot be mortality rates: {reason}.")
    is_impossible = (q > 1) | (q < 0)
    faults += [_impossible_rate(table, sex, x, t, values[x, t]) for x, t in np.argwhere(is_impossible)]
    q[is_impossible] = np.nan
    if len(faults) > max(np.isfinite(q).sum() / 4, 1) or not np.isfinite(q).any():  # too many for slips
        raise InputError(faults[0].note.text if faults else f"{source.title}: has no rates beside its labels.")
    notes += [*_table_notes(table), *(replace(fault.note, level="warning") for fault in faults[:_FAULTS_NAMED])]
    if reading.ages == "reached":
        q, note = _from_age_reached(table, q)
        notes.append(note)
    return _rate_table(table, q, faults, tuple(notes))


def _impossible_rate(table: Table, sex: Sex | None, x: int, t: int, value: float) -> Fault:
    """Return the fault of a value that gives a q outside 0 to 1.

    `x` and `t` are positions in the table's ages and years.
    """
    entries, measure, per = table.reading.entries[sex], table.reading.measure or "q", round(table.reading.per)
    # `entries` has an element for each cell. Find the one with this age and year, so that the message can point at it.
    n = int(np.flatnonzero((entries.ages == table.ages[x]) & (entries.years == table.years[t]))[0])
    problem = "survivors rise after this age" if measure == "l" else f"{quoted(value * per)} is above {per:,}"
    advice = ". Give q per life, or write m in the corner for central rates" if measure == "q" else ""
    return fault_at(table, sex, n, "not a number", problem + advice)


def _from_age_reached(table: Table, q: Floats) -> tuple[Floats, Note]:
    """Return q by age last birthday from q by age reached in the year, and a note of how."""
    title, q = table.source.title, rates_by_last_birthday(table.ages, q)
    if not np.isfinite(q).any():
        raise InputError(f"{title}: is by age reached in the year, so it needs rates at two ages in a row.")
    text = "each year of age takes the geometric mean of the central rates at the two ages reached that it spans."
    return q, Note("note", "ages", f"{title}: {text}")


def _reading_notes(table: Table, options: TableOptions, sex: Sex | None) -> list[Note]:
    """Return the notes that say how the table was read, in a sentence and as options."""
    by_option = table.reading.as_options("improvement" if table.reading.measure not in RATES else "")
    by_option["sex"] = [sex] if sex and options.sex else []
    by_option["decimal"] = [options.decimal] if options.decimal else []
    return notes_of_reading([table.describe(with_origin=False)], options_text(*by_option.items()), table.reading.heeded)


def _rate_table(table: Table, q: Floats, faults: list[Fault], notes: tuple[Note, ...]) -> RateTable:
    """Return q as a rate table by attained age, whether it was listed by calendar year, year of birth or duration."""
    ages, years, axis = table.ages, table.years, table.reading.axis
    if axis == "duration":
        refuse_errors(fault.note for fault in faults)
        last = last_duration(table, q)
        ages, select, q, doubt = by_attained_age(table, q)
        # No warning is given once the user has said, with the option headings, what a column of labels holds.
        if last != ULTIMATE and not table.reading.frame.stated:
            text = f"has no ultimate rates, so those of its last duration, {last}, are used from then on."
            notes = (*notes, Note("warning", DOUBT, f"{table.source.title}: {text}"))
        return RateTable(ages, None, q, notes, select=select, select_warning=doubt)
    is_dated = len(years) > 1
    # Why each faulty cell is blank, keyed by (age, calendar year). The year is None in a table with one column.
    causes = {
        (fault.age, (fault.year + fault.age * (axis == "cohort")) if is_dated else None): fault.note.text
        for fault in reversed(faults)
    }
    if axis == "cohort" and is_dated:
        # From (age, year of birth) to (age, calendar year): each age's row moves one column further right than the
        # last.
        by_year = np.full((len(ages), len(ages) + len(years) - 1), np.nan)
        np.put_along_axis(by_year, np.arange(len(years)) + (ages - ages[0])[:, None], q, axis=1)
        q, years = by_year, years[0] + ages[0] + np.arange(by_year.shape[1])
        notes = (
            *notes,
            Note("note", "rates", "The table is by year of birth: a life aged x in year t was born in t - x."),
        )
    # One sex's column may end before another's.
    end = max([np.flatnonzero(np.isfinite(q).any(axis=1))[-1], *(fault.age - ages[0] for fault in faults)]) + 1
    return RateTable(ages[:end], years if is_dated else None, q[:end], notes, causes)


def read_scale(source: Range, options: TableOptions) -> Scale:
    """Return the improvement scale in a range. A label such as `20 and under` or `115+` holds for all those ages."""
    table = read_table(source, ("improvement",), options)
    sex = _check_and_choose_sex(table, ("improvement",), options, "a scale, such as MORT_IMPROVEMENT's", is_second=True)
    if table.reading.axis != "year":
        raise InputError(
            f"{source.title}: is by {table.reading.axis}. Give a scale by age, or by age and calendar year."
        )
    values, faults = _values_and_faults(table, sex)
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
    # `groups` has the first age of each age's group. Each age takes that first age's row of values.
    rows = table.groups[np.minimum(ages, table.ages[-1]) - ages[0]] - ages[0]
    return Scale(
        ages,
        table.years if len(table.years) > 1 else None,
        values[rows],
        (*_reading_notes(table, options, sex), *_table_notes(table)),
    )


def _check_and_choose_sex(
    table: Table, wanted: tuple[Measure, ...], options: TableOptions, expected: str, is_second: bool
) -> Sex | None:
    """Return the key of the chosen sex in the table's values. Raise an error if the table holds something else."""
    reading, title = table.reading, table.source.title
    if reading.measure not in (None, *wanted):
        headed_as = quoted(reading.columns[0].heading.text) if reading.measure == "other" else reading.measure
        # A heading that ends in ex or e is read as exposures, but in a life table it is the life expectancy.
        if words(reading.columns[0].heading.text)[-1:] in (("ex",), ("e",)):
            headed_as = "life expectancies, or as exposures"
        raise InputError(f"{title}: is headed as {headed_as}. Give {expected}.")
    refuse_errors(_table_notes(table))
    _refuse_unused_choices(table, is_second)
    first, *others = parts_of(table, choose_sex([table], options.sex))
    if others:
        raise InputError(f"{title}: has female and male rates, which cannot be added. Choose one sex.")
    return first


def _refuse_unused_choices(table: Table, is_second: bool) -> None:
    """Raise an error if `column` or `where` names nothing in a table that offers such a choice.

    The Settings tab may hold choices for the deaths, which a plain grid of rates has no use for.
    """
    reading, frame = table.reading, table.reading.frame
    for choice in reading.unused:
        if choice.option == "column":
            names = [column.name for column in frame.columns]
            has_choice = len(frame.columns) > len(reading.columns) or not (is_second or frame.is_grid)
        else:
            names = list(reading.further_headings)
            has_choice = bool(names)
        if has_choice:
            raise InputError(
                f"{table.source.title}: {choice} names none of its columns, which are {listed(names, 12)}."
            )


def _table_notes(table: Table) -> tuple[Note, ...]:
    """Return the table's own notes. A table that runs past the oldest age that xlmort knows simply ends there."""
    return tuple(note for note in table.notes if note.topic != TOO_OLD or table.ages[-1] < OLDEST_AGE)


def _values_and_faults(table: Table, sex: Sex | None) -> tuple[Floats, list[Fault]]:
    """Return one sex's values by (age, year), with NaN in each faulty cell, and those faults."""
    values, faults = table.values[sex].copy(), [fault for fault in table.faults if fault.sex == sex]
    # Labels that are repeated stop the reading only if the table has more faults than the warnings would name.
    refuse_errors(fault.note for fault in faults if fault.note.topic == "duplicates" and len(faults) > _FAULTS_NAMED)
    for fault in faults:
        values[fault.age - table.ages[0], fault.year - table.years[0]] = np.nan
    return values, faults


def _q_from(values: Floats, measure: Measure, ages: Ints, source: Range) -> Floats:
    """Return q from values of q, m, p or survivors, by (age, year)."""
    if measure == "p" and len(ages) > _FEW_AGES and np.nanmin(values[ages <= 90], initial=1) < 0.6:
        raise InputError(
            f"{source.title}: is too low for yearly chances of surviving. If these are survivors, head them lx, or say "
            "so with the option read_as."
        )
    if measure == "l":
        # q(x) = 1 - l(x + 1) / l(x). Nobody survives the last age if it is the end of life. Otherwise its q is unknown.
        later = np.pad(values[1:], ((0, 1), (0, 0)), constant_values=np.nan)
        later[-1] = 0 if ages[-1] >= END_OF_LIFE else np.nan
        # Once the survivors have fallen to 0, q is 1. Zeros before the first survivors give no rate.
        has_started = np.logical_or.accumulate(values > 0)
        return np.where(has_started & (values == 0), 1, 1 - later / np.where(values > 0, values, np.nan))
    return q_from_m(values) if measure == "m" else 1 - values if measure == "p" else values.copy()
