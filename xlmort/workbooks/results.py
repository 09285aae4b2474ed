"""Refresh: all the result tabs that follow from a model workbook's inputs.

`Options` keep a record of the options that a job has read (`peek` reads one without recording it). From that record the
tab Assumptions says which settings the Summary rests on, and which settings no tab used.

A `Report` is one sex's fit and projection of the national data. `Reports` holds one for each sex.
"""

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
class RefreshResults:
    """All that one Refresh has worked out, and the tabs that show it."""

    reports: Reports  # empty in a workbook without national data
    portfolio: ValuedPortfolio | None
    notes: list[Note]  # all but the portfolio's
    tabs: tuple[Tab, ...]
    other_warnings: list[str]  # of the capital and of the sensitivities, which their own tabs show


def results(inputs: Inputs, earlier_tabs: Sequence[Range] = (), present: Collection[str] = ()) -> RefreshResults:
    """Fit, project and value the inputs, and return the results with their tabs.

    `earlier_tabs` are the tabs Summary and Assumptions as the last Refresh left them, in that order. The new Summary
    compares its values and settings with theirs. `present` names the analyses, such as "back_test", that already have a
    tab. Those tabs are written again even if the settings do not ask for them.
    """
    # There are two records of the options that are read: one for the whole Refresh, and one for the Summary alone. An
    # option that is read through `for_summary` goes into both.
    options = inputs.options.with_own_record()
    inputs = inputs.with_options(options)
    for_summary = inputs.with_options(options.with_own_record())
    has_annuitants = has_rows(inputs.annuitants)
    # A workbook of annuitants or lives needs no national data. A workbook with none of the three is sent to the
    # projection all the same, so that the user gets the projection's error about the missing data.
    reports = reports_of(for_summary) if inputs.has_national_data or not (has_annuitants or inputs.lives) else {}
    notes = notes_of(reports)
    # The analyses are started early, since they may run in other processes while the work below goes on.
    # `finished_analyses` is a function: calling it waits for their tabs.
    finished_analyses = analyses.started_tabs(present, inputs, reports)
    study_tabs, study_notes = _experience(inputs)
    valued = portfolio_of(for_summary, inputs.annuitants) if inputs.annuitants and has_annuitants else None
    portfolio_notes = valued.notes if valued else ()
    headlines, remarks = _headlines(for_summary, reports)
    # The portfolio and the reports hold the Summary's options. So the Summary's record is taken now, before the other
    # tabs read more options through them.
    used_by_summary = used_options(for_summary.options, [*notes, *portfolio_notes])

    capital = capital_of(valued, present) if valued else None
    portfolio_tabs = portfolio.tabs(valued, capital) if valued and capital else ()
    headline_reports = {sex: headline.report for sex, headline in headlines.items()}
    subject = subject_of(reports) if reports else _WITHOUT_PROJECTION
    sensitivity_tabs, case_notes, case_warnings = _sensitivities(inputs, headline_reports, valued, subject)
    analysis_tabs, failures = finished_analyses()
    notes = [*(note for note in study_notes if note.level != "reading"), *failures, *case_notes, *notes]
    # With strict=yes, any warning raises an error here.
    options.admit(warnings_in([*notes, *portfolio_notes]))
    reports = with_notes(reports, notes)
    chart_tabs, projection_tabs, summary_charts = _projection_tabs(reports)
    # The whole Refresh's record is taken only now that the tabs above have read their options.
    used = used_options(options, [*notes, *portfolio_notes, *study_notes])

    settings, earlier = _resolved_settings(options, reports), read_earlier(earlier_tabs)
    other_warnings = [*warnings_in(capital.notes if capital else ()), *case_warnings]
    contents = summary.SummaryContents(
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
    committee_tabs = []
    if reports:
        national_assumptions = main_assumptions(reports, None, settings, used_by_summary)
        committee_tabs.append(committee.tab(reports, ranked_warnings(notes), national_assumptions))
    assumptions_tab = assumptions.tab(subject, reports, notes, valued, settings, (used_by_summary, used))
    tabs = (
        summary.tab(contents),
        *committee_tabs,
        assumptions_tab,
        *sensitivity_tabs,
        *chart_tabs,
        *study_tabs,
        *portfolio_tabs,
        *projection_tabs,
        *analysis_tabs,
    )
    return RefreshResults(reports, valued, notes, tabs, other_warnings)


def _resolved_settings(options: Options, reports: Reports) -> Options:
    """Return the settings, with those that depend on the data filled in.

    With two sexes these are the first report's settings, less that report's own `sex`.
    """
    if not reports:
        return options
    first, *others = reports.values()
    return first.options.without("sex") if others else first.options


def _headlines(inputs: Inputs, reports: Reports) -> tuple[dict[Sex | None, Headlines], list[str]]:
    """Return each sex's headline values, even for a sex that the settings leave out, and any remark on that sex."""
    by_sex = {sex: headlines_of(report) for sex, report in reports.items()}
    other_sex = other_sex_of(inputs, reports) if reports else None
    if other_sex is None:
        return by_sex, []
    try:
        # The options that are read for this extra sex are not recorded as used.
        report = report_on(inputs.with_options(inputs.options.unrecorded()), other_sex)
        by_sex[other_sex] = headlines_of(report, with_ranges=False)
    except InputError as error:
        return by_sex, [f"There are no values for the {other_sex}s. {error}"]
    remark = f"The tabs of rates and parameters leave out the {other_sex}s."
    if warnings := ranked_warnings(report.notes):
        remark += f" Their projection has {counted(len(warnings), 'warning')}: clear the setting sex to read more."
    return by_sex, [remark]


def _projection_tabs(reports: Reports) -> tuple[list[Tab], list[Tab], list[Chart]]:
    """Return the tab Charts, the tabs of tables, and the charts for the Summary."""
    if not reports:
        return [], [], []
    rates, areas = projection.tab(reports)
    residuals, fit_charts, life_tables, expectancy_charts = {}, {}, {}, {}
    for sex, report in reports.items():
        residuals[sex], fit_charts[sex] = diagnostics.tab(report)
        life_tables[sex] = life_table.tab(report)
        expectancy_charts[sex] = [life_tables[sex].charts[0].chart]
    tables = [
        one_tab({sex: parameters.tab(report) for sex, report in reports.items()}),
        one_tab(residuals),
        rates,
        one_tab(life_tables),
        one_tab({sex: annuities.tab(report) for sex, report in reports.items()}),
    ]
    drawn = [*projection.charts_of(reports, areas), *charts_of_both(residuals, fit_charts)]
    expectancies = life_table.chart_for_summary(charts_of_both(life_tables, expectancy_charts))
    return [pictures.tab(reports, drawn)], tables, [expectancies, projection.chart_for_summary(reports, areas)]


def _sensitivities(
    inputs: Inputs, reports: Reports, valued: ValuedPortfolio | None, subject: str
) -> tuple[list[Tab], list[Note], list[str]]:
    """Return the tab of results, any note on the tab of cases, and the cases' warnings.

    A tab called Sensitivities may be the user's own, for something else. So a tab that cannot be read as cases gives a
    note and no error.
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
    """Return the tab Experience, if there are lives, and its notes for the Summary.

    A tab called Lives may be the user's own, for something else, so its failure costs no other result.
    """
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
    # A HEEDED note says that a reader acted on one of the user's statements about a table, such as one in `headings`.
    # `used_options` needs those notes to count such an option as used.
    notes = [*left_out(study.exposed), *(note for note in study.notes if note.topic == HEEDED)]
    notes += [
        Note("warning", "analysis", f"On the tab {experience.NAME}: {note.text}")
        for note in study.notes
        if note.level == "warning" and note.topic in ("study", "bases") and note not in notes
    ]
    if is_needed:
        notes.append(Note("note", "choice", text))
    return [experience.tab(study)], notes
