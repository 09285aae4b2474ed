"""Lists of up to millions of people as CSV, read and written a column at a time."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from io import BytesIO

import numpy as np
import polars as pl

from xlmort.arrays import Floats, Ints, Mask
from xlmort.hosts.file.csv_output import FORMULA_STARTS, csv_field
from xlmort.reading.cells import Cell, DecimalMark
from xlmort.reading.cells.delimited import LINES_SAMPLED, decode, delimiter_of, split_text
from xlmort.reading.cells.statements import TableOptions
from xlmort.reading.lives.columns import Column, Labels, LongList
from xlmort.reading.lives.header import ROWS_SEARCHED, Headings, find_header
from xlmort.tables.limits import SEXES

_HEAD_BYTES = 200_000  # which hold the titles, the header and enough rows to show the delimiter
_ORDINARY = bytes(range(ord("#"), 127)) + b"\r\n"  # visible ASCII but for ! and ", and the ends of lines
_ROWS_SAMPLED = 5000  # to see whether a column repeats its values
_SPARE_COLUMNS = 3  # beyond the header, for a row that has too many cells


@dataclass(frozen=True)
class TextColumn:
    """A column of a long CSV file, which stays in polars.

    It has the methods of `Column` in reading/lives/columns.py.
    """

    texts: pl.Series  # trimmed, with null for a blank

    def __len__(self) -> int:
        return len(self.texts)

    def at(self, rows: Ints) -> "TextColumn":
        return TextColumn(self.texts.gather(rows))

    def cells(self) -> list[Cell]:
        return self.texts.to_list()

    def blanks(self) -> Mask:
        return self.texts.is_null().to_numpy().copy()

    def codes(self) -> Ints:
        """Return a number for each row, which is equal for equal texts."""
        # A column that repeats its values, such as sex, is numbered by its sorted values. A column of ids hardly
        # repeats any, and is numbered by hashes.
        if (sample := self.texts.head(_ROWS_SAMPLED)).n_unique() < 0.99 * len(sample):
            filled = self.texts.fill_null("")
            return filled.cast(pl.Enum(filled.unique().sort())).to_physical().to_numpy().astype(np.int64)
        hashes = self.texts.hash().to_numpy()
        ordered = np.sort(hashes)
        distinct_hashes = np.r_[ordered[:1], ordered[1:][np.diff(ordered) > 0]]
        if len(distinct_hashes) == len(hashes):
            return np.arange(len(hashes))
        codes, row_of_code = np.searchsorted(distinct_hashes, hashes), np.zeros(len(distinct_hashes), dtype=np.int64)
        row_of_code[codes] = np.arange(len(codes))
        if not self.texts.gather(row_of_code[codes]).equals(self.texts):  # two texts have the same hash
            return self.texts.fill_null("").rank("dense").to_numpy().astype(np.int64) - 1
        return codes.astype(np.int64, copy=False)

    def plain(self, mark: DecimalMark) -> Floats:
        """Return each cell's number if it is plain digits with at most a decimal mark, and otherwise NaN."""
        sign = {"point": ".", "comma": ","}[mark]
        text = pl.first()
        number = text.str.replace(sign, ".", literal=True).cast(pl.Float64, strict=False)
        numbers = self.texts.to_frame().select(
            pl.when(text.str.contains(rf"^[0-9]{{1,15}}([{sign}][0-9]+)?$")).then(number)
        )
        return numbers.to_series().to_numpy().copy()

    def rows_with(self, pattern: str) -> Ints:
        return self.texts.str.contains(f"(?i){pattern}").arg_true().to_numpy().astype(np.int64)


def read_list(content: bytes, name: str, origin: str, headings: Headings, options: TableOptions) -> LongList | None:
    """Return the columns of a regular CSV file of people, read quickly.

    Return None for a file with anything irregular in it, which the general reader then takes.
    """
    content = _as_utf8(content)
    # A lone carriage return is irregular, and so below is a quoted cell that runs over the end of a line.
    if b"\r" in content and content.count(b"\r") != content.count(b"\r\n"):
        return None
    lines = content[:_HEAD_BYTES].decode("utf-8", "ignore").split("\n")[:-1][:LINES_SAMPLED]
    delimiter = delimiter_of([line.rstrip("\r") for line in lines])
    if delimiter is None or any(line.count('"') % 2 for line in lines):
        return None
    sample = split_text("\n".join(lines), name, origin)
    if (header := find_header(sample, headings, options.about(sample))) is None:
        return None
    width = max(sample.width, *(line.count(delimiter) + 1 for line in lines)) + _SPARE_COLUMNS
    start = sum(len(line.encode()) + 1 for line in lines[: header.row + 1])
    if (columns := _read_columns(content, start, delimiter, width)) is None:
        return None
    rows = [row + [None] * (width - len(row)) for row in sample.rows[:ROWS_SEARCHED]]
    return LongList(replace(sample, rows=rows), columns, header.row + 1)


