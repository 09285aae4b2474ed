"""The identifying constraints of a model that is given by its formula.

A formula's parameters can be changed in these ways without changing any rate, so each way needs a constraint:

1. A cohort index can give a polynomial trend to the other terms, if they can take it up. It then has no such trend.
2. A period index can give its mean to a(x). It then sums to 0.
3. A free factor of age can take up a multiple of another factor of age on the same axis. Their indexes are then
   orthogonal. If both factors are free, they are orthogonal too, and the larger term comes first.
4. A free factor of age can be scaled, against its index. It then sums to 1.

For example, in a(x) + k(t) + g(t-x), a constant in g can go to k. So can a straight line in t-x, since that is a line
in t for k less a line in x for a. A square cannot, as it holds the product of t and x. So rule 1 gives two constraints
and rule 2 gives one, which are the three of the age-period-cohort model.

A factor of age is free if it is estimated, like b(x), and known if the formula gives it, like (x - mean x).
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from xlmort.arrays import Floats, Ints
from xlmort.models.formula.parser import FormulaTerm, ModelFormula
from xlmort.numerics.terms import Axis, Cells, Factor, Values

_ROUNDING = 1e-9  # of a surface's size, beneath which nothing of it is left over
_TRENDS = ("linear", "quadratic", "cubic", "quartic")
_AXES: tuple[Axis, ...] = ("period", "cohort")

Trend = tuple[Factor, int]  # a cohort index, and the degree of a polynomial in the year of birth


def age_shapes(terms: Sequence[FormulaTerm], values: Values, age_count: int) -> Floats:
    """Return the terms' factors of age, by (age, term)."""
    columns = [values[term.age_factor] if term.age_factor else np.ones(age_count) for term in terms]
    return np.reshape(columns, (len(terms), age_count)).T


def regress(columns: Floats, targets: Floats) -> Floats:
    """Return the least squares coefficients by (column, target), however much the columns differ in size."""
    sizes = np.maximum(np.linalg.norm(columns, axis=0), 1e-300)
    return np.asarray((np.linalg.lstsq(columns / sizes, targets, rcond=None)[0].T / sizes).T)


class _CohortSurfaces:
    """What polynomial trends in the cohort indexes add to the predictor, on a grid of ages and years."""

    def __init__(
        self, formula: ModelFormula, values: Values, ages: Ints, years: Ints, cohorts: Ints, degree: int
    ) -> None:
        def powers(birth_years: Ints) -> Floats:
            scaled = 2 * (birth_years - cohorts.mean()) / max(np.ptp(cohorts), 1)
            return np.polynomial.legendre.legvander(scaled, degree)

        self.polynomials, triangle = np.linalg.qr(powers(cohorts))  # by (cohort, degree), and orthonormal
        self._on_grid = powers(years - ages[:, None]) @ np.linalg.pinv(triangle)  # by (age, year, degree)
        self._has_age_effect = formula.age_effect is not None
        self._shapes = {index: age_shapes([term], values, len(ages)) for term, index in formula.indexed("cohort")}
        self.period_shapes = age_shapes([term for term, _ in formula.indexed("period")], values, len(ages))

    def of(self, trend: Trend) -> Floats:
        """Return one trend's surface, by (age, year)."""
        index, degree = trend
        return np.asarray(self._shapes[index] * self._on_grid[:, :, degree])

    def left_over(self, surface: Floats) -> Floats:
        """Return the part of a surface that neither the period terms nor a(x) can take up, as a flat array."""
        rest = surface - self.period_shapes @ regress(self.period_shapes, surface)
        return np.ravel(rest - rest.mean(axis=1, keepdims=True) if self._has_age_effect else rest)


