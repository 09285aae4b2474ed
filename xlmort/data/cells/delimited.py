"""Tables held as lines of text: CSV and Human Mortality Database files, or the same pasted into a column."""

import codecs
import csv
import re
from collections import Counter
from dataclasses import replace

from xlmort.data.cells import Range, tidy_rows
from xlmort.messages import InputError

LINES_SAMPLED = 500  # to find the delimiter
_NUMERIC_FIELD = re.compile(r"[\d.,+-]+([eE][+-]?\d+)?")
_NO_DELIMITER = re.compile(r"(?<==)[^;=]*;(?= *\w+ *=)")  # a semicolon between two options, as in a=1; b=2
_LABEL_THEN_SPACE = re.compile(r"\s*[\d+-]+\s+[^\s,]")
_SPACED_FIELD = re.compile(r"(?:\S|(?<=\d)[\u00a0\u202f](?=\d{3}(?!\d)))+")  # a non-breaking space may group digits
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]


def decode(content: bytes) -> str:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return content.decode(encoding, errors="replace")
    head = content[:2000]
    if head.count(0) > len(head) / 3:
        return content.decode("utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be", "replace")
    try:
        return content.decode("utf-8-sig")
    except UnicodeDecodeError:
        # Only titles and non-breaking spaces are outside ASCII, so the code page cannot change a number.
        return content.decode("cp1252", errors="replace")


def split_text(text: str, name: str, origin: str = "") -> Range:
    text = re.sub(r"\Asep=.(?=[\r\n])", "", text)  # a line that tells Excel the delimiter
    return _split(re.split(r"\r*\n|\r", text.rstrip("\x1a\0")), Range([], name, origin))


def split_pasted(source: Range) -> Range:
    """The table in a range whose cells each hold a whole line. Any other range is returned as it is."""
    filled = [cells for row in source.rows[:200] if (cells := [cell for cell in row if cell is not None])]
    lines = sum(len(cells) == 1 and isinstance(cells[0], str) for cells in filled)
    # A tab in the title of a pasted file moves part of that one line to the next column.
    if not filled or lines < 0.9 * len(filled) - 1 or not lines:
        return source
    text = "\n".join(" ".join(str(cell) for cell in row if cell is not None) for row in source.rows)
    return split_text(text, source.name, source.origin)


def _split(lines: list[str], empty: Range) -> Range:
    delimiter = delimiter_of(lines)
    if delimiter is None:
        return replace(empty, rows=tidy_rows(_split_on_spaces(lines, empty.title)))
    reader = csv.reader((line + "\n" for line in lines), delimiter=delimiter, skipinitialspace=True)
    try:
        rows = list(reader)
    except csv.Error as error:
        raise InputError(f"{empty.title}, row {reader.line_num}: cannot be read as CSV ({error}).") from None
    _refuse_swallowed_rows(rows, delimiter, empty.title)
    if delimiter != ",":
        return replace(empty, rows=tidy_rows(rows))
    _refuse_unquoted_commas(rows, empty.title)
    return replace(empty, rows=tidy_rows(rows), decimal="point")


def delimiter_of(lines: list[str]) -> str | None:
    """None stands for runs of spaces."""
    lines = [line for line in lines[:LINES_SAMPLED] if line.strip()]
    lines = [_NO_DELIMITER.sub("_", line) for line in lines if re.search(r"\d", line)] or lines
    for delimiter in "\t;|":
        if sum(delimiter in line.strip(" ") for line in lines) > len(lines) / 2:
            return delimiter
    with_commas = sum("," in line and not _LABEL_THEN_SPACE.match(line) for line in lines)
    return "," if with_commas > len(lines) / 2 else None


def _is_numeric(fields: list[str]) -> bool:
    return len(fields) > 1 and all(_NUMERIC_FIELD.fullmatch(field) for field in fields)


def _split_on_spaces(lines: list[str], title: str) -> list[list[str]]:
    """Spaces cannot mark an empty field, so a short row is an error: its values would slip sideways."""
    rows = [_SPACED_FIELD.findall(line) for line in lines]
    widths = Counter(len(row) for row in rows if row)
    width = widths.most_common(1)[0][0] if widths else 0
    seen_numbers = False
    for number, row in enumerate(rows):
        is_numeric = _is_numeric(row)
        if len(row) != width:
            if not is_numeric:
                rows[number] = [" ".join(row)]  # a title or a note
            elif len(row) == width - 1 and not seen_numbers:
                rows[number] = ["", *row]  # a grid's header, with nothing in its corner
            else:
                raise InputError(
                    f"{title}, row {number + 1}: has {len(row)} values where other rows have {width}. "
                    "Write a full stop for a missing value, and no spaces within a number."
                )
        seen_numbers |= is_numeric
    return rows


def _refuse_swallowed_rows(rows: list[list[str]], delimiter: str, title: str) -> None:
    for number, row in enumerate(rows):
        if any("\n" in field and re.search(rf"\n\d+{re.escape(delimiter)}", field) for field in row):
            raise InputError(f"{title}, row {number + 1}: a quotation mark is never closed. Remove it.")


def _refuse_unquoted_commas(rows: list[list[str]], title: str) -> None:
    """A comma within an unquoted number splits it in two, which makes the row longer than the header."""
    header = 0
    for number, row in enumerate(rows):
        is_data = bool(row) and bool(_NUMERIC_FIELD.fullmatch(row[0].strip()))
        if not header or not is_data:
            header = max(header, len(row))
        elif _is_numeric([row[0].strip(), *filter(None, row[header:])]) and number > 0 and header > 1:
            raise InputError(
                f"{title}, row {number + 1}: has {len(row)} values where the header has {header}. "
                "Put numbers that contain a comma in quotation marks, or save with semicolons."
            )
