"""Maximum likelihood for any sum of products of age, period and cohort parameters.

    minimise  deviance + the sum over penalised factors of |P factor|^2
    step = (information + damping I)^-1 score

All parameters move at once, by Fisher scoring with Levenberg-Marquardt damping. The damping copes with the directions
that the data do not identify, so a model applies its identifying constraints afterwards.

A factor is a vector of parameters with one value for each age, year or cohort, such as b(x). A term is a product of
factors, such as b(x) k(t), and the predictor is the sum of the terms. `Cells` has the deaths and exposures as flat
arrays, with each cell's position on the three axes as its `index`.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.linalg import lapack

from xlmort.arrays import Floats, Mask
from xlmort.numerics.terms import Cells, Factor, ModelTerm, Values, factors_of, predictor, product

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
    """The conditions on a fit: factors that are held fixed, linear restrictions, bounds at 0, and penalties."""

    held: Collection[Factor] = ()  # these keep their starting values
    restrictions: Sequence[Restriction] = ()
    nonnegative: Collection[Factor] = ()
    # Each penalised factor's matrix P. Its penalty is the sum of the squares of `P @ factor`.
    penalties: Mapping[Factor, Floats] = field(default_factory=dict)

    def reached(self, values: Values) -> "Limits":
        """Return these limits with a further restriction for each value that rests on its bound of 0."""
        resting = [
            Restriction(factor, row)
            for factor in self.nonnegative
            for row in np.eye(len(values[factor]))[values[factor] <= 0]
        ]
        return replace(self, restrictions=[*self.restrictions, *resting])


UNLIMITED = Limits()


@dataclass(frozen=True, eq=False)
class Solution:
    """The parameter values at which a search stopped, and whether they are the maximum."""

    values: Values
    converged: bool


class _Problem:
    """The free parameters laid end to end, and the derivatives with respect to them."""

    def __init__(self, terms: Sequence[ModelTerm], cells: Cells, limits: Limits) -> None:
        self.terms, self.cells, self.nonnegative = terms, cells, limits.nonnegative
        self.slices: dict[Factor, slice] = {}
        self.size = 0
        for factor in factors_of(terms):
            if factor not in limits.held:
                self.slices[factor] = slice(self.size, self.size + len(cells.levels[factor.axis]))
                self.size = self.slices[factor].stop
        # By (restriction, free parameter).
        self.restricted = np.zeros((len(limits.restrictions), self.size))
        for row, restriction in zip(self.restricted, limits.restrictions, strict=True):
            row[self.slices[restriction.factor]] = restriction.weights
        self.penalties = limits.penalties
        self.penalty_information = {factor: matrix.T @ matrix for factor, matrix in limits.penalties.items()}

    def rise_in_penalty(self, before: Values, after: Values) -> float:
        """Return the penalty at `after` less that at `before`, as (a - b)(a + b) so that no digits are lost."""
        return sum(
            float((matrix @ (after[factor] - before[factor])) @ (matrix @ (after[factor] + before[factor])))
            for factor, matrix in self.penalties.items()
        )

    def moved(self, values: Values, step: Floats) -> Values:
        """Return the values after a step, with any factor that must not be negative cut off at 0."""
        moved = values | {factor: values[factor] + step[part] for factor, part in self.slices.items()}
        return moved | {factor: np.maximum(moved[factor], 0) for factor in self.nonnegative}

    def on_bounds(self, values: Values) -> Mask:
        """Return which of the free parameters rest on their bound of 0."""
        resting = np.zeros(self.size, dtype=bool)
        for factor in self.nonnegative:
            resting[self.slices[factor]] = values[factor] <= 0
        return resting

    def derivatives(self, values: Values, residuals: Floats, weights: Floats) -> tuple[Floats, Floats, Floats]:
        """Return the score, the upper triangle of the information, and the scale that gives it a unit diagonal.

        The score and the information are in scaled units. `residuals` and `weights` have a value for each cell.
        """
        cells = self.cells
        # The derivative of each cell's predictor with respect to a factor is the product of its term's other factors.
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
            information[self.slices[factor], self.slices[factor]] += self.penalty_information[factor]
        diagonal = information.diagonal()
        # A parameter with no information is left unscaled.
        scale = 1 / np.sqrt(np.where(diagonal > 1e-200, diagonal, 1))
        information *= scale
        information *= scale[:, None]
        return self._within_restrictions(score * scale, scale), information, scale

    def _within_restrictions(self, score: Floats, scale: Floats) -> Floats:
        """Return the score without its part against the restrictions.

        That part never falls to 0, and its rounding would hide that the fit has converged.
        """
        restricted = self.restricted * scale
        against_restrictions: Floats = restricted.T @ np.linalg.solve(restricted @ restricted.T, restricted @ score)
        return score - against_restrictions

    def step(self, score: Floats, information: Floats, scale: Floats, damping: float, resting: Mask) -> Floats | None:
        """Return the damped scoring step, in scaled units, that keeps the restrictions and crosses no bound.

        Return None if the damped information is not positive definite.
        """
        # Hold still each parameter at 0 that the score would push below 0, and then any that the step itself would.
        pinned = resting & (score <= 0)
        while True:
            step = self._pinned_step(score, information, scale, damping, pinned)
            if step is None or not (leaving := resting & ~pinned & (step < 0)).any():
                return step
            pinned |= leaving

    def _pinned_step(
        self, score: Floats, information: Floats, scale: Floats, damping: float, pinned: Mask
    ) -> Floats | None:
        """Return the damped scoring step in which the `pinned` parameters stay still, or None if there is none."""
        damped = information.copy()
        if pinned.any():
            damped[pinned] = damped[:, pinned] = 0
            score = np.where(pinned, 0, score)
        # Add the damping to the diagonal.
        damped.flat[:: self.size + 1] += damping
        # LAPACK takes the transpose without a copy, and its lower triangle is our upper one.
        cholesky, failed = lapack.dpotrf(damped.T, lower=True, clean=False, overwrite_a=True)
        if failed:
            return None
        restricted = self.restricted * scale
        solved, _ = lapack.dpotrs(cholesky, np.column_stack([score, restricted.T]), lower=True)
        # Column 0 is the unrestricted step. The other columns, one for each restriction, correct it to keep them.
        step: Floats = solved[:, 0]
        if len(restricted):
            step = step - solved[:, 1:] @ np.linalg.solve(restricted @ solved[:, 1:], restricted @ step)
        return step


def maximise(
    terms: Sequence[ModelTerm], cells: Cells, start: Values, limits: Limits = UNLIMITED, most_steps: int = MOST_STEPS
) -> Solution:
    """Return the maximum likelihood values, reached from `start`, which must be within the limits."""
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
                promised_fall = float(score @ step)
                # Damping alone shrinks the promise, so a damped step must clear a higher bar.
                if promised_fall < tolerance * (1 if damping < 1e-5 else 1e-3) and damping <= 10:
                    # So small a fall may be rounding of either sign, which must not decide on the last step.
                    return Solution(trial if fall > -tolerance else values, True)
                if fall > 0:
                    break
            damping *= 10
            if damping > _MOST_DAMPING:
                return Solution(values, False)
        values, predicted = trial, trial_predicted
        # Damp less after a step that did about as well as promised, and more after one that did much worse.
        if fall > promised_fall / 2:
            damping = max(damping / 10, _LEAST_DAMPING)
        elif fall < promised_fall / 10:
            damping *= 3
    return Solution(values, False)


def _fall_in_deviance(cells: Cells, expected: Floats, change: Floats) -> float:
    """Return the fall in deviance when each cell's predictor moves by `change`.

    It is summed cell by cell, since the difference of two deviances loses the digits that matter near convergence.
    """
    with np.errstate(all="ignore"):
        return 2 * float(np.sum(cells.deaths * change - cells.link.cumulant_change(expected, cells.at_risk, change)))


def identified(terms: Sequence[ModelTerm], cells: Cells, values: Values, limits: Limits) -> int:
    """Return how many parameters the cells determine: the rank of the design at `values`, within the restrictions."""
    problem = _Problem(terms, cells, limits)
    ones = np.ones_like(cells.deaths)
    _, information, scale = problem.derivatives(values, ones, ones)
    for row in problem.restricted * scale:
        information += np.outer(row, row) / (row @ row)
    # A Cholesky factorisation with pivoting, which gives the rank.
    _, _, rank, _ = lapack.dpstrf(information.T, tol=1e-11, lower=True, overwrite_a=True)
    return int(rank) - len(limits.restrictions)


def error_directions(terms: Sequence[ModelTerm], cells: Cells, values: Values, limits: Limits) -> Values:
    """Return each free factor's rows of a matrix D, where D D' is a generalised inverse of the information.

    D times a vector of standard normals is thus a draw of the errors of the estimates.
    """
    problem = _Problem(terms, cells, limits)
    variance = cells.link.variance(cells.expected(predictor(terms, values, cells.index)), cells.at_risk)
    _, upper, scale = problem.derivatives(values, variance, variance)
    normals = np.linalg.qr((problem.restricted * scale).T)[0]
    # `normals` is an orthonormal basis of the directions that the restrictions forbid. The projector removes them.
    projector = np.eye(problem.size) - normals @ normals.T
    information = np.triu(upper) + np.triu(upper, 1).T
    eigenvalues, vectors = np.linalg.eigh(projector @ information @ projector)
    # `eigh` lists the eigenvalues in rising order, so the identified directions come last.
    kept = slice(-identified(terms, cells, values, limits), None)
    # The symmetric root, since the eigenvectors' signs differ between processors, and seeded draws would follow them.
    root_eigenvalues = np.sqrt(np.maximum(eigenvalues[kept], 1e-16))
    directions = scale[:, None] * vectors[:, kept] / root_eigenvalues @ vectors[:, kept].T
    return {factor: directions[part] for factor, part in problem.slices.items()}


@dataclass(frozen=True, eq=False)
class Posterior:
    """The covariance of a penalised fit's values, when its penalties are read as normal priors."""

    covariance: Floats
    slices: Mapping[Factor, slice]  # each free factor's rows and columns
    parameters: float  # the effective number

    def between(self, first: Factor, second: Factor) -> Floats:
        """Return the covariances of two factors, by (level of the first, level of the second)."""
        return self.covariance[self.slices[first], self.slices[second]]


