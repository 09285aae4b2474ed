"""Many lives' chances of being alive. Each cohort's rates are looked up in its table only once.

A life aged n + f has its birthdays part of the way through the table's years. So its survivors mix two diagonals of the
table: l = (1 - f) x l(those aged n now) + f x l(those who were aged n a year ago). Deaths are uniform within each year
of age, so l is linear between birthdays, and the chance of being alive at a time t is l(f + t) / l(f).
"""

from dataclasses import dataclass
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from xlmort.arrays import Floats, Ints, Mask
from xlmort.messages import InputError
from xlmort.tables.rates import RateTable
from xlmort.valuation.benefits import Condition
from xlmort.valuation.columns import distinct_rows, has_any
from xlmort.valuation.contracts import SELECTION_NOT_GIVEN, ULTIMATE, Book, Lives
from xlmort.valuation.survival import NOBODY, BasisOptions, adjusted_rates, diagonal
from xlmort.valuation.times import ALREADY, SLACK, Times

_MOST_COHORTS_KEPT = 5_000  # for each table, of about 2 kB each


@dataclass(frozen=True)
class MortalityStress:
    factor: float = 1.0  # on every rate
    improvement: float = 0.0  # faster, each year


UNSTRESSED = MortalityStress()


class Cohort(NamedTuple):
    """The lives who meet the same rates of a table, before any percentage or extra improvement."""

    table: int
    age: int  # whole
    age_rating: int
    is_period: bool
    since_selection: int

    def basis(self, percentage: float = 1.0, extra_improvement: float = 0.0) -> BasisOptions:
        """Return the options that give this cohort's rates, with those adjustments."""
        return BasisOptions(
            basis="period" if self.is_period else "cohort",
            percentage=percentage,
            age_rating=self.age_rating,
            extra_improvement=extra_improvement,
            since_selection=_SELECTION_IN_WORDS.get(self.since_selection, self.since_selection),  # type: ignore[arg-type]
        )


_SELECTION_IN_WORDS = {SELECTION_NOT_GIVEN: None, ULTIMATE: "ultimate"}


class _Diagonals(NamedTuple):
    """A cohort's rates, on its own diagonal and on that of the cohort a year older."""

    q: Floats  # by (diagonal, year of age). It is 0 where the table has no more rates.
    lengths: tuple[int, int]  # the number of rates on each; -1 where the table has not even the first


_known_diagonals: WeakKeyDictionary[RateTable, dict[tuple[Cohort, float | None], _Diagonals]] = WeakKeyDictionary()


def _diagonals(book: Book, cohort: Cohort) -> _Diagonals:
    """Return a cohort's rates in the book's year, looking them up only if they are not already remembered."""
    table = book.tables[cohort.table]
    known = _known_diagonals.setdefault(table, {})
    if (cohort, book.year) not in known:
        if len(known) >= _MOST_COHORTS_KEPT:
            known.clear()
        known[cohort, book.year] = _look_up(table, cohort, book.year)
    return known[cohort, book.year]


def _look_up(table: RateTable, cohort: Cohort, year: float | None) -> _Diagonals:
    try:
        own_rates, older_rates = (
            diagonal(table, cohort.age, year, cohort.basis(), horizon=0, lag=lag).q for lag in (0, 1)
        )
    except InputError:  # `FollowedLives.faults` gives the reason
        return _Diagonals(np.zeros((2, 1)), (-1, -1))
    q = np.zeros((2, max(len(own_rates), len(older_rates))))
    q[0, : len(own_rates)], q[1, : len(older_rates)] = own_rates, older_rates
    return _Diagonals(q, (len(own_rates), len(older_rates)))


