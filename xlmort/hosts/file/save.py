"""Writing a workbook whole or not at all, and never over a user's work."""

import codecs
import os
import re
import shutil
import sys
import time
import uuid
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from zipfile import BadZipFile, ZipFile

from xlmort.hosts.file.draw import AUTHOR, draw
from xlmort.hosts.file.locks import try_to_lock
from xlmort.messages import InputError
from xlmort.workbooks.layout.page import MARK, WorkbookLayout

# With a colon, Windows would write to a hidden stream of another file.
# The pattern also matches the names of devices, such as NUL and con.xlsx.
_NOT_ON_WINDOWS = re.compile(r'[<>:"|?*\x00-\x1f]|^(con|prn|aux|nul|com[1-9]|lpt[1-9]) *(\.|$)', re.IGNORECASE)
_LONGEST_WRITE = 60  # seconds, after which a draft on Windows is taken as abandoned


def failure_message(path: Path, verb: str, error: OSError) -> str:
    """Return the message for a file that cannot be "read" or "written", as `verb` says."""
    hint = " If it is open in another program, close it." if isinstance(error, PermissionError) else ""
    return f"{path}: cannot be {verb} ({error.strerror}).{hint}"


@dataclass(frozen=True)
class Destination:
    """A file that a command is to write. It is checked before the work, and again as it is replaced."""

    path: Path
    force: bool
    is_disposable: Callable[[Path], bool]  # whether a file that is there may be replaced without `force`

    def save(self, book: WorkbookLayout) -> None:
        self.write(draw(book))

    def write_csv(self, content: bytes) -> None:
        """Write a CSV file.

        On Windows, UTF-8 beyond ASCII gets its byte order mark, or Excel would read it in the computer's code page.
        """
        if sys.platform == "win32" and not content.isascii():
            content = codecs.BOM_UTF8 + content
        self.write(content)

    def write(self, content: bytes | Iterable[bytes]) -> None:
        """Write the file.

        If the user has taken the name meanwhile, that file stays, and the result gets another name.
        """
        with _draft_of(content, self.path) as draft:
            try:
                self.refuse_if_taken()
            except InputError:
                spare = _free_name_beside(self.path)
                shutil.move(draft, spare)
                raise InputError(
                    f"{self.path}: was saved or opened while xlmort was working, and is left as it is. "
                    f"The result is in {spare}."
                ) from None
            _put_in_place(draft, self.path)

    def refuse_if_taken(self) -> None:
        """Raise an error if a file that is already there is open, or may hold the user's work."""
        path = self.path
        if not path.exists():
            return
        if path.is_dir():
            raise InputError(f"{path}: is a folder. Choose another name.")
        # Excel and Calc each keep a file of such a name beside a workbook that they have open.
        locks = (path.with_name(name) for name in (f"~${path.name}", f".~lock.{path.name}#"))
        if not self.force and any(lock.exists() for lock in locks):
            raise InputError(f"{path}: is open in a spreadsheet program. Close it, or add --force if it is not.")
        if sys.platform == "win32":  # where a file that is open cannot be replaced
            try:
                path.open("r+b").close()
            except OSError as error:
                raise InputError(failure_message(path, "written", error)) from None
        if not (self.force or path.stat().st_size == 0 or self.is_disposable(path)):
            raise InputError(f"{path}: already exists and may hold your work. Choose another name, or add --force.")

    def refuse_inputs(self, inputs: Iterable[Path]) -> None:
        """Raise an error if the destination is one of the input files."""
        if self.path.is_file() and any(source.exists() and self.path.samefile(source) for source in inputs):
            raise InputError(f"{self.path}: is also an input, and inputs are never changed. Choose another name.")


def checked_destination(
    path: Path,
    inputs: Iterable[Path],
    force: bool,
    is_disposable: Callable[[Path], bool] = lambda path: False,
    suffixes: tuple[str, ...] = (".xlsx",),
) -> Destination:
    """Return the destination for a path, or raise an error if it must not be written."""
    if path.suffix.lower() not in suffixes:
        raise InputError(f"{path}: the name must end in {' or '.join(suffixes)}.")
    if sys.platform == "win32" and _NOT_ON_WINDOWS.search(path.name):
        raise InputError(f'{path}: Windows does not allow this name. Avoid < > : " | ? *, and names such as NUL.')
    if not path.parent.is_dir():
        raise InputError(f"{path}: there is no folder {path.parent}.")
    destination = Destination(path, force, is_disposable)
    destination.refuse_inputs(inputs)
    destination.refuse_if_taken()
    return destination


def is_untouched_output(path: Path) -> bool:
    """Return whether xlmort wrote these results and nobody has saved them since.

    Every spreadsheet program stamps the time of saving, and xlmort stamps midnight.
    """
    try:
        with ZipFile(path) as archive, archive.open("docProps/core.xml") as member:
            properties = member.read(10_000).decode()
            # A workbook of results has the hidden name that marks a result tab, or else a chart.
            has_results = MARK.encode() in archive.read("xl/workbook.xml") or any(
                name.startswith("xl/charts/") for name in archive.namelist()
            )
    except (BadZipFile, KeyError, OSError, UnicodeDecodeError):
        return False
    stamped = re.search(r"T00:00:00Z</dcterms:modified>", properties)
    return has_results and bool(stamped) and f"<cp:lastModifiedBy>{AUTHOR}<" in properties


def save(book: WorkbookLayout, path: Path) -> None:
    write_whole(draw(book), path)


def write_whole(content: bytes, path: Path) -> None:
    """Write a file through a draft, so that it is never left half written."""
    with _draft_of(content, path) as draft:
        _put_in_place(draft, path)


@contextmanager
def _draft_of(content: bytes | Iterable[bytes], path: Path) -> Iterator[Path]:
    """Yield a hidden file beside `path` that holds the content. It is removed afterwards, unless it has been moved."""
    folder = path.resolve().parent
    draft = folder / f".xlmort-{uuid.uuid4().hex}.tmp"
    _remove_abandoned_drafts(folder)
    try:
        with draft.open("xb") as file:
            try_to_lock(file)  # so that another run does not remove this draft as abandoned
            file.writelines([content] if isinstance(content, bytes) else content)
            file.flush()
            os.fsync(file.fileno())
            if sys.platform == "win32":  # which cannot move a file that is open
                file.close()
            yield draft
    except OSError as error:
        raise InputError(failure_message(path, "written", error)) from None
    finally:
        with suppress(OSError):
            draft.unlink()


def _put_in_place(draft: Path, path: Path) -> None:
    target = path.resolve()  # so that a link keeps pointing at the workbook
    if target.exists():
        shutil.copymode(target, draft)
    draft.replace(target)


def _remove_abandoned_drafts(folder: Path) -> None:
    """Remove the drafts of runs that were killed. A run that is still writing has a lock on its draft."""
    for draft in folder.glob(f".xlmort-{'[0-9a-f]' * 32}.tmp"):
        with suppress(OSError):
            if sys.platform == "win32":
                is_abandoned = time.time() - draft.stat().st_mtime > _LONGEST_WRITE
            else:
                with draft.open("r+b") as file:
                    is_abandoned = try_to_lock(file)
            if is_abandoned:
                draft.unlink()


def _free_name_beside(path: Path) -> Path:
    """Return the first of `name-2.xlsx`, `name-3.xlsx` and so on that is not taken."""
    names = (path.with_stem(f"{path.stem}-{number}") for number in count(2))
    return next(name for name in names if not os.path.lexists(name))
