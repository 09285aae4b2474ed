"""The tabs Comparison and Back test.

An `AnalysisSheet` is a tab that is being written from the top down, with its data and options. `sheet.table` writes a
table and returns the area of its body. The "chosen" model is the one that the setting `model` names.
"""

import math
from collections.abc import Callable, Iterable, Iterator

import numpy as np

from xlmort.analysis.backtest import LEAST_YEARS, OriginOptions, Outcomes, origins_of
from xlmort.analysis.fair_window import fair_window
from xlmort.arrays import Floats, Ints
from xlmort.jobs import tabulate
from xlmort.jobs.projection import by_model, pipeline
from xlmort.jobs.valuing import valuation_age
from xlmort.models import MODELS
from xlmort.models.auto.recipe import PANDEMIC
from xlmort.options import Options
from xlmort.reading.cells import Cell, Rows
from xlmort.workbooks.layout import charts, house_style
from xlmort.workbooks.layout.page import Area, Chart, ChartAxis, ChartSeries, LineStyle
from xlmort.workbooks.layout.valuation_words import valuation_words
from xlmort.workbooks.tabs.analyses.sheet import AnalysisSheet

_BEST_FEW = 4  # that a chart shows beside the chosen model


def _choose_window(sheet: AnalysisSheet) -> list[str]:
    """Narrow the sheet's data to ages and years that suit all the models, where the settings leave them blank.

    Return sentences that say what was chosen.
    """
    options, rolling = sheet.options, sheet.options.of(OriginOptions)
    needed = LEAST_YEARS + rolling.horizon + (rolling.origins - 1) * rolling.origin_step
    sheet.experience = fair_window(
        sheet.experience,
        valuation_age(sheet.experience.ages, options) + options.value("age_rating"),
        options.value("ages") is None,  # whether to narrow the ages
        needed if options.value("years") is None else 0,  # the fewest years to keep, or 0 to leave the years alone
        keeps_pandemic=bool({*PANDEMIC} & {*options.value("exclude_years"), *(options.value("weight_years") or ())}),
    )
    return [note.text for note in sheet.experience.notes if note.topic == "window"]


def _models_to_compare(options: Options) -> tuple[str, ...]:
    """Return the models of the setting `compare`. If it names every model, the chosen one is added if missing."""
    names = tuple(options.value("compare"))
    return tuple(dict.fromkeys([*names, options.peek("model")])) if names == tuple(MODELS) else names


def comparison(sheet: AnalysisSheet) -> None:
    """Fill the tab Comparison: each model's fit and values on the same cells."""
    window = _choose_window(sheet)
    options = sheet.options
    compared = by_model.comparison(sheet.experience, _models_to_compare(options), options)
    ranks, annuities = _ranked(compared.rows, "bic"), _ranked(compared.rows, "annuity")
    sentences = [f"By BIC, {_ranking_words(ranks, options, 'fits')}"] if ranks else []
    if annuities:
        ends = [f"{value:.3f} ({name})" for name, value in annuities.items()]
        if len(ends) > 1:
            sentences.append(f"The annuity runs from {ends[0]} to {ends[-1]}.")
        sentences += [
            f"On {name}, it is {annuities[name]:.3f}." for name in annuities if name == options.value("model")
        ]
    sheet.begin("Models compared", compared.notes, has_model=False, finding=" ".join([*sentences, *window]))
    row = sheet.room_for_charts(bool(compared.curves))
    explanation = (
        f"Lower is better for deviance, AIC and BIC, but a close fit need not project well: see the back test. Values "
        f"are {valuation_words(options)}"
    )
    formats = ["#,##0", "#,##0", "#,##0.0", "0.00", "#,##0", "#,##0", "0", "0", "0.00", "0.000", "@"]
    body = sheet.table("Fit and values", compared.rows, formats, explanation, "Comparison")
    _add_ranks(sheet, body, compared.rows, ranks)
    if not compared.curves:
        return
    years = np.array([year for year, _ in next(iter(compared.curves.values()))], dtype=int)
    named = [
        ("year", tabulate.cells(years)),
        *((name, [expectancy for _, expectancy in curve]) for name, curve in compared.curves.items()),
    ]
    # Column 7 has the age, which is blank for a model that failed.
    title = f"Period life expectancy at {next(line[7] for line in compared.rows[1:] if line[7] is not None)}"
    body = sheet.table(title, tabulate.columns(named), ["0.00"])
    lowest = min(cell for _, cells in named[1:] for cell in cells if isinstance(cell, float))
    scale, lines = (
        ChartAxis("Years", low=2 * math.floor(lowest / 2)),
        _model_series(list(compared.curves), body, ranks, options),
    )
    sheet.charts(row, [Chart(f"{title}: the closest fits", charts.whole_scale("Year", years), scale, lines)])


