"""One stage: a polynomial in age for each year or cohort, and the principal components of their coefficients.

    log m(row, x) = profile(x) + the sum over components of loading(x) score(row)

A row is a year or a cohort. The method is that of Hatzopoulos and Haberman (2011).
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np

from xlmort.arrays import Floats, Ints, Mask
from xlmort.messages import InputError, counted
from xlmort.models.options import Resampling
from xlmort.numerics import polynomials
from xlmort.numerics.components import bounded, principal
from xlmort.numerics.polynomials import Graduation
from xlmort.progress import counting

MOST_TERMS = 30  # by BIC
SPARSITIES = (0.01, 0.005, 0.02, 0.05, 0.0)  # among which auto chooses, the first of equals
MOST_COMPONENTS = 7  # unless they are given
_BATCH = 100
_ROUNDING = 1e-10


@dataclass(frozen=True)
class Choices:
    """The user's options for one stage. `terms` counts its polynomials, and `count` its components."""

    prefix: Literal["", "cohort_"]  # of the options' names
    terms: int | None
    count: int | Literal["auto"] | None
    sparsity: float | Literal["auto"]
    level: float  # of confidence, for auto
    resampling: Resampling
    bound: float | None = None  # which takes the place of sparsity


@dataclass(frozen=True, eq=False)
class Stage:
    """A graduation of each year or cohort, reduced to `count` principal components."""

    labels: Ints  # the years or cohorts, one for each row
    graduation: Graduation
    real: Mask  # by (row, age): the cells that hold data
    leading: Mask  # the rows that set the components; the others only get scores
    count: int
    sparsity: float
    bound: float | None = None

    @property
    def mean(self) -> Floats:
        """Return the mean of the leading rows' coefficients, by term."""
        return np.asarray(self.graduation.coefficients[self.leading].mean(axis=0))

    @cached_property
    def _components(self) -> tuple[Floats, Floats]:
        (variances,), (vectors,) = self._principal(self.graduation.coefficients[None], 1e-10)
        # Term 0 is the constant polynomial, so its coefficient has the sign of the component's mean loading.
        return variances, vectors * np.where(vectors[0] < 0, -1, 1)

    def _principal(self, coefficients: Floats, tolerance: float) -> tuple[Floats, Floats]:
        """Return the eigenvalues and eigenvectors of the components. With a bound, all the eigenvalues are given."""
        if self.bound is None:
            return principal(self._covariance(coefficients), self.count, self.sparsity, tolerance)
        eigenvalues, vectors = bounded(self._covariance(coefficients), self.bound)
        return eigenvalues, vectors[..., : self.count]

    @property
    def eigenvalues(self) -> Floats:
        """Return the components' variances.

        For sparse components, each is what it adds to those before it. With a bound, they are the eigenvalues of the
        dual problem.
        """
        return self._components[0][: self.count]

    @property
    def vectors(self) -> Floats:
        """Return the eigenvectors by (term, component), with signs such that no mean loading is below 0."""
        return self._components[1]

    @property
    def total_variance(self) -> float:
        return float(self.covariance.trace() if self.bound is None else self._components[0].sum())

    @property
    def covariance(self) -> Floats:
        return np.asarray(self._covariance(self.graduation.coefficients[None])[0])

    @property
    def profile(self) -> Floats:
        """Return the mean log rate at each age."""
        return self.graduation.basis @ self.mean

    @property
    def loadings(self) -> Floats:
        """Return the loadings by (age, component)."""
        return self.graduation.basis @ self.vectors

    @cached_property
    def scores(self) -> Floats:
        """Return the scores by (row, component), by least squares, as sparse components are not orthogonal."""
        return np.asarray((self.graduation.coefficients - self.mean) @ np.linalg.pinv(self.vectors).T)

    @property
    def fitted(self) -> Floats:
        """Return the fitted log rates by (row, age)."""
        return np.asarray(self.profile + self.scores @ self.loadings.T)

    @cached_property
    def dispersions(self) -> Floats:
        """Return each row's deviance over its degrees of freedom, and at least 1."""
        freedom = self.real.sum(axis=1) * (1 - self.graduation.terms / self.real.shape[1])
        return np.asarray(np.maximum((self.graduation.deviances * self.real).sum(axis=1) / np.maximum(freedom, 1), 1))

    @cached_property
    def _roots(self) -> Floats:
        """Return the symmetric square root of each row's covariance of coefficients, by (row, term, term)."""
        eigenvalues, vectors = np.linalg.eigh(self.graduation.covariances(self.real) * self.dispersions[:, None, None])
        return np.asarray(vectors * np.sqrt(np.maximum(eigenvalues, 0))[:, None] @ vectors.swapaxes(1, 2))

    def drawn(self, random: np.random.Generator, count: int) -> Floats:
        """Return coefficients drawn from their normal distribution, by (sample, row, term)."""
        normals = random.standard_normal((*self.graduation.coefficients.shape, count))
        return np.asarray(self.graduation.coefficients + np.moveaxis(self._roots @ normals, 2, 0))

    def bootstrap(self, resampling: Resampling) -> "Samples":
        """Return the components of many samples of the coefficients, with signs that match this stage's."""
        random, batches = np.random.default_rng(resampling.seed), []
        for start in counting("bootstrap batch", range(0, resampling.refits, _BATCH)):
            coefficients = self.drawn(random, min(_BATCH, resampling.refits - start))
            _, vectors = self._principal(coefficients, 1e-6)
            vectors = vectors * np.where((vectors * self.vectors).sum(axis=1, keepdims=True) < 0, -1, 1)
            mean = coefficients[:, self.leading].mean(axis=1, keepdims=True)
            scores = (coefficients - mean) @ np.linalg.pinv(vectors).swapaxes(1, 2)
            batches.append((mean[:, 0] @ self.graduation.basis.T, self.graduation.basis @ vectors, scores))
        return Samples(*map(np.concatenate, zip(*batches, strict=True)))

    def count_by_bic(self) -> int:
        """Return the number of components with the lowest BIC.

        Fewer components move the rates away from the graduated curves. The rise in deviance is taken to second order.
        """
        graduation, (rows, terms) = self.graduation, self.graduation.coefficients.shape
        centred, costs = graduation.coefficients - self.mean, []
        for count in range(1, self.count + 1):
            kept = self.vectors[:, :count]
            omitted = (centred - centred @ kept @ np.linalg.pinv(kept.T @ kept) @ kept.T) @ graduation.basis.T
            parameters = count * (terms + rows - 1 - count)
            costs.append((graduation.expected * omitted**2)[self.real].sum() + parameters * np.log(self.real.sum()))
        return int(np.argmin(costs)) + 1

    def _covariance(self, coefficients: Floats) -> Floats:
        """Return the leading rows' covariance by (sample, term, term), from coefficients by (sample, row, term)."""
        centred = coefficients[:, self.leading] - coefficients[:, self.leading].mean(axis=1, keepdims=True)
        return np.asarray(centred.swapaxes(1, 2) @ centred / (self.leading.sum() - 1))


