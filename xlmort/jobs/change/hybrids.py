"""The inputs between two workbooks': the old ones, with the new taken up a step at a time."""

from collections.abc import Collection, Iterator
from dataclasses import replace
from typing import Any

from xlmort.jobs.bases.rows import Bases, Row
from xlmort.jobs.inputs import Inputs
from xlmort.options import OPTIONS, Options
from xlmort.options.option import Step
from xlmort.valuation.roll_forward import basis_years_later
from xlmort.valuation.survival import BasisOptions
from xlmort.valuation.terms import AnnuityOptions


def moved_to(old: Inputs, new: Inputs, year: float, years: float) -> Inputs:
    """The old inputs, as they would be stated on the new day. They gain the bases and curves that only it has."""
    options = replace(old.options.valuing_at(year), curves={**new.options.curves, **old.options.curves})
    basis = basis_years_later(options.peek_at(BasisOptions), years)
    options = options.completed(percentage=basis.percentage, since_selection=basis.since_selection)
    return replace(old, options=options, bases=_widened(old.bases, new.bases))


def hybrids(old: Inputs, new: Inputs, always: Collection[Step] = ()) -> Iterator[tuple[Step, Inputs]]:
    """The inputs after each step. The last are the new ones. A step that changes no input is left out."""
    parts: dict[Step, dict[str, Any]] = {
        Step.DATA: {"deaths": new.deaths, "exposures": new.exposures, "reference": new.reference or old.reference},
        Step.MODEL: {"bases": _with_scales(old.bases, new.bases)},
        Step.LEVEL: {"bases": new.bases, "own_tables": new.own_tables, "lives": new.lives, "tables": new.tables},
        Step.INFLATION: {},
        Step.INTEREST: {},
    }
    for step, own in parts.items():
        kept = {name: value for name, value in old.options.given.items() if OPTIONS[name].step != step}
        taken = {name: value for name, value in new.options.given.items() if OPTIONS[name].step == step}
        curves = {**new.options.curves, **old.options.curves}
        if step == Step.INFLATION:  # the discount curve keeps its old rates, whatever its name
            kept["curve"] = old.options.with_curve("curve", old.options.peek("curve"))
            curves |= new.options.curves
        before, old = old, replace(old, options=Options(kept | taken, curves=curves), **own)
        if step in always or _content(old) != _content(before):
            yield step, old


def _content(inputs: Inputs) -> object:
    """What the results follow from, without the names of the files."""
    ranges = (inputs.deaths, inputs.exposures, inputs.lives, *inputs.reference, *inputs.own_tables.values())
    rows = inputs.bases.rows if inputs.bases else ()
    return (
        [inputs.options.peek(name) for name in OPTIONS],
        inputs.options.peek_at(AnnuityOptions),
        [each and each.rows for each in ranges],
        list(map(_row_content, rows)),
        [table.fingerprint for table in inputs.tables],
    )


def _row_content(row: Row) -> object:
    return (
        row.key,
        row.words,
        bool(row.fault),
        [each and each.source and each.source.rows for each in (row.table, row.scale, row.in_deferment)],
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
