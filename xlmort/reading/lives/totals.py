"""Telling the rows of a list that are people from those that are blank, totals or subtotals."""

from collections.abc import Mapping, Sequence
from functools import cache

import numpy as np

from xlmort.arrays import Floats, Ints, Mask
from xlmort.reading.cells import Cell
from xlmort.reading.cells.labels import is_total
from xlmort.reading.cells.numerals import parse_number
from xlmort.reading.lives.columns import Column, each_cell

_NO_DIGITS = str.maketrans("0123456789", " " * 10)
_MAY_BE_A_TOTAL = "tota|sum|gesamt"
_ROUNDING = 1e-4  # of a total


def people_and_totals(columns: Sequence[Column], is_person: Mask) -> tuple[Mask, dict[int, Cell]]:
    """Return which rows are people's, and the label of each row that is a total.

    `is_person` has the rows that are known to be, as they have a sex. Any other is judged by its first filled cell.
    """
    is_person, totals = is_person.copy(), dict[int, Cell]()
    doubtful, may_be_total = np.flatnonzero(~is_person), cache(is_total)
    for column in columns:
        is_blank = column.at(doubtful).blanks()
        starting_here = doubtful[~is_blank]
        is_person[starting_here] = True
        for row, cell in zip(starting_here.tolist(), each_cell(column.at(starting_here)), strict=True):
            if isinstance(cell, str) and may_be_total(cell.translate(_NO_DIGITS)) and is_total(cell):
                is_person[row], totals[row] = False, cell
        doubtful = doubtful[is_blank]
    return is_person, totals


def labelled_as_totals(labels: Column, is_person: Mask) -> dict[int, Cell]:
    """Return the label of each person's row that is labelled as a total would be."""
    rows = labels.rows_with(_MAY_BE_A_TOTAL)
    rows = rows[is_person[rows]]
    return {row: cell for row, cell in zip(rows.tolist(), labels.at(rows).cells(), strict=True) if is_total(cell)}


def confirmed_subtotals(labelled: Mapping[int, Cell], amounts: Column, sexes: Ints, is_person: Mask) -> dict[int, Cell]:
    """Return the labelled rows whose amount is the sum of some others.

    A label alone is not enough, as a policy may be called Total.

    The others are all the rows, or those above it, or those since the last such label; of either sex, or of its own.
    """
    numbers = _numbers(amounts)
    others = np.where(is_person, np.nan_to_num(numbers), 0)
    others[list(labelled)] = 0
    sums_of_all = np.r_[0, others.cumsum()]
    sums_by_sex = {sex: np.r_[0, (others * (sexes == sex)).cumsum()] for sex in set(sexes[list(labelled)].tolist())}
    totals, previous = {}, 0
    for row, label in labelled.items():
        candidates = [
            total
            for sums in (sums_of_all, sums_by_sex[sexes[row]])
            for total in (sums[-1], sums[row], sums[row] - sums[previous])
        ]
        if any(total and abs(numbers[row] - total) <= _ROUNDING * total for total in candidates):
            totals[row] = label
        previous = row
    return totals


def _numbers(amounts: Column) -> Floats:
    """Return a column of amounts as numbers, with either decimal mark, and NaN for any other cell."""
    cells = (cell.strip("$\u20ac\u00a3 ") if isinstance(cell, str) else cell for cell in each_cell(amounts))
    return np.array([parse_number(cell, "point") or parse_number(cell, "comma") for cell in cells], dtype=float)
