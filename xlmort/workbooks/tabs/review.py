"""The tab Review: the errors, warnings and readings of a workbook's formulas, each with a link to its first cell."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby

from xlmort.messages import Note, counted, listed, warnings_in
from xlmort.reading.cells import Rows
from xlmort.reading.cells.statements import reading_in
from xlmort.workbooks.layout import listing
from xlmort.workbooks.layout.page import Area, Tab

NAME = "Review"
LEVELS = ("error", "not checked", "warning", "reading")
BRANCHING = ("IF", "IFS", "CHOOSE", "SWITCH")  # the functions that may leave an argument uncalculated
QUOTED = re.compile(r""""[^"]*"|'[^']*'""")  # a text, or the name of a tab or a file


@dataclass(frozen=True)
class Remark:
    """One error, warning or reading of one formula."""

    cell: Area
    function: str
    level: str
    text: str


@dataclass(frozen=True)
class RemarkGroup:
    """Remarks that are alike, such as those of a formula that was filled down."""

    first: Remark
    cells: Sequence[Area]

    @property
    def place(self) -> str:
        """Return the cells as text, with each run down a column as one range."""
        # In a run of cells down one column, the row less the cell's place in the sorted list stays the same.
        cells, runs = sorted({(cell.left, cell.top) for cell in self.cells}), []
        for _, run in groupby(enumerate(cells), lambda pair: (pair[1][0], pair[1][1] - pair[0])):
            (left, top), *rest = (cell for _, cell in run)
            runs.append(Area("", top, left, len(rest) + 1).address.replace("$", ""))
        return f"{self.first.cell.tab}!{listed(runs, 4)}"


def called_in(formula: str, pattern: str = r"MORT_\w+") -> list[str]:
    """Return the functions that a formula calls whose names match `pattern`, in capitals.

    By default those are all that start with MORT_, whether xlmort has them or they are misspelt.
    """
    return [name.upper() for name in re.findall(rf"\b({pattern})\(", QUOTED.sub("", formula), re.IGNORECASE)]


def remarks(cell: Area, function: str, notes: Sequence[Note]) -> Iterator[Remark]:
    yield from (Remark(cell, function, "warning", text) for text in warnings_in(notes))
    if readings := reading_in(notes):
        yield Remark(cell, function, "reading", " ".join(readings))


def lines_of(all_remarks: Iterable[Remark]) -> list[RemarkGroup]:
    """Return the remarks in groups, with the gravest first. Warnings that differ only in their numbers are alike."""
    alike: dict[tuple[str, ...], list[Remark]] = {}
    for remark in all_remarks:
        # Each number, such as 65 or 1,234.5, becomes #. A reading keeps its numbers.
        text = remark.text if remark.level == "reading" else re.sub(r"\d[\d.,]*", "#", remark.text)
        alike.setdefault((remark.cell.tab, remark.function, remark.level, text), []).append(remark)
    lines = (RemarkGroup(group[0], [remark.cell for remark in group]) for group in alike.values())
    return sorted(lines, key=lambda line: LEVELS.index(line.first.level))


def verdict(count: int, lines: Sequence[RemarkGroup]) -> str:
    """Return a sentence that counts the formulas, the errors and the warnings."""
    errors, unchecked, warnings = (sum(line.first.level == level for line in lines) for level in LEVELS[:3])
    rest = f", and {counted(unchecked, 'kind')} of formula that could not be checked" if unchecked else ""
    return f"In {counted(count, 'MORT_ formula')}: {counted(errors, 'error')}, {counted(warnings, 'warning')}{rest}."


def tab(count: int, lines: Sequence[RemarkGroup], file: str = "") -> Tab:
    """Return the tab. `file` is the workbook that the links lead to, if it is another."""
    rows: Rows = [["cells", "function", "level", "finding"]]
    rows += ([line.place, line.first.function, line.first.level, line.first.text] for line in lines)
    page, area = listing.tab(
        NAME, "Review of the formulas", rows, verdict(count, lines), "Click a cell's name to go to it."
    )
    for row, line in enumerate(lines, area.top + 1):
        target = f"{file}#{line.first.cell.quoted_tab}!{line.first.cell.address}"
        link, name = ('"' + text[:250].replace('"', '""') + '"' for text in (target, line.place))
        page.formulas[Area(NAME, row, 0)] = f"=HYPERLINK({link},{name})"
    return replace(page, is_result=True)
