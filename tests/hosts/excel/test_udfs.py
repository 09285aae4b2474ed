"""Each function through xlwings' own `call_udf` and converters, with only COM stubbed."""

import re
import subprocess
import sys
import tomllib
from unittest.mock import patch

import pytest

import xlmort
from tests.hosts.com import ERROR_BASE, OMITTED, call_udf
from tests.support import ROOT, assert_same_cells, example_values, simulated
from xlmort.functions import FUNCTIONS
from xlmort.functions.function import DefinedName, ExampleCall
from xlmort.hosts.excel.values import FAILED
from xlmort.jobs.result_table import ResultTable
from xlmort.reading.cells import as_rows


def as_com(value):
    """Tuples of rows, in which every number is a float."""
    if isinstance(value, list):
        return tuple(map(as_com, value))
    return float(value) if isinstance(value, int) else value


DEATHS, EXPOSURES = map(as_com, simulated())
RATES = as_com(xlmort.call("MORT_PROJECT", DEATHS, EXPOSURES))


def changed(rows, value):
    return (*rows[:3], (*rows[3][:2], value, *rows[3][3:]), *rows[4:])


def cause(result):
    (mark,), *lines = result
    assert mark == FAILED
    return " ".join(line for (line,) in lines)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_each_example_gives_pythons_answer(name, template):
    function = FUNCTIONS[name]
    values = list(map(as_com, example_values(function.example, template)))
    result = call_udf(name, *values, *[OMITTED] * (len(function.arguments) - len(values)))
    assert_same_cells(as_rows(result), as_rows(xlmort.call(name, *values)))
    # pywin32 takes a tuple for several results, and Excel shows None as 0.
    assert not isinstance(result, tuple)
    assert {type(cell) for row in as_rows(result) for cell in row} <= {float, str, bool}


@pytest.mark.parametrize("name", [name for name, each in FUNCTIONS.items() if not each.arguments[0].optional])
@pytest.mark.parametrize(
    ("first", "message"),
    [
        (OMITTED, "is empty"),
        (None, "is empty"),
        (((None, None), (None, "")), "is empty"),
        (ERROR_BASE + 2042, "error value #N/A"),
        (((1.0, 2.0, 3.0),), "found no age and year labels"),
    ],
)
def test_each_function_gives_a_cause_for_a_first_argument_that_is_no_table(name, first, message):
    rest = [
        EXPOSURES if isinstance(each, DefinedName | ExampleCall) else as_com(each)
        for each in FUNCTIONS[name].example[1:]
    ]
    result = call_udf(name, first, *rest)
    if name == "MORT_TABLE":  # it takes a name
        message = message.replace("found no age and year labels", "not a range")
    if name == "MORT_SMOOTH":  # it takes a row without labels, and this one is too short
        message = message.replace("found no age and year labels", "needs 4 with weight")
    if name == "MORT_CURVE":
        message = message.replace("found no age and year labels", "no rates beside them")
    if name == "MORT_EXPOSE":
        message = message.replace("no age and year labels", "no header")
    assert message in (str(result) if name == "MORT_CHECK" else cause(result))


@pytest.mark.parametrize(("number", "text"), [(2007, "#DIV/0!"), (2045, "#SPILL!"), (2049, "#ERROR!")])
def test_an_error_cell_is_neither_a_blank_nor_a_number(number, text):
    result = call_udf("MORT_APC", changed(DEATHS, ERROR_BASE + number), EXPOSURES)
    assert f"row 4, column 3 (age 62, year 2001): holds the error value {text}" in cause(result)


def test_a_blank_cell_gets_no_weight_and_a_blank_rate_is_not_zero():
    assert dict(call_udf("MORT_APC", changed(DEATHS, None), EXPOSURES, "summary"))["empty cells"] == 1
    assert "interest: is empty" in cause(call_udf("MORT_ANNUITY", RATES, 65.0, 2020.0, None))


@pytest.mark.parametrize("row", [((0.02, 0.04),), (0.02, 0.04)], ids=["range", "array constant"])
def test_one_row_in_gives_one_row_out_and_a_column_a_column(row):
    (expected,) = xlmort.call("MORT_ANNUITY", RATES, 65, 2020, [[0.02, 0.04]])
    assert call_udf("MORT_ANNUITY", RATES, 65.0, 2020.0, row, (("timing", "advance"),)) == expected
    assert call_udf("MORT_ANNUITY", RATES, 65.0, 2020.0, ((0.02,), (0.04,))) == [[each] for each in expected]


def test_a_range_object_is_read_through_xlwings(excel, model_file):
    excel.open(model_file)
    ranges = [excel.cells(tab, "A1:O13") for tab in ("Deaths", "Exposures")]
    assert call_udf("MORT_LC", *ranges) == call_udf("MORT_LC", DEATHS, EXPOSURES)


def test_a_text_too_long_for_excel_goes_on_beneath():
    words = " ".join(["word"] * 120)
    with patch("xlmort.functions.catalogue.check.check", return_value=ResultTable([["note", words], ["end", None]])):
        rows = call_udf("MORT_CHECK", DEATHS, EXPOSURES)
    assert [row[0] for row in rows] == ["note", "", "", "end"]
    assert " ".join(row[1] for row in rows[:3]) == words
    assert max(len(row[1]) for row in rows) <= 255


def test_a_first_formula_imports_no_heavy_library_of_ours():
    program = (
        "import sys; from tests.hosts.com import call_udf; from tests.support import simulated\n"
        "assert call_udf('MORT_APC', *simulated())[0][0] == 'age'\n"
        "print(*{'statsmodels', 'openpyxl', 'xlsxwriter'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", program], cwd=ROOT, text=True).strip() == ""


def test_no_newer_xlwings_is_allowed_than_one_exact_version():
    """The part `newest` of .ci/run checks that it has tested that very version."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    (requirement,) = (line for line in project["dependencies"] if line.startswith("xlwings"))
    assert re.search(r",<=\d+\.\d+\.\d+$", requirement)
