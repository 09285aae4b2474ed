"""Interest, escalation and revaluation. Each is a fixed yearly rate, or follows a curve of spot rates.

With the spot rate s(n) for the term n, an amount of 1 grows to (1 + s(n))^n in n years. The forward rate is constant
within each year, and the last spot rate holds for all longer terms.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from xlmort.arrays import Floats, Ints, Mask
from xlmort.messages import InputError
from xlmort.tables.curves import SpotCurve
from xlmort.valuation.columns import Columns, is_same_for_all, same_for_all
from xlmort.valuation.times import SLACK, Times

Rate = float | SpotCurve  # a SpotCurve is a tuple of the spot rates for the terms 1, 2, 3... years
NO_CURVE = -1
_FOR_EVER = 2.0**16  # years


def interest_or_curve(interest: float | None, curve: SpotCurve | None) -> Rate:
    """Return what payments are discounted at. A curve takes the place of the rate of interest."""
    if curve is not None:
        return curve
    if interest is None:
        raise InputError("interest: is empty. Give a yearly rate such as 4%, or the option curve.")
    return interest


def log_growth(rate: Rate, times: Floats) -> Floats:
    """Return the logarithm of what 1 grows to in so many years."""
    if isinstance(rate, tuple):
        return np.asarray(np.interp(times, *_log_growth_by_term(rate)))
    return np.asarray(times * np.log1p(rate))


@lru_cache(maxsize=64)
def _log_growth_by_term(curve: SpotCurve) -> tuple[Floats, Floats]:
    """Return the terms 0, 1, 2... and the log of the growth over each. A distant last term carries the last rate on."""
    terms = np.array([*range(len(curve) + 1), _FOR_EVER])
    return terms, terms * np.log1p([0.0, *curve, curve[-1]])


@dataclass(frozen=True, eq=False)
class YearlyRates(Columns):
    """A fixed rate or a curve for each contract."""

    fixed: Floats  # not used where there is a curve
    curve_positions: Ints  # in `curves`, or NO_CURVE
    curves: Sequence[SpotCurve]
    curve_age: float = 0.0  # the years from the curves' own date to the valuation

    @property
    def is_given(self) -> Mask:
        """Return whether each contract has a curve, or a rate other than 0."""
        return np.asarray((self.fixed != 0) | (self.curve_positions != NO_CURVE))

    def curves_in_use(self) -> Iterator[tuple[SpotCurve, Mask]]:
        """Yield each curve that some contract follows, with a mask of those contracts."""
        for position, curve in enumerate(self.curves):
            follows = self.curve_positions == position
            if follows.any():
                yield curve, follows

    def shifted(self, points: float, fixed_too: bool) -> "YearlyRates":
        """Return a copy with every spot rate moved by so many points, and perhaps the fixed rates as well."""
        curves = [tuple(spot + points for spot in curve) for curve in self.curves]
        if not fixed_too:
            return replace(self, curves=curves)
        if is_same_for_all(self.fixed):
            return replace(self, curves=curves, fixed=same_for_all(self.fixed[0] + points, len(self.fixed)))
        return replace(self, curves=curves, fixed=self.fixed + points)

    def growth(self, times: Floats) -> Floats:
        """Return what 1 grows to from the valuation to those times, whose first axis is the contract."""
        fixed = self.fixed.reshape(-1, *[1] * (times.ndim - 1))
        grown = (1 + fixed) ** times
        for curve, follows in self.curves_in_use():
            grown[follows] = np.exp(self._log_growth_on(curve, times[follows]))
        return np.asarray(grown)

    def increases(self, first: Floats, years: int) -> Floats:
        """Return the increases at a time in the first year and on its anniversaries, by (contract, year).

        An increase that falls in the nth year of a curve is that year's forward rate.
        """
        increases = self.fixed[:, None].repeat(years, axis=1)
        for curve, follows in self.curves_in_use():
            first_year = np.maximum(np.ceil(first[follows] + self.curve_age - SLACK), 1).astype(np.int64)
            forward_rates = np.expm1(np.diff(log_growth(curve, np.arange(first_year.max() + years + 0.0))))
            increases[follows] = forward_rates[first_year[:, None] - 1 + np.arange(years)]
        return increases

    def discount_factors(self, times: Times) -> Floats:
        """Return the value now of 1 at each of the times. The contracts must all have one curve, or all have none."""
        if self.curve_positions[0] == NO_CURVE and not is_same_for_all(self.fixed):
            return 1 / self.growth(times.every)
        if len(times.first) == 1:
            return self.shared_discount_factors(times.every)
        days, positions = times.distinct_first  # many contracts are paid on the same days
        return self.shared_discount_factors(days[:, None] + np.arange(times.years)).take(positions, axis=0)

    def shared_discount_factors(self, times: Floats) -> Floats:
        """Return the value now of 1 at any times, for contracts that all have the same rate or the same curve."""
        position = self.curve_positions[0]
        rate = float(self.fixed[0]) if position == NO_CURVE else self.curves[position]
        return np.asarray(np.exp(-self._log_growth_on(rate, times)))

    def _log_growth_on(self, rate: Rate, times: Floats) -> Floats:
        """Return the log of the growth from the valuation. A curve that is older than that gives its forward rates."""
        if not self.curve_age:
            return log_growth(rate, times)
        return log_growth(rate, times + self.curve_age) - log_growth(rate, np.array(self.curve_age))
