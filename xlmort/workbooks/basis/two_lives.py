"""The Calculator's second life and its curves, and its value for two lives on 1 January."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np

from xlmort.jobs.named_tables import NamedTable
from xlmort.options import Options
from xlmort.workbooks.basis.case import OK, Case, Chosen, Input, interest_verdict, verdicts
from xlmort.workbooks.basis.formula import (
    AND,
    COUNT,
    COUNTIF,
    IF,
    IFERROR,
    INDEX,
    ISNUMBER,
    MIN,
    SUM,
    SUMPRODUCT,
    Term,
    put,
    span,
)
from xlmort.workbooks.basis.workings import HEAD, WIDTHS, Worked, Writer, follow, is_certain
from xlmort.workbooks.layout import house_style
from xlmort.workbooks.layout.page import Tab

INPUTS = (
    Input("reversion", "Reversion", "Reversion to the second life", "0.0%"),
    Input("table2", "Second_table_name", "Second life's table", "@"),
    Input("age2", "Second_age", "Second life's exact age", "0.00"),
    Input("discounting", "Discounting", "Discount with", "@", ("interest", "curve")),
)
COLUMNS = (*WIDTHS, 12, 12)
CURVE_NAMES = {"curve": "Yield_curve", "escalation": "Escalation_curve", "revaluation": "Revaluation_curve"}
_TITLES = {"curve": "spot rate", "escalation": "inflation for increases", "revaluation": "inflation for revaluation"}
_TERMS = 150  # of the curve, at least
_UNUSED = "not given"


@dataclass(frozen=True)
class Curve:
    rates: Term  # for the terms 1, 2 and so on, and then blank
    count: Term
    verdict: Term

    @property
    def is_usable(self) -> Term:
        return self.verdict.equals(OK)


def first_case(first: Mapping[str, Any], named: Sequence[NamedTable], options: Options) -> dict[str, Any]:
    """The second life is of the other sex where there is a table for it, and the man is the older."""
    in_order = sorted(named, key=lambda table: table.group != named[0].group)
    other = next((table for table in in_order if {table.sex, named[0].sex} == {"female", "male"}), named[0])
    age = first["age"] + options.value("spouse_gap") * (1 if named[0].sex == "female" else -1)
    ages = other.table.ages - first["age_rating"]
    return {
        "reversion": 0.5 if options.value("reversion") is None else options.value("reversion"),
        "table2": other.name,
        "age2": float(np.clip(age, max(ages[0], 0), ages[-1])),
        "discounting": "curve" if options.value("curve") else "interest",
    }


def curve_tab(given: Mapping[str, Sequence[float]]) -> tuple[Tab, dict[str, Curve]]:
    top, terms = house_style.HEADER_ROW + 1, max(_TERMS, *map(len, given.values()))
    page = Tab("Curve", house_style.AMBER, widths=[12, *[14, 40] * len(given)], frozen=(top, 0), landscape=True)
    house_style.heading(
        page, "Curves", "Yearly spot rates, from term 1 with no gaps. The last one holds for longer terms."
    )
    page.put(top - 2, 0, [["Terms given"]], house_style.QUIET)
    page.put(top - 1, 0, [["term"]], house_style.HEADER)
    page.heights[top - 1] = 28
    page.put(top, 0, [[n + 1] for n in range(terms)], house_style.LABEL)
    return page, {key: _curve(page, top, 1 + 2 * n, key, spots, terms) for n, (key, spots) in enumerate(given.items())}


def _curve(page: Tab, top: int, column: int, key: str, given: Sequence[float], terms: int) -> Curve:
    page.put(top - 1, column, [[_TITLES[key]]], house_style.TALL_HEADER)
    page.put(top - 1, column + 1, [["check"]], house_style.LEFT_HEADER)
    style = replace(house_style.INPUT, number_format="0.000%", align="right")
    rates = [put(page, top + n, column, given[n] if n < len(given) else None, style) for n in range(terms)]
    checks = [interest_verdict(rates[0])]
    checks += [
        IF(ISNUMBER(before), interest_verdict(rate), "Fill in the term before.") for before, rate in pairwise(rates)
    ]
    checks = [IF(rate.equals(""), _UNUSED, check) for rate, check in zip(rates, checks, strict=True)]
    shown = span([put(page, top + n, column + 1, check, house_style.QUIET) for n, check in enumerate(checks)])
    area = page.names[CURVE_NAMES[key]] = replace(rates[0].area, height=terms)
    whole = Term(area.reference, np.array([cell.value for cell in rates], dtype=object))
    count = put(page, top - 2, column, COUNT(whole), house_style.number("0")).fixed
    is_sound = AND(count > 0, COUNTIF(shown, OK).equals(count), (count + COUNTIF(shown, _UNUSED)).equals(terms))
    verdict = IF(IFERROR(is_sound, 0), OK, "Mend the tab Curve." if key == "curve" else "There is no such curve.")
    return Curve(whole, count, put(page, top - 2, column + 1, verdict, house_style.QUIET).fixed)


def second(case: Case) -> Case:
    """The second life has the first one's terms and adjustments."""
    return {**case, "table": case["table2"], "age": case["age2"]}