class FollowedLives:
    """Some lives, each with the rates that it meets."""

    def __init__(self, lives: Lives, book: Book) -> None:
        self.lives, self._book = lives, book
        whole_ages = lives.ages.astype(np.int64)
        self.fractions: Floats = lives.ages - whole_ages
        facts = [lives.tables, whole_ages, lives.age_rating, lives.is_period, lives.since_selection]
        examples, self.cohort_of_life = distinct_rows(facts)
        self.cohorts = list(map(Cohort._make, zip(*[column[examples].tolist() for column in facts], strict=True)))
        diagonals = [_diagonals(book, cohort) for cohort in self.cohorts]
        self._lengths = np.array([rates.lengths for rates in diagonals])
        self.most_years = max(rates.q.shape[1] for rates in diagonals)
        # By (cohort, diagonal, year of age). Diagonal 0 is the cohort's own, and 1 is that of the cohort a year older.
        self._q = np.zeros((len(diagonals), 2, self.most_years))
        for cohort_q, rates in zip(self._q, diagonals, strict=True):
            cohort_q[:, : rates.q.shape[1]] = rates.q
        # Lives of one cohort with the same adjustments are of one kind, and have the same survivors.
        self._examples, self._kind_of_life = distinct_rows(
            [self.cohort_of_life, lives.percentage, lives.extra_improvement]
        )
        self._weights: dict[Times, Floats] = {}

    def survivors_of_kinds(self, stress: MortalityStress) -> Floats:
        """Return the survivors out of 1 at the whole age, by (kind of life, diagonal, years later)."""
        examples = self._examples
        percentage = self.lives.percentage[examples] * stress.factor
        improvement = self.lives.extra_improvement[examples] + stress.improvement
        factors = percentage[:, None, None]
        if has_any(improvement):
            # The older cohort's diagonal meets each age a year sooner. The period basis has no later years.
            years_later = np.maximum(np.arange(self.most_years) - np.arange(2)[:, None], 0)
            yearly_factor = np.where(self.lives.is_period[examples], 1, 1 - improvement)
            distinct_factors, positions = np.unique(yearly_factor, return_inverse=True)
            factors = factors * (distinct_factors[:, None, None] ** years_later)[positions]
        q = adjusted_rates(self._q.take(self.cohort_of_life[examples], axis=0), factors)
        survivors = np.ones((len(examples), 2, self.most_years + 1))
        (1 - q).cumprod(axis=2, out=survivors[:, :, 1:])
        return survivors

    def survival(self, stress: MortalityStress = UNSTRESSED) -> "Survival":
        """Return the lives' chances of being alive, under that stress."""
        of_kinds = self.survivors_of_kinds(stress)
        survivors = of_kinds[:, 0].take(self._kind_of_life, axis=0)
        if has_any(self.fractions):
            towards_older = (of_kinds[:, 1] - of_kinds[:, 0]).take(self._kind_of_life, axis=0)
            towards_older *= self.fractions[:, None]
            survivors += towards_older
            # Scale the survivors to 1 at the exact age. Column 1 has the survivors at the next birthday.
            at_exact_age = 1 - self.fractions * (1 - survivors[:, 1])
            survivors /= at_exact_age[:, None]
        # A life may outlive its table if more than a negligible share (NOBODY) is alive after the last rate.
        may_outlive_table = of_kinds[:, :, -1] > NOBODY
        return Survival(self, survivors, may_outlive_table[self._kind_of_life])

    def weights_of_birthdays(self, times: Times) -> Floats:
        """Return the weights of three birthdays' survivors in the chance of reaching each time of the first year.

        They are by (life, time of the year, birthday), and the first of the birthdays is the one before the valuation.
        A life aged 65.5 is 66.25 after 0.75 years, so l at 65, 66 and 67 have the weights 0, 0.75 and 0.25.
        """
        if times not in self._weights:
            since_birthday = self.fractions[:, None] + times.first
            weights = self._weights[times] = np.empty((*since_birthday.shape, 3))
            weights[:, :, 0] = np.maximum(1 - since_birthday, 0)
            weights[:, :, 1] = 1 - abs(since_birthday - 1)
            weights[:, :, 2] = np.maximum(since_birthday - 1, 0)
        return self._weights[times]

    def lacking_rates(self, survival: "Survival", horizons: Floats) -> Mask:
        """Return whether each of a life's two diagonals lacks a rate that is needed before its horizon."""
        years_needed = self.fractions + horizons - SLACK
        lacking: Mask = survival.may_outlive_table & (years_needed[:, None] > self._lengths[self.cohort_of_life])
        lacking[:, 1] &= self.fractions > 0  # a life of a whole age does not use the older diagonal
        return lacking

    def faults(self, survival: "Survival", horizons: Floats) -> dict[int, str]:
        """Return an error message for each life whose table lacks a rate that it needs, keyed by its position."""
        lacking, faults = self.lacking_rates(survival, horizons), {}
        messages: dict[tuple[Cohort, int], str] = {}
        for life in np.flatnonzero(lacking.any(axis=1)).tolist():
            cohort, lag = self.cohorts[self.cohort_of_life[life]], int(not lacking[life, 0])
            if (cohort, lag) not in messages:
                messages[cohort, lag] = self._fault(life, cohort, lag)
            faults[life] = messages[cohort, lag]
        return faults

    def _fault(self, life: int, cohort: Cohort, lag: int) -> str:
        """Return the error that a look-up of the rates gives. `lag` is 1 if only the older diagonal lacks one."""
        basis = cohort.basis(self.lives.percentage[life], self.lives.extra_improvement[life])
        try:
            # The rates are not wanted. With no limit on the horizon, `diagonal` raises the error that explains the gap.
            for own_or_older in (lag, 1 - lag):
                diagonal(self._book.tables[cohort.table], cohort.age, self._book.year, basis, np.inf, own_or_older)
        except InputError as error:
            return str(error)
        raise AssertionError("a life lacks a rate that its table has")


