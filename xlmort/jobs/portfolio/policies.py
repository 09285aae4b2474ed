"""A list of annuitants as contracts: each row's terms, its spouse, and what was assumed of them."""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace

import numpy as np

from xlmort.arrays import Floats, Ints, Mask
from xlmort.jobs.portfolio.dating import schedules_of
from xlmort.jobs.portfolio.row_terms import ADJUSTMENTS, RowTerms, Term
from xlmort.jobs.valuing import reading_options
from xlmort.messages import Note, counted
from xlmort.options import Options
from xlmort.reading.cells.statements import TableOptions
from xlmort.reading.lives.annuitants import SPOUSE_OPTIONS, Annuitants, read_annuitants
from xlmort.reading.lives.records import Source
from xlmort.tables.days import day_of
from xlmort.tables.limits import SEXES
from xlmort.valuation.contracts import NO_CURVE, Contracts, Growth, Lives, Schedules, distinct_rows, same_for_all
from xlmort.valuation.increases import SLACK, Curve, limits
from xlmort.valuation.survival import BasisOptions

_FEMALE, _MALE = SEXES.index("female"), SEXES.index("male")
_ANY_YEAR = 2000  # for a list that is read before the day of the valuation is known


@dataclass(frozen=True, eq=False)
class Policies:
    """The arrays have an element for each row of the list. Where there is a reason, they may hold anything."""

    lives: Annuitants  # with each spouse filled in
    terms: RowTerms
    contracts: Contracts  # whose lives have no tables yet
    reversions: Floats  # 0 where there is no spouse's pension
    married: Floats
    is_assumed: Mask  # the age of the spouse
    reasons: dict[int, str]  # why a row cannot be valued, whether for its life or for its terms


def read_policies(source: Source, options: Options, year: float | None, since: float = 0) -> Policies:
    """The annuitants and their terms. `options` hold for each row that does not give its own."""
    people = read_annuitants(source, year, reading_options(options, TableOptions, source, unused=["sex"]), since)
    terms = RowTerms(people, options)
    schedules, of_dates, notes = schedules_of(people, terms, day_of(year or _ANY_YEAR))
    reversions, married = terms["reversion"].as_array(lambda share: share or 0.0), terms["married"].as_array()
    shares = reversions * married if terms["reversion"].values[1:] else reversions
    has_spouse, is_assumed = shares > 0, np.isnan(people.spouse_ages)
    notes += _warnings_of_spouses(people, terms, has_spouse, options)
    people = _with_spouses(replace(people, notes=(*people.notes, *notes)), has_spouse, options)
    reasons = {**of_dates, **_crossed_limits(terms), **terms.reasons}
    for row in np.flatnonzero(has_spouse & np.isnan(people.spouse_ages)).tolist():
        reasons[row] = "With no sex, the spouse's age cannot be assumed. Give it."
    reasons |= {row: text for row, text in people.spouse_reasons.items() if has_spouse[row]}
    contracts = _contracts(people, terms, schedules, shares)
    return Policies(people, terms, contracts, reversions, married, is_assumed, reasons | people.reasons)


def _contracts(people: Annuitants, terms: RowTerms, schedules: Schedules, shares: Floats) -> Contracts:
    of_spouses = {**terms.of_members, **terms.of_spouses} if people.has_spouse_options else terms.of_members
    spouse_ages = np.where(shares > 0, people.spouse_ages, 0) if shares.any() else same_for_all(0.0, len(shares))
    discount_curves, all_discount_curves = _curves(terms["curve"])
    return Contracts(
        members=_lives(people.ages, terms.of_members, schedules),
        spouses=_lives(spouse_ages, of_spouses, schedules),
        spouse_shares=shares,
        spouse_from_death=terms["spouse_from"].as_array(lambda when: when == "death"),
        schedules=schedules,
        escalation=_growth(terms["escalation"]),
        escalation_floor=terms["escalation_floor"].as_array(lambda floor: limits(floor, None)[0]),
        escalation_cap=terms["escalation_cap"].as_array(lambda cap: limits(None, cap)[1]),
        revaluation=_growth(terms["revaluation"]),
        discount_curves=discount_curves,
        all_discount_curves=all_discount_curves,
    )


