"""The Summary tab, on one page: the headline values with their intervals, what changed, warnings and settings."""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from xlmort.data.cells import Rows
from xlmort.data.cells.dates import when
from xlmort.data.cells.statements import reading_in
from xlmort.data.experience import volume
from xlmort.jobs.fingerprints import fingerprint
from xlmort.jobs.portfolio.valuation import Portfolio
from xlmort.jobs.projection.headlines import Headlines
from xlmort.messages import counted, ranked_warnings, warnings_in
from xlmort.valuation.survival import Basis
from xlmort.version import __version__
from xlmort.workbooks.last_refresh import FINGERPRINT, PARTS, VERSION, Earlier, differences, earlier_value
from xlmort.workbooks.layout import charts, house_style
from xlmort.workbooks.layout.page import Chart, Tab
from xlmort.workbooks.layout.valuation_words import adjustment_words, payment_words
from xlmort.workbooks.settings_used import settings_to_show
from xlmort.workbooks.tabs.assumptions import CHOICES
from xlmort.workbooks.tabs.assumptions import NAME as ASSUMPTIONS

NAME = "Summary"
_WIDTHS = (30, 20, 18, 18, 18, 18)
_COLUMNS = len(_WIDTHS)
_QUIET = replace(house_style.TEXT, colour=house_style.GREY)


class _Headline(NamedTuple):
    name: str | None  # defined
    kind: str  # the start of its label, which no setting changes
    rest: str
    value: float | None
    number_format: str
    meaning: str
    interval: list[float]


def tab(
    headlines: Headlines, shown: Sequence[Chart], earlier: Earlier, portfolio: Portfolio | None, used: Collection[str]
) -> Tab:
    """`used` are the options that the values on this page rest on."""
    report = headlines.report
    experience = report.fit.experience
    page = Tab(NAME, house_style.NAVY, widths=list(_WIDTHS), frozen=(2, 0), is_result=True)
    house_style.heading(page, "Mortality projection", report.subject, volume(experience))
    if experience.caption:
        house_style.paragraph(page, 3, 0, _COLUMNS, experience.caption, house_style.QUIET)
    digests = [
        fingerprint(experience.ages, experience.years, each) for each in (experience.deaths, experience.exposures)
    ]
    parts = dict(zip(PARTS, [*digests, *([portfolio.fingerprint] if portfolio else [])], strict=False))
    row = _headlines(page, house_style.HEADER_ROW + bool(experience.caption), headlines, earlier, portfolio)
    row = _by_long_term_rate(page, row, headlines.by_long_term_rate)
    if earlier:
        changed = differences(earlier, report.options, parts) or ["Nothing: the inputs are the same."]
        row = house_style.paragraphs(
            page, row + 1, "What changed since the previous Refresh", changed, house_style.TEXT
        )
    warnings = ranked_warnings(report.notes)
    row = house_style.paragraphs(
        page, row + 1, counted(len(warnings), "warning") if warnings else "Warnings", warnings, house_style.WARNING
    )
    row = charts.place(page, shown, row + 1, 0, across=2, width=435)
    if chosen := [n.text for topic in CHOICES for n in report.notes if (n.level, n.topic) == ("note", topic)]:
        row = house_style.paragraphs(page, row + 1, "What was chosen, and why", chosen, house_style.TEXT)
    read = reading_in([*report.notes, *(portfolio.notes if portfolio else ())])
    row = house_style.paragraphs(page, row + 1, "How the data were read", read, _QUIET)
    names = settings_to_show(report.options, used)
    others = [name for name in report.options.changed if name not in names]
    for title, listed in (("Settings that these values rest on", names), ("Settings that they do not", others)):
        row = _pairs(page, row + 1, title, {name: report.options.text(name) for name in listed})
    _record(page, row + 1, {VERSION: __version__, **parts, FINGERPRINT: report.fingerprint})
    page.is_one_page = True
    return page


