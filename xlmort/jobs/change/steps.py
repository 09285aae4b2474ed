"""The analysis of change: from one workbook's values to another's, taking up the new inputs a part at a time."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Any, TypeVar

import numpy as np

from xlmort.arrays import Floats
from xlmort.data.cells import Rows
from xlmort.data.cells.dates import day_in_words
from xlmort.data.cells.statements import TableOptions
from xlmort.data.lives.records import Source, label_of
from xlmort.data.lives.study_lives import read_lives
from xlmort.jobs.bases.rows import Bases, Row
from xlmort.jobs.bases.tables import tables_to_value
from xlmort.jobs.change.movements import movements
from xlmort.jobs.inputs import Inputs, has_rows
from xlmort.jobs.portfolio.policies import read_policies
from xlmort.jobs.portfolio.valuation import Portfolio, policies_and_tables, sexes_in, value_portfolio
from xlmort.jobs.projection.report import make_report
from xlmort.messages import InputError, Note
from xlmort.options import OPTIONS, Options
from xlmort.options.option import Step
from xlmort.options.unused import OF_READINGS

T = TypeVar("T")
_NOTHING = 1e-12  # of a value, in a step that does not apply


@dataclass(frozen=True)
class Account:
    """The steps of change of one value."""

    title: str
    number_format: str
    old: float
    steps: list[tuple[str, float]]  # with the value after each
    new: float

    def rows(self) -> Rows:
        befores = [self.old, *(value for _, value in self.steps)]
        steps: Rows = [
            [name, value, value - before] for (name, value), before in zip(self.steps, befores, strict=False)
        ]
        return [["step", "value", "change"], ["old value", self.old, None], *steps, ["new value", self.new, None]]


@dataclass(frozen=True)
class Change:
    accounts: list[Account]  # the portfolio's first, if there is one
    years: tuple[float, float]
    differences: list[tuple[str, str]]  # of the inputs, each after the step that has it
    notes: list[Note]


def analysis_of_change(old: Inputs, new: Inputs) -> Change:
    notes, accounts, years = list[Note](), [], None
    given = new.options
    old, new = (replace(each, options=each.options.overridden(strict=False)) for each in (old, new))
    lists = [each.annuitants for each in (old, new) if each.annuitants and has_rows(each.annuitants)]
    if len(lists) == 2:
        books = [
            _of(which, partial(_portfolio, inputs, source))
            for which, inputs, source in zip(("old", "new"), (old, new), lists, strict=True)
        ]
        years = _in_order(books[0].year, books[1].year)
        accounts.append(_of_portfolio(old, new, books[0], books[1], lists, notes))
    elif lists:
        notes.append(
            Note("warning", "change", "Only one of the workbooks has annuitants, so no portfolio is compared.")
        )
    if (old.deaths.rows and new.deaths.rows) or not accounts:
        first, last = (
            _of(which, partial(make_report, each.deaths, each.exposures, each.options))
            for which, each in (("old", old), ("new", new))
        )
        years = _in_order(first.year, last.year)
        dated = replace(old, options=old.options.valuing_at(last.year))
        steps = [(name, partial(_annuity, inputs)) for name, inputs in [(Step.TIME, dated), *_hybrids(dated, new)]]
        accounts.append(_account(f"The annuity at {last.age}", "0.0000", _annuity(old), steps, _annuity(new), notes))
    assert years
    given.admit(note.text for note in notes if note.level == "warning")
    return Change(accounts, years, list(_differences(old, new)), list(dict.fromkeys(notes)))


def _of(which: str, work: Callable[[], T]) -> T:
    try:
        return work()
    except InputError as error:
        raise InputError(f"In the {which} workbook: {error}") from None


def _in_order(then: float, now: float) -> tuple[float, float]:
    if now < then:
        raise InputError(
            f"The old workbook values on {day_in_words(then)}, after the new one's {day_in_words(now)}. Change "
            "their order."
        )
    return then, now


def _portfolio(inputs: Inputs, annuitants: Source) -> Portfolio:
    policies, tables, year = policies_and_tables(inputs, annuitants)
    return value_portfolio(policies, tables, inputs.options, year, stresses=())


def _annuity(inputs: Inputs) -> float:
    return make_report(inputs.deaths, inputs.exposures, inputs.options).annuity


def _of_portfolio(
    old: Inputs, new: Inputs, first: Portfolio, last: Portfolio, lists: Sequence[Source], notes: list[Note]
) -> Account:
    for which, each in (("old", first), ("new", last)):
        if each.caveat:
            notes.append(Note("warning", "change", f"The {which} portfolio's value is {each.caveat}"))
    dated = replace(old, options=old.options.valuing_at(last.year), bases=_widened(old.bases, new.bases))
    reading = {name: new.options.peek(name) for name in (*OF_READINGS, "decimal")}

    def values_on(inputs: Inputs) -> Floats:
        """The values of the new list's rows that have a value in the end."""
        policies = read_policies(lists[1], inputs.options.overridden(**reading), last.year)
        found = value_portfolio(
            policies, tables_to_value(inputs, sexes_in(policies)), inputs.options, last.year, stresses=()
        )
        if lost := [text for row, text in found.reasons.items() if row not in last.reasons]:
            raise InputError(lost[0])
        return np.where(np.isnan(last.values), 0, found.values)

    members = cache(partial(values_on, dated))
    steps: list[tuple[str, Callable[[], float]]] = []
    if last.year > first.year:
        moved = cache(partial(movements, first, lists[0], last.policies, last.year, _leavers(new)))

        def after_deaths() -> float:
            notes.extend(moved().notes)
            if (survivors := moved().of_survivors) is None:
                raise InputError("")
            return survivors + (float(members()[moved().widows].sum()) if len(moved().widows) else 0)

        steps += [(Step.TIME, lambda: moved().expected), (Step.DEATHS, after_deaths)]
    steps.append((Step.MEMBERS, lambda: float(members().sum())))
    steps += [(name, partial(lambda own: float(values_on(own).sum()), inputs)) for name, inputs in _hybrids(dated, new)]
    return _account("The portfolio", "#,##0", first.total, steps, last.total, notes)


