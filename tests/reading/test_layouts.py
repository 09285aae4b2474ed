"""Every way of laying out the same numbers reads as the same numbers."""

from datetime import datetime

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import xlmort
from tests.support import AGES, YEARS, simulated, values_of

DEATHS, EXPOSURES = simulated()
WIDTH = len(YEARS) + 1


def records(rows):
    return [(year, row[0], value) for row in rows[1:] for year, value in zip(rows[0][1:], row[1:], strict=True)]


def each_value(change):
    return lambda rows: [rows[0], *([row[0], *map(change, row[1:])] for row in rows[1:])]


def each_year(change):
    return lambda rows: [[None, *map(change, rows[0][1:])], *rows[1:]]


def hmd_lines(rows):
    lines = [f"  {t}   {x:>4}   {v * 3:12.2f} {v:12.2f} {v * 4:12.2f}" for t, x, v in records(rows)]
    return [
        "Utopia, Deaths (period 1x1), Last modified: 22 Mar 2022;  v6 (2017)",
        "",
        " Year Age Female Male Total",
        *lines,
    ]


def continental(value):
    return f"{value:,.2f}".translate(str.maketrans(",.", ".,"))


LAYOUTS = {
    "ages down": lambda rows: rows,
    "ages across": lambda rows: [list(row) for row in zip(*rows, strict=True)],
    "reversed": lambda rows: [[row[0], *row[:0:-1]] for row in [rows[0], *rows[:0:-1]]],
    "ages on the right": lambda rows: [[*row[1:], row[0] or "Age"] for row in rows],
    "titles, totals and notes": lambda rows: [
        ["Experience study", 2014],
        [],
        ["Age", "Year"],
        [*rows[0], "Total"],
        *([*row, sum(row[1:])] for row in rows[1:]),
        ["Total", *values_of(rows).sum(axis=0)],
        [],
        ["Source: our own records, 2014"],
    ],
    "away from the corner": lambda rows: [[], [], *([None, None, *row] for row in rows)],
    "whole columns": lambda rows: [*([*row, None] for row in rows), *[[None] * (WIDTH + 1)] * 200_000],
    "blanks as empty text": lambda rows: [["", *rows[0][1:]], *rows[1:], *[[""] * WIDTH] * 5],
    "a row number first": lambda rows: [[None, "Age", *rows[0][1:]], *([n, *row] for n, row in enumerate(rows[1:]))],
    "a sex column": lambda rows: [["Sex", "Age", *rows[0][1:]], *(["M", *row] for row in rows[1:])],
    "all as text": lambda rows: [[f" {cell} " if cell else None for cell in row] for row in rows],
    "decimal commas": each_value(lambda value: str(value).replace(".", ",")),
    "points for thousands": each_value(continental),
    "commas for thousands": each_value(lambda value: f"{value:,.2f}"),
    "spaces for thousands": each_value(lambda value: continental(value).replace(".", "\u00a0")),
    "years as dates": each_year(lambda year: datetime(year, 12, 31)),
    "years from R": each_year(lambda year: f"X{year}"),
    "long": lambda rows: [["Year", "Age", "Value"], *map(list, records(rows))],
    "long, other order": lambda rows: [["N", " AGE", "calendar year"], *([v, x, t] for t, x, v in records(rows))],
    "long, sexes across": lambda rows: [["Year", "Age", "F", "M"], *([t, x, 3 * v, v] for t, x, v in records(rows))],
    "long, sexes down": lambda rows: [
        ["Sex", "Year", "Age", "Count"],
        *([sex, t, x, v * share] for sex, share in (("Females", 3), ("Males", 1)) for t, x, v in records(rows)),
    ],
    "HMD text in one column": lambda rows: [[line] for line in hmd_lines(rows)],
    "HMD text, its title split": lambda rows: [["Utopia", "Last modified"], *([line] for line in hmd_lines(rows)[1:])],
    "HMD text in one cell": lambda rows: [["\n".join(hmd_lines(rows))]],
    "CSV in one column": lambda rows: [["Year,Age,Value"], *([f"{t},{x},{v}"] for t, x, v in records(rows))],
}


def assert_as_given(data):
    assert list(data.deaths.index) == list(AGES)
    assert list(data.deaths.columns) == list(YEARS)
    np.testing.assert_array_equal(data.deaths, values_of(DEATHS))
    np.testing.assert_array_equal(data.exposures, values_of(EXPOSURES))


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_layout_reads_as_the_plain_grid(layout):
    data = xlmort.read(LAYOUTS[layout](DEATHS), LAYOUTS[layout](EXPOSURES), sex="male")
    assert_as_given(data)
    assert data.warnings == ()


@given(st.randoms(use_true_random=False))
def test_deaths_and_exposures_are_matched_by_label(random):
    rows, columns = random.sample(range(1, len(DEATHS)), len(AGES)), random.sample(range(1, WIDTH), len(YEARS))
    deaths = [[DEATHS[r][c] for c in (0, *columns)] for r in (0, *rows)]
    header, *body = LAYOUTS["long"](EXPOSURES)
    random.shuffle(body)
    assert_as_given(xlmort.read(deaths, [header, *body]))


@pytest.mark.parametrize(
    "headings", [("Deaths", "Exposure"), ("Dx", "Exposed to risk"), ("Male deaths", "exposure_male")]
)
def test_one_table_may_hold_both(headings):
    pairs = zip(records(DEATHS), records(EXPOSURES), strict=True)
    both = [["Country", "Year", "Age", *headings[::-1]], *(["UT", t, x, e, d] for (t, x, d), (*_, e) in pairs)]
    assert_as_given(xlmort.read(both, both))


def test_total_is_the_sum_where_only_the_two_sexes_are_given():
    layout = LAYOUTS["long, sexes across"]
    data = xlmort.read(layout(DEATHS), layout(EXPOSURES), sex="total")
    np.testing.assert_allclose(data.deaths, 4 * values_of(DEATHS))


@pytest.mark.parametrize("label", ["71+", "71 and over", "Age 71 or older"])
def test_an_open_age_is_kept_only_when_named(label):
    deaths = [*DEATHS[:-1], [label, *DEATHS[-1][1:]]]
    assert xlmort.read(deaths, EXPOSURES).deaths.index[-1] == 70
    assert xlmort.read(deaths, EXPOSURES, ages="65+").deaths.index[-1] == 70
    named = xlmort.read(deaths, EXPOSURES, ages="60-71")
    assert_as_given(named)
    assert "71+" in named.warnings[0]


def test_common_years_are_used_and_that_is_said():
    data = xlmort.read(DEATHS, [row[:-2] for row in EXPOSURES])
    np.testing.assert_array_equal(data.deaths, values_of(DEATHS)[:, :-2])
    assert "Only common years are used: 2000-2011" in data.warnings[0]


def test_initial_exposure_loses_half_the_deaths():
    data = xlmort.read(DEATHS, EXPOSURES, exposure="initial")
    np.testing.assert_allclose(data.exposures, values_of(EXPOSURES) - values_of(DEATHS) / 2)


def test_the_sample_is_denmark():
    # Totals of the data set M.dk, taken from the R package's own file.
    data = xlmort.sample(sex="total", ages="0-99")
    assert data.deaths.shape == (100, 39)
    assert data.deaths.sum().sum() == 2_219_454
    assert data.exposures.sum().sum() == pytest.approx(204_886_946.83, abs=0.1)
    assert xlmort.sample(sex="male").deaths.loc[0, 1974] == 459
    assert xlmort.sample(sex="male").deaths.index[-1] == 98
