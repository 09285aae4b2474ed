"""The basis's quotes, as Calc and IronCalc work them out, against xlmort's functions and the reference values."""

import random
import re
import shlex
from datetime import date, timedelta
from functools import cache

import ironcalc
import numpy as np
import openpyxl
import pytest

import xlmort
from tests.support import ROOT, set_option
from tests.workbooks.test_basis import RATES, SHIPPED, calc, cells, enter, plain_calc, shown  # noqa: F401
from xlmort.hosts.file.read import read_earlier_basis
from xlmort.jobs.bases.pricing import signed_basis
from xlmort.reading.cells import DAY_ZERO
from xlmort.reading.cells.numerals import parse_lone_number
from xlmort.tables.days import exact_age, moment
from xlmort.workbooks import sample_lives
from xlmort.workbooks.basis import comparison, products
from xlmort.workbooks.basis.book import basis_book
from xlmort.workbooks.basis.products import PRODUCTS
from xlmort.workbooks.basis.quotes import COLUMNS, HEADER_ROW, INPUTS, RESULTS, column_of
from xlmort.workbooks.templates import danish

DAY = date(2027, 3, 31)
_, DISCOUNT, CPI = zip(*sample_lives.curves().rows[2:], strict=True)
OF_ANNUITY = {"frequency": 12, "increase_month": 4, "escalation_cap": 0.05}  # on the shipped basis
FIRST_ROW = HEADER_ROW + 2  # from 1
LOADINGS = {
    product: {
        "initial_expense": 0.01 * n,
        "premium_expense": 0.05 - 0.01 * n,
        "policy_fee": 9.0 * n,
        "margin": 0.02 * n,
    }
    for n, product in enumerate(PRODUCTS, 1)
}


def random_quote(draw, youngest=54):
    def sometimes(**choices):
        return {key.replace("__", " "): draw.choice(values) for key, values in choices.items() if draw.random() < 0.5}

    quote = {"product": draw.choice(PRODUCTS), "sex": draw.choice(["female", "M"]), "amount": draw.randrange(1, 10**5)}
    born = DAY - timedelta(draw.randrange(youngest * 365, 95 * 365))
    quote |= draw.choice(
        [{"date of birth": born}, {"age": draw.uniform(youngest, 95)}, {"age": draw.randrange(youngest, 95)}]
    )
    quote |= sometimes(frequency=[1, 2, 4, 12], escalation=[0.03, 0.08, "inflation"], increase_month=[1, 3, 12])
    quote |= sometimes(age_rating=[-2, 3], percentage=[0.8, 1.37, 4], date=[DAY + timedelta(draw.randrange(731))])
    if quote["product"] != "annuity":
        quote |= sometimes(deferred=[1, 5], premium_term=[0, 0.7, 1], premium_frequency=[2, 12])
        return quote if quote["product"] == "whole life" else quote | {"term": draw.choice([1, 10, 25, 70])}
    quote |= sometimes(deferred=[0.25, 5, 12.6], term=[7.5, 20], guarantee=[2.5, 10], timing=["arrears"])
    quote |= sometimes(revaluation=[0.02, "inflation"], reversion=[0.5, 1], premium_frequency=[4])
    if "reversion" in quote:
        quote |= sometimes(spouse__age=[60.4, 88], spouse__sex=["F"], married=[0.8])
        quote |= sometimes(spouse__percentage=[0.9, 2.5], spouse__age_rating=[-1, 5])
    return quote | ({"fund": 1000 + quote.pop("amount")} if draw.random() < 0.4 else {})


@cache
def rated(sex, percentage, age_rating):
    """A table with a life's rating worked into it, so that each of two lives can have its own."""
    table = RATES[sex].q
    return xlmort.read_rates(
        (percentage * table).clip(upper=1).where(table < 1, 1).rename(index=lambda age: age - age_rating)
    )


