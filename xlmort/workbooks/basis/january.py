"""The hidden tab "1 January". It keeps working the formulas that users have written with the names of earlier bases.

Annuity_value, Joint_value and Rate_grid are the Calculator's annuity on 1 January, with a fixed escalation on the
anniversaries and no revaluation. Both lives have the first life's percentage and age rating.

Arithmetic on a `Formula` builds a spreadsheet formula and works out its value too. `all_hold` writes a step that is 1
if all its rules hold. No rule's message is shown here, so a rule may have an empty one.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

from xlmort.jobs.bases.pricing import SignedBasis
from xlmort.jobs.projection.report import annuity_ages_among
from xlmort.messages import InputError
from xlmort.reading.cells import Rows
from xlmort.valuation.survival import diagonal
from xlmort.workbooks.basis import curves
from xlmort.workbooks.basis.calculator import LONGEST_GUARANTEE, NO_VALUE, Calculator, Market, all_hold, person
from xlmort.workbooks.basis.formula import AND, IF, IFERROR, ISNUMBER, Formula, Reference, as_formula, put
from xlmort.workbooks.basis.lives import FOR_LIFE, Life, Mortality, Person, follow, rules_of_life
from xlmort.workbooks.basis.price import Annuity, Economy, Payments
from xlmort.workbooks.basis.rules import Rule, blank_or, interest_rule, whole_within
from xlmort.workbooks.basis.steps import SIX_PLACES, WHOLE, Steps
from xlmort.workbooks.layout import house_style
from xlmort.workbooks.layout.page import Area, Tab

NAME = "1 January"
_NOT_PLAIN = "Needs whole years, and a fixed escalation."
# These take the place of the Calculator's own inputs.
_PLAIN_TERMS: dict[str, int | str] = {
    "month": 1,
    "day": 1,
    "revaluation": 0,
    "increase_month": "",
    "escalation_floor": "",
    "escalation_cap": "",
}
_INPUTS_USED = (
    "table",
    "percentage",
    "age_rating",
    "year",
    "interest",
    "extra_improvement",
    "basis",
    "since_selection",
)
_TERMS_USED = ("timing", "frequency", "deferred", "term", "guarantee", "escalation")
_AXIS = replace(house_style.INPUT, bold=True, align="right")


def tab(signed: SignedBasis, calculator: Calculator, market: Market, steps: Steps) -> Tab:
    """Return the tab. Its workings are written to `steps`."""
    page = Tab(NAME, house_style.GREY, widths=[26, *[13] * 8], landscape=True, is_hidden=True)
    house_style.heading(
        page,
        "Values on 1 January. These are not prices on the basis.",
        "They are here for formulas that use their names. They take the Calculator's annuity on 1 January.",
        "They have no revaluation, floor or cap. Only Joint_value can use the curve, and its lives share one rating.",
    )
    steps.section("The values on 1 January")
    values = _Values(steps, calculator, market)
    top = house_style.HEADER_ROW
    named = {"Annuity_value": values.single(), "Joint_value": values.joint(), "Inputs_ok": values.is_valid}
    for row, (name, formula) in enumerate(named.items(), top):
        page.put(row, 0, [[name]], house_style.TEXT)
        put(
            page,
            row,
            1,
            formula,
            replace(house_style.TEXT, number_format=WHOLE if name == "Inputs_ok" else SIX_PLACES),
            name,
        )
    interest_rates = sorted({*signed.options.value("annuity_interest"), signed.options.value("interest")})
    grid = _rate_grid(
        page, house_style.section(page, top + len(named) + 1, "Rate_grid"), _grid_ages(signed), interest_rates, values
    )
    title = "Survivors: values, out of 1 at each whole age on the basis's date, after so many years"
    width = market.tables.years_of_life + 4  # as the name Survivors has always had, with spare columns of zeros
    _survivors(page, house_style.section(page, grid.bottom + 2, title), signed, width)
    page.print_first_page()
    return page


class _Values:
    """Writes the steps of the Calculator's annuity on 1 January, for any life and rate of interest."""

    def __init__(self, steps: Steps, calculator: Calculator, market: Market) -> None:
        self._steps, self._calculator, self._market = steps, calculator, market
        inputs, rules = calculator.inputs, calculator.rules
        self._terms = {**inputs, **{key: as_formula(value) for key, value in _PLAIN_TERMS.items()}}
        self._mortality = Mortality(inputs["year"], as_formula(0), inputs)
        self.member = person(inputs, market.tables)
        of_inputs = [rule for key in (*_INPUTS_USED, *_TERMS_USED) for rule in rules[key]]
        self._is_sound = all_hold(steps, "The inputs are sound", [*of_inputs, *self._rules_of(self.member)])
        is_plain = AND(
            whole_within(inputs["deferred"], 0, FOR_LIFE),
            blank_or(inputs["term"], whole_within(inputs["term"], 0, FOR_LIFE)),
            whole_within(inputs["guarantee"], 0, LONGEST_GUARANTEE),
            ISNUMBER(inputs["escalation"]),
        )
        self.is_valid = all_hold(steps, "They are also plain", [Rule(self._is_sound, ""), Rule(is_plain, "")])
        self._life = self.life_of("First life", self.member)[0]

    def _rules_of(self, life: Person) -> list[Rule]:
        terms = self._terms
        horizon = IF(terms["term"].is_blank, FOR_LIFE, terms["deferred"] + terms["term"])
        return [
            Rule(AND(ISNUMBER(life.age), life.table > 0), ""),
            *rules_of_life(life, self._mortality, self._market.tables, horizon),
        ]

    def life_of(self, life_label: str, life: Person) -> tuple[Life, Formula]:
        """Write a life's survivors. Return them, and a formula that is 1 if the life's table can follow it."""
        is_followed = all_hold(
            self._steps, f"{life_label} is in its table", [Rule(self.is_valid, ""), *self._rules_of(life)]
        )
        market = self._market
        return follow(
            self._steps, life_label, life, self._mortality, market.tables, market.year_count, is_followed
        ), is_followed

    def payments_at(self, interest: Formula) -> Payments:
        """Write the annuity's payments, with discounting at a flat rate."""
        discounting = curves.discounting(self._steps, self._market.calendar.years, lambda _term: interest)
        return self._payments(replace(self._calculator.prices.economy, discounting=discounting))

    def _payments(self, economy: Economy) -> Payments:
        self._steps.only_if = self.is_valid
        payments = Payments(self._steps, self._terms, economy)
        self._steps.only_if = None
        return payments

    def _no_value(self, is_sound: Formula) -> Formula:
        return IF(is_sound, _NOT_PLAIN, NO_VALUE)

    def single(self) -> Formula:
        """Return the formula of Annuity_value, which is always at the flat rate of interest."""
        annuity = Annuity(self.payments_at(self._terms["interest"]), self._life)
        return IF(self.is_valid, annuity.member_value(), self._no_value(self._is_sound))

    def joint(self) -> Formula:
        """Return the formula of Joint_value, which is discounted as the Calculator is."""
        inputs, rules, tables = self._calculator.inputs, self._calculator.rules, self._market.tables
        second = self.member._replace(table=tables.number_of(inputs["table2"]), age=inputs["age2"])
        of_inputs = [Rule(self._is_sound, ""), *rules["reversion"], *rules["discounting"], *self._rules_of(second)]
        is_sound = all_hold(self._steps, "The second life's inputs are sound", of_inputs)
        annuity = Annuity(self._payments(self._calculator.prices.economy), self._life)
        value = annuity.member_value() + inputs["reversion"] * annuity.spouse_value(
            self.life_of("Second life", second)[0]
        )
        return IF(AND(self.is_valid, is_sound), value, self._no_value(is_sound))


