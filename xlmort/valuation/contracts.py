"""A portfolio's pensions as arrays, with an element for each. Times are in years from the valuation."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, Self

import numpy as np

from xlmort.arrays import Floats, Ints, Mask
from xlmort.valuation.increases import Curve, increases_at, index
from xlmort.valuation.survival import BasisOptions

NO_CURVE = -1


@dataclass(frozen=True, eq=False)
class Columns:
    """A dataclass whose arrays all have an element for each pension."""

    def only(self, rows: Mask | Ints) -> Self:
        if rows.dtype == bool and rows.all():
            return self
        places = np.flatnonzero(rows) if rows.dtype == bool else rows.astype(np.int64, copy=False)
        parts: dict[str, Any] = {}
        for name, part in self._parts():
            parts[name] = part.only(places) if isinstance(part, Columns) else _taken(part, places)
        return replace(self, **parts)

    def arrays(self) -> Iterator[np.ndarray[Any, Any]]:
        for _, part in self._parts():
            yield from part.arrays() if isinstance(part, Columns) else [part]

    def _parts(self) -> Iterator[tuple[str, Any]]:
        for field in fields(self):
            if isinstance(part := getattr(self, field.name), Columns | np.ndarray):
                yield field.name, part


def same_for_all(value: Any, count: int) -> Any:
    """A column of one value, which takes no memory."""
    return np.broadcast_to(value, count)


def is_same_for_all(column: np.ndarray[Any, Any]) -> bool:
    return column.strides == (0,) and len(column) > 0


def _taken(column: Any, rows: Ints) -> Any:
    return same_for_all(column[0], len(rows)) if is_same_for_all(column) else column[rows]


@dataclass(frozen=True, eq=False)
class Lives(Columns):
    ages: Floats
    tables: Ints  # places in a list of tables
    bases: Ints  # places in all_bases
    all_bases: Sequence[BasisOptions]

    def without_selection(self) -> "Lives":
        """On tables that have no select rates, lives who differ only in the years since selection are alike."""
        bases = [replace(basis, since_selection=None) for basis in self.all_bases]
        places = {basis: n for n, basis in enumerate(dict.fromkeys(bases))}
        if len(places) == 1:
            return replace(self, bases=same_for_all(0, len(self.ages)), all_bases=list(places))
        return replace(self, bases=np.array([places[basis] for basis in bases])[self.bases], all_bases=list(places))


@dataclass(frozen=True, eq=False)
class Growth(Columns):
    """A fixed yearly rate, or else a curve of inflation."""

    rates: Floats  # 0 where there is a curve
    curves: Ints  # places in all_curves, or NO_CURVE
    all_curves: Sequence[Curve]
    curve_age: float = 0.0  # the years that have passed since the curves' own date

    def index(self, times: Floats) -> Floats:
        """What 1 has grown to at those times, which have a row for each pension."""
        levels = (1 + self.rates.reshape(-1, *[1] * (times.ndim - 1))) ** times
        for curve, rows in self.on_curves():
            levels[rows] = index(curve, times[rows] + self.curve_age) / index(curve, np.array(self.curve_age))
        return np.asarray(levels)

    def increases_at(self, times: Floats) -> Floats:
        """By (pension, year), as `times` are."""
        increases = np.repeat(self.rates[:, None], times.shape[1], axis=1)
        for curve, rows in self.on_curves():
            increases[rows] = increases_at(curve, times[rows] + self.curve_age)
        return increases

    @property
    def is_given(self) -> Mask:
        return np.asarray((self.rates != 0) | (self.curves != NO_CURVE))

    def on_curves(self) -> Iterator[tuple[Curve, Mask]]:
        for place, curve in enumerate(self.all_curves):
            if (rows := self.curves == place).any():
                yield curve, rows


@dataclass(frozen=True, eq=False)
class Schedules(Columns):
    """When the payments fall. Nothing here depends on the day of the valuation, but the origin of time."""

    start: Floats  # of the first period of payment; below 0 if that is past
    start_month: Ints  # as `calendar.month_of` numbers it
    start_day: Ints  # of that month; or 0 where there is no start date, so that the payments are evenly spaced
    frequency: Ints
    in_arrears: Mask
    count: Floats  # of all the payments from the start, which is infinite for a life annuity
    guaranteed: Floats  # how many of them
    increase_time: Floats  # of any one increase, where they fall in a given month; NaN for the anniversaries
    is_leap_year: bool  # that of the valuation

    @property
    def is_dated(self) -> Mask:
        return np.asarray(self.start_day > 0)


@dataclass(frozen=True, eq=False)
class Contracts(Columns):
    """Pensions of 1 a year."""

    members: Lives
    spouses: Lives
    spouse_shares: Floats  # the reversion times the chance that there is a spouse
    spouse_from_death: Mask
    schedules: Schedules
    escalation: Growth
    escalation_floor: Floats
    escalation_cap: Floats
    revaluation: Growth
    discount_curves: Ints  # places in all_discount_curves, or NO_CURVE for the flat rate
    all_discount_curves: Sequence[Curve]
    curve_age: float = 0.0  # the years that have passed since those curves' own date

    def __len__(self) -> int:
        return len(self.spouse_shares)

    def are_on(self, table: int) -> bool:
        """Whether any member, or any spouse with a pension, has that table."""
        return table in self.members.tables or table in self.spouses.tables[self.spouse_shares > 0]

    @property
    def inflation_curves(self) -> list[Curve]:
        """Those that some pension follows."""
        deferred = self.revaluation.only(self.schedules.start > 0)
        return [curve for growth in (self.escalation, deferred) for curve, _ in growth.on_curves()]


def distinct_rows(columns: Sequence[np.ndarray[Any, Any]], at_most: float = 1.0) -> tuple[Ints, Ints]:
    """A row of each kind, and each row's kind. Rows are of one kind if they agree in every column.

    Once there are more kinds than the share `at_most` of the rows, each row is given a kind of its own.
    """
    count = len(columns[0])
    kinds, found = np.zeros(count, dtype=np.int64), min(count, 1)
    for column in columns:
        if found == count or is_same_for_all(column) or (column == column[0]).all():
            continue
        codes, different = _numbered(column)
        kinds, found = _numbered(kinds * different + codes)
        if found > at_most * count:
            return np.arange(count), np.arange(count)
    examples = np.zeros(found, dtype=np.int64)
    examples[kinds] = np.arange(count)
    return examples, kinds


def _numbered(column: np.ndarray[Any, Any]) -> tuple[Ints, int]:
    """Numbers from 0 that are the same for the same value, and how many there are."""
    if column.dtype.kind in "ib" and int(column.max()) - int(column.min()) < 4 * len(column):  # no need to sort
        whole = column.astype(np.int64) - int(column.min())
        numbers = np.cumsum(np.bincount(whole) > 0) - 1
        return numbers[whole], int(numbers[-1]) + 1
    values, numbers = np.unique(column, return_inverse=True)
    return numbers, len(values)