def by_xlmort(quote):
    """Return the value, the premium and the income."""
    sex, day = "male" if quote["sex"] == "M" else "female", quote.get("date", DAY)
    age = quote.get("age") or exact_age(moment(day), quote["date of birth"])
    member = rated(sex, quote.get("percentage", 1), quote.get("age_rating", 0))
    terms = {"curve": DISCOUNT, "inflation": CPI} | {key: quote[key] for key in products.TERMS if key in quote}
    if quote["product"] == "annuity":
        spouse_sex = "female" if "spouse sex" in quote or sex == "male" else "male"
        spouse_age = quote.get("spouse age", age + 3 * ((spouse_sex == "male") - (sex == "male")))
        spouse = rated(spouse_sex, quote.get("spouse percentage", 1), quote.get("spouse age_rating", 0))
        share = quote.get("reversion", 0) * quote.get("married", 1)
        value = member.joint_annuity(age, spouse, spouse_age, day, None, **(OF_ANNUITY | terms), reversion=share)
        premium_term = 0 if "fund" in quote else quote.get("deferred", 0)
    else:
        value = member.assurance(age, day, None, **terms, endowment=quote["product"] == "endowment")
        premium_term = quote.get("premium_term", quote["term"] + quote.get("deferred", 0) if "term" in quote else None)
    frequency = quote.get("premium_frequency", 1)
    premiums = (
        1
        if premium_term == 0
        else member.annuity(age, day, None, curve=DISCOUNT, term=premium_term, frequency=frequency)
    )
    initial_expense, premium_expense, policy_fee, margin = LOADINGS[quote["product"]].values()
    cost_of_one = (value + initial_expense) * (1 + margin)
    amount = quote.get("amount") or (quote["fund"] * (1 - premium_expense) - policy_fee) / cost_of_one
    premium = (amount * cost_of_one + policy_fee) / (1 - premium_expense) / premiums
    return amount * value, premium, amount if quote["product"] == "annuity" else 0


GOOD = {"product": "annuity", "sex": "F", "age": 65, "amount": 100}
BAD = [
    ("Give the product", {"product": "pension"}),
    ("Give the product", {"product": "*"}),
    ("Give the sex", {"sex": "X"}),
    ("Give the age", {"age": "old"}),
    ("outside the table", {"age": 30}),
    ("outside the table", {"age": 52, "age_rating": -5}),
    ("Give the amount", {"amount": "1,000 a year"}),
    ("not both", {"fund": 5000}),
    ("Only an annuity is bought", {"product": "whole life", "amount": "", "fund": 5000}),
    ("policy fee", {"amount": "", "fund": 5}),
    ("single premium", {"amount": "", "fund": 5000, "deferred": 5, "premium_term": 3}),
    ("Give the term", {"product": "endowment"}),
    ("Only an annuity", {"product": "whole life", "guarantee": 5}),
    ("no table", {"group": "staff"}),
    ("Give a frequency", {"frequency": 52}),
    ("Give premium_frequency", {"premium_frequency": "monthly"}),
    ("spouse's age is outside", {"reversion": 0.5, "spouse age": 20}),
    ("give the reversion", {"spouse age": 60}),
    ("give the reversion", {"spouse percentage": 1.5}),
    ("Give the percentage", {"percentage": 137}),
    ("Give the spouse's percentage", {"reversion": 0.5, "spouse percentage": 137}),
    ("Give escalation", {"escalation": 3}),
    ("disagree", {"date of birth": date(1950, 1, 1)}),
    ("on or after", {"date": date(2027, 3, 30)}),
    ("not as text", {"date": "next week"}),
    ("10 years after", {"date": date(2072, 3, 30)}),
]
DOUBTFUL = [
    ("guarantee: was this in months?", {"guarantee": 60}),
    ("percentage: is it a hundred times too small?", {"percentage": 0.0137}),
    ("floor or cap changes it", {"escalation": 0.08}),
    ("outlasts the term", {"guarantee": 10, "term": 5}),
    ("no deferment", {"revaluation": 0.02}),
    ("no reversion", {"married": 0.8}),
    ("the premium is single", {"premium_frequency": 12}),
    ("over 2 years old", {"date": date(2029, 4, 1)}),
    ("deferred: is this the age", {"age": 50, "deferred": 65}),
]


def as_cell(value):
    return (value - DAY_ZERO).days if isinstance(value, date) else value


