"""The blend: on data with a known truth, and on the Danish sample."""

import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import xlmort
from tests.support import exact, frame, gompertz, grid, hmd, named, projected_m, said, simulated, summary, values_of
from xlmort.models.auto import model as auto

AGES, YEARS = np.arange(55, 96), np.arange(1990, 2020)
TRUTH = gompertz(AGES, YEARS)
both = pytest.mark.parametrize("model", ["auto2", "auto"])


@both
def test_it_starts_from_todays_level_follows_the_trend_and_ends_at_the_long_term_rate(model):
    rates = projected_m(exact(gompertz(AGES, YEARS, 0.03), AGES, YEARS), model)
    assert rates.loc[:95, 2019].to_numpy() == pytest.approx(gompertz(AGES, YEARS, 0.03)[:, -1], rel=0.03)
    falls = -np.log(rates.loc[65]).diff()
    assert 0.022 < falls[2020] < 0.03  # the data's trend, drawn towards the usual one
    assert falls[2090] == pytest.approx(0.018, abs=1e-6)


@both
def test_years_long_ago_change_no_projected_rate(model):
    years = np.arange(1950, 2020)
    rates = gompertz(AGES, years)
    other = rates * np.where(years < 1975, 1.5, 1)
    first, second = (projected_m(exact(each, AGES, years), model) for each in (rates, other))
    assert first.loc[:, 2005:].to_numpy() == pytest.approx(second.loc[:, 2005:].to_numpy(), rel=1e-9)
    assert second.loc[:95, 1960].to_numpy() == pytest.approx(other[:, 10], rel=0.02)


@pytest.mark.parametrize(
    ("last", "struck"), [(2022, [2020, 2021, 2022]), (2024, [2020]), (2019, [2019]), (2019, [2012])]
)
def test_a_shock_year_leaves_no_trace_and_is_named(last, struck):
    years = np.arange(1990, last + 1)
    rates = gompertz(AGES, years)
    shocked = exact(rates * np.where(np.isin(years, struck), 1.2, 1), AGES, years)
    calm = projected_m(exact(rates, AGES, years), "auto", f"exclude_years={struck[0]}")
    assert projected_m(shocked, "auto").to_numpy() == pytest.approx(calm.to_numpy(), rel=1e-9)
    said = summary(shocked, "auto")
    assert f"no weight to {struck[0]}" in said["warning" if struck == [2019] else "note"]


@both
def test_pandemic_years_are_used_with_a_warning_when_there_are_no_others(model):
    years = np.arange(2019, 2023)
    assert "rests on 2020-2022" in summary(exact(gompertz(AGES, years), AGES, years), model)["warning"]


def test_a_faulty_cohort_and_a_mistyped_cell_get_no_weight():
    wrong = TRUTH * np.where(YEARS - AGES[:, None] == 1940, 1.2, 1)
    wrong[5, -1] *= 10
    data = exact(wrong, AGES, YEARS)
    assert "cohort 1940" in summary(data, "auto")["note"]
    clean = projected_m(exact(TRUTH, AGES, YEARS), "auto")
    assert projected_m(data, "auto").loc[:, 2019:].to_numpy() == pytest.approx(
        clean.loc[:, 2019:].to_numpy(), rel=0.003
    )


def test_the_users_choices_are_obeyed():
    data = exact(TRUTH, AGES, YEARS)
    options = "ages=60-90; years=2000-2015; exclude_years=2010; exclude_cohorts=1930"
    weights = frame("MORT_FIT", *data, "auto", "weights", options).set_index("weight")
    assert (weights.index[[0, -1]].tolist(), weights.columns[[0, -1]].tolist()) == ([60, 90], [2000, 2015])
    assert (weights[2010].sum(), weights.loc[75, 2005], weights.loc[75, 2006]) == (0, 0, 1)
    fit = xlmort.fit(xlmort.read(*data), "auto")
    steered = fit.project(long_term_rate=0.01)
    assert 1 - steered.q.loc[85, 2050] / steered.q.loc[85, 2049] == pytest.approx(0.01)
    assert not any("1.8%" in note for note in steered.notes)
    aimed = fit.project(target_age=65, target_years=2040, target=24)
    assert aimed.life_expectancy(65, 2040, basis="period") == pytest.approx(24)


