"""The model workbook: its input tabs, the result tabs that follow from them, and its format version."""

from dataclasses import dataclass, replace

from xlmort.data.cells import Range
from xlmort.data.experience import choose, read_tables, refuse_errors
from xlmort.data.selection import Selection
from xlmort.messages import InputError, quoted, warnings_in
from xlmort.sheets.options import Options
from xlmort.sheets.page import Book, Tab
from xlmort.sheets.report import Report, make_report
from xlmort.sheets.tabs import annuities, data, diagnostics, life_table, parameters, projection, settings, summary

FORMAT_NAME, FORMAT_VERSION = "xlmort_format", 1
SETTINGS, DEATHS, EXPOSURES, PROJECTION = settings.NAME, data.DEATHS, data.EXPOSURES, projection.NAME


@dataclass(frozen=True)
class Inputs:
    options: Options
    deaths: Range
    exposures: Range


def check_format(version: str | None, where: str) -> None:
    """A workbook that was put together by hand has no version, and is read as it is."""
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


def input_tabs(inputs: Inputs) -> tuple[Tab, ...]:
    decimal = inputs.options.value("decimal")
    return (
        settings.tab(inputs.options),
        data.tab(DEATHS, "deaths", inputs.deaths, decimal),
        data.tab(EXPOSURES, "exposures", inputs.exposures, decimal),
    )


def result_tabs(report: Report) -> tuple[Tab, ...]:
    rates, lives = projection.tab(report), life_table.tab(report)
    charts = [lives.charts[0].chart, rates.charts[0].chart]
    return (
        summary.tab(report, charts),
        parameters.tab(report),
        diagnostics.tab(report),
        rates,
        lives,
        annuities.tab(report),
    )


def new_book(inputs: Inputs) -> Book:
    return Book(input_tabs(inputs), {FORMAT_NAME: FORMAT_VERSION})


def finished_book(inputs: Inputs) -> tuple[Book, Report]:
    report = make_report(inputs.deaths, inputs.exposures, inputs.options)
    return Book((*result_tabs(report), *input_tabs(inputs)), {FORMAT_NAME: FORMAT_VERSION}), report
