"""The buttons that work on the model workbook as a whole.

Each button takes the `Host`, which is Excel or Calc, and returns the message for the user, or empty text for none.
`paint` writes tabs into the open workbook and returns any remarks for that message. A tab is "ours" if xlmort wrote it
as a result tab and the user has not renamed it.

`Options.peek` and `peek_at` read options without recording them as used, whereas `of` records them.
"""

from contextlib import suppress
from dataclasses import fields, replace
from pathlib import Path
from typing import Literal

from xlmort.functions import FUNCTIONS
from xlmort.functions.catalogue.check import check, check_list, check_rates
from xlmort.functions.catalogue.help import help_tables
from xlmort.hosts.buttons.catalogue import BUTTONS
from xlmort.hosts.file.read import read_model, read_range
from xlmort.hosts.live.host import Host, open_tabs
from xlmort.hosts.live.ownership import input_tab, may_define, result_tab_name
from xlmort.hosts.live.paint import paint, remove_tabs
from xlmort.jobs.change import steps as change_steps
from xlmort.jobs.inputs import Inputs
from xlmort.jobs.named_tables import sex_named
from xlmort.jobs.portfolio.policies import list_options
from xlmort.jobs.result_table import ResultTable
from xlmort.jobs.sexes import for_each_sex
from xlmort.jobs.study.against_bases import study_to_show
from xlmort.jobs.tabulate import headed
from xlmort.messages import InputError, listed, warnings_in
from xlmort.options import Options
from xlmort.options.analysis_tabs import ANALYSES, is_for, tab_name
from xlmort.options.reading import read_options
from xlmort.reading.cells import Cell, Range, Rows, tidy_rows
from xlmort.reading.cells.look import LISTS, with_look
from xlmort.reading.cells.statements import TableOptions
from xlmort.reading.lives import study_lives
from xlmort.reading.lives.header import columns_in_words
from xlmort.reading.preparing.inspection import read_counts
from xlmort.reading.preparing.selection import Selection
from xlmort.workbooks import model_workbook
from xlmort.workbooks.input_tabs import DEATHS, EXPOSURES, LIVES, SETTINGS, gather
from xlmort.workbooks.layout import listing
from xlmort.workbooks.layout.both_sexes import with_each_sex
from xlmort.workbooks.layout.page import Area, Tab, WorkbookLayout
from xlmort.workbooks.results import PROJECTION_TABS, results
from xlmort.workbooks.tabs import analyses, assumptions, change, data, experience, portfolio, sensitivities, summary
from xlmort.workbooks.templates import TEMPLATES

CHECK_TAB = "Data check"
_MEASURES: dict[str, Literal["deaths", "exposures"]] = {DEATHS: "deaths", EXPOSURES: "exposures"}

# The tabs that Refresh looks after, with the defined names to give up if it removes one.
_NAMES_ON: dict[str, list[str]] = {
    **{name: [] for name in (summary.NAME, assumptions.NAME, *portfolio.NAMES_BY_TAB, experience.NAME, CHECK_TAB)},
    **{tab: with_each_sex(names) for tab, names in PROJECTION_TABS.items()},
    **{tab_name(analysis): with_each_sex(analyses.names_on(analysis)) for analysis in ANALYSES},
    sensitivities.NAME: [sensitivities.DEFINED],
}


def new_model(host: Host, template: str) -> str:
    return _open_as_new_workbook(host, TEMPLATES[template].book())


def help(host: Host) -> str:
    buttons = headed(["button", "does"], ([button.label, button.help] for button in BUTTONS.values()))
    tables = {"buttons": buttons, **help_tables(list(FUNCTIONS.values()))}
    hint = 'In a cell, =MORT_HELP("MORT_APC") or =MORT_HELP("clip") explains one name.'
    tabs = (listing.tab(topic.title(), f"xlmort {topic}", rows, hint)[0] for topic, rows in tables.items())
    return _open_as_new_workbook(host, WorkbookLayout(tuple(tabs), {}))


