"""A list of annuitants as contracts: each row's terms, its spouse, and what was assumed of them.

`terms[name]` holds one option for every row: its `values[0]` is the workbook's setting, `values[1:]` are rows' own
values, and `column()` gives each row's. Options record which options a job has read (`value`, `of`, `record`), so that
xlmort can warn of one that had no effect. `peek` and `peek_at` read without recording.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from xlmort.arrays import Floats, Mask
from xlmort.cache import Cache
from xlmort.jobs.inputs import Inputs
from xlmort.jobs.portfolio.dating import schedules_of
from xlmort.jobs.portfolio.row_terms import ADJUSTMENTS, RowTerm, RowTerms
from xlmort.jobs.valuing import reading_options
from xlmort.messages import Note, counted
from xlmort.options import Options
from xlmort.reading.cells import Range
from xlmort.reading.cells.statements import TableOptions
from xlmort.reading.lives.annuitants import Annuitants, ListOptions, read_annuitants
from xlmort.reading.lives.columns import Source
from xlmort.reading.lives.term_columns import SPOUSE_OPTIONS
from xlmort.reading.lives.tranches import read_tranches
from xlmort.tables.days import day_of
from xlmort.tables.limits import SEXES
from xlmort.valuation import building
from xlmort.valuation.columns import same_for_all
from xlmort.valuation.contracts import ULTIMATE, Contracts, Lives
from xlmort.valuation.schedule import Schedules
from xlmort.valuation.times import SLACK

_FEMALE, _MALE = SEXES.index("female"), SEXES.index("male")
_LISTS: Cache[Annuitants] = Cache(size=2)
_ANY_YEAR = 2000  # for a list that is read before the day of the valuation is known


@dataclass(frozen=True, eq=False)
class Policies:
    """A list of annuitants with its terms, ready to be put on tables.

    Each array has an element for each row of the list. That of a row in `reasons` may hold anything.
    """

    lives: Annuitants  # with each spouse filled in
    terms: RowTerms
    contracts: Contracts  # whose lives have no tables yet
    reversions: Floats  # 0 where there is no spouse's pension
    married: Floats  # the probability that there is a spouse
    is_assumed: Mask  # whether the spouse's age is assumed, as the list does not give it
    reasons: dict[int, str]  # why a row cannot be valued, whether for its life or for its terms


def list_options(inputs: Inputs) -> ListOptions:
    """Return how the inputs' annuitants are read."""
    options, reading = inputs.options, inputs.options.peek_at(TableOptions)
    return ListOptions(
        reading,
        read_tranches(inputs.tranches, reading) if inputs.tranches else None,
        options.value("report_by") or (),
        inputs.bases.grouping(options.peek("group_by")) if inputs.bases else None,
    )


def _annuitants(source: Source, inputs: Inputs, year: float | None, since: float) -> Annuitants:
    """Return the list as it is read. One on a tab is remembered, as each sensitivity and each step asks for it."""
    # Called only to record the options for reading as used.
    reading_options(inputs.options, TableOptions, source, unused=["sex"])
    how_to_read = list_options(inputs)
    if not isinstance(source, Range):
        return read_annuitants(source, year, how_to_read, since)
    key = (
        source.digest,
        inputs.tranches and inputs.tranches.digest,
        how_to_read.reading,
        how_to_read.report_by,
        how_to_read.grouping,
    )
    return _LISTS.get((*key, year, since), lambda: read_annuitants(source, year, how_to_read, since))


def read_policies(source: Source, inputs: Inputs, year: float | None, since: float = 0) -> Policies:
    """Return the annuitants and their terms. The inputs' options hold for each row that does not give its own.

    `year` is the moment of the valuation, if it is known yet.
    """
    people, options = _annuitants(source, inputs, year, since), inputs.options
    terms = RowTerms(people, options)
    schedules, date_faults, notes = schedules_of(people, terms, day_of(year or _ANY_YEAR))
    reversions, married = terms["reversion"].column(lambda share: share or 0.0), terms["married"].column()
    # If no row gives a reversion, every share is 0 and the product is not needed.
    shares = reversions * married if terms["reversion"].values[1:] else reversions
    has_spouse, is_assumed = shares > 0, np.isnan(people.spouse_ages)
    notes += [*terms.notes, *terms.notes_on_curves()]
    notes += _warnings_of_spouses(people, terms, has_spouse, options)
    people = _with_spouses(replace(people, notes=(*people.notes, *notes)), has_spouse, options)
    reasons = {**date_faults, **_crossed_limits(terms), **terms.reasons}
    for row in np.flatnonzero(has_spouse & np.isnan(people.spouse_ages)).tolist():
        reasons[row] = "With no sex, the spouse's age cannot be assumed. Give it."
    reasons |= {row: text for row, text in people.spouse_reasons.items() if has_spouse[row]}
    contracts = _contracts(people, terms, schedules, shares, options.peek("interest"))
    return Policies(people, terms, contracts, reversions, married, is_assumed, reasons | people.reasons)


