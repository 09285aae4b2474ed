"""The tab Rate card: the income that a fund buys, by age and form of annuity. Each of its cells is a quote."""

from dataclasses import replace
from typing import Any

import numpy as np

from xlmort.jobs.bases.pricing import SignedBasis
from xlmort.workbooks.basis.formula import IF, Formula, Reference, fixed_range, put
from xlmort.workbooks.basis.products import ANNUITY, RATE, SHARE
from xlmort.workbooks.basis.quote import LIFE, Shared
from xlmort.workbooks.basis.quotes import VERDICT, QuoteRows, Row
from xlmort.workbooks.basis.rules import INFLATION, OK, Rule, first_broken
from xlmort.workbooks.basis.steps import ANY, DAY_FORMAT
from xlmort.workbooks.layout import house_style
from xlmort.workbooks.layout.page import Area, Tab

NAME = "Rate card"
_FUND, _AGES = 100_000, (55, 60, 65, 70, 75)
_FORM_TERMS = {"escalation": RATE, "guarantee": ANY, "reversion": SHARE}
# The forms of annuity, each as (escalation, guarantee, reversion).
_FORMS: tuple[tuple[float | str, int, float], ...] = (
    (0, 0, 0),
    (0, 10, 0),
    (0, 0, 0.5),
    (0.03, 0, 0),
    (INFLATION, 0, 0),
)
_FIRST_FORM_COLUMN = 2


def tab(signed: SignedBasis, shared: Shared, writer: QuoteRows) -> tuple[Tab, Formula]:
    """Return the tab, and how far typing over its incomes has moved their sum. `writer` writes its quotes."""
    sexes, group, table = _lives(signed)
    # A form that rises with inflation needs a curve of inflation, and a form with a reversion needs both sexes.
    forms = [
        form
        for form in _FORMS
        if (form[0] != INFLATION or signed.curves["escalation"]) and (len(sexes) > 1 or not form[2])
    ]
    page = Tab(NAME, house_style.NAVY, widths=[12, 12, *[15] * len(forms), 46], landscape=True, is_one_page=True)
    house_style.heading(
        page,
        "Rate card",
        "The yearly income that the fund buys, for a standard life, starting at once. You can change the shaded cells.",
        "Other terms and the loadings are on the tab Products. Its floor and cap limit only inflation.",
    )
    top = house_style.HEADER_ROW + 1
    common = {}
    for row, (key, value, number_format) in enumerate(
        [("fund", _FUND, "#,##0"), ("date", None, DAY_FORMAT), ("group", group, ANY)], top
    ):
        page.put(row, 0, [[key]], house_style.LABEL)
        common[key] = _input(page, row, 1, value, number_format).fixed.or_else("")
    top += len(common) + 1
    header_row = top + len(_FORM_TERMS)
    page.put(top, 1, [[key] for key in _FORM_TERMS], house_style.LABEL)
    page.put(header_row, 0, [["sex", "age"]], house_style.HEADER)
    page.put(header_row, _FIRST_FORM_COLUMN + len(forms), [["  check"]], house_style.LEFT_HEADER)
    page.heights[header_row] = 42
    form_cells = [_form(page, top, column, form) for column, form in enumerate(forms, _FIRST_FORM_COLUMN)]

    # A fixed rate is used as it stands. The product's floor and cap are still in the index of inflation.
    shared = replace(
        shared, products=replace(shared.products, overrides={"escalation_floor": "", "escalation_cap": ""})
    )
    ages = np.unique(np.clip(_AGES, table[0], table[-1])).tolist()
    lives = [(sex, age) for sex in sexes for age in ages]
    incomes = []
    for row, (sex, age) in enumerate(lives, header_row + 1):
        life = {"sex": put(page, row, 0, sex, house_style.LABEL), "age": _input(page, row, 1, age, ANY).or_else("")}
        quotes: list[Row] = []
        for column, form in enumerate(form_cells, _FIRST_FORM_COLUMN):
            inputs = {
                "id": NAME,
                "product": ANNUITY,
                "deferred": 0,
                "term": LIFE,
                "married": 1,
                **common,
                **life,
                **form,
            }
            # The first quote of a row works out the two lives' survivors, and the row's other quotes use them.
            quotes.append(writer.add(inputs, shared, quotes[0].quote.couple if quotes else None, is_shared=True))
            incomes.append(quotes[-1].cells["income"])
            put(page, row, column, incomes[-1].or_else("none"), replace(house_style.number("#,##0"), border="under"))
        checks = [quoted.cells["check"] for quoted in quotes]
        put(
            page,
            row,
            _FIRST_FORM_COLUMN + len(forms),
            first_broken(Rule(check.equals(OK), check) for check in checks),
            VERDICT,
        )
    page.names["Rate_card"] = Area(NAME, header_row, 0, len(lives) + 1, _FIRST_FORM_COLUMN + len(forms))
    shown = Area(NAME, header_row + 1, _FIRST_FORM_COLUMN, len(lives), len(forms))
    return page, Formula(f"ABS(SUM({shown.reference})-SUM({fixed_range(incomes).text}))", 0.0)


def _lives(signed: SignedBasis) -> tuple[list[str], str | None, list[int]]:
    """Return the sexes that the first table's group has, that group, and the table's ages as rated."""
    first = signed.specimen_lives(1)[0]
    sexes: list[str] = [sex for group, sex in signed.places if group == (first["group"] or "")]
    ages = signed.tables.named[first["place"]].table.ages - signed.basis.age_rating
    return sexes, first["group"], ages.tolist()


def _input(page: Tab, row: int, column: int, value: Any, number_format: str) -> Reference:
    return put(page, row, column, value, replace(house_style.INPUT, number_format=number_format, align="right"))


def _form(page: Tab, top: int, column: int, values: tuple[float | str, int, float]) -> dict[str, Formula]:
    """Write one form's terms and its heading, which follows from them. Return the terms, with 0 for a blank."""
    terms = {
        key: _input(page, row, column, value, number_format).fixed.or_else(0)
        for row, ((key, number_format), value) in enumerate(zip(_FORM_TERMS.items(), values, strict=True), top)
    }
    escalation, guarantee, reversion = terms.values()
    rising = IF(escalation.equals(INFLATION), "with inflation", "rising by " & 100 * escalation & "%")
    heading = (
        IF(escalation.equals(0), "level", rising)
        & IF(guarantee.equals(0), "", ", " & guarantee & " years guaranteed")
        & IF(reversion.equals(0), "", ", " & 100 * reversion & "% to a spouse")
    )
    put(page, top + len(terms), column, heading, house_style.TALL_HEADER)
    return terms
