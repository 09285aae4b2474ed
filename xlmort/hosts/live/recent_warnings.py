"""The warnings of the formulas that Excel or Calc has just calculated, which it shows without interrupting the user.

Working out a formula's warnings takes time. So a call only leaves behind a function that can find them, and the
spreadsheet program asks for one message when it has finished calculating.
"""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from textwrap import shorten

from xlmort.hosts.live.cells import Call
from xlmort.messages import InputError, Note, ranked_warnings

_MOST_CALLS = 20_000  # bounds the memory, should a message never be asked for
_waiting: deque[tuple[str, Callable[[], Iterable[Note]]]] = deque(maxlen=_MOST_CALLS)
_first_failure: list[str] = []


def remember(call: Call) -> None:
    """Keep a call until the next message."""
    if call.result:
        _waiting.append((call.name, call.result.notes))
    elif not _first_failure:
        _first_failure.append(f"{call.name} failed: {call.cause}")


def forget() -> None:
    """Forget the calls so far."""
    _waiting.clear()
    _first_failure.clear()


def take_message(longest: int) -> str:
    """Return one message for the calls since the last one: the first failure, or the first warning, or empty text."""
    try:
        messages = _messages()
        first = next(messages, "")
        has_others = any(message != first for message in messages)
    finally:
        forget()
    if not first:
        return ""
    what_is_listed = "this and others, with their cells" if has_others else "its cells"
    advice = f" (The button Review formulas lists {what_is_listed}.)"
    return shorten(first, longest - len(advice), placeholder="...") + advice


def _messages() -> Iterator[str]:
    yield from _first_failure
    for function, find_notes in _waiting:
        with suppress(InputError):  # a check that cannot be made, which the button Review formulas reports
            yield from (f"{function} warns: {text}" for text in ranked_warnings(find_notes()))
