"""The Society of Actuaries' tables, by name."""

import pymort
import pytest

import xlmort


def test_a_table_by_its_name_or_its_number_has_the_rates_that_pymort_reads():
    (number,) = (
        row[0] for row in xlmort.call("MORT_TABLES", "Pri-2012 Male Retiree") if row[1] == "Pri-2012 Male Retiree"
    )
    table = xlmort.call("MORT_TABLE", "pri-2012 male retiree")
    assert table == xlmort.call("MORT_TABLE", number)
    expected = pymort.MortXML.from_id(int(number)).Tables[0].Values["vals"]
    assert {row[0]: row[1] for row in table[1:]} == pytest.approx(expected.to_dict())


def test_a_name_that_fits_several_tables_lists_them():
    with pytest.raises(xlmort.InputError, match=r"Pri-2012 Female Retiree"):
        xlmort.call("MORT_TABLE", "Pri-2012 Retiree")


def test_the_collection_is_as_recent_as_the_manual_says():
    assert len(xlmort.call("MORT_TABLES", "MP-2020")) > 2
    with pytest.raises(xlmort.InputError):
        xlmort.call("MORT_TABLE", "MP-2021 Male")


def test_names_serve_in_the_place_of_files(run, tmp_path):
    (tmp_path / "list.csv").write_text("sex,age,amount\nmale,70,1000\n")
    status, printed, _ = run(
        "portfolio", "list.csv", "--male", "Pri-2012 Male Retiree", "--options", "valuation_year=2027"
    )
    expected = 1000 * xlmort.call("MORT_ANNUITY", xlmort.call("MORT_TABLE", "Pri-2012 Male Retiree"), 70, 2027, 0.04)
    assert (status, f"{expected:,.2f}" in printed) == (0, True)