def pasted():
    draw = random.Random(1)
    quotes = [random_quote(draw) for _ in range(200)]
    return quotes, [*quotes, *(GOOD | change for _, change in BAD + DOUBTFUL)]


def assert_priced(quotes, results):
    for quote, (value, premium, verdict, income) in zip(quotes, results, strict=False):
        assert verdict == "ok" or verdict.startswith("Check "), quote
        assert [value, premium, income or 0] == pytest.approx(by_xlmort(quote), rel=1e-9, abs=1e-9), quote
    for (words, change), (value, premium, verdict, _) in zip(BAD + DOUBTFUL, results[len(quotes) :], strict=True):
        is_priced = (words, change) in DOUBTFUL
        assert (bool(value), bool(premium), words in verdict) == (is_priced, is_priced, True), (change, verdict)


def paste(calc, quotes):  # noqa: F811
    """Put quotes into the first rows of the tab, and return their results."""
    sheet, first, last = calc.document.Sheets["Quotes"], FIRST_ROW - 1, FIRST_ROW + len(quotes) - 2
    calc.document.enableAutomaticCalculation(False)
    for key in INPUTS:
        column = sheet.getCellRangeByPosition(column_of(key), first, column_of(key), last)
        column.setDataArray([(as_cell(quote.get(key, "")),) for quote in quotes])
    calc.document.enableAutomaticCalculation(True)
    return sheet.getCellRangeByPosition(column_of(RESULTS[0]), first, column_of(RESULTS[-1]), last).DataArray


def set_product(calc, product, **terms):  # noqa: F811
    for key, value in terms.items():
        cell = cells(calc, "Products").getCellByPosition(
            1 + list(products.COLUMNS).index(key), 1 + PRODUCTS.index(product)
        )
        cell.setDataArray(((value,),))


def test_random_quotes_in_calc_equal_the_functions_and_a_bad_one_says_why(calc):  # noqa: F811
    quotes, rows = pasted()
    paste(calc, rows)
    assert shown(calc, "Check").startswith("OK")
    for product, loadings in LOADINGS.items():
        set_product(calc, product, **loadings)
    results = paste(calc, rows)
    assert_priced(quotes, results)
    for number in range(0, 200, 9):  # the tab Explain adds the same value up year by year
        calc.set("Explain", "B5", float(FIRST_ROW + number))
        total = next(row for row in calc.rows("Explain") if row[0] == "total")
        assert (calc.rows("Explain", "B6")[0][0], total[7]) == (results[number][2], pytest.approx(results[number][0]))


@pytest.mark.slow
def in_ironcalc(path, quotes, loadings):
    """Return the workbook with those quotes and loadings typed in, and each quote's results."""
    model = ironcalc.load_from_xlsx(str(path), "en", "UTC", "en")
    tabs = [tab["name"] for tab in model.get_worksheets_properties()]
    sheet = tabs.index("Quotes")
    for row, quote in enumerate(quotes, FIRST_ROW):
        for key in INPUTS:
            cell = as_cell(quote.get(key, ""))
            model.clear_cell_contents(sheet, row, column_of(key) + 1)
            if cell != "":
                update = model.update_cell_with_text if isinstance(cell, str) else model.update_cell_with_number
                update(sheet, row, column_of(key) + 1, cell)
    for row, of_product in enumerate(loadings.values(), 6):
        for key, value in of_product.items():
            model.update_cell_with_number(tabs.index("Products"), row, 2 + list(products.COLUMNS).index(key), value)
    model.evaluate()
    rows = range(FIRST_ROW, FIRST_ROW + len(quotes))
    return model, [[model.get_cell_value(sheet, row, column_of(key) + 1) for key in RESULTS] for row in rows]


@pytest.mark.slow
def test_the_manuals_quotes_have_the_answers_that_it_shows(run):
    page = (ROOT / "docs" / "basis.md").read_text("utf-8")
    for command in re.findall(r"^\$ xlmort (.*)", page, re.M):
        run(*shlex.split(command))
    lines = page.split("<!-- quotes -->\n")[1].split("\n\n")[0].splitlines()
    header, _, *rows = ([cell.strip() for cell in line.split("|")[1:-1]] for line in lines)
    quotes = [{key: parse_lone_number(cell) or cell for key, cell in zip(header, row, strict=True)} for row in rows]
    _, results = in_ironcalc("pricing.xlsx", quotes, {})
    answers = [[premium, income or 0] for _, premium, _, income in results]
    assert answers == [pytest.approx([quote["premium"], quote["income"] or 0], abs=0.01) for quote in quotes]


