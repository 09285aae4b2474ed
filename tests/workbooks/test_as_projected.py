"""A year that comes as it was projected is no news, whatever the model."""

from dataclasses import replace

import numpy as np
import pytest

import xlmort
from tests.support import simulated
from xlmort.jobs.change.steps import EXPECTANCY, analysis_of_change
from xlmort.jobs.inputs import Inputs
from xlmort.options.option import Step
from xlmort.options.reading import read_options
from xlmort.reading.cells import as_range

AGES, YEARS = np.arange(60, 90), np.arange(1990, 2023)
DEATHS, EXPOSURES = simulated(4, AGES, YEARS)
MEMBERS = as_range([["id", "age", "amount"], ["A", 70, 1000]], "annuitants")


def inputs(deaths, exposures, model):
    options = read_options(as_range(f"model={model}; valuation_year=2025", "options"))
    return Inputs(options, as_range(deaths, "deaths"), as_range(exposures, "exposures"), MEMBERS)


def a_year_on(model, surprise=1.0):
    header, *rows = xlmort.call("MORT_PROJECT", DEATHS, EXPOSURES, model)
    rates = [-np.log1p(-row[header.index(2023)]) for row in rows[: len(AGES)]]
    exposures = [1.01 * row[-1] for row in EXPOSURES[1:]]
    columns = ([2023, *(surprise * np.multiply(rates, exposures))], [2023, *exposures])
    tables = [
        [[*row, cell] for row, cell in zip(table, column, strict=True)]
        for table, column in zip((DEATHS, EXPOSURES), columns, strict=True)
    ]
    return inputs(*tables, model)


def changes(account):
    return {name: change for name, _, change in account.rows()[2:-1]}


@pytest.mark.parametrize("model", ["auto2", "lc", "apc", "apci", "a(x) + k1(t) + b(x) k2(t)"])
def test_a_year_that_comes_as_projected_leaves_nothing_in_new_data(model):
    accounts = analysis_of_change(inputs(DEATHS, EXPOSURES, model), a_year_on(model)).accounts
    assert [account.measure for account in accounts] == ["The portfolio", "annuity", EXPECTANCY]
    for account in accounts:
        assert changes(account).get(Step.DATA, 0) == pytest.approx(0, abs=1e-9 * account.old)
        assert changes(account)[Step.PROJECTED] == pytest.approx(account.new - account.old, abs=1e-9 * account.old)


def test_a_surprise_and_a_revision_are_both_new_data():
    old = inputs(DEATHS, EXPOSURES, "lc")
    as_projected = changes(analysis_of_change(old, a_year_on("lc")).accounts[-1])[Step.PROJECTED]
    heavier = changes(analysis_of_change(old, a_year_on("lc", surprise=1.05)).accounts[-1])
    assert heavier[Step.PROJECTED] == pytest.approx(as_projected)
    assert heavier[Step.DATA] < -0.1
    revised = replace(old, deaths=as_range([DEATHS[0], *([*row[:-1], 0.9 * row[-1]] for row in DEATHS[1:])], "deaths"))
    assert list(changes(analysis_of_change(old, revised).accounts[-1])) == [Step.DATA]
