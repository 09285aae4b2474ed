import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import xlmort
from tests.support import HAZARD, SULT, grid, shared
from tests.support import SULT_AGES as AGES

SMALL = [["q", 2020, 2021, 2022], [60, 0.1, 0.2, 0.3], [61, 0.4, 0.5, 0.6], [62, 1, 1, 1]]


def test_the_standard_ultimate_life_table():
    due = xlmort.call("MORT_ANNUITY", SULT, 65, 2026, 0.05)
    assert due == pytest.approx(13.54979, abs=5e-6)
    assert xlmort.call("MORT_ANNUITY", SULT, 65, 2026, 0.05, "timing=arrears") == pytest.approx(12.54979, abs=5e-6)
    assert xlmort.call("MORT_EX", SULT, 65, 2026) == pytest.approx(22.24208 + 0.5, abs=5e-6)
    for name, arguments, expected, places in (
        ("MORT_ANNUITY", (65, 2026, 0.05, "frequency=12"), 13.08595, 5),
        ("MORT_ANNUITY", (45, 2026, 0.05, "deferred=20"), 4.87709, 5),
        ("MORT_ASSURANCE", (65, 2026, 0.05), 0.354772, 6),
        ("MORT_JOINT", (65, SULT, 65, 2026, 0.05), 11.68309, 5),
    ):
        assert xlmort.call(name, SULT, *arguments) == pytest.approx(expected, abs=0.5 * 10**-places)


@pytest.mark.parametrize(
    "table",
    [
        [row[:] for row in SULT[1:]],
        [["Standard table"], ["Age", "qx"], *SULT[1:], ["Makeham's law"]],
        [["anything", "rate"], *SULT[1:]],
        grid(HAZARD[:, None], AGES, [1999], "m"),
        [["Age", "mx"], *zip(AGES.tolist(), HAZARD.tolist(), strict=True)],
        [["m", None], *zip(AGES.tolist(), HAZARD.tolist(), strict=True)],
        grid(np.tile(HAZARD[:, None], 100), AGES, range(2000, 2100), " M "),
        [["Age", "Female", "Male"], *([age, q / 2, q] for age, q in SULT[1:])],
    ],
)
def test_the_same_rates_in_another_form_give_the_same_value(table):
    assert xlmort.call("MORT_ANNUITY", table, 65, 2026, "5%", "sex=male") == pytest.approx(13.54979, abs=5e-6)


def test_cohort_goes_down_the_diagonal_and_period_down_the_column():
    assert xlmort.call("MORT_ANNUITY", SMALL, 60, 2020, 0.25) == pytest.approx(1 + 0.9 * 0.8 + 0.45 * 0.64)
    assert xlmort.call("MORT_EX", SMALL, 60, 2020, "basis=period") == pytest.approx(0.5 + 0.9 + 0.54)
    header, first, second, _ = xlmort.call("MORT_LIFETABLE", SMALL, 60, 2020)
    assert header == ["age", "year", "qx", "px", "lx", "dx", "Lx", "Tx", "ex"]
    assert first == pytest.approx([60, 2020, 0.1, 0.9, 100_000, 10_000, 95_000, 185_000, 1.85])
    assert second == pytest.approx([61, 2021, 0.5, 0.5, 90_000, 45_000, 67_500, 90_000, 1])


def test_life_table_columns_match_the_human_mortality_database():
    path = shared("AUS.fltper_1x1.txt")
    key = pd.read_csv(path, sep=r"\s+", skiprows=2).query("Year == 2016").iloc[1:105]
    ours = xlmort.read_rates(path).life_table(1, 2016, basis="period").iloc[:104]
    for column in ("lx", "dx", "Lx", "Tx"):  # it rounds q to five places, and counts to whole lives
        scaled = ours[column] * key.lx.iloc[0] / 100_000
        np.testing.assert_allclose(scaled, key[column], rtol=1e-4, atol=20 if column == "Tx" else 1.5)
    np.testing.assert_allclose(ours.ex[:95], key.ex[:95], atol=0.006)


@given(st.lists(st.floats(0, 0.99), min_size=1, max_size=40), st.floats(-0.05, 0.2))
def test_the_standard_identities(rates, interest):
    table = xlmort.read_rates([["Age", "q"], *enumerate([*rates, 1], 50)])
    due = table.annuity(50, None, interest)
    assert due == pytest.approx(1 + (1 - rates[0]) * table.annuity(51, None, interest) / (1 + interest))
    assert due == pytest.approx(1 + table.annuity(50, None, interest, timing="arrears"))
    assert table.annuity(50, None, 0) == pytest.approx(table.life_expectancy(50, None) + 0.5)
    lives = table.life_table(50, None)
    assert lives.dx.sum() == pytest.approx(100_000)
    np.testing.assert_allclose(lives.ex, lives.Tx / lives.lx)


def test_ranges_broadcast_to_a_grid():
    values = xlmort.call("MORT_ANNUITY", SULT, [[60], [65], [70]], 2026, [[0.03, 0.05]])
    one_by_one = [[xlmort.call("MORT_ANNUITY", SULT, x, 2026, i) for i in (0.03, 0.05)] for x in (60, 65, 70)]
    assert np.array(values) == pytest.approx(np.array(one_by_one), rel=1e-13)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((SMALL[:3], 60, 2020, 0.04), "stops at age 61 with q below 1"),
        ((SMALL, 60, 2021, 0.04), "age 62 in 2023.*to_year=2023"),
        ((SMALL, 59, 2020, 0.04), "age: 59 is outside.*60-62"),
        ((SMALL, 60, 2019, 0.04), "year: 2019 is outside.*2020-2022"),
        ((SMALL, 60, None, 0.04), "year: is missing"),
        ((SMALL, -1, 2020, 0.04), "an age from 0 to 130"),
        ((SMALL, 60, 2020, 4), "4% or 0.04"),
        ((SMALL, 60, 2020, None), "interest: is empty"),
        ((SMALL, [[60], [None], [61]], 2020, 0.04), "row 2, column 1: age is blank"),
        ((SMALL, [[60], [61]], [[2020]] * 3, 0.04), "age 2 by 1, year 3 by 1"),
        (([*SMALL[:2], [61, 0.4, None, 0.6], SMALL[3]], 60, 2020, 0.04), "age 61 in 2021, which is blank"),
        (([*SMALL[:2], [61, 4, 5, 6], SMALL[3]], 60, 2020, 0.04), r"age 61, year 2020\): '4' is above 1"),
    ],
)
def test_what_cannot_be_valued_says_what_is_missing(arguments, message):
    with pytest.raises(xlmort.InputError, match=message):
        xlmort.call("MORT_ANNUITY", *arguments)
