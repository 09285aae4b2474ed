"""The valuation engine's processor time beside the release edde45d's: `python -m benchmarks.portfolio_speed`.

The two take turns, and the quickest run of each counts. It needs this clone's history.
"""

from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import polars as pl

from benchmarks.common import report
from benchmarks.made_up_lives import DAY, LIVES, in_days, pensioners, spouses
from benchmarks.releases import RELEASE, ROOT, checked_out, processor_cost, run_with

RUNS = 5
_ONE_CELL = """
import time
from xlmort.hosts.live.cells import calculate
years = range(1980, 2160)
rows = [(float(x), *(min(2e-5 * 1.105**x * 0.99 ** (t - 1980), 0.9) for t in years)) for x in range(20, 121)]
rates = ("q", *map(float, years)), *rows
calculate("MORT_ANNUITY", [rates, 65.0, 2027.0, 0.04])
start = time.process_time()
for n in range(2000):
    assert calculate("MORT_ANNUITY", [rates, 55 + n % 80 / 2, 2027.0, 0.01 + n / 50_000]).result
print((time.process_time() - start) / 2000)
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
    rated = {"percentage": random.uniform(0.6, 3, LIVES).round(4)}
    pl.DataFrame(plain | dated | rated, nan_to_null=True).write_csv(folder / "rated.csv")
    terms = np.arange(1, 51)
    curves = {"term": terms, "Discount": 0.043 - 0.008 * np.exp(-terms / 8), "CPI": 0.025 + 0.01 * np.exp(-terms / 4)}
    pl.DataFrame(curves).write_csv(folder / "curves.csv")


def main() -> None:
    with TemporaryDirectory() as name:
        folder = Path(name)
        release = checked_out(RELEASE, folder)
        write_lists(folder)
        processor_cost(release, folder, "new", "model.xlsx", "--options", f"valuation_date={DAY}; frequency=12")
        plain = ("portfolio", "plain.csv", "--model", "model.xlsx")
        on_curves = (*plain[2:], "--curves", "curves.csv", "--options", "curve=Discount")
        dated, rated = (("portfolio", file, *on_curves) for file in ("dated.csv", "rated.csv"))
        jobs = [(release, plain), (ROOT, plain), (release, dated), (ROOT, dated), (ROOT, rated)]
        rounds = [[processor_cost(source, folder, *arguments) for source, arguments in jobs] for _ in range(RUNS)]
        cells = [[float(run_with(source, folder, _ONE_CELL)) for source in (release, ROOT)] for _ in range(RUNS)]
    plain_then, plain_now, dated_then, dated_now, rated_now = map(min, zip(*rounds, strict=True))
    cell_then, cell_now = map(min, zip(*cells, strict=True))
    print(f"One cell: {1000 * cell_now:.2f} ms")
    for what, cost in (("Plain pensioners", plain_now), ("Dated pensions", dated_now), ("Rated as well", rated_now)):
        print(f"{what}: {cost.seconds:.1f} s and {cost.memory:.0f} MiB")
    report(f"One MORT_ANNUITY as a host calls it, over {RELEASE}", cell_now / cell_then, "<= 1.25")
    report(f"A million plain pensioners, over {RELEASE}", plain_now.seconds / plain_then.seconds, "<= 1")
    report(
        f"A million with their own dates and terms, over {RELEASE}", dated_now.seconds / dated_then.seconds, "<= 0.8"
    )
    report("Their memory, in GB", dated_now.memory * 2**20 / 1e9, "<= 1.5")
    report("Each with its own percentage too, over that", rated_now.seconds / dated_now.seconds, "<= 2")


if __name__ == "__main__":
    main()
