"""When each row's pension starts, and so when its payments and increases fall."""

import math
from calendar import isleap
from datetime import date

import numpy as np

from xlmort.arrays import Floats, Mask
from xlmort.jobs.portfolio.row_terms import RowTerms
from xlmort.messages import Note, counted
from xlmort.reading.lives.annuitants import Annuitants
from xlmort.valuation.calendar import month_of, time_of, years_to_month
from xlmort.valuation.contracts import Schedules, is_same_for_all, same_for_all
from xlmort.valuation.increases import SLACK

_OLDEST_START = 130


def schedules_of(people: Annuitants, terms: RowTerms, day: date) -> tuple[Schedules, dict[int, str], list[Note]]:
    """For a valuation on that day. Also gives why some rows cannot be valued, and what must be said of others."""
    count, is_leap = len(people.ages), isleap(day.year)
    months, days = people.starts or (same_for_all(0, count), same_for_all(0, count))
    start, reasons = _undated_starts(people, terms)
    increase_time = terms["increase_month"].as_array(lambda month: years_to_month(day, month) if month else np.nan)
    if people.starts:
        is_dated, today = days > 0, time_of(month_of(day), day.day)
        start = np.where(is_dated, time_of(months, days, is_leap) - today, start).round(12)
        month = terms["increase_month"].as_array(lambda month: month or 1)
        on_calendar = time_of(12 * day.year + month - 1, 1) - today
        increase_time = np.where(is_dated & ~np.isnan(increase_time), on_calendar, increase_time)
        reasons = {row: text for row, text in reasons.items() if not is_dated[row]}
        reasons |= _faults_of_dates(people, terms, start, is_dated)
    frequency, in_arrears = terms["frequency"].as_array(), terms["timing"].as_array(lambda timing: timing == "arrears")
    schedules = Schedules(
        start=start,
        start_month=months,
        start_day=days,
        frequency=frequency,
        in_arrears=in_arrears,
        count=_payments_in(
            terms["term"].as_array(lambda years: math.inf if years is None else years), frequency, in_arrears
        ),
        guaranteed=_payments_in(terms["guarantee"].as_array(), frequency, in_arrears),
        increase_time=increase_time,
        is_leap_year=is_leap,
    )
    return schedules, reasons, _notes(people, terms, schedules)


def _payments_in(years: Floats, frequency: Floats, in_arrears: Mask) -> Floats:
    """As `AnnuityOptions.count` has it."""
    if is_same_for_all(years) and years[0] in (0, math.inf):
        return years
    return np.where(in_arrears, np.floor(years * frequency + SLACK), np.ceil(years * frequency - SLACK))


def _undated_starts(people: Annuitants, terms: RowTerms) -> tuple[Floats, dict[int, str]]:
    """A retirement age overrides the setting deferred, and a row's own deferment overrides both."""
    deferred, ages = terms["deferred"].as_array(), people.retirement_ages
    if ages is None:
        return deferred, {}
    to_retirement = np.where(ages - people.ages > SLACK, ages - people.ages, 0)
    is_own = deferred != terms["deferred"].values[0]
    reasons = {
        row: f"The pension is deferred by {deferred[row]:g} years, but the retirement age is {ages[row]:g}."
        for row in np.flatnonzero(is_own & np.isfinite(ages) & (abs(deferred - to_retirement) >= 1)).tolist()
    }
    return np.where(is_own | np.isnan(ages), deferred, to_retirement), reasons


def _faults_of_dates(people: Annuitants, terms: RowTerms, start: Floats, is_dated: Mask) -> dict[int, str]:
    age_at_start, deferred = people.ages + start, terms["deferred"].as_array()
    reasons = {
        row: f"The pension is deferred by {deferred[row]:g} years, but its start date is {start[row]:.1f} years away."
        for row in np.flatnonzero(is_dated & terms["deferred"].is_own & (abs(deferred - start.clip(0)) >= 1)).tolist()
    }
    for row in np.flatnonzero(is_dated & ((age_at_start < -1) | (age_at_start > _OLDEST_START))).tolist():
        reasons[row] = f"The start date gives the age {age_at_start[row]:.1f} at the start."
    return reasons


def _notes(people: Annuitants, terms: RowTerms, schedules: Schedules) -> list[Note]:
    notes, is_dated = [], schedules.is_dated
    starts_again = ~is_dated & (schedules.start == 0) & ((schedules.guaranteed > 0) | np.isfinite(schedules.count))
    retirement = same_for_all(np.nan, len(is_dated)) if people.retirement_ages is None else people.retirement_ages
    has_retired = people.ages - retirement > SLACK
    if count := int((starts_again & has_retired).sum()):
        text = (
            f"In {counted(count, 'row')} past the retirement age, the guarantee or the term is counted from the day of "
            "the valuation, which overstates the value if it began at retirement. Give the start date."
        )
        notes.append(Note("warning", "start dates", text))
    if count := int((starts_again & ~has_retired).sum()):
        text = f"In {counted(count, 'row')} with no start date, the guarantee or the term runs from the valuation."
        notes.append(Note("note", "start dates", text))
    if count := int((is_dated & (abs(people.ages + schedules.start - retirement) >= 1)).sum()):
        text = (
            f"In {counted(count, 'row')}, the start date is a year or more from the retirement age. The date is used."
        )
        notes.append(Note("note", "start dates", text))
    if terms["deferred"].values[0] and is_dated.any():
        notes.append(Note("note", "start dates", "The setting deferred does not apply to a row with a start date."))
    return notes
