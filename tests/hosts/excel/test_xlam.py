"""The built xlmort.xlam: read back by another library, parsed, and run on a model of Excel."""

import json
import re
from importlib.metadata import version
from importlib.resources import files
from unittest.mock import patch
from xml.etree.ElementTree import fromstring
from zipfile import ZipFile

import pytest
from hypothesis import given
from hypothesis import strategies as st
from oletools.olevba import VBA_Parser
from pyopenvba.apps.excel import ExcelApplication
from pyopenvba.interpreter._constants_data import EXCEL_CONSTANTS, OFFICE_CONSTANTS, VBA_CONSTANTS
from pyopenvba.interpreter._parse import parse_module
from pyopenvba.interpreter._preprocess import strip_directives

from tests.hosts.com import Dispatch
from tests.hosts.model_excel import WINDOWS_PYTHON, part
from tests.support import ROOT, the_error
from xlmort.functions import FUNCTIONS
from xlmort.hosts.buttons.catalogue import BUTTONS
from xlmort.hosts.excel import sources
from xlmort.hosts.excel.host import Excel

# Words that VBA does not allow as a name, of those that an argument might be given.
RESERVED = {"scale", "date", "end", "to", "type", "option", "string", "select", "set", "single", "next", "fix", "loop"}


@pytest.fixture(scope="module")
def modules(xlam):
    parser = VBA_Parser(str(xlam))
    found = {name: code.replace("\r\n", "\n") for _, _, name, code in parser.extract_macros()}
    parser.close()
    return found


@pytest.fixture
def model(excel, model_file):
    excel.open(model_file)
    excel.add_tab("Mine")
    return excel


def test_another_library_reads_back_our_modules_and_none_of_xlwings(modules):
    written = {each.name for each in files("xlmort.hosts.excel").joinpath("vba").iterdir()}
    assert set(modules) == {*written, "Sheet1.cls"}
    assert all(f"Public Function {name}(" in modules["XlmortFunctions.bas"] for name in FUNCTIONS)
    assert "{{" not in "".join(modules.values())


@pytest.mark.parametrize("platform", [{}, {"Win64": False}, {"Mac": True, "Win32": False, "Win64": False}], ids=str)
def test_the_vba_parses_for_each_platform(modules, platform):
    for name, code in modules.items():
        code = strip_directives(code, constants=platform).replace("WithEvents ", "")  # which this parser lacks
        assert parse_module(code, name=name).procedures or name == "Sheet1.cls"


def test_the_vba_keeps_within_excels_limits_and_names_only_its_constants(modules):
    code = "\n".join(modules.values())
    assert max(map(len, code.splitlines())) < 1023
    assert not re.search(r"(.* _\n){25}", code)
    used = set(re.findall(r"\b(?:xl|mso|vb)[A-Z]\w+", code))
    assert used - {*EXCEL_CONSTANTS, *OFFICE_CONSTANTS, *VBA_CONSTANTS} == set()
    assert not RESERVED & set(re.findall(r"Optional (\w+)", code))


def test_we_declare_the_dll_as_the_installed_xlwings_does(modules):
    def declared(code):
        (found,) = re.findall(r'Function XLPyDLLActivateAuto Lib "(xlwings64[^"]+)"[ _\n]+\((.*)\) As Long', code)
        return found[0], re.findall(r"(By\w+) \w+ As (\w+)", found[1])

    assert declared(modules["XlmortEngine.cls"]) == declared(files("xlwings").joinpath("xlwings.bas").read_text())


def test_the_ribbon_has_every_button_and_each_callback_exists(xlam, modules):
    with ZipFile(xlam) as archive:
        (target,) = (
            each.get("Target") for each in fromstring(archive.read("_rels/.rels")) if "/ui/" in each.get("Type")
        )
        controls = [each.attrib for each in fromstring(archive.read(target)).iter() if "id" in each.attrib]
    assert len({each["id"] for each in controls}) == len(controls)
    assert all(re.fullmatch(r"[A-Za-z][\w.]*", each["id"]) for each in controls)
    pressed = [each for each in controls if "onAction" in each]
    assert [each["tag"] for each in pressed] == [
        b.tag(choice) for b in BUTTONS.values() for choice in b.choices or [""]
    ]
    assert all(f"Public Sub {each['onAction']}(ByVal control As" in modules["XlmortButtons.bas"] for each in pressed)


@given(st.text(st.characters(max_codepoint=0xD7FF), max_size=30))
def test_any_path_comes_through_a_vba_literal(text):
    assert sources.literal(text).isascii()
    assert ExcelApplication().evaluate(sources.literal(text)) == text


