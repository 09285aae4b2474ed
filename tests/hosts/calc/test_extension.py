"""What is Calc's alone: the serving process, formulas in saved files, the menu, and the installation."""

import ast
import os
import shutil
import signal
import subprocess
import sys
import time
from io import BytesIO
from pathlib import Path
from zipfile import ZipFile

import openpyxl
import pytest
import xlsxwriter

import xlmort
from scripts.generate import AS_STORED
from tests.hosts.real_calc import own_profile, running_calc
from tests.support import ROOT, assert_same_cells, hmd_files, hmd_rows, the_error
from xlmort.functions import FUNCTIONS
from xlmort.hosts.buttons.catalogue import BUTTONS
from xlmort.hosts.calc import build, doctor
from xlmort.hosts.calc.extension.link import ServerLink
from xlmort.hosts.stamp import PYTHON_FLAGS

CLIP = [[cell or None for cell in row] for row in xlmort.call("MORT_HELP", "clip")]  # as blank cells are read


def is_running(process):
    status = Path(f"/proc/{process}/stat")
    return status.exists() and ") Z " not in status.read_text()


def ends(process):
    return any(time.sleep(0.1) or not is_running(process) for _ in range(100))


def saved_formula(path, tab, address):
    value = openpyxl.load_workbook(path)[tab][address].value
    return getattr(value, "text", value)


@pytest.mark.libreoffice
def test_one_process_serves_restarts_if_it_dies_ignores_the_folder_and_ends_with_calc(tmp_path, model_file):
    for name in ("xlmort.py", "numpy.py", "sitecustomize.py"):  # beside the workbook, in Calc's working folder
        (tmp_path / name).write_text("raise SystemExit(1)")
    with running_calc(tmp_path) as calc:
        calc.open(model_file)
        calc.add_tab("Mine")
        processes = []
        for row in (1, 4, 7):
            if row == 7:
                os.kill(processes[0], signal.SIGKILL)
            calc.enter("Mine", f"A{row}:F{row + 1}", '=MORT_HELP("clip")')
            assert calc.rows("Mine", f"A{row}:F{row + 1}") == CLIP
            processes.append(calc.inside("process_id"))
        assert processes[0] == processes[1] != processes[2]
        os.kill(processes[2], signal.SIGKILL)
        assert ends(processes[2])
        assert calc.press("refresh") == []
        last = calc.inside("process_id")
        assert is_running(last)
    assert ends(last)


def test_a_python_that_has_gone_gives_a_cause(tmp_path):
    table, cause = ServerLink(str(tmp_path / "python"), PYTHON_FLAGS).calculate("MORT_HELP", [])
    assert table is None
    assert "run xlmort doctor" in cause


def test_the_extensions_code_imports_only_what_calcs_python_has():
    with ZipFile(BytesIO(build.build())) as archive:
        for name in (name for name in archive.namelist() if name.endswith(".py")):
            imports = [
                each
                for each in ast.parse(archive.read(name), feature_version=(3, 8)).body
                if "Import" in type(each).__name__
            ]
            modules = {getattr(each, "module", each.names[0].name) for each in imports if not getattr(each, "level", 0)}
            assert {each.split(".")[0] for each in modules} <= {
                *sys.stdlib_module_names,
                "uno",
                "unohelper",
                "com",
                "org",
                "xlmort_calc",
            }


