"""Improvement effects that can be read, smoothed and tested: steps 2 and 3 of Börger and Aleksic (2014).

    improvement(x, t) = a(x) + p(t) + c(t-x)

In the code, A, P and C are those age, period and cohort effects, and TERMS lists them in that order. `cells.levels` has
the ages, years and years of birth that occur.
"""

from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from xlmort.arrays import Floats, Mask
from xlmort.models.improvement.estimation import TERMS, A, C, Estimate, P, estimate, log_likelihood
from xlmort.numerics import whittaker
from xlmort.numerics.terms import Cells, Factor, Values
from xlmort.numerics.whittaker import Graduated

_FLAT = 4  # effective parameters, below which a curve is little more than a line
_FEWEST_COHORTS = 20
_GROSS = 8  # a fault, over the median residual; a smaller one is not what flattens the curve


def identified(values: Values, cells: Cells) -> Values:
    """Return effects in which the cohort effect has no weighted trend, and the period effect no mean.

    No fitted improvement changes. The paper adds the trend's intercept to both the age and the period effects, which
    counts it twice.
    """
    values, levels = dict(values), cells.levels
    if C in values:
        middle = levels["cohort"].mean()
        slope, level = np.polyfit(levels["cohort"] - middle, values[C], 1, w=np.sqrt(_cohort_shares(cells)))
        if A not in values:  # nothing could take the trend along the ages
            slope = 0.0
        values[C] = values[C] - level - slope * (levels["cohort"] - middle)
        values[P] = values[P] + level + slope * (levels["period"] - middle)
        values |= {A: values[A] - slope * levels["age"]} if A in values else {}
    if A in values:
        values |= {A: values[A] + values[P].mean(), P: values[P] - values[P].mean()}
    return values


def standardised(values: Values, cells: Cells) -> Values:
    """Return the effects with the outer cohorts, which have few cells, shrunk until no noisier than the rest."""
    return values | {C: values[C] * np.sqrt(_cohort_shares(cells))} if C in values else values


def smoothed(values: Values, cells: Cells, faulty: Collection[int] = ()) -> dict[Factor, Graduated]:
    """Return the smoothed effects, each from its first label to its last, across any gap.

    `faulty` are the years of birth of outlying cohorts.
    """
    graduations = {}
    for factor, estimates in values.items():
        levels = cells.levels[factor.axis]
        whole = np.full(np.ptp(levels) + 1, np.nan)
        whole[levels - levels[0]] = estimates
        is_faulty = np.isin(levels[0] + np.arange(len(whole)), list(faulty)) & (factor == C)
        graduations[factor] = (
            _graduate_across_faults(whole, is_faulty) if is_faulty.any() else whittaker.graduate(whole)
        )
    return graduations


def _graduate_across_faults(effects: Floats, is_faulty: Mask) -> Graduated:
    """Return smoothed cohort effects, where the exposures of some cohorts are faulty.

    A wrong exposure moves one cohort's effect, and the next one's back, so it is one spike in their running total.
    Cross-validation takes such pairs for noise, and flattens everything. The total is therefore bridged across the
    faulty cohorts. If gross faults come with lesser ones that still flatten the effects, the total is smoothed in their
    place.
    """
    totals, places = np.concatenate([[0], np.nancumsum(effects)]), np.arange(len(effects) + 1)
    is_sound = np.concatenate([[True], ~is_faulty])
    bridged = np.diff(np.interp(places, places[is_sound], totals[is_sound]))
    graduation = whittaker.graduate(np.where(np.isnan(effects), np.nan, bridged))
    is_noisy = np.nanmax(np.abs(effects - bridged)) < _GROSS * np.nanmedian(np.abs(effects - graduation.values))
    if graduation.parameters >= _FLAT or is_noisy or np.isfinite(effects).sum() < _FEWEST_COHORTS:
        return graduation
    graduation = whittaker.graduate(np.where(is_sound & np.isfinite([0, *effects]), totals, np.nan), order=3)
    return replace(graduation, values=np.diff(graduation.values), parameters=graduation.parameters - 1)


@dataclass(frozen=True)
class Variant:
    """The model with some or all of its three effects, as compared in a likelihood ratio test."""

    name: str
    effective: dict[Factor, float]  # parameters
    log_likelihood: float

    @property
    def parameters(self) -> float:
        return sum(self.effective.values())


def variants(full: Estimate, used: Mask, freedom: float | None, faulty: Collection[int]) -> list[Variant]:
    """Return the full model, that without the cohort effect, and that without the age effect.

    Each is smoothed, and all use the same variances. The improvements into and out of a faulty cohort are left out of
    the likelihood.
    """
    fitted_variants, cells = [], full.cells
    is_sound = ~np.isin(cells.levels["cohort"], [born + n for born in faulty for n in (0, 1)])[cells.index["cohort"]]
    for name, terms in (("apc", TERMS), ("ap", TERMS[:2]), ("pc", TERMS[1:])):
        values = full.values if terms is TERMS else estimate(cells, used, freedom, terms, full.variances).values
        smooth = smoothed(standardised(identified(values, cells), cells), cells, faulty)
        at_levels = {
            factor: graduation.values[cells.levels[factor.axis] - cells.levels[factor.axis][0]]
            for factor, graduation in smooth.items()
        }
        effective = {factor: graduation.parameters for factor, graduation in smooth.items()}
        fitted_variants.append(
            Variant(name, effective, log_likelihood(full.residuals(terms, at_levels)[is_sound], freedom))
        )
    return fitted_variants


def _cohort_shares(cells: Cells) -> Floats:
    """Return each cohort's number of cells, as a share of the largest such number."""
    counts = cells.total("cohort", np.ones_like(cells.deaths))
    return np.asarray(counts / counts.max())
