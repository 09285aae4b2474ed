"""Time `apc` beside a statsmodels GLM on the same cells: `python benchmarks/fit_speed.py DEATHS EXPOSURES`.

The files are the Human Mortality Database's for England and Wales. The window is males aged 55-89 in 1961-2011.
"""

import argparse
import platform
import sys
import time
from collections.abc import Callable
from statistics import median

import numpy as np
import statsmodels.api as sm

from xlmort.data.experience import Experience, read_experience
from xlmort.data.selection import Selection, Span
from xlmort.hosts.file.read import read_range
from xlmort.models import MODELS
from xlmort.models.interface import Fit
from xlmort.models.options import FitOptions
from xlmort.numerics.threads import one_thread

WINDOW_A = Selection(sex="male", ages=Span(55, 89), years=Span(1961, 2011))
TARGET = 20
ROUNDS, RUNS = 9, 5


def glm(fit: Fit) -> Callable[[], float]:
    """The peer at its best: a design of full rank, built before the clock starts."""
    experience, cells = fit.experience, fit.weights
    age, year = np.nonzero(cells)
    age_of, year_of, cohort_of = (np.equal.outer(each, np.unique(each)) for each in (age, year, year - age))
    design = np.hstack([age_of, year_of[:, 1:], cohort_of[:, 1:-1]]).astype(float)
    deaths, exposures = experience.deaths[cells], experience.exposures[cells]
    return lambda: float(sm.GLM(deaths, design, sm.families.Poisson(), exposure=exposures).fit().deviance)


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def window_a(description: str | None) -> Experience:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("deaths")
    parser.add_argument("exposures")
    files = parser.parse_args()
    return read_experience(read_range(files.deaths, "deaths"), read_range(files.exposures, "exposures"), WINDOW_A)


def main() -> None:
    experience = window_a(__doc__)

    def fit() -> Fit:  # the model itself, so that no cache is in the way
        return MODELS["apc"].fit(experience, FitOptions())

    contenders = {"xlmort apc": lambda: fit().deviance, "statsmodels GLM": glm(fit())}
    ours, theirs = (work() for work in contenders.values())
    if abs(ours - theirs) > 1e-4:
        sys.exit(f"The deviances differ: {ours} and {theirs}.")
    # The rounds take turns, so that a change in the machine's load meets both.
    rounds = [[median(seconds(work) for _ in range(RUNS)) for work in contenders.values()] for _ in range(ROUNDS)]
    print(f"{fit().observations} cells, deviance {ours:.4f} in both; Python {platform.python_version()}")
    for name, times in zip(contenders, zip(*rounds, strict=True), strict=True):
        print(f"{name:16} {1000 * median(times):8.2f} ms")
    ratios = [peer / own for own, peer in rounds]
    print(f"ratio {median(ratios):.0f} (rounds from {min(ratios):.0f} to {max(ratios):.0f}); target {TARGET}")


if __name__ == "__main__":
    with one_thread():  # the peer, too, is quicker that way
        main()
