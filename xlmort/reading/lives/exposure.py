"""Deaths and central exposures by sex, age last birthday and calendar year, exact to the day.

A life is exposed on the day of entry and on the day of death, but not on the day of an exit. So every death has some
exposure beside it. A day is one 365th or 366th of its calendar year. A birthday on 29 February falls on 1 March in
other years.

Days are ordinals, as `date.toordinal` gives them. A row with no death or no exit has infinity for that day. A life may
have several rows, and `lives.people` then has a number for each row's life. A study by amounts weights each life by its
pension.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Literal

import numpy as np

from xlmort.arrays import Floats, Ints, Mask
from xlmort.messages import InputError, Note, counted, labelled
from xlmort.reading.lives import record_checks
from xlmort.reading.lives.grouping import Grouping
from xlmort.reading.lives.record_checks import Quarter
from xlmort.reading.lives.study_lives import ListedLives
from xlmort.tables.limits import OLDEST_AGE, SEXES

_EPOCH = date(1970, 1, 1).toordinal()
_LEAP_DAY = 59  # days into the year
# Years with no deaths are taken for a gap in the records only if they should have had at least this many.
_FEWEST_MISSED_DEATHS = 10


@dataclass(frozen=True)
class StudyOptions:
    """The options of an experience study, which compares a list's own deaths with those expected."""

    study_period: tuple[date, date] | None = None  # both days included
    study_exclude_years: tuple[int, ...] = ()
    study_by: Literal["lives", "amounts"] = "lives"
    group_by: Grouping | None = None
    calibrate: bool = False
    calibration_fade: bool = True
    death_status: tuple[str, ...] | None = None


@dataclass(frozen=True, eq=False)
class Exposed:
    """A study's deaths and central exposures. Arrays are by (place in SEXES, age, year)."""

    lives: ListedLives
    period: tuple[date, date]
    ages: Ints
    years: Ints
    deaths: Floats
    exposures: Floats
    squares: Floats | None  # by amounts, the exposure weighted by each amount squared
    death_counts: Floats | None  # by amounts, the numbers of deaths
    notes: tuple[Note, ...]  # none of them names a person
    quarters: Sequence[Quarter] = ()  # the last few
    groups: Mapping[str, "Exposed"] = field(default_factory=dict)  # those that have any exposure


def expose(lives: ListedLives, first: date | None, last: date | None) -> Exposed:
    """Return the deaths and exposures between two days, both included.

    Without them, the study runs from the list's first date to its last.
    """
    title, records = lives.records.head.title, lives.records
    usable = np.ones(len(lives.born), dtype=bool)
    usable[list(records.reasons)] = False
    if not usable.any():
        row, reason = min(records.reasons.items())
        raise InputError(f"{title}: no row can be used. Row {records.rows[row] + 1}: {reason}")
    dies = np.isfinite(lives.death) & (lives.death <= lives.exit)
    ends = np.where(dies, lives.death + 1, lives.exit)  # the first day that is not exposed
    first_day = first.toordinal() if first else int(lives.entry[usable].min())
    day_after_last = (
        last.toordinal() + 1 if last else int(np.where(np.isfinite(ends), ends, lives.entry + 1)[usable].max())
    )
    start, end = np.maximum(lives.entry, first_day), np.minimum(ends, day_after_last)
    too_old = (start < end) & (end - lives.born > 365.24 * OLDEST_AGE)
    records.refuse(too_old, lambda _: f"The life would be over {OLDEST_AGE}. Check its date of birth, and of death.")
    usable &= ~too_old
    inside = usable & (start < end)
    if not inside.any():
        raise InputError(f"{title}: no life was under observation in the study period. Check it, and the dates.")
    dies &= inside & (ends <= day_after_last)
    notes = [*lives.notes, *_notes_on_rows(lives, usable, inside, dies)]
    arrays = _tabulated(lives, np.flatnonzero(inside), start, end, dies)
    period = date.fromordinal(first_day), date.fromordinal(day_after_last - 1)
    summary = f"The study runs from {period[0]} to {period[1]}, by {'lives' if lives.amounts is None else 'amounts'}."
    if last is None and np.isinf(ends[inside]).any():
        text = f"Lives still in force are followed to {period[1]}, the last date in the list. Set study_period."
        notes.append(Note("warning", "study", text))
    exposed = Exposed(lives, period, *arrays, ())
    if gap := _years_without_deaths(exposed, int(dies.sum())):
        # Without study_period the gap is an error. Where the user has chosen the period, it is a warning.
        if first is None and last is None:
            raise InputError(f"{title}: {gap}")
        notes.append(records.warning(gap))
    rows = _one_row_for_each_life(lives, inside, end, dies)
    histories = lives.born[rows], start[rows], end[rows], dies[rows]
    quarters = record_checks.last_quarters(lives.sexes[rows], *histories)
    doubts = [
        *record_checks.cleared_amounts(lives, inside, dies),
        *(() if gap else record_checks.late_deaths(quarters, *histories)),
        *record_checks.repeated_lives(lives, inside),
    ]
    notes += map(records.warning, doubts)
    groups = {
        name: Exposed(lives, period, *_tabulated(lives, members, start, end, dies), ())
        for name, members in _rows_by_group(lives, inside).items()
    }
    return replace(exposed, notes=(Note("note", "study", summary), *notes), quarters=quarters, groups=groups)


