"""Capital hardly moves with the seed, says by how much it does, and agrees with many plain simulations."""

import numpy as np
import pytest
from scipy import stats

import xlmort
from xlmort.analysis import stratified
from xlmort.analysis.distributions import independent_sum, quantiles_of

DATA = xlmort.sample(sex="female", ages="50-97")
LIVES = [["sex", "age", "amount"], *(["F", 60 + n % 30, 1000 + 37 * (n % 11)] for n in range(600))]


def capital(rates, **options):
    """Return the 99.5% point less the total, and its standard error."""
    valued = xlmort.value_portfolio(LIVES, rates, None, 2027, 0.04, **options)
    spread = valued.distribution()
    return spread["future mortality"][0.995] - valued.total, spread.attrs["standard_errors"]["future mortality"]


@pytest.mark.slow
def test_the_standard_error_is_small_and_is_the_spread_over_seeds():
    rates = xlmort.fit(DATA, "auto2").project()
    points, errors = np.array([capital(rates, seed=seed) for seed in range(16)]).T
    assert points.std(ddof=1) < 0.01 * points.mean()  # 5,000 plain simulations leave 2.7%
    assert 0.5 < points.std(ddof=1) / errors.mean() < 2


@pytest.mark.parametrize("model", ["auto2", "lc", "cbd", "apci", "apc", "m7"])
def test_stratified_simulations_agree_with_many_plain_ones(model, monkeypatch):
    rates = xlmort.fit(DATA, model).project()
    point, error = capital(rates)
    monkeypatch.setattr(stratified, "_FEWEST", np.inf)
    plain_point, plain_error = capital(rates, simulations=20_000)
    assert error < 0.8 * 2 * plain_error  # as a quarter of those plain simulations would have twice their error
    assert abs(point - plain_point) < 3 * np.hypot(error, plain_error) < 0.1 * point


def test_a_sum_of_independent_terms_has_the_quantiles_of_its_closed_form():
    levels = [0.005, 0.5, 0.995]
    exponential = stats.expon.ppf((np.arange(20_000) + 0.5) / 20_000)
    assert quantiles_of(independent_sum([exponential] * 30), levels) == pytest.approx(stats.gamma(30).ppf(levels), 1e-3)


def test_one_life_has_the_percentiles_of_its_own_lifetime():
    table = xlmort.read_rates([["age", "qx"], *([age, 0.1 if age < 120 else 1] for age in range(60, 121))])
    valued = xlmort.value_portfolio([["age", "amount"], [60, 1]], table, table, 2027, 0.0)
    payments = valued.distribution()["individual lifetimes alone"][[0.5, 0.9, 0.995]]
    assert payments.tolist() == pytest.approx(stats.geom(0.1).ppf([0.5, 0.9, 0.995]), abs=0.03)
