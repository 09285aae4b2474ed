"""When contracts' regular payments fall. Times are in years from the valuation.

SLACK is a tiny time that keeps rounding errors from moving a payment across a boundary, such as the end of a term.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from xlmort.arrays import Floats, Ints, Mask
from xlmort.valuation.calendar import time_of
from xlmort.valuation.columns import Columns, has_any
from xlmort.valuation.times import SLACK


@dataclass(frozen=True, eq=False)
class Schedules(Columns):
    """The periods of payment of each contract. They count from its start, whatever the day of the valuation."""

    start: Floats  # of the first period; below 0 if that is past
    start_month: Ints  # as `calendar.month_of` numbers it
    start_day: Ints  # of that month; or 0 where there is no start date, so that the periods are equally long
    frequency: Ints
    in_arrears: Mask
    term: Floats  # in years from the start; infinite for life
    guarantee: Floats  # in years from the start
    increase_time: Floats  # of any one increase, where they fall in a given month; NaN for the anniversaries
    is_leap_year: bool  # the year of the valuation

    @property
    def is_dated(self) -> Mask:
        """Return whether each contract has a start date."""
        return np.asarray(self.start_day > 0)

    @cached_property
    def has_term(self) -> bool:
        """Return whether any of the contracts is for less than life."""
        return has_any(self.term != np.inf)

    @cached_property
    def payment_count(self) -> Floats:
        """Return the number of payments from the start to the end of the term."""
        return self._payments_within(self.term)

    @cached_property
    def guaranteed_count(self) -> Floats:
        """Return the number of payments from the start to the end of the guarantee."""
        return self._payments_within(self.guarantee)

    @property
    def is_certain(self) -> Mask:
        """Return whether every payment is guaranteed, and they start within a year, so that no life matters."""
        return np.asarray((self.guaranteed_count >= self.payment_count) & (self.start <= 1))

    def _payments_within(self, years: Floats) -> Floats:
        """Return the number of payments in so many years.

        A part of a period has one in advance, and none in arrears.
        """
        periods = years * self.frequency
        return np.where(self.in_arrears, np.floor(periods + SLACK), np.ceil(periods - SLACK))

    def time_after(self, periods: Ints) -> Floats:
        """Return the times at which so many periods from the start are over. Both are by (contract, any)."""
        frequency = self.frequency[:, None]
        years = periods / frequency
        if has_any(self.start_day):
            rows = np.flatnonzero(self.is_dated & (12 % self.frequency == 0))  # those paid on a day of the month
            first_month, day = self.start_month[rows, None], self.start_day[rows, None]
            months = first_month + periods[rows] * (12 // frequency[rows])
            years[rows] = time_of(months, day, self.is_leap_year) - time_of(first_month, day, self.is_leap_year)
        return np.asarray(self.start[:, None] + years)

    def periods_to_next_payment(self) -> Ints:
        """Return the number of periods from the start to the next day of payment, which is negative before the start.

        A payment that is due on the day of the valuation is still to come in advance, and is past in arrears.
        """
        if not has_any(self.start):
            return self.in_arrears.astype(np.int64)
        # Calendar months differ in length, so the count from the frequency may be one out. Start one period short, and
        # add one for each of the next three days of payment that is already past.
        too_few = np.floor(-self.start * self.frequency).astype(np.int64) - 1
        candidates = self.time_after(too_few[:, None] + np.arange(3))
        is_past = candidates < np.where(self.in_arrears, SLACK, -SLACK)[:, None]
        return np.asarray(too_few + is_past.sum(axis=1))

    @cached_property
    def next_increase(self) -> Floats:
        """Return the time of the first increase after both the start and the valuation."""
        any_increase = np.where(np.isnan(self.increase_time), self.start, self.increase_time)
        later_of_both = np.maximum(self.start, 0)
        return np.asarray(any_increase + np.floor(later_of_both - any_increase + SLACK) + 1)
