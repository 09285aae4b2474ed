"""The checks of a list's ages, sexes and start dates.

Each check yields `Suspects`: its name, its message, and a mask of the rows that it doubts, which may be none.
`schedules.start` is the years from the valuation to a pension's start, and is below 0 if that is past.
"""

import re
from collections.abc import Iterator

import numpy as np

from xlmort.arrays import Floats, Ints, Mask
from xlmort.jobs.portfolio.checks.finding import Suspects
from xlmort.jobs.portfolio.policies import Policies
from xlmort.reading.lives.annuitants import Annuitants

_OLDEST, _ADULT = 110, 16
_EARLIEST_RETIREMENT, _LATEST_RETIREMENT = 50, 75
_EARLIEST_START, _LATEST_START = 35, 85  # ages, between which even ill health and late annuities fall
_OLDEST_CHILD = 25
_WIDEST_GAP = 30  # years, between spouses
_CROWD, _TIMES_THE_USUAL = 5, 8  # lives with one date of birth; and times the usual number for a date
# Matches the name of a group such as "Widows" or "dependants", but not one such as "members with spouses".
_DEPENDANTS = re.compile(
    r"^(?!.*\b(with|without|and|no)\b).*(spouse|widow|\bdepend|child|survivor|beneficiar)", re.IGNORECASE
)


def check(policies: Policies) -> Iterator[Suspects]:
    """Yield the rows whose age, sex, start, spouse or status looks wrong."""
    yield from _check_ages(policies.lives)
    yield from _check_ids(policies)
    yield from _check_starts(policies)
    yield from _check_spouses(policies)
    text = "The row's status says that the member has died or left, but the pension is valued: should the row go?"
    yield Suspects("exit", text, policies.lives.has_left)


def _check_ages(people: Annuitants) -> Iterator[Suspects]:
    slip = "is the date of birth a placeholder, or only a year?" if people.has_birth_dates else "is it a placeholder?"
    yield Suspects("unlikely age", f"The age is over {_OLDEST}: {slip}", people.ages > _OLDEST)
    yield Suspects("unlikely age", "The age is 0: is it a placeholder?", people.ages == 0)
    if people.has_birth_dates:
        text = "Far more lives have this one date of birth than any other: is it a placeholder?"
        yield Suspects("placeholder", text, _share_a_birthday(people) & (people.ages <= _OLDEST))


def _share_a_birthday(people: Annuitants) -> Mask:
    """Return whether each row has a date of birth that far more lives have than is usual in the list."""
    days = (np.nan_to_num(people.ages) * 732).astype(np.int64)  # in half days, so that no two dates are merged
    counts = np.bincount(days, people.is_first_of_life & (days > 0))
    lives_by_date = np.sort(counts[counts > 0])
    if len(lives_by_date) < _CROWD:
        return np.zeros(len(days), dtype=bool)
    usual = lives_by_date[int(0.9 * (len(lives_by_date) - 1))]  # the 90th percentile of the lives for a date
    return np.asarray((counts >= max(_CROWD, _TIMES_THE_USUAL * usual))[days])


def _check_ids(policies: Policies) -> Iterator[Suspects]:
    """Yield the ids whose rows disagree. A dead member's guarantee may go on beside the spouse, under the same id."""
    people = policies.lives
    if people.is_first_of_life.all():
        return
    # Rows with only guaranteed payments are left out, as are those whose age or sex (-1) could not be read.
    is_for_life = ~policies.contracts.schedules.is_certain & np.isfinite(people.ages) & (people.sexes >= 0)
    has_two_sexes = _differ(people.life_numbers, people.sexes.astype(float), is_for_life)
    has_two_ages = _differ(people.life_numbers, people.ages, is_for_life) & ~has_two_sexes
    outcome = "and each row is valued as it stands"
    yield Suspects("one id, two lives", f"One id has both sexes, {outcome}.", has_two_sexes)
    yield Suspects("one id, two lives", f"One id has two ages or dates of birth, {outcome}.", has_two_ages)


