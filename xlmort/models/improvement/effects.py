"""Steps 2 and 3: effects that can be read, smoothed and tested."""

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
    """The cohort effect has no weighted trend, and the period effect no mean. No fitted improvement changes.

    The paper adds the trend's intercept to both the age and the period effects. That counts it twice.
    """
    values, levels = dict(values), cells.levels
    if C in values:
        middle = levels["cohort"].mean()
        slope, level = np.polyfit(levels["cohort"] - middle, values[C], 1, w=np.sqrt(_shares(cells)))
        if A not in values:  # nothing could take the trend along the ages
            slope = 0.0
        values[C] = values[C] - level - slope * (levels["cohort"] - middle)
        values[P] = values[P] + level + slope * (levels["period"] - middle)
        values |= {A: values[A] - slope * levels["age"]} if A in values else {}
    if A in values:
        values |= {A: values[A] + values[P].mean(), P: values[P] - values[P].mean()}
    return values


def standardised(values: Values, cells: Cells) -> Values:
    """The outer cohorts, which have few cells, are shrunk until they are no noisier than the rest."""
    return values | {C: values[C] * np.sqrt(_shares(cells))} if C in values else values


def smoothed(values: Values, cells: Cells, faulty: Collection[int] = ()) -> dict[Factor, Graduated]:
    """The smoothed effects, each from its first label to its last, across any gap.

    `faulty` are the years of birth of outlying cohorts.
    """
    found = {}
    for factor, estimates in values.items():
        levels = cells.levels[factor.axis]
        whole = np.full(np.ptp(levels) + 1, np.nan)
        whole[levels - levels[0]] = estimates
        is_faulty = np.isin(levels[0] + np.arange(len(whole)), list(faulty)) & (factor == C)
        found[factor] = _past_faults(whole, is_faulty) if is_faulty.any() else whittaker.graduate(whole)
    return found


def _past_faults(effects: Floats, is_faulty: Mask) -> Graduated:
    """A wrong exposure moves one cohort's effect, and the next one's back, so it is one spike in their running total.

    Cross-validation takes such pairs for noise, and flattens everything. The total is therefore bridged across the
    faulty cohorts. If gross faults come with lesser ones that still flatten the effects, the total is smoothed in their
    place.
    """
    totals, places = np.concatenate([[0], np.nancumsum(effects)]), np.arange(len(effects) + 1)
    is_sound = np.concatenate([[True], ~is_faulty])
    bridged = np.diff(np.interp(places, places[is_sound], totals[is_sound]))
    found = whittaker.graduate(np.where(np.isnan(effects), np.nan, bridged))
    is_noisy = np.nanmax(np.abs(effects - bridged)) < _GROSS * np.nanmedian(np.abs(effects - found.values))
    if found.parameters >= _FLAT or is_noisy or np.isfinite(effects).sum() < _FEWEST_COHORTS:
        return found
    found = whittaker.graduate(np.where(is_sound & np.isfinite([0, *effects]), totals, np.nan), order=3)
    return replace(found, values=np.diff(found.values), parameters=found.parameters - 1)


@dataclass(frozen=True)
class Variant:
    name: str
    effective: dict[Factor, float]  # parameters
    log_likelihood: float

    @property
    def parameters(self) -> float:
        return sum(self.effective.values())


def variants(full: Estimate, used: Mask, freedom: float | None, faulty: Collection[int]) -> list[Variant]:
    """The full model, and then without the cohort and without the age effect; each smoothed, on the same variances.

    The improvements into and out of a faulty cohort are left out of the likelihood.
    """
    found, cells = [], full.cells
    is_sound = ~np.isin(cells.levels["cohort"], [born + n for born in faulty for n in (0, 1)])[cells.index["cohort"]]
    for name, terms in (("apc", TERMS), ("ap", TERMS[:2]), ("pc", TERMS[1:])):
        values = full.values if terms is TERMS else estimate(cells, used, freedom, terms, full.variances).values
        smooth = smoothed(standardised(identified(values, cells), cells), cells, faulty)
        at_levels = {f: each.values[cells.levels[f.axis] - cells.levels[f.axis][0]] for f, each in smooth.items()}
        effective = {factor: each.parameters for factor, each in smooth.items()}
        found.append(Variant(name, effective, log_likelihood(full.residuals(terms, at_levels)[is_sound], freedom)))
    return found


def _shares(cells: Cells) -> Floats:
    counts = cells.total("cohort", np.ones_like(cells.deaths))
    return np.asarray(counts / counts.max())
