"""Published and peer values on real data. docs/validation.md has their sources."""

import numpy as np
import pytest

import xlmort
from benchmarks.paper_tables import SET_UPS, Case
from tests.support import ROOT, hmd, hmd_files, projected_m, summary

WINDOW_A = "sex=male; ages=55-89; years=1961-2011; clip=3"
WINDOW_B = "sex=male; ages=0-89; years=1961-2007; clip=3"
JAPAN = "sex=male; ages=60-94; years=1965-2015"


@pytest.mark.parametrize(
    ("window", "model", "trend", "deviance", "parameters"),
    [
        (WINDOW_A, "lc", "free", 11252.0329, 119),
        (WINDOW_A, "apc", "free", 6456.4720, 162),
        (WINDOW_A, "rh", "free", 2968.4539, 197),
        (WINDOW_A, "rh", "none", 2971.3859, 196),
        (WINDOW_A, "cbd", "none", 21143.5782, 102),
        (WINDOW_A, "m6", "none", 3465.3603, 179),
        (WINDOW_A, "m7", "none", 2471.7340, 229),
        (WINDOW_A, "plat", "none", 2744.2813, 211),
        (f"{WINDOW_A}; link=logit", "cbd", "none", 16081.6646, 102),
        (f"{WINDOW_A}; link=logit", "m7", "none", 2437.2370, 229),
        (WINDOW_B, "lc", "free", 20451.0153, 225),
        (WINDOW_B, "apc", "free", 17491.7315, 264),
        (WINDOW_B, "rh", "free", 6625.5101, 354),
        (WINDOW_B, "rh", "none", 6635.4319, 353),
    ],
)
def test_deviances_match_stmomo_and_the_restricted_reference(window, model, trend, deviance, parameters):
    found = summary(hmd("GBRTENW"), model, f"{window}; cohort_trend={trend}")
    assert found["deviance"] == pytest.approx(deviance, abs=0.001)
    assert found["parameters"] == parameters
    assert found["observations"] == (4218 if window == WINDOW_B else 1773)
    assert found["converged"] is True


@pytest.mark.parametrize(
    ("model", "age", "rate"), [("lc", 65, 0.007307171617), ("lc", 80, 0.04469579216), ("apc", 80, 0.03848413646)]
)
def test_projected_rates_match_stmomo(model, age, rate):
    assert projected_m(hmd("GBRTENW"), model, WINDOW_A).loc[age, 2031] == pytest.approx(rate, rel=1e-6)


def test_rh_converges_on_japan_without_a_cohort_trend():
    found = summary(hmd("JPN"), "rh", JAPAN)
    assert found["converged"] is True
    assert found["deviance"] == pytest.approx(5323.3120, abs=0.001)


def test_rh_with_a_free_trend_fails_openly_on_japan():
    options = f"{JAPAN}; cohort_trend=free"
    found = summary(hmd("JPN"), "rh", options)
    assert found["converged"] is False
    assert "cohort_trend=none" in found["warning"]
    with pytest.raises(xlmort.InputError, match=r"did not converge.*cohort_trend=none"):
        xlmort.call("MORT_PROJECT", *hmd("JPN"), "rh", options)


@pytest.mark.parametrize(
    ("population", "years", "model", "deviance", "dispersion"),
    [
        ("NOR", "1846-2008", "ap", 655952.3, 33.66),
        ("NOR", "1846-2008", "ac", 216357.6, 12.62),
        ("NOR", "1846-2008", "apc", 118294.5, 7.08),
        ("AUS", "1922-2007", "ap", 215329.7, 24.03),
        ("AUS", "1922-2007", "ac", 76044.8, 8.48),
        ("AUS", "1922-2007", "apc", 64193.7, 7.22),
    ],
)
def test_the_alai_sherris_table(population, years, model, deviance, dispersion):
    found = summary(hmd(population), model, f"sex=total; ages=0-110; years={years}; clip=0; drop_cohorts=10")
    assert found["deviance"] == pytest.approx(deviance, abs=0.05)
    assert found["dispersion"] == pytest.approx(dispersion, abs=0.005)
    assert found["converged"] is True


def haberman_renshaw(last_year):
    data = xlmort.read(*hmd("GBRTENW"), sex="male", ages="60-89", years=f"1961-{last_year}")
    fit = xlmort.fit(data, "hr2009", clip=3, exclude_cohorts=1886)
    return fit, fit.project(trend="arima110", closure="quadratic", omega=99)


def test_haberman_renshaw_central_values():
    fit, rates = haberman_renshaw(2007)
    expectancies = [rates.life_expectancy(age, 2007) for age in (65, 70, 75, 80)]
    annuities = [rates.annuity(age, 2007, 0.04, timing="arrears") for age in (65, 70, 75, 80)]
    assert fit.summary["deviance"] == pytest.approx(2097.45, abs=0.005)
    assert expectancies == pytest.approx([19.81, 15.65, 11.57, 8.18], abs=0.4)  # the paper, on other data
    assert annuities == pytest.approx([12.45, 10.49, 8.25, 6.12], abs=0.2)
    assert expectancies == pytest.approx([19.52, 15.32, 11.29, 7.93], abs=0.01)  # a separate program, on these
    assert annuities == pytest.approx([12.37, 10.36, 8.11, 5.96], abs=0.01)


