"""Making contracts from their terms, which may be the same for all of them or differ from row to row of a list.

In both cases `terms(name)` returns the option of that name, and its `column()` is an array with a value for each
contract. So one set of functions builds a formula's contract and a whole list of pensions.
"""

import math
from calendar import isleap
from collections.abc import Callable
from dataclasses import dataclass, fields
from datetime import date
from typing import Any, Protocol

from xlmort.arrays import Floats
from xlmort.messages import InputError
from xlmort.valuation.benefits import Benefit
from xlmort.valuation.benefits.annuity import ANNUITY, SPOUSE_PENSION
from xlmort.valuation.calendar import years_to_month
from xlmort.valuation.columns import same_for_all
from xlmort.valuation.contracts import SELECTION_NOT_GIVEN, ULTIMATE, Contracts, Lives
from xlmort.valuation.schedule import Schedules
from xlmort.valuation.terms import ADDED_BENEFIT, AnnuityOptions
from xlmort.valuation.yearly_rates import NO_CURVE, YearlyRates

CROSSED_LIMITS = "escalation_floor is above escalation_cap."
ADDED_BENEFITS: dict[str, Benefit] = {
    field.name: field.metadata[ADDED_BENEFIT] for field in fields(AnnuityOptions) if ADDED_BENEFIT in field.metadata
}


class OptionColumn(Protocol):
    """One option's value for each of some contracts."""

    @property
    def values(self) -> list[Any]:
        """Return the values that the option has among the contracts."""

    def column(self, convert: Callable[[Any], Any] | None = None) -> Any:
        """Return an array of each contract's value, or of what `convert` makes of it."""


OptionColumns = Callable[[str], OptionColumn]  # by the option's name


@dataclass(slots=True)
class ConstantColumn:
    """An option that has one value for all the contracts."""

    value: Any
    count: int

    @property
    def values(self) -> list[Any]:
        return [self.value]

    def column(self, convert: Callable[[Any], Any] | None = None) -> Any:
        return same_for_all(convert(self.value) if convert else self.value, self.count)


def same_terms(options: AnnuityOptions, count: int) -> OptionColumns:
    """Return terms that are the same for so many contracts."""
    floor, cap = options.escalation_floor, options.escalation_cap
    if floor is not None and cap is not None and floor > cap:
        raise InputError(CROSSED_LIMITS)
    return lambda name: ConstantColumn(getattr(options, name), count)


def lives_on(terms: OptionColumns, ages: Floats, table: int = 0) -> Lives:
    """Return lives of those ages on one of a book's tables, with the terms' adjustments of mortality."""
    return Lives(
        ages=ages,
        tables=same_for_all(table, len(ages)),
        is_period=terms("basis").column(lambda basis: basis == "period"),
        percentage=terms("percentage").column(),
        age_rating=terms("age_rating").column(),
        extra_improvement=terms("extra_improvement").column(),
        since_selection=terms("since_selection").column(_selection_code),
    )


def _selection_code(since_selection: int | str | None) -> int:
    if since_selection is None:
        return SELECTION_NOT_GIVEN
    return ULTIMATE if since_selection == "ultimate" else int(since_selection)


def undated_schedules(terms: OptionColumns, day: date | None) -> Schedules:
    """Return schedules that start after the deferment, for a valuation on that day."""

    def next_increase(month: int | None) -> float:
        """Return the years until that month's increase, or NaN for increases on the anniversaries of the start."""
        if not month:
            return math.nan
        if day is None:
            raise InputError("year: is needed with increase_month, to say how soon that month comes.")
        return years_to_month(day, month)

    start = terms("deferred").column(float)
    no_date = same_for_all(0, len(start))
    return Schedules(
        start=start,
        start_month=no_date,
        start_day=no_date,
        frequency=terms("frequency").column(),
        in_arrears=terms("timing").column(lambda timing: timing == "arrears"),
        term=terms("term").column(lambda years: math.inf if years is None else float(years)),
        guarantee=terms("guarantee").column(float),
        increase_time=terms("increase_month").column(next_increase),
        is_leap_year=day is not None and isleap(day.year),
    )


def pension_benefits(terms: OptionColumns, count: int, spouse_shares: Floats) -> dict[Benefit, Floats]:
    """Return the benefits of pensions of 1 a year: the member's, the spouse's share, and any added ones."""
    return {ANNUITY: same_for_all(1.0, count), SPOUSE_PENSION: spouse_shares, **added_benefits(terms)}


def added_benefits(terms: OptionColumns) -> dict[Benefit, Floats]:
    """Return the benefits that options add to an annuity, with their sizes."""
    return {benefit: terms(name).column(float) for name, benefit in ADDED_BENEFITS.items()}


def contracts_on(
    terms: OptionColumns,
    benefits: dict[Benefit, Floats],
    members: Lives,
    spouses: Lives,
    schedules: Schedules,
    interest: Floats,
) -> Contracts:
    """Return contracts with those benefits and lives. `interest` is each one's flat rate, unless it has a curve."""
    discounting, escalation, revaluation = (
        _yearly_rates(terms(name)) for name in ("curve", "escalation", "revaluation")
    )
    discounting = YearlyRates(interest, discounting.curve_positions, discounting.curves)
    if points := terms("interest_shift").values[0]:
        discounting = discounting.shifted(points, fixed_too=True)
    if points := terms("inflation_shift").values[0]:
        escalation, revaluation = (rates.shifted(points, fixed_too=False) for rates in (escalation, revaluation))
    return Contracts(
        benefits=benefits,
        members=members,
        spouses=spouses,
        schedules=schedules,
        escalation=escalation,
        escalation_floor=terms("escalation_floor").column(lambda floor: -math.inf if floor is None else floor),
        escalation_cap=terms("escalation_cap").column(lambda cap: math.inf if cap is None else cap),
        revaluation=revaluation,
        spouse_from_death=terms("spouse_from").column(lambda when: when == "death"),
        interest=discounting,
    )


def _yearly_rates(term: OptionColumn) -> YearlyRates:
    """Return an option as a fixed rate or a curve for each contract. A value that is a tuple is a curve."""
    fixed = term.column(lambda rate: 0.0 if rate is None or isinstance(rate, tuple) else float(rate))
    curves = list(dict.fromkeys(rate for rate in term.values if isinstance(rate, tuple)))
    if not curves:
        return YearlyRates(fixed, same_for_all(NO_CURVE, len(fixed)), curves)
    positions = {curve: position for position, curve in enumerate(curves)}
    return YearlyRates(fixed, term.column(lambda rate: positions.get(rate, NO_CURVE)), curves)
