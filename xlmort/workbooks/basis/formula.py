"""Spreadsheet formulas that carry their values, so that a formula and its stored value are written only once.

With `rate` as the cell B2, which holds 0.04, `1 / (1 + rate)` has the text "1/(1+B2)" and the value 0.9615.
Only functions that Excel 2016 and Calc both have are here.
"""

import math
import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from datetime import date, timedelta
from functools import lru_cache
from typing import Any, TypeAlias

import numpy as np

from xlmort.reading.cells import DAY_ZERO
from xlmort.workbooks.layout.page import Area, Style, Tab

Operand: TypeAlias = "Formula | float | str"


def _operator(
    sign: str, rank: int, compute: Callable[[Any, Any], Any], is_swapped: bool = False
) -> Callable[..., "Formula"]:
    """Return the method for an operator. It puts brackets around an operand that binds less tightly than `rank`."""

    def apply(self: "Formula", other: Operand) -> "Formula":
        left, right = (as_formula(other), self) if is_swapped else (self, as_formula(other))
        left_text = f"({left.text})" if left.rank < rank else left.text
        right_text = f"({right.text})" if right.rank <= rank else right.text
        return Formula(f"{left_text}{sign}{right_text}", _attempt(compute, left.value, right.value), rank)

    return apply


def _attempt(compute: Callable[..., Any], *values: Any) -> Any:
    """Return a formula's value. NaN stands for an error value, which a branch that is not taken may well have."""
    try:
        with np.errstate(all="ignore"):
            return compute(*values)
    except (ArithmeticError, LookupError, TypeError, ValueError):
        return math.nan


def _are_equal(left: Any, right: Any) -> Any:
    """Return what a spreadsheet's = does, which ignores capitals."""
    return _in_lower_case(left) == _in_lower_case(right)


def _in_lower_case(value: Any) -> Any:
    if isinstance(value, np.ndarray) and value.dtype.kind == "U":
        return np.char.lower(value)
    return value.lower() if isinstance(value, str) else value


def _joined(*parts: Any) -> Any:
    if isinstance(parts[0], np.ndarray):
        return np.array([_joined(cell, *parts[1:]) for cell in parts[0].flat]).reshape(parts[0].shape)
    return "".join(f"{part:.15g}" if isinstance(part, float) else str(part) for part in parts)


@dataclass(slots=True, eq=False)
class Formula:
    """A formula, or a part of one. Python's operators build longer ones, and & joins texts."""

    text: str
    value: Any  # a number, a text, a truth value, or an array for a range. A blank cell is "".
    rank: int = 9  # how tightly its last operator binds

    __add__, __radd__ = _operator("+", 3, operator.add), _operator("+", 3, operator.add, is_swapped=True)
    __sub__, __rsub__ = _operator("-", 3, operator.sub), _operator("-", 3, operator.sub, is_swapped=True)
    __mul__, __rmul__ = _operator("*", 4, operator.mul), _operator("*", 4, operator.mul, is_swapped=True)
    __truediv__ = _operator("/", 4, operator.truediv)
    __rtruediv__ = _operator("/", 4, operator.truediv, is_swapped=True)
    __pow__ = _operator("^", 5, lambda base, power: base ** (1.0 * power))
    __and__, __rand__ = _operator("&", 2, _joined), _operator("&", 2, _joined, is_swapped=True)
    __lt__, __le__ = _operator("<", 1, operator.lt), _operator("<=", 1, operator.le)
    __gt__, __ge__ = _operator(">", 1, operator.gt), _operator(">=", 1, operator.ge)
    equals = _operator("=", 1, _are_equal)
    differs_from = _operator("<>", 1, lambda left, right: np.logical_not(_are_equal(left, right)))

    @property
    def is_blank(self) -> "Formula":
        return self.equals("")

    def or_else(self, default: Operand) -> "Formula":
        """Return this cell's value, or the default if it is blank."""
        return IF(self.is_blank, default, self)


def as_formula(operand: Operand) -> Formula:
    return operand if isinstance(operand, Formula) else _constant(operand)


@lru_cache(maxsize=1024, typed=True)
def _constant(value: float | str) -> Formula:
    return Formula('"' + value.replace('"', '""') + '"' if isinstance(value, str) else f"{value:.15G}", value)


def _function(name: str, compute: Callable[..., Any]) -> Callable[..., Formula]:
    def call(*operands: Operand) -> Formula:
        arguments = list(map(as_formula, operands))
        text = f"{name}({','.join([argument.text for argument in arguments])})"
        return Formula(text, _attempt(compute, *[argument.value for argument in arguments]))

    return call