@pytest.mark.parametrize("how", [{}, {"ReadOnly": True}, {"Hidden": True}], ids=str)
def test_formulas_as_excel_saves_them_calculate_on_opening(calc, tmp_path, how):
    with xlsxwriter.Workbook(tmp_path / "excel.xlsx") as book:
        sheet, other = book.add_worksheet("It's, here"), book.add_worksheet("Other")
        sheet.write_column("A1", ["q", 60, 61])
        sheet.write_column("B1", [2000, 0.5, 1])
        sheet.write_dynamic_array_formula("D1:E3", "=A1:B3")
        book.define_name("Named", "=MORT_EX('It''s, here'!$A$1:$B$3,60,2000)")
        formulas = ["MORT_EX", "[1]!MORT_EX", "_xludf.MORT_EX"]
        for row, name in enumerate(formulas):
            other.write_formula(row, 0, f"={name}('It''s, here'!A1:B3,60,)", None, 99)
        other.write_formula("A4", "=MORT_EX(ANCHORARRAY('It''s, here'!D1),60,2000)", None, 99)
        other.write_formula("A5", "=Named", None, 99)
        other.write_formula("A6", "=\"mort_ex(a, b)\"&MORT_EX('It''s, here'!A1:B3,60,2000)", None, 99)
        other.write_array_formula("C1:H2", '{=MORT_HELP("clip")}')
    calc.open(tmp_path / "excel.xlsx", **how)
    assert calc.rows("Other", "A1:A6") == [*[[1.0]] * 5, ["mort_ex(a, b)1"]]
    assert calc.rows("Other", "C1:H2") == CLIP
    assert not calc.document.isModified()


@pytest.mark.parametrize("is_protected", [False, True])
@pytest.mark.parametrize("calculation", ["auto", "manual"])
def test_a_value_that_was_stored_for_other_inputs_is_never_shown(calc, tmp_path, is_protected, calculation):
    with xlsxwriter.Workbook(tmp_path / "stale.xlsx") as book:
        book.set_calc_mode(calculation)
        inputs, results = book.add_worksheet("Inputs"), book.add_worksheet("Results")
        inputs.write_column("A1", ["q", 60, 61])
        inputs.write_column("B1", [2000, 0.5, 1])
        results.write_formula("A1", "=MORT_EX(Inputs!A1:B3,60,2000)", None, 99)
        results.write_formula("A2", "=2*A1", None, 198)
        results.write_array_formula("A3:A3", "{=MORT_EX(Inputs!A1:B3,60,2000)}", None, 99)
        if is_protected:
            results.protect()
    calc.open(tmp_path / "stale.xlsx")
    (plain,), (double,), (array,) = calc.rows("Results")
    assert (plain, double) == (1, 2)
    assert array == 1 or (is_protected and array == "#NAME?")  # Calc 7.4 needs the tab unprotected
    calc.set("Inputs", "B2", 0.25)
    calc.document.calculate()
    assert calc.rows("Results", "A1:A2") == [[1.25], [2.5]]


def test_a_formula_is_sized_by_its_own_result_and_not_by_an_inner_table(calc, model_file):
    calc.open(model_file)
    calc.add_tab("Mine")
    calc.enter("Mine", "A1", '=MORT_PREMIUM(MORT_TABLE("AM92"), 40, 2026, 0.04, "since_selection=0")')
    calc.message()  # which waits until Calc is idle
    table = xlmort.call("MORT_TABLE", "AM92")
    assert_same_cells(calc.rows("Mine"), [[xlmort.call("MORT_PREMIUM", table, 40, 2026, 0.04, "since_selection=0")]])
    calc.enter("Mine", "A1", '=MORT_PREMIUM(MORT_TABLE("AM92"), Deaths!A2:A4, 2026, 0.04, "since_selection=0")')
    calc.message()
    assert_same_cells(
        calc.rows("Mine"), xlmort.call("MORT_PREMIUM", table, [[60], [61], [62]], 2026, 0.04, "since_selection=0")
    )
    calc.add_tab("Table")
    calc.enter("Table", "A1", '=MORT_TABLE("AM92")')
    calc.message()
    assert_same_cells(calc.rows("Table"), table)


