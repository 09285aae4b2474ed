"""One life's survivors in formulas, from the tab Tables, as `xlmort.valuation.chances` has them.

A life aged n + f lies between two of the table's cohorts: its own, aged n now, and the older one, which was aged n a
year ago. Its survivors at each birthday are theirs, mixed in the shares 1 - f and f, and scaled to 1 at the exact age.
Between birthdays, survivors are linear.

Arithmetic on a `Formula` builds a spreadsheet formula and works out its value too. A comparison counts as 1 or 0. A
range such as `tables.first_ages` has a cell for each table, which INDEX picks by the table's number.
"""

from dataclasses import dataclass
from typing import NamedTuple

from xlmort.valuation.times import SLACK
from xlmort.workbooks.basis.formula import (
    AND,
    DATE,
    IF,
    IFERROR,
    INDEX,
    INT,
    ISNUMBER,
    MAX,
    MIN,
    Formula,
    Operand,
    Reference,
    moving_range,
)
from xlmort.workbooks.basis.rules import Rule, Terms
from xlmort.workbooks.basis.steps import WHOLE, Steps
from xlmort.workbooks.basis.tables import Tables

FOR_LIFE = 999  # the number of years that stands for no limit


class Person(NamedTuple):
    table: Formula  # its number
    age: Formula  # exact
    percentage: Formula
    age_rating: Formula


class Mortality(NamedTuple):
    """How the tables are read for every life of a contract."""

    year: Formula
    share_of_year: Formula  # the share of that calendar year that has passed
    terms: Terms  # with basis, extra_improvement and since_selection


def share_of_year(year: Formula, day: Formula) -> Formula:
    """Return the share of a calendar year that has passed at the start of a day."""
    return (day - DATE(year, 1, 1)) / (DATE(year + 1, 1, 1) - DATE(year, 1, 1))


@dataclass(frozen=True)
class Life:
    fraction: Formula  # of the year of age that has been lived
    survivors: list[Reference]  # at the last birthday, and at each later one

    def alive_each_year(self, times: Formula, years: range) -> Formula:
        """Return the chance of being alive at some times of each year, as a grid of (time, year).

        The times lie from 0 to 1. The `years` count from now, starting at 0.
        """
        from_next_birthday = self.fraction + times - 1
        before, at, after = (moving_range(self.survivors[years.start + n : years.stop + n]) for n in range(3))
        return at + from_next_birthday * (
            (from_next_birthday < 0) * (at - before) + (from_next_birthday > 0) * (after - at)
        )

    def alive_at(self, time: Formula) -> Formula:
        """Return the chance of being alive after so many years."""
        since_birthday = MIN(self.fraction + time, len(self.survivors) - 2)
        before, after = (INDEX(moving_range(self.survivors), INT(since_birthday) + n) for n in (1, 2))
        return before + (since_birthday - INT(since_birthday)) * (after - before)


def rules_of_life(
    person: Person, mortality: Mortality, tables: Tables, horizon: Operand, life_label: str = ""
) -> list[Rule]:
    """Return the rules that the life's table must meet, to follow it for `horizon` years."""
    rated_age = INT(person.age) + person.age_rating
    first_age, last_age = INDEX(tables.first_ages, person.table), INDEX(tables.last_ages, person.table)
    is_select, since = INDEX(tables.are_select, person.table), mortality.terms["since_selection"]
    years_needed = MIN(_years_to_closing(person, tables), person.age - INT(person.age) + horizon - SLACK)
    has_years = AND(
        mortality.year >= INDEX(tables.first_years, person.table),
        _years_of_rates(person, mortality, tables) >= MAX(years_needed, 1),
    )
    first_rate = INDEX(tables.rates, _first_row(person, tables), _first_column(person, mortality, tables))
    return [
        Rule(
            AND(person.age >= 0, rated_age >= first_age, rated_age <= last_age),
            f"The {life_label}age is outside the table.",
        ),
        Rule(has_years, f"The table lacks years that the {life_label}age needs."),
        Rule(IF(is_select, since.differs_from(""), 1), "Give since_selection, as the table is select."),
        Rule(ISNUMBER(first_rate), f"The table selects no lives at the {life_label}age."),
    ]


def _years_to_closing(person: Person, tables: Tables) -> Formula:
    """Return the number of birthdays that the life can still reach."""
    return INDEX(tables.closing_ages, person.table) - INT(person.age) - person.age_rating


def _years_of_rates(person: Person, mortality: Mortality, tables: Tables) -> Formula:
    """Return the number of years of age for which the table's calendar years reach far enough."""
    years = INT(INDEX(tables.last_years, person.table) - mortality.year - mortality.share_of_year) + 1
    # The period basis needs only today's rates, so a table that reaches today serves for life.
    return IF(AND(mortality.terms["basis"].equals("period"), years > 0), FOR_LIFE, years)


def _first_row(person: Person, tables: Tables) -> Formula:
    """Return the row of `tables.rates` that has the life's age last birthday, after its age rating."""
    first_age = INDEX(tables.first_ages, person.table)
    return INDEX(tables.first_rows, person.table) + INT(person.age) + person.age_rating - first_age


