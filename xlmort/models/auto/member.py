"""A member of the blend: one form on one window of years. The old may have a surface of their own."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from xlmort.arrays import Floats, Ints
from xlmort.models.auto.fading import LongTerm
from xlmort.models.auto.frame import A, B, Form, Frame, G
from xlmort.models.auto.recipe import Recipe
from xlmort.models.auto.surface import Solved, Surface, fit_surface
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

    @cached_property
    def past(self) -> Floats:
        """Beneath the old, the rates of all the ages are bent to meet theirs."""
        if len(self.surfaces) == 1:
            return self.surfaces[0].past
        return np.asarray(sum(join @ each.past for each, join in zip(self.surfaces, self._joins, strict=True)))

    @property
    def improvements(self) -> Floats:
        return _shifted_to_meet([each.improvements for each in self.surfaces])

    def future(self, years: int, long_term: LongTerm) -> Floats:
        """log m by (age, year), from the jump-off to that many years on.

        The trends are joined by age, but the cohort effects along each cohort, which thus meets no step as it ages.
        """
        trend = self.past[:, -1:] - _shifted_to_meet([each.falls(years, long_term) for each in self.surfaces])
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
            found[each.frame.labels[G.axis] - cohorts[0]] = values(each)
        return found

    @cached_property
    def covariance(self) -> Floats:
        """The posterior covariance of the levels at each age, followed by the improvements.

        Beneath the old it is approximate, as it takes the surfaces to be independent and joins both as the levels are.
        """
        pairs = list(zip(self.surfaces, self._joins, strict=True))
        return np.block(
            [[sum(j @ each.posterior.between(f, g) @ j.T for each, j in pairs) for g in (A, B)] for f in (A, B)]
        )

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


def _shifted_to_meet(by_age: Sequence[Floats]) -> Floats:
    """The values of the old, and beneath them those of all the ages, each moved by the gap where the two meet."""
    of_all, of_old = by_age[0], by_age[-1]
    first_old = len(of_all) - len(of_old)
    return np.concatenate([of_all[:first_old] + (of_old[0] - of_all[first_old]), of_old])


def fit_member(recipe: Recipe, frame: Frame, deaths: Floats, exposures: Floats, old: int, solved: Solved) -> Member:
    """`old` is the position of the first age that has a surface of its own, or 0."""
    surfaces = [fit_surface(frame, deaths, exposures, solved)]
    if old:
        surfaces.append(fit_surface(frame.from_position(old), deaths[old:], exposures[old:], solved))
    return Member(recipe, tuple(surfaces))
