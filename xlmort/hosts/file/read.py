"""Reading the files that a user names: text, workbooks and XTbML, as ranges, lists of people or a model's inputs.

A `spec` is a file's name as the user typed it, which may end in a tab, as in `data.xlsx!Deaths`. A `name` says what the
table is for, such as "deaths". `Options.peek_at` reads options without recording them as used.
"""

import re
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import cache
from importlib.util import find_spec
from pathlib import Path

from xlmort.hosts.file.read_workbook import OLE_MARK, ZIP_MARK, open_workbook
from xlmort.hosts.file.save import failure_message
from xlmort.jobs.bases.rows import Bases, read_bases
from xlmort.jobs.inputs import Inputs
from xlmort.messages import InputError
from xlmort.options import Options
from xlmort.reading.cells import Range, Rows
from xlmort.reading.cells.delimited import decode, split_text
from xlmort.reading.cells.statements import TableOptions
from xlmort.reading.lives.columns import Source
from xlmort.reading.lives.header import Headings
from xlmort.reading.publishers.standard_tables import read_standard
from xlmort.reading.publishers.xtbml import read_xtbml, table_numbers
from xlmort.workbooks import input_tabs, model_workbook
from xlmort.workbooks.basis import comparison
from xlmort.workbooks.tabs import assumptions, projection, summary

LARGEST_FILE = 200_000_000  # bytes
_LONG_LIST = 500_000  # bytes, above which a text file of people is read with polars

_WITH_TAB = re.compile(r"(.+?\.(?:xls[xmb]?|ods|xml))!(.+)", re.IGNORECASE)  # data.xlsx!Deaths, or table.xml!2
# Matches deaths.csv. A text with = before the file's ending, as options have, does not match.
_FILE_NAME = re.compile(r"[^=]+\.(csv|tsv|txt|xml|xls[xmb]?|ods)(!.+)?", re.IGNORECASE)
# The tab to read for each `name`, where the user names a workbook and no tab.
_USUAL_TAB = {
    "deaths": input_tabs.DEATHS,
    "exposures": input_tabs.EXPOSURES,
    "options": input_tabs.SETTINGS,
    **dict.fromkeys(("rates", "rates2", "base", "female_rates", "male_rates"), projection.NAME),
    "annuitants": input_tabs.ANNUITANTS,
    "lives": input_tabs.LIVES,
    "bases": input_tabs.BASES,
    "curves": input_tabs.CURVES,
    "tranches": input_tabs.TRANCHES,
}


def names_a_file(text: str) -> bool:
    """Return whether a text is a file's name, or is plainly meant as one. A mistyped name is then reported as such."""
    return _is_file(text) or bool(_FILE_NAME.fullmatch(text) or _WITH_TAB.fullmatch(text))


def _is_file(text: str) -> bool:
    try:
        return Path(text).exists() and not Path(text).is_dir()
    except (OSError, ValueError):
        return False


def file_and_tab(spec: str) -> tuple[Path, str | None]:
    """Return the path and the tab in a text such as `data.xlsx!Deaths`. The tab is None if none is named."""
    match = None if _is_file(spec) else _WITH_TAB.fullmatch(spec)
    return (Path(match[1]), match[2].strip("'")) if match else (Path(spec), None)


def read_range(spec: str, name: str) -> Range:
    """Return a text file's cells, or a workbook's tab: the one after `!`, the usual one for `name`, or the only one.

    In XTbML, `!` is followed by the number of a table.
    """
    path, tab = file_and_tab(spec)
    content = read_bytes(path)
    if re.match(r"\s*<(!doctype html|html[ >])", decode(content[:400]), re.IGNORECASE):
        raise InputError(f"{path}: is a web page. Download the data again, or save the page's table as .xlsx.")
    if content.startswith((ZIP_MARK, OLE_MARK)) or path.suffix.lower().startswith((".xls", ".ods")):
        with open_workbook(content, path.name) as book:
            return book.read(tab, name) if tab else book.read_best(_USUAL_TAB.get(name), name)
    if path.suffix.lower() == ".xml":
        return read_xtbml(content, name, path.name, tab)
    text = decode(content)
    if "\0" in text[:2000].rstrip("\0"):
        raise InputError(f"{path}: is not a text file or a workbook. Save it as .xlsx or .csv.")
    return split_text(text, name, path.name)


def read_table_or_standard(spec: str) -> Range:
    """Return the cells of a file of rates, or of a standard table by its name."""
    return read_range(spec, "rates") if names_a_file(spec) else read_standard(spec)


def read_people(spec: str, name: str, headings: Headings, options: Options) -> Source:
    """Return a list of people. With polars, a long text file is kept in columns, which is quicker."""
    if _is_long_text(spec) and has_polars():
        from xlmort.hosts.file.long_lists import read_list  # slow to import

        path = Path(spec)
        content = read_bytes(path)
        is_text = not content.startswith((ZIP_MARK, OLE_MARK))
        if is_text and (long_list := read_list(content, name, path.name, headings, options.peek_at(TableOptions))):
            return long_list
    return read_range(spec, name)


def has_polars() -> bool:
    """Return whether the extra `large` is installed."""
    return find_spec("polars") is not None


def _is_long_text(spec: str) -> bool:
    path = Path(spec)
    return path.suffix.lower() in (".csv", ".tsv", ".txt") and _is_file(spec) and path.stat().st_size > _LONG_LIST


