"""What became of a portfolio's lives between two valuations: who was expected to live, and who did."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from xlmort.arrays import Floats, Ints, Mask
from xlmort.data.cells.dates import day_of, exact_age
from xlmort.data.lives.annuitants import Annuitants
from xlmort.data.lives.records import Source, label_of
from xlmort.jobs.portfolio.policies import Policies, read_policies
from xlmort.jobs.portfolio.valuation import Portfolio
from xlmort.messages import Note, counted
from xlmort.valuation.lives import Scenario
from xlmort.valuation.roll_forward import roll_forward

_SAME_AGE = 0.01  # years, by which two ways of counting days can differ
_FEWEST_TO_JUDGE = 10  # lives


@dataclass(frozen=True)
class Movements:
    expected: float  # the value of the earlier lives at the later date
    of_survivors: float | None  # None where the lists do not show who died
    widows: Ints  # the later list's rows that are pensions of the dead members' spouses
    notes: list[Note]


def movements(old: Portfolio, listed: Source, new: Policies, year: float, leavers: Collection[str]) -> Movements:
    """`listed` is the old list. A life whose id has gone has died, unless that is one of the `leavers`."""
    lives, later, years = old.valued, new.lives, exact_age(year, day_of(old.year))
    rows = np.flatnonzero(np.isfinite(old.values))
    ids, sexes = _ids(old.annuitants, rows), old.annuitants.sexes[rows]
    by_id = defaultdict(list)
    for n, each in enumerate(_ids(later, np.arange(len(later.ages)))):
        by_id[each].append(n)

    def same_life(n: int) -> int:
        """The row of the later list, or -1. One that cannot be read is given the benefit of the doubt."""
        own = (m for m in by_id.get(ids[n], ()) if ids[n] and later.sexes[m] in (sexes[n], -1))
        found = [m for m in own if not abs(later.ages[m] - lives.ages[n] - years) > years + 1]
        return max(found, key=lambda m: new.reversions[m] * new.married[m], default=-1)

    now = np.array(list(map(same_life, range(len(rows)))), dtype=np.int64)
    older = read_policies(listed, old.options, year, since=years).lives
    spouses = lives.spouses and replace(lives.spouses, ages=_aged(lives.spouses.ages, years, older.spouse_ages[rows]))
    aged = replace(lives, ages=_aged(lives.ages, years, older.ages[rows]), spouses=spouses)
    scenario = Scenario(old.policies.all_terms, old.options.value("interest"))
    rolled = roll_forward(lives, aged, [each.table for each in old.tables], scenario, old.year, year, years)
    expected, has_id = float(rolled.expected.sum()), np.array(list(map(bool, ids)), dtype=bool)
    has_died = has_id & (now < 0) & np.array([each not in leavers for each in ids], dtype=bool)
    if (
        later.ids is None
        or not has_id.any()
        or (len(rows) >= _FEWEST_TO_JUDGE and has_died.mean() > 1.5 - rolled.survival.mean())
    ):
        text = "The two lists of annuitants do not share their ids, so deaths cannot be told from other changes."
        return Movements(expected, None, now[:0], [Note("warning", "change", text)])
    is_married = (now < 0) | (new.reversions * new.married > 0)[now]
    values = np.where(has_id, ~has_died * (rolled.of_members + is_married * rolled.of_spouses), rolled.expected)
    widows = _widows(old, has_died, ids, by_id, later, now, years)
    count, due = int(has_died.sum()), float((1 - rolled.survival[has_id]).sum())
    text = (
        f"{counted(count, 'row')} of the earlier list {'has' if count == 1 else 'have'} gone and "
        f"count{'s' * (count == 1)} as "
        f"deaths, where {due:,.1f} were expected."
    )
    notes = [Note("warning" if abs(count - due) > 4 * due**0.5 + 2 else "note", "change", text)]
    if stale := int(((now >= 0) & (abs(later.ages[now] - aged.ages) > _SAME_AGE)).sum()):
        text = (
            f"In {counted(stale, 'row')}, the age has not grown by the time that has passed. That is among the "
            "other changes."
        )
        notes.append(Note("warning", "change", text))
    return Movements(expected, float(values.sum()), widows, notes)


def _ids(people: Annuitants, rows: Ints) -> list[str]:
    return [""] * len(rows) if people.ids is None else list(map(label_of, people.ids.at(rows).cells()))


def _aged(ages: Floats, years: float, exact: Floats) -> Floats:
    return np.where(np.isnan(exact), ages + years, exact)


def _widows(
    old: Portfolio,
    has_died: Mask,
    ids: list[str],
    by_id: dict[str, list[int]],
    later: Annuitants,
    now: Ints,
    years: float,
) -> Ints:
    """New lives who have a dead member's id, or the sex and age of his or her spouse."""
    if not (spouses := old.valued.spouses):
        return now[:0]
    known, sexes = {*ids}, old.annuitants.spouse_sexes[np.isfinite(old.values)]
    fresh = np.array([n for each, rows in by_id.items() if each not in known for n in rows], dtype=np.int64)
    found = set[int]()
    for n in np.flatnonzero(has_died & (spouses.reversions * spouses.married > 0)).tolist():
        alike = fresh[
            (later.sexes[fresh] == sexes[n]) & (abs(later.ages[fresh] - spouses.ages[n] - years) <= _SAME_AGE)
        ]
        found |= {*(by_id.get(ids[n]) or [each for each in alike.tolist() if each not in found][:1])}
    return np.array(sorted(found), dtype=np.int64)
