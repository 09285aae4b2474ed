"""Tables held as lines of text: CSV and Human Mortality Database files, or the same pasted into a column."""

import codecs
import csv
import re
from collections import Counter
from dataclasses import replace

from xlmort.messages import InputError
from xlmort.reading.cells import Range, tidy_rows

LINES_SAMPLED = 500  # to find the delimiter
_HEADING_ROWS = 20  # at the top, that may hold headings
# A number with either decimal mark, such as "1,234.5" or "1.2e-05".
_NUMERIC_FIELD = re.compile(r"[\d.,+-]+([eE][+-]?\d+)?")
# A number, a date or a time, perhaps with a currency's sign or a per cent sign: "$1,200", "31/01/1950" or "3%".
_FIGURES = re.compile(r"[^\w\s]?[\d.,/:+-]+([eE][+-]?\d+)?%?")
# A mark that is added as a last line. It is read as a row of its own unless a quotation mark is still open.
_END = "\uffff"
_NO_DELIMITER = re.compile(r"(?<==)[^;=]*;(?= *\w+ *=)")  # a semicolon between two options, as in a=1; b=2
# The start of a line such as "60 0,0123", in which spaces part the fields and a comma is a decimal mark.
_LABEL_THEN_SPACE = re.compile(r"\s*[\d+-]+\s+[^\s,]")
# A run of anything but spaces. A non-breaking space that groups digits, as in 12 345, does not end the run.
_SPACED_FIELD = re.compile(r"(?:\S|(?<=\d)[\u00a0\u202f](?=\d{3}(?!\d)))+")
_BYTE_ORDER_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]


def decode(content: bytes) -> str:
    """Return a file's text, whether it is in UTF-8, UTF-16, UTF-32 or a Windows code page."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if content.startswith(mark):
            return content.decode(encoding, errors="replace")
    head = content[:2000]
    # UTF-16 with no mark has a zero byte in each ASCII character. Its place shows the order of the bytes.
    if head.count(0) > len(head) / 3:
        return content.decode("utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be", "replace")
    try:
        return content.decode("utf-8-sig")
    except UnicodeDecodeError:
        # Only titles and non-breaking spaces are outside ASCII, so the code page cannot change a number.
        return content.decode("cp1252", errors="replace")


def split_text(text: str, name: str, origin: str = "") -> Range:
    """Return the cells of a text whose fields are parted by commas, tabs, semicolons, bars or spaces."""
    text = re.sub(r"\Asep=.(?=[\r\n])", "", text)  # a line that tells Excel the delimiter
    # Lines may end as on any system, and a file may end with the old end-of-file character or with zeros.
    return _split(re.split(r"\r*\n|\r", text.rstrip("\x1a\0")), Range([], name, origin))


def split_pasted(source: Range) -> Range:
    """Return the table in a range whose cells each hold a whole line. Any other range is returned as it is."""
    filled = [cells for row in source.rows[:200] if (cells := [cell for cell in row if cell is not None])]
    line_count = sum(len(cells) == 1 and isinstance(cells[0], str) for cells in filled)
    # A tab in the title of a pasted file moves part of that one line to the next column.
    if not filled or line_count < 0.9 * len(filled) - 1 or not line_count:
        return source
    text = "\n".join(" ".join(str(cell) for cell in row if cell is not None) for row in source.rows)
    return split_text(text, source.name, source.origin)


def _split(lines: list[str], empty: Range) -> Range:
    """Return the range `empty` filled with the lines' fields."""
    delimiter = delimiter_of(lines)
    if delimiter is None:
        return replace(empty, rows=tidy_rows(_split_on_spaces(lines, empty.title)))
    rows = _split_with_quotes(lines, delimiter, empty.title)
    if delimiter != ",":
        return replace(empty, rows=tidy_rows(rows))
    rows = [_with_whole_units(row) for row in rows[:_HEADING_ROWS]] + rows[_HEADING_ROWS:]
    _refuse_unquoted_commas(rows, empty.title)
    return replace(empty, rows=tidy_rows(rows), decimal="point")


def delimiter_of(lines: list[str]) -> str | None:
    """Return the character between the fields, or None for runs of spaces."""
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
    """Return each line's fields.

    Spaces cannot mark an empty one, so a short row is an error: its values would slip sideways.
    """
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


