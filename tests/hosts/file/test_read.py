import struct
import zipfile
from datetime import datetime

import numpy as np
import openpyxl
import pytest
import xlsxwriter

import xlmort
from tests.support import simulated, values_of, write_csv
from xlmort.hosts.file.read import read_range

DEATHS, EXPOSURES = simulated()


def workbook(path, **tabs):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in tabs.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def assert_exposures(source):
    np.testing.assert_array_equal(xlmort.read(DEATHS, source).exposures, values_of(EXPOSURES))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
@pytest.mark.parametrize(("delimiter", "mark"), [(",", "."), (",", ","), (";", ","), ("\t", ","), ("\t", ".")])
def test_a_text_file_reads_the_same_however_it_was_saved(tmp_path, encoding, delimiter, mark):
    rows = [
        ["Risikotid, mænd; år 2000"],
        [],
        *([str(cell or "").replace(".", mark) for cell in row] for row in EXPOSURES),
    ]
    assert_exposures(write_csv(tmp_path / "e.csv", rows, encoding, delimiter=delimiter))


@pytest.mark.parametrize(("space", "newline"), [("  ", "\n"), (" ", "\r\n"), ("\u00a0\u00a0", "\r")])
def test_a_grid_set_out_with_spaces(tmp_path, space, newline):
    path = tmp_path / "e.txt"
    path.write_bytes(newline.join(space.join(str(cell or "") for cell in row) for row in EXPOSURES).encode())
    assert_exposures(path)


@pytest.mark.parametrize("suffix", ["xlsx", "xlsm"])
def test_a_tab_is_found_by_name_by_request_or_as_the_only_table(tmp_path, suffix):
    path = tmp_path / f"data.{suffix}"
    assert_exposures(workbook(path, Deaths=DEATHS, exposure=EXPOSURES))
    assert_exposures(workbook(path, Cover=[["Study", 2014]], Data=EXPOSURES))
    assert_exposures(f"{workbook(path, One=DEATHS, Two=EXPOSURES)}!Two")
    with pytest.raises(xlmort.InputError, match=r"several tabs \(One, Two\)"):
        assert_exposures(path)


def test_a_formula_is_its_stored_value_and_empty_text_is_a_blank(tmp_path):
    path = tmp_path / "e.xlsx"
    with xlsxwriter.Workbook(path) as book:
        sheet = book.add_worksheet()
        for r, row in enumerate(EXPOSURES):
            sheet.write_row(r, 0, row)
        sheet.write_formula("B2", "=1+1", None, EXPOSURES[1][1])
        sheet.write_blank("A1", None, book.add_format({"bold": True}))
    assert_exposures(path)


def test_a_formula_with_no_stored_value_is_not_a_blank(tmp_path):
    path = workbook(tmp_path / "e.xlsx", Data=[EXPOSURES[0], [60, "=1+1", *EXPOSURES[1][2:]], *EXPOSURES[2:]])
    with pytest.raises(xlmort.InputError, match=r"tab Data\), cell B2 \(age 60, year 2000\).*no stored value"):
        assert_exposures(path)


def test_a_wrongly_recorded_size_loses_no_rows(tmp_path):
    source, path = workbook(tmp_path / "source.xlsx", Data=EXPOSURES), tmp_path / "e.xlsx"
    with zipfile.ZipFile(source) as old, zipfile.ZipFile(path, "w") as new:
        assert b'"A1:O13"' in old.read("xl/worksheets/sheet1.xml")
        for name in old.namelist():
            new.writestr(name, old.read(name).replace(b'"A1:O13"', b'"A1:E5"'))
    assert_exposures(path)


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("e.xls", b"\xd0\xcf\x11\xe0" + bytes(600), "has a password, or is damaged"),
        ("e.xlsx", b"PK\x03\x04 cut short", "is damaged"),
        ("e.csv", b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + b"x" * 99, "not a text file"),
        ("e.csv", b"", "is empty"),
        ("e.csv", b"Year,Age,Exposure\n2000,60,1,234\n", "row 2: has 4 values where the header has 3"),
        ("e.csv", b'Year,Age,Exposure\n2000,60,"5\n2000,61,5\n', "line 2: a quotation mark"),
        ("e.txt", b"Year Age Female Male\n2000 60 5 6\n2000 61   6\n2000 62 5 6", "row 3: has 3 values"),
        ("e.csv", None, "no such file"),
    ],
)
def test_an_unreadable_file_is_named_with_the_cause(tmp_path, name, content, message):
    if content is not None:
        (tmp_path / name).write_bytes(content)
    with pytest.raises(xlmort.InputError, match=f"{name}.*{message}"):
        assert_exposures(tmp_path / name)


@pytest.mark.parametrize("suffix", ["xls", "ods", "xlsx"])
def test_a_workbook_that_calc_saved_keeps_its_numbers_and_its_error_values(calc, tmp_path, suffix):
    broken = [EXPOSURES[0], [60, "=1/0", *EXPOSURES[1][2:]], *EXPOSURES[2:]]
    calc.open(workbook(tmp_path / "source.xlsx", Good=[[], *EXPOSURES], Bad=broken))
    calc.save(path := tmp_path / f"saved.{suffix}")
    assert_exposures(f"{path}!Good")
    with pytest.raises(xlmort.InputError, match=r"cell B2 .*the error value #DIV/0!"):
        assert_exposures(f"{path}!Bad")


