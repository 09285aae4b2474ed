"""Merged cells leave a heading or a label in only the first cell that they cover."""

import numpy as np
import pytest

import xlmort
from tests.support import AGES, YEARS, simulated, values_of

D, E = (values_of(each) for each in simulated())
A, Y = AGES.tolist(), YEARS.tolist()
CELLS = [(x, t) for t in range(len(Y)) for x in range(len(A))]
GAP = [None] * (len(Y) - 1)


def long(*order):
    return [[Y[t], A[x], *(each[x, t] for each in order)] for x, t in CELLS]


def side_by_side(*order):
    return [[age, *np.concatenate([each[x] for each in order])] for x, age in enumerate(A)]


def interleaved(*order):
    return [[age, *np.column_stack([each[x] for each in order]).ravel()] for x, age in enumerate(A)]


SPANNED = ["Age", *(cell for year in Y for cell in (year, None))]
BOTH = {
    "sex over measure": [
        ["Year", "Age", "Males", None, "Females"],
        [None, None, *["Deaths", "Exposure"] * 2],
        *long(D, E, D + 1, E + 1),
    ],
    "measure over sex": [[None, None, "Deaths", None, "Exposure"], ["Year", "Age", *"FMFM"], *long(D + 1, D, E + 1, E)],
    "measure over years": [["Age", "Deaths", *GAP, "Exposure"], [None, *Y, *Y], *side_by_side(D, E)],
    "year over measures": [SPANNED, [None, *["Deaths", "Exposure"] * len(Y)], *interleaved(D, E)],
    "year and sex down": [
        ["Year", "Sex", "Age", "Deaths", "Exposure"],
        *(
            [Y[t] if (n, x) == (0, 0) else None, None if x else sex, A[x], D[x, t] + n, E[x, t] + n]
            for t in range(len(Y))
            for n, sex in enumerate(("male", "female"))
            for x in range(len(A))
        ),
    ],
}
DEATHS = {
    "a title over years": [["Age", "Calendar year"], [None, *Y], *side_by_side(D)],
    "sex over years": [["Age", "Females", *GAP, "Males"], [None, *Y, *Y], *side_by_side(D + 1, D)],
    "year over sexes": [SPANNED, [None, *["Male", "Female"] * len(Y)], *interleaved(D, D + 1)],
    "one measure over sexes": [["Year", "Age", "Deaths"], [None, None, "Female", "Male"], *long(D + 1, D)],
}


@pytest.mark.parametrize("name", [*BOTH, *DEATHS])
def test_a_merged_layout_reads_as_the_plain_grid(name):
    data = xlmort.read(*([BOTH[name]] * 2 if name in BOTH else (DEATHS[name], simulated()[1])), sex="male")
    np.testing.assert_array_equal([data.deaths, data.exposures], [D, E])


def test_a_label_is_not_carried_over_a_break_in_the_ages():
    rows = [["Year", "Age", "Deaths"], *([year if age == A[0] else None, age, d] for year, age, d in long(D))]
    rows[1 + len(A)][0] = None
    with pytest.raises(xlmort.InputError, match="row 14, column 1: the year label is missing"):
        xlmort.read(rows, simulated()[1])