def _open_as_new_workbook(host: Host, book: WorkbookLayout) -> str:
    host.new_workbook(book.tabs[0].name)
    # The new workbook's one tab is marked as ours. Otherwise `paint` would take it for the user's, and add another.
    if book.tabs[0].is_result:
        host.mark(book.tabs[0].name)
    return "\n".join(paint(host, book))


def import_data(host: Host) -> str:
    """Fill the tabs Deaths and Exposures from two files that the user picks."""
    settings = read_tab(host, SETTINGS, required=False)
    options, sources = read_options(settings), []
    for measure in _MEASURES.values():
        if not (path := host.pick_file(f"Choose the file that holds the {measure}")):
            return ""
        sources.append(read_range(path, measure))
    host.progress("Reading the files")
    inputs = Inputs(options, sources[0], sources[1])
    try:
        # `admit` describes the tables that it read, and raises an error for data that could never be fitted.
        lines, warnings = model_workbook.admit(inputs)
    except InputError as error:
        # The settings were chosen for other data, so they alone must not refuse the new data. Try again with only the
        # options that say how to read a table. `sex` goes too, as it chooses a part of the data, as `ages` does.
        reading_names = {field.name for field in fields(TableOptions)} - {"sex"}
        reading = {name: value for name, value in options.given.items() if name in reading_names}
        lines, warnings = model_workbook.admit(replace(inputs, options=Options(reading)))
        warnings.append(f"The settings do not suit these data yet. {error}")
    book = model_workbook.new_book(inputs)
    # The user is asked before a tab is replaced, unless the tab is empty or is still as the blank template has it.
    blank_rows = {
        tab.name: [row for block in tab.blocks for row in block.rows] for tab in TEMPLATES["blank"].book().tabs
    }
    filled = [name for name in _MEASURES if read_tab(host, name, required=False).rows not in ([], blank_rows[name])]
    if filled and not host.ask(f"Replace all that is on {' and '.join(filled)}? This cannot be undone."):
        return ""
    # A Settings tab that has any rows is left as it is.
    kept = tuple(tab for tab in book.tabs if tab.name != SETTINGS or not settings.rows)
    remarks = paint(host, replace(book, tabs=kept))
    return "\n".join([*lines, *warnings, *remarks, "Check the Settings tab, then press Refresh."])


def check_data(host: Host) -> str:
    """Write the checks of the model's inputs.

    In a workbook with none of the tabs Settings, Deaths and Exposures, check the table or list on the tab in view.
    """
    tabs = open_tabs(host)
    if not any(input_tab(name, tabs) for name in (SETTINGS, *_MEASURES)):
        shown = host.selection().area.tab
        source = Range(tidy_rows(host.read(shown)), "rates", f"tab {shown}", is_tab=True)
        rows = (check_list(source, Inputs.without_data(Options())) or check_rates(source, TableOptions())).rows
        # Row 0 is the header and row 1 the verdict. Row 2 has the level "read" only if a table or a list was read. If
        # none was, `read_inputs` below tells the user that the model's tabs are missing.
        if rows[2][0] == "read":
            return "\n".join(paint(host, WorkbookLayout((_tab_of_findings(rows),), {})))
    inputs = read_inputs(host)
    remarks = paint(host, WorkbookLayout((_check_tab(inputs),), {}))
    _resize_names(host, inputs)
    return "\n".join(remarks)


