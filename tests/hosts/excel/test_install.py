"""Placing the add-in, and the doctor's checks, with the folders of Windows and macOS made under a temporary one."""

import os
import re
import shlex
import sys
from dataclasses import replace
from pathlib import Path
from unittest.mock import MagicMock, Mock, patch

import pytest

from tests.hosts.com import windows_xlwings
from tests.hosts.model_excel import Toolbars
from xlmort.hosts import acceptance
from xlmort.hosts.buttons.catalogue import BUTTONS
from xlmort.hosts.calc import install as calc
from xlmort.hosts.excel import build, doctor, install, sources, windows
from xlmort.hosts.excel.host import Excel, run_macro
from xlmort.hosts.live import paint
from xlmort.messages import InputError
from xlmort.workbooks.layout.page import Area


@pytest.fixture(params=["windows", "mac"])
def start_up(request, tmp_path, monkeypatch):
    """Where Excel looks for add-ins, on a computer that has Excel alone."""
    for name in ("APPDATA", "HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path))
    monkeypatch.setattr(install, "is_present", lambda: True)
    monkeypatch.setattr(install, "is_mac", lambda: request.param == "mac")
    monkeypatch.setattr(calc, "is_present", lambda: False)
    return tmp_path / ("Library" if request.param == "mac" else "Microsoft/Excel/XLSTART")


def test_install_places_the_add_in_and_remove_takes_it_away(run, start_up):
    assert "xlmort.xlam is not installed" in run("doctor")[1]
    assert run("addin", "install")[0] == run("addin", "install")[0] == 0
    assert {path.name for path in start_up.rglob("xlmort*")} == {"xlmort.xlam", *[sources.SCRIPT] * install.is_mac()}
    assert "Removed" in run("addin", "remove")[1]
    assert not list(start_up.rglob("xlmort*"))
    assert "was not installed" in run("addin", "remove")[1]


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        ({"python": "C:\\old\\python.exe"}, "is tied to another Python, C:\\old"),
        ({"xlwings": "0.1"}, "was built for xlwings 0.1"),
        ({"digest": "0"}, "was built by another version"),
    ],
)
def test_doctor_notices_an_add_in_that_does_not_match(run, start_up, change, fault):
    with patch.object(build, "stamp", return_value=replace(build.stamp(), **change)):
        run("addin", "install")
    status, output, _ = run("doctor")
    assert status == 1
    assert re.search(f"FAULT  Excel: xlmort.xlam {re.escape(fault)}.*run xlmort addin install", output)


def test_another_name_for_the_same_environments_python_is_no_fault(tmp_path):
    names = ("one/python", "one/PYTHON" if sys.platform == "win32" else "one/python3", "other/python")
    links = [tmp_path / name for name in names]
    for link in links:
        link.parent.mkdir(exist_ok=True)
        link.touch() if sys.platform == "win32" else link.symlink_to(sys.executable)
    running, same, other = (replace(build.stamp(), python=str(link)) for link in links)
    running.check("The add-in", same.text)
    with pytest.raises(InputError, match="is tied to another Python"):
        running.check("The add-in", other.text)


def test_doctor_misses_the_dll_or_the_script(run, start_up):
    run("addin", "install")
    install.script_path().unlink(missing_ok=True)
    with patch("pathlib.Path.glob", return_value=[]):
        assert ("applescript is missing" if install.is_mac() else "DLL is not beside") in run("doctor")[1]


