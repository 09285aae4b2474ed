"""A note of any length is shown whole, in rows that Excel accepts."""

import re
from io import BytesIO

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from xlmort.hosts.file.draw import draw
from xlmort.workbooks.layout import house_style, listing
from xlmort.workbooks.layout.page import Tab, WorkbookLayout


def as_a_paragraph(note):
    tab = Tab("Notes", "#000000", widths=[30, 20, 20])
    house_style.paragraphs(tab, 0, "Warnings", [note, "The next one."], house_style.WARNING)
    return tab


def in_a_table(note):
    return listing.tab("Notes", "Notes", [["level", "finding"], ["warning", note], ["note", "The next one."]])[0]


@pytest.mark.parametrize("lay_out", [as_a_paragraph, in_a_table])
@given(words=st.integers(1, 2500))
def test_every_word_is_in_a_row_that_excel_accepts_and_that_is_tall_enough(lay_out, words):
    note = " ".join(f"word{number}" for number in range(words))
    sheet = openpyxl.load_workbook(BytesIO(draw(WorkbookLayout((lay_out(note),), {}))))["Notes"]
    cells = [cell for row in sheet.iter_rows() for cell in row if "word" in str(cell.value)]
    assert re.findall(r"word\d+", " ".join(cell.value for cell in cells)) == note.split()
    for cell in cells:
        points = sheet.row_dimensions[cell.row].height or 15
        assert len(cell.value) / 100 * 13 <= points <= 409
    if len(cells) > 1:
        assert cells[0].value.endswith(f"(This goes on in row {cells[1].row}.)")
