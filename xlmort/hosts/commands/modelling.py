"""The commands that start and refresh a model workbook, and the one that calls a function."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

from xlmort import functions
from xlmort.hosts.commands.outcome import CommandOutput, output_path
from xlmort.hosts.file.csv_output import as_csv
from xlmort.hosts.file.read import file_and_tab, names_a_file, read_bytes, read_model, read_range, tabs_of_last_refresh
from xlmort.hosts.file.read_workbook import open_workbook
from xlmort.hosts.file.save import Destination, checked_destination, is_untouched_output
from xlmort.jobs.answers import Notebook
from xlmort.jobs.inputs import Inputs
from xlmort.messages import InputError, unknown, warnings_in
from xlmort.options import Options
from xlmort.options.reading import read_options
from xlmort.reading.cells import Range, as_range
from xlmort.tables.days import when
from xlmort.workbooks import model_workbook
from xlmort.workbooks.layout.page import WorkbookLayout
from xlmort.workbooks.results import results
from xlmort.workbooks.tabs import review as review_tab
from xlmort.workbooks.templates import DEFAULT_TEMPLATE, TEMPLATES, with_usual_cases


def demo(output: str, force: bool) -> CommandOutput:
    """Run the main job on the built-in sample, and write the finished workbook."""
    destination = checked_destination(Path(output), [], force, is_untouched_output)
    return _write_results(with_usual_cases(TEMPLATES[DEFAULT_TEMPLATE].inputs()), destination)


def new(
    file: str,
    template: str,
    deaths: str | None,
    exposures: str | None,
    lives: str | None,
    options: str | None,
    force: bool,
) -> CommandOutput:
    """Write a new model workbook from a template, with the user's data in the place of the template's if given."""
    if template not in TEMPLATES:
        raise unknown("template", template, TEMPLATES)
    if (deaths is None) != (exposures is None):
        raise InputError("Give both --deaths and --exposures. If one file holds both, name it twice.")
    sources = [file_and_tab(spec)[0] for spec in (deaths, exposures, lives) if spec]
    destination = checked_destination(Path(file), sources, force)
    chosen = read_options(as_range(options, "--options"))
    inputs = _starting_inputs(template, deaths, exposures, lives, chosen)
    # This describes the tables that were read, and raises an error for data that could never be fitted.
    lines, warnings = model_workbook.admit(inputs) if inputs.deaths.rows or deaths else ([], [])
    if lives and inputs.annuitants:
        text = "--lives is for an experience study. The tab Annuitants still has the made-up scheme, so paste in yours."
        warnings = [*warnings, text]
    inputs.options.admit(warnings)  # with strict=yes, any warning raises an error
    destination.save(TEMPLATES[template].start(inputs))
    return CommandOutput(
        "\n".join([*lines, f"Wrote {file}. Check its Settings tab, then run xlmort refresh on it.\n"]), warnings
    )


def _starting_inputs(
    template: str, deaths: str | None, exposures: str | None, lives: str | None, chosen: Options
) -> Inputs:
    """Return a template's inputs, with the user's files and the `chosen` settings in the place of its own."""
    sample = TEMPLATES[template].inputs()
    if deaths is None or exposures is None:
        inputs = sample.with_options(replace(sample.options.under(chosen), typed=frozenset()))
    else:
        # A template's settings suit its own data. With the user's data, only those in its `keeps` stay.
        data = (read_range(deaths, "deaths"), read_range(exposures, "exposures"))
        kept = Options({name: sample.options.value(name) for name in TEMPLATES[template].keeps})
        inputs = Inputs(
            kept.completed(**chosen.given),
            *data,
            sample.annuitants,
            lives=sample.lives if template == "tour" else None,
            bases=sample.bases,
            curves=sample.curves,
            tranches=sample.tranches,
        )
    # The template's study_period suits only its made-up lives, so it is dropped when the user's lives replace them.
    if lives:
        given = {name: value for name, value in inputs.options.given.items() if name != "study_period"}
        return replace(inputs, options=Options({**given, **chosen.given}), lives=read_range(lives, "lives"))
    if deaths and template == "experience":
        # The made-up lives are not studied against the user's data. Only the row of their headings is kept.
        headings_only = replace(sample.lives, rows=sample.lives.rows[1:2]) if sample.lives else None
        return replace(inputs, lives=headings_only)
    return inputs


def refresh(file: str, output: str | None, force: bool) -> CommandOutput:
    """Write a model workbook's inputs and results to a new workbook."""
    path = Path(file)
    inputs = read_model(path)
    destination = checked_destination(output_path(output, path, "results.xlsx"), [path], force, is_untouched_output)
    return _write_results(inputs, destination, tabs_of_last_refresh(destination.path, path))


def _write_results(inputs: Inputs, destination: Destination, earlier_tabs: Sequence[Range] = ()) -> CommandOutput:
    """Save the inputs with their result tabs, and return the headline values to print."""
    refreshed = results(inputs, earlier_tabs)
    destination.save(model_workbook.new_book(inputs, *refreshed.tabs))
    lines, notes = [], Notebook(refreshed.notes)
    for report in refreshed.reports.values():
        day = when(report.year) if report.year % 1 else f"in {report.year}"
        expectancy = report.life(report.age).expectancy
        lines.append(report.subject)
        lines.append(f"{report.terms.basis.title()} life expectancy at {report.age} {day}: {expectancy:.2f} years")
    if valued := refreshed.portfolio:
        total = notes.take(valued.total)  # the total, whose warnings are added to the notes
        lines.append(f"Portfolio value: {valued.caveat if total is None else format(total, ',.2f')}")
    return CommandOutput(
        "\n".join([*lines, f"Wrote {destination.path}\n"]), [*warnings_in(notes), *refreshed.other_warnings]
    )


def call(name: str, arguments: Sequence[str]) -> CommandOutput:
    """Calculate a worksheet function, and return its result as CSV. An argument may name a file."""
    function = functions.find(name)
    function.refuse_surplus(len(arguments))
    values = [
        text if argument.is_word or not names_a_file(text) else read_range(text, argument.name)
        for text, argument in zip(arguments, function.arguments, strict=False)
    ]
    result = function(values)
    return CommandOutput(as_csv(result.value), warnings_in(result.notes()))


def review(file: str, output: str | None, force: bool) -> CommandOutput:
    """Write the review of every MORT_ formula in a saved workbook, and return its findings to print."""
    from xlmort.hosts.file import saved_formulas  # which imports openpyxl

    path = Path(file)
    destination = checked_destination(output_path(output, path, "review.xlsx"), [path], force, is_untouched_output)
    with open_workbook(read_bytes(path), path.name) as book:
        count, remarks = saved_formulas.review(book)
    lines = review_tab.lines_of(remarks)
    target = path.name if path.resolve().parent == destination.path.resolve().parent else str(path.resolve())
    destination.save(WorkbookLayout((review_tab.tab(count, lines, target),), {}))
    texts = (f"{line.place} {line.first.function}, {line.first.level}: {line.first.text}" for line in lines)
    return CommandOutput("\n".join([*texts, review_tab.verdict(count, lines), f"Wrote {destination.path}\n"]))


ACTIONS: dict[str, Callable[..., CommandOutput]] = {
    action.__name__: action for action in (demo, new, refresh, call, review)
}
