"""The workbook in a real spreadsheet program."""

import os
import shutil
import subprocess

import openpyxl
import pytest

from tests.support import named, set_option

HAS_BOTH = shutil.which("soffice") and shutil.which("pdftotext")
pytestmark = [pytest.mark.libreoffice, pytest.mark.skipif(not HAS_BOTH, reason="needs LibreOffice Calc and pdftotext")]


def convert(path, kind):
    profile = (path.parent / "profile").as_uri()
    command = [
        "soffice",
        f"-env:UserInstallation={profile}",
        "--headless",
        "--convert-to",
        kind,
        "--outdir",
        "out",
        path,
    ]
    alone = os.environ | {"UNO_SHARED_PACKAGES": (path.parent / "shared").as_uri()}  # from the computer's extensions
    subprocess.run(command, cwd=path.parent, env=alone, check=True, capture_output=True, timeout=300)
    return path.parent / "out" / f"{path.stem}.{kind}"


def test_the_printed_workbook_has_its_charts_and_no_column_too_narrow(run, tmp_path):
    run("demo")
    printed = convert(tmp_path / "mortality.xlsx", "pdf")
    text = subprocess.run(["pdftotext", printed, "-"], check=True, capture_output=True, text=True).stdout
    assert "###" not in text
    assert all(title in text for title in ("Cohort effect, g(t-x)", "Rates by age over time", "Annuity value by age"))


def test_a_workbook_saved_by_calc_refreshes_to_the_same_results(run, tmp_path):
    run("demo")
    book = openpyxl.load_workbook(tmp_path / "mortality.xlsx")
    set_option(book, "clip", '=IF(TRUE,"",9)')  # formulas that Calc must calculate and store
    set_option(book, "omega", "=100+20")
    book.save(tmp_path / "edited.xlsx")
    saved = convert(tmp_path / "edited.xlsx", "xlsx")
    assert run("refresh", saved, "-o", "again.xlsx")[0] == 0
    again = openpyxl.load_workbook(tmp_path / "again.xlsx")
    assert named(again, "Fingerprint") == named(book, "Fingerprint")
    assert "may hold your work" in run("demo", "-o", saved)[2]
