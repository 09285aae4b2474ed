"""The terms that a row of a list of annuitants sets for itself, in place of the settings."""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from xlmort.arrays import Floats, Ints, Mask
from xlmort.data.cells import Cell, Range
from xlmort.data.cells.labels import SEXES
from xlmort.data.cells.statements import TableOptions
from xlmort.data.lives.annuitants import SPOUSE_OPTIONS, Annuitants, read_annuitants
from xlmort.data.lives.records import Source
from xlmort.jobs.valuing import reading_options
from xlmort.messages import InputError, Note, counted, listed
from xlmort.options import Options
from xlmort.options.reading import Entry, checked, read_options
from xlmort.valuation.annuity import SLACK, AnnuityOptions

_TERMS = [*(each.name for each in fields(AnnuityOptions)), "reversion", "married"]
_ADJUSTMENTS = ("percentage", "age_rating", "extra_improvement", "since_selection")
_FEMALE, _MALE = SEXES.index("female"), SEXES.index("male")


@dataclass(frozen=True, eq=False)
class Policies:
    """Annuitants, each with the terms of its annuity."""

    lives: Annuitants  # with each spouse filled in
    terms: Ints  # for each row, a place in all_terms, or -1 where there is a reason
    all_terms: list[AnnuityOptions]
    spouse_terms: Ints  # likewise: the same payments, with the spouse's adjustments
    reversions: Floats  # 0 where there is no spouse's pension
    married: Floats
    is_assumed: Mask  # the age of the spouse
    retirements: Floats | None  # the age at which a pension starts, or NaN where the terms say when
    reasons: dict[int, str]  # why a row cannot be valued, whether for its life or for its terms


def read_policies(source: Source, options: Options, year: float | None, since: float = 0) -> Policies:
    """The annuitants and their terms. `options` hold for each row that does not give its own."""
    lives = read_annuitants(source, year, reading_options(options, TableOptions, source, unused=["sex"]), since)
    known: dict[AnnuityOptions, int] = {}
    places, shares, faults = np.full((2, len(lives.own_terms)), -1), np.zeros((2, len(lives.own_terms))), {}
    for n, cells in enumerate(lives.own_terms):
        try:
            own, shares[0, n], shares[1, n] = _terms(cells, options)
            places[0, n] = known.setdefault(own, len(known))
            spouse = _of_spouse(cells, own, options) if lives.has_spouse_options else own
            places[1, n] = known.setdefault(spouse, len(known))
        except InputError as error:
            faults[n], places[:, n] = str(error), -1
    (terms, spouse_terms), (reversions, married) = places[:, lives.terms], shares[:, lives.terms]
    reasons = {row: faults[lives.terms[row]] for row in np.flatnonzero(terms < 0).tolist()}
    terms, retirements = _retiring(lives, terms, known, options, reasons)
    if count := int((np.isnan(reversions) & np.isfinite(lives.spouse_ages)).sum()):
        text = (
            f"No spouse's pension is valued in {counted(count, 'row')} with a spouse and no reversion. Give one, or 0."
        )
        lives = replace(lives, notes=(*lives.notes, Note("warning", "spouses", text)))
    has_spouse = reversions * married > 0
    is_rated = np.array(
        [*(_adjustments(each) != _adjustments(options.peek_at(AnnuityOptions)) for each in known), False]
    )
    if count := int((has_spouse & is_rated[terms]).sum()) * (not lives.has_spouse_options):
        text = (
            f"In {counted(count, 'row')}, the member's own adjustments of mortality apply to the spouse too. To "
            "keep them "
            f"apart, add a column headed {SPOUSE_OPTIONS}, which may be blank."
        )
        lives = replace(lives, notes=(*lives.notes, Note("warning", "spouses", text)))
    is_assumed, lives = np.isnan(lives.spouse_ages), _with_spouses(lives, has_spouse, options)
    for row in np.flatnonzero(has_spouse & np.isnan(lives.spouse_ages)).tolist():
        reasons[row] = "With no sex, the spouse's age cannot be assumed. Give it."
    reasons |= {row: text for row, text in lives.spouse_reasons.items() if has_spouse[row]}
    return Policies(
        lives,
        terms,
        list(known),
        spouse_terms,
        np.nan_to_num(reversions),
        married,
        is_assumed,
        retirements,
        reasons | lives.reasons,
    )


