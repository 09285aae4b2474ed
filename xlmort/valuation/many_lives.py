"""A whole portfolio, batch by batch, with the values that `annuity` and `joint_annuity` give each pension."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from xlmort.arrays import Floats, Ints, Mask
from xlmort.numerics.threads import one_thread
from xlmort.progress import counting
from xlmort.tables.rates import RateTable
from xlmort.valuation.annuity import CashFlows
from xlmort.valuation.batch import CENTRAL, Batch, Scenario
from xlmort.valuation.cohorts import AGES, Cohorts
from xlmort.valuation.contracts import NO_CURVE, Contracts, distinct_rows

_WORTH_SORTING = 0.8  # kinds of pension, as a share of the pensions
_PAYMENTS_A_BATCH = 5_000  # in a year, which keeps each of a batch's arrays to about 2 MB


@dataclass(frozen=True, eq=False)
class Book:
    """Pensions, with all that is needed to value them."""

    contracts: Contracts
    amounts: Floats  # a year
    tables: Sequence[RateTable]
    year: float
    interest: float  # for those without a curve

    def only(self, rows: Ints | Mask) -> "Book":
        return Book(self.contracts.only(rows), self.amounts[rows], self.tables, self.year, self.interest)


@dataclass(frozen=True, eq=False)
class Valuation:
    """A value is NaN where that scenario's table cannot value the pension."""

    per_unit: Floats  # by (member or spouse, scenario, kind of pension)
    kinds: Ints  # each pension's
    amounts: Floats
    reasons: dict[int, str]  # for the first scenario, by the pension's place
    flows: CashFlows  # likewise, of the pensions that have a value

    def of_members(self, scenario: int) -> Floats:
        return np.asarray(self.per_unit[0, scenario][self.kinds] * self.amounts)

    def of_spouses(self, scenario: int) -> Floats:
        return np.asarray(self.per_unit[1, scenario][self.kinds] * self.amounts)

    def values(self, scenario: int) -> Floats:
        return np.asarray(self.per_unit[:, scenario].sum(axis=0)[self.kinds] * self.amounts)


class Kinds:
    """A book's pensions, of which those that differ only in their amounts are of one kind and are valued once."""

    def __init__(self, book: Book) -> None:
        examples, self.of_pensions = distinct_rows(list(book.contracts.arrays()), _WORTH_SORTING)
        self.amounts = np.bincount(self.of_pensions, book.amounts, len(examples))
        self._book, self.examples = book, examples

    def __len__(self) -> int:
        return len(self.examples)

    def batches(self, scenarios: Sequence[Scenario]) -> Iterator[tuple[Ints, Batch]]:
        """Each batch, with the kinds that are in it."""
        book = self._book
        cohorts = Cohorts(book.tables, book.year)
        with one_thread():  # or the last digits would depend on the number of cores
            for kinds in counting("batch of pensions", _batches(book.contracts.only(self.examples))):
                yield kinds, Batch(book.contracts.only(self.examples[kinds]), cohorts, book.interest, scenarios)


def value_book(book: Book, scenarios: Sequence[Scenario] = (CENTRAL,)) -> Valuation:
    """The first scenario must be the central one."""
    kinds = Kinds(book)
    per_unit = np.zeros((2, len(scenarios), len(kinds)))
    faults: dict[int, str] = {}
    flows = np.zeros((3, 2 * AGES))
    for rows, batch in kinds.batches(scenarios):
        for n, scenario in enumerate(scenarios):
            per_unit[:, n, rows] = batch.values(scenario)
            per_unit[:, n, rows[batch.are_beyond_reach(scenario)]] = np.nan
        has_value = np.isfinite(per_unit[0, 0, rows])
        if not has_value.all():
            faults |= {int(rows[n]): text for n, text in batch.faults().items()}
        flows[:, : batch.years] += _flows(batch, kinds.amounts[rows] * has_value)
    unvalued = np.flatnonzero(np.isin(kinds.of_pensions, list(faults)))
    reasons = {n: faults[kinds.of_pensions[n]] for n in unvalued.tolist()}
    years = np.flatnonzero(flows[0]).max(initial=0) + 1
    return Valuation(per_unit, kinds.of_pensions, book.amounts, reasons, CashFlows(*flows[:, :years]))


def _flows(batch: Batch, amounts: Floats) -> list[Floats]:
    """By year: the expected payments, their present values, and those times their times."""
    expected = batch.expected().reshape(-1, batch.years)
    present = expected * batch.factors.reshape(-1, batch.years)
    weights = np.repeat(amounts, batch.days.times.shape[1])
    by_year = weights @ present
    return [
        weights @ expected,
        by_year,
        (weights * batch.days.times.ravel()) @ present + np.arange(batch.years) * by_year,
    ]


def _batches(contracts: Contracts) -> list[Ints]:
    """The rows of each. Lives of like ages go together, as a batch runs for as long as its youngest can live."""
    if not len(contracts):
        return []
    schedules, has_spouse = contracts.schedules, contracts.spouse_shares > 0
    # These two are kept apart only so that the others are spared their work.
    has_guarantee = schedules.guaranteed > np.maximum(-schedules.start * schedules.frequency, 0)
    is_linked = contracts.escalation.curves != NO_CURVE
    _, families = distinct_rows([schedules.frequency, contracts.discount_curves, has_spouse, has_guarantee, is_linked])
    youngest = np.where(has_spouse, np.minimum(contracts.members.ages, contracts.spouses.ages), contracts.members.ages)
    day_of_payment = (schedules.start * schedules.frequency) % 1
    # Within an age, lives on one table and with like days go together, so that a batch has few cohorts and few days.
    sort_by = [families, youngest.astype(np.int64), contracts.members.tables, day_of_payment]
    order = np.lexsort(sort_by[::-1])  # which sorts by its last key first
    batches = []
    for rows in np.split(order, np.flatnonzero(np.diff(families[order])) + 1):
        size = max(_PAYMENTS_A_BATCH // (int(schedules.frequency[rows[0]]) + 2), 1)
        batches += np.split(rows, range(size, len(rows), size))
    return batches
