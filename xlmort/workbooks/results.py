"""Refresh: all the result tabs that follow from a model workbook's inputs."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

from xlmort.jobs.inputs import Inputs, has_rows
from xlmort.jobs.portfolio.capital import capital_of
from xlmort.jobs.portfolio.valuation import ValuedPortfolio, portfolio_of
from xlmort.jobs.projection.headlines import Headlines, headlines_of
from xlmort.jobs.projection.reports import (
    Reports,
    notes_of,
    other_sex_of,
    report_on,
    reports_of,
    subject_of,
    with_notes,
)
from xlmort.jobs.sensitivities import read_cases, sensitivities, warnings_of_cases
from xlmort.jobs.sexes import BOTH
from xlmort.jobs.study.against_bases import study_to_show
from xlmort.jobs.study.exposure import left_out
from xlmort.messages import InputError, Note, counted, ranked_warnings, warnings_in
from xlmort.options import Options
from xlmort.options.unused import used_options
from xlmort.reading.cells import Range
from xlmort.reading.cells.statements import HEEDED
from xlmort.tables.days import when
from xlmort.tables.limits import Sex
from xlmort.workbooks.input_tabs import SENSITIVITIES
from xlmort.workbooks.last_refresh import differences, read_earlier
from xlmort.workbooks.layout.both_sexes import charts_of_both, one_tab
from xlmort.workbooks.layout.page import Chart, Tab
from xlmort.workbooks.main_assumptions import main_assumptions
from xlmort.workbooks.tabs import (
    analyses,
    annuities,
    assumptions,
    committee,
    diagnostics,
    experience,
    life_table,
    parameters,
    pictures,
    portfolio,
    projection,
    summary,
)
from xlmort.workbooks.tabs import sensitivities as sensitivity_tab

# The tabs that need national data, with their defined names.
PROJECTION_TABS = {
    committee.NAME: (),
    pictures.NAME: (),
    "Parameters": ("Age_parameters", "Period_parameters", "Cohort_parameters"),
    "Diagnostics": ("Residuals",),
    projection.NAME: ("Projected_q", "Projected_ages"),
    "Life table": ("Life_table",),
    "Annuities": ("Annuity_grid",),
}
_WITHOUT_PROJECTION = "On the workbook's own tables, with no national data"


@dataclass(frozen=True)
class Results:
    reports: Reports  # empty in a workbook without national data
    portfolio: ValuedPortfolio | None
    notes: list[Note]  # all but the portfolio's
    tabs: tuple[Tab, ...]
    other_warnings: list[str]  # of the capital and of the sensitivities, which their own tabs show


def results(inputs: Inputs, earlier_tabs: Sequence[Range] = (), present: Collection[str] = ()) -> Results:
    """`earlier_tabs` are as `read_earlier` takes them. `present` names the analyses whose tabs are already there."""
    options = inputs.options.with_own_record()
    inputs = inputs.with_options(options)
    for_summary = inputs.with_options(options.with_own_record())
    has_annuitants = has_rows(inputs.annuitants)
    reports = reports_of(for_summary) if inputs.has_national_data or not (has_annuitants or inputs.lives) else {}
    notes = notes_of(reports)
    finished_analyses = analyses.started_tabs(present, inputs, reports)
    of_study, study_notes = _experience(inputs)
    valued = portfolio_of(for_summary, inputs.annuitants) if inputs.annuitants and has_annuitants else None
    portfolio_notes = valued.notes if valued else ()
    headlines, remarks = _headlines(for_summary, reports)
    used_by_summary = used_options(for_summary.options, [*notes, *portfolio_notes])  # before the other tabs read more

    capital = capital_of(valued, present) if valued else None
    of_portfolio = portfolio.tabs(valued, capital) if valued and capital else ()
    shown = {sex: each.report for sex, each in headlines.items()}
    subject = subject_of(reports) if reports else _WITHOUT_PROJECTION
    of_cases, case_notes, case_warnings = _sensitivities(inputs, shown, valued, subject)
    of_analyses, failures = finished_analyses()
    notes = [*(note for note in study_notes if note.level != "reading"), *failures, *case_notes, *notes]
    options.admit(warnings_in([*notes, *portfolio_notes]))
    reports = with_notes(reports, notes)
    of_charts, of_projection, summary_charts = _projection_tabs(reports)
    used = used_options(options, [*notes, *portfolio_notes, *study_notes])

    settings, earlier = _as_they_came_out(options, reports), read_earlier(earlier_tabs)
    other_warnings = [*warnings_in(capital.notes if capital else ()), *case_warnings]
    contents = summary.Contents(
        subject=subject,
        headlines=headlines,
        chosen=list(reports),
        remarks=remarks,
        portfolio=valued,
        charts=summary_charts,
        warnings=list(dict.fromkeys([*warnings_in(portfolio_notes), *ranked_warnings(notes), *other_warnings])),
        assumptions=main_assumptions(reports, valued, settings, used_by_summary),
        earlier=earlier,
        changes=differences(earlier, settings, assumptions.fingerprints_of_parts(reports, valued)),
    )
    of_committee = (
        [committee.tab(reports, ranked_warnings(notes), main_assumptions(reports, None, settings, used_by_summary))]
        if reports
        else []
    )
    record = assumptions.tab(subject, reports, notes, valued, settings, (used_by_summary, used))
    tabs = (
        summary.tab(contents),
        *of_committee,
        record,
        *of_cases,
        *of_charts,
        *of_study,
        *of_portfolio,
        *of_projection,
        *of_analyses,
    )
    return Results(reports, valued, notes, tabs, other_warnings)


def _as_they_came_out(options: Options, reports: Reports) -> Options:
    """The settings, with those that depend on the data filled in."""
    if not reports:
        return options
    first, *others = reports.values()
    return first.options.without("sex") if others else first.options


def _headlines(inputs: Inputs, reports: Reports) -> tuple[dict[Sex | None, Headlines], list[str]]:
    """Each sex's, even one that the settings leave out, and what must be said of that one."""
    found = {sex: headlines_of(report) for sex, report in reports.items()}
    other = other_sex_of(inputs, reports) if reports else None
    if other is None:
        return found, []
    try:
        report = report_on(inputs.with_options(inputs.options.unrecorded()), other)
        found[other] = headlines_of(report, with_ranges=False)
    except InputError as error:
        return found, [f"There are no values for the {other}s. {error}"]
    remark = f"The tabs of rates and parameters leave out the {other}s."
    if warnings := ranked_warnings(report.notes):
        remark += f" Their projection has {counted(len(warnings), 'warning')}: clear the setting sex to read more."
    return found, [remark]


