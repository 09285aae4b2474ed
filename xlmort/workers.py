"""Independent pieces of a command's work, on the computer's other cores. Each gives what it would give here."""

import os
import signal
import sys
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, Executor, Future
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from functools import partial
from threading import Thread
from typing import TypeVar

from xlmort.progress import listening

T = TypeVar("T")

_MOST = 6  # workers, each of which needs about 150 MiB
_WORTH_SPAWNING = 6  # pieces, where a new process has to load its libraries again


@dataclass
class _Team:
    size: int
    method: str
    pool: Executor | None = None


_TEAM: ContextVar[_Team | None] = ContextVar("team", default=None)


def cores() -> int:
    if sys.platform == "linux":
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@contextmanager
def working(count: int, method: str = "fork" if sys.platform == "linux" else "spawn") -> Iterator[None]:
    """Within this, `started` may use that many processes. A spreadsheet's buttons and cells never do."""
    team = _Team(min(count, _MOST), method)
    token = _TEAM.set(team if count > 1 else None)
    try:
        yield
    except BaseException:
        if team.pool:
            _kill_workers()
            team.pool.shutdown(wait=False)
        raise
    else:
        if team.pool:
            team.pool.shutdown(cancel_futures=True)
    finally:
        _TEAM.reset(token)


def _kill_workers() -> None:
    """A piece can take many seconds, and nobody wants its result now."""
    from multiprocessing import active_children

    for worker in active_children():
        worker.kill()


def is_a_worker() -> bool:
    """Whether this process is one, so that the other cores are taken."""
    return "multiprocessing" in sys.modules and sys.modules["multiprocessing"].parent_process() is not None


def started(pieces: Sequence[Callable[[], T]]) -> list[Callable[[], T]]:
    """A function for each piece, which must pickle, that gives its result. Without workers, that does the work."""
    team = _TEAM.get()
    if not team or not (team.pool or len(pieces) >= (1 if team.method == "fork" else _WORTH_SPAWNING)):
        return list(pieces)
    from concurrent.futures import ProcessPoolExecutor
    from multiprocessing import get_context

    try:
        team.pool = team.pool or ProcessPoolExecutor(team.size, get_context(team.method), _begin)
        with _ctrl_c_held_back():
            return [partial(_result, team.pool.submit(_quietly, each), each) for each in pieces]
    except (OSError, NotImplementedError, BrokenExecutor):  # the system allows no more processes
        return list(pieces)


@contextmanager
def _ctrl_c_held_back() -> Iterator[None]:
    """A worker that starts meanwhile inherits this, and so gives no traceback before it has learnt to ignore Ctrl-C."""
    if sys.platform == "win32":
        yield
    else:
        before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
        try:
            yield
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _result(future: Future[T], piece: Callable[[], T]) -> T:
    try:
        return future.result()
    except BrokenExecutor:
        return piece()


def _begin() -> None:
    """A worker leaves Ctrl+C to its parent, and ends with it."""
    from multiprocessing import parent_process

    def outlive_nobody() -> None:
        if parent := parent_process():
            parent.join()
            os._exit(1)

    _TEAM.set(None)
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    Thread(target=outlive_nobody, daemon=True).start()


def _quietly(piece: Callable[[], T]) -> T:
    with listening(None):
        return piece()
