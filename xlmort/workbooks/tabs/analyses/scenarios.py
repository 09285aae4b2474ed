"""The Scenarios tab: the best estimate of the model `improvement`, beside one with a margin.

That model steers its projection to targets for life expectancy. The margin adds to the targets' yearly gain.
"""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from xlmort.analysis.intervals import YEARS_AHEAD
from xlmort.analysis.projected_rates import Projection
from xlmort.analysis.steered_projection import history
from xlmort.jobs import tabulate
from xlmort.jobs.projection import pipeline, steered
from xlmort.jobs.projection.gaps import gaps_in_expectancy
from xlmort.messages import InputError
from xlmort.reading.cells import Cell
from xlmort.tables.days import when
from xlmort.workbooks.layout import charts
from xlmort.workbooks.layout.page import Chart, ChartAxis, ChartSeries
from xlmort.workbooks.layout.valuation_words import valuation_words
from xlmort.workbooks.tabs.analyses.sheet import AnalysisSheet


def scenarios(sheet: AnalysisSheet) -> None:
    """Fill the tab Scenarios: annuities and life expectancies with and without the margin."""
    options, margin = sheet.options, sheet.options.value("scenario_margin")
    # Each sex has a pair of projections: the best estimate, and the one with the margin.
    pairs: dict[str, tuple[Projection, Projection]] = {
        experience.sex or "all": (
            pipeline.fit_and_project(experience, options.overridden(target_margin=0.0)),
            pipeline.fit_and_project(experience, options.overridden(target_margin=margin)),
        )
        for experience in steered.each_sex(sheet.experience, sheet.options)
    }
    if sheet.projection.years[-1] == sheet.experience.years[-1]:
        raise InputError("Scenarios need projected years. Raise to_year.")
    age = steered.steered(next(iter(pairs.values()))[0]).age
    notes = [
        replace(note, text=f"{sex.title()}: {note.text}") for sex, (best, _) in pairs.items() for note in best.notes
    ]
    gaps, reference_notes = gaps_in_expectancy(
        {sex: best for sex, (best, _) in pairs.items()}, age, sheet.reference, options
    )
    notes += reference_notes
    sheet.begin("Best estimate and margin", [*notes, *pipeline.fit_notes(sheet.fit)])
    row = sheet.room_for_charts(2 + len(gaps))
    explanation = (
        f"With the margin, life expectancy at {age} gains {margin:g} years more each year. Values are "
        f"{valuation_words(options.overridden(deferred=0.0))}"
    )
    table = steered.annuities(pairs, options)
    if len(table) > 1:
        title = f"Annuities {when(pipeline.valuation_year(sheet.projection, options))}"
        sheet.table(
            title, table, ["0", *["0.000", "0.000", "+0.0%;-0.0%"] * len(pairs)], explanation, "Scenario_annuities"
        )
    years = sheet.projection.years[: len(sheet.experience.years) + YEARS_AHEAD]
    # After the year, each sex has four columns: observed, target, with margin, and p(t).
    named: list[tuple[str, list[Cell]]] = [("year", tabulate.cells(years))]
    for sex, (best, prudent) in pairs.items():
        past, fitted_count = history(best, age), best.fit.jump_off + 1
        observed = dict(zip(past.years.tolist(), past.values.tolist(), strict=True))
        ahead = (
            steered.steered(best).targets,
            steered.steered(prudent).targets,
            steered.steered(best).effects,
        )
        named.append((f"{sex} observed", [observed.get(year) for year in years.tolist()]))
        for name, values in zip(("target", "with margin", "p(t)"), ahead, strict=True):
            named.append((f"{sex} {name}", [*[None] * fitted_count, *values[: len(years) - fitted_count].tolist()]))
    title = f"Period life expectancy at {age}"
    body = sheet.table(title, tabulate.columns(named), ["0.00", "0.00", "0.00", "0.0000"] * len(pairs), name="Targets")
    x, lives, effects = body.part(columns=0), [], []
    for n, (sex, colour) in enumerate(zip(pairs, charts.COLOURS, strict=False)):
        observed_cells, target, with_margin, effect = (body.part(columns=1 + 4 * n + offset) for offset in range(4))
        lives += [
            ChartSeries(f"{sex.title()}, observed", x, observed_cells, colour, "points", in_legend=False),
            ChartSeries(sex.title(), x, target, colour),
            ChartSeries(f"{sex.title()}, with margin", x, with_margin, colour, "dashed"),
        ]
        effects.append(ChartSeries(sex.title(), x, effect, colour))
    lowest = min(cell for _, cells in named[1::4] for cell in cells if isinstance(cell, float))
    across = charts.whole_scale("Year", years)
    drawn = [
        Chart(title, across, ChartAxis("Years", "0", low=2 * math.floor(lowest / 2)), tuple(lives)),
        Chart("Period effects that meet the targets", across, ChartAxis("p(t)", "0.0%"), tuple(effects)),
    ]
    drawn += [_write_gap(sheet, title, curves, years.tolist()) for title, curves in gaps.items()]
    sheet.charts(row, drawn)


def _write_gap(sheet: AnalysisSheet, title: str, curves: Mapping[str, Mapping[int, float]], years: list[int]) -> Chart:
    """Write a table of gaps in life expectancy, for those of the years that any curve has, and return its chart."""
    shown = np.array([year for year in years if any(year in curve for curve in curves.values())])
    named: list[tuple[str, list[Cell]]] = [("year", tabulate.cells(shown))]
    named += [(name, [curve.get(year) for year in shown.tolist()]) for name, curve in curves.items()]
    body = sheet.table(title, tabulate.columns(named), ["0.00"])
    lines = tuple(
        ChartSeries(name.capitalize(), body.part(columns=0), body.part(columns=n + 1), charts.COLOURS[n])
        for n, name in enumerate(curves)
    )
    return Chart(title, charts.whole_scale("Year", shown), ChartAxis("Years", "0.0"), lines)
