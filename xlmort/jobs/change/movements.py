"""What became of a portfolio's lives between two valuations: what was expected, and what happened."""

from collections.abc import Callable, Collection
from dataclasses import replace
from functools import cached_property

import numpy as np

from xlmort.arrays import Floats, Ints, Mask
from xlmort.jobs.change.matching import SAME_AGE, Earlier, Newcomers, ids_of, rows_by_id, same_pensions, tranches_of
from xlmort.jobs.inputs import Inputs
from xlmort.jobs.portfolio.policies import Policies, read_policies
from xlmort.jobs.portfolio.valuation import Portfolio
from xlmort.messages import Note, listed, lives
from xlmort.tables.days import day_of, exact_age
from xlmort.valuation.books import value_book
from xlmort.valuation.contracts import Lives
from xlmort.valuation.roll_forward import RolledForward, roll_forward
from xlmort.valuation.schedule import Schedules
from xlmort.valuation.timeline import amounts_after
from xlmort.valuation.yearly_rates import NO_CURVE, YearlyRates

_FEWEST_TO_JUDGE = 10  # lives
_FEWEST_EXPECTED = 5  # deaths, for none at all to be a surprise
_LARGEST_CORRECTION = 10.5  # years of age, beyond which the id may have gone to someone else
INTEREST, PAYMENTS = "interest", "expected payments"
SPOUSES, REST = "spouses who are assumed afresh", "ages and rates at the new date"


