"""The stored values of an .xlsx or .xlsm workbook's tabs."""

import re
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cached_property
from io import BytesIO
from itertools import islice
from typing import Any
from zipfile import ZipFile

from xlmort.data.cells import Range, Uncalculated, tidy_rows
from xlmort.data.labels import squeezed
from xlmort.messages import InputError, listed, quoted

ZIP_MARK, OLE_MARK = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"  # how new and old workbooks begin
LARGEST_UNPACKED = 1_000_000_000  # bytes
_NUMERAL = re.compile(r"[\d\s.,+]+$")
_FEWEST_NUMBERS = 6  # in a tab that is a table, and no cover or page of notes


class WorkbookFile:
    def __init__(self, content: bytes, label: str, closing: ExitStack) -> None:
        self._content, self._closing, self.label = content, closing, label
        self._values = self._load(data_only=True)
        self.tabs: list[str] = [sheet.title for sheet in self._values.worksheets]

    def _load(self, data_only: bool) -> Any:
        from openpyxl import load_workbook

        book = load_workbook(BytesIO(self._content), read_only=True, data_only=data_only, keep_links=False)
        self._closing.callback(book.close)
        return book

    @cached_property
    def _formulas(self) -> Any:
        return self._load(data_only=False)

    def defined(self, name: str) -> str | None:
        found = self._values.defined_names.get(name)
        return None if found is None else str(found.attr_text).lstrip("=")

    def find(self, tab: str) -> str | None:
        return tab if tab in self.tabs else next((t for t in self.tabs if squeezed(t) == squeezed(tab)), None)

    def read(self, tab: str, name: str) -> Range:
        title = self.find(tab)
        if title is None:
            raise InputError(f"{self.label}: has no tab {quoted(tab)}. Its tabs are {listed(self.tabs, 12)}.")
        rows: list[list[object]] = []
        valueless: set[tuple[int, int]] = set()
        for r, cells in enumerate(_rows(self._values[title])):
            rows.append([cell.value for cell in cells])
            # A formula that gives empty text is stored with a text type. One never calculated has none.
            valueless.update(
                (r, c) for c, cell in enumerate(cells) if _stored(cell) and cell.value is None and cell.data_type == "n"
            )
        if valueless:
            for r, cells in enumerate(_rows(self._formulas[title])):
                for c, cell in enumerate(cells):
                    if cell.data_type == "f" and (r, c) in valueless:
                        rows[r][c] = Uncalculated(str(getattr(cell.value, "text", cell.value)))
        return Range(tidy_rows(rows), name, f"{self.label}, tab {title}", is_tab=True)

    def read_best(self, usual: str | None, name: str) -> Range:
        """The tab with the usual name, or else the only one that holds more than a few numbers."""
        for tab in (usual, usual.removesuffix("s")) if usual else ():
            if self.find(tab):
                return self.read(tab, name)
        filled = [source for tab in self.tabs if (source := self.read(tab, name)).rows]
        tables = [source for source in filled if _holds_numbers(source)] or filled
        if len(tables) > 1:
            raise InputError(
                f"{self.label}: has several tabs ({listed(self.tabs, 12)}). Say which holds the {name}, "
                f"as in {self.label}!Tab."
            )
        return tables[0] if tables else Range([], name, self.label)


def _holds_numbers(source: Range) -> bool:
    numerals = (cell for row in source.rows for cell in row if isinstance(cell, float) or _NUMERAL.match(str(cell)))
    return len(list(islice(numerals, _FEWEST_NUMBERS))) == _FEWEST_NUMBERS


def _rows(sheet: Any) -> Iterator[tuple[Any, ...]]:
    sheet.reset_dimensions()  # some programs record a wrong size, which would cut the table short
    return sheet.iter_rows()  # type: ignore[no-any-return]


def _stored(cell: Any) -> bool:
    """False for the filler that openpyxl puts between the cells that the file has."""
    return hasattr(cell, "row")


@contextmanager
def open_workbook(content: bytes, label: str) -> Iterator[WorkbookFile]:
    """Any failure to make sense of the file, within the block too, becomes an InputError."""
    if content.startswith(OLE_MARK):
        raise InputError(f"{label}: is an old .xls workbook, or has a password. Save it as .xlsx without one.")
    try:
        with ZipFile(BytesIO(content)) as archive:
            if sum(member.file_size for member in archive.infolist()) > LARGEST_UNPACKED:
                raise InputError(f"{label}: unpacks to more than 1 GB. Copy the data to a smaller workbook.")
            if {"xl/workbook.bin", "content.xml"} & set(archive.namelist()):
                raise InputError(f"{label}: is an .xlsb or .ods workbook. Save it as .xlsx.")
        with ExitStack() as closing, warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # of features that it would lose on saving
            yield WorkbookFile(content, label, closing)
    except InputError:
        raise
    except Exception as error:  # a damaged file can fail anywhere in zipfile, the XML parser or openpyxl
        raise InputError(f"{label}: is damaged, or is not an .xlsx workbook. Open it and save it again.") from error
