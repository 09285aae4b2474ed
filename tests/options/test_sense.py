"""An unusual term gets the same question wherever it is given, and a real one gets none."""

import pytest

import xlmort
from tests.support import SULT, said, write_csv
from xlmort.options import OPTIONS

RATES = xlmort.read_rates(SULT)
MEMBER = {"id": "K7", "age": 60, "amount": 100, "deferred": 2}


def portfolio(row=None, interest=0.04, **options):
    row = MEMBER | (row or {})
    return xlmort.value_portfolio([list(row), list(row.values())], RATES, RATES, 2027, interest, **options)


@pytest.mark.parametrize(
    ("name", "value", "question"),
    [
        ("guarantee", 36, "guarantee is 36 years: was this in months?"),
        ("term", 120, "term is 120 years: was this in months?"),
        ("percentage", "1.1%", "percentage is 1.1%: is it a hundred times too small?"),
        ("escalation", 0.25, "escalation is 25%: is it a hundred times too large?"),
        ("revaluation", "0.03%", "revaluation is 0.03%: is it a hundred times too small?"),
        ("frequency", 3, "frequency is 3 a year: is this the time between payments?"),
        ("age_rating", 50, "age_rating is 50 years"),
    ],
)
def test_an_option_a_setting_and_a_column_get_the_same_question(name, value, question):
    in_a_cell = said("MORT_ANNUITY", SULT, 60, None, 0.04, f"deferred=2; {name}={value}")[1]
    in_a_column, in_a_row = portfolio({name: value}).warnings, portfolio({"options": f"{name}={value}"}).warnings
    for (warning,) in (in_a_cell, portfolio(**{name: value}).warnings, in_a_column, in_a_row):
        assert question in warning
    assert "K7" in in_a_column[0]


def test_interest_is_questioned_as_an_argument_and_as_a_setting():
    for (warning,) in (said("MORT_ANNUITY", SULT, 60, None, [0.03, 0.35, 0.4])[1], portfolio(interest=0.35).warnings):
        assert "interest is 35%" in warning


def test_a_row_of_bases_is_questioned_and_its_heading_has_a_unit(tmp_path):
    table = str(write_csv(tmp_path / "table.csv", SULT))
    (warning,) = portfolio(bases=[["group", "table", "percentage"], [None, table, "0.9%"]]).warnings
    assert "row 2: percentage is 0.9%: is it a hundred times too small?" in warning
    in_per_cent = portfolio(bases=[["group", "table", "percentage (%)"], [None, table, 90]])
    assert in_per_cent.total == pytest.approx(portfolio(percentage=0.9).total)


def test_real_terms_are_quiet():
    terms = {"guarantee": 30, "percentage": 4, "escalation": 0.085, "age_rating": 12, "frequency": 13, "term": 60}
    assert portfolio(terms, interest=0.15).warnings == portfolio(interest=-0.005, **terms).warnings == ()


def test_every_default_is_usual():
    for option in OPTIONS.values():
        assert not option.usual or option.default is None or option.usual.holds_for(option.default), option.name


@pytest.mark.parametrize(
    ("given", "plain"),
    [
        ({"Guarantee (mths)": 84}, {"guarantee": 7}),
        ({"term_in_months": 126}, {"term": 10.5}),
        ({"Escalation % p.a.": 2.5}, {"escalation": 0.025}),
        ({"escalation (%)": 0.025}, {"escalation": 0.025}),
        ({"escalation (%)": "2.5%"}, {"escalation": 0.025}),
        ({"escalation bps": 250}, {"escalation": 0.025}),
        ({"percentage %": 135}, {"percentage": 1.35}),
        ({"frequency": "Half-yearly"}, {"frequency": 2}),
        ({"frequency": "4-weekly"}, {"frequency": 13}),
        ({"frequency (per year)": "Q"}, {"frequency": 4}),
    ],
)
def test_a_term_is_read_in_the_unit_of_its_heading(given, plain):
    assert (portfolio(given).total, portfolio(given).warnings) == (pytest.approx(portfolio(plain).total), ())


def test_a_stated_column_keeps_the_unit_of_its_own_heading_and_says_so():
    stated = portfolio({"GTEE_MTHS": 84}, headings="GTEE_MTHS:guarantee")
    assert stated.total == pytest.approx(portfolio({"guarantee": 7}).total)
    assert "'GTEE_MTHS' says months, so its numbers are divided by 12" in stated.notes[0]


@pytest.mark.parametrize("heading", ["guarantee (weeks)", "frequency (months)", "term %"])
def test_a_unit_that_a_term_cannot_have_is_refused(heading):
    with pytest.raises(xlmort.InputError, match="cannot be in"):
        portfolio({heading: 3})


def test_an_adjustment_that_rows_override_is_said_not_to_reach_them():
    (warning,) = portfolio({"percentage": 1.5, "spouse options": None}, percentage=0.8).warnings
    assert "percentage=80% does not apply to 1 pension of 1" in warning
