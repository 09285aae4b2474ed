"""Curves in the shapes in which they are published. Each is made from one known curve."""

from datetime import date

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import xlmort
from tests.support import SULT, said

TERMS = np.arange(1, 21)
SPOTS = 0.045 - 0.02 * np.exp(-TERMS / 6)
GROWTH = (1 + SPOTS) ** TERMS
FORWARDS = GROWTH / np.r_[1, GROWTH[:-1]] - 1


def down(heading, numbers, *titles, terms=TERMS, term="term"):
    return [
        *([title] for title in titles),
        [term, heading],
        *zip(np.asarray(terms).tolist(), numbers.tolist(), strict=True),
    ]


def days_down(*days):
    """Continuous rates in per cent, of which the last day's are the known curve."""
    halves = np.arange(1, 41) / 2
    forces = np.interp(halves, TERMS, np.log1p(SPOTS)) * 100
    rows = [[day, None, *(forces[1:] + len(days) - number).tolist()] for number, day in enumerate(days, 1)]
    return [[None, "Nominal curve"], ["Maturity"], ["years:", *halves.tolist()], ["#VALUE!"], *rows]


def rates_of(table, options=None):
    (_, *rows), warnings = said("MORT_CURVE", table, options)
    assert [row[0] for row in rows] == list(range(1, len(rows) + 1))
    return [row[-1] for row in rows], warnings


UNDER_PARAMETERS = [
    [None, "Menu", "Alpha", "Beta"],
    [None, None, "A_31_12_UFR_3.3", "B_31_12_UFR_3.3"],
    [None, "Last point", 20, 30],
    [None, "Ultimate forward rate", 3.3, 3.3],
    [None, "Adjustment"],
    *([None, term, 0.01, spot] for term, spot in zip(TERMS.tolist(), SPOTS.tolist(), strict=True)),
]
SHAPES = {
    "plain": (down("euro", SPOTS), ""),
    "per cent, by its heading": (down("zero rate, %", 100 * SPOTS), ""),
    "shown as per cent by a spreadsheet": (down("rate (%)", SPOTS), ""),
    "basis points": (down("rate (bp)", 10_000 * SPOTS), ""),
    "forward, by its heading": (down("1y fwd", FORWARDS), ""),
    "forward, by its title": (down("euro", FORWARDS, "One-year forwards"), ""),
    "forward, as stated against its title": (down("euro", FORWARDS, "Spot"), "read_as=forward"),
    "factors, by their heading": (down("discount factor", 1 / GROWTH), ""),
    "factors from the term 0": (down("DF", np.r_[1, 1 / GROWTH], terms=np.arange(21)), ""),
    "continuous, by its title": (down("euro", np.log1p(SPOTS), "Continuously compounded"), ""),
    "months, by their heading": (down("rate", SPOTS, terms=12 * TERMS, term="Tenor (months)"), ""),
    "terms with units, across": (
        list(zip(*down("r", SPOTS, terms=[f"{n}Y" for n in TERMS], term=None), strict=True)),
        "",
    ),
    "unknown headings": (down("kamat", SPOTS, term="futamido"), "headings=A:term"),
    "beneath parameters": (UNDER_PARAMETERS, ""),
    "one of several": (UNDER_PARAMETERS, "column=Beta"),
    "beneath another": (
        [["currency", "term", "rate"], *([name, *row] for name in "AB" for row in down("", SPOTS * (name == "B"))[1:])],
        "where=currency:B",
    ),
    "days down": (
        days_down(date(2026, 12, 30), date(2026, 12, 31)),
        "read_as=per 100, continuous; valuation_date=2026-12-31",
    ),
    "days as a formula has them": (days_down(46386, 46387), "read_as=per 100, continuous; valuation_date=2026-12-31"),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_each_shape_gives_the_known_spot_rates_and_reads_back_as_itself(shape):
    assert rates_of(*SHAPES[shape]) == (pytest.approx(SPOTS, abs=1e-12), [])
    once = xlmort.call("MORT_CURVE", *SHAPES[shape])
    assert xlmort.call("MORT_CURVE", once) == once


@pytest.mark.parametrize(
    ("table", "advice"),
    [
        (down("euro", 1 / GROWTH), "read_as=discount factors"),
        (down("euro", 100 * SPOTS), "read_as=per 100"),
        (down("euro", 100 * np.log1p(SPOTS)), "read_as=per 100, continuous"),
        (down("euro", SPOTS, terms=12 * TERMS), "read_as=months"),
        (down("par yield", SPOTS), "read_as=spot"),
    ],
)
def test_a_curve_that_can_be_read_in_two_ways_is_asked_about_and_the_answer_reads_it(table, advice):
    with pytest.raises(xlmort.InputError, match=f'"{advice}"'):
        rates_of(table)
    assert rates_of(table, advice) == (pytest.approx(SPOTS, abs=1e-12), [])


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ([["Date", "6 Mo", "1 Yr", "2 Yr", "10 Yr"], ["12/31/2026", 4.2, 4.1, 4.0, 4.3]], "par yields"),
        (down("rate", FORWARDS, "Instantaneous forward curve"), "instantaneous forward rates"),
        ([["term", "a"], [1, 0.03], [2, "n/a"], [3, 0.03]], "row 3, column 2: a cannot be 'n/a'"),
        ([["term", "a"], [1, 0.03], [3, 0.03], [2, 0.03]], "row 4, column 1: the term '2' is not longer"),
        ([["term", "a"], [1, 0.03], [None, 0.03], [3, 0.03]], "row 3, column 1"),
    ],
)
def test_a_curve_that_cannot_be_used_is_refused_for_its_true_cause(table, cause):
    with pytest.raises(xlmort.InputError, match=cause):
        rates_of(table)


