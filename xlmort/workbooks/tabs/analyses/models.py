"""The tabs Comparison and Back test."""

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
from xlmort.workbooks.layout.page import Area, Chart, Scale, Series
from xlmort.workbooks.layout.valuation_words import valuation_words
from xlmort.workbooks.tabs.analyses.sheet import Sheet

_BEST_FEW = 4  # that a chart shows beside the chosen model


def _choose_window(sheet: Sheet) -> list[str]:
    """Where the settings leave the ages or the years blank. Gives the sentence that says so."""
    options, rolling = sheet.options, sheet.options.of(OriginOptions)
    needed = LEAST_YEARS + rolling.horizon + (rolling.origins - 1) * rolling.origin_step
    sheet.experience = fair_window(
        sheet.experience,
        valuation_age(sheet.experience.ages, options) + options.value("age_rating"),
        options.value("ages") is None,
        needed * (options.value("years") is None),
        keeps_pandemic=bool({*PANDEMIC} & {*options.value("exclude_years"), *(options.value("weight_years") or ())}),
    )
    return [note.text for note in sheet.experience.notes if note.topic == "window"]


def _compared(options: Options) -> tuple[str, ...]:
    """The models of the setting `compare`. If that is all of them, the chosen one is among them."""
    names = tuple(options.value("compare"))
    return tuple(dict.fromkeys([*names, options.peek("model")])) if names == tuple(MODELS) else names


def comparison(sheet: Sheet) -> None:
    window = _choose_window(sheet)
    options = sheet.options
    found = by_model.comparison(sheet.experience, _compared(options), options)
    ranks, annuities = _ranked(found.rows, "bic"), _ranked(found.rows, "annuity")
    sentences = [f"By BIC, {_order(ranks, options, 'fits')}"] if ranks else []
    if annuities:
        ends = [f"{value:.3f} ({name})" for name, value in annuities.items()]
        if len(ends) > 1:
            sentences.append(f"The annuity runs from {ends[0]} to {ends[-1]}.")
        sentences += [
            f"On {name}, it is {annuities[name]:.3f}." for name in annuities if name == options.value("model")
        ]
    sheet.begin("Models compared", found.notes, has_model=False, found=" ".join([*sentences, *window]))
    row = sheet.room_for_charts(bool(found.curves))
    explanation = (
        f"Lower is better for deviance, AIC and BIC, but a close fit need not project well: see the back test. Values "
        f"are {valuation_words(options)}"
    )
    formats = ["#,##0", "#,##0", "#,##0.0", "0.00", "#,##0", "#,##0", "0", "0", "0.00", "0.000", "@"]
    body = sheet.table("Fit and values", found.rows, formats, explanation, "Comparison")
    _add_ranks(sheet, body, found.rows, ranks)
    if not found.curves:
        return
    years = np.array([year for year, _ in next(iter(found.curves.values()))], dtype=int)
    named = [("year", tabulate.cells(years)), *((name, [e for _, e in curve]) for name, curve in found.curves.items())]
    title = f"Period life expectancy at {next(each[7] for each in found.rows[1:] if each[7] is not None)}"
    body = sheet.table(title, tabulate.columns(named), ["0.00"])
    lowest = min(cell for _, cells in named[1:] for cell in cells if isinstance(cell, float))
    scale, lines = Scale("Years", low=2 * math.floor(lowest / 2)), _lines(list(found.curves), body, ranks, options)
    sheet.charts(row, [Chart(f"{title}: the closest fits", charts.whole_scale("Year", years), scale, lines)])


_BY_HORIZON: dict[tuple[str, str, str], Callable[[Outcomes, int], float | None]] = {
    ("Root mean square error of log rates", "Error", "0.000"): lambda o, n: by_model.bias_and_rmse(o.log_rates[..., n])[
        1
    ],
    ("Bias of life expectancy", "Years", "0.00"): lambda o, n: by_model.mean(o.expectancies[..., n]),
    ("Rates inside their 95% interval", "Share", "0%"): lambda o, n: by_model.mean(o.held[..., n]),
}


