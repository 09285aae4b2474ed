"""What xlmort.xlam calls on Windows, through xlwings' UDF server: the functions, `press` and `warning_message`."""

import os
import sys
from collections.abc import Callable
from datetime import date
from inspect import Parameter, Signature

import xlwings
from xlwings.udfs import xlarg, xlfunc, xlret

from xlmort.functions import FUNCTIONS
from xlmort.functions.function import Function
from xlmort.hosts.excel.values import FAILED, from_com
from xlmort.hosts.excel.windows import spare_other_excels
from xlmort.hosts.live import recent_warnings
from xlmort.hosts.live.cells import Table, calculate
from xlmort.reading.cells import DAY_ZERO, as_rows

_LONGEST = 255  # characters of a text in a table; Excel may turn a table with a longer one into #VALUE!


def serve(class_id: str) -> None:
    os.chdir(sys.prefix)  # Excel starts us in a workbook's folder
    spare_other_excels()
    xlwings.serve(class_id)


def _decoded(value: object) -> object:
    return [list(map(from_com, row)) for row in as_rows(value)]


def _udf(function: Function) -> Callable[..., Table]:
    """Return a function of the catalogue in the form that xlwings' UDF server calls."""

    def udf(*values: object) -> Table:
        # The VBA adds two facts after the arguments. The add-in of an earlier release sends fewer.
        count = len(function.arguments)
        counts_from_1904, wants_warnings, *_ = (*values[count:], False, False)
        day_zero = date(1904, 1, 1) if counts_from_1904 else DAY_ZERO
        call = calculate(function.name, values[:count], _decoded, _LONGEST, day_zero)
        # Excel may try a formula before its inputs are calculated, so a failure here need not be the last word.
        if wants_warnings and call.result:
            recent_warnings.remember(call)
        return call.table if call.result else [[FAILED], *call.table]

    udf.__name__, udf.__doc__ = function.name, function.help
    parameters = [
        Parameter(argument.name, Parameter.POSITIONAL_OR_KEYWORD, default=None) for argument in function.arguments
    ]
    udf.__signature__ = Signature(parameters)  # type: ignore[attr-defined]
    for argument in function.arguments:
        # xlwings' usual converter would take an error value for a blank.
        xlarg(argument.name, "raw", doc=argument.help)(udf)
    xlret("raw")(udf)
    return udf


globals().update({name: _udf(function) for name, function in FUNCTIONS.items()})


def press(tag: str, built_from: str) -> str:
    from xlmort.hosts.excel import buttons  # a first formula does not wait for the tabs' code

    buttons.press(xlwings.Book.caller().app, tag, built_from)
    return ""  # xlwings needs a value to hand back


def warning_message(longest: int) -> str:
    """Return a message on the warnings of the formulas that Excel has just calculated, or empty text."""
    return recent_warnings.take_message(int(longest))


xlfunc(press)
xlfunc(warning_message)
