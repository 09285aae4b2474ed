"""Between Python's values and xlmort's: files, data frames and keyword options."""

import os
import sys
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import fields
from datetime import date
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from xlmort.arrays import Floats
from xlmort.messages import InputError, Note, listed, warnings_in
from xlmort.options import Options, value_kinds
from xlmort.options.reading import Entry, checked
from xlmort.reading.cells import Cell, Range, Rows, as_range, tidy_cell
from xlmort.reading.cells.labels import column_role, parse_label
from xlmort.reading.lives.columns import LongList
from xlmort.reading.lives.header import Headings

if TYPE_CHECKING:
    import pandas as pd

Source: TypeAlias = "str | os.PathLike[str] | pd.DataFrame | pd.Series[Any] | Sequence[Sequence[object]]"
OptionValue: TypeAlias = str | float | Sequence[str | float] | None
Numbers: TypeAlias = float | Iterable[float] | Iterable[Iterable[float]]
Years: TypeAlias = int | date | Iterable[int | date] | None


def to_range(source: Source, name: str) -> Range:
    if isinstance(source, str | os.PathLike):
        from xlmort.hosts.file.read import read_range  # with all the tabs' code, which a first cell must not wait for

        return read_range(os.fspath(source), name)
    return as_range(unframed(source), name)


def unframed(value: object) -> object:
    """A data frame or series as rows, and anything else as it is."""
    if _is_polars(value):  # which has no index, so its labels are among its columns
        frame = _as_pandas(value)
        return _rows_with_header(frame, list(frame.columns))
    pandas = sys.modules.get("pandas")  # if it was never imported, this is no data frame
    is_frame = pandas and isinstance(value, pandas.Series | pandas.DataFrame)
    return _frame_rows(pandas.DataFrame(value)) if pandas and is_frame else value


def _is_polars(value: object) -> bool:
    polars = sys.modules.get("polars")
    return polars is not None and isinstance(value, polars.DataFrame | polars.LazyFrame | polars.Series)


def _as_pandas(value: Any) -> Any:
    """Return a polars frame or series as a pandas frame, and anything else as it is. polars' own way needs pyarrow."""
    if not _is_polars(value):
        return value
    import pandas as pd

    frame = value.to_frame() if hasattr(value, "to_frame") else value.lazy().collect()
    is_plain = {name: kind.is_integer() or kind.is_float() for name, kind in frame.schema.items()}
    return pd.DataFrame(
        {
            column.name: column.to_numpy() if is_plain[column.name] else pd.Series(column.to_list(), dtype=object)
            for column in frame.get_columns()
        }
    )


def _rows_with_header(frame: "pd.DataFrame", header: Sequence[object]) -> list[list[object]]:
    return [list(header), *frame.astype(object).where(frame.notna(), None).to_numpy().tolist()]


def to_cells(value: object, name: str) -> Range:
    """Return a number or a date, or a sequence or a grid of them, as the range that a cell would be given."""
    if isinstance(value, str) or not isinstance(value, Iterable):
        return as_range(value, name)
    cells = _as_array(value)
    if cells.ndim == 0:
        return as_range(cells.item(), name)
    source = as_range(cells.tolist(), name)
    if not cells.size or cells.ndim > 2 or len(source.rows) * source.width != cells.size:
        raise InputError(f"{name}: must be a sequence with a value in every place, or a grid of them.")
    return source


def _as_array(values: Any) -> "np.ndarray[Any, Any]":
    """Return any sequence or grid as an array of Python's own numbers and dates."""
    array = np.asarray(values) if hasattr(values, "__array__") else np.array(list(values), dtype=object)
    return array.astype("datetime64[D]").astype(object) if array.dtype.kind == "M" else array


def to_numbers(values: Floats, arguments: Sequence[object]) -> float | Floats:
    """Return a grid of results in the shape of the arguments that gave it: a number, a sequence or a grid."""
    dimensions = max(np.asarray(argument, dtype=object).ndim for argument in arguments)
    if dimensions == 0 and values.size == 1:
        return float(values[0, 0])
    return values if dimensions == 2 else values.ravel()


