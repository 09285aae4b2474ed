"""Many annuitants at once, with the values that `annuity` gives each of them.

Lives who share a table, terms and a whole age are one group. Within a group, the chance of each payment is piecewise
linear in the fraction of the age, along each of the two diagonals that `follow` mixes. So it is worked out at the
few knots alone, and each life then costs an interpolation.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, fields
from functools import cache

import numpy as np

from xlmort.arrays import Floats, Ints, Mask
from xlmort.data.rates import RateTable
from xlmort.messages import InputError
from xlmort.valuation.annuity import AnnuityOptions, CashFlows, Payments, by_year, payments
from xlmort.valuation.discount import discount
from xlmort.valuation.survival import BasisOptions, Life, diagonal

_AGES = 256  # more than any life has


@dataclass(frozen=True, eq=False)
class Spouses:
    ages: Floats
    tables: Ints
    reversions: Floats  # 0 where there is none
    married: Floats  # the chance that there is a spouse
    terms: Ints  # with the member's payments, and the spouse's own adjustments


@dataclass(frozen=True, eq=False)
class Lives:
    """The lives to value, with an element for each."""

    ages: Floats
    amounts: Floats  # a year
    tables: Ints  # its place in a list of tables
    terms: Ints  # its place in a list of terms
    spouses: Spouses | None = None

    def only(self, chosen: Mask) -> "Lives":
        if chosen.all():
            return self
        spouses = self.spouses and Spouses(*(getattr(self.spouses, each.name)[chosen] for each in fields(Spouses)))
        return Lives(self.ages[chosen], self.amounts[chosen], self.tables[chosen], self.terms[chosen], spouses)

    def pooled(self) -> "Lives":
        """Fewer lives with the same total value: those that differ only in their amounts become one."""
        if self.spouses or not len(self.ages):
            return self
        kinds = self.terms * (self.tables.max() + 1) + self.tables
        order = np.argsort(kinds * _AGES + self.ages)
        starts = np.flatnonzero(np.r_[True, (np.diff(kinds[order]) != 0) | (np.diff(self.ages[order]) != 0)])
        firsts, amounts = order[starts], np.add.reduceat(self.amounts[order], starts)
        return Lives(self.ages[firsts], amounts, self.tables[firsts], self.terms[firsts])


@dataclass(frozen=True, eq=False)
class Valuation:
    values: Floats  # with the spouse's pension; NaN for a life that the table cannot value
    of_spouses: Floats
    reasons: dict[int, str]  # why, by the life's place
    flows: CashFlows
    # By table, terms and whole age: the value that is in proportion to the survivors after 0, 1, 2... years.
    stakes: dict[tuple[int, int, int], Floats]


class _Group:
    """Lives who share a table, terms and a whole age. Each life's chances are a weighted sum of a few knots'."""

    def __init__(self, key: tuple[int, int, int], fractions: Floats, paths: list[Life], terms: AnnuityOptions) -> None:
        self.key, self._paths, lags = key, paths, range(len(paths))
        self.lifetime, step = max(path.lifetime for path in self._paths), 1 / terms.frequency
        self._knots = knots = (
            np.unique(fractions)
            if len(fractions) < 3 or not fractions[0]
            else np.r_[0, np.arange(-terms.deferred % step, 1, step), 1]
        )
        place = np.interp(fractions, knots, np.arange(len(knots)))
        below = place.astype(np.int64)
        above, share = np.minimum(below + 1, len(knots) - 1), place - below
        lived = 1 - fractions * self._paths[0].q[0]  # the chance of having reached the exact age
        mixes = [mix / lived for mix in (1 - fractions, fractions)]
        self._places = np.array([at + lag * len(knots) for lag in lags for at in (below, above)])
        self._weights = np.array([mixes[lag] * part for lag in lags for part in (1 - share, share)])
        self._size = len(lags) * len(knots)

    def chances(self, paid: Payments) -> Floats:
        """By (knot, payment)."""
        return np.vstack([path.alive(self._knots[:, None] + paid.tests) for path in self._paths])

    def each(self, by_knot: Floats) -> Floats:
        return np.asarray((by_knot[self._places] * self._weights).sum(axis=0))

    def total(self, amounts: Floats) -> Floats:
        """By knot."""
        return np.bincount(self._places.ravel(), (self._weights * amounts).ravel(), self._size).astype(float)

    def mixes(self, lives: Ints) -> Floats:
        """By (life, knot)."""
        cells = np.arange(len(lives)) * self._size + self._places[:, lives]
        found = np.bincount(cells.ravel(), self._weights[:, lives].ravel(), len(lives) * self._size)
        return found.reshape(len(lives), self._size).astype(float)


@dataclass
class _Sums:
    flows: Floats = field(default_factory=lambda: np.zeros((3, 2 * _AGES)))
    years: int = 1
    stakes: dict[tuple[int, int, int], Floats] = field(default_factory=lambda: defaultdict(lambda: np.zeros(_AGES + 1)))

    def add(self, paid: Payments, expected: Floats, factors: Floats) -> None:
        flows = by_year(paid, expected, factors)
        self.flows[:, : len(flows.expected)] += (flows.expected, flows.present, flows.timed)
        self.years = max(self.years, len(flows.expected))

    def stake(self, group: _Group, paid: Payments, present: Floats) -> None:
        part, whole = np.modf(np.minimum(paid.tests, _AGES - 1))
        for n, share in enumerate((1 - part, part)):
            self.stakes[group.key] += np.bincount(whole.astype(int) + n, present * share, _AGES + 1)


def value_lives(
    lives: Lives, tables: Sequence[RateTable], terms: Sequence[AnnuityOptions], year: int, interest: float
) -> Valuation:
    values, of_spouses = np.full(len(lives.ages), np.nan), np.zeros(len(lives.ages))
    reasons, sums = dict[int, str](), _Sums()
    shares = lives.spouses.reversions * lives.spouses.married if lives.spouses else of_spouses
    seconds, which, places = list[_Group](), np.full(len(values), -1), np.zeros(len(values), dtype=np.int64)
    if lives.spouses:
        spouses, faults = (
            Lives(lives.spouses.ages, lives.amounts, lives.spouses.tables, lives.spouses.terms),
            dict[int, str](),
        )
        for rows, group in _groups(spouses, shares > 0, tables, terms, year, faults):
            which[rows], places[rows] = len(seconds), np.arange(len(rows))
            seconds.append(group)
        reasons = {row: f"For the spouse, {text}" for row, text in faults.items()}
    usable = np.ones(len(values), dtype=bool)
    usable[list(reasons)] = False

    @cache
    def schedule(kind: int, lifetime: float) -> tuple[Payments, Floats]:
        paid = payments(terms[kind], lifetime)
        return paid, discount(paid.times, interest, terms[kind].curve)

    pensions = lives.amounts * shares
    kind, known = -1, dict[int, Floats]()  # the spouses' chances, for one set of terms at a time
    for rows, group in _groups(lives, usable, tables, terms, year, reasons):
        paid, factors = schedule(group.key[1], group.lifetime)
        chances = group.chances(paid) * paid.amounts
        values[rows] = lives.amounts[rows] * group.each(chances @ factors)
        expected = group.total(lives.amounts[rows]) @ chances
        sums.add(paid, expected, factors)
        sums.stake(group, paid, expected * factors)
        kind, known = group.key[1], known if kind == group.key[1] else {}
        for n in np.unique(which[rows][which[rows] >= 0]).tolist() if seconds else ():
            # The spouse is paid while alive, less while both are.
            own = np.flatnonzero(which[rows] == n)
            paid, factors = schedule(group.key[1], seconds[n].lifetime)
            second = known[n] if n in known else known.setdefault(n, seconds[n].chances(paid))
            both = min(chances.shape[1], second.shape[1])
            x, y = group.mixes(own), seconds[n].mixes(places[rows[own]]) * pensions[rows[own], None]
            together = (x @ (chances[:, :both] * factors[:both] @ second[:, :both].T) * y).sum(axis=1)
            of_spouses[rows[own]] = y @ (second @ (paid.amounts * factors)) - together
            joint = np.zeros(len(factors))
            joint[:both] = (y.T @ x @ chances[:, :both] * second[:, :both]).sum(axis=0)
            expected = y.sum(axis=0) @ second * paid.amounts - joint
            sums.add(paid, expected, factors)
            sums.stake(group, paid, -joint * factors)
            sums.stake(seconds[n], paid, expected * factors)
    return Valuation(values + of_spouses, of_spouses, reasons, CashFlows(*sums.flows[:, : sums.years]), sums.stakes)


def _groups(
    lives: Lives,
    chosen: Mask,
    tables: Sequence[RateTable],
    terms: Sequence[AnnuityOptions],
    year: int,
    reasons: dict[int, str],
) -> Iterator[tuple[Ints, _Group]]:
    """In the order of their terms. The lives of a group that its table cannot value get a reason instead."""
    rows = np.flatnonzero(chosen)
    whole = lives.ages[rows].astype(np.int64)
    # A whole age is kept apart from those just above it, which may need one more year of the table.
    keys = ((lives.terms[rows] * len(tables) + lives.tables[rows]) * _AGES + whole) * 2 + (lives.ages[rows] > whole)
    order = np.argsort(keys.astype(np.min_scalar_type(keys.max(initial=0))), kind="stable")
    bases = [BasisOptions(**{f.name: getattr(each, f.name) for f in fields(BasisOptions)}) for each in terms]

    @cache
    def path(table: int, age: int, basis: BasisOptions, horizon: float, lag: int) -> Life:
        return diagonal(tables[table], age, year, basis, horizon, lag)

    for group in np.split(rows[order], np.flatnonzero(np.diff(keys[order])) + 1) if len(order) else ():
        key = int(lives.tables[group[0]]), int(lives.terms[group[0]]), int(lives.ages[group[0]])
        fractions = lives.ages[group] - key[2]
        horizon = terms[key[1]].horizon + float(fractions.max())
        try:
            paths = [path(key[0], key[2], bases[key[1]], horizon, lag) for lag in ((0, 1) if fractions[0] else (0,))]
        except InputError as error:
            reasons.update(dict.fromkeys(group.tolist(), str(error)))
        else:
            yield group, _Group(key, fractions, paths, terms[key[1]])
