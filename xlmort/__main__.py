"""The command line as a process of its own: set up for speed, and ended with one plain line by Ctrl-C or low memory.

Almost nothing is imported before Ctrl-C is taken over, as a press until then gives Python's traceback.
"""

import os
import signal
import sys

_OBJECTS_BETWEEN_COLLECTIONS = 5_000_000  # a workbook is millions of small objects, and has few cycles
# M_TRIM_THRESHOLD and M_MMAP_THRESHOLD: the bytes of freed memory that are kept, and the largest array to reuse them.
_GLIBC = {-1: 2**28, -3: 2**25}
_PATIENCE = 3  # seconds that Python gets to end its threads and workers, once the command has been stopped


class _Stopper:
    """Handles Ctrl-C and SIGTERM.

    The first signal unwinds the work, so that drafts are removed and workers ended. A second ends the process at once.
    """

    def __init__(self) -> None:
        self.status = 0  # the exit status, once a signal has come
        self._process = os.getpid()
        for number in (signal.SIGINT, signal.SIGTERM):
            if signal.getsignal(number) != signal.SIG_IGN:  # as it is for a job in the background
                signal.signal(number, self._stop)
        self._usual_hook, sys.unraisablehook = sys.unraisablehook, self._after_lost_error

    def _stop(self, number: int, frame: object) -> None:
        if self.status or os.getpid() != self._process:  # a new worker has this handler for a moment
            os._exit(128 + number)
        self.status = 128 + number
        os.write(2, b"\nxlmort: Stopped.\n")
        raise KeyboardInterrupt

    def _after_lost_error(self, error: "sys.UnraisableHookArgs") -> None:
        """End the process if an interrupt fell within an object's clean-up, where Python would pass over it."""
        if self.status:
            os._exit(self.status)
        self._usual_hook(error)


def run() -> None:
    """Run the command line, and exit with its status."""
    stopper = _Stopper()
    try:
        status = _run_command()
        signal.signal(signal.SIGINT, signal.SIG_IGN)  # there is nothing left to stop
    except BaseException as error:  # an interrupt can come out of a library as any kind of error
        if stopper.status:
            _end_soon(stopper.status)
        elif _is_lack_of_memory(error):
            os.write(2, b"xlmort: Ran out of memory. Close other programs, or use fewer rows or simulations.\n")
            _end_soon(2)
        raise
    sys.exit(status)


def _run_command() -> int:
    """Tune the memory and the threads for speed, run the command with workers, and return its exit status."""
    import gc

    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the matrices are small, and the workers need the cores
    if sys.platform == "linux":
        import ctypes
        from contextlib import suppress

        with suppress(AttributeError, OSError):
            for setting in _GLIBC.items():
                ctypes.CDLL(None).mallopt(*setting)
    from xlmort.cli import main
    from xlmort.workers import cores, working

    with working(cores()):
        status = main()
    gc.freeze()
    return status


def _is_lack_of_memory(error: BaseException | None) -> bool:
    """Return whether memory ran out. That may show as a library that cannot load, or a thread that cannot start."""
    signs = ("failed to map segment", "cannot allocate memory", "paging file is too small", "can't start new thread")
    while error:
        if isinstance(error, MemoryError) or any(sign in str(error).lower() for sign in signs):
            return True
        error = error.__cause__ or error.__context__
    return False


def _end_soon(status: int) -> None:
    """Exit with that status, by force if it takes too long.

    Python waits for its threads as it ends, and one may be waiting for a worker that has been killed.
    """
    from threading import Timer

    timer = Timer(_PATIENCE, os._exit, [status])
    timer.daemon = True
    try:
        timer.start()
    except RuntimeError:  # there is no memory for it
        os._exit(status)
    sys.exit(status)


if __name__ == "__main__":
    run()
