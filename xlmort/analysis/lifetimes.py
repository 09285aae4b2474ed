"""Idiosyncratic risk: how far a portfolio's value varies because each life dies at a random time."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from xlmort.analysis.distributions import EVEN_LEVELS, independent_sum
from xlmort.arrays import Floats, Ints
from xlmort.valuation.benefits import MEMBER, SPOUSE
from xlmort.valuation.books import batches
from xlmort.valuation.contracts import Book
from xlmort.valuation.engine import Batch
from xlmort.valuation.parts import Part
from xlmort.valuation.times import Times

_LARGEST, _SAMPLED = 200, 200  # people who are taken one by one; and those who stand for the rest
_MARRIED = -1  # stands beside MEMBER and SPOUSE, for the draw that says whether there is a spouse

_FEWEST_CASES, _CASES_IN_ALL = 512, 2**16  # for each person, and for a book of few people
_PLASTIC_NUMBER = 1.324717957244746  # whose powers spread points evenly over a square

Draws = Mapping[int, Floats]  # for each of a person's lives, a number from 0 to 1 in each case


@dataclass(frozen=True, eq=False)
class _Ladder:
    """Some of one contract's payments, in the order of their days.

    Each life has a uniform draw from 0 to 1, and is alive for as long as its probability of survival exceeds that
    draw. So the payments that are made follow each other without a gap, and their value is the difference of two
    running totals.
    """

    running_totals: Floats  # of amount x discount, from 0
    needs_alive: list[tuple[int, Floats]]  # a life, and its chance of being alive when each payment needs that
    needs_dead: list[tuple[int, Floats]]  # likewise, when each payment needs it to be dead

    def outcomes(self, draws: Draws, married: float) -> Floats:
        """Return the value of the payments for each draw. `married` is the probability that there is a spouse."""
        first_paid: Ints | int = 0
        first_unpaid: Ints | int = len(self.running_totals) - 1
        for life, chances in self.needs_dead:
            first_paid = np.maximum(first_paid, np.searchsorted(-chances, -draws[life]))
        for life, chances in self.needs_alive:
            first_unpaid = np.minimum(first_unpaid, np.searchsorted(-chances, -draws[life]))
        values = self.running_totals[np.maximum(first_unpaid, first_paid)] - self.running_totals[first_paid]
        if any(life == SPOUSE for life, _ in self.needs_alive):  # whose benefit's size has the chance of marriage in it
            values = values / married * (draws[_MARRIED] < married)
        return np.asarray(values)


def chance_changes(book: Book, married: Floats, people: Ints | None = None) -> Floats:
    """Return equally likely changes in the book's value that come from when each life dies. Nothing is drawn at random.

    `people` has the same number for the rows of one person, which end together. Those with the largest amounts are
    taken one by one. The sum of the rest is normal, with the variance of a sample of them.
    """
    from scipy.special import ndtri  # slow to import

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

    cases = max(_FEWEST_CASES, _CASES_IN_ALL // len(amounts))
    draws = _even_draws(cases)

    def changes(person: int) -> Floats:
        outcomes = (ladder.outcomes(draws, is_married) for ladder, is_married in ladders_of_person[person])
        values = sum(outcomes, np.zeros(cases))
        return np.asarray(values - values.mean())

    terms = [changes(person) for person in largest.tolist()]
    if len(sample):
        variance_of_one = np.mean([(changes(person) / amounts[person]).var() for person in sample.tolist()])
        terms.append(np.sqrt(squares[-1] * variance_of_one) * ndtri(EVEN_LEVELS))
    return independent_sum(terms)


def _even_draws(cases: int) -> Draws:
    """Return three numbers for each case, which fill the unit cube more evenly than random ones would."""
    steps = np.arange(cases) + 0.5
    return {MEMBER: steps / cases, SPOUSE: steps / _PLASTIC_NUMBER % 1, _MARRIED: steps / _PLASTIC_NUMBER**2 % 1}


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
    return [
        _Ladder(
            running_totals[row],
            [(life, chances[row]) for life, chances in needs_alive],
            [(life, chances[row]) for life, chances in needs_dead],
        )
        for row in range(len(running_totals))
    ]