def _first_column(person: Person, mortality: Mortality, tables: Tables) -> Formula:
    """Return the column of the life's first rate: by calendar year, or in a select table by years since selection.

    A select table's last column has the ultimate rates.
    """
    since, width = mortality.terms["since_selection"], INDEX(tables.widths, person.table)
    by_selection = IF(ISNUMBER(since), since + 1, width)
    by_year = mortality.year - INDEX(tables.first_years, person.table) + 1
    return MIN(IF(INDEX(tables.are_select, person.table), by_selection, by_year), width)


def follow(
    steps: Steps,
    life_label: str,
    person: Person,
    mortality: Mortality,
    tables: Tables,
    year_count: int,
    is_needed: Operand,
) -> Life:
    """Write a life's survivors for `year_count` years. They are all 0 while `is_needed` is false."""
    # A step stays blank while `steps.only_if` is false. These three must always be numbers, as the survivors read them.
    earlier_guard, steps.only_if = steps.only_if, None
    is_followed = steps.one(f"{life_label} is followed", IFERROR(IF(is_needed, 1, 0), 0), WHOLE)
    birthdays = MIN(_years_to_closing(person, tables), _years_of_rates(person, mortality, tables))
    birthdays = steps.one("Birthdays to follow", IF(is_followed, birthdays, 0), WHOLE)
    fraction = steps.one("Fraction of the year of age", IF(is_followed, person.age - INT(person.age), 0))
    steps.only_if = is_followed
    rates = _Rates(steps, person, mortality, tables)
    first_rate = steps.one("q at this age", 1 - IF(birthdays > 0, rates.chance_of_living(0), 0))
    steps.only_if = earlier_guard
    reaches_exact_age = 1 - fraction * first_rate

    def from_older_cohort(birthday: int, earlier: list[Reference]) -> Operand:
        if birthday == 0:
            return IF(is_followed, fraction / reaches_exact_age, 0)
        return IF(birthdays >= birthday, earlier[-1] * rates.chance_of_living(birthday - 1, is_older=True), 0)

    def from_both_cohorts(birthday: int, earlier: list[Reference]) -> Operand:
        if birthday == 0:
            return IF(is_followed, 1 / reaches_exact_age, 0)
        if birthday >= tables.years_of_life:  # which is beyond the end of every table
            return 0
        from_own_cohort = (earlier[-1] - older[birthday - 1]) * rates.chance_of_living(birthday - 1)
        return IF(birthdays >= birthday, from_own_cohort + older[birthday], 0)

    older = steps.recursion(
        f"{life_label}: from the older cohort, at birthday {{}}", tables.years_of_life, from_older_cohort
    )
    return Life(
        fraction, steps.recursion(f"{life_label}: survivors at birthday {{}}", year_count + 2, from_both_cohorts)
    )


class _Rates:
    """Where a life's rates are on the tab Tables, and how they are adjusted."""

    def __init__(self, steps: Steps, person: Person, mortality: Mortality, tables: Tables) -> None:
        is_cohort = mortality.terms["basis"].equals("cohort")
        is_select = INDEX(tables.are_select, person.table)
        self._tables, self._percentage = tables, person.percentage
        self._row = steps.one("Row of its first rate", _first_row(person, tables), WHOLE)
        self._column = steps.one("Column of its first rate", _first_column(person, mortality, tables), WHOLE)
        self._width = steps.one("Columns in its table", INDEX(tables.widths, person.table), WHOLE)
        # A select table moves one column on with each year of age, for both cohorts and on either basis.
        self._step = steps.one("Columns on, each year", IF(is_select, 1, IF(is_cohort, 1, 0)), WHOLE)
        self._older_column = steps.one(
            "The older cohort counts from", self._column - IF(is_select, 0, self._step), WHOLE
        )
        self._share = steps.one("Share of the next column", IF(is_select, 0, mortality.share_of_year))
        self._improved = steps.one(
            "Yearly factor of extra improvement", IF(is_cohort, 1 - mortality.terms["extra_improvement"], 1)
        )

    def chance_of_living(self, years_older: int, is_older: bool = False) -> Formula:
        """Return the chance of living through the year of age that starts so many years after the last birthday."""
        # The older cohort lived its first year of age before the valuation, and no rate is read from before that day.
        # So both cohorts have today's rate at that age, and the older one is a year behind only from then on.
        is_a_year_behind = is_older and years_older > 0
        column = (self._older_column if is_a_year_behind else self._column) + self._step * years_older
        this_year, next_year = (
            INDEX(self._tables.rates, self._row + years_older, MIN(of_year, self._width))
            for of_year in (column, column + (self._share > 0))
        )
        tabled = (1 - self._share) * this_year + self._share * next_year
        chance = MAX(0, 1 - self._percentage * self._improved ** (years_older - is_a_year_behind) * tabled)
        # A percentage never lowers a q of 1. Only a table that has one before its last age needs that test here.
        return IF(tabled.equals(1), 0, chance) if self._tables.closes_unevenly else chance
