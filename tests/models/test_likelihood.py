import numpy as np
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st

import xlmort
from tests.support import AGES, YEARS, exact, gompertz, grid, simulated, summary, values_of
from xlmort.cache import Cache
from xlmort.models import MODELS

DATA = simulated()
COHORTS = YEARS - AGES[:, None]
DANES = xlmort.sample(sex="female", ages="60-89")


def output(data, model, name, options=None):
    return values_of(xlmort.call("MORT_FIT", *data, model, name, options))


@pytest.mark.filterwarnings("ignore:The design matrix is rank")
@pytest.mark.parametrize("model", ["ap", "ac", "apc"])
def test_linear_models_agree_with_a_glm(model):
    options = "clip=1; exclude_years=2005; exclude_cohorts=1941"
    used = (COHORTS.min() < COHORTS) & (COHORTS.max() > COHORTS) & (YEARS != 2005) & (COHORTS != 1941)
    age, year = np.nonzero(used)
    dummies = {key: np.equal.outer(v, np.unique(v)) for key, v in {"a": age, "p": year, "c": year - age}.items()}
    parts = [dummies["a"], *(dummies[key][:, 1:] for key in model[1:])]
    design = np.hstack(parts)[:, : -1 if model == "apc" else None].astype(float)
    deaths, exposures = (values_of(each)[used] for each in DATA)
    peer = sm.GLM(deaths, design, sm.families.Poisson(), exposure=exposures).fit(tol=1e-12)
    found = summary(DATA, model, options)
    assert (found["parameters"], found["observations"]) == (peer.df_model + 1, peer.nobs)
    assert [found[name] for name in ("deviance", "dispersion", "aic", "bic")] == pytest.approx(
        [peer.deviance, peer.pearson_chi2 / peer.df_resid, peer.aic, peer.bic_llf], rel=1e-8
    )
    np.testing.assert_allclose(output(DATA, model, "fitted", options)[used] * exposures, peer.mu, rtol=1e-8)
    residuals = output(DATA, model, "residuals", options)
    np.testing.assert_allclose(residuals[used], peer.resid_deviance, atol=1e-6)
    assert np.isnan(residuals[~used]).all()
    np.testing.assert_array_equal(output(DATA, model, "weights", options), used)


@given(st.integers(0, 1000))
def test_lee_carter_recovers_planted_parameters(seed):
    random = np.random.default_rng(seed)
    a, b, k = -10 + 0.09 * AGES, random.dirichlet(np.full(len(AGES), 5)), random.normal(-0.3, 0.3, len(YEARS)).cumsum()
    k -= k.mean()
    data = exact(np.exp(a[:, None] + np.outer(b, k)))
    np.testing.assert_allclose(output(data, "lc", "age"), np.column_stack([a, b]), atol=1e-6)
    np.testing.assert_allclose(output(data, "lc", "period")[:, 0], k, atol=1e-6)


@pytest.mark.parametrize("model", ["ap", "ac", "apc", "lc", "rh", "hr2009"])
def test_the_parameters_shown_give_the_fitted_rates(model):
    fit = xlmort.fit(DANES, model)
    age = fit.age.loc[70]
    k = fit.period.loc[2000, "k(t)"] if model != "ac" else 0
    g = fit.cohort.loc[1930, "g(t-x)"] if model not in ("ap", "lc") else 0
    log_rate = age["a(x)"] + age.get("b(x)", age.get("b1(x)", 1)) * k + age.get("b0(x)", 1) * g
    assert np.log(fit.fitted.loc[70, 2000]) == pytest.approx(log_rate)
    assert np.nansum(fit.residuals**2) == pytest.approx(fit.summary["deviance"])


@pytest.mark.parametrize("model", ["apc", "rh"])
def test_the_cohort_index_has_no_level_and_no_trend(model):
    fit = xlmort.fit(DANES, model, exclude_cohorts=1920)
    cohort = fit.cohort["g(t-x)"].dropna()
    assert [cohort.sum(), cohort @ cohort.index, fit.period["k(t)"].sum()] == pytest.approx([0, 0, 0], abs=1e-8)


def test_hr2009_keeps_the_constraints_of_the_paper():
    fit = xlmort.fit(DANES, "hr2009")
    logs = np.log(DANES.deaths / DANES.exposures).where(fit.residuals.notna())
    np.testing.assert_allclose(fit.age["a(x)"], logs.mean(axis=1))
    assert [fit.period["k(t)"].iloc[0], *fit.age[["b1(x)", "b0(x)"]].sum()] == pytest.approx([0, 1, 1], abs=1e-9)


def test_clip_and_drop_cohorts_count_from_the_corner():
    weights = output(DATA, "apc", "weights", "drop_cohorts=5")
    np.testing.assert_array_equal(weights, (COHORTS.min() + 5 <= COHORTS) & (COHORTS.max() - 3 >= COHORTS))
    assert output(DATA, "lc", "weights").all()


def test_an_exclusion_that_hits_nothing_is_a_warning():
    assert "exclude_years names 1918, outside" in summary(DATA, "lc", "exclude_years=1918")["warning"]


def test_an_age_without_deaths_has_no_estimate_and_leaves_the_rest_alone():
    deaths = values_of(DATA[0])
    deaths[-1] = 0
    data = grid(deaths), DATA[1]
    assert np.isnan(output(data, "ap", "age")[-1, 0])
    np.testing.assert_allclose(output(data, "ap", "fitted")[:-1], output(DATA, "ap", "fitted", "ages=60-70"))
    assert "age 71, with no deaths" in summary(data, "ap")["warning"]


