"""The Parameters tab: the age, period and cohort blocks, and a chart of each effect."""

import math
from dataclasses import replace

import numpy as np

from xlmort.arrays import Ints
from xlmort.jobs import tabulate
from xlmort.jobs.projection.report import Report
from xlmort.models.interface import Effect
from xlmort.models.weights import NOUNS
from xlmort.numerics.terms import Axis
from xlmort.reading.cells import Cell
from xlmort.workbooks.layout import charts, house_style
from xlmort.workbooks.layout.page import Area, Chart, ChartSeries, Tab

_YEARS_AHEAD = 30
_PAGE_WIDTH = 150


def tab(report: Report) -> Tab:
    explanation = f"{report.fit.formula}, where {report.fit.constraints}. A blank has no estimate."
    ahead = f"A projected column holds the index as the projection uses it, to {_YEARS_AHEAD} years ahead."
    page = house_style.result_tab("Parameters", "Parameters", report, [], explanation, ahead)
    drawn = [chart for axis in NOUNS for chart in _write_effects(page, report, axis)]
    first_row = house_style.HEADER_ROW + 1
    end = charts.place(page, drawn, first_row, len(page.widths))
    page.page_breaks += charts.page_breaks(first_row, end)
    page.pages_wide = math.ceil(sum(page.widths) / _PAGE_WIDTH)
    return page


def _write_effects(page: Tab, report: Report, axis: Axis) -> list[Chart]:
    """Write the age, the period or the cohort effects with their projections, and return a chart of each."""
    effects = [effect for effect in report.fit.effects if effect.axis == axis]
    name = f"{axis.title()}_parameters"
    if not effects:
        page.names[name] = None  # this result has no range for the defined name
        return []
    fitted_count = len(effects[0].labels)
    # A projected index starts with its fitted values, and the years ahead follow them.
    futures = [
        _shortened(index, fitted_count + _YEARS_AHEAD)
        for index in report.projection.forecast.indexes
        if index.axis == axis
    ]
    labels = (futures or effects)[0].labels
    columns: list[tuple[str, list[Cell]]] = [
        (NOUNS[axis], tabulate.cells(labels)),
        *tabulate.effect_columns(effects, axis)[1:],
    ]
    columns += [
        ("projected" if len(futures) == 1 else f"{future.name} projected", tabulate.cells(future.values))
        for future in futures
    ]
    area = house_style.table(
        page,
        house_style.HEADER_ROW,
        len(page.widths),  # the next free column, since every column in use has a width
        tabulate.columns(columns),
        [house_style.LABEL, house_style.number("0.00000")],
    )
    largest = max(np.nanmax(np.abs(effect.values)) for effect in (*effects, *futures))
    number_width = max(10, len(f"-{largest:.5f}") + 1)
    page.widths += [7, *(max(number_width, len(heading)) for heading, _ in columns[1:]), 2]
    # The defined name covers only the fitted effects, with their header and labels, and none of the projection.
    page.names[name] = area.part(slice(fitted_count + 1), slice(len(effects) + 1))
    body = area.part(slice(1, None))
    projected = {future.name: 1 + len(effects) + n for n, future in enumerate(futures)}
    return [_chart(effect, labels, body, 1 + n, projected.get(effect.name)) for n, effect in enumerate(effects)]


def _shortened(index: Effect, length: int) -> Effect:
    return replace(index, labels=index.labels[:length], values=index.values[:length])


def _chart(effect: Effect, labels: Ints, body: Area, column: int, projected: int | None) -> Chart:
    series = [ChartSeries("Fitted", body.part(columns=0), body.part(columns=column), charts.COLOURS[0])]
    # The projected line starts at the last fitted value, so that the two lines join.
    future = body.part(slice(int(np.flatnonzero(np.isfinite(effect.values))[-1]), None))
    if projected is not None and future.height > 1:
        series.append(
            ChartSeries(
                "Projected", future.part(columns=0), future.part(columns=projected), charts.COLOURS[1], "dashed"
            )
        )
    return charts.of_effect(effect, tuple(series), labels)
