"""Notes that are too long for one row. Excel refuses a row of over 409 points, which holds 31 lines."""

import textwrap
from dataclasses import replace

from xlmort.workbooks.layout import house_style
from xlmort.workbooks.layout.page import USUAL_WIDTH, Area, CellBlock, Tab

TALLEST_ROW = 409  # points
_MOST_LINES = 26  # in one row. The others are spare, for a wider font and for saying where the note goes on.
_WIDTH_AT_THE_FOOT = 100  # characters


def with_long_notes_continued(tab: Tab) -> Tab:
    """Return the tab with no row too tall. A note that does not fit says so, and goes on at the foot of the tab."""
    tall_rows = [row for row, points in tab.heights.items() if points > TALLEST_ROW]
    if not tall_rows:
        return tab
    heights = tab.heights | dict.fromkeys(tall_rows, TALLEST_ROW)
    continued = replace(tab, blocks=list(tab.blocks), heights=heights)
    free_row = tab.extent().bottom + 2
    for row in sorted(tall_rows):
        for cell, text, width in _wrapped_texts(tab, row):
            start, *rest = _parts(text, width)
            if rest:
                _overwrite(continued, cell, f"{start} (This goes on in row {free_row + 1}.)")
                free_row = _write_at_the_foot(continued, free_row, f"(From row {row + 1}.) {' '.join(rest)}")
    if tab.printed and tab.printed.bottom >= tab.extent().bottom:
        continued.printed = replace(tab.printed, height=free_row - tab.printed.top)
    return continued


def _wrapped_texts(tab: Tab, row: int) -> list[tuple[Area, str, float]]:
    """Return each wrapped text in a row, with its cell and the width in characters that it is wrapped to."""
    texts = []
    for block in tab.blocks:
        if block.style.wrap and block.area.top <= row <= block.area.bottom:
            for column, value in enumerate(block.rows[row - block.area.top], block.area.left):
                columns = block.area.width if block.merged else 1
                if isinstance(value, str):
                    texts.append((Area(tab.name, row, column), value, _width(tab, column, columns)))
    return texts


def _width(tab: Tab, first_column: int, columns: int) -> float:
    set_widths = tab.widths[first_column : first_column + columns]
    return sum(set_widths) + USUAL_WIDTH * (columns - len(set_widths))


def _parts(text: str, width: float) -> list[str]:
    """Split a text into parts that each fit one row of that width."""
    lines = textwrap.wrap(text, house_style.letters_in(width), break_on_hyphens=False) or [""]
    return [" ".join(lines[first : first + _MOST_LINES]) for first in range(0, len(lines), _MOST_LINES)]


def _overwrite(tab: Tab, cell: Area, text: str) -> None:
    """Put a text in a cell, in copies of the blocks that hold the cell."""
    for index, block in enumerate(tab.blocks):
        area = block.area
        if area.top <= cell.top <= area.bottom and area.left <= cell.left <= area.right:
            rows = list(block.rows)
            changed_row = list(rows[cell.top - area.top])
            changed_row[cell.left - area.left] = text
            rows[cell.top - area.top] = changed_row
            tab.blocks[index] = CellBlock(area, rows, block.style, block.merged)


def _write_at_the_foot(tab: Tab, row: int, text: str) -> int:
    """Write a text over as many rows as it needs, and return the first free row beneath it."""
    columns = 1
    while columns < len(tab.widths) and _width(tab, 0, columns) < _WIDTH_AT_THE_FOOT:
        columns += 1
    for part in _parts(text, _width(tab, 0, columns)):
        house_style.paragraph(tab, row, 0, columns, part, house_style.TEXT)
        row += 1
    return row
