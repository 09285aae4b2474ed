"""The block of ages and years on which a polynomial can be fitted to each year."""

from dataclasses import dataclass

import numpy as np

from xlmort.arrays import Floats, Ints, Mask
from xlmort.data.experience import Experience
from xlmort.messages import InputError, Note, counted, labelled
from xlmort.models.options import FitOptions
from xlmort.models.weights import chosen_weights

LEAST_AGES, LEAST_YEARS = 4, 8
_FEW_DEATHS = 5  # at an oldest age, in one year in ten


@dataclass(frozen=True, eq=False)
class Block:
    """Its arrays are by (year, age), as each year is one GLM."""

    ages: Ints  # positions in the experience, consecutive
    years: Ints  # positions of those with weight
    deaths: Floats
    exposures: Floats
    real: Mask  # the other cells stand in for those without weight
    weights: Mask  # by the experience's (age, year)
    notes: tuple[Note, ...]


def block_of(experience: Experience, options: FitOptions) -> Block:
    weights, notes = chosen_weights(experience, options, has_cohorts=False)
    ages = _ages(experience, weights)
    if len(outer := np.setdiff1d(np.flatnonzero(weights.any(axis=1)), ages)):
        text = f"No weight and no estimate for {labelled('age', experience.ages[outer])}, where deaths are too few."
        notes.append(Note("note", "weights", text))
        weights[outer] = False
    is_full = (2 * weights.sum(axis=0) > len(ages)) & (weights & (experience.deaths > 0)).any(axis=0)
    if (thin := weights.any(axis=0) & ~is_full).any():
        text = f"No weight for {labelled('year', experience.years[thin])}, with no deaths or only half the ages."
        notes.append(Note("warning", "weights", text))
        weights[:, thin] = False
    years = np.flatnonzero(is_full)
    if len(ages) < LEAST_AGES or len(years) < LEAST_YEARS:
        raise InputError(
            f"Too few data for dynamic: it needs {LEAST_AGES} ages and {LEAST_YEARS} years with weight, and has "
            f"{counted(len(ages), 'age')} and {counted(len(years), 'year')}. Widen ages and years."
        )
    cells = np.ix_(ages, years)
    real, deaths, exposures = weights[cells].T, experience.deaths[cells].T, experience.exposures[cells].T
    if not real.all():
        rates = np.exp(_bridged(np.log((deaths + 0.5) / np.where(real, exposures, 1)), real, years))
        exposures = _bridged(exposures, real, years)
        deaths = np.where(real, deaths, rates * exposures)
        text = (
            f"To hold each year's curve, {counted((~real).sum(), 'cell')} without weight take the nearest years' rates."
        )
        notes.append(Note("note", "weights", text))
    return Block(ages, years, deaths, exposures, real, weights, tuple(notes))


def _ages(experience: Experience, weights: Mask) -> Ints:
    """A polynomial runs wild at an end where there are no deaths."""
    died = np.flatnonzero((weights & (experience.deaths > 0)).any(axis=1))
    if not len(died):
        return died
    low = np.array([np.quantile(experience.deaths[age, weights[age]], 0.1) for age in died])
    return np.arange(died[0], died[low >= min(_FEW_DEATHS, low.max() / 4)][-1] + 1)


def _bridged(values: Floats, known: Mask, years: Ints) -> Floats:
    """Along the years; and at an age that has no year, along the ages."""
    has_year = np.flatnonzero(known.any(axis=0))
    columns = np.array([np.interp(years, years[known[:, x]], values[known[:, x], x]) for x in has_year])
    return np.array([np.interp(np.arange(values.shape[1]), has_year, row) for row in columns.T])