@both
@settings(max_examples=8)
@given(st.sampled_from([1, 0.1, 0.003]), st.sampled_from([0, 40, 60]), st.integers(1974, 2003), st.integers(0, 99))
@pytest.mark.slow
def test_any_danish_population_stays_in_order_by_age_and_sex_for_sixty_years(model, share, age, year, seed):
    random, rows = np.random.default_rng(seed), [["Year", "Age", "Sex", "Deaths", "Exposure"]]
    for sex in ("female", "male"):
        data = xlmort.sample(sex=sex, ages=f"{age}-", years=f"{year}-")
        died, exposed = data.deaths.stack(), data.exposures.stack() * share
        kept = random.binomial(died.astype(int), share)
        rows += [[t, x, sex, int(d), e] for (x, t), d, e in zip(died.index, kept, exposed, strict=True)]
    female, male = (xlmort.fit(xlmort.read(rows, rows, sex=s), model).project().q.loc[:, 2012:2072] for s in ("f", "m"))
    assert (female <= male * (1 + 1e-12)).all(axis=None)
    for q in (female, male):
        assert (q.index[0], q.iloc[-1, 0]) == (age, 1)
        assert (q.loc[30:].diff().iloc[1:] > 0).all(axis=None)
        assert np.log(q.loc[50:]).diff(axis=1).abs().max(axis=None) < 0.06


def test_sexes_that_would_cross_meet_and_the_notes_say_so():
    rates = {"female": 0.93 * gompertz(AGES, YEARS, 0.01), "male": 1.8 * gompertz(AGES, YEARS, 0.03)}
    rows = [["Year", "Age", "Sex", "Deaths", "Exposure"]]
    rows += [[int(YEARS[t]), int(AGES[x]), s, 1e5 * m, 1e5] for s in rates for (x, t), m in np.ndenumerate(rates[s])]
    female, male = (xlmort.fit(xlmort.read(rows, rows, sex=sex), "auto").project() for sex in rates)
    assert female.q.loc[70, 2019] < male.q.loc[70, 2019]
    assert female.q.loc[70, 2060] == pytest.approx(male.q.loc[70, 2060])
    assert any("Both sexes have the same rates" in note for note in male.notes)


@pytest.mark.parametrize(("fault", "why"), [("fails", "did not converge"), ("wild", "from the others")])
def test_a_member_that_fails_or_goes_wild_is_left_out(monkeypatch, fault, why):
    def spoilt(*arguments, fit=auto.fit_member):
        member = fit(*arguments)
        if len(member.years) != 10 or member.form.has_cohorts:
            return member
        (own,) = member.surfaces
        own = replace(own, converged=False) if fault == "fails" else replace(own, past=own.past + 1)
        return replace(member, surfaces=(own,))

    monkeypatch.setattr(auto, "fit_member", spoilt)
    data = simulated(len(fault), AGES, YEARS)
    assert why in summary(data, "auto")["note"]
    found = frame("MORT_FIT", *data, "auto", "blend")
    assert found.weight.tolist() == [1, *[1 / 8] * 8, 0]
    assert found.annuity[1:].min() < found.annuity[0] < found.annuity[1:].max()


@both
def test_a_small_schemes_interval_holds_the_true_annuity_and_is_wider_than_a_nations(model):
    years, widths, held = np.arange(2010, 2020), {}, 0
    truth = xlmort.read_rates(
        grid(np.vstack([gompertz(AGES, np.arange(2010, 2021)), [9] * 11]), range(55, 97), range(2010, 2021), "m")
    )
    options = "basis=period; term=25; simulations=500"
    for seed, size in [*((n, 30) for n in range(20)), (0, 50_000)]:
        found = frame("MORT_INTERVAL", *simulated(seed, AGES, years, size), model, 65, options).iloc[1]
        widths[size] = found["97.5%"] - found["2.5%"]
        held += found["2.5%"] < truth.annuity(65, 2020, 0.04, basis="period", term=25) < found["97.5%"]
    assert held >= 18
    assert widths[30] > 2 * widths[50_000]


def test_it_takes_no_cells_from_the_models_that_it_is_compared_with():
    data = simulated(1, AGES, YEARS)
    alone, beside = (frame("MORT_COMPARE", *data, models) for models in ("lc, apc", "lc, apc, auto"))
    assert beside.deviance[:2].tolist() == alone.deviance.tolist()
    assert beside.annuity[2] == pytest.approx(beside.annuity[0], rel=0.03)


def test_too_few_deaths_are_refused():
    deaths, exposures = simulated(size=3)
    with pytest.raises(xlmort.InputError, match=f"needs 10 deaths, and has {values_of(deaths).sum():g}"):
        xlmort.call("MORT_PROJECT", deaths, exposures, "auto")


