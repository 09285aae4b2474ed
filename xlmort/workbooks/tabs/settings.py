"""The Settings tab: one row for each option in the catalogue."""

from dataclasses import replace

from xlmort.jobs.inputs import Inputs
from xlmort.options import OPTIONS, SECTIONS, Options
from xlmort.options.option import Option
from xlmort.reading.cells import Cell
from xlmort.workbooks.input_tabs import SETTINGS
from xlmort.workbooks.layout import house_style
from xlmort.workbooks.layout.page import Area, Fold, Tab
from xlmort.workbooks.settings_used import settings_that_apply

_VALUE_CELLS = 6  # for an option that takes a list
_CONTENTS = replace(house_style.LABEL, align="left", bold=False, colour=house_style.GREY)
_WIDTHS = (19, 16, *[7] * (_VALUE_CELLS - 1), 72)
_FIRST, _REST = "Most used", "Settings for other models, tabs and functions"
_USUAL = ("model", "sex", "ages", "years", "long_term_rate", "interest", "valuation_year", "valuation_date")


def tab(inputs: Inputs) -> Tab:
    options = inputs.options
    page = Tab(
        SETTINGS, house_style.AMBER, widths=list(_WIDTHS), landscape=True, frozen=(house_style.HEADER_ROW + 1, 0)
    )
    house_style.heading(
        page,
        SETTINGS,
        "Change the shaded cells, and refresh. The + in the left margin opens a topic, and the last has all the rest.",
        "A list may run across the shaded cells of its row. Put a longer one in the first cell.",
    )
    row = house_style.HEADER_ROW
    page.put(row, 0, [["Option", "Value", *[None] * (_VALUE_CELLS - 1), "Meaning"]], house_style.LEFT_HEADER)
    for section, members in _sections(inputs).items():
        row += 1
        page.put(row, 0, [[section, *[None] * (_VALUE_CELLS + 1)]], replace(house_style.LABEL, align="left"))
        # A section starts closed only if all its settings are at their defaults, so a changed one is never out of
        # sight.
        if section != _FIRST:
            is_closed = all(options.peek(member.name) == member.default for member in members)
            page.folds.append(Fold(row + 1, row + len(members), is_closed))
        if section not in (_FIRST, _REST):
            house_style.paragraph(
                page, row, _VALUE_CELLS + 1, 1, ", ".join(member.name for member in members), _CONTENTS
            )
        for option in members:
            row += 1
            _option_row(page, row, option, options)
    # The name includes the column after the values, so that a formula sees a list that has run past them.
    page.names[SETTINGS] = Area(SETTINGS, house_style.HEADER_ROW, 0, row - house_style.HEADER_ROW + 1, 2 + _VALUE_CELLS)
    return page


def _sections(inputs: Inputs) -> dict[str, list[Option]]:
    """Return every option once, by section. Those that do not apply to this workbook's model and tabs come last."""
    shown = settings_that_apply(inputs) - set(_USUAL)
    sections = {_FIRST: [OPTIONS[name] for name in _USUAL]}
    for section, members in SECTIONS.items():
        sections[section] = [option for option in members if option.name in shown]
    sections[_REST] = [option for name, option in OPTIONS.items() if name not in shown and name not in _USUAL]
    return {section: members for section, members in sections.items() if members}


def _option_row(page: Tab, row: int, option: Option, options: Options) -> None:
    """Write an option's name, its value and its meaning."""
    kind, value = option.kind, options.peek(option.name)
    cells: list[Cell] = [] if value in (None, ()) else kind.write(value)
    if len(cells) > _VALUE_CELLS:
        cells = [kind.text(value)]
    input_cells = _VALUE_CELLS if kind.is_list else 1
    page.put(row, 0, [[option.name]], house_style.TEXT)
    area = page.put(
        row,
        1,
        [cells + [None] * (input_cells - len(cells))],
        replace(house_style.INPUT, number_format=kind.number_format),
    )
    page.put(row, 1 + input_cells, [[None] * (_VALUE_CELLS - input_cells)], house_style.TEXT)
    page.offer(area, kind.choices)
    meaning = option.help
    if value is None or value == option.default:  # beside another value, the default would only mislead
        meaning += f" If blank: {option.default_text}." if option.default_text else ""
    house_style.paragraph(page, row, 1 + _VALUE_CELLS, 1, meaning, replace(house_style.TEXT, colour=house_style.GREY))
