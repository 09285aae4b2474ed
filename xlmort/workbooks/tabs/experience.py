"""The tab Experience: actual against expected deaths, the tests of fit, and the calibration.

A study has one part for each standard table that the lives are compared with. If `study.is_on_bases`, each life is
compared with its row of the user's tab Bases instead.
"""

from dataclasses import replace

import numpy as np

from xlmort.analysis.experience import ratios
from xlmort.jobs.study import exposure as results
from xlmort.jobs.study import groups as study_groups
from xlmort.jobs.study.study import Study, calibrated_ratio
from xlmort.messages import counted, warnings_in
from xlmort.reading.cells import Cell, Rows
from xlmort.reading.cells.statements import reading_in
from xlmort.workbooks.input_tabs import BASES
from xlmort.workbooks.layout import charts, house_style
from xlmort.workbooks.layout.fans import band
from xlmort.workbooks.layout.page import Area, Chart, ChartAxis, ChartSeries, Tab

NAME, _RATIOS, _GROUPS, _BASES = "Experience", "Actual_to_expected", "Ratios_by_group", "Rows_for_bases"
_WIDTHS = (14, 14, *[13] * 8)
_PERCENT, _LEFT = house_style.number("0.0%"), replace(house_style.LABEL, align="left")
_PLAIN = replace(house_style.QUIET, align="left", colour="#000000")
_BASES_STYLES = [*[_PLAIN] * 5, _PERCENT, house_style.number("0")]
_MOST_LISTED, _MOST_PRINTED = 10_000, 50  # of the rows that were not used


def failed(cause: str) -> Tab:
    """Return the tab of a study that has no result, with the cause."""
    page = _empty_tab("There is no result.")
    house_style.paragraphs(page, 3, "Why", [cause], house_style.WARNING)
    return page


def _empty_tab(subject: str) -> Tab:
    page = Tab(
        NAME,
        house_style.NAVY,
        widths=list(_WIDTHS),
        frozen=(2, 0),
        is_result=True,
        names=dict.fromkeys((_RATIOS, _GROUPS, _BASES)),
    )
    house_style.heading(page, "Experience study", subject)
    return page


def findings_of(study: Study) -> list[str]:
    """Return a sentence on actual against expected deaths for each total and each table."""
    findings = [
        f"Against the tab {BASES}, {total.group}: deaths were {total.value:.1%} of those expected (95% interval "
        f"{total.low:.1%} to {total.high:.1%})."
        for total in study.totals_on_bases
    ]
    for part in study.parts:
        calibration = "" if study.is_on_bases else f" {part.calibration.words}"
        findings.append(f"{part.table.name.capitalize()}: {ratios.verdict(part.calibration.compared)}{calibration}")
    return [*findings, *study.of_bases]


def _what_is_used(study: Study) -> str:
    if study.is_on_bases:
        return f"Each life is compared with its row of the tab {BASES}, which the portfolio and the basis use."
    if study.of_bases or any(note.topic == "bases" for note in study.notes):
        return f"The portfolio and the basis use the tab {BASES}. The tables below are the standard ones."
    if study.options.value("calibrate"):
        return "The portfolio and the basis use the calibrated tables."
    return "The portfolio and the basis use the standard tables. To calibrate them, set calibrate=yes."


def group_findings(study: Study) -> list[str]:
    """Return a sentence on each group's ratio, credibility and percentage."""
    return [
        f"Group {name}, {table}: deaths were {ratio:.1%} of those expected (95% interval {low:.1%} to "
        f"{high:.1%}), with a "
        f"credibility of {credibility:.0%}. That gives {percentage:.1%} of the table."
        for name, table, _, _, ratio, low, high, credibility, percentage in study_groups.ratio_rows(study.groups)[1:]
    ]


def bases_tab(study: Study) -> Tab:
    """Return the rows for Bases, as a tab that --bases can read."""
    page = Tab(BASES, house_style.AMBER, widths=[24, 10, 24, *[12] * 4])
    house_style.table(page, 0, 0, study_groups.bases_rows(study.groups), _BASES_STYLES)
    return page


def warnings_of(study: Study) -> list[str]:
    texts = list(warnings_in(study.notes))
    for part in study.parts:
        texts += [f"{part.table.name.capitalize()}: {text}" for text in warnings_in(part.calibration.notes)]
    return texts