def test_no_workbook_has_a_say_in_what_runs(model):
    for tab in ("xlwings.conf", "xlmort.conf", "xlmort.py"):
        model.add_tab(tab)
        model.set(tab, "A1", "Interpreter_Win")
        model.set(tab, "B1", "other.exe")
    model.enter("Mine", "A1", '=MORT_HELP("clip")')
    assert model.rows("Mine", "A2") == [["clip"]]
    assert model.press("check_data") == []
    start = "import xlmort.hosts.excel.udfs as udfs; udfs.serve('$(CLSID)')"
    assert model.library.launches == {f'"{WINDOWS_PYTHON}" -E -P -c "{start}"'}
    folders = (WINDOWS_PYTHON.rsplit("\\", n)[0] for n in (1, 2))
    assert set(model.library.loaded) == {f"{each}\\xlwings64-{version('xlwings')}.dll" for each in folders}
    assert {book._target for _, _, books in model.library.calls for book in books} == {model.addin}


def test_a_cell_can_call_nothing_but_the_functions(model, modules):
    standard = "\n".join(code for name, code in modules.items() if name.endswith(".bas"))
    assert set(re.findall(r"^(?:Public |Private )?(?:Declare.*)?Function (\w+)", standard, re.M)) == {
        *FUNCTIONS,
        "XlmortDo",
    }
    model.application.caller = model.cells("Mine", "A1")._target
    assert model.model.run("XlmortDo", "NewWorkbook", "Made") == "-XlmortDo is not a worksheet function."
    assert "Mine" in model.tabs()


def test_opening_describes_each_function_and_redirects_links_to_this_add_in(model):
    book = model.book._target
    book.links = ["C:\\Users\\colleague\\XLSTART\\XLMORT.xlam", "/Users/b/xlmort.xlam", "C:\\data\\not_xlmort.xlam"]
    model.model.run("ThisWorkbook.Workbook_Open")
    assert book.links == [*[Dispatch(model.addin).FullName] * 2, "C:\\data\\not_xlmort.xlam"]
    assert model.application.recorded == [
        ("MacroOptions", f"'xlmort.xlam'!{name}", each.help, "Mortality", tuple(a.help for a in each.arguments))
        for name, each in FUNCTIONS.items()
    ]


def test_repair_links_mends_links_and_the_names_that_calc_may_save(model):
    model.book._target.links = ["D:\\xlmort.xlam"]
    model.enter("Mine", "A1", '=ORG.XLMORT.FUNCTIONS.MORT_HELP("clip")')
    model.enter("Mine", "A5:B6", '=ORG.XLMORT.FUNCTIONS.MORT_HELP("clip")')
    model.enter("Mine", "A9", "=UNKNOWN(1)")
    assert model.press("repair_links") == [("info", "Made 3 repairs.")]
    assert model.rows("Mine", "A2") == model.rows("Mine", "A6") == [["clip"]]


def test_without_python_a_formula_and_a_button_name_the_fix(model):
    model.library.has_dll = False
    model.enter("Mine", "A1", "=MORT_APC(Deaths, Exposures)")
    (error,), (cause,) = model.rows("Mine", "A1:A2")
    assert error == "#VALUE!"
    assert "xlmort doctor" in cause
    assert "xlmort doctor" in the_error(model.press("refresh"))


def test_ranges_cross_exact_trimmed_and_in_one_piece(model):
    model.set("Mine", "A1", 0.0123456789, "$0.00")
    model.enter("Mine", "C1", "=MORT_LC(Deaths!A:O, Mine!A1:A2)")
    model.rows("Mine", "C1")
    _, (deaths, exposures, *_), _ = model.library.calls[-1]
    assert (len(deaths), exposures[0]) == (13, (0.0123456789,))
    model.enter("Mine", "E1", "=MORT_LC((Deaths!A1:O5,Deaths!A7:O9), Exposures)")
    assert "several ranges" in model.rows("Mine", "E2")[0][0]


def test_a_huge_used_range_is_cut_to_its_filled_cells(model):
    model.cells("Deaths", "ZZ500000").NumberFormat = "0.00"
    assert model.book.Worksheets("Deaths").UsedRange.Rows.Count == 500_000
    model.enter("Mine", "C1", "=MORT_LC(Deaths!A:Z, Exposures)")
    model.rows("Mine", "C1")
    assert (len(model.library.calls[-1][1][0]), len(model.library.calls[-1][1][0][0])) == (13, 15)
    assert model.press("check_data") == []


def test_a_table_spills(model):
    model.enter("Mine", "A1", "=MORT_PROJECT(Deaths, Exposures)")
    model.enter("Mine", "A70", "=MORT_EX(A1#, 120, 2020)")
    assert model.rows("Mine", "A70") == [[0.5]]


def test_without_the_names_that_it_needs_insert_function_opens_the_wizard(model):
    model.select("Mine", "A1")
    assert model.press("insert_function.MORT_ANNUITY") == []
    assert model.formula("Mine", "A1") == "=MORT_ANNUITY()"
    assert model.application.recorded == [("FunctionWizard",)]


