"""The commands that write a basis, value a portfolio, and convert a table."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from xlmort.data.cells import Range, as_range
from xlmort.data.cells.statements import TableOptions
from xlmort.data.lives.annuitants import HEADINGS as ANNUITANT_HEADINGS
from xlmort.data.lives.records import Source, first_rows
from xlmort.data.lives.study_lives import HEADINGS as LIVES_HEADINGS
from xlmort.data.preparing.selection import Selection
from xlmort.hosts.commands.outcome import Outcome, output_path
from xlmort.hosts.file.any_table import read_any
from xlmort.hosts.file.csv_output import as_csv
from xlmort.hosts.file.read import file_and_tab, read_bases_file, read_model, read_people, read_range
from xlmort.hosts.file.save import Destination, checked_destination, is_untouched_output
from xlmort.jobs.bases.tables import Tables
from xlmort.jobs.change.steps import analysis_of_change
from xlmort.jobs.inputs import Inputs
from xlmort.jobs.named_tables import NamedTable, own_table
from xlmort.jobs.portfolio.capital import capital_of
from xlmort.jobs.portfolio.policies import read_policies
from xlmort.jobs.portfolio.valuation import OF_SPOUSE, REASON, Portfolio, policies_and_tables, value_portfolio
from xlmort.jobs.projection import pipeline
from xlmort.jobs.study.exposure import bad_rows, exposed_in, exposure_rows
from xlmort.jobs.study.study import Study, study_of, study_on
from xlmort.messages import InputError, Note, counted, warnings_in
from xlmort.options import Options
from xlmort.options.idle import Trial, idle_options, names_in
from xlmort.options.reading import read_options
from xlmort.workbooks.basis.book import basis_book, basis_contents
from xlmort.workbooks.layout import listing
from xlmort.workbooks.layout.page import Book
from xlmort.workbooks.tabs import change as change_tab
from xlmort.workbooks.tabs import experience as experience_tab
from xlmort.workbooks.tabs import portfolio as portfolio_tabs

_MOST_LISTED = 10  # of the rows without a value


def basis(
    file: str, output: str | None, options: str | None, bases: str | None, with_data: bool, force: bool
) -> Outcome:
    path = Path(file)
    destination = checked_destination(output_path(output, path, "basis.xlsx"), [path], force, is_untouched_output)
    inputs = _with_bases(read_model(path, _options(options)), bases, path, destination)
    book, tables = basis_book(inputs, with_data)
    trials = [*_on_data(inputs), Trial(lambda chosen: basis_contents(replace(inputs, options=chosen)))]
    warnings = [f"Table {each.name}: {text}" for each in tables for text in warnings_in(each.notes)]
    warnings = _admitted(inputs.options, trials, [note for each in tables for note in each.notes], warnings)
    destination.save(book)
    lines = [f"Table {each.name}. {each.origin}." for each in tables]
    return Outcome("\n".join([*lines, f"Wrote {destination.path}\n"]), warnings)


def portfolio(
    lives: str,
    model: str | None,
    female: str | None,
    male: str | None,
    bases: str | None,
    options: str | None,
    output: str | None,
    force: bool,
) -> Outcome:
    destination = _destination(lives, (model or bases, female, male), output, "values.csv", force)
    inputs = read_model(Path(model), _options(options)) if model else None
    if bases:
        inputs = inputs or Inputs(_options(options), Range([], "deaths"), Range([], "exposures"))
        inputs = _with_bases(inputs, bases, Path(model) if model else None, destination)
    given, own = inputs.options if inputs else _options(options), _own_tables(female, male)
    few: list[Source] = []

    def valued_on(chosen: Options, annuitants: Source | None = None) -> Portfolio:
        annuitants = annuitants or read_people(lives, "annuitants", ANNUITANT_HEADINGS, chosen)
        if inputs:
            policies, tables, year = policies_and_tables(replace(inputs, options=chosen), annuitants)
        elif not (year := chosen.valued_at or 0):
            raise InputError('Give the year of the valuation, as in --options "valuation_year=2027; interest=4%".')
        elif chosen.value("calibrate"):
            raise InputError("calibrate=yes needs --model, with a workbook that has the tab Lives.")
        else:
            policies, tables = read_policies(annuitants, chosen, year), Tables(_tables(own, chosen))
        few[:] = few or [first_rows(annuitants, policies.one_of_each_kind() if chosen.typed else None)]
        del annuitants  # a long list's text is a third of the memory
        return value_portfolio(policies, tables, chosen, year)

    def outcome(chosen: Options, annuitants: Source | None = None) -> object:
        found = valued_on(chosen, annuitants)
        simulated = capital_of(found).rows() if destination.path.suffix.lower() == ".xlsx" else None
        return found.values.tobytes(), found.year, simulated

    valued = valued_on(given)
    trials = [Trial(lambda chosen: outcome(chosen, few[0])), Trial(outcome, {"decimal"})]
    warnings = _admitted(given, trials, valued.notes, [*warnings_in(valued.notes), *_unvalued(valued)])
    if destination.path.suffix.lower() == ".xlsx":
        destination.save(Book(portfolio_tabs.tabs(valued), {}))
    else:
        from xlmort.hosts.file.long_lists import values_csv  # slow to import

        people, last = valued.annuitants, {OF_SPOUSE: valued.of_spouses} if valued.valued.spouses else {}
        destination.write_csv(
            values_csv(people.ids, people.sexes, valued.life_columns(), REASON, valued.reasons, last, valued.labels)
        )
    return Outcome("\n".join([*_report(valued), f"Wrote {destination.path}\n"]), warnings)


def experience(
    lives: str,
    model: str | None,
    female: str | None,
    male: str | None,
    options: str | None,
    output: str | None,
    force: bool,
) -> Outcome:
    destination = _destination(lives, (model, female, male), output, "experience.xlsx", force)
    inputs = read_model(Path(model), _options(options)) if model else None
    given, own = inputs.options if inputs else _options(options), _own_tables(female, male)
    people = read_people(lives, "lives", LIVES_HEADINGS, given)

    def studied(chosen: Options, source: Source) -> Study:
        if inputs:  # whose ages and years are those of the population's data
            return study_of(replace(inputs, options=chosen), source)
        exposed = exposed_in(source, chosen, chosen.value("years"), chosen.value("ages"))
        return study_on(exposed, _tables(own, chosen), chosen, adjusts=True)

    def outcome(source: Source, chosen: Options) -> object:
        found = studied(chosen, source)
        return (
            found.exposed.period,
            experience_tab.findings_of(found),
            experience_tab.group_findings(found),
            [each.level for _, each in found.parts],
        )

    study = studied(given, people)
    trials = [Trial(partial(outcome, each)) for each in (first_rows(people), people)]
    warnings = [*experience_tab.warnings_of(study), *bad_rows(study.exposed)[:_MOST_LISTED]]
    warnings = _admitted(given, trials, study.notes, warnings)
    exposures = listing.tab("Exposure", "Deaths and exposures", exposure_rows(study.exposed), "By age last birthday.")
    bases = [experience_tab.bases_tab(study)] if study.groups else []
    destination.save(Book((experience_tab.tab(study), *bases, exposures[0]), {}))
    lines = [*experience_tab.findings_of(study), *experience_tab.group_findings(study), f"Wrote {destination.path}\n"]
    return Outcome("\n".join(lines), warnings)


def change(old: str, new: str, output: str | None, force: bool) -> Outcome:
    paths = [Path(old), Path(new)]
    path = output_path(output, paths[1], "change.xlsx")
    destination = checked_destination(path, paths, force, is_untouched_output, suffixes=(".xlsx", ".csv"))
    found = analysis_of_change(read_model(paths[0]), read_model(paths[1]))
    if destination.path.suffix.lower() == ".csv":
        destination.write_csv(as_csv([row[:3] for row in found.accounts[0].rows()]).encode())
    else:
        destination.save(Book((change_tab.tab(found, paths[0].name, paths[1].name),), {}))
    return Outcome("\n".join([*change_tab.lines(found), f"Wrote {destination.path}\n"]), list(warnings_in(found.notes)))


def _with_bases(inputs: Inputs, spec: str | None, model: Path | None, destination: Destination) -> Inputs:
    if spec is None:
        return inputs
    bases, files = read_bases_file(spec, inputs.options, model)
    destination.refuse_inputs(files)
    return replace(inputs, bases=bases)


def _on_data(inputs: Inputs) -> list[Trial]:
    def data(options: Options) -> object:
        return pipeline.read(inputs.deaths, inputs.exposures, options).digest

    return [] if inputs.options.value("tables") or inputs.bases else [Trial(data, names_in(Selection) - {"sex"})]


def _admitted(options: Options, trials: Sequence[Trial], notes: Sequence[Note], warnings: Sequence[str]) -> list[str]:
    """The warnings, after those of the options that have no effect."""
    every = [*warnings_in(idle_options(options, trials, notes)), *warnings]
    options.admit(every)
    return every


def _destination(
    lives: str, tables: tuple[str | None, ...], output: str | None, ending: str, force: bool
) -> Destination:
    """`tables` are the model workbook, and the two sexes' rates."""
    if bool(tables[0]) == any(tables[1:]):
        raise InputError(
            "Give either --model, or rate tables with --female and --male. --bases goes without those two."
        )
    inputs = [file_and_tab(each)[0] for each in (lives, *tables) if each]
    suffixes = (".csv", ".xlsx") if ending.endswith(".csv") else (".xlsx",)
    return checked_destination(output_path(output, inputs[0], ending), inputs, force, is_untouched_output, suffixes)


