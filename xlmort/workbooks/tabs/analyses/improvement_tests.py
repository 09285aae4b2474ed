"""The Improvement tests tab, of the model `improvement`."""

from xlmort.jobs.projection import improvement_fit, pipeline
from xlmort.models.options import ERROR_LAWS
from xlmort.workbooks.layout import charts, house_style
from xlmort.workbooks.layout.page import Chart, ChartAxis, ChartSeries
from xlmort.workbooks.tabs.analyses.sheet import AnalysisSheet


def tests(sheet: AnalysisSheet) -> None:
    """Fill the tab Improvement tests: which law of errors fits, and which terms are needed."""
    fit, options = sheet.fit, sheet.options
    laws = improvement_fit.error_tests(fit, options)
    terms = improvement_fit.term_tests(fit, options)
    quantiles = improvement_fit.qq(fit, options)
    sheet.begin("Tests of the improvement model", pipeline.fit_notes(fit))
    row = sheet.room_for_charts(1)
    explanation = (
        f"A small p counts against the law. The chi-squared test has {improvement_fit.CLASSES} classes. Neighbouring "
        "improvements share a rate, so take p as a guide."
    )
    sheet.table("Which errors", laws, ["0.0000"], explanation)
    explanation = "ap leaves out the cohort effect, and pc the age effect. A small p says that it is needed. "
    explanation += "There is no test where the smaller model, once smoothed, fits better than the full one."
    sheet.table("Which terms", terms, ["0.0", "#,##0.0", "0.0000"], explanation)
    body = sheet.table("Quantiles of the standardised residuals", quantiles, ["0.000"])
    series = [ChartSeries("Expected", body.part(columns=1), body.part(columns=1), house_style.GREY)]
    series += [
        ChartSeries(law, body.part(columns=1 + 2 * n), body.part(columns=2 + 2 * n), charts.COLOURS[n], "points")
        for n, law in enumerate(ERROR_LAWS)
    ]
    sheet.charts(
        row, [Chart("QQ chart", ChartAxis("Expected quantile", "0", -4, 4), ChartAxis("Residual", "0"), tuple(series))]
    )
