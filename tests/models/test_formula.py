"""A model from its formula: against R's gnm, against the built-in models, and with mistakes in the text."""

import itertools
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import xlmort
from tests.support import hmd, named, opened, simulated
from xlmort.models import MODELS, model_named
from xlmort.models.formula.parser import parse_formula
from xlmort.models.options import FitOptions
from xlmort.numerics.terms import predictor

DANES = xlmort.sample(sex="male", ages="60-89")
TWO_TERMS = "a(x) + b1(x) k1(t) + b2(x) k2(t)"


@pytest.mark.parametrize(
    ("formula", "cells", "parameters", "deviance"),
    [
        (TWO_TERMS, 1785, 201, 7388.891),
        ("a(x) + k1(t) + b(x) k2(t)", 1785, 168, 9188.652),
        ("a(x) + k1(t) + (mean x - x) k2(t) + max(mean x - x, 0) k3(t) + g(t-x)", 1773, 261, 2333.380),
        ("k1(t) + (x - mean x) k2(t) + (x - mean x)^2 k3(t) + (x - mean x)^3 k4(t)", 1785, 204, 5995.929),
    ],
)
def test_the_deviances_are_those_of_gnm(formula, cells, parameters, deviance):
    summary = xlmort.fit(xlmort.read(*hmd("GBRTENW"), sex="male", ages="55-89", years="1961-2011"), formula).summary
    assert (summary["observations"], summary["parameters"], summary["converged"]) == (cells, parameters, True)
    assert summary["deviance"] == pytest.approx(deviance, abs=0.002)


@pytest.mark.parametrize("name", ["ap", "ac", "apc", "lc", "rh", "cbd", "m6", "m7", "m8", "plat"])
def test_a_built_in_models_formula_projects_as_it_does_with_its_terms_in_any_order(name):
    built_in = xlmort.fit(DANES, name)
    terms = [term.text for term in parse_formula(MODELS[name].formula).terms]
    for order in itertools.islice(itertools.permutations(terms), 0, None, 5 if len(terms) > 2 else 1):
        fit = xlmort.fit(DANES, " + ".join(order))
        assert fit.summary["parameters"] == built_in.summary["parameters"]
        np.testing.assert_allclose(fit.project().q, built_in.project().q, rtol=1e-5)


@pytest.mark.parametrize(
    "formula",
    [
        TWO_TERMS,
        "b1(x) k1(t) + b2(x) k2(t)",
        "a(x) + b(x) g(t-x)",
        "a(x) + b1(x) k1(t) + (x - mean x) k2(t) + b2(x) k3(t)",
        "a(x) + b1(x) k(t) + b0(x) g(t-x)",
        "a(x) + k(t) + g1(t-x) + (x - mean x) g2(t-x)",
        "a(x) + x k(t) + (oldest x + 1 - x) / 30 * g(t-x)",
        "k1(t) + x*k2(t) + x^2 k3(t) - min(x, 70) k4(t) + g(t-x)",
        "g(t-x)",
        "a(x)",
    ],
)
def test_the_constraints_change_no_rate_and_leave_one_set_of_values(formula):
    fit = model_named(formula).fit(DANES._experience, FitOptions(clip=5))
    assert fit.obstacle is None
    model, cells = fit.model, fit.cells
    constrained = model.identify(fit.estimates, cells)
    np.testing.assert_allclose(
        predictor(model.terms, constrained, cells.index), predictor(model.terms, fit.estimates, cells.index), atol=1e-8
    )
    sizes = sum(len(values) for factor, values in constrained.items() if factor not in model.shapes)
    assert fit.parameters == sizes - model.invariances - len(fit.limits.restrictions)
    # A refit from elsewhere stops at other unconstrained values, which must come to the same constrained ones.
    elsewhere = fit.with_deaths(1.3 * fit.actual[fit.weights] * np.linspace(0.8, 1.2, fit.observations))
    for first, second in zip(fit.effects, elsewhere.refit(fit.experience).effects, strict=True):
        np.testing.assert_allclose(first.values, second.values, atol=2e-3 * np.nanmax(abs(first.values)))


def test_the_summary_says_which_constraints_were_used():
    def constraints(formula):
        return xlmort.fit(DANES, formula).summary["constraints"]

    assert constraints(MODELS["plat"].formula) == "k1, k2 and g sum to 0; g has no linear or quadratic trend"
    assert constraints(MODELS["cbd"].formula) == "no constraint is needed"
    assert "b1 and b2 are orthogonal" in constraints(TWO_TERMS)


def test_a_formula_with_no_best_fit_is_not_projected():
    with pytest.raises(xlmort.InputError, match="can drift without limit"):
        xlmort.fit(DANES, "b(x) k(t) + g(t-x)").project()


def test_a_cell_takes_a_formula_with_its_left_side():
    tables, formula = (DANES.deaths, DANES.exposures), "log m = a(x) + k(t)"
    assert dict(xlmort.call("MORT_FIT", *tables, formula, "summary"))["parameters"] == 30 + 39 - 1
    assert [row[0] for row in xlmort.call("MORT_COMPARE", *tables, f"lc, {formula}")[1:]] == ["lc", formula]


def test_two_cohort_indexes_get_a_warning():
    assert "own time series" in str(xlmort.fit(DANES, "a(x) + k(t) + g(t-x) + (x - 80) h(t-x)", clip=5).warnings)


