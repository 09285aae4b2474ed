"""The analysis tabs: which of them Refresh writes, and running each for each sex. Each has its own layout file.

`Options` record which options a job has read (`value` and `record` do, and `peek` does not), so that xlmort can list
the settings that no tab used. `present` names the analyses that already have a tab in the workbook.
"""

from collections.abc import Callable, Collection, Sequence
from functools import partial
from typing import NoReturn

from xlmort.jobs.inputs import Inputs
from xlmort.jobs.projection import pipeline
from xlmort.jobs.projection.reports import Reports
from xlmort.jobs.sexes import BOTH, for_each_sex, sex_of
from xlmort.jobs.study.graduation import experiences_of_lives
from xlmort.messages import InputError, Note, warnings_in
from xlmort.options import OPTIONS, Options
from xlmort.options.analysis_tabs import WITH_MODEL, is_for, tab_name
from xlmort.progress import counting
from xlmort.reading.cells import Range
from xlmort.tables.experience import Experience
from xlmort.tables.limits import Sex
from xlmort.workbooks.layout.both_sexes import one_tab
from xlmort.workbooks.layout.page import Tab
from xlmort.workbooks.tabs.analyses import (
    blend,
    cohorts,
    components,
    convergence,
    fits,
    graduation,
    heat_maps,
    improvement_tests,
    intervals,
    models,
    one_year,
    scenarios,
)
from xlmort.workbooks.tabs.analyses.sheet import AnalysisSheet, failed
from xlmort.workers import started

Subjects = dict[Sex | None, tuple[Experience, Options]]  # the data and options to analyse, for each sex
Work = dict[tuple[str, Sex | None], Callable[[], tuple[Tab, frozenset[str]]]]  # for each analysis and sex
# How each tab is filled, and its defined names.
_TABS: dict[str, tuple[Callable[[AnalysisSheet], None], tuple[str, ...]]] = {
    "blend": (blend.blend, ("Blend",)),
    "convergence": (convergence.convergence, ()),
    "intervals": (intervals.intervals, ("Intervals", "Survivor_index", "Rate_fan")),
    "comparison": (models.comparison, ("Comparison",)),
    "back_test": (models.back_test, ("Back_test",)),
    "back_fit": (fits.back_fit, ("Back_fit",)),
    "effects": (fits.effects, ("Standard_errors",)),
    "residuals": (fits.residuals, ()),
    "trend": (fits.trend, ()),
    "cohorts": (cohorts.cohorts, ("Cohort_expectancy",)),
    "triangle": (cohorts.triangle, ("Triangle",)),
    "heat_maps": (heat_maps.heat_maps, ()),
    "scenarios": (scenarios.scenarios, ("Scenario_annuities", "Targets")),
    "improvement_tests": (improvement_tests.tests, ()),
    "components": (components.components, ("Components",)),
    "graduation": (graduation.graduation, ("Graduated_q",)),
    "one_year": (one_year.one_year, ("One_year",)),
}


def tab(
    analysis: str,
    experience: Experience,
    options: Options,
    on_summary: Collection[str] = (),
    reference: Sequence[Range] = (),
) -> Tab:
    """Return one analysis's tab for one sex's experience."""
    fill, names = _TABS[analysis]
    sheet = AnalysisSheet(tab_name(analysis), experience, options, names, on_summary, reference)
    fill(sheet)
    return sheet.finished()


def _tab_and_record(
    analysis: str, experience: Experience, options: Options, on_summary: Collection[str], reference: Sequence[Range]
) -> tuple[Tab, frozenset[str]]:
    """Return an analysis's tab and the options that it used, since another process has only a copy of the record."""
    return tab(analysis, experience, options, on_summary, reference), options.used


def _analyses_to_write(present: Collection[str], inputs: Inputs, reports: Reports) -> list[str]:
    """Return the analyses that Refresh writes. Without national data, there can only be a graduation of the lives."""
    options = inputs.options
    if not reports:
        is_asked = inputs.lives and "graduation" in (*present, *options.peek("analyses"))
        # The setting analyses counts as used only if it names one analysis, since no other can be written here.
        if is_asked and len(options.peek("analyses")) == 1:
            options.record("analyses")
        return ["graduation"] if is_asked else []
    model = options.value("model")
    asked = {
        *present,
        # Some models always come with certain analyses, and `is_for` is false of an analysis for another model.
        *WITH_MODEL.get(model, ()),
        *(analysis for analysis in options.value("analyses") if is_for(analysis, model)),
    }
    return [analysis for analysis in _TABS if analysis in asked]


