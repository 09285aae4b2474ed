"""Central forecasts of a yearly index that may have gaps.

    step(t) = index(t) - index(t-1)
    step(t) - drift = persistence (step(t-1) - drift) + noise

That is ARIMA(1,1,0). A persistence of 0 gives a random walk with drift, and 1 gives ARIMA(0,2,0).

Every method here moves with the index: adding a straight line to the index adds that line to the forecast. That is what
makes a projection independent of a model's identifying constraints.

`times` are the years in which the index is known, in order, and `values` are the index in those years. A step is one
year's change. A move is the change between two known years, and is the sum of several steps if it spans a gap.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import cho_factor, cho_solve, toeplitz

from xlmort.arrays import Floats, Ints
from xlmort.numerics import search

_MOST_PERSISTENCE = 0.999


@dataclass(frozen=True)
class Steps:
    """Yearly steps y that follow y(t) - drift = persistence (y(t-1) - drift) + noise."""

    drift: float
    persistence: float = 0.0
    acceleration: float | None = None  # with a persistence of 1, a constant by which each step exceeds the last


def random_walk(times: Ints, values: Floats) -> Steps:
    """Return a random walk. Its maximum likelihood drift, even with gaps, is the mean step from first to last."""
    return Steps(float((values[-1] - values[0]) / (times[-1] - times[0])))


def last_step(times: Ints, values: Floats) -> Steps:
    """Return ARIMA(0,2,0), in which the last yearly step goes on for ever."""
    return Steps(random_walk(times[-2:], values[-2:]).drift, 1.0)


def accelerating(times: Ints, values: Floats) -> Steps:
    """Return ARIMA(0,2,0) with a constant, which is the mean of the index's second differences."""
    second_differences = np.diff(values, 2)[consecutive_pairs(times)]
    return Steps(last_step(times, values).drift, 1.0, float(second_differences.mean()))


def consecutive_pairs(times: Ints) -> Ints:
    """Return the positions of the steps that take one year and are followed by another that does."""
    yearly = np.diff(times) == 1
    return np.flatnonzero(yearly[:-1] & yearly[1:])


def arima110_least_squares(times: Ints, values: Floats) -> Steps:
    """Fit ARIMA(1,1,0) by regressing each yearly step on the one before (Haberman and Renshaw 2009, section 3.6)."""
    steps, pairs = np.diff(values), consecutive_pairs(times)
    before, after = steps[pairs], steps[pairs + 1]
    # Equal steps leave nothing to regress on.
    if _is_straight(before):
        return random_walk(times, values)
    persistence = float(np.cov(before, after)[0, 1] / np.var(before, ddof=1))
    # The steps do not settle, so there is no drift.
    if abs(persistence) >= 1:
        return Steps(np.nan, persistence)
    return Steps(float(after.mean() - persistence * before.mean()) / (1 - persistence), persistence)


def arima110_likelihood(times: Ints, values: Floats) -> Steps:
    """Fit ARIMA(1,1,0) by exact maximum likelihood with a stationary start, as R's `arima` does.

    Given the persistence, the drift is a generalised least squares estimate, which leaves a search in one dimension. A
    step over a gap is the sum of the yearly steps within it.
    """
    moves, lengths = np.diff(values), np.diff(times).astype(float)
    if _is_straight(moves / lengths):
        return random_walk(times, values)
    lags = np.arange(times[-1] - times[0], dtype=float)

    def profile(persistence: float) -> tuple[tuple[Floats, bool], float, Floats]:
        """Return the Cholesky factor of the moves' covariances, the drift, and the moves' errors."""
        cholesky = cho_factor(_covariances(times, persistence**lags, int(times[0]))[1])
        weights = cho_solve(cholesky, lengths)
        drift = float(weights @ moves / (weights @ lengths))
        return cholesky, drift, moves - drift * lengths

    def cost(persistence: float) -> float:
        """Return minus twice the log likelihood, less a constant, with the noise's variance at its best value."""
        cholesky, _, errors = profile(persistence)
        return float(
            len(moves) * np.log(errors @ cho_solve(cholesky, errors)) + 2 * np.log(cholesky[0].diagonal()).sum()
        )

    def slope(persistence: float) -> float:
        """Return the derivative of `cost` with respect to the persistence."""
        cholesky, _, errors = profile(persistence)
        change = _covariances(times, lags * persistence ** np.maximum(lags - 1, 0), int(times[0]))[1]
        weighted = cho_solve(cholesky, errors)
        return float(
            cho_solve(cholesky, change).trace() - len(moves) * (weighted @ change @ weighted) / (errors @ weighted)
        )

    best = search.minimum(cost, slope, -_MOST_PERSISTENCE, _MOST_PERSISTENCE)
    return Steps(profile(best)[1], best)


