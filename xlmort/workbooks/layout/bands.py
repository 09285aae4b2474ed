"""Shaded bands on a chart with a numeric x axis.

Neither Excel nor Calc fills the space between two such lines. So a band is one thick line, which runs up and down
between its edges in strokes that touch. It is transparent, since Excel draws the last series on top and Calc the first.
"""

from dataclasses import replace

import numpy as np

from xlmort.arrays import Floats
from xlmort.reading.cells import Rows
from xlmort.workbooks.layout.page import Area, CellBlock, Chart, ChartSeries, Style, Tab

_STROKES = 190  # across a chart
_GAP = 12  # columns between a tab's contents and the strokes' cells
_HEADING = "Points that only the charts use"


def shaded(tab: Tab, chart: Chart) -> Chart:
    """Return the chart with its bands as strokes. The bands' edges must be on the tab already."""
    bands = [_strokes(tab, chart, series, series.upper) for series in chart.series if series.upper]
    return replace(chart, series=(*filter(None, bands), *(series for series in chart.series if not series.upper)))


def _strokes(tab: Tab, chart: Chart, band: ChartSeries, upper: Area) -> ChartSeries | None:
    """Return a band as one line that zigzags between its edges, or None if it has no points to draw."""
    points = np.array([_numbers(tab, area) for area in (band.x, band.y, upper)])
    x, *edges = points[:, np.isfinite(points).all(axis=0) & ((points[1] > 0) | (not chart.y.logarithmic))]
    if not len(x):
        return None
    span = (chart.x.high or x[-1]) - (chart.x.low or 0)
    stroke_x = np.linspace(x[0], x[-1], 2 + int(_STROKES * (x[-1] - x[0]) / span))
    ends = np.column_stack(
        [
            np.exp(np.interp(stroke_x, x, np.log(edge))) if chart.y.logarithmic else np.interp(stroke_x, x, edge)
            for edge in edges
        ]
    )
    ends[1::2] = ends[1::2, ::-1]
    area = stored(tab, np.column_stack([stroke_x.repeat(2), ends.ravel()]).tolist())
    return replace(band, x=area.part(columns=0), y=area.part(columns=1), upper=None)


def stored(tab: Tab, points: Rows) -> Area:
    """Put cells that only a chart reads far to the right, beside any that are there."""
    if not tab.chart_data:
        tab.chart_data.append(CellBlock(Area(tab.name, 0, tab.extent().right + _GAP), [[_HEADING]], Style()))
    last = tab.chart_data[-1].area
    area = Area(tab.name, 1, last.right + 1 if tab.chart_data[1:] else last.left, len(points), len(points[0]))
    tab.chart_data.append(CellBlock(area, points, Style()))
    return area


def _numbers(tab: Tab, column: Area) -> Floats:
    return np.array([cell if isinstance(cell, int | float) else np.nan for (cell,) in tab.cells(column)])
