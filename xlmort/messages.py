"""What xlmort tells the user: errors that stop a calculation, and notes that travel with a result."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from itertools import groupby
from typing import Literal, SupportsInt

# The topics of warnings, with the most serious first.
_GRAVITY = (
    # Some of the input has no result.
    "not valued",
    # The input may hold a slip, or be misread. An idle option had no effect, and "sense" is for an unusual term.
    *("list check", "reading", "idle option", "sense", "units", "sex", "exposure", "labels"),
    # The result is doubtful.
    *("analysis", "fit", "jump-off", "shock", "trend", "targets", "closure"),
    # Any topic that is not listed here.
    "",
    # Blemishes.
    *("missing cells", "outlying cohorts", "outlying cells", "simulation"),
)


class InputError(ValueError):
    """Input that cannot be used. The message names the cause, the place and the fix."""


class InputWarning(UserWarning):
    """A doubt about a number that Python has returned. The message says what may be wrong."""


class BothSexes(InputError):
    """A table holds females and males, and neither is chosen. A job that can give both catches this."""


class SeveralTables(InputError):
    """A range holds several tables, and none is chosen.

    Each choice is a heading and a label, which the user could give in the option `where=heading:label`.
    """

    def __init__(self, message: str, choices: Sequence[tuple[str, str]] = ()) -> None:
        super().__init__(message)
        self.choices = choices


@dataclass(frozen=True)
class Note:
    """A `note` says what was done, a `warning` what may be wrong, an `error` what stops the work.

    A `reading` says how an input was understood. It is shown only where that is asked for.
    """

    level: Literal["reading", "note", "warning", "error"]
    topic: str
    text: str
    unused: tuple[str, ...] = ()  # the options that it says have no effect


def warnings_in(notes: Iterable[Note]) -> tuple[str, ...]:
    """Return the text of each note that is a warning."""
    return tuple(note.text for note in notes if note.level == "warning")


def by_severity(notes: Iterable[Note]) -> list[Note]:
    """Return the notes with errors first, then warnings, notes and readings."""
    return sorted(notes, key=lambda note: ("error", "warning", "note", "reading").index(note.level))


def ranked_warnings(notes: Iterable[Note]) -> list[str]:
    """Return the warnings' texts, each once, with the most serious first."""

    def rank(note: Note) -> int:
        return _GRAVITY.index(note.topic if note.topic in _GRAVITY else "")

    return list(dict.fromkeys(warnings_in(sorted(notes, key=rank))))


def spans(labels: Iterable[SupportsInt], most: int | None = 8) -> str:
    """Return ages or years as people write them, such as `1914-1919, 1940`, with at most `most` ranges."""
    ordered = sorted({int(label) for label in labels})
    runs = [[n for _, n in run] for _, run in groupby(enumerate(ordered), lambda pair: pair[1] - pair[0])]
    return listed([str(run[0]) if len(run) == 1 else f"{run[0]}-{run[-1]}" for run in runs], most)


def labelled(noun: str, labels: Iterable[SupportsInt], most: int = 8) -> str:
    """Return the noun with its labels, such as `age 65` or `ages 65-70`."""
    distinct = {int(label) for label in labels}
    return f"{noun}{'' if len(distinct) == 1 else 's'} {spans(distinct, most)}"


def listed(items: Sequence[str], most: int | None = 8) -> str:
    """Return the items joined by commas. Any beyond `most` are only counted, as in `a, b and 3 more`."""
    more = f" and {len(items) - most} more" if most is not None and len(items) > most else ""
    return ", ".join(items[:most]) + more


def counted(number: int, noun: str) -> str:
    """Return a number with its noun, such as `1 year` or `1,200 years`."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def lives(number: int) -> str:
    return "1 life" if number == 1 else f"{number:,} lives"


def quoted(value: object) -> str:
    """Return a user's value in quotation marks, cut short enough for a message."""
    text = f"{value:.10g}" if isinstance(value, float) else " ".join(str(value).split())
    return f"'{text[:37]}...'" if len(text) > 40 else f"'{text}'"


def unknown(what: str, given: object, known: Iterable[str]) -> InputError:
    """Return the error for a name that is not among `known`, which suggests the nearest one."""
    names = {name.lower(): name for name in known}
    nearest = get_close_matches(str(given).strip().lower()[:60], names, n=1)
    hint = f" Did you mean {names[nearest[0]]}?" if nearest else ""
    choices = f"Choose from {listed(list(names.values()), None)}."
    if len(names) > 20:
        choices = "MORT_HELP lists them."
    return InputError(f"Unknown {what} {quoted(given)}.{hint} {choices}")
