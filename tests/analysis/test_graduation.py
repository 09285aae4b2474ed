import numpy as np
import openpyxl
import pytest
import statsmodels.api as sm
from hypothesis import given, settings
from hypothesis import strategies as st

import xlmort
from tests.support import assert_same_cells, hmd_rows, named, opened
from xlmort.analysis.experience.laws import LAWS, fit_law
from xlmort.functions import FUNCTIONS
from xlmort.workbooks import sample_lives

AGES = np.arange(55, 100)


def one_year(deaths, exposures):
    rows = [["year", "age", "deaths", "exposure"]]
    rows += [[2018, *each] for each in zip(AGES.tolist(), deaths.tolist(), exposures.tolist(), strict=True)]
    return rows, rows


def drawn(size, seed=1, c=0.0):
    exposures = size * np.exp(-(((AGES - 60) / 22) ** 2))
    return np.random.default_rng(seed).poisson(exposures * (c + np.exp(-11 + 0.1 * (AGES + 0.5)))), exposures


@pytest.mark.parametrize(
    ("law", "expected"),
    [
        ("gompertz", [2132.935, 0.0112547, 0.174865]),
        ("makeham", [313.157, 0.0118697, 0.179347]),
        ("kannisto", [5572.708, 0.0108559, 0.171583]),
        ("makeham_beard", [210.723, 0.0118536, 0.180660]),
        (None, [210.723, 0.0118536, 0.180660]),
    ],
)
def test_british_men_agree_with_r(law, expected):
    options = "sex=male; ages=60-99; years=2017-2019"
    summary, q = (
        dict(xlmort.call("MORT_GRADUATE", *hmd_rows("recent/GBR_NP"), law, each, options)) for each in ("summary", None)
    )
    assert [summary["deviance"], *-np.log1p([-q[65], -q[90]])] == pytest.approx(expected, rel=1e-5)
    assert q[120] == 1


def test_gompertz_has_the_estimates_and_errors_of_a_poisson_regression():
    deaths, exposures = drawn(500)
    peer = sm.GLM(deaths, sm.add_constant(AGES + 0.5), sm.families.Poisson(), exposure=exposures).fit()
    found = xlmort.call("MORT_GRADUATE", *one_year(deaths, exposures), "gompertz", "parameters")
    assert np.array([row[1:] for row in found[1:]]) == pytest.approx(np.column_stack([peer.params, peer.bse]), rel=1e-5)


@settings(max_examples=20)
@given(st.integers(0, 10**6), st.sampled_from([30, 1000, 10**6]), st.sampled_from([0, 0.003]))
def test_a_law_fits_no_worse_than_those_within_it(seed, size, c):
    deaths, exposures = drawn(size, seed, c)
    deviance = {name: fit_law(law, AGES, deaths.astype(float), exposures).deviance for name, law in LAWS.items()}
    assert deviance["makeham"] <= deviance["gompertz"] + 1e-4
    assert deviance["makeham_beard"] <= min(deviance["makeham"], deviance["kannisto"]) + 1e-4


def test_the_tests_pass_the_true_law_and_fail_a_wrong_one():
    data = one_year(*drawn(10**6, c=0.003))
    right, wrong = (dict(xlmort.call("MORT_GRADUATE", *data, law, "summary")) for law in ("makeham", "gompertz"))
    for test in ("chi-squared", "runs", "serial correlation"):
        assert wrong[f"{test} p-value"] < 0.001 < right[f"{test} p-value"]
    assert "fails these tests" in wrong["warning"]


def test_too_few_deaths_are_refused_and_few_get_a_warning():
    with pytest.raises(xlmort.InputError, match="Too few deaths"):
        xlmort.call("MORT_GRADUATE", *one_year(*drawn(10)))
    assert any(
        "chance alone" in str(row[1]) for row in xlmort.call("MORT_GRADUATE", *one_year(*drawn(200)), None, "summary")
    )


def test_a_list_of_lives_becomes_a_table_for_each_sex_that_can_be_valued():
    exposed = xlmort.call("MORT_EXPOSE", sample_lives.lives(3000).rows)
    table = xlmort.call("MORT_GRADUATE", exposed, exposed)
    female, male = (xlmort.call("MORT_EX", table, 75, None, f"sex={sex}") for sex in ("female", "male"))
    assert 7 < male < female < 16


def refreshed(run, change, options="analyses=graduation; calibrate=no"):
    """The results of the template experience, after a change to the workbook."""
    run("new", "m.xlsx", "--template", "experience", "--options", f"model=ap; ages=60-95; {options}")
    book = openpyxl.load_workbook("m.xlsx")
    change(book)
    book.save("m.xlsx")
    status, _, warnings = run("refresh", "m.xlsx", "-o", "out.xlsx")
    assert status == 0, warnings
    return opened("out.xlsx"), warnings


def empty_national_data(book):
    for name in ("Deaths", "Exposures"):
        del book[name]
        book.create_sheet(name)


@pytest.mark.parametrize("change", [lambda _: None, empty_national_data], ids=["with national data", "without"])
def test_the_tab_graduates_the_workbooks_own_lives(run, change):
    results, _ = refreshed(run, change)
    exposed = xlmort.call("MORT_EXPOSE", sample_lives.lives(2000).rows, "study_period=2003-2012")
    for sex in ("female", "male"):
        table = xlmort.call("MORT_GRADUATE", exposed, exposed, None, None, f"sex={sex}; ages=60-95")
        assert_same_cells(named(results, f"Graduated_q_{sex}"), table, rel=1e-6)


def test_lives_that_cannot_be_read_are_not_replaced_by_the_nations_data(run):
    def spoil(book):
        del book["Lives"]
        book.create_sheet("Lives").append(["a shopping list"])

    results, warnings = refreshed(run, spoil)
    assert "The tab Graduation has no result. " in warnings
    assert not any(isinstance(cell, float) for row in results["Graduation"].values for cell in row)


def test_a_law_that_levels_off_too_early_is_passed_over_unless_it_is_named():
    exposures, rising = np.full(len(AGES), 2000.0), np.exp(-14 + 0.15 * AGES)
    data = one_year(np.round(exposures * rising / (1 + 5 * rising)), exposures)  # whose rates level off at 0.2
    chosen, by_name = (FUNCTIONS["MORT_GRADUATE"]([*data, law, "summary"]) for law in (None, "makeham_beard"))
    facts = dict(row[:2] for row in chosen.value)
    assert facts["aic of makeham_beard"] < facts["aic"]
    assert any("after makeham_beard" in note.text for note in chosen.notes())
    assert not any("may be too high" in note.text for note in chosen.notes())
    assert any("may be too high" in note.text for note in by_name.notes())
