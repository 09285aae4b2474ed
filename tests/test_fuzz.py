"""Whatever the parsers are given, the outcome is a result or an InputError."""

from contextlib import suppress
from datetime import date

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

import xlmort
from xlmort.jobs.inputs import Inputs
from xlmort.jobs.portfolio.policies import read_policies
from xlmort.options import OPTIONS, Options
from xlmort.options.reading import read_options
from xlmort.reading.cells import as_range
from xlmort.reading.cells.delimited import decode, split_text
from xlmort.reading.cells.statements import TableOptions
from xlmort.reading.preparing.rate_tables import read_rates, read_scale

WORDS = (
    "Age Year Sex Cohort Male Female M F Total Deaths Exposure q m amount id options 90+ 5-9 1,234 . - #N/A 1e999 4%"
)
CELLS = st.one_of(
    st.sampled_from([None, *WORDS.split(), True, date(2001, 1, 1)]),
    st.sampled_from([0, 0.01, 60, 61, 62, 1939, 1940, 2000, 2001, 2002]),
    st.floats(),
    st.text(max_size=4),
)
SEEDS = [
    [[None, 2000, 2001], [60, 0.1, 0.2], [61, 0.3, 0.4]],
    [
        ["Year", "Age", "Cohort", "Male", "Female"],
        [2000, 60, 1940, 1, 2],
        [2000, 60, 1939, 3, 4],
        [2001, 60, 1941, 5, 6],
    ],
    [["Age", 2000, None, 2001], [None, *"MFMF"], [60, 1, 2, 3, 4], [61, 1, 2, 3, 4]],
    [["Year", "Age", "Male", None], [None, None, "Deaths", "Exposure"], [2000, 60, 1, 90], [None, 61, 2, 80]],
    [["id", "sex", "age", "amount", "options"], ["a", "M", 60, 100, "term=5"]],
]


@st.composite
def tables(draw):
    """A good table with some cells changed, or cells at random."""
    rows = draw(st.sampled_from(SEEDS) | st.lists(st.lists(CELLS, max_size=5), max_size=5))
    rows = [[*row, *[None] * (6 - len(row))] for row in (*rows, *[[]] * (6 - len(rows)))]
    for r, c, cell in draw(st.lists(st.tuples(st.integers(0, 5), st.integers(0, 5), CELLS), max_size=4)):
        rows[r][c] = cell
    return rows


def read_every_way(source):
    header, verdict, *_ = (
        xlmort.call("MORT_CHECK", source, source, "sex=male") if source.rows else (["level"], ["result"])
    )
    assert (header[0], verdict[0]) == ("level", "result")
    with suppress(xlmort.InputError):
        q = read_rates(source, TableOptions("male")).q
        assert not ((q < 0) | (q > 1)).any()
    with suppress(xlmort.InputError):
        assert not (read_scale(source, TableOptions("male")).rates > 1).any()
    with suppress(xlmort.InputError):
        assert not np.isinf(read_policies(source, Inputs.without_data(Options()), 2027).lives.amounts).any()


@settings(max_examples=600)
@given(tables())
def test_cells(rows):
    read_every_way(as_range(rows, "table"))


@settings(max_examples=300)
@given(tables(), st.sampled_from(",;\t |"), st.sampled_from(["utf-8", "utf-16", "cp1252"]), st.binary(max_size=3))
def test_text_files(rows, delimiter, encoding, tail):
    text = "\n".join(
        delimiter.join("" if cell is None else str(cell) for cell in row).rstrip(delimiter) for row in rows
    )
    with suppress(xlmort.InputError):
        read_every_way(split_text(decode(text.encode(encoding, "replace") + tail), "table"))


NAMES = st.sampled_from(list(OPTIONS))
PAIRS = st.tuples(
    NAMES, st.sampled_from(["=", " = ", ":", ""]), CELLS | st.sampled_from(["auto", "all", "lc, ap", "yes"])
)


@settings(max_examples=400)
@given(
    st.lists(PAIRS, max_size=3).map(lambda pairs: ";".join(f"{a}{b}{c}" for a, b, c in pairs))
    | st.lists(st.lists(NAMES | CELLS, max_size=4), max_size=4)
)
def test_options(value):
    with suppress(xlmort.InputError):
        options = read_options(as_range(value, "options"))
        assert all(options.text(name) for name in options.given)