def binary_workbook(path, rows):
    """The fewest records that make an .xlsb. Text stands for the error value #DIV/0!."""

    def record(kind, body=b""):
        return (bytes([kind]) if kind < 128 else bytes([kind & 127 | 128, kind >> 7])) + bytes([len(body)]) + body

    def text(value):
        return struct.pack("<I", len(value)) + value.encode("utf-16-le")

    cells = b""
    for r, row in enumerate(rows):
        cells += record(0, struct.pack("<I13x", r))
        for c, cell in enumerate(row):
            if cell is not None:
                cells += (
                    record(3, struct.pack("<IIB", c, 0, 7))
                    if cell == "error"
                    else record(5, struct.pack("<IId", c, 0, cell))
                )
    kind = "http://schemas.openxmlformats.org/officeDocument/2006/relationships/worksheet"
    with zipfile.ZipFile(path, "w") as file:
        file.writestr(
            "xl/workbook.bin",
            record(156, struct.pack("<II", 0, 1) + text("rId1") + text("Data")) + record(144) + record(132),
        )
        file.writestr(
            "xl/_rels/workbook.bin.rels",
            f'<Relationships><Relationship Id="rId1" Type="{kind}" Target="worksheets/sheet1.bin"/></Relationships>',
        )
        size = record(148, struct.pack("<4I", 0, len(rows) - 1, 0, len(rows[0]) - 1))
        file.writestr("xl/worksheets/sheet1.bin", size + record(145) + cells + record(146))
    return path


def test_a_binary_workbook_keeps_its_numbers_and_its_error_values(tmp_path):
    assert_exposures(binary_workbook(tmp_path / "e.xlsb", EXPOSURES))
    with pytest.raises(xlmort.InputError, match=r"cell O13 .*the error value #DIV/0!"):
        assert_exposures(binary_workbook(tmp_path / "e.xlsb", [*EXPOSURES[:-1], [*EXPOSURES[-1][:-1], "error"]]))


def rewritten(path, change):
    with zipfile.ZipFile(path) as archive:
        parts = {name: change(archive.read(name)) for name in archive.namelist()}
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in parts.items():
            archive.writestr(name, content)


@pytest.mark.parametrize("is_strict", [False, True])
@pytest.mark.parametrize("last", [1.5, "#N/A"])
def test_an_error_cell_changes_no_other_cell_in_either_kind_of_open_xml(tmp_path, is_strict, last):
    path = workbook(tmp_path / "e.xlsx", Data=[["two_x000D_lines", datetime(1950, 2, 28), True, last]])
    old, new = b"schemas.openxmlformats.org/", b"purl.oclc.org/ooxml/"
    for kind in (b"spreadsheetml/2006/main", b"officeDocument/2006/relationships") * is_strict:
        rewritten(path, lambda part, kind=kind: part.replace(old + kind, new + kind.replace(b"2006/", b"")))
    rewritten(path, lambda part: part.replace(b"_x005F_x000D_", b"_x000D_"))
    ((text, day, *rest),) = read_range(str(path), "data").rows
    assert (text, str(day)[:10], rest) == ("two\rlines", "1950-02-28", [True, last])


def test_a_workbook_whose_records_of_time_disagree_is_read(tmp_path):
    path = workbook(tmp_path / "e.xlsx", Data=EXPOSURES)
    with zipfile.ZipFile(path) as archive:
        starts, content = [each.header_offset for each in archive.infolist()], bytearray(path.read_bytes())
    for start in starts:
        content[start + 10 : start + 14] = b"\0\0\x21\x28"
    path.write_bytes(content)
    assert_exposures(path)


def with_dates(path, serials):
    with xlsxwriter.Workbook(path) as book:
        book.add_worksheet().write_row(0, 0, serials, book.add_format({"num_format": "yyyy-mm-dd"}))
    return path


def test_a_date_out_of_range_stays_a_number_and_an_early_one_is_right(tmp_path, capfd):
    ((*days, large, huge),) = read_range(str(with_dates(tmp_path / "d.xlsx", [-365, 17593, 3e6, -1e18])), "data").rows
    assert ([str(day)[:10] for day in days], large, huge) == (["1898-12-30", "1948-03-01"], 3e6, -1e18)
    assert capfd.readouterr().err == ""


@pytest.mark.parametrize("suffix", [".xls", ".ods"])
def test_a_date_out_of_range_leaves_the_rest_of_an_older_workbook_readable(calc, tmp_path, suffix):
    calc.open(with_dates(tmp_path / "d.xlsx", [17593, 3e6]))
    calc.save(path := tmp_path / f"d{suffix}")
    assert read_range(str(path), "data").rows[0][0] == datetime(1948, 3, 1)
