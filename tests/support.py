"""Data and small helpers that the tests share."""

import csv
from functools import cache
from io import BytesIO
from pathlib import Path

import numpy as np
import pytest

import xlmort
from xlmort.functions import FUNCTIONS
from xlmort.functions.function import DefinedName, ExampleCall
from xlmort.hosts.file.read import read_range
from xlmort.reading.cells import tidy_rows
from xlmort.workbooks import sample_lives

ROOT = Path(__file__).parent.parent
SHARED = ROOT.parent / "shared" / "data"
POPULATIONS = ["GBRTENW", "NOR", "JPN", "EST", "AUS"]

AGES, YEARS = np.arange(60, 72), np.arange(2000, 2014)


def shared(name):
    if not (SHARED / name).exists():
        pytest.skip(f"needs the Human Mortality Database file {name} in ../shared/data")
    return SHARED / name


def hmd_files(population):
    return [shared(f"{population}.{kind}_1x1.txt") for kind in ("Deaths", "Exposures")]


@cache
def hmd(population):
    return [
        read_range(str(path), name) for path, name in zip(hmd_files(population), ("deaths", "exposures"), strict=True)
    ]


def grid(values, ages=AGES, years=YEARS, corner=None):
    body = ([int(age), *row] for age, row in zip(ages, np.asarray(values).tolist(), strict=True))
    return [[corner, *map(int, years)], *body]


SULT_AGES = np.arange(20, 131)
HAZARD = 0.00022 + 2.7e-6 * 1.124**SULT_AGES * 0.124 / np.log(1.124)  # Makeham's law over each year of age
SULT = grid(-np.expm1(-HAZARD)[:, None], SULT_AGES, [2000], "q")  # the Standard Ultimate Life Table


def improving(improvement=0.02, ages=range(50, 111), years=range(2020, 2101)):
    """A closed table of q, in which each year's rates are lower."""
    q = -np.expm1(-gompertz(np.array(ages), np.array(years), improvement))
    q[-1] = 1
    return grid(q, ages, years, "q")


def values_of(rows):
    """A grid's numbers, with NaN for a blank."""
    return np.array([row[1:] for row in rows[1:]], dtype=float)


def gompertz(ages=AGES, years=YEARS, improvement=0.02):
    return np.exp(-10.5 + 0.1 * ages[:, None] - improvement * (years - years[0]))


def simulated(seed=1, ages=AGES, years=YEARS, size=50_000):
    """Grids of Poisson deaths and their exposures."""
    random = np.random.default_rng(seed)
    exposures = np.round(size * random.uniform(0.8, 1.2, (len(ages), len(years))), 2)
    deaths = random.poisson(exposures * gompertz(ages, years))
    return grid(deaths, ages, years), grid(exposures, ages, years)


@cache
def danes():
    """Grids of real data, on which every model can be projected."""
    data = xlmort.sample(sex="female", ages="60-89")
    return [grid(each, each.index, each.columns) for each in (data.deaths, data.exposures)]


def exact(rates, ages=AGES, years=YEARS):
    """Grids of deaths and exposures whose crude rates are exactly these."""
    exposures = np.full(rates.shape, 100_000.0)
    return grid(exposures * rates, ages, years), grid(exposures, ages, years)


def summary(data, model, options=None):
    """The summary output, with its warnings and its notes each joined into one text."""
    rows = xlmort.call("MORT_FIT", *data, model, "summary", options)
    return dict(rows) | {
        level: " ".join(text for label, text in rows if label == level) for level in ("warning", "note")
    }


def projected_m(data, model, options=None):
    """Central rates by age and year, from MORT_PROJECT, without the closing row."""
    import pandas as pd

    rows = xlmort.call("MORT_PROJECT", *data, model, options)
    with np.errstate(divide="ignore"):
        rates = -np.log1p(-values_of(rows[:-1]))
    return pd.DataFrame(rates, [row[0] for row in rows[1:-1]], rows[0][1:])


def frame(name, *arguments):
    """A function's headed rows as a data frame."""
    import pandas as pd

    header, *rows = xlmort.call(name, *arguments)
    return pd.DataFrame(rows, columns=header)


def assert_same_cells(found, expected, rel=1e-12, abs=1e-12):
    found, expected = tidy_rows(found), tidy_rows(expected)
    assert np.shape(found) == np.shape(expected)
    for row, wanted in zip(found, expected, strict=True):
        assert row == [pytest.approx(cell, rel=rel, abs=abs) if isinstance(cell, float) else cell for cell in wanted]


def the_error(dialogs):
    ((kind, text),) = dialogs
    assert kind == "error"
    return text


def write_csv(path, rows, encoding="utf-8", **dialect):
    with path.open("w", encoding=encoding, newline="") as file:
        csv.writer(file, **dialect).writerows(rows)
    return path


def opened(path, data_only=False):
    """A workbook whose tabs are parsed only as far as they are read."""
    import openpyxl  # here, as a test that imports this module checks which libraries are loaded

    return openpyxl.load_workbook(BytesIO(Path(path).read_bytes()), read_only=True, data_only=data_only)


def named(book, name):
    """The values of a workbook's defined name."""
    ((tab, reference),) = book.defined_names[name].destinations
    found = book[tab][reference]
    return [[cell.value for cell in row] for row in found] if isinstance(found, tuple) else found.value


def example_values(example, book):
    """A function's example, with each name and each inner call replaced by its cells."""
    return [
        xlmort.call(each.name, *example_values(each.values, book))
        if isinstance(each, ExampleCall)
        else sample_lives.lives(100).rows
        if each == DefinedName("Lives")
        else sample_lives.published_curve()
        if each == DefinedName("Published_curve")
        else named(book, each.name)
        if isinstance(each, DefinedName)
        else each
        for each in example
    ]


def set_option(book, name, *values):
    (row,) = (row for row in book["Settings"].iter_rows() if row[0].value == name)
    for cell, value in zip(row[1:], values, strict=False):
        cell.value = value


def said(name, *arguments, topic=None):
    """A function's result and its warnings, or those of one topic."""
    result = FUNCTIONS[name](arguments)
    return result.value, [
        note.text for note in result.notes() if note.level == "warning" and topic in (None, note.topic)
    ]


def hmd_rows(population):
    return [each.rows for each in hmd(population)]
