"""Each kind of slip, planted in a sound list, is found with its id. The sound list is quiet."""

from datetime import date, timedelta

import numpy as np
import openpyxl
import pytest

import xlmort
from tests.support import SULT, named, write_csv

RATES = xlmort.read_rates([SULT[0], *([age, SULT[1][1]] for age in range(20)), *SULT[1:]])


def sound_members():
    """Return pensioners, some of whom have two pensions, and a few deferred members."""
    random, rows = np.random.default_rng(5), []
    for number in range(60):
        born = date(1935, 1, 1) + timedelta(int(random.integers(0, 17_000)))
        member = {"id": f"P{number}", "sex": "FM"[number % 2], "date of birth": born}
        member |= {"start date": born + timedelta(22_700), "escalation": 0.03, "reversion": 0.5, "spouse age": None}
        rows += [member | {"amount": round(random.lognormal(8.5, 1), 2)} for _ in range(1 + number % 2)]
    return rows


def as_rows(members):
    headings = list(dict.fromkeys(heading for member in members for heading in member))
    return [headings, *([member.get(heading) for heading in headings] for member in members)]


def valued(members):
    return xlmort.value_portfolio(as_rows(members), RATES, RATES, 2027, 0.04)


MEMBERS = sound_members()
NEW = MEMBERS[0] | {"id": "X9", "date of birth": date(1958, 3, 9), "start date": date(2020, 3, 9)}
SLIPS = {
    "placeholder": ([NEW | {"amount": 99_999.99}], "stands for unknown"),
    "nothing": ([NEW | {"amount": 0}], "amount is 0"),
    "pence": ([NEW | {"amount": 1_482_300}], "large part of the book"),
    "two sexes": ([NEW, NEW | {"sex": "M"}], "both sexes"),
    "two births": ([NEW, NEW | {"date of birth": date(1958, 9, 3)}], "two ages"),
    "pasted twice": ([NEW, NEW], "pasted twice"),
    "no real birth": ([NEW | {"date of birth": date(1905, 5, 11), "start date": date(1970, 1, 1)}], "over 110"),
    "one birthday": ([NEW | {"id": f"X{9 - n}", "date of birth": date(1950, 1, 1)} for n in range(9)], "placeholder"),
    "start at birth": ([NEW | {"start date": date(1958, 3, 9)}], "at birth"),
    "date of joining": ([NEW | {"start date": date(1981, 9, 1)}], "date of joining"),
    "an age for the years": ([NEW | {"start date": None, "deferred": 50}], "after the age of 85"),
    "young, with no start": ([NEW | {"date of birth": date(1988, 1, 5), "start date": None}], "paid at once"),
    "one blank": ([NEW | {"escalation": None}], "escalation is blank"),
    "spouse": ([NEW | {"spouse age": 1}], "spouse is under 16"),
    "spouse, with no reversion": ([NEW | {"married": "yes", "reversion": None}], "no reversion"),
    "a cap on nothing": ([NEW | {"escalation": None, "escalation_cap": 0.05}], "a cap but no escalation"),
    "no effect": ([NEW | {"revaluation": 0.02}], "no effect on any row"),
}


def test_members_with_several_pensions_and_a_widow_beside_a_guarantee_are_quiet():
    guarantee = NEW | {"sex": "M", "guarantee": 10, "term": 10}
    assert valued([*MEMBERS, guarantee, NEW]).warnings == ()


@pytest.mark.parametrize("slip", SLIPS)
def test_a_slip_is_named_with_its_id_and_no_sound_row_is(slip):
    rows, words = SLIPS[slip]
    warnings = valued([*MEMBERS, *rows]).warnings
    assert any(words in text for text in warnings)
    assert all(": X9" in text and "P1" not in text for text in warnings)


def test_a_status_that_says_a_member_has_gone_is_found():
    members = [*(member | {"Status": "Pensioner"} for member in MEMBERS), NEW | {"Status": "Transferred out"}]
    assert any("has died or left" in text and text.endswith(": X9.") for text in valued(members).warnings)


def test_a_blank_start_is_found_where_most_pensions_in_payment_have_one():
    undated = [NEW | {"id": f"X{n}", "date of birth": date(1966, 3, 1 + n), "start date": None} for n in range(20)]
    assert any("start date is blank" in text and "20 lives" in text for text in valued(MEMBERS + undated).warnings)


