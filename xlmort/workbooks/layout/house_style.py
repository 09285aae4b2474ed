"""The house style, and the pieces that tabs are laid out from."""

import textwrap
from collections.abc import Sequence
from dataclasses import replace
from functools import cache

from xlmort.jobs.projection.report import Report
from xlmort.messages import counted, ranked_warnings
from xlmort.reading.cells import Rows
from xlmort.workbooks.layout.page import ROW_POINTS, Area, CellBlock, Style, Tab

NAVY, GREY, AMBER = "#1F3864", "#595959", "#BF9000"

AMBER_TEXT, PROJECTED = "#7F3F00", "#F2F6FC"

TITLE = Style(size=16, bold=True, colour=NAVY)
SECTION = Style(size=12, bold=True, colour=NAVY)
QUIET = Style(colour=GREY)
HEADER = Style(bold=True, colour="#FFFFFF", fill=NAVY, align="right")
LEFT_HEADER = replace(HEADER, align="left")
TALL_HEADER = replace(HEADER, wrap=True)
LABEL = Style(bold=True, fill="#E9EDF4", align="right")
TEXT = Style(align="left", border="under")
INPUT = Style(colour="#0000FF", fill="#FFF9E5", align="left", border="around")
WARNING = Style(colour=AMBER_TEXT, fill="#FCE9D4", align="left", border="under")

HEADER_ROW = 4  # under the title, the subject, the explanation and a gap


@cache
def number(number_format: str) -> Style:
    return Style(number_format, align="right")


def result_tab(
    name: str, title: str, report: Report, widths: Sequence[float], *explanation: str, about: str = ""
) -> Tab:
    """Return a new result tab with its header frozen. It may be passed on alone, so it points to the warnings."""
    tab = Tab(name, NAVY, widths=list(widths), frozen=(HEADER_ROW + 1, 0), is_result=True)
    heading(tab, title)
    subject(tab, about or report.subject, len(ranked_warnings(report.notes)))
    tab.put(2, 0, [[line] for line in explanation if line], QUIET)
    return tab


def subject(tab: Tab, text: str, warnings: int) -> None:
    """Write the line beneath the title, with the number of warnings that are on the Summary."""
    pointer = f". Read the {counted(warnings, 'warning').removeprefix('1 ')} on the Summary tab." if warnings else ""
    tab.put(1, 0, [[text + pointer]], replace(QUIET, colour=WARNING.colour, bold=True) if warnings else QUIET)


def heading(tab: Tab, title: str, *lines: str) -> None:
    """Write a tab's title, and any lines beneath it."""
    tab.put(0, 0, [[title]], TITLE)
    tab.heights[0] = 26
    tab.put(1, 0, [[line] for line in lines], QUIET)


def table(tab: Tab, top: int, left: int, rows: Rows, styles: Sequence[Style], header: Style = HEADER) -> Area:
    """Write a table with a header row, and return its area.

    The last of the `styles` serves all the remaining columns.
    """
    for n, style in enumerate(styles):
        end = n + 1 if n + 1 < len(styles) else None
        tab.put(top, left + n, [rows[0][n:end]], replace(header, align=style.align or header.align))
        tab.put(top + 1, left + n, [row[n:end] for row in rows[1:]], style)
    return Area(tab.name, top, left, len(rows), len(rows[0]))


def section(tab: Tab, row: int, title: str) -> int:
    """Write a section's title as a band across the tab, and return the row beneath it."""
    tab.put(row, 0, [[title, *[None] * (len(tab.widths) - 1)]], LEFT_HEADER)
    return row + 1


def paragraphs(tab: Tab, row: int, title: str, texts: Sequence[str], style: Style) -> int:
    """Write a section of texts, each across the tab, and return the row beneath it."""
    row = section(tab, row, title)
    for n, text in enumerate(texts or ["None."]):
        paragraph(tab, row + n, 0, len(tab.widths), text, style if texts else TEXT)
    return row + max(len(texts), 1)


def paragraph(tab: Tab, row: int, left: int, columns: int, text: str, style: Style) -> None:
    """Write a text that is wrapped over some columns. Hosts do not size the rows of merged cells, so this does."""
    area = Area(tab.name, row, left, 1, columns)
    tab.blocks.append(CellBlock(area, [[text]], replace(style, wrap=True), merged=columns > 1))
    make_room(tab, row, text, sum(tab.widths[left : left + columns]))


def make_room(tab: Tab, row: int, text: str, width: float) -> None:
    """Make a row tall enough for a wrapped text. A text too long for any row is split later, as the tab is drawn."""
    lines = len(textwrap.wrap(text, letters_in(width)))
    tab.heights[row] = max(tab.heights.get(row, ROW_POINTS), 13 * lines + 3)


def letters_in(width: float) -> int:
    """Return the letters of ordinary text that fit a width. A width is measured in digits, which are wider."""
    return int(width * 1.1)
