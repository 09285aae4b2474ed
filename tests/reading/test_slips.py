"""Ordinary slips in lists and curves: each gives the right value, a warning that names it, or an error."""

from datetime import date, timedelta

import pytest

import xlmort
from tests.support import SULT
from xlmort.reading.lives.units import split_amount_unit

RATES = xlmort.read_rates(SULT)
HEADER = ["id", "sex", "date of birth", "amount"]
LIVES = [[f"P{n}", "FM"[n % 2], date(1945, 1, 1) + timedelta(97 * n), 4000 + 137.37 * n] for n in range(60)]
SPOTS = [[term, 0.03 + 0.0003 * term] for term in range(1, 41)]


def valued(rows=(HEADER, *LIVES), interest=0.04, **options):
    return xlmort.value_portfolio(list(rows), RATES, RATES, date(2026, 6, 30), interest, **options)


def with_column(heading, *cells):
    return [[*HEADER, heading], *([*row, cells[n % len(cells)]] for n, row in enumerate(LIVES))]


def with_amounts(change, count):
    return [HEADER, *LIVES[count:], *([*row[:3], change(row[3])] for row in LIVES[:count])]


@pytest.mark.parametrize(
    ("rows", "options", "words"),
    [
        (with_column("Term", 0, 10), {}, "did you mean for life"),
        ([HEADER, *LIVES], {"term": 0}, "did you mean for life"),
        (with_column("Escalation cap", 0, 0.05), {"escalation": 0.03}, "did you mean no cap"),
        (with_amounts(lambda _: 1, 10), {}, "1 or less: is it not yet known? That is 10 lives"),
        (with_amounts(lambda amount: 100 * amount, 12), {}, "in another unit? That is 12 lives"),
        ([HEADER, *LIVES, *([f"Q{row[0]}", *row[1:]] for row in LIVES[:8])], {}, "pasted twice? That is 8 lives"),
        (with_column("Date of death", None, date(2026, 1, 5)), {}, "who has died is valued too"),
        (with_column("Date of retirement", date(2010, 1, 5)), {}, "Did you mean start date?"),
        (with_column("Spouse %", 50), {}, "Did you mean reversion?"),
        (with_column("Pension increase", 0.03), {}, "Did you mean escalation?"),
    ],
)
def test_a_slip_in_a_list_is_named(rows, options, words):
    (warning,) = valued(rows, **options).warnings
    assert words in warning


@pytest.mark.parametrize(
    ("heading", "times"),
    [
        ("Annuity Amount", 1),
        ("Current Pension", 1),
        ("Total Pension p.a.", 1),
        ("Pension at 30/06/2026", 1),
        ("Current pension (monthly)", 12),
        ("Benefit (semi-monthly)", 24),
    ],
)
def test_usual_headings_of_amounts_are_read(heading, times):
    assert valued([[*HEADER[:3], heading], *LIVES]).total == pytest.approx(times * valued().total)


def on_curve(rows):
    return valued(interest=None, curves=rows, curve=rows[0][1].replace(",", ""))


@pytest.mark.parametrize(("heading", "per_year"), [("Quarter", 4), ("Days", 365), ("Weeks", 52)])
def test_terms_are_in_the_unit_of_their_heading(heading, per_year):
    rows = [[heading, "Spot"], *([term * per_year, rate] for term, rate in SPOTS)]
    assert on_curve(rows).total == pytest.approx(on_curve([["Term", "Spot"], *SPOTS]).total)


@pytest.mark.parametrize(
    "rows",
    [
        [["Term", "Zero cont. comp."], *SPOTS],
        [["Term", "Force of interest"], *SPOTS],
        [["Term", "Zero"], *SPOTS, ["Note: rates are continuously compounded", None]],
    ],
)
def test_continuous_compounding_is_read_however_it_is_said(rows):
    assert on_curve(rows).total == pytest.approx(on_curve([["Term", "Continuous"], *SPOTS]).total)


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ([["Term", "Spot"], *SPOTS[:20], *([term, 0] for term, _ in SPOTS[20:])], "0.00% at the term 21, after 3.60%"),
        ([["Term", "Monthly forward rate"], *SPOTS], "it says 'monthly'"),
        ([["Term", "Spot (semi-annual)"], *SPOTS], "it says 'semi annual'"),
        ([["Term", "SONIA swap"], *SPOTS], "often means par rates"),
        ([["Term", "Implied inflation"], *SPOTS], "named as a curve of inflation"),
        ([["Term", "Spot, short end"], *SPOTS[:5]], "for all longer terms"),
    ],
)
def test_a_doubtful_curve_is_questioned(rows, words):
    (warning,) = on_curve(rows).warnings
    assert words in warning


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ([["Period", "Spot"], *SPOTS], "may be in months"),
        ([["Term", "Spot"], *SPOTS[:29], ["30+", 0.04]], "is no term"),
        ([["Term", "CPI index"], *([term, 100 * 1.03**term] for term, _ in SPOTS)], "look like an index"),
        ([["Year", "Spot"], *([2026 + term, rate] for term, rate in SPOTS)], "not calendar years"),
    ],
)
def test_a_curve_that_cannot_be_read_for_certain_is_refused(rows, words):
    with pytest.raises(xlmort.InputError, match=words):
        on_curve(rows)


@pytest.mark.parametrize(
    ("heading", "footnote"),
    [
        ("Zero, annually compounded", "Forwards elsewhere are continuously compounded"),
        ("Zero", "The rates are not continuously compounded"),
        ("Zero", "The UFR is 3.3%, continuously compounded"),
    ],
)
def test_a_footnote_about_something_else_does_not_make_a_curve_continuous(heading, footnote):
    plain = on_curve([["Term", "Zero"], *SPOTS]).total
    assert on_curve([["Term", heading], *SPOTS, [footnote, None]]).total == pytest.approx(plain)


def test_a_curve_near_zero_in_per_cent_is_questioned():
    curve = [["Term", "Spot %"], *([term, 0.02 + 0.002 * term] for term in range(1, 36))]
    assert any("is read as 2.20%" in warning for warning in on_curve(curve).warnings)


@pytest.mark.parametrize("heading", ["LPI 3 monthly", "Post 05 monthly", "CPI 5 (monthly)"])
def test_a_number_in_a_tranches_name_is_not_a_period(heading):
    assert split_amount_unit(heading)[1].factor == 12
