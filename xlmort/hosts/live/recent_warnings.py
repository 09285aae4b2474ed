"""The warnings of the formulas that a host has just calculated, which it shows without interrupting the user.

Working out a formula's warnings takes time. So a call only leaves behind the means to find them, and the host asks for
one message when it has finished calculating.
"""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from textwrap import shorten

from xlmort.hosts.live.cells import Call
from xlmort.messages import InputError, Note, ranked_warnings

_MOST_CALLS = 20_000  # bounds the memory, should a host never ask
_waiting: deque[tuple[str, Callable[[], Iterable[Note]]]] = deque(maxlen=_MOST_CALLS)


def remember(call: Call) -> None:
    """Keep a call until the next message. One that failed shows an error in its cell, and is not kept."""
    if call.result:
        _waiting.append((call.name, call.result.notes))


def forget() -> None:
    """Forget the calls so far."""
    _waiting.clear()


def take_message(longest: int) -> str:
    """Return one message for the calls since the last one, or empty text if none of them has a warning."""
    warnings = _warnings()
    function, first = next(warnings, ("", ""))
    has_others = any(text != first for _, text in warnings)
    forget()
    if not first:
        return ""
    advice = f" Review formulas {'lists this and other warnings' if has_others else 'shows where'}."
    return shorten(f"{function} warns: {first}", longest - len(advice), placeholder="...") + advice


def _warnings() -> Iterator[tuple[str, str]]:
    """Yield each waiting call's function and warnings, the most serious first."""
    for function, find_notes in _waiting:
        with suppress(InputError):  # Review formulas reports a check that cannot be made
            for text in ranked_warnings(find_notes()):
                yield function, text
