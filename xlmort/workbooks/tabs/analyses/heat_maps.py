"""The Heat maps tab: yearly improvements by age, with history running into the projection."""

import numpy as np

from xlmort.analysis.intervals import YEARS_AHEAD
from xlmort.analysis.steering import log_improvements
from xlmort.jobs import tabulate
from xlmort.jobs.projection import pipeline, steered
from xlmort.workbooks.layout.page import HeatMap
from xlmort.workbooks.tabs.analyses.sheet import Sheet

_STOPS = ((-1.0, "#E06655"), (1.0, "#FFFFFF"), (5.0, "#2F6DB5"))
_SMOOTHED_YEARS, _PAST_YEARS = 5, 60


def heat_maps(sheet: Sheet) -> None:
    projections = [
        pipeline.fit_and_project(each, sheet.options) for each in steered.each_sex(sheet.experience, sheet.options)
    ]
    known = sheet.fit.jump_off + 1
    years = sheet.projection.years[1 : known + YEARS_AHEAD]
    shown = years >= years[max(known - 1 - _PAST_YEARS, 0)]
    sheet.narrow(int(shown.sum()))
    sheet.begin("Yearly improvements in q, in per cent", pipeline.projection_notes(sheet.projection), most_warnings=0)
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
        body = sheet.table(title, tabulate.grid("age", ages, years[shown], rates[:, shown]), ["0.0"], explanation)
        if sheet.page.heat_maps:
            sheet.page.page_breaks.append(body.top - 3)
        sheet.page.heat_maps.append(HeatMap(body.part(columns=slice(1, None)), _STOPS))
