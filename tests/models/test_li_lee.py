import numpy as np
import openpyxl
import pytest
from scipy.optimize import minimize

import xlmort
from tests.support import hmd_rows, named, opened
from xlmort.functions import FUNCTIONS
from xlmort.jobs.projection import pipeline
from xlmort.numerics import reversion
from xlmort.options import Options
from xlmort.reading.cells import as_range

AGES, YEARS = np.arange(60, 80), np.arange(1990, 2020)
TREND = np.cumsum(np.random.default_rng(0).normal(-0.02, 0.01, len(YEARS)))


def population(gap=0.0, size=1e6, years=slice(None)):
    """Deaths as they are expected, and exposures."""
    rates = np.exp(-10 + 0.09 * AGES[:, None] + TREND + gap)[:, years]
    return [
        [["age", *YEARS[years].tolist()], *([age, *row] for age, row in zip(AGES.tolist(), each.tolist(), strict=True))]
        for each in (size * rates, size + 0 * rates)
    ]


def fading(persistence):
    return 0.1 + 0.2 * persistence ** np.arange(len(YEARS))


def result(own, reference, output, options=""):
    return FUNCTIONS["MORT_LI_LEE"]([*own, *reference, output, options])


def log_rate(table, age, year):
    return np.log(-np.log1p(-next(row for row in table if row[0] == age)[table[0].index(year)]))


def test_danish_men_beside_british_men_agree_with_gnm():
    both = [*hmd_rows("recent/DNK"), *hmd_rows("recent/GBR_NP")]
    options = "sex=male; ages=55-89; years=1980-2019"
    summary, table = (xlmort.call("MORT_LI_LEE", *both, output, options) for output in ("summary", "projection"))
    found = [dict(summary)[name] for name in ("deviance", "reference deviance", "drift", "ar coefficient")]
    assert found == pytest.approx([1840.371, 9107.325, -0.772014, 0.925858], rel=2e-6)
    assert np.exp([log_rate(table, age, 2040) for age in (65, 80)]) == pytest.approx([0.0074078, 0.03835303], rel=1e-5)


@pytest.mark.parametrize("years", [slice(None), slice(20, None)], ids=["the same years", "a shorter history"])
def test_a_gap_that_fades_goes_on_fading_along_the_references_whole_trend(years):
    table = result(population(fading(0.8), 1e4, years), population(), "projection").value
    drift = (TREND[-1] - TREND[0]) / (len(YEARS) - 1)
    assert log_rate(table, 70, 2049) == pytest.approx(-10 + 0.09 * 70 + TREND[-1] + 30 * drift + 0.1, abs=1e-5)


def test_a_gap_that_grows_is_held_and_gets_a_warning():
    found = result(population(fading(1.03)), population(), "projection")
    theirs = xlmort.call("MORT_PROJECT", *population(), "lc")
    assert log_rate(found.value, 70, 2060) - log_rate(theirs, 70, 2060) == pytest.approx(fading(1.03)[-1], abs=1e-5)
    assert any("does not settle" in note.text for note in found.notes() if note.level == "warning")


@pytest.mark.parametrize("seed", [19, 99, 102])  # whose two strongest patterns of chance are nearly tied
def test_a_company_that_differs_only_in_level_has_the_fit_that_a_general_optimiser_finds(seed):
    (header, *rows), exposures = population(-0.15, 2e4)
    expected = np.array(rows)[:, 1:]
    deaths = np.random.default_rng(seed).poisson(expected)
    company = [header, *([row[0], *own] for row, own in zip(rows, deaths.tolist(), strict=True))], exposures
    summary = dict(result(company, population(), "summary").value)

    def deviance_and_slopes(values):
        level, response, index = np.split(values, [len(AGES), 2 * len(AGES)])
        fitted = expected * np.exp(level[:, None] + np.outer(response, index))
        excess = fitted - deaths
        deviance = 2 * np.sum(deaths * np.log(deaths / fitted) + excess)
        return deviance, 2 * np.concatenate([excess.sum(axis=1), excess @ index, response @ excess])

    starts = np.random.default_rng(0).normal(0, 0.05, (4, 2 * len(AGES) + len(YEARS)))
    least = min(minimize(deviance_and_slopes, start, jac=True).fun for start in starts)
    assert summary["converged"]
    assert summary["deviance"] == pytest.approx(least, rel=1e-7)


def long_table(**countries):
    rows = [["country", "year", "age", "deaths", "exposure"]]
    for name, (deaths, exposures) in countries.items():
        for died, exposed in zip(deaths[1:], exposures[1:], strict=True):
            rows += [[name, year, died[0], *pair] for year, *pair in zip(deaths[0], died, exposed, strict=True)][1:]
    return rows


def test_several_populations_are_added_together():
    own, both = population(fading(0.8)), long_table(North=population(np.log(0.5)), South=population(np.log(1.5)))
    found = result(own, (both, both), "projection")
    assert np.array(found.value[1:]) == pytest.approx(np.array(result(own, population(), "projection").value[1:]))
    assert any("the sum of country North, country South" in note.text for note in found.notes())
    with pytest.raises(xlmort.InputError, match="for the same populations"):
        result(own, (both, population()[1]), "projection")


