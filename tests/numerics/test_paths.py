"""Simulated errors against the closed forms in Haberman and Renshaw (2009), sections 3.6, 4.9 and 4.11."""

import numpy as np
import pytest
import statsmodels.api as sm
from scipy.signal import lfilter

from xlmort.numerics import paths, timeseries

TIMES, COUNT, AHEAD = np.arange(40), 100_000, np.arange(13)
NOISE = np.random.default_rng(3).standard_normal((2, 40))
WALKS = np.cumsum([-0.5 + NOISE[0], 0.1 + 0.6 * NOISE[0] + 0.3 * NOISE[1]], axis=1)
PERSISTENT = np.cumsum(lfilter([1], [1, -0.5], NOISE[0]) - 1)


def errors(indexes, method, algorithm, parameter_error, times=TIMES, years=AHEAD[-1]):
    process = paths.estimate(times, np.array(indexes), [method(times, each) for each in indexes])
    return paths.errors(process, years, COUNT, np.random.default_rng(1), algorithm, parameter_error)


def assert_moments(found, variance):
    assert (np.abs(found.mean(axis=-1)) <= 4 * np.sqrt(variance / COUNT)).all()
    np.testing.assert_allclose(found.var(axis=-1), variance, rtol=0.025)


@pytest.mark.parametrize("algorithm", ["path", "shock"])
class TestClosedForms:
    def test_a_random_walk(self, algorithm):
        found = errors(WALKS[:1], timeseries.random_walk, algorithm, False)[:, 0]
        assert_moments(found, AHEAD * np.var(np.diff(WALKS[0]), ddof=1))
        # One shock moves every year together, and a path's years are less alike.
        assert np.corrcoef(found[3], found[12])[0, 1] == pytest.approx(1 if algorithm == "shock" else 0.5, abs=0.01)

    def test_a_random_walk_with_gaps_and_parameter_error(self, algorithm):
        times = np.delete(TIMES, [5, 6, 20])
        values, lengths = WALKS[0, times], np.diff(times)
        peer = sm.WLS(np.diff(values), lengths, 1 / lengths).fit()
        student = peer.df_resid / (peer.df_resid - 2)
        found = errors([values], timeseries.random_walk, algorithm, True, times)[:, 0]
        assert_moments(found, student * (AHEAD * peer.scale + (AHEAD * peer.bse[0]) ** 2))

    def test_arima110(self, algorithm):
        steps = np.diff(PERSISTENT)
        peer = sm.OLS(steps[1:], sm.add_constant(steps[:-1])).fit()
        variance = np.cumsum([0, *np.cumsum(peer.params[1] ** AHEAD[:-1]) ** 2]) * peer.scale
        assert_moments(errors([PERSISTENT], timeseries.arima110_least_squares, algorithm, False)[:, 0], variance)
        # A year ahead, parameter error adds the variance of the regression's own prediction.
        ahead = peer.get_prediction([1, steps[-1]]).se_obs[0] ** 2 * peer.df_resid / (peer.df_resid - 2)
        assert_moments(errors([PERSISTENT], timeseries.arima110_least_squares, algorithm, True)[1, 0], ahead)

    def test_arima020(self, algorithm):
        variance = np.cumsum(AHEAD**2) * np.mean(np.diff(WALKS[0], 2) ** 2)
        assert_moments(errors(WALKS[:1], timeseries.last_step, algorithm, False)[:, 0], variance)

    @pytest.mark.parametrize("parameter_error", [False, True])
    def test_a_multivariate_random_walk(self, algorithm, parameter_error):
        found = errors(WALKS, timeseries.random_walk, algorithm, parameter_error)[10]
        growth = (10 + 100 / 39) * 38 / (38 - 3) if parameter_error else 10  # the inverse Wishart's mean
        np.testing.assert_allclose(np.cov(found), growth * np.cov(np.diff(WALKS)), rtol=0.025)

    def test_a_longer_run_extends_a_shorter_one(self, algorithm):
        short, long = (errors(WALKS, timeseries.random_walk, algorithm, True, years=each) for each in (2, 5))
        np.testing.assert_array_equal(short, long[:3])
