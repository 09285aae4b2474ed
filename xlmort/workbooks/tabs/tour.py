"""The tour: a front tab with the start of each example's result, and a tab with each function's live formula."""

from dataclasses import replace

from xlmort.functions import FUNCTIONS, evaluate
from xlmort.functions.function import DefinedName, Function
from xlmort.jobs.inputs import Inputs
from xlmort.reading.cells import Cell, Rows
from xlmort.workbooks import sample_lives
from xlmort.workbooks.input_tabs import DEATHS, EXPOSURES, LIVES
from xlmort.workbooks.layout import house_style, listing
from xlmort.workbooks.layout.page import Tab

# The examples of valuation read Projected_q and Projected_ages, which Refresh defines. In the tour they read the table
# of the formula MORT_PROJECT instead, as Live_q and Live_ages.
_SOURCE, _REFRESHED, _LIVE = "MORT_PROJECT", "Projected_", "Live_"
_CURVE = "Published_curve"
_ROWS, _COLUMNS, _WIDTH = 5, 9, 12  # the rows and columns of a result that the front tab shows, and their width
_FORMULA = replace(house_style.INPUT, border=None)


def tabs(inputs: Inputs) -> tuple[Tab, ...]:
    """Return the front tab, a tab for each function, and the tab of the curve that one example reads."""
    front = Tab("Tour", house_style.NAVY, widths=[_WIDTH] * _COLUMNS)
    house_style.heading(
        front,
        "A tour of xlmort's functions",
        "This tab holds plain values: the start of each result, as it was when the workbook was made.",
        "Each function's own tab holds its live formula. Change a number on Deaths, and watch them follow.",
    )
    cells_by_name: dict[DefinedName, object] = {
        DefinedName(DEATHS): inputs.deaths,
        DefinedName(EXPOSURES): inputs.exposures,
        DefinedName(LIVES): inputs.lives,
        DefinedName(_CURVE): sample_lives.published_curve(),
    }
    curve_tab, area = listing.tab("Published curve", "A made-up curve", sample_lives.published_curve())
    curve_tab.names[_CURVE] = area
    pages, row = [], house_style.HEADER_ROW
    for function in FUNCTIONS.values():
        value = evaluate(function, function.example, cells_by_name.__getitem__).value
        formula = f"={function.example_text.replace(_REFRESHED, _LIVE)}"
        pages.append(_live_tab(function, formula, value))
        row = _preview(front, row, function, formula, value if isinstance(value, list) else [[value]])
        # The later examples are evaluated on this projection.
        if function.name == _SOURCE and isinstance(value, list):
            (area,) = pages[-1].formulas
            cells_by_name |= {
                DefinedName(f"{_REFRESHED}q"): value,
                DefinedName(f"{_REFRESHED}ages"): [row[:1] for row in value[1:]],
            }
            pages[-1].names |= {f"{_LIVE}q": area, f"{_LIVE}ages": area.part(slice(1, None), 0)}
    return (front, *pages, curve_tab)


def _live_tab(function: Function, formula: str, value: Cell | Rows) -> Tab:
    explanation = (formula, "If you see #NAME? here, the add-in is not loaded. The tab Tour shows what to expect.")
    if isinstance(value, list):
        page, area = listing.tab(function.name, function.usage, value, *explanation)
    else:
        page, area = listing.tab(function.name, function.usage, [["value"], [value]], *explanation)
        area = area.part(1)
    page.formulas[area] = formula
    return page


def _preview(page: Tab, row: int, function: Function, formula: str, rows: Rows) -> int:
    """Write a function's example with the first cells of its result, and return the row for the next."""
    page.put(row, 0, [[function.usage, *[None] * (_COLUMNS - 1)]], house_style.LEFT_HEADER)
    house_style.paragraph(page, row + 1, 0, _COLUMNS, function.help, house_style.QUIET)
    house_style.paragraph(page, row + 2, 0, _COLUMNS, formula, _FORMULA)
    corner = [line[:_COLUMNS] for line in rows[:_ROWS]]
    has_long_text = any(isinstance(cell, str) and len(cell) > _WIDTH for line in corner for cell in line)
    for r, cells in enumerate(corner, row + 3):
        if has_long_text:
            page.put(r, 0, [cells[:1]], house_style.TEXT)
            house_style.paragraph(page, r, 1, _COLUMNS - 1, _in_words(cells[1:]), house_style.TEXT)
        elif r == row + 3 and len(corner) > 1 and function.gives_table:
            page.put(r, 0, [cells], house_style.LABEL)
        else:
            for c, cell in enumerate(cells):
                page.put(r, c, [[cell]], listing.style_of([cell]))
    row += 3 + len(corner)
    if len(rows) > _ROWS:
        page.put(
            row,
            0,
            [[f"The tab {function.name} has all {len(rows)} rows and {len(rows[0])} columns."]],
            house_style.QUIET,
        )
        row += 1
    return row + 1


def _in_words(cells: list[Cell]) -> str:
    return " | ".join(f"{cell:.6g}" if isinstance(cell, float) else str(cell) for cell in cells if cell)