def test_blocks_that_share_no_age_or_year_are_not_projected():
    deaths = np.where((AGES[:, None] < 66) == (YEARS < 2007), values_of(DATA[0]), np.nan)
    assert summary((grid(deaths), DATA[1]), "ap")["parameters"] == len(AGES) + len(YEARS) - 2
    with pytest.raises(xlmort.InputError, match="do not determine every parameter"):
        xlmort.call("MORT_PROJECT", grid(deaths), DATA[1], "ap")


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("options", ["years=2000", "ages=60", "ages=60-61; years=2000-2001; clip=1", "clip=20"])
def test_too_few_data_get_a_message(model, options):
    with pytest.raises(xlmort.InputError, match="Widen ages and years"):
        xlmort.call("MORT_FIT", *DATA, model, None, options)


def test_a_remembered_fit_never_answers_for_other_numbers():
    rates = gompertz()
    first = output(exact(rates), "ap", "fitted")
    rates[3, 3] *= 1.001
    assert output(exact(rates), "ap", "fitted")[3, 3] > first[3, 3]


def test_the_cache_forgets_the_least_recently_used():
    cache, computed = Cache(size=2), []
    for key in "abacab":
        cache.get(key, lambda key=key: computed.append(key))
    assert computed == list("abcb")


@pytest.mark.parametrize(("model", "degree"), [("cbd", None), ("m6", 1), ("m7", 2), ("plat", 2)])
def test_the_cbd_familys_parameters_give_its_rates_under_its_constraints(model, degree):
    fit = xlmort.fit(DANES, model, exclude_cohorts=1920)
    k, x = fit.period.loc[2000], 70 - 74.5
    log_rate = k["k1(t)"] + (-x if model == "plat" else x) * k["k2(t)"] + (x**2 - 899 / 12) * k.get("k3(t)", 0)
    if model == "plat":
        log_rate += fit.age.loc[70, "a(x)"]
        np.testing.assert_allclose(fit.period.sum(), 0, atol=1e-9)
    if degree:
        g = fit.cohort["g(t-x)"].dropna()
        log_rate += g[1930]
        np.testing.assert_allclose(np.polyfit(g.index - 1920, g, degree), 0, atol=1e-9)
    assert np.log(fit.fitted.loc[70, 2000]) == pytest.approx(log_rate)


def test_the_logit_link_agrees_with_a_binomial_glm():
    deaths, central = (values_of(each).ravel() for each in DATA)
    initial, (age, year) = central + deaths / 2, np.indices((len(AGES), len(YEARS))).reshape(2, -1)
    design = np.hstack([np.eye(len(AGES))[age], np.eye(len(YEARS))[year][:, 1:]])
    peer = sm.GLM(np.column_stack([deaths, initial - deaths]), design, sm.families.Binomial()).fit(tol=1e-12)
    found = summary(DATA, "ap", "link=logit")
    assert found["formula"] == "logit q = a(x) + k(t)"
    assert [found[name] for name in ("deviance", "dispersion", "log likelihood")] == pytest.approx(
        [peer.deviance, peer.pearson_chi2 / peer.df_resid, peer.llf], rel=1e-8
    )
    q = values_of(xlmort.call("MORT_PROJECT", *DATA, "ap", "link=logit"))
    np.testing.assert_allclose(q[: len(AGES), : len(YEARS)].ravel(), peer.mu, rtol=1e-8)


def test_the_logit_link_says_when_more_die_than_were_at_risk():
    exposures = values_of(DATA[1])
    exposures[-1, 0] = values_of(DATA[0])[-1, 0] / 3
    assert "In 1 cell at age 71, the initial" in summary((DATA[0], grid(exposures)), "ap", "link=logit")["warning"]


def test_b1_can_be_held_at_an_earlier_fit():
    earlier = xlmort.fit(xlmort.sample(sex="female", ages="60-89", years="1974-2004"), "hr2009")
    held, free = xlmort.fit(DANES, "hr2009", b1_until=2004), xlmort.fit(DANES, "hr2009")
    np.testing.assert_allclose(held.age["b1(x)"], earlier.age["b1(x)"])
    assert held.summary["deviance"] > free.summary["deviance"]
    assert held.summary["parameters"] == free.summary["parameters"]
    with pytest.raises(xlmort.InputError, match="b1_until=1975 needs a fit to the years until then"):
        xlmort.fit(DANES, "hr2009", b1_until=1975)


def test_smoothing_irons_out_b1_and_b0_and_the_rates_follow():
    rough, smooth = (xlmort.fit(DANES, "hr2009", smooth_b=each) for each in (False, True))
    names = ["b1(x)", "b0(x)"]
    assert (smooth.age[names].diff().diff().std() < rough.age[names].diff().diff().std() / 3).all()
    a, b1, b0 = smooth.age.loc[70]
    log_rate = a + b1 * smooth.period.loc[2000, "k(t)"] + b0 * smooth.cohort.loc[1930, "g(t-x)"]
    assert np.log(smooth.fitted.loc[70, 2000]) == pytest.approx(log_rate)


def test_an_option_of_another_model_is_named():
    assert "lc passes over the options of other models: smooth_b" in summary(DATA, "lc", "smooth_b=yes")["note"]
