"""Writing a workbook whole or not at all, and never over a user's work."""

import codecs
import os
import re
import shutil
import sys
import uuid
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from zipfile import BadZipFile, ZipFile

from xlmort.hosts.file.draw import AUTHOR, draw
from xlmort.messages import InputError
from xlmort.workbooks.layout.page import MARK, Book

# With a colon, Windows would write to a hidden stream of another file.
_NOT_ON_WINDOWS = re.compile(r'[<>:"|?*\x00-\x1f]|^(con|prn|aux|nul|com[1-9]|lpt[1-9]) *(\.|$)', re.IGNORECASE)


def failure(path: Path, verb: str, error: OSError) -> str:
    hint = " If it is open in another program, close it." if isinstance(error, PermissionError) else ""
    return f"{path}: cannot be {verb} ({error.strerror}).{hint}"


def check_destination(
    path: Path, inputs: Iterable[Path], force: bool, regenerated: bool, suffixes: tuple[str, ...] = (".xlsx",)
) -> None:
    """Refuse a path that must not be written.

    With `regenerated`, an earlier output may be replaced if nobody has saved it since.
    """
    if path.suffix.lower() not in suffixes:
        raise InputError(f"{path}: the name must end in {' or '.join(suffixes)}.")
    if sys.platform == "win32" and _NOT_ON_WINDOWS.search(path.name):
        raise InputError(f'{path}: Windows does not allow this name. Avoid < > : " | ? *, and names such as NUL.')
    if not path.parent.is_dir():
        raise InputError(f"{path}: there is no folder {path.parent}.")
    if not path.exists():
        return
    if path.is_dir():
        raise InputError(f"{path}: is a folder. Choose another name.")
    if any(each.exists() and path.samefile(each) for each in inputs):
        raise InputError(f"{path}: is also an input, and inputs are never changed. Choose another name.")
    locks = (path.with_name(name) for name in (f"~${path.name}", f".~lock.{path.name}#"))
    if not force and any(each.exists() for each in locks):
        raise InputError(f"{path}: is open in a spreadsheet program. Close it, or add --force if it is not.")
    if sys.platform == "win32":  # where a file that is open cannot be replaced, which is better known before the work
        try:
            path.open("r+b").close()
        except OSError as error:
            raise InputError(failure(path, "written", error)) from None
    if not (force or path.stat().st_size == 0 or (regenerated and _is_untouched_output(path))):
        raise InputError(f"{path}: already exists and may hold your work. Choose another name, or add --force.")


def _is_untouched_output(path: Path) -> bool:
    """Every spreadsheet program stamps the time of saving, and xlmort stamps midnight."""
    try:
        with ZipFile(path) as archive, archive.open("docProps/core.xml") as member:
            properties = member.read(10_000).decode()
            has_results = MARK.encode() in archive.read("xl/workbook.xml") or any(
                name.startswith("xl/charts/") for name in archive.namelist()
            )
    except (BadZipFile, KeyError, OSError, UnicodeDecodeError):
        return False
    stamped = re.search(r"T00:00:00Z</dcterms:modified>", properties)
    return has_results and bool(stamped) and f"<cp:lastModifiedBy>{AUTHOR}<" in properties


def save(book: Book, path: Path) -> None:
    write_whole(draw(book), path)


def write_csv(content: bytes, path: Path) -> None:
    """Write a CSV file.

    On Windows, UTF-8 beyond ASCII gets its mark, or Excel would read it in the computer's code page.
    """
    write_whole(codecs.BOM_UTF8 + content if sys.platform == "win32" and not content.isascii() else content, path)


def write_whole(content: bytes, path: Path) -> None:
    target = path.resolve()  # so that a link keeps pointing at the workbook
    draft = target.with_name(f".xlmort-{uuid.uuid4().hex}.tmp")
    try:
        with draft.open("xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as error:
        raise InputError(failure(path, "written", error)) from None
    finally:
        with suppress(OSError):
            draft.unlink()
