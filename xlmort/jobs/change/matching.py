"""Which rows of two lists of annuitants are the same pension, and which new rows a death has left behind."""

from collections import defaultdict

import numpy as np

from xlmort.arrays import Floats, Ints, Mask
from xlmort.jobs.portfolio.policies import Policies
from xlmort.reading.lives.annuitants import Annuitants
from xlmort.reading.lives.columns import label_of

SAME_AGE = 0.01  # years, by which two ways of counting days can differ
_NEAR_AGE, _NEAR_AMOUNT = 1.0, 0.1  # for a widow whose age is about that of the spouse
_ANY_AGE, _SAME_AMOUNT = 20.0, 0.002  # and for one whose age had only been assumed


def ids_of(people: Annuitants, rows: Ints) -> list[str]:
    return [""] * len(rows) if people.ids is None else list(map(label_of, people.ids.at(rows).cells()))


def rows_by_id(people: Annuitants) -> dict[str, list[int]]:
    rows = defaultdict(list)
    for row, name in enumerate(ids_of(people, np.arange(len(people.ages)))):
        rows[name].append(row)
    return dict(rows)


def same_pensions(ids: list[str], sexes: Ints, ages: Floats, amounts: Floats, new: Policies, years: float) -> Ints:
    """Each earlier pension's row in the new list, or -1. The ages and amounts are those that are now expected.

    A row that cannot be read is given the benefit of the doubt. A life's several pensions are told apart by amount.
    """
    by_id, people = rows_by_id(new.lives), new.lives
    new_sexes, new_ages, new_amounts = (
        people.sexes.tolist(),
        people.ages.tolist(),
        np.nan_to_num(people.amounts).tolist(),
    )
    found, taken = [], set[int]()
    for name, sex, age, amount in zip(ids, sexes.tolist(), ages.tolist(), amounts.tolist(), strict=True):
        rows = [
            row
            for row in (by_id.get(name, ()) if name else ())
            if new_sexes[row] in (sex, -1) and not abs(new_ages[row] - age) > years + 1
        ]
        if len(rows) > 1:
            rows.sort(key=lambda row, amount=amount: (row in taken, abs(new_amounts[row] - amount)))  # type: ignore[misc]
            taken.add(rows[0])
        found.append(rows[0] if rows else -1)
    return np.array(found, dtype=np.int64)


class Newcomers:
    """The rows of the new list that could be a dead member's spouse. Each is claimed at most once."""

    def __init__(self, new: Policies, could_be: Mask) -> None:
        self._people, self._is_free = new.lives, could_be.copy()
        rows = np.flatnonzero(could_be)
        self._by_age = rows[np.argsort(new.lives.ages[rows])]
        self._by_amount = rows[np.argsort(new.lives.amounts[rows])]
        self._ages, self._amounts = new.lives.ages[self._by_age], new.lives.amounts[self._by_amount]

    def claim(self, sex: int, age: float, amounts: tuple[float, float], is_assumed: bool, strictly: bool) -> int | None:
        """`amounts` are the spouse's pension, with and without the chance that there is one.

        The strict test wants the same age and about the amount. It is made for every death before the other is.
        """
        rows = self._by_age[slice(*np.searchsorted(self._ages, [age - _NEAR_AGE, age + _NEAR_AGE]))]
        if is_assumed and not strictly:
            limits = [amounts[1] * (1 - _SAME_AMOUNT), amounts[1] * (1 + _SAME_AMOUNT)]
            rows = np.r_[rows, self._by_amount[slice(*np.searchsorted(self._amounts, limits))]]
        rows = rows[self._is_free[rows] & (self._people.sexes[rows] == sex)]
        by_age = abs(self._people.ages[rows] - age)
        by_amount = abs(self._people.amounts[rows, None] / np.maximum(amounts, 1e-9) - 1).min(axis=1)
        is_same_age, is_near_amount = by_age <= SAME_AGE, by_amount <= _NEAR_AMOUNT
        fits = is_same_age & is_near_amount
        if not strictly:
            fits = is_same_age | (is_near_amount & (by_age <= _ANY_AGE))
        if not fits.any():
            return None
        row = int(rows[fits][np.argmin((by_age / _ANY_AGE + by_amount)[fits])])
        self._is_free[row] = False
        return row
