from dataclasses import replace

import numpy as np
import pytest
import statsmodels.api as sm
from scipy.signal import lfilter

import xlmort
from tests.support import AGES, POPULATIONS, YEARS, exact, gompertz, grid, hmd, projected_m, simulated, values_of
from xlmort.analysis.projected_rates import ProjectionOptions
from xlmort.analysis.projection import project
from xlmort.models import MODELS

DATA = simulated()
FUTURE = np.arange(2000, 2041)


@pytest.mark.parametrize("model", ["ap", "ac", "apc", "lc"])
@pytest.mark.parametrize(
    "options",
    [
        "",
        "trend=arima110",
        "trend=arima020",
        "jump_off=observed",
        "exclude_years=2000, 2005-2006, 2013",
        "exclude_cohorts=1940",
    ],
)
def test_a_steady_improvement_goes_on(model, options):
    found = projected_m(exact(gompertz()), model, f"to_year=2040; {options}")
    np.testing.assert_allclose(found.loc[AGES], gompertz(AGES, FUTURE), rtol=1e-6)


@pytest.mark.parametrize("trend", ["rw", "arima110", "arima020"])
def test_a_projection_does_not_depend_on_the_constraints(trend):
    data = xlmort.sample(sex="male", ages="60-89")
    fit = xlmort.fit(data, "apc", exclude_years="1990-1991", exclude_cohorts=1920)._fit
    tilts = zip(fit.values.items(), fit.effects, [(0.03, -5), (-0.03, 2), (0.03, 3)], strict=True)
    tilted = {factor: values + slope * effect.labels + level for (factor, values), effect, (slope, level) in tilts}
    tables = [project(each, ProjectionOptions(trend=trend)).table.q for each in (fit, replace(fit, values=tilted))]
    np.testing.assert_allclose(*tables, rtol=1e-7)


def test_each_trend_takes_its_step_from_the_right_years():
    logs = np.log(projected_m(DATA, "ap").loc[65])
    for options, step in [
        ("trend=rw", (logs[2013] - logs[2000]) / 13),
        ("trend_from=2009", (logs[2013] - logs[2009]) / 4),
        ("trend=ARIMA(0,2,0)", logs[2013] - logs[2012]),
    ]:
        assert np.log(projected_m(DATA, "ap", options).loc[65, 2023]) == pytest.approx(logs[2013] + 10 * step)


def test_an_excluded_shock_year_leaves_no_trace():
    shocked = grid(values_of(DATA[0]) * np.where(YEARS == 2013, 1.3, 1)), DATA[1]
    np.testing.assert_allclose(
        projected_m(shocked, "lc", "exclude_years=2013; jump_off=observed; to_year=2040"),
        projected_m(DATA, "lc", "years=2000-2012; jump_off=observed; to_year=2040"),
    )


def test_the_observed_jump_off_applies_the_same_changes_to_the_crude_rates():
    fitted, observed = (projected_m(DATA, "apc", f"jump_off={each}").loc[AGES] for each in ("fitted", "observed"))
    crude = values_of(DATA[0])[:, -1] / values_of(DATA[1])[:, -1]
    np.testing.assert_allclose(observed[2030], crude * fitted[2030] / fitted[2013])
    np.testing.assert_allclose(observed[2013], fitted[2013])


def test_nobody_becomes_immortal_for_want_of_deaths():
    deaths = values_of(DATA[0])
    deaths[2, -1] = deaths[6] = 0
    fit = xlmort.fit(xlmort.read(grid(deaths), DATA[1]), "ap")
    rates = fit.project(jump_off="observed")
    np.testing.assert_allclose(rates.q.loc[62], fit.project().q.loc[62])
    logs = np.log(-np.log1p(-rates.q.loc[65:67]))
    np.testing.assert_allclose(logs.loc[66], (logs.loc[65] + logs.loc[67]) / 2)
    assert "the fitted rate is the start at age 62" in str(rates.warnings)
    assert "no estimate at age 66" in str(rates.warnings)


