"""Dynamic linear regressions, on statsmodels' Kalman filter (Hatzopoulos and Haberman 2011, 2.3.1 and appendix).

    value(t) = design(t) . states(t) + noise
    states(t+1) = transition states(t) + a random step in the last state

The ratio is the variance of those steps over that of the noise. NaN is a missing value, and so are the values to be
forecast.
"""

from dataclasses import dataclass
from itertools import accumulate
from typing import Any

import numpy as np

from xlmort.arrays import Floats

# The grid from which the search for the ratio starts.
_LOG_RATIOS = np.linspace(-18, 6, 9)  # for a regressor that is scaled to end at 1


@dataclass(frozen=True, eq=False)
class Smoothed:
    """A dynamic regression, with its states estimated at every time from all the values."""

    design: Floats  # (time, state)
    states: Floats  # (time, state)
    covariances: Floats  # (time, state, state)
    noise: float  # its variance
    ratio: float
    innovations: Floats  # standardised errors of the forecasts one step ahead, 0 where there is none
    last: int  # the position of the last value

    @property
    def signal(self) -> Floats:
        """Return the fitted value at each time, without the noise."""
        return np.asarray((self.design * self.states).sum(axis=1))

    @property
    def variance(self) -> Floats:
        """Return the variance of the signal at each time."""
        return np.asarray(np.einsum("ti,tij,tj->t", self.design, self.covariances, self.design)).clip(0)


def level(values: Floats, ratio: float | None = None) -> Smoothed:
    """Fit a random walk plus noise. Without `ratio`, it is estimated by maximum likelihood."""
    return _smooth(values, np.ones((len(values), 1)), np.eye(1), 1.0, ratio)


def slope(values: Floats, ratio: float | None = None, from_first: bool = False) -> Smoothed:
    """Fit a + b t plus noise, where b is a random walk. Time counts from the middle of the values, or the first."""
    return _on_time(values, np.eye(2), ratio, from_first)


def smooth_slope(values: Floats, ratio: float | None = None) -> Smoothed:
    """Fit a + b t plus noise, where the change in b is a random walk. The states are a, b and that change."""
    return _on_time(values, np.array([[1.0, 0, 0], [0, 1, 1], [0, 0, 1]]), ratio)


def _on_time(values: Floats, transition: Floats, ratio: float | None, from_first: bool = False) -> Smoothed:
    """Fit a regression on time, whose first two states are the intercept and the slope."""
    first, last = np.flatnonzero(np.isfinite(values))[[0, -1]]
    origin = first if from_first else (first + last) / 2
    design = np.zeros((len(values), len(transition)))
    design[:, 0], design[:, 1] = 1, np.arange(len(values)) - origin
    return _smooth(values, design, transition, last - origin, ratio)


def _smooth(values: Floats, design: Floats, transition: Floats, last_time: float, ratio: float | None) -> Smoothed:
    """Run the Kalman smoother. `last_time` is the regressor at the last value.

    The states are rescaled to be all of one size, which the filter's exact diffuse start needs.
    """
    first, last = np.flatnonzero(np.isfinite(values))[[0, -1]]
    units = last_time ** -np.arange(len(transition), dtype=float)
    scaled_design = design * units
    scaled_transition = transition * units / units[:, None]
    if ratio is None:
        observed = slice(first, last + 1)
        ratio = _best_ratio(values[observed], scaled_design[observed], scaled_transition) * units[-1] ** 2
    model = _model(values[first:], scaled_design[first:], scaled_transition)
    # The filter runs with a noise variance of 1. The true variance is estimated from the innovations afterwards.
    model["state_cov", 0, 0] = ratio / units[-1] ** 2
    smoothed = model.smooth()
    with np.errstate(all="ignore"):
        innovations = np.nan_to_num(smoothed.forecasts_error[0] / np.sqrt(smoothed.forecasts_error_cov[0, 0]))
    # The first values only fix the unknown starting states, and so have no forecasts.
    innovations[: smoothed.nobs_diffuse] = 0
    noise = float(innovations @ innovations) / max(np.isfinite(values).sum() - len(transition), 1)
    states = smoothed.smoothed_state.T * units
    covariances = np.moveaxis(smoothed.smoothed_state_cov, 2, 0) * np.outer(units, units) * noise

    def from_start(by_time: Floats) -> Floats:  # before the first value, the states are as they were then
        return np.concatenate([np.repeat(by_time[:1], first, axis=0), by_time])

    return Smoothed(
        design, from_start(states), from_start(covariances), noise, ratio, from_start(innovations), int(last)
    )


