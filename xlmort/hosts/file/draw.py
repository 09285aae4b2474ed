"""Turning the description of a workbook (a `WorkbookLayout`) into the bytes of an .xlsx file."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import date, datetime
from functools import cache, partial
from io import BytesIO
from itertools import zip_longest
from typing import Any

from xlmort.messages import InputError
from xlmort.reading.cells import Cell
from xlmort.workbooks.layout.long_notes import with_long_notes_continued
from xlmort.workbooks.layout.page import (
    AXIS,
    BAND_POINTS,
    BAND_TRANSPARENCY,
    BAR_GAP,
    GRID,
    MARK,
    RULE,
    Area,
    CellBlock,
    Chart,
    ChartAxis,
    ChartSeries,
    Style,
    Tab,
    WorkbookLayout,
)

AUTHOR = "xlmort"
_MOST_ROWS, _MOST_COLUMNS = 1_048_576, 16_384
_A4 = 9  # Excel's code for that size of paper
_CALCULATION_ENGINE = 191029  # of Excel 2019 and later


def draw(book: WorkbookLayout) -> bytes:
    """Return the .xlsx file of a book, with its values, formulas, formats and charts."""
    from xlmort.hosts.file.quick_writer import QuickWorkbook  # slow to import

    output = BytesIO()
    with QuickWorkbook(output) as workbook:
        # The file is dated to midnight. Any later save changes that time, and so xlmort can tell an untouched output.
        workbook.set_properties({"author": AUTHOR, "created": datetime.combine(date.today(), datetime.min.time())})
        formats = cache(lambda style, is_date=False: workbook.add_format(_format(style, is_date)))
        for tab in map(with_long_notes_continued, book.tabs):
            sheet = workbook.add_worksheet(tab.name)
            _set_up_view(sheet, tab)
            _set_up_printing(sheet, tab)
            _write_cells(sheet, tab, formats)
            _decorate(workbook, sheet, tab)
        for name, value in book.hidden_names.items():
            _define_hidden(workbook, name, str(value))
        if any(tab.formulas for tab in book.tabs):
            # Excel recalculates a file from an older engine as it opens, which would replace the stored values.
            workbook.calc_id, workbook.calc_on_load = _CALCULATION_ENGINE, False
    return output.getvalue()


def _refuse_if_unwritten(status: int | None, tab: Tab, subject: str) -> None:
    """Raise an error if the status that an XlsxWriter method returned is below 0.

    XlsxWriter leaves out what it cannot write, and that status is its only sign of having done so.
    """
    if status and status < 0:
        raise InputError(f"The tab {tab.name}: {subject} cannot be written to a workbook.")


def _define_hidden(workbook: Any, name: str, value: str) -> None:
    workbook.define_name(name, f"={value}")
    workbook.defined_names[-1][3] = True  # XlsxWriter stores a hidden flag, but has no argument for it


def _format(style: Style, is_date: bool) -> dict[str, object]:
    """Return a style as the properties of an XlsxWriter format."""
    properties = {
        "num_format": "yyyy-mm-dd" if is_date else style.number_format,
        "font_size": style.size,
        "bold": style.bold,
        "font_color": style.colour,
        "bg_color": style.fill,
        "align": style.align,
        "valign": "bottom" if style.is_turned else "vcenter",
        "rotation": 90 if style.is_turned else None,
        "text_wrap": style.wrap,
    }
    if style.border:
        side = "bottom" if style.border == "under" else "border"
        properties |= {side: 1, f"{side}_color": RULE}
    return {name: value for name, value in properties.items() if value}


def _set_up_view(sheet: Any, tab: Tab) -> None:
    """Set a tab's colour, the sizes and folds of its rows and columns, and its frozen headings."""
    sheet.set_tab_color(tab.colour)
    sheet.hide_gridlines(1 if tab.gridlines else 2)  # 1 hides them in print, and 2 on the screen too
    for column, width in enumerate(tab.widths):
        sheet.set_column(
            column, column, width, None, {"level": 1, "hidden": True} if column in tab.folded_columns else {}
        )
    if tab.is_hidden:
        sheet.hide()
    sheet.set_zoom(tab.zoom)
    # No row is marked as collapsed: Calc would take that for the fold above it.
    folded = {r: {"level": 1, "hidden": fold.is_closed} for fold in tab.folds for r in range(fold.first, fold.last + 1)}
    for row in tab.heights | folded:
        sheet.set_row(row, tab.heights.get(row), None, folded.get(row, {}))
    if tab.folds:
        sheet.outline_settings(symbols_below=False)
    if any(tab.frozen):
        sheet.freeze_panes(*tab.frozen)


