"""The commands that write a basis, value a portfolio, study lives, analyse a change, and convert a table.

`Options` record which options a job has read (`peek` reads one without recording it). So a command gathers its warnings
only after its work, when it can warn of any option that was typed and had no effect.

A `spec` names a file, and may name one of its tabs too. `destination.refuse_inputs` raises an error if the output would
replace one of the files that are read.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

from xlmort.hosts.commands.outcome import CommandOutput, output_path
from xlmort.hosts.file.csv_output import as_csv
from xlmort.hosts.file.read import (
    advice_on_speed,
    file_and_tab,
    read_bases_file,
    read_earlier_basis,
    read_model,
    read_people,
    read_range,
    read_table_or_standard,
)
from xlmort.hosts.file.save import Destination, checked_destination, is_untouched_output
from xlmort.hosts.file.values_csv import values_csv
from xlmort.jobs.any_table import read_any
from xlmort.jobs.change.steps import analysis_of_change
from xlmort.jobs.inputs import Inputs
from xlmort.jobs.named_tables import own_table
from xlmort.jobs.portfolio import totals
from xlmort.jobs.portfolio.by_row import values_by_row
from xlmort.jobs.portfolio.capital import capital_of
from xlmort.jobs.portfolio.policies import list_options
from xlmort.jobs.portfolio.valuation import (
    NOT_AVAILABLE,
    ValuedPortfolio,
    portfolio_of,
)
from xlmort.jobs.study.against_bases import study_to_show
from xlmort.jobs.study.exposure import bad_rows, exposure_rows
from xlmort.jobs.valuing import reading_options, record_sex
from xlmort.messages import InputError, Note, counted, warnings_in
from xlmort.options import Options
from xlmort.options.curves import with_curves
from xlmort.options.reading import read_options
from xlmort.options.unused import warnings_of_unused
from xlmort.reading.cells import as_range
from xlmort.reading.cells.statements import TableOptions
from xlmort.reading.lives.study_lives import HEADINGS as LIVES_HEADINGS
from xlmort.workbooks.basis.book import basis_book
from xlmort.workbooks.layout import listing
from xlmort.workbooks.layout.page import WorkbookLayout
from xlmort.workbooks.tabs import change as change_tab
from xlmort.workbooks.tabs import experience as experience_tab
from xlmort.workbooks.tabs import portfolio as portfolio_tabs

_MOST_LISTED = 10  # of the rows without a value


def basis(
    file: str,
    output: str | None,
    options: str | None,
    bases: str | None,
    curves: str | None,
    previous: str | None,
    with_data: bool,
    force: bool,
) -> CommandOutput:
    """Write the basis workbook of a model workbook."""
    path = Path(file)
    destination = checked_destination(output_path(output, path, "basis.xlsx"), [path], force, is_untouched_output)
    inputs = _with_bases(read_model(path, _options(options)), bases, path, destination)
    inputs = _with_curves(inputs, curves, destination)
    destination.refuse_inputs([Path(previous)] if previous else [])
    book, tables = basis_book(inputs, with_data, read_earlier_basis(Path(previous)) if previous else None)
    warnings = [f"Table {table.name}: {text}" for table in tables for text in warnings_in(table.notes)]
    warnings = _all_warnings(inputs.options, [note for table in tables for note in table.notes], warnings)
    destination.save(book)
    lines = [f"Table {table.name}. {table.origin}." for table in tables]
    return CommandOutput("\n".join([*lines, f"Wrote {destination.path}\n"]), warnings)


def portfolio(
    lives: str,
    model: str | None,
    female: str | None,
    male: str | None,
    bases: str | None,
    curves: str | None,
    tranches: str | None,
    options: str | None,
    output: str | None,
    force: bool,
) -> CommandOutput:
    """Value a list of annuitants. Write each row's value as CSV, or the portfolio's tabs if the output is an .xlsx."""
    destination = _destination(lives, (model or bases, female, male), output, "values.csv", force)
    inputs = _with_bases(_inputs(model, female, male, options), bases, Path(model) if model else None, destination)
    inputs = _with_curves(inputs, curves, destination)
    if not model and inputs.options.peek("calibrate"):
        raise InputError("calibrate=yes needs --model, with a workbook that has the tab Lives.")
    if tranches:
        destination.refuse_inputs([file_and_tab(tranches)[0]])
        inputs = replace(inputs, tranches=read_range(tranches, "tranches"))
    valued = portfolio_of(inputs, read_people(lives, "annuitants", list_options(inputs).headings, inputs.options))
    capital = capital_of(valued) if destination.path.suffix.lower() == ".xlsx" else None
    capital_warnings = warnings_in(capital.notes) if capital else ()
    warnings = [*_all_warnings(inputs.options, valued.notes, warnings_in(valued.notes)), *capital_warnings]
    if capital:
        destination.save(WorkbookLayout(portfolio_tabs.tabs(valued, capital), {}))
    else:
        destination.write_csv(values_csv(values_by_row(valued)))
    return CommandOutput(
        "\n".join([*_summary_lines(valued), *advice_on_speed(lives), f"Wrote {destination.path}\n"]), warnings
    )


def experience(
    lives: str,
    model: str | None,
    female: str | None,
    male: str | None,
    options: str | None,
    output: str | None,
    force: bool,
) -> CommandOutput:
    """Study a list of lives against the tables, and write the study as a workbook."""
    destination = _destination(lives, (model, female, male), output, "experience.xlsx", force)
    inputs = _inputs(model, female, male, options)
    study = study_to_show(inputs, read_people(lives, "lives", LIVES_HEADINGS, inputs.options))
    warnings = [*experience_tab.warnings_of(study), *bad_rows(study.exposed)[:_MOST_LISTED]]
    warnings = _all_warnings(inputs.options, study.notes, warnings)
    exposures = listing.tab("Exposure", "Deaths and exposures", exposure_rows(study.exposed), "By age last birthday.")
    bases = [experience_tab.bases_tab(study)] if study.groups else []
    destination.save(WorkbookLayout((experience_tab.tab(study, in_model=False), *bases, exposures[0]), {}))
    lines = [
        *experience_tab.findings_of(study),
        *experience_tab.group_findings(study),
        *advice_on_speed(lives),
        f"Wrote {destination.path}\n",
    ]
    return CommandOutput("\n".join(lines), warnings)


def change(old: str, new: str, output: str | None, force: bool) -> CommandOutput:
    """Write the analysis of change between two model workbooks, as a tab or as CSV."""
    paths = [Path(old), Path(new)]
    path = output_path(output, paths[1], "change.xlsx")
    destination = checked_destination(path, paths, force, is_untouched_output, suffixes=(".xlsx", ".csv"))
    analysis = analysis_of_change(read_model(paths[0]), read_model(paths[1]))
    lines = change_tab.lines(analysis)
    if destination.path.suffix.lower() == ".csv":
        first, *others = analysis.accounts
        destination.write_csv(as_csv(first.rows()).encode())
        if others:
            lines.append(
                f"The CSV file has only the steps of {first.title.lower()}. An .xlsx file would have them all."
            )
    else:
        destination.save(WorkbookLayout((change_tab.tab(analysis, paths[0].name, paths[1].name),), {}))
    return CommandOutput("\n".join([*lines, f"Wrote {destination.path}\n"]), list(warnings_in(analysis.notes)))


def _with_bases(inputs: Inputs, spec: str | None, model: Path | None, destination: Destination) -> Inputs:
    """Return the inputs with the bases from the file that `spec` names, if it names one."""
    if spec is None:
        return inputs
    bases, files = read_bases_file(spec, inputs.options, model)
    destination.refuse_inputs(files)
    return replace(inputs, bases=bases)


def _with_curves(inputs: Inputs, spec: str | None, destination: Destination) -> Inputs:
    """Return the inputs with the curves from the file that `spec` names, if it names one."""
    if spec is None:
        return inputs
    destination.refuse_inputs([file_and_tab(spec)[0]])
    source = read_range(spec, "curves")
    return replace(inputs, options=with_curves(inputs.options, source), curves=source)


def _inputs(model: str | None, female: str | None, male: str | None, options: str | None) -> Inputs:
    """Return a model workbook's inputs, or else inputs that have only a rate table for each sex."""
    given = _options(options)
    if model:
        return read_model(Path(model), given)
    specs = {"female": female, "male": male}
    tables = [own_table(sex, read_table_or_standard(spec), given) for sex, spec in specs.items() if spec]
    return Inputs.without_data(given, tables)


