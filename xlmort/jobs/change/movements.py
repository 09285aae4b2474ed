"""What became of a portfolio's lives between two valuations: what was expected, and what happened.

Lives are matched by id. The earlier book is rolled forward to the new day on its own basis, and `rolled` holds the
expected result: each pension's value in its parts, and in `rolled.meanwhile` the chances of having survived. A spouse
is assumed if the list does not give the spouse's age.
"""

from collections.abc import Callable, Collection
from dataclasses import replace
from functools import cached_property

import numpy as np

from xlmort.arrays import Floats, Ints, Mask
from xlmort.jobs.change.matching import (
    SAME_AGE,
    EarlierPension,
    Newcomers,
    ids_of,
    rows_by_id,
    same_pensions,
    tranches_of,
)
from xlmort.jobs.inputs import Inputs
from xlmort.jobs.portfolio.policies import Policies, read_policies
from xlmort.jobs.portfolio.valuation import ValuedPortfolio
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
    """The deaths, corrections and new spouses' pensions between an earlier portfolio and a new list.

    Each array has an element for each earlier pension that had a value.
    """

    def __init__(
        self, old: ValuedPortfolio, inputs: Inputs, new: Policies, year: float, leavers: Collection[str]
    ) -> None:
        """Take the earlier portfolio with its `inputs`.

        A life whose id has gone has died, unless it is in `leavers`.
        """
        self._old, self._inputs, self._new, self._year, self._leavers = old, inputs, new, year, leavers
        self._rows = np.flatnonzero(np.isfinite(old.values))
        self._years_between = exact_age(year, day_of(old.year))
        self._ids = ids_of(old.annuitants, self._rows)
        self._has_id = np.array(list(map(bool, self._ids)), dtype=bool)

    @cached_property
    def _ages(self) -> tuple[Floats, Floats]:
        """Return the members' and the spouses' ages on the new day."""
        if not self._years_between:
            return self._old.book.contracts.members.ages, self._old.book.contracts.spouses.ages
        assert self._inputs.annuitants
        older = read_policies(self._inputs.annuitants, self._inputs, self._year, since=self._years_between).lives
        contracts = self._old.book.contracts
        member_ages = older.ages[self._rows]
        spouse_ages = np.where(contracts.spouse_shares > 0, older.spouse_ages[self._rows], 0)
        return (
            np.where(np.isnan(member_ages), contracts.members.ages + self._years_between, member_ages),
            np.where(np.isnan(spouse_ages), contracts.spouses.ages + self._years_between, spouse_ages),
        )

    @cached_property
    def rolled(self) -> RolledForward:
        """Return the earlier book, rolled forward to the new day."""
        return roll_forward(self._old.book, *self._ages, day_of(self._old.year), day_of(self._year))

    @cached_property
    def _matches(self) -> tuple[Ints, Mask]:
        """Return the two arrays that `_new_rows` and `_continues` describe."""
        book, people, rows = self._old.book, self._old.annuitants, self._rows
        amounts = book.amounts * amounts_after(book.contracts, np.full(len(rows), self._years_between))
        spouse_sexes = np.where(book.contracts.spouse_shares > 0, people.spouse_sexes[rows], -1)
        tranches = np.array(tranches_of(people))[rows]
        facts = (tranches, people.sexes[rows], self._ages[0], amounts, spouse_sexes, self._ages[1])
        earlier = list(map(EarlierPension._make, zip(self._ids, *(column.tolist() for column in facts), strict=True)))
        return same_pensions(earlier, self._new)

    @property
    def _new_rows(self) -> Ints:
        """Return each pension's position in the new list, or that of another of its life's, or -1."""
        return self._matches[0]

    @property
    def _continues(self) -> Mask:
        """Return whether each pension is itself in the new list."""
        return self._matches[1]

    @cached_property
    def _age_errors(self) -> Floats:
        """Return how far each life's new age is from that which the earlier list implies."""
        return np.where(self._lives_on, abs(self._new.lives.ages[self._new_rows] - self._ages[0]), 0)

    @cached_property
    def _is_corrected(self) -> Mask:
        """Return whether each life's sex or date of birth has changed. A stated age may have been left as it was."""
        before, now = self._old.annuitants, self._new.lives
        allowed = SAME_AGE if before.has_birth_dates and now.has_birth_dates else self._years_between + 1
        has_other_sex = self._lives_on & (now.sexes[self._new_rows] != before.sexes[self._rows])
        return np.asarray(has_other_sex | (self._age_errors > allowed))

    def _count_lives(self, pensions: Mask) -> int:
        return self._old.annuitants.count_lives(self._rows[pensions])

    @cached_property
    def _has_died(self) -> Mask:
        """Return whether each pension's life has died: its id has gone, or its row now has only guaranteed payments."""
        has_left = np.array([name in self._leavers for name in self._ids], dtype=bool)
        was_certain = self._old.book.contracts.schedules.is_certain
        has_become_certain = (
            (self._new_rows >= 0) & self._new.contracts.schedules.is_certain[self._new_rows] & ~was_certain
        )
        has_ended = self.rolled.of_member + self.rolled.of_spouse == 0
        could_have_died = self._has_id & ~has_left & ~has_ended & ~was_certain
        return np.asarray(could_have_died & ((self._new_rows < 0) | has_become_certain))

    @cached_property
    def _lives_on(self) -> Mask:
        return np.asarray((self._new_rows >= 0) & ~self._has_died)

    @cached_property
    def shows_deaths(self) -> bool:
        """Return whether the two lists share enough ids for a missing id to mean a death."""
        if self._new.lives.ids is None or not self._has_id.any():
            return False
        # The expected share of deaths, plus a half. If more ids than that have gone, the lists use different ids.
        largest_credible_share = 1.5 - self.rolled.meanwhile.member_survives.mean()
        return len(self._rows) < _FEWEST_TO_JUDGE or self._has_died.mean() <= largest_credible_share

    @cached_property
    def _spouse_shares_kept(self) -> Floats:
        """Return how much of each spouse's pension the new list has, from 0 to 1.

        It is 1 where the member is not in it.
        """
        before, now = self._old.policies.married[self._rows], self._new.married[self._new_rows]
        share = np.divide(now, before, out=np.ones(len(now)), where=before > 0).clip(max=1)
        return np.where(self._lives_on, np.where(self._new.reversions[self._new_rows] > 0, share, 0), 1)

    @cached_property
    def _assumed_afresh(self) -> Floats:
        """Return the value that comes back because a list that only assumes its spouses cannot show their deaths."""
        is_assumed = self._old.policies.is_assumed[self._rows] & (self._old.book.contracts.spouse_shares > 0)
        # If the new list has dropped any assumed spouse, it does show their deaths, and nothing comes back.
        if self.shows_deaths and (is_assumed & (self._spouse_shares_kept == 0)).any():
            return np.zeros(len(self._rows))
        chances = self.rolled.meanwhile
        revived = 1.0  # the share of the spouses who are expected to die that the new list still has
        if (is_kept := is_assumed & self._lives_on).any():  # what the survivors show holds for the others too
            expected_deaths = (1 - chances.spouse_survives)[is_kept].sum()
            deaths_not_shown = (self._spouse_shares_kept - chances.spouse_survives)[is_kept].sum()
            revived = deaths_not_shown / max(expected_deaths, 1e-300)
        share = np.clip(revived, 0, 1) * (1 - chances.spouse_survives) * is_assumed
        return np.asarray(share * chances.member_survives * self.rolled.of_spouse)

    def after_time(self) -> float:
        """Return the total value that is expected on the new day, on the old basis."""
        return float(self.rolled.expected.sum() + self._assumed_afresh.sum())

    def parts_of_time(self) -> dict[str, float]:
        """Return the change in value from the passing of time, split into parts that sum to it."""
        meanwhile = self.rolled.meanwhile
        parts = {
            INTEREST: meanwhile.interest.sum(),
            PAYMENTS: -meanwhile.paid.sum(),
            SPOUSES: self._assumed_afresh.sum(),
        }
        parts[REST] = self.after_time() - self._old.values.sum() - sum(parts.values())
        return {name: float(amount) for name, amount in parts.items()}

    @cached_property
    def _values_if_alive(self) -> Floats:
        return self.rolled.of_member + self._spouse_shares_kept * self.rolled.of_spouse

    def corrections(self, new_values: Callable[[], Floats]) -> float:
        """Return the change in value of the lives whose sex or date of birth is corrected, at their expected amounts.

        `new_values` gives those of the new list on the old basis.
        """
        rows = np.flatnonzero(self._is_corrected & self._continues & (self._new.lives.amounts[self._new_rows] > 0))
        if not len(rows):
            return 0.0
        per_unit = new_values()[self._new_rows[rows]] / self._new.lives.amounts[self._new_rows[rows]]
        before = self._values_if_alive if self._years_between else self._old.values[self._rows]
        return float((per_unit * self.rolled.book.amounts[rows] - before[rows]).sum())

    def notes_on_corrections(self) -> list[Note]:
        if not self._is_corrected.any():
            return []
        ids = list(dict.fromkeys(self._ids[position] for position in np.flatnonzero(self._is_corrected).tolist()))
        text = f"The sex or the date of birth is taken to be corrected for {lives(len(ids))}: {listed(ids)}."
        return [Note("warning" if (self._age_errors > _LARGEST_CORRECTION).any() else "note", "change", text)]

    def after_deaths(self, new_values: Floats) -> float:
        """Return the total value once the actual deaths are known.

        `new_values` are the new list's, on the old basis.
        """
        rolled = self.rolled
        values = np.where(self._has_died, rolled.left_by_a_death, self._values_if_alive)
        values_without_id = rolled.expected + self._assumed_afresh
        return float(np.where(self._has_id, values, values_without_id).sum() + new_values[self._widows].sum())

    @cached_property
    def _widows(self) -> Ints:
        """Return the new rows that have a dead member's id, or else look like his or her spouse."""
        old, new = self._old, self._new
        by_id, old_ids = rows_by_id(new.lives), set(ids_of(old.annuitants, np.arange(len(old.values))))
        is_for_life = ~new.contracts.schedules.is_certain
        is_new = np.zeros(len(is_for_life), dtype=bool)
        is_new[[row for name, rows in by_id.items() if name not in old_ids for row in rows]] = True
        newcomers = Newcomers(new, is_new & is_for_life & (new.reversions == 0))
        dead = np.flatnonzero(self._has_died & (old.book.contracts.spouse_shares > 0)).tolist()
        carried_on = set(self._new_rows[self._lives_on].tolist())
        spouse_rows = {
            pension: [row for row in by_id.get(self._ids[pension], ()) if is_for_life[row] and row not in carried_on]
            for pension in dead
        }
        for strictly in (True, False):
            for pension in (pension for pension in dead if not spouse_rows[pension]):
                row, amount = self._rows[pension], self.rolled.book.amounts[pension]
                amounts = amount * old.book.contracts.spouse_shares[pension], amount * old.policies.reversions[row]
                sex, is_assumed = old.annuitants.spouse_sexes[row], old.policies.is_assumed[row]
                widow = newcomers.claim(sex, self._ages[1][pension], amounts, is_assumed, strictly)
                spouse_rows[pension] = [] if widow is None else [widow]
        claimed = np.array(sorted({row for rows in spouse_rows.values() for row in rows}), dtype=np.int64)
        is_of_claimed_life = is_new & np.isin(new.lives.life_numbers, new.lives.life_numbers[claimed])
        return np.union1d(claimed, np.flatnonzero(is_of_claimed_life))

    def starting_again(self, new: Policies) -> float:
        """Return the change in value because rows without a start date count their terms from each valuation.

        `new` is the new list on the old settings. An amount that already has the next increase is a part of this.
        """
        is_undated = ~self._old.book.contracts.schedules.is_dated & ~new.contracts.schedules.is_dated[self._new_rows]
        is_readable = ~np.isin(self._new_rows, list(new.reasons))
        rows = np.flatnonzero(self._lives_on & self._continues & ~self._is_corrected & is_undated & is_readable)
        book, new_contracts = self.rolled.book.only(rows), new.contracts.only(self._new_rows[rows])
        contracts = book.contracts.with_spouse_shares_times(self._spouse_shares_kept[rows])
        restarted = replace(
            contracts,
            schedules=_with_times_of(contracts.schedules, new_contracts.schedules),
            members=_with_moving_bases_of(contracts.members, new_contracts.members),
            spouses=_with_moving_bases_of(contracts.spouses, new_contracts.spouses),
        )
        amounts = new.lives.amounts[self._new_rows[rows]]
        with_next_increase = book.amounts * amounts_after(contracts, np.ones(len(rows)))
        is_as_assumed = (amounts >= book.amounts) & (amounts <= with_next_increase * (1 + 1e-6))
        is_as_assumed &= contracts.schedules.start <= 0
        before = value_book(replace(book, contracts=contracts), with_flows=False).values
        after = value_book(replace(book, contracts=restarted, amounts=np.where(is_as_assumed, amounts, book.amounts)))
        return float(np.nansum(after.values - before))

    def with_old_inflation(self, new: Policies) -> Policies:
        """Return the new list, in which a pension that had increases and still has them keeps the rate that it had."""
        old, rows = self._old.book.contracts, np.flatnonzero(self._continues)
        escalation = _with_old_rates(new.contracts.escalation, self._new_rows[rows], old.escalation.only(rows))
        revaluation = _with_old_rates(new.contracts.revaluation, self._new_rows[rows], old.revaluation.only(rows))
        return replace(new, contracts=replace(new.contracts, escalation=escalation, revaluation=revaluation))

    def with_old_discounting(self, new: Policies, years: float) -> Policies:
        """Return the new list, on the old curves from where they have got to. A row may have had a curve of its own."""
        old, contracts, rows = self._old.book.contracts, new.contracts, np.flatnonzero(self._continues)
        interest, old_positions = contracts.interest, old.interest.curve_positions[rows]
        positions = interest.curve_positions.copy()
        # The old curves are listed after the new ones, so their positions move up by the number of new ones.
        positions[self._new_rows[rows]] = np.where(
            old_positions == NO_CURVE, NO_CURVE, old_positions + len(interest.curves)
        )
        interest = YearlyRates(interest.fixed, positions, [*interest.curves, *old.interest.curves], curve_age=years)
        return replace(new, contracts=replace(contracts, interest=interest))

    def notes_on_one_day(self) -> list[Note]:
        """Return a warning if both lists are valued on one day, though the new one looks like a later year's."""
        if (
            self._years_between
            or not self.shows_deaths
            or (count := self._count_lives(self._has_died)) < _FEWEST_EXPECTED
        ):
            return []
        text = (
            f"Both workbooks value on the same day, yet {lives(count)} of the earlier list have gone. If the new list "
            "is a later one, change its valuation_date."
        )
        return [Note("warning", "change", text)]

    def notes(self) -> list[Note]:
        """Return notes on the deaths, the pensions and guarantees that they leave, and ages that have not grown."""
        if not self.shows_deaths:
            text = "The two lists of annuitants do not share their ids, so deaths cannot be told from other changes."
            return [Note("warning", "change", text)]
        count = self._count_lives(self._has_died)
        is_first_of_life = self._old.annuitants.is_first_of_life[self._rows]
        expected_deaths = float((1 - self.rolled.meanwhile.member_survives[self._has_id & is_first_of_life]).sum())
        verbs = "has gone and counts" if count == 1 else "have gone and count"
        text = f"{lives(count)} of the earlier list {verbs} as deaths, where {expected_deaths:,.1f} were expected."
        is_unchanged = count == 0 and expected_deaths > _FEWEST_EXPECTED
        if is_unchanged:
            text += " Is the new workbook's list still the old one?"
        # More than about four Poisson standard deviations from the expected number.
        is_unlikely = is_unchanged or abs(count - expected_deaths) > 4 * expected_deaths**0.5 + 2
        notes = [Note("warning" if is_unlikely else "note", "change", text)]
        if len(self._widows):
            text = f"Spouses' pensions that those deaths started: {lives(self._new.lives.count_lives(self._widows))}."
            notes.append(Note("note", "change", text))
        if guaranteed_value := float(self.rolled.left_by_a_death[self._has_died].sum()):
            text = (
                f"Those deaths leave guaranteed payments worth {guaranteed_value:,.0f}, which are still counted after "
                "that step. Any that the new list does not have are released among the other changes."
            )
            notes.append(Note("note", "change", text))
        if unaged_count := self._count_lives((self._age_errors > SAME_AGE) & ~self._is_corrected):
            text = (
                f"For {lives(unaged_count)}, the age has not grown by the time that has passed. That is among the "
                "other changes."
            )
            notes.append(Note("warning", "change", text))
        return notes


