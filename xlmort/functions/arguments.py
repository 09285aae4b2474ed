"""The arguments that worksheet functions share, and reading the small ones: words, and numbers that broadcast.

To broadcast is to repeat a single value, row or column to fit the other arguments: a column of ages and a row of years
give a grid. A `Kind` reads one kind of value from a cell, such as an age, and raises an error for anything else. A
`Question` holds the tables, ages, years and rates of interest that a call asks about.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple, cast

import numpy as np

from xlmort.arrays import Floats
from xlmort.functions.function import Argument, DefinedName
from xlmort.jobs.life_values import Question
from xlmort.jobs.projection import pipeline
from xlmort.messages import InputError
from xlmort.models import EVERY_MODEL
from xlmort.models.interface import Fit
from xlmort.options import OPTIONS, Options, value_kinds
from xlmort.options.reading import holds_options
from xlmort.options.value_kinds import Kind
from xlmort.reading.cells import Cell, Range, Rows
from xlmort.tables.rates import RateTable

MOST_VALUES = 1_000_000


def single(source: Range, kind: Kind, default: Any = None) -> Any:
    """Return an argument's one value, or `default` if it was omitted."""
    if not source.rows:
        return default
    if len(source.rows) > 1 or source.width > 1:
        raise InputError(f"{source.title}: takes one value, not a range. Give {kind.expects}.")
    cell = source.rows[0][0]
    if isinstance(cell, str) and holds_options(cell):
        raise InputError(f"{source.title}: holds options, which come last. Give {kind.expects} before them.")
    return kind.read(cell, source.name, source.title)


def listed_values(source: Range, kind: Kind) -> list[Any]:
    """Return the values of a list argument, from one cell or from every filled cell of a range."""
    if len(source.rows) == source.width == 1:
        return list(single(source, kind))
    cells = ((cell, source.at(r, c)) for r, row in enumerate(source.rows) for c, cell in enumerate(row))
    return [value for cell, place in cells if cell is not None for value in kind.read(cell, source.name, place)]


class Broadcast(NamedTuple):
    """The cases that some arguments ask for together, in the order of the result's cells, row by row."""

    values: list[list[Any]]  # for each argument, its value in each case
    height: int
    width: int

    def as_cells(self, results: Floats) -> Cell | Rows:
        """Return a result for each case, in the shape that the arguments have together."""
        rows = cast(Rows, results.reshape(self.height, self.width).tolist())
        return rows[0][0] if len(results) == 1 else rows


def broadcast(*arguments: tuple[Range, Kind]) -> Broadcast:
    """Return a case for each cell of the arguments, where a single row or column is repeated to fit the others."""
    tables = [_values(source, kind) for source, kind in arguments]
    sizes = [(len(table), len(table[0])) for table in tables]
    height, width = map(max, zip(*sizes, strict=True))
    if height == width == 1:
        return Broadcast([table[0] for table in tables], 1, 1)
    described = ", ".join(f"{source.name} {h} by {w}" for (source, _), (h, w) in zip(arguments, sizes, strict=True))
    if any(rows not in (1, height) or columns not in (1, width) for rows, columns in sizes):
        raise InputError(
            f"The ranges do not fit together ({described}). Make them the same size, or a column and a row."
        )
    if height * width > MOST_VALUES:
        raise InputError(f"The ranges ({described}) ask for more than {MOST_VALUES:,} values. Make them smaller.")
    repeated = [np.broadcast_to(np.array(table, dtype=object), (height, width)) for table in tables]
    return Broadcast([table.ravel().tolist() for table in repeated], height, width)


def question_of(
    tables: Sequence[RateTable], ages: Sequence[Range], year: Range, interest: Range | None, options: Options
) -> tuple[Question, Broadcast]:
    """Return the question that a function's arguments ask, and the shape of its answer. Each may be a range."""
    arguments = [*((age, value_kinds.EXACT_AGE) for age in ages), (year, value_kinds.year_or_day(year))]
    if interest is not None:
        arguments.append((interest, value_kinds.INTEREST))
    cases = broadcast(*arguments)
    # `cases.values` is in the order of `arguments`: each life's ages, then the years, then any rates of interest.
    years = cases.values[len(ages)]
    rates = [None] * len(years) if interest is None else cases.values[-1]
    return Question(tables, cases.values[: len(ages)], years, rates, options), cases


def question_of_one_life(
    table: RateTable,
    age: Range,
    year: Range,
    interest: Range | None,
    options: Options,
    ages: Kind = value_kinds.EXACT_AGE,
) -> Question:
    """Return the question of a function that gives a table for one life, and so takes no ranges."""
    rate = None if interest is None else single(interest, value_kinds.INTEREST)
    # The ages are by (life, case), and here there is one life and one case.
    return Question([table], [[single(age, ages)]], [single(year, value_kinds.year_or_day(year))], [rate], options)


def _values(source: Range, kind: Kind) -> list[list[Any]]:
    """Return an argument's values as rows. An omitted argument gives one None."""
    if len(source.rows) <= 1 and source.width <= 1:
        return [[single(source, kind)]]
    return [
        [kind.read(cell, source.name, source.at(r, c)) for c, cell in enumerate(row)]
        for r, row in enumerate(source.rows)
    ]


# What several families of functions take, and their examples.
DATA = (
    Argument("deaths", "Deaths by age and year, with their labels: a grid or a long table."),
    Argument("exposures", "Exposures by age and year, with their labels. Repeat a table that holds both."),
)
REFERENCE = (
    Argument("reference_deaths", "The deaths of the reference population, in any layout."),
    Argument("reference_exposures", "Its exposures."),
)
MODEL = Argument("model", f"One of {', '.join(EVERY_MODEL)}; or a formula such as a(x) + b(x) k(t).", is_word=True)
OPTIONS_ARGUMENT = Argument(
    "options", "Text such as sex=male; ages=55-89, or a range of names and values.", optional=True
)
SAMPLE_DATA = (DefinedName("Deaths"), DefinedName("Exposures"))
SAMPLE_OPTIONS = "sex=female; ages=55-89"


def fit_ranges(deaths: Range, exposures: Range, model: Range, options: Options) -> tuple[Fit, Options]:
    """Return the fit that a worksheet function's arguments ask for, and the options with its model set."""
    if model.rows:
        options = options.overridden(model=single(model, OPTIONS["model"].kind))
    return pipeline.fit(pipeline.read(deaths, exposures, options), options), options
