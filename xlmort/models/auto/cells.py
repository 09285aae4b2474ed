"""The cells that `auto` fits: recent ones, without shock years, faulty cohorts and outlying cells."""

from dataclasses import replace

import numpy as np

from xlmort.arrays import Floats, Ints, Mask
from xlmort.data.experience import Experience
from xlmort.messages import InputError, Note, counted, labelled, spans
from xlmort.models import outliers
from xlmort.models.options import FitOptions
from xlmort.models.weights import chosen_weights, refuse_too_small

PANDEMIC = (2020, 2021, 2022)
_CALAMITIES = {
    "the First World War and the influenza pandemic": range(1914, 1920),
    "the Second World War": range(1939, 1946),
    "the COVID-19 pandemic": PANDEMIC,
}
_LEAST_AGES, _LEAST_YEARS, _LEAST_DEATHS, _SPARSE = 5, 3, 10, 1000
_NEIGHBOURS = 12  # years, through which the line is drawn that shows a shock
_LEAST_SHOCK, _LEAST_SCORE = 0.1, 5.0
_OLD_AGE = 50  # a war strikes below it, and a hard winter above


def recent_weights(experience: Experience, options: FitOptions, years: int) -> tuple[Mask, list[Note]]:
    """The weights of at most that many last years, and an account of what was left out."""
    weights, notes = chosen_weights(experience, options, has_cohorts=False)
    refuse_too_small("auto", weights.any(axis=1).sum(), weights.any(axis=0).sum(), _LEAST_AGES, _LEAST_YEARS)
    left_out: list[tuple[Ints, str]] = []
    for cause, struck in _CALAMITIES.items():
        hit = np.isin(experience.years, struck) & weights.any(axis=0)
        if (weights.any(axis=0) & ~hit).sum() >= _LEAST_YEARS:
            weights = weights & ~hit
            left_out.append((experience.years[hit], f"because of {cause}"))
            if asked := [year for year in experience.years[hit].tolist() if options.weight_of_year.get(year)]:
                text = f"year_weights has no effect on {spans(asked)}, which auto always leaves out. auto2 obeys it."
                notes.append(Note("warning", "shock", text))
        elif hit.any():
            text = (
                f"The fit rests on {spans(experience.years[hit])}, the years of {cause}, as there are too few others."
            )
            notes.append(Note("warning", "shock", text))
    for column, size in _shocks(experience, _last(weights, years + _NEIGHBOURS)).items():
        weights[:, column] = False
        left_out.append((experience.years[[column]], f"when deaths at some ages were {size:+.0%} from their trend"))
    weights = _last(weights, years)
    used = experience.years[weights.any(axis=0)]
    for struck_years, why in left_out:
        if len(shown := struck_years[struck_years > used[0]]):
            is_doubtful = len(shown) == 1 and shown[0] > used[-1] and shown[0] not in PANDEMIC
            text = f"auto gives no weight to {spans(shown)}, {why}."
            text += " If that is a lasting change, this projection misses it." * bool(is_doubtful)
            notes.append(Note("warning" if is_doubtful else "note", "choice", text))
    weights, faults = _without_faults(experience, weights)
    return weights, [*notes, *faults, *_thinness(experience, weights)]


def _last(weights: Mask, years: int) -> Mask:
    return np.asarray(weights & (np.cumsum(np.flip(weights.any(axis=0)))[::-1] <= years))


def _shocks(experience: Experience, weights: Mask) -> dict[int, float]:
    """By position, the years in which the young or the old are far from a robust line through nearby years."""
    found: dict[int, float] = {}
    for is_old in (False, True):
        band = (experience.ages >= _OLD_AGE) == is_old
        deaths, exposures = (np.where(weights, each, 0)[band] for each in (experience.deaths, experience.exposures))
        expected = deaths.sum(axis=1) / np.maximum(exposures.sum(axis=1), 1e-300) @ exposures
        columns = np.flatnonzero(expected > 0)
        if len(columns) <= _NEIGHBOURS // 2:
            continue
        levels = np.log((deaths.sum(axis=0)[columns] + 0.5) / (expected[columns] + 0.5))
        for column, level in zip(columns, levels, strict=True):
            near = np.argsort(np.abs(columns - column), kind="stable")[1 : _NEIGHBOURS + 1]
            centre, scatter = _robust_line(columns[near] - column, levels[near])
            chance = (expected[column] * np.exp(centre)) ** -0.5
            # A change that has gone on for years leaves the line too, but stays near the years next to it.
            departure = min(abs(level - centre), abs(level - np.median(levels[near[:4]])))
            # A sudden fall is a cure among the young, but among the old it is deaths that are not yet reported.
            if departure > max(_LEAST_SHOCK, _LEAST_SCORE * max(scatter, chance)) and (is_old or level > centre):
                found[int(column)] = float(np.expm1(level - centre))
    return found if weights.any(axis=0).sum() - len(found) >= _LEAST_YEARS else {}


def _robust_line(times: Ints, levels: Floats) -> tuple[float, float]:
    """The value at time 0 of Theil and Sen's line, and a robust standard deviation about it."""
    first, second = np.triu_indices(len(times), 1)
    flat = levels - np.median((levels[first] - levels[second]) / (times[first] - times[second])) * times
    centre = float(np.median(flat))
    return centre, 1.4826 * float(np.median(np.abs(flat - centre)))


def _without_faults(experience: Experience, weights: Mask) -> tuple[Mask, list[Note]]:
    used = experience.years[weights.any(axis=0)]
    window = replace(experience, exposures=np.where(weights, experience.exposures, 0), other=None)
    found = outliers.find(window.part(first_year=used[0], last_year=used[-1]))
    cohorts = np.isin(experience.birth_years, list(found.cohorts))
    cells = np.zeros_like(weights)
    cells[:, used[0] - experience.years[0] : used[-1] - experience.years[0] + 1] = found.scores > 0
    cells &= ~cohorts
    texts = [
        f"{labelled('cohort', found.cohorts)}, whose exposures look faulty" if found.cohorts else "",
        f"{counted(cells.sum(), 'outlying cell')} at {labelled('age', experience.ages[cells.any(axis=1)])}"
        * bool(cells.any()),
    ]
    notes = [Note("note", "choice", f"auto gives no weight to {text}.") for text in texts if text]
    return weights & ~cohorts & ~cells, notes


def _thinness(experience: Experience, weights: Mask) -> list[Note]:
    deaths, seen = float(experience.deaths[weights].sum()), experience.ages[weights.any(axis=1)]
    if deaths < _LEAST_DEATHS:
        raise InputError(
            f"Too few data for auto: it needs {_LEAST_DEATHS} deaths, and has {deaths:g}. Widen ages and years."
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