def _one_row_for_each_life(lives: ListedLives, inside: Mask, end: Floats, dies: Mask) -> Ints:
    """Return one of each life's rows within the study: that of its death, or else its last."""
    rows = np.flatnonzero(inside)
    if lives.people is None:
        return rows
    rows = rows[np.lexsort((-end[rows], ~dies[rows]))]
    _, first_of_each_life = np.unique(lives.people[rows], return_index=True)
    return rows[first_of_each_life]


def _rows_by_group(lives: ListedLives, inside: Mask) -> dict[str, Ints]:
    """Return the rows within the study for each group that has any."""
    names, places = lives.groups or ([], None)
    members = {name: np.flatnonzero(inside & (places == n)) for n, name in enumerate(names)}
    return {name: rows for name, rows in members.items() if len(rows)}


def _notes_on_rows(lives: ListedLives, usable: Mask, inside: Mask, dies: Mask) -> list[Note]:
    """Return notes that count the unusual rows, such as those outside the period, or with a death after the exit."""
    repeated = np.zeros(0) if lives.people is None else np.bincount(lives.people[usable]) > 1
    counts: list[tuple[Literal["note", "warning"], Mask | Floats, str, str]] = [
        ("note", usable & ~inside, "row", "had no day within the study period."),
        ("warning", dies & (lives.death == lives.entry), "death", "fell on the day of entry, and each is counted."),
        (
            "warning",
            inside & np.isfinite(lives.death) & (lives.death > lives.exit),
            "death",
            "came after the date of exit, and such a death is not counted.",
        ),
        (
            "warning",
            repeated,
            "id",
            "stood on more than one row. Each is taken as one life, whose days and death count once, with the sum of "
            "its amounts.",
        ),
    ]
    return [
        Note(level, "study", f"{counted(int(rows.sum()), noun).capitalize()} {text}")
        for level, rows, noun, text in counts
        if rows.any()
    ]


