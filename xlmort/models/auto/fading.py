"""How a surface's recent trend and its cohort effects fade in the future.

None of it depends on the deaths, so it is remembered for all the members and their refits.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from xlmort.arrays import Floats, Ints
from xlmort.models.auto import prior
from xlmort.models.auto.frame import COHORT_AGES
from xlmort.numerics.smoothness import remaining

COHORT_FADE = 60  # years, over which the cohort effects run out


@dataclass(frozen=True)
class LongTerm:
    """The improvement that each age moves to, and the years that it takes."""

    rate: float
    convergence: int

    def years_of_trend(self, years: int) -> Floats:
        """Return how many years' worth of the recent improvements have taken effect, for 0, 1, 2... years ahead."""
        return np.cumsum(remaining(np.arange(years + 1), self.convergence)) - 1


@dataclass(frozen=True, eq=False)
class TrendFade:
    """The fall in log m is `of_long_term`, plus the recent improvement times `years_of_trend`."""

    of_long_term: Floats  # by (age, year)
    years_of_trend: Floats  # by year


@lru_cache(maxsize=16)
def of_trend(ages: range, years: int, long_term: LongTerm) -> TrendFade:
    """Return how the recent trend gives way to the long-term rate, from the jump-off to that many years on."""
    years_of_trend = long_term.years_of_trend(years)
    years_at_final_rate = np.arange(years + 1) - years_of_trend
    final_rates = prior.improvements(np.array(ages), long_term.rate)
    return TrendFade(np.outer(final_rates, years_at_final_rate), years_of_trend)


@dataclass(frozen=True, eq=False)
class CohortFade:
    """Which cohort's effect each future cell has, and how much of it. Both arrays are by (age, year).

    A cohort that is not yet in the data has a share of the youngest one's effect.
    """

    before_youngest: Ints  # the cell has the effect of the cohort born that many years before the youngest fitted one
    shares: Floats  # of that effect


@lru_cache(maxsize=16)
def of_cohorts(ages: range, years: int, youngest_fitted_age: int, unseen_cohorts: int) -> CohortFade:
    """Return how the cohort effects fade, from the jump-off to that many years on."""
    age, ahead = np.array(ages)[:, None], np.arange(years + 1)
    years_born_after_youngest = youngest_fitted_age - (age - ahead)  # negative for an older cohort
    share_by_age = np.interp(age, COHORT_AGES, [0, 1])
    share_by_cohort = remaining(years_born_after_youngest, unseen_cohorts)
    share_by_year = remaining(ahead, COHORT_FADE)
    before_youngest = np.maximum(-years_born_after_youngest, 0)
    return CohortFade(before_youngest, share_by_age * share_by_cohort * share_by_year)
