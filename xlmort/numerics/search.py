"""The minimum of a smooth cost in one dimension, to full precision.

A cost is flat at its minimum, so its values place the minimum only to the root of machine precision, and a result
then differs between processors in its eighth digit. The cost's slope crosses zero there, and places it exactly.
"""

from collections.abc import Callable

ScalarFunction = Callable[[float], float]

_ROUGHLY = 1e-4  # of the range, to which the cost itself is searched


def minimum(cost: ScalarFunction, slope: ScalarFunction, low: float, high: float) -> float:
    """Return where `cost` has a local minimum between `low` and `high`, which may be at either of them.

    `slope` must have the sign of the cost's derivative.
    """
    from scipy.optimize import brentq, minimize_scalar  # slow to import

    step = _ROUGHLY * (high - low)
    near = float(minimize_scalar(cost, bounds=(low, high), options={"xatol": step}).x)
    downhill = 1 if slope(near) < 0 else -1
    while (beyond := min(max(near + downhill * step, low), high)) != near:
        if downhill * slope(beyond) >= 0:
            return float(brentq(slope, near, beyond, xtol=1e-15))
        near, step = beyond, 2 * step
    return near