def _tabulated(
    lives: ListedLives, rows: Ints, starts: Floats, ends: Floats, dies: Mask
) -> tuple[Ints, Ints, Floats, Floats, Floats | None, Floats | None]:
    """Return the ages, the years, and the deaths, exposures, squares and death counts of `Exposed`, for some rows.

    Each row is exposed from its day in `starts` to the day before that in `ends`.
    """
    amounts = np.ones(len(rows)) if lives.amounts is None else lives.amounts[rows]
    start, end, died = starts[rows].astype(np.int64), ends[rows].astype(np.int64), dies[rows]
    if lives.people is not None:
        places, start, end, amounts, died = _stretches(lives.people[rows], start, end, amounts, died)
        rows, amounts = rows[places], np.ones(len(places)) if lives.amounts is None else amounts
    grid = _Lexis(lives.sexes[rows], lives.born[rows].astype(np.int64), start, end)
    exposures = grid.exposure(np.ones(len(rows)))
    exposed_ages = np.flatnonzero(exposures.any(axis=(0, 2)))
    kept, ages = slice(exposed_ages[0], exposed_ages[-1] + 1), np.arange(exposed_ages[0], exposed_ages[-1] + 1)
    counts = grid.deaths(died, np.ones(len(rows)))[:, kept]
    if lives.amounts is None:
        return ages, grid.years, counts, exposures[:, kept], None, None
    # Sums of amounts cancel only to rounding, so the days say which cells are empty.
    by_amounts, squares = ((grid.exposure(amounts**power).clip(0) * (exposures > 0))[:, kept] for power in (1, 2))
    return ages, grid.years, grid.deaths(died, amounts)[:, kept], by_amounts, squares, counts


def _stretches(
    people: Ints, start: Ints, end: Ints, amounts: Floats, dies: Mask
) -> tuple[Ints, Ints, Ints, Floats, Mask]:
    """Return each life's rows as stretches of days that do not overlap.

    Each stretch has one of the life's rows, its first day, the day after its last, the sum of the amounts in force, and
    whether it ends in death.
    """
    # Every row is two events: its start, with the sign 1, and its end, with -1. They are sorted by life and day.
    rows, days, signs = np.tile(np.arange(len(people)), 2), np.r_[start, end], np.repeat([1, -1], len(people))
    order = np.lexsort((days, people[rows]))
    rows, days, signs = rows[order], days[order], signs[order]
    # A stretch runs from one event to the next, if it has any days and some row of the life is in force.
    covered = np.flatnonzero((np.cumsum(signs)[:-1] > 0) & (np.diff(days) > 0))
    last_day = np.zeros(people.max() + 1, dtype=np.int64)
    last_day[people[dies]] = end[dies]
    amounts_in_force = np.cumsum(signs * amounts[rows])[covered].clip(0)
    return (
        rows[covered],
        days[covered],
        days[covered + 1],
        amounts_in_force,
        days[covered + 1] == last_day[people[rows[covered]]],
    )


def _year_and_day(days: Ints) -> tuple[Ints, Ints]:
    """Return the calendar year of each ordinal day, and the days since that year began."""
    dates = (np.arange(days.min(), days.max() + 1) - _EPOCH).astype("datetime64[D]")
    years, positions = dates.astype("datetime64[Y]"), days - days.min()
    return (years.astype(np.int64) + 1970)[positions], (dates - years).astype(np.int64)[positions]


def _is_leap(years: Ints) -> Mask:
    return np.asarray((years % 4 == 0) & ((years % 100 != 0) | (years % 400 == 0)))


