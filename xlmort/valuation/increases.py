"""How an amount grows: at a fixed rate, or with a curve of inflation."""

import math

import numpy as np

from xlmort.arrays import Floats
from xlmort.valuation.discount import discount

SLACK = 1e-9  # of a year, so that a term of 7/12 holds 7 monthly payments

Curve = tuple[float, ...]  # yearly spot rates for the terms 1, 2 and so on
Rate = float | Curve


def index(rate: Rate, times: Floats) -> Floats:
    """What 1 has grown to after so many years."""
    if isinstance(rate, tuple):
        return 1 / discount(times, None, rate)
    return np.asarray((1 + rate) ** times)


def increases_at(rate: Rate, times: Floats) -> Floats:
    """The increases that fall at those times. One in the nth year of a curve is that year's forward rate."""
    if not isinstance(rate, tuple):
        return np.full(times.shape, rate)
    years = np.ceil(times - SLACK).clip(1).astype(np.int64)
    levels = index(rate, np.arange(years.max(initial=1) + 1.0))
    return np.asarray((levels[1:] / levels[:-1] - 1)[years - 1])


def limits(floor: float | None, cap: float | None) -> tuple[float, float]:
    return -math.inf if floor is None else floor, math.inf if cap is None else cap