def _all_warnings(options: Options, notes: Sequence[Note], warnings: Sequence[str]) -> list[str]:
    """Return the warnings, after those of the options that were not used. With strict=yes, any of them is an error."""
    all_warnings = [*warnings_in(warnings_of_unused(options, notes)), *warnings]
    options.admit(all_warnings)
    return all_warnings


def _destination(
    lives: str, tables: tuple[str | None, ...], output: str | None, ending: str, force: bool
) -> Destination:
    """Return the checked output file. `ending` ends its default name, as "values.csv" does.

    `tables` is (the model workbook or the file of bases, the female rates, the male rates). Either the first is given,
    or one or both of the others.
    """
    if bool(tables[0]) == any(tables[1:]):
        raise InputError(
            "Give either --model, or rate tables with --female and --male. --bases goes without those two."
        )
    inputs = [file_and_tab(spec)[0] for spec in (lives, *tables) if spec]
    suffixes = (".csv", ".xlsx") if ending.endswith(".csv") else (".xlsx",)
    return checked_destination(output_path(output, inputs[0], ending), inputs, force, is_untouched_output, suffixes)


def _summary_lines(valued: ValuedPortfolio) -> list[str]:
    """Return the lines to print: the total, the totals of the groups, the stresses, and notes on units and curves."""
    # The total's notes are dropped here, since the command prints them as its warnings.
    total = valued.total.without_notes()
    if total is None:
        return [portfolio_tabs.subject(valued), f"The total is {valued.caveat}"]
    lines = [
        portfolio_tabs.subject(valued),
        f"Total value of {counted(valued.annuitants.count_lives(), 'annuitant')}: {total:,.2f}",
    ]
    # Each of these tables starts with a header. The second also ends with a total, which is already printed.
    lines += [f"Group {name}: {value:,.2f}" for name, *_, value in totals.by_group(valued)[1:]]
    for *labels, _, _, value in totals.by_report_columns(valued)[1:-1]:
        lines.append(f"{', '.join(str(label) for label in labels)}: {value:,.2f}")
    for name, stressed in valued.stresses.items():
        lines.append(f"{name}: {NOT_AVAILABLE if stressed is None else format(stressed, ',.2f')}")
    return lines + [note.text for note in valued.notes if note.level == "note" and note.topic in ("units", "curve")]


