"""Whether a portfolio improves as its reference population does (Börger and Aleksic 2014, section 6)."""

from dataclasses import dataclass

import numpy as np

from xlmort.arrays import Floats, Ints
from xlmort.messages import InputError, spans
from xlmort.models.improvement.levels import levels
from xlmort.models.improvement.model import ImprovementFit
from xlmort.tables.experience import Experience


@dataclass(frozen=True, eq=False)
class BasisRisk:
    """The period effects of both populations. Each array has a value for each year, and then the mean trend."""

    years: Ints  # of the effects
    reference: Floats
    portfolio: Floats
    errors: Floats  # of the difference


def basis_risk(fit: ImprovementFit, portfolio: Experience) -> BasisRisk:
    """Return the period effects of the portfolio and the reference, under the fit's age and cohort effects.

    Only the cells that they share are used. The effects are fitted to the deaths, since most of a portfolio's
    improvements lie next to a rate of zero.
    """
    reference = fit.experience
    ages, years = np.intersect1d(reference.ages, portfolio.ages), np.intersect1d(reference.years, portfolio.years)
    portfolio_cells, reference_cells = (
        np.ix_(ages - population.ages[0], years - population.years[0]) for population in (portfolio, reference)
    )
    weights = fit.weights[reference_cells] & portfolio.usable[portfolio_cells]
    has_deaths = weights & (portfolio.deaths[portfolio_cells] > 0)
    weights &= has_deaths.any(axis=1)[:, None] & has_deaths.any(axis=0)
    if weights.any(axis=0).sum() < 3:
        raise InputError(
            f"Basis risk needs 3 years with deaths in both. The portfolio has ages {spans(portfolio.ages)} and years "
            f"{spans(portfolio.years)}, and the reference {spans(reference.ages)} and {spans(reference.years)}."
        )
    factors = fit.pattern.log_factors(ages, years)
    fitted = [
        levels(
            Experience(ages, years, population.deaths[cells], population.exposures[cells]),
            weights,
            factors,
            is_anchored=False,
        )
        for population, cells in ((reference, reference_cells), (portfolio, portfolio_cells))
    ]
    known = np.isfinite(fitted[0].index + fitted[1].index)
    variances = np.sum([1 / np.where(known, level.deaths, np.nan) for level in fitted], axis=0)
    precisions = 1 / variances[known]
    offsets = years[known] - np.average(years[known], weights=precisions)
    slope_weights = precisions * offsets / (precisions @ offsets**2)
    reference_effects, portfolio_effects = (
        -np.append(np.diff(level.index), slope_weights @ level.index[known]) for level in fitted
    )
    errors = np.sqrt(np.append(variances[1:] + variances[:-1], slope_weights**2 @ variances[known]))
    return BasisRisk(years[1:], reference_effects, portfolio_effects, errors)
