"""From a rate table to its improvement scale, and from a base table and a scale to a rate table."""

import numpy as np

from xlmort.messages import InputError, Note, labelled, spans
from xlmort.tables.limits import LAST_YEAR
from xlmort.tables.rates import RateTable, Scale

_YEARS_OF_USE = 60  # after the base year, in which any age can be valued by default


def improvements(table: RateTable) -> Scale:
    """Return the scale 1 - q(x, t) / q(x, t - 1), from the table's second year."""
    if table.years is None:
        raise InputError("rates: has one column, and improvements need two years or more. Give MORT_PROJECT's table.")
    before, after = table.q[:, :-1], table.q[:, 1:]
    rates = np.where(before == after, 0.0, 1 - after / np.where(before > 0, before, np.nan))
    return Scale(table.ages, table.years[1:], rates)


def apply_scale(base: RateTable, base_year: int, scale: Scale, to_year: int | None) -> RateTable:
    """Return the table q(x, t) = q(x, t - 1) (1 - scale(x, t)), from the base year on.

    A q of 1 stays 1, and none passes 1.
    """
    if base.select is not None:
        raise InputError("base: is a select table. A scale applies to ultimate rates: give since_selection=ultimate.")
    if base.years is not None and base_year not in base.years:
        raise InputError(f"base_year: {base_year} is not among the base table's years, {spans(base.years)}.")
    if scale.years is not None and scale.years[0] > base_year + 1:
        raise InputError(f"scale: starts in {scale.years[0]}, but a base year of {base_year} needs {base_year + 1}.")
    ages = base.ages[base.ages >= scale.ages[0]]
    if not len(ages) or ages[0] > scale.ages[-1]:
        raise InputError(f"scale: has the ages {spans(scale.ages)}, and the base table has {spans(base.ages)}.")
    q = base.q[ages - base.ages[0], 0 if base.years is None else base_year - base.years[0]]
    years = np.arange(base_year, _last_year(base_year, len(ages), scale, to_year) + 1)
    columns = years[1:] * 0 if scale.years is None else np.minimum(years[1:], scale.years[-1]) - scale.years[0]
    rates = scale.rates[np.ix_(np.minimum(ages, scale.ages[-1]) - scale.ages[0], columns)]
    beyond = (ages > scale.ages[-1]) & (q < 1)
    if np.any(rates[beyond] != 0):
        raise InputError(
            f"scale: stops at age {scale.ages[-1]}, and the base table goes on to {ages[-1]}. Extend the scale, or "
            "end it with a row of 0 for no improvement from that age on."
        )
    table = np.empty((len(ages), len(years)))
    table[:, 0] = q
    for column in range(1, len(years)):
        table[:, column] = np.where(q == 1, 1, np.minimum(table[:, column - 1] * (1 - rates[:, column - 1]), 1))
    notes = [*base.notes, *scale.notes]
    if len(ages) < len(base.ages):
        text = f"The scale has no {labelled('age', base.ages[: -len(ages)])}, so the table starts at {ages[0]}."
        notes.append(Note("warning", "scale", text))
    if scale.years is not None and years[-1] > scale.years[-1]:
        notes.append(Note("note", "scale", f"The scale's rates of {scale.years[-1]} hold for all later years."))
    return RateTable(ages, years, table, tuple(notes), follows_to_year=True)


def _last_year(base_year: int, ages: int, scale: Scale, to_year: int | None) -> int:
    """Return the last year of the improved table: `to_year`, or else one late enough to value any age."""
    if to_year is not None:
        if to_year <= base_year:
            raise InputError(f"to_year={to_year} must be after the base year, {base_year}.")
        return to_year
    if scale.years is not None and scale.years[-1] >= base_year + ages + _YEARS_OF_USE // 2:
        return int(scale.years[-1])
    return min(base_year + ages + _YEARS_OF_USE, LAST_YEAR)