def _rmse_of_log_rates(outcomes: Outcomes, horizon: int) -> float | None:
    _, rmse = by_model.bias_and_rmse(outcomes.log_rates[..., horizon])
    return rmse


def _bias_of_expectancy(outcomes: Outcomes, horizon: int) -> float | None:
    return by_model.mean(outcomes.expectancies[..., horizon])


def _coverage(outcomes: Outcomes, horizon: int) -> float | None:
    return by_model.mean(outcomes.held[..., horizon])


# Each measure by the years ahead, keyed by its title, its unit and its number format. The last axis of the arrays that
# they read is the years ahead, so `horizon` is a position: 0 is one year ahead.
_BY_HORIZON: dict[tuple[str, str, str], Callable[[Outcomes, int], float | None]] = {
    ("Root mean square error of log rates", "Error", "0.000"): _rmse_of_log_rates,
    ("Bias of life expectancy", "Years", "0.00"): _bias_of_expectancy,
    ("Rates inside their 95% interval", "Share", "0%"): _coverage,
}


def back_test(sheet: AnalysisSheet) -> None:
    """Fill the tab Back test: each model's errors when it projects from earlier years."""
    window = _choose_window(sheet)
    tested = by_model.back_test(sheet.experience, _models_to_compare(sheet.options), sheet.options)
    ranks, coverage, chosen = (
        _ranked(tested.rows, "rmse"),
        _ranked(tested.rows, "coverage"),
        sheet.options.value("model"),
    )
    sentences = [f"By the error of log rates, {_ranking_words(ranks, sheet.options, 'projected')}"] if ranks else []
    sentences += (
        [f"The 95% intervals of {chosen} held {coverage[chosen]:.0%} of the rates."] if chosen in coverage else []
    )
    sheet.begin("Back test", tested.notes, has_model=False, finding=" ".join([*sentences, *window]))
    row, drawn = sheet.room_for_charts(len(_BY_HORIZON) + 1 if tested.outcomes else 0), []
    explanation = (
        "A bias above 0 means rates or life expectancies that were too high, or improvements that were too fast. "
        "Coverage well under 95% means intervals that were too narrow."
    )
    formats = ["0", "#,##0", *["0.000"] * 4, "0.00", "0.00", "0%", "0%", "@"]
    body = sheet.table("Over all origins and years ahead", tested.rows, formats, explanation, "Back_test")
    _add_ranks(sheet, body, tested.rows, ranks)
    ahead = np.arange(1, sheet.options.value("horizon") + 1)
    for (title, unit, number_format), measure in _BY_HORIZON.items():
        named: list[tuple[str, list[Cell]]] = [("years ahead", tabulate.cells(ahead))]
        named += [
            (name, [measure(outcomes, n) for n in range(len(ahead))]) for name, outcomes in tested.outcomes.items()
        ]
        if any(cell is not None for _, cells in named[1:] for cell in cells):
            body = sheet.table(title, tabulate.columns(named), [number_format])
            scale = ChartAxis(unit, number_format, high=1 if "%" in number_format else None)
            lines = _model_series(list(tested.outcomes), body, ranks, sheet.options)
            drawn.append(Chart(title, charts.whole_scale("Years ahead", ahead), scale, lines))
    sheet.charts(row, [*drawn, *_by_age(sheet, tested.outcomes, ranks)])


