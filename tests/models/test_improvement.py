import numpy as np
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import orth
from scipy.ndimage import uniform_filter

import xlmort
from tests.support import danes, exact, frame, grid, hmd, projected_m, summary, values_of
from xlmort.hosts.live.paint import stored_rows
from xlmort.jobs.projection import pipeline
from xlmort.models.improvement import effects
from xlmort.models.improvement.estimation import TERMS
from xlmort.numerics.terms import predictor
from xlmort.options.reading import read_options
from xlmort.reading.cells import as_range
from xlmort.workbooks.tabs import analyses

AGES, YEARS = np.arange(40, 90), np.arange(1960, 2020)
BORN = YEARS - AGES[:, None]
A, P = 0.03 - (AGES - 55) ** 2 / 5e4, 0.01 * np.sin(YEARS / 2)
C = 0.012 * np.exp(-(((BORN - 1925) / 6) ** 2))


def planted(law, seed=1, cohorts=C):
    """The noise is three times as large at the youngest age as at the oldest."""
    random = np.random.default_rng(seed)
    noise = random.standard_t(5, BORN.shape) if law == "t" else random.standard_normal(BORN.shape)
    improvements = A[:, None] + P + cohorts + noise * np.linspace(0.012, 0.004, len(AGES))[:, None]
    factors = np.exp(-improvements) if law == "lognormal" else 1 - improvements
    return exact(-np.log1p(-np.exp(-9.5 + 0.09 * AGES)[:, None] * factors.cumprod(axis=1)), AGES, YEARS)


def england(**options):
    return xlmort.fit(
        xlmort.read(*hmd("GBRTENW"), sex="male", ages="0-100", years="1956-2008"), "improvement", **options
    )


@pytest.mark.parametrize("law", ["lognormal", "normal", "t"])
def test_known_effects_are_recovered(law):
    fit = xlmort.fit(xlmort.read(*planted(law)), "improvement", errors=law, t_degrees=5)
    level = C[:, 1:].mean()  # which the constraints move from the cohorts to the ages
    noise = np.linspace(0.012, 0.004, len(AGES)) * (5 / 3 if law == "t" else 1) ** 0.5
    errors = (fit.age[["raw a(x)", "a(x)"]].T - (A + P[1:].mean() + level)) / (noise / np.sqrt(59))
    assert errors.std(axis=1)["a(x)"] < errors.std(axis=1)["raw a(x)"] < 1.3  # in standard errors
    assert errors.abs().max(axis=None) < 3.5
    np.testing.assert_allclose(fit.period["raw p(t)"][1:], P[1:] - P[1:].mean(), atol=0.004)
    born = np.arange(1905, 1950)
    np.testing.assert_allclose(
        fit.cohort["c(t-x)"][born], 0.012 * np.exp(-(((born - 1925) / 6) ** 2)) - level, atol=0.0025
    )


def test_the_fit_is_weighted_least_squares_on_its_own_local_variances():
    found = xlmort.fit(xlmort.read(*danes()), "improvement")._fit.estimate
    design = np.hstack([np.eye(index.max() + 1)[index] for index in found.cells.index.values()])
    # Without two levels and a trend, which no fit can tell apart. statsmodels would take rounding error for them.
    design = orth(design, rcond=1e-8)
    assert design.shape[1] == 30 + 38 + 67 - 3
    peer = sm.WLS(found.cells.deaths, design, 1 / found.variances).fit()
    np.testing.assert_allclose(predictor(TERMS, found.values, found.cells.index), peer.fittedvalues, atol=1e-5)
    squares = peer.resid.reshape(30, 38) ** 2
    local = uniform_filter(squares, (5, 15), mode="constant") / uniform_filter(
        squares * 0 + 1, (5, 15), mode="constant"
    )
    np.testing.assert_allclose(found.variances, local.ravel(), rtol=1e-3)


@given(st.integers(0, 1000))
def test_detrending_and_centring_change_no_fitted_improvement(seed):
    cells, random = xlmort.fit(xlmort.read(*danes()), "improvement")._fit.estimate.cells, np.random.default_rng(seed)
    values = {factor: random.normal(0.3, 0.1, len(cells.levels[factor.axis])).cumsum() for (factor,) in TERMS}
    _, period, cohort = (found := effects.identified(values, cells)).values()
    np.testing.assert_allclose(predictor(TERMS, found, cells.index), predictor(TERMS, values, cells.index), atol=1e-9)
    by_cell = np.polyfit(cells.index["cohort"], cohort[cells.index["cohort"]], 1)
    np.testing.assert_allclose([period.sum(), *by_cell], 0, atol=1e-9)


