"""Drawing a chart that `workbooks` describes, as one of Calc's own charts.

This file works through UNO, LibreOffice's programming interface. Its lengths are in hundredths of a millimetre.
"""

from __future__ import annotations

from itertools import count
from typing import TYPE_CHECKING, Any

from .built import FACTS
from .office import PIXEL, assign, cells, colour, constant, create, enum, number_format, set_numbers, struct

if TYPE_CHECKING:
    from xlmort.workbooks.layout.page import Area, Chart, ChartAxis, ChartSeries, PlacedChart


def add(document: Any, sheet: Any, placed: PlacedChart) -> None:
    """Draw a chart on a sheet. If Calc refuses a part of it, none of it is left."""
    anchor = sheet.getCellByPosition(placed.column, placed.row)
    taken = {name for other_sheet in document.Sheets for name in other_sheet.Charts.ElementNames}
    name = next(name for name in (f"xlmort chart {n}" for n in count(1)) if name not in taken)
    box = struct(
        "awt.Rectangle",
        X=anchor.Position.X + round(placed.shift * PIXEL),
        Y=anchor.Position.Y + round(4 * PIXEL),
        Width=round(placed.width * PIXEL),
        Height=round(placed.height * PIXEL),
    )
    # A chart that starts with no cells can never be given any.
    sheet.Charts.addNewByName(name, box, (anchor.RangeAddress,), False, False)
    try:
        _fill(document, sheet.Charts.getByName(name).EmbeddedObject, placed.chart)
    except Exception:
        sheet.Charts.removeByName(name)
        raise


def _fill(document: Any, chart: Any, described: Chart) -> None:
    chart.lockControllers()
    try:
        diagram, plane = create("chart2.Diagram"), create("chart2.CartesianCoordinateSystem2d")
        diagram.addCoordinateSystem(plane)
        chart.setFirstDiagram(diagram)
        (_add_bars if described.bars else _add_lines)(document, chart.DataProvider, plane, described)
        chart.TitleObject = _title(described.title, 11, bold=True)
        assign(diagram, MissingValueTreatment=constant("chart.MissingValueTreatment.LEAVE_GAP"))
        chart.Diagram.IncludeHiddenCells = True  # rows may be folded away
        bare = {"FillStyle": enum("drawing.FillStyle.NONE"), "LineStyle": enum("drawing.LineStyle.NONE")}
        assign(diagram.Wall, **bare)
        assign(chart.PageBackground, LineStyle=enum("drawing.LineStyle.SOLID"), LineColor=colour(FACTS["rule"]))
        chart.HasLegend = len(described.series) > 1
        if chart.HasLegend:
            assign(chart.Legend, Alignment=enum("chart.ChartLegendPosition.BOTTOM"), CharHeight=9.0, **bare)
    finally:
        chart.unlockControllers()


def _add_lines(document: Any, provider: Any, plane: Any, described: Chart) -> None:
    kind = create("chart2.ScatterChartType")
    plane.addChartType(kind)
    for series in described.series:
        kind.addDataSeries(_line(document, provider, series))
    for n, scale in enumerate((described.x, described.y)):
        _set_axis(document, plane.getAxisByDimension(n, 0), scale, is_upright=bool(n))


def _add_bars(document: Any, provider: Any, plane: Any, described: Chart) -> None:
    kind, is_stacked = create("chart2.ColumnChartType"), described.bars == "stacked"
    plane.addChartType(kind)
    plane.SwapXAndYAxis = True
    set_numbers(kind, "GapwidthSequence", [FACTS["bar_gap"]] * 2)
    set_numbers(kind, "OverlapSequence", [100 if is_stacked else 0] * 2)
    for bar in described.series:
        series = create("chart2.DataSeries")
        series.setData((_values(document, provider, bar),))
        assign(series, Color=colour(bar.colour), ShowLegendEntry=bar.in_legend)
        assign(series, BorderStyle=enum("drawing.LineStyle.NONE"))
        if bar.line == "unseen":
            series.FillStyle = enum("drawing.FillStyle.NONE")
        if is_stacked:
            series.StackingDirection = enum("chart2.StackingDirection.Y_STACKING")
        kind.addDataSeries(series)
    names, values = plane.getAxisByDimension(0, 0), plane.getAxisByDimension(1, 0)
    _set_axis(document, values, described.y, is_upright=True)
    values.TitleObject.TextRotation = 0.0
    values.CrossoverPosition = enum("chart.ChartAxisPosition.END")
    data = names.ScaleData
    data.AxisType, data.Orientation = constant("chart2.AxisType.CATEGORY"), enum("chart2.AxisOrientation.REVERSE")
    data.Categories = _sequence(document, provider, "categories", described.series[0].x)
    data.ShiftedCategoryPosition = True
    names.ScaleData = data
    assign(names, CharHeight=9.0, LineColor=colour(FACTS["axis"]))
    names.LabelPosition = enum("chart.ChartAxisLabelPosition.OUTSIDE_START")


