"""A whole book of contracts, valued a batch at a time.

A batch is a set of contracts that are alike enough to be summed in one set of arrays. A fault is an error message for a
contract whose table lacks a rate that the contract needs.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from xlmort.arrays import Floats, Ints
from xlmort.messages import InputError
from xlmort.numerics.threads import one_thread
from xlmort.progress import counting
from xlmort.tables.limits import OLDEST_AGE
from xlmort.valuation.cash_flows import CashFlows, ExpectedPayments, total_of
from xlmort.valuation.chances import UNSTRESSED, MortalityStress
from xlmort.valuation.columns import distinct_rows
from xlmort.valuation.contracts import Book, Contracts
from xlmort.valuation.engine import Batch
from xlmort.valuation.yearly_rates import NO_CURVE

_WORTH_MERGING = 0.8  # the most kinds of contract, as a share of the contracts
_PAYMENTS_A_BATCH = 25_000  # in a year, which keeps each of a batch's arrays to about 10 MB


def measure_each(book: Book, measure: Callable[[Batch], Floats] = Batch.values) -> Floats:
    """Return each contract's value, or another measure of it. Raise an error if a table cannot value one of them."""
    results = np.empty(len(book.amounts))
    faults: dict[int, str] = {}
    for rows, batch in batches(book):
        faults |= {int(rows[position]): fault for position, fault in batch.faults().items()}
        results[rows] = measure(batch)
    if faults:
        raise InputError(faults[min(faults)])
    return results


@dataclass(frozen=True)
class Stress:
    """A change to one of the assumptions. Interest and inflation move by so many points."""

    mortality: MortalityStress = UNSTRESSED
    interest: float = 0.0
    inflation: float = 0.0

    def total(self, batch: Batch, expected: ExpectedPayments) -> float:
        """Return a batch's total value under this stress. Only the factor that it changes is worked out again."""
        if self.interest:
            return expected.value(self.interest)
        if self.inflation:
            return float(batch.values_with_inflation(self.inflation) @ batch.book.amounts)
        return float(batch.values_with_mortality(self.mortality) @ batch.book.amounts)


@dataclass(frozen=True, eq=False)
class Valuation:
    """A book's values. The totals are of no use if there are any faults."""

    of_members: Floats  # the member's part of each contract's value; NaN where there is a fault
    of_spouses: Floats
    faults: dict[int, str]  # why a table cannot value a contract, by its position
    flows: CashFlows
    stressed_totals: Floats  # by (stress, member's table)

    @property
    def values(self) -> Floats:
        return self.of_members + self.of_spouses


def value_book(book: Book, stresses: Sequence[Stress] = (), with_flows: bool = True) -> Valuation:
    """Return each contract's value. Unless `with_flows` is false, add the cash flows and the stressed totals."""
    merged_book, kinds, _ = merged(book)
    per_unit = np.zeros((2, len(merged_book.amounts)))  # by (member's or spouse's part, kind of contract)
    stressed_totals = np.zeros((len(stresses), len(book.tables)))
    faults_of_kinds: dict[int, str] = {}
    flows = []
    for rows, batch in batches(merged_book):
        per_unit[:, rows] = batch.values_by_payee()
        faults_of_kinds |= {int(rows[position]): fault for position, fault in batch.faults().items()}
        if not with_flows:
            continue
        expected = ExpectedPayments(batch)
        flows.append(expected.by_year())
        # All the members of a batch are on one table, so the first member's table is the batch's.
        stressed_totals[:, batch.contracts.members.tables[0]] += [stress.total(batch, expected) for stress in stresses]
    without_value = np.flatnonzero(np.isin(kinds, list(faults_of_kinds)))
    faults = {contract: faults_of_kinds[kinds[contract]] for contract in without_value.tolist()}
    of_members, of_spouses = per_unit[:, kinds] * book.amounts
    return Valuation(of_members, of_spouses, faults, total_of(flows), stressed_totals)


def merged(book: Book) -> tuple[Book, Ints, Ints]:
    """Merge the contracts that differ only in their amounts, so that each kind is valued once.

    Return the book of those kinds, each contract's position in it, and one contract of each kind.
    """
    # The ages and the starts come first, as they soon show whether too many contracts differ for merging to pay.
    columns = [book.contracts.members.ages, book.contracts.schedules.start, *book.contracts.columns()]
    examples, kinds = distinct_rows(columns, _WORTH_MERGING)
    if len(examples) == len(kinds):
        every_row = np.arange(len(kinds))
        return book, every_row, every_row
    amounts = np.bincount(kinds, book.amounts, len(examples)).astype(float)
    return replace(book, contracts=book.contracts.only(examples), amounts=amounts), kinds, examples


def batches(book: Book) -> Iterator[tuple[Ints, Batch]]:
    """Yield the book in batches, each with the positions of its contracts."""
    if len(book.amounts) == 1:
        yield np.zeros(1, dtype=np.int64), Batch(book)
        return
    with one_thread():  # or the last digits would depend on the number of cores
        for rows in counting("batch of pensions", _rows_of_batches(book.contracts)):
            yield rows, Batch(book.only(rows))


def _rows_of_batches(contracts: Contracts) -> list[Ints]:
    """Return the rows of each batch. Lives of like ages go together, as a batch runs until its youngest is dead."""
    if not len(contracts):
        return []
    schedules = contracts.schedules
    has_spouse = np.zeros(len(contracts), dtype=bool)
    for benefit, sizes in contracts.benefits.items():
        if benefit.needs_spouse:
            has_spouse |= sizes != 0
    must_share = [schedules.frequency, schedules.in_arrears, contracts.interest.curve_positions, has_spouse]
    # A family is the contracts that may share a batch. They also share the member's table, since totals are split by
    # table. Contracts with a guarantee still to run, or with increases that follow a curve, are kept apart only to
    # spare the other contracts that extra work.
    has_guarantee = schedules.guarantee > np.maximum(-schedules.start, 0)
    is_linked = contracts.escalation.curve_positions != NO_CURVE
    _, families = distinct_rows([*must_share, contracts.members.tables, has_guarantee, is_linked])

    youngest = np.where(has_spouse, np.minimum(contracts.members.ages, contracts.spouses.ages), contracts.members.ages)
    day_of_payment = (schedules.start * schedules.frequency) % 1
    # Within a family and an age, lives with like days go together, so that a batch has few cohorts and few days.
    order = np.argsort(families * (OLDEST_AGE + 1) + youngest.astype(np.int64) + day_of_payment / 2)

    rows_of_batches = []
    for family in np.split(order, np.flatnonzero(np.diff(families[order])) + 1):
        size = max(_PAYMENTS_A_BATCH // (int(schedules.frequency[family[0]]) + 2), 1)
        rows_of_batches += np.split(family, range(size, len(family), size))
    return rows_of_batches