class Movements:
    """The arrays have an element for each earlier pension that had a value."""

    def __init__(self, old: Portfolio, inputs: Inputs, new: Policies, year: float, leavers: Collection[str]) -> None:
        """`inputs` are the old ones. A life whose id has gone has died, unless that is one of the `leavers`."""
        self._old, self._inputs, self._new, self._year, self._leavers = old, inputs, new, year, leavers
        self._rows = np.flatnonzero(np.isfinite(old.values))
        self._years = exact_age(year, day_of(old.year))
        self._ids = ids_of(old.annuitants, self._rows)
        self._has_id = np.array(list(map(bool, self._ids)), dtype=bool)

    @cached_property
    def _ages(self) -> tuple[Floats, Floats]:
        """The members' and the spouses', on the new day."""
        if not self._years:
            return self._old.book.contracts.members.ages, self._old.book.contracts.spouses.ages
        assert self._inputs.annuitants
        older = read_policies(self._inputs.annuitants, self._inputs, self._year, since=self._years).lives
        contracts = self._old.book.contracts
        exact = older.ages[self._rows], np.where(contracts.spouse_shares > 0, older.spouse_ages[self._rows], 0)
        return (
            np.where(np.isnan(exact[0]), contracts.members.ages + self._years, exact[0]),
            np.where(np.isnan(exact[1]), contracts.spouses.ages + self._years, exact[1]),
        )

    @cached_property
    def rolled(self) -> RolledForward:
        return roll_forward(self._old.book, *self._ages, day_of(self._old.year), day_of(self._year))

    @cached_property
    def _matches(self) -> tuple[Ints, Mask]:
        book, people, rows = self._old.book, self._old.annuitants, self._rows
        amounts = book.amounts * amounts_after(book.contracts, np.full(len(rows), self._years))
        spouse_sexes = np.where(book.contracts.spouse_shares > 0, people.spouse_sexes[rows], -1)
        tranches = np.array(tranches_of(people))[rows]
        facts = (tranches, people.sexes[rows], self._ages[0], amounts, spouse_sexes, self._ages[1])
        earlier = list(map(Earlier._make, zip(self._ids, *(column.tolist() for column in facts), strict=True)))
        return same_pensions(earlier, self._new)

    @property
    def _now(self) -> Ints:
        """Return each pension's position in the new list, or that of another of its life's, or -1."""
        return self._matches[0]

    @property
    def _continues(self) -> Mask:
        """Return whether each pension is itself in the new list."""
        return self._matches[1]

    @cached_property
    def _years_out(self) -> Floats:
        """Return how far each life's new age is from that which the earlier list implies."""
        return np.where(self._lives_on, abs(self._new.lives.ages[self._now] - self._ages[0]), 0)

    @cached_property
    def _is_corrected(self) -> Mask:
        """Return whether each life's sex or date of birth has changed. A stated age may have been left as it was."""
        before, now = self._old.annuitants, self._new.lives
        allowed = SAME_AGE if before.has_birth_dates and now.has_birth_dates else self._years + 1
        has_other_sex = self._lives_on & (now.sexes[self._now] != before.sexes[self._rows])
        return np.asarray(has_other_sex | (self._years_out > allowed))

    def _count_lives(self, pensions: Mask) -> int:
        return self._old.annuitants.count_lives(self._rows[pensions])

    @cached_property
    def _has_died(self) -> Mask:
        """A life annuity whose row now has only guaranteed payments has lost its life, too."""
        has_left = np.array([name in self._leavers for name in self._ids], dtype=bool)
        was_certain = self._old.book.contracts.schedules.is_certain
        has_become_certain = (self._now >= 0) & self._new.contracts.schedules.is_certain[self._now] & ~was_certain
        has_ended = self.rolled.of_member + self.rolled.of_spouse == 0
        return np.asarray(self._has_id & ~has_left & ~has_ended & ~was_certain & ((self._now < 0) | has_become_certain))

    @cached_property
    def _lives_on(self) -> Mask:
        return np.asarray((self._now >= 0) & ~self._has_died)

    @cached_property
    def shows_deaths(self) -> bool:
        if self._new.lives.ids is None or not self._has_id.any():
            return False
        too_many = 1.5 - self.rolled.meanwhile.member_survives.mean()
        return len(self._rows) < _FEWEST_TO_JUDGE or self._has_died.mean() <= too_many

    @cached_property
    def _spouses_now(self) -> Floats:
        """How much of each spouse's pension the new list has, from 0 to 1. It is 1 where the member is not in it."""
        before, now = self._old.policies.married[self._rows], self._new.married[self._now]
        share = np.divide(now, before, out=np.ones(len(now)), where=before > 0).clip(max=1)
        return np.where(self._lives_on, np.where(self._new.reversions[self._now] > 0, share, 0), 1)

    @cached_property
    def _assumed_afresh(self) -> Floats:
        """A list that only assumes its spouses cannot show their deaths. This is the value that comes back so."""
        is_assumed = self._old.policies.is_assumed[self._rows] & (self._old.book.contracts.spouse_shares > 0)
        if self.shows_deaths and (is_assumed & (self._spouses_now == 0)).any():
            return np.zeros(len(self._rows))
        chances = self.rolled.meanwhile
        revived = 1.0  # the share of the spouses who are expected to die that the new list still has
        if (is_kept := is_assumed & self._lives_on).any():  # what the survivors show holds for the others too
            expected_deaths = (1 - chances.spouse_survives)[is_kept].sum()
            deaths_not_shown = (self._spouses_now - chances.spouse_survives)[is_kept].sum()
            revived = deaths_not_shown / max(expected_deaths, 1e-300)
        share = np.clip(revived, 0, 1) * (1 - chances.spouse_survives) * is_assumed
        return np.asarray(share * chances.member_survives * self.rolled.of_spouse)

    def after_time(self) -> float:
        return float(self.rolled.expected.sum() + self._assumed_afresh.sum())

    def parts_of_time(self) -> dict[str, float]:
        """They sum to the step."""
        meanwhile = self.rolled.meanwhile
        parts = {
            INTEREST: meanwhile.interest.sum(),
            PAYMENTS: -meanwhile.paid.sum(),
            SPOUSES: self._assumed_afresh.sum(),
        }
        parts[REST] = self.after_time() - self._old.values.sum() - sum(parts.values())
        return {name: float(amount) for name, amount in parts.items()}

    @cached_property
    def _if_alive(self) -> Floats:
        return self.rolled.of_member + self._spouses_now * self.rolled.of_spouse

    def corrections(self, new_values: Callable[[], Floats]) -> float:
        """Return the change in value of the lives whose sex or date of birth is corrected, at their expected amounts.

        `new_values` gives those of the new list on the old basis.
        """
        rows = np.flatnonzero(self._is_corrected & self._continues & (self._new.lives.amounts[self._now] > 0))
        if not len(rows):
            return 0.0
        per_unit = new_values()[self._now[rows]] / self._new.lives.amounts[self._now[rows]]
        before = self._if_alive if self._years else self._old.values[self._rows]
        return float((per_unit * self.rolled.book.amounts[rows] - before[rows]).sum())

    def notes_on_corrections(self) -> list[Note]:
        if not self._is_corrected.any():
            return []
        ids = list(dict.fromkeys(self._ids[position] for position in np.flatnonzero(self._is_corrected).tolist()))
        text = f"The sex or the date of birth is taken to be corrected for {lives(len(ids))}: {listed(ids)}."
        return [Note("warning" if (self._years_out > _LARGEST_CORRECTION).any() else "note", "change", text)]

    def after_deaths(self, new_values: Floats) -> float:
        """`new_values` are those of the new list on the old basis."""
        rolled = self.rolled
        values = np.where(self._has_died, rolled.left_by_a_death, self._if_alive)
        unknown = rolled.expected + self._assumed_afresh
        return float(np.where(self._has_id, values, unknown).sum() + new_values[self._widows].sum())

    @cached_property
    def _widows(self) -> Ints:
        """The new rows that have a dead member's id, or else look like his or her spouse."""
        old, new = self._old, self._new
        by_id, known = rows_by_id(new.lives), set(ids_of(old.annuitants, np.arange(len(old.values))))
        is_for_life = ~new.contracts.schedules.is_certain
        is_new = np.zeros(len(is_for_life), dtype=bool)
        is_new[[row for name, rows in by_id.items() if name not in known for row in rows]] = True
        newcomers = Newcomers(new, is_new & is_for_life & (new.reversions == 0))
        dead = np.flatnonzero(self._has_died & (old.book.contracts.spouse_shares > 0)).tolist()
        carried_on = set(self._now[self._lives_on].tolist())
        found = {
            n: [row for row in by_id.get(self._ids[n], ()) if is_for_life[row] and row not in carried_on] for n in dead
        }
        for strictly in (True, False):
            for n in (n for n in dead if not found[n]):
                row, amount = self._rows[n], self.rolled.book.amounts[n]
                amounts = amount * old.book.contracts.spouse_shares[n], amount * old.policies.reversions[row]
                sex, is_assumed = old.annuitants.spouse_sexes[row], old.policies.is_assumed[row]
                widow = newcomers.claim(sex, self._ages[1][n], amounts, is_assumed, strictly)
                found[n] = [] if widow is None else [widow]
        claimed = np.array(sorted({row for rows in found.values() for row in rows}), dtype=np.int64)
        is_of_claimed_life = is_new & np.isin(new.lives.life_numbers, new.lives.life_numbers[claimed])
        return np.union1d(claimed, np.flatnonzero(is_of_claimed_life))

    def starting_again(self, new: Policies) -> float:
        """The change in value because rows without a start date count their terms from each valuation.

        `new` is the new list on the old settings. An amount that already has the next increase is a part of this.
        """
        is_undated = ~self._old.book.contracts.schedules.is_dated & ~new.contracts.schedules.is_dated[self._now]
        is_readable = ~np.isin(self._now, list(new.reasons))
        rows = np.flatnonzero(self._lives_on & self._continues & ~self._is_corrected & is_undated & is_readable)
        book, listed = self.rolled.book.only(rows), new.contracts.only(self._now[rows])
        contracts = book.contracts.with_spouse_shares_times(self._spouses_now[rows])
        restarted = replace(
            contracts,
            schedules=_with_times_of(contracts.schedules, listed.schedules),
            members=_with_moving_bases_of(contracts.members, listed.members),
            spouses=_with_moving_bases_of(contracts.spouses, listed.spouses),
        )
        amounts = new.lives.amounts[self._now[rows]]
        with_next_increase = book.amounts * amounts_after(contracts, np.ones(len(rows)))
        is_as_assumed = (amounts >= book.amounts) & (amounts <= with_next_increase * (1 + 1e-6))
        is_as_assumed &= contracts.schedules.start <= 0
        before = value_book(replace(book, contracts=contracts), with_flows=False).values
        after = value_book(replace(book, contracts=restarted, amounts=np.where(is_as_assumed, amounts, book.amounts)))
        return float(np.nansum(after.values - before))

    def with_old_inflation(self, new: Policies) -> Policies:
        """The new list, in which a pension that had increases and still has them keeps the rate that it had."""
        old, rows = self._old.book.contracts, np.flatnonzero(self._continues)
        escalation = _kept(new.contracts.escalation, self._now[rows], old.escalation.only(rows))
        revaluation = _kept(new.contracts.revaluation, self._now[rows], old.revaluation.only(rows))
        return replace(new, contracts=replace(new.contracts, escalation=escalation, revaluation=revaluation))

    def with_old_discounting(self, new: Policies, years: float) -> Policies:
        """The new list, on the old curves from where they have got to. A row may have had a curve of its own."""
        old, contracts, rows = self._old.book.contracts, new.contracts, np.flatnonzero(self._continues)
        interest, old_positions = contracts.interest, old.interest.curve_positions[rows]
        positions = interest.curve_positions.copy()
        positions[self._now[rows]] = np.where(old_positions == NO_CURVE, NO_CURVE, old_positions + len(interest.curves))
        interest = YearlyRates(interest.fixed, positions, [*interest.curves, *old.interest.curves], curve_age=years)
        return replace(new, contracts=replace(contracts, interest=interest))

    def notes_on_one_day(self) -> list[Note]:
        """Return a warning if both lists are valued on one day, though the new one looks like a later year's."""
        if self._years or not self.shows_deaths or (count := self._count_lives(self._has_died)) < _FEWEST_EXPECTED:
            return []
        text = (
            f"Both workbooks value on the same day, yet {lives(count)} of the earlier list have gone. If the new list "
            "is a later one, change its valuation_date."
        )
        return [Note("warning", "change", text)]

    def notes(self) -> list[Note]:
        if not self.shows_deaths:
            text = "The two lists of annuitants do not share their ids, so deaths cannot be told from other changes."
            return [Note("warning", "change", text)]
        count = self._count_lives(self._has_died)
        is_first_of_life = self._old.annuitants.is_first_of_life[self._rows]
        due = float((1 - self.rolled.meanwhile.member_survives[self._has_id & is_first_of_life]).sum())
        verbs = "has gone and counts" if count == 1 else "have gone and count"
        text = f"{lives(count)} of the earlier list {verbs} as deaths, where {due:,.1f} were expected."
        is_unchanged = count == 0 and due > _FEWEST_EXPECTED
        if is_unchanged:
            text += " Is the new workbook's list still the old one?"
        is_unlikely = is_unchanged or abs(count - due) > 4 * due**0.5 + 2
        notes = [Note("warning" if is_unlikely else "note", "change", text)]
        if len(self._widows):
            text = f"Spouses' pensions that those deaths started: {lives(self._new.lives.count_lives(self._widows))}."
            notes.append(Note("note", "change", text))
        if left := float(self.rolled.left_by_a_death[self._has_died].sum()):
            text = (
                f"Those deaths leave guaranteed payments worth {left:,.0f}, which are still counted after that step. "
                "Any that the new list does not have are released among the other changes."
            )
            notes.append(Note("note", "change", text))
        if stale := self._count_lives((self._years_out > SAME_AGE) & ~self._is_corrected):
            text = (
                f"For {lives(stale)}, the age has not grown by the time that has passed. That is among the "
                "other changes."
            )
            notes.append(Note("warning", "change", text))
        return notes