def _as_utf8(content: bytes) -> bytes:
    """Return a file's content in UTF-8, without the text of a first line such as `sep=;`."""
    if b"\0" in content[:_HEAD_BYTES] or not content.isascii():
        content = decode(content).encode("utf-8")
    if content.startswith(b"sep="):
        content = re.sub(rb"\Asep=.(?=[\r\n])", b"", content[:8]) + content[8:]
    return content


def _read_columns(content: bytes, start: int, delimiter: str, width: int) -> list[TextColumn] | None:
    """Return the trimmed columns of the lines from the byte `start` on, or None unless each line is a regular row."""
    names = [str(n) for n in range(width)]
    try:
        frame = pl.read_csv(
            delimiter.join(names).encode() + b"\n" + content[start:], separator=delimiter, infer_schema=False
        )
    except pl.exceptions.PolarsError:
        return None
    # Each line must have given exactly one row.
    if len(frame) != content.count(b"\n", start) + (not content.endswith(b"\n")):
        return None
    # With no space, quote or unusual character, no cell needs trimming.
    is_tidy = not content[start:].translate(None, _ORDINARY + delimiter.encode())
    columns = []
    for name in names:
        texts = frame.drop_in_place(name)
        if not is_tidy and texts.null_count() < len(texts):
            # A quote after leading spaces, or one of these control characters, is left to the general reader.
            if texts.str.contains(r'^ +"|[\x00\x1a\x1c-\x1f]').any():
                return None
            # This matches an empty text, or one with a space or an invisible character at either end.
            if texts.str.contains(r"^[\s\ufeff\u200b]|[\s\ufeff\u200b]$|^$").any():
                texts = texts.str.strip_chars().str.strip_chars("\ufeff\u200b").replace("", None)
        columns.append(TextColumn(texts))
    return columns


def values_csv(
    ids: Column | None,
    sexes: Ints,
    numbers: Mapping[str, Floats],
    heading: str,
    reasons: Mapping[int, str],
    last: Mapping[str, Floats],
    groups: Labels | None,
) -> bytes:
    """Return a CSV file with a row for each person.

    Its columns are the id, the sex, the `numbers`, any reason under `heading`, the numbers in `last`, and any group.
    """
    no_reasons = pl.repeat(None, len(sexes), dtype=pl.String, eager=True)
    columns = {
        "id": _id_series(ids, len(sexes)),
        # The code 0 is female and 1 is male. 2 (total) and -1 (not given) are written as blanks.
        "sex": pl.Series([*SEXES[:2], None, None]).gather(sexes % 4),
        **numbers,
        heading: no_reasons.scatter(list(reasons), [str(csv_field(text)) for text in reasons.values()])
        if reasons
        else no_reasons,
        **last,
    }
    if groups:
        columns["group"] = pl.Series([str(csv_field(name)) or None for name in groups.names], dtype=pl.String).gather(
            groups.places
        )
    output = BytesIO()
    pl.DataFrame(columns, nan_to_null=True).write_csv(output, quote_style="non_numeric")
    return output.getvalue()


def _id_series(ids: Column | None, count: int) -> pl.Series:
    """Return the ids as texts that no spreadsheet would run as formulas. Without ids, number the rows from 1."""
    if ids is None:
        return pl.Series(np.arange(1, count + 1))
    if isinstance(ids, TextColumn):
        text = pl.first()
        starts_formula = text.str.slice(0, 1).is_in(FORMULA_STARTS)
        return ids.texts.to_frame().select(pl.when(starts_formula).then("'" + text).otherwise(text)).to_series()
    whole = (int(cell) if isinstance(cell, float) and cell.is_integer() else cell for cell in ids.cells())
    return pl.Series([None if cell is None else str(csv_field(cell)) for cell in whole], dtype=pl.String)