@pytest.mark.slow
def test_with_no_workbook_open_only_new_model_and_help_have_work(excel):
    for button in ("refresh", "import_data", "explain_error", "repair_links"):
        assert "No workbook is open" in the_error(excel.press(button))
    with excel.without_formats():
        assert excel.press("new_model.model") == []
    assert excel.tabs()[::11] == ["Summary", "Settings"]


@pytest.mark.slow
def test_refresh_writes_each_tab_in_one_block_shows_progress_and_charts_its_cells(model):
    before = Dispatch.writes
    with patch.object(Excel, "progress", autospec=True, side_effect=Excel.progress) as progress:
        model.press("refresh")
    assert Dispatch.writes - before == 9
    assert [call.args[1] for call in progress.call_args_list][-2:] == ["Formatting Annuities (9 of 9)", ""]
    chart = part(model.book.Worksheets("Annuities")._target, "ChartObjects").children[0].values["chart",]
    series = chart.values["seriescollection",].children[0].values
    assert (series["name"], series["values"]) == ('="1%"', "='Annuities'!$B$6:$B$36")
    assert model.com.ActiveWindow.FreezePanes


def test_an_add_in_from_another_version_keeps_its_formulas_and_refuses_its_buttons(model):
    with patch("xlmort.hosts.excel.buttons.digest", return_value="other"):
        assert "xlmort addin install" in the_error(model.press("refresh"))
        model.enter("Mine", "A1", '=MORT_HELP("clip")')
        assert model.rows("Mine", "A2") == [["clip"]]


def test_the_vba_avoids_what_the_model_of_excel_cannot_show(modules):
    code = "\n".join(modules.values())
    assert not re.search(r"#(Else)?If .*\bNot\b", code)  # a true compiler constant is 1, and Not 1 is true
    assert "TickLabels.NumberFormat " not in code  # which takes the user's notation
    mac = "\n".join(
        strip_directives(each, constants={"Mac": True, "Win32": False, "Win64": False}) for each in modules.values()
    )
    assert not re.search("Declare|GetAsyncKeyState|CoRegister|Server\\(|ArgumentDescriptions:=|GetImageMso", mac)
    guarded = re.findall(r"IsInWizard\(\) Then (\w+)", code)
    assert "MORT_BACKTEST" in guarded and "MORT_ANNUITY" not in guarded


def test_the_ribbon_keeps_to_microsofts_schema(xlam):
    """As the Open XML SDK has it, of which the package openxml-audit carries a copy."""
    schema = files("openxml_audit") / "data/openxml/schemas/schemas_microsoft_com_office_2006_01_customui.json"
    kinds = {each["Name"]: each for each in json.loads(schema.read_text("utf-8-sig"))["Types"]}

    def check(element, kind):
        assert set(element.attrib) <= {each["QName"].lstrip(":") for each in kinds[kind].get("Attributes", [])}
        assert all(0 < len(value) <= 1024 for value in element.attrib.values())
        for child in element:
            (own,) = (
                c["Name"] for c in kinds[kind]["Children"] if c["Name"].endswith(f":{child.tag.partition('}')[2]}")
            )
            check(child, own)

    with ZipFile(xlam) as archive:
        assert b"/office/2006/relationships/ui/extensibility" in archive.read("_rels/.rels")
        root = fromstring(archive.read("customUI/customUI.xml"))
    assert "/office/2006/01/customui" in root.tag
    check(root, "mso:CT_CustomUI/mso:customUI")


def test_a_python_that_does_not_start_is_tried_once_by_cells_and_again_by_a_button(model):
    model.library.starts = False
    for row in (1, 4, 7):
        model.enter("Mine", f"A{row}", '=MORT_HELP("clip")')
        assert "did not start" in model.rows("Mine", f"A{row + 1}")[0][0]
    assert model.library.tries == 1
    model.library.starts = True
    assert model.press("check_data") == []


def test_excels_message_filter_and_the_printer_are_set_aside_and_put_back(model):
    model.enter("Mine", "A1", '=MORT_HELP("clip")')
    model.press("check_data")
    assert (model.library.filters_in_calls, model.library.filter) == ({0}, 7)
    assert model.application.recorded == [("Printer", False), ("Printer", True)]


def test_the_tour_stores_every_call_as_a_dynamic_array():
    with ZipFile(ROOT / "workbook_templates" / "tour.xlsx") as archive:
        sheets = b"".join(archive.read(name) for name in archive.namelist() if "worksheets/sheet" in name)
    assert len(re.findall(b"<f[ >]", sheets)) == len(re.findall(rb'cm="1"[^>]*><f t="array"', sheets)) == len(FUNCTIONS)
