"""Dynamic linear regressions, on statsmodels' Kalman filter (Hatzopoulos and Haberman 2011, 2.3.1 and appendix).

In each, a value is a signal plus white noise, and one state takes random steps. The ratio is the variance of those
steps over that of the noise. NaN is a missing value, and so are the values to be forecast.
"""

from dataclasses import dataclass
from itertools import accumulate
from typing import Any

import numpy as np

from xlmort.arrays import Floats

_LOG_RATIOS = np.linspace(-18, 6, 9)  # for a regressor that is scaled to end at 1


@dataclass(frozen=True, eq=False)
class Smoothed:
    """The first axis of each array is that of the values."""

    design: Floats
    states: Floats
    covariances: Floats  # of the states
    noise: float  # its variance
    ratio: float
    surprises: Floats  # standardised errors of the forecasts one step ahead, 0 where there is none
    last: int  # the position of the last value

    @property
    def signal(self) -> Floats:
        return np.asarray((self.design * self.states).sum(axis=1))

    @property
    def variance(self) -> Floats:
        """The variance of the signal."""
        return np.asarray(np.einsum("ti,tij,tj->t", self.design, self.covariances, self.design)).clip(0)


def level(values: Floats, ratio: float | None = None) -> Smoothed:
    """A random walk plus noise."""
    return _smooth(values, np.ones((len(values), 1)), np.eye(1), 1.0, ratio)


def slope(values: Floats, ratio: float | None = None, from_first: bool = False) -> Smoothed:
    """a + b t, where b is a random walk. Time counts from the middle of the values, or from the first."""
    return _on_time(values, np.eye(2), ratio, from_first)


def smooth_slope(values: Floats, ratio: float | None = None) -> Smoothed:
    """The smoothed regression in which the change in b is a random walk. The states are a, b and that change."""
    return _on_time(values, np.array([[1.0, 0, 0], [0, 1, 1], [0, 0, 1]]), ratio)


def _on_time(values: Floats, transition: Floats, ratio: float | None, from_first: bool = False) -> Smoothed:
    first, last = np.flatnonzero(np.isfinite(values))[[0, -1]]
    origin = first if from_first else (first + last) / 2
    design = np.zeros((len(values), len(transition)))
    design[:, 0], design[:, 1] = 1, np.arange(len(values)) - origin
    return _smooth(values, design, transition, last - origin, ratio)


def _smooth(values: Floats, design: Floats, transition: Floats, reach: float, ratio: float | None) -> Smoothed:
    """The filter sees states that are all of one size, which its exact diffuse start needs."""
    first, last = np.flatnonzero(np.isfinite(values))[[0, -1]]
    units = reach ** -np.arange(len(transition), dtype=float)
    scaled = (design * units, transition * units / units[:, None])
    if ratio is None:
        ratio = _best_ratio(values[first : last + 1], scaled[0][first : last + 1], scaled[1]) * units[-1] ** 2
    model = _model(values[first:], scaled[0][first:], scaled[1])
    model["state_cov", 0, 0] = ratio / units[-1] ** 2
    found = model.smooth()
    with np.errstate(all="ignore"):
        surprises = np.nan_to_num(found.forecasts_error[0] / np.sqrt(found.forecasts_error_cov[0, 0]))
    surprises[: found.nobs_diffuse] = 0
    noise = float(surprises @ surprises) / max(np.isfinite(values).sum() - len(transition), 1)
    states = found.smoothed_state.T * units
    covariances = np.moveaxis(found.smoothed_state_cov, 2, 0) * np.outer(units, units) * noise

    def from_start(each: Floats) -> Floats:  # before the first value, the states are as they were then
        return np.concatenate([np.repeat(each[:1], first, axis=0), each])

    return Smoothed(design, from_start(states), from_start(covariances), noise, ratio, from_start(surprises), int(last))


