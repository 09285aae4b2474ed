"""Options that shape the projected trend, against their closed forms."""

import numpy as np
import pytest

import xlmort
from tests.support import hmd, simulated

DANES = xlmort.sample(sex="male", ages="60-89")


def log_m(q):
    return np.log(-np.log1p(-q))


def test_arima020c_goes_on_with_the_mean_second_difference():
    fit = xlmort.fit(DANES, "ap")
    logs = log_m(fit.project(trend="arima020c", to_year=2020).q.loc[70])
    second_differences = np.diff(logs, 2)
    assert second_differences[-8:] == pytest.approx(np.diff(fit.period.iloc[:, 0], 2).mean())


def test_arima020c_is_simulated_with_the_error_of_its_constant():
    fit = xlmort.fit(DANES, "ap")
    noise = np.diff(fit.period.iloc[:, 0], 2)
    rates = fit.project(trend="arima020c", to_year=2017)
    weights = np.arange(1, 6)  # of each year's noise in the index five years on
    for parameter_error, variance in (
        (False, (weights**2).sum()),
        (True, ((weights**2).sum() + weights.sum() ** 2 / len(noise)) * (len(noise) - 1) / (len(noise) - 3)),
    ):
        q = rates.scenarios(4000, parameter_error=parameter_error).query("age == 60 and year == 2017").q
        assert log_m(q).std() == pytest.approx(noise.std(ddof=1) * variance**0.5, rel=0.04)


def test_the_excess_halves_in_its_half_life():
    deaths, exposures = simulated(2, np.arange(60, 90), np.arange(2000, 2023), size=1e6)
    deaths[1:] = [[*row[:-1], 1.2 * row[-1]] for row in deaths[1:]]
    fit = xlmort.fit(xlmort.read(deaths, exposures), "auto2")
    lasting, slow, at_once = (
        log_m(fit.project(**options).q.loc[75, 2025])
        for options in ({"lasting_excess": 1}, {"excess_half_life": 3}, {"excess_half_life": 0.1})
    )
    assert lasting - at_once > 0.1
    assert slow - at_once == pytest.approx((lasting - at_once) / 2, rel=1e-6)


def test_years_with_no_weight_are_not_observations():
    fit = xlmort.fit(xlmort.read(*hmd("recent/NOR"), sex="female", ages="50-99", years="1990-2022"), "auto2")
    assert fit.summary["observations"] == fit.residuals.count().sum() == 750
    assert fit.residuals[2021].isna().all()


def test_each_cohort_stage_of_dynamic_has_its_own_terms_and_components():
    data = simulated(2, np.arange(60, 80), np.arange(1970, 2020))
    header, *rows = xlmort.call(
        "MORT_FIT", *data, "dynamic", "components", "cohort_terms=5, 4; cohort_components=2, 3; refits=3"
    )
    stages = [row[header.index("stage")] for row in rows]
    assert (stages.count("cohort"), stages.count("expanded")) == (2, 3)
