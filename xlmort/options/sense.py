"""Checks an option's value for sense, whether it is an argument, a setting, a column of a list or a cell of Bases.

An option's `kind` refuses what is impossible. Its `usual` values say what deserves a question.
"""

from collections.abc import Iterator, Sequence
from functools import cache
from typing import Any

import numpy as np

from xlmort.messages import InputError, Note, quoted
from xlmort.options import OPTIONS, names_in
from xlmort.options.usual import PER_CENT, YEARS
from xlmort.reading.cells import Cell
from xlmort.reading.cells.numerals import parse_lone_number
from xlmort.reading.curves.doubts import doubt_about_curve, doubt_about_discounting
from xlmort.reading.curves.spot_rates import NotedCurve
from xlmort.reading.lives.units import Unit

SENSE = "sense"  # the topic of the warnings
# What a number in a heading's unit is divided by, to give one in the option's unit.
_DIVISORS: dict[tuple[Unit | None, str], int] = {
    ("months", YEARS): 12,
    ("per cent", PER_CENT): 100,
    ("basis points", PER_CENT): 10_000,
}


def doubt_about(name: str, value: Any) -> str:
    """Return what is unusual in an option's value, with the likely slip. It is empty for a usual value."""
    usual = OPTIONS[name].usual
    if usual is None or value is None:
        return ""
    # A tuple is a curve, with a rate for each term.
    if isinstance(value, tuple):
        doubt = doubt_about_curve(value)
        return doubt and f"{name} has {doubt}"
    return "" if usual.holds_for(value) else f"{name} is {usual.question(value)}"


def notes_on(name: str, value: Any, place: str = "") -> Iterator[Note]:
    """Yield a warning if an option's value is unusual, and for a curve the notes on how it was read."""
    if doubt := doubt_about(name, value):
        yield Note("warning", SENSE, f"{place}: {doubt}" if place else doubt)
    if isinstance(value, NotedCurve):
        yield from value.notes
        if name == "curve" and value.name and (doubt := doubt_about_discounting(value.name)):
            yield Note("warning", SENSE, doubt)


def notes_on_group(group: object) -> Iterator[Note]:
    """Yield a warning for each unusual value in a dataclass of options, such as `AnnuityOptions`."""
    for name, default in _defaults_to_check(type(group)):  # type: ignore[arg-type]
        if (value := getattr(group, name)) != default:
            yield from notes_on(name, value)


@cache
def _defaults_to_check(group: type) -> list[tuple[str, Any]]:
    return [(name, option.default) for name, option in OPTIONS.items() if option.usual and name in names_in(group)]


def in_own_unit(name: str, cells: Sequence[Cell], unit: Unit | None, heading: str) -> tuple[list[Cell], list[Note]]:
    """Return a column's cells in the unit of the option `name`, given its heading's unit, with a note of any change.

    `heading` is the column as a message names it. Text such as 3% has its own unit, and stays as it is.
    """
    usual = OPTIONS[name].usual
    # Years need no change: they are the usual unit of time, and the usual period of a rate.
    if unit in (None, "years"):
        return list(cells), []
    if usual is None or (unit, usual.unit) not in _DIVISORS:
        raise InputError(f"{heading} says {unit}, which {name} cannot be in. Give {OPTIONS[name].kind.expects}.")
    divisor = _DIVISORS[unit, usual.unit]
    numbers = [None if "%" in str(cell) else parse_lone_number(cell) for cell in cells]
    plain = np.array([number for number in numbers if number])
    if not len(plain):
        return list(cells), []
    # A cell that a spreadsheet shows as 3% holds 0.03, whatever its heading says. So the numbers are not divided if
    # more of them are usual as they stand. A tie leaves them as they stand, with a warning.
    if usual.unit == PER_CENT:
        count_usual_as_written = usual.holds_for(plain).sum()
        count_usual_if_divided = usual.holds_for(plain / divisor).sum()
        if count_usual_as_written > count_usual_if_divided:
            return list(cells), []
        if count_usual_as_written == count_usual_if_divided > 0:
            text = f"{heading} says {unit}, but {quoted(plain[0])} is read as {usual.shown(plain[0])}. Add the sign %."
            return list(cells), [Note("warning", "units", text)]
    converted = [cell if number is None else number / divisor for cell, number in zip(cells, numbers, strict=True)]
    return converted, [Note("note", "units", f"{heading} says {unit}, so its numbers are divided by {divisor:,}.")]
