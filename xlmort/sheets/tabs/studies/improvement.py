"""The tabs Scenarios, Heat maps and Improvement tests."""

import math
from dataclasses import replace

import numpy as np

from xlmort.analysis.extrapolation import Projection
from xlmort.analysis.intervals import YEARS_AHEAD
from xlmort.analysis.projection import history
from xlmort.analysis.steering import log_improvements
from xlmort.data.cells import Cell
from xlmort.data.experience import Experience
from xlmort.messages import InputError
from xlmort.models.options import ERROR_LAWS
from xlmort.sheets import shapes, steps
from xlmort.sheets.options import Options
from xlmort.sheets.page import Chart, HeatMap, Scale, Series
from xlmort.sheets.studies import improvement
from xlmort.sheets.tabs import charts, look
from xlmort.sheets.tabs.studies.sheet import Sheet
from xlmort.sheets.terms import valuation_words
from xlmort.valuation.annuity import AnnuityOptions

_STOPS = ((-1.0, "#E06655"), (1.0, "#FFFFFF"), (5.0, "#2F6DB5"))
_SMOOTHED_YEARS, _PAST_YEARS = 5, 60


def _projected(experience: Experience, options: Options) -> Projection:
    return steps.project(steps.fit(experience, options), options)


def scenarios(sheet: Sheet) -> None:
    options, margin = sheet.options, sheet.options.value("scenario_margin")
    pairs: dict[str, tuple[Projection, Projection]] = {
        each.sex or "all": (
            _projected(each, options.overridden(target_margin=0.0)),
            _projected(each, options.overridden(target_margin=margin)),
        )
        for each in improvement.each_sex(sheet.experience)
    }
    if sheet.projection.years[-1] == sheet.experience.years[-1]:
        raise InputError("Scenarios need projected years. Raise to_year.")
    age = improvement.steered(next(iter(pairs.values()))[0]).age
    notes = [replace(n, text=f"{sex.title()}: {n.text}") for sex, (best, _) in pairs.items() for n in best.notes]
    sheet.begin("Best estimate and margin", [*notes, *steps.fit_notes(sheet.fit)])
    terms = replace(options.of(AnnuityOptions), deferred=0.0)
    explanation = (
        f"With the margin, life expectancy at {age} gains {margin:g} years more each year. Values are "
        f"{valuation_words(options.value('interest'), terms)}"
    )
    table = improvement.annuities(pairs, options)
    if len(table) > 1:
        title = f"Annuities at the start of {steps.valuation_year(sheet.projection, options)}"
        sheet.table(
            title, table, ["0", *["0.000", "0.000", "+0.0%;-0.0%"] * len(pairs)], explanation, "Scenario_annuities"
        )
    row, years = sheet.room_for_charts(2), sheet.projection.years[: len(sheet.experience.years) + YEARS_AHEAD]
    named: list[tuple[str, list[Cell]]] = [("year", shapes.cells(years))]
    for sex, (best, prudent) in pairs.items():
        past, known = history(best, age), best.fit.jump_off + 1
        observed = dict(zip(past.years.tolist(), past.values.tolist(), strict=True))
        ahead = (
            improvement.steered(best).targets,
            improvement.steered(prudent).targets,
            improvement.steered(best).effects,
        )
        named.append((f"{sex} observed", [observed.get(year) for year in years.tolist()]))
        for name, values in zip(("target", "with margin", "p(t)"), ahead, strict=True):
            named.append((f"{sex} {name}", [*[None] * known, *values[: len(years) - known].tolist()]))
    title = f"Period life expectancy at {age}"
    body = sheet.table(title, shapes.columns(named), ["0.00", "0.00", "0.00", "0.0000"] * len(pairs), name="Targets")
    x, lives, effects = body.part(columns=0), [], []
    for n, (sex, colour) in enumerate(zip(pairs, charts.COLOURS, strict=False)):
        past_of, target, with_margin, effect = (body.part(columns=1 + 4 * n + each) for each in range(4))
        lives += [
            Series(f"{sex.title()}, observed", x, past_of, colour, "points", in_legend=False),
            Series(sex.title(), x, target, colour),
            Series(f"{sex.title()}, with margin", x, with_margin, colour, "dashed"),
        ]
        effects.append(Series(sex.title(), x, effect, colour))
    lowest = min(cell for _, cells in named[1::4] for cell in cells if isinstance(cell, float))
    across = charts.whole_scale("Year", years)
    drawn = [
        Chart(title, across, Scale("Years", "0", low=2 * math.floor(lowest / 2)), tuple(lives)),
        Chart("Period effects that meet the targets", across, Scale("p(t)", "0.0%"), tuple(effects)),
    ]
    sheet.charts(row, drawn)


def heat_maps(sheet: Sheet) -> None:
    projections = [_projected(each, sheet.options) for each in improvement.each_sex(sheet.experience)]
    known = sheet.fit.jump_off + 1
    years = sheet.projection.years[1 : known + YEARS_AHEAD]
    shown = years >= years[max(known - 1 - _PAST_YEARS, 0)]
    sheet.narrow(int(shown.sum()))
    sheet.begin("Yearly improvements in q, in per cent", steps.projection_notes(sheet.projection), most_warnings=0)
    explanation = (
        f"Fitted to {years[known - 2]}, as means over {_SMOOTHED_YEARS} years; then projected. Red: rates that rise. "
        "Blue: fast improvement. Diagonal bands are cohort effects."
    )
    for projection in projections:
        ages = projection.model_ages
        q = projection.table.q[: len(ages)]
        past = log_improvements(q[:, :known])
        near = np.abs(np.subtract.outer(*[np.arange(known - 1)] * 2)) <= _SMOOTHED_YEARS // 2
        future = log_improvements(np.column_stack([projection.base[: len(ages)], q[:, known : known + YEARS_AHEAD]]))
        rates = -100 * np.expm1(-np.hstack([past @ (near / near.sum(axis=0)), future]))
        title = (projection.fit.experience.sex or "all lives").capitalize()
        body = sheet.table(title, shapes.grid("age", ages, years[shown], rates[:, shown]), ["0.0"], explanation)
        sheet.page.page_breaks += [body.top - 3] * bool(sheet.page.heat_maps)
        sheet.page.heat_maps.append(HeatMap(body.part(columns=slice(1, None)), _STOPS))


def tests(sheet: Sheet) -> None:
    fit, options = sheet.fit, sheet.options
    laws, terms, quantiles = (
        each(fit, options) for each in (improvement.error_tests, improvement.term_tests, improvement.qq)
    )
    sheet.begin("Tests of the improvement model", steps.fit_notes(fit))
    explanation = (
        f"A small p counts against the law. The chi-squared test has {improvement.CLASSES} classes. Neighbouring "
        "improvements share a rate, so take p as a guide."
    )
    sheet.table("Which errors", laws, ["0.0000"], explanation)
    explanation = "ap leaves out the cohort effect, and pc the age effect. A small p says that it is needed."
    sheet.table("Which terms", terms, ["0.0", "#,##0.0", "0.0000"], explanation)
    row = sheet.room_for_charts(1)
    body = sheet.table("Quantiles of the standardised residuals", quantiles, ["0.000"])
    series = [Series("Expected", body.part(columns=1), body.part(columns=1), look.GREY)]
    series += [
        Series(law, body.part(columns=1 + 2 * n), body.part(columns=2 + 2 * n), charts.COLOURS[n], "points")
        for n, law in enumerate(ERROR_LAWS)
    ]
    sheet.charts(
        row, [Chart("QQ chart", Scale("Expected quantile", "0", -4, 4), Scale("Residual", "0"), tuple(series))]
    )
