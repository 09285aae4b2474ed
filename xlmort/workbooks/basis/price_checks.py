"""The checks of the Calculator's prices and of the quotes: against xlmort's own values, and against second copies."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from xlmort.jobs.bases.pricing import Signed
from xlmort.workbooks.basis import checks, dated, quotes
from xlmort.workbooks.basis.calculator import PRICE_WIDTHS, Calculator
from xlmort.workbooks.basis.case import Tables
from xlmort.workbooks.basis.factors import factors_of
from xlmort.workbooks.basis.formula import IF, MAX, SUM, SUMPRODUCT, Operand, Placed, Term, put, term
from xlmort.workbooks.basis.quote import Surroundings
from xlmort.workbooks.basis.steps import Steps, across
from xlmort.workbooks.basis.two_lives import Curve
from xlmort.workbooks.layout import house_style
from xlmort.workbooks.layout.page import Area, Tab

_CURVES = {"curve": (0.01, 0.018, 0.024, 0.03), "escalation": (0.06, 0.04, 0.02), "revaluation": (0.03, 0.025)}
_OWN = {"escalation_floor": 0.025, "escalation_cap": 0.05, "initial_expense": 0.02, "premium_expense": 0.05}
_PLAIN = {"deferred": 0, "guarantee": 0, "frequency": 1, "timing": "advance", "escalation": 0, "revaluation": 0}
_STORED: tuple[dict[str, Any], ...] = (
    {"product": "annuity", "deferred": 2.6, "frequency": 12, "guarantee": 5, "reversion": 0.5, "increase_month": 4}
    | {"escalation": "inflation", "revaluation": "inflation"},
    {"product": "annuity", "frequency": 4, "timing": "arrears", "term": 20, "escalation": 0.03},
    {"product": "term assurance", "term": 10, "frequency": 12},
    {"product": "whole life", "premium_term": 10},
    {"product": "endowment", "term": 15, "escalation": 0.03},
)


class PriceChecks:
    """Writes a line on the tab Checks for each, and its workings on two tabs of their own."""

    def __init__(self, page: Tab, signed: Signed) -> None:
        self._page, self._signed, self._row = page, signed, page.extent().bottom + 2
        self.verdicts: list[Placed] = []
        page.put(self._row, 0, [["prices and quotes", "by the formulas", "should be", "verdict"]], house_style.HEADER)
        self.of_prices = Tab("Price checks", house_style.GREY, widths=list(PRICE_WIDTHS), landscape=True)
        house_style.heading(self.of_prices, "Workings of the checks of prices", "The Calculator's formulas again.")
        self.of_quotes = Tab("Quote checks", house_style.GREY, landscape=True)
        house_style.heading(self.of_quotes, "Workings of the checks of quotes", "The formulas of the tab Quotes again.")
        self._steps = Steps(self.of_prices, house_style.HEADER_ROW, 1)
        self._curves = {name: self._stored_curve(name, spots) for name, spots in _CURVES.items()}

    def _stored_curve(self, name: str, spots: Sequence[float]) -> Curve:
        rates = across(self._steps.each(f"Stored spot rates for {name}", spots, "0.00%"), is_fixed=True)
        return Curve(rates, term(len(spots)), term("ok"))

    def _compare(self, label: str, found: Operand, wanted: Operand, only_if: Term | None = None) -> None:
        self._row += 1
        self._page.put(self._row, 0, [[label]], house_style.TEXT)
        cells = [put(self._page, self._row, n, each, checks.VALUE) for n, each in enumerate((found, wanted), 1)]
        self.verdicts.append(checks.verdict(self._page, self._row, 3, cells[0], cells[1], only_if))

    def calculator(
        self, live: Calculator, first: Mapping[str, Any], tables: Tables, curves: Mapping[str, Curve]
    ) -> None:
        steps, stored = self._steps, {**first, **_PLAIN, **_OWN, **_STORED[0], "term": None, "discounting": "curve"}
        case = {key: steps.one(f"Stored {key}", stored[key], "General").fixed for key in live.case}
        found = dated.work_out(steps, case, tables, self._curves, 1)
        table, other = (self._signed.place_named(stored[key]) for key in ("table", "table2"))
        if (
            wanted := self._signed.value_of_one(stored, table, stored["age"], other, stored["age2"], _CURVES)
        ) is not None:
            self._compare("A stored price", found.with_spouse, wanted[0])
        steps.only_if = live.has_price
        again = dated.work_out(steps, live.case, tables, curves, live.has_spouse)
        found_twice = [IF(live.has_price, prices.with_spouse, "") for prices in (live.prices, again)]
        self._compare("The Calculator's prices", found_twice[0], found_twice[1], live.has_price)
        self.of_prices.print_first_page()

    def quotes(self, live: Surroundings, rows: Sequence[quotes.Row], curves: Mapping[str, Curve]) -> None:
        page, steps, signed = self.of_quotes, self._steps, self._signed
        steps.only_if = None
        own: dict[str, Any] = {
            **_PLAIN,
            **_OWN,
            "term": None,
            "increase_month": None,
            "premium_term": None,
            "age_rating": 0,
            "married": 1,
        }
        cells = {key: steps.one(f"Stored {key}", value, "General").fixed for key, value in own.items()}
        factors = factors_of(steps, live.years, self._curves, cells["escalation_floor"], cells["escalation_cap"])
        around = replace(live, own={**live.own, **cells, "curve": term("ok")}, factors=factors)
        row = header = house_style.HEADER_ROW
        for n, (example, terms) in enumerate(zip(signed.specimen_lives(len(_STORED)), _STORED, strict=True)):
            inputs = {**example, **terms, "amount": 1, "spouse sex": example["sex"], "spouse age": example["age"]}
            inputs["reversion"] = terms.get("reversion", 0)
            found = quotes.write_row(page, row := row + 1, inputs, around, header, has_labels=n == 0)
            place, age = example["place"], example["age"]
            if wanted := signed.value_of_one({**own, **terms}, place, age, place, age, _CURVES):
                self._compare(f"Stored {terms['product']}", found.value, wanted[0])
                self._compare("Its premium", found.premium, wanted[1])
        factors = factors_of(steps, live.years, curves, live.own["escalation_floor"], live.own["escalation_cap"])
        given = {key: IF(cell.equals(""), "", cell) for key, cell in rows[0].given.items()}
        again = quotes.write_row(page, row + 1, given, replace(live, factors=factors), header, has_labels=False)
        first, second = (IF(each.steps.amount.equals(""), 0, each.steps.value_of_one) for each in (rows[0], again))
        self._compare("The first quote", first, second)
        self._compare("Quotes' values, over their steps", _total_over_steps(rows), 0)
        self._compare("Sum of Survivors, over that written", SUM(live.survivors) / SUM(live.survivors).value, 1)
        page.print_first_page()


def _total_over_steps(rows: Sequence[quotes.Row]) -> Term:
    """It is 0 unless a value has been typed over. The columns run on beneath the rows that are ready."""

    def column(cells: Sequence[Placed]) -> Term:
        area = Area(quotes.NAME, cells[0].area.top, cells[0].area.left, 20 * quotes.ROWS)
        return Term(area.reference, np.array([cell.value or 0 for cell in cells]))

    values = SUM(column([row.value for row in rows]))
    by_steps = SUMPRODUCT(column([row.steps.amount for row in rows]), column([row.steps.value_of_one for row in rows]))
    return (values - by_steps) / MAX(values, 1)
