"""The model workbook: its input tabs, the result tabs that follow from them, and its format version."""

from collections.abc import Collection
from dataclasses import dataclass, replace

from xlmort.data.cells import Range
from xlmort.data.cells.statements import HEEDED, TableOptions
from xlmort.data.preparing.inspection import choose, read_tables, refuse_errors
from xlmort.data.preparing.selection import Selection
from xlmort.jobs.inputs import Inputs, has_rows
from xlmort.jobs.portfolio.valuation import Portfolio, portfolio_of
from xlmort.jobs.projection.headlines import headlines_of
from xlmort.jobs.projection.report import Report, make_report
from xlmort.jobs.study.exposure import left_out
from xlmort.jobs.study.study import study_of
from xlmort.messages import InputError, Note, quoted, warnings_in
from xlmort.options.analysis_tabs import tab_name
from xlmort.options.unused import used_options
from xlmort.workbooks.input_tabs import ANNUITANTS, BASES, DEATHS, EXPOSURES, REFERENCE
from xlmort.workbooks.last_refresh import read_earlier
from xlmort.workbooks.layout.page import Book, Tab
from xlmort.workbooks.layout.renaming import renamed
from xlmort.workbooks.tabs import (
    analyses,
    annuities,
    assumptions,
    data,
    diagnostics,
    experience,
    life_table,
    parameters,
    pictures,
    portfolio,
    projection,
    settings,
    summary,
)

FORMAT_NAME, FORMAT_VERSION = "xlmort_format", 1
# Result tabs whose names a workbook of format 1 may already use for rates of its own.
_GIVE_WAY = (assumptions.NAME, pictures.NAME, experience.NAME, tab_name("blend"), tab_name("convergence"))


def check_format(version: str | None, where: str) -> None:
    """Refuse a later format. A workbook that was put together by hand has no version, and is read as it is."""
    if version is not None and version not in map(str, range(1, FORMAT_VERSION + 1)):
        raise InputError(
            f"{where}: has the workbook format {quoted(version)}, and this xlmort reads up to {FORMAT_VERSION}. "
            "Upgrade xlmort."
        )


def admit(inputs: Inputs) -> tuple[list[str], list[str]]:
    """What was read, and its warnings. Data that could never be fitted are refused; the choice of sex may wait."""
    selection = inputs.options.of(Selection)
    read = read_tables(inputs.deaths, inputs.exposures, selection)
    sexes = [sex for table in read.tables if len(table.sexes) > 1 for sex in table.sexes]
    warnings = []
    if sexes and selection.sex is None:
        selection = replace(selection, sex=sexes[0])
        warnings.append("The data hold several sexes. Choose one in the Settings tab before you refresh.")
    inspection = choose(read, selection)
    refuse_errors(inspection.notes)
    return [table.describe() for table in inspection.tables], [*warnings, *warnings_in(inspection.notes)]


def _own_tabs(inputs: Inputs) -> dict[str, Range]:
    """The tables and scales that the settings or Bases name."""
    taken = {name.casefold() for name in inputs.own_tables}
    named = inputs.bases.tabs if inputs.bases else {}
    return {**inputs.own_tables, **{name: source for name, source in named.items() if name.casefold() not in taken}}


def input_tabs(inputs: Inputs) -> tuple[Tab, ...]:
    reading = inputs.options.of(TableOptions)
    others = {
        ANNUITANTS: inputs.annuitants,
        BASES: inputs.bases and inputs.bases.source,
        **_own_tabs(inputs),
        **dict(zip(REFERENCE, inputs.reference, strict=False)),
    }
    return (
        settings.tab(inputs.options),
        *(data.copied(name, source) for name, source in others.items() if isinstance(source, Range) and source.rows),
        *([data.lives_tab(inputs.lives)] if inputs.lives else []),
        data.tab(DEATHS, "deaths", inputs.deaths, reading),
        data.tab(EXPOSURES, "exposures", inputs.exposures, reading),
    )


@dataclass(frozen=True)
class Results:
    report: Report
    portfolio: Portfolio | None
    tabs: tuple[Tab, ...]


def results(inputs: Inputs, last_summary: Range | None = None, present: Collection[str] = ()) -> Results:
    """All the result tabs. `present` names the analyses whose tabs the workbook already has."""
    options = inputs.options.with_own_record()
    on_summary = options.with_own_record()
    inputs = inputs.with_options(options)
    report = make_report(inputs.deaths, inputs.exposures, on_summary)
    has_lists = bool(inputs.annuitants or inputs.lives)
    finished = analyses.tabs(
        present, report.fit.experience, options, warnings_in(report.notes), inputs.reference, has_lists
    )
    studied, of_study = _experience(inputs)
    valued = None
    if inputs.annuitants and has_rows(inputs.annuitants):
        valued = portfolio_of(inputs.with_options(on_summary), inputs.annuitants)
    headlines = headlines_of(report)
    notes = [*report.notes, *(valued.notes if valued else ())]
    used_by_summary = used_options(on_summary, notes)  # before the other tabs read more

    of_portfolio = portfolio.tabs(valued) if valued else ()
    further, failures = finished()
    said = [note for note in of_study if note.level != "reading"]
    report = replace(report, notes=(*said, *failures, *report.notes))
    options.admit(warnings_in([*said, *failures, *notes]))
    if valued and valued.caveat:
        options.admit([f"The portfolio's value is {valued.caveat}"])
    (rates, of_rates), (residuals, of_fit) = projection.tab(report), diagnostics.tab(report)
    lives, grid = life_table.tab(report), annuities.tab(report)
    used = used_options(options, [*notes, *of_study])
    shown = [lives.charts[0].chart, of_rates[0]]
    tabs = (
        summary.tab(replace(headlines, report=report), shown, read_earlier(last_summary), valued, used_by_summary),
        assumptions.tab(report, [name for name in options.changed if name not in used]),
        pictures.tab(report, [*of_rates, *of_fit]),
        *studied,
        *of_portfolio,
        parameters.tab(report),
        residuals,
        rates,
        lives,
        grid,
        *further,
    )
    return Results(report, valued, tabs)


def _experience(inputs: Inputs) -> tuple[list[Tab], list[Note]]:
    """A tab called Lives may be the user's own, for something else, so its failure costs no other result."""
    is_needed = inputs.options.peek("calibrate")
    if not (inputs.lives or is_needed):
        return [], []
    try:
        study = study_of(inputs)
    except InputError as error:
        if is_needed:
            raise InputError(f"calibrate=yes: {error}") from None
        note = Note("warning", "analysis", f"The tab {experience.NAME} has no result. {error}")
        return [experience.failed(str(error))], [note]
    text = "The portfolio and the basis are calibrated to the tab Lives. The values here are the population's."
    notes = [*left_out(study.exposed), *(note for note in study.notes if note.topic == HEEDED)]
    if is_needed:
        notes.append(Note("note", "choice", text))
    return [experience.tab(study)], notes


def new_book(inputs: Inputs, *in_front: Tab) -> Book:
    own = {name.casefold() for name in _own_tabs(inputs)}
    places = {name: f"{name} (xlmort)" for name in _GIVE_WAY if name.casefold() in own}
    tabs = (*(renamed(tab, places) if places else tab for tab in in_front), *input_tabs(inputs))
    names = [tab.name.casefold() for tab in tabs]
    if taken := [name for name in _own_tabs(inputs) if names.count(name.casefold()) > 1]:
        raise InputError(f"tables: {taken[0]} is one of xlmort's own tabs. Name a sex, or a tab of your own rates.")
    return Book(tabs, {FORMAT_NAME: FORMAT_VERSION})