def _grid_ages(signed: SignedBasis) -> list[int]:
    first = signed.tables.named[0]
    # The model's own projection has its own ages for annuities. A table that is made from other tables does not.
    if first.report and not first.made_of:
        return [int(age) for age in first.report.annuity_ages]
    return [int(age) for age in annuity_ages_among(first.table.ages, signed.options, "the first table has")]


def _rate_grid(page: Tab, top: int, ages: Sequence[int], interest_rates: Sequence[float], values: _Values) -> Area:
    page.put(top, 0, [["age"]], house_style.HEADER)
    rate_style = replace(_AXIS, number_format="0.00%")
    rate_cells: list[Reference] = [
        put(page, top, column, rate, rate_style) for column, rate in enumerate(interest_rates, 1)
    ]
    payments = [values.payments_at(cell.fixed) for cell in rate_cells]
    for row, age in enumerate(ages, top + 1):
        age_cell = put(page, row, 0, age, _AXIS).fixed
        life, is_followed = values.life_of(f"Age {row - top} of the grid", values.member._replace(age=age_cell))
        for rate_cell, at_rate in zip(rate_cells, payments, strict=True):
            is_in_range = IFERROR(
                AND(is_followed, whole_within(age_cell, 0, FOR_LIFE), interest_rule(rate_cell.fixed).holds), 0
            )
            value = IF(
                is_in_range, Annuity(at_rate, life).member_value(), IF(values.is_valid, "out of range", "see inputs")
            )
            put(page, row, rate_cell.area.left, value, house_style.number("0.0000"))
    area = page.names["Rate_grid"] = Area(page.name, top, 0, len(ages) + 1, len(interest_rates) + 1)
    return area


def _survivors(page: Tab, top: int, signed: SignedBasis, column_count: int) -> None:
    """Write two rows for each age of each table: its own cohort's survivors, and the next older cohort's."""
    basis = replace(signed.basis, age_rating=0)
    rows: Rows = [["table", "age", "cohort", *range(column_count)]]
    for named in signed.tables.named:
        for age in named.table.ages.tolist():
            for lag, cohort in enumerate(("own", "older")):
                try:
                    survivors = diagonal(named.table, age, signed.year, basis, math.inf, lag).survivors
                    living = survivors[survivors > 0].tolist()
                except InputError:  # the table does not follow that cohort to its end
                    living = []
                rows.append([named.name, age, cohort, *living, *[None] * (column_count - len(living))])
    styles = [*[house_style.LABEL] * 3, house_style.number(SIX_PLACES)]
    page.names["Survivors"] = house_style.table(page, top, 0, rows, styles).part(slice(1, None), slice(3, None))