def _with_times_of(schedules: Schedules, other: Schedules) -> Schedules:
    """A change of frequency or of timing is a real one, so those rows keep their own."""
    is_alike = (schedules.frequency == other.frequency) & (schedules.in_arrears == other.in_arrears)
    names = ("start", "term", "guarantee", "increase_time")
    return replace(schedules, **{n: np.where(is_alike, getattr(other, n), getattr(schedules, n)) for n in names})


def _with_moving_bases_of(lives: Lives, other: Lives) -> Lives:
    """The other's adjustments, for the lives whose own depend on the date."""
    moves = (lives.extra_improvement != 0) | (lives.since_selection >= 0)
    names = ("is_period", "percentage", "age_rating", "extra_improvement", "since_selection")
    return replace(lives, **{name: np.where(moves, getattr(other, name), getattr(lives, name)) for name in names})


def _kept(new: YearlyRates, rows: Ints, old: YearlyRates) -> YearlyRates:
    """Return the new rates, with the old ones where both are given. `old` has an element for each of the rows."""
    is_kept = old.is_given & new.is_given[rows]
    fixed, positions = new.fixed.copy(), new.curve_positions.copy()
    old_positions = np.where(old.curve_positions == NO_CURVE, NO_CURVE, old.curve_positions + len(new.curves))
    fixed[rows[is_kept]] = old.fixed[is_kept]
    positions[rows[is_kept]] = old_positions[is_kept]
    return YearlyRates(fixed, positions, [*new.curves, *old.curves])
