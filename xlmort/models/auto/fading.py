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
        """How many years' worth of the recent improvements have taken effect, for 0, 1, 2... years ahead."""
        return np.cumsum(remaining(np.arange(years + 1), self.convergence)) - 1


@dataclass(frozen=True, eq=False)
class TrendFade:
    """The fall in log m is `of_long_term`, plus the recent improvement times `years_of_trend`."""

    of_long_term: Floats  # by (age, year)
    years_of_trend: Floats  # by year


@lru_cache(maxsize=16)
def of_trend(ages: range, years: int, long_term: LongTerm) -> TrendFade:
    """From the jump-off to that many years on."""
    years_of_trend = long_term.years_of_trend(years)
    years_at_final_rate = np.arange(years + 1) - years_of_trend
    final_rates = prior.improvements(np.array(ages), long_term.rate)
    return TrendFade(np.outer(final_rates, years_at_final_rate), years_of_trend)


@dataclass(frozen=True, eq=False)
class CohortFade:
    """Both are by (age, year). A cohort that is not yet in the data has a share of the youngest one's effect."""

    sources: Ints  # the fitted cohort whose effect the cell has, counted back from the youngest, which is -1
    shares: Floats  # of that effect


@lru_cache(maxsize=16)
def of_cohorts(ages: range, years: int, youngest_fitted_age: int, unseen_cohorts: int) -> CohortFade:
    """From the jump-off to that many years on."""
    ahead, by_age = np.arange(years + 1), np.array(ages)[:, None]
    born_after_youngest = ahead + youngest_fitted_age - by_age
    by_cohort = remaining(born_after_youngest, unseen_cohorts)
    shares = np.interp(by_age, COHORT_AGES, [0, 1]) * by_cohort * remaining(ahead, COHORT_FADE)
    return CohortFade(np.minimum(born_after_youngest, 0) - 1, shares)