def test_england_and_wales_has_the_reference_effects():
    fit = england()
    assert list(fit.age["a(x)"][[5, 40, 65, 85]]) == pytest.approx([0.032, 0.007, 0.017, 0.015], abs=0.001)
    assert fit.cohort["c(t-x)"].loc[1915:1945].idxmax() == 1933


@pytest.mark.parametrize(("law", "effect"), [("normal", -0.032), ("t", -0.023), ("lognormal", 0.025)])
def test_the_ratio_of_noisy_rates_is_biased_and_warned_of(law, effect):
    data = xlmort.read(*hmd("NOR"), sex="male", ages="0-100", years="1956-2008")
    fit = xlmort.fit(data, "improvement", errors=law)
    assert fit.age["a(x)"][5] == pytest.approx(effect, abs=0.0005)
    assert ("Use errors=lognormal" in str(fit.warnings)) == (law != "lognormal")


@pytest.mark.parametrize("population", ["EST", "NOR"])
@pytest.mark.parametrize("sex", ["female", "male"])
def test_zero_death_counts_give_a_plausible_projection(population, sex):
    data = xlmort.read(*hmd(population), sex=sex, years="1960-2019")
    fit = xlmort.fit(data, "improvement")
    rates = fit.project()
    assert "next to a rate of zero" in str(fit.notes)
    assert ((rates.q > 0) & (rates.q <= 1)).all(axis=None)
    observed = np.exp(-(data.deaths / data.exposures).loc[:100, 2019].cumsum()).sum() + 0.5
    assert rates.life_expectancy(0, 2019, basis="period") == pytest.approx(observed, abs=0.7)
    assert 0 < rates.life_expectancy(65, 2020) - rates.life_expectancy(65, 2020, basis="period") < 3


def test_the_tests_choose_the_planted_law_and_terms():
    laws = frame("MORT_FIT", *planted("t"), "improvement", "error_tests", "t_degrees=5").set_index("errors")
    assert (laws.loc["t"].iloc[:2] > 0.01).all() and (laws.loc["normal"].iloc[:2] < 0.01).all()
    quantiles = frame("MORT_FIT", *planted("normal"), "improvement", "qq")
    np.testing.assert_allclose(quantiles["normal found"][5:-5], quantiles["normal expected"][5:-5], atol=0.08)
    with_cohorts, without = (
        frame("MORT_FIT", *planted("normal", cohorts=each), "improvement", "term_tests").set_index("terms")
        for each in (C, 0)
    )
    assert (with_cohorts.p[1:] < 1e-6).all()
    assert without.p.fillna(1)["ap"] > 0.01 and without.p["pc"] < 1e-6


def test_the_projection_uses_no_negative_age_effect_and_no_effect_of_a_new_cohort():
    data = planted("lognormal")
    fit, effect = xlmort.fit(xlmort.read(*data), "improvement"), frame("MORT_FIT", *data, "improvement", "targets")
    q = fit.project().q
    found = -np.log(q[2030] / q[2029]) - effect.set_index("year")["p(t)"][2030]
    age, cohort = fit.age["a(x)"], fit.cohort["c(t-x)"]
    assert found[45] == pytest.approx(age[45])
    assert found[80] == pytest.approx(age[80] + cohort[1950])
    assert found[105] == pytest.approx(cohort[1925])
    worse = [grid(values_of(data[0]) * np.exp(0.02 * (AGES[:, None] > 80) * np.arange(60)), AGES, YEARS), data[1]]
    assert "is projected as 0" in str(xlmort.call("MORT_FIT", *worse, "improvement", "assumptions"))


def test_bootstrap_bands_match_repeated_samples():
    errors = frame("MORT_FIT", *danes(), "improvement", "standard_errors", "refits=40").set_index("effect").se
    random, years = np.random.default_rng(2), range(1974, 2013)
    samples = (grid(random.poisson(values_of(danes()[0])), range(60, 90), years) for _ in range(40))
    spread = np.std(
        [xlmort.fit(xlmort.read(each, danes()[1]), "improvement").age["raw a(x)"] for each in samples], axis=0
    )
    assert np.mean(errors["raw a(x)"] / spread) == pytest.approx(1, abs=0.15)


