"""Which of the user's options a job used, from the record that it kept, and the warnings of the others.

A job records an option as used when it reads it with `Options.value`. `Options.peek` reads one without recording it.
An option that was read to no effect may pass as used. One that changed the result is never called unused.
"""

from collections.abc import Iterable, Iterator, Sequence

from xlmort.messages import Note, warnings_in
from xlmort.options import OPTIONS, Options
from xlmort.reading.cells.statements import HEEDED, Statement

UNUSED = "idle option"  # the topic of the warnings
# These say how to read a table. Each has several statements, and a reader leaves a note for each one that it acts on.
OF_READINGS = ("headings", "read_as", "column", "where")


def used_options(options: Options, notes: Iterable[Note]) -> set[str]:
    """Return the names of the options that a job used, from its record and its `notes`."""
    heeded = _heeded_items(notes)
    ignored = [name for name in OF_READINGS if not heeded.intersection(_items(options, name))]
    return set(options.used).difference(ignored)


def warnings_of_unused(options: Options, notes: Sequence[Note]) -> list[Note]:
    """Return a warning for each option that was typed for this call and not used, unless the job has given one."""
    heeded = _heeded_items(notes)
    accounted_for = {"strict", *options.used, *(name for note in notes for name in note.unused)}
    texts = []
    for name in filter(options.typed.__contains__, OPTIONS):
        if name in OF_READINGS:
            texts += [
                f"{statement} names nothing in what was read."
                for statement in _items(options, name)
                if statement not in heeded
            ]
        elif name not in accounted_for:
            help = OPTIONS[name].help
            texts.append(f"{name}={options.text(name)} has no effect on this result. Its help says: {help}")
    return [Note("warning", UNUSED, text) for text in texts]


def admitted(options: Options, notes: Iterable[Note]) -> list[Note]:
    """Return the warnings of unused options, then a job's notes. With strict=yes, raise an error for any warning."""
    job_notes = list(notes)
    all_notes = [*warnings_of_unused(options, job_notes), *job_notes]
    options.admit(warnings_in(all_notes))
    return all_notes


def _heeded_items(notes: Iterable[Note]) -> set[str]:
    """Return the user's statements about a table that a reader has acted on."""
    return {note.text for note in notes if (note.level, note.topic) == ("reading", HEEDED)}


def _items(options: Options, name: str) -> Iterator[str]:
    """Yield each statement in an option such as `headings`, as text."""
    for statement in options.peek(name) or ():
        typed, text = (statement, "") if isinstance(statement, str) else statement
        yield str(Statement(name, typed, typed, text))
