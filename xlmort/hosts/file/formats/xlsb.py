"""A binary .xlsb workbook. calamine gives its values, and its records (MS-XLSB 2.1.4) the errors and the size."""

import struct
from collections.abc import Iterable, Iterator, Sequence
from zipfile import ZipFile

from python_calamine import CalamineWorkbook
from xlrd import error_text_from_code

from xlmort.hosts.file.formats import refuse_spread, repacked
from xlmort.hosts.file.formats.xlsx import related_parts
from xlmort.reading.cells.look import Look

WORKBOOK = "xl/workbook.bin"
_ROW, _CELLS, _ERRORS, _SHEET, _MERGED = 0, range(2, 12), (3, 11), 156, 176  # types of record
_HIDDEN = 0x10  # fDyZero, in the twelfth byte of a row's record


def _records(part: bytes) -> Iterator[tuple[int, bytes]]:
    """Yield the type and the body of each record in a binary part."""
    position = 0

    def number() -> int:
        """Read the next number. It has seven bits to a byte, whose top bit says that another follows."""
        nonlocal position
        value = shift = 0
        while True:
            byte, position = part[position], position + 1
            value, shift = value | (byte & 127) << shift, shift + 7
            if byte < 128:
                return value

    while position < len(part):
        kind, size = number(), number()
        yield kind, part[position : position + size]
        position += size


class Xlsb:
    def __init__(self, archive: ZipFile) -> None:
        self._archive, self._book, self._paths = archive, CalamineWorkbook.from_filelike(repacked(archive)), {}
        parts = related_parts(archive, WORKBOOK)
        sheets = (body for kind, body in _records(archive.read(WORKBOOK)) if kind == _SHEET)
        for body in sheets:
            # At byte 8, a sheet's record has two texts in UTF-16, each after its length in 4 bytes: the id of the
            # sheet's part, and the tab's name.
            end = 12 + 2 * struct.unpack_from("<I", body, 8)[0]
            kind, path = parts[body[12:end].decode("utf-16-le")]
            if kind == "worksheet":
                self._paths[body[end + 4 :].decode("utf-16-le")] = path
        self.tabs = list(self._paths)

    def defined(self, name: str, tab: str | None) -> str | None:
        return None

    def formulas(self, tab: str) -> None:
        return None

    def look(self, tab: str) -> Look:
        merged, hidden = [], []
        for kind, body in _records(self._archive.read(self._paths[tab])):
            if kind == _ROW and body[11] & _HIDDEN:
                hidden.append(struct.unpack_from("<I", body)[0])
            elif kind == _MERGED:
                top, bottom, left = struct.unpack_from("<III", body)
                merged.append((top, left, bottom - top + 1))
        return Look(merged, hidden)

    def rows(self, tab: str) -> Iterable[Sequence[object]]:
        # `widest` is the (column, row) of the cell furthest to the right. `errors` is keyed by (row, column).
        row, height, widest, errors = 0, 0, (0, 0), {}
        for kind, body in _records(self._archive.read(self._paths[tab])):
            if kind == _ROW:
                (row,) = struct.unpack_from("<I", body)
            elif kind in _CELLS:
                (column,) = struct.unpack_from("<I", body)
                height, widest = max(height, row + 1), max(widest, (column, row))
                if kind in _ERRORS:
                    errors[row, column] = error_text_from_code.get(body[8], "#N/A")
        refuse_spread(height, *widest[::-1])  # raises an error if the tab would be too large
        sheet = self._book.get_sheet_by_name(tab, load_merged_cells=False)
        rows: list[list[object]] = list(map(list, sheet.to_python(skip_empty_area=False)))
        for (row, column), text in errors.items():
            rows += [[] for _ in range(row + 1 - len(rows))]
            rows[row] += [None] * (column + 1 - len(rows[row]))
            rows[row][column] = text
        return rows
