"""A value together with its notes, so that one job cannot use another's value and lose its warnings by accident."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Generic, TypeVar

from xlmort.messages import Note

T = TypeVar("T")
T_co = TypeVar("T_co", covariant=True)


@dataclass(frozen=True)
class Answer(Generic[T_co]):
    """What a job gives. The value is reached through `Notebook.take`, or deliberately through `without_notes`.

    An answer that is incomplete has the value None, and a warning that says what is missing.
    """

    _value: T_co
    notes: tuple[Note, ...]

    @property
    def is_complete(self) -> bool:
        return self._value is not None

    def with_warnings_only(self, topic: str | None = None) -> "Answer[T_co]":
        """Return the answer with its warnings, or those on one topic, and without its other notes."""
        kept = [note for note in self.notes if note.level == "warning" and topic in (None, note.topic)]
        return Answer(self._value, tuple(kept))

    def without_notes(self) -> T_co:
        """Return the bare value. Whoever calls this must show the notes in some other way."""
        return self._value


class Notebook:
    """The notes of a job, among them those of every answer that it has used. Each is kept once."""

    def __init__(self, notes: Iterable[Note] = ()) -> None:
        self._notes = dict.fromkeys(notes)

    def __iter__(self) -> Iterator[Note]:
        return iter(self._notes)

    def add(self, *notes: Note) -> None:
        self._notes |= dict.fromkeys(notes)

    def take(self, answer: Answer[T], source: str = "") -> T:
        """Return an answer's value and keep its notes. All but those on how a table was read start with `source`."""
        for note in answer.notes:
            is_labelled = source and note.level != "reading"
            self.add(replace(note, text=f"{source}: {note.text}") if is_labelled else note)
        return answer.without_notes()

    def answer(self, value: T) -> Answer[T]:
        """Return the job's own answer, with all these notes."""
        return Answer(value, tuple(self))