def test_the_main_job_on_real_data(calc, model_file, tmp_path):
    files = list(map(str, hmd_files("recent/USA")))
    calc.open(model_file)
    assert calc.press("new_model.blank") == []
    assert [kind for kind, _ in calc.press("import_data", *files)] == ["info"]
    assert calc.press("refresh") == []
    assert calc.charts("Summary") > 0
    calc.add_tab("Mine")
    calc.enter("Mine", "A1", "=MORT_APC(Deaths, Exposures)")
    calc.message()
    assert_same_cells(calc.rows("Mine"), xlmort.call("MORT_APC", *hmd_rows("recent/USA")), **AS_STORED)
    ((_, message),) = calc.press("export_basis.without_data", str(tmp_path / "basis.xlsx"))
    assert "with the tables female, male" in message
    calc.enter("Summary", "Z1", "=Annuity_value_female")
    ((annuity,),) = calc.rows("Summary", "Z1")
    calc.open(tmp_path / "basis.xlsx")
    calc.document.calculateAll()
    names = calc.document.NamedRanges
    assert names["Check"].ReferredCells.DataArray[0][0].startswith("OK")
    assert names["Price"].ReferredCells.DataArray[0][0] == pytest.approx(annuity, rel=1e-9)


@pytest.mark.parametrize("suffix", ["xlsx", "ods"])
def test_the_tour_calculates_on_opening_and_again_after_saving(calc, tmp_path, suffix):
    shipped = ROOT / "workbook_templates" / "tour.xlsx"
    stored = openpyxl.load_workbook(shipped, data_only=True)
    (tmp_path / "tour.xlsx").write_bytes(shipped.read_bytes())
    calc.open(tmp_path / "tour.xlsx")
    calc.save(tmp_path / f"saved.{suffix}")
    calc.close_all()
    calc.open(tmp_path / f"saved.{suffix}")
    calc.document.calculateAll()
    for name in FUNCTIONS:
        assert_same_cells(calc.rows(name), stored[name].values, **AS_STORED)


def test_saving_keeps_names_and_values_where_calculation_is_by_hand(calc, model_file, tmp_path):
    calc.open(model_file)
    calc.add_tab("Mine")
    calc.enter("Mine", "A1", '=MORT_EX(MORT_PROJECT(Deaths, Exposures), 65, 2020)&" org.xlmort.Functions.x"')
    (expected,) = calc.rows("Mine")
    calc.calculate_by_hand()
    calc.save(tmp_path / "saved.xlsx")
    assert saved_formula(tmp_path / "saved.xlsx", "Mine", "A1").startswith("=MORT_EX(MORT_PROJECT(")
    assert [openpyxl.load_workbook(tmp_path / "saved.xlsx", data_only=True)["Mine"]["A1"].value] == expected
    assert not calc.document.isAutomaticCalculationEnabled()


def test_repair_links_names_an_array_that_protection_keeps_from_it(calc, tmp_path):
    with xlsxwriter.Workbook(tmp_path / "locked.xlsx") as book:
        sheet = book.add_worksheet("Locked")
        sheet.write_array_formula("A1:F2", '{=_xludf.MORT_HELP("clip")}')  # which no version of Calc knows
        sheet.protect()
    calc.open(tmp_path / "locked.xlsx")
    assert calc.rows("Locked", "A1") == [["#NAME?"]]
    assert "Locked.A1:F2 cannot be changed" in the_error(calc.press("repair_links"))
    calc.document.Sheets["Locked"].unprotect("")
    assert calc.press("repair_links") == [("info", "Made 1 repair.")]
    assert calc.rows("Locked") == CLIP


def test_a_read_only_workbook_is_refused_and_can_be_explained(calc, model_file, tmp_path):
    calc.open(model_file)
    calc.press("refresh")
    calc.enter("Summary", "L1:L2", '=MORT_LC(Deaths, Exposures, "nothing")')
    calc.save(tmp_path / "saved.xlsx")
    calc.close_all()
    calc.open(tmp_path / "saved.xlsx", ReadOnly=True)
    assert "read-only" in the_error(calc.press("refresh"))
    assert calc.rows("Summary", "A1") == [["Mortality projection"]]
    calc.select("Summary", "L1")
    assert "Unknown output" in calc.press("explain_error")[0][1]