def test_basis_risk_finds_a_portfolios_extra_improvement():
    deaths, exposures = (values_of(each)[5:, 15:] for each in danes())
    thinned = np.random.default_rng(1).poisson(deaths / 50 * np.exp(-0.02 * np.arange(24)))
    portfolio = [grid(each, range(65, 90), range(1989, 2013)) for each in (thinned, exposures / 50)]
    found = frame("MORT_BASIS_RISK", *portfolio, *danes()).set_index("year")
    assert found.difference["trend"] == pytest.approx(0.02, abs=3 * found.se["trend"])
    assert found.se["trend"] < 0.002
    assert np.std((found.difference[:-1] - 0.02) / found.se[:-1]) == pytest.approx(1, abs=0.4)


def test_pspline_keeps_a_plane_and_does_not_depend_on_how_far_it_projects():
    rates = np.exp(-9.5 + 0.09 * AGES[:, None] - 0.02 * np.arange(140))
    found = projected_m(exact(rates[:, :60], AGES, YEARS), "pspline", "to_year=2099; exclude_years=1990, 2019")
    np.testing.assert_allclose(found.loc[:89], rates, rtol=1e-4)
    near, far = (projected_m(danes(), "pspline", f"to_year={year}") for year in (2020, 2080))
    np.testing.assert_allclose(near, far.loc[:, :2020])
    assert summary(danes(), "pspline")["parameters"] < 9 * 11


def west_german(output, options):
    return frame("MORT_FIT", *hmd("recent/DEUTW"), "improvement", output, f"ages=0-100; years=1956-2008; {options}")


@pytest.mark.parametrize("sex", ["female", "male"])
@pytest.mark.parametrize("law", ["lognormal", "t"])
def test_the_west_german_cohort_term_is_significant_and_no_line(sex, law):
    assert west_german("term_tests", f"sex={sex}; errors={law}").set_index("terms").p["ap"] < 1e-6
    effect = west_german("cohort", f"sex={sex}; errors={law}").set_index("cohort")["c(t-x)"].dropna()
    assert effect.loc[1932:1938].mean() > effect.loc[1943:1950].mean() + 0.005


@pytest.mark.parametrize("error", [0.8, 1.15])
def test_a_cohort_with_a_wrong_exposure_leaves_the_effect_of_the_others(error):
    deaths, exposures = planted("lognormal")
    wrong = grid(values_of(exposures) * np.where(BORN == 1940, error, 1), AGES, YEARS)
    sound, found = (frame("MORT_FIT", deaths, each, "improvement", "cohort")["c(t-x)"] for each in (exposures, wrong))
    assert sound.max() > 0.008
    assert (found - sound).abs().max() < 0.001


def test_a_smaller_model_that_fits_better_is_shown_as_no_test():
    tests = [frame("MORT_FIT", *planted("normal", seed, 0), "improvement", "term_tests") for seed in range(8)]
    ratios = np.array([each.loc[1, ["likelihood ratio", "p"]] for each in tests], float)
    assert np.isnan(ratios).all(axis=1).any()
    assert not (ratios < 0).any()


def test_the_back_test_tab_has_the_papers_table_4_and_the_scenarios_tab_its_gaps():
    options = "sex=female; ages=0-100; years=1956-2008; model=improvement; compare=improvement; horizon=18; origins=1"
    options = read_options(as_range(f"{options}; errors=t; simulations=20", "options"))
    deaths, exposures = (as_range(each, "data") for each in hmd("recent/DEUTW"))

    def rows(analysis, options, reference=()):
        return stored_rows(analyses.tab(analysis, pipeline.read(deaths, exposures, options), options, (), reference))

    errors = [row[1:3] for row in rows("back_test", options) if row[0] == "improvement"][-1]
    assert errors == pytest.approx([0.074, 0.126], abs=0.025)
    french = [as_range(each, "reference") for each in hmd("FRA")]
    gaps = [row for row in rows("scenarios", options.overridden(coherent=True), french) if row[0] == 2008]
    assert gaps[1][1] == pytest.approx(82.4 - 77.3, abs=0.2)  # the Human Mortality Database's own tables
    assert gaps[2][1:3] == pytest.approx([82.4 - 84.4, 77.3 - 77.6], abs=0.2)
