"""Options from text such as `sex=male; ages=55-89`, or from a range of names and values."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

from xlmort.data.cells import Cell, Range, broken
from xlmort.data.cells.labels import squeezed
from xlmort.messages import InputError, quoted, unknown
from xlmort.options import OPTIONS, Options
from xlmort.options.option import Option
from xlmort.options.value_kinds import DAY, day_in

_BY_KEY = {squeezed(name): option for name, option in OPTIONS.items()}
_NAME_HEADINGS = {"option", "options", "setting", "settings", "name"}
_FEWEST_SETTINGS = 30  # rows, in a range that is a Settings tab and so serves many jobs


@dataclass(frozen=True)
class Entry:
    name: Cell
    values: Sequence[Cell]
    place: str
    has_gap: bool = False  # a blank cell among its values


@dataclass(frozen=True)
class Read(Range):
    """An argument whose options have been read already."""

    options: Options = field(default_factory=Options)


def read_options(source: Range) -> Options:
    if isinstance(source, Read):
        return source.options
    entries = list(_entries(source))
    options = checked(entries)
    return Options(options.given) if len(entries) >= _FEWEST_SETTINGS else options


def checked(entries: Iterable[Entry]) -> Options:
    given: dict[str, Any] = {}
    for entry in entries:
        option = _BY_KEY.get(squeezed(entry.name))
        if option is None:
            raise InputError(f"{entry.place}: {unknown('option', entry.name, OPTIONS)}")
        if entry.values:
            value = _value(option, entry)
            is_aimed = option.name == "column" and all("!" in each for each in value)
            if (option.kind.adds or is_aimed) and option.name in given:
                given[option.name] = tuple(dict.fromkeys((*given[option.name], *value)))
            elif given.setdefault(option.name, value) != value:
                raise InputError(f"{entry.place}: {option.name} is given twice, with different values. Keep one.")
    return Options(given, frozenset(given))


def _value(option: Option, entry: Entry) -> Any:
    kind = option.kind
    if kind.is_ordered and entry.has_gap:
        raise InputError(f"{entry.place}: {option.name} has a blank cell among its values. Fill it in.")
    if kind.is_list:
        return tuple(item for cell in entry.values for item in kind.read(cell, option.name, entry.place))
    first, *rest = entry.values
    value = kind.read(first, option.name, entry.place)
    # Text further along the row is a comment, unless it is a second value.
    if second := [cell for cell in rest if not isinstance(cell, str) or kind.parse(cell) is not None]:
        raise InputError(
            f"{entry.place}: {option.name} has a second value, {quoted(second[0])}. Give {kind.expects}, in one cell."
        )
    return value


def _entries(source: Range) -> Iterator[Entry]:
    end = source.width
    is_table, value_column = source.width > 1, None
    for r, row in enumerate(source.rows):
        filled = [(c, cell) for c, cell in enumerate(row[:end]) if cell is not None]
        if not filled:
            continue
        (column, name), values = filled[0], [cell for _, cell in filled[1:]]
        place = source.at(r, column) if len(source.rows) > 1 or is_table else source.title
        if reason := broken(name):
            raise InputError(f"{place}: holds {reason}.")
        option = _BY_KEY.get(squeezed(name))
        if (
            option
            and option.kind.is_list
            and end < len(row)
            and isinstance(row[end], float)
            and row[end - 1] is not None
        ):
            raise InputError(
                f"{source.at(r, end)}: {option.name} runs past the cells for its values. Put a long list in one "
                'cell, as =TEXTJOIN("; ", FALSE, range) does.'
            )
        if values and squeezed(name) in _NAME_HEADINGS and squeezed(values[0]) in ("value", "values"):
            value_column = filled[1][0]
            end = filled[2][0] if len(filled) > 2 else end  # later headed columns are explanations
        elif all(isinstance(cell, str) and "=" in cell for _, cell in filled):
            for _, text in filled:
                yield from _text_entries(str(text), place)
        elif values or (len(source.rows) > 1 and squeezed(name) in _BY_KEY):
            cells = [day_in(each, source) if option and option.kind is DAY else each for each in values]
            yield Entry(name, cells, place, has_gap=bool(values) and filled[-1][0] - filled[1][0] >= len(values))
        elif not is_table or not _is_heading(name) or column == value_column:
            raise _no_pair(name, place)


def _is_heading(cell: Cell) -> bool:
    """Whether text alone in its row is a heading. It is, unless it reads as a value, or as an option and its value."""
    if not isinstance(cell, str) or not any(map(str.isalpha, cell)):
        return False
    name, *rest = re.split(r"[:\s]+", cell, maxsplit=1)
    option = _BY_KEY.get(squeezed(name))
    return not (option and rest and option.kind.parse(rest[0]) is not None)


def _text_entries(text: str, place: str) -> Iterator[Entry]:
    for item in filter(str.strip, re.split(r"[;\n]", text)):
        name, equals, value = (part.strip() for part in item.partition("="))
        if not equals or "=" in value:
            raise _no_pair(item, place)
        yield Entry(name, [value] if value else [], place)


def _no_pair(found: Cell, place: str) -> InputError:
    return InputError(
        f"{place}: {quoted(found)} is not one name and its value. Write options as sex=male; ages=55-89, "
        "or as two columns of names and values."
    )