def _projection_tabs(reports: Reports) -> tuple[list[Tab], list[Tab], list[Chart]]:
    """The tab Charts, the tabs of tables, and the charts for the Summary."""
    if not reports:
        return [], [], []
    rates, areas = projection.tab(reports)
    residuals, of_fit, lives, of_lives = {}, {}, {}, {}
    for sex, report in reports.items():
        residuals[sex], of_fit[sex] = diagnostics.tab(report)
        lives[sex] = life_table.tab(report)
        of_lives[sex] = [lives[sex].charts[0].chart]
    tables = [
        one_tab({sex: parameters.tab(report) for sex, report in reports.items()}),
        one_tab(residuals),
        rates,
        one_tab(lives),
        one_tab({sex: annuities.tab(report) for sex, report in reports.items()}),
    ]
    drawn = [*projection.charts_of(reports, areas), *charts_of_both(residuals, of_fit)]
    expectancies = life_table.chart_for_summary(charts_of_both(lives, of_lives))
    return [pictures.tab(reports, drawn)], tables, [expectancies, projection.chart_for_summary(reports, areas)]


def _sensitivities(
    inputs: Inputs, reports: Reports, valued: ValuedPortfolio | None, subject: str
) -> tuple[list[Tab], list[Note], list[str]]:
    """Return the tab of results, any note on the tab of cases, and the cases' warnings.

    A tab called Sensitivities may be the user's own, for something else.
    """
    if not (inputs.sensitivities and (reports or valued)):
        return [], [], []
    try:
        cases = read_cases(inputs.sensitivities)
    except InputError as error:
        return [], [Note("note", "analysis", f"The tab {SENSITIVITIES} is not used. {error}")], []
    if not cases:
        return [], [], []
    in_order = {sex: reports[sex] for sex in (*BOTH, None) if sex in reports}
    explanation = ""
    if report := next(iter(reports.values()), None):
        explanation = (
            f"In the base, a life is aged {report.age} {when(report.year)}, on the {report.terms.basis} basis."
        )
        if valued:
            explanation += " The life expectancies and annuities are the nation's, and not the portfolio's."
    outcomes = sensitivities(inputs, cases, in_order, valued)
    warnings = [f"In the sensitivity {text}" for text in warnings_of_cases(outcomes)]
    return [sensitivity_tab.tab(outcomes, subject, explanation)], [], warnings


def _experience(inputs: Inputs) -> tuple[list[Tab], list[Note]]:
    """A tab called Lives may be the user's own, for something else, so its failure costs no other result."""
    is_needed = inputs.options.peek("calibrate")
    if not (inputs.lives or is_needed):
        return [], []
    try:
        study = study_to_show(inputs)
    except InputError as error:
        if is_needed:
            raise InputError(f"calibrate=yes: {error}") from None
        note = Note("warning", "analysis", f"The tab {experience.NAME} has no result. {error}")
        return [experience.failed(str(error))], [note]
    text = "The portfolio and the basis are calibrated to the tab Lives. The values here are the population's."
    notes = [*left_out(study.exposed), *(note for note in study.notes if note.topic == HEEDED)]
    notes += [
        Note("warning", "analysis", f"On the tab {experience.NAME}: {note.text}")
        for note in study.notes
        if note.level == "warning" and note.topic in ("study", "bases") and note not in notes
    ]
    if is_needed:
        notes.append(Note("note", "choice", text))
    return [experience.tab(study)], notes