def _index(cells: Any, *positions: float) -> Any:
    """Return a cell of a range by its row and column, which count from 1. The column 0 gives the whole row."""
    if positions[0] < 1:
        raise IndexError
    if positions[1:] == (0,):
        return cells[int(positions[0]) - 1]
    if len(positions) == 1:
        return cells.item(int(positions[0]) - 1)
    return cells.item(*(int(position) - 1 for position in positions))


def _serial_day(year: float, month: float, day: float) -> int:
    years_later, month_from_zero = divmod(int(month) - 1, 12)
    return (date(int(year) + years_later, month_from_zero + 1, 1) - DAY_ZERO).days + int(day) - 1


def _sum_of_products(*ranges: Any) -> float:
    return float(np.sum(math.prod(ranges)))


IF = _function("IF", lambda test, if_true, if_false: if_true if test else if_false)
# NaN stands for an error value, and is the only value that differs from itself.
IFERROR = _function("IFERROR", lambda value, if_error: if_error if value != value else value)
AND, OR = _function("AND", lambda *tests: all(tests)), _function("OR", lambda *tests: any(tests))
MIN, MAX, ABS, INT = _function("MIN", min), _function("MAX", max), _function("ABS", abs), _function("INT", math.floor)
ISNUMBER = _function("ISNUMBER", lambda value: isinstance(value, int | float) and value == value)
INDEX = _function("INDEX", _index)
MATCH = _function("MATCH", lambda text, texts, _exactly: list(_are_equal(texts, text).flat).index(True) + 1)
SUM = _function("SUM", lambda cells: math.fsum(cell for cell in cells.flat if not isinstance(cell, str)))
SUMPRODUCT = _function("SUMPRODUCT", _sum_of_products)
COUNT = _function("COUNT", lambda cells: sum(not isinstance(cell, str) for cell in cells.flat))
COUNTIF = _function("COUNTIF", lambda cells, wanted: int((cells == wanted).sum()))
TRIM = _function("TRIM", lambda text: " ".join(_joined(text).split()))
MID = _function("MID", lambda text, first, count: text[first - 1 : first - 1 + count])
DATE = _function("DATE", _serial_day)
YEAR = _function("YEAR", lambda serial: (DAY_ZERO + timedelta(serial)).year)
MONTH = _function("MONTH", lambda serial: (DAY_ZERO + timedelta(serial)).month)
DAY = _function("DAY", lambda serial: (DAY_ZERO + timedelta(serial)).day)


@dataclass(slots=True, eq=False)
class Reference(Formula):
    """A reference to one cell. It moves when a formula is filled down, unless it is `fixed`."""

    area: Area = field(kw_only=True)

    @property
    def fixed(self) -> Formula:
        return Formula(self.area.reference, self.value)


def put(page: Tab, row: int, column: int, content: "Operand | None", style: Style, name: str = "") -> Reference:
    """Write a constant, or a formula with its value, and return a reference to the cell.

    If a `name` is given, it is defined as that cell, and the reference is by that name.
    """
    value = content.value if isinstance(content, Formula) else content
    value = value.item() if isinstance(value, np.generic) else value
    area = page.put(row, column, [[value]], style)
    if isinstance(content, Formula):
        # A reference to a cell of the same tab needs no tab's name.
        page.formulas[area] = "=" + content.text.replace(f"{area.quoted_tab}!", "")
    if name:
        page.names[name] = area
    return Reference(name or area.reference.replace("$", ""), "" if value is None else value, area=area)


def fixed_range(cells: Sequence[Reference]) -> Formula:
    """Return the range of some neighbouring cells, given row by row. It stays put when a formula is filled down."""
    first, last = cells[0].area, cells[-1].area
    area = Area(first.tab, first.top, first.left, last.top - first.top + 1, last.left - first.left + 1)
    values = [cell.value for cell in cells]
    is_mixed = len({isinstance(value, str) for value in values}) > 1
    array = np.array(values, dtype=object if is_mixed else None)
    return Formula(area.reference, array if area.height == 1 else array.reshape(area.height, area.width))


def moving_range(cells: Sequence[Reference]) -> Formula:
    """Return the range of some neighbouring cells. It moves when a formula is filled down."""
    cell_range = fixed_range(cells)
    return Formula(cell_range.text.replace("$", ""), cell_range.value)
