"""The cells that the blend fits: recent ones, without shock years, faulty cohorts and outlying cells.

The blend is the mean of several smoothed models, and a recipe lists its windows of years. `weights` is a mask of cells
by (age, year), and `shares` has each year's weight in the trend, from 0 to 1. In a recipe's `excess_years`, deaths
above the trend count as a passing excess, so such a year can keep its cells with a share of 0.
"""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from xlmort.arrays import Floats, Ints, Mask
from xlmort.messages import InputError, Note, counted, labelled, listed, spans
from xlmort.models import outliers
from xlmort.models.auto.recipe import PANDEMIC, Recipe
from xlmort.models.options import FitOptions
from xlmort.models.weights import chosen_weights, refuse_too_small
from xlmort.tables.experience import Experience

_CALAMITIES = {
    "the First World War and the influenza pandemic": range(1914, 1920),
    "the Second World War": range(1939, 1946),
    "the COVID-19 pandemic": PANDEMIC,
}
_LEAST_AGES, _LEAST_YEARS, _LEAST_DEATHS, _SPARSE = 5, 3, 10, 1000
_NEIGHBOURS = 12  # years, through which the line is drawn that shows a shock
# A shock must exceed both of these: a gap in the log of the deaths, and a number of standard deviations.
_LEAST_SHOCK, _LEAST_SCORE = 0.1, 5.0
_OLD_AGE = 50  # a war strikes below it, and a hard winter above


@dataclass(frozen=True, eq=False)
class ChosenCells:
    """The cells that the blend fits, each year's weight in the trend, and notes on what was left out."""

    weights: Mask  # by (age, year): the cells that inform the trend or the excess
    shares: Floats  # each year's weight in the trend
    notes: list[Note]
    old: int = 0  # the position of the first age, if not the youngest, from which the cells were chosen on their own

    def window(self, years: int) -> slice:
        """Return the positions of the latest years whose weights add up to `years`."""
        kept = np.flatnonzero(_latest_years(self.weights, self.shares, years).any(axis=0))
        return slice(kept[0], kept[-1] + 1)


def chosen_cells(experience: Experience, options: FitOptions, recipe: Recipe) -> ChosenCells:
    """Return the cells to fit. If the old have a separate surface, their cells are chosen from their data alone."""
    all_ages = _recent_cells(experience, options, recipe)
    if recipe.old_from and experience.ages[0] < recipe.old_from < experience.ages[-1]:
        with suppress(InputError):  # the old have too few data for a separate surface
            old = _recent_cells(experience.part(recipe.old_from), options, recipe)
            first_old = recipe.old_from - int(experience.ages[0])
            kept_years = np.flatnonzero(old.weights.any(axis=0))
            in_window = np.isin(np.arange(len(old.shares)), range(kept_years[0], kept_years[-1] + 1))
            young_weights = all_ages.weights[:first_old] & in_window
            notes = [*all_ages.notes, *(note for note in old.notes if note.topic == "choice")]
            weights = np.vstack([young_weights, old.weights])
            return ChosenCells(weights, old.shares, list(dict.fromkeys(notes)), first_old)
    return all_ages


def _recent_cells(experience: Experience, options: FitOptions, recipe: Recipe) -> ChosenCells:
    """Return the cells of the longest window, without calamities, shock years and faulty data."""
    weights, notes = chosen_weights(experience, options, has_cohorts=False)
    name, years = recipe.name, max(recipe.windows)
    refuse_too_small(name, weights.any(axis=1).sum(), weights.any(axis=0).sum(), _LEAST_AGES, _LEAST_YEARS)
    weights, shares, left_out = _without_calamities(experience, weights, options, recipe, notes)
    searched = _latest_years(weights & (shares > 0), shares, years + _NEIGHBOURS)
    for column, size in _shocks(experience, searched).items():
        # A rise in one of the excess years is kept, since the excess is estimated from it.
        if size < 0 or int(experience.years[column]) not in recipe.excess_years:
            weights[:, column] = False
            left_out.append((experience.years[[column]], f"when deaths at some ages were {size:+.0%} from their trend"))
    weights = _latest_years(weights, shares, years)
    used = experience.years[weights.any(axis=0)]
    notes += _left_out_notes(name, left_out, used)
    share_of = dict(zip(experience.years.tolist(), shares, strict=True))
    if lighter := [year for year in used.tolist() if year in recipe.excess_years and share_of[year] < 1]:
        part_weights = listed([f"{share_of[year]:.0%} to {year}" for year in lighter], None)
        notes.append(Note("note", "choice", f"Because of the pandemic, the trend gives a weight of {part_weights}."))
    weights, faults = _without_faults(experience, weights, shares > 0, name)
    return ChosenCells(
        weights, shares, [*notes, *faults, *_sparse_data_warnings(experience, weights & (shares > 0), name)]
    )


