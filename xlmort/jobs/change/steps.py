"""The analysis of change: from one workbook's values to another's, taking up the new inputs a part at a time.

An account takes one value from old to new in named steps. A step is first held as a function that finds the value after
it, so that a step that fails can be joined to the next. An `Answer` is a value with its notes, and a `Notebook`
collects the notes of the answers that are taken into it.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, partial
from typing import TypeVar

import numpy as np

from xlmort.arrays import Floats
from xlmort.jobs.answers import Answer, Notebook
from xlmort.jobs.bases.tables import tables_to_value
from xlmort.jobs.change.differences import differences
from xlmort.jobs.change.intermediate_inputs import inputs_after_each_step, old_inputs_on_new_day
from xlmort.jobs.change.movements import Movements
from xlmort.jobs.inputs import Inputs, has_rows
from xlmort.jobs.portfolio.policies import Policies, read_policies
from xlmort.jobs.portfolio.valuation import NOT_AVAILABLE, ValuedPortfolio, portfolio_of, sexes_in, value_portfolio
from xlmort.jobs.projection.report import Report, make_report
from xlmort.jobs.projection.reports import Reports, reports_of
from xlmort.jobs.sexes import BOTH
from xlmort.messages import InputError, Note, warnings_in
from xlmort.options.option import Step
from xlmort.options.unused import OF_READINGS
from xlmort.reading.cells import Rows
from xlmort.reading.cells.statements import TableOptions
from xlmort.reading.lives.columns import label_of
from xlmort.reading.lives.study_lives import read_lives
from xlmort.tables.days import day_in_words, day_of
from xlmort.tables.limits import Sex
from xlmort.valuation.calendar import years_between

T = TypeVar("T")
_NEGLIGIBLE = 1e-12  # of a value, in a step that does not apply
PORTFOLIO, ANNUITY, EXPECTANCY = "The portfolio", "annuity", "life expectancy"
_OLD, _NEW = "In the old valuation", "In the new valuation"  # before the warnings of each

# A step's name, and how to find the value after it. That is None where the inputs cannot show it.
StepToValue = tuple[str, Callable[[], float | None]]


@dataclass(frozen=True)
class Account:
    """The steps of change of one value."""

    title: str
    number_format: str
    old: float | None  # None for a portfolio that has no total. There are then no steps.
    steps: list[tuple[str, float]]  # with the value after each
    new: float | None
    parts_of_time: Mapping[str, float] = field(default_factory=dict)
    measure: str = PORTFOLIO  # or ANNUITY or EXPECTANCY
    sex: Sex | None = None  # None for a portfolio, or for data that are not of one sex
    is_one_of_two: bool = False  # the other sex has an account too

    def rows(self) -> Rows:
        """Return the account as a table: the old value, each step's value and change, and the new value."""
        rows: Rows = [["step", "value", "change"], ["old value", NOT_AVAILABLE if self.old is None else self.old, None]]
        before = self.old or 0.0
        for name, after in self.steps:
            rows.append([name, after, after - before])
            before = after
        return [*rows, ["new value", NOT_AVAILABLE if self.new is None else self.new, None]]


@dataclass(frozen=True)
class Change:
    """The whole analysis of change between two workbooks."""

    accounts: list[Account]  # the portfolio's first, if there is one
    years: tuple[float, float]
    differences: list[tuple[str, str]]  # of the inputs, each after the step that has it
    notes: list[Note]


def analysis_of_change(old: Inputs, new: Inputs) -> Change:
    """Return the steps from one workbook's values to another's, with the warnings of both valuations."""
    notes = Notebook()
    accounts, given = [], new.options
    # With strict=yes, any warning is an error. That is put off until `admit` below, which sees all the warnings.
    old, new = (inputs.with_options(inputs.options.overridden(strict=False)) for inputs in (old, new))
    if has_rows(old.annuitants) and has_rows(new.annuitants):
        books = _in_workbook("old", partial(_portfolio, old)), _in_workbook("new", partial(_portfolio, new))
        years = _in_order(books[0].year, books[1].year)
        accounts.append(_portfolio_account(old, new, *books, notes))
    elif has_rows(old.annuitants) or has_rows(new.annuitants):
        text = "Only one of the workbooks has annuitants, so no portfolio is compared."
        notes.add(Note("warning", "change", text))
    if (old.has_national_data and new.has_national_data) or not accounts:
        before, after = _in_workbook("old", partial(reports_of, old)), _in_workbook("new", partial(reports_of, new))
        years = _in_order(next(iter(before.values())).year, next(iter(after.values())).year)
        notes.add(*_warnings_of_lost_years(before, after))
        accounts += _headline_accounts(old, new, before, after, notes)
    given.admit(warnings_in(notes))
    return Change(accounts, years, list(differences(old, new)), list(notes))


def _in_workbook(which: str, work: Callable[[], T]) -> T:
    """Return the result of `work`. Any input error is told as being in the "old" or the "new" workbook."""
    try:
        return work()
    except InputError as error:
        raise InputError(f"In the {which} workbook: {error}") from None


