"""Standard errors and corner constraints."""

import numpy as np
import pytest
import statsmodels.api as sm

import xlmort
from tests.support import AGES, YEARS, frame, grid, simulated, values_of

DATA = simulated()
AGE, YEAR = np.indices((len(AGES), len(YEARS))).reshape(2, -1)
DUMMIES = {key: np.eye(np.ptp(v) + 1)[v - v.min()] for key, v in {"a": AGE, "p": YEAR, "c": YEAR - AGE}.items()}


def glm(design):
    deaths, exposures = (values_of(each).ravel() for each in DATA)
    return sm.GLM(deaths, design, sm.families.Poisson(), exposure=exposures).fit(scale="X2", tol=1e-12)


@pytest.mark.parametrize("model", ["ap", "ac", "apc"])
def test_corner_estimates_errors_and_bands_agree_with_statsmodels(model):
    parts = [DUMMIES[key][:, 1 : -1 if (model, key) == ("apc", "p") else None] for key in model]
    peer = glm(np.column_stack([np.ones(len(AGE)), *parts]))
    found = frame("MORT_FIT", *DATA, model, "standard_errors", "constraints=corner; clip=0")
    found = found[(found.se > 1e-7) & ((found.effect != "intercept") | (found.label == AGES[0]))]
    np.testing.assert_allclose(found.estimate, peer.params, atol=1e-7)
    np.testing.assert_allclose(found.se, peer.bse, rtol=1e-5)
    np.testing.assert_allclose(found[["2.5%", "97.5%"]], peer.conf_int(), atol=1e-6)


def test_errors_under_sum_constraints_agree_with_statsmodels():
    peer = glm(np.hstack([DUMMIES["a"], DUMMIES["p"][:, :-1] - DUMMIES["p"][:, -1:]]))
    np.testing.assert_allclose(frame("MORT_FIT", *DATA, "ap", "standard_errors").se[:-1], peer.bse, rtol=1e-5)


@pytest.mark.parametrize("model", ["lc", "m7", "plat"])
def test_errors_are_the_spread_of_estimates_over_repeated_samples(model):
    exposures, random = values_of(DATA[1]), np.random.default_rng(2)
    truth = np.nan_to_num(values_of(xlmort.call("MORT_FIT", *DATA, model, "fitted")), nan=0.05)
    samples = [grid(random.poisson(exposures * truth)) for _ in range(150)]
    estimates = [xlmort.fit(xlmort.read(each, DATA[1]), model).period.to_numpy().T.ravel() for each in samples]
    errors = [
        frame("MORT_FIT", each, DATA[1], model, "standard_errors").query("of == 'year'").se for each in samples[:8]
    ]
    assert np.mean(np.std(estimates, axis=0) / np.mean(errors, axis=0)) == pytest.approx(1, abs=0.1)


def test_what_was_fixed_beforehand_has_no_error():
    found = frame("MORT_FIT", *DATA, "hr2009", "standard_errors").groupby("effect").se.count()
    assert (found["a(x)"], found["b1(x)"]) == (0, len(AGES))


@pytest.mark.parametrize("options", ["", "trend_from=auto; trend=auto", "bootstrap=normal; algorithm=shock"])
def test_the_constraints_change_no_interval(options):
    data = simulated(years=np.arange(1985, 2014))
    found = [
        frame("MORT_INTERVAL", *data, "apc", 60, f"constraints={each}; simulations=200; {options}").iloc[:, 2:]
        for each in ("sum", "corner")
    ]
    np.testing.assert_allclose(*found, rtol=1e-5)


def test_working_and_deviance_residuals_agree_with_statsmodels():
    peer = glm(np.hstack([DUMMIES["a"], DUMMIES["p"][:, 1:]]))
    found = frame("MORT_FIT", *DATA, "ap", "residual_list")
    np.testing.assert_allclose(found.working, peer.resid_working, atol=1e-8)
    np.testing.assert_allclose(found.scaled, peer.resid_deviance / peer.scale**0.5, atol=1e-6)
    np.testing.assert_array_equal(found.cohort, YEARS[YEAR] - AGES[AGE])


def test_the_analysis_of_deviance_agrees_with_statsmodels():
    ages, both = glm(DUMMIES["a"]), glm(np.hstack([DUMMIES["a"], DUMMIES["p"][:, 1:]]))
    found = frame("MORT_FIT", *DATA, "ap", "anova").set_index("model")
    assert list(found.deviance[:3]) == pytest.approx([ages.null_deviance, ages.deviance, both.deviance])
    assert found.F["ap"] == pytest.approx((ages.deviance - both.deviance) / (len(YEARS) - 1) / both.scale)
    assert found.p["ap"] < 1e-9 < 0.01 < found.p.iloc[-1]  # the data have a period effect, and no cohort effect