def _differ(ids: Ints, values: Floats, counted_rows: Mask) -> Mask:
    """Return whether each row's id has more than one value among the counted rows."""
    smallest, largest = np.full(ids.max() + 1, np.inf), np.full(ids.max() + 1, -np.inf)
    np.minimum.at(smallest, ids[counted_rows], values[counted_rows])
    np.maximum.at(largest, ids[counted_rows], values[counted_rows])
    return np.asarray((smallest < largest)[ids])


def _check_starts(policies: Policies) -> Iterator[Suspects]:
    """Yield the pensions that start at an unlikely age, or whose start is blank where other rows give one."""
    people, schedules = policies.lives, policies.contracts.schedules
    age_at_start, has_started = people.ages + schedules.start, schedules.start <= 0
    is_dependant = _is_dependant(people) | (people.ages < _OLDEST_CHILD)
    text = f"The pension does not start until after the age of {_LATEST_START}: is an age given in place of the years?"
    yield Suspects("unlikely start", text, ~has_started & (age_at_start > _LATEST_START))

    is_early = np.zeros(len(age_at_start), dtype=bool)
    if people.retirement_ages is not None:
        ages = people.retirement_ages
        is_unusual = (ages < _EARLIEST_RETIREMENT) | (ages > _LATEST_RETIREMENT)
        text = f"The retirement age is not from {_EARLIEST_RETIREMENT} to {_LATEST_RETIREMENT}: is it a placeholder?"
        yield Suspects("unlikely start", text, is_unusual & ~schedules.is_dated)
        is_early = age_at_start < ages - 25
    if people.starts:
        at_birth = schedules.is_dated & (age_at_start < 0.1) & (people.ages >= 1)
        yield Suspects("unlikely start", "The start date is at birth, or before it.", at_birth)
        is_early |= age_at_start < _EARLIEST_START
        text = "The start date is decades before a usual retirement: is it the date of joining?"
        yield Suspects("unlikely start", text, schedules.is_dated & is_early & ~at_birth & ~is_dependant)

    has_stated_start = schedules.is_dated | policies.terms["deferred"].is_own
    if people.retirement_ages is not None:
        has_stated_start |= np.isfinite(people.retirement_ages)
    if people.starts or people.retirement_ages is not None or has_stated_start.any():
        is_paid_at_once = ~has_stated_start & has_started
        is_young = is_paid_at_once & (people.ages < _EARLIEST_RETIREMENT + 5) & ~is_dependant
        text = f"A member under {_EARLIEST_RETIREMENT + 5} has no start date or retirement age, and so is paid at once."
        yield Suspects("blank among filled", text, is_young)
        # Many lists date only their deferred pensions. Where those in payment are dated too, a blank is a gap.
        dates_pensions_in_payment = (schedules.is_dated & has_started).sum() > is_paid_at_once.sum()
        if schedules.is_dated.mean() >= 0.9 or dates_pensions_in_payment:
            text = "The start date is blank, though most other rows have one, so the pension starts now."
            yield Suspects("blank among filled", text, is_paid_at_once & ~is_young)


def _is_dependant(people: Annuitants) -> Mask:
    """Return whether each row's group is named as one of spouses or children, who start young."""
    if people.groups is None:
        return np.zeros(len(people.ages), dtype=bool)
    return np.asarray(np.array([bool(_DEPENDANTS.search(name)) for name in people.groups.names])[people.groups.places])


def _check_spouses(policies: Policies) -> Iterator[Suspects]:
    people = policies.lives
    text = "The row is in a group of spouses or dependants, but has a spouse's pension of its own: is that meant?"
    yield Suspects("unlikely spouse", text, _is_dependant(people) & (policies.reversions > 0))
    is_stated = (policies.reversions > 0) & ~policies.is_assumed
    if is_stated.any():
        ages = people.spouse_ages
        is_unlikely = (ages < _ADULT) | (ages > _OLDEST) | (abs(ages - people.ages) > _WIDEST_GAP)
        text = f"The spouse is under {_ADULT}, over {_OLDEST}, or over {_WIDEST_GAP} years from the member's age"
        yield Suspects("unlikely spouse", f"{text}: is that age a placeholder?", is_stated & is_unlikely)
