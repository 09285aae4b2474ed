"""The data and the clock that the benchmarks share."""

import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from statistics import median
from typing import NamedTuple

from xlmort.hosts.file.read import read_range
from xlmort.reading.cells import Range
from xlmort.reading.preparing.inspection import read_experience
from xlmort.reading.preparing.selection import Selection, Span
from xlmort.tables.experience import Experience

WINDOWS = {"A": ((55, 89), (1961, 2011)), "B": ((0, 89), (1961, 2007))}


@dataclass(frozen=True)
class Males:
    """Of England and Wales."""

    deaths: Range
    exposures: Range
    folder: Path

    def window(self, ages: tuple[int, int], years: tuple[int, int]) -> Experience:
        return read_experience(self.deaths, self.exposures, Selection("male", ages=Span(*ages), years=Span(*years)))


def read_pair(folder: Path, code: str) -> tuple[Range, Range]:
    """From the Human Mortality Database's files, named like `NOR.Deaths_1x1.txt`."""
    deaths, exposures = (read_range(str(folder / f"{code}.{n}_1x1.txt"), n.lower()) for n in ("Deaths", "Exposures"))
    return deaths, exposures


def seconds(work: Callable[[], object], budget: float = 0.5) -> float:
    """The median of at least three runs, or of as many as fit the budget, after one that is not timed."""
    work()
    times: list[float] = []
    while len(times) < 3 or sum(times) < budget:
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return median(times)


class Cost(NamedTuple):
    seconds: float
    memory: float  # MiB, at the peak


# A process inherits its parent's peak of memory, so a small one stands between.
_MEASURE = """
import resource, subprocess, sys, time
start = time.perf_counter()
done = subprocess.run(sys.argv[1:], capture_output=True, text=True)
print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
sys.exit(done.returncode and done.stderr)
"""


def cost(folder: str | Path, *arguments: str | Path, runs: int = 3) -> Cost:
    """Of a whole process: the quickest of some runs."""
    found = [subprocess.check_output([sys.executable, "-c", _MEASURE, *arguments], cwd=folder) for _ in range(runs)]
    taken, peak = min(tuple(map(float, each.split())) for each in found)
    return Cost(taken, peak / 2 ** (20 if sys.platform == "darwin" else 10))


def command(python: str | Path, folder: str | Path, *arguments: str, runs: int = 3) -> Cost:
    return cost(folder, python, "-m", "xlmort", *arguments, "--force", runs=runs)


def report(what: str, ratio: float, target: str) -> None:
    """The target is written as `>= 5` or `<= 2`, or is empty."""
    is_met = not target or (ratio >= float(target[3:]) if target[0] == ">" else ratio <= float(target[3:]))
    print(f"{what:76} {ratio:8.3g}   {target and 'target'} {target}{'' if is_met else '   NOT MET'}", flush=True)
