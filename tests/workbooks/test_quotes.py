"""The basis's quotes and prices, as Calc and IronCalc work them out, against xlmort's functions."""

import random
from datetime import date, timedelta

import ironcalc
import openpyxl
import pytest

from tests.support import ROOT
from tests.workbooks.test_basis import RATES, SHIPPED, calc, enter, plain_calc, shown  # noqa: F401
from xlmort.hosts.file.read import read_earlier_basis
from xlmort.jobs.bases.pricing import signed_basis
from xlmort.tables.days import exact_age, moment
from xlmort.workbooks import sample_lives
from xlmort.workbooks.basis import comparison
from xlmort.workbooks.basis.quote import PRODUCTS
from xlmort.workbooks.basis.quotes import HEADER_ROW, INPUTS
from xlmort.workbooks.templates import danish

DAY = date(2027, 3, 31)
_, DISCOUNT, CPI = zip(*sample_lives.curves().rows[2:], strict=True)
OWN = {"frequency": 12, "increase_month": 4, "escalation_cap": 0.05, "curve": DISCOUNT, "inflation": CPI}
FIRST_ROW = HEADER_ROW + 2  # from 1


def random_quote(draw):
    def sometimes(**choices):
        return {key: draw.choice(values) for key, values in choices.items() if draw.random() < 0.5}

    quote = {"product": draw.choice(PRODUCTS), "sex": draw.choice(["female", "M"]), "amount": draw.randrange(1, 10**5)}
    born = DAY - timedelta(draw.randrange(54 * 365, 95 * 365))
    quote |= draw.choice([{"date of birth": born}, {"age": draw.uniform(54, 95)}, {"age": draw.randrange(54, 95)}])
    quote |= sometimes(
        frequency=[1, 2, 4], escalation=[0.03, 0.08, "inflation"], increase_month=[1, 3, 12], age_rating=[-2, 3]
    )
    if quote["product"] != "annuity":
        quote |= sometimes(deferred=[1, 5], premium_term=[0, 1])
        return quote if quote["product"] == "whole life" else quote | {"term": draw.choice([1, 10, 25, 70])}
    quote |= sometimes(deferred=[0.25, 5, 12.6], term=[7.5, 20], guarantee=[2.5, 10], timing=["arrears"])
    quote |= sometimes(revaluation=[0.02, "inflation"], reversion=[0.5, 1])
    return quote | (sometimes(**{"spouse age": [60.4, 88], "spouse sex": ["F"]}) if "reversion" in quote else {})


def by_xlmort(quote):
    """The value and the premium."""
    sex = "male" if quote["sex"] == "M" else "female"
    age = quote.get("age") or exact_age(moment(DAY), quote["date of birth"])
    apart = (
        "product",
        "sex",
        "amount",
        "age",
        "date of birth",
        "spouse age",
        "spouse sex",
        "reversion",
        "premium_term",
    )
    terms = OWN | {key: value for key, value in quote.items() if key not in apart}
    life, premium_term = (age, DAY, None), quote.get("premium_term")
    if quote["product"] != "annuity":
        terms["endowment"] = quote["product"] == "endowment"
        return RATES[sex].assurance(*life, **terms), RATES[sex].premium(*life, **terms, premium_term=premium_term)
    other = "female" if "spouse sex" in quote or sex == "male" else "male"
    spouse_age = quote.get("spouse age", age + 3 * ((other == "male") - (sex == "male")))
    value = RATES[sex].joint_annuity(
        age, RATES[other], spouse_age, DAY, None, **terms, reversion=quote.get("reversion", 0)
    )
    years = {"term": quote.get("deferred") or 1, "age_rating": quote.get("age_rating", 0)}
    return value, value / RATES[sex].annuity(*life, curve=DISCOUNT, **years)


GOOD = {"product": "annuity", "sex": "F", "age": 65, "amount": 100}
BAD = {
    "Give the product": {"product": "pension"},
    "Give the sex": {"sex": "X"},
    "Give the age": {"age": "old"},
    "outside the table": {"age": 30},
    "Give the amount": {"amount": "1,000 a year"},
    "Give the term": {"product": "endowment"},
    "Only an annuity": {"product": "whole life", "guarantee": 5},
    "no table": {"group": "staff"},
    "Give a frequency": {"frequency": 52},
    "spouse's age is outside": {"reversion": 0.5, "spouse age": 20},
    "give the reversion": {"spouse age": 60},
    "Give escalation": {"escalation": 3},
    "disagree": {"date of birth": date(1950, 1, 1)},
}


