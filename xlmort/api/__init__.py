"""The Python interface: worksheet functions by name, and typed steps with pandas in and out."""

from xlmort import functions
from xlmort.api.convert import unframed
from xlmort.api.noted import warned
from xlmort.api.objects import Data, Fit, Rates, back_test, compare, fit, read, read_rates, sample
from xlmort.api.people import Portfolio, analysis_of_change, expose, value_portfolio
from xlmort.messages import InputError
from xlmort.reading.cells import Cell, Rows

__all__ = [
    "Data",
    "Fit",
    "Portfolio",
    "Rates",
    "analysis_of_change",
    "back_test",
    "call",
    "compare",
    "expose",
    "fit",
    "read",
    "read_rates",
    "sample",
    "value_portfolio",
]


def call(name: str, *arguments: object) -> Cell | Rows:
    """Return a worksheet function's result, and raise each of its warnings as an `InputWarning`.

    Args:
        name: The function, such as "MORT_ANNUITY".
        *arguments: Its arguments. A range is a list of rows or a data frame, and None is a blank.

    Example:
        >>> table = xlmort.call("MORT_TABLE", "AM92")
        >>> round(xlmort.call("MORT_ANNUITY", table, 50, None, 0.04, "since_selection=0"), 3)
        17.454
    """
    result = functions.find(name)([*map(unframed, arguments)])
    if result.is_partial:
        raise InputError(result.obstacle)
    return warned(result.value, result.notes())
