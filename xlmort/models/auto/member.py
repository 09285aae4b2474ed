"""A member of the blend: one form on one window of years. The old may have a surface of their own."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from xlmort.arrays import Floats, Ints
from xlmort.models.auto.frame import A, B, Form, Frame, G
from xlmort.models.auto.recipe import Recipe
from xlmort.models.auto.surface import LongTerm, Solved, Surface, fit_surface
from xlmort.numerics.smoothness import remaining

_SEAM = 20  # the ages beneath the old, over which the surface of all ages is bent to meet theirs
_HANDOVER = (30, 40)  # the ages between which a projected cohort takes up its effect among the old


@dataclass(frozen=True, eq=False)
class Member:
    recipe: Recipe
    surfaces: tuple[Surface, ...]  # that of all the ages, and then any of the old

    @property
    def form(self) -> Form:
        return self.surfaces[0].frame.form

    @property
    def ages(self) -> Ints:
        return self.surfaces[0].ages

    @property
    def years(self) -> Ints:
        return self.surfaces[0].years

    @property
    def converged(self) -> bool:
        return all(each.converged for each in self.surfaces)

    @property
    def past(self) -> Floats:
        return self._joined(lambda each: each.past)

    @property
    def improvements(self) -> Floats:
        return self._joined(lambda each: each.improvements)

    def future(self, years: int, long_term: LongTerm) -> Floats:
        """log m by (age, year), from the jump-off to that many years on.

        The trends are joined by age, but the cohort effects along each cohort, which thus meets no step as it ages.
        """
        trend = self._joined(lambda each: each.trend(years, long_term))
        of_all = self.surfaces[0].cohort_changes(self.ages, years, self.recipe.unseen_cohorts)
        if len(self.surfaces) == 1:
            return trend + of_all
        of_old = self.surfaces[1].cohort_changes(self.ages, years, self.recipe.unseen_cohorts)
        first, last = _HANDOVER
        own_share = remaining(np.maximum(self.ages - first, 0), last - first)[:, None]
        return np.asarray(trend + of_old + own_share * (of_all - of_old))

    def by_cohort(self, values: Callable[[Surface], Floats], cohorts: Ints) -> Floats:
        """Values of the cohorts, each from the last surface that has it, and 0 where none has."""
        found = np.zeros(len(cohorts))
        for each in self.surfaces:
            found[np.isin(cohorts, each.frame.labels[G.axis])] = values(each)
        return found

    @cached_property
    def covariance(self) -> Floats:
        """The posterior covariance of the levels at each age, followed by the improvements."""
        pairs = list(zip(self.surfaces, self._joins, strict=True))
        return np.block(
            [[sum(j @ each.posterior.between(f, g) @ j.T for each, j in pairs) for g in (A, B)] for f in (A, B)]
        )

    def _joined(self, values: Callable[[Surface], Floats]) -> Floats:
        if len(self.surfaces) == 1:
            return values(self.surfaces[0])
        return np.asarray(sum(join @ values(each) for each, join in zip(self.surfaces, self._joins, strict=True)))

    @cached_property
    def _joins(self) -> tuple[Floats, ...]:
        """The matrices that take each surface's values by age to its part of the member's."""
        whole = np.eye(len(self.ages))
        if len(self.surfaces) == 1:
            return (whole,)
        first = len(self.ages) - len(self.surfaces[1].ages)
        old, bend = whole[:, first:].copy(), np.clip(1 - np.arange(first, 0, -1) / _SEAM, 0, 1)
        whole[first:], whole[:first, first], old[:first, 0] = 0, -bend, bend
        return whole, old


def fit_member(recipe: Recipe, frame: Frame, deaths: Floats, exposures: Floats, old: int, solved: Solved) -> Member:
    """`old` is the position of the first age that has a surface of its own, or 0."""
    surfaces = [fit_surface(frame, deaths, exposures, solved)]
    if old:
        surfaces.append(fit_surface(frame.from_position(old), deaths[old:], exposures[old:], solved))
    return Member(recipe, tuple(surfaces))