def pasted():
    draw = random.Random(1)
    quotes = [random_quote(draw) for _ in range(200)]
    rows = [*quotes, *(GOOD | fault for fault in BAD.values())]
    serial = lambda cell: (cell - date(1899, 12, 30)).days if isinstance(cell, date) else cell  # noqa: E731
    return quotes, [[serial(row.get(key, "")) for key in INPUTS] for row in rows]


def assert_priced(quotes, results, check):
    for quote, (value, premium, verdict) in zip(quotes, results, strict=False):
        assert verdict == "ok", quote
        expected = [quote["amount"] * each for each in by_xlmort(quote)]
        assert [value, premium] == pytest.approx(expected, rel=1e-9, abs=1e-9), quote
    for words, (value, premium, verdict) in zip(BAD, results[len(quotes) :], strict=True):
        assert (value or None, premium or None, words in verdict) == (None, None, True), verdict
    assert check.startswith("OK")


def test_random_quotes_in_calc_equal_the_functions_and_a_bad_one_says_why(calc):  # noqa: F811
    quotes, rows = pasted()
    sheet, last = calc.document.Sheets["Quotes"], FIRST_ROW + len(rows) - 2
    sheet.getCellRangeByPosition(0, FIRST_ROW - 1, len(INPUTS) - 1, last).setDataArray(rows)
    results = sheet.getCellRangeByPosition(len(INPUTS), FIRST_ROW - 1, len(INPUTS) + 2, last).DataArray
    assert_priced(quotes, results, shown(calc, "Check"))


@pytest.mark.slow
def test_they_do_in_ironcalc_too():
    quotes, rows = pasted()
    model = ironcalc.load_from_xlsx(str(SHIPPED), "en", "UTC", "en")
    sheet = [each["name"] for each in model.get_worksheets_properties()].index("Quotes")
    for r, row in enumerate(rows, FIRST_ROW):
        for c, cell in enumerate(row, 1):
            model.clear_cell_contents(sheet, r, c)
            if cell != "":
                (model.update_cell_with_text if isinstance(cell, str) else model.update_cell_with_number)(
                    sheet, r, c, cell
                )
    model.evaluate()
    results = [
        [model.get_cell_value(sheet, FIRST_ROW + n, len(INPUTS) + c) for c in (1, 2, 3)] for n in range(len(rows))
    ]
    assert_priced(quotes, results, model.get_cell_value_by_ref("Calculator!B6"))


def test_the_calculators_prices_have_the_date_the_curve_and_dated_increases(calc):  # noqa: F811
    terms = {"deferred": 12.6, "guarantee": 2.5, "escalation": "inflation", "revaluation": "inflation"}
    terms |= {"escalation_floor": 0.0255, "percentage": 0.8, "extra_improvement": 0.01, "timing": "arrears"}
    enter(calc, age=57.3, age2=61.9, month=11, day=20, **terms)
    day = date(2027, 11, 20)
    single = RATES["female"].annuity(57.3, day, None, **OWN, **terms)
    joint = RATES["female"].joint_annuity(57.3, RATES["male"], 61.9, day, None, **OWN, **terms, reversion=0.5)
    assert [shown(calc, "Price"), shown(calc, "Joint_price")] == pytest.approx([single, joint], rel=1e-9)
    assert shown(calc, "Annuity_value").startswith("Needs whole years")
    assert shown(calc, "Check").startswith("OK")


@pytest.mark.parametrize("release", [1, 2, 3])
def test_a_basis_of_each_release_can_be_the_earlier_one(release):
    path = ROOT / "tests" / "released" / f"basis-{release}.xlsx"
    inputs = danish("valuation_year=2028; interest=3%")
    page = comparison.tab(read_earlier_basis(path), signed_basis(inputs))
    prices = {row[0]: row[1:3] for row in page.cells(page.names["Comparison"])}
    book = openpyxl.load_workbook(path, data_only=True, read_only=True)
    ((tab, cell),) = book.defined_names["Annuity_value"].destinations
    assert prices["female, 65"] == pytest.approx([book[tab][cell].value, RATES["female"].annuity(65, 2028, 0.03)])
    book.close()
    assert "interest was 4%, and is now 3%." in str(page.cells(page.extent()))
