"""What Excel's documentation and its users report, each imitated on the model of Excel. This is not Excel."""

import sys
from unittest.mock import patch

import pytest
from pyopenvba.apps.excel import Range
from pyopenvba.exceptions import VBARuntimeError
from pyopenvba.interpreter._objects import MemberSpec

from tests.hosts.model_excel import Toolbars, row_groups
from tests.support import the_error
from xlmort.hosts.excel import build, buttons, sources
from xlmort.hosts.excel.host import Excel
from xlmort.hosts.live import recent_warnings
from xlmort.hosts.live.host import HostError

LONG = '=MORT_APC(Deaths,Exposures,"period","ages=60-70' + ";" * 200 + '"&"' + ";" * 30 + '")'


@pytest.fixture
def model(excel, model_file):
    excel.open(model_file)
    excel.add_tab("Mine")
    return excel


def as_excel_2016():
    """It has no Formula2. The model itself refuses a FormulaArray of over 255 characters."""

    def refuse(*_):
        raise VBARuntimeError(438, "Object doesn't support this property or method")

    return patch.dict(Range._vba_members, formula2=MemberSpec("Formula2", "property", refuse, refuse))


def type_in(model, address, formula):
    """As a user would, who is not held to 255 characters."""
    excel = "pyopenvba.apps.excel"
    with patch(f"{excel}._model.LONGEST_ARRAY_FORMULA", 8192), patch(f"{excel}._arrays.LONGEST", 8192):
        setattr(model.cells("Mine", address), "FormulaArray" if ":" in address else "Formula", formula)


def test_a_press_keeps_to_its_own_workbook_when_another_starts(model):
    first, own = Excel(model.app()), model.book
    model.set("Mine", "A1", "to be cleared")
    Excel(model.app()).new_workbook("Mine")
    model.set("Mine", "A1", "another workbook's results")
    first.clear("Mine")
    assert model.rows("Mine") == [["another workbook's results"]]
    assert own.Worksheets("Mine").Range("A1").Value is None


if sys.platform != "win32":  # where presses do not run in the background

    def test_on_a_mac_a_second_press_waits_its_turn(model, tmp_path, monkeypatch):
        monkeypatch.setattr(buttons, "gettempdir", lambda: tmp_path)
        done = []

        def slow_press(host, tag, is_current):
            if tag == "refresh":
                buttons.press_in_background(model.app(), "check_data", sources.digest())
            done.append(tag)

        with patch.object(buttons.live, "press", slow_press):
            for tag in ("refresh", "help"):
                buttons.press_in_background(model.app(), tag, sources.digest())
        assert done == ["refresh", "help"]
        assert "still working" in str(model.interpreter.dialogs)


@pytest.mark.parametrize("address", ["A1", "A1:B2"])
def test_size_formula_keeps_a_formula_that_an_older_excel_could_not_take_back(model, address):
    type_in(model, address, LONG)
    model.select("Mine", "A1")
    with as_excel_2016():
        assert "Ctrl+Shift+Enter" in the_error(model.press("size_formula"))
    assert model.cells("Mine", "A1").Formula == LONG


def test_repair_links_goes_on_after_a_long_array_formula_and_names_it(model):
    type_in(model, "A1:B2", LONG.replace("MORT_", "ORG.XLMORT.FUNCTIONS.MORT_"))
    model.enter("Mine", "A5:B6", '=ORG.XLMORT.FUNCTIONS.MORT_HELP("clip")')
    assert model.rows("Mine", "A1") == model.rows("Mine", "A5") == [["#NAME?"]]
    with as_excel_2016():
        said = the_error(model.press("repair_links"))
    assert "Made 1 repair" in said and "Mine!A1: A macro cannot" in said
    assert model.rows("Mine", "A6") == [["clip"]]


def test_size_formula_takes_away_the_sign_that_keeps_a_table_to_one_cell(model):
    model.enter("Mine", "A1", '=@MORT_APC(Deaths,Exposures,"period")')
    model.select("Mine", "A1")
    assert model.rows("Mine", "A2") == [[None]]
    assert model.press("size_formula") == []
    assert model.rows("Mine", "A2") == [[2000]]


@pytest.mark.parametrize(
    ("window", "title", "shown"),
    [
        ("XLMAIN", "", "model"),  # as a workbook opens
        ("bosa_sdm_XL9", "Find and Replace", "model"),
        ("bosa_sdm_XL9", "Suchen und Ersetzen", "model"),
        ("bosa_sdm_XL9", "Function Arguments", "Press OK to calculate."),
        ("bosa_sdm_XL9", "", "Press OK to calculate."),
    ],
)
def test_a_slow_function_waits_only_in_what_is_surely_the_wizard(model, monkeypatch, window, title, shown):
    monkeypatch.setattr(Toolbars, "is_enabled", False)  # as it is at all those times
    model.library.window_class, model.library.window_title = window, title
    model.enter("Mine", "A1", '=MORT_COMPARE(Deaths, Exposures, "ap")')
    assert model.rows("Mine", "A1") == [[shown]]


WITH_A_WARNING = '=MORT_EX(MORT_TABLE("AM92"), 65, 2026, "frequency=2; since_selection=0")'


def test_a_preview_in_the_wizard_leaves_no_warning(model, monkeypatch):
    recent_warnings.forget()
    monkeypatch.setattr(Toolbars, "is_enabled", False)
    model.library.window_class = "bosa_sdm_XL9"
    model.enter("Mine", "A1", WITH_A_WARNING)
    assert model.message() == ""


def test_erasing_a_cell_takes_away_our_message_and_no_other(model):
    sheet, erased = model.book.Worksheets("Mine")._target, model.cells("Mine", "B1")._target
    for other_message in (False, "Another add-in's"):
        model.enter("Mine", "A1", WITH_A_WARNING)
        assert model.message().startswith("xlmort: MORT_EX warns")
        if other_message:
            model.com.StatusBar = other_message
        calls = len(model.library.calls)
        model.interpreter.run("ThisWorkbook.Host_SheetChange", [sheet, erased])
        assert model.com.StatusBar == other_message
        assert len(model.library.calls) == calls  # an edit that calculates nothing does not wait for Python


def test_a_refused_step_is_named_with_excels_own_reason(model):
    assert not any("CallByName(" in code for code in sources.modules(build.stamp()).values())  # which loses it
    with pytest.raises(HostError, match=r"step Look.ClearTab of model.xlsx, Excel said: there is no sheet"):
        Excel(model.app()).clear("No such tab")


def test_clearing_a_tab_takes_away_its_groups_of_rows(model):
    host, sheet = Excel(model.app()), model.book.Worksheets("Mine")._target
    host.do("Look.FoldRows", "Mine", "A5:A9", True)
    assert row_groups(sheet)
    host.undecorate("Mine")
    assert not row_groups(sheet)