class _Lexis:
    """Sums of days and deaths by age and year, in a time that does not depend on how long each life is followed.

    The days up to a date are whole calendar years and a part of one. A life's exposure is those to its end less those
    to its start. Each year is cut at the birthday, and summed by year of birth.
    """

    def __init__(self, sexes: Ints, born: Ints, start: Ints, end: Ints) -> None:
        # A cohort is a year of birth, and `day` counts from 0 on 1 January.
        cohorts, day = _year_and_day(born)
        # The days before each life's birthday, in a common year and in a leap year.
        common = day - (_is_leap(cohorts) & (day > _LEAP_DAY))
        self._birthdays = common, common + np.where(_is_leap(cohorts), day > _LEAP_DAY, day >= _LEAP_DAY)
        (first, opening), (last, closing) = _year_and_day(start), _year_and_day(end - 1)
        self.years, self._cohorts = np.arange(first.min(), last.max() + 1), np.arange(cohorts.min(), cohorts.max() + 1)
        self._leap, self._shape = _is_leap(self.years), (len(SEXES), len(self._cohorts), len(self.years))
        # Where each life's row of years starts, in the flattened array by (sex, year of birth, year).
        line = (sexes * len(self._cohorts) + cohorts - cohorts.min()) * len(self.years)
        # For the starts and then the ends: each one's cell, and that year's days so far before and after the birthday.
        self._ends = []
        for year, days in ((first - self.years[0], opening), (last - self.years[0], closing + 1)):
            # `_birthdays` is (common, leap), so reversed it gives the leap year's days first.
            before = np.minimum(days, np.where(self._leap[year], *self._birthdays[::-1]))
            self._ends.append((line + year, before, days - before))

    def _sum(self, cells: Ints, weights: Floats) -> Floats:
        """Return the weights added up by (sex, year of birth, year). `cells` are positions in that array, flattened."""
        return np.bincount(cells, weights, int(np.prod(self._shape))).reshape(self._shape).astype(float)

    def exposure(self, weights: Floats) -> Floats:
        """Return the weighted years of exposure by (sex, age, year)."""
        (start_cells, *days_to_start), (end_cells, *days_to_end) = self._ends
        # Whole years, from the year of each start to the year before its end: the lives, and their days before the
        # birthday if the year is a common one, or a leap year.
        count, common, leap = (
            np.cumsum(self._sum(start_cells, values) - self._sum(end_cells, values), axis=2)
            for values in (weights, *(weights * days for days in self._birthdays))
        )
        # Parts of years, before and after the birthday: add the days up to each end, and take off those to each start.
        younger, older = (
            self._sum(end_cells, weights * to_end) - self._sum(start_cells, weights * to_start)
            for to_start, to_end in zip(days_to_start, days_to_end, strict=True)
        )
        before_birthday, length = np.where(self._leap, leap, common), 365 + self._leap
        return self._by_age(younger + before_birthday, older + count * length - before_birthday) / length

    def deaths(self, dies: Mask, weights: Floats) -> Floats:
        """Return the weighted deaths by (sex, age, year)."""
        # `_ends[1]` is for each life's last day. A death counts as before the birthday (n = 0), or on or after it.
        cells, _, since_birthday = (values[dies] for values in self._ends[1])
        return self._by_age(*(self._sum(cells, weights[dies] * ((since_birthday > 0) == n)) for n in (0, 1)))

    def _by_age(self, younger: Floats, older: Floats) -> Floats:
        """Return sums by (sex, age, year), from those by (sex, year of birth, year) before and after the birthday."""
        by_age = np.zeros((len(SEXES), OLDEST_AGE + 1, len(self.years)))
        for lag, values in ((1, younger), (0, older)):
            ages = self.years - self._cohorts[:, None] - lag
            cohort, year = np.nonzero((ages >= 0) & (ages <= OLDEST_AGE))
            by_age[:, ages[cohort, year], year] += values[:, cohort, year]
        return by_age


def _years_without_deaths(exposed: Exposed, death_count: int) -> str | None:
    """Return a message if the first or last years have exposure but none of the deaths that they should have.

    Entries often go back long before deaths were recorded, and exits may be planned ones.
    """
    # Each year's exposure, weighted by a rough slope of mortality by age, and so in proportion to its expected deaths.
    risk = np.exp(0.09 * exposed.ages) @ exposed.exposures.sum(axis=0)
    has_deaths = exposed.deaths.sum(axis=(0, 1)) > 0
    # The years from the first that has a death to the last that has one.
    covered = np.logical_or.accumulate(has_deaths) & np.logical_or.accumulate(has_deaths[::-1])[::-1]
    if not covered.any() or death_count * risk[~covered].sum() < _FEWEST_MISSED_DEATHS * risk[covered].sum():
        return None
    first, last = exposed.years[covered][[0, -1]]
    return (
        f"lives are exposed in the {labelled('year', exposed.years[~covered])}, yet none of them dies then. Give the "
        f"period for which deaths are recorded, as in study_period={first}-{last}."
    )
