"""Pensions with their own dates and increases, against reference values and a direct sum."""

import random
from dataclasses import replace
from datetime import date, timedelta

import pytest

import xlmort
from tests import dated_sum
from tests.dated_sum import Pension, months_after, years
from tests.direct_sum import discounted
from tests.support import said

TODAY, CPI = date(2026, 12, 31), (0.06, 0.045, 0.035, 0.03, 0.028)
RATES = {sex: xlmort.read_rates(dated_sum.table(sex)) for sex in ("female", "male")}
DAY_COUNT = 5e-4  # by which two ways of counting days can differ


def valued(rows, today=TODAY, cpi=CPI, interest=0.04, **options):
    header = list(dict.fromkeys(name for row in rows for name in row))
    listed = [header, *([row.get(name) for name in header] for row in rows)]
    curves = [["term", "CPI"], *([term, spot] for term, spot in enumerate(cpi, 1))]
    return xlmort.value_portfolio(listed, RATES["female"], RATES["male"], today, interest, curves=curves, **options)


RETIRED = Pension("male", date(1956, 6, 15), date(2021, 6, 15))
DEFERRED = Pension("male", date(1981, 6, 15), date(2046, 6, 15))
MARRIED = replace(DEFERRED, revaluation=0.025, escalation=0.03, reversion=0.5, spouse_born=date(1984, 6, 15))
INDEXED = replace(RETIRED, escalation=CPI, month=4)


@pytest.mark.parametrize(
    ("pension", "expected"),
    [
        (RETIRED, 10_937.4),
        (replace(RETIRED, guarantee=5), 10_937.4),
        (replace(RETIRED, guarantee=10), 11_094.8),
        (replace(RETIRED, term=10), 3_898.2),
        (replace(RETIRED, frequency=1), 10_978.0),
        (replace(RETIRED, escalation=0.03), 14_074.1),
        (replace(RETIRED, escalation=0.03, month=2), 14_216.0),
        (INDEXED, 13_981.2),
        (replace(INDEXED, floor=0, cap=0.05), 13_851.6),
        (replace(INDEXED, floor=0, cap=0.025), 13_274.0),
        (replace(DEFERRED, revaluation=CPI), 9_810.3),
        (MARRIED, 15_140.3),
        (replace(MARRIED, from_death=True), 15_309.8),
    ],
)
def test_the_reference_values_hold(pension, expected):
    assert valued([{"amount": 1000, **pension.cells()}]).total == pytest.approx(expected, rel=DAY_COUNT)


def random_pension(draw, today):
    """Days of payment are often those that are hard: a month's ends, and the day of the valuation."""
    born = today - timedelta(draw.randrange(40 * 365, 92 * 365))
    start = born + timedelta(draw.randrange(55 * 365, 70 * 365))
    start = draw.choice([start, start.replace(day=1), months_after(today, round(12 * years(today, start)))])
    start = draw.choice([start, start, months_after(date(start.year, 1, 31), start.month - 1)])
    is_linked, has_spouse = draw.random() < 0.4, draw.random() < 0.5
    return Pension(
        draw.choice(["female", "male"]),
        born,
        start,
        frequency=draw.choice([1, 2, 4, 12, 12]),
        arrears=draw.random() < 0.4,
        guarantee=draw.choice([0, 0, 5, 10]),
        term=draw.choice([None, None, None, 15]),
        escalation=CPI if is_linked else draw.choice([0.0, 0.03]),
        month=draw.choice([None, 1, 4, today.month]),
        floor=draw.choice([None, 0.03]) if is_linked else None,
        cap=draw.choice([None, 0.05]) if is_linked else None,
        revaluation=draw.choice([0.0, 0.025, CPI]),
        reversion=0.6 * has_spouse,
        spouse_born=born + timedelta(draw.randrange(-2000, 3000)) if has_spouse else None,
        from_death=has_spouse and draw.random() < 0.5,
    )


@pytest.mark.parametrize("today", [TODAY, date(2027, 4, 1), date(2028, 2, 29), date(2027, 6, 30), date(2029, 9, 17)])
def test_random_contracts_agree_with_a_direct_sum(today):
    draw, spots = random.Random(str(today)), (0.02, 0.03, 0.035, 0.04)
    pensions = [random_pension(draw, today) for _ in range(25)]
    found = valued([{"amount": 1, **pension.cells()} for pension in pensions], today, interest=None, curve=spots)
    expected = [pension.value(today, spots) for pension in pensions]
    assert list(found.values["value"]) == pytest.approx(expected, rel=DAY_COUNT)


