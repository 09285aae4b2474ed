"""The tab Calculator: the price of one annuity, on assumptions that the user can vary without changing the basis.

Arithmetic on a `Formula` builds a spreadsheet formula and works out its value too. `Steps` writes such formulas to
labelled cells of the workings. While `steps.only_if` is set, each single cell that it writes stays blank unless that
condition holds. A `Rule` is a condition on an input, with the message to show if the condition fails.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from xlmort.jobs.bases.pricing import SignedBasis
from xlmort.messages import InputError
from xlmort.workbooks.basis import curves, products
from xlmort.workbooks.basis.curves import Calendar, CurveRange
from xlmort.workbooks.basis.formula import AND, DATE, IF, IFERROR, ISNUMBER, OR, Formula, Reference, put
from xlmort.workbooks.basis.lives import FOR_LIFE, Life, Mortality, Person, follow, rules_of_life, share_of_year
from xlmort.workbooks.basis.price import Annuity, Economy, Payments
from xlmort.workbooks.basis.quotes import VERDICT
from xlmort.workbooks.basis.rules import (
    OK,
    TIMINGS,
    Rule,
    Terms,
    doubts_about,
    first_broken,
    interest_rule,
    rules_of_mortality,
    rules_of_payments,
    rules_of_rating,
    whole_within,
    within,
)
from xlmort.workbooks.basis.steps import ANY, WHOLE, Steps
from xlmort.workbooks.basis.tables import Tables
from xlmort.workbooks.layout import charts, house_style
from xlmort.workbooks.layout.page import Chart, ChartAxis, ChartSeries, Tab

LONGEST_GUARANTEE = 30  # years that it can run beyond the end of the table
NO_VALUE = "No value: mend the inputs below."
_PRICE_ROW = house_style.HEADER_ROW
_PRICE = replace(house_style.SECTION, size=14, number_format="0.000000", align="left")
_RATE = "0.00%"


class Input(NamedTuple):
    name: str  # defined in the workbook
    label: str
    number_format: str = ANY
    choices: tuple[str, ...] = ()


# Each input is keyed by the name of its option. A second life's keys end in 2.
_FIRST_LIFE = {
    "table": Input("Table_name", "Table", "@"),
    "age": Input("Age", "Exact age", "0.00"),
    "percentage": Input("Percentage_of_table", "Percentage of table", "0.0%"),
    "age_rating": Input("Age_rating", "Age rating in years"),
}
SECOND_LIFE = {
    "reversion": Input("Reversion", "Reversion to the second life", "0.0%"),
    "table2": Input("Second_table_name", "Its table", "@"),
    "age2": Input("Second_age", "Its exact age", "0.00"),
    "percentage2": Input("Second_percentage", "Its percentage of table", "0.0%"),
    "age_rating2": Input("Second_age_rating", "Its age rating in years"),
}
_ANNUITY = {
    "timing": Input("Timing", "Timing", "@", TIMINGS),
    "frequency": Input("Payments_a_year", "Payments a year"),
    "deferred": Input("Deferment", "Deferment in years"),
    "term": Input("Term_in_years", "Term in years (blank for life)"),
    "guarantee": Input("Guarantee", "Guarantee in years"),
    "escalation": Input("Escalation", "Escalation a year, or inflation", _RATE),
    "escalation_floor": Input("Escalation_floor", "Least increase (blank for none)", _RATE),
    "escalation_cap": Input("Escalation_cap", "Greatest increase (blank for none)", _RATE),
    "increase_month": Input("Increase_month", "Month of increases (blank for anniversaries)"),
    "revaluation": Input("Revaluation", "Revaluation in deferment, or inflation", _RATE),
}
_ASSUMPTIONS = {
    "year": Input("Valuation_year", "Year of the valuation"),
    "month": Input("Valuation_month", "Its month"),
    "day": Input("Valuation_day", "Its day"),
    "discounting": Input("Discounting", "Discount with", "@", ("interest", "curve")),
    "interest": Input("Interest", "Flat interest, if that is chosen", _RATE),
    "extra_improvement": Input("Extra_improvement", "Extra improvement a year", _RATE),
    "basis": Input("Basis", "Basis", "@", ("cohort", "period")),
    "since_selection": Input("Years_since_selection", "Years since selection, or ultimate"),
}
_SECTIONS = {
    "The life": _FIRST_LIFE,
    "The annuity": _ANNUITY,
    "A second life": SECOND_LIFE,
    "The assumptions": _ASSUMPTIONS,
}
INPUTS = _FIRST_LIFE | _ANNUITY | SECOND_LIFE | _ASSUMPTIONS
_DOUBTED = ("percentage", "age_rating", "reversion", "interest", "extra_improvement", *_ANNUITY)


@dataclass(frozen=True)
class Market:
    """The basis's tables and curves, on which the Calculator's inputs are priced."""

    tables: Tables
    curves: Mapping[str, CurveRange]
    calendar: Calendar

    @property
    def year_count(self) -> int:
        return len(self.calendar.years) - 2


@dataclass(frozen=True)
class Prices:
    has_single: Formula  # 1 if the inputs for the price on one life are sound, and otherwise 0
    has_joint: Formula  # 1 if the second life's inputs are sound too
    single: Formula
    joint: Formula
    lives: tuple[Life, Life]
    economy: Economy


@dataclass(frozen=True)
class Calculator:
    page: Tab
    inputs: Terms
    rules: Mapping[str, list[Rule]]  # for each input
    prices: Prices


def first_inputs(signed: SignedBasis) -> dict[str, Any]:
    """Return the inputs as the basis has them. The second life is of the other sex where there is a table for it."""
    options, day, (first, *_) = signed.options, signed.day, signed.tables.named
    same_group_first = sorted(signed.tables.named, key=lambda table: table.group != first.group)
    second = next((table for table in same_group_first if {table.sex, first.sex} == {"female", "male"}), first)
    # The man is the older by spouse_gap. Below, the second age is kept within the ages that its table can value.
    second_age = signed.age + options.value("spouse_gap") * (1 if first.sex == "female" else -1)
    second_ages = second.table.ages - signed.basis.age_rating
    of_annuity = products.signed_terms(signed, products.ANNUITY)
    return {
        **{key: of_annuity[key] for key in _ANNUITY},
        **{key: options.value(key) for key in ("interest", "extra_improvement", "basis", "since_selection")},
        **{key + suffix: options.value(key) for key in ("percentage", "age_rating") for suffix in ("", "2")},
        "table": first.name,
        "age": signed.age,
        "year": day.year,
        "month": day.month,
        "day": day.day,
        "discounting": "curve" if options.value("curve") else "interest",
        "reversion": 0.5 if options.value("reversion") is None else options.value("reversion"),
        "table2": second.name,
        "age2": float(np.clip(second_age, max(second_ages[0], 0), second_ages[-1])),
    }


def calculator(signed: SignedBasis, market: Market, steps: Steps) -> Calculator:
    """Return the tab with its cells. Its workings are written to `steps`."""
    page = Tab("Calculator", house_style.AMBER, widths=[42, 18, 50], landscape=True, is_one_page=True)
    house_style.heading(
        page,
        "Annuity calculator",
        "Change the shaded cells. Prices are for 1 a year, with no loadings. No other tab's price changes.",
    )
    first = first_inputs(signed)
    inputs = _write_inputs(page, first, tuple(table.name for table in signed.tables.named))
    rules = _rules(inputs, market)
    for key, cell in inputs.items():
        option = key.removesuffix("2")
        doubts = doubts_about(option, cell) if option in _DOUBTED else []
        verdict = put(page, cell.area.top, 2, first_broken([*rules[key], *doubts]), VERDICT)
        # A fault in the second life's inputs costs only the joint price, so it does not stop the basis.
        if key not in SECOND_LIFE and first_broken(rules[key]).value != OK:
            raise InputError(f"The basis's calculator cannot start from these settings. {verdict.value}")

    steps.section("The Calculator")
    prices = work_out(steps, inputs, rules, market)
    _write_price(page, _PRICE_ROW, "Price, on one life", IF(prices.has_single, prices.single, NO_VALUE), "Price")
    _write_price(
        page, _PRICE_ROW + 1, "Price, with the reversion", IF(prices.has_joint, prices.joint, NO_VALUE), "Joint_price"
    )
    is_as_signed = AND(*(inputs[key].equals("" if first[key] is None else first[key]) for key in _ASSUMPTIONS))
    warning = IF(IFERROR(is_as_signed, 0), "", "The assumptions below are not the basis's own.")
    put(page, _PRICE_ROW, 2, warning, replace(VERDICT, bold=True, border=None))
    charts.place(page, [_chart(steps, prices, market)], _PRICE_ROW + 3, 4, width=480)
    return Calculator(page, inputs, rules, prices)


def _write_inputs(page: Tab, values: Mapping[str, Any], table_names: tuple[str, ...]) -> dict[str, Reference]:
    cells, row = {}, _PRICE_ROW + 3
    for title, section in _SECTIONS.items():
        row = house_style.section(page, row, title)
        for key, (name, label, number_format, choices) in section.items():
            page.put(row, 0, [[label]], house_style.TEXT)
            cells[key] = put(page, row, 1, values[key], replace(house_style.INPUT, number_format=number_format), name)
            page.offer(cells[key].area, table_names if key.startswith("table") else choices)
            row += 1
    return cells


def _write_price(page: Tab, row: int, label: str, formula: Formula, name: str) -> None:
    page.put(row, 0, [[label]], house_style.SECTION)
    page.heights[row] = 22
    put(page, row, 1, formula, _PRICE, name)


def person(inputs: Terms, tables: Tables, suffix: str = "") -> Person:
    """Return the first life, or with the suffix "2" the second."""
    table, age, percentage, age_rating = (inputs[key + suffix] for key in ("table", "age", "percentage", "age_rating"))
    return Person(tables.number_of(table), age, percentage, age_rating)


def _mortality(inputs: Terms) -> Mortality:
    day = DATE(inputs["year"], inputs["month"], inputs["day"])
    return Mortality(inputs["year"], share_of_year(inputs["year"], day), inputs)


def _rules(inputs: Terms, market: Market) -> dict[str, list[Rule]]:
    """Return the rules for each input."""
    has_inflation = {key: market.curves[key].is_usable for key in ("escalation", "revaluation")}
    year, month, way = inputs["year"], inputs["month"], inputs["discounting"]
    days_in_month = IFERROR(DATE(year, month + 1, 1) - DATE(year, month, 1), 31)
    single_rules = {
        **rules_of_payments(inputs, market.year_count - 2, has_inflation),
        **rules_of_mortality(inputs),
        "year": Rule(whole_within(year, 1900, 9998), "Give a year such as 2027."),
        "month": Rule(whole_within(month, 1, 12), "Give a month from 1 to 12."),
        "day": Rule(whole_within(inputs["day"], 1, days_in_month), "Give a day of that month."),
        "interest": interest_rule(inputs["interest"]),
        "reversion": Rule(within(inputs["reversion"], 0, 1), "Give a share from 0% to 100%."),
    }
    rules = {key: [rule] for key, rule in single_rules.items()}
    rules["discounting"] = [
        Rule(OR(way.equals("interest"), way.equals("curve")), "Choose from the list."),
        Rule(OR(way.equals("interest"), market.curves["curve"].is_usable), "Mend the tab Curve."),
    ]
    horizon = IF(
        AND(ISNUMBER(inputs["term"]), ISNUMBER(inputs["deferred"])), inputs["deferred"] + inputs["term"], FOR_LIFE
    )
    for suffix in ("", "2"):
        life = person(inputs, market.tables, suffix)
        rules["table" + suffix] = [Rule(life.table > 0, "Choose from the list.")]
        of_percentage, of_rating = rules_of_rating(life.percentage, life.age_rating, "the ")
        rules["percentage" + suffix], rules["age_rating" + suffix] = [of_percentage], [of_rating]
        rules["age" + suffix] = [
            Rule(ISNUMBER(life.age), "Give the age in years."),
            Rule(life.table > 0, "Choose the table first."),
            *rules_of_life(life, _mortality(inputs), market.tables, horizon),
        ]
    return rules


def all_hold(steps: Steps, label: str, rules: list[Rule]) -> Formula:
    """Write a step that is 1 if all the rules hold, and otherwise 0."""
    return steps.one(label, IFERROR(IF(AND(*(rule.holds for rule in rules)), 1, 0), 0), WHOLE).fixed


def work_out(steps: Steps, inputs: Terms, rules: Mapping[str, list[Rule]], market: Market) -> Prices:
    """Write the steps of the two prices."""
    tables, years = market.tables, market.calendar.years
    of_first = [rule for key in INPUTS if key not in SECOND_LIFE for rule in rules[key]]
    has_single = all_hold(steps, "The first life's inputs are sound", of_first)
    of_second = [Rule(has_single, ""), *(rule for key in SECOND_LIFE for rule in rules[key])]
    has_joint = all_hold(steps, "So are the second life's", of_second)
    economy = Economy(
        market.year_count,
        market.calendar,
        curves.discounting(
            steps,
            years,
            lambda term: IF(
                inputs["discounting"].equals("curve"), market.curves["curve"].spot_rate(term), inputs["interest"]
            ),
        ),
        curves.inflation(
            steps, years, market.curves, {"the annuity": (inputs["escalation_floor"], inputs["escalation_cap"])}
        ),
    )
    first = follow(
        steps, "First life", person(inputs, tables), _mortality(inputs), tables, market.year_count, has_single
    )
    second = follow(
        steps, "Second life", person(inputs, tables, "2"), _mortality(inputs), tables, market.year_count, has_joint
    )
    steps.only_if = has_single
    annuity = Annuity(Payments(steps, inputs, economy), first)
    single = steps.one("Price on one life", annuity.member_value())
    steps.only_if = has_joint
    joint = steps.one("Price with the reversion", single + inputs["reversion"] * annuity.spouse_value(second))
    steps.only_if = None
    return Prices(has_single, has_joint, single.fixed, joint.fixed, (first, second), economy)


def _chart(steps: Steps, prices: Prices, market: Market) -> Chart:
    years = market.calendar.years[: market.tables.years_of_life]
    series = []
    for name, life, colour in zip(("First life", "Second life"), prices.lives, charts.COLOURS, strict=False):
        alive = steps.series(f"{name}: chance of being alive", [life.alive_at(year) for year in years])
        x_area, y_area = (replace(cells[0].area, width=len(cells)) for cells in (years, alive))
        series.append(ChartSeries(name, x_area, y_area, colour))
    across = ChartAxis("Years from now", "0", 0, min(10 * (len(years) // 10), 80))
    return Chart("The chance of being alive", across, ChartAxis("Chance", "0%", low=0, high=1), tuple(series))
