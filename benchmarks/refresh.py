"""Refresh of a whole country, beside the release edde45d's processor time: `python -m benchmarks.refresh FOLDER`.

The folder holds the Human Mortality Database's files for the United Kingdom. The quickest of the runs counts.
"""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.common import report
from benchmarks.releases import RELEASE, ROOT, checked_out, processor_cost

RUNS = 3


def main(data: Path) -> None:
    files = [f"--{name.lower()}={data.resolve()}/GBR_NP.{name}_1x1.txt" for name in ("Deaths", "Exposures")]
    with TemporaryDirectory() as name:
        folder = Path(name)
        sources = (checked_out(RELEASE, folder), ROOT)
        processor_cost(sources[0], folder, "new", "uk.xlsx", *files)
        rounds = [[processor_cost(source, folder, "refresh", "uk.xlsx") for source in sources] for _ in range(RUNS)]
    then, now = map(min, zip(*rounds, strict=True))
    print(f"Refresh of both sexes: {now.seconds:.1f} s and {now.memory:.0f} MiB")
    report(f"Its time, over {RELEASE}'s", now.seconds / then.seconds, "<= 1")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
