import pytest
from hypothesis import given
from hypothesis import strategies as st

from xlmort.hosts.live.host import TabState
from xlmort.hosts.live.ownership import may_define, result_tab_name
from xlmort.workbooks.layout.page import Area

NAMES = ["Summary", "SUMMARY", "Summary (xlmort)", "summary (xlmort 2)", "Summary (2)", "Other"]


@given(st.dictionaries(st.sampled_from(NAMES), st.sampled_from(["", *NAMES])))
def test_a_result_goes_to_a_tab_of_ours_or_a_free_name(marks):
    tabs = [TabState(name, False, mark and f'="{mark}"') for name, mark in marks.items()]
    place = result_tab_name("Summary", tabs)
    assert marks.get(place) == place or place.casefold() not in map(str.casefold, marks)


@given(st.text("a '.!1()", min_size=1, max_size=8))
def test_a_name_is_traced_to_its_tab_in_either_notation(tab):
    area = Area(tab, 1, 2, 3, 4)
    for formula in (f"={area.reference}", f"${area.quoted_tab}.{area.address}"):
        assert may_define(formula, [tab])
        assert not may_define(formula, [tab + "a"])


@pytest.mark.parametrize("formula", ["=OFFSET(Deaths!$A$1,0,0,9,9)", "=Deaths!$A:$D", "=7", "=Deaths!$A$1+Deaths!$A$2"])
def test_a_name_that_the_user_has_worked_on_is_hers(formula):
    assert not may_define(formula, ["Deaths"])
