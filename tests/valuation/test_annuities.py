"""Annuity options, two lives, assurances and adjustments, against sums by hand and the standard identities."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import xlmort
from tests.support import SULT, grid, improving, values_of

RATES = improving()
TABLES = st.sampled_from([SULT, RATES])
AGES = st.one_of(st.integers(52, 105), st.floats(52, 105))
INTEREST = st.floats(-0.02, 0.12).filter(lambda rate: abs(rate) > 1e-4)
FREQUENCY, TIMING = st.sampled_from([1, 2, 4, 12]), st.sampled_from(["advance", "arrears"])
YEARS = st.integers(0, 30)


def value(name, table, age, interest, **options):
    return xlmort.call(f"MORT_{name}", table, age, 2026, interest, [*list(options.items()), ("basis", "cohort")])


def joint(table, x, y, interest, **options):
    return xlmort.call("MORT_JOINT", table, x, SULT, y, 2026, interest, [*options.items(), ("basis", "cohort")])


def survivors(age):
    """On the SULT, straight between whole ages."""
    q, alive = dict(SULT[1:]), 1.0
    for x in range(20, min(math.floor(age), 131)):
        alive *= 1 - q[x]
    return alive * (1 - (age % 1) * q.get(math.floor(age), 1))


@given(AGES, INTEREST, FREQUENCY, TIMING, st.floats(0, 20), YEARS, st.floats(-0.02, 0.05))
def test_an_annuity_is_the_sum_of_its_payments(age, interest, frequency, timing, deferred, guarantee, escalation):
    total = 0
    for k in range(80 * frequency):
        time = deferred + (k + (timing == "arrears")) / frequency
        chance = survivors(age + (deferred if k < guarantee * frequency else time)) / survivors(age)
        total += chance * (1 + escalation) ** (k // frequency) / frequency / (1 + interest) ** time
    options = {
        "frequency": frequency,
        "timing": timing,
        "deferred": deferred,
        "guarantee": guarantee,
        "escalation": escalation,
    }
    assert value("ANNUITY", SULT, age, interest, **options) == pytest.approx(total, rel=1e-9, abs=1e-11)


@given(TABLES, AGES, INTEREST, FREQUENCY, st.integers(1, 30))
def test_an_assurance_is_one_less_the_discount_on_the_annuity(table, age, interest, frequency, term):
    d = frequency * (1 - (1 + interest) ** (-1 / frequency))
    for annuity, assurance in (({}, {}), ({"term": term}, {"term": term, "endowment": "yes"})):
        due = value("ANNUITY", table, age, interest, frequency=frequency, **annuity)
        assert value("ASSURANCE", table, age, interest, frequency=frequency, **assurance) == pytest.approx(1 - d * due)


@given(st.sampled_from(["ANNUITY", "ASSURANCE"]), TABLES, AGES, INTEREST, FREQUENCY, TIMING, st.integers(0, 70))
def test_deferred_plus_temporary_is_whole_life(name, table, age, interest, frequency, timing, years):
    options = {"frequency": frequency, "timing": timing}
    parts = (value(name, table, age, interest, **options, **part) for part in ({"deferred": years}, {"term": years}))
    assert sum(parts) == pytest.approx(value(name, table, age, interest, **options))


@given(TABLES, AGES, INTEREST, st.integers(1, 60))
def test_a_guarantee_is_an_annuity_certain_and_then_a_deferred_one(table, age, interest, years):
    certain = (1 - (1 + interest) ** -years) / (12 * ((1 + interest) ** (1 / 12) - 1))
    later = value("ANNUITY", table, age, interest, frequency=12, timing="arrears", deferred=years)
    assert value("ANNUITY", table, age, interest, frequency=12, timing="arrears", guarantee=years) == pytest.approx(
        certain + later
    )


@given(TABLES, AGES, AGES, INTEREST, FREQUENCY, st.floats(0, 1))
def test_two_life_annuities_follow_from_the_singles_and_the_joint(table, x, y, interest, frequency, share):
    first, second = (value("ANNUITY", t, age, interest, frequency=frequency) for t, age in ((table, x), (SULT, y)))
    both = joint(table, x, y, interest, frequency=frequency)
    for options, expected in (
        ({"status": "last survivor"}, first + second - both),
        ({"status": "reversionary"}, second - both),
        ({"status": "reversionary", "reversion": share}, share * (second - both)),
        ({"reversion": share}, first + share * (second - both)),
    ):
        assert joint(table, x, y, interest, frequency=frequency, **options) == pytest.approx(expected, abs=1e-10)


def test_each_of_two_lives_takes_its_own_sex():
    both = [["Age", "Female", "Male"], *([age, q / 2 if age < 130 else 1, q] for age, q in SULT[1:])]
    with pytest.raises(xlmort.InputError, match=r"rates2.*sex2=female"):
        xlmort.call("MORT_JOINT", both, 65, both, 65, 2026, 0.05, "sex=male")
    alone = xlmort.call("MORT_JOINT", both, 65, both, 65, 2026, 0.05, "sex=male; sex2=female; status=reversionary")
    female = [row[:2] for row in both]
    assert alone == xlmort.call("MORT_JOINT", SULT, 65, female, 65, 2026, 0.05, "status=reversionary")


@given(st.integers(52, 100), FREQUENCY)
def test_a_value_has_no_jump_at_a_birthday(age, frequency):
    for near in (age - 1e-7, age + 1e-7):
        at_birthday = value("ANNUITY", RATES, age, 0.03, frequency=frequency)
        assert value("ANNUITY", RATES, near, 0.03, frequency=frequency) == pytest.approx(at_birthday, abs=1e-6)


@given(TABLES, AGES)
def test_life_expectancy_is_a_daily_annuity_without_interest(table, age):
    daily = value("ANNUITY", table, age, 0, frequency=365) - 0.5 / 365
    assert xlmort.call("MORT_EX", table, age, 2026) == pytest.approx(daily, abs=1e-5)


def test_a_curve_discounts_each_term_at_its_own_rate():
    sure = [["age", "q"], *([age, 0] for age in range(60, 70))]  # not closed, which a term does not need
    spots = [1.01**-1, 1.02**-2, 1.03**-3, 1.03**-4]
    options = [["curve", 0.01, 0.02, 0.03], ["timing", "arrears"], ["term", 4]]
    assert xlmort.call("MORT_ANNUITY", sure, 60, None, None, options) == pytest.approx(sum(spots))
    halves = xlmort.call("MORT_ANNUITY", sure, 60, None, 0.09, "curve=1%, 2%; frequency=2; deferred=1; term=1")
    assert halves == pytest.approx((spots[0] + math.sqrt(spots[0] * spots[1])) / 2)
    with pytest.raises(xlmort.InputError, match="curve has a blank cell"):
        xlmort.call("MORT_ANNUITY", sure, 60, None, None, [["curve", 0.01, None, 0.03]])
    with pytest.raises(xlmort.InputError, match="curve has a blank cell"):
        xlmort.read_rates(sure).annuity(60, None, None, curve=np.array([0.01, np.nan, 0.03]))


@pytest.mark.parametrize("name", ["ANNUITY", "ASSURANCE", "DURATION"])
def test_an_adjustment_is_the_same_as_an_adjusted_table(name):
    ages, years = range(50, 111), np.arange(2020, 2101)
    q = values_of(RATES) * 0.8 * 0.99 ** (years - 2026)
    q[-1] = 1
    adjusted = value(name, RATES, 65.25, 0.04, percentage="80%", extra_improvement="1%", age_rating=-3)
    assert adjusted == pytest.approx(value(name, grid(q, ages, years, "q"), 62.25, 0.04), rel=1e-12)


def test_cash_flows_add_up_and_the_duration_is_the_slope_of_the_value():
    options = {"frequency": 12, "timing": "arrears", "deferred": 2, "guarantee": 5, "escalation": 0.02}
    header, *rows = value("CASHFLOWS", RATES, 65, 0.04, **options)
    year, age, alive, paid, worth = zip(*rows, strict=True)
    assert header == ["year", "age", "survival", "payments", "present value"]
    assert (year[2], age[2], paid[:2]) == (2028, 67, (0, 0))
    assert paid[2:7] == pytest.approx([alive[2] * 1.02**n for n in range(5)])
    low, middle, high = xlmort.call("MORT_ANNUITY", RATES, 65, 2026, [[0.03999, 0.04, 0.04001]], list(options.items()))[
        0
    ]
    assert sum(worth) == pytest.approx(middle)
    assert value("DURATION", RATES, 65, 0.04, **options) == pytest.approx((low - high) / 2e-5 * 1.04 / middle, rel=1e-6)


def test_commutation_columns_give_the_standard_values():
    header, *rows = xlmort.call("MORT_LIFETABLE", SULT, 45, None, "commutation=yes; interest=5%")
    at = {row[0]: dict(zip(header, row, strict=True)) for row in rows}
    assert at[45]["Dx"] == pytest.approx(100_000 * 1.05**-45)
    assert at[65]["Nx"] / at[45]["Dx"] == pytest.approx(4.87709, abs=5e-6)
    assert at[65]["Mx"] / at[65]["Dx"] == pytest.approx(0.354772, abs=5e-7)
    assert at[65]["Rx"] == pytest.approx(at[65]["Nx"] - 0.05 / 1.05 * at[65]["Sx"])


@pytest.mark.parametrize(
    ("name", "arguments", "message"),
    [
        ("MORT_ANNUITY", (65, 2026, 0.04, "percentage=80"), "80%, with its sign"),
        ("MORT_ANNUITY", (51, 2026, 0.04, "age_rating=-2"), "51, rated as 49, is outside"),
        ("MORT_ANNUITY", (65, 2026, 0.04, "deferred=-1"), "deferred cannot be"),
        ("MORT_ANNUITY", (50, 2090, 0.04, "term=13"), "age 61 in 2101"),
        ("MORT_ASSURANCE", (65, 2026, 0.04, "endowment=yes"), "needs the option term"),
        ("MORT_DURATION", (65, 2026, 0.04, "deferred=60"), "pays nothing"),
        ("MORT_LIFETABLE", (65.5, 2026), "whole age"),
        ("MORT_JOINT", (65, RATES, 40, 2026, 0.04), "For the second life, age: 40"),
        ("MORT_JOINT", (65, RATES, 60, 2026, 0.04, "status=reversionary; guarantee=5"), "no fixed start"),
    ],
)
def test_terms_that_cannot_be_valued_say_why(name, arguments, message):
    with pytest.raises(xlmort.InputError, match=message):
        xlmort.call(name, RATES, *arguments)
