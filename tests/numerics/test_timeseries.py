import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from statsmodels.tsa.ar_model import AutoReg
from statsmodels.tsa.statespace.sarimax import SARIMAX

from xlmort.numerics import timeseries

TIMES = np.arange(60)
METHODS = [
    timeseries.random_walk,
    timeseries.last_step,
    timeseries.arima110_least_squares,
    timeseries.arima110_likelihood,
]


def series(seed):
    steps = [0.0]
    for noise in np.random.default_rng(seed).normal(size=len(TIMES) - 1):
        steps.append(-0.4 * steps[-1] + noise)
    return np.cumsum(np.array(steps) - 0.7)


@pytest.mark.parametrize("gaps", [[], [20, 21, 22, 57]])
def test_maximum_likelihood_agrees_with_a_kalman_filter(gaps):
    values = series(1)
    values[gaps] = np.nan
    times = np.setdiff1d(TIMES, gaps)
    model = SARIMAX(values, TIMES, order=(1, 1, 0), concentrate_scale=True, use_exact_diffuse=True)
    peer = model.fit(method="nm", xtol=1e-9, ftol=1e-12, maxiter=2000, disp=False)
    steps = timeseries.arima110_likelihood(times, values[times])
    assert [steps.drift, steps.persistence] == pytest.approx(peer.params, abs=1e-5)
    path = timeseries.expected_path(times, values[times], steps, 0, 69)
    np.testing.assert_allclose(path[60:], peer.forecast(10, exog=np.arange(60, 70)), atol=1e-4)
    smoothed = peer.predict(information_set="smoothed")
    np.testing.assert_allclose(path[gaps], smoothed[gaps], atol=1e-4)


def test_least_squares_agrees_with_an_autoregression_of_the_steps():
    values = series(2)
    path = timeseries.expected_path(TIMES, values, timeseries.arima110_least_squares(TIMES, values), 0, 69)
    peer = AutoReg(np.diff(values), 1).fit().forecast(10)
    np.testing.assert_allclose(path[60:], values[-1] + np.cumsum(peer))


def test_a_random_walk_bridges_a_gap_with_a_straight_line():
    times, values = np.array([2, 3, 6]), np.array([10.0, 9.0, 2.0])
    path = timeseries.expected_path(times, values, timeseries.random_walk(times, values), 0, 8)
    np.testing.assert_allclose(path, [14, 12, 10, 9, 9 - 7 / 3, 9 - 14 / 3, 2, 0, -2], atol=1e-12)


@pytest.mark.parametrize("method", METHODS)
@given(st.integers(0, 100), st.floats(-50, 50), st.floats(-3, 3), st.sets(st.integers(1, 58), max_size=6))
def test_adding_a_line_to_an_index_adds_it_to_the_forecast(method, seed, level, slope, gaps):
    times = np.setdiff1d(TIMES, list(gaps))
    plain = series(seed)[times]
    paths = [
        timeseries.expected_path(times, v, method(times, v), -5, 99) for v in (plain, plain + level + slope * times)
    ]
    np.testing.assert_allclose(paths[1] - paths[0], level + slope * np.arange(-5, 100), atol=1e-6)
