"""Idiosyncratic risk: how far a portfolio's value varies because each life dies at a random time.

The rates of mortality are taken as known. Each person is valued in many equally likely cases. A case fixes when the
member dies, when the spouse dies, and whether there is a spouse. People are independent, so their distributions are
then combined into that of the total.

The payments come from the valuation engine. A `Batch` is a set of similar contracts that are valued together. Each of
its `Part`s is one stream of one benefit's payments, such as the guaranteed instalments of a pension. Here, one
contract's share of a part is called a ladder.
"""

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

    running_totals: Floats  # element n is the sum of amount x discount over the first n payments
    # Each pair is a life (MEMBER or SPOUSE) and, for each payment, that life's chance of being alive at the time that
    # decides the payment. A life in `needs_alive` must be alive at that time, and one in `needs_dead` must be dead.
    needs_alive: list[tuple[int, Floats]]
    needs_dead: list[tuple[int, Floats]]  # likewise, when each payment needs it to be dead

    def outcomes(self, draws: Draws, married: float) -> Floats:
        """Return the value of the payments for each draw. `married` is the probability that there is a spouse."""
        first_paid: Ints | int = 0
        first_unpaid: Ints | int = len(self.running_totals) - 1
        # Each search counts the payments at which the life is still alive, that is, whose chance exceeds the draw. The
        # signs are reversed because the chances fall, and `searchsorted` needs a rising array.
        for life, chances in self.needs_dead:
            first_paid = np.maximum(first_paid, np.searchsorted(-chances, -draws[life]))
        for life, chances in self.needs_alive:
            first_unpaid = np.minimum(first_unpaid, np.searchsorted(-chances, -draws[life]))
        values = self.running_totals[np.maximum(first_unpaid, first_paid)] - self.running_totals[first_paid]
        # The size of a spouse's benefit was multiplied by the chance that there is a spouse. Undo that, and pay the
        # whole benefit in the cases that have a spouse and nothing in the others.
        if any(life == SPOUSE for life, _ in self.needs_alive):
            values = values / married * (draws[_MARRIED] < married)
        return np.asarray(values)


def chance_changes(book: Book, married: Floats, people: Ints | None = None) -> Floats:
    """Return equally likely changes in the book's value that come from when each life dies. Nothing is drawn at random.

    `married` is each row's probability that there is a spouse. `people` gives each row a number, and rows with the same
    number belong to one person: in each case, the same death applies to all of them. By default each row is a different
    person.

    The people with the largest amounts are taken one by one. The sum of the rest is taken to be normal, with a variance
    that is estimated from a sample of them.
    """
    from scipy.special import ndtri  # slow to import

    labels = np.arange(len(book.amounts)) if people is None else people
    _, first_rows, person_of_row = np.unique(labels, return_index=True, return_inverse=True)
    amounts = np.bincount(person_of_row, book.amounts)

    by_size = np.argsort(-amounts, kind="stable")
    # In a book so small that sampling would save nothing, everyone is taken one by one.
    largest, rest = np.split(by_size, [_LARGEST if len(by_size) > _LARGEST + _SAMPLED else len(by_size)])
    rest = rest[np.argsort(book.contracts.members.ages[first_rows[rest]], kind="stable")]
    squares = np.cumsum(amounts[rest] ** 2)
    sample = np.array([], dtype=np.int64)
    if squares.any():  # spread evenly over the ages, in proportion to the squares of the amounts
        sample = rest[np.searchsorted(squares, (np.arange(_SAMPLED) + 0.5) / _SAMPLED * squares[-1])]

    rows = np.flatnonzero(np.isin(person_of_row, [*largest, *sample]))
    ladders_of_person: dict[int, list[tuple[_Ladder, float]]] = defaultdict(list)
    for row, ladders in zip(rows.tolist(), _ladders(book.only(rows)), strict=True):
        ladders_of_person[person_of_row[row]] += [(ladder, married[row]) for ladder in ladders]

    cases = max(_FEWEST_CASES, _CASES_IN_ALL // len(amounts))
    draws = _even_draws(cases)

    def changes(person: int) -> Floats:
        """Return the value of one person's payments in each case, less its mean over the cases."""
        outcomes = (ladder.outcomes(draws, is_married) for ladder, is_married in ladders_of_person[person])
        values = sum(outcomes, np.zeros(cases))
        return np.asarray(values - values.mean())

    terms = [changes(person) for person in largest.tolist()]
    if len(sample):
        # The variance of the rest is that for an amount of 1, times the sum of their squared amounts. The normal
        # quantiles at EVEN_LEVELS (evenly spaced probabilities) are equally likely outcomes of their sum.
        variance_of_one = np.mean([(changes(person) / amounts[person]).var() for person in sample.tolist()])
        terms.append(np.sqrt(squares[-1] * variance_of_one) * ndtri(EVEN_LEVELS))
    # The terms are convolved as independent distributions. They are not added case by case, since every person has the
    # same draws, and all would then die early or late together.
    return independent_sum(terms)


def _even_draws(cases: int) -> Draws:
    """Return three numbers for each case, which fill the unit cube more evenly than random ones would."""
    steps = np.arange(cases) + 0.5
    return {MEMBER: steps / cases, SPOUSE: steps / _PLASTIC_NUMBER % 1, _MARRIED: steps / _PLASTIC_NUMBER**2 % 1}


def _ladders(book: Book) -> list[list[_Ladder]]:
    """Return the ladders of each contract: one for each stream of payments of a benefit that the contract has."""
    ladders: list[list[_Ladder]] = [[] for _ in book.amounts]
    for rows, batch in batches(book):
        for part in batch.parts:
            for row, size, ladder in zip(rows.tolist(), part.sizes, _ladders_of_part(batch, part), strict=True):
                if size:  # the size is 0 for a contract that lacks this benefit
                    ladders[row].append(ladder)
    return ladders


def _ladders_of_part(batch: Batch, part: Part) -> list[_Ladder]:
    """Return one ladder for each contract of the batch, from one stream of payments.

    `part.discounted` is amount x discount for a benefit of size 1, by (contract, time of the year, year). `part.sizes`
    is each contract's size of the benefit, such as the spouse's share of the pension.
    """

    def in_order(values: Floats) -> Floats:
        """Return values by (contract, payment in date order), from values by (contract, time of the year, year)."""
        by_year_first = np.broadcast_to(values, part.discounted.shape).transpose(0, 2, 1)
        return by_year_first.reshape(len(part.sizes), -1)

    def chances_alive(life: int, times: Times) -> Floats:
        """Return a life's chance of being alive at `times`, which has a time for each payment or one for them all.

        The result is by (contract, payment). The running minimum makes sure that the chances never rise, even by a
        rounding error, because `_Ladder.outcomes` searches them as a sorted array.
        """
        return np.minimum.accumulate(in_order(batch.survivals[life].alive(times)), axis=1)

    # A condition is (life, times at which it must be alive, times by which it must be dead). Either may be None.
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
