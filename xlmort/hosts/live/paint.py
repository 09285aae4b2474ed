"""Writing tabs into a workbook that is open in a host, which is Excel or Calc. Nothing else in it is changed.

xlmort "marks" each result tab that it writes with a hidden name. A tab that has a result tab's name and no such mark is
the user's, so the result goes to another tab. `may_define` is true of a defined name that is new, is broken, or is a
block of cells on one of the given tabs. Any other name is the user's, and is left alone.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from datetime import date
from functools import partial

from xlmort.hosts.live.cells import cause_of
from xlmort.hosts.live.decoration import Refusals, decorate
from xlmort.hosts.live.host import Host, HostError, TabState
from xlmort.hosts.live.ownership import input_tab, may_define, result_tab_name
from xlmort.messages import InputError, listed, quoted
from xlmort.reading.cells import Cell
from xlmort.workbooks.layout.long_notes import with_long_notes_continued
from xlmort.workbooks.layout.page import Area, Tab, WorkbookLayout
from xlmort.workbooks.layout.renaming import renamed


def paint(host: Host, book: WorkbookLayout) -> list[str]:
    """Write a book's tabs and show the first. Return what the user must be told.

    The values, names and formulas are written first. If one is refused the tabs are emptied, so that old and new
    numbers never mix. Formats and charts follow, and one that the host refuses is only reported.
    """
    tabs_before = host.tabs()
    places = {tab.name: _place(tab, tabs_before) for tab in book.tabs}
    tabs = [with_long_notes_continued(renamed(tab, places)) for tab in book.tabs]
    _refuse_if_protected(host, tabs, tabs_before)
    names_before = [tab.name for tab in tabs_before]
    remarks = [
        f"The tab {name} is yours, so xlmort wrote to {place}."
        for name, place in places.items()
        if place != name and place not in names_before
    ]
    # xlmort may move a defined name that points at a tab which it writes now, or wrote once. The user may have renamed
    # such a tab to keep it, and the name must not go on pointing at its old numbers.
    written_tabs = {*places.values(), *(tab.name for tab in tabs_before if tab.mark)}
    refusals = Refusals()
    with held(host):
        _make_tabs(host, tabs, tabs_before)
        for tab in tabs:
            refusals.attempt(tab.name, "remove the old charts and folds", partial(host.undecorate, tab.name))
        try:
            remarks += _write_numbers(host, tabs, book.hidden_names, written_tabs)
        except Exception as error:
            outcome = _wipe(host, tabs, written_tabs)
            raise InputError(f"Writing stopped. {cause_of(error)} {outcome} Press the button again.") from error
        host.keep_written()  # from here on, a failure leaves the numbers in place
        for number, tab in enumerate(tabs, 1):
            host.progress(f"Formatting {tab.name} ({number} of {len(tabs)})")
            decorate(host, tab, refusals)
        refusals.attempt(tabs[0].name, "move the view", partial(host.show, tabs[0].name))
    return [*remarks, *refusals.remarks()]


def _place(tab: Tab, tabs_before: Sequence[TabState]) -> str:
    """Return the name under which a tab is written in this workbook."""
    if tab.is_result:
        return result_tab_name(tab.name, tabs_before)
    return input_tab(tab.name, tabs_before) or tab.name


def _refuse_if_protected(host: Host, tabs: Sequence[Tab], tabs_before: Sequence[TabState]) -> None:
    """Raise an error if protection would keep any of the tabs from being written."""
    wanted = {tab.name for tab in tabs}
    protected = [tab.name for tab in tabs_before if tab.is_protected and tab.name in wanted]
    if protected:
        raise InputError(f"Nothing was changed, as a tab is protected. Unprotect {listed(protected)}, and try again.")
    missing = wanted - {tab.name for tab in tabs_before}
    if missing and host.is_locked():
        raise InputError("Nothing was changed, as no tab can be added. Unprotect the workbook, or save a copy of it.")


def _write_numbers(
    host: Host, tabs: Sequence[Tab], hidden_names: Mapping[str, int], written_tabs: set[str]
) -> list[str]:
    """Replace the tabs' values, names and formulas. Return a remark for each name that the user has taken."""
    for tab in tabs:
        host.clear(tab.name)
    for number, tab in enumerate(tabs, 1):
        host.progress(f"Writing {tab.name} ({number} of {len(tabs)})")
        host.write(tab.name, _rows_around_formulas(tab))
    remarks = _define(host, {name: area for tab in tabs for name, area in tab.names.items()}, written_tabs)
    for name, value in hidden_names.items():
        host.define(name, value)
    for tab in tabs:
        for area, formula in tab.formulas.items():
            host.enter(area, formula)
    return remarks


