"""The model workbook: its input tabs, and its format version."""

from collections.abc import Sequence
from dataclasses import replace

from xlmort.jobs.inputs import Inputs
from xlmort.jobs.sexes import BOTH, merged_notes
from xlmort.messages import InputError, quoted, warnings_in
from xlmort.options.analysis_tabs import tab_name
from xlmort.reading.cells import Range
from xlmort.reading.cells.statements import TableOptions
from xlmort.reading.preparing.inspection import read_tables, refuse_errors, select_experience
from xlmort.reading.preparing.selection import Selection
from xlmort.tables.limits import Sex
from xlmort.workbooks.input_tabs import ANNUITANTS, BASES, CURVES, DEATHS, EXPOSURES, REFERENCE, TRANCHES
from xlmort.workbooks.layout.page import Tab, WorkbookLayout
from xlmort.workbooks.layout.renaming import renamed
from xlmort.workbooks.tabs import (
    assumptions,
    data,
    experience,
    list_checks,
    pictures,
    sensitivities,
    settings,
)

FORMAT_NAME, FORMAT_VERSION = "xlmort_format", 1
# A user's own tab of rates may have one of these names. The result tab then gives way, and is called "Name (xlmort)".
_GIVE_WAY = (
    assumptions.NAME,
    sensitivities.NAME,
    pictures.NAME,
    experience.NAME,
    list_checks.NAME,
    tab_name("blend"),
    tab_name("convergence"),
    tab_name("graduation"),
    tab_name("one_year"),
)


def check_format(version: str | None, where: str) -> None:
    """Refuse a later format. A workbook that was put together by hand has no version, and is read as it is."""
    if version is not None and version not in map(str, range(1, FORMAT_VERSION + 1)):
        raise InputError(
            f"{where}: has the workbook format {quoted(version)}, and this xlmort reads up to {FORMAT_VERSION}. "
            "Upgrade xlmort."
        )


def admit(inputs: Inputs) -> tuple[list[str], list[str]]:
    """Return a description of each table that was read, and the warnings.

    Raise an InputError for data that could never be fitted.
    """
    selection = inputs.options.of(Selection)
    read = read_tables(inputs.deaths, inputs.exposures, selection)
    sexes: Sequence[Sex | None] = [selection.sex]
    if selection.sex is None and len(read.tables) == 2 and read.holds_both_sexes:
        sexes = BOTH
    notes = merged_notes({sex: select_experience(read, replace(selection, sex=sex)).notes for sex in sexes})
    refuse_errors(notes)
    return [table.describe() for table in read.tables], list(warnings_in(notes))


def _own_tabs(inputs: Inputs) -> dict[str, Range]:
    """Return the user's tables and scales that the settings or the tab Bases name."""
    taken = {name.casefold() for name in inputs.own_tables}
    named = inputs.bases.tabs if inputs.bases else {}
    return {**inputs.own_tables, **{name: source for name, source in named.items() if name.casefold() not in taken}}


def input_tabs(inputs: Inputs) -> tuple[Tab, ...]:
    """Return the input tabs, in the workbook's order."""
    reading = inputs.options.of(TableOptions)
    copied_tabs = {
        ANNUITANTS: inputs.annuitants,
        TRANCHES: inputs.tranches,
        BASES: inputs.bases and inputs.bases.source,
        CURVES: inputs.curves,
        **_own_tabs(inputs),
        **dict(zip(REFERENCE, inputs.reference, strict=False)),
    }
    return (
        settings.tab(inputs),
        *([sensitivities.input_tab(inputs.sensitivities)] if inputs.sensitivities else []),
        *(
            data.copied(name, source)
            for name, source in copied_tabs.items()
            if isinstance(source, Range) and source.rows
        ),
        *([data.lives_tab(inputs.lives)] if inputs.lives else []),
        data.tab(DEATHS, "deaths", inputs.deaths, reading),
        data.tab(EXPOSURES, "exposures", inputs.exposures, reading),
    )


def new_book(inputs: Inputs, *in_front: Tab) -> WorkbookLayout:
    """Return a model workbook, with the tabs `in_front` before its input tabs."""
    users_names = {name.casefold() for name in _own_tabs(inputs)}
    new_names = {name: f"{name} (xlmort)" for name in _GIVE_WAY if name.casefold() in users_names}
    tabs = (*(renamed(tab, new_names) if new_names else tab for tab in in_front), *input_tabs(inputs))
    names = [tab.name.casefold() for tab in tabs]
    if taken := [name for name in _own_tabs(inputs) if names.count(name.casefold()) > 1]:
        raise InputError(f"tables: {taken[0]} is one of xlmort's own tabs. Name a sex, or a tab of your own rates.")
    return WorkbookLayout(tabs, {FORMAT_NAME: FORMAT_VERSION})
