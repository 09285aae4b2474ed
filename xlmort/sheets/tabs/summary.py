"""The Summary tab: headline values, warnings, and how they came about."""

import math
from collections.abc import Sequence
from dataclasses import replace

from xlmort.data.cells import Cell
from xlmort.messages import counted, warnings_in
from xlmort.sheets.check import volume
from xlmort.sheets.options import OPTIONS
from xlmort.sheets.outputs import statistics
from xlmort.sheets.page import Area, Chart, Tab
from xlmort.sheets.report import Report
from xlmort.sheets.tabs import charts, look
from xlmort.valuation.annuity import annuity
from xlmort.valuation.survival import BasisOptions
from xlmort.version import __version__

_WIDTHS = (25, 19, 2, 16, 25, 17, 22)
_COLUMNS = len(_WIDTHS)
_IN_WORDS = ("model", "formula", "constraints", "sex", "ages", "years")  # said elsewhere on the tab


def tab(report: Report, shown: Sequence[Chart]) -> Tab:
    experience = report.fit.experience
    page = Tab("Summary", look.NAVY, widths=list(_WIDTHS), frozen=(2, 0), is_result=True)
    look.heading(page, "Mortality projection", report.subject, volume(experience))
    if experience.caption:
        look.paragraph(page, 3, 0, _COLUMNS, experience.caption, look.QUIET)
    row = _headlines(page, look.HEADER_ROW + bool(experience.caption), report)
    row = _warnings(page, row + 1, report)
    row = charts.place(page, shown, row + 1, 0, across=2, width=450)
    row = _assumptions(page, row + 1, report)
    _fit(page, row + 1, report)
    _settings(page, row + 1, report)
    return page


def _section(page: Tab, row: int, title: str) -> int:
    page.put(row, 0, [[title, *[None] * (_COLUMNS - 1)]], look.LEFT_HEADER)
    return row + 1


def _headlines(page: Tab, row: int, report: Report) -> int:
    life, terms, options = report.life(report.age), report.terms, report.options
    other = BasisOptions("period" if terms.basis == "cohort" else "cohort")
    meanings = {
        "cohort": "years, with projected changes in mortality",
        "period": f"years, on the rates of {report.year} alone",
    }
    lines = [
        ("Life_expectancy", f"Life expectancy, {terms.basis} basis", life.expectancy, "0.00", meanings[terms.basis]),
        (
            None,
            f"Life expectancy, {other.basis} basis",
            report.expectancy(report.year, other),
            "0.00",
            meanings[other.basis],
        ),
        (
            "Annuity_value",
            f"Annuity at {options.text('interest')}, {terms.basis} basis",
            annuity(life, options.value("interest"), terms),
            "0.000",
            f"for 1 a year, paid yearly in {terms.timing} for life",
        ),
    ]
    row = _section(page, row, f"A life aged {report.age} at the start of {report.year}")
    for name, label, value, number_format, meaning in lines:
        if value is not None:
            page.put(row, 0, [[label]], replace(look.TEXT, size=11))
            area = page.put(row, 1, [[value]], replace(look.SECTION, number_format=number_format, border="under"))
            page.put(row, 2, [[None, meaning, *[None] * (_COLUMNS - 4)]], replace(look.TEXT, colour=look.GREY))
            page.heights[row] = 20
            page.names |= {name: area} if name else {}
            row += 1
    return row


def _warnings(page: Tab, row: int, report: Report) -> int:
    warnings = warnings_in(report.notes)
    row = _section(page, row, counted(len(warnings), "warning") if warnings else "Warnings")
    for n, text in enumerate(warnings or ["None."]):
        look.paragraph(page, row + n, 0, _COLUMNS, text, look.WARNING if warnings else look.TEXT)
    return row + max(len(warnings), 1)


def _assumptions(page: Tab, row: int, report: Report) -> int:
    model = report.fit.model
    row = _section(page, row, "What was assumed and left out")
    texts = [f"Deaths are Poisson, with {model.formula}, and q = 1 - exp(-m)."]
    texts += [note.text for note in report.notes if note.level == "note"]
    for n, text in enumerate(texts):
        look.paragraph(page, row + n, 0, _COLUMNS, text, look.TEXT)
    return row + len(texts)


def _fit(page: Tab, row: int, report: Report) -> None:
    page.put(row, 0, [["Fit", None]], look.LEFT_HEADER)
    facts: list[list[Cell]] = [pair for pair in statistics(report.fit) if pair[0] not in _IN_WORDS]
    facts += [["xlmort version", __version__], ["fingerprint of the inputs", report.fingerprint]]
    for n, (label, value) in enumerate(facts, row + 1):
        page.put(n, 0, [[label]], look.TEXT)
        number_format = {int: "#,##0", float: "#,##0.00"}.get(type(value), "General")
        shown = ("yes" if value else "no") if isinstance(value, bool) else value
        page.put(n, 1, [[shown]], replace(look.TEXT, number_format=number_format, align="right"))
    page.names["Fingerprint"] = Area(page.name, row + len(facts), 1)


def _settings(page: Tab, row: int, report: Report) -> None:
    page.put(row, 3, [["Settings used", None, None, None]], look.LEFT_HEADER)
    for n, name in enumerate(OPTIONS):
        across, down = divmod(n, math.ceil(len(OPTIONS) / 2))
        page.put(row + 1 + down, 3 + 2 * across, [[name]], replace(look.TEXT, colour=look.GREY))
        look.paragraph(page, row + 1 + down, 4 + 2 * across, 1, report.options.text(name), look.TEXT)
