"""The kinds of value that say how to read a table: those of the options headings and read_as."""

from dataclasses import replace

from xlmort.messages import listed
from xlmort.options.value_kinds import NAMES, WHERE, Kind
from xlmort.reading.cells import Cell, statements
from xlmort.reading.cells.labels import squeezed
from xlmort.reading.layouts.stated_headings import is_for_tables
from xlmort.reading.lives import annuitants, study_lives

_READ_AS = {squeezed(name): name for name in statements.READ_AS} | {
    "l": "survivors",
    "lx": "survivors",
    "percent": "per 100",
}
_READ_AS |= {"qx": "q", "mx": "m", "px": "p", "permille": "per 1000"}


def _parse_read_as(cell: Cell) -> tuple[str, ...] | None:
    parts = [each.rpartition("!") for each in NAMES.parse(_without_grouping(cell)) or ()]
    names = [_READ_AS.get(squeezed(name)) for _, _, name in parts]
    return (
        tuple(f"{table}{mark}{name}" for (table, mark, _), name in zip(parts, names, strict=True))
        if names and all(names)
        else None
    )


def _without_grouping(cell: Cell) -> Cell:
    return cell.replace(",000", "000") if isinstance(cell, str) else cell


def _parse_headings(cell: Cell) -> tuple[tuple[str, str], ...] | None:
    lists = (annuitants.HEADINGS, study_lives.HEADINGS)
    pairs = tuple((name, "ignore" if squeezed(text) == "ignore" else text) for name, text in WHERE.parse(cell) or ())
    is_known = all(
        is_for_tables(text) or text in ("years", "months") or any(each.is_role(text) for each in lists)
        for _, text in pairs
    )
    return pairs if pairs and is_known else None


READ_AS = Kind(
    f"some of {listed(list(statements.READ_AS), None)}",
    _parse_read_as,
    lambda value: [", ".join(value)],
    is_list=True,
    adds=True,
)
HEADINGS = replace(
    WHERE,
    expects="a column's letter or heading, a colon and what it holds, as in A:age, B:male q. A table's can hold "
    "age, year, year of birth, sex, duration, a sex, deaths, exposures, population, q, m, p or survivors; a "
    "list's, a usual heading; any, ignore",
    parse=_parse_headings,
)
