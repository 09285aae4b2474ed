"""The Summary tab, on one page: the headline values, two charts, the warnings and the main assumptions.

Beside each headline value is its value at the previous Refresh, which was read from the old Summary by its label.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from xlmort.jobs.portfolio.expectancies import YEARS_ON, expectancy_rows
from xlmort.jobs.portfolio.valuation import NOT_AVAILABLE, ValuedPortfolio
from xlmort.jobs.projection.headlines import Headlines
from xlmort.messages import counted
from xlmort.tables.days import when
from xlmort.tables.limits import Sex
from xlmort.workbooks.last_refresh import PERSONS, LastRefresh
from xlmort.workbooks.layout import charts, house_style
from xlmort.workbooks.layout.both_sexes import add_tables_of_both, names_by_sex
from xlmort.workbooks.layout.page import Area, Chart, Tab
from xlmort.workbooks.tabs.assumptions import NAME as ASSUMPTIONS
from xlmort.workbooks.tabs.portfolio import subject as portfolio_subject

NAME = "Summary"
_WIDTHS = (36, 20, 16, 16, 17, 17)
_COLUMNS = len(_WIDTHS)
_NAMES = ("Life_expectancy", "Annuity_value")
EXPECTANCIES = "Basis_expectancies"
_MOST_WARNINGS = 12
_TEXT = replace(house_style.TEXT, size=11)


@dataclass(frozen=True)
class SummaryContents:
    """All that the Summary shows."""

    subject: str
    headlines: Mapping[Sex | None, Headlines]
    chosen: Sequence[Sex | None]  # the sexes that the other tabs show
    remarks: Sequence[str]  # on the other sex
    portfolio: ValuedPortfolio | None
    charts: Sequence[Chart]
    warnings: Sequence[str]
    assumptions: Mapping[str, str]
    earlier: LastRefresh
    changes: Sequence[str]  # a sentence for each setting or input that differs from the previous Refresh


@dataclass(frozen=True)
class _HeadlineRow:
    """One headline value, with its label, its interval and any defined name."""

    kind: str  # the start of the label. No setting changes it, so the previous value is found by it.
    value: float | str | None
    number_format: str
    rest: str = ""  # the rest of the label
    interval: Sequence[float] = ()
    name: str = ""  # the defined name of its cell, if it has one


def tab(contents: SummaryContents) -> Tab:
    page = Tab(NAME, house_style.NAVY, widths=list(_WIDTHS), frozen=(2, 0), is_result=True, is_one_page=True)
    row, named, expectancies = 3, {}, None
    if portfolio := contents.portfolio:
        house_style.heading(page, "Valuation", portfolio_subject(portfolio))
        row = _write_portfolio(page, row, portfolio, contents.earlier)
        row, expectancies = _write_expectancies(page, row, portfolio)
        row = _write_warnings(page, row, contents.warnings)
        if contents.headlines:
            page.put(row, 0, [["The national projection. These are not the portfolio's figures."]], house_style.SECTION)
            house_style.paragraph(page, row + 1, 0, _COLUMNS, contents.subject, house_style.QUIET)
            row += 2
    else:
        house_style.heading(page, "Mortality projection" if contents.headlines else "Valuation", contents.subject)
    for sex, headlines in contents.headlines.items():
        report = headlines.report
        title = f"{PERSONS[sex]} aged {report.age} {when(report.year)}"
        before = contents.earlier.values_of(sex) if contents.earlier else None
        row, named[sex] = _write_headlines(
            page, row, title, headlines.intervals.percentiles, list(_lines(headlines)), before
        )
    if remarks := [*_meanings(contents.headlines), *contents.remarks]:
        house_style.paragraph(page, row - 1, 0, _COLUMNS, " ".join(remarks), house_style.QUIET)
        row += 1
    if not portfolio:
        row = _write_warnings(page, row, contents.warnings)
    row = charts.place(page, contents.charts, row, 0, across=2, width=435) + 1
    row = _write_by_long_term_rate(page, row - 1, {sex: contents.headlines[sex] for sex in contents.chosen}) + 1
    row = _write_assumptions(page, row, contents.assumptions)
    if contents.earlier:
        changes = contents.changes or ["Nothing: the inputs are the same."]
        house_style.paragraphs(page, row + 1, "What changed since the previous Refresh", changes, house_style.TEXT)
    _define_names(page, named, contents.chosen)
    page.names[EXPECTANCIES] = expectancies
    return page


def _write_warnings(page: Tab, row: int, warnings: Sequence[str]) -> int:
    title = counted(len(warnings), "warning") if warnings else "Warnings"
    if len(warnings) > _MOST_WARNINGS:
        title += ", of which these are the first. The other tabs have the rest."
    return house_style.paragraphs(page, row, title, warnings[:_MOST_WARNINGS], house_style.WARNING) + 1


def _define_names(page: Tab, named: Mapping[Sex | None, Mapping[str, Area]], chosen: Sequence[Sex | None]) -> None:
    """Define the names of the headline values, for each sex and with no sex.

    A name with no sex means the chosen sex's cell, or a small table of both if both sexes are chosen.
    """
    page.names = names_by_sex({None: dict.fromkeys(_NAMES), **named})
    if len(chosen) > 1:
        page.printed = page.extent()
        add_tables_of_both(page, list(_NAMES))
    else:
        page.names |= {name: named[chosen[0]].get(name) if chosen else None for name in _NAMES}


def _lines(headlines: Headlines) -> Iterator[_HeadlineRow]:
    report, intervals = headlines.report, headlines.intervals
    for basis, value in headlines.expectancies.items():
        line = _HeadlineRow(f"Life expectancy, {basis} basis", value, "0.00")
        is_chosen = basis == report.terms.basis
        yield replace(line, interval=intervals.expectancy, name=_NAMES[0]) if is_chosen else line
    interest = "the curve" if report.terms.curve else report.options.text("interest")
    rest = f"{interest}, {report.terms.basis} basis"
    yield _HeadlineRow("Annuity at ", headlines.annuity, "0.000", rest, intervals.annuity, _NAMES[1])


def _meanings(by_sex: Mapping[Sex | None, Headlines]) -> list[str]:
    """Return the sentences that explain the two bases and the intervals."""
    texts = []
    for headlines in by_sex.values():
        year = headlines.report.year
        period = "the twelve months from that day" if year % 1 else year
        texts.append(
            f"The cohort basis allows for projected changes in mortality. The period basis has the rates of {period} "
            "throughout."
        )
        texts.append(headlines.intervals.remark)
    return list(dict.fromkeys(filter(None, texts)))


def _write_portfolio(page: Tab, row: int, portfolio: ValuedPortfolio, earlier: LastRefresh) -> int:
    """Write the portfolio's headline values, and return the next row but one."""
    # The total's notes are dropped here, since they are among this tab's warnings.
    total = portfolio.total.without_notes()
    is_complete = total is not None
    lines = [
        _HeadlineRow("Portfolio value", NOT_AVAILABLE if total is None else total, "#,##0"),
        _HeadlineRow("Members", portfolio.annuitants.count_lives(), "#,##0"),
        _HeadlineRow("Pensions a year", float(portfolio.annuitants.amounts.sum()) if is_complete else None, "#,##0"),
        _HeadlineRow("Duration in years", portfolio.flows.duration if is_complete else None, "0.0"),
    ]
    before = earlier.of_portfolio if earlier and is_complete else None
    return _write_headlines(page, row, f"The portfolio {when(portfolio.year)}", [], lines, before)[0]


