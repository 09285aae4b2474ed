"""The distribution of a portfolio's value: from future mortality, and from the chance in individual lifetimes."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from xlmort.analysis.projected_rates import Projection
from xlmort.analysis.simulation import Future, SimulationOptions, Simulator, simulate
from xlmort.arrays import Floats, Ints
from xlmort.messages import Note
from xlmort.tables.rates import RateTable, m_from_q, q_from_m
from xlmort.valuation.batch import CENTRAL, Batch
from xlmort.valuation.cohorts import AGES, Cohorts, Followed, Key
from xlmort.valuation.many_lives import Book, Kinds
from xlmort.valuation.survival import BasisOptions, adjusted

_LARGEST, _SAMPLED = 200, 200  # lives that are simulated one by one; and those that stand for the rest

# For each cohort: the part of the value that is in proportion to its survivors after 0, 1, 2... years.
ValueAtRisk = dict[Key, Floats]


@dataclass(frozen=True, eq=False)
class Follower:
    """A table whose central rates move in the same proportion as a projection's."""

    place: int  # among the book's tables
    table: RateTable
    age_rating: int = 0  # by which its ages differ from the projection's
    share: float = 1.0  # of its rates that follow this projection, where it mixes the sexes


@dataclass(frozen=True, eq=False)
class _Path:
    """The cells that one cohort passes through."""

    ages: Ints  # the projection's
    years: Ints
    elapsed: Ints
    basis: BasisOptions
    central: Floats  # the table's q
    at_risk: Floats


def value_at_risk(book: Book) -> ValueAtRisk:
    found: ValueAtRisk = defaultdict(lambda: np.zeros(AGES + 1))
    kinds = Kinds(book)
    for rows, batch in kinds.batches([CENTRAL]):
        worth, chances = batch.worth, batch.chances
        amounts, times = kinds.amounts[rows, None, None], batch.times_alive()
        of_members = amounts * worth.member * chances.member
        if batch.spouses and worth.spouse is not None and chances.spouse is not None:
            of_spouses = amounts * worth.spouse * batch.contracts.spouse_shares[:, None, None]
            _add(found, batch.spouses, times, of_spouses * chances.spouse)
            of_members -= of_spouses * chances.member * batch.alive(batch.spouses, CENTRAL.mortality)
        _add(found, batch.members, times, of_members)
    return dict(found)


def _add(found: ValueAtRisk, lives: Followed, times: Floats, present: Floats) -> None:
    """A payment is shared between the whole years on either side of it."""
    times = np.minimum(times, AGES - 1)
    before = times.astype(np.int64)
    to_next = (present * (times - before)).ravel()
    cells, size = (lives.places[:, None, None] * (AGES + 1) + before).ravel(), len(lives.keys) * (AGES + 1)
    sums = np.bincount(cells, present.ravel() - to_next, size) + np.bincount(cells + 1, to_next, size)
    for key, own in zip(lives.keys, sums.reshape(len(lives.keys), -1), strict=True):
        found[key] += own


def trend_changes(
    projection: Projection,
    followers: Sequence[Follower],
    at_risk: ValueAtRisk,
    year: int,
    options: SimulationOptions,
    simulator: Simulator = simulate,
) -> tuple[Floats, list[Note]]:
    """The change in value in each simulation. All the tables that follow the projection meet the same futures."""
    paths = [path for follower in followers for path in _paths(projection, follower, at_risk, year)]
    if not paths:
        return np.zeros(options.simulations), []
    cells, places = np.unique(np.hstack([(path.ages, path.years) for path in paths]), axis=1, return_inverse=True)
    projected = m_from_q(projection.table.q[cells[0] - projection.table.ages[0], cells[1] - projection.years[0], None])
    places_by_path = np.split(places.ravel(), np.cumsum([len(path.ages) for path in paths])[:-1])

    def measure(future: Future) -> Floats:
        ratios = m_from_q(future.q(*cells)) / np.maximum(projected, 1e-300)
        change = np.zeros(ratios.shape[1])
        for path, own in zip(paths, places_by_path, strict=True):
            central, elapsed = path.central[:, None], path.elapsed[:, None]
            simulated = 1 - adjusted(q_from_m(m_from_q(central) * ratios[own]), elapsed, path.basis)
            expected = 1 - adjusted(central, elapsed, path.basis)
            change += path.at_risk @ (np.cumprod(simulated / np.where(expected > 0, expected, 1), axis=0) - 1)
        return change[None]

    values, notes = simulator(projection, options, int(cells[1].max()), measure)
    return values[0], notes