def test_the_left_side_sets_the_link():
    formula = "k1(t) + (x - mean x) k2(t)"
    by_option = xlmort.fit(DANES, "cbd", link="logit").summary
    assert xlmort.fit(DANES, f"logit q = {formula}").summary["deviance"] == pytest.approx(by_option["deviance"])
    with pytest.raises(xlmort.InputError, match="Keep one"):
        xlmort.fit(DANES, f"log m = {formula}", link="logit")
    assert "cannot be compared" in str(xlmort.compare(DANES, ["cbd", f"logit q = {formula}"]).attrs["warnings"])


def test_a_formula_is_simulated_compared_and_back_tested_like_its_built_in_twin():
    formula = "a(x) + k1(t) + max(mean x - x, -100) k2(t) + g(t-x)"  # which has a comma, as a list of models does
    for table in (xlmort.compare(DANES, ["plat", formula]), xlmort.back_test(DANES, ["plat", formula], origins=2)):
        numbers = table.select_dtypes("number")
        np.testing.assert_allclose(numbers.loc[formula], numbers.loc["plat"], rtol=1e-3)
    intervals = [
        xlmort.fit(DANES, model).project().interval(65, 2020, 0.03, bootstrap="normal") for model in ("plat", formula)
    ]
    np.testing.assert_allclose(*intervals, rtol=0.03)


def test_a_formula_serves_as_the_setting_model(run):
    run("new", "model.xlsx", "--options", "model=log m = a(x) + b(x) k(t); sex=male; ages=60-89; simulations=100")
    assert run("refresh", "model.xlsx", "-o", "out.xlsx")[0] == 0
    projected = np.array(named(opened("out.xlsx"), "Projected_q"))[1:, 1:].astype(float)
    np.testing.assert_allclose(projected, xlmort.fit(DANES, "lc").project().q, rtol=1e-6)


@pytest.mark.parametrize(
    ("formula", "words"),
    [
        ("a(x) + b(x) k(t", r"character 14 \('\('\).*Write k\(x\)"),
        ("a(x) + b(x) k(t) g(t-x)", r"character 18.*Is a \+ missing"),
        ("a(x) + + k(t)", "character 8"),
        ("a(x) + k(t) +", "at its end"),
        ("a(x) + g(t+x)", r"Write g\(x\), g\(t\) or g\(t-x\)"),
        ("a(x) + b(x) t", "only in an index"),
        ("a(x) + b(x) k(t) + b(x) g(t-x)", "used twice"),
        ("a(x) + log(x) k(t)", "no function log"),
        ("k1(t) + x - mean x k2(t)", "nothing to estimate"),
        ("a(x) + x b(x) k(t)", "is estimated"),
        ("a(x) + b(x) (k(t) + g(t-x))", "multiply them out"),
        ("a_x + b_x k_t", "subscript in brackets"),
        ("a(x) + k(t) + e(x,t)", "error term"),
        ("q = a(x) + k(t)", "Start with log m ="),
        ("a(x) + k(t) + __import__('os')", "character 15"),
        ("k1(t) + x k2(t) + (x - mean x) k3(t)", "k3.t. adds nothing"),
        ("a(x) + max(x - 100, 0) k(t)", "is 0 at all the chosen ages"),
        ("a(x) + 1 / (x - 70) k(t)", "no number or too large at age 70"),
        ("a(x) + 9^9^9^9 k(t)", "too large"),
        ("(" * 50 + "x" + ")" * 50 + " k(t)", "at most 12 deep"),
        ("a(x) + " * 5000, "at most 400"),
    ],
    ids=lambda text: text[:30],
)
def test_a_mistake_is_explained_with_its_place(formula, words):
    with pytest.raises(xlmort.InputError, match=words):
        xlmort.fit(DANES, formula)


PIECES = re.findall(
    r"\S+", "a(x) b(x) c(x) k(t) h(t) g(t-x) + + + + * - / ^ ( ) , x t mean oldest its max min 0 2 .5 = log m"
)
SMALL = xlmort.read(*simulated(3, np.arange(60, 72), np.arange(2000, 2012)))


@settings(max_examples=400, derandomize=True, deadline=None)
@given(st.lists(st.sampled_from(PIECES) | st.text(max_size=2), min_size=1, max_size=9))
def test_any_text_gives_a_fit_or_an_explanation(pieces):
    try:
        outcome = xlmort.fit(SMALL, " ".join(pieces)).summary["deviance"]
    except xlmort.InputError as error:
        outcome = len(str(error))
    assert outcome > 0


AGE_FACTORS = ["", "", "b{}(x)", "(x - mean x)", "(x - youngest x)^2", "max(x - 65, 0)"]


@settings(max_examples=60, derandomize=True, deadline=None)
@given(
    st.booleans(),
    st.lists(st.tuples(st.sampled_from(AGE_FACTORS), st.sampled_from(["t", "t", "t-x"])), min_size=1, max_size=3),
)
def test_a_formula_that_fits_has_finite_projected_rates_and_no_worse_a_deviance_than_a_part_of_it(
    has_age_effect, parts
):
    terms = ["a(x)"] * has_age_effect + [f"{age.format(n)} k{n}({index})" for n, (age, index) in enumerate(parts)]
    try:
        whole = xlmort.fit(SMALL, " + ".join(terms), clip=2, cohort_trend="free")
        rates = whole.project().q
        part = xlmort.fit(SMALL, terms[0], clip=2)
    except xlmort.InputError:
        return
    assert np.isfinite(rates.to_numpy()).all()
    if whole.summary["observations"] == part.summary["observations"]:
        assert whole.summary["deviance"] <= part.summary["deviance"] * (1 + 1e-6)
