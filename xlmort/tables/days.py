"""Days as moments, which are years with a fraction, and the ages that follow from them."""

from calendar import isleap
from datetime import date, timedelta

MONTHS = "January February March April May June July August September October November December".split()  # noqa: SIM905


def moment(day: date) -> float:
    """Return the start of a day as a year and the share of it that has passed. 1 January gives a whole number."""
    passed = day.toordinal() - date(day.year, 1, 1).toordinal()
    return day.year + passed / (365 + isleap(day.year)) if passed else day.year


def day_of(year: float) -> date:
    """Return the day that starts at that moment, which is a year with a fraction."""
    return date(int(year), 1, 1) + timedelta(round(year % 1 * (365 + isleap(int(year)))))


def day_in_words(year: float) -> str:
    """Return the moment as a day, such as `31 March 2027`."""
    day = day_of(year)
    return f"{day.day} {MONTHS[day.month - 1]} {day.year}"


def when(year: float) -> str:
    """Return the moment as `at the start of 2027`, or as `on 31 March 2027`."""
    return f"on {day_in_words(year)}" if year % 1 else f"at the start of {year:.0f}"


def exact_age(year: float, born: date) -> float:
    """Return the age at a moment. It is whole on each birthday, and grows evenly between a birthday and a 1 January.

    On 1 January it is whole years, and the share of the year of birth that was left on the birthday.
    """
    calendar_year, now = int(year), year % 1
    age_at_birthday = calendar_year - born.year
    passed_at_birth = (born.toordinal() - date(born.year, 1, 1).toordinal()) / (365 + isleap(born.year))
    if not now:
        return age_at_birthday - passed_at_birth
    birthday = moment(date(calendar_year, born.month, 1) + timedelta(born.day - 1)) % 1
    if now >= birthday:
        return age_at_birthday + (1 - passed_at_birth) * (now - birthday) / (1 - birthday)
    return age_at_birthday - passed_at_birth * (1 - now / birthday)


def years_after(day: date, years: int) -> date:
    """Return the day's anniversary so many years later. That of 29 February is 1 March, except in a leap year."""
    return date(day.year + years, day.month, 1) + timedelta(day.day - 1)