def _paths(projection: Projection, follower: Follower, at_risk: ValueAtRisk, year: int) -> list[_Path]:
    by_cohort: dict[tuple[int, BasisOptions], Floats] = defaultdict(lambda: np.zeros(AGES + 1))
    for (place, own, age), values in at_risk.items():
        if place == follower.place:  # rounding keeps the paths few
            basis = BasisOptions(own.basis, max(round(own.percentage, 2), 0.01), 0, round(own.extra_improvement, 3))
            by_cohort[age + own.age_rating, basis] += values
    table, paths = follower.table, []
    years = projection.years if table.years is None else table.years
    for (age, basis), values in by_cohort.items():
        later = np.trim_zeros(values, "b")[1:]
        steps = np.arange(min(len(later), table.ages[-1] - age))
        elapsed = steps if basis.basis == "cohort" else 0 * steps
        is_projected = year + elapsed <= min(projection.years[-1], years[-1])
        steps, elapsed = steps[is_projected], elapsed[is_projected]
        if len(steps):
            central = table.q[age + steps - table.ages[0], 0 if table.years is None else year + elapsed - years[0]]
            ages = np.clip(age + steps + follower.age_rating, projection.table.ages[0], projection.table.ages[-2])
            paths.append(_Path(ages, year + elapsed, elapsed, basis, central, follower.share * later[steps]))
    return paths


def chance_changes(book: Book, married: Floats, options: SimulationOptions, people: Ints | None = None) -> Floats:
    """The change in value in each simulation from when each life dies, on the central rates.

    `people` has the same number for the rows of one life, which end together. The lives with the largest annuities are
    simulated one by one. The sum of the rest is normal, with the variance of a sample of them.
    """
    random, count = np.random.default_rng([options.seed, 2]), options.simulations
    cohorts = Cohorts(book.tables, book.year)
    _, owners = np.unique(np.arange(len(book.amounts)) if people is None else people, return_inverse=True)
    amounts, by_owner = np.bincount(owners, book.amounts), np.argsort(owners, kind="stable")
    starts = np.searchsorted(owners[by_owner], np.arange(len(amounts) + 1))

    def changes(person: int) -> Floats:
        luck, total = cache(lambda _: random.random(count)), np.zeros(count)
        for row in by_owner[starts[person] : starts[person + 1]].tolist():
            pension = Batch(book.contracts.only(np.array([row])), cohorts, book.interest, [CENTRAL])
            total += book.amounts[row] * _outcomes(pension, married[row], luck)
        return total

    order = np.argsort(-amounts, kind="stable")
    largest, rest = np.split(order, [_LARGEST if len(order) > _LARGEST + _SAMPLED else len(order)])
    total = sum(map(changes, largest.tolist()), np.zeros(count))
    rest = rest[np.argsort(book.contracts.members.ages[by_owner[starts[rest]]], kind="stable")]
    if (squares := np.cumsum(amounts[rest] ** 2)).any():
        sample = rest[np.searchsorted(squares, (np.arange(_SAMPLED) + 0.5) / _SAMPLED * squares[-1])]
        variance = squares[-1] * np.mean([(changes(n) / amounts[n]).var() for n in sample.tolist()])
        total += np.sqrt(variance) * random.standard_normal(count)
    return total


def _outcomes(pension: Batch, married: float, luck: Callable[[str], Floats]) -> Floats:
    """One pension's value in each simulation, less its mean. `luck` gives a life's uniform random numbers."""

    def payments_lived_for(lives: Followed, who: str) -> Ints:
        alive = np.minimum.accumulate(_in_order(pension.alive(lives, CENTRAL.mortality)))
        return np.asarray(np.searchsorted(-alive, -luck(who)))

    worth, of_member = pension.worth, payments_lived_for(pension.members, "member")
    values = np.r_[0, np.cumsum(_in_order(worth.member))][of_member]
    if pension.spouses and worth.spouse is not None:
        sums = np.r_[0, np.cumsum(_in_order(worth.spouse))]
        widowed = np.maximum(sums[payments_lived_for(pension.spouses, "spouse")] - sums[of_member], 0)
        values += pension.contracts.spouse_shares[0] / married * widowed * (luck("married") < married)
    return np.asarray(values - sum(pension.values(CENTRAL)))


def _in_order(of_one_pension: Floats) -> Floats:
    return np.asarray(of_one_pension[0].T.ravel())
