"""A portfolio some time on, if all goes as its basis assumes. It is the same sum, over the later payments.

For speed, `merged` joins contracts that differ only in their amounts into kinds. It returns the book of those kinds,
each contract's kind (`kinds`), and one contract of each kind (`examples`). Values are found for each kind, and indexing
by `kinds` gives them back by contract.
"""

from calendar import isleap
from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from xlmort.arrays import Floats
from xlmort.messages import InputError
from xlmort.tables.days import moment
from xlmort.valuation.books import batches, merged
from xlmort.valuation.calendar import months_between, years_between
from xlmort.valuation.contracts import Book, Contracts, Lives
from xlmort.valuation.engine import is_still_to_come
from xlmort.valuation.survival import BasisOptions
from xlmort.valuation.timeline import amounts_after
from xlmort.valuation.times import SLACK

# A member who passes the end of the table has no later value. It counts as 0 if the chance of surviving is at most
# this, and there is no spouse's pension.
_NEGLIGIBLE_CHANCE = 0.01


@dataclass(frozen=True, eq=False)
class Meanwhile:
    """What is expected between the two days, for each pension. The first four are chances."""

    member_survives: Floats
    spouse_survives: Floats
    member_alive_at_commencement: Floats  # when the pension starts, or on the later day if that is sooner
    spouse_alive_at_commencement: Floats
    paid: Floats  # the expected payments, not discounted
    interest: Floats  # the expected later value, less the earlier value, plus what is paid


@dataclass(frozen=True, eq=False)
class RolledForward:
    """Each pension's value on the later day, in its parts. The spouses' allow for the chance that there is one."""

    book: Book  # on that day
    meanwhile: Meanwhile
    of_member: Floats  # if alive
    of_spouse: Floats  # if both the member and the spouse are alive
    of_widow: Floats  # if only the spouse is alive
    of_guarantee: Floats  # the payments that go on if the member has died since the start

    @property
    def left_by_a_death(self) -> Floats:
        """Return the guaranteed payments that a member who has died is expected to leave.

        That is their value, times the chance that the death came after the pension had started.
        """
        has_died = 1 - self.meanwhile.member_survives
        died_in_payment = self.meanwhile.member_alive_at_commencement - self.meanwhile.member_survives
        share = np.divide(died_in_payment, has_died, out=np.ones(len(has_died)), where=has_died > 0)
        return np.asarray(self.of_guarantee * share)

    @property
    def expected(self) -> Floats:
        """Return the later value, averaged over who may have died."""
        chances = self.meanwhile
        member, spouse = chances.member_survives, chances.spouse_survives
        to_members = member * self.of_member + (1 - member) * self.left_by_a_death
        to_spouses = spouse * (member * self.of_spouse + (1 - member) * self.of_widow)
        # If the member dies in deferment, the pension starts as the spouse's, and has the guarantee.
        began_with_spouse = (1 - chances.member_alive_at_commencement) * chances.spouse_alive_at_commencement
        guaranteed_to_spouses = began_with_spouse * self.book.contracts.spouse_shares * self.of_guarantee
        return np.asarray(to_members + to_spouses + guaranteed_to_spouses)


def roll_forward(book: Book, ages: Floats, spouse_ages: Floats, then: date, now: date) -> RolledForward:
    """Return a book's values on the day `now`, given those on the day `then`. The ages are those on `now`."""
    years = years_between(then, now)
    # Payments that have no dates are evenly spaced, so for them a month is a twelfth of a year.
    elapsed = np.where(book.contracts.schedules.is_dated, years, months_between(then, now) / 12)
    later = replace(
        book,
        contracts=_later(book.contracts, ages, spouse_ages, elapsed, years, now),
        amounts=book.amounts * amounts_after(book.contracts, elapsed),
        year=moment(now),
    )
    meanwhile = _meanwhile(book, later.contracts, elapsed)
    merged_book, kinds, examples = merged(later)
    values = np.zeros((4, len(examples)))  # the member's and the spouse's; and those again, if the member has died
    for rows, batch in batches(merged_book):
        values[:, rows] = np.vstack([batch.values_by_payee(), batch.values_by_payee(members_have_died=True)])
        for position, fault in batch.faults().items():
            row = examples[rows[position]]
            if meanwhile.member_survives[row] > _NEGLIGIBLE_CHANCE or batch.contracts.spouse_shares[position]:
                raise InputError(fault)
    of_member, of_spouse, of_guarantee, of_widow = np.nan_to_num(values)[:, kinds] * later.amounts
    return RolledForward(later, meanwhile, of_member, of_spouse, of_widow, of_guarantee)


