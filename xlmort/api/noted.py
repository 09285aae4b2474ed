"""How results carry their warnings in Python: an object keeps them, and a plain number raises them."""

import warnings
from collections.abc import Iterable
from typing import TypeVar

from xlmort.messages import InputWarning, Note, ranked_warnings, warnings_in

T = TypeVar("T")


class Noted:
    """A result that keeps its notes."""

    def __init__(self, notes: Iterable[Note]) -> None:
        self._notes = tuple(notes)

    @property
    def warnings(self) -> tuple[str, ...]:
        """Return what may be wrong, from this step and those before it.

        Example:
            >>> xlmort.sample(sex="male", ages="60-89").warnings
            ()
        """
        return warnings_in(self._notes)

    @property
    def notes(self) -> tuple[str, ...]:
        """Return what was assumed or left out.

        Example:
            >>> fit = xlmort.fit(xlmort.sample(sex="male", ages="60-89"), "apc")
            >>> fit.notes[0]
            'No weight is given to cohorts 1885-1887, 1950-1952 (clip=3).'
        """
        return tuple(note.text for note in self._notes if note.level == "note")

    def _shown(self, what: str) -> str:
        return "\n".join([f"<xlmort.{type(self).__name__}: {what}>", *(f"Warning: {text}" for text in self.warnings)])


def warned(value: T, notes: Iterable[Note], calls_deep: int = 1) -> T:
    """Raise each warning through Python's `warnings`, and return the value.

    `calls_deep` counts xlmort's calls between the user's line and this one, so that the warning names her line.
    """
    for text in ranked_warnings(notes):
        warnings.warn(text, InputWarning, stacklevel=calls_deep + 2)
    return value
