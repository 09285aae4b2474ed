"""The command line as a process of its own, which is set up for speed before NumPy is loaded."""

import gc
import os
import sys
from contextlib import suppress
from typing import NoReturn

_OBJECTS_BETWEEN_COLLECTIONS = 5_000_000  # a workbook is millions of small objects, and has few cycles
# M_TRIM_THRESHOLD and M_MMAP_THRESHOLD: the bytes of freed memory that are kept, and the largest array to reuse them.
_GLIBC = {-1: 2**27, -3: 2**23}


def run() -> NoReturn:
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the matrices are small, and the workers need the cores
    if sys.platform == "linux":
        import ctypes

        with suppress(AttributeError, OSError):
            for setting in _GLIBC.items():
                ctypes.CDLL(None).mallopt(*setting)
    from xlmort.cli import main
    from xlmort.workers import cores, working

    with working(cores()):
        status = main()
    gc.freeze()
    sys.exit(status)


if __name__ == "__main__":
    run()