def _model(values: Floats, design: Floats, transition: Floats) -> Any:
    """Return statsmodels' smoother for these values, with a noise variance of 1 and unknown starting states."""
    from statsmodels.tsa.statespace.kalman_smoother import KalmanSmoother  # slow to import

    model = KalmanSmoother(1, len(transition), 1, tolerance=0)
    model.bind(np.ascontiguousarray(values[:, None]))
    model["design"], model["transition"] = np.asfortranarray(design.T[None]), transition
    # The selection matrix sends the one random step to the last state.
    model["obs_cov", 0, 0] = model["selection", -1, 0] = 1
    model.initialize_diffuse()
    return model


def _best_ratio(values: Floats, design: Floats, transition: Floats) -> float:
    """Return the ratio with the highest likelihood, given a diffuse start and with the noise concentrated out.

    That is the likelihood of the contrasts which the starting states do not move. Turned to be independent, each has
    the variance 1 + ratio * eigenvalue. This has far less rounding than the filter, and the search stops while the
    cost still changes by much more than that, so it takes the same steps on any processor.
    """
    from scipy.optimize import minimize_scalar  # slow to import

    known, times = np.isfinite(values), np.arange(len(values))
    # The transition matrix to the power t, by (t, state, state).
    powers = np.array(list(accumulate([np.eye(len(transition)), *[transition] * (len(values) - 1)], np.matmul)))
    since = times[known, None] - 1 - times[:-1]  # by (value, step): the transitions between them
    # How each value responds to each random step, by (value, step), and to each starting state, by (value, state).
    responses = np.einsum("ti,tsi->ts", design[known], powers[since, :, -1]) * (since >= 0)
    starts = np.einsum("ti,tij->tj", design, powers)[known]
    contrasts = np.linalg.qr(starts, "complete").Q[:, len(transition) :].T
    axes, roots, _ = np.linalg.svd(contrasts @ responses, full_matrices=False)
    eigenvalues, squares = roots**2, (axes.T @ contrasts @ values[known]) ** 2
    if not squares.any():  # values with no noise at all have no likelihood
        return float(np.exp(_LOG_RATIOS[0]))

    def cost(log_ratio: float) -> float:
        variances = 1 + np.exp(log_ratio) * eigenvalues
        return float(len(eigenvalues) * np.log((squares / variances).sum()) + np.log(variances).sum())

    best = _LOG_RATIOS[np.argmin([cost(log_ratio) for log_ratio in _LOG_RATIOS])]
    bounds = np.clip(best + np.array([-3, 3]), _LOG_RATIOS[0], _LOG_RATIOS[-1])
    return float(np.exp(minimize_scalar(cost, bounds=bounds, options={"xatol": 1e-4}).x))


def errors(
    fits: list[Smoothed], length: int, count: int, random: np.random.Generator, by_path: bool, state_error: bool
) -> Floats:
    """Return simulated errors of future values by (regression, time, simulation). They are 0 up to the last value.

    The regressions come from `level` or `slope`. They share their times, and are correlated as their innovations were.

    With `by_path`, each simulation is a path with new shocks at every time. Otherwise it has one shock, scaled to each
    time's standard deviation. `state_error` adds the uncertainty in the states at the last value.
    """
    last, states = fits[0].last, fits[0].design.shape[1]
    ahead = np.arange(last + 1, max(length, last + 1))
    innovations = np.array([fit.innovations for fit in fits])
    lengths = np.maximum(np.linalg.norm(innovations, axis=1, keepdims=True), 1e-300)
    root = np.linalg.qr((innovations / lengths).T).R.T  # times its transpose, their correlations
    # By (shock, regression, simulation). A path has a shock for each state, then a step and a noise for each time.
    normals = root @ random.standard_normal((states + 2 * len(ahead) if by_path else 1, root.shape[1], count))
    simulated = np.zeros((len(fits), last + 1 + len(ahead), count))
    for n, fit in enumerate(fits):
        eigenvalues, vectors = np.linalg.eigh(fit.covariances[last])
        # An eigenvector's sign is arbitrary. Fix it, so that seeded draws always give the same errors.
        signed_vectors = vectors * np.sign(vectors[-1] + 1e-300)
        state_root = fit.design[ahead] @ signed_vectors * np.sqrt(np.maximum(eigenvalues, 0)) * state_error
        step_sd = fit.design[ahead, -1:] * np.sqrt(fit.ratio * fit.noise)
        noise_sd = np.sqrt(fit.noise)
        shocks = normals[:, n]
        if by_path:
            from_states = state_root @ shocks[:states]
            from_steps = step_sd * shocks[states::2].cumsum(axis=0)
            from_noise = noise_sd * shocks[states + 1 :: 2]
            simulated[n, ahead] = from_states + from_steps + from_noise
        else:
            variance = (state_root**2).sum(axis=1, keepdims=True) + step_sd**2 * (ahead - last)[:, None] + noise_sd**2
            simulated[n, ahead] = np.sqrt(variance) * shocks
    return simulated
