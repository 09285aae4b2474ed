"""One thing that looks wrong in a list, with the rows that have it."""

import re
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from xlmort.arrays import Ints, Mask
from xlmort.messages import Note, listed, lives
from xlmort.reading.lives.annuitants import Annuitants
from xlmort.reading.lives.columns import label_of

LIST_CHECK = "list check"  # the topic of the warnings
_IDS_IN_A_WARNING = 5


class Suspects(NamedTuple):
    """What one check gives. It may have found no row."""

    check: str  # a few words
    text: str  # what is odd, and the likely slip
    rows: Mask


@dataclass(frozen=True, eq=False)
class Finding:
    """A check that has found rows, with their positions."""

    check: str
    text: str
    rows: Ints
    value: float | None = None  # of those rows, once they are valued

    def lives(self, people: Annuitants) -> int:
        """Return the number of lives that the rows belong to."""
        return people.count_lives(self.rows)

    def ids(self, people: Annuitants, most: int) -> str:
        """Return the first few ids of the lives, or the numbers of the rows that have none."""
        one_row_each = self.rows[np.sort(np.unique(people.life_numbers[self.rows], return_index=True)[1])]
        first_rows = one_row_each[:most]
        ids = [""] * len(first_rows) if people.ids is None else map(label_of, people.ids_at(first_rows))
        names = [name or f"row {people.rows[row] + 1}" for row, name in zip(first_rows, ids, strict=True)]
        more = len(one_row_each) - len(first_rows)
        return listed(names, None) + (f" and {more:,} more" if more else "")

    def as_warning(self, people: Annuitants) -> Note:
        worth = "" if self.value is None else f", valued at {self.value:,.0f}"
        return Note(
            "warning",
            LIST_CHECK,
            f"{self.text} That is {lives(self.lives(people))}{worth}: {self.ids(people, _IDS_IN_A_WARNING)}.",
        )


def without_value_at_stake(warning: str) -> str:
    """Return a finding's warning without its value, so that it is the same on any basis."""
    return re.sub(r", valued at [-\d,]+:", ":", warning)