def test_refreshed_tabs_save_with_their_charts_formats_and_one_heat_map(calc, model_file, tmp_path):
    calc.open(model_file)
    calc.press("refresh")
    calc.press("refresh")
    calc.save(tmp_path / "saved.xlsx")
    book = openpyxl.load_workbook(tmp_path / "saved.xlsx")
    assert len(book["Diagnostics"].conditional_formatting) == 1
    sheet = book["Annuities"]
    assert (sheet.freeze_panes, sheet["B6"].number_format, sheet["A1"].font.bold) == ("A6", "0.000", True)
    assert not sheet.sheet_view.showGridLines
    assert book["Deaths"].sheet_view.showGridLines
    series = sheet._charts[0].series[0]
    assert (series.tx.v or series.tx.strRef.strCache.pt[0].v, series.yVal.numRef.f) == ("1%", "Annuities!$B$6:$B$36")


@pytest.mark.skipif(not shutil.which("pdftotext"), reason="needs poppler's pdftotext")
def test_a_new_model_has_its_folds_and_prints_every_tab_on_few_pages(calc, model_file, tmp_path):
    calc.open(model_file)
    assert calc.press("new_model.model") == []
    calc.save(tmp_path / "saved.xlsx")
    book = openpyxl.load_workbook(tmp_path / "saved.xlsx")
    hidden = {row[0].value for row in book["Settings"].rows if book["Settings"].row_dimensions[row[0].row].hidden}
    assert {"closure", "seed"} <= hidden and not {"model", "Projection"} & hidden
    assert book["Projection"].print_title_rows == "$1:$5"
    calc.document.storeToURL((tmp_path / "all.pdf").as_uri(), calc.properties(FilterName="calc_pdf_Export"))
    pages = subprocess.check_output(["pdftotext", tmp_path / "all.pdf", "-"], text=True).split("\f")[:-1]
    counts = {tab: sum(f", {tab}\n" in page for page in pages) for tab in book.sheetnames}
    assert all(counts.values())
    assert (counts["Summary"], counts["Deaths"]) == (1, 1)


@pytest.mark.parametrize("from_file", [True, False])
def test_legends_outlast_a_tab_inserted_in_front(calc, model_file, run, from_file):
    if from_file:
        run("refresh", model_file, "-o", "results.xlsx")
        calc.open(model_file.with_name("results.xlsx"))
    else:
        calc.open(model_file)
        calc.press("refresh")
    calc.document.Sheets.insertNewByName("Notes", 0)
    diagram = calc.document.Sheets["Summary"].Charts[0].EmbeddedObject.FirstDiagram
    series = diagram.CoordinateSystems[0].ChartTypes[0].DataSeries
    names = [part.Label.Data for each in series for part in each.DataSequences if part.Values.Role == "values-y"]
    assert names == [("Period basis",), ("Cohort basis",)]
    assert all(calc.charts_show_hidden_cells("Summary"))


def test_the_real_dialogs_open_and_no_answer_means_no(calc, model_file):
    calc.open(model_file)
    assert calc.inside("unanswered") == '["", "", false]'


def test_the_menu_and_the_function_wizard_follow_the_catalogues(calc):
    path = calc.properties(nodepath="/org.openoffice.Office.Addons/AddonUI/OfficeMenuBar/org.xlmort")
    menu = calc.create("configuration.ConfigurationProvider").createInstanceWithArguments(
        "com.sun.star.configuration.ConfigurationAccess", path
    )

    def tags(entry):
        below = [tag for name in sorted(entry.Submenu.ElementNames) for tag in tags(entry.Submenu[name])]
        return below or entry.URL.split("org.xlmort:")[1:]

    assert tags(menu) == [each.tag(choice) for each in BUTTONS.values() for choice in each.choices or [""]]
    assert calc.create("sheet.FunctionAccess").callFunction("MORT_HELP", ("clip",))[1][0] == "clip"
    described = calc.create("sheet.FunctionDescriptions")
    for name, function in FUNCTIONS.items():
        facts = {each.Name: each.Value for each in described.getByName(name)}
        assert facts["Description"] == function.help
        assert [(a.Name, a.Description) for a in facts["Arguments"]] == [(a.name, a.help) for a in function.arguments]