class Survival:
    """Some lives' chances of being alive, given that they are alive at the valuation."""

    is_on_one_table = True  # so `survivors` gives every chance

    def __init__(self, lives: FollowedLives, survivors: Floats, may_outlive_table: Mask) -> None:
        self.lives = lives
        self.survivors = survivors  # by (life, years from its last birthday), scaled to 1 at the exact age
        self.may_outlive_table = may_outlive_table  # by (life, diagonal)
        self._alive: dict[Times, Floats] = {}
        self._birthdays: dict[int, Floats] = {}

    def chance_of(self, condition: Condition) -> Floats:
        """Return the chance that a condition on these lives holds, for each payment."""
        if condition.dead_by is None:
            assert condition.alive_at is not None
            return self.alive(condition.alive_at)
        alive_before = 1 if condition.alive_at is None else self.alive(condition.alive_at)
        return alive_before - self.alive(condition.dead_by)

    def alive(self, times: Times) -> Floats:
        """Return the chance of being alive at each of the times."""
        if times not in self._alive:
            self._alive[times] = self._alive_each_year(times) if times.start_in_first_year else self.at(times.every)
        return self._alive[times]

    def at(self, times: Floats) -> Floats:
        """Return the chance of being alive at any times, whose first axis is the life."""
        by_life = (-1, *[1] * (times.ndim - 1))
        last_birthday = self.survivors.shape[1] - 1
        since_birthday = np.minimum(self.lives.fractions.reshape(by_life) + np.maximum(times, 0), last_birthday)
        before: Ints = np.minimum(since_birthday.astype(np.int64), last_birthday - 1)
        rows, part_of_year = np.arange(len(times)).reshape(by_life), since_birthday - before
        at_birthday, at_next_birthday = self.survivors[rows, before], self.survivors[rows, before + 1]
        return np.asarray((1 - part_of_year) * at_birthday + part_of_year * at_next_birthday)

    def _alive_each_year(self, times: Times) -> Floats:
        """Return what `at` would for times that repeat each year, but as one product of matrices, which is quicker."""
        return self.lives.weights_of_birthdays(times) @ self._at_birthdays(times.years)

    def chance_at_birthdays(self, condition: Condition) -> Floats:
        """Return the chance that a condition with one time would hold on each birthday, by (life, birthday, year)."""
        if condition.alive_at:
            return self._at_birthdays(condition.alive_at.years)
        assert condition.dead_by
        return 1 - self._at_birthdays(condition.dead_by.years)

    def _at_birthdays(self, years: int) -> Floats:
        """Return the survivors at the birthday before each year and at the two after it, by (life, birthday, year)."""
        if years not in self._birthdays:
            survivors = self.survivors.take(np.arange(years + 2), axis=1, mode="clip")
            in_a_row = np.concatenate([survivors[:, :-2], survivors[:, 1:-1], survivors[:, 2:]], axis=1)
            self._birthdays[years] = in_a_row.reshape(-1, 3, years)
        return self._birthdays[years]


class DeferredSurvival(Survival):
    """The chances of members who have one table until their pensions start, and another from then on."""

    is_on_one_table = False

    def __init__(self, in_deferment: Survival, in_payment: Survival, start: Floats) -> None:
        super().__init__(in_payment.lives, in_payment.survivors, in_payment.may_outlive_table)
        self._in_deferment, self._in_payment, self._start = in_deferment, in_payment, start
        reaches_start = in_payment.at(start)
        # From the pension's start, the chance of being alive is the chance on the table in payment, times this factor.
        self._factor = in_deferment.at(start) / np.where(reaches_start > 0, reaches_start, np.inf)

    def at(self, times: Floats) -> Floats:
        by_life = (-1, *[1] * (times.ndim - 1))
        from_start = self._factor.reshape(by_life) * self._in_payment.at(times)
        return np.where(times <= self._start.reshape(by_life), self._in_deferment.at(times), from_start)

    def _alive_each_year(self, times: Times) -> Floats:
        chances = self._factor[:, None, None] * self._in_payment.alive(times)
        early = times.for_years(min(int(self._start.max()) + 1, times.years))
        is_deferred = early.every <= self._start[:, None, None]
        np.copyto(chances[:, :, : early.years], self._in_deferment.alive(early), where=is_deferred)
        return chances


class AliveLater(Survival):
    """The chances of lives who are known to be alive at a later time."""

    def __init__(self, survival: Survival, later: Floats) -> None:
        super().__init__(survival.lives, survival.survivors, survival.may_outlive_table)
        self._from_today, self._later = survival, later[:, None, None]

    def alive(self, times: Times) -> Floats:
        return self._from_today.at(np.maximum(times.every, self._later)) / self._from_today.at(self._later)


class AlreadyDead(Survival):
    """The chances of lives who have died just before the valuation. They were alive when their pensions started."""

    def __init__(self, survival: Survival) -> None:
        super().__init__(survival.lives, survival.survivors, survival.may_outlive_table)

    def alive(self, times: Times) -> Floats:
        # ALREADY stands for the past start of a pension, which is the condition of its guaranteed payments.
        return np.where(times.every == ALREADY, 1.0, 0.0)
