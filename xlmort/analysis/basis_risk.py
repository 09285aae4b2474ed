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
    """Yearly period effects, and then their trend over all the years."""

    years: Ints  # of the effects
    reference: Floats
    portfolio: Floats
    errors: Floats  # of the difference


def basis_risk(fit: ImprovementFit, portfolio: Experience) -> BasisRisk:
    """Both get period effects under the fit's age and cohort effects, on the cells that they share.

    They are fitted to the deaths, since most of a portfolio's improvements lie next to a rate of zero.
    """
    reference = fit.experience
    ages, years = np.intersect1d(reference.ages, portfolio.ages), np.intersect1d(reference.years, portfolio.years)
    own, theirs = (np.ix_(ages - each.ages[0], years - each.years[0]) for each in (portfolio, reference))
    weights = fit.weights[theirs] & portfolio.usable[own]
    died = weights & (portfolio.deaths[own] > 0)
    weights &= died.any(axis=1)[:, None] & died.any(axis=0)
    if weights.any(axis=0).sum() < 3:
        raise InputError(
            f"Basis risk needs 3 years with deaths in both. The portfolio has ages {spans(portfolio.ages)} and years "
            f"{spans(portfolio.years)}, and the reference {spans(reference.ages)} and {spans(reference.years)}."
        )
    factors = fit.pattern.log_factors(ages, years)
    found = [
        levels(Experience(ages, years, each.deaths[cells], each.exposures[cells]), weights, factors, is_anchored=False)
        for each, cells in ((reference, theirs), (portfolio, own))
    ]
    known = np.isfinite(found[0].index + found[1].index)
    variances = np.sum([1 / np.where(known, each.deaths, np.nan) for each in found], axis=0)
    offsets, precisions = years[known] - np.average(years[known], weights=1 / variances[known]), 1 / variances[known]
    regression = precisions * offsets / (precisions @ offsets**2)
    first, second = (-np.append(np.diff(each.index), regression @ each.index[known]) for each in found)
    errors = np.sqrt(np.append(variances[1:] + variances[:-1], regression**2 @ variances[known]))
    return BasisRisk(years[1:], first, second, errors)
