"""The one-year view's refits, with their valuations, beside single fits."""

import time
from statistics import median

from benchmarks.common import Males, report, seconds
from benchmarks.gnm_peer import gnm
from xlmort.analysis import intervals, one_year
from xlmort.analysis.projected_rates import ProjectionOptions
from xlmort.analysis.projection import project
from xlmort.analysis.simulation import SimulationOptions
from xlmort.models import MODELS
from xlmort.models.options import FitOptions
from xlmort.tables.experience import Experience
from xlmort.valuation.terms import AnnuityOptions

REFITS = 1000
ROUNDS = 5  # whose median is reported, since a shared machine's speed changes between two timings


def _refitting(model: str, data: Experience) -> float:
    projection = project(MODELS[model].fit(data, FitOptions()), ProjectionOptions())
    options, start = SimulationOptions(simulations=REFITS), time.perf_counter()
    intervals.values(projection, [70], 2011, 0.03, AnnuityOptions(), options, one_year.simulate)
    taken = time.perf_counter() - start
    print(f"{REFITS:,} refits of {model}: {taken:.1f} s")
    return taken


def _of_lc(data: Experience) -> float:
    of_gnm = gnm(MODELS["lc"].fit(data, FitOptions()))[1]
    return REFITS * of_gnm / _refitting("lc", data)


def _of_auto2(data: Experience) -> tuple[float, float]:
    """A fit counts its effective parameters only when they are asked for, as they are for its summary."""
    whole_fit = seconds(lambda: MODELS["auto2"].fit(data, FitOptions()).parameters, budget=2)
    refits = _refitting("auto2", data)
    without_count = seconds(lambda: MODELS["auto2"].fit(data, FitOptions()), budget=2)
    return refits / whole_fit, refits / without_count


def run(males: Males) -> None:
    data = males.window((50, 99), (1961, 2010))
    of_lc = median(_of_lc(data) for _ in range(ROUNDS))
    report("Refits of lc: times as fast as that many fits in gnm", of_lc, ">= 50")
    over_whole_fit, over_fit_without_count = zip(*(_of_auto2(data) for _ in range(ROUNDS)), strict=True)
    report("Refits of auto2, over one fit of it", median(over_whole_fit), "<= 300")
    report("  over a fit that does not count its parameters", median(over_fit_without_count), "")