def _values(headlines: Headlines, portfolio: Portfolio | None) -> Iterator[_Headline]:
    report, terms = headlines.report, headlines.report.terms
    of_life, of_annuity = headlines.intervals.expectancy, headlines.intervals.annuity
    period = "the twelve months from that day" if report.year % 1 else report.year
    meanings: dict[Basis, str] = {
        "cohort": "The cohort basis allows for projected changes in mortality.",
        "period": f"The period basis has the rates of {period} throughout.",
    }
    for basis, value in headlines.expectancies.items():
        name, interval = ("Life_expectancy", of_life) if basis == terms.basis else (None, [])
        yield _Headline(name, f"Life expectancy, {basis} basis", "", value, "0.00", meanings[basis], interval)
    rest = f"{'the curve' if terms.curve else report.options.text('interest')}, {terms.basis} basis"
    meaning = f"The annuity is 1 a year, {payment_words(terms)}. {adjustment_words(terms)}".strip()
    yield _Headline("Annuity_value", "Annuity at ", rest, headlines.annuity, "0.000", meaning, of_annuity)
    if portfolio:
        meaning = f"The portfolio has {counted(len(portfolio.values), 'annuitant')}."
        meaning = f"The portfolio's value is {portfolio.caveat}" if portfolio.caveat else meaning
        if warnings_in(portfolio.notes):
            meaning += " Read the warnings on its tab."
        yield _Headline(
            None, "Portfolio value", ", incomplete" if portfolio.caveat else "", portfolio.total, "#,##0", meaning, []
        )


def _headlines(page: Tab, row: int, headlines: Headlines, earlier: Earlier, portfolio: Portfolio | None) -> int:
    report, covers = headlines.report, headlines.intervals.remark
    page.put(row, 0, [[f"A life aged {report.age} {when(report.year)}", None]], house_style.LEFT_HEADER)
    page.put(
        row, 2, [[f"{each} point" for each in headlines.intervals.percentiles] or [None, None]], house_style.HEADER
    )
    page.put(row, 4, [["previous", "change"] if earlier else [None, None]], house_style.HEADER)
    lines = [line for line in _values(headlines, portfolio) if line.value is not None]
    for line in lines:
        row += 1
        page.heights[row] = 20
        page.put(row, 0, [[line.kind + line.rest]], replace(house_style.TEXT, size=11))
        style = replace(house_style.TEXT, number_format=line.number_format, align="right")
        area = page.put(row, 1, [[line.value]], replace(style, size=12, bold=True, colour=house_style.NAVY))
        page.names |= {line.name: area} if line.name else {}
        page.put(row, 2, [[*line.interval] or [None, None]], replace(style, size=11))
        before, quiet = earlier_value(earlier, line.kind), replace(style, colour=house_style.GREY)
        change = None if before is None or line.value is None else round(line.value - before, 9)  # files have 15 digits
        page.put(row, 4, [[before]], quiet)
        page.put(
            row,
            5,
            [[change]],
            replace(quiet, number_format=f"+{line.number_format};-{line.number_format};{line.number_format}"),
        )
    house_style.paragraph(
        page, row + 1, 0, _COLUMNS, " ".join([*(line.meaning for line in lines), covers]), house_style.QUIET
    )
    return row + 2


def _by_long_term_rate(page: Tab, row: int, found: Rows | str) -> int:
    if isinstance(found, str):
        return house_style.paragraphs(page, row + 1, "Other long-term rates", [found], house_style.TEXT)
    if not found:
        return row
    rates, *values = map(list, zip(*found, strict=True))
    page.put(row + 1, 0, [["With a long-term rate of"]], house_style.LEFT_HEADER)
    page.put(row + 1, 1, [[*rates, None, None]], replace(house_style.HEADER, number_format="0.00%"))
    for n, (label, number_format) in enumerate((("Life expectancy", "0.00"), ("Annuity", "0.000"))):
        page.put(row + 2 + n, 0, [[label]], house_style.TEXT)
        page.put(row + 2 + n, 1, [values[n]], replace(house_style.TEXT, number_format=number_format, align="right"))
    return row + 4


def _pairs(page: Tab, row: int, title: str, texts: Mapping[str, str]) -> int:
    """Labels and their texts, in three columns. Gives the row beneath them."""
    row, height = house_style.section(page, row, title), math.ceil(2 * len(texts) / _COLUMNS)
    for n, (label, text) in enumerate(texts.items()):
        across, down = divmod(n, height)
        page.put(row + down, 2 * across, [[label]], _QUIET)
        house_style.paragraph(page, row + down, 2 * across + 1, 1, text, house_style.TEXT)
    return row + height


def _record(page: Tab, row: int, marks: Mapping[str, str]) -> None:
    row = house_style.section(page, row, f"For the record. The tab {ASSUMPTIONS} has the rest of the method.")
    page.put(row, 0, [[label] for label in marks], _QUIET)
    texts = page.put(row, 1, [[text] for text in marks.values()], house_style.TEXT)
    page.names["Fingerprint"] = texts.part(-1)