def _lives(ages: Floats, terms: Mapping[str, Term], schedules: Schedules) -> Lives:
    """The years since selection count from the start date. They are the birthdays since, as a select table has it."""
    names = [field.name for field in fields(BasisOptions)]
    birthdays = same_for_all(-1, len(ages))
    if (has_started := schedules.is_dated & (schedules.start <= 0) & np.isfinite(ages)).any():
        passed = np.floor(ages + SLACK) - np.floor(ages + schedules.start + 1 / 365)
        birthdays = np.where(has_started, passed.clip(0), -1).astype(np.int64)
    examples, places = distinct_rows([*(terms[name].places for name in names), birthdays])
    bases = []
    for row in examples.tolist():
        basis = BasisOptions(**{name: terms[name].values[terms[name].places[row]] for name in names})
        if birthdays[row] >= 0 and basis.since_selection != "ultimate":
            basis = replace(basis, since_selection=(basis.since_selection or 0) + int(birthdays[row]))
        bases.append(basis)
    return Lives(ages, same_for_all(0, len(ages)), places, bases)


def _growth(term: Term) -> Growth:
    return Growth(term.as_array(lambda rate: 0.0 if isinstance(rate, tuple) else rate), *_curves(term))


def _curves(term: Term) -> tuple[Ints, list[Curve]]:
    """Each row's place among the curves, and the curves."""
    places = {curve: n for n, curve in enumerate(dict.fromkeys(v for v in term.values if isinstance(v, tuple)))}
    if not places:
        return same_for_all(NO_CURVE, len(term.places)), []
    return term.as_array(lambda value: places.get(value, NO_CURVE)), list(places)


def _crossed_limits(terms: RowTerms) -> dict[int, str]:
    floors, caps = (
        terms[name].as_array(lambda limit: np.nan if limit is None else limit)
        for name in ("escalation_floor", "escalation_cap")
    )
    return dict.fromkeys(np.flatnonzero(floors > caps).tolist(), "escalation_floor is above escalation_cap.")


def _warnings_of_spouses(people: Annuitants, terms: RowTerms, has_spouse: Mask, options: Options) -> list[Note]:
    notes = []
    if count := int((~terms["reversion"].is_own & np.isfinite(people.spouse_ages)).sum()):
        text = (
            f"No spouse's pension is valued in {counted(count, 'row')} with a spouse and no reversion. Give one, or 0."
        )
        notes.append(Note("warning", "spouses", text))
    is_rated = np.zeros(len(has_spouse), dtype=bool)
    for name in ADJUSTMENTS:
        is_rated |= terms[name].as_array(lambda value, name=name: value != options.peek(name))  # type: ignore[misc]
    if (count := int((has_spouse & is_rated).sum())) and not people.has_spouse_options:
        text = (
            f"In {counted(count, 'row')}, the member's own adjustments of mortality apply to the spouse too. To "
            f"keep them apart, add a column headed {SPOUSE_OPTIONS}, which may be blank."
        )
        notes.append(Note("warning", "spouses", text))
    if options.peek("reversion") is not None:
        text = "The setting reversion is for MORT_JOINT. An annuitant has a spouse's pension only if the row gives one."
        notes.append(Note("warning", "spouses", text, unused=("reversion",)))
    return notes


def _with_spouses(people: Annuitants, has_spouse: Mask, options: Options) -> Annuitants:
    """A spouse who is not described is of the other sex, and the man is the older by `spouse_gap`."""
    if not has_spouse.any():
        return people
    notes, gap = list(people.notes), options.peek("spouse_gap")
    has_sex = np.isin(people.sexes, (_FEMALE, _MALE))
    other_sex = np.where(has_sex, _FEMALE + _MALE - people.sexes, people.sexes)
    sexes = np.where(people.spouse_sexes < 0, other_sex, people.spouse_sexes)
    older_by = np.where(sexes == _MALE, gap, 0) - np.where(people.sexes == _MALE, gap, 0)
    assumed = np.where(has_sex, people.ages + older_by, np.nan).clip(0)
    if count := int((has_spouse & np.isnan(people.spouse_ages)).sum()):
        options.record("spouse_gap")
        text = f"For {counted(count, 'spouse')} with no age, a man is taken to be {gap:g} years older than his wife."
        notes.append(Note("note", "spouses", text))
    if count := int((has_spouse & has_sex & (people.spouse_sexes < 0)).sum()):
        notes.append(Note("note", "spouses", f"For {counted(count, 'spouse')} with no sex, the other sex is assumed."))
    ages = np.where(np.isnan(people.spouse_ages), assumed, people.spouse_ages)
    return replace(people, spouse_sexes=sexes, spouse_ages=ages, notes=tuple(notes))
