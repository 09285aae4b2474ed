"""Writing described tabs into an open workbook, and nothing else in it."""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from datetime import date
from itertools import groupby

from xlmort.data.cells import Cell
from xlmort.hosts.live.cells import cause_of
from xlmort.hosts.live.host import Host, HostError, Run, TabState
from xlmort.hosts.live.ownership import input_tab, may_define, place_of
from xlmort.messages import InputError, listed, quoted
from xlmort.workbooks.layout.page import ROW_PIXELS, ROW_POINTS, Area, Book, Tab
from xlmort.workbooks.layout.renaming import renamed


def paint(host: Host, book: Book) -> list[str]:
    """Shows the first tab. Gives what the user must be told of tabs and names that she had taken."""
    before = host.tabs()
    places = {
        tab.name: place_of(tab.name, before) if tab.is_result else input_tab(tab.name, before) or tab.name
        for tab in book.tabs
    }
    tabs = [renamed(tab, places) for tab in book.tabs]
    order = [tab.name for tab in before]
    if protected := [tab.name for tab in before if tab.is_protected and tab.name in places.values()]:
        raise InputError(f"Nothing was changed, as a tab is protected. Unprotect {listed(protected)}, and try again.")
    if set(places.values()) - set(order) and host.is_locked():
        raise InputError("Nothing was changed, as no tab can be added. Unprotect the workbook, or save a copy of it.")
    remarks = [
        f"The tab {name} is yours, so xlmort wrote to {place}."
        for name, place in places.items()
        if place != name and place not in order
    ]
    # A result tab that she has renamed is hers, but our names must not go on pointing at its old numbers.
    followed = {*places.values(), *(tab.name for tab in before if tab.mark)}
    with held(host):
        _make_tabs(host, tabs, before)
        try:
            for tab in tabs:
                host.clear(tab.name)
            for n, tab in enumerate(tabs, 1):
                host.progress(f"Writing {tab.name} ({n} of {len(tabs)})")
                _draw(host, tab)
            remarks += _define(host, {name: area for tab in tabs for name, area in tab.names.items()}, followed)
            for name, value in book.hidden_names.items():
                host.define(name, value)
            for tab in tabs:
                for area, formula in tab.formulas.items():
                    host.enter(area, formula)
        except Exception as error:
            _wipe(host, tabs, followed)
            raise InputError(
                f"Writing stopped. {cause_of(error)} So that no half result stands, xlmort cleared what it could "
                f"of {listed(list(places.values()))}. Press the button again."
            ) from error
        host.show(tabs[0].name)
    return remarks


def remove_tabs(host: Host, tabs: Sequence[str], names: Sequence[str]) -> None:
    """Formulas that use those tabs' names then show #N/A. A locked workbook keeps the tabs, emptied."""
    if not tabs:
        return
    with held(host):
        _define(host, dict.fromkeys(names), set(tabs))
        for tab in tabs:
            if host.is_locked():
                host.clear(tab)
            else:
                host.remove_tab(tab)


@contextmanager
def held(host: Host) -> Iterator[None]:
    try:
        host.hold()
        yield
    finally:
        host.release()


def _make_tabs(host: Host, tabs: Sequence[Tab], before: Sequence[TabState]) -> None:
    """A new tab follows the one before it. Results go in front, a lone one after the others, and inputs at the end."""
    order = [tab.name for tab in before]
    position = 0 if tabs[0].is_result else len(order)
    if tabs[0].is_result and len(tabs) == 1:
        position = max((n for n, tab in enumerate(before, 1) if tab.is_own), default=0)
    for tab in tabs:
        if tab.name not in order:
            host.add_tab(tab.name, position)
            order.insert(position, tab.name)
        if tab.is_result:
            host.mark(tab.name)
        position = order.index(tab.name) + 1


def stored_rows(tab: Tab) -> list[list[float | str]]:
    """The tab's values from A1, as a host stores them."""
    blocks = tab.values()
    width = max(block.area.right for block in blocks) + 1
    rows: list[list[float | str]] = [[""] * width for _ in range(max(block.area.bottom for block in blocks) + 1)]
    for block in blocks:
        for r, row in enumerate(block.rows, block.area.top):
            rows[r][block.area.left : block.area.left + len(row)] = map(_stored, row)
    return rows


def _draw(host: Host, tab: Tab) -> None:
    rows, blocks = stored_rows(tab), [block for block in tab.blocks if block.area.height and block.area.width]
    for area in tab.formulas:  # a formula spills only into blank cells
        for r in range(area.top, area.bottom + 1):
            rows[r][area.left : area.right + 1] = [""] * area.width
    host.write(tab.name, rows)
    # Charts are placed for rows of the usual height, which a host's own need not be.
    depth = max([len(rows), *(placed.row + placed.height // ROW_PIXELS + 1 for placed in tab.charts)])
    host.size(tab.name, _runs(tab.widths), _runs([tab.heights.get(row, ROW_POINTS) for row in range(depth)]))
    styles = [replace(block, rows=[]) for block in blocks]
    host.decorate(replace(tab, blocks=styles, chart_data=[], printed=tab.print_area()))


def _runs(sizes: Sequence[float]) -> list[Run]:
    groups = ((size, list(indexes)) for size, indexes in groupby(range(len(sizes)), sizes.__getitem__))
    return [(indexes[0], indexes[-1], float(size)) for size, indexes in groups]


def _stored(cell: Cell) -> float | str:
    """Dates and truth values, which only imported data have, become text that reads the same in every host."""
    if isinstance(cell, int | float) and not isinstance(cell, bool) and math.isfinite(cell):
        return float(cell)
    return "" if cell is None else f"{cell:%Y-%m-%d}" if isinstance(cell, date) else str(cell)


def _define(host: Host, names: Mapping[str, Area | None], followed: set[str]) -> list[str]:
    remarks = []
    for name, area in names.items():
        formula = host.defined(name)
        if not may_define(formula, followed):
            remarks += [f"The name {name} is yours, and still means {quoted(formula)}."] if area else []
        elif area or formula:
            host.define(name, area)
    return remarks


def _wipe(host: Host, tabs: Sequence[Tab], followed: set[str]) -> None:
    """Formulas that use our names then show #N/A, where blank cells would give 0."""
    with suppress(HostError):
        _define(host, {name: None for tab in tabs for name in tab.names}, followed)
    for tab in tabs:
        with suppress(HostError):
            host.clear(tab.name)