def _set_up_printing(sheet: Any, tab: Tab) -> None:
    if printed := tab.print_area():
        sheet.print_area(*_corners(printed))
    frozen_rows, frozen_columns = tab.frozen
    if frozen_rows:
        sheet.repeat_rows(frozen_rows - 1)
    if frozen_columns:
        sheet.repeat_columns(0, frozen_columns - 1)
    if tab.landscape:
        sheet.set_landscape()
    sheet.set_paper(_A4)
    sheet.set_margins(0.5, 0.5, 0.5, 0.7)
    sheet.fit_to_pages(tab.pages_wide, int(tab.is_one_page))
    sheet.set_h_pagebreaks(tab.page_breaks)
    sheet.set_footer("&L&8&F, &A&R&8Page &P of &N")  # &F is the file, &A the tab and &8 the font size


def _write_cells(sheet: Any, tab: Tab, formats: Any) -> None:
    """Write a tab's values and formulas. `formats` gives the XlsxWriter format of a style."""
    unwritten_formulas = dict(tab.formulas)
    formula_columns = {area.left for area in tab.formulas}
    style_of_cell: dict[tuple[int, int], Any] = {}  # by (row, column), in the columns that have formulas
    style_by_id: dict[int, Any] = {}  # by id, since hashing a style is slow
    for block in tab.values():
        area = block.area
        style = style_by_id.get(id(block.style)) or style_by_id.setdefault(id(block.style), formats(block.style))
        # A plain formula is written at once, with its value. Any other is written after all the values, below.
        if unwritten_formulas and _is_one_plain_formula(block, unwritten_formulas):
            sheet.put_formula(area, unwritten_formulas.pop(area), style, block.rows[0])
            if area in tab.filled_down:
                sheet.fill_down(area, tab.filled_down[area])
            continue
        if area.bottom >= _MOST_ROWS or area.right >= _MOST_COLUMNS:
            raise InputError(
                f"The tab {area.tab} would be larger than a worksheet can be. Keep only the data you need."
            )
        columns: Iterable[Sequence[Cell]] = zip_longest(*block.rows)
        if block.merged:
            _refuse_if_unwritten(sheet.merge_range(*_corners(area), "", style), tab, "merged cells")
            columns = [[block.rows[0][0], *[None] * (area.height - 1)], *[[None] * area.height] * (area.width - 1)]
        for column, cells in enumerate(columns, area.left):
            sheet.put_column(area.top, column, cells, style, partial(formats, block.style, True))
            if column in formula_columns:
                style_of_cell |= {(row, column): style for row in range(area.top, area.bottom + 1)}
    for area, formula in unwritten_formulas.items():
        sheet.put_formula(area, formula, style_of_cell[area.top, area.left])


def _is_one_plain_formula(block: CellBlock, formulas: Mapping[Area, str]) -> bool:
    """Return whether a block is a single cell, whose formula calls none of xlmort's functions."""
    if not block.area.height == block.area.width == 1 or block.merged:
        return False
    formula = formulas.get(block.area)
    return formula is not None and "MORT_" not in formula


