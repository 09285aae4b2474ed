"""The scenarios are the futures that the intervals use, in a cell, in Python and from the command."""

import numpy as np
import pandas as pd
import pytest

import xlmort
from tests.support import simulated
from xlmort.models import MODELS

AGES, YEARS = np.arange(60, 90), np.arange(1980, 2020)
TABLES = simulated(1, AGES, YEARS)
DATA = xlmort.sample(sex="male", ages="60-89")
PERCENTILES = (0.1, 0.5, 0.9)


def expectancies(scenarios, age, year):
    """Return each scenario's cohort life expectancy, by a plain sum."""
    cohort = scenarios[(scenarios.year - scenarios.age == year - age) & (scenarios.age >= age)]
    q = cohort.pivot(index="scenario", columns="age", values="q").to_numpy()
    return 0.5 + np.cumprod(1 - q, axis=1).sum(axis=1)


@pytest.mark.parametrize(
    ("model", "options"),
    [
        *((name, {}) for name in MODELS if name not in ("m8", "hr2009")),
        ("apc", {"bootstrap": "normal", "algorithm": "shock"}),
        ("lc", {"bootstrap": "semiparametric", "refits": 7}),
    ],
)
def test_the_scenarios_reproduce_the_intervals(model, options):
    rates = xlmort.fit(DATA, model).project(to_year=2060)
    interval = rates.interval(80, 2015, 0.03, simulations=40, seed=3, percentiles=PERCENTILES, **options)
    values = expectancies(rates.scenarios(40, seed=3, **options), 80, 2015)
    np.testing.assert_allclose(np.quantile(values, PERCENTILES), interval.loc["expectation"].iloc[2:], rtol=1e-9)


def test_a_cell_python_and_the_command_give_the_same_scenario_from_a_later_batch(run):
    options = "model=lc; sex=male; ages=80-89; to_year=2016; simulations=520; omega=100"
    run("new", "model.xlsx", "--options", options + "; valuation_year=2013; basis=period")
    status, printed, _ = run("scenarios", "model.xlsx", "-o", "all.csv")
    assert (status, "43,680 rows" in printed) == (0, True)
    written = pd.read_csv("all.csv")
    in_python = (
        xlmort.fit(xlmort.sample(sex="male", ages="80-89"), "lc").project(to_year=2016, omega=100).scenarios(520)
    )
    pd.testing.assert_frame_equal(written, in_python, check_dtype=False, rtol=1e-10)
    sample = xlmort.sample(sex="male")
    header, *rows = xlmort.call(
        "MORT_SCENARIO", sample.deaths, sample.exposures, None, 511, options.replace("sex=male;", "")
    )
    np.testing.assert_allclose(np.array(rows)[:, -4:].ravel(), written[written.scenario == 511].q, rtol=1e-10)
    assert header[:2] == ["q", 1974]


def test_a_scenario_has_the_fitted_past_and_none_lies_beyond_the_simulations():
    central, scenario = (
        np.array(xlmort.call(*call)[1:])
        for call in (("MORT_PROJECT", *TABLES, "lc"), ("MORT_SCENARIO", *TABLES, "lc", 2))
    )
    np.testing.assert_allclose(scenario[:, : 1 + len(YEARS)], central[:, : 1 + len(YEARS)], rtol=1e-12)
    assert not np.allclose(scenario, central)
    with pytest.raises(xlmort.InputError, match="no scenario 101"):
        xlmort.call("MORT_SCENARIO", *TABLES, "lc", 101, "simulations=100")
