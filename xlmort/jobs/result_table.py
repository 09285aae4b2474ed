"""A table of results, and what must be said with it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from textwrap import shorten

from xlmort.messages import Note, counted, listed, warnings_in
from xlmort.reading.cells import Rows

FAILED = "Failed."
_LONGEST_REMARK = 250  # so that it fits one cell of an array in any host


@dataclass(frozen=True)
class ResultTable:
    rows: Rows
    notes: Sequence[Note] = ()


def failure(subject: str, cause: object) -> tuple[str, list[Note]]:
    """Return a short remark for a row that has no numbers, and a warning that gives the cause in full."""
    return _short(f"{FAILED} {cause}"), [Note("warning", "analysis", f"{subject} failed. {cause}")]


def remark_on(notes: Sequence[Note]) -> str | None:
    """Return a short remark for a row that has warnings, or None if it has none."""
    texts = warnings_in(notes)
    return _short(f"{counted(len(texts), 'warning').capitalize()}. {' '.join(texts)}") if texts else None


def once_each(notes_by_row: Mapping[str, Sequence[Note]]) -> list[Note]:
    """Return the warnings of several rows, each once. It names its rows, unless there are several and all have it."""
    subjects: dict[Note, list[str]] = {}
    for subject, notes in notes_by_row.items():
        for note in dict.fromkeys(note for note in notes if note.level == "warning"):
            subjects.setdefault(note, []).append(subject)
    return [
        note if 1 < len(names) == len(notes_by_row) else replace(note, text=f"{listed(names, None)}: {note.text}")
        for note, names in subjects.items()
    ]


def _short(text: str) -> str:
    return shorten(text, _LONGEST_REMARK, placeholder=" ...")
