"""The few operators and tests of a spreadsheet that xlmort can work out without one."""

import operator
from collections.abc import Callable
from typing import Any

from xlmort.reading.cells import Range, as_rows, broken

_ARITHMETIC = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv, "^": operator.pow}
_COMPARISONS: dict[str, Callable[[Any, Any], bool]] = {
    "=": operator.eq,
    "<>": operator.ne,
    "<": operator.lt,
    ">": operator.gt,
    "<=": operator.le,
    ">=": operator.ge,
}
OPERATORS = (*_ARITHMETIC, *_COMPARISONS, "&")
TESTS: dict[str, Callable[..., bool]] = {
    "TRUE": lambda: True,
    "FALSE": lambda: False,
    "NOT": lambda value: not is_true(value),
    "AND": lambda *values: all(map(is_true, values)),
    "OR": lambda *values: any(map(is_true, values)),
    "ISBLANK": lambda value: single_cell(value) is None,
    "ISNUMBER": lambda value: not isinstance(single_cell(value), str | bool | None),
}


class NeedsSpreadsheet(Exception):
    """A formula has something that only the spreadsheet can work out. The message names it."""


def single_cell(value: object) -> object:
    """Return the one cell of a value, or give up if it is a larger range."""
    rows = _rows_of(value)
    if not _is_single(rows):
        raise NeedsSpreadsheet("a test of a whole range")
    return rows[0][0]


def is_true(value: object) -> bool:
    """Return a value as IF would take it: a number other than 0 is true, and a blank is false."""
    cell = single_cell(value)
    if not isinstance(cell, float | bool | None):
        raise NeedsSpreadsheet("a test of text")
    return bool(cell)


def apply_operator(sign: str, left: object, right: object) -> object:
    """Return the result of an operator such as + or <, cell by cell. At least one side must be a single value."""
    lefts, rights = _rows_of(left), _rows_of(right)
    if _is_single(lefts) and _is_single(rights):
        return _apply_to_cells(sign, lefts[0][0], rights[0][0])
    if _is_single(lefts):
        return [[_apply_to_cells(sign, lefts[0][0], cell) for cell in row] for row in rights]
    if _is_single(rights):
        return [[_apply_to_cells(sign, cell, rights[0][0]) for cell in row] for row in lefts]
    raise NeedsSpreadsheet("arithmetic on two ranges")


def _rows_of(value: object) -> Any:
    return value.rows or [[None]] if isinstance(value, Range) else as_rows(value)


def _is_single(rows: Any) -> bool:
    return len(rows) == len(rows[0]) == 1


def _apply_to_cells(sign: str, left: Any, right: Any) -> object:
    if broken(left) or broken(right):
        raise NeedsSpreadsheet("a cell with no value")
    if sign == "&":
        return _text(left) + _text(right)
    if sign in _COMPARISONS:
        return _COMPARISONS[sign](_sort_key(left, right), _sort_key(right, left))
    if isinstance(left, str) or isinstance(right, str):
        raise NeedsSpreadsheet("arithmetic on text")
    try:
        return _ARITHMETIC[sign](left or 0.0, right or 0.0)
    except (ArithmeticError, TypeError):
        raise NeedsSpreadsheet("a calculation") from None


def _text(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.15g}"
    return "" if value is None else str(value)


def _sort_key(cell: object, other: object) -> tuple[int, object]:
    """Return the key by which a spreadsheet compares a cell with another: numbers before texts, whose case is ignored.

    A blank is "" beside a text, and otherwise 0.
    """
    if cell is None:
        cell = "" if isinstance(other, str) else 0.0
    if isinstance(cell, str):
        return 1, cell.casefold()
    if isinstance(cell, float | bool) or isinstance(other, str):
        return 0, cell
    raise NeedsSpreadsheet("a comparison of dates")