def _with_times_of(schedules: Schedules, other: Schedules) -> Schedules:
    """Return the schedules with the start, term, guarantee and increase time of `other`.

    A change of frequency or of timing is a real one, so those rows keep their own.
    """
    is_alike = (schedules.frequency == other.frequency) & (schedules.in_arrears == other.in_arrears)
    names = ("start", "term", "guarantee", "increase_time")
    return replace(
        schedules, **{name: np.where(is_alike, getattr(other, name), getattr(schedules, name)) for name in names}
    )


def _with_moving_bases_of(lives: Lives, other: Lives) -> Lives:
    """Return the lives, with the adjustments of `other` for those whose adjustments depend on the date."""
    depends_on_date = (lives.extra_improvement != 0) | (lives.since_selection >= 0)
    names = ("is_period", "percentage", "age_rating", "extra_improvement", "since_selection")
    return replace(
        lives, **{name: np.where(depends_on_date, getattr(other, name), getattr(lives, name)) for name in names}
    )


def _with_old_rates(new: YearlyRates, rows: Ints, old: YearlyRates) -> YearlyRates:
    """Return the new rates, with the old ones where both are given. `old` has an element for each of the rows."""
    is_kept = old.is_given & new.is_given[rows]
    fixed, positions = new.fixed.copy(), new.curve_positions.copy()
    old_positions = np.where(old.curve_positions == NO_CURVE, NO_CURVE, old.curve_positions + len(new.curves))
    fixed[rows[is_kept]] = old.fixed[is_kept]
    positions[rows[is_kept]] = old_positions[is_kept]
    return YearlyRates(fixed, positions, [*new.curves, *old.curves])
