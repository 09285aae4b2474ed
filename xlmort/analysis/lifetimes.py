"""The chance in when each life dies, and what it adds to the spread of a portfolio's value."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np

from xlmort.analysis.simulation import SimulationOptions
from xlmort.arrays import Floats, Ints
from xlmort.valuation.benefits import SPOUSE
from xlmort.valuation.books import batches
from xlmort.valuation.contracts import Book
from xlmort.valuation.engine import Batch
from xlmort.valuation.parts import Part
from xlmort.valuation.times import Times

_LARGEST, _SAMPLED = 200, 200  # people who are simulated one by one; and those who stand for the rest
_MARRIED = -1  # stands beside MEMBER and SPOUSE, for the draw that says whether there is a spouse

Draws = Callable[[int], Floats]  # for one of a person's lives, a uniform random number in each simulation


@dataclass(frozen=True, eq=False)
class _Ladder:
    """Some of one contract's payments, in the order of their days.

    A life is alive for as long as its chance of that is above its random number. So in any simulation the payments that
    are made follow each other without a gap, and their value is the difference of two running totals.
    """

    running_totals: Floats  # of amount x discount, from 0
    needs_alive: list[tuple[int, Floats]]  # a life, and its chance of being alive when each payment needs that
    needs_dead: list[tuple[int, Floats]]  # likewise, when each payment needs it to be dead
    mean: float

    def outcomes(self, draws: Draws, married: float) -> Floats:
        """Return the value of the payments in each simulation, less its mean."""
        first_paid: Ints | int = 0
        first_unpaid: Ints | int = len(self.running_totals) - 1
        for life, chances in self.needs_dead:
            first_paid = np.maximum(first_paid, np.searchsorted(-chances, -draws(life)))
        for life, chances in self.needs_alive:
            first_unpaid = np.minimum(first_unpaid, np.searchsorted(-chances, -draws(life)))
        values = self.running_totals[np.maximum(first_unpaid, first_paid)] - self.running_totals[first_paid]
        if any(life == SPOUSE for life, _ in self.needs_alive):  # whose benefit's size has the chance of marriage in it
            values = values / married * (draws(_MARRIED) < married)
        return np.asarray(values - self.mean)


def chance_changes(book: Book, married: Floats, options: SimulationOptions, people: Ints | None = None) -> Floats:
    """Return the change in the book's value in each simulation that comes from when each life dies.

    `people` has the same number for the rows of one person, which end together. Those with the largest amounts are
    simulated one by one. The sum of the rest is normal, with the variance of a sample of them.
    """
    random, count = np.random.default_rng([options.seed, 2]), options.simulations
    labels = np.arange(len(book.amounts)) if people is None else people
    _, first_rows, person_of_row = np.unique(labels, return_index=True, return_inverse=True)
    amounts = np.bincount(person_of_row, book.amounts)

    by_size = np.argsort(-amounts, kind="stable")
    largest, rest = np.split(by_size, [_LARGEST if len(by_size) > _LARGEST + _SAMPLED else len(by_size)])
    rest = rest[np.argsort(book.contracts.members.ages[first_rows[rest]], kind="stable")]
    squares = np.cumsum(amounts[rest] ** 2)
    sample = rest[:0]
    if squares.any():  # spread evenly over the ages, in proportion to the squares of the amounts
        sample = rest[np.searchsorted(squares, (np.arange(_SAMPLED) + 0.5) / _SAMPLED * squares[-1])]

    rows = np.flatnonzero(np.isin(person_of_row, [*largest, *sample]))
    ladders_of_person: dict[int, list[tuple[_Ladder, float]]] = defaultdict(list)
    for row, ladders in zip(rows.tolist(), _ladders(book.only(rows)), strict=True):
        ladders_of_person[person_of_row[row]] += [(ladder, married[row]) for ladder in ladders]

    def changes(person: int) -> Floats:
        draws = cache(lambda _life: random.random(count))
        outcomes = (ladder.outcomes(draws, is_married) for ladder, is_married in ladders_of_person[person])
        return sum(outcomes, np.zeros(count))

    total = sum(map(changes, largest.tolist()), np.zeros(count))
    if len(sample):
        variance_of_one = np.mean([(changes(person) / amounts[person]).var() for person in sample.tolist()])
        total += np.sqrt(squares[-1] * variance_of_one) * random.standard_normal(count)
    return total


def _ladders(book: Book) -> list[list[_Ladder]]:
    """Return the ladders of each contract."""
    ladders: list[list[_Ladder]] = [[] for _ in book.amounts]
    for rows, batch in batches(book):
        for part in batch.parts:
            for row, size, ladder in zip(rows.tolist(), part.sizes, _ladders_of_part(batch, part), strict=True):
                if size:
                    ladders[row].append(ladder)
    return ladders


def _ladders_of_part(batch: Batch, part: Part) -> list[_Ladder]:
    def in_order(values: Floats) -> Floats:
        """Return values by (contract, payment in the order of the days)."""
        by_year_first = np.broadcast_to(values, part.discounted.shape).transpose(0, 2, 1)
        return by_year_first.reshape(len(part.sizes), -1)

    def chances_alive(life: int, times: Times) -> Floats:
        return np.minimum.accumulate(in_order(batch.survivals[life].alive(times)), axis=1)

    conditions = part.payments.conditions
    needs_alive = [(life, chances_alive(life, alive_at)) for life, alive_at, _ in conditions if alive_at]
    needs_dead = [(life, chances_alive(life, dead_by)) for life, _, dead_by in conditions if dead_by]
    present_values = in_order(part.discounted) * (part.sizes * batch.book.amounts)[:, None]
    running_totals = np.pad(present_values.cumsum(axis=1), ((0, 0), (1, 0)))
    means = part.values * batch.book.amounts
    return [
        _Ladder(
            running_totals[row],
            [(life, chances[row]) for life, chances in needs_alive],
            [(life, chances[row]) for life, chances in needs_dead],
            means[row],
        )
        for row in range(len(means))
    ]