def convert(table: str, output: str, options: str | None, force: bool) -> CommandOutput:
    """Convert a rate table or an improvement scale to XTbML, CSV or a workbook, by the output's suffix."""
    suffix = Path(output).suffix.lower()
    destination = checked_destination(Path(output), [file_and_tab(table)[0]], force, suffixes=(".xml", ".csv", ".xlsx"))
    source, given = read_range(table, "rates"), _options(options)
    # The option sex is not recorded as used here. `record_sex` decides that, once the table has been read.
    reading = reading_options(given, TableOptions, source, unused=["sex"])
    converted = read_any(source, reading)
    record_sex(given, "sex", source, reading)
    warnings = _all_warnings(given, converted.notes, warnings_in(converted.notes))
    if suffix == ".xlsx":
        tab, _ = listing.tab("Table", "Table", converted.rows, converted.title)
        destination.save(WorkbookLayout((replace(tab, landscape=False),), {}))
    else:
        destination.write(converted.xtbml if suffix == ".xml" else as_csv(converted.rows).encode("utf-8"))
    return CommandOutput(f"Wrote {destination.path}\n", warnings)


def _options(text: str | None) -> Options:
    return read_options(as_range(text, "--options"))


ACTIONS: dict[str, Callable[..., CommandOutput]] = {
    action.__name__: action for action in (basis, portfolio, experience, change, convert)
}
