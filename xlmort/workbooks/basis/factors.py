"""Yearly factors from the curves: for discounting, for increases and for revaluation."""

from collections.abc import Mapping
from dataclasses import dataclass

from xlmort.workbooks.basis.formula import IF, INDEX, MAX, MIN, Operand, Placed, Term
from xlmort.workbooks.basis.steps import Steps, across
from xlmort.workbooks.basis.two_lives import Curve

INFLATION = "inflation"  # in the place of a rate of increase


@dataclass(frozen=True)
class Factors:
    """Each list has a cell for the years 0, 1, 2 and so on."""

    years: list[Placed]
    discount: list[Placed]  # to the start of the year
    within: list[Placed]  # over the year
    increases: list[Placed]  # what 1 has grown to with the limited increases of inflation, from the year -1
    revaluation: list[Placed]  # likewise with no limits, from the year 0
    has_inflation: Mapping[str, Term]  # for escalation, and for revaluation

    def of(self, name: str, years: int, first: int = 0) -> Term:
        return across(getattr(self, name)[first : first + years], is_fixed=True)


def factors_of(
    steps: Steps, years: int, curves: Mapping[str, Curve], floor: Term, cap: Term, flat: tuple[Term, Term] | None = None
) -> Factors:
    """`flat` says whether to use a flat rate in the place of the discount curve, and has that rate."""

    def spot(name: str, year: Term) -> Term:
        curve = curves[name]
        return IF(curve.count > 0, INDEX(curve.rates, MIN(MAX(year, 1), curve.count)), 0)

    def limited_index(n: int, before: list[Placed]) -> Operand:
        if n < 2:
            return 1
        return before[-1] * (1 + limited(index[n - 1] / index[n - 2] - 1, floor, cap))

    numbers = steps.each("Years from now", range(years + 2), "0")
    spots = [IF(flat[0], flat[1], spot("curve", year)) if flat else spot("curve", year) for year in numbers]
    discount = steps.each(
        "Discount to the year's start", [1 / (1 + s) ** j for s, j in zip(spots, numbers, strict=True)]
    )
    within = steps.each("Discount over the year", [discount[n + 1] / discount[n] for n in range(years + 1)])
    index = steps.each("Inflation for increases", [(1 + spot("escalation", j)) ** j for j in numbers])
    increases = steps.run("The same with limits, a year before", years + 2, limited_index)
    revaluation = steps.each("Inflation for revaluation", [(1 + spot("revaluation", j)) ** j for j in numbers])
    has_inflation = {name: curves[name].is_usable for name in ("escalation", "revaluation")}
    return Factors(numbers, discount, within, increases, revaluation, has_inflation)


def limited(rate: Term, floor: Term, cap: Term) -> Term:
    """A blank is no limit."""
    return MIN(MAX(rate, IF(floor.equals(""), -1, floor)), IF(cap.equals(""), 1, cap))
