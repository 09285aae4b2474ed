"""The input tab Sensitivities, and the tab with its results."""

from dataclasses import replace

from xlmort.jobs.portfolio.valuation import NOT_AVAILABLE
from xlmort.jobs.sensitivities import HEADINGS, PORTFOLIO, Outcome, warnings_of_cases
from xlmort.reading.cells import Cell, Range, Rows
from xlmort.workbooks.input_tabs import SENSITIVITIES
from xlmort.workbooks.layout import charts, house_style
from xlmort.workbooks.layout.page import Area, Chart, ChartAxis, ChartSeries, Fold, Tab

NAME, DEFINED = "Sensitivity results", "Sensitivity_results"
TITLE = "Each row is a case for Refresh to value: a name, and the options that differ from the tab Settings."
_SPARE_ROWS = 6
_CASE = replace(house_style.LABEL, align="left", wrap=True)
_CASE_WIDTH, _VALUE_WIDTH, _CHANGE_WIDTH = 30, 12, 8
_PERCENT = "+0.0%;-0.0%;0.0%"


def input_tab(source: Range) -> Tab:
    page = Tab(SENSITIVITIES, house_style.AMBER, widths=[36, 60])
    # The header is taken to be the first row with more than one filled cell.
    header = next((r for r, row in enumerate(source.rows) if sum(cell is not None for cell in row) > 1), 0)
    spare: Rows = [[None] * source.width] * _SPARE_ROWS
    page.put(0, 0, source.rows[:header], house_style.QUIET)
    page.put(header, 0, [source.rows[header]], house_style.LEFT_HEADER)
    page.put(header + 1, 0, [*source.rows[header + 1 :], *spare], replace(house_style.INPUT, number_format="@"))
    return page


def usual_cases(is_steered: bool, is_scheme: bool = False) -> Range:
    """Return the cases of a new workbook.

    A projection that `is_steered` to targets gets no case of a long-term rate. A pension scheme also gets cases of
    interest and inflation.
    """
    rows: Rows = [[TITLE, None], list(HEADINGS)]
    if not is_steered:
        rows.append(["Long-term rate of 1.25%", "long_term_rate=1.25%"])
    rows.append(["Improvement 0.5% a year faster", "extra_improvement=0.5%"])
    rows.append(["Mortality 10% lower", "percentage=90%"])
    for name in ("interest", "inflation") if is_scheme else ():
        rows.append([f"{name.capitalize()} 0.5 points higher", f"{name}_shift=0.5%"])
        rows.append([f"{name.capitalize()} 0.5 points lower", f"{name}_shift=-0.5%"])
    return Range(rows, "sensitivities")


def tab(outcomes: list[Outcome], subject: str, explanation: str) -> Tab:
    """Return the tab of results. The first of the outcomes is the base."""
    base, *cases = outcomes
    widths: list[float] = [_CASE_WIDTH]
    for label in base.values:
        widths += [_VALUE_WIDTH + 5 * (label == PORTFOLIO), _CHANGE_WIDTH]
    widths += [_VALUE_WIDTH] * (9 - len(widths))  # room for the chart and the remarks
    page = Tab(NAME, house_style.NAVY, widths=widths, landscape=True, is_one_page=True, is_result=True)
    house_style.heading(page, "Sensitivities", subject, explanation)
    table = _table(page, outcomes)
    row = table.bottom + 2
    chart_row, row = row, row + charts.ROWS + 1
    if warnings := warnings_of_cases(cases):
        title = "Failures, and warnings that the base does not have"
        row = house_style.paragraphs(page, row, title, warnings, house_style.WARNING) + 1
    listed = [f"{outcome.case.name}: {outcome.case.text}" for outcome in cases]
    house_style.paragraphs(page, row, "The options of each case", listed, house_style.TEXT)
    page.printed = page.extent()
    page.names[DEFINED] = _plain_table(page, outcomes)
    charts.place(page, [_chart(table, list(base.values))], chart_row, 0, width=820)
    return page


def _table(page: Tab, outcomes: list[Outcome]) -> Area:
    """Write each case's values with their changes from the base, and return the area."""
    base = outcomes[0].values
    rows: Rows = [["case", *(heading for label in base for heading in (label, "change"))]]
    for outcome in outcomes:
        row: list[Cell] = [outcome.case.name + (" (failed: see below)" if outcome.failure else "")]
        for label, before in base.items():
            value = outcome.values.get(label)
            has_change = outcome is not outcomes[0] and value is not None and before
            # A case that leaves some rows without a value has no total, since a partial one would mislead.
            is_withheld = value is None and label == PORTFOLIO and not outcome.failure
            row += [NOT_AVAILABLE if is_withheld else value, _change(label, before, value) if has_change else None]
        rows.append(row)
    styles = [_CASE]
    for label in base:
        is_years = "life expectancy" in label
        styles.append(house_style.number("0.00" if is_years else "#,##0" if label == PORTFOLIO else "0.000"))
        styles.append(
            replace(house_style.number("+0.00;-0.00;0.00" if is_years else _PERCENT), colour=house_style.GREY)
        )
    area = house_style.table(page, house_style.HEADER_ROW, 0, rows, styles, house_style.TALL_HEADER)
    page.heights[area.top] = 55
    for r, row in enumerate(rows[1:], area.top + 1):
        house_style.make_room(page, r, str(row[0]), _CASE_WIDTH - 3)
    return area


def _change(label: str, before: float | None, value: float | None) -> float:
    """Return a value's change from the base: in years for a life expectancy, and as a share for money."""
    assert before and value is not None
    return value - before if "life expectancy" in label else value / before - 1


def _plain_table(page: Tab, outcomes: list[Outcome]) -> Area:
    """Write the values alone, folded away, for formulas to read. Return the area."""
    labels = list(outcomes[0].values)
    rows: Rows = [[*HEADINGS, *labels, "failure"]]
    for outcome in outcomes:
        values = [NOT_AVAILABLE if outcome.values.get(label) is None else outcome.values[label] for label in labels]
        rows.append([outcome.case.name, outcome.case.text or None, *values, outcome.failure or None])
    top = page.extent().bottom + 3
    page.put(top - 1, 0, [["The same values, for formulas"]], house_style.QUIET)
    area = page.put(top, 0, rows, house_style.QUIET)
    page.folds.append(Fold(area.top, area.bottom, is_closed=True))
    return area


def _chart(table: Area, labels: list[str]) -> Chart:
    # The cases follow the header and the base. After the names, each value has two columns, and the second is its
    # change.
    cases = table.part(slice(2, None))
    money_columns = [(n, label) for n, label in enumerate(labels) if "life expectancy" not in label]
    series = tuple(
        ChartSeries(label.capitalize(), cases.part(columns=0), cases.part(columns=2 + 2 * n), colour)
        for (n, label), colour in zip(money_columns, charts.COLOURS, strict=False)
    )
    measure = "value" if len(series) > 1 else money_columns[0][1]
    return Chart(
        f"Change in {measure} from the base", ChartAxis(""), ChartAxis("Change", _PERCENT), series, bars="clustered"
    )