def _in_order(then: float, now: float) -> tuple[float, float]:
    """Return the two moments of valuation, or raise an error if the old one is the later."""
    if now < then:
        raise InputError(
            f"The old workbook values on {day_in_words(then)}, after the new one's {day_in_words(now)}. Change "
            "their order."
        )
    return then, now


def _portfolio(inputs: Inputs) -> ValuedPortfolio:
    assert inputs.annuitants
    return portfolio_of(inputs, inputs.annuitants, with_stresses=False)


def _warnings_of_lost_years(before: Reports, after: Reports) -> list[Note]:
    then, now = (next(iter(reports.values())).fit.experience.years[-1] for reports in (before, after))
    text = f"The old workbook's data end in {then}, and the new one's in {now}. Are the two in the right order?"
    return [Note("warning", "change", text)] if now < then else []


def _headline_accounts(old: Inputs, new: Inputs, before: Reports, after: Reports, notes: Notebook) -> list[Account]:
    """Return the accounts of the headline annuity, and then of life expectancy, for each sex in the new workbook."""
    annuities: list[Account] = []
    expectancies: list[Account] = []
    for sex, report in after.items():
        old_for_sex, new_for_sex = old, new
        if len(after) > 1:
            new_for_sex = new.with_options(new.options.completed(sex=sex))
        if len(before) > 1 or (len(after) > 1 and sex not in before and old.options.peek("sex") in BOTH):
            old_for_sex = old.with_options(old.options.completed(sex=sex or "total"))
        dated = old_for_sex.with_options(old_for_sex.options.valuing_at(report.year))
        between = [(Step.TIME, dated), *inputs_after_each_step(dated, new_for_sex)]
        reports = [(step, cache(partial(_report, inputs))) for step, inputs in between]
        old_report = _report(old_for_sex)
        sex_words, sex_in_title = (f", for the {sex}s", f"{sex} ") if len(after) > 1 else ("", "")
        for measure, accounts in ((ANNUITY, annuities), (EXPECTANCY, expectancies)):
            value_in = _HEADLINES[measure]
            old_value = notes.take(value_in(old_report).with_warnings_only(), _OLD + sex_words)
            new_value = notes.take(value_in(report).with_warnings_only(), _NEW + sex_words)
            steps: list[StepToValue] = [
                (step, partial(_headline_after, step, value_in, report_after, notes)) for step, report_after in reports
            ]
            account = _account(
                f"The {sex_in_title}{measure} at {report.age}", "0.0000", old_value, steps, new_value, notes
            )
            accounts.append(replace(account, measure=measure, sex=sex, is_one_of_two=len(after) > 1))
    return annuities + expectancies


def _report(inputs: Inputs) -> Report:
    return make_report(inputs.deaths, inputs.exposures, inputs.options, inputs.reference, inputs.extend_data)


_HEADLINES: dict[str, Callable[[Report], Answer[float]]] = {
    ANNUITY: lambda report: report.annuity,
    EXPECTANCY: lambda report: Answer(report.life(report.age).expectancy, report.notes),
}


def _headline_after(
    step: Step, value_in: Callable[[Report], Answer[float]], report_after: Callable[[], Report], notes: Notebook
) -> float:
    return _take_between(value_in(report_after()), step, notes)


def _take_between(answer: Answer[T], step: Step, notes: Notebook) -> T:
    """Return a value on inputs that are partly old and partly new, and keep any new warning about its fit.

    Its other warnings are about the inputs, and the two workbooks' own valuations have given those.
    """
    for note in answer.with_warnings_only("fit").notes:
        if not any(known.text.endswith(note.text) for known in notes):
            notes.add(replace(note, text=f"After the step '{step}': {note.text}"))
    return answer.without_notes()