def test_the_options_work_in_cells_as_they_do_in_a_list():
    terms = "frequency=12; deferred=7.5; escalation=inflation; revaluation=inflation; increase_month=April; "
    terms += "escalation_floor=2.9%; escalation_cap=5%; reversion=50%; spouse_from=death"
    row = {"sex": "male", "age": 57.5, "amount": 1, "spouse age": 55, "options": terms}
    tables = dated_sum.table("male"), dated_sum.table("female")
    options = f"{terms}; inflation={', '.join(map(str, CPI))}; strict=yes"
    in_a_cell = xlmort.call("MORT_JOINT", tables[0], 57.5, tables[1], 55, date(2027, 1, 1), 0.04, options)
    assert valued([row], date(2027, 1, 1), inflation=CPI).total == pytest.approx(in_a_cell, rel=1e-10)
    pension = replace(MARRIED, born=date(1969, 7, 2), start=date(2034, 7, 1), spouse_born=date(1972, 1, 1))
    pension = replace(pension, escalation=CPI, revaluation=CPI, month=4, floor=0.029, cap=0.05, from_death=True)
    assert in_a_cell == pytest.approx(pension.value(date(2027, 1, 1), (0.04,)), rel=DAY_COUNT)


def test_a_guarantee_that_starts_again_after_retirement_is_warned_of():
    row = {"sex": "male", "age": 85, "amount": 1, "retirement age": 65, "guarantee": 10}
    with pytest.raises(xlmort.InputError, match="Give the start date"):
        valued([row], strict=True)


def test_a_bad_date_or_an_unknown_curve_costs_only_its_row():
    good = {"amount": 1, **RETIRED.cells()}
    rows = [good, good | {"start date": "soon"}, good | {"escalation": "RPI"}, good | {"start date": date(1921, 6, 15)}]
    reasons = valued(rows).values["not valued because"].fillna("").tolist()
    for reason, words in zip(reasons, ["", "not a date", "The curves are CPI", "gives the age -35"], strict=True):
        assert words in reason
    assert not reasons[0]


def test_the_years_since_selection_count_from_the_start_date():
    rates, today = xlmort.call("MORT_TABLE", "2360"), date(2027, 1, 1)  # AM92
    listed = [["date of birth", "amount", "start date"], [date(1966, 1, 1), 1, date(2026, 1, 1)]]
    table = xlmort.read_rates(rates)
    expected = xlmort.call("MORT_ANNUITY", rates, 61, 2027, 0.04, "since_selection=1")
    assert xlmort.value_portfolio(listed, table, table, today, 0.04).total == pytest.approx(expected, rel=1e-12)


def test_five_payments_in_advance_need_four_rates():
    rates = [["age", "q"], *([age, 0.1] for age in range(60, 64))]
    expected = sum((0.9 / 1.04) ** n for n in range(5))
    table = xlmort.read_rates(rates)
    assert xlmort.call("MORT_ANNUITY", rates, 60, None, 0.04, "term=5") == pytest.approx(expected)
    book = xlmort.value_portfolio([["age", "amount"], [60, 1]], table, table, 2027, 0.04, term=5)
    assert book.total == pytest.approx(expected)
    with pytest.raises(xlmort.InputError, match="stops at age 63"):
        xlmort.call("MORT_ANNUITY", rates, 60, None, 0.04, "term=5; timing=arrears")


def as_expected(pensions, then, now, is_dated=True):
    """Two lists. Each pension is split into the parts that meet each fate, so that the book dies just as expected."""
    old, new = [], []
    for n, pension in enumerate(pensions):
        member = dated_sum.alive(pension.sex, pension.born, then, now)
        spouse = dated_sum.alive(pension.spouse_sex, pension.spouse_born, then, now) if pension.reversion else 0
        level, alone = 1000 * pension.level(then, now), replace(pension, reversion=0, spouse_born=None)
        widow = replace(alone, sex=pension.spouse_sex, born=pension.spouse_born)
        certain = replace(alone, term=pension.guarantee) if pension.guarantee else None
        fates = {
            "both live": (member * spouse, pension, 1),
            "member lives": (member * (1 - spouse), alone, 1),
            "spouse lives": ((1 - member) * spouse, widow, pension.reversion),
            "both die": ((1 - member) * (1 - spouse), certain, 1),
        }
        for fate, (chance, later, share) in fates.items():
            if chance > 0:
                old.append({"id": f"{n} {fate}", "amount": 1000 * chance, **pension.cells()})
                name = f"new {n}" if later is widow or (later is certain and n % 2) else f"{n} {fate}"
                new += [{"id": name, "amount": level * chance * share, **later.cells()}] if later else []
    return [[row | {"start date": None} for row in rows] if not is_dated else rows for rows in (old, new)]


def forward(spots, later):
    """The spot curve so many years on, as the earlier one implies it."""
    return tuple((discounted(later, spots) / discounted(later + n, spots)) ** (1 / n) - 1 for n in range(1, 100))


def steps_of(old, new):
    found = xlmort.analysis_of_change(old, new)
    return found["change"].dropna().to_dict(), found.attrs["time_step"]


