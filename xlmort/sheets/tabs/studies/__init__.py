"""A tab for each entry of ANALYSES."""

from collections.abc import Callable, Iterable

from xlmort.data.experience import Experience
from xlmort.messages import InputError, Note
from xlmort.progress import counting
from xlmort.sheets.analyses import tab_name
from xlmort.sheets.options import Options
from xlmort.sheets.page import Tab
from xlmort.sheets.tabs.studies import cohorts, fits, intervals, models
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
}


def tab(analysis: str, experience: Experience, options: Options) -> Tab:
    fill, names = _TABS[analysis]
    sheet = Sheet(tab_name(analysis), experience, options, names)
    fill(sheet)
    return sheet.finished()


def tabs(analyses: Iterable[str], experience: Experience, options: Options) -> tuple[list[Tab], list[Note]]:
    """With Refresh, an analysis that fails must not cost the other results. Its tab then holds the cause."""
    pages, notes = [], []
    for analysis in counting("analysis", [each for each in _TABS if each in analyses]):
        try:
            pages.append(tab(analysis, experience, options))
        except InputError as error:
            sheet = Sheet(tab_name(analysis), experience, options, _TABS[analysis][1])
            notes.append(Note("warning", "analysis", f"The tab {sheet.page.name} has no result. {error}"))
            sheet.begin(sheet.page.name, notes[-1:], has_model=False)
            pages.append(sheet.finished())
    return pages, notes
