"""The natural cubic smoothing spline, at its own knots (Green and Silverman 1994, chapters 2 and 3).

    minimise  the sum of (value - f(point))^2 + smoothing * the integral of f''(x)^2

SciPy's `make_smoothing_spline` finds its smoothing to five digits only, so its result differs between processors.
"""

import numpy as np

from xlmort.arrays import Floats
from xlmort.numerics import search


def smooth(points: Floats, values: Floats) -> Floats:
    """Return the smoothed values. Generalised cross-validation chooses the smoothing, up to the number of points."""
    gaps = np.diff(points)
    second_differences = np.diff(np.diff(np.eye(len(points)), axis=0) / gaps[:, None], axis=0)
    overlaps = (np.diag(2 * (gaps[:-1] + gaps[1:])) + np.diag(gaps[1:-1], 1) + np.diag(gaps[1:-1], -1)) / 6
    # Along these axes the penalty is diagonal. The two that it leaves alone, a straight line's, are not among them.
    _, roots, axes = np.linalg.svd(
        np.linalg.solve(np.linalg.cholesky(overlaps), second_differences), full_matrices=False
    )
    roughness, coordinates = roots**2, axes @ values
    if not coordinates.any():
        return values

    def removed(smoothing: float) -> Floats:
        """Return the share of each coordinate that is smoothed away, divided by the smoothing."""
        return np.asarray(roughness / (1 + smoothing * roughness))

    def cost(smoothing: float) -> float:
        shares = removed(smoothing)
        return float(np.sum((shares * coordinates) ** 2) / shares.sum() ** 2)

    def slope(smoothing: float) -> float:
        """Return half the slope of the cost's logarithm."""
        shares = removed(smoothing)
        return float(np.average(shares, weights=shares) - np.average(shares, weights=(shares * coordinates) ** 2))

    best = search.minimum(cost, slope, 0, len(points))
    return np.asarray(values - (best * removed(best) * coordinates) @ axes)