def remove_tabs(host: Host, tabs: Sequence[str], names: Sequence[str]) -> None:
    """Remove result tabs, and make their names give #N/A. A tab that the host will not remove is emptied."""
    if not tabs:
        return
    with held(host):
        _define(host, dict.fromkeys(names), set(tabs))
        if not host.is_locked():
            for tab in tabs:
                with suppress(HostError):
                    host.remove_tab(tab)
        remaining = [tab.name for tab in host.tabs() if tab.name in tabs]
        not_emptied = _empty(host, remaining)
    if not_emptied:
        raise InputError(f"Some tabs are out of date. {_still_old(not_emptied)}")


@contextmanager
def held(host: Host) -> Iterator[None]:
    """Keep the host from redrawing and calculating meanwhile, and then put its settings back."""
    try:
        host.hold()
        yield
    finally:
        host.release()


def _make_tabs(host: Host, tabs: Sequence[Tab], before: Sequence[TabState]) -> None:
    """Add the tabs that are missing, and mark the result tabs as xlmort's.

    A new tab follows the one before it in `tabs`. The first goes at the end if it is an input, and in front if it is a
    result. A single result tab goes after the result tabs that are already there.
    """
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
    """Return the tab's values from A1, as a host stores them."""
    blocks = tab.values()
    width = max(block.area.right for block in blocks) + 1
    rows: list[list[float | str]] = [[""] * width for _ in range(max(block.area.bottom for block in blocks) + 1)]
    for block in blocks:
        for r, row in enumerate(block.rows, block.area.top):
            rows[r][block.area.left : block.area.left + len(row)] = map(_stored, row)
    return rows


def _rows_around_formulas(tab: Tab) -> list[list[float | str]]:
    """Return the tab's values, with blanks where its formulas go. A formula spills only into blank cells."""
    rows = stored_rows(tab)
    for area in tab.formulas:
        for row in rows[area.top : area.bottom + 1]:
            row[area.left : area.right + 1] = [""] * area.width
    return rows


def _stored(cell: Cell) -> float | str:
    """Return a cell as a number or a text.

    Dates and truth values, which only imported data have, become text that reads the same in every host.
    """
    if isinstance(cell, int | float) and not isinstance(cell, bool) and math.isfinite(cell):
        return float(cell)
    return "" if cell is None else f"{cell:%Y-%m-%d}" if isinstance(cell, date) else str(cell)


def _define(host: Host, names: Mapping[str, Area | None], written_tabs: set[str]) -> list[str]:
    """Point each defined name at its area, or at #N/A for None. Return a remark for each that the user has taken."""
    remarks = []
    for name, area in names.items():
        formula = host.defined(name)
        if not may_define(formula, written_tabs):
            remarks += [f"The name {name} is yours, and still means {quoted(formula)}."] if area else []
        # A name with no area is set to #N/A only if the workbook already has it.
        elif area or formula:
            host.define(name, area)
    return remarks


def _wipe(host: Host, tabs: Sequence[Tab], written_tabs: set[str]) -> str:
    """Empty tabs that are half written, and return a sentence or two on what became of them.

    Their names then give #N/A, where blank cells would give 0.
    """
    for tab in tabs:
        for name in tab.names:
            with suppress(HostError):
                _define(host, {name: None}, written_tabs)
    not_emptied = _empty(host, [tab.name for tab in tabs])
    emptied = [tab.name for tab in tabs if tab.name not in not_emptied]
    sentences = []
    if emptied:
        sentences.append(f"So that no half result stands, xlmort emptied {listed(emptied)}.")
    if not_emptied:
        sentences.append(_still_old(not_emptied))
    return " ".join(sentences)


def _empty(host: Host, tabs: Sequence[str]) -> list[str]:
    """Empty each of the tabs, and return those that the host refused to empty."""
    refused = []
    for tab in tabs:
        with suppress(HostError):
            host.undecorate(tab)
        try:
            host.clear(tab)
        except HostError:
            refused.append(tab)
    return refused


def _still_old(tabs: Sequence[str]) -> str:
    return f"xlmort could not empty {listed(tabs, None)}, so do not use the numbers there."
