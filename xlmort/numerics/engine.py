"""Maximum likelihood for any sum of products of age, period and cohort parameters.

All parameters move at once, by Fisher scoring with Levenberg-Marquardt damping. The damping copes with the
directions that the data do not identify, so a model applies its identifying constraints afterwards. A factor may carry
a quadratic penalty, which is added to the deviance.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.linalg import lapack

from xlmort.arrays import Floats, Mask
from xlmort.numerics.terms import Cells, Factor, Term, Values, factors_of, predictor, product

MOST_STEPS = 400
# Rounding along the directions that are not identified is divided by the damping, so that cannot fall much lower.
_LEAST_DAMPING, _MOST_DAMPING = 1e-9, 1e10
TOLERANCE = 1e-11  # on the fall in deviance that one more step promises, for each cell


@dataclass(frozen=True, eq=False)
class Restriction:
    """Holds `weights @ factor` at zero throughout. Unlike an identifying constraint, it changes the fit."""

    factor: Factor
    weights: Floats


@dataclass(frozen=True, eq=False)
class Limits:
    held: Collection[Factor] = ()  # these keep their starting values
    restrictions: Sequence[Restriction] = ()
    nonnegative: Collection[Factor] = ()
    penalties: Mapping[Factor, Floats] = field(default_factory=dict)  # the sum of the squares of `matrix @ factor`

    def reached(self, values: Values) -> "Limits":
        """The limits with a restriction for each value that rests on its bound."""
        resting = [
            Restriction(factor, row)
            for factor in self.nonnegative
            for row in np.eye(len(values[factor]))[values[factor] <= 0]
        ]
        return replace(self, restrictions=[*self.restrictions, *resting])


UNLIMITED = Limits()


@dataclass(frozen=True, eq=False)
class Solution:
    values: Values
    converged: bool


class _Problem:
    """The free parameters laid end to end, and the derivatives with respect to them."""

    def __init__(self, terms: Sequence[Term], cells: Cells, limits: Limits) -> None:
        self.terms, self.cells, self.nonnegative = terms, cells, limits.nonnegative
        self.slices: dict[Factor, slice] = {}
        self.size = 0
        for factor in factors_of(terms):
            if factor not in limits.held:
                self.slices[factor] = slice(self.size, self.size + len(cells.levels[factor.axis]))
                self.size = self.slices[factor].stop
        self.restricted = np.zeros((len(limits.restrictions), self.size))
        for row, restriction in zip(self.restricted, limits.restrictions, strict=True):
            row[self.slices[restriction.factor]] = restriction.weights
        self.penalties = limits.penalties
        self.stiffness = {factor: matrix.T @ matrix for factor, matrix in limits.penalties.items()}

    def rise_in_penalty(self, before: Values, after: Values) -> float:
        return sum(
            float((matrix @ (after[factor] - before[factor])) @ (matrix @ (after[factor] + before[factor])))
            for factor, matrix in self.penalties.items()
        )

    def moved(self, values: Values, step: Floats) -> Values:
        moved = values | {factor: values[factor] + step[part] for factor, part in self.slices.items()}
        return moved | {factor: np.maximum(moved[factor], 0) for factor in self.nonnegative}

    def on_bounds(self, values: Values) -> Mask:
        resting = np.zeros(self.size, dtype=bool)
        for factor in self.nonnegative:
            resting[self.slices[factor]] = values[factor] <= 0
        return resting

    def derivatives(self, values: Values, residuals: Floats, weights: Floats) -> tuple[Floats, Floats, Floats]:
        """The score and the upper triangle of the information, scaled to a unit diagonal; and the scale."""
        cells = self.cells
        slopes = [
            (factor, product([other for other in term if other != factor], values, cells.index))
            for term in self.terms
            for factor in term
            if factor in self.slices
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
        for factor, matrix in self.penalties.items():
            score[self.slices[factor]] -= matrix.T @ (matrix @ values[factor])
            information[self.slices[factor], self.slices[factor]] += self.stiffness[factor]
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

    def step(self, score: Floats, information: Floats, scale: Floats, damping: float, resting: Mask) -> Floats | None:
        """The damped scoring step that keeps the restrictions and leaves no bound, in scaled units."""
        pinned = resting & (score <= 0)
        while True:
            step = self._pinned_step(score, information, scale, damping, pinned)
            if step is None or not (leaving := resting & ~pinned & (step < 0)).any():
                return step
            pinned |= leaving

    def _pinned_step(
        self, score: Floats, information: Floats, scale: Floats, damping: float, pinned: Mask
    ) -> Floats | None:
        damped = information.copy()
        if pinned.any():
            damped[pinned] = damped[:, pinned] = 0
            score = np.where(pinned, 0, score)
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


def maximise(
    terms: Sequence[Term], cells: Cells, start: Values, limits: Limits = UNLIMITED, most_steps: int = MOST_STEPS
) -> Solution:
    """The maximum likelihood values, reached from `start`, which must be within the limits."""
    problem = _Problem(terms, cells, limits)
    values, predicted = start, predictor(terms, start, cells.index)
    tolerance = TOLERANCE * len(cells.deaths)
    damping = 1e-6
    for _ in range(most_steps):
        expected = cells.expected(predicted)
        variance = cells.link.variance(expected, cells.at_risk)
        score, information, scale = problem.derivatives(values, cells.deaths - expected, variance)
        while True:
            step = problem.step(score, information, scale, damping, problem.on_bounds(values))
            if step is not None:
                trial = problem.moved(values, step * scale)
                trial_predicted = predictor(terms, trial, cells.index)
                fall = _fall_in_deviance(cells, expected, trial_predicted - predicted)
                fall -= problem.rise_in_penalty(values, trial)
                promised = float(score @ step)
                # Damping alone shrinks the promise, so a damped step must clear a higher bar.
                if promised < tolerance * (1 if damping < 1e-5 else 1e-3) and damping <= 10:
                    # So small a fall may be rounding of either sign, which must not decide on the last step.
                    return Solution(trial if fall > -tolerance else values, True)
                if fall > 0:
                    break
            damping *= 10
            if damping > _MOST_DAMPING:
                return Solution(values, False)
        values, predicted = trial, trial_predicted
        if fall > promised / 2:
            damping = max(damping / 10, _LEAST_DAMPING)
        elif fall < promised / 10:
            damping *= 3
    return Solution(values, False)


def _fall_in_deviance(cells: Cells, expected: Floats, change: Floats) -> float:
    """Summed cell by cell, since the difference of two deviances loses the digits that matter near the end."""
    with np.errstate(all="ignore"):
        return 2 * float(np.sum(cells.deaths * change - cells.link.cumulant_change(expected, cells.at_risk, change)))


def identified(terms: Sequence[Term], cells: Cells, values: Values, limits: Limits) -> int:
    """How many parameters the cells determine: the rank of the design at `values`, within the restrictions."""
    problem = _Problem(terms, cells, limits)
    ones = np.ones_like(cells.deaths)
    _, information, scale = problem.derivatives(values, ones, ones)
    for row in problem.restricted * scale:
        information += np.outer(row, row) / (row @ row)
    _, _, rank, _ = lapack.dpstrf(information.T, tol=1e-11, lower=True, overwrite_a=True)
    return int(rank) - len(limits.restrictions)


def error_directions(terms: Sequence[Term], cells: Cells, values: Values, limits: Limits) -> Values:
    """Each free factor's rows of a matrix D, where D D' is a generalised inverse of the information."""
    problem = _Problem(terms, cells, limits)
    variance = cells.link.variance(cells.expected(predictor(terms, values, cells.index)), cells.at_risk)
    _, upper, scale = problem.derivatives(values, variance, variance)
    normals = np.linalg.qr((problem.restricted * scale).T)[0]
    within = np.eye(problem.size) - normals @ normals.T
    sizes, vectors = np.linalg.eigh(within @ (np.triu(upper) + np.triu(upper, 1).T) @ within)
    kept = slice(-identified(terms, cells, values, limits), None)
    # The symmetric root, since the eigenvectors' signs differ between processors, and seeded draws would follow them.
    directions = scale[:, None] * vectors[:, kept] / np.sqrt(np.maximum(sizes[kept], 1e-16)) @ vectors[:, kept].T
    return {factor: directions[part] for factor, part in problem.slices.items()}


@dataclass(frozen=True, eq=False)
class Posterior:
    """The doubt about a penalised fit's values, when its penalties are read as normal priors."""

    covariance: Floats
    slices: Mapping[Factor, slice]  # each free factor's rows and columns
    parameters: float  # the effective number

    def between(self, first: Factor, second: Factor) -> Floats:
        return self.covariance[self.slices[first], self.slices[second]]


def posterior(terms: Sequence[Term], cells: Cells, values: Values, limits: Limits) -> Posterior:
    """The penalties and the restrictions together must determine every value."""
    problem = _Problem(terms, cells, limits)
    variance = cells.link.variance(cells.expected(predictor(terms, values, cells.index)), cells.at_risk)
    _, upper, scale = problem.derivatives(values, variance, variance)
    normals = np.linalg.qr((problem.restricted * scale).T)[0]
    upper += normals @ normals.T
    half = lapack.dpotri(lapack.dpotrf(upper.T, lower=True, overwrite_a=True)[0], lower=True, overwrite_c=True)[0]
    covariance = half + half.T
    np.fill_diagonal(covariance, half.diagonal())
    pulled = covariance @ normals
    covariance -= pulled @ np.linalg.solve(normals.T @ pulled, pulled.T)
    covariance *= scale
    covariance *= scale[:, None]
    taken = sum(
        np.sum(covariance[problem.slices[f], problem.slices[f]] * each) for f, each in problem.stiffness.items()
    )
    return Posterior(covariance, problem.slices, float(problem.size - len(limits.restrictions) - taken))