def posterior(terms: Sequence[ModelTerm], cells: Cells, values: Values, limits: Limits) -> Posterior:
    """Return the posterior covariance of the fitted values, and the effective number of parameters.

    The data, the penalties and the restrictions together must determine every value.
    """
    problem = _Problem(terms, cells, limits)
    variance = cells.link.variance(cells.expected(predictor(terms, values, cells.index)), cells.at_risk)
    _, upper, scale = problem.derivatives(values, variance, variance)
    normals = np.linalg.qr((problem.restricted * scale).T)[0]
    # `normals` spans the directions that the restrictions forbid. Information is added there so that the matrix can be
    # inverted, and the covariance is then conditioned on the restrictions, which takes that addition out.
    upper += normals @ normals.T
    cholesky = lapack.dpotrf(upper.T, lower=True, overwrite_a=True)[0]
    lower_inverse = lapack.dpotri(cholesky, lower=True, overwrite_c=True)[0]
    covariance = lower_inverse + lower_inverse.T
    np.fill_diagonal(covariance, lower_inverse.diagonal())
    with_restrictions = covariance @ normals
    covariance -= with_restrictions @ np.linalg.solve(normals.T @ with_restrictions, with_restrictions.T)
    covariance *= scale
    covariance *= scale[:, None]
    lost_to_penalties = sum(
        np.sum(covariance[problem.slices[factor], problem.slices[factor]] * penalty)
        for factor, penalty in problem.penalty_information.items()
    )
    return Posterior(covariance, problem.slices, float(problem.size - len(limits.restrictions) - lost_to_penalties))
