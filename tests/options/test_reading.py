from dataclasses import fields
from datetime import date

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support import SULT
from xlmort import InputError, call
from xlmort.options import OPTIONS
from xlmort.options.reading import read_options
from xlmort.reading.cells import as_range
from xlmort.reading.preparing.selection import Span

MEANT = {"sex": "male", "ages": Span(55, 89), "exclude_years": (1918, 1919, 2020), "jump_off": "observed"}


def read(value):
    return read_options(as_range(value, "options")).given


@pytest.mark.parametrize(
    "value",
    [
        "sex=male; ages=55-89; exclude_years=1918-1919, 2020; jump_off=observed",
        " SEX = Males ;Ages=55 \u2013 89;\nexclude years=1918,1919 2020; Jump-Off=OBSERVED; omega=;",
        [["sex=male"], ["ages=55 to 89; exclude_years=1918-1919,2020"], [None], ["jump_off=observed"]],
        [
            ["sex", "M"],
            ["ages", "55-89"],
            ["clip", None],
            ["exclude_years", "1918-1919", 2020],
            ["jump_off", "observed"],
        ],
        [
            ["My settings"],
            ["Option", "Value", None, "Default"],
            ["Data"],
            ["sex", "male", None, "female"],
            ["ages", "55-89", "agreed with the reviewer"],
            ["exclude_years", "1918-1919", 2020, "1999"],
            ["jump_off", "observed"],
            ["omega", None, None, 110],
        ],
    ],
)
def test_options_read_the_same_as_text_or_range(value):
    assert read(value) == MEANT


@pytest.mark.parametrize("text", ["1.5%, 2%", "0.015,0.02", "1,5% 2%", "1,5 %, 2 %", "0,015, 0,02"])
def test_a_list_of_rates_takes_either_decimal_mark(text):
    assert read(f"annuity_interest={text}") == {"annuity_interest": (0.015, 0.02)}


@pytest.mark.parametrize(
    ("value", "message"),
    [
        ("agse=55-89", "Did you mean ages"),
        ("closure=kanisto", "Did you mean kannisto"),
        ("male", "not one name and its value"),
        ("sex=male, ages=55-89", "not one name and its value"),
        ("ages=89-55", "such as 55-89"),
        ("clip=1.5", "whole number"),
        ("clip=-1", "whole number"),
        ("exclude_years=2020-21", "such as 1914-1919"),
        ("sex=male; sex=female", "given twice"),
        ([["ages", date(1989, 5, 1)]], "become a date"),
        ([["ages", 55, 89]], "second value"),
        ([["sex", "male", "female"]], "second value"),
        ([["clip", 1], ["ages: 55-89", None]], "row 2, column 1"),
        ([["clip", "#REF!"]], "error value #REF!"),
    ],
)
def test_a_bad_option_is_an_error_that_helps(value, message):
    with pytest.raises(InputError, match=message):
        read(value)


def test_the_catalogue_has_exactly_the_fields_of_the_option_groups():
    assert {each.name for option in OPTIONS.values() for each in fields(option.group)} == set(OPTIONS)
    assert all(name in [each.name for each in fields(option.group)] for name, option in OPTIONS.items())


@settings(max_examples=300)
@given(st.sampled_from(list(OPTIONS)), st.text("0123456789-+,. %ealnot", max_size=9) | st.floats())
def test_any_value_is_refused_or_survives_being_written_back(name, value):
    try:
        first = read([[name, value], ["to_year", None]])
    except InputError as error:
        assert name in str(error)
    else:
        assert read([[key, *OPTIONS[key].kind.write(each)] for key, each in first.items()]) == first


def test_terms_is_not_taken_for_term_in_silence():
    with pytest.raises(InputError, match="write term"):
        call("MORT_ANNUITY", SULT, 65, None, 0.05, "terms=10")
    assert call("MORT_ANNUITY", SULT, 65, None, 0.05, "model=dynamic; terms=10") == pytest.approx(13.54979)


@pytest.mark.parametrize("rows", [[["sex", "male"], [None, "60-64"]], [["Option", "Value"], [None, "male"]]])
def test_a_value_that_has_lost_its_name_is_not_passed_over(rows):
    with pytest.raises(InputError, match="row 2, column 2"):
        read(rows)


def test_a_settings_file_may_name_its_delimiter(run, tmp_path):
    (tmp_path / "s.csv").write_text("sep=;\r\norder;1\r\nsmoothing;0,5\r\ndetails;yes\r\n")
    (tmp_path / "v.csv").write_text("1\n3\n2\n5\n")
    assert run("call", "MORT_SMOOTH", "v.csv", "", "s.csv")[1].startswith("smoothing,0.5")
