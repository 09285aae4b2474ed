import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import xlmort
from tests.support import danes, frame, values_of
from xlmort.analysis.targets import CoherentCurves, History, TargetOptions, fit_curves
from xlmort.reading.sample import sample

BOTH = sample("deaths"), sample("exposures")
YEARS = list(range(2012, 2061))


def expectancies(options, model="improvement", data=None, age=65):
    rates = xlmort.call("MORT_PROJECT", *(data or danes()), model, f"target_age={age}; to_year=2060; {options}")
    return np.array(xlmort.call("MORT_EX", rates, age, [YEARS], "basis=period")[0])


@given(
    st.floats(-0.05, 0.25),
    st.sampled_from(["improvement", "lc"]),
    st.integers(60, 75),
    st.sampled_from(["normal", "lognormal"]),
)
def test_a_slope_is_met(slope, model, age, law):
    found = expectancies(f"target_slope={slope!r}; target_margin=0.01; errors={law}", model, age=age)
    np.testing.assert_allclose(np.diff(found), slope + 0.01, atol=1e-6)


@pytest.mark.parametrize("options", ["", "jump_off=observed; closure=quadratic; omega=110", "exclude_years=2011-2012"])
def test_a_table_is_met_and_its_last_slope_goes_on(options):
    found = expectancies(f"target_years=2020, 2040; target=21.5, 23.5; {options}")
    np.testing.assert_allclose(found[[8, 18, 28, 38]], [21.5, 22.5, 23.5, 24.5], atol=1e-6)


def test_by_default_the_observed_trend_goes_on_and_slows_before_omega():
    data = xlmort.read(*danes())
    q = xlmort.fit(data, "improvement").project().q.loc[:, 1990:2012]
    q.loc[:89] = -np.expm1(-data.deaths / data.exposures).loc[:, 1990:]
    past = [xlmort.read_rates(q).life_expectancy(65, year, basis="period") for year in q]
    np.testing.assert_allclose(np.diff(expectancies("trend_from=1990")), np.polyfit(q.columns, past, 1)[0], atol=1e-6)
    far = frame("MORT_FIT", *danes(), "improvement", "targets", "to_year=2400").target
    assert far.is_monotonic_increasing and 40 < far.iloc[-1] < 50 and far.diff().iloc[-1] < far.diff()[1] / 2


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("target_years=2020, 2021; target=21, 50", "50.00 years cannot be met in 2021"),
        ("target_slope=1.5", r"cannot be met in 20\d\d.*set to_year"),
        ("target_years=2020; target=21, 22", "target_years has 1 and"),
        ("target_years=2030, 2020; target=21, 22", "must rise"),
        ("target_years=2020; target=21; target_slope=0.1", "not both"),
        ("target_slope=0.1; long_term_rate=1%", "not both"),
        ("closure=none", "need a closed table"),
        ("coherent=yes", "data that hold both"),
        ("age_effects=1%, 2%", "has 2 values. Give 30"),
    ],
)
def test_a_target_that_cannot_be_used_says_why(options, message):
    with pytest.raises(xlmort.InputError, match=message):
        expectancies(options)


def test_appendix_bs_curves_give_the_reference_values():
    curves, elapsed = CoherentCurves(79.6221, 3.0, 0.2363, -0.0388, np.exp(-0.4606), np.exp(0.5350)), np.array([0, 22])
    assert list(curves.at("male", elapsed)) == pytest.approx([78.991, 84.552], abs=0.0005)
    assert list(curves.at("female", elapsed)) == pytest.approx([84.330, 88.548], abs=0.0005)


def test_fitted_curves_start_with_each_sexs_level_and_recent_slope():
    years = np.arange(1995, 2009)
    female, male = (
        History(sex, years, level + slope * (years - 2008), level, 1995)
        for sex, level, slope in (("female", 84.33, 0.2099), ("male", 78.991, 0.3052))
    )
    curves = fit_curves(female, male, TargetOptions(target_slope=0.2363, sex_gap=3))
    for each in (female, male):
        start, next_to_it = curves.at(each.sex, np.array([0, 1e-6]))
        assert (start, (next_to_it - start) / 1e-6) == pytest.approx((each.start, each.slope()), abs=1e-6)
    assert curves.rate == pytest.approx(-0.0388, abs=0.002)