@pytest.mark.slow
def test_doctor_tries_the_add_in_inside_excel_and_goes_on_after_a_fault(excel, monkeypatch, tmp_path):
    monkeypatch.setenv("APPDATA", str(tmp_path))
    monkeypatch.setattr(install, "is_mac", lambda: False)
    monkeypatch.setattr(windows_xlwings().main.Books, "open", lambda books, path: None)  # the model has it loaded
    write, decorate = Excel.write, paint.decorate

    def slightly_off(host, tab, rows):
        write(host, tab, [[1.001 * c if tab == "Triangle" and type(c) is float else c for c in row] for row in rows])

    def decorate_all_but_two(host, tab, refusals):
        if tab.name not in ("Trend", "Settings"):
            decorate(host, tab, refusals)

    monkeypatch.setattr(Excel, "write", slightly_off)
    monkeypatch.setattr(paint, "decorate", decorate_all_but_two)
    only = [
        "A small",
        "Button refresh",
        "Button size",
        "Button explain",
        "Button more_analyses.tr",
        "Closing the small",
    ]
    steps = list(doctor.inside(excel.app(), only))
    faults = {step.name: step.fault for step in steps if step.fault}
    assert list(faults) == ["Button more_analyses.trend", "Button more_analyses.triangle"]
    assert re.search("has 0 charts.*where Python gives", " ".join(faults.values()))
    assert [step.name for step in steps[-2:]] == ["Closing the small model", "A formula in a saved workbook calculates"]


def test_doctor_notices_a_formula_that_waits_for_the_wizard_as_its_workbook_opens(excel, monkeypatch):
    reopen = Excel.save_and_reopen

    def as_if_in_the_wizard(host, path):
        reopen(host, path)
        monkeypatch.setattr(Toolbars, "is_enabled", False)
        excel.library.window_class, excel.library.window_title = "bosa_sdm_XL9", ""
        host.recalculate(Area("Trial", 0, 0))

    monkeypatch.setattr(Excel, "save_and_reopen", as_if_in_the_wizard)
    with excel.without_formats(), pytest.raises(InputError, match="Press OK"):
        doctor._calculates_on_opening(excel.app())


def test_doctor_presses_every_button_that_needs_no_dialog():
    names = {name for name, _ in acceptance._steps(Mock(has_formulas=True))}
    unpressed = {
        b.name for b in BUTTONS.values() for choice in b.choices or [""] if f"Button {b.tag(choice)}" not in names
    }
    assert unpressed == {
        "import_data",
        "analysis_of_change",
        "export_basis",
        "import_table",
        "export_table",
        "import_curve",
        "import_list",
    }


def test_doctor_ends_only_the_excel_that_it_started(monkeypatch):
    """xlwings' own App is used, on a stand-in for COM, since it is App that would end the others."""
    xlwings, unregistered, killed, com = windows_xlwings(), [], [], MagicMock(Hwnd=4242)
    monkeypatch.setattr(install, "is_mac", lambda: False)
    monkeypatch.setattr(windows.atexit, "unregister", unregistered.append)
    monkeypatch.setattr(os, "kill", lambda process, _: killed.append(process))
    app = xlwings.App(impl=xlwings._xlwindows.App(xl=com))
    with (
        patch.object(xlwings, "App", return_value=app),
        patch.object(xlwings._xlwindows.Apps, "cleanup") as ending_others,
        doctor.own_excel(),
    ):
        pass
    assert (com.Quit.call_count, killed, ending_others.call_count) == (1, [4242], 0)
    assert unregistered == [xlwings._xlwindows.cleanup]  # which would end them as Python ends


def test_an_xlwings_that_can_no_longer_be_kept_from_ending_other_excels_is_refused(monkeypatch):
    monkeypatch.delattr(windows_xlwings()._xlwindows, "cleanup")
    monkeypatch.setattr(windows, "is_windows", lambda: True)
    with pytest.raises(InputError, match="might end your other Excels"):
        windows.spare_other_excels()


def test_a_python_for_arm_is_named_as_the_cause(run, start_up, monkeypatch):
    monkeypatch.setattr(windows.sysconfig, "get_platform", lambda: "win-arm64")
    assert "is for ARM" in run("addin", "install")[2]
    assert "FAULT  Excel: This Python is for ARM" in run("doctor")[1]


def test_the_stores_python_is_refused(run, start_up, monkeypatch):
    monkeypatch.setattr(windows, "is_windows", lambda: True)
    monkeypatch.setattr(sys, "base_prefix", r"C:\Program Files\WindowsApps\PythonSoftwareFoundation.Python.3.12")
    assert "python.org" in run("addin", "install")[2]
    assert not list(start_up.rglob("xlmort*"))


