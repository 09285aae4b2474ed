"""What is too large or unsafe is refused with its cause, and what only looks large is read."""

import re
import sys
import zipfile

import numpy as np
import openpyxl
import pytest

import xlmort
from tests.support import grid, simulated, values_of

DEATHS, EXPOSURES = simulated()


def workbook(path, change=lambda sheet: None):
    book = openpyxl.Workbook()
    for row in DEATHS:
        book.active.append(row)
    change(book.active)
    book.save(path)
    return path


def rewritten(path, part, change):
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in (parts | {part: change(parts.get(part))}).items():
            archive.writestr(name, content)
    return path


def test_formats_far_from_the_table_cost_nothing(tmp_path):
    def shade(sheet):
        for row in (*range(1, 200), 1_048_576):
            sheet.cell(row, 16_384).font = openpyxl.styles.Font(bold=True)

    np.testing.assert_array_equal(
        xlmort.read(workbook(tmp_path / "d.xlsx", shade), EXPOSURES).deaths, values_of(DEATHS)
    )


def test_a_value_far_from_the_table_is_named(tmp_path):
    with pytest.raises(xlmort.InputError, match="cell XFD100000: with row 100,000"):
        xlmort.read(workbook(tmp_path / "d.xlsx", lambda sheet: sheet.cell(100_000, 16_384, "x")), EXPOSURES)


def test_a_whole_column_reads_as_its_table():
    padded = [*DEATHS, *[[None] * len(DEATHS[0])] * 1_000_000]
    assert xlmort.call("MORT_LC", padded, EXPOSURES) == xlmort.call("MORT_LC", DEATHS, EXPOSURES)


def test_a_file_of_over_200_mb_is_refused(tmp_path):
    with (tmp_path / "d.csv").open("wb") as file:
        file.truncate(200_000_001)
    with pytest.raises(xlmort.InputError, match="larger than 200 MB"):
        xlmort.read(tmp_path / "d.csv", EXPOSURES)


def test_a_workbook_that_unpacks_to_over_1_gb_is_refused(tmp_path):
    with zipfile.ZipFile(workbook(tmp_path / "d.xlsx"), "a") as archive:
        archive.writestr("padding", "x")
        archive.getinfo("padding").file_size = 1_000_000_001
    with pytest.raises(xlmort.InputError, match="more than 1 GB"):
        xlmort.read(tmp_path / "d.xlsx", EXPOSURES)


def test_a_damaged_binary_workbook_is_named(tmp_path):
    with pytest.raises(xlmort.InputError, match="is damaged"):
        xlmort.read(rewritten(workbook(tmp_path / "d.xlsb"), "xl/workbook.bin", lambda _: b""), EXPOSURES)


@pytest.mark.parametrize(("part", "text"), [("xl/worksheets/sheet1.xml", b"2000"), ("xl/workbook.xml", b"Sheet")])
def test_no_entity_in_a_workbook_is_expanded(tmp_path, part, text):
    def with_entity(xml):
        return (
            b'<!DOCTYPE x [<!ENTITY e "'
            + text
            + b'">]>'
            + xml.replace(b">" + text, b">&e;").replace(b'"' + text + b'"', b'"&e;"')
        )

    with pytest.raises(xlmort.InputError, match="is damaged") as caught:
        xlmort.read(rewritten(workbook(tmp_path / "d.xlsx"), part, with_entity), EXPOSURES)
    assert "EntitiesForbidden" in repr([caught.value.__cause__, caught.value.__cause__.__cause__])


def test_too_many_years_are_refused_and_counts_at_impossible_ages_are_reported():
    def read(ages, years):
        exposures = np.full((len(ages), len(years)), 1000.0)
        return xlmort.read(grid(exposures / 50, ages, years), grid(exposures, ages, years))

    with pytest.raises(xlmort.InputError, match="at most 500"):
        read(range(60, 63), range(1500, 2001))
    assert "ages above 130. Those numbers were not read" in read(range(125, 135), range(2000, 2010)).warnings[0]


@pytest.mark.parametrize("lock", ["~$out.xlsx", ".~lock.out.xlsx#"])
def test_an_output_that_is_open_is_not_replaced(run, tmp_path, lock):
    for name in ("out.xlsx", lock):
        (tmp_path / name).touch()
    status, _, error = run("demo", "-o", "out.xlsx")
    assert (status, (tmp_path / "out.xlsx").stat().st_size) == (2, 0)
    assert "is open in a spreadsheet program" in error


@pytest.mark.slow
def test_the_polars_that_is_loaded_does_not_need_avx2():
    pytest.importorskip("polars", reason="It needs the extra large.")
    (runtime,) = (module for name, module in sys.modules.items() if re.fullmatch("_polars_runtime_[a-z0-9]+", name))
    assert "avx2" not in runtime.BUILD_FEATURE_FLAGS
