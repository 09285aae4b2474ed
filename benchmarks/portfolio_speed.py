"""A million pensions, as processor time for the whole command: `python -m benchmarks.portfolio_speed`.

The yardstick is the release db53f6f on a million plain pensioners, in the same run. It needs this clone's history.
"""

import os
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import polars as pl

from benchmarks.common import report
from benchmarks.made_up_lives import DAY, LIVES, in_days, pensioners, spouses

RELEASE = "db53f6f"
_ROOT = Path(__file__).parent.parent
_MEASURE = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True, capture_output=True)
used = resource.getrusage(resource.RUSAGE_CHILDREN)
print(used.ru_utime + used.ru_stime, used.ru_maxrss / 2 ** (20 if sys.platform == "darwin" else 10))
"""


def write_lists(folder: Path) -> None:
    """In the dated list every life has its own start date, increase and guarantee, and half have a spouse."""
    random = np.random.default_rng(1)

    def days(low: float, high: float) -> np.ndarray:
        return in_days(random.uniform(low, high, LIVES))

    born, has_spouse = DAY - days(55, 97), random.random(LIVES) < 0.5
    plain = pensioners(born, random)
    dated = {
        "start date": born + days(55, 68),
        "escalation": np.where(random.random(LIVES) < 0.3, "CPI", random.uniform(0, 0.05, LIVES).round(5).astype(str)),
        "increase_month": random.integers(1, 13, LIVES),
        "guarantee": random.integers(0, 16, LIVES),
        **spouses(born + days(-6, 4), has_spouse),
    }
    pl.DataFrame(plain).write_csv(folder / "plain.csv")
    pl.DataFrame(plain | dated, nan_to_null=True).write_csv(folder / "dated.csv")
    terms = np.arange(1, 51)
    curves = {"term": terms, "Discount": 0.043 - 0.008 * np.exp(-terms / 8), "CPI": 0.025 + 0.01 * np.exp(-terms / 4)}
    pl.DataFrame(curves).write_csv(folder / "curves.csv")


def cost(source: Path, folder: Path, *arguments: str, runs: int) -> tuple[float, float]:
    """The seconds of processor time and the MiB, of the quickest run."""
    line = [sys.executable, "-c", _MEASURE, sys.executable, "-m", "xlmort", *arguments, "--force"]
    environment = {**os.environ, "PYTHONPATH": str(source)}
    found = [subprocess.check_output(line, cwd=folder, env=environment).split() for _ in range(runs)]
    return min((float(seconds), float(memory)) for seconds, memory in found)


def main() -> None:
    with TemporaryDirectory() as name:
        folder, release = Path(name), Path(name) / "release"
        subprocess.run(["git", "clone", "-q", "--no-checkout", _ROOT, release], check=True)
        subprocess.run(["git", "checkout", "-q", RELEASE], cwd=release, check=True)
        write_lists(folder)
        cost(release, folder, "new", "model.xlsx", "--options", f"valuation_date={DAY}; frequency=12", runs=1)
        plain = ("portfolio", "plain.csv", "--model", "model.xlsx")
        dated = ("portfolio", "dated.csv", *plain[2:], "--curves", "curves.csv", "--options", "curve=Discount")
        costs = {
            f"plain pensioners at {RELEASE}": cost(release, folder, *plain, runs=3),
            "plain pensioners": cost(_ROOT, folder, *plain, runs=3),
            "dated pensions": cost(_ROOT, folder, *dated, runs=3),
        }
    for what, (seconds, memory) in costs.items():
        print(f"{what}: {seconds:.1f} s and {memory:.0f} MiB")
    then, now, with_dates = costs.values()
    report(f"Plain pensioners, over the same at {RELEASE}", now[0] / then[0], "<= 1.25")
    report("Dated pensions, over that too", with_dates[0] / then[0], "<= 8")
    report("Their memory, in GB", with_dates[1] * 2**20 / 1e9, "<= 1.5")


if __name__ == "__main__":
    main()
