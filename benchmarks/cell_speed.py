"""Time a first and a repeated `MORT_APC` on a 50 by 50 table: `python benchmarks/cell_speed.py`.

Each round starts the process that serves Calc, and calls it over its pipe as the extension does.
"""

import subprocess
import sys
import time
from statistics import median

import numpy as np

from xlmort.hosts.calc.extension.link import ServerLink
from xlmort.hosts.stamp import PYTHON_FLAGS

ROUNDS, REPEATS = 7, 20
AGES, YEARS = np.arange(40, 90), np.arange(1960, 2010)


def tables() -> list[tuple[tuple[float | str, ...], ...]]:
    exposures = np.full((len(AGES), len(YEARS)), 50_000.0)
    deaths = np.random.default_rng(1).poisson(exposures * np.exp(-10 + 0.1 * AGES[:, None] - 0.02 * (YEARS - 1960)))
    grids = (np.column_stack([AGES, each]).astype(float).tolist() for each in (deaths, exposures))
    return [(("", *map(float, YEARS)), *map(tuple, rows)) for rows in grids]


def milliseconds(link: ServerLink, name: str, values: list) -> float:
    start = time.perf_counter()
    table, cause = link.calculate(name, values)
    if table is None:
        sys.exit(cause)
    return 1000 * (time.perf_counter() - start)


def one_round(data: list) -> tuple[float, float, float]:
    link = ServerLink(sys.executable, PYTHON_FLAGS)
    try:
        start, first = milliseconds(link, "MORT_HELP", ["clip"]), milliseconds(link, "MORT_APC", data)
        return start, first, median(milliseconds(link, "MORT_APC", data) for _ in range(REPEATS))
    finally:
        link.stop()


def imports_statsmodels(data: list) -> bool:
    program = (
        "import sys, xlmort.hosts.calc.server as server\n"
        f"assert server.calculate('MORT_APC', {data!r}).result\n"
        "print('statsmodels' in sys.modules)"
    )
    return subprocess.check_output([sys.executable, *PYTHON_FLAGS], input=program, text=True).strip() == "True"


def main() -> None:
    data = tables()
    rounds = [one_round(data) for _ in range(ROUNDS)]
    for name, times in zip(("starting Python", "first call", "repeated call"), zip(*rounds, strict=True), strict=True):
        print(f"{name:16} {median(times):8.1f} ms")
    ratios = [again / first for _, first, again in rounds]
    print(f"repeated / first {median(ratios):.2f} ({min(ratios):.2f} to {max(ratios):.2f}); target 0.2, or under 5 ms")
    print(f"statsmodels imported: {imports_statsmodels(data)}")


if __name__ == "__main__":
    main()