def test_it_does_not_wait_for_statsmodels():
    code = "import sys, xlmort as x; x.fit(x.sample(sex='male'), 'auto2').project(); exit('statsmodels' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def test_a_new_workbook_uses_auto2_and_shows_its_members_and_its_past(template):
    assert ("model", "auto2") in [row[:2] for row in template["Settings"].values]
    assert named(template, "Blend")[1][4] == named(template, "Annuity_value")
    assert any(row[0] == "data to" for row in template["Blend"].values)


@both
def test_swedish_men_of_2027_outlive_the_period_table_of_2019(model):
    data = xlmort.read(*hmd("SWE"), sex="male")
    crude = (data.deaths / data.exposures).loc[65:104, 2019]
    assert 1 < xlmort.fit(data, model).project().life_expectancy(65, 2027) - np.exp(-crude.cumsum()).sum() - 0.5 < 3.5


def test_the_young_do_not_steer_the_old():
    ages = np.arange(20, 96)
    rates = gompertz(ages, YEARS) * np.where(ages[:, None] < 45, np.exp(0.06 * (YEARS - 1990)), 1)
    whole, old = (projected_m(exact(rates, ages, YEARS), "auto2", given) for given in (None, "ages=50-"))
    assert whole.loc[50:, 2019:2100].to_numpy() == pytest.approx(old.loc[:, 2019:2100].to_numpy(), rel=1e-6)
    assert whole.loc[25, 2021] > whole.loc[25, 2019]


def test_a_stated_long_term_rate_keeps_the_taper_and_a_lower_one_gives_a_lower_annuity():
    fit = xlmort.fit(xlmort.sample(sex="male"), "auto2")
    assert fit.project(long_term_rate=0.018).q.equals(fit.project().q)
    tables = [fit.project(long_term_rate=rate) for rate in (0, 0.01, 0.015, 0.018, 0.023)]
    for age in (40, 65, 90):
        assert (np.diff([each.annuity(age, 2027, 0.03) for each in tables]) > 0).all()
    falls = -np.log(-np.log1p(-tables[1].q.loc[[65, 90], 2080:2081])).diff(axis=1)[2081]
    assert falls.tolist() == pytest.approx([0.01, 0.005], abs=1e-5)


def pandemic(last):
    """Deaths are 12% above a steady trend from 2020."""
    years = np.arange(1990, last + 1)
    return exact(gompertz(AGES, years) * np.where(years >= 2020, 1.12, 1), AGES, years)


@pytest.mark.parametrize("lasting", [0, 0.4, 1])
def test_an_excess_moves_the_level_and_not_the_trend_and_halves_each_year(lasting):
    calm = projected_m(exact(TRUTH, AGES, YEARS), "auto2").loc[75]
    struck = projected_m(pandemic(2022), "auto2", f"lasting_excess={lasting}").loc[75]
    left = lasting + (1 - lasting) * 0.5 ** np.arange(5)
    excess = np.log(struck / calm).loc[2022:2026].to_numpy()
    assert struck[2022] == pytest.approx(1.12 * gompertz(AGES, np.arange(1990, 2023))[20, -1], rel=0.01)
    assert excess / excess[0] == pytest.approx(left, abs=0.03)
    assert any(
        "rests on one pandemic" in each for each in xlmort.fit(xlmort.read(*pandemic(2022)), "auto2").project().notes
    )


def test_part_weights_of_pandemic_years_are_obeyed():
    found = [
        projected_m(
            pandemic(2022), "auto2", f"weight_years=2020, 2021, 2022; year_weights={weight}%, {weight}%, {weight}%"
        ).loc[75, 2040]
        for weight in (1, 30, 100)
    ]
    assert found[0] * 1.01 < found[1] < found[2] / 1.01


def test_auto_says_once_that_auto2_exists_and_does_not_warn():
    data = simulated(1, AGES, YEARS)
    assert summary(data, "auto")["note"].count("auto2") == 1
    assert not [text for text in said("MORT_PROJECT", *data, "auto")[1] if "auto2" in text]


@pytest.mark.parametrize("sex", ["female", "male"])
def test_one_more_year_of_american_data_does_not_swing_the_basis(sex):
    found = [
        xlmort.fit(xlmort.read(*hmd("recent/USA"), sex=sex, years=f"-{last}"), "auto2")
        .project()
        .life_expectancy(65, 2027)
        for last in (2022, 2023)
    ]
    assert abs(found[1] - found[0]) < 0.25