def _by_age(sheet: AnalysisSheet, outcomes: dict[str, Outcomes], ranks: Iterable[str]) -> Iterator[Chart]:
    """Write the projected and the observed fall in q by age, and yield its chart.

    It follows Börger and Aleksic (2014), figure 8 and table 4.
    """
    # The axes of `falls` are (origin, projected or observed, age). Only the origin at position 0 is shown.
    falls = {name: model.falls[0] for name, model in outcomes.items() if np.isfinite(model.falls[0, 1]).any()}
    if not falls:
        return
    rolling, ages = sheet.options.of(OriginOptions), sheet.experience.ages
    origin = origins_of(sheet.experience, rolling, pipeline.years_left_out(sheet.options))[0]
    title = f"The fall in q from {origin} to {origin + rolling.horizon}"
    errors: Rows = [[name, *by_model.bias_and_rmse(projected - seen)] for name, (projected, seen) in falls.items()]
    sheet.table(f"{title}: projected less observed, over the ages", [["model", "bias", "rmse"], *errors], ["0.000"])
    named: list[tuple[str, Floats | Ints]] = [
        ("age", ages),
        *((name, projected) for name, (projected, _) in falls.items()),
    ]
    # fmax passes over NaN, so an age has its observed fall if any of the models has one there.
    named.append(("observed", np.fmax.reduce([observed for _, observed in falls.values()])))
    body = sheet.table(title, tabulate.columns([(name, tabulate.cells(values)) for name, values in named]), ["0.0%"])
    seen = ChartSeries("Observed", body.part(columns=0), body.part(columns=len(falls) + 1), house_style.GREY, "points")
    lines = (*_model_series(list(falls), body, ranks, sheet.options), seen)
    yield Chart(title, charts.whole_scale("Age", ages), ChartAxis("Fall", "0%"), lines)


def _ranked(rows: Rows, heading: str) -> dict[str, float]:
    """Return the models that have a value in that column, with the lowest first."""
    column = rows[0].index(heading)
    values = {str(row[0]): value for row in rows[1:] if isinstance(value := row[column], float)}
    return dict(sorted(values.items(), key=lambda pair: pair[1]))


def _ranking_words(ranks: Iterable[str], options: Options, verb: str) -> str:
    """Return the end of a sentence that names the best models, and where the chosen one ranks."""
    (best, *others), chosen = ranks, options.value("model")
    text = f"{best} {verb} best" + (f", followed by {' and '.join(others[:2])}" if others else "") + "."
    place = [
        f" Your model, {chosen}, ranks {n} of {len(others) + 1}." for n, name in enumerate(others, 2) if name == chosen
    ]
    return "".join([text, *place])


def _add_ranks(sheet: AnalysisSheet, body: Area, rows: Rows, ranks: Iterable[str]) -> None:
    """Write the ranks beside a table, whose rows keep the order of the setting `compare`, and mark the chosen model."""
    places: dict[Cell, Cell] = {name: n for n, name in enumerate(ranks, 1)}
    # The blank stands beside the table's second header, which is folded away.
    column: Rows = [["rank"], [None], *([places.get(row[0])] for row in rows[1:])]
    house_style.table(sheet.page, body.top - 2, body.right + 1, column, [house_style.LABEL])
    for n, row in enumerate(rows[1:]):
        if row[0] == sheet.options.value("model"):
            sheet.page.put(body.top + n, 0, [row[:1]], house_style.HEADER)


def _model_series(names: list[str], body: Area, ranks: Iterable[str], options: Options) -> tuple[ChartSeries, ...]:
    """Return a chart's series for the chosen model, and for the best few others, which are dashed."""
    chosen, places = options.value("model"), {name: n for n, name in enumerate(ranks, 1)}
    others = sorted((name for name in names if name != chosen), key=lambda name: places.get(name, math.inf))
    has_chosen = chosen in names
    shown = ([chosen] if has_chosen else []) + others[:_BEST_FEW]
    series = []
    for name, colour in zip(shown, charts.COLOURS, strict=False):
        label = f"{places[name]}. {name}" if name in places else name
        line: LineStyle = "dashed" if has_chosen else "solid"
        if name == chosen:
            label, line = f"{name} (yours)", "solid"
        if body.height < 2:
            line = "points"
        series.append(ChartSeries(label, body.part(columns=0), body.part(columns=1 + names.index(name)), colour, line))
    return tuple(series)