@pytest.mark.libreoffice
def test_install_doctor_and_remove_from_an_active_environment(tmp_path, monkeypatch):
    def run(*arguments):  # the installed xlmort, which is the one that an add-in would find
        done = subprocess.run([sys.executable, "-P", "-m", "xlmort", *arguments], capture_output=True, text=True)
        return done.returncode, done.stdout, done.stderr

    for name, value in own_profile(tmp_path).items():
        monkeypatch.setenv(name, value)
    monkeypatch.setenv("PATH", os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]]))
    status, output, _ = run("doctor")
    assert (status, "xlmort.oxt is not installed" in output) == (1, True)
    assert run("addin", "install")[0] == 0
    monkeypatch.setattr(doctor, "_LONGEST", 180)
    only = ["A small", "Button refresh", "Button insert_function.MORT_ANNUITY", "Button intervals"]
    steps = list(doctor.checks(only))  # Calc must end although no step closes the model
    assert [step.fault for step in steps] == [""] * 6  # .ci/run has all the steps
    (stamp,) = tmp_path.glob("*/**/stamp.json")
    stamp.write_text(stamp.read_text().replace(sys.executable, str(tmp_path / "gone")))
    status, output, _ = run("doctor")
    assert (status, "did not start" in output) == (1, True), output
    assert "Removed" in run("addin", "remove")[1]
    assert "was not installed" in run("addin", "remove")[1]


@pytest.mark.parametrize("suffix", ["xlsx", "ods"])
def test_a_blank_age_or_rate_is_still_an_error_when_the_workbook_is_opened_again(calc, tmp_path, suffix):
    with xlsxwriter.Workbook(tmp_path / "blank.xlsx") as book:
        sheet = book.add_worksheet("Mine")
        sheet.write_column("A1", ["q", 0, 1])
        sheet.write_column("B1", [2000, 0.5, 1])
        sheet.write_formula("D1", "=MORT_ANNUITY(A1:B3,0,2000,C1)", None, 99)
        sheet.write_formula("D2", "=MORT_EX(A1:B3,C2,2000)", None, 99)
    calc.open(tmp_path / "blank.xlsx")
    assert calc.rows("Mine", "D1:D2") == [["#VALUE!"]] * 2
    calc.save(tmp_path / f"saved.{suffix}")
    calc.close_all()
    calc.open(tmp_path / f"saved.{suffix}")
    assert calc.rows("Mine", "D1:D2") == [["#VALUE!"]] * 2


def test_a_table_that_outgrows_its_cells_is_reported_and_never_takes_the_users(calc, model_file, tmp_path):
    calc.open(model_file)
    with calc.without_formats():
        calc.press("refresh")
        calc.add_tab("Mine")
        calc.set("Mine", "A1", 100.0)
        calc.enter("Mine", "F1", "=MORT_CASHFLOWS(Projected_q, A1, 2027, 0.03)")
        assert calc.message() == ""
        calc.set("Mine", "J30", 999.0)
        calc.set("Mine", "A1", 70.0)
        assert "A table from MORT_CASHFLOWS is now 52 by 5" in calc.message()
        assert calc.press("review_formulas") == []
    assert "Its table is 52 by 5, but it fills F1:J22" in str(calc.rows("Review"))
    calc.save(tmp_path / "saved.xlsx")
    saved = openpyxl.load_workbook(tmp_path / "saved.xlsx")["Mine"]
    assert (saved["F1"].value.ref, saved["J30"].value) == ("F1:J22", 999)


def test_arithmetic_on_a_column_of_values_is_sized_too(calc, model_file):
    calc.open(model_file)
    calc.add_tab("Mine")
    calc.enter("Mine", "A1", '=1000*MORT_EX(MORT_TABLE("AM92"), Deaths!A2:A4, 2026, "since_selection=0")')
    calc.message()
    assert len(calc.rows("Mine")) == 3