@dataclass(frozen=True, eq=False)
class Samples:
    """Bootstrap samples of a stage. The first axis of each array is the sample."""

    profiles: Floats
    loadings: Floats
    scores: Floats

    @property
    def confidence(self) -> Floats:
        """Return the share of samples in which each component's mean loading has its commoner sign."""
        positive = (self.loadings.mean(axis=1) > 0).mean(axis=0)
        return np.asarray(np.maximum(positive, 1 - positive))

    def significant(self, level: float) -> int:
        """Return how many components, counting from the first, reach that level of confidence."""
        return int(np.logical_and.accumulate(self.confidence >= level).sum())


def make_stage(labels: Ints, deaths: Floats, exposures: Floats, real: Mask, leading: Mask, choices: Choices) -> Stage:
    """Fit a stage to deaths and exposures by (row, age), choosing whatever `choices` leaves open."""
    graduation = _graduate(deaths, exposures, real, choices)
    rows = int(leading.sum())
    _refuse_too_many_components(choices, graduation.terms, rows)
    count = choices.count if isinstance(choices.count, int) else min(MOST_COMPONENTS, graduation.terms, rows // 2)
    sparsities = SPARSITIES if choices.sparsity == "auto" else [choices.sparsity]
    stages = [Stage(labels, graduation, real, leading, count, sparsity) for sparsity in sparsities]
    if choices.bound is not None:
        stages = [_within_rank(replace(stages[0], bound=choices.bound), choices)]
    if "auto" in (choices.sparsity, choices.count):
        counts = [
            candidate.bootstrap(choices.resampling).significant(choices.level)
            for candidate in counting("sparsity", stages)
        ]
        stage = stages[int(np.argmax(counts))]
        if choices.count == "auto":
            # The other components fix the last of all, so it is always sure.
            return replace(stage, count=max(min(max(counts), graduation.terms - 1), 1))
    else:
        (stage,) = stages
    return replace(stage, count=stage.count_by_bic()) if choices.count is None else stage


def _refuse_too_many_components(choices: Choices, terms: int, rows: int) -> None:
    if not isinstance(choices.count, int):
        return
    asked = f"{choices.prefix}components={choices.count}"
    if choices.count > terms:
        raise InputError(f"{asked} needs as many {choices.prefix}terms, and there are {terms}.")
    if choices.count >= rows:
        noun = "cohort" if choices.prefix else "year"
        raise InputError(f"{asked} needs {counted(choices.count + 1, noun)} with weight, and has {rows}.")


def _within_rank(stage: Stage, choices: Choices) -> Stage:
    """Return the stage without the components whose eigenvalues are lost in rounding."""
    rank = int((stage.eigenvalues > _ROUNDING * stage.eigenvalues[0]).sum())
    if isinstance(choices.count, int) and rank < choices.count:
        raise InputError(
            f"sparsity_bound={stage.bound:g} gives {counted(rank, 'component')}, and not components={choices.count}. "
            f"Ask for fewer, or raise the bound towards the largest covariance, {stage.covariance.max():.3g}."
        )
    return stage if rank == stage.count else replace(stage, count=rank)


def _graduate(deaths: Floats, exposures: Floats, real: Mask, choices: Choices) -> Graduation:
    """Return the polynomials fitted to each row. Unless their number of terms is given, BIC chooses it."""
    ages, name = deaths.shape[1], f"{choices.prefix}terms"
    if choices.terms is None:
        least = choices.count if isinstance(choices.count, int) else 1
        graduation = polynomials.by_bic(deaths, exposures, real, min(MOST_TERMS, ages // 2))
        if graduation.terms >= least or least >= ages:
            return graduation
        choices = replace(choices, terms=least)
    assert choices.terms is not None
    if choices.terms >= ages:
        raise InputError(f"{name}={choices.terms} needs {choices.terms + 1} ages with enough deaths, and has {ages}.")
    graduation = polynomials.graduate(deaths, exposures, choices.terms)
    if not graduation.converged:
        raise InputError(f"With {name}={choices.terms}, some polynomials have too few deaths to settle. Use fewer.")
    return graduation
