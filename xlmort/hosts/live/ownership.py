"""Which tabs and defined names of an open workbook xlmort may change."""

import re
from collections.abc import Collection, Sequence
from itertools import chain, count

from xlmort.hosts.live.host import TabState
from xlmort.reading.cells.labels import squeezed

# One block of cells, as Excel or Calc writes it: 'Life table'!$A$5:$I$9, $Summary.$B$6.
_BLOCK = re.compile(r"=?\$?(?:'((?:[^']|'')+)'|([^'!(]+))[!.]\$[A-Z]+\$\d+(?::\$[A-Z]+\$\d+)?")


def input_tab(name: str, tabs: Sequence[TabState]) -> str | None:
    """Return the title of the tab with that name, whatever its case and spaces; or None."""
    names = [tab.name for tab in tabs]
    return name if name in names else next((title for title in names if squeezed(title) == squeezed(name)), None)


def result_tab_name(name: str, tabs: Sequence[TabState]) -> str:
    """Return a result tab's name in this workbook: the one it has, or else the first that the user has not taken."""
    xlmort_name = re.compile(rf"{re.escape(name)}( \(xlmort( \d+)?\))?")
    for tab in tabs:
        if tab.is_own and xlmort_name.fullmatch(tab.name):
            return tab.name
    taken = {tab.name.casefold() for tab in tabs}
    candidates = chain([name, f"{name} (xlmort)"], (f"{name} (xlmort {n})" for n in count(2)))
    return next(candidate for candidate in candidates if candidate.casefold() not in taken)


def may_define(formula: str, tabs: Collection[str]) -> bool:
    """Return whether xlmort may set a defined name with this formula: it is new, leads nowhere, or is a block of the
    tabs.
    """
    if formula.lstrip("=") in ("", "NA()") or "#REF!" in formula:
        return True
    block = _BLOCK.fullmatch(formula)
    return block is not None and (block[2] or block[1].replace("''", "'")) in tabs
