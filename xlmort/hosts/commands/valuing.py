"""The commands that write a basis, value a portfolio, and convert a table."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from xlmort.data.cells import as_range
from xlmort.data.cells.statements import TableOptions
from xlmort.data.lives.study_lives import HEADINGS as LIVES_HEADINGS
from xlmort.functions.findings.experience import bad_rows, exposed_in, exposure_rows
from xlmort.hosts.commands.outcome import Outcome
from xlmort.hosts.file.any_table import read_any
from xlmort.hosts.file.csv_output import as_csv
from xlmort.hosts.file.read import file_and_tab, read_model, read_people, read_range
from xlmort.hosts.file.save import check_destination, save, write_csv, write_whole
from xlmort.messages import InputError, counted, warnings_in
from xlmort.options import Options, row_terms
from xlmort.options.reading import read_options
from xlmort.options.row_terms import read_policies
from xlmort.workbooks.basis.book import basis_book
from xlmort.workbooks.contents.named_tables import NamedTable, own_table
from xlmort.workbooks.contents.study import study_of, study_on
from xlmort.workbooks.contents.valued_portfolio import (
    OF_SPOUSE,
    REASON,
    Portfolio,
    policies_and_tables,
    value_portfolio,
)
from xlmort.workbooks.layout import listing
from xlmort.workbooks.layout.page import Book
from xlmort.workbooks.tabs import experience as experience_tab
from xlmort.workbooks.tabs import portfolio as portfolio_tabs

_MOST_LISTED = 10  # of the rows without a value


def basis(file: str, output: str | None, options: str | None, with_data: bool, force: bool) -> Outcome:
    path = Path(file)
    destination = Path(output) if output else path.with_name(f"{path.stem}-basis.xlsx")
    check_destination(destination, [path], force, regenerated=True)
    book, tables = basis_book(read_model(path, _options(options)), with_data)
    save(book, destination)
    lines = [f"Table {each.name}. {each.origin}." for each in tables]
    warnings = [f"Table {each.name}: {text}" for each in tables for text in warnings_in(each.notes)]
    return Outcome("\n".join([*lines, f"Wrote {destination}\n"]), warnings)


def portfolio(
    lives: str,
    model: str | None,
    female: str | None,
    male: str | None,
    options: str | None,
    output: str | None,
    force: bool,
) -> Outcome:
    destination = _destination(lives, (model, female, male), output, "values.csv", force)
    inputs = read_model(Path(model), _options(options)) if model else None
    chosen = inputs.options if inputs else _options(options)
    annuitants = read_people(lives, "annuitants", row_terms.HEADINGS, chosen)
    if inputs:
        policies, tables, year = policies_and_tables(inputs, annuitants)
    else:
        year = chosen.value("valuation_year")
        if year is None:
            raise InputError('Give the year of the valuation, as in --options "valuation_year=2027; interest=4%".')
        if chosen.value("calibrate"):
            raise InputError("calibrate=yes needs --model, with a workbook that has the tab Lives.")
        policies, tables = read_policies(annuitants, chosen, year), _tables(female, male, chosen)
    del annuitants  # a long list's text is a third of the memory
    valued = value_portfolio(policies, tables, chosen, year)
    if destination.suffix.lower() == ".xlsx":
        save(Book(portfolio_tabs.tabs(valued), {}), destination)
    else:
        from xlmort.hosts.file.long_lists import values_csv  # slow to import

        people, last = valued.annuitants, {OF_SPOUSE: valued.of_spouses} if valued.valued.spouses else {}
        write_csv(
            values_csv(people.ids, people.sexes, valued.life_columns(), REASON, valued.reasons, last), destination
        )
    warnings = [*warnings_in(valued.notes), *_unvalued(valued)]
    return Outcome("\n".join([*_report(valued), f"Wrote {destination}\n"]), warnings)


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
    chosen = inputs.options if inputs else _options(options)
    people = read_people(lives, "lives", LIVES_HEADINGS, chosen)
    if inputs:
        study = study_of(inputs, people)
    else:
        study = study_on(exposed_in(people, chosen), _tables(female, male, chosen), chosen)
    exposures = listing.tab("Exposure", "Deaths and exposures", exposure_rows(study.exposed), "By age last birthday.")
    save(Book((experience_tab.tab(study), exposures[0]), {}), destination)
    warnings = [*experience_tab.warnings_of(study), *bad_rows(study.exposed)[:_MOST_LISTED]]
    return Outcome("\n".join([*experience_tab.findings_of(study), f"Wrote {destination}\n"]), warnings)


def _destination(lives: str, tables: tuple[str | None, ...], output: str | None, ending: str, force: bool) -> Path:
    """`tables` are the model workbook, and the two sexes' rates."""
    if bool(tables[0]) == any(tables[1:]):
        raise InputError("Give either --model, or rate tables with --female and --male.")
    inputs = [file_and_tab(each)[0] for each in (lives, *tables) if each]
    destination = Path(output) if output else inputs[0].with_name(f"{inputs[0].stem}-{ending}")
    check_destination(
        destination, inputs, force, regenerated=True, suffixes=tuple(dict.fromkeys((Path(ending).suffix, ".xlsx")))
    )
    return destination


def _tables(female: str | None, male: str | None, options: Options) -> list[NamedTable]:
    given = {"female": female, "male": male}
    return [own_table(sex, read_range(spec, "rates"), options) for sex, spec in given.items() if spec]


def _report(valued: Portfolio) -> list[str]:
    total = f"Total value of {counted(len(valued.values) - len(valued.reasons), 'annuitant')}: {valued.total:,.2f}"
    stresses = (f"{name}: {'not available' if v is None else f'{v:,.2f}'}" for name, v in valued.stresses.items())
    return [portfolio_tabs.subject(valued), f"{total} {valued.caveat}".strip(), *stresses]


def _unvalued(valued: Portfolio) -> list[str]:
    listed = [f"Not valued, {valued.place(life)}: {why}" for life, why in list(valued.reasons.items())[:_MOST_LISTED]]
    return listed + ["The output has the reasons for the other rows."] * (len(valued.reasons) > _MOST_LISTED)


def convert(table: str, output: str, options: str | None, force: bool) -> Outcome:
    destination, suffix = Path(output), Path(output).suffix.lower()
    check_destination(
        destination, [file_and_tab(table)[0]], force, regenerated=False, suffixes=(".xml", ".csv", ".xlsx")
    )
    found = read_any(read_range(table, "rates"), _options(options).of(TableOptions))
    if suffix == ".xlsx":
        save(
            Book((replace(listing.tab("Table", "Table", found.rows, found.title)[0], landscape=False),), {}),
            destination,
        )
    else:
        write_whole(found.xtbml if suffix == ".xml" else as_csv(found.rows).encode("utf-8"), destination)
    return Outcome(f"Wrote {destination}\n")


def _options(text: str | None) -> Options:
    return read_options(as_range(text, "--options"))


ACTIONS: dict[str, Callable[..., Outcome]] = {
    action.__name__: action for action in (basis, portfolio, experience, convert)
}
