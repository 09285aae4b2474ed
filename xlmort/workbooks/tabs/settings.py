"""The Settings tab: one row for each option in the catalogue."""

from dataclasses import replace

from xlmort.data.cells import Cell
from xlmort.options import OPTIONS, SECTIONS, Options
from xlmort.options.option import Option
from xlmort.workbooks.input_tabs import SETTINGS
from xlmort.workbooks.layout import house_style
from xlmort.workbooks.layout.page import Area, Fold, Tab

_VALUE_CELLS = 6  # for an option that takes a list
_CONTENTS = replace(house_style.LABEL, align="left", bold=False, colour=house_style.GREY)
_FIRST, _USUAL = (
    "Most used",
    ("model", "sex", "ages", "years", "long_term_rate", "interest", "valuation_year", "valuation_date"),
)
_GROUPS = {_FIRST: [OPTIONS[name] for name in _USUAL]} | {
    section: [each for each in members if each.name not in _USUAL] for section, members in SECTIONS.items()
}


def tab(options: Options) -> Tab:
    page = Tab(
        SETTINGS,
        house_style.AMBER,
        widths=[19, 16, *[7] * (_VALUE_CELLS - 1), 32, 82],
        landscape=True,
        frozen=(house_style.HEADER_ROW + 1, 0),
    )
    house_style.heading(
        page,
        SETTINGS,
        "Change the shaded cells, and refresh. A blank cell takes the default. The + in the left margin opens a topic.",
        "A list may run across the shaded cells of its row. Put a longer one in the first cell.",
    )
    row = house_style.HEADER_ROW
    page.put(row, 0, [["Option", "Value", *[None] * (_VALUE_CELLS - 1), "Default", "Meaning"]], house_style.LEFT_HEADER)
    for section, members in _GROUPS.items():
        row += 1
        page.put(row, 0, [[section, *[None] * (_VALUE_CELLS + 2)]], replace(house_style.LABEL, align="left"))
        if section != _FIRST:  # a setting that has a value is never out of sight
            is_closed = all(options.peek(each.name) == each.default for each in members)
            names = ", ".join(each.name for each in members)
            house_style.paragraph(page, row, _VALUE_CELLS + 2, 1, names, _CONTENTS)
            page.folds.append(Fold(row + 1, row + len(members), is_closed))
        for option in members:
            row += 1
            _option_row(page, row, option, options)
    # With the column after the values, so that a formula sees a list that has run past them.
    page.names[SETTINGS] = Area(SETTINGS, house_style.HEADER_ROW, 0, row - house_style.HEADER_ROW + 1, 2 + _VALUE_CELLS)
    return page


def _option_row(page: Tab, row: int, option: Option, options: Options) -> None:
    kind, value = option.kind, options.peek(option.name)
    cells: list[Cell] = [] if value in (None, ()) else kind.write(value)
    if len(cells) > _VALUE_CELLS:
        cells = [kind.text(value)]
    inputs = _VALUE_CELLS if kind.is_list else 1
    page.put(row, 0, [[option.name]], house_style.TEXT)
    area = page.put(
        row, 1, [cells + [None] * (inputs - len(cells))], replace(house_style.INPUT, number_format=kind.number_format)
    )
    page.put(row, 1 + inputs, [[None] * (_VALUE_CELLS - inputs)], house_style.TEXT)
    page.offer(area, kind.choices)
    for column, text in enumerate((option.default_text, option.help), 1 + _VALUE_CELLS):
        house_style.paragraph(page, row, column, 1, text, replace(house_style.TEXT, colour=house_style.GREY))