def test_they_do_in_ironcalc_too():
    quotes, rows = pasted()
    model, results = in_ironcalc(SHIPPED, rows, LOADINGS)
    assert_priced(quotes, results)
    assert model.get_cell_value_by_ref("Cover!B5").startswith("OK")
    assert model.get_cell_value_by_ref("Cover!B7").endswith("initial_expense, premium_expense, policy_fee, margin.")


def test_the_rate_card_has_the_incomes_of_those_quotes(calc):  # noqa: F811
    set_product(calc, "annuity", **LOADINGS["annuity"])
    header, *rows = cells(calc, "Rate_card").DataArray
    forms = {
        "level": {},
        "level, 10 years guaranteed": {"guarantee": 10},
        "level, 50% to a spouse": {"reversion": 0.5},
        "rising by 3%": {"escalation": 0.03},
        "with inflation": {"escalation": "inflation"},
    }
    assert header == ("sex", "age", *forms)
    for sex, age, *incomes in rows:
        life = {"product": "annuity", "sex": "M" if sex == "male" else sex, "age": age, "fund": 100_000}
        assert incomes == pytest.approx([by_xlmort(life | form)[2] for form in forms.values()], rel=1e-9)


def law_basis(run, options):
    """Export a basis on the laws of mortality for which there are reference values."""
    run("new", "m.xlsx", "--template", "blank")
    book = openpyxl.load_workbook("m.xlsx")
    set_option(book, "tables", "Law female, Law male")
    for sex, size in {"female": 2.7e-6, "male": 4.05e-6}.items():
        q = [1 - np.exp(-0.00022 - size * 1.124**age * 0.124 / np.log(1.124)) for age in range(120)]
        list(map(book.create_sheet(f"Law {sex}").append, [["age", "q"], *enumerate([*q, 1])]))
    book.save("m.xlsx")
    assert run("basis", "m.xlsx", "--options", f"valuation_year=2027; interest=4%; frequency=12; {options}")[0] == 0


def test_the_reference_values_hold_in_calc(run, plain_calc, tmp_path):  # noqa: F811
    """The annuity's increases, floor and deferment do not reach life cover."""
    law_basis(run, "escalation=2%; deferred=3")
    plain_calc.open(tmp_path / "m-basis.xlsx")
    set_product(plain_calc, "annuity", margin=0.03, policy_fee=250, premium_expense=0.01)
    couple = {"product": "annuity", "sex": "M", "age": 65, "percentage": 2, "reversion": 0.5, "spouse age": 62}
    couple |= {"escalation": 0, "deferred": 0}
    cover = {"product": "term assurance", "sex": "M", "age": 40, "amount": 250_000, "term": 25}
    results = paste(
        plain_calc, [couple | {"amount": 10_000}, couple | {"fund": 100_000}, cover, cover | {"premium_frequency": 12}]
    )
    assert results[0][:2] == pytest.approx((134_527.92, 140_215.91), abs=0.006)
    assert results[1][3] == pytest.approx(7_126.68, abs=0.006)
    assert (*results[2][:2], results[3][1]) == pytest.approx((8_783.85, 548.96, 559.47), abs=0.006)
    plain_calc.close_all()


@pytest.mark.slow
def test_a_floor_on_the_annuitys_increases_leaves_life_cover_and_the_rate_cards_level_annuity_level():
    def answers(options):
        tabs = {tab.name: tab for tab in basis_book(danish(f"valuation_year=2027; {options}"), False)[0].tabs}
        quotes, card = (
            tabs[tab].cells(tabs[tab].names[name]) for tab, name in (("Quotes", "Quotes"), ("Rate card", "Rate_card"))
        )
        return [row[list(COLUMNS).index("premium")] for row in quotes[2:5]], card

    assert answers("escalation=3%; escalation_floor=2%") == answers("")


