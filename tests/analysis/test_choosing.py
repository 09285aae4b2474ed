"""Comparisons, back tests and back fits."""

import re

import numpy as np
import pytest

import xlmort
from tests.support import danes, frame, gompertz, grid, projected_m, shared, simulated, summary, values_of
from xlmort.models import MODELS
from xlmort.options import Options
from xlmort.workbooks.tabs import analyses

AGES, YEARS = np.arange(60, 90), np.arange(1980, 2014)
DATA = simulated(ages=AGES, years=YEARS)
ONCE = "origins=1; horizon=5; simulations=200"


def test_models_are_compared_on_the_same_cells():
    found = frame("MORT_COMPARE", *DATA, "lc, apc, cbd").set_index("model")
    alone = summary(DATA, "lc", "clip=3")
    assert set(found.observations) == {alone["observations"]}
    assert list(found.loc["lc", ["deviance", "aic", "bic"]]) == pytest.approx(
        [alone[n] for n in ("deviance", "aic", "bic")]
    )
    rates = xlmort.call("MORT_PROJECT", *DATA, "lc", "clip=3")
    assert found.expectation["lc"] == pytest.approx(xlmort.call("MORT_EX", rates, 65, 2014))
    assert found.annuity["lc"] == pytest.approx(xlmort.call("MORT_ANNUITY", rates, 65, 2014, 0.04))
    assert found.bic.idxmin() == "cbd"  # which is the truth


def test_cells_that_one_model_cannot_use_are_taken_from_the_others():
    deaths = values_of(DATA[0])
    deaths[0, 2:] = 0
    found = frame("MORT_COMPARE", grid(deaths, AGES, YEARS), DATA[1], [["cbd"], [None], ["lc"]])
    assert list(found.observations) == [29 * 34] * 2


@pytest.mark.parametrize("function", ["MORT_COMPARE", "MORT_BACKTEST"])
def test_every_model_gets_a_row_and_one_that_fails_says_why(function):
    found = frame(function, *danes(), "all", f"{ONCE}; b1_until=1974").set_index("model")
    assert list(found.index) == list(MODELS)
    assert found.remark["hr2009"].startswith("Failed.") and "b1_until=1974 needs" in found.remark["hr2009"]
    assert found.loc["hr2009"][:-1].isna().all()
    assert found.drop(["hr2009", "auto", "auto2"]).iloc[:, :-1].notna().all(axis=None)
    assert found.loc["auto"].iloc[-5:-1].notna().all()


def test_a_back_tests_errors_are_those_of_the_projections():
    found = frame("MORT_BACKTEST", *DATA, "apc", "origins=2; origin_step=3; horizon=4; simulations=50").iloc[0]
    crude = xlmort.read(*DATA).deaths / xlmort.read(*DATA).exposures
    errors, gains, lives = [], [], []
    for origin in (2009, 2006):
        projected = projected_m(DATA, "apc", f"years=1980-{origin}").loc[AGES, origin : origin + 4]
        seen = crude.loc[:, origin : origin + 4]
        logs = np.log(projected / seen).to_numpy()
        errors.append(logs[:, 1:])
        gains.append(logs[:, :1] - logs[:, 1:])
        alive = [np.exp(-each.loc[65:].to_numpy()[:, 1:].cumsum(axis=0)) for each in (projected, seen)]
        lives.append((alive[0] - alive[1]).sum(axis=0) - (alive[0] - alive[1])[-1] / 2)
    expected = [
        value for each in (errors, gains, lives) for value in (np.mean(each), np.sqrt(np.mean(np.square(each))))
    ]
    assert list(found[1:9]) == pytest.approx([2, 240, *expected])


@pytest.mark.parametrize("options", ["", "jump_off=observed; trend=auto; trend_from=auto; b1_until=2012; smooth_b=yes"])
def test_no_later_year_leaks_into_a_fit(options):
    """Doubling the later deaths must move the bias by log 2 and no more."""
    deaths = values_of(DATA[0])
    deaths[:, -5:] *= 2
    first, second = (
        frame("MORT_BACKTEST", each, DATA[1], "all", f"{ONCE}; {options}").bias
        for each in (DATA[0], grid(deaths, AGES, YEARS))
    )
    assert first.count() >= len(MODELS) - 1
    np.testing.assert_allclose((first - second).dropna(), np.log(2))


def test_a_true_models_intervals_hold_95_in_100():
    found = []
    for seed in range(60):
        random = np.random.default_rng(seed)
        ages = np.arange(60, 68)
        rates = gompertz(ages, YEARS) * np.exp(random.normal(0, 0.03, len(YEARS)).cumsum())
        data = (grid(each, ages, YEARS) for each in (random.poisson(2e5 * rates), np.full(rates.shape, 2e5)))
        found.append(
            xlmort.call("MORT_BACKTEST", *data, "ap", "origins=3; origin_step=4; horizon=4; simulations=400")[1][9:11]
        )
    assert list(np.mean(found, axis=0)) == pytest.approx([0.95, 0.95], abs=0.025)


def test_excluded_years_are_neither_origins_nor_outcomes():
    found = frame("MORT_BACKTEST", *DATA, "lc", "origins=2; horizon=3; exclude_years=2010; simulations=50")
    assert list(found.loc[0, ["origins", "cells"]]) == [1, 60]


@pytest.mark.parametrize(
    ("models", "options", "message"),
    [
        ("lc", "years=1990-2013", "needs 28 years, and the data have 24"),
        ("lc, lq", "", "some of apc"),
        ("none", "", "no model"),
    ],
)
def test_bad_input_names_its_cause(models, options, message):
    with pytest.raises(xlmort.InputError, match=message):
        xlmort.call("MORT_BACKTEST", *DATA, models, options)


def test_a_back_fit_is_the_fit_to_less_of_the_data():
    options = "origins=2; origin_step=4; lower_ages=63, 70"
    found = frame("MORT_FIT", *DATA, "lc", "back_fit", options).set_index(["first age", "last year", "age"])
    rates = xlmort.call("MORT_PROJECT", *DATA, "lc", "ages=63-89; years=1980-2009")
    expected = [xlmort.call("MORT_EX", rates, 70, 2010), xlmort.call("MORT_EX", rates, 70, 2014)]
    assert list(found.loc[(63, 2009, 70), ["expectation", "expectation, same year"]]) == pytest.approx(expected)
    assert (70, 2013, 65) not in found.index
    parameters = frame("MORT_FIT", *DATA, "lc", "back_fit_parameters", options).query("effect == 'b(x)'")
    alone = frame("MORT_LC", *DATA, "age", "ages=63-89; years=1980-2009")
    np.testing.assert_allclose(parameters["from age 63, to 2009"].dropna(), alone["b(x)"])


@pytest.mark.parametrize("analysis", ["comparison", "back_test"])
def test_the_first_comparison_of_a_whole_data_set_is_a_fair_one(analysis):
    files = (shared(f"recent/USA.{kind}_1x1.txt") for kind in ("Deaths", "Exposures"))
    page = analyses.tab(analysis, xlmort.read(*files, sex="male")._experience, Options({"simulations": 50}))
    texts = " ".join(str(cell) for block in page.blocks for row in block.rows for cell in row)
    assert "compared on ages 60-89 and years 1985-2019" in texts
    assert "failed" not in texts.lower()
    assert int(re.findall(r"(\d+) warnings? ", f"{texts} 0 warnings ")[0]) <= 3
