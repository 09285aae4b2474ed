from functools import cache

import numpy as np
import pytest
import statsmodels.api as sm

import xlmort
from tests.support import danes, exact, frame, grid, hmd, projected_m, simulated, summary, values_of

PAPER = "sex=male; ages=0-89; years=1841-2006; terms=25"
AGES, YEARS = np.arange(50, 80), np.arange(1950, 2020)
X = np.linspace(-1, 1, len(AGES))


def paper(output, options=""):
    return frame("MORT_FIT", *hmd("GBRTENW"), "dynamic", output, f"{PAPER}; {options}")


def test_the_yearly_fits_have_the_reference_deviance_and_agree_with_statsmodels():
    options = f"{PAPER}; components=25; sparsity=0; cohort_components=0"
    found = summary(hmd("GBRTENW"), "dynamic", options)
    assert [found["deviance"], found["deviance of the yearly fits"]] == pytest.approx([35961.2] * 2, abs=0.05)
    data = xlmort.read(*hmd("GBRTENW"), sex="male", ages="0-89")
    fitted = frame("MORT_FIT", *hmd("GBRTENW"), "dynamic", "fitted", options)
    design = np.polynomial.chebyshev.chebvander(np.linspace(-1, 1, 90), 24)
    for year in (1841, 1918, 2006):
        peer = sm.GLM(data.deaths[year], design, sm.families.Poisson(), exposure=data.exposures[year]).fit(tol=1e-12)
        np.testing.assert_allclose(fitted[year] * data.exposures[year].to_numpy(), peer.mu, rtol=1e-7)


def test_plain_components_have_the_reference_eigenvalues():
    found = paper("components", "sparsity=0; components=6; cohort_terms=20").set_index("stage")
    assert list(found.eigenvalue["period"][:4]) == pytest.approx([60.217, 1.930, 0.475, 0.269], abs=0.0005)
    assert list(found["mean loading"]["period"][:4]) == pytest.approx([0.0881, 0.0087, 0.0495, 0.0162], abs=0.00005)
    assert list(found.eigenvalue["cohort"][:2]) == pytest.approx([0.025, 0.014], abs=0.0005)


@pytest.mark.parametrize("sparsity", [0.005, 0.01, 0.02])
def test_the_first_two_sparse_components_split_young_from_old(sparsity):
    loadings = paper("age", f"sparsity={sparsity}").set_index("age")
    is_young = loadings["g1(x)"] > loadings["g2(x)"]
    assert is_young.loc[:45].all() and not is_young.loc[52:85].any()


def test_the_cohorts_born_from_1929_fare_better_than_those_before():
    """As in the paper's section 3.4, with its number of terms."""
    effect = paper("association", "cohort_terms=16").set_index("cohort")["c(t-x)"].dropna()
    assert effect.loc[1929:1946].mean() < -0.005 and effect.loc[1921:1928].mean() > 0.005
    assert effect.loc[1900:1950].idxmin() == 1919  # the paper's outlier


def test_the_dual_gives_the_papers_table_1():
    found = paper("components", "sparsity_bound=36; components=7; cohort_components=0; refits=5")
    assert list(found.eigenvalue[:3]) == pytest.approx([63.2, 8.25, 1.05], rel=0.1)
    assert list(found["mean loading"][:4]) == pytest.approx([0.0750, 0.0733, 0.0106, 0.0010], abs=0.002)
    assert list(found.share[:2]) == pytest.approx([0.871, 0.114], abs=0.01)
    assert list(found["of the first two"][:2]) == ["0-44", "45-89"]


def test_a_bound_that_does_not_suit_the_covariances_is_reported():
    options = "sex=male; ages=60-89; cohort_components=0; sparsity_bound="
    assert "makes nothing sparse" in str(xlmort.call("MORT_FIT", *danes(), "dynamic", "summary", f"{options}36"))
    with pytest.raises(xlmort.InputError, match="raise the bound"):
        xlmort.call("MORT_FIT", *danes(), "dynamic", "summary", f"{options}0.0001; components=5")


def test_the_origin_of_time_matters_only_where_the_slope_wanders():
    def rates(options):
        return projected_m(danes(), "dynamic", f"sex=male; ages=60-89; to_year=2030; {options}")

    np.testing.assert_allclose(rates("nvr=1e-14; time_origin=first"), rates("nvr=1e-14"), rtol=1e-5)
    assert not np.allclose(rates("nvr=0.01; time_origin=first"), rates("nvr=0.01"), rtol=1e-2)


