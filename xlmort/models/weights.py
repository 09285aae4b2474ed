"""Which cells a fit uses, and an account of those it does not.

`weights` is a mask by (age, year) of the cells that are fitted. A year's share is its weight in the likelihood, from 0
to 1. A level is one age, year or cohort.
"""

from collections.abc import Iterable, Mapping

import numpy as np

from xlmort.arrays import Floats, Ints, Mask
from xlmort.messages import InputError, Note, counted, labelled, listed, spans
from xlmort.models.options import CLIP_WITH_COHORTS, FitOptions
from xlmort.numerics.links import Link
from xlmort.numerics.terms import Axis, Cells, Values
from xlmort.tables.experience import Experience

NOUNS: dict[Axis, str] = {"age": "age", "period": "year", "cohort": "cohort"}
_FEW_DEATHS = 5  # that the oldest fitted age must reach in nine years out of ten
_SPARSE = 100  # deaths, at which an effect has a standard error of 10%


def axis_labels(experience: Experience) -> dict[Axis, Ints]:
    return {"age": experience.ages, "period": experience.years, "cohort": experience.cohorts}


def axis_positions(ages: int, years: int) -> dict[Axis, Ints]:
    """Return the position of each cell of an (age, year) table along the age, period and cohort axes."""
    age, year = np.indices((ages, years))
    return positions_of(age, year, ages)


def positions_of(age: Ints, year: Ints, ages: int) -> dict[Axis, Ints]:
    """Return the positions along each axis of the given cells, in a table that has `ages` ages."""
    return {"age": age, "period": year, "cohort": year - age + ages - 1}


def chosen_weights(experience: Experience, options: FitOptions, has_cohorts: bool) -> tuple[Mask, list[Note]]:
    """Return the usable cells by (age, year), less those that the options exclude, and notes on the exclusions."""
    cohorts = experience.cohorts
    years = np.broadcast_to(experience.years, experience.deaths.shape)
    clip = options.clip if options.clip is not None else CLIP_WITH_COHORTS * has_cohorts
    clipped = [*cohorts[:clip], *cohorts[::-1][:clip]]
    exclusions = [
        ("exclude_years", "year", years, options.exclude_years),
        ("weight_years", "year", years, [year for year, weight in options.weight_of_year.items() if not weight]),
        ("exclude_cohorts", "cohort", experience.birth_years, options.exclude_cohorts),
        (f"clip={clip}", "cohort", experience.birth_years, clipped),
        (f"drop_cohorts={options.drop_cohorts}", "cohort", experience.birth_years, cohorts[: options.drop_cohorts]),
    ]
    weights = experience.usable & (True if experience.allowed is None else experience.allowed)
    notes = []
    for option, noun, labels, excluded in exclusions:
        if not len(excluded):
            continue
        hit = np.isin(labels, list(excluded))
        if hit.any():
            text = f"No weight is given to {labelled(noun, np.unique(labels[hit]))} ({option})."
            notes.append(Note("note", "weights", text))
        if absent := set(excluded) - set(labels[hit].tolist()):
            text = f"{option} names {spans(absent)}, outside the data's {noun}s {spans(np.unique(labels))}."
            notes.append(Note("warning", "weights", text))
        weights &= ~hit
    notes += _part_weight_notes(experience, options)
    if options.link == "logit" and (overfull := weights & (experience.deaths > 2 * experience.exposures)).any():
        ages = labelled("age", experience.ages[overfull.any(axis=1)])
        text = f"In {counted(overfull.sum(), 'cell')} at {ages}, the initial exposure was raised to the deaths."
        notes.append(Note("warning", "weights", text))
    return weights, notes


def _part_weight_notes(experience: Experience, options: FitOptions) -> list[Note]:
    """Return a note on the years with a weight between 0 and 1, and a warning of any that are not in the data."""
    partial = {year: weight for year, weight in options.weight_of_year.items() if 0 < weight < 1}
    notes = []
    if inside := [f"{100 * weight:.3g}% to {year}" for year, weight in partial.items() if year in experience.years]:
        notes.append(Note("note", "weights", f"Part weight is given: {listed(inside, None)}."))
    if absent := set(partial) - set(experience.years.tolist()):
        text = f"weight_years names {spans(absent)}, outside the data's years {spans(experience.years)}."
        notes.append(Note("warning", "weights", text))
    return notes