def _split_with_quotes(lines: list[str], delimiter: str, title: str) -> list[list[str]]:
    """Return each row's fields, with the quoting of CSV.

    A field may span lines, but never lines that are rows themselves.
    """
    reader = csv.reader((line + "\n" for line in [*lines, _END]), delimiter=delimiter, skipinitialspace=True)
    rows, spanning, start = [], [], 0
    try:
        for row in reader:
            rows.append(row)
            spanning += [range(start, reader.line_num)] if reader.line_num > start + 1 else []
            start = reader.line_num
    except csv.Error as error:
        cause = "a quotation mark is never closed. Remove it" if reader.line_num > start + 1 else str(error)
        raise InputError(f"{title}, line {start + 1}: {cause}.") from None
    if rows.pop() != [_END]:
        first = spanning[-1].start
        if any(map(str.strip, lines[first + 1 :])):
            raise InputError(f"{title}, line {first + 1}: a quotation mark is never closed. Remove it.")
        # The open quotation mark is on the last line that has any text, so close it there and read again.
        return _split_with_quotes([*lines[:first], lines[first] + '"'], delimiter, title)
    if spanning:
        _refuse_rows_within_quotes(lines, rows, spanning, delimiter, title)
    return rows


def _refuse_rows_within_quotes(
    lines: list[str], rows: list[list[str]], spanning: list[range], delimiter: str, title: str
) -> None:
    """Raise an error if a quoted field takes in a line that looks like a row, as happens between two ditto marks.

    `spanning` has the lines of each row that takes up more than one.
    """
    row_shapes = {_shape(row) for row in rows[:LINES_SAMPLED]}
    for span in spanning:
        first_shape, *later_shapes = (
            _shape(line.replace('"', "").split(delimiter)) for line in lines[span.start : span.stop]
        )
        for n, shape in enumerate(later_shapes, 1):
            if any(_is_like(shape, row_shape) for row_shape in (first_shape, *row_shapes)):
                raise InputError(
                    f"{title}, line {span.start + 1}: a quotation mark opens here, and line {span.start + n + 1} "
                    "would be lost inside it, though it looks like a row. Remove the mark, such as a ditto mark."
                )


def _shape(fields: list[str]) -> str:
    """Return a line's pattern of fields: 9 for a number or a date, a for other text, and a space for a blank."""
    texts = (field.strip() for field in fields)
    return "".join("9" if _FIGURES.fullmatch(text) else "a" if text else " " for text in texts).rstrip()


def _is_like(shape: str, other: str) -> bool:
    """Return whether two lines have numbers in the same places, and text in the same places."""
    filled_pairs = [(left, right) for left, right in zip(shape, other, strict=False) if " " not in (left, right)]
    return (
        len(shape) >= len(other.rstrip("a "))
        and len(filled_pairs) > 1
        and ("9", "9") in filled_pairs
        and all(left == right for left, right in filled_pairs)
    )


def _with_whole_units(row: list[str]) -> list[str]:
    """Return the fields with a heading such as `qx per 100,000` put together again, where it had no quotation marks."""
    fields = row[:1]
    for field in row[1:]:
        # A field that starts with 000 belongs to one before it that ends as "per 1", "per 100" or "per 1,000" does.
        if re.match(r"000\b", field) and re.search(r"[^\W\d].* \(?10{0,2}(,000)?$", fields[-1]):
            fields[-1] += f",{field}"
        else:
            fields.append(field)
    return fields


def _refuse_unquoted_commas(rows: list[list[str]], title: str) -> None:
    """Raise an error if a row is longer than the header, as when the comma in an unquoted 1,234 splits it in two."""
    header_width = 0
    for number, row in enumerate(rows):
        is_data = bool(row) and bool(_NUMERIC_FIELD.fullmatch(row[0].strip()))
        if not header_width or not is_data:
            header_width = max(header_width, len(row))
        elif _is_numeric([row[0].strip(), *filter(None, row[header_width:])]) and number > 0 and header_width > 1:
            raise InputError(
                f"{title}, row {number + 1}: has {len(row)} values where the header has {header_width}. "
                "Put numbers that contain a comma in quotation marks, or save with semicolons."
            )