def test_the_error_of_the_fit_alone_is_far_less_than_the_whole():
    options = "sex=male; ages=60-89; refits=12; simulations=60; cohort_components=0"
    alone, whole = (
        frame("MORT_FIT", *danes(), "dynamic", n, options) for n in ("parameter_intervals", "cohort_expectancy")
    )
    assert 0 < alone.sd.iloc[-1] < whole.sd.iloc[-1] / 2
    rates = xlmort.call("MORT_PROJECT", *danes(), "dynamic", options)
    assert alone.central.iloc[-1] == pytest.approx(xlmort.call("MORT_EX", rates, 65, int(alone.cohort.iloc[-1]) + 65))


def test_a_gompertz_profile_has_its_slope_at_every_age():
    data = simulated(size=5e6)
    found = frame("MORT_FIT", *data, "dynamic", "age_slopes", "cohort_components=0; omega=75").set_index("age")
    logs = np.log(values_of(data[0]) / values_of(data[1])).mean(axis=1)
    np.testing.assert_allclose(found["b(x)"], np.polyfit(np.arange(len(logs)), logs, 1)[0], atol=0.001)
    assert ((found["b low"] < found["b(x)"]) & (found["b(x)"] < found["b high"])).all()


def test_the_inflection_age_is_the_papers():
    rows = xlmort.call("MORT_FIT", *hmd("GBRTENW"), "dynamic", "assumptions", f"{PAPER}; closure=dynamic_gompertz")
    assert "Its inflection age is 84." in str(rows)


@cache
def planted(cohort_effect=0.0):
    """Two period components at right angles, and any cohort wave."""
    random = np.random.default_rng(4)
    loadings = np.linalg.qr(np.column_stack([1 - X / 2, X**2 + X]))[0]
    scores = np.column_stack([-0.08 * (YEARS - YEARS.mean()), 0.4 * np.cos((YEARS - YEARS.mean()) / 4)])
    wave = cohort_effect * np.sin((YEARS - AGES[:, None]) * 1.1)
    rates, exposures = np.exp((-4.5 + 1.5 * X)[:, None] + loadings @ scores.T + wave), np.full(wave.shape, 1e6)
    return [grid(each, AGES, YEARS) for each in (random.poisson(rates * exposures), exposures)], loadings, scores


@pytest.mark.parametrize("options", ["sparsity=0", "components=auto; sparsity=0; cohort_components=0"])
def test_planted_components_are_recovered(options):
    data, loadings, scores = planted()
    found = summary(data, "dynamic", options)
    assert (found["polynomial terms"], found["period components"]) == (3, 2)
    ours = [frame("MORT_FIT", *data, "dynamic", each, options) for each in ("age", "period")]
    signs = np.sign(loadings.sum(axis=0))
    np.testing.assert_allclose(ours[0][["g1(x)", "g2(x)"]], loadings * signs, atol=0.015)
    np.testing.assert_allclose(ours[1][["Y1(t)", "Y2(t)"]], (scores - scores.mean(axis=0)) * signs, atol=0.06)


@pytest.mark.slow
def test_auto_takes_the_sparsity_with_the_most_sure_components():
    def sure(sparsity):
        options = f"sex=female; ages=0-89; years=1950-2006; sparsity={sparsity}; components=7; refits=100"
        found = frame("MORT_FIT", *hmd("GBRTENW"), "dynamic", "components", f"{options}; cohort_components=0")
        return (found.confidence >= 0.95).cummin().sum()

    counts = {each: sure(each) for each in (0, 0.005, 0.01, 0.02, 0.05)}
    assert sure("auto") == max(counts.values()) > counts[0.01]


@pytest.mark.parametrize(
    ("years", "said"), [("1950-2019", "complete cohorts 1900-1940"), ("1990-2019", "1 complete cohort,")]
)
def test_a_planted_cohort_effect_is_recovered_with_or_without_complete_cohorts(years, said):
    data, options = planted(0.05)[0], f"years={years}; components=2; terms=3"
    effect = frame("MORT_FIT", *data, "dynamic", "association", options).set_index("cohort")["c(t-x)"].loc[1925:1955]
    assert np.corrcoef(effect, np.sin(effect.index * 1.1))[0, 1] > 0.95
    assert said in summary(data, "dynamic", options)["note"]


def test_the_association_form_and_the_parameters_both_give_the_fitted_rates():
    table, fit = frame("MORT_FIT", *danes(), "dynamic", "association"), xlmort.fit(xlmort.read(*danes()), "dynamic")
    age, year, cohort = (table.set_index(axis).loc[at] for axis, at in (("age", 70), ("year", 2000), ("cohort", 1930)))
    scores = [*fit.period.loc[2000], *fit.cohort.loc[1930]]
    interactions = age.filter(regex=r"^[fd]\d") @ np.array(scores)
    expected = pytest.approx(np.log(fit.fitted.loc[70, 2000]))
    assert table["mean"][0] + age["a(x)"] + year["b(t)"] + cohort["c(t-x)"] + interactions == expected
    assert fit.age.loc[70] @ np.array([1, *scores]) == expected
    before = table.set_index("cohort")["c(t-x)"][1929]
    assert cohort["cohort improvement"] == pytest.approx(np.sign(cohort["c(t-x)"]) * (1 - cohort["c(t-x)"] / before))


