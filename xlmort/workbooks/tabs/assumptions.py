"""The Assumptions tab: what lies behind the Summary, and the statistics of the fit."""

from collections.abc import Sequence
from dataclasses import replace

from xlmort.functions.outputs import statistics
from xlmort.jobs.projection.report import Report
from xlmort.models.auto.excess import EXCESS
from xlmort.models.interface import LONG_TERM
from xlmort.options import OPTIONS
from xlmort.workbooks.layout import house_style
from xlmort.workbooks.layout.page import Tab
from xlmort.workbooks.layout.valuation_words import adjustment_words

NAME = "Assumptions"
CHOICES = ("choice", EXCESS, LONG_TERM)  # the topics of the notes that the Summary has instead
_IN_WORDS = ("model", "formula", "constraints", "sex", "ages", "years")  # said elsewhere on the tab
_MEANINGS = {
    "observations": "Cells of one age and year that were fitted",
    "deviance": "The distance between the deaths and the fit",
    "dispersion": "About 1 where chance alone explains that distance",
    "aic": "Akaike's information criterion: lower is better",
    "bic": "The Bayesian information criterion: lower is better",
}


def tab(report: Report, unused: Sequence[str]) -> Tab:
    page = house_style.result_tab(NAME, "Assumptions and fit", report, [34, 16, 2, 60])
    page.frozen = (2, 0)
    row = house_style.paragraphs(page, 3, "What was assumed and left out", _assumptions(report), house_style.TEXT)
    if unused:
        texts = [f"{name}={report.options.text(name)}. {OPTIONS[name].help}" for name in unused]
        row = house_style.paragraphs(page, row + 1, "Settings that no result tab used", texts, house_style.WARNING)
    row = house_style.section(page, row + 1, "How well the model fits")
    for n, (label, value) in enumerate((pair for pair in statistics(report.fit) if pair[0] not in _IN_WORDS), row):
        number_format = {int: "#,##0", float: "#,##0.00"}.get(type(value), "General")
        shown = ("yes" if value else "no") if isinstance(value, bool) else value
        page.put(n, 0, [[label]], house_style.TEXT)
        page.put(n, 1, [[shown]], replace(house_style.TEXT, number_format=number_format, align="right"))
        page.put(n, 2, [[None, _MEANINGS.get(str(label))]], replace(house_style.TEXT, colour=house_style.GREY))
    return page


def _assumptions(report: Report) -> list[str]:
    texts = [f"{report.fit.description}, and q = 1 - exp(-m)."]
    texts += [note.text for note in report.notes if note.level == "note" and note.topic not in CHOICES]
    adjusted = adjustment_words(report.terms)
    return [f"{adjusted} The Projection tab is not adjusted.", *texts] if adjusted else texts
