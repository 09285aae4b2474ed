"""The inputs between two workbooks': the old ones, with the new taken up a step at a time.

Each option belongs to one step (`OPTIONS[name].step`), at which its new value replaces the old. The bases are the tab
Bases, which gives a table, a scale and adjustments for each group and sex.
"""

from collections.abc import Collection, Iterator
from dataclasses import replace
from typing import Any

from xlmort.jobs.bases.rows import Bases, BasesRow
from xlmort.jobs.change.as_projected import with_years_as_projected
from xlmort.jobs.inputs import Inputs
from xlmort.options import OPTIONS, Options
from xlmort.options.option import Step
from xlmort.valuation.roll_forward import basis_years_later
from xlmort.valuation.survival import BasisOptions
from xlmort.valuation.terms import AnnuityOptions


def old_inputs_on_new_day(old: Inputs, new: Inputs, year: float, years: float) -> Inputs:
    """Return the old inputs as they would be stated at the moment `year`, which is `years` after their own.

    They gain the bases and curves that only the new inputs have.
    """
    options = replace(old.options.valuing_at(year), curves={**new.options.curves, **old.options.curves})
    basis = basis_years_later(options.peek_at(BasisOptions), years)
    options = options.completed(percentage=basis.percentage, since_selection=basis.since_selection)
    return replace(old, options=options, bases=_with_added_rows(old.bases, new.bases))


def inputs_after_each_step(old: Inputs, new: Inputs, always: Collection[Step] = ()) -> Iterator[tuple[Step, Inputs]]:
    """Yield each step with the inputs that hold after it. The last are the new inputs.

    A step that changes no input is left out, unless it is in `always`.
    """
    replaced_by_step: dict[Step, dict[str, Any]] = {
        Step.DATA: {"deaths": new.deaths, "exposures": new.exposures, "reference": new.reference or old.reference},
        Step.MODEL: {"bases": _with_new_scales(old.bases, new.bases)},
        Step.LEVEL: {"bases": new.bases, "own_tables": new.own_tables, "lives": new.lives, "tables": new.tables},
        Step.INFLATION: {},
        Step.INTEREST: {},
    }
    current = old
    for step, replacements in replaced_by_step.items():
        kept = {name: value for name, value in current.options.given.items() if OPTIONS[name].step != step}
        taken = {name: value for name, value in new.options.given.items() if OPTIONS[name].step == step}
        curves = {**new.options.curves, **current.options.curves}
        if step == Step.INFLATION:  # the discount curve keeps its old rates, whatever its name
            kept["curve"] = current.options.with_curve("curve", current.options.peek("curve"))
            curves |= new.options.curves
        before = current
        current = replace(current, options=Options(kept | taken, curves=curves), **replacements)
        if step in always or _content(current) != _content(before):
            if step == Step.DATA and before.has_national_data:
                # First add the new years as the old model projected them, so that the data's step holds only news.
                yield Step.PROJECTED, with_years_as_projected(before, current)
            yield step, current


def _content(inputs: Inputs) -> object:
    """Return all that the results follow from, for comparison. The names of the files are left out."""
    ranges = (inputs.deaths, inputs.exposures, inputs.lives, *inputs.reference, *inputs.own_tables.values())
    rows = inputs.bases.rows if inputs.bases else ()
    return (
        [inputs.options.peek(name) for name in OPTIONS],
        inputs.options.peek_at(AnnuityOptions),
        [cells and cells.rows for cells in ranges],
        list(map(_row_content, rows)),
        [table.fingerprint for table in inputs.tables],
    )


def _row_content(row: BasesRow) -> object:
    """Return all that the rates of one row of the bases follow from, for comparison."""
    return (
        row.key,
        row.words,
        bool(row.fault),
        [table and table.source and table.source.rows for table in (row.table, row.scale, row.in_deferment)],
    )


def _with_added_rows(old: Bases | None, new: Bases | None) -> Bases | None:
    """Return the old bases, plus the new rows for any lives that the old bases did not cover."""
    if not (old and old.rows and new):
        return old

    def is_new(row: BasesRow) -> bool:
        # key[0] is the group. A row with no sex covers both sexes.
        return not any(
            old_row.key[0] == row.key[0] and (None in (old_row.sex, row.sex) or old_row.sex == row.sex)
            for old_row in old.rows
        )

    return replace(old, rows=(*old.rows, *filter(is_new, new.rows)))


def _with_new_scales(old: Bases | None, new: Bases | None) -> Bases | None:
    """Return the old bases with the new improvement scales, which belong to the model's step and not the level's."""
    if not old:
        return old
    new_scales = {row.key: row.scale for row in new.rows if row.scale} if new else {}
    rows = []
    for row in old.rows:
        has_both = row.scale and row.key in new_scales
        rows.append(replace(row, scale=new_scales[row.key]) if has_both else row)
    return replace(old, rows=tuple(rows))