def test_the_default_table_values_any_age_thirty_years_on():
    table = xlmort.call("MORT_PROJECT", *DATA)
    assert table[0][:2] == ["q", 2000]
    assert table[-1] == [120, *[1] * (len(table[0]) - 1)]
    assert xlmort.call("MORT_LIFETABLE", table, 60, 2043)[-1][:2] == [120, table[0][-1]]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("to_year=2010", "between 2013"),
        ("trend_from=2013", "2000-2012"),
        ("trend=arima110; trend_from=2010", "6 consecutive years"),
        ("omega=65", "below the last fitted age, 71"),
        ("closure=quadratic; omega_rate=1; second_difference=0", "not both"),
    ],
)
def test_an_impossible_projection_says_what_to_change(options, message):
    with pytest.raises(xlmort.InputError, match=message):
        xlmort.call("MORT_PROJECT", *DATA, "ap", options)


def test_an_explosive_autoregression_is_refused():
    rates = gompertz() * np.exp(-0.001 * 1.5 ** np.arange(len(YEARS)))
    with pytest.raises(xlmort.InputError, match="explosive"):
        xlmort.call("MORT_PROJECT", *exact(rates), "ap", "trend=arima110")


def test_a_collapse_of_life_expectancy_is_refused():
    rates = gompertz() * np.where(YEARS == 2013, 1.2, 1)
    with pytest.raises(xlmort.InputError, match="breaks down"):
        xlmort.call("MORT_PROJECT", *exact(rates), "ap", "trend=arima020; to_year=2034")


@pytest.mark.parametrize(
    ("model", "warning"),
    [("lc", "inherits that gap"), ("apc", "gains are very large"), ("apc", "ages 101-109: the closure")],
)
def test_the_hazards_of_a_whole_history_are_told(model, warning):
    assert warning in str(xlmort.call("MORT_FIT", *hmd("GBRTENW"), model, "assumptions", "sex=male"))


def test_ages_that_change_places_are_a_warning():
    # Ten years of age add 1 to log m, and take 0.03 a year off it: the rates cross after 33.3 years.
    rates = gompertz(improvement=0.003 * (AGES[:, None] - 59))
    assert "in 2034, mortality at age 70 is lower than at age 60" in str(
        xlmort.fit(xlmort.read(*exact(rates)), "lc").project().warnings
    )
    assert "cross" not in str(xlmort.fit(xlmort.read(*exact(gompertz())), "lc").project().warnings)


def test_rising_mortality_is_a_warning():
    rates = xlmort.fit(xlmort.read(*exact(gompertz(improvement=-0.01))), "ap").project()
    assert "rates rise by more than 0.5% a year" in str(rates.warnings)


@pytest.mark.parametrize("population", POPULATIONS)
@pytest.mark.parametrize("model", MODELS)
@pytest.mark.slow
def test_every_model_starts_near_the_observed_life_expectancy_or_warns(population, model):
    data = xlmort.read(*hmd(population), sex="female", ages="50-94", years="1965-2015")
    crude = (data.deaths / data.exposures).loc[65:, 2015].to_numpy()
    if (population, model) == ("EST", "m7"):  # its cohort index and its three period indexes swing against each other
        with pytest.raises(xlmort.InputError, match="The projection breaks down"):
            xlmort.fit(data, model).project()
        return
    projected = xlmort.fit(data, model).project(to_year=2030 if model == "m8" else None)  # which later runs away
    fitted = -np.log1p(-projected.q.loc[65:94, 2015].to_numpy())
    observed, modelled = (np.exp(-np.cumsum(rates)).sum() for rates in (crude, fitted))
    assert modelled == pytest.approx(observed, rel=0.05) or "inherits that gap" in str(projected.warnings)


