"""How a surface's recent trend and its cohort effects fade in the future. None of it depends on the deaths."""

from dataclasses import dataclass

import numpy as np

from xlmort.arrays import Floats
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