def test_the_calculators_prices_have_the_date_the_curve_and_a_rating_for_each_life(calc):  # noqa: F811
    terms = {"deferred": 12.6, "guarantee": 2.5, "escalation": "inflation", "revaluation": "inflation"}
    terms |= {"escalation_floor": 0.0255, "extra_improvement": 0.01, "timing": "arrears"}
    enter(calc, age=57.3, age2=61.9, month=11, day=20, percentage=1.8, age_rating2=2, **terms)
    day, terms = date(2027, 11, 20), OF_ANNUITY | terms | {"curve": DISCOUNT, "inflation": CPI}
    single = RATES["female"].annuity(57.3, day, None, percentage=1.8, **terms)
    joint = RATES["female"].joint_annuity(57.3, RATES["male"], 63.9, day, None, percentage=1.8, **terms, reversion=0.5)
    enter(calc, percentage2=1.8)
    assert [shown(calc, "Price"), shown(calc, "Joint_price")] == pytest.approx([single, joint], rel=1e-9)
    enter(calc, percentage2=1)
    assert shown(calc, "Joint_price") > joint * 1.001
    assert shown(calc, "Annuity_value").startswith("Needs whole years")
    assert shown(calc, "Check").startswith("OK")
    assert "not the basis's own" in calc.rows("Calculator", "C5")[0][0]


@pytest.mark.parametrize("release", [1, 2, 3, 4])
def test_a_basis_of_each_release_can_be_the_earlier_one(release):
    path = ROOT / "tests" / "released" / f"basis-{release}.xlsx"
    page = comparison.tab(read_earlier_basis(path), signed_basis(danish("valuation_year=2028; interest=3%")))
    prices = {row[0]: row[1:3] for row in page.cells(page.names["Comparison"])}
    book = openpyxl.load_workbook(path, data_only=True, read_only=True)
    ((tab, cell),) = book.defined_names["Price" if release >= 4 else "Annuity_value"].destinations
    earlier_price = book[tab][cell].value
    book.close()
    if release < 4:
        assert prices["female, 65"] == pytest.approx([earlier_price, RATES["female"].annuity(65, 2028, 0.03)])
        assert "interest was 4%, and is now 3%." in str(page.cells(page.extent()))
    else:
        assert earlier_price == pytest.approx(
            comparison._price(read_earlier_basis(path), next(iter(read_earlier_basis(path).tables)), 65)
        )


def test_todays_basis_can_be_the_earlier_one_and_its_loadings_are_pointed_out(calc, tmp_path):  # noqa: F811
    set_product(calc, "annuity", margin=0.03)
    calc.document.store()
    earlier = read_earlier_basis(tmp_path / "basis.xlsx")
    page = comparison.tab(earlier, signed_basis(danish("valuation_year=2028")))
    prices = {row[0]: row[1] for row in page.cells(page.names["Comparison"])}
    assert prices["female, 65"] == pytest.approx(shown(calc, "Price"))
    assert "margin 3.00% for annuity" in str(page.cells(page.extent()))
    assert "has other rates" not in str(page.cells(page.extent()))


@pytest.mark.parametrize("onto", ["J8", "H9"], ids=["another column", "another row"])
def test_a_quote_whose_cell_was_moved_has_no_price(calc, onto):  # noqa: F811
    sheet = calc.document.Sheets["Quotes"]
    sheet.getCellRangeByName("H8").Value = 1
    sheet.moveRange(sheet.getCellRangeByName(onto).CellAddress, sheet.getCellRangeByName("H8").RangeAddress)
    value, _, check = sheet.getCellRangeByName("X8:Z8").DataArray[0]
    assert (value, check.partition(".")[0]) == ("", "A cell was cut or moved")


def test_swapped_rates_and_a_typed_income_fail_the_check(calc):  # noqa: F811
    cells(calc, "Rate_card").getCellByPosition(2, 1).Value = 7000
    assert "Rate card is typed over" in cells(calc, "Check").String
    first, second = (cells(calc, "Rates_1").getCellByPosition(3, row) for row in (2, 12))
    first.Value, second.Value = second.Value, first.Value
    assert "Changed: the table female" in cells(calc, "Check").String
