"""A lock on an open file, which the system gives up when the process ends, however it ends."""

import sys
from typing import IO


def try_to_lock(file: IO[bytes]) -> bool:
    """Lock a file, and return False if another process holds it.

    Windows and some network drives have no such lock, and give True.
    """
    if sys.platform != "win32":
        import fcntl

        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            return not isinstance(error, BlockingIOError)
    return True
