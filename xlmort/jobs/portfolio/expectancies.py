"""Life expectancy at retirement on each of a portfolio's own tables, as a scheme's accounts disclose it."""

from dataclasses import replace

import numpy as np

from xlmort.analysis.plausibility import PENSION_AGE
from xlmort.jobs.portfolio.valuation import NOT_AVAILABLE, ValuedPortfolio
from xlmort.messages import InputError
from xlmort.reading.cells import Cell, Rows
from xlmort.tables.rates import RateTable
from xlmort.valuation.roll_forward import basis_years_later
from xlmort.valuation.survival import BasisOptions, follow

YEARS_ON = 20


def expectancy_rows(portfolio: ValuedPortfolio) -> Rows:
    """Return a row for each table: for a life who is of the retirement age now, and for one who is in 20 years."""
    age, basis = _retirement_age(portfolio), portfolio.options.peek_at(BasisOptions)
    later_basis = replace(basis_years_later(basis, YEARS_ON), since_selection=basis.since_selection)
    rows: Rows = [["table", "age", "now", f"in {YEARS_ON} years"]]
    for named in portfolio.tables:
        now = _expectancy(named.table, age, portfolio.year, basis)
        rows.append([named.name, age, now, _expectancy(named.table, age, portfolio.year + YEARS_ON, later_basis)])
    return rows


def _retirement_age(portfolio: ValuedPortfolio) -> int:
    """Return the setting valuation_age, or else the list's commonest retirement age, or else the usual one."""
    if (age := portfolio.options.value("valuation_age")) is not None:
        return int(age)
    ages = portfolio.annuitants.retirement_ages
    if ages is None or np.isnan(ages).all():
        return PENSION_AGE
    return int(np.bincount(ages[np.isfinite(ages)].astype(np.int64)).argmax())


def _expectancy(table: RateTable, age: int, year: float, basis: BasisOptions) -> Cell:
    try:
        return follow(table, age, year, basis).expectancy
    except InputError:  # the table lacks that age or those years
        return NOT_AVAILABLE
