"""MORT_SMOOTH: Whittaker-Henderson graduation of a row or a column."""

import math

import numpy as np

from xlmort.arrays import Floats
from xlmort.functions.arguments import OPTIONS_ARGUMENT
from xlmort.functions.function import Argument, ArrayConstant, Function, FunctionResult
from xlmort.messages import InputError, counted
from xlmort.numerics import whittaker
from xlmort.numerics.threads import one_thread
from xlmort.options import Options, value_kinds
from xlmort.options.groups import SmoothOptions
from xlmort.reading.cells import Range, Rows

MOST_VALUES = 1000
_VALUE = value_kinds.between(-1e100, 1e100, "a number, or a blank")
_WEIGHT = value_kinds.within(0, 1e100, "a number of 0 or more")


def smooth(values: Range, weights: Range, options: Options) -> FunctionResult:
    """Return MORT_SMOOTH's graduated values in the shape of the input, or with details=yes its smoothing."""
    smoothing_options, numbers = options.of(SmoothOptions), _read_row_or_column(values, _VALUE)
    cell_weights = np.nan_to_num(_read_row_or_column(weights, _WEIGHT)) if weights.rows else np.ones_like(numbers)
    if len(cell_weights) < len(numbers):
        raise InputError(
            f"{weights.title}: has {len(cell_weights)} for {counted(len(numbers), 'value')}. Give one for each."
        )
    # Blank cells at the end of a range are dropped when it is read, so there may be fewer values than weights. Those
    # blanks are put back as NaN, for the graduation to fill in.
    numbers = np.pad(numbers, (0, len(cell_weights) - len(numbers)), constant_values=np.nan)
    order, count = smoothing_options.order, int((np.isfinite(numbers) & (cell_weights > 0)).sum())
    if count < order + 2:
        raise InputError(f"{values.title}: order={order} needs {order + 2} with weight, and has {count}.")
    with one_thread():
        graduated = whittaker.graduate(numbers, cell_weights, smoothing_options.order, smoothing_options.smoothing)
    if smoothing_options.details:
        return FunctionResult(
            [["smoothing", graduated.smoothing], ["effective parameters", graduated.parameters], ["gcv", graduated.gcv]]
        )
    rows: Rows = [graduated.values.tolist()] if values.width > 1 else graduated.values[:, None].tolist()
    return FunctionResult(rows)


def _read_row_or_column(source: Range, kind: value_kinds.Kind) -> Floats:
    """Return the numbers in a single row or column, with NaN for a blank."""
    if min(len(source.rows), source.width) > 1 or max(len(source.rows), source.width) > MOST_VALUES:
        raise InputError(
            f"{source.title}: give one row or one column of at most {MOST_VALUES:,} cells, with no labels."
        )
    cells = ((cell, source.at(r, c)) for r, row in enumerate(source.rows) for c, cell in enumerate(row))
    return np.array([math.nan if cell is None else kind.read(cell, source.name, place) for cell, place in cells])


FUNCTIONS = (
    Function(
        "MORT_SMOOTH",
        "Whittaker-Henderson graduation of a row or a column, by generalised cross-validation.",
        (
            Argument("values", "Evenly spaced numbers, without their labels. A blank among them is filled in."),
            Argument("weights", "One for each value, such as the deaths behind it. The default is 1.", optional=True),
            OPTIONS_ARGUMENT,
        ),
        (ArrayConstant((1.2, 1.9, 3.4, 3.8, 4.4, 4.5, 4.2, 4.4)),),
        smooth,
    ),
)