def _left_out_notes(name: str, left_out: list[tuple[Ints, str]], used_years: Ints) -> list[Note]:
    """Return a note for each group of years that was left out. A lone shock in the latest year gets a warning."""
    notes = []
    for struck_years, reason in left_out:
        if len(shown := struck_years[struck_years > used_years[0]]):
            is_doubtful = len(shown) == 1 and shown[0] > used_years[-1] and shown[0] not in PANDEMIC
            text = f"{name} gives no weight to {spans(shown)}, {reason}."
            if is_doubtful:
                text += " If that is a lasting change, this projection misses it."
            notes.append(Note("warning" if is_doubtful else "note", "choice", text))
    return notes


def _without_calamities(
    experience: Experience, weights: Mask, options: FitOptions, recipe: Recipe, notes: list[Note]
) -> tuple[Mask, Floats, list[tuple[Ints, str]]]:
    """Leave out wars and pandemics, unless too few years would remain. Add any warnings to `notes`.

    Return the weights by (age, year), each year's share, and the years that were left out with the reason.
    """
    given = {year: weight for year, weight in options.weight_of_year.items() if weight}
    # A recipe with excess years (auto2) lets the user's weights overrule its own. One without (auto) does not.
    obeyed = given if recipe.excess_years else {}
    shares = np.array([{**recipe.excess_years, **obeyed}.get(year, 1.0) for year in experience.years.tolist()])
    left_out = []
    for cause, struck in _CALAMITIES.items():
        is_struck = np.array([year in struck and year not in obeyed for year in experience.years.tolist()])
        hit = weights.any(axis=0) & is_struck
        if hit.any() and shares @ (weights.any(axis=0) & ~hit) < _LEAST_YEARS:
            text = (
                f"The fit rests on {spans(experience.years[hit])}, the years of {cause}, as there are too few others."
            )
            notes.append(Note("warning", "shock", text))
            shares = np.array([obeyed.get(year, 1.0) for year in experience.years.tolist()])
        # A calamity that the recipe treats as an excess keeps its cells.
        elif struck[0] not in recipe.excess_years:
            weights = weights & ~hit
            left_out.append((experience.years[hit], f"because of {cause}"))
            if asked := [year for year in experience.years[hit].tolist() if year in given]:
                text = f"year_weights has no effect on {spans(asked)}, which auto always leaves out. auto2 obeys it."
                notes.append(Note("warning", "shock", text))
    return weights, shares, left_out


def _latest_years(weights: Mask, shares: Floats, years: int) -> Mask:
    """Return the weights of only the latest years, whose shares add up to `years` when rounded."""
    shares_from_then_on = np.cumsum(np.flip(shares * weights.any(axis=0)))[::-1]
    return np.asarray(weights & (shares_from_then_on < years + 0.5 - 1e-9))


