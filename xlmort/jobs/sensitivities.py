"""The headline values again under other options, one case at a time."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from xlmort.jobs.answers import Answer, Notebook
from xlmort.jobs.bases.tables import ON_TOP
from xlmort.jobs.inputs import Inputs, is_unisex
from xlmort.jobs.portfolio.checks.finding import without_value_at_stake
from xlmort.jobs.portfolio.expectancies import YEARS_ON
from xlmort.jobs.portfolio.settings import overridden_by_rows
from xlmort.jobs.portfolio.valuation import Portfolio, portfolio_of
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
    name: str
    options: list[Cell]
    place: str

    @property
    def text(self) -> str:
        return "; ".join(map(str, self.options))


@dataclass(frozen=True)
class Outcome:
    case: Case
    values: Values = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)  # those that the base does not have
    failure: str = ""


def read_cases(source: Range) -> list[Case]:
    """Options may run on into any columns that have no heading."""
    header = next((r for r, row in enumerate(source.rows) if set(HEADINGS) <= set(map(squeezed, row))), None)
    if header is None:
        raise InputError(f"{source.title}: has no row with the headings {' and '.join(HEADINGS)}.")
    names, first = (list(map(squeezed, source.rows[header])).index(each) for each in HEADINGS)
    with_options = [c for c in range(first, source.width) if c == first or source.rows[header][c] is None]
    cases = []
    for r, row in enumerate(source.rows[header + 1 :], header + 1):
        options = [row[c] for c in with_options if row[c] is not None]
        if options or row[names] is not None:
            cases.append(Case(label_of(row[names]) or f"Row {r + 1}", options, source.at(r, first)))
    return cases


def sensitivities(inputs: Inputs, cases: list[Case], base: Reports, portfolio: Portfolio | None) -> list[Outcome]:
    """The base, and then each case. `base` has each sex that is wanted, and is empty without national data."""
    known = {note.text for report in base.values() for note in report.notes}
    known |= set(
        map(without_value_at_stake, ranked_warnings([*notes_of(base), *(portfolio.notes if portfolio else ())]))
    )
    outcomes = [Outcome(Case(BASE, [], ""), _values(base, portfolio).without_notes())]  # which the main tabs show
    for case in counting("sensitivity", cases):
        try:
            answer = _run(_under(inputs, case), list(base), has_portfolio=portfolio is not None)
            notes = [note for note in answer.notes if note.topic != ON_TOP]  # which is just what such a case is for
            new_warnings = [text for text in ranked_warnings(notes) if without_value_at_stake(text) not in known]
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


def _under(inputs: Inputs, case: Case) -> Inputs:
    if not case.options:
        raise InputError(f"{case.place}: is blank. Give the options that differ, such as long_term_rate=1.25%.")
    own = read_options(Range([[case.text]], case.place))
    if "sex" in own.given:
        raise InputError(f"{case.place}: a case cannot set sex, as the table has columns for each.")
    for name in own.peek("tables") or ():
        if not (parse_sex(name) or is_unisex(name) or name in inputs.own_tables):
            raise InputError(f"{case.place}: a case can use the tab {name} only if the setting tables names it too.")
    return inputs.with_options(replace(inputs.options.under(own), typed=own.typed))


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


def _values(reports: Reports, portfolio: Portfolio | None) -> Answer[Values]:
    notebook, values = Notebook(notes_of(reports)), Values()
    for sex, report in reports.items():
        whose, basis = f"{sex} " if sex else "", report.terms.basis
        values[f"{whose}life expectancy"] = report.expectancy(report.year, basis)
        values[f"{whose}life expectancy in {YEARS_ON} years"] = report.expectancy(report.year + YEARS_ON, basis)
        values[f"{whose}annuity"] = report.annuity.without_notes()  # the notebook has them, marked by sex
    if portfolio:
        values[PORTFOLIO] = notebook.take(portfolio.total)
    return notebook.answer(values)