def to_people(source: Source, name: str, headings: Headings, options: Options) -> Range | LongList:
    """A list with a row for each person. A data frame's index is a column only if it has a name."""
    if isinstance(source, str | os.PathLike):
        from xlmort.hosts.file.read import read_people

        return read_people(os.fspath(source), name, headings, options)
    source, pandas = _as_pandas(source), sys.modules.get("pandas")
    if pandas and isinstance(source, pandas.DataFrame):
        from xlmort.api.frames import long_list

        return long_list(source.reset_index(drop=source.index.name is None), name)
    return as_range(source, name)


def to_list(source: Source, name: str) -> Range:
    """A short list with headed columns. A data frame's index is a column only if it has a name."""
    if isinstance(source, str | os.PathLike):
        return to_range(source, name)
    source, pandas = _as_pandas(source), sys.modules.get("pandas")
    if not (pandas and isinstance(source, pandas.DataFrame)):
        return as_range(source, name)
    frame = source.reset_index(drop=source.index.name is None)
    return as_range(_rows_with_header(frame, list(frame.columns)), name)


def _frame_rows(frame: "pd.DataFrame") -> list[list[object]]:
    """The index is a column of labels, unless the columns already hold them."""
    headings = [tidy_cell(heading) for heading in frame.columns]
    is_grid = any(parse_label(heading, "year") or parse_label(heading, "age") for heading in headings[:1])
    has_labels = any(column_role(heading) in ("age", "year") for heading in headings)
    if not has_labels or any(column_role(tidy_cell(level)) for level in frame.index.names):
        corner = frame.columns.name if is_grid and frame.columns.name in ("q", "m") else None
        names = [corner or level or (None if is_grid else "age") for level in frame.index.names]
        headings = [*map(tidy_cell, names), *headings]
        frame = frame.reset_index(allow_duplicates=True)
    return _rows_with_header(frame, headings)


def to_frame(rows: Rows, columns: str | None = None) -> "pd.DataFrame":
    """Headed rows, indexed by their first column. A grid names what its `columns` are."""
    import pandas as pd

    header, *body = rows
    index = pd.Index([row[0] for row in body], name="age" if columns else header[0])
    return pd.DataFrame([row[1:] for row in body], index, pd.Index(header[1:], name=columns), dtype=float)


def to_noted_frame(rows: Rows, notes: Iterable[Note]) -> "pd.DataFrame":
    """Headed rows of any kind, indexed by their first column, with the warnings in `attrs["warnings"]`."""
    import pandas as pd

    frame = pd.DataFrame(rows[1:], columns=rows[0]).set_index(rows[0][0])
    frame.attrs["warnings"] = tuple(dict.fromkeys(warnings_in(notes)))
    return frame


def to_options(given: Mapping[str, OptionValue], groups: type | tuple[type | str, ...], step: str) -> Options:
    """Return keyword arguments as checked options. An option of another step is an error."""
    options = checked(_entry(name, value, step) for name, value in given.items())
    allowed = [
        name
        for group in (groups if isinstance(groups, tuple) else (groups,))
        for name in ([group] if isinstance(group, str) else [field.name for field in fields(group)])
    ]
    if "escalation" in allowed:
        allowed.append("inflation")
    if foreign := [name for name in options.given if name not in (*allowed, "strict")]:
        raise InputError(f"{step}: {foreign[0]} is an option of another step. This one takes {listed(allowed, None)}.")
    return options


def _entry(name: str, value: OptionValue, step: str) -> Entry:
    is_list = isinstance(value, Iterable) and not isinstance(value, str)
    cells: list[Cell] = list(map(tidy_cell, value if is_list else [value]))  # type: ignore[arg-type]
    return Entry(name, [cell for cell in cells if cell is not None], step, has_gap=is_list and None in cells)


def moment_of(year: object) -> float:
    """Return a year or a date as the year with its fraction."""
    source = as_range(year, "year")
    moment: float = value_kinds.year_or_day(source).read(source.rows[0][0] if source.rows else None, "year", "year")
    return moment
