"""The worksheet functions. Each family in `catalogue` keeps its entries beside its code, and they are joined here."""

from collections.abc import Callable, Iterable

from xlmort.functions.catalogue import (
    check,
    experience,
    fitting,
    help,
    library,
    populations,
    smoothing,
    uncertainty,
    valuations,
)
from xlmort.functions.function import DefinedName, ExampleCall, ExampleValue, Function, FunctionResult
from xlmort.messages import unknown
from xlmort.reading.cells.labels import squeezed

_FAMILIES = (fitting, valuations, library, experience, uncertainty, populations, smoothing, check)

FUNCTIONS: dict[str, Function] = {function.name: function for family in _FAMILIES for function in family.FUNCTIONS}
FUNCTIONS["MORT_HELP"] = help.function(FUNCTIONS)


def find(name: str) -> Function:
    """Return the function with that name, ignoring case and punctuation, or raise an InputError."""
    if name in FUNCTIONS:
        return FUNCTIONS[name]
    for function in FUNCTIONS.values():
        if squeezed(name) == squeezed(function.name):
            return function
    raise unknown("function", name, FUNCTIONS)


def evaluate(
    function: Function, values: Iterable[ExampleValue], named: Callable[[DefinedName], object]
) -> FunctionResult:
    """Return a function's result for an example's arguments. `named` gives the cells of a defined name."""

    def resolved(value: ExampleValue) -> object:
        if isinstance(value, ExampleCall):
            return evaluate(FUNCTIONS[value.name], value.values, named).value
        return named(value) if isinstance(value, DefinedName) else value

    return function(list(map(resolved, values)))
