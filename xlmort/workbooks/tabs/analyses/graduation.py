"""The Graduation tab: a law of mortality, fitted to the last years of the lives, or else of the national data."""

from dataclasses import replace

import numpy as np

from xlmort.jobs import tabulate
from xlmort.jobs.study import graduation as tables
from xlmort.jobs.study.exposure import rows_of_tests
from xlmort.workbooks.layout import charts, house_style
from xlmort.workbooks.layout.page import Chart, Scale, Series
from xlmort.workbooks.tabs.analyses.sheet import Sheet

_YEARS, _FIRST_AGE = 5, 50


def graduation(sheet: Sheet) -> None:
    whole = sheet.experience
    first_age = _FIRST_AGE if sheet.options.value("ages") is None and whole.ages[-1] > _FIRST_AGE else 0
    sheet.experience = replace(whole.part(first_age, first_year=int(whole.years[-1]) + 1 - _YEARS), notes=whole.notes)
    found = tables.graduation_of(sheet.experience, None, sheet.options)
    is_of_lives = tables.OF_LIVES in whole.notes
    source = "the tab Lives" if is_of_lives else "the tabs Deaths and Exposures"
    said = (
        f"The law {found.chosen.law.name} has the lowest AIC. The data are at most the last {_YEARS} years of "
        f"{source}. For other years, or another law, use MORT_GRADUATE."
    )
    of_lives = [note for note in whole.notes if is_of_lives and note != tables.OF_LIVES]
    sheet.page.widths[0] = 17
    sheet.begin("Graduation by a law of mortality", [*found.notes, *of_lives], has_model=False, found=said)
    row = sheet.room_for_charts(2)
    sheet.table("The laws", tables.law_rows(found), ["0", "#,##0.0"], "Lower is better for deviance and AIC.")
    sheet.table("Parameters", tables.parameter_rows(found), ["0.000000"], found.chosen.law.formula)
    sheet.table("Tests of fit", rows_of_tests(found.tests), ["#,##0.00", "0", "0.000", "@"])

    fitted = found.chosen.rates(found.ages)
    crude = np.where(found.deaths > 0, found.deaths / found.exposures, np.nan)
    expected = fitted * found.exposures
    columns = {"actual deaths": found.deaths, "expected deaths": expected}
    columns |= {"crude m": crude, "graduated m": fitted, "deviation": (found.deaths - expected) / np.sqrt(expected)}
    rows = tabulate.columns(
        [("age", found.ages.tolist()), *((name, tabulate.cells(each)) for name, each in columns.items())]
    )
    body = sheet.table("By age", rows, ["#,##0.0", "#,##0.0", "0.000000", "0.000000", "0.00"])
    sheet.table("The graduated table", tables.rate_rows(found), ["0.000000"], name="Graduated_q")

    ages, across = body.part(columns=0), charts.whole_scale("Age", found.ages)
    rates = (
        Series("Crude", ages, body.part(columns=3), house_style.GREY, "points"),
        Series("Graduated", ages, body.part(columns=4), charts.COLOURS[0]),
    )
    deviations = Series("Deviation", ages, body.part(columns=5), charts.COLOURS[0], "points")
    drawn = [
        Chart("Crude and graduated rates", across, charts.log_scale("Central rate", np.append(crude, fitted)), rates),
        Chart("Actual less expected deaths", across, Scale("Standard deviations", "0"), (deviations,)),
    ]
    sheet.charts(row, drawn)