def refresh(host: Host) -> str:
    """Write the result tabs from the workbook's inputs, and remove any of ours that no longer apply."""
    inputs = read_inputs(host)
    host.progress("Fitting and projecting")
    own_tabs = _own_result_tabs(host)
    earlier_tabs = _record_of_last_refresh(host, own_tabs)
    present_analyses = [analysis for analysis in ANALYSES if tab_name(analysis) in own_tabs]
    suited_analyses = [analysis for analysis in present_analyses if is_for(analysis, inputs.options.peek("model"))]
    # The tab of an analysis that does not suit the model is left out, and so is removed below. No tab can be removed
    # from a locked workbook, so there the tab is written again, to say why it has no result.
    refreshed = results(inputs, earlier_tabs, present_analyses if host.is_locked() else suited_analyses)
    # A tab of ours from before must not go on describing older inputs.
    tabs = [*refreshed.tabs, *([_check_tab(inputs)] if CHECK_TAB in own_tabs else [])]
    # If the annuitants or the lives have gone, their result tabs stay, with only a line that says so.
    if not refreshed.portfolio:
        tabs += [portfolio.vacated(name) for name in portfolio.NAMES_BY_TAB if name in own_tabs]
    if experience.NAME in own_tabs and not inputs.lives:
        tabs.append(experience.failed("This workbook has no lives to study. You can delete this tab."))
    stale = [name for name in own_tabs if name not in [tab.name for tab in tabs]]
    book = WorkbookLayout(tuple(tabs), {model_workbook.FORMAT_NAME: model_workbook.FORMAT_VERSION})
    remarks = paint(host, book)
    stale_names = [defined for name in stale for defined in _NAMES_ON[name]]
    remove_tabs(host, [own_tabs[name] for name in stale], stale_names)
    _resize_names(host, inputs)
    return "\n".join(remarks)


def _record_of_last_refresh(host: Host, own_tabs: dict[str, str]) -> list[Range]:
    """Return the tabs Summary and Assumptions, in that order. Without a Summary, there is no record."""
    if summary.NAME not in own_tabs:
        return []
    tabs = [own_tabs[name] for name in (summary.NAME, assumptions.NAME) if name in own_tabs]
    return [Range(tidy_rows(host.read(tab)), "summary") for tab in tabs]


def _own_result_tabs(host: Host) -> dict[str, str]:
    """Return the result tabs that Refresh looks after and the workbook has, each with the name that it has there."""
    present = host.tabs()
    places = {name: result_tab_name(name, present) for name in _NAMES_ON}
    return {name: place for name, place in places.items() if place in [tab.name for tab in present]}


def analyse(host: Host, analysis: str) -> str:
    """Write the tab of one analysis."""
    inputs = read_inputs(host)
    host.progress(tab_name(analysis))
    page = analyses.tab_of_each_sex(analysis, inputs)
    return "\n".join(paint(host, WorkbookLayout((page,), {})))


def experience_study(host: Host) -> str:
    inputs = read_inputs(host)
    host.progress("Studying the lives")
    return "\n".join(paint(host, WorkbookLayout((experience.tab(study_to_show(inputs)),), {})))


def analysis_of_change(host: Host) -> str:
    """Write the tab that steps from the values of an earlier workbook, which the user picks, to this one's."""
    inputs = read_inputs(host)
    if not (path := host.pick_file("Choose the earlier model workbook")):
        return ""
    host.progress("Stepping from the old values to the new")
    analysis = change_steps.analysis_of_change(read_model(Path(path)), inputs)
    return "\n".join(paint(host, WorkbookLayout((change.tab(analysis, Path(path).name, "this workbook"),), {})))


def _check_tab(inputs: Inputs) -> Tab:
    """Return the tab of findings on the data, the user's own tables, the lists and the bases."""
    selection = inputs.options.of(Selection)
    checks = [_check_of_data(inputs)] if inputs.has_national_data or not (inputs.own_tables or inputs.bases) else []
    checks += [
        check_rates(replace(source, alias=name), replace(selection, sex=sex_named(name)))
        for name, source in inputs.own_tables.items()
    ]
    for people in (inputs.annuitants, inputs.lives):
        if isinstance(people, Range) and (list_check := check_list(people, inputs)):
            checks.append(list_check)
    header: list[Cell] = checks[0].rows[0] if checks else ["level", "topic", "finding"]
    findings = [row for table in checks for row in table.rows[1:]]
    return _tab_of_findings([header, *_columns_of_lists(inputs), *findings, *_faults_of_bases(inputs)])


