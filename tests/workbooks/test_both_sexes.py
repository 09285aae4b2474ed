"""Data that hold both sexes, with neither chosen: each result is the two separate results."""

from dataclasses import replace

import pytest

import xlmort
from tests.small_book import inputs_of_small_book
from tests.support import ROOT, assert_same_cells, named, opened
from xlmort.jobs.inputs import Inputs
from xlmort.options.reading import read_options
from xlmort.reading.cells import as_range
from xlmort.reading.sample import sample
from xlmort.workbooks.results import results

DATA = sample("deaths").rows, sample("exposures").rows
SEXES = ("female", "male")
SETTINGS = "model=apc; ages=60-90; years=1990-2012; simulations=50; analyses=intervals"


def inputs_of(options):
    return Inputs(read_options(as_range(options, "options")), sample("deaths"), sample("exposures"))


def names_of(inputs):
    tabs = results(inputs).tabs
    return {name: area and tab.cells(area) for tab in tabs for name, area in tab.names.items()}


@pytest.mark.parametrize("name", ["MORT_APC", "MORT_LC"])
def test_a_function_stacks_the_sexes(name):
    header, *rows = xlmort.call(name, *DATA, None, "ages=60-90")
    for sex in SEXES:
        alone = xlmort.call(name, *DATA, None, f"ages=60-90; sex={sex}")
        assert header == ["sex", *alone[0]]
        assert [row[1:] for row in rows if row[0] == sex] == alone[1:]


def test_stacked_rates_are_a_rate_table_and_one_number_still_needs_a_sex():
    both = xlmort.call("MORT_PROJECT", *DATA, "lc", "ages=60-90")
    males = xlmort.call("MORT_PROJECT", *DATA, "lc", "ages=60-90; sex=male")
    assert xlmort.call("MORT_EX", both, 65, 2013, "sex=male; strict=yes") == xlmort.call("MORT_EX", males, 65, 2013)
    with pytest.raises(xlmort.InputError, match="several sexes"):
        xlmort.call("MORT_EX", both, 65, 2013)


def test_pooling_the_sexes_is_warned_of_unless_it_is_called_total():
    with pytest.raises(xlmort.InputError, match="adds the females' and the males' data"):
        xlmort.call("MORT_LC", *DATA, None, "ages=60-90; sex=both; strict=yes")
    pooled = [xlmort.call("MORT_LC", *DATA, None, f"ages=60-90; sex={word}") for word in ("both", "total")]
    assert pooled[0] == pooled[1]


def test_each_name_of_a_refresh_is_that_of_a_separate_run():
    both = names_of(inputs_of(SETTINGS))
    for sex, other in (SEXES, SEXES[::-1]):
        alone = names_of(inputs_of(f"{SETTINGS}; sex={sex}"))
        plain = [name for name in alone if not name.endswith("male") and name != "Basis_expectancies"]
        assert len(plain) > 12
        for name in plain:
            assert both[f"{name}_{sex}"] == alone[name] == alone[f"{name}_{sex}"], name
        assert alone[f"Annuity_value_{other}"] == both[f"Annuity_value_{other}"]
        assert alone[f"Life_table_{other}"] is None
    assert both["Annuity_value"] == [["sex", "value"], *([sex, both[f"Annuity_value_{sex}"][0][0]] for sex in SEXES)]
    assert [row[1:] for row in both["Life_table"] if row[0] == "male"] == both["Life_table_male"][1:]


def test_the_projection_tab_of_both_sexes_is_one_rate_table(run):
    files = [str(sample_file) for sample_file in map(sample_path, ("deaths", "exposures"))]
    run("new", "m.xlsx", "--deaths", files[0], "--exposures", files[1], "--options", "model=lc; ages=60-90")
    assert run("refresh", "m.xlsx")[0] == 0
    book = opened("m-results.xlsx")
    for sex in SEXES:
        status, printed, warned = run("call", "MORT_EX", "m-results.xlsx!Projection", "65", "2013", f"sex={sex}")
        assert (status, warned) == (0, "")
        assert float(printed) == pytest.approx(named(book, f"Life_expectancy_{sex}"), rel=1e-12)


def sample_path(name):
    return ROOT / "xlmort" / "reading" / f"denmark_{name}.csv"


CASES = {"A rate": "long_term_rate=1.25%", "A typing error": "modle=lc", "A model": "model=cbd; interest=3%"}


def test_each_sensitivity_is_a_separate_run_and_one_that_fails_stops_no_other():
    inputs = inputs_of_small_book()
    inputs = inputs.with_options(inputs.options.completed(model="lc", simulations=20))
    cases = as_range([["name", "options"], *map(list, CASES.items())], "sensitivities")
    header, base, *rows = names_of(replace(inputs, sensitivities=cases))["Sensitivity_results"]
    assert [row[0] for row in (base, *rows)] == ["Base", *CASES]
    assert "Did you mean model?" in rows[1][-1]
    for row in (base, rows[0], rows[2]):
        found = dict(zip(header, row, strict=True))
        alone = names_of(inputs.with_options(inputs.options.under(read_options(as_range(row[1], "options")))))
        expected = [alone[name][0][0] for name in ("Life_expectancy", "Annuity_value_female", "Portfolio_value")]
        assert_same_cells(
            [[found["male life expectancy"], found["female annuity"], found["portfolio value"]]], [expected]
        )
        later = xlmort.call("MORT_EX", alone["Projected_q"], 65, "2047-03-31")
        assert found["male life expectancy in 20 years"] == pytest.approx(later, rel=1e-9)
