"""The tab Quotes, with blank rows that are ready for pasting, and the rows of quotes that other tabs need."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from xlmort.workbooks.basis.formula import Formula, Reference, put
from xlmort.workbooks.basis.products import PRODUCTS, RATE, SHARE
from xlmort.workbooks.basis.quote import Couple, Quote, Shared, quote
from xlmort.workbooks.basis.rules import TIMINGS
from xlmort.workbooks.basis.steps import ANY, DAY_FORMAT, INDENTED, MONEY, Steps
from xlmort.workbooks.layout import house_style
from xlmort.workbooks.layout.page import Area, CellBlock, Tab

NAME, ROWS = "Quotes", 250
HEADER_ROW = house_style.HEADER_ROW + 1
MOST_ROWS = 20 * ROWS  # the rows that the other tabs look at, in case the user has filled more rows down
RESULTS = ("value", "premium", "check", "income")
_NARROW = 4.5
# The columns, with their formats and widths. Formulas count them within the name Quotes, so a new one goes at the end.
COLUMNS: dict[str, tuple[str, float]] = {
    "id": ("@", 9),
    "product": ("@", 13),
    "sex": ("@", 6),
    "age": (ANY, 6),
    "date of birth": (DAY_FORMAT, 10),
    "amount": ("#,##0", 10),
    "group": (ANY, 7),
    **dict.fromkeys(("deferred", "term", "guarantee", "frequency"), (ANY, _NARROW)),
    "timing": (ANY, 7),
    "escalation": (RATE, 7),
    "increase_month": (ANY, _NARROW),
    "revaluation": (RATE, 7),
    **dict.fromkeys(("age_rating", "premium_term"), (ANY, _NARROW)),
    **dict.fromkeys(("reversion", "married"), (SHARE, 5.5)),
    "spouse sex": ("@", 6),
    "spouse age": (ANY, 6),
    "spouse date of birth": (DAY_FORMAT, 10),
    "spouse group": (ANY, 6),
    "value": (MONEY, 12),
    "premium": (MONEY, 12),
    "check": (ANY, 44),
    "income": (MONEY, 10),
    "fund": ("#,##0", 10),
    "date": (DAY_FORMAT, 10),
    **dict.fromkeys(("percentage", "spouse percentage"), (SHARE, 5.5)),
    **dict.fromkeys(("spouse age_rating", "premium_frequency"), (ANY, _NARROW)),
}
INPUTS = tuple(key for key in COLUMNS if key not in RESULTS)
_CAPTIONS = {
    "id": "Who and what",
    "deferred": "Terms. A blank takes the product's.",
    "reversion": "Spouse",
    "value": "Answer",
    "fund": "Fund, day and rating",
}
VERDICT = replace(house_style.TEXT, colour=house_style.AMBER_TEXT, number_format=INDENTED)


@dataclass(frozen=True)
class Row:
    cells: dict[str, Reference]  # the inputs and the results
    quote: Quote


class QuoteRows:
    """Writes quotes one beneath the other, under one header."""

    def __init__(self, page: Tab) -> None:
        self.page, self.next_row = page, HEADER_ROW + 1

    def add(
        self, inputs: Mapping[str, Any], shared: Shared, couple: Couple | None = None, is_shared: bool = False
    ) -> Row:
        """Write a quote's row. An input may be a formula.

        With `is_shared`, the row works out both lives' survivors, and later rows can take them as their `couple`.
        """
        page, row, is_first = self.page, self.next_row, self.next_row == HEADER_ROW + 1
        self.next_row += 1
        cells = {}
        for key in INPUTS:
            style = replace(house_style.INPUT, number_format=COLUMNS[key][0])
            cells[key] = put(page, row, column_of(key), inputs.get(key), style)
        steps = Steps(page, row, len(COLUMNS), HEADER_ROW, has_labels=is_first)
        priced = quote(steps, dict(cells), shared, couple, is_shared)
        for key in RESULTS:
            style = VERDICT if key == "check" else replace(house_style.number(MONEY), bold=True, border="under")
            cells[key] = put(page, row, column_of(key), priced.results[key], style)
        if is_first:
            self._write_header(step_count=steps.column - len(COLUMNS))
        return Row(cells, priced)

    def _write_header(self, step_count: int) -> None:
        for column, key in enumerate(COLUMNS):
            self.page.put(HEADER_ROW, column, [[key]], replace(house_style.HEADER, align="center", is_turned=True))
        self.page.heights[HEADER_ROW] = 104
        self.page.widths = [*(width for _, width in COLUMNS.values()), *[13] * step_count]


def column_of(key: str) -> int:
    return list(COLUMNS).index(key)


def tab(examples: Sequence[Mapping[str, Any]], shared: Shared, subject: str) -> tuple[Tab, list[Row]]:
    """Return the tab, and the rows of its examples."""
    page = Tab(NAME, house_style.AMBER, landscape=True, frozen=(HEADER_ROW + 1, 1), gridlines=True, zoom=85)
    house_style.heading(
        page,
        "Quotes",
        f"Type or paste values into the shaded cells. A quote needs a product, a sex, an age, and an amount or a "
        f"fund. {subject}",
        "The premium is for a year, or single if premium_term is 0. Copy, insert and sort whole rows only, since "
        "each row's steps are folded away at its right.",
    )
    for key, caption in _CAPTIONS.items():
        page.put(HEADER_ROW - 1, column_of(key), [[caption]], replace(house_style.SECTION, size=10))
    writer = QuoteRows(page)
    rows = [writer.add(example, shared) for example in examples]
    # One blank quote is written, and then filled down to the last of the ROWS.
    blank_row, blocks_before = writer.next_row, len(page.blocks)
    writer.add({}, shared)
    _fill_down(page, page.blocks[blocks_before:], rows=HEADER_ROW + ROWS - blank_row)
    body = Area(NAME, HEADER_ROW + 1, 0, ROWS, len(COLUMNS))
    for key, choices in {"product": PRODUCTS, "timing": TIMINGS}.items():
        page.offer(body.part(columns=column_of(key)), choices)
    page.names[NAME] = Area(NAME, HEADER_ROW, 0, ROWS + 1, len(COLUMNS))
    page.folded_columns = tuple(range(len(COLUMNS), len(page.widths)))
    page.printed, page.is_one_page = Area(NAME, 0, 0, HEADER_ROW + 41, len(COLUMNS)), True
    return page, rows


def whole_column(examples: Sequence[Reference]) -> Formula:
    """Return the range of a column of Quotes, given its cells in the rows of the examples."""
    area = replace(examples[0].area, height=MOST_ROWS)
    return Formula(area.reference, np.array([cell.value for cell in examples], dtype=object))


def _fill_down(page: Tab, blocks: Sequence[CellBlock], rows: int) -> None:
    """Copy the cells of a row to so many rows beneath it, as a spreadsheet does."""
    for block in blocks:
        if block.area in page.formulas:
            page.filled_down[block.area] = rows
        else:
            page.put(block.area.top + 1, block.area.left, block.rows * rows, block.style)
