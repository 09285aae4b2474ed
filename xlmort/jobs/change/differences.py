"""How two workbooks' inputs differ, in words, each with the step of the analysis of change that takes it up."""

from collections.abc import Iterator
from dataclasses import replace

from xlmort.jobs.inputs import Inputs
from xlmort.options import OPTIONS
from xlmort.options.option import Step
from xlmort.valuation.terms import AnnuityOptions

_OF_LIST = "deaths, corrections or other changes"
_OF_TRANCHES = "other changes, or assumed inflation"


def differences(old: Inputs, new: Inputs) -> Iterator[tuple[str, str]]:
    """Yield the step and a sentence for each setting, tab, curve or basis that differs."""
    for name, option in OPTIONS.items():
        if old.options.peek(name) != new.options.peek(name):
            yield option.step, f"{name} was {old.options.text(name)}, and is now {new.options.text(name)}."
    tabs = {
        "annuitants": _OF_LIST,
        "tranches": _OF_TRANCHES,
        "deaths": Step.DATA,
        "exposures": Step.DATA,
        "lives": Step.LEVEL,
    }
    for name, step in tabs.items():
        if getattr(getattr(old, name), "rows", None) != getattr(getattr(new, name), "rows", None):
            yield step, f"The tab {name.capitalize()} is different."
    if [table.rows for table in old.reference] != [table.rows for table in new.reference]:
        yield Step.DATA, "The reference population's tabs are different."
    yield from _curve_differences(old, new)
    yield from _table_differences(old, new)
    yield from _basis_differences(old, new)


def _curve_differences(old: Inputs, new: Inputs) -> Iterator[tuple[str, str]]:
    discounting = new.options.peek_at(AnnuityOptions).curve
    for name, curve in new.options.curves.items():
        if isinstance(curve, tuple) and old.options.curves.get(name, curve) != curve:
            yield Step.INTEREST if curve == discounting else Step.INFLATION, f"The curve {name} is different."


def _table_differences(old: Inputs, new: Inputs) -> Iterator[tuple[str, str]]:
    before, after = ({**inputs.own_tables, **(inputs.bases.tabs if inputs.bases else {})} for inputs in (old, new))
    scales = {row.scale.name for row in new.bases.rows if row.scale} if new.bases else set()
    for name in before:
        if name in after and before[name].rows != after[name].rows:
            yield Step.MODEL if name in scales else Step.LEVEL, f"The tab {name} is different."


def _basis_differences(old: Inputs, new: Inputs) -> Iterator[tuple[str, str]]:
    old_rows, new_rows = ({row.key: row for row in inputs.bases.rows} if inputs.bases else {} for inputs in (old, new))
    for key, row in (old_rows | new_rows).items():
        was, is_now = (rows[key].words if key in rows else "absent" for rows in (old_rows, new_rows))
        if was != is_now:
            both_have_scales = key in old_rows and old_rows[key].scale and row.scale
            is_only_the_scale = both_have_scales and replace(old_rows[key], scale=row.scale).words == is_now
            lives = " ".join(filter(None, (row.group, row.sex))) or "all lives"
            text = f"In the bases, {lives} was {was}, and is now {is_now}."
            yield Step.MODEL if is_only_the_scale else Step.LEVEL, text
