"""How the two parts of the last year's improvements, which are falls in log m, move to their long-term values."""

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
    ages: Ints  # that were fitted
    age_period: Floats  # the last year's improvements, at those ages
    cohort: Floats
    options: TrendOptions

    @property
    def rate(self) -> float:
        return USUAL_RATE if self.options.long_term_rate is None else self.options.long_term_rate

    def periods(self, ages: Ints) -> tuple[Floats, Floats]:
        """The convergence periods of the age-period part and the cohort part, by age in the last year."""
        first, second = (np.interp(ages, *each) for each in (_AGE_PERIOD_YEARS, _COHORT_YEARS))
        return self.options.convergence_scale * first, self.options.convergence_scale * second

    def parts(self, ages: Ints, years: int) -> tuple[Floats, Floats]:
        """The two parts of the improvements by (age, year), for that many years after the last."""
        ahead, taper = np.arange(1, years + 1), np.interp(ages, TAPER, [1, 0])[:, None]
        initial = self._at(ages, self.age_period)[:, None] + self.options.initial_addition * taper
        age_period = self.rate * taper + (initial - self.rate * taper) * remaining(
            ahead, self.periods(ages)[0][:, None]
        )
        then = ages[:, None] - ahead
        return age_period, self._at(then, self.cohort) * remaining(ahead, self.periods(then)[1])

    def falls(self, ages: Ints, years: int) -> Floats:
        return np.asarray(np.cumsum(np.add(*self.parts(ages, years)), axis=1))

    def _at(self, ages: Ints, values: Floats) -> Floats:
        """Cohorts younger than the data have none, and above the data they run down to 0 at the end of the taper."""
        return np.asarray(np.interp(ages, [*self.ages, max(self.ages[-1] + 1, TAPER[1])], [*values, 0], left=0))
