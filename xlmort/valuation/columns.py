"""Facts about many contracts, held as a column for each fact, so that a million can be valued at once."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, Self

import numpy as np

from xlmort.arrays import Ints, Mask

ByContract = np.ndarray[Any, Any]  # with an element for each contract


@dataclass(frozen=True, eq=False)
class Columns:
    """A dataclass whose arrays all have an element for each contract.

    A field may also be another such dataclass, or a dictionary of such arrays. Any other field holds for them all.
    """

    def only(self, rows: Mask | Ints) -> Self:
        """Return a copy with only some of the contracts, which are given by their positions or by a mask."""
        if rows.dtype == bool and rows.all():
            return self
        positions = np.flatnonzero(rows) if rows.dtype == bool else rows.astype(np.int64, copy=False)
        return replace(self, **{name: _rows_of(part, positions) for name, part in self._parts()})

    def columns(self) -> Iterator[ByContract]:
        """Yield every column, at whatever depth it is."""
        for _, part in self._parts():
            if isinstance(part, Columns):
                yield from part.columns()
            elif isinstance(part, dict):
                yield from part.values()
            else:
                yield part

    def _parts(self) -> Iterator[tuple[str, Any]]:
        for field in fields(self):
            part = getattr(self, field.name)
            if isinstance(part, Columns | dict | np.ndarray):
                yield field.name, part


def _rows_of(part: Any, positions: Ints) -> Any:
    if isinstance(part, Columns):
        return part.only(positions)
    if isinstance(part, dict):
        return {key: _rows_of(column, positions) for key, column in part.items()}
    return same_for_all(part[0], len(positions)) if is_same_for_all(part) else part.take(positions)


def same_for_all(value: Any, count: int) -> Any:
    """Return a column that repeats one value. It takes no memory, and must not be written to."""
    single = np.array((value,))
    # With a stride of 0, every element is the same place in memory. `is_same_for_all` looks for that stride.
    return single if count == 1 else np.ndarray(count, single.dtype, single, strides=(0,))


def is_same_for_all(column: ByContract) -> bool:
    """Return whether a column is known to repeat one value, without looking through it."""
    return len(column) == 1 or (column.strides == (0,) and len(column) > 0)


def has_any(column: ByContract) -> bool:
    """Return whether any element is true or is not zero. On a short column, this is quicker than `any`."""
    return bool(column[0] if is_same_for_all(column) else np.count_nonzero(column))


def distinct_rows(columns: Sequence[ByContract], at_most: float = 1.0) -> tuple[Ints, Ints]:
    """Sort rows into kinds that agree in every column. Return the position of one row of each kind, and each row's
    kind.

    Once there are more kinds than the share `at_most` of the rows, each row is given a kind of its own.
    """
    row_count = len(columns[0])
    kinds, kind_count = np.zeros(row_count, dtype=np.int64), min(row_count, 1)
    if row_count <= 1:
        return kinds, kinds
    for column in columns:
        if kind_count == row_count or is_same_for_all(column) or (column == column[0]).all():
            continue
        codes, code_count = _numbered(column)
        # Each pair of a kind so far and a value in this column becomes a kind.
        kinds, kind_count = _numbered(kinds * code_count + codes) if kind_count > 1 else (codes, code_count)
        if kind_count > at_most * row_count:
            return np.arange(row_count), np.arange(row_count)
    examples = np.zeros(kind_count, dtype=np.int64)
    examples[kinds] = np.arange(row_count)
    return examples, kinds


def _numbered(column: ByContract) -> tuple[Ints, int]:
    """Return numbers from 0 that are the same for the same value, and how many different ones there are."""
    if column.dtype.kind in "ib" and int(column.max()) - int(column.min()) < 4 * len(column):  # no need to sort
        from_zero = column.astype(np.int64) - int(column.min())
        numbers = np.cumsum(np.bincount(from_zero) > 0) - 1
        return numbers[from_zero], int(numbers[-1]) + 1
    values, numbers = np.unique(column, return_inverse=True)
    return numbers, len(values)
