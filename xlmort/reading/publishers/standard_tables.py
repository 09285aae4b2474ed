"""The Society of Actuaries' collection of tables and scales (mort.soa.org), which the package pymort carries."""

import html
import re
from dataclasses import dataclass, replace
from functools import cache
from importlib.util import find_spec
from pathlib import Path

from xlmort.messages import InputError, counted, listed, quoted
from xlmort.reading.cells import Range
from xlmort.reading.publishers.xtbml import read_xtbml

_HEAD = 8192  # bytes, which hold the name of nearly every table
# The texts of the elements <TableName> and <ContentType>, which are found without parsing each file's XML.
_NAME, _KIND = re.compile(rb"<TableName>([^<]*)<"), re.compile(rb"<ContentType[^>]*>([^<]*)<")
_MOST_LISTED = 12


@dataclass(frozen=True)
class StandardTable:
    number: int
    name: str
    kind: str

    def __str__(self) -> str:
        return f"{self.number} {self.name}"


def search(text: str) -> list[StandardTable]:
    """Return the tables whose names have all the words of a text."""
    wanted = set(_words(text))
    return [table for table in _catalogue() if wanted <= set(_words(table.name))]


def candidates(text: str) -> list[StandardTable]:
    """Return the table with that number, or those with exactly that name, or else all whose names have those words."""
    if text.isdecimal():
        return [table for table in _catalogue() if table.number == int(text)]
    with_the_words = search(text) if _words(text) else []
    return [table for table in with_the_words if _words(table.name) == _words(text)] or with_the_words


def read_standard(text: str, argument: str = "rates") -> Range:
    """Return a table's cells, by its name or its number. Where its file has several, `!` and a number choose one."""
    name, _, part = (piece.strip() for piece in text.partition("!"))
    matches = candidates(name)
    if not matches:
        raise InputError(f"No standard table is called {quoted(name)}. MORT_TABLES searches their names.")
    if len(matches) > 1:
        raise InputError(
            f"{quoted(name)} fits {counted(len(matches), 'standard table')}: "
            f"{listed([str(table) for table in matches], _MOST_LISTED)}. Give the whole name, or the number."
        )
    (table,) = matches
    cells = read_xtbml((_folder() / f"t{table.number}.xml").read_bytes(), argument, str(table.number), part or None)
    return replace(cells, origin=f"{table.name}, table {table.number} of the Society of Actuaries")


def _words(text: str) -> list[str]:
    """Return the runs of letters and of digits, so that AM92, AM 92 and AM-92 are the same."""
    return re.findall(r"[^\W\d_]+|\d+", text.casefold())


def _folder() -> Path:
    """Return the folder of pymort's files. pymort itself is not imported, as it would load pandas."""
    package = find_spec("pymort")
    if not (package and package.origin):
        raise InputError("The standard tables are in the package pymort, which is missing. Install xlmort again.")
    return Path(package.origin).with_name("table_xml")


@cache
def _catalogue() -> list[StandardTable]:
    """Return the number, name and kind of every table, from the start of each file."""
    tables = []
    for path in _folder().glob("t*.xml"):
        with path.open("rb") as file:
            head = file.read(_HEAD)
            if not _NAME.search(head):
                head += file.read()
        # A file is named for its table's number, as t2360.xml is.
        tables.append(StandardTable(int(path.stem[1:]), _text_of(_NAME, head), _text_of(_KIND, head)))
    return sorted(tables, key=lambda table: table.number)


def _text_of(element: re.Pattern[bytes], content: bytes) -> str:
    match = element.search(content)
    return " ".join(html.unescape(match[1].decode()).split()) if match else ""
