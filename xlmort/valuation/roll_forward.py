"""A portfolio some time on, if all goes as its basis assumes. It is the same sum, over the later payments."""

from calendar import isleap
from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from xlmort.arrays import Floats
from xlmort.messages import InputError
from xlmort.tables.days import moment
from xlmort.valuation import schedule
from xlmort.valuation.batch import CENTRAL, Scenario
from xlmort.valuation.calendar import months_between, years_between
from xlmort.valuation.cohorts import UNSTRESSED
from xlmort.valuation.contracts import NO_CURVE, Contracts, Lives, distinct_rows
from xlmort.valuation.discount import discount
from xlmort.valuation.increases import SLACK
from xlmort.valuation.many_lives import Book, Kinds, value_book
from xlmort.valuation.survival import BasisOptions

_LIKELY = 0.01  # a chance of surviving, above which a life must have a value


@dataclass(frozen=True, eq=False)
class Meanwhile:
    """What is expected between the two days, for each pension."""

    member_survives: Floats
    spouse_survives: Floats
    member_saw_the_start: Floats  # the chance of being alive at the start, or at the later day if that is sooner
    spouse_saw_the_start: Floats
    paid: Floats
    interest: Floats  # on the value, less that on the payments


@dataclass(frozen=True, eq=False)
class RolledForward:
    """Each pension's value on the later day, in its parts. The spouses' allow for the chance that there is one."""

    book: Book  # on that day
    meanwhile: Meanwhile
    of_member: Floats  # if alive
    of_spouse: Floats  # if both are
    of_widow: Floats  # if only the spouse is
    of_guarantee: Floats  # the payments that go on if the member has died since the start

    @property
    def left_by_a_death(self) -> Floats:
        """The guaranteed payments that a dead member is expected to leave."""
        dead = 1 - self.meanwhile.member_survives
        in_payment = self.meanwhile.member_saw_the_start - self.meanwhile.member_survives
        return np.asarray(self.of_guarantee * np.divide(in_payment, dead, out=np.ones(len(dead)), where=dead > 0))

    @property
    def expected(self) -> Floats:
        chances = self.meanwhile
        member, spouse = chances.member_survives, chances.spouse_survives
        to_members = member * self.of_member + (1 - member) * self.left_by_a_death
        to_spouses = spouse * (member * self.of_spouse + (1 - member) * self.of_widow)
        began_with_spouse = (1 - chances.member_saw_the_start) * chances.spouse_saw_the_start
        guaranteed_to_spouses = began_with_spouse * self.book.contracts.spouse_shares * self.of_guarantee
        return np.asarray(to_members + to_spouses + guaranteed_to_spouses)


def roll_forward(book: Book, ages: Floats, spouse_ages: Floats, then: date, now: date) -> RolledForward:
    """The ages are those on the later day."""
    years = years_between(then, now)
    # Payments that have no dates are evenly spaced, so for them a month is a twelfth of a year.
    elapsed = np.where(book.contracts.schedules.is_dated, years, months_between(then, now) / 12)
    later = replace(
        book,
        contracts=_later(book.contracts, ages, spouse_ages, elapsed, years, now),
        amounts=book.amounts * growth_in(book.contracts, elapsed),
        year=moment(now),
    )
    meanwhile = _meanwhile(book, later.contracts, elapsed, years)
    found = value_book(later, [CENTRAL, Scenario(members_have_died=True)])
    if lost := [n for n in found.reasons if meanwhile.member_survives[n] > _LIKELY]:
        raise InputError(found.reasons[lost[0]])
    return RolledForward(
        later,
        meanwhile,
        of_member=np.nan_to_num(found.of_members(0)),
        of_spouse=np.nan_to_num(found.of_spouses(0)),
        of_widow=np.nan_to_num(found.of_spouses(1)),
        of_guarantee=np.nan_to_num(found.of_members(1)),
    )


def growth_in(contracts: Contracts, years: Floats) -> Floats:
    """What an amount of 1 is expected to be after so long, with any increase of that day."""
    levels, increase_time = schedule.levels(contracts, int(years.max(initial=0)) + 1)
    increases = np.floor(years - increase_time + SLACK).astype(np.int64) + 1
    in_payment = levels[np.arange(len(years)), increases]
    return np.where(contracts.schedules.start > years, contracts.revaluation.index(years), in_payment)


def _later(
    contracts: Contracts, ages: Floats, spouse_ages: Floats, elapsed: Floats, years: float, now: date
) -> Contracts:
    schedules = replace(
        contracts.schedules,
        start=(contracts.schedules.start - elapsed).round(12),
        increase_time=contracts.schedules.increase_time - elapsed,
        is_leap_year=isleap(now.year),
    )
    return replace(
        contracts,
        members=_older(contracts.members, ages, years),
        spouses=_older(contracts.spouses, np.nan_to_num(spouse_ages), years),
        schedules=schedules,
        escalation=replace(contracts.escalation, curve_age=years),
        revaluation=replace(contracts.revaluation, curve_age=years),
        curve_age=years,
    )


def _older(lives: Lives, ages: Floats, years: float) -> Lives:
    birthdays = ages.astype(np.int64) - lives.ages.astype(np.int64)
    examples, places = distinct_rows([lives.bases, birthdays])
    bases = [moved_on(lives.all_bases[lives.bases[n]], years, int(birthdays[n])) for n in examples.tolist()]
    return replace(lives, ages=ages, bases=places, all_bases=bases)


def moved_on(basis: BasisOptions, years: float, birthdays: int) -> BasisOptions:
    """The same assumptions, as they would be stated so many years later."""
    if basis.basis == "cohort":
        basis = replace(basis, percentage=basis.percentage * (1 - basis.extra_improvement) ** years)
    if isinstance(basis.since_selection, int):
        basis = replace(basis, since_selection=basis.since_selection + birthdays)
    return basis


def _meanwhile(book: Book, later: Contracts, elapsed: Floats, years: float) -> Meanwhile:
    kinds = Kinds(book)
    survives = np.zeros((2, len(kinds)))  # by (member or spouse, kind of pension)
    saw_the_start = np.zeros_like(survives)
    paid, interest = np.zeros((2, len(kinds)))
    next_payments = schedule.periods_to_next_payment(later.schedules) - later.schedules.in_arrears
    for rows, batch in kinds.batches([CENTRAL]):
        pensions = kinds.examples[rows]
        end = elapsed[pensions]
        start = batch.contracts.schedules.start.clip(0, end)
        for n, lives in enumerate(filter(None, (batch.members, batch.spouses))):
            survivors = lives.survivors(UNSTRESSED, int(years) + 1)
            survives[n, rows] = lives.alive_at(survivors, end)
            saw_the_start[n, rows] = lives.alive_at(survivors, start)
        expected = batch.expected()
        present = expected * batch.factors
        is_paid = batch.days.is_before(next_payments[pensions].astype(float), batch.years)
        value, still_to_come = present.sum(axis=(1, 2)), (present * ~is_paid).sum(axis=(1, 2))
        paid[rows] = (expected * is_paid).sum(axis=(1, 2))
        place = batch.contracts.discount_curves[0]
        curve = None if place == NO_CURVE else batch.contracts.all_discount_curves[place]
        interest[rows] = still_to_come / discount(end, book.interest, curve) - value + paid[rows]
    kind = kinds.of_pensions
    return Meanwhile(
        member_survives=survives[0, kind],
        spouse_survives=survives[1, kind],
        member_saw_the_start=saw_the_start[0, kind],
        spouse_saw_the_start=saw_the_start[1, kind],
        paid=paid[kind] * book.amounts,
        interest=interest[kind] * book.amounts,
    )