@dataclass(frozen=True)
class Constraints:
    formula: ModelFormula
    removed_trends: tuple[Trend, ...]  # which the other terms can take up
    # The other trends, up to the highest degree that is removed. With g1(t-x) + x g2(t-x), a square in g1 can be taken
    # up only with the help of a straight line in g2, which then has to change although it is kept.
    kept_trends: tuple[Trend, ...]

    @property
    def count(self) -> int:
        """Return the number of constraints."""
        count = len(self.removed_trends) + len(self._centred)  # rules 1 and 2
        for axis in _AXES:
            terms = [term for term, _ in self.formula.indexed(axis)]
            free_factors = sum(term.free is not None for term in terms)
            count += free_factors * len(terms)  # each has one against every other term (rule 3), and its scale (rule 4)
        return count

    @property
    def _centred(self) -> list[Factor]:
        """Return the period indexes that sum to 0."""
        return [index for _, index in self.formula.indexed("period")] if self.formula.age_effect else []

    @property
    def text(self) -> str:
        return "; ".join(self._sentences()) or "no constraint is needed"

    def _sentences(self) -> Iterator[str]:
        """Yield each constraint in words."""
        yield from self._sentences_on_sums()
        yield from self._sentences_on_trends()
        yield from self._sentences_on_orthogonality()

    def _sentences_on_sums(self) -> Iterator[str]:
        responses = [term.free for term in self.formula.terms if term.free and term.index]
        centred = [*self._centred, *(index for index, degree in self.removed_trends if degree == 0)]
        for factors, total in ((responses, 1), (centred, 0)):
            if factors:
                yield f"{_names(factors)} {'sum' if factors[1:] else 'sums'} to {total}"

    def _sentences_on_trends(self) -> Iterator[str]:
        for _, index in self.formula.indexed("cohort"):
            degrees = [degree for other, degree in self.removed_trends if other == index and degree]
            if kinds := [_TRENDS[degree - 1] if degree <= len(_TRENDS) else f"degree {degree}" for degree in degrees]:
                yield f"{_names([index])} has no {_joined(kinds, 'or')} trend"

    def _sentences_on_orthogonality(self) -> Iterator[str]:
        for axis in _AXES:
            free = [(term.free, index) for term, index in self.formula.indexed(axis) if term.free]
            known = [index for term, index in self.formula.indexed(axis) if not term.free]
            free_indexes = _names([index for _, index in free])
            if free[1:]:
                yield f"{_names([factor for factor, _ in free])} are orthogonal, as are {free_indexes}, largest first"
            if free and known:
                yield f"{_names(known)} {'are' if known[1:] else 'is'} orthogonal to {free_indexes}"

    def apply(self, values: Values, cells: Cells) -> Values:
        """Return the values that meet the constraints and give the same rates."""
        if self.removed_trends:
            top_degree = max(degree for _, degree in self.removed_trends)
            ages, years, cohorts = (cells.levels[axis] for axis in ("age", "period", "cohort"))
            if len(self.formula.indexed("cohort")) > 1:
                # Rule 3 mixes the cohort indexes, which would undo rule 1, so it goes first. It ignores their
                # polynomial trends, so that rule 1 does not undo it in turn.
                polynomials = _CohortSurfaces(self.formula, values, ages, years, cohorts, top_degree).polynomials
                values = self._untangled(values, "cohort", len(ages), polynomials)
            values = self._without_trends(
                values, _CohortSurfaces(self.formula, values, ages, years, cohorts, top_degree)
            )
        else:
            values = self._untangled(values, "cohort", len(cells.levels["age"]))
        values = self._with_centred_periods(values, len(cells.levels["age"]))
        return self._scaled(self._untangled(values, "period", len(cells.levels["age"])))

    def _without_trends(self, values: Values, surfaces: _CohortSurfaces) -> Values:
        """Apply rule 1: move the removed trends out of the cohort indexes, into the period indexes and a(x)."""
        sizes = {
            (index, degree): surfaces.polynomials[:, degree] @ values[index] for index, degree in self.removed_trends
        }
        removed = np.sum([size * surfaces.of(trend) for trend, size in sizes.items()], axis=0)
        if self.kept_trends:
            left_overs = np.column_stack([surfaces.left_over(surfaces.of(trend)) for trend in self.kept_trends])
            for trend, size in zip(self.kept_trends, regress(left_overs, surfaces.left_over(removed)), strict=True):
                sizes[trend] = -size
                removed = removed - size * surfaces.of(trend)
        values = dict(values)
        for (index, degree), size in sizes.items():
            values[index] = values[index] - size * surfaces.polynomials[:, degree]
        taken_up = regress(surfaces.period_shapes, removed)  # by (period term, year)
        for (_, index), change in zip(self.formula.indexed("period"), taken_up, strict=True):
            values[index] = values[index] + change
        if age_effect := self.formula.age_effect:
            values[age_effect] = values[age_effect] + (removed - surfaces.period_shapes @ taken_up).mean(axis=1)
        return values

    def _with_centred_periods(self, values: Values, age_count: int) -> Values:
        """Apply rule 2: move each period index's mean into a(x), if the formula has an a(x)."""
        values = dict(values)
        if age_effect := self.formula.age_effect:
            for term, index in self.formula.indexed("period"):
                mean = values[index].mean()
                values[index] = values[index] - mean
                values[age_effect] = values[age_effect] + mean * age_shapes([term], values, age_count)[:, 0]
        return values

    def _untangled(self, values: Values, axis: Axis, age_count: int, ignored: Floats | None = None) -> Values:
        """Apply rule 3: make one axis's terms orthogonal. The orthonormal columns of `ignored` do not count."""
        terms = self.formula.indexed(axis)
        free = {term.free: index for term, index in terms if term.free}
        known = {index: term for term, index in terms if not term.free}
        if not free or len(terms) == 1:
            return values

        def counted_part(indexes: Floats) -> Floats:
            return indexes if ignored is None else np.asarray(indexes - ignored @ (ignored.T @ indexes))

        values = dict(values)
        responses = np.column_stack([values[factor] for factor in free])  # by (age, term)
        indexes = np.column_stack([values[index] for index in free.values()])  # by (year or cohort, term)
        for index, term in known.items():
            slopes = regress(counted_part(indexes), counted_part(values[index]))
            values[index] = values[index] - indexes @ slopes
            responses = responses + age_shapes([term], values, age_count) * slopes
        # The singular value decomposition of the free terms' sum
        orthonormal, triangle = np.linalg.qr(responses)
        rotation = np.linalg.svd(triangle @ counted_part(indexes).T, full_matrices=False)[0]
        values |= zip(free, (orthonormal @ rotation).T, strict=True)
        values |= zip(free.values(), (indexes @ triangle.T @ rotation).T, strict=True)
        return values

    def _scaled(self, values: Values) -> Values:
        """Apply rule 4: scale each free factor of age to sum to 1, and its index the other way."""
        values = dict(values)
        for term in self.formula.terms:
            if term.free and term.index:
                total = values[term.free].sum() or 1.0
                values[term.free], values[term.index] = values[term.free] / total, values[term.index] * total
        return values


