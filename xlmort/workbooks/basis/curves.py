"""The tab Curve, and the yearly factors that follow from it: for discounting, for increases and for revaluation.

Arithmetic on a `Formula` builds a spreadsheet formula and works out its value too. `Steps` writes such formulas to
labelled rows of the workings. The three curves are keyed by their options, so "curve" is the one for discounting.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from xlmort.reading.curves.doubts import USUAL_SPOT_RATES
from xlmort.workbooks.basis.formula import (
    AND,
    COUNT,
    COUNTIF,
    IF,
    IFERROR,
    INDEX,
    ISNUMBER,
    MAX,
    MIN,
    Formula,
    Operand,
    Reference,
    fixed_range,
    put,
)
from xlmort.workbooks.basis.rules import MOST_PAYMENTS, OK, Rule, first_broken, interest_rule, within
from xlmort.workbooks.basis.steps import INDENTED, WHOLE, Steps
from xlmort.workbooks.layout import house_style
from xlmort.workbooks.layout.page import Tab

NAMES = {"curve": "Yield_curve", "escalation": "Escalation_curve", "revaluation": "Revaluation_curve"}
TITLES = {"curve": "spot rate", "escalation": "inflation for increases", "revaluation": "inflation for revaluation"}
_FEWEST_TERMS = 150
_NOT_GIVEN = "not given"
_VERDICT = replace(house_style.QUIET, number_format=INDENTED)
_UNUSUAL = "Is it ten or a hundred times too large?"
# An increase can fall anywhere in a year, so a payment may need the index of the year before, of its own year or of
# the next. The index is written once for each of those, and `price.Payments` chooses among the rows.
INDEX_SHIFTS = 3


@dataclass(frozen=True)
class CurveRange:
    rates: Formula  # for the terms 1, 2 and so on, and then blank
    count: Formula
    is_usable: Formula

    def spot_rate(self, term: Formula) -> Formula:
        """Return the rate for a whole number of years. The last rate holds for all longer terms."""
        return IF(self.is_usable, INDEX(self.rates, MIN(MAX(term, 1), self.count)), 0)


def tab(curves: Mapping[str, Sequence[float]]) -> tuple[Tab, dict[str, CurveRange]]:
    """Return the tab, and its curves for discounting, escalation and revaluation."""
    top, term_count = house_style.HEADER_ROW + 1, max(_FEWEST_TERMS, *map(len, curves.values()))
    page = Tab("Curve", house_style.AMBER, widths=[12, *[14, 36] * len(curves)], frozen=(top, 0), landscape=True)
    house_style.heading(
        page, "Curves", "Yearly spot rates, from term 1 with no gaps. The last one holds for longer terms."
    )
    page.put(top - 2, 0, [["Terms given"]], house_style.QUIET)
    page.put(top - 1, 0, [["term"]], house_style.HEADER)
    page.heights[top - 1] = 28
    page.put(top, 0, [[term] for term in range(1, term_count + 1)], house_style.LABEL)
    ranges = {}
    for position, (key, spots) in enumerate(curves.items()):
        ranges[key] = _curve(page, top, 1 + 2 * position, key, [*spots, *[None] * (term_count - len(spots))])
    return page, ranges


def _curve(page: Tab, top: int, column: int, key: str, spots: Sequence[float | None]) -> CurveRange:
    """Write one curve's column of rates and a check of each. An unusual rate is questioned, but can be used."""
    page.put(top - 1, column, [[TITLES[key]]], house_style.TALL_HEADER)
    page.put(top - 1, column + 1, [["  check"]], house_style.LEFT_HEADER)
    style = replace(house_style.INPUT, number_format="0.000%", align="right")
    rates = [put(page, row, column, spot, style) for row, spot in enumerate(spots, top)]
    page.names[NAMES[key]] = replace(rates[0].area, height=len(rates))
    # Each rate but the first needs the rate before it, so that the curve has no gaps.
    gaps = [[], *([Rule(ISNUMBER(before), "Fill in the term before.")] for before, _ in pairwise(rates))]
    verdicts = []
    for rate, gap in zip(rates, gaps, strict=True):
        rules = [*gap, interest_rule(rate), Rule(within(rate, *USUAL_SPOT_RATES), _UNUSUAL)]
        verdict = IF(rate.is_blank, _NOT_GIVEN, first_broken(rules))
        verdicts.append(put(page, rate.area.top, column + 1, verdict, _VERDICT))
    count = put(page, top - 2, column, COUNT(fixed_range(rates)), house_style.number(WHOLE)).fixed
    ok, unusual, blank = (COUNTIF(fixed_range(verdicts), text) for text in (OK, _UNUSUAL, _NOT_GIVEN))
    is_sound = IFERROR(AND(count > 0, (ok + unusual + blank).equals(len(rates))), 0)
    message = IF(is_sound, OK, IF(blank.equals(len(rates)), "There is no such curve.", "Mend the rates below."))
    verdict = put(page, top - 2, column + 1, message, _VERDICT).fixed
    return CurveRange(fixed_range(rates), count, verdict.equals(OK))


