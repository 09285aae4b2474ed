"""Scales, colours and placing that all charts share."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import count

from xlmort.arrays import Floats, Ints
from xlmort.models.interface import Effect
from xlmort.numerics.terms import Axis
from xlmort.workbooks.layout.bands import shaded
from xlmort.workbooks.layout.house_style import NAVY, QUIET
from xlmort.workbooks.layout.page import ROW_PIXELS, Chart, ChartAxis, ChartSeries, LineStyle, PlacedChart, Tab

COLOURS = (NAVY, "#D55E00", "#009E73", "#0095D9", "#CC79A7", "#E69F00", "#7F7F7F")
IMPROVEMENT_COLOURS = ((-1.0, "#E06655"), (1.0, "#FFFFFF"), (5.0, "#2F6DB5"))  # of a heat map, by per cent
TITLES: dict[Axis, str] = {"age": "Age", "period": "Year", "cohort": "Year of birth"}
WIDTH, ROWS = 560, 17  # a chart's width in pixels, and its height in rows
YEARS_BACK = 40  # the years of the data that a chart of the projection shows
_ROWS_OF_CHARTS_A_PAGE = 4
_ROUND_STEPS = (1, 2, 5, 10, 20, 25, 50, 100, 200)


def whole_scale(title: str, labels: Ints) -> ChartAxis:
    """Return an axis of ages or years, between round numbers."""
    low, high = int(labels[0]), max(int(labels[-1]), int(labels[0]) + 1)
    step = next(step for step in _ROUND_STEPS if high - low <= 8 * step)
    return ChartAxis(title, "0", step * (low // step), step * math.ceil(high / step), step)


def scale_around(title: str, number_format: str, low: float, high: float, most_steps: int = 6) -> ChartAxis:
    """Return an axis between round numbers, which need not reach zero."""
    span = max(high - low, abs(high) * 1e-6, 1e-9)
    power = 10.0 ** math.floor(math.log10(span / most_steps))
    step = next(power * multiple for multiple in (1, 2, 5, 10) if span <= most_steps * power * multiple)
    return ChartAxis(title, number_format, step * math.floor(low / step), step * math.floor(high / step + 1), step)


def log_scale(title: str, values: Floats) -> ChartAxis:
    """Return a logarithmic axis between powers of 10, which holds the positive values."""
    positive = values[values > 0]
    low = max(math.floor(math.log10(positive.min())), -8)
    high = max(math.ceil(math.log10(positive.max())), low + 1)
    return ChartAxis(title, "[>=1]0;0." + "#" * max(-low, 1), 10.0**low, 10.0**high, logarithmic=True)


def round_labels(labels: Ints, most: int) -> list[int]:
    """Return up to `most` round numbers among the ages or years."""
    for step in _ROUND_STEPS:
        chosen = labels[labels % step == 0]
        if len(chosen) <= most:
            break
    return [int(label) for label in (chosen if len(chosen) else labels[:1])]


def line_of(n: int, points: int) -> tuple[str, LineStyle]:
    """Return the colour and style of the nth of many lines."""
    return COLOURS[n % len(COLOURS)], "points" if points < 2 else "solid" if n < len(COLOURS) else "dashed"


def of_effect(effect: Effect, series: tuple[ChartSeries, ...], labels: Ints | None = None) -> Chart:
    """Return the chart of an age, period or cohort effect."""
    scale = whole_scale(TITLES[effect.axis], effect.labels if labels is None else labels)
    return Chart(f"{effect.meaning}, {effect.name}", scale, ChartAxis(effect.name), series)


def place(tab: Tab, charts: Sequence[Chart], row: int, column: int, across: int = 1, width: int = WIDTH) -> int:
    """Put charts on a tab, in rows of `across` charts. Return the first free row beneath them."""
    for n, chart in enumerate(charts):
        down, along = divmod(n, across)
        top, size = row + down * ROWS, (width, ROWS * ROW_PIXELS - 8)
        # The names in the legend are written to cells that the chart hides.
        cells_behind = ((top + r, c) for c in count(column + along, across) for r in range(1, ROWS - 1))
        tab.charts.append(
            PlacedChart(_named(tab, shaded(tab, chart), cells_behind), top, column, *size, shift=along * (width + 8))
        )
    return row + ROWS * math.ceil(len(charts) / across)


def page_breaks(first_row: int, end: int) -> list[int]:
    """Return the rows that start a new page, so that none of the charts between those rows is cut in print."""
    return list(range(first_row, end, ROWS * _ROWS_OF_CHARTS_A_PAGE)[1:])


def _named(tab: Tab, chart: Chart, free: Iterator[tuple[int, int]]) -> Chart:
    """Return the chart with its legend read from cells, which are taken from `free` as (row, column).

    Calc loses a series' plain name when a tab is inserted in front.
    """

    def named(series: ChartSeries) -> ChartSeries:
        if series.named_in or not series.in_legend or len(chart.series) < 2:
            return series
        return replace(series, named_in=tab.put(*next(free), [[series.name]], QUIET))

    return replace(chart, series=tuple(map(named, chart.series)))
