"""Shaded bands and bars on a chart with a numeric x axis.

Neither Excel nor Calc fills the space between two such lines. So a band is one thick line, which runs up and down
between its edges in strokes that touch. It is transparent, since Excel draws the last series on top and Calc the first.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from xlmort.arrays import Floats
from xlmort.data.cells import Rows
from xlmort.workbooks.layout.page import Area, Block, Chart, Series, Style, Tab

_STROKES = 190  # across a chart
_BAR = 0.6  # the width of one, of the distance between two
_GAP = 12  # columns between a tab's contents and the strokes' cells
_HEADING = "Points that shade the bands of the charts"


def shaded(tab: Tab, chart: Chart) -> Chart:
    """The chart with its bands as strokes. The bands' edges must be on the tab already."""
    bands = [_strokes(tab, chart, each, each.upper) for each in chart.series if each.upper]
    return replace(chart, series=(*filter(None, bands), *(each for each in chart.series if not each.upper)))


def _strokes(tab: Tab, chart: Chart, band: Series, upper: Area) -> Series | None:
    points = np.array([_numbers(tab, area) for area in (band.x, band.y, upper)])
    x, *edges = points[:, np.isfinite(points).all(axis=0) & ((points[1] > 0) | (not chart.y.logarithmic))]
    if not len(x):
        return None
    span = (chart.x.high or x[-1]) - (chart.x.low or 0)
    at = np.linspace(x[0], x[-1], 2 + int(_STROKES * (x[-1] - x[0]) / span))
    ends = np.column_stack(
        [np.exp(np.interp(at, x, np.log(each))) if chart.y.logarithmic else np.interp(at, x, each) for each in edges]
    )
    ends[1::2] = ends[1::2, ::-1]
    area = _stored(tab, np.column_stack([at.repeat(2), ends.ravel()]).tolist())
    return replace(band, x=area.part(columns=0), y=area.part(columns=1), upper=None)


def bars(tab: Tab, name: str, colour: str, spans: Sequence[tuple[int, float, float]], width: int) -> Series:
    """Solid bars, each at a whole x and between two values, on an axis that is `width` long."""
    points: Rows = []
    for x, *ends in spans:
        across = np.linspace(x - _BAR / 2, x + _BAR / 2, int(2 * _STROKES * _BAR / width) + 2).tolist()
        points += [*([at, y] for n, at in enumerate(across) for y in ends[:: (-1) ** n]), [None, None]]
    area = _stored(tab, points[:-1])
    return Series(name, area.part(columns=0), area.part(columns=1), colour)


def _stored(tab: Tab, points: Rows) -> Area:
    if not tab.chart_data:
        tab.chart_data.append(Block(Area(tab.name, 0, tab.extent().right + _GAP), [[_HEADING]], Style()))
    area = Area(tab.name, 1, tab.chart_data[0].area.left + 2 * (len(tab.chart_data) - 1), len(points), 2)
    tab.chart_data.append(Block(area, points, Style()))
    return area


def _numbers(tab: Tab, column: Area) -> Floats:
    return np.array([cell if isinstance(cell, int | float) else np.nan for (cell,) in tab.cells(column)])
