import numpy as np
import pytest

import xlmort
from tests.support import hmd_rows


@pytest.mark.parametrize("population", ["DNK", "EST", "GBR_NP", "JPN", "NOR", "USA"])
@pytest.mark.parametrize("sex", ["female", "male"])
def test_no_cohorts_improvement_jumps_where_the_young_are_joined_to_the_old(population, sex):
    table = xlmort.call("MORT_PROJECT", *hmd_rows(f"recent/{population}"), "auto2", f"sex={sex}; years=2000-")
    first = table[0].index(2029)
    q = np.array([row[first : first + 22] for row in table[1:] if 40 <= row[0] <= 55])
    improvements = 1 - q[:, 1:] / q[:, :-1]
    assert np.abs(improvements[1:, 1:] - improvements[:-1, :-1]).max() < 0.002
