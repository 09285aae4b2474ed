"""Poisson maximum likelihood for any sum of products of age, period and cohort parameters.

log m = the sum over terms of the product of each term's factors. All parameters move at once, by Fisher
scoring with Levenberg-Marquardt damping. The damping copes with the directions that the data do not
identify, so a model applies its identifying constraints afterwards.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.linalg import lapack

from xlmort.arrays import Floats, Ints

Axis = Literal["age", "period", "cohort"]

MOST_STEPS = 400
_LEAST_DAMPING, _MOST_DAMPING = 1e-12, 1e10
_TOLERANCE = 1e-11  # on the fall in deviance that one more step promises, for each cell


@dataclass(frozen=True)
class Factor:
    """A vector with one value for each level of its axis."""

    name: str
    axis: Axis
    meaning: str = ""
    free: bool = True  # otherwise it keeps its starting values


Term = tuple[Factor, ...]
Values = dict[Factor, Floats]


@dataclass(frozen=True, eq=False)
class Cells:
    """The cells that have weight, as flat arrays."""

    deaths: Floats
    exposures: Floats
    levels: Mapping[Axis, Ints]  # the ages, years and birth years that occur, in order
    index: Mapping[Axis, Ints]  # each cell's position in `levels`

    def total(self, axis: Axis, values: Floats) -> Floats:
        return np.asarray(np.bincount(self.index[axis], values, len(self.levels[axis])), dtype=np.float64)


@dataclass(frozen=True, eq=False)
class Restriction:
    """Holds `weights @ factor` at zero throughout. Unlike an identifying constraint, it changes the fit."""

    factor: Factor
    weights: Floats


@dataclass(frozen=True, eq=False)
class Solution:
    values: Values
    converged: bool


def factors_of(terms: Sequence[Term]) -> list[Factor]:
    return [factor for term in terms for factor in term]


def predictor(terms: Sequence[Term], values: Values, index: Mapping[Axis, Ints]) -> Floats:
    """log m at the positions in `index`, whose arrays may have any shapes that broadcast."""
    total: Floats = np.zeros(())
    for term in terms:
        total = total + _product(term, values, index)
    return total


def _product(factors: Sequence[Factor], values: Values, index: Mapping[Axis, Ints]) -> Floats:
    product: Floats = np.ones(())
    for factor in factors:
        product = product * values[factor][index[factor.axis]]
    return product


class _Problem:
    """The free parameters laid end to end, and the derivatives with respect to them."""

    def __init__(self, terms: Sequence[Term], cells: Cells, restrictions: Sequence[Restriction]) -> None:
        self.terms, self.cells = terms, cells
        self.slices: dict[Factor, slice] = {}
        self.size = 0
        for factor in factors_of(terms):
            if factor.free:
                self.slices[factor] = slice(self.size, self.size + len(cells.levels[factor.axis]))
                self.size = self.slices[factor].stop
        self.restricted = np.zeros((len(restrictions), self.size))
        for row, restriction in zip(self.restricted, restrictions, strict=True):
            row[self.slices[restriction.factor]] = restriction.weights

    def moved(self, values: Values, step: Floats) -> Values:
        return values | {factor: values[factor] + step[part] for factor, part in self.slices.items()}

    def derivatives(self, values: Values, residuals: Floats, weights: Floats) -> tuple[Floats, Floats, Floats]:
        """The score and the upper triangle of the information, scaled to a unit diagonal; and the scale."""
        cells = self.cells
        slopes = [
            (factor, _product([other for other in term if other != factor], values, cells.index))
            for term in self.terms
            for factor in term
            if factor.free
        ]
        score = np.concatenate([cells.total(factor.axis, residuals * slope) for factor, slope in slopes])
        information = np.zeros((self.size, self.size))
        for n, (first, slope) in enumerate(slopes):
            weighted = weights * slope
            for second, other_slope in slopes[n:]:
                block = information[self.slices[first], self.slices[second]]
                if first.axis == second.axis:
                    np.fill_diagonal(block, cells.total(first.axis, weighted * other_slope))
                else:  # any two of age, period and cohort name a single cell
                    block[cells.index[first.axis], cells.index[second.axis]] = weighted * other_slope
        diagonal = information.diagonal()
        scale = 1 / np.sqrt(np.where(diagonal > 1e-200, diagonal, 1))
        information *= scale
        information *= scale[:, None]
        return self._within_restrictions(score * scale, scale), information, scale

    def _within_restrictions(self, score: Floats, scale: Floats) -> Floats:
        """Drop the pull against the restrictions, which never fades and whose rounding would hide the end."""
        restricted = self.restricted * scale
        pull: Floats = restricted.T @ np.linalg.solve(restricted @ restricted.T, restricted @ score)
        return score - pull

    def step(self, score: Floats, information: Floats, scale: Floats, damping: float) -> Floats | None:
        """The damped scoring step that keeps the restrictions, in scaled units."""
        damped = information.copy()
        damped.flat[:: self.size + 1] += damping
        # LAPACK takes the transpose without a copy, and its lower triangle is our upper one.
        factor, failed = lapack.dpotrf(damped.T, lower=True, clean=False, overwrite_a=True)
        if failed:
            return None
        restricted = self.restricted * scale
        solved, _ = lapack.dpotrs(factor, np.column_stack([score, restricted.T]), lower=True)
        step: Floats = solved[:, 0]
        if len(restricted):
            step = step - solved[:, 1:] @ np.linalg.solve(restricted @ solved[:, 1:], restricted @ step)
        return step


def maximise(terms: Sequence[Term], cells: Cells, start: Values, restrictions: Sequence[Restriction] = ()) -> Solution:
    """The maximum likelihood values, reached from `start`, which must meet the restrictions."""
    problem = _Problem(terms, cells, restrictions)
    values, log_rates = start, predictor(terms, start, cells.index)
    tolerance = _TOLERANCE * len(cells.deaths)
    damping = 1e-6
    for _ in range(MOST_STEPS):
        expected = cells.exposures * np.exp(log_rates)
        score, information, scale = problem.derivatives(values, cells.deaths - expected, expected)
        while True:
            step = problem.step(score, information, scale, damping)
            if step is not None:
                trial = problem.moved(values, step * scale)
                trial_rates = predictor(terms, trial, cells.index)
                fall = _fall_in_deviance(cells.deaths, expected, trial_rates - log_rates)
                promised = float(score @ step)
                # Damping alone shrinks the promise, so a damped step must clear a higher bar.
                if promised < tolerance * (1 if damping < 1e-5 else 1e-3) and damping <= 10:
                    return Solution(trial if fall > 0 else values, True)
                if fall > 0:
                    break
            damping *= 10
            if damping > _MOST_DAMPING:
                return Solution(values, False)
        values, log_rates = trial, trial_rates
        if fall > promised / 2:
            damping = max(damping / 10, _LEAST_DAMPING)
        elif fall < promised / 10:
            damping *= 3
    return Solution(values, False)


def _fall_in_deviance(deaths: Floats, expected: Floats, change: Floats) -> float:
    """Summed cell by cell, since the difference of two deviances loses the digits that matter near the end."""
    with np.errstate(over="ignore", invalid="ignore"):
        return 2 * float(np.sum(deaths * change - expected * np.expm1(change)))


def identified(terms: Sequence[Term], cells: Cells, values: Values, restrictions: Sequence[Restriction]) -> int:
    """How many parameters the cells determine: the rank of the design at `values`, within the restrictions."""
    problem = _Problem(terms, cells, restrictions)
    ones = np.ones_like(cells.deaths)
    _, information, scale = problem.derivatives(values, ones, ones)
    for row in problem.restricted * scale:
        information += np.outer(row, row) / (row @ row)
    _, _, rank, _ = lapack.dpstrf(information.T, tol=1e-11, lower=True, overwrite_a=True)
    return int(rank) - len(restrictions)
