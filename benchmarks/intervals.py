"""Simulations beside `lc` fits and projections, on window A."""

import tracemalloc
from functools import partial

from benchmarks.common import WINDOWS, Males, report, seconds
from xlmort.analysis import intervals
from xlmort.analysis.projected_rates import Projection, ProjectionOptions
from xlmort.analysis.projection import project
from xlmort.analysis.simulation import SimulationOptions
from xlmort.models import MODELS
from xlmort.models.options import FitOptions
from xlmort.valuation.terms import AnnuityOptions


def run(males: Males) -> None:
    experience = males.window(*WINDOWS["A"])

    def projected() -> Projection:
        return project(MODELS["lc"].fit(experience, FitOptions()), ProjectionOptions())

    def simulated(count: int) -> object:
        options = SimulationOptions(simulations=count)
        return intervals.values(projected(), (65, 70, 75, 80), 2012, 0.04, AnnuityOptions(), options)

    ratio = seconds(partial(simulated, 5000)) / seconds(projected)
    report("5,000 simulations at four ages, in lc fits and projections", ratio, "<= 25")
    tracemalloc.start()
    simulated(100_000)
    report("MiB that 100,000 allocate at their peak", tracemalloc.get_traced_memory()[1] / 2**20, "<= 1024")
    tracemalloc.stop()