def has_persistence(times: Ints, values: Floats) -> bool:
    """Return whether ARIMA(1,1,0) has a lower BIC than the random walk, on the steps that both can explain."""
    steps, pairs = np.diff(values), consecutive_pairs(times)
    before, after = steps[pairs], steps[pairs + 1]
    if _is_straight(before) or _is_straight(after):
        return False
    # With n pairs, one more parameter lowers the BIC if n log(1 - r^2) + log n < 0.
    return bool(1 - np.corrcoef(before, after)[0, 1] ** 2 < len(pairs) ** (-1 / len(pairs)))


def backward_r_squared(times: Ints, values: Floats) -> Floats:
    """Return the R-squared of a straight line through the values from each time on, and NaN for the last two."""
    # Run backwards from the last time, so that cumulative sums give every line's sums at once.
    t, y = (times - times[-1])[::-1], (values - values[-1])[::-1]
    count = np.arange(1, len(t) + 1)

    def centred_products(first: Floats | Ints, second: Floats | Ints) -> Floats:
        return np.asarray(np.cumsum(first * second) - np.cumsum(first) * np.cumsum(second) / count)

    tt, ty, yy = centred_products(t, t), centred_products(t, y), centred_products(y, y)
    r_squared = np.divide(ty**2, tt * yy, out=np.ones(len(t)), where=tt * yy > 0)
    return np.where(count > 2, r_squared, np.nan)[::-1]


def _is_straight(steps: Floats) -> bool:
    """Return whether the steps are all equal, but for rounding."""
    return bool(np.ptp(steps) <= 1e-9 * max(1.0, np.abs(steps).max()))


def _covariances(times: Ints, by_lag: Floats, first: int) -> tuple[Floats, Floats]:
    """Return the covariances by (yearly step, move) and by (move, move). A move runs between two observations.

    `by_lag` is the covariance of two yearly steps at each lag. It has an element for each step from the year `first`
    on.
    """
    steps = toeplitz(by_lag)
    within, starts = slice(times[0] - first, times[-1] - first), times[:-1] - times[0]
    with_moves = np.add.reduceat(steps[:, within], starts, axis=1)
    return with_moves, np.add.reduceat(with_moves[within], starts, axis=0)


def expected_path(times: Ints, values: Floats, steps: Steps, first: int, last: int) -> Floats:
    """Return the index in each year from `first` to `last`: as observed, or its mean given all the observations."""
    # With a persistence of 1 the drift is already the last step, and gaps are straight lines.
    persistence = 0.0 if steps.persistence == 1 else steps.persistence
    with_moves, among_moves = _covariances(times, np.asarray(persistence ** np.arange(last - first)), first)
    residual_moves = np.diff(values) - steps.drift * np.diff(times)
    yearly = steps.drift + with_moves @ cho_solve(cho_factor(among_moves), residual_moves)
    path = np.concatenate([[0.0], np.cumsum(yearly)])
    path += values[0] - path[times[0] - first]
    path[times - first] = values
    if steps.acceleration:
        ahead = np.maximum(np.arange(first, last + 1) - times[-1], 0)
        path += steps.acceleration * ahead * (ahead + 1) / 2
    return path