def _linked(document: Any, provider: Any, area: Area) -> Any:
    return provider.createDataSequenceByRangeRepresentation(cells(document, area).AbsoluteName)


def _sequence(document: Any, provider: Any, role: str, area: Area) -> Any:
    labelled = create("chart2.data.LabeledDataSequence")
    labelled.setValues(_linked(document, provider, area))
    labelled.Values.Role = role
    return labelled


def _values(document: Any, provider: Any, described: ChartSeries) -> Any:
    """Return a series' values as Calc's data sequence, with its name."""
    values = _sequence(document, provider, "values-y", described.y)
    if described.named_in:
        values.setLabel(_linked(document, provider, described.named_in))
    else:
        name = struct("sheet.FormulaToken", Data=described.name)
        values.setLabel(provider.createDataSequenceByFormulaTokens((name,)))
    return values


def _line(document: Any, provider: Any, described: ChartSeries) -> Any:
    series = create("chart2.DataSeries")
    series.setData((_sequence(document, provider, "values-x", described.x), _values(document, provider, described)))
    line = {"solid": "SOLID", "dashed": "DASH", "points": "NONE", "band": "SOLID"}[described.line]
    shade = colour(described.colour)
    points, series.Transparency = FACTS["band"] if described.line == "band" else (1.5, 0)  # width, and per cent
    assign(series, Color=shade, LineWidth=round(points * PIXEL * 4 / 3), LineStyle=enum(f"drawing.LineStyle.{line}"))
    series.ShowLegendEntry = described.in_legend
    if described.line == "dashed":
        series.LineDash = struct("drawing.LineDash", Dashes=1, DashLen=200, Distance=150)
    if described.line == "points":
        size, style = struct("awt.Size", Width=106, Height=106), enum("chart2.SymbolStyle.STANDARD")
        # The standard symbol 8 is a circle.
        series.Symbol = struct(
            "chart2.Symbol", Style=style, StandardSymbol=8, Size=size, FillColor=shade, BorderColor=shade
        )
    return series


def _set_axis(document: Any, axis: Any, scale: ChartAxis, is_upright: bool) -> None:
    data = axis.ScaleData
    data.AxisType = constant("chart2.AxisType.REALNUMBER")
    data.Categories, data.ShiftedCategoryPosition = None, False
    data.Minimum, data.Maximum = (None if end is None else float(end) for end in (scale.low, scale.high))
    data.IncrementData = struct("chart2.IncrementData", Distance=scale.step and float(scale.step))
    if scale.logarithmic:
        data.Scaling = create("chart2.LogarithmicScaling")
    axis.ScaleData = data
    assign(axis, CharHeight=9.0, LineColor=colour(FACTS["axis"]), LinkNumberFormatToSource=False)
    assign(axis, NumberFormat=number_format(document, scale.number_format))
    axis.CrossoverPosition = enum("chart.ChartAxisPosition.START")
    assign(axis.GridProperties, Show=is_upright, LineColor=colour(FACTS["grid"]))
    axis.TitleObject = _title(scale.title, 9, bold=False)
    axis.TitleObject.TextRotation = 90.0 if is_upright else 0.0


def _title(words: str, size: int, bold: bool) -> Any:
    text, title = create("chart2.FormattedString"), create("chart2.Title")
    assign(text, String=words, CharHeight=float(size), CharWeight=150.0 if bold else 100.0)
    title.setText((text,))
    return title
