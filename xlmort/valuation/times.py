"""Times in years from the valuation, which repeat every year."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from xlmort.arrays import Floats, Ints

SLACK = 1e-9  # of a year, so that a term of 7/12 holds 7 monthly payments
ALREADY = -np.inf  # stands for a past time at which a life is known to have been alive


@dataclass(frozen=True, eq=False)
class Times:
    """Some times for each contract, and the same times one, two and more years later.

    Whatever is known at each of these times is an array by (contract, time of the year, year).
    """

    first: Floats  # by (contract, time of the year)
    years: int = 1
    start_in_first_year: bool = False  # all of `first` lie from 0 to 1, which allows some short cuts

    @classmethod
    def once(cls, times: Floats) -> "Times":
        """Return one time for each contract."""
        return cls(times[:, None])

    @cached_property
    def every(self) -> Floats:
        """Return all the times, by (contract, time of the year, year)."""
        return self.first[:, :, None] + np.arange(self.years)

    @cached_property
    def distinct_first(self) -> tuple[Floats, Ints]:
        """Return the different values of `first`, and the position of each element among them."""
        values, positions = np.unique(self.first.round(12), return_inverse=True)
        return values, positions.reshape(self.first.shape)

    def for_years(self, years: int) -> "Times":
        """Return the same times for another number of years."""
        return self if years == self.years else Times(self.first, years, self.start_in_first_year)