def estimable_weights(experience: Experience, weights: Mask, needed: Mapping[Axis, int]) -> tuple[Mask, list[Note]]:
    """Drop each age, year or cohort that has deaths in fewer than its `needed` number of cells.

    The best fit to a level without deaths is a rate of zero, at a parameter of minus infinity. Its cells then
    add nothing to the deviance, so dropping them leaves the other parameters as they would be.
    """
    positions, labels = axis_positions(*weights.shape), axis_labels(experience)
    dropped: dict[Axis, list[int]] = {axis: [] for axis in needed}
    weights, changed = weights.copy(), True
    while changed:
        changed = False
        for axis, least in needed.items():
            with_deaths = np.bincount(positions[axis][weights & (experience.deaths > 0)], None, len(labels[axis]))
            too_few = weights & (with_deaths < least)[positions[axis]]
            if too_few.any():
                dropped[axis] += labels[axis][np.unique(positions[axis][too_few])].tolist()
                weights &= ~too_few
                changed = True
    notes = []
    for axis, levels in dropped.items():
        if levels:
            cause = "no deaths" if needed[axis] == 1 else f"deaths in fewer than {counted(needed[axis], 'cell')}"
            text = f"No weight and no estimate for {labelled(NOUNS[axis], levels)}, with {cause}."
            notes.append(Note("warning", "weights", text))
    if not weights.any():
        raise InputError(
            f"No cell is left to fit among ages {spans(experience.ages)} and years {spans(experience.years)}: "
            f"each age needs deaths in at least {counted(needed.get('age', 1), 'year')}. "
            "Widen ages and years, or reduce clip, drop_cohorts and the exclusions."
        )
    return weights, notes


def populated_weights(
    experience: Experience, options: FitOptions, model: str, least_ages: int, least_years: int
) -> tuple[Ints, Mask, list[Note]]:
    """Return the positions of the ages to fit, the weights and notes, leaving out end ages with too few deaths.

    This is for a model that is smooth in age, and would run wild at an end without deaths.
    """
    weights, notes = chosen_weights(experience, options, has_cohorts=False)
    ages = np.flatnonzero((weights & (experience.deaths > 0)).any(axis=1))
    if len(ages):
        # The deaths that each age exceeds in nine years out of ten. The fit ends at the last age where those are
        # enough: _FEW_DEATHS, or in small data a quarter of the most at any age.
        low_deaths = np.array([np.quantile(experience.deaths[age, weights[age]], 0.1) for age in ages])
        ages = np.arange(ages[0], ages[low_deaths >= min(_FEW_DEATHS, low_deaths.max() / 4)][-1] + 1)
    if len(thin_ages := np.setdiff1d(np.flatnonzero(weights.any(axis=1)), ages)):
        text = f"No weight and no estimate for {labelled('age', experience.ages[thin_ages])}, where deaths are too few."
        notes.append(Note("note", "weights", text))
        weights[thin_ages] = False
    refuse_too_small(model, len(ages), int(weights.any(axis=0).sum()), least_ages, least_years)
    return ages, weights, [*notes, *sparse_levels(weighted_cells(experience, weights, Link()), ["age", "period"])]


def refuse_too_small(model: str, ages: int, years: int, least_ages: int, least_years: int) -> None:
    if ages < least_ages or years < least_years:
        raise InputError(
            f"Too few data for {model}: it needs {least_ages} ages and {least_years} years with weight, and has "
            f"{counted(ages, 'age')} and {counted(years, 'year')}. Widen ages and years."
        )


def weighted_cells(experience: Experience, weights: Mask, link: Link, shares: Floats | float = 1.0) -> Cells:
    """Return the cells that have weight, as flat arrays. `shares` are the years' weights."""
    labels = axis_labels(experience)
    levels: dict[Axis, Ints] = {}
    index: dict[Axis, Ints] = {}
    for axis, position in axis_positions(*weights.shape).items():
        occurs = np.bincount(position[weights], minlength=len(labels[axis])) > 0
        levels[axis] = labels[axis][occurs]
        # Number the levels that occur from 0, and give each cell its level's number.
        index[axis] = (np.cumsum(occurs) - 1)[position[weights]]
    deaths, cell_shares = experience.deaths[weights], np.broadcast_to(shares, weights.shape)[weights]
    return Cells(
        cell_shares * deaths,
        cell_shares * link.at_risk(experience.exposures[weights], deaths),
        link,
        levels,
        index,
        cell_shares,
    )


def sparse_levels(cells: Cells, axes: Iterable[Axis]) -> list[Note]:
    """Return a warning if most of the ages, years or cohorts that get a parameter have few deaths behind them."""
    medians = {axis: float(np.median(cells.total(axis, cells.deaths))) for axis in axes}
    axis = min(medians, key=medians.__getitem__)
    if medians[axis] >= _SPARSE:
        return []
    text = (
        f"The data are sparse: a typical {NOUNS[axis]} has {medians[axis]:.3g} deaths, so chance alone moves its "
        f"rates by about {medians[axis] ** -0.5:.0%}. Prefer a simple model, such as ap."
    )
    return [Note("warning", "fit", text)]


def spread(values: Values, cells: Cells, experience: Experience) -> Values:
    """Return the values on all the experience's ages, years or cohorts, with NaN at those that have no weight."""
    labels, whole = axis_labels(experience), {}
    for factor, estimates in values.items():
        whole[factor] = np.full((len(labels[factor.axis]), *estimates.shape[1:]), np.nan)
        whole[factor][cells.levels[factor.axis] - labels[factor.axis][0]] = estimates
    return whole