def _decorate(workbook: Any, sheet: Any, tab: Tab) -> None:
    """Add a tab's defined names, drop-down lists, heat maps and charts."""
    for name, area in tab.names.items():
        if area:
            _refuse_if_unwritten(workbook.define_name(name, f"={area.reference}"), tab, f"the name {name}")
    if tab.is_result:
        # This hidden name marks the tab as xlmort's own, which Refresh may rewrite.
        _define_hidden(workbook, f"{Area(tab.name, 0, 0).quoted_tab}!{MARK}", f'"{tab.name}"')
    for area, choices in tab.drop_downs.items():
        source = [choice.replace('"', '""') for choice in choices]
        validation = {"validate": "list", "source": source, "error_type": "warning"}
        _refuse_if_unwritten(sheet.data_validation(*_corners(area), validation), tab, "a list")
    for heat_map in tab.heat_maps:
        scale: dict[str, object] = {"type": "3_color_scale"}
        for end, (value, colour) in zip(("min", "mid", "max"), heat_map.stops, strict=True):
            scale |= {f"{end}_type": "num", f"{end}_value": value, f"{end}_color": colour}
        _refuse_if_unwritten(sheet.conditional_format(*_corners(heat_map.area), scale), tab, "a colour scale")
    for placed in tab.charts:
        chart = _chart(workbook, placed.chart)
        chart.set_size({"width": placed.width, "height": placed.height})
        # With an object_position of 2, the chart moves with its cells and keeps its size.
        placement = {"x_offset": placed.shift, "y_offset": 4, "object_position": 2, "description": placed.chart.title}
        _refuse_if_unwritten(sheet.insert_chart(placed.row, placed.column, chart, placement), tab, "a chart")


def _chart(workbook: Any, described: Chart) -> Any:
    """Return the XlsxWriter chart for the description of a bar chart or a line chart."""
    if described.bars:
        chart = workbook.add_chart({"type": "bar", "subtype": "stacked" if described.bars == "stacked" else None})
        # The bars lie down. XlsxWriter calls the upright axis y, so its y has the names and its x has the values.
        chart.set_x_axis(_axis(described.y, gridlines=True) | {"crossing": None, "label_position": "high"})
        chart.set_y_axis(_axis(described.x, gridlines=False) | {"crossing": None, "reverse": True})
    else:
        chart = workbook.add_chart({"type": "scatter", "subtype": "straight_with_markers"})
        chart.set_x_axis(_axis(described.x, gridlines=False))
        chart.set_y_axis(_axis(described.y, gridlines=True))
    for series in described.series:
        chart.add_series(_ranges(series) | (_bar(series) if described.bars else _line(series)))
    chart.set_title({"name": described.title, "name_font": {"size": 11}})
    hidden = [n for n, series in enumerate(described.series) if not series.in_legend]
    legend = {"position": "bottom", "font": {"size": 9}, "delete_series": hidden or None}
    chart.set_legend(legend if len(described.series) > 1 else {"none": True})
    chart.show_hidden_data()  # rows may be folded away
    chart.set_chartarea({"border": {"color": RULE}})
    return chart


def _ranges(series: ChartSeries) -> dict[str, object]:
    name = f"={series.named_in.reference}" if series.named_in else series.name
    return {"name": name, "categories": f"={series.x.reference}", "values": f"={series.y.reference}"}


def _bar(series: ChartSeries) -> dict[str, object]:
    fill = {"none": True} if series.line == "unseen" else {"color": series.colour}
    return {"fill": fill, "border": {"none": True}, "gap": BAR_GAP}


def _line(series: ChartSeries) -> dict[str, object]:
    line: dict[str, object] = {"color": series.colour, "width": 1.5}
    marker: dict[str, object] = {"type": "none"}
    if series.line == "dashed":
        line["dash_type"] = "dash"
    elif series.line == "band":
        line |= {"width": BAND_POINTS, "transparency": BAND_TRANSPARENCY}
    elif series.line == "points":
        colour = {"color": series.colour}
        line, marker = {"none": True}, {"type": "circle", "size": 3, "fill": colour, "border": colour}
    return {"line": line, "marker": marker}


def _axis(scale: ChartAxis, gridlines: bool) -> dict[str, object]:
    return {
        "name": scale.title,
        "name_font": {"size": 9, "bold": False},
        "num_font": {"size": 9},
        "num_format": scale.number_format,
        "min": scale.low,
        "max": scale.high,
        "major_unit": scale.step,
        "log_base": 10 if scale.logarithmic else None,
        "crossing": "min",
        "label_position": "low",
        "line": {"color": AXIS},
        "major_gridlines": {"visible": gridlines, "line": {"color": GRID}},
    }


def _corners(area: Area) -> tuple[int, int, int, int]:
    return area.top, area.left, area.bottom, area.right
