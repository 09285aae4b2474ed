"""Cells that xlmort turns into XML itself, as two independent readers see them."""

from datetime import datetime
from io import BytesIO
from zipfile import ZipFile

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from python_calamine import CalamineWorkbook

from xlmort.hosts.file.draw import draw
from xlmort.messages import InputError
from xlmort.workbooks.layout.page import Style, Tab, WorkbookLayout
from xlmort.workbooks.results import results
from xlmort.workbooks.templates import danish

CELLS = st.one_of(
    st.none(),
    st.floats(allow_nan=False, allow_infinity=False),
    st.integers(-(10**9), 10**9),
    st.booleans(),
    st.sampled_from(["a < b & c", "=1+1", " 007 ", "<r>x</r>", "\u00e5r", datetime(1950, 2, 28)]),
)
BLOCKS = st.integers(1, 3).flatmap(
    lambda width: st.tuples(
        st.integers(0, 5),
        st.sampled_from([0, 1, 2, 25]),
        st.lists(st.lists(CELLS, min_size=width, max_size=width), min_size=1, max_size=4),
        st.booleans(),
    )
)


@given(st.lists(BLOCKS, min_size=1, max_size=4))
def test_every_cell_is_read_back_exactly_and_a_later_block_lies_over_an_earlier_one(blocks):
    tab, expected = Tab("T", "#000000", heights={2: 30, 12: 21}), {}
    for top, left, rows, bold in blocks:
        tab.put(top, left, rows, Style(bold=bold))
        expected |= {(r, c): (cell, bold) for r, row in enumerate(rows, top) for c, cell in enumerate(row, left)}
    sheet = openpyxl.load_workbook(BytesIO(draw(WorkbookLayout((tab,), {}))))["T"]
    assert {
        (r, c): (sheet.cell(r + 1, c + 1).value, sheet.cell(r + 1, c + 1).font.bold) for r, c in expected
    } == expected
    assert sum(cell.value is not None for row in sheet.rows for cell in row) == sum(
        cell is not None for cell, _ in expected.values()
    )
    assert (sheet.row_dimensions[3].height, sheet.row_dimensions[13].height) == (30, 21)


def test_a_formula_keeps_its_text_and_its_stored_value():
    tab, stored = Tab("T", "#000000"), {"=1<2": True, '="a"&"<b>"': "a<b>", "=1/3": 1 / 3, '=""': ""}
    for n, (formula, value) in enumerate(stored.items()):
        tab.formulas[tab.put(0, n, [[value]], Style())] = formula
    content = draw(WorkbookLayout((tab,), {}))
    assert list(openpyxl.load_workbook(BytesIO(content))["T"].values) == [tuple(stored)]
    sheet = CalamineWorkbook.from_filelike(BytesIO(content)).get_sheet_by_index(0, load_merged_cells=False)
    assert sheet.to_python() == [[*stored.values()]]


def test_what_a_workbook_cannot_hold_is_refused_or_not_offered():
    tab = Tab("Only", "#000000")
    area = tab.put(1, 2, [["x" * 32_767]], Style())
    tab.offer(area, ("long name " * 13, "another " * 17))
    assert not openpyxl.load_workbook(BytesIO(draw(WorkbookLayout((tab,), {})))).active.data_validations.dataValidation
    tab.put(1, 2, [["x" * 32_768]], Style())
    with pytest.raises(InputError, match="cell C2: has 32,768 characters"):
        draw(WorkbookLayout((tab,), {}))


@pytest.mark.parametrize("hook", ["QuickWorkbook._get_packager", "QuickSheet._write_rows"])
def test_an_xlsxwriter_that_no_longer_calls_a_hook_is_an_error_and_never_an_empty_file(monkeypatch, hook):
    monkeypatch.delattr(f"xlmort.hosts.file.quick_writer.{hook}")
    tab = Tab("Numbers", "#000000")
    tab.put(0, 0, [[1.5]], Style())
    with pytest.raises(InputError, match="does not work as xlmort expects"):
        draw(WorkbookLayout((tab,), {}))


def test_charts_draw_the_cells_of_rows_that_are_folded_away():
    with ZipFile(BytesIO(draw(WorkbookLayout(results(danish("simulations=20")).tabs, {})))) as archive:
        charts = [archive.read(name) for name in archive.namelist() if name.startswith("xl/charts/chart")]
    assert charts
    assert not any(b'<c:plotVisOnly val="1"/>' in chart for chart in charts)