def _write_expectancies(page: Tab, row: int, portfolio: ValuedPortfolio) -> tuple[int, Area]:
    """Write the life expectancies on the portfolio's own tables. Return the next row but one, and the table."""
    basis = portfolio.options.peek("basis")
    page.put(row, 0, [[f"Life expectancy on the portfolio's own tables, {basis} basis"]], house_style.SECTION)
    styles = [
        replace(_TEXT, align="left"),
        *(replace(_TEXT, number_format=code, align="right") for code in ("0", "0.00")),
    ]
    area = house_style.table(page, row + 1, 0, expectancy_rows(portfolio), styles)
    text = f"Each is for a life who is of that age now, and for one who reaches it in {YEARS_ON} years."
    house_style.paragraph(page, area.bottom + 1, 0, _COLUMNS, text, house_style.QUIET)
    return area.bottom + 3, area


def _write_headlines(
    page: Tab,
    row: int,
    title: str,
    percentiles: list[str],
    lines: list[_HeadlineRow],
    earlier: Mapping[str, float] | None,
) -> tuple[int, dict[str, Area]]:
    """Write headline values beside their intervals and the `earlier` values.

    Return the next row but one, and the cells that have defined names.
    """
    page.put(row, 0, [[title, None]], house_style.LEFT_HEADER)
    page.put(row, 2, [[f"{percentile} point" for percentile in percentiles] or [None, None]], house_style.HEADER)
    page.put(row, 4, [[None, None] if earlier is None else ["previous", "change"]], house_style.HEADER)
    named = {}
    for line in lines:
        if line.value is None:
            continue
        row += 1
        page.heights[row] = 20
        number = replace(_TEXT, number_format=line.number_format, align="right")
        page.put(row, 0, [[line.kind + line.rest]], _TEXT)
        area = page.put(row, 1, [[line.value]], replace(number, size=12, bold=True, colour=house_style.NAVY))
        if line.name:
            named[line.name] = area
        page.put(row, 2, [[*line.interval] or [None, None]], number)
        before = next((value for label, value in (earlier or {}).items() if label.startswith(line.kind)), None)
        change = None
        if before is not None and not isinstance(line.value, str):
            # A file keeps 15 digits, so an unchanged value may differ in the last. Adding 0.0 turns -0.0 into 0.0.
            change = round(line.value - before, 9) + 0.0
        quiet = replace(number, colour=house_style.GREY)
        signed = ";".join(sign + line.number_format for sign in ("+", "-", ""))
        page.put(row, 4, [[before]], quiet)
        page.put(row, 5, [[change]], replace(quiet, number_format=signed))
    return row + 2, named


