"""The Annuities tab: values by age and interest rate."""

from dataclasses import replace

from xlmort.jobs.projection.report import Report
from xlmort.jobs.tabulate import headed
from xlmort.options import OPTIONS
from xlmort.tables.days import when
from xlmort.workbooks.layout import charts, house_style
from xlmort.workbooks.layout.page import Chart, ChartAxis, ChartSeries, Tab
from xlmort.workbooks.layout.valuation_words import adjustment_words, payment_words


def tab(report: Report) -> Tab:
    terms, rows = report.terms, report.annuity_grid()
    rates, kind = rows[0][1:], OPTIONS["interest"].kind
    explanation = f"The value {when(report.year)} of 1 a year, {payment_words(terms)}."
    basis = f"On the {terms.basis} basis, by age and flat rate of interest. {adjustment_words(terms)}".strip()
    page = house_style.result_tab(
        "Annuities", "Annuity values", report, [6, *[10] * len(rates), 2, 14, 2], explanation, basis
    )
    lives = {age: report.life(age) for age in report.annuity_ages.tolist()}
    header = replace(house_style.HEADER, number_format=kind.number_format)
    area = house_style.table(
        page, house_style.HEADER_ROW, 0, rows, [house_style.LABEL, house_style.number("0.000")], header
    )
    page.names["Annuity_grid"] = area
    expectancies = headed(["life expectancy"], ([life.expectancy] for life in lives.values()))
    house_style.table(page, house_style.HEADER_ROW, area.right + 2, expectancies, [house_style.number("0.00")])
    body = area.part(slice(1, None))
    series = tuple(
        ChartSeries(
            kind.text(rate),
            body.part(columns=0),
            body.part(columns=1 + n),
            charts.COLOURS[n % len(charts.COLOURS)],
            "solid" if len(lives) > 1 else "points",
        )
        for n, rate in enumerate(rates)
    )
    chart = Chart(
        "Annuity value by age and interest rate",
        charts.whole_scale("Age", report.annuity_ages),
        ChartAxis("Value of 1 a year", low=0),
        series,
    )
    charts.place(page, [chart], house_style.HEADER_ROW + 1, len(page.widths))
    return page
