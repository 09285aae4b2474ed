"""When each row's pension starts, and so when its payments and increases fall.

A start is in years from the valuation, and is below 0 if it is past. `terms[name]` holds one option for every row: its
`values[0]` is the workbook's setting, `column()` gives each row's value, and `is_own` marks the rows that set their
own.
"""

from dataclasses import replace
from datetime import date

import numpy as np

from xlmort.arrays import Floats, Ints, Mask
from xlmort.jobs.portfolio.row_terms import RowTerms
from xlmort.messages import Note, counted
from xlmort.reading.lives.annuitants import Annuitants
from xlmort.valuation.building import undated_schedules
from xlmort.valuation.calendar import month_of, time_of
from xlmort.valuation.columns import same_for_all
from xlmort.valuation.schedule import Schedules
from xlmort.valuation.times import SLACK

_OLDEST_START = 130  # an age


def schedules_of(people: Annuitants, terms: RowTerms, day: date) -> tuple[Schedules, dict[int, str], list[Note]]:
    """Return the schedules for a valuation on `day`, an error message for each row that has none, and notes."""
    start, reasons = _undated_starts(people, terms)
    schedules = replace(undated_schedules(terms.__getitem__, day), start=start)
    if people.starts:
        schedules = _with_start_dates(schedules, people.starts, terms, day)
        is_dated = schedules.is_dated
        reasons = {row: text for row, text in reasons.items() if not is_dated[row]}
        reasons |= _faults_of_dates(people, terms, schedules.start, is_dated)
    return schedules, reasons, _notes_on_starts(people, terms, schedules)


def _with_start_dates(schedules: Schedules, starts: tuple[Ints, Ints], terms: RowTerms, day: date) -> Schedules:
    """Return the schedules, with the start and the increases on the calendar for each row that has a start date."""
    # A month is numbered as 12 * year + month - 1. A day of 0 means that the row has no start date.
    months, days = starts
    is_dated, today = days > 0, time_of(month_of(day), day.day)
    years_to_start = time_of(months, days, schedules.is_leap_year) - today
    # January is only a placeholder for a row with no such month, whose result is not used.
    increase_month = terms["increase_month"].column(lambda month: month or 1)
    years_to_increase = time_of(12 * day.year + increase_month - 1, 1) - today
    has_increase_month = ~np.isnan(schedules.increase_time)
    return replace(
        schedules,
        start=np.where(is_dated, years_to_start, schedules.start).round(12),
        start_month=months,
        start_day=days,
        increase_time=np.where(is_dated & has_increase_month, years_to_increase, schedules.increase_time),
    )


def _undated_starts(people: Annuitants, terms: RowTerms) -> tuple[Floats, dict[int, str]]:
    """Return the years until each pension starts, ignoring start dates, and a message for each row in conflict.

    A retirement age overrides the setting deferred, and a row's own deferment overrides both.
    """
    deferred, ages = terms["deferred"].column(), people.retirement_ages
    if ages is None:
        return deferred, {}
    to_retirement = np.where(ages - people.ages > SLACK, ages - people.ages, 0)
    row_sets_deferment = deferred != terms["deferred"].values[0]
    is_in_conflict = row_sets_deferment & np.isfinite(ages) & (abs(deferred - to_retirement) >= 1)
    reasons = {
        row: f"The pension is deferred by {deferred[row]:g} years, but the retirement age is {ages[row]:g}."
        for row in np.flatnonzero(is_in_conflict).tolist()
    }
    return np.where(row_sets_deferment | np.isnan(ages), deferred, to_retirement), reasons


def _faults_of_dates(people: Annuitants, terms: RowTerms, start: Floats, is_dated: Mask) -> dict[int, str]:
    """Return a message for each row whose start date contradicts its deferment or gives an impossible age."""
    age_at_start, deferred = people.ages + start, terms["deferred"].column()
    is_in_conflict = is_dated & terms["deferred"].is_own & (abs(deferred - start.clip(0)) >= 1)
    reasons = {
        row: f"The pension is deferred by {deferred[row]:g} years, but its start date is {start[row]:.1f} years away."
        for row in np.flatnonzero(is_in_conflict).tolist()
    }
    for row in np.flatnonzero(is_dated & ((age_at_start < -1) | (age_at_start > _OLDEST_START))).tolist():
        reasons[row] = f"The start date gives the age {age_at_start[row]:.1f} at the start."
    return reasons


def _notes_on_starts(people: Annuitants, terms: RowTerms, schedules: Schedules) -> list[Note]:
    """Return notes on the rows whose start has been assumed, or is given in two ways."""
    notes, is_dated = [], schedules.is_dated
    has_guarantee_or_term = (schedules.guaranteed_count > 0) | np.isfinite(schedules.term)
    starts_again = ~is_dated & (schedules.start == 0) & has_guarantee_or_term
    retirement_ages = same_for_all(np.nan, len(is_dated)) if people.retirement_ages is None else people.retirement_ages
    has_retired = people.ages - retirement_ages > SLACK
    if count := int((starts_again & has_retired).sum()):
        text = (
            f"In {counted(count, 'row')} past the retirement age, the guarantee or the term is counted from the day of "
            "the valuation, which overstates the value if it began at retirement. Give the start date."
        )
        notes.append(Note("warning", "start dates", text))
    if count := int((starts_again & ~has_retired).sum()):
        text = f"In {counted(count, 'row')} with no start date, the guarantee or the term runs from the valuation."
        notes.append(Note("note", "start dates", text))
    if count := int((is_dated & (abs(people.ages + schedules.start - retirement_ages) >= 1)).sum()):
        text = (
            f"In {counted(count, 'row')}, the start date is a year or more from the retirement age. The date is used."
        )
        notes.append(Note("note", "start dates", text))
    if terms["deferred"].values[0] and is_dated.any():
        notes.append(Note("note", "start dates", "The setting deferred does not apply to a row with a start date."))
    return notes