@dataclass(frozen=True)
class Calendar:
    """The payments are laid out as a grid, with the payments of a year down it and the years across."""

    years: list[Reference]  # 0, 1, 2 and so on
    payments: Formula  # a column with 0 to 11


def calendar(steps: Steps, year_count: int) -> Calendar:
    """Write the two axes of the grid of payments. There are two more years than `year_count`."""
    steps.section("The grid of payments")
    years = steps.series("Years from now", range(year_count + 2), WHOLE)
    payments = [steps.one("Payment of the year", number, WHOLE) for number in range(MOST_PAYMENTS)]
    return Calendar(years, fixed_range(payments))


@dataclass(frozen=True)
class Discounting:
    """Each list has a cell for the years 0, 1, 2 and so on."""

    to_start: list[Reference]  # from now to the start of the year
    over_year: list[Reference]  # from the year's start to its end


def discounting(steps: Steps, years: Sequence[Formula], spot_rate: Callable[[Formula], Formula]) -> Discounting:
    """Write the yearly discount factors. A bad rate gives 1, and the quotes' checks then refuse to show a price."""
    to_start = steps.series("Discount to the year's start", [IFERROR(1 / (1 + spot_rate(n)) ** n, 1) for n in years])
    return Discounting(
        to_start, steps.series("Discount over the year", [end / start for start, end in pairwise(to_start)])
    )


@dataclass(frozen=True)
class Inflation:
    """What 1 grows to with inflation, in the years 0, 1, 2 and so on."""

    # The first row is all 1, for a fixed increase. Then each floor and cap has INDEX_SHIFTS rows.
    increases: list[list[Reference]]
    revaluation: list[Reference]  # which has no floor or cap
    has_curve: Mapping[str, Formula]  # for escalation, and for revaluation


def inflation(
    steps: Steps,
    years: Sequence[Formula],
    curves: Mapping[str, CurveRange],
    limits: Mapping[str, tuple[Formula, Formula]],
) -> Inflation:
    """Write the indexes of inflation. `limits` has a floor and a cap on the yearly increase for each product."""
    revaluation = steps.series(
        "Inflation for revaluation", [(1 + curves["revaluation"].spot_rate(n)) ** n for n in years]
    )
    index = steps.series("Inflation for increases", [(1 + curves["escalation"].spot_rate(n)) ** n for n in years])
    increases = [steps.series("No inflation", [1] * len(years))]
    for product, (floor, cap) in limits.items():
        increases += _limited_index(steps, product, index, floor, cap)
    has_curve = {key: curves[key].is_usable for key in ("escalation", "revaluation")}
    return Inflation(increases, revaluation, has_curve)


def _limited_index(
    steps: Steps, product: str, index: list[Reference], floor: Formula, cap: Formula
) -> list[list[Reference]]:
    """Write the index with each year's increase kept between the floor and the cap, once for each shift."""

    def a_year_before(year: int, earlier: list[Reference]) -> Operand:
        if year < 2:
            return 1
        return IFERROR(earlier[-1] * (1 + limited(index[year - 1] / index[year - 2] - 1, floor, cap)), 1)

    before = steps.recursion(f"Increases of {product}, a year before", len(index), a_year_before)
    # The ones pad these rows to the same length. They lie beyond the last year that a price reads.
    now = steps.series("The same, in the year itself", [*before[1:], 1])
    return [before, now, steps.series("The same, a year later", [*before[2:], 1, 1])]


def limited(rate: Formula, floor: Formula, cap: Formula) -> Formula:
    """Return a rate of increase, kept between a floor and a cap. A blank is -100% or 100%, which no rate reaches."""
    return MIN(MAX(rate, floor.or_else(-1)), cap.or_else(1))