def _faults_of_bases(inputs: Inputs) -> Rows:
    """Return a row for each warning on the tab Bases, and for each of its rows that cannot be used."""
    if not inputs.bases:
        return []
    faults = [row.fault for row in inputs.bases.rows if row.fault]
    return [["warning", "bases", text] for text in (*warnings_in(inputs.bases.notes), *faults)]


def _columns_of_lists(inputs: Inputs) -> Rows:
    """Return a row for each column of the annuitants and of the lives, which says how it is read."""
    options, rows = inputs.options, Rows()
    named_columns = [
        *(options.peek("report_by") or ()),
        *([options.peek("group_by").column] if options.peek("group_by") else []),
    ]
    for source, headings in ((inputs.annuitants, list_options(inputs).headings), (inputs.lives, study_lives.HEADINGS)):
        if isinstance(source, Range) and source.rows:
            # The check of the list itself reports any error in reading it.
            with suppress(InputError):
                texts = columns_in_words(source, headings, options.peek_at(TableOptions).about(source), named_columns)
                rows += [["read", source.name, text] for text in texts]
    return rows


def _check_of_data(inputs: Inputs) -> ResultTable:
    """Return the check of the deaths and exposures. A finding that holds for only one of two sexes names that sex."""
    by_sex = for_each_sex(lambda options: check(inputs.deaths, inputs.exposures, options.of(Selection)), inputs.options)
    rows: Rows = []
    for sex, table in by_sex.items():
        for row in table.rows:
            is_shared = all(row in other.rows for other in by_sex.values())
            finding = row if is_shared else [*row[:-1], f"{str(sex).capitalize()}s: {row[-1]}"]
            if finding not in rows:
                rows.append(finding)
    return replace(table, rows=rows)


def _tab_of_findings(rows: Rows) -> Tab:
    page, _ = listing.tab(CHECK_TAB, CHECK_TAB, rows, "The data as they were at the last Check data or Refresh.")
    return replace(page, is_result=True)


def read_inputs(host: Host) -> Inputs:
    """Return the model's inputs, from the tabs of the open workbook."""
    host.progress("Reading the inputs")
    return gather(
        lambda tab, name: replace(read_tab(host, tab), name=name), lambda tab: bool(input_tab(tab, host.tabs()))
    )


def read_tab(host: Host, name: str, required: bool = True) -> Range:
    """Return an input tab of the open workbook. One that is missing, and is not required, has no rows."""
    tabs = open_tabs(host)
    model_workbook.check_format(host.defined(model_workbook.FORMAT_NAME).lstrip("=") or None, "This workbook")
    tab = input_tab(name, tabs)
    if tab is None and required:
        raise InputError(
            f"This workbook has no tab {name}, only {listed([present.name for present in tabs], 12)}. "
            "Press New model or Import data."
        )
    source = Range(tidy_rows(host.read(tab)) if tab else [], name.lower(), f"tab {tab}", is_tab=True)
    return with_look(source, host.look(tab)) if tab and source.name in LISTS else source


def _resize_names(host: Host, inputs: Inputs) -> None:
    """Fit the names Deaths, Exposures and Lives to their tables, so that formulas see the same rows as result tabs.

    `may_define` is true of a name that is new, is broken, or is one block of cells on that tab. A name that the user
    has pointed anywhere else is left alone. The name Lives is only ever resized, and never made.
    """
    lives_tab = input_tab(LIVES, host.tabs()) if inputs.lives else None
    if inputs.lives and lives_tab and host.defined(LIVES) and may_define(host.defined(LIVES), [lives_tab]):
        host.define(LIVES, Area(lives_tab, 0, 0, len(inputs.lives.rows), inputs.lives.width))
    for (name, measure), source in zip(_MEASURES.items(), (inputs.deaths, inputs.exposures), strict=True):
        tab = input_tab(name, host.tabs())
        if tab and may_define(host.defined(name), [tab]):
            with suppress(InputError):  # no table was found, which Check data has reported
                area = data.extent(tab, read_counts(source, measure, inputs.options.of(Selection)))
                host.define(name, replace(area, width=source.width))