def constraints_of(formula: ModelFormula, ages: Ints, known_shapes: Values) -> Constraints:
    """Return the constraints that a formula needs at those ages, by trying each cohort trend on a square grid."""
    if not formula.indexed("cohort"):
        return Constraints(formula, (), ())
    # Arbitrary values stand in for the free factors of age, since a constraint must hold whatever they turn out to be.
    random = np.random.default_rng(0)
    values = known_shapes | {term.free: random.normal(size=len(ages)) for term in formula.terms if term.free}
    # A trend of degree d in t-x has d + 1 powers of x, and each term can take up about one, so none beyond this can go.
    top_degree = len(formula.terms) + 1
    years = np.arange(max(len(ages), 2 * top_degree))
    surfaces = _CohortSurfaces(formula, values, ages, years, np.unique(years - ages[:, None]), top_degree)
    removed: list[Trend] = []
    kept: dict[Trend, Floats] = {}  # with the part of each that is left over
    for degree in range(top_degree + 1):
        for _, index in formula.indexed("cohort"):
            surface = surfaces.of((index, degree))
            rest = left_over = surfaces.left_over(surface)
            if kept:
                earlier = np.column_stack(list(kept.values()))
                rest = left_over - earlier @ regress(earlier, left_over)
            if np.linalg.norm(rest) < _ROUNDING * np.linalg.norm(surface):
                removed.append((index, degree))
            else:
                kept[index, degree] = left_over
    highest = max((degree for _, degree in removed), default=-1)
    return Constraints(formula, tuple(removed), tuple(trend for trend in kept if trend[1] <= highest))


def _names(factors: Sequence[Factor]) -> str:
    return _joined([factor.name.partition("(")[0] for factor in factors], "and")


def _joined(words: Sequence[str], conjunction: str) -> str:
    """Return words as a sentence lists them, such as `k1, k2 and g`."""
    return f" {conjunction} ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))
