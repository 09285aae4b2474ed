"""Options that were typed for a call, and that cannot change its result.

No list says which options a job uses, as it would go out of date. The job is tried again without the option, and with
other values of it.
"""

import re
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, fields, replace
from datetime import date, timedelta
from functools import cache
from typing import Any

from xlmort.data.cells.statements import HEEDED, Item
from xlmort.data.preparing.selection import Span
from xlmort.messages import InputError, Note, warnings_in
from xlmort.options import OPTIONS, Options
from xlmort.progress import listening

IDLE = "idle option"  # the topic of the warnings
OF_READINGS = ("headings", "read_as", "column", "where")
_QUICKER = {"simulations": 200, "refits": 3}


@dataclass(frozen=True)
class Trial:
    """Some or all of a job, as a value that can be compared. Whatever changes it changes the job's result."""

    outcome: Callable[[Options], object]
    names: Collection[str] = ()  # the options that it is worth trying for; none stands for all


def names_in(*groups: type) -> frozenset[str]:
    return frozenset(each.name for group in groups for each in fields(group))


def idle_options(options: Options, trials: Sequence[Trial], notes: Sequence[Note]) -> list[Note]:
    """A warning for each one that `notes` do not name already. The quickest trials come first."""
    said, found = " ".join(warnings_in(notes)), []
    heeded = {note.text for note in notes if (note.level, note.topic) == ("reading", HEEDED)}
    is_live = liveness(options, trials)
    for name in (name for name in OPTIONS if name in options.typed and name != "strict"):
        if name in OF_READINGS:
            found += [f"{item} names nothing in what was read." for item in _items(options, name) if item not in heeded]
        elif not re.search(rf"\b{name}\b[^.]*no effect|setting {name}\b", said) and not is_live(name):
            found.append(
                f"{name}={options.text(name)} has no effect on this result. Its help says: {OPTIONS[name].help}"
            )
    return [Note("warning", IDLE, text) for text in found]


def liveness(options: Options, trials: Sequence[Trial]) -> Callable[[str], bool]:
    """Gives whether an option can change the outcome of any of the trials."""
    lighter = {name: min(options.value(name), most) for name, most in _QUICKER.items()}
    start = options.overridden(**lighter, strict=False)

    def outcome(trial: Trial, chosen: Options) -> object:
        try:
            with listening(None):
                return trial.outcome(chosen)
        except InputError as error:
            return str(error)

    usual = cache(lambda n: outcome(trials[n], start))

    def is_live(name: str) -> bool:
        without = replace(start, given={key: value for key, value in start.given.items() if key != name})
        others = [start.overridden(**{name: value}) for value in _other_values(name, start.value(name))]
        changed = others if name in _QUICKER or options.value(name) == OPTIONS[name].default else [without, *others]
        own = (n for n, trial in enumerate(trials) if not trial.names or name in trial.names)
        return any(outcome(trials[n], each) != usual(n) for n in own for each in changed)

    return is_live


def _items(options: Options, name: str) -> Iterator[str]:
    for each in options.value(name):
        typed, text = (each, "") if isinstance(each, str) else each
        yield str(Item(name, typed, typed, text))


def _other_values(name: str, value: Any) -> Iterable[Any]:
    """The value that was given may only happen to be the one that would have been assumed."""
    if isinstance(value, bool):
        return [not value]
    if choices := OPTIONS[name].kind.choices:
        return [each for each in choices if each != value][:2]
    if isinstance(value, Span):
        return [Span(value.first and value.first + 1, value.last - 1 if value.last else None)]
    if isinstance(value, tuple):
        moved = tuple(map(_moved, value))
        return [moved if moved != value else value[:-1] or (("",) if name == "death_status" else ())] if value else []
    return [_moved(value)] if _moved(value) != value else []


def _moved(value: Any) -> Any:
    if isinstance(value, date):
        return value + timedelta(100)
    return value + 1 if isinstance(value, int) else 0.9 * value + 0.001 if isinstance(value, float) else value