@pytest.mark.parametrize(
    ("reference", "cause"),
    [
        (population(years=slice(5, None)), "has the years 1995-2019"),
        (population(fading(0.8)), "the population's own rates"),
    ],
)
def test_a_reference_that_cannot_serve_is_refused(reference, cause):
    with pytest.raises(xlmort.InputError, match=cause):
        result(population(fading(0.8)), reference, "summary")


def test_a_typing_error_in_the_reference_is_named():
    deaths, exposures = population()
    deaths[6][11] *= 10
    warnings = [note.text for note in result(population(fading(0.8)), (deaths, exposures), "projection").notes()]
    assert any(
        text.startswith("The reference: Deaths differ sharply") and "age 65 in 2000" in text for text in warnings
    )


def test_a_fault_of_the_reference_is_not_taken_for_the_populations():
    with pytest.raises(xlmort.InputError, match=r"The reference population: .* swapped"):
        result(population(fading(0.8)), population()[::-1], "summary")


def test_another_model_says_that_it_does_not_follow_the_reference():
    own, reference = ([as_range(rows, "data") for rows in each] for each in (population(fading(0.8)), population()))
    notes = pipeline.read(*own, Options({"model": "lc"}), reference).notes
    assert any("does not follow the reference" in note.text for note in notes)


def test_without_a_reference_it_says_where_to_give_one():
    with pytest.raises(xlmort.InputError, match="Reference deaths"):
        xlmort.call("MORT_PROJECT", *population(), "li_lee")


@pytest.mark.parametrize("algorithm", ["path", "shock"])
def test_the_simulated_gap_has_the_variance_of_an_autoregression(algorithm):
    series = reversion.Reversion(0.3, 0.8, 2.0, np.eye(2))
    errors = series.errors(5.0, 10, 20_000, np.random.default_rng(1), algorithm, parameter_error=False)
    assert errors[10].var() == pytest.approx(4 * (1 - 0.8**20) / (1 - 0.8**2), rel=0.04)
    assert errors[10].mean() == pytest.approx(0, abs=0.1)


def test_python_takes_a_reference_for_every_step():
    women, everyone = (xlmort.sample(sex=sex, ages="60-89") for sex in ("female", "total"))
    data = women.with_reference(everyone)
    rates = xlmort.fit(data, "li_lee").project()
    interval = rates.interval(65, 2013, 0.04, simulations=400).loc["annuity"]
    assert interval["2.5%"] < rates.annuity(65, 2013, 0.04) < interval["97.5%"]
    assert xlmort.back_test(data, ["li_lee"], origins=1, simulations=50)["rmse"].iloc[0] < 0.2


@pytest.mark.slow
def test_a_workbook_projects_values_and_exports_on_its_reference_tabs(run):
    options = "model=li_lee; ages=60-89; reference_sex=total; simulations=40; origins=1; compare=li_lee, lc"
    run("new", "m.xlsx", "--options", f"{options}; analyses=all")
    book = openpyxl.load_workbook("m.xlsx")
    for name in ("Deaths", "Exposures"):
        book.copy_worksheet(book[name]).title = f"Reference {name.lower()}"
    list(map(book.create_sheet("Annuitants").append, [["sex", "age", "amount"], ["F", 65, 1]]))
    book.save("m.xlsx")
    assert run("refresh", "m.xlsx", "-o", "out.xlsx")[0] == 0
    assert run("basis", "m.xlsx", "-o", "basis.xlsx")[0] == 0
    women, everyone = (xlmort.sample(sex=sex, ages="60-89") for sex in ("female", "total"))
    expected = xlmort.fit(women.with_reference(everyone), "li_lee").project().annuity(65, 2013, 0.04)
    results = opened("out.xlsx")
    assert named(results, "Portfolio_value") == pytest.approx(expected)
    said = [str(cell) for tab in results for row in tab.values for cell in row]
    assert "Reference population" in [cell for row in results["Summary"].values for cell in row]
    assert not [text for text in said if "has no result" in text or "failed" in text]


def test_a_reference_that_ends_early_is_carried_on_by_its_drift_and_the_gap_has_every_year():
    own, short = population(fading(0.8), 1e4), population(years=slice(-3))
    drift = (TREND[-4] - TREND[0]) / (len(YEARS) - 4)
    carried = np.r_[TREND[:-3], TREND[-4] + drift * np.arange(1, 4)]
    filled_in = population(carried - TREND)
    tables = [result(own, reference, "projection") for reference in (short, filled_in)]
    np.testing.assert_allclose(np.array(tables[0].value[1:]), np.array(tables[1].value[1:]), rtol=1e-5)
    assert log_rate(tables[0].value, 70, 2019) == pytest.approx(-10 + 6.3 + TREND[-1] + fading(0.8)[-1], abs=1e-5)
    assert "In 2017-2019, K(t) is carried on" in " ".join(note.text for note in tables[0].notes())


def test_the_years_after_the_reference_are_not_uncertain():
    data = xlmort.read(*population(fading(0.8), 1e4)).with_reference(xlmort.read(*population(years=slice(-3))))
    scenarios = xlmort.fit(data, "li_lee").project(to_year=2021).scenarios(2000).query("age == 70")
    spreads = np.log(scenarios.q).groupby(scenarios.year).std()
    assert spreads[2021] / spreads[2020] > 1.25  # about the root of 2, where the root of 5 over 4 would be 1.12
