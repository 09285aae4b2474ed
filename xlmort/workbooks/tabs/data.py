"""The Deaths and Exposures tabs: the user's cells where they were, with numerals turned into numbers.

A `Table` is the user's cells with xlmort's `reading` of them. The reading's `frame` says which rows are the titles, the
header and the body, and its `entries` give the row and column of each value.
"""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from itertools import groupby

import numpy as np

from xlmort.messages import InputError
from xlmort.reading.cells import Cell, Range, Rows
from xlmort.reading.cells.labels import Measure, parse_label
from xlmort.reading.cells.numerals import parse_number
from xlmort.reading.cells.statements import TableOptions
from xlmort.reading.curves.layout import TERM
from xlmort.reading.layouts.table import Table, dash_is_zero
from xlmort.reading.preparing.inspection import read_counts
from xlmort.workbooks.input_tabs import BASES, CURVES, LIVES
from xlmort.workbooks.layout import house_style
from xlmort.workbooks.layout.page import Area, Style, Tab

_VALUES = Style(colour=house_style.INPUT.colour, align="right")
# Words in a table's titles that say what its exposures are. A defined name must not leave such a title out.
_DATING = {"1 january", "31 december", "population", "mid-year"}


def tab(name: str, measure: Measure, source: Range, options: TableOptions) -> Tab:
    """Return the tab of deaths or exposures, with the labels and the values styled apart."""
    page = Tab(name, house_style.AMBER, gridlines=True)
    if not source.rows:
        advice = f"Paste the {measure} below: a grid of ages and years, or columns headed Year and Age."
        house_style.heading(page, name, advice)
        return page
    try:
        table = read_counts(source, measure, options)
    except InputError:  # a choice among its columns or rows is still to be made
        return copied(name, source)
    rows, header, width = _with_numbers(table), table.reading.frame.header, table.source.width
    entries = table.reading.entries.values()
    value_columns = {column for entry in entries for column in entry.columns.tolist()}
    end = _last_row(table) + 1
    body = rows[header + 1 : end]
    # Decimals are shown only if some value has them.
    is_whole = all(cell.is_integer() for row in body for c in value_columns if isinstance(cell := row[c], float))
    values = replace(_VALUES, number_format="#,##0" if is_whole else "#,##0.00")
    page.put(0, 0, rows[:header], house_style.QUIET)
    page.put(header, 0, [rows[header]], house_style.HEADER)
    for holds_values, run in groupby(range(width), value_columns.__contains__):
        columns = list(run)
        part = [row[columns[0] : columns[-1] + 1] for row in body]
        page.put(header + 1, columns[0], part, values if holds_values else house_style.LABEL)
    page.put(end, 0, rows[end:], house_style.QUIET)
    page.names[name] = extent(name, table)
    page.widths = [_width(column, end - header) for column in zip(*rows[header:], strict=True)]
    page.frozen = (header + 1 if header < 10 else 0, min(value_columns) if table.reading.frame.is_grid else 0)
    page.landscape = table.reading.frame.is_grid
    page.print_first_page()
    return page


def copied(name: str, source: Range) -> Tab:
    """Return a tab of cells that stay exactly as they are, such as annuitants with their ids."""
    page = Tab(name, house_style.AMBER, gridlines=True)
    # The header is taken to be the first row with more than one filled cell.
    header = next((r for r, row in enumerate(source.rows) if sum(cell is not None for cell in row) > 1), 0)
    page.put(0, 0, source.rows[:header], house_style.QUIET)
    page.put(header, 0, source.rows[header : header + 1], house_style.LEFT_HEADER)
    for column in range(source.width):
        heading, *cells = (row[column] for row in source.rows[header:])
        kinds = set(map(type, cells))
        is_text = not any(issubclass(kind, float | date) for kind in kinds) and any(cells)
        # As text, so that an id such as 00123 can be typed beneath the others.
        number_format = "@" if is_text else _number_format(name, heading, cells)
        page.put(
            header + 1, column, [[cell] for cell in cells], replace(_VALUES, align="left", number_format=number_format)
        )
        page.widths.append(max(_width([heading, *(set(cells) if date in kinds else cells)], len(source.rows)), 12))
    page.frozen = (header + 1 if header < 10 else 0, 0)
    page.print_first_page()
    return page


def _number_format(tab: str, heading: Cell, cells: Sequence[Cell]) -> str:
    """Return a percentage format for a curve whose rates are all below 0.2 in size, and for the bases' percentages."""
    if tab == CURVES and heading != TERM and all(abs(cell) < 0.2 for cell in cells if isinstance(cell, float)):
        return "0.00%"
    return "0.0%" if (tab, heading) == (BASES, "percentage") else "General"


def extent(name: str, table: Table) -> Area:
    """Return the area of a table that was read from the whole of a tab, from its headings to its last value.

    It is the whole tab where the table could not be read in the same way without the lines around it.
    """
    frame = table.reading.frame
    if (
        table.reading.is_one_of_several
        or table.reading.needs_titles
        or dash_is_zero(table.reading)
        or frame.titles.sex
        or frame.titles.meanings & _DATING
    ):
        return Area(name, 0, 0, len(table.source.rows), table.source.width)
    return Area(name, frame.top, 0, _last_row(table) + 1 - frame.top, table.source.width)


def _last_row(table: Table) -> int:
    """Return the last row of the values; or of the body, where only some of its rows were chosen."""
    last = max(int(entry.rows.max()) for entry in table.reading.entries.values())
    frame, age = table.reading.frame, next(iter(table.reading.columns[0].roles.values()))
    if not table.reading.further_headings:
        return last
    later_rows = frame.body[last - frame.body.start :]
    return max([last, *(row for row in later_rows if frame.source.rows[row][age])])


def _with_numbers(table: Table) -> Rows:
    """Return a table's rows with its values and plain labels as numbers, where they were stored as text."""
    rows, header = list(table.source.rows), table.reading.frame.header
    with_text = [r for r, row in enumerate(rows) if str in map(type, row)]
    for r in with_text:
        rows[r] = list(rows[r])
    for all_entries in table.reading.entries.values():
        entries = all_entries.only(np.isin(all_entries.rows, with_text))
        for r, c in zip(entries.rows.tolist(), entries.columns.tolist(), strict=True):
            if isinstance(rows[r][c], str) and (value := parse_number(rows[r][c], table.decimal)) is not None:
                rows[r][c] = value
    for r in with_text:
        if r >= header:
            rows[r] = [_plain_label_as_number(cell) for cell in rows[r]]
    return rows


def _plain_label_as_number(cell: Cell) -> Cell:
    """Return an age or a year as a number if it is written plainly. An id such as 007 stays as it is."""
    if isinstance(cell, str) and (label := parse_label(cell, "age") or parse_label(cell, "year")):
        return float(label.value) if cell == str(label.value) else cell
    return cell


def _width(cells: Sequence[Cell], table_rows: int) -> float:
    largest = max([abs(cell) for cell in cells if type(cell) is float], default=0)
    texts = [len(str(cell)) for cell in cells[:table_rows] if type(cell) is not float and cell is not None]
    return min(max(8, len(f"{largest:,.2f}"), *texts) + 2, 40)


def lives_tab(source: Range) -> Tab:
    page = copied(LIVES, source)
    page.names[LIVES] = Area(LIVES, 0, 0, len(source.rows), source.width)
    return page