def _contracts(
    people: Annuitants, terms: RowTerms, schedules: Schedules, spouse_shares: Floats, interest: float
) -> Contracts:
    """Return a contract for each row. Its lives have no tables yet."""
    count = len(spouse_shares)
    spouse_terms = {**terms.of_members, **terms.of_spouses} if people.has_spouse_options else terms.of_members
    spouse_ages = (
        np.where(spouse_shares > 0, people.spouse_ages, 0) if spouse_shares.any() else same_for_all(0.0, count)
    )
    return building.contracts_on(
        terms.__getitem__,
        building.pension_benefits(terms.__getitem__, count, spouse_shares),
        members=_lives(people.ages, terms.of_members, schedules),
        spouses=_lives(spouse_ages, spouse_terms, schedules),
        schedules=schedules,
        interest=same_for_all(interest, count),
    )


def _lives(ages: Floats, terms: Mapping[str, RowTerm], schedules: Schedules) -> Lives:
    """Return lives with their adjustments. The years since selection grow by each birthday since the start date."""
    lives = building.lives_on(terms.__getitem__, ages)
    has_started = schedules.is_dated & (schedules.start <= 0) & np.isfinite(ages)
    if not has_started.any():
        return lives
    birthdays = np.floor(ages + SLACK) - np.floor(ages + schedules.start + 1 / 365)
    birthdays = np.where(has_started, birthdays.clip(0), 0).astype(np.int64)
    grows = has_started & (lives.since_selection != ULTIMATE)
    since_selection = np.where(grows, lives.since_selection.clip(0) + birthdays, lives.since_selection)
    return replace(lives, since_selection=since_selection)


def _crossed_limits(terms: RowTerms) -> dict[int, str]:
    """Return an error message for each row whose escalation floor is above its cap."""
    floors, caps = (
        terms[name].column(lambda limit: np.nan if limit is None else limit)
        for name in ("escalation_floor", "escalation_cap")
    )
    return dict.fromkeys(np.flatnonzero(floors > caps).tolist(), building.CROSSED_LIMITS)


def _warnings_of_spouses(people: Annuitants, terms: RowTerms, has_spouse: Mask, options: Options) -> list[Note]:
    """Return warnings where a member's adjustments reach the spouse, and where the setting reversion is ignored."""
    notes = []
    is_rated = np.zeros(len(has_spouse), dtype=bool)
    for name in ADJUSTMENTS:
        is_rated |= terms[name].column(lambda value, name=name: value != options.peek(name))  # type: ignore[misc]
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
    """Return the list with each spouse's missing sex and age filled in.

    A spouse who is not described is of the other sex, and the man is the older by `spouse_gap`.
    """
    if not has_spouse.any():
        return people
    notes, gap = list(people.notes), options.peek("spouse_gap")
    has_sex = np.isin(people.sexes, (_FEMALE, _MALE))
    other_sex = np.where(has_sex, _FEMALE + _MALE - people.sexes, people.sexes)  # swaps the two codes
    sexes = np.where(people.spouse_sexes < 0, other_sex, people.spouse_sexes)
    older_by = np.where(sexes == _MALE, gap, 0) - np.where(people.sexes == _MALE, gap, 0)
    assumed_ages = np.where(has_sex, people.ages + older_by, np.nan).clip(0)
    if count := int((has_spouse & np.isnan(people.spouse_ages)).sum()):
        options.record("spouse_gap")
        text = f"For {counted(count, 'spouse')} with no age, a man is taken to be {gap:g} years older than his wife."
        notes.append(Note("note", "spouses", text))
    if count := int((has_spouse & has_sex & (people.spouse_sexes < 0)).sum()):
        notes.append(Note("note", "spouses", f"For {counted(count, 'spouse')} with no sex, the other sex is assumed."))
    ages = np.where(np.isnan(people.spouse_ages), assumed_ages, people.spouse_ages)
    return replace(people, spouse_sexes=sexes, spouse_ages=ages, notes=tuple(notes))