def test_coherent_sexes_end_parallel_and_with_the_same_age_effects():
    options = "ages=50-95; coherent=yes; target_age=65; target_slope=0.1; sex_gap=2; to_year=2170"
    female, male = (
        values_of(xlmort.call("MORT_PROJECT", *BOTH, "improvement", f"sex={sex}; {options}"))
        for sex in ("female", "male")
    )
    lives = [np.cumprod(1 - each[15:, -2:], axis=0).sum(axis=0) for each in (female, male)]
    assert [*(lives[0] - lives[1]), *np.diff(lives).ravel()] == pytest.approx([2, 2, 0.1, 0.1], abs=0.01)
    assert np.ptp(np.diff(np.log(female / male)[:-1, -2:])) < 1e-9


def test_sexes_whose_rates_cross_are_warned_of():
    def said(male):
        options = f"sex=male; ages=50-95; coherent=yes; target_age=65; target_years=2050; female_target=24; {male}"
        return str(xlmort.call("MORT_FIT", *BOTH, "improvement", "assumptions", options))

    assert "females' are above males'" in said("male_target=24.5")
    assert "females' are above males'" not in said("male_target=20")


def test_given_age_effects_are_used():
    effects = np.linspace(0.03, 0.01, 30)
    rates = xlmort.fit(xlmort.read(*danes()), "improvement").project(age_effects=effects).q
    np.testing.assert_allclose(np.diff(np.log(rates.loc[:89, 2100] / rates.loc[:89, 2101])), np.diff(effects))


def test_targets_follow_a_reference_at_a_lasting_gap_and_serve_as_options():
    males = [xlmort.sample(sex="male", ages="60-89").deaths, xlmort.sample(sex="male", ages="60-89").exposures]
    males = [[[None, *each.columns], *each.reset_index().to_numpy().tolist()] for each in males]
    rows = xlmort.call("MORT_TARGETS", *males, *danes(), "target_age=65; target_slope=0.1; reference_gap=-1")
    assert rows[1] == ["target_years", 2017, 2022, 2032, 2042, 2052, 2062]
    ours = np.array(
        xlmort.call("MORT_EX", xlmort.call("MORT_PROJECT", *males, "improvement", rows), 65, [YEARS], "basis=period")[0]
    )
    gap = ours - expectancies("target_slope=0.1")
    assert gap[0] < -2
    np.testing.assert_allclose(gap[[10, 40]] + 1, (gap[0] + 1) * np.exp([-1, -4]), atol=1e-6)


@pytest.mark.parametrize("model", ["lc", "apc", "improvement"])
@pytest.mark.parametrize("jump_off", ["fitted", "observed"])
def test_improvements_move_smoothly_to_the_long_term_rate(model, jump_off):
    own, moved = (
        values_of(
            xlmort.call(
                "MORT_IMPROVEMENT", xlmort.call("MORT_PROJECT", *danes(), model, f"jump_off={jump_off}; {each}")
            )
        )[:-1, 38:]
        for each in ("", "long_term_rate=1.25%; convergence=20")
    )
    np.testing.assert_allclose(moved[:, 19:], 0.0125)
    np.testing.assert_allclose(moved[:, 9], (own[:, 9] + 0.0125) / 2)
    np.testing.assert_allclose(moved[:30, 0], own[:30, 0], atol=5e-4)


def test_an_interval_is_centred_on_the_steered_table():
    found = frame("MORT_INTERVAL", *danes(), "lc", "65, 85", "long_term_rate=4%; convergence=2; simulations=4000")
    assert found.central[0] > frame("MORT_INTERVAL", *danes(), "lc", 65, "simulations=10").central[0] + 2
    assert ((found["50%"] - found.central).abs() < 0.06 * found.sd).all()
