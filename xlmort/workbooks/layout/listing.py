"""Any function's table on a tab, with formats and widths that follow from its cells."""

from collections.abc import Sequence
from dataclasses import replace

from xlmort.reading.cells import Cell, Rows
from xlmort.workbooks.layout import house_style
from xlmort.workbooks.layout.page import Area, Style, Tab

_WIDEST = 70
_WIDTH_A_PAGE = 200


def tab(name: str, title: str, rows: Rows, *explanation: str) -> tuple[Tab, Area]:
    """Return a tab that holds the rows, and their area. The first row is the header, unless it is all fractions."""
    columns = list(zip(*rows, strict=True))
    styles = [style_of(column[1:]) for column in columns]
    page = Tab(name, house_style.NAVY, landscape=True, frozen=(house_style.HEADER_ROW + 1, 0))
    page.widths = [_width(column) for column in columns]
    page.pages_wide = 1 + int(sum(page.widths) // _WIDTH_A_PAGE)
    house_style.heading(page, title, *explanation)
    header = style_of(rows[0]) if all(isinstance(cell, float) for cell in rows[0]) else house_style.HEADER
    area = house_style.table(page, house_style.HEADER_ROW, 0, rows, styles, header)
    for r, row in enumerate(rows, house_style.HEADER_ROW):
        for cell, width in zip(row, page.widths, strict=True):
            if isinstance(cell, str) and len(cell) > width:
                house_style.make_room(page, r, cell, width)
    return page, area


def style_of(column: Sequence[Cell]) -> Style:
    """Return the style that suits a column's cells: text, whole numbers, rates or amounts."""
    if any(isinstance(cell, str) for cell in column):
        return replace(house_style.TEXT, wrap=True)
    fractions = [abs(cell) for cell in column if isinstance(cell, float)]
    if fractions and any(isinstance(cell, int) for cell in column):  # such as years above values
        return house_style.number("General")
    if not fractions:
        return house_style.number("0")
    return house_style.number("0.000000" if max(fractions) < 100 else "#,##0.00")


def _width(column: Sequence[Cell]) -> float:
    return min(max([9, *(len(cell) for cell in column if isinstance(cell, str))]) + 2, _WIDEST)
