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
class _Workers:
    size: int
    method: str
    pool: Executor | None = None


_WORKERS: ContextVar[_Workers | None] = ContextVar("team", default=None)


def cores() -> int:
    if sys.platform == "linux":
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@contextmanager
def working(count: int, method: str = "fork" if sys.platform == "linux" else "spawn") -> Iterator[None]:
    """Let `started` use that many processes within this context. A spreadsheet's buttons and cells never do."""
    workers = _Workers(min(count, _MOST), method)
    token = _WORKERS.set(workers if count > 1 else None)
    try:
        yield
    except BaseException:
        if workers.pool:
            _kill_workers()
            workers.pool.shutdown(wait=False)
        raise
    else:
        if workers.pool:
            workers.pool.shutdown(cancel_futures=True)
    finally:
        _WORKERS.reset(token)


def _kill_workers() -> None:
    """End the workers at once, since a piece can take many seconds and nobody wants its result now."""
    from multiprocessing import active_children

    for worker in active_children():
        worker.kill()


def is_a_worker() -> bool:
    """Return whether this process is a worker, in which case the other cores are taken."""
    return "multiprocessing" in sys.modules and sys.modules["multiprocessing"].parent_process() is not None


def started(pieces: Sequence[Callable[[], T]]) -> list[Callable[[], T]]:
    """Start the pieces on any workers, and return for each a function that gives its result.

    The pieces must pickle. Without workers, each piece is done when its function is called.
    """
    workers = _WORKERS.get()
    if not workers or not (workers.pool or len(pieces) >= (1 if workers.method == "fork" else _WORTH_SPAWNING)):
        return list(pieces)
    from concurrent.futures import ProcessPoolExecutor
    from multiprocessing import get_context

    try:
        workers.pool = workers.pool or ProcessPoolExecutor(workers.size, get_context(workers.method), _set_up_worker)
        with _ctrl_c_held_back():
            return [partial(_result, workers.pool.submit(_quietly, piece), piece) for piece in pieces]
    except (OSError, NotImplementedError, BrokenExecutor):  # the system allows no more processes
        return list(pieces)


@contextmanager
def _ctrl_c_held_back() -> Iterator[None]:
    """Block Ctrl-C, so that a worker that starts meanwhile gives no traceback before it can ignore it."""
    if sys.platform == "win32":
        yield
    else:
        before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
        try:
            yield
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _result(future: Future[T], piece: Callable[[], T]) -> T:
    """Return a worker's result, or do the piece here if the worker has died."""
    try:
        return future.result()
    except BrokenExecutor:
        return piece()


def _set_up_worker() -> None:
    """Make this worker leave Ctrl-C to its parent, and end when its parent does."""
    from multiprocessing import parent_process

    def end_with_parent() -> None:
        if parent := parent_process():
            parent.join()
            os._exit(1)

    _WORKERS.set(None)
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    Thread(target=end_with_parent, daemon=True).start()


def _quietly(piece: Callable[[], T]) -> T:
    with listening(None):
        return piece()