def advice_on_speed(spec: str) -> list[str]:
    """Return a line on how to read a long list more quickly, or no line if that would not help."""
    is_slow = _is_long_text(spec) and not has_polars()
    return ['A list this long is read faster with the extra large: pip install "polars[rtcompat]".'] if is_slow else []


def read_each_table(spec: str) -> list[Range]:
    """Return each of an XTbML file's tables by age, or any other file's one table."""
    path = Path(spec)
    numbers = table_numbers(read_bytes(path), path.name) if path.suffix.lower() == ".xml" else []
    return [read_range(table_spec, "rates") for table_spec in [f"{spec}!{number}" for number in numbers] or [spec]]


def read_each_tab(spec: str, name: str) -> list[Range]:
    """Return each tab of a workbook that has anything on it, or any other file's one table."""
    path = Path(spec)
    content = read_bytes(path)
    if not content.startswith((ZIP_MARK, OLE_MARK)):
        return [read_range(spec, name)]
    with open_workbook(content, path.name) as book:
        sources = [book.read(tab, name) for tab in book.tabs]
    return [source for source in sources if source.rows] or sources[:1]


def read_model(path: Path, given: Options | None = None) -> Inputs:
    """Return the inputs on a model workbook's tabs."""
    with open_workbook(read_bytes(path), path.name) as book, ThreadPoolExecutor(1) as worker:
        model_workbook.check_format(book.defined(model_workbook.FORMAT_NAME), path.name)
        book.read_ahead(input_tabs.EXPOSURES, worker)
        return input_tabs.gather(book.read, lambda tab: book.find(tab) is not None, given)


def read_bases_file(spec: str, options: Options, model: Path | None) -> tuple[Bases, list[Path]]:
    """Return the bases in a file, and the paths of all the files that were read for them.

    A table is a tab of the same workbook, a file beside it, a tab of the model, or a standard table.
    """
    path, files = file_and_tab(spec)[0], []

    def tab_of(book_path: Path | None, name: str) -> Range | None:
        if book_path and (content := read_bytes(book_path)).startswith((ZIP_MARK, OLE_MARK)):
            with open_workbook(content, book_path.name) as book:
                return book.read(name, "rates") if book.find(name) else None
        return None

    def find(name: str) -> Range:
        beside = str(path.parent / name)
        if table := tab_of(path, name) or (None if file_and_tab(beside)[0].is_file() else tab_of(model, name)):
            return table
        if not names_a_file(beside):
            with suppress(InputError):
                return read_standard(name)
            # Before giving the standard tables' own error, look for a file that was named without its ending.
            if namesakes := sorted(file.name for file in path.parent.iterdir() if file.stem == name):
                raise InputError(f"{name} is no tab or standard table. For the file, write {namesakes[0]}.")
            return read_standard(name)
        files.append(file_and_tab(beside)[0])
        return read_range(beside, "rates")

    return read_bases(read_range(spec, "bases"), find, options.peek_at(TableOptions)), [path, *files]


def tabs_of_last_refresh(*paths: Path) -> list[Range]:
    """Return the earlier Summary and Assumptions tabs, from the first of the files that has them.

    If the user has a tab called Assumptions, xlmort's is "Assumptions (xlmort)", so that one is put first.
    """
    for path in filter(Path.is_file, paths):
        with suppress(InputError), open_workbook(read_bytes(path), path.name) as book:
            records = filter(book.find, (f"{assumptions.NAME} (xlmort)", assumptions.NAME))
            return [book.read(name, "summary") for name in (summary.NAME, *records)]
    return []


def read_bytes(path: Path) -> bytes:
    """Return a file's content, or raise an InputError that says why it cannot be read."""
    try:
        if path.is_dir():
            raise InputError(f"{path}: is a folder. Name a file in it.")
        if path.stat().st_size > LARGEST_FILE:
            raise InputError(
                f"{path}: is larger than {LARGEST_FILE // 1_000_000} MB. Keep only the data that you need."
            )
        return path.read_bytes()
    except FileNotFoundError:
        raise InputError(f"{path}: there is no such file. Check its name and folder.") from None
    except OSError as error:
        raise InputError(failure_message(path, "read", error)) from None


def read_earlier_basis(path: Path) -> comparison.PricingBasis:
    """Return what an earlier exported basis holds, by its defined names."""
    from openpyxl.utils import range_boundaries  # slow to import

    with open_workbook(read_bytes(path), path.name) as book:
        rows_of = cache(lambda tab: book.read(tab, "basis").rows)

        def named(name: str) -> tuple[Rows, Rows] | None:
            """Return the cells that a defined name points at, and all the rows of their tab; or None."""
            # Matches 'Tables'!$B$6:$K$90, and takes the tab and the address. Calc writes a point in the place of the !.
            block = re.fullmatch(r"\$?'?(.+?)'?[!.]([$A-Z0-9:.]+)", book.defined(name) or "")
            if not block:
                return None
            left, top, right, bottom = range_boundaries(block[2].replace(".", ""))
            rows = rows_of(block[1])
            return [row[(left or 1) - 1 : right] or [None] for row in rows[(top or 1) - 1 : bottom]], rows

        return comparison.read_earlier(path.name, named)
