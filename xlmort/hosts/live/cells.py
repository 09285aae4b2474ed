"""Calling a worksheet function for a cell. The cell gets a table or the cause of a failure, and never an exception."""

import logging
import marshal
import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date
from itertools import zip_longest
from textwrap import wrap

from xlmort.cache import Cache
from xlmort.functions import find
from xlmort.functions.function import Argument, FunctionResult
from xlmort.hosts.live.host import HostError
from xlmort.messages import InputError
from xlmort.progress import listening
from xlmort.reading.cells import DAY_ZERO, Cell, Range, Rows, as_rows, tidy_rows

Table = list[list[float | str | bool]]
Decoder = Callable[[object], object]


@dataclass(frozen=True)
class Call:
    """One call of a worksheet function, with what its cells show."""

    name: str
    result: FunctionResult | None
    table: Table  # the result as cells show it, or else the cause
    cause: str = ""  # why there is no result


_RANGES: Cache[Range] = Cache(size=8)
_LARGE, _HUGE = 500, 20_000_000  # bytes, between which a range is remembered
_LONGEST_TEXT = 32_767  # characters in a cell
_watchers: list[list[Call]] = []  # the list of each `recording_calls` that is under way


def calculate(
    name: str,
    values: Sequence[object],
    decoded: Decoder = lambda value: value,
    longest_text: int = _LONGEST_TEXT,
    day_zero: date = DAY_ZERO,
) -> Call:
    """Call a worksheet function on the values of its arguments, and return the result or the cause of its failure.

    `decoded` turns a value as the host hands it over into cells. Dates come as days since `day_zero`.
    """
    try:
        with listening(None):  # a button may have set it off, and a host takes no requests while it waits for a cell
            function = find(name)
            function.refuse_surplus(len(values))
            given = zip(values, function.arguments, strict=False)
            result = function([_range(value, argument, decoded, day_zero) for value, argument in given])
        # An obstacle is the reason why a result cannot be shown in a cell.
        if result.obstacle:
            raise InputError(result.obstacle)
        call = Call(name, result, _table(result.value, longest_text))
    except Exception as error:
        call = failed_call(name, error, longest_text)
    for calls in _watchers:
        calls.append(call)
    return call


def failed_call(name: str, error: Exception, longest_text: int = _LONGEST_TEXT) -> Call:
    """Return a call whose cells show the cause of an error."""
    cause = cause_of(error)
    return Call(name, None, _table(cause, longest_text), cause)


def _range(value: object, argument: Argument, decoded: Decoder, day_zero: date) -> Range:
    """Return an argument's value as a range.

    A column of formulas hands over the same table again and again, so a large one is remembered by its content.
    """

    def read() -> Range:
        return Range(tidy_rows(as_rows(decoded(value))), argument.name, day_zero=day_zero)

    try:
        content = value if isinstance(value, bytes) else marshal.dumps(value, 2)  # type: ignore[arg-type]
    except ValueError:  # such as a date
        return read()
    return _RANGES.get((argument.name, content, day_zero), read) if _LARGE < len(content) < _HUGE else read()


def cause_of(error: Exception) -> str:
    """Return what to tell the user of an error. An unexpected one is logged too."""
    if isinstance(error, InputError | HostError):
        return str(error)
    if isinstance(error, MemoryError):
        return "xlmort ran out of memory. Close other programs, or use fewer rows or simulations."
    logging.getLogger("xlmort").error("Unexpected failure", exc_info=error)
    return f"xlmort failed with {type(error).__name__}: {error}. Run xlmort doctor to check the installation."


@contextmanager
def recording_calls() -> Iterator[list[Call]]:
    """Yield a list that collects the calls which cells make meanwhile."""
    calls: list[Call] = []
    _watchers.append(calls)
    try:
        yield calls
    finally:
        _watchers.pop()


def _table(value: Cell | Rows, longest_text: int) -> Table:
    """Return a result as rows for a host. A text that is too long for the host goes on in the rows beneath."""
    table: Table = []
    for row in value if isinstance(value, list) else [[value]]:
        if all(len(cell) <= longest_text for cell in row if isinstance(cell, str)):
            table.append(list(map(_as_shown, row)))
        else:
            columns = (wrap(cell, longest_text) if isinstance(cell, str) else [_as_shown(cell)] for cell in row)
            table += map(list, zip_longest(*columns, fillvalue=""))
    return table


def _as_shown(cell: Cell) -> float | str | bool:
    """Return a cell as a host can show it. A blank is empty text, since a host shows an empty element as 0."""
    if isinstance(cell, bool | str):
        return cell
    if isinstance(cell, int | float) and math.isfinite(cell):
        return float(cell)
    return "" if cell is None else str(cell)
