"""How a value depends on the survivors at whole years, so that it can be found again under simulated rates.

A payment's chance is linear in each life's survivors. So a value is a weighted sum of one life's survivors, plus a
part that does not depend on that life.
"""

from collections.abc import Iterator

import numpy as np

from xlmort.arrays import Floats, Ints
from xlmort.valuation.benefits import MEMBER
from xlmort.valuation.books import batches
from xlmort.valuation.contracts import Book
from xlmort.valuation.engine import Batch
from xlmort.valuation.times import Times

MOST_YEARS = 256  # more than any life has


def weights_of_survivors(book: Book) -> Floats:
    """Return the weights that give each contract's value from its survivors, by (contract, years from the valuation).

    The contracts must be on one life each, of a whole age.
    """
    weights = np.zeros((len(book.amounts), MOST_YEARS + 1))
    for rows, batch in batches(book):
        for times, of_chances in weights_of_chances(batch, MEMBER):
            weights[rows] += at_whole_years(times, of_chances, np.arange(len(rows)), len(rows))
    return weights


def weights_of_chances(batch: Batch, life: int) -> Iterator[tuple[Times, Floats]]:
    """Yield times, each with the weight that one life's chance of being alive then has in each contract's value."""
    for part in batch.parts:
        conditions = part.payments.conditions
        for condition in conditions:
            if condition.life != life:
                continue
            weights = part.discounted * part.sizes[:, None, None]
            for other in conditions:
                if other.life != life:
                    weights = weights * batch.survivals[other.life].chance_of(other)
            if condition.alive_at is not None:
                yield condition.alive_at, weights
            if condition.dead_by is not None:
                yield condition.dead_by, -weights


def at_whole_years(times: Times, weights: Floats, groups: Ints, group_count: int) -> Floats:
    """Share each weight between the whole years on either side of its time, and add them up by (group, year).

    `groups` has each contract's group, from 0.
    """
    if times.start_in_first_year and weights.shape[2] == times.years:  # so the times of a year can be added up first
        into_year = np.broadcast_to(times.first, weights.shape[:2])
        to_year_after = np.einsum("cty,ct->cy", weights, into_year)[:, None]
        weights, year_before = weights.sum(axis=1, keepdims=True), np.arange(times.years).clip(max=MOST_YEARS - 1)
    else:
        when = np.broadcast_to(np.clip(times.every, 0, MOST_YEARS - 1), weights.shape)
        year_before = when.astype(np.int64)
        to_year_after = weights * (when - year_before)
    cells = (groups[:, None, None] * (MOST_YEARS + 1) + year_before).ravel()
    size = group_count * (MOST_YEARS + 1)
    sums = np.bincount(cells, (weights - to_year_after).ravel(), size)
    sums = sums + np.bincount(cells + 1, to_year_after.ravel(), size)
    return sums.reshape(group_count, -1).astype(float)