def tab_of_each_sex(analysis: str, inputs: Inputs) -> Tab:
    """Return one analysis's tab with each sex on it, as the analysis's own button writes it."""
    subjects = _lives_for(analysis, inputs)
    if not subjects:
        chosen = for_each_sex(partial(_experience_and_options, inputs), inputs.options)
        by_sex = {sex_of(experience): (experience, options) for experience, options in chosen.values()}
        subjects = _sexes_apart(analysis, by_sex, inputs.options)
    return one_tab({sex: tab(analysis, *subject, reference=inputs.reference) for sex, subject in subjects.items()})


def _experience_and_options(inputs: Inputs, options: Options) -> tuple[Experience, Options]:
    return pipeline.read(inputs.deaths, inputs.exposures, options, inputs.reference), options


def _lives_for(analysis: str, inputs: Inputs) -> Subjects:
    """Return the workbook's own lives by sex if the analysis is a graduation, or else nothing."""
    if analysis != "graduation" or not inputs.lives:
        return {}
    return {
        sex: (experience, inputs.options)
        for sex, experience in experiences_of_lives(inputs.lives, inputs.options).items()
    }


def _sexes_apart(analysis: str, subjects: Subjects, options: Options) -> Subjects:
    """Return the sexes to analyse. Only the first is kept if its tab shows both sexes of a coherent projection."""
    shows_both = analysis in ("scenarios", "heat_maps") and options.peek("coherent")
    return dict(list(subjects.items())[:1]) if shows_both else subjects


def _nation_for(analysis: str, reports: Reports, options: Options) -> Subjects:
    """Return each sex's national data and options."""
    by_sex = {
        sex: (report.fit.experience, options.completed(sex=sex) if len(reports) > 1 else options)
        for sex, report in reports.items()
    }
    return _sexes_apart(analysis, by_sex, options)


def _fail(error: InputError) -> NoReturn:
    raise error


def started_tabs(
    present: Collection[str], inputs: Inputs, reports: Reports
) -> Callable[[], tuple[list[Tab], list[Note]]]:
    """Start on the analysis tabs that Refresh writes, and return a function that waits for them."""
    on_summary = [text for report in reports.values() for text in warnings_in(report.notes)]
    work: Work = {}
    for analysis in _analyses_to_write(present, inputs, reports):
        try:
            subjects = _lives_for(analysis, inputs) or _nation_for(analysis, reports, inputs.options)
        except InputError as error:
            # The error is raised again as the tabs are collected, and is then shown on the analysis's own tab.
            work[analysis, None] = partial(_fail, error)
            continue
        for sex, (experience, options) in subjects.items():
            work[analysis, sex] = partial(_tab_and_record, analysis, experience, options, on_summary, inputs.reference)
    # The back test is not handed to another process, since it shares out its own work. Nor is a tab that is all there
    # is to wait for.
    has_other_work = bool(inputs.annuitants or inputs.lives) or len(work) > 1
    handed_out = [key for key in work if key[0] != "back_test" and has_other_work]
    work |= zip(handed_out, started([work[key] for key in handed_out]), strict=True)
    return partial(_collect_tabs, work, inputs.options)


def _collect_tabs(work: Work, options: Options) -> tuple[list[Tab], list[Note]]:
    """Return the finished tabs, and warnings of any that failed. One that fails shows its cause, and stops no other."""
    pages: dict[str, dict[Sex | None, Tab]] = {analysis: {} for analysis, _ in work}
    notes = []
    # The back test is done here, so it goes first, while any other processes work on the rest.
    for analysis, sex in counting("analysis", sorted(work, key=lambda key: key[0] != "back_test")):
        try:
            pages[analysis][sex], used = work[analysis, sex]()
            options.record(*used)
        except InputError as error:
            is_one_of_two = all((analysis, either_sex) in work for either_sex in BOTH)
            for_sex = f" for the {sex}s" if is_one_of_two else ""
            text = f"The tab {tab_name(analysis)} has no result{for_sex}. {error}"
            if is_for(analysis, options.peek("model")):
                # Any option may be the cause of the failure, so none is reported as unused.
                options.record(*OPTIONS)
                notes.append(Note("warning", "analysis", text))
            pages[analysis][sex] = failed(tab_name(analysis), names_on(analysis), text)
    return [one_tab(by_sex) for by_sex in pages.values()], notes


def names_on(analysis: str) -> tuple[str, ...]:
    """Return the defined names on an analysis's tab."""
    return _TABS[analysis][1]
