"""A tab's styles, drop-down lists, heat maps, view and print set-up.

This file works through UNO, LibreOffice's programming interface. Its lengths are in hundredths of a millimetre.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Sequence

from .built import FACTS
from .office import assign, cells, colour, constant, enum, number_format, struct, switch

if TYPE_CHECKING:
    from xlmort.workbooks.layout.page import Area, CellBlock, Fold, HeatMap, Tab

_A4 = (21000, 29700)
_BANDS = 6  # between two stops of a heat map
_EVERYTHING = ("VALUE", "DATETIME", "STRING", "FORMULA", "HARDATTR", "STYLES", "EDITATTR", "FORMATTED")


def clear(sheet: Any) -> None:
    sheet.merge(False)
    sheet.clearContents(sum(constant(f"sheet.CellFlags.{kind}") for kind in _EVERYTHING))


def undecorate(sheet: Any) -> None:
    for name in sheet.Charts.ElementNames:
        sheet.Charts.removeByName(name)
    sheet.removeAllManualPageBreaks()
    sheet.clearOutline()
    assign(sheet.Rows, IsVisible=True, OptimalHeight=True)
    assign(sheet.Columns, IsVisible=True)


def add_drop_down(document: Any, area: Area, choices: Sequence[str]) -> None:
    target = cells(document, area)
    rule = target.Validation
    assign(
        rule,
        Type=enum("sheet.ValidationType.LIST"),
        ShowErrorMessage=True,
        ErrorAlertStyle=enum("sheet.ValidationAlertStyle.WARNING"),
    )
    rule.setFormula1(";".join(f'"{choice}"' for choice in choices))
    target.Validation = rule


def fold_rows(sheet: Any, fold: Fold) -> None:
    rows = sheet.getCellRangeByPosition(0, fold.first, 0, fold.last).RangeAddress
    sheet.group(rows, enum("table.TableOrientation.ROWS"))
    if fold.is_closed:
        sheet.hideDetail(rows)


def set_style(document: Any, block: CellBlock) -> None:
    style, target = block.style, cells(document, block.area)
    properties = {
        "CharFontName": "Calibri",  # for which the columns are sized
        "CharHeight": float(style.size),
        "CharWeight": 150.0 if style.bold else 100.0,  # UNO's weights for bold and plain
        "CharColor": colour(style.colour),
        "CellBackColor": colour(style.fill) if style.fill else -1,  # -1 is no fill
        "HoriJustify": enum(f"table.CellHoriJustify.{(style.align or 'standard').upper()}"),
        "VertJustify": constant("table.CellVertJustify2.CENTER"),
        "IsTextWrapped": style.wrap,
        "NumberFormat": number_format(document, style.number_format),
    }
    if style.border:
        line = struct("table.BorderLine2", Color=colour(FACTS["rule"]), LineWidth=26)
        sides = ("Bottom",) if style.border == "under" else ("Top", "Bottom", "Left", "Right")
        properties.update((f"{side}Border2", line) for side in sides)
    # UNO wants the names in alphabetical order, and their values as a second sequence.
    target.setPropertyValues(*zip(*sorted(properties.items())))
    if block.merged:
        target.merge(True)


def add_heat_map(document: Any, heat_map: HeatMap) -> None:
    """Shade a heat map in bands, each a cell style: Calc lets no extension make a colour scale."""
    styles, target = document.StyleFamilies.getByName("CellStyles"), cells(document, heat_map.area)
    shades = [
        (low + (high - low) * n / _BANDS, _blend(colour(first), colour(last), n / _BANDS))
        for (low, first), (high, last) in zip(heat_map.stops, heat_map.stops[1:])
        for n in range(_BANDS)
    ] + [(heat_map.stops[-1][0], colour(heat_map.stops[-1][1]))]
    # `shades` has (value, colour) at even steps between the stops. A cell gets the shade whose value is nearest.
    edges = [(below + above) / 2 for (below, _), (above, _) in zip(shades, shades[1:])]
    tests = [*(("LESS", edge) for edge in edges), ("GREATER_EQUAL", edges[-1])]
    rules = target.ConditionalFormat
    for (test, edge), (_, shade) in zip(tests, shades):
        name = f"xlmort {shade:06X}"
        if not styles.hasByName(name):
            styles.insertByName(name, document.createInstance("com.sun.star.style.CellStyle"))
            assign(styles.getByName(name), CellBackColor=shade, ParentStyle="")
        rule = {"Operator": enum(f"sheet.ConditionOperator.{test}"), "Formula1": repr(edge), "StyleName": name}
        rules.addNew(tuple(struct("beans.PropertyValue", Name=key, Value=value) for key, value in rule.items()))
    target.ConditionalFormat = rules


def _blend(first: int, last: int, share: float) -> int:
    """Return the colour that is `share` of the way from one colour to another."""
    # A colour is one number, 0xRRGGBB. Its blue, green and red bytes are mixed in turn.
    return sum(round((first >> n & 255) * (1 - share) + (last >> n & 255) * share) << n for n in (0, 8, 16))


def set_view(view: Any, sheet: Any, tab: Tab) -> None:
    sheet.TabColor = colour(tab.colour)
    if sheet.IsVisible:
        view.ActiveSheet = sheet
        view.freezeAtPosition(0, 0)
        view.setFirstVisibleRow(0)
        view.setFirstVisibleColumn(0)
        view.freezeAtPosition(tab.frozen[1], tab.frozen[0])
        switch(view.Frame, "ToggleSheetGrid", tab.gridlines)


def set_printing(document: Any, sheet: Any, tab: Tab) -> None:
    """Set up printing.

    Only what differs is set, as Calc lays out the whole workbook's pages again after each change.
    """
    styles, name = document.StyleFamilies.getByName("PageStyles"), f"xlmort {tab.name}"
    if not styles.hasByName(name):
        styles.insertByName(name, document.createInstance("com.sun.star.style.PageStyle"))
        _set_margins(document, styles.getByName(name))
    page = styles.getByName(name)
    width, height = reversed(_A4) if tab.landscape else _A4
    if (page.IsLandscape, page.ScaleToPagesX, page.ScaleToPagesY) != (tab.landscape, tab.pages_wide, tab.is_one_page):
        assign(page, IsLandscape=tab.landscape, Width=width, Height=height)
        assign(page, ScaleToPagesX=tab.pages_wide, ScaleToPagesY=int(tab.is_one_page))
    if sheet.PageStyle != name:
        sheet.PageStyle = name
    # A print area is never removed, as Calc leaves out a tab that has lost its print area while another has one.
    if tab.printed and sheet.PrintAreas != (printed := (cells(document, tab.printed).RangeAddress,)):
        sheet.setPrintAreas(printed)
    rows, columns = tab.frozen
    titles = struct("table.CellRangeAddress", EndRow=max(rows - 1, 0), EndColumn=max(columns - 1, 0))
    # The product is the number of rows that now repeat on each page, which is 0 if repeating is off.
    if rows != sheet.PrintTitleRows * (sheet.TitleRows.EndRow + 1):
        assign(sheet, **({"TitleRows": titles} if rows else {"PrintTitleRows": False}))
    if columns != sheet.PrintTitleColumns * (sheet.TitleColumns.EndColumn + 1):
        assign(sheet, **({"TitleColumns": titles} if columns else {"PrintTitleColumns": False}))
    for row in tab.page_breaks:
        sheet.Rows.getByIndex(row).IsStartOfNewPage = True


def _set_margins(document: Any, page: Any) -> None:
    assign(page, HeaderIsOn=False, FooterIsOn=True, LeftMargin=1270, RightMargin=1270, TopMargin=1270, BottomMargin=760)
    footer = page.RightPageFooterContent
    footer.CenterText.String = ""
    _fill(document, footer.LeftText, ("", "FileName"), (", ", "SheetName"))
    _fill(document, footer.RightText, ("Page ", "PageNumber"), (" of ", "PageCount"))
    page.RightPageFooterContent = footer


def _fill(document: Any, text: Any, *parts: tuple[str, str]) -> None:
    """Fill a part of a footer. Each of the `parts` is some words and then a field, such as the page number."""
    text.String = ""
    for words, kind in parts:
        field = document.createInstance(f"com.sun.star.text.TextField.{kind}")
        cursor = text.createTextCursor()
        cursor.gotoEnd(False)
        text.insertString(cursor, words, False)
        cursor.gotoEnd(False)
        text.insertTextContent(cursor, field, False)
        if kind == "FileName":
            field.FileFormat = constant("text.FilenameDisplayFormat.NAME_AND_EXT")
