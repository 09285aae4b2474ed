"""Time xlmort beside its peers: `python -m benchmarks FOLDER [PART...]`.

The folder holds the Human Mortality Database's `GBRTENW.Deaths_1x1.txt` and `GBRTENW.Exposures_1x1.txt`.
"""

import argparse
from importlib import import_module
from pathlib import Path

from benchmarks.common import Males, read_pair
from xlmort.numerics.threads import one_thread

PARTS = ("peers", "cells", "intervals", "one_year", "papers", "apci", "exposure", "waits")

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("folder", type=Path)
parser.add_argument("parts", nargs="*", default=PARTS, help=f"Some of {', '.join(PARTS)}.")
given = parser.parse_args()
males = Males(*read_pair(given.folder, "GBRTENW"), given.folder)
with one_thread():  # the peers, too, are quicker that way
    for part in given.parts:
        import_module(f"benchmarks.{part}").run(males)
