"""Placing the add-in, and the doctor's checks, with the folders of Windows and macOS made under a temporary one."""

import re
import shlex
from dataclasses import replace
from unittest.mock import patch

import pytest

from tests.hosts.com import windows_xlwings
from xlmort.hosts.calc import install as calc
from xlmort.hosts.excel import build, doctor, install, sources
from xlmort.hosts.excel.host import Excel
from xlmort.messages import InputError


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


def test_doctor_misses_the_dll_or_the_script(run, start_up):
    run("addin", "install")
    install.script_path().unlink(missing_ok=True)
    with patch("pathlib.Path.glob", return_value=[]):
        assert ("applescript is missing" if install.is_mac() else "DLL is not beside") in run("doctor")[1]


def test_doctor_calculates_and_refreshes_inside_excel_and_notices_a_wrong_number(excel, monkeypatch, tmp_path):
    monkeypatch.setenv("APPDATA", str(tmp_path))
    monkeypatch.setattr(install, "is_mac", lambda: False)
    monkeypatch.setattr(windows_xlwings().main.Books, "open", lambda books, path: None)  # the model has it loaded
    assert list(doctor.inside(excel.app())) == ["MORT_APC gives Python's numbers.", "Refresh gives Python's numbers."]
    write = Excel.write

    def slightly_off(host, tab, rows):
        write(
            host, tab, [[1.001 * c if tab == "Projection" and c and c in rows[9] else c for c in row] for row in rows]
        )

    monkeypatch.setattr(Excel, "write", slightly_off)
    with pytest.raises(InputError, match=r"Refresh gave .* where Python gives"):
        list(doctor.inside(excel.app()))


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
