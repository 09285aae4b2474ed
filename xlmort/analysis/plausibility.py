"""Warnings about a projection that is correctly calculated, yet unlikely to be what anyone wants.

The jump-off is the last year with weight in the fit, from which the projection starts. `jump_off` is always that year's
position among the years. Arrays of rates are by (age, year).
"""

import numpy as np

from xlmort.arrays import Floats, Ints
from xlmort.messages import InputError, Note, labelled, spans
from xlmort.models.interface import Fit
from xlmort.tables.rates import RateTable, log_of
from xlmort.valuation.survival import Life

PENSION_AGE = 65
_LARGEST_GAP = 0.05  # between actual and fitted deaths in the jump-off year
_SLOWEST, _FASTEST = -0.005, 0.06  # yearly improvement
_YEARS_AHEAD = 30
_MIDDLE_AGE, _AGE_GAP, _CROSSING_YEARS = 40, 10, 60
_LARGEST_GAIN = {0: 15, PENSION_AGE: 5}  # by age, in years of cohort over period life expectancy
_ADULT, _OLD = 20, 90
_BREAKDOWN = 0.75  # cohort over period life expectancy


def jump_off_gap(fit: Fit, rates: Floats, jump_off: int) -> list[Note]:
    """Return a warning if the fit is far from the deaths of the jump-off year, as the projection inherits the gap."""
    experience = fit.experience
    # A year with only part of its weight is not checked: no cells are chosen.
    cells = fit.weights[:, jump_off] & (fit.shares[jump_off] == 1)
    if (cells & (experience.ages >= PENSION_AGE)).any():
        cells = cells & (experience.ages >= PENSION_AGE)
    actual = experience.deaths[cells, jump_off].sum()
    expected = np.dot(experience.exposures[cells, jump_off], rates[cells, jump_off])
    # A gap within three Poisson standard deviations may be chance.
    if abs(actual - expected) <= max(_LARGEST_GAP * expected, 3 * np.sqrt(expected)):
        return []
    text = (
        f"In {experience.years[jump_off]}, deaths at ages {spans(experience.ages[cells], 2)} were "
        f"{actual / expected:.0%} of those fitted, and the projection inherits that gap. "
    )
    text += (
        f"{fit.model.name} takes it for that year's own noise; to start from it, use jump_off=observed."
        if fit.model.is_automatic
        else "Use model=auto2, fit fewer ages and more recent years, or use jump_off=observed."
    )
    return [Note("warning", "jump-off", text)]


def extreme_trends(ages: Ints, years: Ints, rates: Floats) -> list[Note]:
    """Return warnings of ages whose rates rise, or fall very fast. `years` and `rates` start at the jump-off."""
    ahead = min(_YEARS_AHEAD, len(years) - 1)
    if ahead < 10:
        return []
    logs = log_of(rates[:, [0, ahead]])
    improvement = 1 - np.exp((logs[:, 1] - logs[:, 0]) / ahead)
    notes = []
    for doubtful, change in (
        (improvement < _SLOWEST, f"rise by more than {-_SLOWEST:.1%}"),
        (improvement > _FASTEST, f"fall by more than {_FASTEST:.0%}"),
    ):
        if doubtful.any():
            text = (
                f"Projected rates {change} a year over {years[0]}-{years[ahead]} at "
                f"{labelled('age', ages[doubtful], 5)}. If that is not intended, try other ages, years or models."
            )
            notes.append(Note("warning", "trend", text))
    return notes


def crossing_ages(ages: Ints, years: Ints, rates: Floats) -> list[Note]:
    """Return a warning if an age's rate falls below that of ten years younger. The arrays start at the jump-off."""
    adult = rates[ages >= _MIDDLE_AGE, : _CROSSING_YEARS + 1]
    # Each row is a (year, age) pair of positions. The first row is the earliest year's youngest crossing.
    crossed = np.argwhere((adult[_AGE_GAP:] < adult[:-_AGE_GAP]).T)
    if not len(crossed):
        return []
    year, age = years[crossed[0, 0]], ages[ages >= _MIDDLE_AGE][crossed[0, 1]]
    text = (
        f"Projected rates cross: in {year}, mortality at age {age + _AGE_GAP} is lower than at age {age}. "
        "If such lives matter to you, try other ages, years or models."
    )
    return [Note("warning", "trend", text)]


def crossing_sexes(fit: Fit, table: RateTable, other_table: RateTable) -> list[Note]:
    """Return a warning if adult females' rates rise above males', at ages where they were lower at the jump-off."""
    female, male = (table, other_table) if fit.experience.sex == "female" else (other_table, table)
    ages = np.intersect1d(np.intersect1d(table.ages, other_table.ages), np.arange(_ADULT, _OLD))
    years = slice(fit.jump_off, fit.jump_off + _CROSSING_YEARS + 1)
    is_higher = female.q[ages - female.ages[0], years] > male.q[ages - male.ages[0], years]
    if not (crossed := is_higher & ~is_higher[:, :1]).any():
        return []
    year = fit.experience.years[fit.jump_off] + np.flatnonzero(crossed.any(axis=0))[0]
    text = (
        f"Projected rates cross: from {year}, females' are above males' at "
        f"{labelled('age', ages[crossed.any(axis=1)], 4)}. Try a wider gap between their targets."
    )
    return [Note("warning", "targets", text)]


def future_gains(table: RateTable, year: int, jump_off: int) -> list[Note]:
    """Return warnings where cohort life expectancy at the jump-off is far above the period one.

    Both are counted over as many years as the table has. If the cohort's is far below, the projection has broken down.
    That raises an error, since a table in cells has no place for a warning.
    """
    notes = []
    for age in sorted({int(table.ages[0]), int(np.clip(PENSION_AGE, table.ages[0], table.ages[-1]))}):
        future = table.q[age - table.ages[0] :, jump_off:]
        ages = age + np.arange(min(future.shape))
        cohort = Life(ages, None, future.diagonal()).expectancy
        period = Life(ages, None, future[: len(ages), 0]).expectancy
        comparison = (
            f"a life aged {age} in {year} lives {cohort:.1f} more years, against {period:.1f} on that year's rates"
        )
        if cohort < _BREAKDOWN * period:
            raise InputError(
                f"The projection breaks down: {comparison}. Leave out ages with few deaths, exclude a shock year, "
                "choose another trend, or use model=auto2."
            )
        if cohort > period + np.interp(age, list(_LARGEST_GAIN), list(_LARGEST_GAIN.values())):
            text = (
                f"The projected gains are very large: {comparison}. Compare another model or trend. With a cohort "
                "term, fit adult ages alone, since it carries falls in child mortality into old age."
            )
            notes.append(Note("warning", "trend", text))
    return notes