@pytest.mark.parametrize(("model", "lives"), [("ap", 50), ("ac", 50), ("apc", 50), ("lc", 70)])
def test_small_portfolios_give_the_true_annuity_on_average(model, lives):
    ages, years = np.arange(60, 100), np.arange(1995, 2020)
    truth = xlmort.fit(xlmort.read(*exact(gompertz(ages, years), ages, years)), "ap").project().annuity(80, 2020, 0.04)
    values = []
    for seed in range(30):
        fit = xlmort.fit(xlmort.read(*simulated(seed, ages, years, size=lives)), model)
        try:
            values.append(fit.project(to_year=2060).annuity(80, 2020, 0.04))
        except xlmort.InputError as error:  # with so few deaths, one age's own trend can run away
            assert model == "lc"
            assert "has run away" in str(error)
    assert len(values) >= 27
    assert abs(np.mean(values) - truth) < 3 * np.std(values) / np.sqrt(len(values))


@pytest.mark.parametrize("model", ["ap", "ac", "apc", "lc"])
@pytest.mark.parametrize(("lives", "sparse"), [(50, True), (500, False)])
def test_sparse_data_are_a_warning(model, lives, sparse):
    data = xlmort.read(*simulated(1, np.arange(60, 100), np.arange(1995, 2020), size=lives))
    assert ("The data are sparse" in str(xlmort.fit(data, model).project().warnings)) == sparse


def test_lee_carter_is_not_projected_from_data_so_thin_that_a_rate_runs_to_zero():
    fit = xlmort.fit(xlmort.read(*simulated(20, np.arange(60, 100), np.arange(1995, 2020), size=50)), "lc")
    assert fit.fitted.min().min() < 1e-100
    with pytest.raises(xlmort.InputError, match=r"did not converge.*Under 10 die in a year at ages 60-91"):
        fit.project()


def assumptions(data, model, options):
    return " ".join(text for _, text in xlmort.call("MORT_FIT", *data, model, "assumptions", options))


def with_index(k, years):
    return exact(np.exp(-10 + 0.1 * AGES[:, None] + k), AGES, years)


def test_trend_from_auto_finds_where_the_index_turns_straight():
    years = np.arange(1960, 2011)
    data = with_index(-0.02 * np.maximum(years - 1978, 0), years)
    assert "trend_from=auto chose 1978" in assumptions(data, "ap", "trend_from=auto")
    np.testing.assert_allclose(projected_m(data, "ap", "trend_from=auto"), projected_m(data, "ap", "trend_from=1978"))
    rows = xlmort.call("MORT_FIT", *data, "ap", "linearity")
    index = np.array(xlmort.call("MORT_FIT", *data, "ap", "period")[1:])
    for n in (0, 10, 40):
        assert rows[1 + n][1] == pytest.approx(np.corrcoef(index[n:].T)[0, 1] ** 2)


@pytest.mark.parametrize("seed", range(8))
def test_trend_auto_takes_the_lower_bic(seed):
    random, years = np.random.default_rng(seed), np.arange(1960, 2011)
    steps = lfilter([1], [1, 0.3], random.normal(-0.02, 0.02, len(years)))
    before, after = steps[1:-1], steps[2:]
    walk, arima = (sm.OLS(after, x).fit().bic for x in (np.ones(len(after)), sm.add_constant(before)))
    data, best = with_index(steps.cumsum(), years), "arima110" if arima < walk else "rw"
    np.testing.assert_allclose(projected_m(data, "ap", "trend=auto"), projected_m(data, "ap", f"trend={best}"))


def test_the_linear_refit_is_a_glm_for_each_age():
    data = simulated()
    found = projected_m(data, "lc", "trend=linear; trend_from=2004")
    deaths, exposures = (values_of(each)[3, 4:] for each in data)
    peer = sm.GLM(deaths, sm.add_constant(YEARS[4:] - 2004), sm.families.Poisson(), exposure=exposures).fit(tol=1e-12)
    line = np.exp(peer.params[0] + peer.params[1] * np.arange(40))
    np.testing.assert_allclose(found.loc[AGES[3], 2004:2043], line, rtol=1e-7)
    np.testing.assert_allclose(found.loc[AGES, :2003], projected_m(data, "lc").loc[AGES, :2003])
