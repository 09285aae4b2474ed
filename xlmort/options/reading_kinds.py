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
    """Return each statement in its standard words, after any `table!`, or None if one of them is unknown."""
    standard = []
    for statement in NAMES.parse(_without_grouping(cell)) or ():
        table, mark, words = statement.rpartition("!")
        name = _READ_AS.get(squeezed(words))
        if not name:
            return None
        standard.append(f"{table}{mark}{name}")
    return tuple(standard) or None


def _without_grouping(cell: Cell) -> Cell:
    """Return text with `1,000` as `1000`, so that its comma does not split a list."""
    return cell.replace(",000", "000") if isinstance(cell, str) else cell


def _parse_headings(cell: Cell) -> tuple[tuple[str, str], ...] | None:
    """Return pairs of a column and what it holds, or None if any of those is unknown."""
    lists = (annuitants.HEADINGS, study_lives.HEADINGS)
    pairs = tuple((name, "ignore" if squeezed(text) == "ignore" else text) for name, text in WHERE.parse(cell) or ())
    is_known = all(
        is_for_tables(text) or text in ("years", "months") or any(headings.is_role(text) for headings in lists)
        for _, text in pairs
    )
    return pairs if pairs and is_known else None


READ_AS = Kind(
    f"some of {listed(list(statements.READ_AS), None)}",
    _parse_read_as,
    lambda value: [", ".join(value)],
    is_list=True,
    adds=True,  # if the option is given twice, both lists count
)
HEADINGS = replace(
    WHERE,
    expects="a column's letter or heading, a colon and what it holds, as in A:age, B:male q. A table's columns hold "
    "age, year, year of birth, sex, duration, deaths, exposures, population, q, m, p or survivors. A list's hold a "
    "usual heading. Any can be ignore",
    parse=_parse_headings,
)
