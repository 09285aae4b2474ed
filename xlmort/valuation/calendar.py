"""Days as times in years. Every year has 365.25 days, so that an anniversary is a whole number of years away."""

from datetime import date

import numpy as np

from xlmort.arrays import Floats, Ints

_YEAR = 365.25
_LENGTHS = np.array([31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
_FIRSTS = np.cumsum([0, 31, 28.25, *_LENGTHS[2:-1]])  # the days before each month


def month_of(day: date) -> int:
    """Return the number of the day's month, counting from January of the year 0."""
    return 12 * day.year + day.month - 1


def time_of(months: Ints | int, days: Ints | int, is_leap: bool = True) -> Floats:
    """Return the time in years of those days of those numbered months. A day past a month's end means its last."""
    year, month = np.divmod(months, 12)
    last_day = _LENGTHS[month] + is_leap * (month == 1)
    return np.asarray(year + (_FIRSTS[month] + np.minimum(days, last_day) - 1) / _YEAR)


def years_between(first: date, second: date) -> float:
    return float(time_of(month_of(second), second.day) - time_of(month_of(first), first.day))


def months_between(first: date, second: date) -> float:
    """Return the months from one day to another.

    It is whole from a day to the same day of another month, and from one month's end to another's.
    """
    whole = month_of(second) - month_of(first)
    is_as_late_as_it_can_be = second.day < first.day and _is_last(second)
    if is_as_late_as_it_can_be or (_is_last(first) and _is_last(second)):
        return whole
    return whole + (second.day - first.day) / 31


def years_to_month(day: date, month: int) -> float:
    """Return the years until the next first day of that month, 1 to 12, where all months are equally long."""
    months = (month - day.month) % 12 or 12
    return (months - (day.day - 1) / 31) / 12


def _is_last(day: date) -> bool:
    return date.fromordinal(day.toordinal() + 1).day == 1
