"""The tab Products: the terms that a blank in a quote takes, each product's loadings, and what holds for every life."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from xlmort.jobs.bases.pricing import SignedBasis
from xlmort.reading.cells import DAY_ZERO
from xlmort.workbooks.basis.formula import INDEX, Formula, Operand, Reference, as_formula, fixed_range, put
from xlmort.workbooks.basis.rules import INFLATION, TIMINGS, Terms
from xlmort.workbooks.basis.steps import ANY, DAY_FORMAT, MONEY
from xlmort.workbooks.layout import house_style
from xlmort.workbooks.layout.page import Area, Tab

NAME = "Products"
ANNUITY, TERM_ASSURANCE, WHOLE_LIFE, ENDOWMENT = PRODUCTS = ("annuity", "term assurance", "whole life", "endowment")
RATE, SHARE = "0.0#%", "0%"
# Life cover is level, starts at once, and is paid at the end of the year of death.
_OF_LIFE_COVER = {"deferred": 0, "guarantee": 0, "frequency": 1, "timing": "advance", "escalation": 0, "revaluation": 0}
# The columns, with their formats.
TERMS = {
    **dict.fromkeys(("deferred", "term", "guarantee", "frequency", "timing"), ANY),
    **dict.fromkeys(("escalation", "escalation_floor", "escalation_cap"), RATE),
    "increase_month": ANY,
    "revaluation": RATE,
}
PREMIUM_TERMS = {"premium_term": ANY, "premium_frequency": ANY, "initial_expense": RATE, "premium_expense": RATE}
# The pricing team sets these. No setting gives them, so they are not part of the signed basis.
TEAM_LOADINGS = {"policy_fee": MONEY, "margin": RATE}
COLUMNS = TERMS | PREMIUM_TERMS | TEAM_LOADINGS
# A blank in any other column is read as 0.
_MAY_BE_BLANK = ("term", "escalation_floor", "escalation_cap", "increase_month", "premium_term")
_FOR_ALL = {
    "date": (DAY_FORMAT, "The basis's own day. A quote may be dated on it or after it."),
    "percentage": (SHARE, "Of the table, for a life that has none of its own. A quote's own takes its place."),
    "age_rating": (ANY, "Years that are added to the age of a life that has no rating of its own."),
    "extra_improvement": (RATE, "A further yearly fall in q, from the day of the quote."),
    "basis": (ANY, "cohort follows a life through later years, and period keeps the rates of one year."),
    "since_selection": (ANY, "For a select table: the whole years since selection, or ultimate."),
    "married": (SHARE, "The chance that there is a spouse, where a quote has a reversion."),
    "spouse_gap": (ANY, "The years by which a man is older than his wife, where no spouse's age is given."),
}


@dataclass(frozen=True)
class Products:
    names: Formula
    cells: Mapping[str, list[Reference]]  # by column, with a cell for each product
    for_all: Terms
    overrides: Mapping[str, Operand] = field(default_factory=dict)  # for every product, in the place of a column

    def term(self, key: str, product_number: Formula) -> Formula:
        """Return a product's cell in one column."""
        if key in self.overrides:
            return as_formula(self.overrides[key])
        cell = INDEX(fixed_range(self.cells[key]), product_number)
        return cell.or_else("") if key in _MAY_BE_BLANK else cell

    @property
    def limits(self) -> dict[str, tuple[Formula, Formula]]:
        """Return each product's floor and cap."""
        floors, caps = self.cells["escalation_floor"], self.cells["escalation_cap"]
        return {product: (floors[n].fixed, caps[n].fixed) for n, product in enumerate(PRODUCTS)}


def signed_terms(signed: SignedBasis, product: str) -> dict[str, Any]:
    """Return a product's row as it is exported. Life cover takes only the settings that are about premiums."""
    terms = {key: signed.options.value(key) for key in (*TERMS, *PREMIUM_TERMS)}
    for key in ("escalation", "revaluation"):
        # A tuple is a curve. Its rates go on the tab Curve, and the word inflation stands for them here.
        if isinstance(getattr(signed.terms, key), tuple):
            terms[key] = INFLATION
    if product != ANNUITY:
        terms |= dict.fromkeys(TERMS) | _OF_LIFE_COVER
    return terms | dict.fromkeys(TEAM_LOADINGS, 0)


def team_loadings(signed: SignedBasis) -> list[str]:
    """Return the columns that the pricing team may fill in: its own, and any expense that the basis leaves at 0."""
    return [*(key for key in ("initial_expense", "premium_expense") if not signed.options.value(key)), *TEAM_LOADINGS]


def tab(signed: SignedBasis) -> tuple[Tab, Products]:
    top = house_style.HEADER_ROW
    page = Tab(NAME, house_style.AMBER, widths=[18, 11, *[9] * (len(COLUMNS) - 1)], landscape=True, is_one_page=True)
    house_style.heading(
        page,
        "Products",
        "A blank in a quote takes its term from here. Type your margin, your policy fee, and any expense that is 0.",
        "premium = ((value + initial_expense x amount) x (1 + margin) + policy_fee) "
        "/ (1 - premium_expense) / annuity of premiums",
    )
    page.put(top, 0, [["product"]], replace(house_style.LEFT_HEADER, is_turned=False))
    page.put(top, 1, [[*COLUMNS]], replace(house_style.HEADER, is_turned=True, align="center"))
    page.heights[top] = 100
    label_style = replace(house_style.LABEL, align="left")
    names = [put(page, row, 0, product, label_style) for row, product in enumerate(PRODUCTS, top + 1)]
    rows = [signed_terms(signed, product) for product in PRODUCTS]
    cells = {}
    for column, (key, number_format) in enumerate(COLUMNS.items(), 1):
        style = replace(house_style.INPUT, number_format=number_format, align="center")
        cells[key] = [put(page, row, column, terms[key], style) for row, terms in enumerate(rows, top + 1)]
    page.offer(replace(cells["timing"][0].area, height=len(PRODUCTS)), TIMINGS)
    page.names[NAME] = Area(NAME, top, 0, len(PRODUCTS) + 1, len(COLUMNS) + 1)

    first_row, for_all = house_style.section(page, top + len(PRODUCTS) + 2, "For every product"), {}
    for row, (key, (number_format, meaning)) in enumerate(_FOR_ALL.items(), first_row):
        value = (signed.day - DAY_ZERO).days if key == "date" else signed.options.value(key)
        page.put(row, 0, [[key]], label_style)
        for_all[key] = put(
            page, row, 1, value, replace(house_style.INPUT, number_format=number_format, align="center")
        ).fixed
        page.put(row, 2, [[f"  {meaning}"]], house_style.QUIET)
    return page, Products(fixed_range(names), cells, for_all)