def _shocks(experience: Experience, weights: Mask) -> dict[int, float]:
    """Return the relative size of each shock, keyed by its year's position.

    A shock is a year in which the deaths of the young or the old are far from a robust line through nearby years.
    """
    shocks: dict[int, float] = {}
    for is_old in (False, True):
        band = (experience.ages >= _OLD_AGE) == is_old
        deaths, exposures = (np.where(weights, counts, 0)[band] for counts in (experience.deaths, experience.exposures))
        expected = deaths.sum(axis=1) / np.maximum(exposures.sum(axis=1), 1e-300) @ exposures
        columns = np.flatnonzero(expected > 0)
        if len(columns) <= _NEIGHBOURS // 2:
            continue
        levels = np.log((deaths.sum(axis=0)[columns] + 0.5) / (expected[columns] + 0.5))
        distances = np.abs(columns - columns[:, None])
        near = np.argsort(distances, kind="stable")[:, 1 : _NEIGHBOURS + 1]  # by (year, neighbour), nearest first
        centres, scatters = _robust_lines(columns[near] - columns[:, None], levels[near])
        poisson_errors = (expected[columns] * np.exp(centres)) ** -0.5
        # A change that has gone on for years leaves the line too, but stays near the years next to it.
        departures = np.minimum(np.abs(levels - centres), np.abs(levels - np.median(levels[near[:, :4]], axis=1)))
        is_shock = departures > np.maximum(_LEAST_SHOCK, _LEAST_SCORE * np.maximum(scatters, poisson_errors))
        # A sudden fall is a cure among the young, but among the old it is deaths that are not yet reported.
        is_shock &= is_old | (levels > centres)
        shocks |= zip(columns[is_shock].tolist(), np.expm1(levels - centres)[is_shock].tolist(), strict=True)
    return shocks if weights.any(axis=0).sum() - len(shocks) >= _LEAST_YEARS else {}


def _robust_lines(times: Ints, levels: Floats) -> tuple[Floats, Floats]:
    """Return each row's Theil-Sen line at time 0, and a robust standard deviation about that line."""
    first, second = np.triu_indices(times.shape[1], 1)
    slopes = (levels[:, first] - levels[:, second]) / (times[:, first] - times[:, second])
    detrended = levels - np.median(slopes, axis=1, keepdims=True) * times
    centres = np.median(detrended, axis=1)
    return centres, 1.4826 * np.median(np.abs(detrended - centres[:, None]), axis=1)  # scaled to a normal sd


def _without_faults(experience: Experience, weights: Mask, in_trend: Mask, name: str) -> tuple[Mask, list[Note]]:
    """Return the weights without outlying cohorts and cells, and notes that name them."""
    used = experience.years[weights.any(axis=0) & in_trend]
    window = replace(experience, exposures=np.where(weights & in_trend, experience.exposures, 0), other=None)
    outlying = outliers.find(window.part(first_year=used[0], last_year=used[-1]))
    cohorts = np.isin(experience.birth_years, list(outlying.cohorts))
    cells = np.zeros_like(weights)
    cells[:, used[0] - experience.years[0] : used[-1] - experience.years[0] + 1] = outlying.scores > 0
    cells &= ~cohorts
    texts = []
    if outlying.cohorts:
        texts.append(f"{labelled('cohort', outlying.cohorts)}, whose exposures look faulty")
    if cells.any():
        ages = labelled("age", experience.ages[cells.any(axis=1)])
        texts.append(f"{counted(cells.sum(), 'outlying cell')} at {ages}")
    notes = [Note("note", "choice", f"{name} gives no weight to {text}.") for text in texts]
    return weights & ~cohorts & ~cells, notes


def _sparse_data_warnings(experience: Experience, weights: Mask, name: str) -> list[Note]:
    """Return warnings of few deaths or of young ages with no exposure. Raise an error if the deaths are too few."""
    deaths, seen = float(experience.deaths[weights].sum()), experience.ages[weights.any(axis=1)]
    if deaths < _LEAST_DEATHS:
        raise InputError(
            f"Too few data for {name}: it needs {_LEAST_DEATHS} deaths, and has {deaths:g}. Widen ages and years."
        )
    notes = []
    if deaths < _SPARSE:
        text = (
            f"The data are sparse: with {deaths:,.0f} deaths, chance moves the level by about {deaths**-0.5:.0%}, "
            "and the shape and the trend are mostly those that are usual in national populations."
        )
        notes.append(Note("warning", "fit", text))
    if len(unseen := experience.ages[experience.ages < seen[0]]):
        text = (
            f"With no exposure at {labelled('age', unseen)}, the rates there only follow the usual shape of mortality."
        )
        notes.append(Note("warning", "ages", text))
    return notes
