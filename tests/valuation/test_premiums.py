"""Premiums and reserves, against the Standard Ultimate Life Table, AM92 and the recursion for reserves."""

import pytest

import xlmort
from tests.support import SULT

ENDOWMENT = "term=20; endowment=yes"


@pytest.mark.parametrize(
    ("options", "premium", "reserve"),
    [
        ("", 0.00850960, 0.0985814),
        ("term=20", 0.00184811, None),
        (ENDOWMENT, 0.02966593, 0.3802386),
        (f"{ENDOWMENT}; initial_expense=2%; premium_expense=5%", 0.03285435, None),
        ("benefit=annuity; deferred=20", 0.37692570, None),
    ],
)
def test_the_reference_values_hold(options, premium, reserve):
    assert xlmort.call("MORT_PREMIUM", SULT, 45, None, 0.05, options) == pytest.approx(premium, abs=1e-8)
    if reserve:
        assert xlmort.call("MORT_RESERVE", SULT, 45, None, 0.05, options)[11] == [
            10,
            55,
            pytest.approx(reserve, abs=1e-7),
        ]


def test_an_assurance_on_two_lives():
    first, second = (
        xlmort.call("MORT_JOINT", SULT, 65, SULT, 65, None, 0.05, f"benefit=assurance; status={status}")
        for status in ("joint", "last_survivor")
    )
    assert first == pytest.approx(0.443662, abs=1e-6)
    assert first + second == pytest.approx(2 * xlmort.call("MORT_ASSURANCE", SULT, 65, None, 0.05))


@pytest.mark.parametrize(
    ("options", "on_death", "on_survival", "years"),
    [
        (f"{ENDOWMENT}; premium_term=10", 1, lambda t: 0, 10),
        ("premium_term=0", 1, lambda t: 0, 1),
        ("benefit=annuity; deferred=10", 0, lambda t: t >= 10, 10),
    ],
)
def test_reserves_on_a_select_table_follow_the_recursion(options, on_death, on_survival, years):
    table, basis = xlmort.call("MORT_TABLE", "AM92"), "since_selection=0"
    options += f"; {basis}; initial_expense=3%; premium_expense=4%"
    premium = xlmort.call("MORT_PREMIUM", table, 50, None, 0.04, options)
    reserves = [row[2] for row in xlmort.call("MORT_RESERVE", table, 50, None, 0.04, options)[1:]]
    q = [row[2] for row in xlmort.call("MORT_LIFETABLE", table, 50, None, basis)[1:]]
    for t in range(20):
        fund = reserves[t] + 0.96 * premium * (t < years) - 0.03 * (t == 0) - on_survival(t)
        assert 1.04 * fund == pytest.approx(q[t] * on_death + (1 - q[t]) * reserves[t + 1], abs=1e-12)


def test_premiums_cannot_outlast_the_cover():
    with pytest.raises(xlmort.InputError, match="longer than the cover"):
        xlmort.call("MORT_PREMIUM", SULT, 45, None, 0.05, "term=10; premium_term=15")


@pytest.mark.parametrize(("frequency", "years"), [(12, 20), (4, 7.6), (2, 0.2)])
def test_premiums_in_instalments_are_an_annuity_of_that_frequency(frequency, years):
    life = (SULT, 45.3, None, 0.05)
    premium = xlmort.call("MORT_PREMIUM", *life, f"term=20; premium_term={years}; premium_frequency={frequency}")
    annuity = xlmort.call("MORT_ANNUITY", *life, f"term={years}; frequency={frequency}")
    assert premium * annuity == pytest.approx(xlmort.call("MORT_ASSURANCE", *life, "term=20"))


def test_a_reserve_with_monthly_premiums_is_the_benefit_less_the_premiums_to_come():
    options = f"{ENDOWMENT}; premium_frequency=12"
    premium = xlmort.call("MORT_PREMIUM", SULT, 45, None, 0.05, options)
    benefit = xlmort.call("MORT_ASSURANCE", SULT, 55, None, 0.05, "term=10; endowment=yes")
    annuity = xlmort.call("MORT_ANNUITY", SULT, 55, None, 0.05, "term=10; frequency=12")
    reserve = xlmort.call("MORT_RESERVE", SULT, 45, None, 0.05, options)[11][2]
    assert reserve == pytest.approx(benefit - premium * annuity)


def test_a_single_premium_has_no_instalments():
    with pytest.raises(xlmort.InputError, match="premium_frequency has no effect"):
        xlmort.call("MORT_PREMIUM", SULT, 45, None, 0.05, "premium_term=0; premium_frequency=12; strict=yes")
