"""A tab for each entry of ANALYSES."""

from collections.abc import Callable, Collection, Mapping, Sequence
from functools import partial

from xlmort.data.cells import Range
from xlmort.data.experience import Experience
from xlmort.messages import InputError, Note
from xlmort.options import OPTIONS, Options
from xlmort.options.analysis_tabs import WITH_MODEL, is_for, tab_name
from xlmort.progress import counting
from xlmort.workbooks.layout.page import Tab
from xlmort.workbooks.tabs.analyses import (
    blend,
    cohorts,
    components,
    convergence,
    fits,
    heat_maps,
    improvement_tests,
    intervals,
    models,
    scenarios,
)
from xlmort.workbooks.tabs.analyses.sheet import Sheet
from xlmort.workers import started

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


def written(present: Collection[str], options: Options) -> list[str]:
    """The analyses that Refresh writes."""
    model = options.value("model")
    asked = {*present, *WITH_MODEL.get(model, ()), *(each for each in options.value("analyses") if is_for(each, model))}
    return [each for each in _TABS if each in asked]


def tabs(
    present: Collection[str],
    experience: Experience,
    options: Options,
    on_summary: Collection[str],
    reference: Sequence[Range],
    has_other_work: bool,
) -> Callable[[], tuple[list[Tab], list[Note]]]:
    """Start on the analysis tabs that Refresh writes. Gives a function that waits for them."""
    work = {
        each: partial(_tab_and_record, each, experience, options, on_summary, reference)
        for each in written(present, options)
    }
    # The back test shares out its own work, and so does a tab that is all there is to wait for.
    others = [each for each in work if each != "back_test" and (has_other_work or len(work) > 1)]
    waits = dict(zip(others, started([work[each] for each in others]), strict=True))
    return partial(_finished, {**work, **waits}, experience, options)


def _finished(
    work: Mapping[str, Callable[[], tuple[Tab, frozenset[str]]]], experience: Experience, options: Options
) -> tuple[list[Tab], list[Note]]:
    """One that fails holds its cause, and costs no other result."""
    pages, notes = {}, []
    for analysis in counting("analysis", sorted(work, key=lambda each: each != "back_test")):
        try:
            pages[analysis], used = work[analysis]()
            options.record(*used)
        except InputError as error:
            if is_for(analysis, options.value("model")):
                options.record(*OPTIONS)  # any of them may be the cause
            sheet = Sheet(tab_name(analysis), experience, options, _TABS[analysis][1])
            note = Note("warning", "analysis", f"The tab {sheet.page.name} has no result. {error}")
            if is_for(analysis, options.value("model")):
                notes.append(note)
            sheet.begin(sheet.page.name, [note], has_model=False)
            pages[analysis] = sheet.finished()
    return [pages[each] for each in work], notes
