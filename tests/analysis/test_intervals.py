from dataclasses import replace
from functools import cache
from itertools import chain, cycle, repeat

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import norm

import xlmort
from tests.support import YEARS, danes, exact, frame, projected_m, simulated, values_of
from xlmort.analysis.bootstrap import deaths_with, refitted
from xlmort.functions import FUNCTIONS
from xlmort.models import MODELS
from xlmort.numerics import engine
from xlmort.numerics.links import LINKS
from xlmort.progress import Interrupted, listening

OLD = np.arange(60, 90)
DATA = simulated(ages=OLD, years=np.arange(1985, 2014))
WALK = np.random.default_rng(5).normal(-0.02, 0.03, len(YEARS)).cumsum()
EXACT = exact(np.exp(-10.5 + 0.1 * OLD[:, None] + WALK), OLD)


def interval(options="", model="lc", age=65, data=DATA):
    return frame("MORT_INTERVAL", *data, model, age, f"simulations=400; {options}")


def test_the_columns_are_the_designs_and_the_central_values_are_the_projections():
    found, rates = interval(age="65, 80"), xlmort.call("MORT_PROJECT", *DATA, "lc")
    assert list(found) == ["age", "measure", "central", "sd", "2.5%", "50%", "97.5%"]
    assert list(found.measure) == ["expectation", "annuity"] * 2
    expected = [xlmort.call("MORT_EX", rates, 80, 2014), xlmort.call("MORT_ANNUITY", rates, 80, 2014, 0.04)]
    assert list(found.central[2:]) == pytest.approx(expected)
    assert list(interval("percentiles=0.5%, 99.5%"))[4:] == ["0.5%", "99.5%"]


@pytest.mark.parametrize(
    "options",
    [
        "closure=quadratic; omega=105; jump_off=observed; timing=arrears; frequency=12; guarantee=7.5",
        "closure=quadratic; omega_rate=1; basis=period; valuation_year=2030; deferred=3.3; term=10; escalation=2%",
        "percentage=300%; age_rating=2; extra_improvement=1%; curve=1%, 2%, 3%; trend=linear",
        "omega=90; link=logit; guarantee=40",
    ],
)
def test_with_no_uncertainty_every_simulation_is_the_valuation(options):
    """The index is a straight line, but each age has a slope of its own."""
    rates = np.exp(-10.5 + 0.1 * OLD[:, None] - np.outer(0.05 - OLD / 2000, YEARS - 2000))
    data = exact(np.log1p(rates) if "logit" in options else rates, OLD)
    found = interval(options, age=[[60], [85]], data=data)
    np.testing.assert_allclose(
        found[["2.5%", "97.5%"]].T, [found.central] * 2, rtol=1e-4 if "logit" in options else 1e-7
    )


def test_a_rates_percentiles_are_lognormal():
    found = frame("MORT_FAN", *EXACT, "ap", 70, "q", "parameter_error=no; simulations=40000").set_index("year")
    m = -np.log1p(-found.loc[2033, ["central", "2.5%", "97.5%"]].to_numpy(float))
    spread = np.std(np.diff(WALK), ddof=1) * np.sqrt(20)
    np.testing.assert_allclose(np.log(m[1:] / m[0]), norm.ppf([0.025, 0.975]) * spread, rtol=0.03)
    assert found.sd[2013] == 0


@pytest.mark.parametrize("closure", ["kannisto", "quadratic"])
def test_one_shocks_percentile_is_the_value_on_a_table_that_is_shocked_and_closed(closure):
    """With one shock, life expectancy falls steadily as the shock rises."""
    options = f"closure={closure}; algorithm=shock; parameter_error=no; simulations=40000"
    found = frame("MORT_INTERVAL", *EXACT, "ap", 85, options)
    central = projected_m(EXACT, "ap").loc[OLD]
    shock = norm.ppf(0.975) * np.std(np.diff(WALK), ddof=1) * np.sqrt(np.maximum(central.columns - 2013, 0))
    shocked = exact(central.to_numpy() * np.exp(shock.to_numpy()), OLD, central.columns)
    table = xlmort.call("MORT_PROJECT", *shocked, "ap", f"closure={closure}")
    fall = found.central[0] - xlmort.call("MORT_EX", table, 85, 2014)
    assert found.central[0] - found["2.5%"][0] == pytest.approx(fall, rel=0.03)


def test_the_survivor_index_adds_up_to_the_life_expectancy():
    found = frame("MORT_FAN", *DATA, "lc", 65, None, "simulations=400")
    assert found.central.sum() - 0.5 == pytest.approx(interval().central[0])
    assert list(found.loc[10, ["age", "year"]]) == [75, 2024]
    assert (found["2.5%"] < found.central)[1:-1].all() and (found.central < found["97.5%"])[1:-1].all()


def test_only_a_cohort_that_is_not_yet_observed_is_uncertain():
    sd = frame("MORT_FAN", *DATA, "ac", 70, "q", "simulations=400").set_index("year").sd
    last = 2013 - 60 - 3 + 70  # the last cohort with weight reaches 70
    assert (sd.loc[:last] == 0).all()
    assert (sd.loc[last + 1 :] > 0).all()


@pytest.mark.parametrize("model", MODELS)
def test_every_model_has_intervals_that_a_seed_repeats(model):
    first, again, other = (interval(f"seed={seed}", model, 60, danes()) for seed in (1, 1, 2))
    assert ((first["2.5%"] < first.central) & (first.central < first["97.5%"])).all()
    assert first.equals(again)
    assert not first.equals(other)


