"""A Windows computer under Wine, used from the download on. `.ci/windows` makes it, and runs these tests in order."""

import codecs
import os
import re
import subprocess
import sys
from pathlib import Path
from threading import Thread

import pandas as pd
import pytest
from python_calamine import CalamineWorkbook

from scripts.generate import AS_STORED
from tests.support import assert_same_cells, shared, write_csv
from xlmort.workbooks import sample_lives

DRIVE = Path(os.environ["WINEPREFIX"], "drive_c")
HOME = DRIVE / "users" / os.environ["USER"]
DOWNLOAD, INSTALLED = HOME / "Downloads/xlmort-main (1)", HOME / "AppData/Local/xlmort"
XLMORT, PYTHON = (INSTALLED / f"environment/Scripts/{name}.exe" for name in ("xlmort", "python"))
ADDIN = HOME / "AppData/Roaming/Microsoft/Excel/XLSTART/xlmort.xlam"
EXCEL = r"HKCR\Excel.Application"
# The tests that touch files, paths, processes and encodings.
ON_WINDOWS = """
    tests/windows tests/test_cli.py tests/test_installer.py tests/test_limits.py tests/released tests/hosts/file
    tests/hosts/excel/test_install.py tests/hosts/excel/test_udfs.py tests/hosts/calc tests/reading/test_published.py
    tests/reading/test_xtbml.py tests/workbooks/test_portfolio.py tests/workbooks/test_reading.py
"""


def on_drive(path):
    return "C:\\" + str(path.relative_to(DRIVE)).replace("/", "\\") if isinstance(path, Path) else path


def wine(*command, folder=HOME, patience=900):
    """The exit status and all output, which must go to a pipe. A service that Wine starts may keep that open."""
    own = {"WINEPATH": r"C:\python3.10;C:\python3.11\Library\bin", "PIP_NO_INDEX": "1", "PIP_FIND_LINKS": r"C:\wheels"}
    own["PIP_COMPILE"] = "0"  # which takes minutes here, mostly for modules that are never imported
    environment = {name: value for name, value in os.environ.items() if not name.startswith(("PIP_", "PYTEST_"))} | own
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    process, lines = subprocess.Popen(["wine", *map(on_drive, command)], cwd=folder, env=environment, **pipes), []
    reader = Thread(target=lambda: lines.extend(process.stdout), daemon=True)
    reader.start()
    process.stdin.write(b"\r\n")  # for pause
    process.stdin.close()
    status = process.wait(patience)
    reader.join(2)
    print(said := b"".join(lines).decode("utf-8", "replace"))
    return status, said.replace("\r\n", "\n")


def double_click():
    return wine("cmd", "/c", "call", DOWNLOAD / "install.bat", folder=DOWNLOAD)


def test_with_only_too_old_a_python_the_installer_says_so():
    status, said = double_click()
    assert status and "is too old for xlmort" in said and "from python.org" in said
    assert not INSTALLED.exists()


def test_the_installer_finds_a_suitable_python_and_stops_where_there_is_no_spreadsheet_program():
    wine("reg", "add", r"HKCU\Software\Python\PythonCore\3.11\InstallPath", "/ve", "/d", "C:\\python3.11\\", "/f")
    status, said = double_click()
    assert (status, "Found neither Excel nor LibreOffice" in said) == (1, True)
    assert wine(XLMORT, "--version")[0] == 0


def test_an_upgrade_replaces_the_code_and_installs_the_add_in():
    wine("reg", "add", rf"{EXCEL}\CLSID", "/ve", "/d", "{00024500-0000-0000-C000-000000000046}", "/f")
    (INSTALLED / "environment/Lib/site-packages/xlmort/version.py").write_text('__version__ = "older"')
    _, said = double_click()
    assert "Making" not in said
    assert "older" not in wine(XLMORT, "--version")[1]
    assert ADDIN.exists()
    # All that doctor can check without Excel holds, in a folder that has an accent.
    report = (INSTALLED / "doctor.txt").read_text("utf-8")
    assert "ok     Excel: xlmort.xlam is installed, and is up to date" in report
    assert re.findall(r"FAULT  (\w+: [\w ]+)", report) == ["Excel: Excel could not be driven"]


def test_the_add_in_is_removed_and_installed_again():
    assert (wine(XLMORT, "addin", "remove")[0], ADDIN.exists()) == (0, False)
    assert "xlmort.xlam is not installed" in wine(XLMORT, "doctor")[1]
    assert (wine(XLMORT, "addin", "install")[0], ADDIN.exists()) == (0, True)


@pytest.fixture(scope="module")
def folders(tmp_path_factory):
    """One for Windows and one for Linux, with the same inputs."""
    found = HOME / "Mod\u00e8les 2027", tmp_path_factory.mktemp("linux")
    for folder in found:
        folder.mkdir(exist_ok=True)
        for kind in ("Deaths", "Exposures"):
            (folder / f"{kind}.txt").write_bytes(shared(f"recent/USA.{kind}_1x1.txt").read_bytes())
        write_csv(folder / "lives.csv", sample_lives.lives(2000).rows)
        people = ([f"Zo\u00eb {n}", "FM"[n % 2], 60 + n % 30, 1000 + n] for n in range(30_000))
        write_csv(folder / "annuitants.csv", [["id", "sex", "age", "amount"], *people], "cp1252")
    return found


@pytest.mark.parametrize(
    ("command", "output"),
    [
        ("demo", "mortality.xlsx"),
        ("new usa.xlsx --deaths Deaths.txt --exposures Exposures.txt --options sex=male", "usa.xlsx"),
        ("refresh usa.xlsx", "usa-results.xlsx"),
        ("basis usa.xlsx", "usa-basis.xlsx"),
        ("portfolio annuitants.csv --model usa.xlsx", "annuitants-values.csv"),
        ("experience lives.csv --model mortality.xlsx", "lives-experience.xlsx"),
    ],
    ids=lambda text: text.split()[0],
)
def test_a_command_gives_the_words_and_numbers_of_linux(folders, command, output):
    windows, linux = folders
    done = subprocess.run(
        [sys.executable, "-P", "-m", "xlmort", *command.split()], cwd=linux, capture_output=True, text=True
    )
    assert wine(XLMORT, *command.split(), folder=windows) == (0, done.stdout + done.stderr)
    if output.endswith(".csv"):
        assert (windows / output).read_bytes().startswith(codecs.BOM_UTF8)  # by which Excel knows the encoding
        pd.testing.assert_frame_equal(*(pd.read_csv(each / output) for each in folders), rtol=AS_STORED["rel"])
        return
    found, expected = (CalamineWorkbook.from_path(str(each / output)) for each in folders)
    assert found.sheet_names == expected.sheet_names
    for tab in found.sheet_names:
        sheets = [book.get_sheet_by_name(tab, load_merged_cells=False) for book in (found, expected)]
        assert_same_cells(*(sheet.to_python() for sheet in sheets), **AS_STORED)


def test_the_tests_of_files_paths_processes_and_encodings_pass_there():
    assert wine(PYTHON, "-m", "pip", "install", "--quiet", ".[test,large]", folder=DOWNLOAD)[0] == 0
    chosen = ["-m", "not libreoffice", *ON_WINDOWS.split()]
    assert wine(PYTHON, "-m", "pytest", "-q", "--color=no", *chosen, folder=DOWNLOAD, patience=1800)[0] == 0