def back_test(sheet: Sheet) -> None:
    window = _choose_window(sheet)
    found = by_model.back_test(sheet.experience, _compared(sheet.options), sheet.options)
    ranks, held, chosen = _ranked(found.rows, "rmse"), _ranked(found.rows, "coverage"), sheet.options.value("model")
    sentences = [f"By the error of log rates, {_order(ranks, sheet.options, 'projected')}"] if ranks else []
    sentences += [f"The 95% intervals of {chosen} held {held[chosen]:.0%} of the rates."] if chosen in held else []
    sheet.begin("Back test", found.notes, has_model=False, found=" ".join([*sentences, *window]))
    row, drawn = sheet.room_for_charts(len(_BY_HORIZON) + 1 if found.outcomes else 0), []
    explanation = (
        "A bias above 0 means rates or life expectancies that were too high, or improvements that were too fast. "
        "Coverage well under 95% means intervals that were too narrow."
    )
    formats = ["0", "#,##0", *["0.000"] * 4, "0.00", "0.00", "0%", "0%", "@"]
    body = sheet.table("Over all origins and years ahead", found.rows, formats, explanation, "Back_test")
    _add_ranks(sheet, body, found.rows, ranks)
    ahead = np.arange(1, sheet.options.value("horizon") + 1)
    for (title, unit, number_format), measure in _BY_HORIZON.items():
        named: list[tuple[str, list[Cell]]] = [("years ahead", tabulate.cells(ahead))]
        named += [(name, [measure(each, n) for n in range(len(ahead))]) for name, each in found.outcomes.items()]
        if any(cell is not None for _, cells in named[1:] for cell in cells):
            body = sheet.table(title, tabulate.columns(named), [number_format])
            scale = Scale(unit, number_format, high=1 if "%" in number_format else None)
            lines = _lines(list(found.outcomes), body, ranks, sheet.options)
            drawn.append(Chart(title, charts.whole_scale("Years ahead", ahead), scale, lines))
    sheet.charts(row, [*drawn, *_by_age(sheet, found.outcomes, ranks)])


def _by_age(sheet: Sheet, outcomes: dict[str, Outcomes], ranks: Iterable[str]) -> Iterator[Chart]:
    """Börger and Aleksic (2014), figure 8 and table 4."""
    falls = {name: each.falls[0] for name, each in outcomes.items() if np.isfinite(each.falls[0, 1]).any()}
    if not falls:
        return
    rolling, ages = sheet.options.of(OriginOptions), sheet.experience.ages
    origin = origins_of(sheet.experience, rolling, pipeline.years_left_out(sheet.options))[0]
    title = f"The fall in q from {origin} to {origin + rolling.horizon}"
    errors: Rows = [[name, *by_model.bias_and_rmse(projected - seen)] for name, (projected, seen) in falls.items()]
    sheet.table(f"{title}: projected less observed, over the ages", [["model", "bias", "rmse"], *errors], ["0.000"])
    named: list[tuple[str, Floats | Ints]] = [("age", ages), *((name, each[0]) for name, each in falls.items())]
    named.append(("observed", np.fmax.reduce([each[1] for each in falls.values()])))
    body = sheet.table(title, tabulate.columns([(name, tabulate.cells(each)) for name, each in named]), ["0.0%"])
    seen = Series("Observed", body.part(columns=0), body.part(columns=len(falls) + 1), house_style.GREY, "points")
    lines = (*_lines(list(falls), body, ranks, sheet.options), seen)
    yield Chart(title, charts.whole_scale("Age", ages), Scale("Fall", "0%"), lines)


def _ranked(rows: Rows, heading: str) -> dict[str, float]:
    """The models that have a value in that column, with the lowest first."""
    column = rows[0].index(heading)
    values = {str(row[0]): value for row in rows[1:] if isinstance(value := row[column], float)}
    return dict(sorted(values.items(), key=lambda pair: pair[1]))


def _order(ranks: Iterable[str], options: Options, verb: str) -> str:
    (best, *others), chosen = ranks, options.value("model")
    text = f"{best} {verb} best" + (f", followed by {' and '.join(others[:2])}" if others else "") + "."
    place = [
        f" Your model, {chosen}, ranks {n} of {len(others) + 1}." for n, name in enumerate(others, 2) if name == chosen
    ]
    return "".join([text, *place])


def _add_ranks(sheet: Sheet, body: Area, rows: Rows, ranks: Iterable[str]) -> None:
    """Beside the table, whose rows keep the order of the setting `compare`. The chosen model's name stands out."""
    places: dict[Cell, Cell] = {name: n for n, name in enumerate(ranks, 1)}
    column: Rows = [["rank"], [None], *([places.get(row[0])] for row in rows[1:])]
    house_style.table(sheet.page, body.top - 2, body.right + 1, column, [house_style.LABEL])
    for n, row in enumerate(rows[1:]):
        if row[0] == sheet.options.value("model"):
            sheet.page.put(body.top + n, 0, [row[:1]], house_style.HEADER)


def _lines(names: list[str], body: Area, ranks: Iterable[str], options: Options) -> tuple[Series, ...]:
    """The chosen model, and the best few others, which are dashed."""
    chosen, places = options.value("model"), {name: n for n, name in enumerate(ranks, 1)}
    others = sorted((name for name in names if name != chosen), key=lambda name: places.get(name, math.inf))
    return tuple(
        Series(
            f"{name} (yours)" if name == chosen else f"{places[name]}. {name}" if name in places else name,
            body.part(columns=0),
            body.part(columns=1 + names.index(name)),
            colour,
            "points" if body.height < 2 else "solid" if name == chosen or chosen not in names else "dashed",
        )
        for name, colour in zip(
            ([chosen] if chosen in names else []) + others[:_BEST_FEW], charts.COLOURS, strict=False
        )
    )
