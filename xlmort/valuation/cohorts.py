"""Many lives' chances of being alive, as `survival.follow` gives them for one. Each cohort is worked out once."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from xlmort.arrays import Floats, Ints
from xlmort.messages import InputError
from xlmort.tables.rates import RateTable
from xlmort.valuation.contracts import Lives
from xlmort.valuation.increases import SLACK
from xlmort.valuation.survival import NOBODY, BasisOptions, diagonal

AGES = 256  # more than any life has
_MOST_KEPT = 100_000  # cohorts, of about 1 kB each

Key = tuple[int, BasisOptions, int]  # a place among the tables, the adjustments, and a whole age


@dataclass(frozen=True)
class MortalityStress:
    factor: float = 1.0
    improvement: float = 0.0

    def on(self, basis: BasisOptions) -> BasisOptions:
        faster = basis.extra_improvement + self.improvement
        return replace(basis, percentage=basis.percentage * self.factor, extra_improvement=faster)


UNSTRESSED = MortalityStress()


@dataclass(frozen=True, eq=False)
class Cohort:
    """The two diagonals of a table between which the lives of a whole age lie."""

    survivors: Floats  # by (diagonal, years from the whole age). The shorter keeps its last value.
    reach: tuple[float, ...]  # of each: the years for which the table has rates, which is infinite if nobody is left


class Cohorts:
    def __init__(self, tables: Sequence[RateTable], year: float) -> None:
        self._tables, self._year = tables, year
        self.get = lru_cache(_MOST_KEPT)(self._followed)
        self.fault = lru_cache(_MOST_KEPT)(self._fault)

    def _followed(self, key: Key, stress: MortalityStress) -> Cohort:
        table, basis, age = key
        try:
            lines = [diagonal(self._tables[table], age, self._year, stress.on(basis), 0, n).survivors for n in (0, 1)]
        except InputError:
            return Cohort(np.ones((2, 2)), (-1, -1))
        reach = tuple(math.inf if line[-1] <= NOBODY else len(line) - 1 for line in lines)
        years = np.arange(max(map(len, lines)))
        return Cohort(np.array([line.take(years, mode="clip") for line in lines]), reach)

    def _fault(self, key: Key, lag: int, horizon: float) -> str:
        """Why the table does not reach that far."""
        table, basis, age = key
        try:
            diagonal(self._tables[table], age, self._year, basis, horizon, lag)
        except InputError as error:
            return str(error)
        raise AssertionError


class Followed:
    """Some lives, each with its cohort."""

    def __init__(self, lives: Lives, cohorts: Cohorts, times: Floats) -> None:
        """`times` are by (life, any). They lie in the first year, and come again in each later one."""
        whole = lives.ages.astype(np.int64)
        codes = (lives.bases * (lives.tables.max() + 1) + lives.tables) * AGES + whole
        _, examples, self.places = np.unique(codes, return_index=True, return_inverse=True)
        self.keys: list[Key] = [
            (int(lives.tables[n]), lives.all_bases[lives.bases[n]], int(whole[n])) for n in examples.tolist()
        ]
        self.fractions = lives.ages - whole
        # Survivors are linear between birthdays, so each chance is a weighted sum of three birthdays' survivors.
        since_birthday = self.fractions[:, None] + times
        first, last = np.maximum(1 - since_birthday, 0), np.maximum(since_birthday - 1, 0)
        self._weights = np.stack([first, 1 - first - last, last], axis=2)
        self._cohorts = cohorts
        self._under: dict[MortalityStress, list[Cohort]] = {}

    def under(self, stress: MortalityStress) -> list[Cohort]:
        if stress not in self._under:
            self._under[stress] = [self._cohorts.get(key, stress) for key in self.keys]
        return self._under[stress]

    def most_years(self, stress: MortalityStress) -> int:
        return max(len(cohort.survivors[0]) for cohort in self.under(stress)) - 1

    def survivors(self, stress: MortalityStress, years: int) -> Floats:
        """By (life, years from its whole age), to 2 more than `years`. They are 1 at the exact age."""
        steps = np.arange(years + 2)
        both = np.array([cohort.survivors.take(steps, axis=1, mode="clip") for cohort in self.under(stress)])
        mixed = both[self.places, 0] + self.fractions[:, None] * (both[:, 1] - both[:, 0])[self.places]
        mixed /= (1 - self.fractions * (1 - mixed[:, 1]))[:, None]
        return np.asarray(mixed)

    def alive_each_year(self, survivors: Floats) -> Floats:
        """The chances by (life, time, year)."""
        years = survivors.shape[1] - 2
        return np.asarray(self._weights @ np.stack([survivors[:, n : n + years] for n in range(3)], axis=1))

    def alive_at(self, survivors: Floats, times: Floats) -> Floats:
        """Each life's chance of reaching its one time."""
        part, whole = np.modf(np.minimum(self.fractions + times, survivors.shape[1] - 1 - SLACK))
        rows, before = np.arange(len(times)), whole.astype(np.int64)
        return np.asarray((1 - part) * survivors[rows, before] + part * survivors[rows, before + 1])

    def beyond_reach(self, stress: MortalityStress, horizons: Floats) -> Ints:
        """For each life, the first diagonal that lacks a rate which it needs, or -1."""
        if all(min(cohort.reach) == math.inf for cohort in self.under(stress)):
            return np.full(len(horizons), -1)
        reach = np.array([cohort.reach for cohort in self.under(stress)])[self.places]
        needed = self.fractions + horizons - SLACK
        return np.select([needed > reach[:, 0], (needed > reach[:, 1]) & (self.fractions > 0)], [0, 1], -1)

    def faults(self, horizons: Floats) -> dict[int, str]:
        """Why, for each life that needs a rate which its table lacks."""
        lacking = self.beyond_reach(UNSTRESSED, horizons)
        years = np.ceil(self.fractions + horizons - SLACK)
        return {
            n: self._cohorts.fault(self.keys[self.places[n]], int(lacking[n]), float(years[n]))
            for n in np.flatnonzero(lacking >= 0).tolist()
        }
