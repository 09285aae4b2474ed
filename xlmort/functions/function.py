"""One entry of the function catalogue: how it is described to users and hosts, and how it is called.

`Options` keeps a record of the options that a function has read. After a call, each option that was typed and not read
gets a warning that it had no effect. `Options.peek` reads an option without recording it.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Any, cast

from xlmort.jobs.answers import Answer
from xlmort.jobs.sexes import for_each_sex, merged_notes, stacked
from xlmort.messages import InputError, Note
from xlmort.options import Options
from xlmort.options.reading import read_options
from xlmort.options.unused import admitted
from xlmort.reading.cells import Cell, Range, Rows, as_range
from xlmort.tables.limits import Sex


@dataclass(frozen=True)
class Argument:
    """One argument of a worksheet function, with the help that a function wizard shows for it."""

    name: str
    help: str
    optional: bool = False
    # It may be left blank, but must keep its place, as later arguments are required.
    may_be_blank: bool = False
    is_word: bool = False  # takes one name, never a table
    may_be_zero: bool = False


@dataclass(frozen=True)
class DefinedName:
    """One of the model workbook's defined names, as an example's argument."""

    name: str

    def __str__(self) -> str:
        return self.name


@dataclass(frozen=True)
class ExampleCall:
    """A call of a function in an example formula. The values are the catalogue's own, never a user's text."""

    name: str
    values: tuple["ExampleValue", ...]

    def __str__(self) -> str:
        written = (f'"{value}"' if isinstance(value, str) else str(value) for value in self.values)
        return f"{self.name}({', '.join(written)})"

    @property
    def names(self) -> list[DefinedName]:
        """Return the defined names that the call reads, including those of any calls within it."""
        names = []
        for value in self.values:
            if isinstance(value, ExampleCall):
                names += value.names
            elif isinstance(value, DefinedName):
                names.append(value)
        return names


class ArrayConstant(tuple[float, ...]):
    """A row of numbers in an example formula, such as {1,2,3}."""

    def __str__(self) -> str:
        return "{" + ",".join(map(str, self)) + "}"


ExampleValue = DefinedName | ExampleCall | ArrayConstant | str | float


@dataclass(frozen=True)
class FunctionResult:
    """What a worksheet function gives: one cell's value or a table, with its notes."""

    value: Cell | Rows
    notes: Callable[[], Iterable[Note]] = tuple  # worked out only for a host that can show them
    obstacle: str | None = None  # why the value must not stand in a cell, where its notes are not seen
    is_partial: bool = False  # it leaves out some of the input, so nothing may pass it on without its notes
    has_header: bool = True

    @classmethod
    def of(cls, answer: Answer[Any], as_cells: Callable[[Any], Cell | Rows] = lambda rows: rows) -> "FunctionResult":
        """Return a job's answer as a function's result, with its notes."""
        return cls(as_cells(answer.without_notes()), lambda: answer.notes)


@dataclass(frozen=True)
class Function:
    """A worksheet function: its name, help, arguments and example, and the code that it runs."""

    name: str
    help: str
    arguments: tuple[Argument, ...]
    example: tuple[ExampleValue, ...]
    run: Callable[
        ..., FunctionResult
    ]  # takes a Range for each argument, empty where it was omitted, but Options for the last
    gives_table: bool = True  # and so has room beneath an error value for its cause
    is_slow: bool = False  # too slow to calculate at each key that is typed in a function wizard
    needs_choice: bool = False  # its example cannot guess what the user wants, so Insert function opens the wizard
    # The options may be given in the place of the optional argument before them, as in MORT_CHECK(rates, "sex=male").
    shifts_options: bool = False

    def __call__(self, values: Sequence[object]) -> FunctionResult:
        """Calculate the function from its arguments' raw values. A table is given for each sex if none is chosen."""
        self.refuse_surplus(len(values))
        padded = [*values, *[None] * (len(self.arguments) - len(values))]
        ranges = [as_range(value, argument.name) for value, argument in zip(padded, self.arguments, strict=True)]
        for argument, source in zip(self.arguments, ranges, strict=True):
            if not source.rows and not (argument.optional or argument.may_be_blank):
                raise InputError(f"{source.title}: is empty. {self.usage} needs it. {argument.help}")
        if self.arguments[-1].name != "options":
            return self.run(*ranges)
        if self.shifts_options and _is_options_text(ranges[-2]) and not ranges[-1].rows:
            # The options were typed one argument early, so move them to the last place.
            ranges[-2:] = ranges[-1], ranges[-2]
        options = read_options(ranges[-1])
        job = partial(self.run, *ranges[:-1])
        # Only a table can hold both sexes, one beneath the other. A function that gives numbers runs just once.
        result = _stacked(for_each_sex(job, options)) if self.gives_table else job(options)
        return _with_warnings_of_unused(result, options)

    @property
    def usage(self) -> str:
        """Return the call with its arguments' names, of which the optional ones are in brackets."""
        names = [f"[{argument.name}]" if argument.optional else argument.name for argument in self.arguments]
        return f"{self.name}({', '.join(names)})"

    @property
    def example_call(self) -> ExampleCall:
        return ExampleCall(self.name, self.example)

    @property
    def example_text(self) -> str:
        return str(self.example_call)

    def refuse_surplus(self, count: int) -> None:
        """Raise an InputError if `count` is more arguments than the function takes."""
        if count > len(self.arguments):
            raise InputError(f"Too many arguments: {count}. Use {self.usage}, with all options in one argument.")


def _stacked(results: Mapping[Sex | None, FunctionResult]) -> FunctionResult:
    """Return the sexes' results as one table, one beneath the other. The key None holds a result that is not by sex."""
    if None in results:
        return results[None]
    tables = {sex: cast(Rows, result.value) for sex, result in results.items()}
    obstacles = [f"For the {sex}s: {result.obstacle}" for sex, result in results.items() if result.obstacle]
    return FunctionResult(
        stacked(tables, results["female"].has_header),
        lambda: merged_notes({sex: result.notes() for sex, result in results.items()}),
        obstacles[0] if obstacles else None,
    )


def _is_options_text(source: Range) -> bool:
    """Return whether an argument is one cell with an equals sign in it, such as sex=male."""
    return len(source.rows) == source.width == 1 and "=" in str(source.rows[0][0])


def _with_warnings_of_unused(result: FunctionResult, options: Options) -> FunctionResult:
    """Return the result with warnings of the options that it did not use. With strict=yes, a warning is an error."""

    @cache
    def notes() -> list[Note]:
        return admitted(options, result.notes())

    # The notes are usually worked out only when a host shows them. With strict=yes they are worked out now, since
    # `admitted` raises the error for any warning.
    if options.peek("strict"):
        notes()
    return replace(result, notes=notes)