@pytest.mark.parametrize(
    ("year", "paper", "same_data"),
    [(2005, 18.90, 18.99), (2003, 18.18, 18.42), (2001, 17.87, 18.14), (1999, 17.19, 17.51), (1997, 16.73, 17.01)],
)
def test_haberman_renshaw_back_fits(year, paper, same_data):
    expectancy = haberman_renshaw(year)[1].life_expectancy(65, year)
    assert expectancy == pytest.approx(paper, abs=0.4)
    assert expectancy == pytest.approx(same_data, abs=0.01)


PAPER = "sex=male; ages=60-89; years=1961-2007; exclude_cohorts=1886; closure=quadratic; omega=99; valuation_year=2007"


@pytest.mark.parametrize(
    ("parameter_error", "by_shock", "by_path"),
    [("no", (18.35, 21.24), (18.53, 20.92)), ("yes", (18.33, 21.22), (18.42, 21.11))],
)
def test_haberman_renshaw_intervals(parameter_error, by_shock, by_path):
    widths = []
    for algorithm, paper in (("shock", by_shock), ("path", by_path)):
        options = f"{PAPER}; algorithm={algorithm}; parameter_error={parameter_error}"
        *_, low, _, high = xlmort.call("MORT_INTERVAL", *hmd("GBRTENW"), "hr2009", 65, options)[1]
        assert (low, high) == pytest.approx(paper, abs=0.5)
        widths.append(high - low)
    assert widths[1] < widths[0]


def test_the_back_fit_gives_the_papers_sequence():
    rows = xlmort.call("MORT_FIT", *hmd("GBRTENW"), "hr2009", "back_fit", f"{PAPER}; trend=arima110; origins=6")
    found = {year: value for first, _, age, year, value, *_ in rows[1:] if (first, age) == (60, 65)}
    expected = {2007: 19.52, 2005: 18.99, 2003: 18.42, 2001: 18.14, 1999: 17.51, 1997: 17.01}
    assert found == pytest.approx(expected, abs=0.01)


def test_from_age_30_b1_needs_the_papers_constraint():
    """Section 4.5: without it, b1 is negative below the upper 40s."""
    data = xlmort.read(*hmd("GBRTENW"), sex="male", ages="30-89", years="1961-2007")
    free, bound = (xlmort.fit(data, "hr2009", exclude_cohorts=1886, positive_b1=each) for each in (False, True))
    assert free.age["b1(x)"].min() < 0 == bound.age["b1(x)"].min()
    assert bound.summary["converged"]
    # At the best fit within the bound, no b1 can move in a direction that it may and raise the likelihood.
    misfit = (data.deaths - data.exposures * bound.fitted).where(bound.residuals.notna())
    k = bound.period["k(t)"]
    score = (misfit * k).sum(axis=1) / np.sqrt((data.deaths * k**2).sum(axis=1))
    assert score.max() < 1e-3
    assert score[bound.age["b1(x)"] > 0].min() > -1e-3


def test_the_analysis_of_deviance_is_alai_and_sherris_table():
    options = "sex=total; ages=0-110; years=1846-2008; clip=0; drop_cohorts=10"
    found = {row[0]: row[1] for row in xlmort.call("MORT_FIT", *hmd("NOR"), "apc", "anova", options)[1:]}
    paper = {"intercept": 11_733_398, "ap": 663_279, "ac": 219_706, "apc": 118_859}
    assert {name: found[name] for name in paper} == pytest.approx(paper, rel=0.02)


def test_dropping_early_cohorts_narrows_their_bands_and_hardly_the_oldest_ages():
    options = "sex=total; ages=0-110; years=1846-2008; clip=0; drop_cohorts=10; constraints=corner"
    rows = {row[0]: row for row in xlmort.call("MORT_FIT", *hmd("NOR"), "ac", "retention", options)[1:]}
    assert rows[110][4] < rows[55][4] < rows[10][4] / 10
    assert rows[10][5] < rows[110][5] < 1.2 * rows[10][5]


def test_the_back_fit_has_haberman_and_renshaws_intervals_in_each_fits_last_year():
    case = Case(hmd_files("GBRTENW")[0].parent, "GBRTENW", "Haberman and Renshaw")
    found = case.output("back_fit_intervals", trend="rw", valuation_year=2030).query("age == 65")
    found = found[found.measure == "expectation"]
    assert list(found["last year"]) == list(range(2007, 1996, -2))
    assert list(found["2.5%"]) == pytest.approx([18.35, 17.56, 16.84, 16.51, 15.78, 15.31], abs=0.5)
    assert list(found["97.5%"]) == pytest.approx([21.24, 20.23, 19.51, 19.30, 18.61, 18.26], abs=0.5)


def test_the_manual_shows_each_papers_set_up():
    page = (ROOT / "docs" / "validation.md").read_text("utf-8")
    assert [paper for paper, options in SET_UPS.items() if options not in page] == []
