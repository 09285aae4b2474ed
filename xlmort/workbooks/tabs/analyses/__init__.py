"""A tab for each entry of ANALYSES."""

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
from xlmort.workbooks.tabs.analyses.sheet import Sheet, failed
from xlmort.workers import started

Subjects = dict[Sex | None, tuple[Experience, Options]]  # what an analysis is of
Work = dict[tuple[str, Sex | None], Callable[[], tuple[Tab, frozenset[str]]]]  # for each analysis and sex
# How each tab is filled, and its defined names.
_TABS: dict[str, tuple[Callable[[Sheet], None], tuple[str, ...]]] = {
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
    fill, names = _TABS[analysis]
    sheet = Sheet(tab_name(analysis), experience, options, names, on_summary, reference)
    fill(sheet)
    return sheet.finished()


def _tab_and_record(
    analysis: str, experience: Experience, options: Options, on_summary: Collection[str], reference: Sequence[Range]
) -> tuple[Tab, frozenset[str]]:
    """With the options that it used, since another process has only a copy of the record."""
    return tab(analysis, experience, options, on_summary, reference), options.used


def _written(present: Collection[str], inputs: Inputs, reports: Reports) -> list[str]:
    """The analyses that Refresh writes. Without national data, there can only be a graduation of the lives."""
    options = inputs.options
    if not reports:
        is_asked = inputs.lives and "graduation" in (*present, *options.peek("analyses"))
        if is_asked and len(options.peek("analyses")) == 1:
            options.record("analyses")
        return ["graduation"] if is_asked else []
    model = options.value("model")
    asked = {*present, *WITH_MODEL.get(model, ()), *(each for each in options.value("analyses") if is_for(each, model))}
    return [each for each in _TABS if each in asked]


def tab_of_each_sex(analysis: str, inputs: Inputs) -> Tab:
    """For the analysis's own button."""
    subjects = _lives_for(analysis, inputs)
    if not subjects:
        chosen = for_each_sex(partial(_experience_and_options, inputs), inputs.options)
        by_sex = {sex_of(experience): (experience, options) for experience, options in chosen.values()}
        subjects = _sexes_apart(analysis, by_sex, inputs.options)
    return one_tab({sex: tab(analysis, *each, reference=inputs.reference) for sex, each in subjects.items()})


def _experience_and_options(inputs: Inputs, options: Options) -> tuple[Experience, Options]:
    return pipeline.read(inputs.deaths, inputs.exposures, options, inputs.reference), options


def _lives_for(analysis: str, inputs: Inputs) -> Subjects:
    """A graduation is of the workbook's own lives, if it has any."""
    if analysis != "graduation" or not inputs.lives:
        return {}
    return {sex: (each, inputs.options) for sex, each in experiences_of_lives(inputs.lives, inputs.options).items()}


def _sexes_apart(analysis: str, subjects: Subjects, options: Options) -> Subjects:
    """A few tabs already show both sexes of a coherent projection."""
    shows_both = analysis in ("scenarios", "heat_maps") and options.peek("coherent")
    return dict(list(subjects.items())[:1]) if shows_both else subjects


def _nation_for(analysis: str, reports: Reports, options: Options) -> Subjects:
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
    """Start on the analysis tabs that Refresh writes. Gives a function that waits for them."""
    on_summary = [text for report in reports.values() for text in warnings_in(report.notes)]
    work: Work = {}
    for analysis in _written(present, inputs, reports):
        try:
            subjects = _lives_for(analysis, inputs) or _nation_for(analysis, reports, inputs.options)
        except InputError as error:
            work[analysis, None] = partial(_fail, error)
            continue
        for sex, (experience, options) in subjects.items():
            work[analysis, sex] = partial(_tab_and_record, analysis, experience, options, on_summary, inputs.reference)
    # The back test shares out its own work, and so does a tab that is all there is to wait for.
    has_other_work = bool(inputs.annuitants or inputs.lives) or len(work) > 1
    handed_out = [key for key in work if key[0] != "back_test" and has_other_work]
    work |= zip(handed_out, started([work[key] for key in handed_out]), strict=True)
    return partial(_finished, work, inputs.options)


def _finished(work: Work, options: Options) -> tuple[list[Tab], list[Note]]:
    """One that fails holds its cause, and costs no other result."""
    pages: dict[str, dict[Sex | None, Tab]] = {analysis: {} for analysis, _ in work}
    notes = []
    for analysis, sex in counting("analysis", sorted(work, key=lambda key: key[0] != "back_test")):
        try:
            pages[analysis][sex], used = work[analysis, sex]()
            options.record(*used)
        except InputError as error:
            is_one_of_two = all((analysis, each) in work for each in BOTH)
            whose = f" for the {sex}s" if is_one_of_two else ""
            text = f"The tab {tab_name(analysis)} has no result{whose}. {error}"
            if is_for(analysis, options.peek("model")):
                options.record(*OPTIONS)  # any of them may be the cause
                notes.append(Note("warning", "analysis", text))
            pages[analysis][sex] = failed(tab_name(analysis), names_on(analysis), text)
    return [one_tab(by_sex) for by_sex in pages.values()], notes


def names_on(analysis: str) -> tuple[str, ...]:
    return _TABS[analysis][1]