def _own_tables(female: str | None, male: str | None) -> dict[str, Range]:
    return {sex: read_range(spec, "rates") for sex, spec in (("female", female), ("male", male)) if spec}


def _tables(sources: Mapping[str, Range], options: Options) -> list[NamedTable]:
    return [own_table(sex, source, options) for sex, source in sources.items()]


def _report(valued: Portfolio) -> list[str]:
    total = f"Total value of {counted(len(valued.values) - len(valued.reasons), 'annuitant')}: {valued.total:,.2f}"
    stresses = (f"{name}: {'not available' if v is None else f'{v:,.2f}'}" for name, v in valued.stresses.items())
    groups = (f"Group {name}: {value:,.2f}" for name, *_, value in valued.group_totals()[1:])
    return [portfolio_tabs.subject(valued), f"{total} {valued.caveat}".strip(), *groups, *stresses]


def _unvalued(valued: Portfolio) -> list[str]:
    listed = [f"Not valued, {valued.place(life)}: {why}" for life, why in list(valued.reasons.items())[:_MOST_LISTED]]
    return listed + (["The output has the reasons for the other rows."] if len(valued.reasons) > _MOST_LISTED else [])


def convert(table: str, output: str, options: str | None, force: bool) -> Outcome:
    suffix = Path(output).suffix.lower()
    destination = checked_destination(Path(output), [file_and_tab(table)[0]], force, suffixes=(".xml", ".csv", ".xlsx"))
    source, given = read_range(table, "rates"), _options(options)
    found = read_any(source, given.of(TableOptions))
    trial = Trial(lambda chosen: read_any(source, chosen.of(TableOptions)).rows)
    warnings = _admitted(given, [trial], found.notes, warnings_in(found.notes))
    if suffix == ".xlsx":
        tab, _ = listing.tab("Table", "Table", found.rows, found.title)
        destination.save(Book((replace(tab, landscape=False),), {}))
    else:
        destination.write(found.xtbml if suffix == ".xml" else as_csv(found.rows).encode("utf-8"))
    return Outcome(f"Wrote {destination.path}\n", warnings)


def _options(text: str | None) -> Options:
    return read_options(as_range(text, "--options"))


ACTIONS: dict[str, Callable[..., Outcome]] = {
    action.__name__: action for action in (basis, portfolio, experience, change, convert)
}