def _account(
    title: str,
    number_format: str,
    old: float,
    steps: Sequence[tuple[str, Callable[[], float]]],
    new: float,
    notes: list[Note],
) -> Account:
    """A step that cannot be valued on its own is joined to the next."""
    found, names, value = list[tuple[str, float]](), list[str](), old
    for name, work in steps:
        names.append(name)
        try:
            after = work()
        except InputError as error:
            text = f"{title} could not be valued after the step '{name}' alone, so that is joined to the next. {error}"
            if str(error):
                notes.append(Note("warning", "change", text))
            continue
        if abs(after - value) > _NOTHING * max(abs(old), abs(new)):
            found.append((", with ".join(names), value := after))
        names = []
    if found:  # which differs only by rounding
        found[-1] = found[-1][0], new
    return Account(title, number_format, old, found, new)


def _hybrids(old: Inputs, new: Inputs) -> Iterator[tuple[str, Inputs]]:
    """The inputs after each step. The last are the new ones. A step that changes no input is left out."""
    parts: dict[Step, dict[str, Any]] = {
        Step.DATA: {"deaths": new.deaths, "exposures": new.exposures},
        Step.MODEL: {"bases": _with_scales(old.bases, new.bases)},
        Step.LEVEL: {"bases": new.bases, "own_tables": new.own_tables, "lives": new.lives, "tables": new.tables},
        Step.INTEREST: {},
    }
    for step, own in parts.items():
        kept = {name: value for name, value in old.options.given.items() if OPTIONS[name].step != step}
        taken = {name: value for name, value in new.options.given.items() if OPTIONS[name].step == step}
        before, old = old, replace(old, options=Options(kept | taken), **own)
        if _content(old) != _content(before):
            yield step, old


def _content(inputs: Inputs) -> object:
    """What the results follow from, without the names of the files."""
    ranges = (inputs.deaths, inputs.exposures, inputs.lives, *inputs.own_tables.values())
    rows = inputs.bases.rows if inputs.bases else ()
    return (
        [inputs.options.peek(name) for name in OPTIONS],
        [each and each.rows for each in ranges],
        list(map(_row_content, rows)),
        [table.fingerprint for table in inputs.tables],
    )


def _row_content(row: Row) -> object:
    return (
        row.key,
        row.words,
        bool(row.fault),
        [each and each.source and each.source.rows for each in (row.table, row.scale)],
    )


def _widened(old: Bases | None, new: Bases | None) -> Bases | None:
    """The old bases, with the rows for the lives that the old bases had none for."""
    if not (old and old.rows and new):
        return old

    def is_new(row: Row) -> bool:
        return not any(
            each.key[0] == row.key[0] and (None in (each.sex, row.sex) or each.sex == row.sex) for each in old.rows
        )

    return replace(old, rows=(*old.rows, *filter(is_new, new.rows)))


def _with_scales(old: Bases | None, new: Bases | None) -> Bases | None:
    """Improvements are an assumption, and no part of the level."""
    scales = {row.key: row.scale for row in new.rows if row.scale} if new else {}
    return old and replace(
        old, rows=tuple(replace(row, scale=row.scale and scales.get(row.key, row.scale)) for row in old.rows)
    )


def _leavers(inputs: Inputs) -> set[str]:
    """The ids that the tab Lives shows to have left alive."""
    with suppress(InputError):
        lives = inputs.lives and read_lives(
            inputs.lives, inputs.options.of(TableOptions), False, inputs.options.value("death_status")
        )
        if lives and "id" in lives.records.at:
            return set(
                map(
                    label_of,
                    lives.records["id"]
                    .at(np.flatnonzero(np.isfinite(lives.exit) & (lives.death > lives.exit)))
                    .cells(),
                )
            )
    return set()


def _differences(old: Inputs, new: Inputs) -> Iterator[tuple[str, str]]:
    for name in OPTIONS:
        if old.options.peek(name) != new.options.peek(name):
            yield OPTIONS[name].step, f"{name} was {old.options.text(name)}, and is now {new.options.text(name)}."
    tabs = {"annuitants": Step.MEMBERS, "deaths": Step.DATA, "exposures": Step.DATA, "lives": Step.LEVEL}
    for name, step in tabs.items():
        if getattr(getattr(old, name), "rows", None) != getattr(getattr(new, name), "rows", None):
            yield step, f"The tab {name.capitalize()} is different."
    before, after = ({**each.own_tables, **(each.bases.tabs if each.bases else {})} for each in (old, new))
    scales = {row.scale.name for row in new.bases.rows if row.scale} if new.bases else set()
    for name in (name for name in before if name in after and before[name].rows != after[name].rows):
        yield Step.MODEL if name in scales else Step.LEVEL, f"The tab {name} is different."
    then, now = ({row.key: row for row in each.bases.rows} if each.bases else {} for each in (old, new))
    for key, row in (then | now).items():
        said = [each[key].words if key in each else "absent" for each in (then, now)]
        if said[0] != said[1]:
            is_scale = (
                key in then and replace(then[key], scale=row.scale).words == said[1] and row.scale and then[key].scale
            )
            whose = " ".join(filter(None, (row.group, row.sex))) or "all lives"
            yield Step.MODEL if is_scale else Step.LEVEL, f"In the bases, {whose} was {said[0]}, and is now {said[1]}."
