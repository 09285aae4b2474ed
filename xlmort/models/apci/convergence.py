"""How the two parts of the last year's improvements, which are falls in log m, move to their long-term values.

    age-period part = long-term rate + (initial value - long-term rate) * remaining(years ahead, period)
    cohort part = the cohort's initial value * remaining(years ahead, period)

`remaining` falls smoothly from 1 to 0 over the convergence period, which depends on age.
"""

from dataclasses import dataclass

import numpy as np

from xlmort.arrays import Floats, Ints
from xlmort.models.options import TrendOptions
from xlmort.numerics.smoothness import remaining

USUAL_RATE = 0.015
TAPER = (85, 110)  # the ages between which the long-term rate and the initial addition fall to 0
_AGE_PERIOD_YEARS = ([50, 60, 80, 95], [10, 20, 20, 5])  # ages in the last year, and the years to converge
_COHORT_YEARS = ([20, 50, 60, 95, 105, 110], [10, 40, 40, 5, 5, 0])


@dataclass(frozen=True, eq=False)
class Convergence:
    """The last year's improvements by age, and the options that carry them into the future."""

    ages: Ints  # that were fitted
    age_period: Floats  # the last year's improvements, at those ages
    cohort: Floats
    options: TrendOptions

    @property
    def rate(self) -> float:
        """Return the long-term rate of improvement."""
        return USUAL_RATE if self.options.long_term_rate is None else self.options.long_term_rate

    def periods(self, ages: Ints) -> tuple[Floats, Floats]:
        """Return the years that the age-period part and the cohort part take to converge, by age in the last year."""
        scale = self.options.convergence_scale
        return scale * np.interp(ages, *_AGE_PERIOD_YEARS), scale * np.interp(ages, *_COHORT_YEARS)

    def parts(self, ages: Ints, years: int) -> tuple[Floats, Floats]:
        """Return the age-period and the cohort improvements by (age, year), for that many years after the last."""
        ahead = np.arange(1, years + 1)
        taper = np.interp(ages, TAPER, [1, 0])[:, None]
        initial = self._at(ages, self.age_period)[:, None] + self.options.initial_addition * taper
        long_term = self.rate * taper
        age_period = long_term + (initial - long_term) * remaining(ahead, self.periods(ages)[0][:, None])

        age_in_last_year = ages[:, None] - ahead
        cohort = self._at(age_in_last_year, self.cohort) * remaining(ahead, self.periods(age_in_last_year)[1])
        return age_period, cohort

    def falls(self, ages: Ints, years: int) -> Floats:
        """Return the total fall in log m since the last year of the data, by (age, later year)."""
        return np.asarray(np.cumsum(np.add(*self.parts(ages, years)), axis=1))

    def _at(self, ages: Ints, values: Floats) -> Floats:
        """Return values of the fitted ages at any ages: 0 below the data, and running down to 0 above them."""
        return np.asarray(np.interp(ages, [*self.ages, max(self.ages[-1] + 1, TAPER[1])], [*values, 0], left=0))
