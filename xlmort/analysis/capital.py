"""The distribution of a portfolio's value: from future mortality, and from the chance in individual lifetimes."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cache

import numpy as np

from xlmort.analysis.projected_rates import Projection
from xlmort.analysis.simulation import Future, SimulationOptions, simulate
from xlmort.arrays import Floats, Ints
from xlmort.data.rates import RateTable, m_from_q, q_from_m
from xlmort.messages import Note
from xlmort.valuation.annuity import AnnuityOptions, payments
from xlmort.valuation.discount import discount
from xlmort.valuation.lives import Lives
from xlmort.valuation.survival import BasisOptions, adjusted, follow

_WHO = ("member", "spouse")
_LARGEST, _SAMPLED = 200, 200  # lives that are simulated one by one; and those that stand for the rest


def trend_changes(
    projection: Projection,
    table: RateTable,
    stakes: Mapping[tuple[int, int], Floats],
    terms: Sequence[AnnuityOptions],
    year: int,
    options: SimulationOptions,
    age_rating: int = 0,
) -> tuple[Floats, list[Note]]:
    """The change in value in each simulation, for the lives on one table. `stakes` are by terms and whole age.

    `table` is the projection's own, or one made from it with that age rating, whose central rates move in the same
    proportion.
    """
    lines: dict[tuple[int, BasisOptions], Floats | float] = defaultdict(float)
    for (kind, age), values in stakes.items():
        own = terms[kind]
        basis = BasisOptions(own.basis, max(round(own.percentage, 2), 0.01), 0, round(own.extra_improvement, 3))
        lines[age + own.age_rating, basis] += values
    paths, years = [], projection.years if table.years is None else table.years
    last = min(projection.years[-1], years[-1])
    for (age, basis), total in lines.items():
        stake = np.trim_zeros(np.asarray(total), "b")[1:]
        steps = np.arange(min(len(stake), table.ages[-1] - age))
        steps = steps[year + steps * (basis.basis == "cohort") <= last]
        paths.append((age + steps, steps * (basis.basis == "cohort"), basis, stake[steps]))
    cells, places = np.unique(np.hstack([(ages, year + on) for ages, on, _, _ in paths]), axis=1, return_inverse=True)
    if not cells.size:
        return np.zeros(options.simulations), []
    central = table.q[cells[0] - table.ages[0], cells[1] - years[0], None]
    cells[0] = np.clip(cells[0] + age_rating, projection.table.ages[0], projection.table.ages[-2])
    projected = projection.table.q[cells[0] - projection.table.ages[0], cells[1] - projection.years[0], None]
    scale = m_from_q(central) / np.maximum(m_from_q(projected), 1e-300)
    each_place: list[Ints] = np.split(places.ravel(), np.cumsum([len(path[0]) for path in paths]))

    def measure(future: Future) -> Floats:
        q = future.q(*cells)
        q = q if table is projection.table else q_from_m(m_from_q(q) * scale)
        change = np.zeros(q.shape[1])
        for (_, on, basis, stake), at in zip(paths, each_place, strict=False):
            simulated, expected = (1 - adjusted(each[at], on[:, None], basis) for each in (q, central))
            change += stake @ (np.cumprod(simulated / np.where(expected > 0, expected, 1), axis=0) - 1)
        return change[None]

    values, notes = simulate(projection, options, int(cells[1].max()), measure)
    return values[0], notes


def chance_changes(
    lives: Lives,
    tables: Sequence[RateTable],
    terms: Sequence[AnnuityOptions],
    year: float,
    interest: float,
    options: SimulationOptions,
    people: Ints | None = None,
) -> Floats:
    """The change in value in each simulation from when each life dies, on the central rates.

    `people` has the same number for the rows of one life, which end together. The lives with the largest annuities are
    simulated one by one. The sum of the rest is normal, with the variance of a sample of them.
    """
    random, count = np.random.default_rng([options.seed, 2]), options.simulations
    _, owners = np.unique(np.arange(len(lives.ages)) if people is None else people, return_inverse=True)
    amounts, by_owner = np.bincount(owners, lives.amounts), np.argsort(owners, kind="stable")
    starts = np.searchsorted(owners[by_owner], np.arange(len(amounts) + 1))
    deferments = lives.deferments(terms)

    def of_row(n: int, luck: Callable[[str], Floats]) -> Floats:
        own = replace(terms[lives.terms[n]], deferred=float(deferments[n]))
        share, married = (lives.spouses.reversions[n], lives.spouses.married[n]) if lives.spouses else (0.0, 0.0)
        followed = [follow(tables[lives.tables[n]], lives.ages[n], year, own, own.horizon)]
        if (spouses := lives.spouses) and share * married:
            followed.append(
                follow(tables[spouses.tables[n]], spouses.ages[n], year, terms[spouses.terms[n]], own.horizon)
            )
        paid = payments(own, max(life.lifetime for life in followed))
        present = paid.amounts * discount(paid.times, interest, own.curve)
        chances, sums = [each.alive(paid.tests) for each in followed], np.r_[0, np.cumsum(present)]
        first, *second = (sums[np.searchsorted(-alive, -luck(who))] for who, alive in zip(_WHO, chances, strict=False))
        found = first - present @ chances[0]
        if second:
            widowed = np.maximum(second[0] - first, 0) * (luck("married") < married)
            found += share * (widowed - married * present @ (chances[1] * (1 - chances[0])))
        return np.asarray(lives.amounts[n] * found)

    def changes(person: int) -> Floats:
        luck = cache(lambda _: random.random(count))
        return sum((of_row(n, luck) for n in by_owner[starts[person] : starts[person + 1]].tolist()), np.zeros(count))

    order = np.argsort(-amounts, kind="stable")
    largest, rest = np.split(order, [_LARGEST if len(order) > _LARGEST + _SAMPLED else len(order)])
    total = sum(map(changes, largest.tolist()), np.zeros(count))
    rest = rest[np.argsort(lives.ages[by_owner[starts[rest]]], kind="stable")]
    if (squares := np.cumsum(amounts[rest] ** 2)).any():
        sample = rest[np.searchsorted(squares, (np.arange(_SAMPLED) + 0.5) / _SAMPLED * squares[-1])]
        variance = squares[-1] * np.mean([(changes(n) / amounts[n]).var() for n in sample.tolist()])
        total += np.sqrt(variance) * random.standard_normal(count)
    return total
