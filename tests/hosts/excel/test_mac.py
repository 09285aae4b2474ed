"""The Mac branch of the add-in's VBA, run by the interpreter on its model of Excel. This is neither Excel nor a Mac."""

import pytest

from tests.hosts.live.steps import INPUT_TABS, RESULT_TABS
from tests.hosts.model_excel import running_excel
from tests.support import the_error
from xlmort.hosts.excel import buttons, sources
from xlmort.hosts.excel.host import take_step


@pytest.fixture
def mac(xlam, model_file):
    with running_excel(xlam, on_mac=True) as excel:
        excel.open(model_file)
        excel.model.run("ThisWorkbook.Workbook_Open")
        yield excel


def test_a_button_starts_the_script_and_python_then_writes_the_tabs(mac):
    assert mac.press("refresh") == []
    ((script, handler, tag),) = mac.library.scripts
    assert (script, handler) == (sources.SCRIPT, "press")
    buttons.press(mac.app(), tag, sources.digest())  # which the script starts in the background
    assert mac.interpreter.dialogs == []
    assert mac.tabs() == [*RESULT_TABS, *INPUT_TABS]
    assert mac.charts("Annuities") == 1
    assert mac.library.calls == mac.library.loaded == []


def test_a_missing_script_names_the_fix(mac):
    mac.library.starts = False
    assert "xlmort doctor" in the_error(mac.press("refresh"))


@pytest.mark.parametrize("formula", ["=MORT_APC(Deaths, Exposures)", '=MORT_COMPARE(Deaths, Exposures, "ap")'])
def test_a_formula_says_that_it_needs_windows(mac, formula):
    mac.add_tab("Mine")
    mac.enter("Mine", "A1", formula)
    (error,), (cause,) = mac.rows("Mine", "A1:A2")
    assert (error, "On a Mac, use the buttons" in cause) == ("#VALUE!", True)
    assert mac.message() == ""


def test_the_steps_that_call_windows_elsewhere_do_without_it(mac):
    assert take_step(mac.app(), "IsStopped") == "0"
    assert take_step(mac.app(), "FindImage", "Help") == ""
    assert "64-bit" not in take_step(mac.app(), "DescribeExcel")
    assert mac.application.recorded == []  # no function was described
