import pytest
from hypothesis import given
from hypothesis import strategies as st

from xlmort.reading.cells.numerals import infer_mark, parse_number


@given(st.integers(0, 10**12), st.sampled_from(["", ",", " ", "\u00a0", "\u202f", "'"]))
def test_a_number_survives_any_grouping(cents, grouping):
    text = f"{cents / 100:,.2f}".replace(",", grouping)
    swapped = text.translate(str.maketrans(",.", ".,"))
    assert parse_number(text, infer_mark([text])) == parse_number(swapped, infer_mark([swapped])) == cents / 100


@pytest.mark.parametrize("text", ["nan", "inf", "1_000", "1,23", "1.2.3", "12 34", "1e999", "", "%", "0,123"])
def test_what_only_looks_like_a_number_is_none(text):
    assert parse_number(text, "point") is None


@pytest.mark.parametrize(
    ("texts", "mark"),
    [
        (["1,234", "12,5", "3,75"], "comma"),
        (["1,234", "0,125", "0,250"], "comma"),
        (["1,234", "1,234,567", "2,345,678"], "point"),
        (["1.234", "4321", "5678"], "point"),
        (["1,234", "12,5"], None),
        (["1,234", "1,234,567"], None),
        (["1.234", "4321"], None),
        (["10,112", "24,500", "1873"], None),
        (["1.230", "987", "654"], "comma"),
        (["1,230", "987", "654"], "point"),
        (["1,234", "987"], None),
        (["1.234", "2.345"], None),
    ],
)
def test_the_decimal_mark_is_taken_from_evidence_alone(texts, mark):
    assert infer_mark(texts) == mark
