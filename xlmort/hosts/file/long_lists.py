"""Lists of up to millions of people as CSV, read and written a column at a time."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from io import BytesIO

import numpy as np
import polars as pl

from xlmort.arrays import Floats, Ints, Mask
from xlmort.hosts.file.csv_output import FORMULA_STARTS, field
from xlmort.reading.cells import Cell, DecimalMark
from xlmort.reading.cells.delimited import LINES_SAMPLED, decode, delimiter_of, split_text
from xlmort.reading.cells.statements import TableOptions
from xlmort.reading.lives.columns import Column, Labels, LongList
from xlmort.reading.lives.header import ROWS_SEARCHED, Headings, find_header
from xlmort.tables.limits import SEXES

_HEAD = 200_000  # bytes, which hold the titles, the header and enough rows to show the delimiter
_ORDINARY = bytes(range(ord("#"), 127)) + b"\r\n"
_SAMPLE = 5000  # rows, which show whether a column repeats its values
_SPARE = 3  # columns beyond the header, for a row that has too many cells


@dataclass(frozen=True)
class TextColumn:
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
        if (first := self.texts.head(_SAMPLE)).n_unique() < 0.99 * len(first):  # as no column of ids is
            filled = self.texts.fill_null("")
            return filled.cast(pl.Enum(filled.unique().sort())).to_physical().to_numpy().astype(np.int64)
        hashes = self.texts.hash().to_numpy()
        ordered = np.sort(hashes)
        different = np.r_[ordered[:1], ordered[1:][np.diff(ordered) > 0]]
        if len(different) == len(hashes):
            return np.arange(len(hashes))
        codes, rows = np.searchsorted(different, hashes), np.zeros(len(different), dtype=np.int64)
        rows[codes] = np.arange(len(codes))
        if not self.texts.gather(rows[codes]).equals(self.texts):  # two texts have the same hash
            return self.texts.fill_null("").rank("dense").to_numpy().astype(np.int64) - 1
        return codes.astype(np.int64, copy=False)

    def plain(self, mark: DecimalMark) -> Floats:
        sign = {"point": ".", "comma": ","}[mark]
        text = pl.first()
        number = text.str.replace(sign, ".", literal=True).cast(pl.Float64, strict=False)
        found = self.texts.to_frame().select(
            pl.when(text.str.contains(rf"^[0-9]{{1,15}}([{sign}][0-9]+)?$")).then(number)
        )
        return found.to_series().to_numpy().copy()

    def rows_with(self, pattern: str) -> Ints:
        return self.texts.str.contains(f"(?i){pattern}").arg_true().to_numpy().astype(np.int64)


def read_list(content: bytes, name: str, origin: str, headings: Headings, options: TableOptions) -> LongList | None:
    """A regular list, read quickly.

    None for a file with anything irregular in it, which the general reader then takes.
    """
    if not content[:_HEAD].isascii() or b"\0" in content[:_HEAD] or not content.isascii():
        content = decode(content).encode("utf-8")
    content = re.sub(rb"\Asep=.(?=[\r\n])", b"", content[:8]) + content[8:] if content.startswith(b"sep=") else content
    if b"\r" in content and content.count(b"\r") != content.count(b"\r\n"):
        return None
    lines = content[:_HEAD].decode("utf-8", "ignore").split("\n")[:-1][:LINES_SAMPLED]
    delimiter = delimiter_of([line.rstrip("\r") for line in lines])
    if delimiter is None or any(line.count('"') % 2 for line in lines):
        return None
    sample = split_text("\n".join(lines), name, origin)
    if (found := find_header(sample, headings, options.about(sample))) is None:
        return None
    header = found.row
    names = [str(n) for n in range(max(sample.width, *(line.count(delimiter) + 1 for line in lines)) + _SPARE)]
    start = sum(len(line.encode()) + 1 for line in lines[: header + 1])
    try:
        frame = pl.read_csv(
            delimiter.join(names).encode() + b"\n" + content[start:], separator=delimiter, infer_schema=False
        )
    except pl.exceptions.PolarsError:
        return None
    if len(frame) != content.count(b"\n", start) + (not content.endswith(b"\n")):
        return None
    # With no space, quote or unusual character, no cell needs trimming.
    columns, is_tidy = [], not content[start:].translate(None, _ORDINARY + delimiter.encode())
    for each in names:
        texts = frame.drop_in_place(each)
        if texts.null_count() < len(texts):
            if not is_tidy and texts.str.contains(r'^ +"|[\x00\x1a\x1c-\x1f]').any():
                return None
            if not is_tidy and texts.str.contains(r"^[\s\ufeff\u200b]|[\s\ufeff\u200b]$|^$").any():
                texts = texts.str.strip_chars().str.strip_chars("\ufeff\u200b").replace("", None)
        columns.append(TextColumn(texts))
    rows = [row + [None] * (len(names) - len(row)) for row in sample.rows[:ROWS_SEARCHED]]
    return LongList(replace(sample, rows=rows), columns, header + 1)


def values_csv(
    ids: Column | None,
    sexes: Ints,
    numbers: Mapping[str, Floats],
    heading: str,
    reasons: Mapping[int, str],
    last: Mapping[str, Floats],
    groups: Labels | None,
) -> bytes:
    """An id, a sex, numbers, a reason under `heading`, and then any further numbers and any groups."""
    if isinstance(ids, TextColumn):
        text = pl.first()
        starts = text.str.slice(0, 1).is_in(FORMULA_STARTS)
        names = ids.texts.to_frame().select(pl.when(starts).then("'" + text).otherwise(text)).to_series()
    elif ids is None:
        names = pl.Series(np.arange(1, len(sexes) + 1))
    else:
        whole = (int(cell) if isinstance(cell, float) and cell.is_integer() else cell for cell in ids.cells())
        names = pl.Series([None if cell is None else str(field(cell)) for cell in whole], dtype=pl.String)
    why = pl.repeat(None, len(sexes), dtype=pl.String, eager=True)
    columns = {
        "id": names,
        "sex": pl.Series([*SEXES[:2], None, None]).gather(sexes % 4),
        **numbers,
        heading: why.scatter(list(reasons), [str(field(text)) for text in reasons.values()]) if reasons else why,
        **last,
    }
    if groups:
        columns["group"] = pl.Series([str(field(name)) or None for name in groups.names], dtype=pl.String).gather(
            groups.places
        )
    output = BytesIO()
    pl.DataFrame(columns, nan_to_null=True).write_csv(output, quote_style="non_numeric")
    return output.getvalue()
