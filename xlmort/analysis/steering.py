"""Changing the improvements of a closed table: to meet life expectancy targets, or to reach a long-term rate.

A table is closed if q is 1 at its last age. A period effect is an extra improvement that one year has at every age.
"""

import numpy as np

from xlmort.arrays import Floats, Ints
from xlmort.messages import InputError
from xlmort.numerics.smoothness import remaining
from xlmort.tables.rates import log_of

_WIDEST = 0.5  # the search for a year's period effect runs from minus this to plus this
_HIGHEST = 1 - 1e-12  # only the closing row has q = 1


def expectancies(q: Floats) -> Floats:
    """Return life expectancy at the first age of a closed table, for each year or cohort. Age is the first axis."""
    return np.asarray(np.cumprod(1 - q, axis=0).sum(axis=0) + 0.5)


def to_targets(
    base: Floats, improvements: Floats, is_log: bool, age: int, years: Ints, targets: Floats
) -> tuple[Floats, Floats]:
    """Return q by (age, year), and the period effects that bring life expectancy at the row `age` to the targets.

    `base` is q in the year before the first. `improvements` are by (age, year), and have no period effect. They are
    falls in log q if `is_log`, and otherwise proportional falls in q. The years are solved in turn, since each year's
    rates start from those of the year before.
    """
    from scipy.optimize import brentq  # slow to import

    q, effects = np.ones(improvements.shape), np.empty(len(years))

    def rates_with(effect: float, column: int) -> Floats:
        """Return one year's q with that period effect, at every age but the last, where q stays 1."""
        total = improvements[:-1, column] + effect
        factors = np.exp(-total) if is_log else np.maximum(1 - total, 0)
        return np.asarray(np.minimum((q[:-1, column - 1] if column else base[:-1]) * factors, _HIGHEST))

    def gap_from_target(effect: float, column: int) -> float:
        return float(expectancies(rates_with(effect, column)[age:]) - targets[column])

    for column, year in enumerate(years):
        if not gap_from_target(-_WIDEST, column) < 0 < gap_from_target(_WIDEST, column):
            raise InputError(
                f"The target of {targets[column]:.2f} years cannot be met in {year}, even if that year's improvement "
                f"is {_WIDEST:.0%} more or less. Check target_age and the targets, or set to_year={year - 1}."
            )
        effects[column] = brentq(gap_from_target, -_WIDEST, _WIDEST, args=(column,), xtol=1e-12)
        q[:-1, column] = rates_with(effects[column], column)
    return q, effects


def log_improvements(q: Floats) -> Floats:
    """Return the fall in log q by (age, each year but the first)."""
    return -np.diff(log_of(q), axis=1)


def to_long_term(q: Floats, rate: float, years: int) -> Floats:
    """Return q for the years after the first, with improvements that move to `rate` over that many years.

    `q` is by (age, year). Each improvement is a weighted mean of the table's and `rate`. After t years, the weight on
    `rate` is the S curve 3u² - 2u³, where u = min(t / years, 1). It rises from 0 to 1, and is flat at both ends.
    """
    share = 1 - remaining(np.arange(1, q.shape[1]), years)
    factors = (1 - share) * np.exp(-log_improvements(q)) + share * (1 - rate)
    return np.where(q[:, 1:] == 1, 1, np.minimum(q[:, :1] * np.cumprod(factors, axis=1), _HIGHEST))
