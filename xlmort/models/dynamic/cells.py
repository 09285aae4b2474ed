"""The block of ages and years on which a polynomial can be fitted to each year."""

from dataclasses import dataclass

import numpy as np

from xlmort.arrays import Floats, Ints, Mask
from xlmort.messages import Note, counted, labelled
from xlmort.models.options import FitOptions
from xlmort.models.weights import populated_weights, refuse_too_small
from xlmort.tables.experience import Experience

LEAST_AGES, LEAST_YEARS = 4, 8


@dataclass(frozen=True, eq=False)
class Block:
    """The cells of one stage. The arrays are by (year, age), as each year is one GLM."""

    ages: Ints  # positions in the experience, consecutive
    years: Ints  # positions of those with weight
    deaths: Floats
    exposures: Floats
    real: Mask  # the other cells stand in for those without weight
    weights: Mask  # by the experience's (age, year)
    notes: tuple[Note, ...]


def block_of(experience: Experience, options: FitOptions) -> Block:
    """Return the block of cells to fit, with those that lack weight filled in from the nearest years."""
    ages, weights, notes = populated_weights(experience, options, "dynamic", LEAST_AGES, LEAST_YEARS)
    is_full = (2 * weights.sum(axis=0) > len(ages)) & (weights & (experience.deaths > 0)).any(axis=0)
    if (thin := weights.any(axis=0) & ~is_full).any():
        text = f"No weight for {labelled('year', experience.years[thin])}, with no deaths or only half the ages."
        notes.append(Note("warning", "weights", text))
        weights[:, thin] = False
    years = np.flatnonzero(is_full)
    refuse_too_small("dynamic", len(ages), len(years), LEAST_AGES, LEAST_YEARS)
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


def _bridged(values: Floats, known: Mask, years: Ints) -> Floats:
    """Return values by (year, age) with the unknown ones interpolated over the years, or failing that the ages."""
    has_year = np.flatnonzero(known.any(axis=0))
    columns = np.array([np.interp(years, years[known[:, age]], values[known[:, age], age]) for age in has_year])
    return np.array([np.interp(np.arange(values.shape[1]), has_year, row) for row in columns.T])
