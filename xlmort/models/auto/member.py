"""A member of the blend: one form on one window of years. The old may have a surface of their own.

The blend is the mean of its members' log rates. A form is a choice of terms, and a surface is that form's fitted log m
by (age, year). The jump-off is the window's last year.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from xlmort.arrays import Floats, Ints
from xlmort.models.auto.fading import LongTerm
from xlmort.models.auto.frame import A, B, Form, Frame, G
from xlmort.models.auto.recipe import Recipe
from xlmort.models.auto.surface import SmoothedSurface, SolvedSurfaces, fit_surface
from xlmort.numerics.smoothness import remaining
from xlmort.numerics.terms import Factor

_SEAM = 20  # the ages beneath the old, over which the surface of all ages is bent to meet theirs
_HANDOVER = (30, 40)  # the ages between which a projected cohort takes up its effect among the old


@dataclass(frozen=True, eq=False)
class Member:
    """One smoothed model of the blend, which joins a surface of all ages to any separate one of the old."""

    recipe: Recipe
    surfaces: tuple[SmoothedSurface, ...]  # that of all the ages, and then any of the old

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
        return all(surface.converged for surface in self.surfaces)

    @cached_property
    def past(self) -> Floats:
        """Return fitted log m by (age, year). Below the old ages, the surface of all ages is bent to meet theirs."""
        if len(self.surfaces) == 1:
            return self.surfaces[0].past
        return np.asarray(sum(join @ surface.past for surface, join in zip(self.surfaces, self._joins, strict=True)))

    @property
    def improvements(self) -> Floats:
        """Return the recent yearly improvement at each age."""
        return _shifted_to_meet([surface.improvements for surface in self.surfaces])

    def future(self, years: int, long_term: LongTerm) -> Floats:
        """Return log m by (age, year), from the jump-off to that many years on.

        The trends are joined by age, but the cohort effects along each cohort, which thus meets no step as it ages.
        """
        trend = self.past[:, -1:] - _shifted_to_meet([surface.falls(years, long_term) for surface in self.surfaces])
        of_all = self.surfaces[0].cohort_changes(self.ages, years, self.recipe.unseen_cohorts)
        if len(self.surfaces) == 1:
            return trend + of_all
        of_old = self.surfaces[1].cohort_changes(self.ages, years, self.recipe.unseen_cohorts)
        first, last = _HANDOVER
        all_ages_share = remaining(np.maximum(self.ages - first, 0), last - first)[:, None]
        return np.asarray(trend + of_old + all_ages_share * (of_all - of_old))

    def by_cohort(self, values: Callable[[SmoothedSurface], Floats], cohorts: Ints) -> Floats:
        """Return `values(surface)` for each cohort, from the last surface that has the cohort, and 0 where none has."""
        joined = np.zeros(len(cohorts))
        for surface in self.surfaces:
            joined[surface.frame.labels[G.axis] - cohorts[0]] = values(surface)
        return joined

    @cached_property
    def covariance(self) -> Floats:
        """Return the posterior covariance of the levels at each age, followed by the improvements.

        Beneath the old it is approximate, as it takes the surfaces to be independent and joins both as the levels are.
        """
        pairs = list(zip(self.surfaces, self._joins, strict=True))

        def between(first: Factor, second: Factor) -> Floats:
            return np.asarray(sum(join @ surface.posterior.between(first, second) @ join.T for surface, join in pairs))

        return np.block([[between(A, A), between(A, B)], [between(B, A), between(B, B)]])

    @cached_property
    def _joins(self) -> tuple[Floats, ...]:
        """Return the matrices that take each surface's values by age to its part of the member's values."""
        whole = np.eye(len(self.ages))
        if len(self.surfaces) == 1:
            return (whole,)
        first = len(self.ages) - len(self.surfaces[1].ages)
        bend = np.clip(1 - np.arange(first, 0, -1) / _SEAM, 0, 1)  # the share of the gap that each younger age takes
        # The old take their own surface's values. A younger age takes its value on the surface of all ages, plus its
        # share of the gap between the two surfaces at the first old age.
        old = whole[:, first:].copy()
        old[:first, 0] = bend
        whole[first:] = 0
        whole[:first, first] = -bend
        return whole, old


def _shifted_to_meet(by_age: Sequence[Floats]) -> Floats:
    """Return the values of the old, preceded by the younger ages' values moved by the gap where the two meet."""
    of_all, of_old = by_age[0], by_age[-1]
    first_old = len(of_all) - len(of_old)
    return np.concatenate([of_all[:first_old] + (of_old[0] - of_all[first_old]), of_old])


def fit_member(
    recipe: Recipe, frame: Frame, deaths: Floats, exposures: Floats, old: int, solved: SolvedSurfaces
) -> Member:
    """Fit one member. `old` is the position of the first age that has a separate surface, or 0 for none."""
    surfaces = [fit_surface(frame, deaths, exposures, solved)]
    if old:
        surfaces.append(fit_surface(frame.from_position(old), deaths[old:], exposures[old:], solved))
    return Member(recipe, tuple(surfaces))
