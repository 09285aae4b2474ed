"""The worksheet functions that start from a rate table."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache, partial
from typing import TypeVar

import numpy as np

from xlmort.data.cells import Cell, Range, Rows
from xlmort.data.rates import read_rates, read_scale
from xlmort.data.selection import TableOptions
from xlmort.messages import InputError, Note
from xlmort.sheets import kinds, shapes
from xlmort.sheets.arguments import broadcast, single
from xlmort.sheets.options import Options
from xlmort.sheets.read_options import read_options
from xlmort.sheets.signature import Result
from xlmort.valuation import annuity as annuities
from xlmort.valuation import assurance as assurances
from xlmort.valuation.annuity import AnnuityOptions, CashFlows, JointOptions
from xlmort.valuation.improvement import apply_scale, improvements
from xlmort.valuation.survival import BasisOptions, Life, follow

Terms = TypeVar("Terms", bound=AnnuityOptions)


def _read_options(source: Range) -> Options:
    """Options of other functions are passed over, so a slip from term to terms would silently value a life annuity."""
    chosen = read_options(source)
    if "terms" in chosen.given and not {"model", "sex", "ages", "years"} & set(chosen.given):
        raise InputError(f"{source.title}: terms is an option of the model dynamic. For years of cover, write term.")
    return chosen


def life_table(rates: Range, age: Range, year: Range, options: Range) -> Result:
    chosen = _read_options(options)
    table, basis = read_rates(rates, chosen.of(TableOptions)), chosen.of(BasisOptions)
    life = follow(table, single(age, kinds.AGE), single(year, kinds.YEAR), basis)
    more = chosen.value("commutation") and assurances.commutation(life, chosen.value("interest"), chosen.value("curve"))
    return Result(shapes.life_table_rows(life, more or None), lambda: [*table.notes, *idle(basis)])


def expectancy(rates: Range, age: Range, year: Range, options: Range) -> Result:
    chosen = _read_options(options)
    table, basis = read_rates(rates, chosen.of(TableOptions)), chosen.of(BasisOptions)
    values = broadcast(lambda x, t: follow(table, x, t, basis).expectancy, (age, kinds.EXACT_AGE), (year, kinds.YEAR))
    return Result(values, lambda: [*table.notes, *idle(basis)])


def _on_one_life(value: Callable[[Life, float | None, Terms], float], group: type[Terms]) -> Callable[..., Result]:
    def run(rates: Range, age: Range, year: Range, interest: Range, options: Range) -> Result:
        chosen = _read_options(options)
        table, terms = read_rates(rates, chosen.of(TableOptions)), chosen.of(group)
        life = cache(partial(follow, table, options=terms, horizon=terms.horizon))
        arguments = ((age, kinds.EXACT_AGE), (year, kinds.YEAR), (interest, kinds.INTEREST))
        values = broadcast(lambda x, t, i: value(life(x, t), i, terms), *arguments)
        return Result(values, lambda: [*table.notes, *idle(terms, bool(interest.rows))])

    return run


def _duration(life: Life, interest: float | None, terms: AnnuityOptions) -> float:
    years = annuities.cash_flows(life, interest, terms).duration
    if years is None:
        raise InputError("This annuity pays nothing, so it has no duration. Check its deferment and its term.")
    return years


annuity = _on_one_life(annuities.annuity, AnnuityOptions)
assurance = _on_one_life(assurances.assurance, assurances.AssuranceOptions)
duration = _on_one_life(_duration, AnnuityOptions)


def joint(rates: Range, age: Range, rates2: Range, age2: Range, year: Range, interest: Range, options: Range) -> Result:
    chosen = _read_options(options)
    reading, terms = chosen.of(TableOptions), chosen.of(JointOptions)
    first = read_rates(rates, reading)
    try:
        second = read_rates(rates2, replace(reading, sex=chosen.value("sex2")))
    except InputError as error:
        raise InputError(str(error).replace("sex, as in sex=", "sex2, as in sex2=")) from None

    def value(x: float, y: float, t: int | None, i: float | None) -> float:
        life = follow(first, x, t, terms, terms.horizon)
        try:
            other = follow(second, y, t, terms, terms.horizon)
        except InputError as error:
            raise InputError(f"For the second life, {error}") from None
        return annuities.joint_annuity(life, other, i, terms)

    ages = ((age, kinds.EXACT_AGE), (age2, kinds.EXACT_AGE))
    values = broadcast(value, *ages, (year, kinds.YEAR), (interest, kinds.INTEREST))
    return Result(values, lambda: [*first.notes, *second.notes, *idle(terms, bool(interest.rows))])


def cash_flows(rates: Range, age: Range, year: Range, interest: Range, options: Range) -> Result:
    chosen = _read_options(options)
    table, terms = read_rates(rates, chosen.of(TableOptions)), chosen.of(AnnuityOptions)
    start, first_year = single(age, kinds.EXACT_AGE), single(year, kinds.YEAR)
    life = follow(table, start, first_year, terms, terms.horizon)
    flows = annuities.cash_flows(life, single(interest, kinds.INTEREST), terms)
    times = np.arange(len(flows.expected), dtype=float)
    ages = shapes.cells(start + times if life.fraction else life.ages[0] + np.arange(len(times)))
    rows = flow_rows(flows, first_year, ("age", ages), ("survival", shapes.cells(life.alive(times))))
    return Result(rows, lambda: [*table.notes, *idle(terms, bool(interest.rows))])


def flow_rows(flows: CashFlows, year: int | None, *more: tuple[str, list[Cell]]) -> Rows:
    """Without a year, the years count from 0."""
    years = shapes.cells((year or 0) + np.arange(len(flows.expected)))
    amounts = (("payments", shapes.cells(flows.expected)), ("present value", shapes.cells(flows.present)))
    return shapes.columns([("year", years), *more, *amounts])


def improvement(rates: Range, options: Range) -> Result:
    table = read_rates(rates, _read_options(options).of(TableOptions))
    scale = improvements(table)
    return Result(shapes.by_age("improvement", scale.ages, scale.years, scale.rates), lambda: table.notes)


def apply(base: Range, base_year: Range, scale: Range, options: Range) -> Result:
    chosen = _read_options(options)
    reading = chosen.of(TableOptions)
    start, rates = read_rates(base, reading), read_scale(scale, reading)
    table = apply_scale(start, single(base_year, kinds.YEAR), rates, chosen.value("to_year"))
    return Result(shapes.by_age("q", table.ages, table.years, table.q), lambda: table.notes)


def idle(terms: BasisOptions, has_interest: bool = False) -> Iterator[Note]:
    """What was given and makes no difference."""
    if terms.extra_improvement and terms.basis == "period":
        yield Note("warning", "valuation", "extra_improvement has no effect on the period basis.")
    if isinstance(terms, AnnuityOptions) and terms.curve and has_interest:
        yield Note("warning", "valuation", "The curve is used in place of the interest rate.")
    if isinstance(terms, JointOptions) and terms.reversion is not None and terms.kind in ("joint", "last_survivor"):
        yield Note("warning", "valuation", f"reversion has no effect with status={terms.kind}.")
