"""Changing the improvements of a closed table: to meet life expectancy targets, or to reach a long-term rate."""

import numpy as np

from xlmort.arrays import Floats, Ints
from xlmort.messages import InputError
from xlmort.numerics.smoothness import remaining
from xlmort.tables.rates import log_of

_WIDEST = 0.5  # period effect, either way
_HIGHEST = 1 - 1e-12  # only the closing row has q = 1


def expectancies(q: Floats) -> Floats:
    """Life expectancy at the first age of a closed table, for each of its years or cohorts. Age is the first axis."""
    return np.asarray(np.cumprod(1 - q, axis=0).sum(axis=0) + 0.5)


def to_targets(
    base: Floats, improvements: Floats, is_log: bool, age: int, years: Ints, targets: Floats
) -> tuple[Floats, Floats]:
    """q by (age, year), and the period effects that bring life expectancy at the position `age` to the targets.

    `base` is the year before the first, and `improvements` have no period effect.
    """
    from scipy.optimize import brentq  # slow to import

    q, effects = np.ones(improvements.shape), np.empty(len(years))

    def moved(effect: float, n: int) -> Floats:
        total = improvements[:-1, n] + effect
        factors = np.exp(-total) if is_log else np.maximum(1 - total, 0)
        return np.asarray(np.minimum((q[:-1, n - 1] if n else base[:-1]) * factors, _HIGHEST))

    def excess(effect: float, n: int) -> float:
        return float(expectancies(moved(effect, n)[age:]) - targets[n])

    for n, year in enumerate(years):
        if not excess(-_WIDEST, n) < 0 < excess(_WIDEST, n):
            raise InputError(
                f"The target of {targets[n]:.2f} years cannot be met in {year}, even if rates change by {_WIDEST:.0%} "
                f"in that year. Check target_age and the targets, or set to_year={year - 1}."
            )
        effects[n] = brentq(excess, -_WIDEST, _WIDEST, args=(n,), xtol=1e-12)
        q[:-1, n] = moved(effects[n], n)
    return q, effects


def log_improvements(q: Floats) -> Floats:
    """The log improvement for each year but the first."""
    return -np.diff(log_of(q), axis=1)


def to_long_term(q: Floats, rate: float, years: int) -> Floats:
    """The years after the first. Each improvement is a mean of its own and `rate`, whose share rises as an S curve."""
    share = 1 - remaining(np.arange(1, q.shape[1]), years)
    factors = (1 - share) * np.exp(-log_improvements(q)) + share * (1 - rate)
    return np.where(q[:, 1:] == 1, 1, np.minimum(q[:, :1] * np.cumprod(factors, axis=1), _HIGHEST))