def _write_assumptions(page: Tab, row: int, texts: Mapping[str, str]) -> int:
    row = house_style.section(page, row, f"Main assumptions. The tab {ASSUMPTIONS} has the rest.")
    for label, text in texts.items():
        page.put(row, 0, [[label]], replace(house_style.TEXT, colour=house_style.GREY))
        house_style.paragraph(page, row, 1, _COLUMNS - 1, text, house_style.TEXT)
        row += 1
    return row


def _write_by_long_term_rate(page: Tab, row: int, by_sex: Mapping[Sex | None, Headlines]) -> int:
    """Write the life expectancy and the annuity under other long-term rates, and return the row beneath."""
    for n, (sex, headlines) in enumerate(by_sex.items()):
        results = headlines.by_long_term_rate
        # `results` has (rate, life expectancy, annuity) for each long-term rate, or is a text that says why not.
        if isinstance(results, str):
            return house_style.paragraphs(page, row + 1, "Other long-term rates", [results], house_style.TEXT)
        if not results:
            return row
        rates, expectancies, annuities = map(list, zip(*results, strict=True))
        if n == 0:
            page.put(row + 1, 0, [["With a long-term rate of"]], house_style.LEFT_HEADER)
            page.put(row + 1, 1, [[*rates, None, None]], replace(house_style.HEADER, number_format="0.00%"))
            row += 2
        suffix = f", {sex}" if len(by_sex) > 1 else ""
        for label, values, number_format in (
            ("Life expectancy", expectancies, "0.00"),
            ("Annuity", annuities, "0.000"),
        ):
            page.put(row, 0, [[label + suffix]], house_style.TEXT)
            page.put(row, 1, [values], replace(house_style.TEXT, number_format=number_format, align="right"))
            row += 1
    return row
