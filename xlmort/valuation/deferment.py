"""A table for members whose pensions have not started, joined to the table for those whose pensions have."""

from dataclasses import replace

import numpy as np

from xlmort.arrays import Floats, Ints
from xlmort.messages import InputError, spans
from xlmort.tables.rates import RateTable, Scale


def with_deferment(table: RateTable, in_deferment: RateTable) -> RateTable:
    """Return the pensioners' `table`, joined to the table for deferred members.

    Beneath its first age, the pensioners' table takes the deferred members' rates. The result's `in_deferment` has
    the deferred members' rates, and the pensioners' rates at any older ages that the deferred members' table lacks.
    """
    if table.select is not None or in_deferment.select is not None:
        raise InputError("A table in deferment needs ultimate rates in both tables. Give since_selection=ultimate.")
    if in_deferment.ages[-1] + 1 < table.ages[0]:
        raise InputError(
            f"The table in deferment has the ages {spans(in_deferment.ages)}, and the table starts at {table.ages[0]}. "
            "They must leave no gap."
        )
    years = table.years if in_deferment.years is None else in_deferment.years
    if table.years is not None and in_deferment.years is not None:
        years = np.intersect1d(table.years, in_deferment.years)
        if not len(years):
            raise InputError("The table and the table in deferment have no year in common.")
    ages = np.arange(min(table.ages[0], in_deferment.ages[0]), table.ages[-1] + 1)
    in_payment, deferred = _rates_at(table, ages, years), _rates_at(in_deferment, ages, years)
    is_beneath = np.logical_and.accumulate(np.isnan(in_payment))
    in_payment = np.where(is_beneath, deferred, in_payment)
    has_both_rates = (deferred < 1) & (in_payment < 1)  # false where a table has ended, with q = 1 or NaN
    deferred = np.where(has_both_rates, deferred, in_payment)
    joined = replace(table, ages=ages, years=years, q=in_payment, notes=(*table.notes, *in_deferment.notes))
    return replace(joined, in_deferment=replace(joined, q=deferred))


def _rates_at(table: RateTable, ages: Ints, years: Ints | None) -> Floats:
    """Return a table's rates by (age, year), with NaN at the ages that it lacks."""
    columns = np.zeros(1 if years is None else len(years), dtype=np.int64)
    if years is not None and table.years is not None:
        columns = years - table.years[0]
    rates = table.q[np.ix_(np.clip(ages - table.ages[0], 0, len(table.ages) - 1), columns)]
    return np.where(np.isin(ages, table.ages)[:, None], rates, np.nan)


def from_age(scale: Scale, age: int) -> Scale:
    """Return an improvement scale that is extended down to `age`, with the improvements of its youngest age."""
    ages = np.arange(min(age, scale.ages[0]), scale.ages[-1] + 1)
    return replace(scale, ages=ages, rates=scale.rates[np.maximum(ages - scale.ages[0], 0)])
