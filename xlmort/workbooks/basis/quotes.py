"""The tab Quotes: a row for each quote, with blank rows that are ready for pasting."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from xlmort.workbooks.basis.formula import Placed, Term, put
from xlmort.workbooks.basis.quote import PRODUCTS, TERMS, Quoted, Surroundings, quote
from xlmort.workbooks.basis.steps import Steps
from xlmort.workbooks.layout import house_style
from xlmort.workbooks.layout.page import Area, Block, Tab

NAME, ROWS = "Quotes", 250
HEADER_ROW = house_style.HEADER_ROW + 1
_DATE = "yyyy-mm-dd"
# The inputs with their formats, in the order of their columns.
INPUTS = {
    **dict.fromkeys(("id", "product", "sex"), "@"),
    "age": "General",
    "date of birth": _DATE,
    "amount": "#,##0.00",
    "group": "General",
    **{key: number_format for key, number_format in TERMS.items() if key != "married"},
    "reversion": "0%",
    "married": TERMS["married"],
    "spouse sex": "@",
    "spouse age": "General",
    "spouse date of birth": _DATE,
    "spouse group": "General",
}
RESULTS = ("value", "premium", "check")
_RESULT = replace(house_style.number("#,##0.00"), bold=True, border="under")
_VERDICT = replace(house_style.TEXT, colour=house_style.AMBER_TEXT)
_OWN = replace(house_style.LABEL, align="left", bold=False)


@dataclass(frozen=True)
class Row:
    given: dict[str, Placed]
    value: Placed
    premium: Placed
    steps: Quoted


def start(own: Mapping[str, Any], subject: str) -> tuple[Tab, dict[str, Term]]:
    """The tab's heading, and the cells with the basis's own terms, which stand above their columns."""
    page = Tab(NAME, house_style.AMBER, landscape=True, frozen=(HEADER_ROW + 1, 2), gridlines=True)
    house_style.heading(
        page,
        "Quotes",
        f"Type or paste values into the shaded cells. Each needs a product, a sex, an age and an amount. {subject}",
        "The value, the yearly premium and each step are to the right. For more rows, fill a whole row down.",
    )
    page.put(HEADER_ROW - 1, 0, [["If blank", *[None] * (len(INPUTS) - 1)]], replace(_OWN, bold=True))
    cells: dict[str, Term] = {}
    for column, key in enumerate(INPUTS):
        if key in TERMS:
            cells[key] = put(page, HEADER_ROW - 1, column, own[key], replace(_OWN, number_format=INPUTS[key])).fixed
    return page, cells


def write_row(
    page: Tab, row: int, inputs: Mapping[str, Any], around: Surroundings, header_row: int, has_labels: bool
) -> Row:
    """An input may be a formula."""
    given = {
        key: put(page, row, column, inputs.get(key), replace(house_style.INPUT, number_format=number_format))
        for column, (key, number_format) in enumerate(INPUTS.items())
    }
    steps = Steps(page, row, len(INPUTS) + len(RESULTS) + 1, header_row, has_labels)
    quoted = quote(steps, given, around)
    value = put(page, row, len(INPUTS), quoted.value, _RESULT)
    premium = put(page, row, len(INPUTS) + 1, quoted.premium, _RESULT)
    put(page, row, len(INPUTS) + 2, quoted.verdict, _VERDICT)
    if has_labels:
        page.put(header_row, 0, [[*INPUTS, *RESULTS]], replace(house_style.TALL_HEADER, align="left"))
        page.put(header_row, len(INPUTS), [[*RESULTS[:2]]], house_style.TALL_HEADER)
        page.heights[header_row] = 42
        widths = [max(len(word) + 2, 9) for word in (max(key.split(), key=len) for key in INPUTS)]
        page.widths = [*widths, 15, 15, 64, 3, *[13] * (steps.column - len(INPUTS) - len(RESULTS) - 1)]
        for key, width in {"product": 15, "amount": 14, "date of birth": 11, "spouse date of birth": 11}.items():
            page.widths[list(INPUTS).index(key)] = width
    return Row(given, value, premium, quoted)


def finish(page: Tab, examples: Sequence[Mapping[str, Any]], around: Surroundings) -> list[Row]:
    """Write the examples and the blank rows. Gives the examples' rows."""
    first = HEADER_ROW + 1
    rows = [write_row(page, first + n, example, around, HEADER_ROW, n == 0) for n, example in enumerate(examples)]
    blank, before = first + len(examples), len(page.blocks)
    write_row(page, blank, {}, around, HEADER_ROW, has_labels=False)
    _fill_down(page, page.blocks[before:], blank, first + ROWS - 1)
    body = Area(NAME, first, 0, ROWS, len(INPUTS))
    for key, choices in {"product": PRODUCTS, "timing": ("advance", "arrears")}.items():
        page.offer(body.part(columns=list(INPUTS).index(key)), choices)
    page.names[NAME] = Area(NAME, HEADER_ROW, 0, ROWS + 1, len(INPUTS) + len(RESULTS))
    page.printed, page.is_one_page = Area(NAME, 0, 0, first + 40, len(INPUTS) + len(RESULTS)), True
    return rows


def _fill_down(page: Tab, blocks: Sequence[Block], row: int, last: int) -> None:
    """As a spreadsheet does, which is far quicker than making each formula again."""
    own_row = re.compile(rf"(?<=[A-Z]){row + 1}\b")
    for block in blocks:
        parts = own_row.split(page.formulas.get(block.area, ""))
        for later in range(row + 1, last + 1):
            area = Area(page.name, later, block.area.left)
            page.blocks.append(Block(area, block.rows, block.style))
            if parts[0]:
                page.formulas[area] = str(later + 1).join(parts)
