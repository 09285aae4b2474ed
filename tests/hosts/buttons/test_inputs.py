"""A list's merged cells and hidden rows, and bringing in curves, in both hosts and from files."""

import subprocess
from datetime import date

import openpyxl
import pytest
import xlsxwriter

import xlmort
from tests.hosts.real_calc import own_profile
from tests.reading.test_curves import SPOTS, days_down
from tests.support import SULT

MEMBERS = [["id", "age", "amount", "guarantee"], *([f"M{n}", 80 + n, 100, None] for n in range(5))]
GUARANTEES = [0, 10, 10, 10, 0]
VALUES = [100 * xlmort.call("MORT_ANNUITY", SULT, 80 + n, None, 0.04, f"guarantee={GUARANTEES[n]}") for n in range(5)]


@pytest.fixture
def scheme(tmp_path):
    """A workbook whose list has a guarantee that is merged down three rows, and hides its last row."""
    tabs = {"Annuitants": MEMBERS, "Settings": [["tables", "Ours"], ["valuation_year", 2027]], "Ours": SULT}
    with xlsxwriter.Workbook(tmp_path / "scheme.xlsx") as book:
        for name, rows in tabs.items():
            sheet = book.add_worksheet(name)
            for number, row in enumerate(rows):
                sheet.write_row(number, 0, row)
        sheet = book.get_worksheet_by_name("Annuitants")
        sheet.merge_range("D3:D5", 10)
        sheet.set_row(5, options={"hidden": True})
    return tmp_path / "scheme.xlsx"


def test_refresh_applies_a_merged_cell_to_its_rows_and_reports_a_hidden_one(host, scheme):
    host.open(scheme)
    assert host.press("refresh") == []
    assert [row[4] for row in host.rows("Life values")[5:]] == pytest.approx(VALUES)
    assert [(row[0], row[4]) for row in host.rows("List checks")[5:]] == [("hidden row", "M4")]


@pytest.mark.parametrize(
    "suffix", ["xlsx", *(pytest.param(name, marks=pytest.mark.libreoffice) for name in ("ods", "xls"))]
)
def test_a_file_of_any_format_gives_the_same(scheme, suffix):
    if suffix != "xlsx":
        profile = own_profile(scheme.parent)["UserInstallation"]
        command = ["soffice", f"-env:UserInstallation={profile}", "--headless", "--convert-to", suffix, scheme]
        subprocess.run(command, cwd=scheme.parent, check=True, capture_output=True)
    rates = xlmort.read_rates(SULT)
    portfolio = xlmort.value_portfolio(scheme.with_suffix(f".{suffix}"), rates, rates, 2027, 0.04)
    assert list(portfolio.values.value) == pytest.approx(VALUES)
    assert [text.endswith("M4.") and "hidden" in text for text in portfolio.warnings] == [True]


def test_import_curve_asks_what_the_numbers_are_and_keeps_the_other_curves(host, scheme, tmp_path):
    published = openpyxl.Workbook()
    published.active.append(["Read me first"])
    tab = published.create_sheet("spot curve")
    for row in days_down(date(2026, 12, 30), date(2026, 12, 31)):
        tab.append(row)
    published.save(tmp_path / "bank.xlsx")
    (tmp_path / "cpi.csv").write_text("term,CPI forward %\n1,3\n2,3\n")
    host.open(scheme)
    *_, (_, told) = host.press("import_curve", str(tmp_path / "bank.xlsx"), False, True)
    assert "that of 2026-12-31" in told
    host.press("import_curve", str(tmp_path / "cpi.csv"), True)
    header, *rows = host.rows("Curves")[1:]
    assert header == ["term", "Nominal curve", "cpi"]
    assert [row[1] for row in rows] == pytest.approx(SPOTS)
    assert rows[1][2] == pytest.approx(0.03)