def test_increases_that_follow_the_discount_curve_are_found():
    curves, members = (
        [["term", "Gilts", "CPI"], [1, 0.04, 0.02], [2, 0.045, 0.02]],
        [*MEMBERS, NEW | {"escalation": "Gilts"}],
    )
    portfolio = xlmort.value_portfolio(as_rows(members), RATES, RATES, 2027, None, curves=curves, curve="Gilts")
    assert any("follows the discount curve" in text and text.endswith(": X9.") for text in portfolio.warnings)


def test_a_discount_curve_that_was_given_but_not_chosen_is_named():
    def warnings(*names):
        curves = [["term", *names], [1, *[0.03] * len(names)]]
        return xlmort.value_portfolio(as_rows(MEMBERS), RATES, RATES, 2027, 0.04, curves=curves).warnings

    assert warnings("CPI") == ()
    assert warnings("CPI", "Gilts") == ("The value is at a flat 4%. To discount on Gilts, set curve=Gilts.",)


def test_a_total_among_the_tranches_is_found():
    rows = [["sex", "age", "Old", "New", "Both"], *(["F", 60 + n, 100 + n, 300, 400 + n] for n in range(5))]
    tranches = [["tranche", "escalation"], ["Old", 0], ["New", 0.03], ["Both", 0]]
    (warning,) = xlmort.value_portfolio(rows, RATES, RATES, 2027, 0.04, tranches=tranches).warnings
    assert "'Both'" in warning
    assert "valued twice" in warning


def test_a_bad_cell_of_a_tranche_is_named_once_with_the_tranche():
    rows = [["sex", "age", "Old", "New"], *(["F", 60 + n, 100, 300] for n in range(15))]
    tranches = [["tranche", "escalation"], ["Old", 0], ["New", 5]]
    _, warning = xlmort.value_portfolio(rows, RATES, RATES, 2027, 0.04, tranches=tranches).warnings
    assert warning.startswith("Not valued, row 2 and 14 others: For the tranche New:")


def test_a_subtotal_is_left_out_only_if_it_adds_up():
    first, rest = MEMBERS[:10], MEMBERS[10:]
    subtotal = NEW | {"id": "Sub-total north", "amount": sum(member["amount"] for member in first)}
    with_subtotal = valued([*first, subtotal, *rest])
    assert with_subtotal.values.value.sum() == pytest.approx(valued(MEMBERS).total)
    assert "'Sub-total north', is taken for a total" in with_subtotal.warnings[0]
    for change in ({"amount": 5000}, {"id": None}):
        assert "looks like a total, but is valued" in str(valued([*first, subtotal | change, *rest]).warnings)


def test_an_unread_column_like_a_term_is_named_however_many_others_there_are():
    others = dict.fromkeys(["branch", "office", "tax code", "bank", "source", "batch", "town", "agent", "region"], 1)
    warnings = valued([member | others | {"Guarantee Period": 5, "maried": 1} for member in MEMBERS]).warnings
    assert "'Guarantee Period' was not read. Did you mean guarantee?" in warnings[0]
    assert "'maried' was not read. Did you mean married?" in warnings[1]


def test_a_list_whose_sexes_are_not_read_is_refused_where_they_are_needed():
    rows = [["Nem", "age", "amount"], ["F", 70, 1]]
    with pytest.raises(xlmort.InputError, match=r"no column headed sex.*'Nem'"):
        xlmort.value_portfolio(rows, RATES, xlmort.read_rates(SULT), 2027, 0.04)


def test_the_tab_has_each_finding_in_order_of_the_value_at_stake(run, tmp_path):
    small, large = NEW | {"spouse age": 25, "amount": 10}, NEW | {"id": "Y1", "guarantee": 60}
    members = write_csv(tmp_path / "members.csv", as_rows([*MEMBERS, small, large, large | {"amount": 7}]))
    table = write_csv(tmp_path / "table.csv", SULT)
    run("portfolio", members, "--female", table, "--male", table, "--options", "valuation_year=2027", "-o", "out.xlsx")
    book = openpyxl.load_workbook("out.xlsx")
    _, first, second = named(book, "List_checks")
    value_of_y1 = sum(row[4] for row in named(book, "Life_values") if row[0] == "Y1")
    assert [first[0], *first[2:]] == ["unusual term", 1, pytest.approx(value_of_y1), "Y1"]
    assert (second[0], second[4]) == ("unlikely spouse", "X9")