def test_the_forward_rate_is_constant_between_terms_and_the_first_spot_rate_holds_before_them():
    rates, _ = rates_of([["term", "a"], [2, 0.02], [5, 0.04]])
    forward = (1.04**5 / 1.02**2) ** (1 / 3)
    assert rates == pytest.approx(
        [0.02, 0.02, (1.02**2 * forward) ** (1 / 3) - 1, (1.04**5 / forward) ** 0.25 - 1, 0.04]
    )


def test_the_last_day_up_to_the_valuation_is_taken_and_named():
    table = days_down(date(2026, 12, 23), date(2026, 12, 24))
    table.append([date(2026, 12, 29), *[9.0] * 40])
    rates, (warning,) = rates_of(table, "read_as=per 100, continuous; valuation_date=2026-12-27")
    assert rates == pytest.approx(SPOTS)
    assert "that of 2026-12-24" in warning


def test_a_slip_in_one_rate_is_named_wherever_the_curve_is_used():
    spots = np.where(TERMS == 7, SPOTS / 10, SPOTS)
    rates, members = xlmort.read_rates(SULT), [["age", "amount"], [70, 1]]
    portfolio = xlmort.value_portfolio(members, rates, rates, 2027, None, curves=down("a", spots), curve="a")
    typed = said("MORT_ANNUITY", SULT, 70, None, None, [["curve", *spots.tolist()]])[1]
    for (warning,) in (rates_of(down("a", spots))[1], portfolio.warnings, typed):
        assert "has 0.39% at the term 7" in warning


def test_a_unit_that_is_stated_for_other_tables_leaves_the_curves_alone():
    rates, members = xlmort.read_rates(SULT), [["age", "amount"], [70, 1]]
    values = [
        xlmort.value_portfolio(members, rates, rates, 2027, None, curves=table, curve="a", read_as=unit).values.value[1]
        for table, unit in ((down("a", SPOTS), "per 1000"), (down("a", 100 * SPOTS), "curves!per 100"))
    ]
    assert values[0] == pytest.approx(values[1])


CELLS = [
    None,
    "term",
    "years",
    "months",
    "forward",
    "df",
    "%",
    "3%",
    "5Y",
    "x",
    0,
    1,
    2,
    3,
    0.03,
    0.9,
    -1,
    46387,
    date(2026, 1, 1),
]


@given(st.lists(st.lists(st.sampled_from(CELLS), min_size=3, max_size=3), min_size=1, max_size=5), st.booleans())
def test_any_table_gives_curves_or_an_error(rows, has_header):
    try:
        header, *body = said("MORT_CURVE", [["term", "a", "b"]] * has_header + rows)[0]
    except xlmort.InputError:
        return
    assert header[0] == "term"
    assert all(np.isfinite(cell) for row in body for cell in row if cell is not None)