def _model(values: Floats, design: Floats, transition: Floats) -> Any:
    from statsmodels.tsa.statespace.kalman_smoother import KalmanSmoother  # slow to import

    model = KalmanSmoother(1, len(transition), 1, tolerance=0)
    model.bind(np.ascontiguousarray(values[:, None]))
    model["design"], model["transition"] = np.asfortranarray(design.T[None]), transition
    model["obs_cov", 0, 0] = model["selection", -1, 0] = 1
    model.initialize_diffuse()
    return model


def _best_ratio(values: Floats, design: Floats, transition: Floats) -> float:
    """The ratio with the highest likelihood, given a diffuse start and with the noise's variance concentrated out.

    That is the likelihood of the contrasts which the starting states do not move. Turned to be independent, each has
    the variance 1 + ratio * size. This form has far less rounding than the filter's, and the search stops while the
    cost still changes by much more than that, so it takes the same steps on any processor.
    """
    from scipy.optimize import minimize_scalar  # slow to import

    known, times = np.isfinite(values), np.arange(len(values))
    powers = np.array(list(accumulate([np.eye(len(transition)), *[transition] * (len(values) - 1)], np.matmul)))
    since = times[known, None] - 1 - times[:-1]  # by (value, step): the transitions between them
    responses = np.einsum("ti,tsi->ts", design[known], powers[since, :, -1]) * (since >= 0)
    starts = np.einsum("ti,tij->tj", design, powers)[known]
    contrasts = np.linalg.qr(starts, "complete").Q[:, len(transition) :].T
    axes, roots, _ = np.linalg.svd(contrasts @ responses, full_matrices=False)
    sizes, squares = roots**2, (axes.T @ contrasts @ values[known]) ** 2
    if not squares.any():  # values with no noise at all have no likelihood
        return float(np.exp(_LOG_RATIOS[0]))

    def cost(log_ratio: float) -> float:
        variances = 1 + np.exp(log_ratio) * sizes
        return float(len(sizes) * np.log((squares / variances).sum()) + np.log(variances).sum())

    best = _LOG_RATIOS[np.argmin([cost(each) for each in _LOG_RATIOS])]
    bounds = np.clip(best + np.array([-3, 3]), _LOG_RATIOS[0], _LOG_RATIOS[-1])
    return float(np.exp(minimize_scalar(cost, bounds=bounds, options={"xatol": 1e-4}).x))


def errors(
    fits: list[Smoothed], length: int, count: int, random: np.random.Generator, by_path: bool, state_error: bool
) -> Floats:
    """Simulated errors of future values of `level` or `slope`, by (regression, position, simulation); 0 up to the last
    value.

    The regressions share their times, and are correlated as their surprises were.
    """
    last, states = fits[0].last, fits[0].design.shape[1]
    ahead = np.arange(last + 1, max(length, last + 1))
    surprises = np.array([each.surprises for each in fits])
    root = np.linalg.qr((surprises / np.maximum(np.linalg.norm(surprises, axis=1, keepdims=True), 1e-300)).T).R.T
    normals = root @ random.standard_normal((states + 2 * len(ahead) if by_path else 1, root.shape[1], count))
    found = np.zeros((len(fits), last + 1 + len(ahead), count))
    for n, fit in enumerate(fits):
        sizes, vectors = np.linalg.eigh(fit.covariances[last])
        start = (
            fit.design[ahead] @ (vectors * np.sign(vectors[-1] + 1e-300)) * np.sqrt(np.maximum(sizes, 0)) * state_error
        )
        step, noise, own = fit.design[ahead, -1:] * np.sqrt(fit.ratio * fit.noise), np.sqrt(fit.noise), normals[:, n]
        if by_path:
            found[n, ahead] = start @ own[:states] + step * own[states::2].cumsum(axis=0) + noise * own[states + 1 :: 2]
        else:
            variance = (start**2).sum(axis=1, keepdims=True) + step**2 * (ahead - last)[:, None] + noise**2
            found[n, ahead] = np.sqrt(variance) * own
    return found