def _portfolio_account(
    old: Inputs, new: Inputs, old_portfolio: ValuedPortfolio, new_portfolio: ValuedPortfolio, notes: Notebook
) -> Account:
    """Return the portfolio's account: first the passing of time and the changes in the list, then the assumptions."""
    assert old.annuitants
    old_total = notes.take(old_portfolio.total.with_warnings_only(), _OLD)
    new_total = notes.take(new_portfolio.total.with_warnings_only(), _NEW)
    if old_total is None or new_total is None:
        return Account(PORTFOLIO, "#,##0", old_total, [], new_total)
    years = years_between(day_of(old_portfolio.year), day_of(new_portfolio.year))
    movements = Movements(old_portfolio, old, new_portfolio.policies, new_portfolio.year, _leavers(new))
    notes.add(*movements.notes_on_one_day())
    new_list = _NewList(new, new_portfolio, movements, years, notes)
    dated = old_inputs_on_new_day(old, new, new_portfolio.year, years)
    on_old_basis = cache(partial(new_list.values, dated, Step.MEMBERS))

    @cache
    def after_deaths() -> float | None:
        """Return the value once the actual deaths are known, or None if the lists' ids cannot show them."""
        notes.add(*movements.notes())
        return movements.after_deaths(on_old_basis()) if movements.shows_deaths else None

    @cache
    def after_starting_again() -> float | None:
        """Return the value once the rows without a start date count their terms from the new day."""
        value = after_deaths() if years else old_total
        if value is None or not years or old_portfolio.book.contracts.schedules.is_dated.all():
            return value
        return value + movements.starting_again(new_list.policies(dated))

    def after_corrections() -> float | None:
        """Return the value once sexes and dates of birth are corrected, or None if the lists cannot be matched."""
        value = after_starting_again()
        if value is None or not movements.shows_deaths:
            return None
        notes.add(*movements.notes_on_corrections())
        return value + movements.corrections(on_old_basis)

    steps: list[StepToValue] = []
    if years:
        steps += [(Step.TIME, movements.after_time), (Step.DEATHS, after_deaths), (Step.RESTART, after_starting_again)]
    steps.append((Step.CORRECTIONS, after_corrections))
    steps.append((Step.MEMBERS, lambda: float(on_old_basis().sum())))
    # Inflation and interest may differ in the list alone, or because the same curve now starts on a later day.
    for step, inputs in inputs_after_each_step(dated, new, always=(Step.INFLATION, Step.INTEREST)):
        steps.append((step, partial(new_list.total, inputs, step)))
    account = _account(PORTFOLIO, "#,##0", old_total, steps, new_total, notes)
    if not account.steps or account.steps[0][0] != Step.TIME:
        return account
    parts = {
        name: amount
        for name, amount in movements.parts_of_time().items()
        if abs(amount) > _NEGLIGIBLE * 1000 * old_total
    }
    return replace(account, parts_of_time=parts)


@dataclass(frozen=True)
class _NewList:
    """The new list of annuitants, on the inputs that hold after one of the steps."""

    new: Inputs
    last: ValuedPortfolio  # the new workbook's own valuation
    moved: Movements
    years: float  # since the old valuation
    notes: Notebook

    def policies(self, inputs: Inputs) -> Policies:
        """Return the new list with the settings of `inputs`, but read as the new workbook says, with its tranches."""
        assert self.new.annuitants
        reading = {name: self.new.options.peek(name) for name in (*OF_READINGS, "decimal", "report_by")}
        inputs = replace(inputs, options=inputs.options.overridden(**reading), tranches=self.new.tranches)
        return read_policies(self.new.annuitants, inputs, self.last.year)

    def values(self, inputs: Inputs, step: Step) -> Floats:
        """Return each row's value. Until their own steps, the old curves are followed onwards."""
        policies, order = self.policies(inputs), list(Step)
        if order.index(step) < order.index(Step.INFLATION):
            policies = self.moved.with_old_inflation(policies)
            contracts = policies.contracts
            escalation, revaluation = (
                replace(growth, curve_age=self.years) for growth in (contracts.escalation, contracts.revaluation)
            )
            policies = replace(policies, contracts=replace(contracts, escalation=escalation, revaluation=revaluation))
        if step != Step.INTEREST:
            policies = self.moved.with_old_discounting(policies, self.years)
        tables = tables_to_value(inputs, sexes_in(policies))
        portfolio = value_portfolio(policies, tables, inputs.options, self.last.year, with_stresses=False)
        if _take_between(portfolio.total, step, self.notes) is None:
            raise InputError(next(iter(portfolio.reasons.values())))
        return portfolio.values

    def total(self, inputs: Inputs, step: Step) -> float:
        """Return the total after a step. Interest is the last step, so its total is the new workbook's own."""
        return float((self.last.values if step == Step.INTEREST else self.values(inputs, step)).sum())


def _account(
    title: str, number_format: str, old: float, steps: Sequence[StepToValue], new: float, notes: Notebook
) -> Account:
    """Return the account got by valuing each step in turn.

    A step that changes nothing is left out. One that cannot be valued on its own is joined to the next.
    """
    valued_steps: list[tuple[str, float]] = []
    names, value = [], old
    for name, work in steps:
        try:
            after = work()
        except InputError as error:
            text = f"{title} could not be valued after the step '{name}' alone, so that is joined to the next. {error}"
            notes.add(Note("warning", "change", text))
            after = None
        # A step without a value passes its name on to the next, except for these two, which are dropped.
        if after is not None or name not in (Step.RESTART, Step.CORRECTIONS):
            names.append(name)
        if after is None:
            continue
        if abs(after - value) > _NEGLIGIBLE * max(abs(old), abs(new)):
            valued_steps.append((", with ".join(names), after))
            value = after
        names = []
    # The last step's value differs from the new value only by rounding, so it is made exact.
    if valued_steps:
        valued_steps[-1] = valued_steps[-1][0], new
    return Account(title, number_format, old, valued_steps, new)


def _leavers(inputs: Inputs) -> set[str]:
    """Return the ids that the tab Lives shows to have left alive."""
    if inputs.lives is None:
        return set()
    try:
        lives = read_lives(inputs.lives, inputs.options.of(TableOptions), False, inputs.options.value("death_status"))
    except InputError:
        return set()
    if "id" not in lives.records.column_by_role:
        return set()
    left_alive = np.flatnonzero(np.isfinite(lives.exit) & (lives.death > lives.exit))
    return set(map(label_of, lives.records["id"].at(left_alive).cells()))
