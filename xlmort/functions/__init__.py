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
from xlmort.functions.function import Example, Function, Named, Nested, Result
from xlmort.messages import unknown
from xlmort.reading.cells.labels import squeezed

_FAMILIES = (fitting, valuations, library, experience, uncertainty, populations, smoothing, check)

FUNCTIONS: dict[str, Function] = {each.name: each for family in _FAMILIES for each in family.FUNCTIONS}
FUNCTIONS["MORT_HELP"] = help.function(FUNCTIONS)


def find(name: str) -> Function:
    if name in FUNCTIONS:
        return FUNCTIONS[name]
    for function in FUNCTIONS.values():
        if squeezed(name) == squeezed(function.name):
            return function
    raise unknown("function", name, FUNCTIONS)


def evaluate(function: Function, values: Iterable[Example], named: Callable[[Named], object]) -> Result:
    """A function's result, for arguments as an example has them."""

    def given(value: Example) -> object:
        if isinstance(value, Nested):
            return evaluate(FUNCTIONS[value.name], value.values, named).value
        return named(value) if isinstance(value, Named) else value

    return function(list(map(given, values)))
