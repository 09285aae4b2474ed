"""Time simulations beside `lc` fits and projections: `python -m benchmarks.interval_speed DEATHS EXPOSURES`.

The files and the window are those of `fit_speed`.
"""

import resource
from statistics import median

from benchmarks.fit_speed import ROUNDS, seconds, window_a
from xlmort.analysis import intervals
from xlmort.analysis.extrapolation import Projection, ProjectionOptions
from xlmort.analysis.projection import project
from xlmort.analysis.simulation import SimulationOptions
from xlmort.models import MODELS
from xlmort.models.options import FitOptions
from xlmort.valuation.annuity import AnnuityOptions

AGES, TARGET = (65, 70, 75, 80), 25


def main() -> None:
    experience = window_a(__doc__)

    def projected() -> Projection:  # the model itself, so that no cache is in the way
        return project(MODELS["lc"].fit(experience, FitOptions()), ProjectionOptions())

    def simulated(**options: object) -> object:
        return intervals.values(projected(), AGES, 2012, 0.04, AnnuityOptions(), SimulationOptions(**options))

    simulated()
    rounds = [(median(seconds(projected) for _ in range(15)), seconds(simulated)) for _ in range(ROUNDS)]
    one, ratios = median(each for each, _ in rounds), [many / each for each, many in rounds]
    print(f"one lc fit and projection: {1000 * one:.1f} ms")
    print(f"5,000 simulations: {median(ratios):.1f} of those ({min(ratios):.1f} to {max(ratios):.1f}); target {TARGET}")
    print(f"with 200 residual refits: {seconds(lambda: simulated(bootstrap='residual')) / one:.0f} of those")
    print(f"100,000 simulations: {seconds(lambda: simulated(simulations=100_000)) / one:.0f} of those")
    print(f"peak memory {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MiB; target 1024")


if __name__ == "__main__":
    main()