def test_a_python_outside_the_code_page_goes_by_its_short_path_or_is_refused(monkeypatch):
    monkeypatch.setattr(windows, "is_windows", lambda: True)
    monkeypatch.setattr(windows, "in_code_page", str.isascii)
    python = Path("Users/\u0141ukasz/pythonw.exe")
    with pytest.raises(InputError, match="code page"):
        windows.startable(python)
    monkeypatch.setattr(windows, "short_path", lambda path: "Users/UKASZ~1")
    assert windows.startable(python) == str(Path("Users/UKASZ~1/pythonw.exe"))


def test_policies_that_block_the_add_in_are_faults_and_stand_in_the_report(run, start_up, monkeypatch, tmp_path):
    keys = {
        r"Policies\Microsoft\Office\16.0\Excel\Security": {"requireaddinsig": 1, "vbawarnings": 3},
        r"Policies\Microsoft\Windows Defender\Policy Manager": {
            "asrrules": "D4F940AB-401B-4EFC-AADC-AD5F3C50688A=1|x=2"
        },
    }
    monkeypatch.setattr(windows, "is_windows", lambda: True)
    monkeypatch.setattr(windows, "in_code_page", str.isascii)
    monkeypatch.setattr(
        windows, "registry", lambda key: (next((v for k, v in keys.items() if key.endswith(k)), {}), [])
    )
    for _ in range(2):  # a report replaces an earlier one
        status, printed, _ = run("doctor", "--report", "report.txt")
    assert (status, printed.count("FAULT  Excel: Company policy")) == (1, 2)
    report = (tmp_path / "report.txt").read_text()
    assert all(each in report for each in ("-bit", "Locale", "vbawarnings: 3", "child processes: 1", " s  FAULT"))


def test_a_cloud_address_leads_to_its_synchronised_copy_or_is_explained(monkeypatch, tmp_path):
    library = {
        "urlnamespace": "https://firm.sharepoint.com/sites/Pricing/Shared Documents/",
        "mountpoint": str(tmp_path),
    }
    monkeypatch.setattr(windows, "registry", lambda key: (library, ["one"]))
    address = "https://firm.sharepoint.com/sites/Pricing/Shared%20Documents/basis.xlsx"
    assert windows.local_path(address) == str(tmp_path / "basis.xlsx")
    with pytest.raises(InputError, match="is in the cloud"):
        windows.local_path(address.replace("Pricing", "Other"))


def test_on_a_mac_a_macro_has_no_time_limit(monkeypatch):
    monkeypatch.setattr(sys, "platform", "darwin")
    run_macro(app := Mock(), "XlmortDo", "Tell")
    app.api.run_VB_macro.assert_called_once_with("'xlmort.xlam'!XlmortDo", timeout=-1, arg1="Tell")


def test_the_mac_script_quotes_the_python_and_takes_nothing_from_a_workbook():
    script = sources.script(replace(build.stamp(), python='/Users/a "b"/bin/python'))
    assert 'quoted form of "/Users/a \\"b\\"/bin/python"' in script
    (line,) = re.findall(r'do shell script "(.*)"', script)
    command = line.replace('" & thePython & "', "PYTHON").replace('" & quoted form of theTag & "', "TAG")
    assert shlex.split(command.replace('\\"', '"'))[3:10] == [
        *("PYTHON", "-E", "-P", "-m", "xlmort.hosts.excel.buttons", "TAG"),
        sources.digest(),
    ]


def test_build_writes_both_add_ins_and_install_needs_a_host(run, tmp_path, monkeypatch):
    assert run("addin", "build", "--out", "new/folder")[0] == 0
    assert {"xlmort.xlam", "xlmort.oxt"} <= {path.name for path in (tmp_path / "new/folder").iterdir()}
    assert "is a file" in run("addin", "build", "--out", "new/folder/xlmort.oxt")[2]
    for host in (install, calc):
        monkeypatch.setattr(host, "is_present", lambda: False)
    assert run("addin", "install")[::2] == (
        2,
        "xlmort: Found neither Excel nor LibreOffice. Install one, or use xlmort new and xlmort refresh.\n",
    )
