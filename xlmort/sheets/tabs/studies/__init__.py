"""A tab for each entry of ANALYSES."""

from collections.abc import Callable, Collection

from xlmort.data.experience import Experience
from xlmort.messages import InputError, Note
from xlmort.progress import counting
from xlmort.sheets.analyses import ONLY_FOR, WITH_MODEL, tab_name
from xlmort.sheets.options import Options
from xlmort.sheets.page import Tab
from xlmort.sheets.tabs.studies import cohorts, components, fits, improvement, intervals, models
from xlmort.sheets.tabs.studies.sheet import Sheet

# How each tab is filled, and its defined names.
_TABS: dict[str, tuple[Callable[[Sheet], None], tuple[str, ...]]] = {
    "intervals": (intervals.intervals, ("Intervals", "Survivor_index", "Rate_fan")),
    "comparison": (models.comparison, ("Comparison",)),
    "back_test": (models.back_test, ("Back_test",)),
    "back_fit": (fits.back_fit, ("Back_fit",)),
    "effects": (fits.effects, ("Standard_errors",)),
    "residuals": (fits.residuals, ()),
    "trend": (fits.trend, ()),
    "cohorts": (cohorts.cohorts, ("Cohort_expectancy",)),
    "triangle": (cohorts.triangle, ("Triangle",)),
    "heat_maps": (improvement.heat_maps, ()),
    "scenarios": (improvement.scenarios, ("Scenario_annuities", "Targets")),
    "improvement_tests": (improvement.tests, ()),
    "components": (components.components, ("Components",)),
}


def tab(analysis: str, experience: Experience, options: Options) -> Tab:
    fill, names = _TABS[analysis]
    sheet = Sheet(tab_name(analysis), experience, options, names)
    fill(sheet)
    return sheet.finished()


def tabs(present: Collection[str], experience: Experience, options: Options) -> tuple[list[Tab], list[Note]]:
    """Those that Refresh writes. One that fails must not cost the other results, so its tab holds the cause."""
    model, pages, notes = options.value("model"), [], []
    suitable = [each for each in _TABS if ONLY_FOR.get(each, model) == model]
    asked = {*present, *WITH_MODEL.get(model, ()), *(each for each in options.value("analyses") if each in suitable)}
    for analysis in counting("analysis", [each for each in _TABS if each in asked]):
        try:
            pages.append(tab(analysis, experience, options))
        except InputError as error:
            sheet = Sheet(tab_name(analysis), experience, options, _TABS[analysis][1])
            note = Note("warning", "analysis", f"The tab {sheet.page.name} has no result. {error}")
            notes += [note] * (analysis in suitable)
            sheet.begin(sheet.page.name, [note], has_model=False)
            pages.append(sheet.finished())
    return pages, notes