def tab(study: Study, in_model: bool = True) -> Tab:
    """Return the tab. `in_model` says that it is in a model workbook, whose portfolio and basis may use the study."""
    (first, last), records = study.exposed.period, study.exposed.lives.records
    # With strict=yes, any warning raises an error here.
    study.options.admit(warnings_of(study))
    page = _empty_tab(
        f"{counted(len(records.rows), 'row')}, observed from {first} to {last}, by {study.options.value('study_by')}."
    )
    findings = findings_of(study)
    if in_model:
        findings.append(_what_is_used(study))
    page.widths[0] = min(max(page.widths[0], *(len(part.table.name) + 2 for part in study.parts)), 40)
    row = house_style.paragraphs(page, 3, "What was found", findings, house_style.TEXT)
    if warnings := warnings_of(study):
        row = house_style.paragraphs(page, row + 1, "Warnings", warnings, house_style.WARNING)
    row = _write_groups(page, _write_totals(page, row, study), study)
    # The charts go above the ratios that they draw, so room is left for one row of charts for each part.
    top = row + 1 + charts.ROWS * len(study.parts) + 1
    against = f"the tab {BASES}, which is the signed basis" if study.is_on_bases else "the standard tables"
    page.put(top, 0, [[f"By age and year, against {against}"]], house_style.SECTION)
    area, drawn = _write_ratios(page, top + 1, study)
    charts.place(page, drawn, row + 1, 0, across=2, width=470)
    page.page_breaks = [top]
    row = _write_quarters(page, _write_tests(page, area.bottom + 2, study) + 1, study)
    assumed = [f"Table {part.table.name}. {part.table.origin}." for part in study.parts]
    notes = (*study.notes, *study.parts[0].calibration.compared.notes)
    assumed += dict.fromkeys(note.text for note in notes if note.level == "note")
    assumed += reading_in(study.exposed.notes)
    row = house_style.paragraphs(page, row + 1, "What was assumed", assumed, house_style.TEXT)
    if bad_rows := results.bad_rows(study.exposed):
        title = f"{counted(len(bad_rows), 'row')} not used" + (
            f", of which these are the first {_MOST_LISTED:,}" if len(bad_rows) > _MOST_LISTED else ""
        )
        house_style.paragraphs(page, row + 1, title, bad_rows[:_MOST_LISTED], house_style.WARNING)
        page.printed = page.extent().part(slice(row + 2 + _MOST_PRINTED))
    return page


def _write_ratios(page: Tab, top: int, study: Study) -> tuple[Area, list[Chart]]:
    """Write the ratios by age and by year, and return their area and charts.

    In a study by amounts, a last column gives the number of deaths.
    """
    rows: Rows = [["table", "group", "actual", "expected", "ratio", "95% low", "95% high", "calibrated", "age or year"]]
    if study.exposed.death_counts is not None:
        rows[0].append("deaths")
    drawn = []
    for part in study.parts:
        for kind, group in ratios.ratios(part.calibration.compared).items():
            if kind != "total":
                drawn.append(
                    _chart(part.table.name, kind, Area(NAME, top + len(rows), 0, len(group), len(rows[0])), group)
                )
            for ratio in group:
                numbers = [ratio.actual, ratio.expected, ratio.value, ratio.low, ratio.high]
                calibrated = calibrated_ratio(part.calibration, ratio)
                row: list[Cell] = [
                    part.table.name,
                    ratio.group,
                    *numbers,
                    calibrated,
                    ratio.place,
                    part.deaths_in(ratio),
                ]
                rows.append(row[: len(rows[0])])  # drops the number of deaths if the header has no such column
    counts = [house_style.number("#,##0"), house_style.number("#,##0.0")]
    area = house_style.table(page, top, 0, rows, [_LEFT, _LEFT, *counts, *[_PERCENT] * 4, house_style.number("0")])
    page.names[_RATIOS] = area
    return area, drawn


