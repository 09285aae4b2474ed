"""The headline values again under other options, one case at a time.

The base is the workbook as it stands. Each case lays some options over it, and reports only the warnings that the base
lacks. An `Answer` is a value with its notes, and a `Notebook` collects the notes of the answers that a job takes.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from xlmort.jobs.answers import Answer, Notebook
from xlmort.jobs.bases.tables import ON_TOP
from xlmort.jobs.inputs import Inputs, is_unisex
from xlmort.jobs.portfolio.checks.finding import without_value_at_stake
from xlmort.jobs.portfolio.expectancies import YEARS_ON
from xlmort.jobs.portfolio.settings import overridden_by_rows
from xlmort.jobs.portfolio.valuation import ValuedPortfolio, portfolio_of
from xlmort.jobs.projection.reports import Reports, notes_of, report_on, reports_of
from xlmort.messages import InputError, ranked_warnings
from xlmort.options.reading import read_options
from xlmort.options.unused import warnings_of_unused
from xlmort.progress import counting
from xlmort.reading.cells import Cell, Range
from xlmort.reading.cells.labels import parse_sex, squeezed
from xlmort.reading.lives.columns import label_of
from xlmort.tables.limits import Sex

HEADINGS = ("name", "options")
BASE, PORTFOLIO = "Base", "portfolio value"

Values = dict[str, float | None]  # by what they are; None for one that is not available


@dataclass(frozen=True)
class Case:
    """One row of the sensitivities: a name, and the options that differ from the base."""

    name: str
    options: list[Cell]
    place: str

    @property
    def text(self) -> str:
        return "; ".join(map(str, self.options))


@dataclass(frozen=True)
class Outcome:
    """The headline values of one case, or why it has none."""

    case: Case
    values: Values = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)  # those that the base does not have
    failure: str = ""


def read_cases(source: Range) -> list[Case]:
    """Return the cases under the headings name and options. Options may run on into columns with no heading."""
    header = next(
        (row_number for row_number, row in enumerate(source.rows) if set(HEADINGS) <= set(map(squeezed, row))), None
    )
    if header is None:
        raise InputError(f"{source.title}: has no row with the headings {' and '.join(HEADINGS)}.")
    name_column, first_column = (list(map(squeezed, source.rows[header])).index(heading) for heading in HEADINGS)
    option_columns = [
        column
        for column in range(first_column, source.width)
        if column == first_column or source.rows[header][column] is None
    ]
    cases = []
    for row_number, row in enumerate(source.rows[header + 1 :], header + 1):
        options = [row[column] for column in option_columns if row[column] is not None]
        if options or row[name_column] is not None:
            cases.append(
                Case(
                    label_of(row[name_column]) or f"Row {row_number + 1}", options, source.at(row_number, first_column)
                )
            )
    return cases


def sensitivities(inputs: Inputs, cases: list[Case], base: Reports, portfolio: ValuedPortfolio | None) -> list[Outcome]:
    """Return the outcome of the base, and then of each case.

    `base` has each sex that is wanted, and is empty without national data.
    """
    base_warnings = {note.text for report in base.values() for note in report.notes}
    # A warning about the list quotes the value of its rows, which differs in each case. So warnings are compared
    # without that value.
    base_warnings |= set(
        map(without_value_at_stake, ranked_warnings([*notes_of(base), *(portfolio.notes if portfolio else ())]))
    )
    # The base's notes are dropped here, as the main tabs show them.
    outcomes = [Outcome(Case(BASE, [], ""), _values(base, portfolio).without_notes())]
    for case in counting("sensitivity", cases):
        try:
            answer = _run(_inputs_of_case(inputs, case), list(base), has_portfolio=portfolio is not None)
            # Drop the warnings that a setting applies on top of the bases, since that is just what such a case is for.
            notes = [note for note in answer.notes if note.topic != ON_TOP]
            new_warnings = [
                text for text in ranked_warnings(notes) if without_value_at_stake(text) not in base_warnings
            ]
            outcomes.append(Outcome(case, answer.without_notes(), new_warnings))
        except InputError as error:
            outcomes.append(Outcome(case, failure=str(error)))
    return outcomes


def warnings_of_cases(outcomes: Sequence[Outcome]) -> list[str]:
    """Return why each case that failed has no result, and then each case's own warnings."""
    failures = [
        f"{outcome.case.name}: there is no result. {outcome.failure}" for outcome in outcomes if outcome.failure
    ]
    return failures + [f"{outcome.case.name}: {text}" for outcome in outcomes for text in outcome.warnings]


def _inputs_of_case(inputs: Inputs, case: Case) -> Inputs:
    """Return the inputs with the case's options laid over them."""
    if not case.options:
        raise InputError(f"{case.place}: is blank. Give the options that differ, such as long_term_rate=1.25%.")
    case_options = read_options(Range([[case.text]], case.place))
    if "sex" in case_options.given:
        raise InputError(f"{case.place}: a case cannot set sex, as the table has columns for each.")
    for name in case_options.peek("tables") or ():
        if not (parse_sex(name) or is_unisex(name) or name in inputs.own_tables):
            raise InputError(f"{case.place}: a case can use the tab {name} only if the setting tables names it too.")
    # Only the case's own options count as typed, so the warnings of options without effect are about those.
    return inputs.with_options(replace(inputs.options.under(case_options), typed=case_options.typed))


def _run(inputs: Inputs, sexes: list[Sex | None], has_portfolio: bool) -> Answer[Values]:
    """Return the values on a case's inputs, with a warning for each of its options that had no effect."""
    reports = reports_of(inputs) if sexes else {}
    reports = {sex: report_on(inputs, sex) if sex and sex not in reports else reports[sex] for sex in sexes}
    portfolio = None
    if has_portfolio and inputs.annuitants:
        portfolio = portfolio_of(inputs, inputs.annuitants, with_stresses=False)
    notebook = Notebook()
    values = notebook.take(_values(reports, portfolio))
    if portfolio:
        for name in sorted(inputs.options.typed):
            notebook.add(*overridden_by_rows(name, portfolio.policies, inputs.options))
    notebook.add(*warnings_of_unused(inputs.options, list(notebook)))
    return notebook.answer(values)


def _values(reports: Reports, portfolio: ValuedPortfolio | None) -> Answer[Values]:
    """Return each sex's life expectancies and annuity, and any portfolio's value, keyed by their labels."""
    notebook, values = Notebook(notes_of(reports)), Values()
    for sex, report in reports.items():
        prefix, basis = f"{sex} " if sex else "", report.terms.basis
        values[f"{prefix}life expectancy"] = report.expectancy(report.year, basis)
        values[f"{prefix}life expectancy in {YEARS_ON} years"] = report.expectancy(report.year + YEARS_ON, basis)
        values[f"{prefix}annuity"] = report.annuity.without_notes()  # the notebook has them, marked by sex
    if portfolio:
        values[PORTFOLIO] = notebook.take(portfolio.total)
    return notebook.answer(values)