def input_verdicts(case: Case, chosen: Chosen, curve: Curve) -> dict[str, Term]:
    """`chosen` is the second life's table."""
    own, share, way = verdicts(second(case), chosen), case["reversion"], case["discounting"]
    covered = IF(
        AND(own["year"].equals(OK), own["since_selection"].equals(OK)), OK, "Its table lacks this life's rates."
    )
    return {
        "reversion": IF(IFERROR(AND(ISNUMBER(share), share >= 0, share <= 1), 0), OK, "Give a share from 0% to 100%."),
        "table2": own["table"],
        "age2": IF(own["age"].equals(OK), covered, own["age"]),
        "discounting": IFERROR(
            IF(way.equals("curve"), curve.verdict, IF(way.equals("interest"), OK, "Choose from the list.")),
            "Choose from the list.",
        ),
    }


def work_out(writer: Writer, top: int, case: Case, chosen: Chosen, first: Worked, curve: Curve) -> tuple[Term, int]:
    """Write the second life's survivors and both lives' present values. Gives their sum, and the last row."""
    other, head = follow(writer, top, second(case), chosen), top + HEAD
    on_curve = case["discounting"].equals("curve")
    spots = [IF(on_curve, INDEX(curve.rates, MIN(j + 1, curve.count)), case["interest"]) for j in other.years[:-1]]
    spots = list(writer.column(head, 12, "Spot rate to the year's end", spots, "0.000%"))
    factors = writer.column(
        head,
        13,
        "Discount to the year's start",
        [1, *(1 / (1 + s) ** j for s, j in zip(spots, other.years[1:], strict=True))],
    )
    own, widowed = [], []
    for n, (j, amount) in enumerate(zip(first.years, first.amounts, strict=True)):
        # The forward rate is constant within a year.
        within = first.shares * (factors[n + 1] / factors[n]) ** first.times
        x, y, is_sure = first.life.chances(n), other.chances(n), is_certain(j, case)
        own.append(amount * factors[n] * IF(is_sure, first.life.start * SUMPRODUCT(within), SUMPRODUCT(within * x)))
        alone = IF(is_sure, other.start * (1 - first.life.start) * SUMPRODUCT(within), SUMPRODUCT(within * y * (1 - x)))
        widowed.append(case["reversion"] * amount * factors[n] * alone)
    to_first = other.cell(
        "Value to the first life", SUM(span(writer.column(head, 14, "Present value, first life", own)))
    )
    to_second = other.cell(
        "Value of the reversion", SUM(span(writer.column(head, 15, "Present value, reversion", widowed)))
    )
    return to_first + to_second, other.years[-1].area.top
