"""How a long calculation says where it is, and is stopped. With no listener, as in a cell, nothing happens."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from time import monotonic
from typing import TypeVar

T = TypeVar("T")

INTERVAL = 0.5  # seconds before the first report, and between reports


class Interrupted(Exception):
    """A listener raises this to stop the work."""


@dataclass
class _Listener:
    tell: Callable[[str], None]
    last: float = field(default_factory=monotonic)
    places: list[str] = field(default_factory=list)  # the outermost loop first


_LISTENER: ContextVar[_Listener | None] = ContextVar("listener", default=None)


@contextmanager
def listening(tell: Callable[[str], None] | None) -> Iterator[None]:
    """Within this context, long loops report their progress to `tell`, which may raise `Interrupted`."""
    token = _LISTENER.set(_Listener(tell) if tell else None)
    try:
        yield
    finally:
        _LISTENER.reset(token)


def counting(noun: str, items: Sequence[T]) -> Iterator[T]:
    """Yield the items, and tell any listener how far the loop is, as in `Model 2 of 5, refit 40 of 200`."""
    listener = _LISTENER.get()
    if listener is None:
        yield from items
        return
    depth = len(listener.places)
    try:
        for n, element in enumerate(items, 1):
            listener.places[depth:] = [f"{noun} {n:,} of {len(items):,}"] if len(items) > 1 else []
            if listener.places and monotonic() - listener.last >= INTERVAL:
                listener.tell(", ".join(listener.places).capitalize())
                listener.last = monotonic()
            yield element
    finally:
        del listener.places[depth:]