def _write_totals(page: Tab, row: int, study: Study) -> int:
    if not study.totals_on_bases:
        return row
    page.put(row + 1, 0, [[f"All lives, against the tab {BASES}, which is the signed basis"]], house_style.SECTION)
    rows: Rows = [["deaths", "actual", "expected", "ratio", "95% low", "95% high"]]
    for total in study.totals_on_bases:
        rows.append([total.group, total.actual, total.expected, total.value, total.low, total.high])
    styles = [_LEFT, house_style.number("#,##0"), house_style.number("#,##0.0"), _PERCENT]
    return house_style.table(page, row + 2, 0, rows, styles).bottom + 1


def _write_groups(page: Tab, row: int, study: Study) -> int:
    """Write each group's ratios and its row for the bases, and return the row beneath."""
    if not study.groups:
        return row
    page.widths[0] = min(max(page.widths[0], *(len(group.name) + 2 for group in study.groups)), 40)
    title = f"By {study.options.value('group_by').column}, against the standard tables"
    if study.is_on_bases or study.of_bases:
        title += f", and not against the tab {BASES}"
    page.put(row + 1, 0, [[title]], house_style.SECTION)
    styles = [_LEFT, _LEFT, house_style.number("#,##0"), house_style.number("#,##0.0"), _PERCENT]
    area = page.names[_GROUPS] = house_style.table(page, row + 2, 0, study_groups.ratio_rows(study.groups), styles)
    text = (
        "The percentage is of q. It lies between the group's own ratio, as far as that is credible, and the "
        "level of all "
        f"the lives on that table. To value on it, copy the rows below to a tab {BASES}, and set calibrate=no."
    )
    house_style.paragraph(page, area.bottom + 1, 0, len(page.widths), text, house_style.QUIET)
    area = page.names[_BASES] = house_style.table(
        page, area.bottom + 3, 0, study_groups.bases_rows(study.groups), _BASES_STYLES
    )
    return area.bottom + 1


def _write_quarters(page: Tab, row: int, study: Study) -> int:
    if not study.quarters:
        return row
    page.put(
        row, 0, [["The last quarters, by lives. Deaths that are reported late leave them light."]], house_style.SECTION
    )
    rows: Rows = [
        ["table", "quarter to", "actual", "expected", "ratio"],
        *([table, str(day), *rest] for table, day, *rest in study.quarters),
    ]
    styles = [_LEFT, _LEFT, house_style.number("#,##0"), house_style.number("#,##0.0"), _PERCENT]
    return house_style.table(page, row + 1, 0, rows, styles).bottom + 1


def _write_tests(page: Tab, row: int, study: Study) -> int:
    page.put(row, 0, [["Does the table fit?"]], house_style.SECTION)
    rows: Rows = [["table", *results.test_rows(study.parts[0].calibration.compared)[0]]]
    for part in study.parts:
        rows += [[part.table.name, *test] for test in results.test_rows(part.calibration.compared)[1:]]
    numbers = [replace(house_style.number(code), align="center") for code in ("0.0", "0", "0.000")]
    return house_style.table(page, row + 1, 0, rows, [_LEFT, _LEFT, *numbers, _PLAIN]).bottom + 1


def _chart(name: str, kind: str, area: Area, group: list[ratios.Ratio]) -> Chart:
    """Return a chart of the ratios by age or by year.

    It leaves out groups at the ends in which hardly any deaths are expected, as they would stretch the scale.
    """
    widths = np.array([ratio.high - ratio.low for ratio in group])
    shown = np.flatnonzero(widths <= max(1.5, 2 * widths.min()))
    area, group = area.part(slice(shown[0], shown[-1] + 1)), group[shown[0] : shown[-1] + 1]
    # In the table of ratios, column 4 is the ratio, 5 and 6 its interval, 7 the calibrated ratio and 8 the age or year.
    x = area.part(columns=8)
    series = (
        ChartSeries("Actual", x, area.part(columns=4), charts.COLOURS[0], "points"),
        band("95% interval", x, area.part(columns=5), area.part(columns=6), charts.COLOURS[0]),
        ChartSeries("Calibrated", x, area.part(columns=7), charts.COLOURS[1]),
    )
    scale = charts.whole_scale(kind.capitalize(), np.array([round(ratio.place or 0) for ratio in group]))
    return Chart(
        f"{name.capitalize()}: actual over expected, by {kind}", scale, ChartAxis("Ratio", "0%", low=0), series
    )
