"""The stored values of a workbook's tabs."""

import re
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import Executor, Future
from contextlib import contextmanager
from dataclasses import replace
from io import BytesIO
from itertools import islice
from zipfile import ZipFile

from xlmort.hosts.file.formats import MOST_CELLS, Format, TooSpread, ods, xlsx
from xlmort.messages import InputError, listed, quoted
from xlmort.reading.cells import Range, tidy_rows
from xlmort.reading.cells.labels import squeezed
from xlmort.reading.cells.look import LISTS, with_look
from xlmort.workbooks.layout.page import Area

ZIP_MARK, OLE_MARK = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"  # how new and old workbooks begin
LARGEST_UNPACKED = 1_000_000_000  # bytes
_NUMERAL = re.compile(r"[\d\s.,+]+$")  # a number that is stored as text, such as "1,234.5" or "110+"
_FEWEST_NUMBERS = 6  # a tab with fewer is taken for a cover or a page of notes, and not a table


class WorkbookFile:
    """A saved workbook of any format, whose tabs are read as ranges."""

    def __init__(self, stored: Format, label: str) -> None:
        self._stored, self.label, self.tabs = stored, label, stored.tabs
        self._ahead: dict[str, Future[Iterable[Sequence[object]]]] = {}

    def defined(self, name: str, tab: str | None = None) -> str | None:
        """Return what a defined name means: in the whole workbook, or on one tab, whose own names come first."""
        meaning = (tab and self._stored.defined(name, tab)) or self._stored.defined(name, None)
        return meaning and meaning.lstrip("=")

    def find(self, tab: str) -> str | None:
        """Return the title of the tab with that name, whatever its case and spaces; or None."""
        return (
            tab if tab in self.tabs else next((title for title in self.tabs if squeezed(title) == squeezed(tab)), None)
        )

    def formulas(self, tab: str) -> Iterable[tuple[Area, str]]:
        """Return a tab's formulas, each with the cells that it fills."""
        if (formulas := self._stored.formulas(tab)) is None:
            raise InputError(f"{self.label}: its formulas cannot be read. Save it as .xlsx or .ods.")
        return formulas

    def read_ahead(self, tab: str, worker: Executor) -> None:
        """Start on a large tab, which can then be unpacked beside another."""
        if isinstance(self._stored, xlsx.Xlsx) and (title := self.find(tab)):
            self._ahead[title] = worker.submit(self._stored.rows, title)

    def read(self, tab: str, name: str) -> Range:
        """Return a tab's cells as the range for the argument `name`."""
        title = self.find(tab)
        if title is None:
            raise InputError(f"{self.label}: has no tab {quoted(tab)}. Its tabs are {listed(self.tabs, 12)}.")
        empty = Range([], name, f"{self.label}, tab {title}", is_tab=True)
        try:
            rows = self._ahead.pop(title).result() if title in self._ahead else self._stored.rows(title)
            source = replace(empty, rows=tidy_rows(rows))
            # A list, such as the lives or the bases, is read with its look: its merged cells and hidden rows.
            return with_look(source, self._stored.look(title)) if name in LISTS else source
        except TooSpread as spread:
            height, row, column = spread.args
            raise InputError(
                f"{empty.at(row, column)}: with row {height:,}, it spreads the tab over more than {MOST_CELLS:,} "
                "cells. Delete what lies far from the table."
            ) from None

    def read_best(self, default_tab: str | None, name: str) -> Range:
        """Return the tab with the usual name, or else the only one that holds more than a few numbers."""
        for tab in (default_tab, default_tab.removesuffix("s")) if default_tab else ():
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
    """Open a workbook. Any failure to make sense of the file, within the `with` block too, becomes an InputError."""
    try:
        yield WorkbookFile(_reader_for(content, label), label)
    except (InputError, MemoryError):
        raise
    except BaseException as error:  # a damaged file can fail anywhere in zipfile, the XML parser or a library
        if type(error).__name__ == "PanicException":  # calamine's, in a binary workbook
            raise InputError(
                f"{label}: has a cell that cannot be read, such as a date out of range. Save it as .xlsx."
            ) from None
        if not isinstance(error, Exception):
            raise
        if content.startswith(OLE_MARK):
            raise InputError(f"{label}: has a password, or is damaged. Save it as .xlsx without one.") from error
        raise InputError(f"{label}: is damaged, or is not a workbook. Open it and save it again.") from error


def _reader_for(content: bytes, label: str) -> Format:
    """Return the reader for the file's format, going by its content and not its name."""
    if content.startswith(OLE_MARK):
        from xlmort.hosts.file.formats.xls import Xls

        return Xls(content)
    archive = ZipFile(BytesIO(content))
    if sum(member.file_size for member in archive.infolist()) > LARGEST_UNPACKED:
        raise InputError(f"{label}: unpacks to more than 1 GB. Copy the data to a smaller workbook.")
    if "xl/workbook.bin" in archive.namelist():
        from xlmort.hosts.file.formats.xlsb import Xlsb

        return Xlsb(archive)
    if ods.CONTENT in archive.namelist():
        return ods.Ods(archive)
    return xlsx.Xlsx(content, archive)