def test_an_ages_numbers_do_not_depend_on_the_other_ages():
    np.testing.assert_allclose(
        interval(age="60, 80", model="m7").iloc[2:, 2:], interval(age=80, model="m7").iloc[:, 2:]
    )


@cache
def spread_over_samples():
    fits = (xlmort.call("MORT_FIT", *simulated(n, size=5000), "ac", "fitted") for n in range(150))
    return np.std([values_of(each)[10, -1] for each in fits])


@pytest.mark.parametrize("link", LINKS)
@pytest.mark.parametrize("bootstrap", ["normal", "semiparametric", "residual"])
def test_a_bootstrap_gives_the_error_of_the_fit(bootstrap, link):
    """Under ac, an observed cohort's rate has no other error."""
    data = simulated(size=5000)
    options = f"bootstrap={bootstrap}; link={link}; closure=none; to_year=2015"
    found, few, again = (frame("MORT_FAN", *data, "ac", 70, "q", f"{options}; simulations={n}") for n in (150, 10, 10))
    assert found.sd[0] == pytest.approx(spread_over_samples(), rel=0.25)
    assert few.equals(again)


@given(st.floats(0.01, 5000), st.floats(-6, 6), st.sampled_from(list(LINKS)))
def test_a_residual_is_turned_back_into_deaths(expected, residual, link):
    mean, at_risk, link = np.array([expected]), np.array([3 * expected]), LINKS[link]
    deaths = deaths_with(np.array([residual]), mean, at_risk, link)
    lowest, highest = (link.residuals(each, mean, at_risk)[0] for each in (0 * mean, at_risk))
    reachable = np.clip(residual, lowest, highest if link.law == "binomial" else np.inf)
    assert link.residuals(deaths, mean, at_risk)[0] == pytest.approx(reachable, abs=1e-4)


@pytest.mark.parametrize("model", ["rh", "hr2009"])
def test_a_refit_starts_from_the_fit_and_ends_where_a_fresh_one_does(model, monkeypatch):
    fit = xlmort.fit(xlmort.sample(sex="female", ages="60-89"), model)._fit
    other, starts, maximise = refitted(fit, "residual", np.random.default_rng(1)).experience, [], engine.maximise
    fresh = fit.model.fit(other, fit.options)
    monkeypatch.setattr(engine, "maximise", lambda *given: starts.append(given[2]) or maximise(*given))
    assert fit.refit(other).deviance == pytest.approx(fresh.deviance, abs=1e-4)
    (index,) = (factor for factor in fit.estimates if factor.name == "k(t)")
    assert [start[index] is fit.estimates[index] for start in starts] == [True]


def test_refits_that_fail_are_never_passed_over_in_silence(monkeypatch):
    fit = xlmort.fit(xlmort.read(*DATA), "lc")._fit
    arguments = [*DATA, "lc", 65, "bootstrap=residual; refits=10; simulations=400"]
    outcomes = chain([replace(fit, obstacle="It drifts.")], repeat(fit))
    monkeypatch.setattr(type(fit), "refit", lambda *_: next(outcomes))
    assert "1 refit failed" in str(FUNCTIONS["MORT_INTERVAL"](arguments).notes())
    outcomes = cycle([replace(fit, obstacle="It drifts."), fit])
    with pytest.raises(xlmort.InputError, match=r"over 10% of the refits fail\. Cannot project\. It drifts"):
        xlmort.call("MORT_INTERVAL", *arguments)


@pytest.mark.parametrize(
    ("options", "age", "message"),
    [
        ("percentiles=99.5", 65, "percentiles with their signs"),
        ("simulations=1000001", 65, "from 2 to 1000000"),
        ("years=2010-2013", 65, r"Simulating k\(t\) needs 2 more years"),
        ("", 50, "age: 50 is outside"),
        ("", 65.5, "whole ages"),
        ("closure=none", 65, "Close the table"),
        ("simulations=1000000", ", ".join(map(str, range(60, 95))), "would not fit in memory"),
    ],
)
def test_bad_input_names_its_cause(options, age, message):
    with pytest.raises(xlmort.InputError, match=message):
        xlmort.call("MORT_INTERVAL", *DATA, "lc", age, options)


def test_a_long_run_reports_and_can_be_stopped(monkeypatch):
    monkeypatch.setattr("xlmort.progress.INTERVAL", 0)
    told = []

    def tell(text):
        told.append(text)
        if text.startswith("Refit 2"):
            raise Interrupted

    with listening(tell), pytest.raises(Interrupted):
        interval("bootstrap=residual")
    assert (told[0], told[-1]) == ("Refit 1 of 200", "Refit 2 of 200")


@pytest.mark.parametrize("option", ["algorithm=shock", "parameter_error=no"])
@pytest.mark.parametrize(("function", "argument"), [("MORT_INTERVAL", 65), ("MORT_SCENARIO", 1)])
def test_pspline_has_no_shocks_and_says_that_their_options_do_nothing(function, argument, option):
    def arguments(model, more=""):
        return [*DATA, model, argument, f"simulations=400; {more}"]

    def notes(model, more=""):
        return str(FUNCTIONS[function](arguments(model, more)).notes())

    assert xlmort.call(function, *arguments("pspline", option)) == xlmort.call(function, *arguments("pspline"))
    assert f"no time series, so setting {option.partition('=')[0]} does not" in notes("pspline", option)
    assert "shock" not in notes("pspline")
    assert "no time series" not in notes("pspline") + notes("lc", option)
