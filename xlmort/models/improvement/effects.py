"""Steps 2 and 3: effects that can be read, smoothed and tested."""

from dataclasses import dataclass

import numpy as np

from xlmort.arrays import Floats, Mask
from xlmort.models.improvement.estimation import TERMS, A, C, Estimate, P, estimate, log_likelihood
from xlmort.numerics import whittaker
from xlmort.numerics.terms import Cells, Factor, Values
from xlmort.numerics.whittaker import Graduated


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


def smoothed(values: Values, cells: Cells) -> dict[Factor, Graduated]:
    """Each from its first label to its last, across any gap."""
    found = {}
    for factor, estimates in values.items():
        levels = cells.levels[factor.axis]
        whole = np.full(np.ptp(levels) + 1, np.nan)
        whole[levels - levels[0]] = estimates
        found[factor] = whittaker.graduate(whole)
    return found


@dataclass(frozen=True)
class Variant:
    name: str
    effective: dict[Factor, float]  # parameters
    log_likelihood: float

    @property
    def parameters(self) -> float:
        return sum(self.effective.values())


def variants(full: Estimate, used: Mask, freedom: float | None) -> list[Variant]:
    """The full model, and then without the cohort and without the age effect; each smoothed, on the same variances."""
    found, cells = [], full.cells
    for name, terms in (("apc", TERMS), ("ap", TERMS[:2]), ("pc", TERMS[1:])):
        values = full.values if terms is TERMS else estimate(cells, used, freedom, terms, full.variances).values
        smooth = smoothed(standardised(identified(values, cells), cells), cells)
        at_levels = {f: each.values[cells.levels[f.axis] - cells.levels[f.axis][0]] for f, each in smooth.items()}
        effective = {factor: each.parameters for factor, each in smooth.items()}
        found.append(Variant(name, effective, log_likelihood(full.residuals(terms, at_levels), freedom)))
    return found


def _shares(cells: Cells) -> Floats:
    counts = cells.total("cohort", np.ones_like(cells.deaths))
    return np.asarray(counts / counts.max())
