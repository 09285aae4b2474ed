"""Which rows of two lists of annuitants are the same pension, and which new rows a death has left behind."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from xlmort.arrays import Ints, Mask
from xlmort.jobs.portfolio.policies import Policies
from xlmort.reading.cells.labels import squeezed
from xlmort.reading.lives.annuitants import Annuitants
from xlmort.reading.lives.columns import label_of

SAME_AGE = 0.01  # years, by which two ways of counting days can differ
# How far a widow's row may be from the expected spouse: years of age, and a share of the amount.
_NEAR_AGE, _NEAR_AMOUNT = 1.0, 0.1
# Where the spouse's age had only been assumed, the age may be far out if the amount is almost exact.
_ANY_AGE, _SAME_AMOUNT = 20.0, 0.002


def ids_of(people: Annuitants, rows: Ints) -> list[str]:
    """Return the ids of those rows as text. They are empty if the list has none."""
    return [""] * len(rows) if people.ids is None else list(map(label_of, people.ids.at(rows).cells()))


def rows_by_id(people: Annuitants) -> dict[str, list[int]]:
    rows = defaultdict(list)
    for row, name in enumerate(ids_of(people, np.arange(len(people.ages)))):
        rows[name].append(row)
    return dict(rows)


class EarlierPension(NamedTuple):
    """A pension of the earlier list, as it is expected to be on the new day."""

    id: str
    tranche: str
    sex: int
    age: float
    amount: float
    spouse_sex: int  # -1 where there is no spouse's pension
    spouse_age: float


def tranches_of(people: Annuitants) -> list[str]:
    """Return the name of each pension's tranche, in the form in which names are compared."""
    if people.tranches is None:
        return [""] * len(people.rows)
    return [squeezed(people.tranches.names[place]) for place in people.tranches.places.tolist()]


def same_pensions(earlier: Sequence[EarlierPension], new: Policies) -> tuple[Ints, Mask]:
    """Return each earlier pension's position in the new list, or -1; and whether that is its own pension there.

    An id that is in both lists is the same life, unless the row is plainly the spouse's. A life's several pensions
    are told apart by tranche, and then by amount. A tranche that has ceased is matched to another row of the same
    life, which shows that the member is alive; the second result is false for it.
    """
    people = new.lives
    by_id, tranches, amounts = rows_by_id(people), tranches_of(people), np.nan_to_num(people.amounts).tolist()
    ages = people.ages.tolist()
    facts = list(zip(people.sexes.tolist(), ages, (new.reversions > 0).tolist(), strict=True))
    # Each entry is (the tranches differ, relative gap in amount, earlier position, new row) for two pensions of the
    # same life. Sorting puts the best matches first.
    pairs = []
    for position, pension in enumerate(earlier):
        rows = [row for row in by_id.get(pension.id, ()) if pension.id and not _is_of_spouse(pension, *facts[row])]
        rows_of_same_age = [row for row in rows if abs(ages[row] - pension.age) <= SAME_AGE]
        for row in rows_of_same_age or rows:
            distance = abs(amounts[row] - pension.amount) / max(pension.amount, 1e-9)
            pairs.append((tranches[row] != pension.tranche, distance, position, row))
    matches, is_same_pension = np.full(len(earlier), -1), np.zeros(len(earlier), dtype=bool)
    taken_rows: set[int] = set()
    for *_, position, row in sorted(pairs):
        if not is_same_pension[position] and row not in taken_rows:
            matches[position], is_same_pension[position] = row, True
            taken_rows.add(row)
        elif matches[position] < 0:
            matches[position] = row
    return matches, is_same_pension


def _is_of_spouse(pension: EarlierPension, sex: int, age: float, has_reversion: bool) -> bool:
    """Return whether a new row with a member's id is plainly the spouse's. One that cannot be read is not."""
    if sex < 0 or np.isnan(age):
        return False
    years_from_member = abs(age - pension.age)
    takes_over = sex == pension.spouse_sex and not has_reversion
    if sex != pension.sex:  # another sex with the same date of birth is usually a correction of the member's sex
        return years_from_member > SAME_AGE or (takes_over and abs(age - pension.spouse_age) <= SAME_AGE)
    return takes_over and abs(age - pension.spouse_age) < min(years_from_member, _NEAR_AGE)


class Newcomers:
    """The rows of the new list that could be a dead member's spouse. Each is claimed at most once."""

    def __init__(self, new: Policies, could_be: Mask) -> None:
        self._people, self._is_free = new.lives, could_be.copy()
        rows = np.flatnonzero(could_be)
        self._by_age = rows[np.argsort(new.lives.ages[rows])]
        self._by_amount = rows[np.argsort(new.lives.amounts[rows])]
        self._ages, self._amounts = new.lives.ages[self._by_age], new.lives.amounts[self._by_amount]

    def claim(self, sex: int, age: float, amounts: tuple[float, float], is_assumed: bool, strictly: bool) -> int | None:
        """Return the free row that looks most like a dead member's spouse, or None. It is then no longer free.

        `amounts` are the spouse's pension times the chance that there is a spouse, and the whole pension.
        `is_assumed` says that the spouse's age was not in the list. The strict test wants the same age and about the
        amount, and is made for every death before the looser one is.
        """
        _, whole_pension = amounts
        rows = self._by_age[slice(*np.searchsorted(self._ages, [age - _NEAR_AGE, age + _NEAR_AGE]))]
        if is_assumed and not strictly:
            limits = [whole_pension * (1 - _SAME_AMOUNT), whole_pension * (1 + _SAME_AMOUNT)]
            rows = np.r_[rows, self._by_amount[slice(*np.searchsorted(self._amounts, limits))]]
        rows = rows[self._is_free[rows] & (self._people.sexes[rows] == sex)]
        age_gaps = abs(self._people.ages[rows] - age)
        amount_gaps = abs(self._people.amounts[rows, None] / np.maximum(amounts, 1e-9) - 1).min(axis=1)
        is_same_age, is_near_amount = age_gaps <= SAME_AGE, amount_gaps <= _NEAR_AMOUNT
        fits = is_same_age & is_near_amount
        if not strictly:
            fits = (is_same_age & (not is_assumed)) | (is_near_amount & (age_gaps <= _ANY_AGE))
        if not fits.any():
            return None
        row = int(rows[fits][np.argmin((age_gaps / _ANY_AGE + amount_gaps)[fits])])
        self._is_free[row] = False
        return row
