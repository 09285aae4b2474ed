"""Options from text such as `sex=male; ages=55-89`, or from a range of names and values.

Names are compared as `squeezed` writes them, without case, spaces or punctuation. An option's `kind` reads its value
from a cell.
"""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from xlmort.messages import InputError, quoted, unknown
from xlmort.options import OPTIONS, Options
from xlmort.options.option import Option
from xlmort.options.value_kinds import DAY, CurveName, day_in
from xlmort.reading.cells import Cell, Range, broken
from xlmort.reading.cells.labels import squeezed

_BY_KEY = {squeezed(name): option for name, option in OPTIONS.items()}
_NAME_HEADINGS = {"option", "options", "setting", "settings", "name"}
# The left side of a model's formula, such as "log m(x,t) =" or "logit q =".
_LEFT_SIDE = re.compile(r"\b(log|logit|ln)\W*[mq][\s(),xt]*=", re.IGNORECASE)
_FEWEST_SETTINGS = 30  # rows, in a range that is a Settings tab and so serves many jobs


@dataclass(frozen=True)
class Entry:
    """One option as the user wrote it, with its place for messages."""

    name: Cell
    values: Sequence[Cell]
    place: str
    has_gap: bool = False  # a blank cell among its values


def holds_options(text: str) -> bool:
    """Return whether a text has an equals sign, other than that in a model's formula."""
    return "=" in _LEFT_SIDE.sub("", text)


def read_options(source: Range) -> Options:
    """Return the options in a range.

    An option that is typed for one call gets a warning if it has no effect. A whole Settings tab serves many jobs, so
    its options do not count as typed. It is told from a user's own short range by its length.
    """
    entries = list(_entries(source))
    options = checked(entries)
    return Options(options.given, typed=frozenset()) if len(entries) >= _FEWEST_SETTINGS else options


def checked(entries: Iterable[Entry]) -> Options:
    """Return the entries as options. Raise an error for an unknown name, a bad value or two that disagree."""
    given: dict[str, Any] = {}
    for entry in entries:
        option = _BY_KEY.get(squeezed(entry.name))
        if option is None:
            raise InputError(f"{entry.place}: {unknown('option', entry.name, OPTIONS)}")
        if entry.values:
            value = _value(option, entry)
            names_its_table = option.name == "column" and all("!" in column for column in value)  # as in deaths!Male
            # Some lists grow when they are given again. Any other option may be repeated only with the same value.
            if (option.kind.adds or names_its_table) and option.name in given:
                given[option.name] = tuple(dict.fromkeys((*given[option.name], *value)))
            elif given.setdefault(option.name, value) != value:
                raise InputError(f"{entry.place}: {option.name} is given twice, with different values. Keep one.")
    return Options(given, frozenset(given))


def _value(option: Option, entry: Entry) -> Any:
    """Return an entry's value, as its option's kind reads it."""
    kind = option.kind
    if kind.is_ordered and entry.has_gap:
        raise InputError(f"{entry.place}: {option.name} has a blank cell among its values. Fill it in.")
    if kind.is_list:
        items = tuple(element for cell in entry.values for element in kind.read(cell, option.name, entry.place))
        # A curve's name must stand alone, and not among other values.
        if items[1:] and (names := [element for element in items if isinstance(element, CurveName)]):
            raise InputError(f"{entry.place}: {option.name} cannot be {quoted(names[0])}. Give {kind.expects}.")
        return items
    first, *rest = entry.values
    value = kind.read(first, option.name, entry.place)
    # Text further along the row is a comment, unless it is a second value.
    if second := [cell for cell in rest if not isinstance(cell, str) or kind.parse(cell) is not None]:
        raise InputError(
            f"{entry.place}: {option.name} has a second value, {quoted(second[0])}. Give {kind.expects}, in one cell."
        )
    return value


def _entries(source: Range) -> Iterator[Entry]:
    """Yield the entries in a range.

    Each row is a header, options as text, a name with its values, or a heading that stands alone.
    """
    end_column = source.width  # of the cells for values
    value_column = None
    is_one_cell = len(source.rows) == source.width == 1
    for row_number, row in enumerate(source.rows):
        columns = [column for column, cell in enumerate(row[:end_column]) if cell is not None]
        if not columns:
            continue
        name, *values = (row[column] for column in columns)
        place = source.title if is_one_cell else source.at(row_number, columns[0])
        if reason := broken(name):
            raise InputError(f"{place}: holds {reason}.")
        option = _BY_KEY.get(squeezed(name))
        if option and option.kind.is_list:
            _refuse_overrun(source, row_number, end_column, option)
        if _is_header(name, values):  # such as option | value
            value_column = columns[1]
            if len(columns) > 2:  # later headed columns are explanations
                end_column = columns[2]
        elif all(isinstance(cell, str) and "=" in cell for cell in (name, *values)):  # such as sex=male; ages=55-89
            for text in (name, *values):
                yield from _text_entries(str(text), place)
        elif values or (option and len(source.rows) > 1):  # such as sex | male
            yield _row_entry(source, row_number, columns, option, place)
        elif source.width == 1 or not _is_heading(name) or columns[0] == value_column:
            raise _no_pair(name, place)  # a lone cell is passed over only if it is the heading of a section


def _row_entry(source: Range, row_number: int, columns: list[int], option: Option | None, place: str) -> Entry:
    """Return the entry of a row that has a name and its values in those columns."""
    name, *values = (source.rows[row_number][column] for column in columns)
    if option and option.kind is DAY:
        values = [day_in(cell, source) for cell in values]
    cells_spanned = columns[-1] - columns[1] + 1 if values else 0
    has_gap = cells_spanned > len(values)
    return Entry(name, values, place, has_gap)


def _is_header(name: Cell, values: Sequence[Cell]) -> bool:
    return bool(values) and squeezed(name) in _NAME_HEADINGS and squeezed(values[0]) in ("value", "values")


def _refuse_overrun(source: Range, row_number: int, end: int, option: Option) -> None:
    """Raise an error if a list of numbers runs on past the cells for values, into the explanations."""
    row = source.rows[row_number]
    if end < len(row) and isinstance(row[end], float) and row[end - 1] is not None:
        raise InputError(
            f"{source.at(row_number, end)}: {option.name} runs past the cells for its values. Put a long list in one "
            'cell, as =TEXTJOIN("; ", FALSE, range) does.'
        )


def _is_heading(cell: Cell) -> bool:
    """Return whether text alone in its row is a heading, rather than a value, or an option and its value."""
    if not isinstance(cell, str) or not any(map(str.isalpha, cell)):
        return False
    # "sex: male" and "sex male" are an option and its value, and so no heading.
    name, *rest = re.split(r"[:\s]+", cell, maxsplit=1)
    option = _BY_KEY.get(squeezed(name))
    return not (option and rest and option.kind.parse(rest[0]) is not None)


def _text_entries(text: str, place: str) -> Iterator[Entry]:
    """Yield the entries in text such as `sex=male; ages=55-89`."""
    for pair in filter(str.strip, re.split(r"[;\n]", text)):
        name, equals, value = (part.strip() for part in pair.partition("="))
        if not equals or holds_options(value):
            raise _no_pair(pair, place)
        yield Entry(name, [value] if value else [], place)


def _no_pair(cell: Cell, place: str) -> InputError:
    return InputError(
        f"{place}: {quoted(cell)} is not one name and its value. Write options as sex=male; ages=55-89, "
        "or as two columns of names and values."
    )
