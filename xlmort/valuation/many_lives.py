"""Many annuitants at once, with the values that `annuity` and `joint_annuity` give each of them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from xlmort.arrays import Floats, Ints
from xlmort.data.rates import RateTable
from xlmort.numerics.threads import one_thread
from xlmort.valuation.annuity import CashFlows
from xlmort.valuation.cohorts import Cohorts, Key, bases_of
from xlmort.valuation.group import AGES, Group, Sums
from xlmort.valuation.lives import Lives, Scenario


@dataclass(frozen=True, eq=False)
class Valuation:
    values: Floats  # with the spouse's pension; NaN for a life that the table cannot value
    of_spouses: Floats
    reasons: dict[int, str]  # why, by the life's place
    flows: CashFlows
    totals: Floats  # of the valued lives, by (scenario, member's table); NaN where the scenario cannot value them all
    stakes: dict[Key, Floats]  # if asked for: the value that is in proportion to the survivors after 0, 1, 2... years


def value_lives(
    lives: Lives, tables: Sequence[RateTable], scenarios: Sequence[Scenario], year: float, with_stakes: bool = False
) -> Valuation:
    """All but the totals are for the first scenario."""
    values, of_spouses = np.full(len(lives.ages), np.nan), np.zeros(len(lives.ages))
    reasons, totals, cohorts = dict[int, str](), np.zeros((len(scenarios), len(tables))), Cohorts(tables, year)
    each_basis = [bases_of(each.terms) for each in scenarios]
    different, sums = list(dict.fromkeys(each_basis)), Sums(with_stakes)
    known, bases = list(map(cohorts.on, different)), np.array(list(map(different.index, each_basis)))
    with one_thread():  # or the last digits would depend on the number of cores
        for rows in _grouped(lives, len(tables)):
            group = Group(lives.only(rows), scenarios, known, bases)
            if faults := group.faults(0):
                reasons |= {int(rows[n]): text for n, text in faults.items()}
                if not len(rows := np.delete(rows, list(faults))):
                    continue
                group = Group(lives.only(rows), scenarios, known, bases)
            members, spouses = group.values(sums)
            values[rows], of_spouses[rows] = members[0] + spouses[0], spouses[0]
            is_short = np.array([bool(n and group.faults(n)) for n in range(len(known))])[bases]
            totals[:, group.key[0]] += np.where(is_short, np.nan, (members + spouses).sum(axis=1))
    return Valuation(values, of_spouses, dict(sorted(reasons.items())), sums.flows(), totals, dict(sums.stakes))


def _grouped(lives: Lives, tables: int) -> list[Ints]:
    """The rows of each group."""
    keys = (lives.terms * tables + lives.tables) * AGES + lives.ages.astype(np.int64)
    if lives.retirements is not None:
        ages = np.unique(lives.retirements[np.isfinite(lives.retirements)])
        keys = keys * (len(ages) + 1) + np.searchsorted(ages, lives.retirements)
    order = np.argsort(keys.astype(np.min_scalar_type(keys.max(initial=0))), kind="stable")
    return np.split(order, np.flatnonzero(np.diff(keys[order])) + 1) if len(order) else []