@pytest.mark.parametrize("seed", range(8))
def test_a_book_that_does_as_assumed_changes_only_by_interest_and_payments(seed):
    draw = random.Random(seed)
    then = date(2026, 1, 1) + timedelta(draw.randrange(1000))
    has_curves = seed % 2  # a curve of whole years can be stated again only a whole number of years later
    now = months_after(then, draw.choice([12, 24])) if has_curves else then + timedelta(draw.randrange(30, 700))
    spots, pensions = (0.01, 0.025, 0.035, 0.04) if has_curves else (0.04,), []
    while len(pensions) < 20:
        pension = random_pension(draw, then)
        has_simple_fates = not pension.guarantee or (not pension.reversion and pension.start <= then)
        is_covered = pension.start > then and pension.from_death  # a widow's own row could not say so
        if has_simple_fates and not is_covered and (has_curves or CPI not in (pension.escalation, pension.revaluation)):
            pensions.append(pension)
    old_list, new_list = as_expected(pensions, then, now)
    passed = round(years(then, now)) if has_curves else years(then, now)
    old = valued(old_list, then, interest=None, curve=spots)
    new = valued(new_list, now, forward(CPI, passed), interest=None, curve=forward(spots, passed))
    due = [
        (day, 1000 * amount)
        for pension in pensions
        for day, amount in pension.payments(then)
        if day < now or (day == now and pension.arrears)
    ]
    present = sum(amount * discounted(years(then, day), spots) for day, amount in due)
    expected = (old.total - present) / discounted(years(then, now), spots) - old.total
    steps, parts = steps_of(old, new)
    nothing = 1e-4 * old.total  # a day's interest
    assert steps.pop("time passing and expected payments") == pytest.approx(expected, abs=nothing)
    assert steps == pytest.approx(dict.fromkeys(steps, 0), abs=nothing)
    assert parts["expected payments"] == pytest.approx(-sum(amount for _, amount in due), rel=DAY_COUNT)
    assert parts["interest"] + parts["expected payments"] == pytest.approx(expected, abs=nothing)


def test_without_start_dates_the_payments_that_start_again_have_a_step_of_their_own():
    then, now = date(2027, 1, 1), date(2027, 7, 1)
    pensions = [replace(RETIRED, start=then, frequency=1, escalation=0.03)]
    lists = as_expected(pensions, then, now, is_dated=False)
    old, new = valued(lists[0], then), valued(lists[1], now)
    expected = (old.total - 1000) * 1.04**0.5 - old.total
    restart = new.total - old.total - expected
    steps, _ = steps_of(old, new)
    named = {"time passing and expected payments": expected, "terms that start again without a start date": restart}
    assert steps == pytest.approx(dict.fromkeys(steps, 0) | named, abs=DAY_COUNT * old.total)


def row_aged(age, **more):
    return {"id": "A", "sex": "male", "age": age, "amount": 1000, **more}


def test_extra_improvement_moves_on_with_the_date():
    old, new = (valued([row_aged(70 + n)], 2027 + n, extra_improvement=0.02) for n in (0, 1))
    steps, _ = steps_of(old, new)
    assert steps["time passing and expected payments"] == pytest.approx((old.total - 1000) * 1.04 - old.total)
    assert steps["the level of the basis"] < 0  # since the new settings start it again


def test_spouses_who_are_only_assumed_are_not_expected_to_die():
    def deaths(**spouse):
        books = [valued([row_aged(70 + n, reversion=0.5, **spouse)], 2027 + n, married=0.8) for n in (0, 1)]
        return steps_of(*books)[0]["deaths against those expected"], books[1]

    found, new = deaths()
    widow = 0.8 * 500 * xlmort.call("MORT_ANNUITY", dated_sum.table("female"), 68, None, 0.04)
    at_risk = new.total - (1 - dated_sum.q("female", 67)) * widow
    assert found == pytest.approx(dated_sum.q("male", 70) * at_risk)


def test_a_widow_near_the_assumed_age_is_no_entrant():
    others = [row_aged(70, id=f"B{n}") for n in range(3)]
    old = valued([row_aged(70, reversion=0.5), *others], 2027)
    widow = {"id": "W", "sex": "female", "age": 68.3, "amount": 500}
    steps, _ = steps_of(old, valued([widow, *(row | {"age": 71} for row in others)], 2028))
    assert list(steps) == ["time passing and expected payments", "deaths against those expected"]


@pytest.mark.parametrize("change", [{"escalation": 0.035}, {"cpi": (0.05,)}])
def test_a_change_of_assumed_inflation_has_its_own_step(change):
    row = {"id": "A", "amount": 1000, **INDEXED.cells()}
    old = valued([row | {"escalation": 0.03} if "escalation" in change else row])
    new = valued([row | change]) if "escalation" in change else valued([row], **change)
    assert steps_of(old, new)[0] == pytest.approx({"assumed inflation": new.total - old.total})


@pytest.mark.parametrize(("option", "rate"), [("escalation_floor", 0.01), ("escalation_cap", -0.01)])
def test_a_limit_that_changes_a_level_pension_is_not_said_to_have_no_effect(option, rate):
    arguments = [dated_sum.table("male"), 70, TODAY, 0.04]
    limited, warnings = said("MORT_ANNUITY", *arguments, f"{option}={rate}")
    assert limited == pytest.approx(said("MORT_ANNUITY", *arguments, f"escalation={rate}")[0])
    listed = valued([{"sex": "male", "age": 70, "amount": 1}], **{option: rate})
    assert listed.total == pytest.approx(limited)
    assert "no effect" not in str([warnings, listed.warnings])
