"""Formulas on the model of Excel, through the built VBA, xlwings' real DLL, pythonw.exe and the COM server."""

from datetime import date

import pytest

import xlmort
from tests.hosts.model_excel import running_excel
from tests.support import assert_same_cells, example_values, simulated
from tests.windows.real_com import RealLibrary, built_here
from xlmort.functions import FUNCTIONS
from xlmort.reading.cells import DAY_ZERO, as_rows
from xlmort.workbooks.layout.page import Area

DEATHS, EXPOSURES = simulated()


@pytest.fixture(scope="module")
def excel(tmp_path_factory):
    with running_excel(built_here(tmp_path_factory.mktemp("addin"))) as excel:
        excel.library = RealLibrary()
        excel.com.Workbooks.Add()
        yield excel


def calculated(excel, name, *values):
    """Each table is put on a tab of its own, and given as a range. Text that starts with = is a formula."""
    given = []
    for value in values:
        if isinstance(value, list | tuple):
            rows = as_rows(value)
            excel.add_tab(tab := f"Tab{len(excel.tabs())}")
            cells = excel.cells(tab, Area(tab, 0, 0, len(rows), len(rows[0])).address)
            cells.Value = [["" if cell is None else serial(cell) for cell in row] for row in rows]
            value = cells._target
        given.append(float(value) if type(value) is int else value)
    return excel.called(name, given)


def serial(cell):
    if isinstance(cell, date):
        return float(cell.toordinal() - DAY_ZERO.toordinal())
    return f"'{cell}" if isinstance(cell, str) and not cell.startswith("=") else cell


def changed(rows, value):
    return [*rows[:3], [*rows[3][:2], value, *rows[3][3:]], *rows[4:]]


@pytest.mark.parametrize("name", FUNCTIONS)
def test_each_example_gives_pythons_answer(excel, name, template):
    values = example_values(FUNCTIONS[name].example, template)
    assert_same_cells(calculated(excel, name, *values), as_rows(xlmort.call(name, *values)))


def test_a_blank_is_no_zero_and_an_error_cell_is_no_blank(excel):
    assert dict(calculated(excel, "MORT_APC", changed(DEATHS, None), EXPOSURES, "summary"))["empty cells"] == 1
    assert calculated(excel, "MORT_ANNUITY", xlmort.call("MORT_PROJECT", DEATHS, EXPOSURES), 65, 2020, [[None]]) == [
        ["#VALUE!"]
    ]
    (shown,), (cause,) = calculated(excel, "MORT_APC", changed(DEATHS, "=1/0"), EXPOSURES)
    assert (shown, "row 4, column 3 (age 62, year 2001): holds the error value #DIV/0!" in cause) == ("#VALUE!", True)


def test_truth_values_cross_both_ways_and_are_no_numbers(excel):
    options = [["calibrate", False], ["ages", "60-69"]]
    found = dict(calculated(excel, "MORT_LC", DEATHS, EXPOSURES, "summary", options))
    assert (found["converged"] is True, found["ages"]) == (True, "60-69")
    assert calculated(excel, "MORT_LC", changed(DEATHS, True), EXPOSURES)[0] == ["#VALUE!"]


def test_date_cells_come_as_serial_numbers_and_are_the_same_days(excel):
    lives = [["born", "entry", "death"], [date(1940, 5, 17), date(2015, 1, 1), date(2016, 3, 1)]]
    assert_same_cells(calculated(excel, "MORT_EXPOSE", lives), xlmort.call("MORT_EXPOSE", lives))


def test_text_outside_the_code_page_crosses_both_ways(excel):
    text = "\u0141\u00f3d\u017a \u6b7b\u4ea1"
    assert text in calculated(excel, "MORT_HELP", text)[1][0]