def _later(
    contracts: Contracts, ages: Floats, spouse_ages: Floats, elapsed: Floats, years: float, now: date
) -> Contracts:
    """Return the contracts as they stand on the day `now`: with older lives, and later in their terms and curves."""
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
        interest=replace(contracts.interest, curve_age=years),
    )


def _older(lives: Lives, ages: Floats, years: float) -> Lives:
    """Return the lives at their later ages, with the same assumptions as they would be stated then."""
    birthdays = ages.astype(np.int64) - lives.ages.astype(np.int64)
    improved = np.where(lives.is_period, 1, (1 - lives.extra_improvement) ** years)
    since_selection = np.where(lives.since_selection >= 0, lives.since_selection + birthdays, lives.since_selection)
    return replace(lives, ages=ages, percentage=lives.percentage * improved, since_selection=since_selection)


def basis_years_later(basis: BasisOptions, years: float) -> BasisOptions:
    """Return the settings as they would be stated so many years later.

    The extra improvement so far moves into the percentage. Settings have no date of birth, so the years since selection
    rise by `years` rounded.
    """
    if basis.basis == "cohort":
        basis = replace(basis, percentage=basis.percentage * (1 - basis.extra_improvement) ** years)
    if isinstance(basis.since_selection, int):
        basis = replace(basis, since_selection=basis.since_selection + round(years))
    return basis


def _meanwhile(book: Book, later: Contracts, elapsed: Floats) -> Meanwhile:
    """Return what is expected of each contract over the `elapsed` years, after which it is as in `later`."""
    merged_book, kinds, examples = merged(book)
    survives = np.zeros((2, len(examples)))  # by (member or spouse, kind of contract)
    alive_at_commencement = np.zeros_like(survives)
    paid, interest = np.zeros((2, len(examples)))
    cut_offs = _cut_offs(book.contracts, later, elapsed)
    for rows, batch in batches(merged_book):
        end, cut_off = elapsed[examples[rows]], cut_offs[examples[rows]]
        start = batch.contracts.schedules.start.clip(0, end)
        for life, survival in enumerate(batch.survivals):
            survives[life, rows] = survival.at(end)
            alive_at_commencement[life, rows] = survival.at(start)
        still_to_come = np.zeros(len(rows))
        for part in batch.parts:
            is_later = is_still_to_come(part.payments, cut_off)
            still_to_come += part.total(part.discounted * is_later, part.chances)
            paid[rows] += part.total(part.payments.amounts * ~is_later, part.chances)
        interest[rows] = still_to_come * batch.contracts.interest.growth(end) - batch.values() + paid[rows]
    return Meanwhile(
        member_survives=survives[0, kinds],
        spouse_survives=survives[1, kinds],
        member_alive_at_commencement=alive_at_commencement[0, kinds],
        spouse_alive_at_commencement=alive_at_commencement[1, kinds],
        paid=paid[kinds] * book.amounts,
        interest=interest[kinds] * book.amounts,
    )


def _cut_offs(contracts: Contracts, later: Contracts, elapsed: Floats) -> Floats:
    """Return the time that divides each contract's payments into those made meanwhile and those still to come.

    That is `elapsed`, except near a leap day: a payment on 28 February can then be just before it on the earlier
    valuation's count of days, and still be due on the later one's. So the time is kept between the last payment that
    the later valuation takes as made and the first that it counts, clear of either by more than SLACK.
    """
    periods = later.schedules.periods_to_next_payment()[:, None] + np.array([-1, 0])
    last_paid, next_due = contracts.schedules.time_after(periods).T
    in_arrears = contracts.schedules.in_arrears
    earliest = np.where(in_arrears, last_paid, last_paid + 2 * SLACK)
    latest = np.where(in_arrears, next_due - 2 * SLACK, next_due)
    return np.asarray(elapsed.clip(earliest, latest))
