"""The payments that are still to come, for pensions that share a frequency.

They repeat each year, so they stand in arrays by (pension, payment of the year, year). The first year is the twelve
months from the valuation.
"""

from dataclasses import dataclass

import numpy as np

from xlmort.arrays import Floats, Ints, Mask
from xlmort.valuation.calendar import time_of
from xlmort.valuation.contracts import Contracts, Schedules
from xlmort.valuation.increases import SLACK


@dataclass(frozen=True, eq=False)
class FirstYear:
    """The days of payment in the first year, by (pension, payment of the year)."""

    times: Floats
    numbers: Ints  # a pension's first payment is 0. Days before it starts have numbers below that.

    def times_in(self, years: int) -> Floats:
        return self.times[:, :, None] + np.arange(years)

    def is_before(self, number: Floats, years: int) -> Mask:
        """Whether each payment comes before the one with that number."""
        frequency = self.times.shape[1]
        return np.asarray(np.arange(years) < ((number[:, None] - self.numbers) / frequency)[:, :, None])

    def years_before(self, number: Floats) -> float:
        """The most years in which a payment comes before the one with that number."""
        return max(float(np.ceil((number - self.numbers[:, 0]).max() / self.times.shape[1])), 0)


def first_year(schedules: Schedules) -> FirstYear:
    periods = periods_to_next_payment(schedules)[:, None] + np.arange(schedules.frequency[0])
    return FirstYear(times_after(schedules, periods).clip(0), periods - schedules.in_arrears[:, None])


def periods_to_next_payment(schedules: Schedules) -> Ints:
    """From the start. A payment that is due today is still to come in advance, and is not in arrears."""
    nearly = np.floor(-schedules.start * schedules.frequency).astype(np.int64) - 1
    times = times_after(schedules, nearly[:, None] + np.arange(3))
    is_past = times < np.where(schedules.in_arrears, SLACK, -SLACK)[:, None]
    return np.asarray(nearly + is_past.sum(axis=1))


def times_after(schedules: Schedules, periods: Ints) -> Floats:
    """The times at which so many periods of payment from the start are over, by (pension, any)."""
    frequency = schedules.frequency[:, None]
    years = periods / frequency
    if len(rows := np.flatnonzero(schedules.is_dated & (12 % schedules.frequency == 0))):
        month, day = schedules.start_month[rows, None], schedules.start_day[rows, None]
        months = month + periods[rows] * (12 // frequency[rows])
        years[rows] = time_of(months, day, schedules.is_leap_year) - time_of(month, day, schedules.is_leap_year)
    return np.asarray(schedules.start[:, None] + years)


def last_time_alive(schedules: Schedules) -> Floats:
    """The last time at which it matters whether a life is alive. It is infinite for a life annuity."""
    has_end = np.isfinite(schedules.count)
    if not has_end.any():
        return np.full(len(has_end), np.inf)
    periods = np.where(has_end, schedules.count, 0).astype(np.int64) - 1 + schedules.in_arrears
    last = times_after(schedules, periods[:, None])[:, 0]
    last = np.where(schedules.guaranteed >= schedules.count, schedules.start, last)
    return np.where(has_end, last.clip(0), np.inf)


def next_increase(schedules: Schedules) -> Floats:
    """The time of the first increase after both the start and the valuation."""
    any_one = np.where(np.isnan(schedules.increase_time), schedules.start, schedules.increase_time)
    after = schedules.start.clip(0)
    return np.asarray(any_one + np.floor(after - any_one + SLACK) + 1)


def levels(contracts: Contracts, years: int) -> tuple[Floats, Floats]:
    """The yearly amount after 0 to `years` years, and the time within each year at which an increase falls."""
    first = next_increase(contracts.schedules)
    within_year = first - np.ceil(first - SLACK) + 1
    times = within_year[:, None] + np.arange(years)
    increases = contracts.escalation.increases_at(times)
    increases = increases.clip(contracts.escalation_floor[:, None], contracts.escalation_cap[:, None])
    factors = np.where(times > first[:, None] - 0.5, 1 + increases, 1)
    at_the_start = contracts.revaluation.index(contracts.schedules.start.clip(0))
    return np.cumprod(np.column_stack([at_the_start, factors]), axis=1), within_year


def amounts(contracts: Contracts, days: FirstYear, years: int) -> Floats:
    """What the member is paid on each day, if alive."""
    schedules = contracts.schedules
    yearly, increase_time = levels(contracts, years)
    each_time = yearly / schedules.frequency[0]
    # A payment in arrears on an anniversary is for the year that it ends, and so has the old amount.
    is_excluded = schedules.in_arrears & np.isnan(schedules.increase_time)
    has_increase = days.times > (increase_time + np.where(is_excluded, SLACK, -SLACK))[:, None]
    before_and_after = np.stack([each_time[:, :-1], each_time[:, 1:]], axis=1)
    paid: Floats = before_and_after[np.arange(len(contracts))[:, None], has_increase.astype(np.int64)]
    not_yet = int(min(days.years_before(np.zeros(len(contracts))), years))
    paid[:, :, :not_yet][days.is_before(np.zeros(len(contracts)), not_yet)] = 0
    if np.isfinite(schedules.count).any():
        paid *= days.is_before(schedules.count, years)
    return paid


def with_deferment(contracts: Contracts, days: FirstYear, paid: Floats) -> Floats:
    """The amounts on which a spouse's share is paid. Before the start, that is the amount as revalued to the day."""
    is_covered = contracts.spouse_from_death & (days.numbers[:, 0] < 0)
    if not is_covered.any():
        return paid
    zero = np.zeros(len(contracts))
    years = int(min(days.years_before(zero), paid.shape[2]))
    revalued = contracts.revaluation.index(days.times_in(years)) / contracts.schedules.frequency[0]
    paid = paid.copy()
    paid[:, :, :years] += revalued * (days.is_before(zero, years) & is_covered[:, None, None])
    return paid