def _retiring(
    lives: Annuitants, terms: Ints, known: dict[AnnuityOptions, int], options: Options, reasons: dict[int, str]
) -> tuple[Ints, Floats | None]:
    """The rows' terms, and the ages at which pensions start. A retirement age overrides the setting deferred."""
    if (ages := lives.retirement_ages) is None:
        return terms, None
    years, deferments = ages - lives.ages, np.array([*(each.deferred for each in known), 0])[terms]
    is_own = deferments != options.value("deferred")
    for row in np.flatnonzero(is_own & (abs(deferments - years.clip(0)) >= 1)).tolist():
        reasons[row] = f"The pension is deferred by {deferments[row]:g} years, but the retirement age is {ages[row]:g}."
    if options.value("deferred"):
        at_once = [known.setdefault(replace(each, deferred=0.0), len(known)) for each in list(known)]
        terms = np.where(np.isfinite(ages) & ~is_own, np.array([*at_once, -1])[terms], terms)
    return terms, np.where((years > SLACK) & ~is_own, ages, np.nan)


def _terms(cells: Mapping[str, Cell], options: Options) -> tuple[AnnuityOptions, float, float]:
    """A row's terms, its reversion, which is NaN where none is given, and the chance of being married."""
    given = dict(read_options(Range([[cells["options"]]], "options")).given) if "options" in cells else {}
    unused = ("options", SPOUSE_OPTIONS, *(["married"] if "reversion" not in {*cells, *given} else []))
    entries = [Entry(name, [cell], f"The column {name}") for name, cell in cells.items() if name not in unused]
    for name, value in checked(entries).given.items():
        if given.setdefault(name, value) != value:
            raise InputError(f"{name} is given twice, with different values. Keep one.")
    if foreign := [name for name in given if name not in _TERMS]:
        raise InputError(f"{foreign[0]} cannot be set for one annuitant. These can: {listed(_TERMS, None)}.")
    if given.get("reversion") and "married" not in given:
        options.record("married")
    spouse = given.pop("reversion", np.nan), given.pop("married", options.peek("married"))
    return replace(options.peek_at(AnnuityOptions), **given), *spouse


def _adjustments(terms: AnnuityOptions) -> dict[str, Any]:
    return {name: getattr(terms, name) for name in _ADJUSTMENTS}


def _of_spouse(cells: Mapping[str, Cell], member: AnnuityOptions, options: Options) -> AnnuityOptions:
    """The settings' adjustments, under the spouse's own."""
    given = read_options(Range([[cells[SPOUSE_OPTIONS]]], SPOUSE_OPTIONS)).given if SPOUSE_OPTIONS in cells else {}
    if foreign := [name for name in given if name not in _ADJUSTMENTS]:
        raise InputError(f"{foreign[0]} cannot be set for a spouse. These can: {listed(_ADJUSTMENTS)}.")
    return replace(member, **{**_adjustments(options.peek_at(AnnuityOptions)), **given})


def _with_spouses(lives: Annuitants, has_spouse: Mask, options: Options) -> Annuitants:
    """A spouse who is not described is of the other sex, and the man is the older by `spouse_gap`."""
    notes, gap = list(lives.notes), options.peek("spouse_gap")
    if options.peek("reversion") is not None:
        text = "The setting reversion is for MORT_JOINT. An annuitant has a spouse's pension only if the row gives one."
        notes.append(Note("warning", "spouses", text, unused=("reversion",)))
    if not has_spouse.any():
        return replace(lives, notes=tuple(notes))
    has_sex = np.isin(lives.sexes, (_FEMALE, _MALE))
    sexes = np.where(
        lives.spouse_sexes < 0, np.where(has_sex, _FEMALE + _MALE - lives.sexes, lives.sexes), lives.spouse_sexes
    )
    assumed = np.where(has_sex, lives.ages + gap * ((sexes == _MALE) * 1 - (lives.sexes == _MALE)), np.nan).clip(0)
    if count := int((has_spouse & np.isnan(lives.spouse_ages)).sum()):
        options.record("spouse_gap")
        text = f"For {counted(count, 'spouse')} with no age, a man is taken to be {gap:g} years older than his wife."
        notes.append(Note("note", "spouses", text))
    if count := int((has_spouse & has_sex & (lives.spouse_sexes < 0)).sum()):
        notes.append(Note("note", "spouses", f"For {counted(count, 'spouse')} with no sex, the other sex is assumed."))
    ages = np.where(np.isnan(lives.spouse_ages), assumed, lives.spouse_ages)
    return replace(lives, spouse_sexes=sexes, spouse_ages=ages, notes=tuple(notes))
