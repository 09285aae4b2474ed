"""Spreadsheet formulas that carry their values, so that a formula and its stored value are written once.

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

Operand: TypeAlias = "Term | float | str"


def _operator(sign: str, rank: int, compute: Callable[[Any, Any], Any], swapped: bool = False) -> Callable[..., "Term"]:
    def apply(own: "Term", other: Operand) -> "Term":
        a, b = (term(other), own) if swapped else (own, term(other))
        left, right = (f"({a.text})" if a.rank < rank else a.text), (f"({b.text})" if b.rank <= rank else b.text)
        return Term(f"{left}{sign}{right}", _attempt(compute, a.value, b.value), rank)

    return apply


def _attempt(compute: Callable[..., Any], *values: Any) -> Any:
    """A formula's value. NaN stands for an error value, which a branch that is not taken may well have."""
    try:
        with np.errstate(all="ignore"):
            return compute(*values)
    except (ArithmeticError, LookupError, TypeError, ValueError):
        return math.nan


def _in_lower_case(value: Any) -> Any:
    if isinstance(value, np.ndarray) and value.dtype.kind == "U":
        return np.char.lower(value)
    return value.lower() if isinstance(value, str) else value


def _joined(*parts: object) -> str:
    return "".join(f"{part:g}" if isinstance(part, float) else str(part) for part in parts)


@dataclass(slots=True, eq=False)
class Term:
    text: str
    value: Any  # a number, a text, a truth value, or an array for a range
    rank: int = 9  # how tightly its last operator binds

    __add__, __radd__ = _operator("+", 3, operator.add), _operator("+", 3, operator.add, swapped=True)
    __sub__, __rsub__ = _operator("-", 3, operator.sub), _operator("-", 3, operator.sub, swapped=True)
    __mul__, __truediv__ = _operator("*", 4, operator.mul), _operator("/", 4, operator.truediv)
    __rmul__ = _operator("*", 4, operator.mul, swapped=True)
    __rtruediv__ = _operator("/", 4, operator.truediv, swapped=True)
    __pow__ = _operator("^", 5, lambda base, power: base ** (1.0 * power))
    __and__, __rand__ = _operator("&", 2, _joined), _operator("&", 2, _joined, swapped=True)
    __lt__, __le__ = _operator("<", 1, operator.lt), _operator("<=", 1, operator.le)
    __gt__, __ge__ = _operator(">", 1, operator.gt), _operator(">=", 1, operator.ge)
    equals = _operator("=", 1, lambda a, b: _in_lower_case(a) == _in_lower_case(b))


def term(operand: Operand) -> Term:
    return operand if isinstance(operand, Term) else _constant(operand)


@lru_cache(maxsize=1024, typed=True)
def _constant(operand: float | str) -> Term:
    return Term('"' + operand.replace('"', '""') + '"' if isinstance(operand, str) else f"{operand:.15G}", operand)


def _function(name: str, compute: Callable[..., Any]) -> Callable[..., Term]:
    def call(*operands: Operand) -> Term:
        terms = [each if isinstance(each, Term) else term(each) for each in operands]
        return Term(f"{name}({','.join([t.text for t in terms])})", _attempt(compute, *[t.value for t in terms]))

    return call


IF = _function("IF", lambda test, yes, no: yes if test else no)
IFERROR = _function("IFERROR", lambda value, other: other if value != value else value)
AND, OR = _function("AND", lambda *tests: all(tests)), _function("OR", lambda *tests: any(tests))
MIN, MAX, ABS, INT = _function("MIN", min), _function("MAX", max), _function("ABS", abs), _function("INT", math.floor)
ISNUMBER = _function("ISNUMBER", lambda value: isinstance(value, int | float) and value == value)
CHOOSE = _function("CHOOSE", lambda n, *choices: choices[int(n) - 1])
INDEX = _function("INDEX", lambda values, *at: values.item(*(int(n) - 1 for n in at)))
SUM = _function("SUM", lambda values: math.fsum(each for each in values.flat if not isinstance(each, str)))
SUMPRODUCT = _function("SUMPRODUCT", lambda *ranges: float(np.prod(ranges, axis=0).sum()))
COUNT = _function("COUNT", lambda values: sum(not isinstance(each, str) for each in values.flat))
COUNTIF = _function("COUNTIF", lambda values, wanted: int((values == wanted).sum()))
TRIM = _function("TRIM", lambda text: " ".join(_joined(text).split()))
DATE = _function("DATE", lambda year, month, day: _serial(int(year), int(month), int(day)))
YEAR, MONTH, DAY = (
    _function(part.upper(), lambda serial, part=part: getattr(DAY_ZERO + timedelta(serial), part))
    for part in ("year", "month", "day")
)


def _serial(year: int, month: int, day: int) -> int:
    later, month = divmod(month - 1, 12)
    return (date(year + later, month + 1, 1) - DAY_ZERO).days + day - 1


@dataclass(slots=True, eq=False)
class Placed(Term):
    """A reference to one cell. It moves when a formula is filled down, unless it is `fixed`."""

    area: Area = field(kw_only=True)

    @property
    def fixed(self) -> Term:
        return Term(self.area.reference, self.value)


def put(page: Tab, row: int, column: int, content: "Operand | None", style: Style, name: str = "") -> Placed:
    """A formula with its value, or a constant. With a name, later formulas use that."""
    value = content.value if isinstance(content, Term) else content
    area = page.put(row, column, [[value]], style)
    if isinstance(content, Term):
        page.formulas[area] = "=" + content.text.replace(f"{area.quoted_tab}!", "")
    if name:
        page.names[name] = area
    return Placed(name or area.reference.replace("$", ""), "" if value is None else value, area=area)


def span(cells: Sequence[Placed]) -> Term:
    """The fixed range of neighbouring cells."""
    first, last = cells[0].area, cells[-1].area
    area = Area(first.tab, first.top, first.left, last.top - first.top + 1, last.left - first.left + 1)
    return Term(area.reference, np.array([cell.value for cell in cells]))