def test_moving_the_calendars_origin_changes_no_forecast():
    moved = [[[None, *(year + 500 for year in rows[0][1:])], *rows[1:]] for rows in danes()]
    np.testing.assert_allclose(projected_m(moved, "dynamic"), projected_m(danes(), "dynamic"), rtol=1e-6)


def test_an_excluded_year_is_missing_and_a_ratio_of_0_is_a_straight_line():
    deaths = values_of(danes()[0])
    deaths[:, 20] *= 3
    shocked = grid(deaths, range(60, 90), range(1974, 2013)), danes()[1]
    options = "exclude_years=1994; nvr=0; cohort_components=0"
    found = projected_m(shocked, "dynamic", options)
    np.testing.assert_allclose(found, projected_m(danes(), "dynamic", options))
    logs = np.log(found.loc[70])
    line = np.polyfit(logs.loc[:2012].drop(1994).index, logs.loc[:2012].drop(1994), 1)
    np.testing.assert_allclose(logs[[1994, 2040]], np.polyval(line, [1994, 2040]), rtol=1e-6)


def test_total_variance_intervals_hold_the_observed_rates_and_widen_into_the_future():
    found = frame("MORT_FIT", *danes(), "dynamic", "rate_intervals")
    past = found.dropna()
    assert 0.94 < past.observed.between(past["2.5%"], past["97.5%"]).mean() < 0.999
    future = found.query("age == 70 and year > 2012")
    assert future["sd of log m"].is_monotonic_increasing
    np.testing.assert_allclose(future.m, projected_m(danes(), "dynamic").loc[70, 2013:2062])


def test_reduction_factors_start_from_the_first_year():
    found, rates = xlmort.call("MORT_FIT", *danes(), "dynamic", "reduction_factors"), projected_m(danes(), "dynamic")
    np.testing.assert_allclose(values_of(found), rates.loc[:89].div(rates.loc[:89, 1974], axis=0))


def test_bootstrap_bands_match_repeated_samples():
    data, options = planted()[0], "terms=3; components=2; sparsity=0; cohort_components=0"
    errors = frame("MORT_FIT", *data, "dynamic", "standard_errors", options).query("effect == 'g2(x)'").se
    random, fits = np.random.default_rng(1), []
    for _ in range(60):
        again = grid(random.poisson(values_of(data[0])), AGES, YEARS)
        fits.append(frame("MORT_FIT", again, data[1], "dynamic", "age", options)["g2(x)"])
    assert np.mean(errors.to_numpy() / np.std(fits, axis=0)) == pytest.approx(1, abs=0.2)


@pytest.mark.parametrize("bootstrap", ["normal", "residual"])
def test_cohort_life_expectancy_has_bootstrap_intervals(bootstrap):
    options = f"bootstrap={bootstrap}; refits=5; simulations=100"
    found = frame("MORT_FIT", *danes(), "dynamic", "cohort_expectancy", options).iloc[-1]
    assert found["2.5%"] < found.central < found["97.5%"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("years=2000-2005", "needs 4 ages and 8 years with weight, and has 12 ages and 6 years"),
        ("terms=12", "terms=12 needs 13 ages"),
        ("terms=3; components=4", "needs as many terms"),
        ("components=9; years=2000-2008", "components=9 needs 10 years"),
        ("cohort_terms=20", "cohort_terms=20 needs 21 ages"),
        ("trend_from=2010", "needs 8 years with weight from trend_from on, and has 4"),
        ("link=logit", "Use link=log"),
    ],
)
def test_too_little_for_the_options_says_what_is_needed(options, message):
    with pytest.raises(xlmort.InputError, match=message):
        xlmort.call("MORT_PROJECT", *simulated(), "dynamic", options)


def test_the_dynamic_gompertz_closure_carries_on_a_quadratic_and_says_when_it_falls():
    ages = np.arange(50, 131)
    for curvature, falls in ((0.0004, False), (0.001, True)):
        rates = np.exp((-4 + 0.1 * (ages - 70) - curvature * (ages - 70) ** 2)[:, None] - 0.01 * np.arange(14))
        data, options = exact(rates[:41], ages[:41]), "closure=dynamic_gompertz; omega=130"
        np.testing.assert_allclose(projected_m(data, "ap", options).loc[:, :2013], rates[:-1], rtol=1e-5)
        assert ("fall with age after 120" in str(xlmort.call("MORT_FIT", *data, "ap", "assumptions", options))) == falls
