"""The stored values of an .xlsx or .xlsm workbook's tabs."""

import re
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from io import BytesIO
from itertools import islice, repeat
from zipfile import ZipFile

from xlmort.data.cells import Range, tidy_rows
from xlmort.data.labels import squeezed
from xlmort.messages import InputError, listed, quoted

ZIP_MARK, OLE_MARK = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"  # how new and old workbooks begin
LARGEST_UNPACKED = 1_000_000_000  # bytes
MOST_CELLS = 50_000_000  # from A1 to a tab's last filled row and column
_NUMERAL = re.compile(r"[\d\s.,+]+$")
_FEWEST_NUMBERS = 6  # in a tab that is a table, and no cover or page of notes


class WorkbookFile:
    def __init__(self, content: bytes, label: str, closing: ExitStack) -> None:
        from openpyxl import load_workbook

        self._values = load_workbook(BytesIO(content), read_only=True, data_only=True, keep_links=False)
        closing.callback(self._values.close)
        self.label, self.tabs = label, [str(sheet.title) for sheet in self._values.worksheets]

    def defined(self, name: str) -> str | None:
        found = self._values.defined_names.get(name)
        return None if found is None else str(found.attr_text).lstrip("=")

    def find(self, tab: str) -> str | None:
        return tab if tab in self.tabs else next((t for t in self.tabs if squeezed(t) == squeezed(tab)), None)

    def read(self, tab: str, name: str) -> Range:
        from xlmort.hosts.file.read_tab import filled_rows  # which imports openpyxl

        title = self.find(tab)
        if title is None:
            raise InputError(f"{self.label}: has no tab {quoted(tab)}. Its tabs are {listed(self.tabs, 12)}.")
        filled, empty = filled_rows(self._values[title]), Range([], name, f"{self.label}, tab {title}", is_tab=True)
        height = max(filled, default=-1) + 1
        last, lowest = max(((max(cells), r) for r, cells in filled.items()), default=(0, 0))
        if height * (last + 1) > MOST_CELLS:
            raise InputError(
                f"{empty.at(lowest, last)}: with row {height:,}, it spreads the tab over more than {MOST_CELLS:,} "
                "cells. Delete what lies far from the table."
            )
        rows = (
            [cells.get(c) for c in range(max(cells, default=-1) + 1)]
            for cells in map(filled.get, range(height), repeat({}))
        )
        return replace(empty, rows=tidy_rows(rows))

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
