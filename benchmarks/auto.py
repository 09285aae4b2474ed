"""Back test `auto2` beside `auto` and the single models, try it on hard data, and time it: `python -m benchmarks.auto
FOLDER`.

The folder holds the Human Mortality Database's files, named like `NOR.Deaths_1x1.txt`, and all of them are used.
Those in its folder `recent` reach beyond the pandemic.
"""

import argparse
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial
from itertools import product
from pathlib import Path

import numpy as np
from scipy.optimize import brentq

from benchmarks.common import read_pair, report, seconds
from tests import sweep
from xlmort import models
from xlmort.analysis.expectancy_backtest import expectancy_backtest
from xlmort.analysis.projected_rates import ProjectionOptions
from xlmort.analysis.projection import project
from xlmort.analysis.simulation import SimulationOptions
from xlmort.arrays import Floats
from xlmort.jobs.projection import pipeline
from xlmort.messages import InputError
from xlmort.models.options import FitOptions
from xlmort.options import Options
from xlmort.reading.preparing.inspection import read_experience
from xlmort.reading.preparing.selection import Selection, Span
from xlmort.tables.experience import Experience
from xlmort.tables.limits import Sex
from xlmort.tables.rates import RateTable, log_of, m_from_q
from xlmort.valuation.survival import BasisOptions, follow

DEVELOPED_ON = ("AUS", "EST", "GBRTENW", "JPN", "NOR")
ORIGINS, LAST_YEAR = (1989, 1994, 1999, 2004, 2009), 2019
OLD, YOUNG = Span(55, 89), Span(20, 54)
SINGLE_WINDOWS = (10, 15, 20, 35)
BLENDS = ("auto2", "auto")
# Cohort life expectancies at 65, from the Office for National Statistics and the Social Security Administration.
OFFICES: dict[tuple[str, Sex, int], float] = {
    ("GBR_NP", "male", 2023): 19.8,
    ("GBR_NP", "female", 2023): 22.5,
    ("USA", "male", 2025): 19.25,
    ("USA", "female", 2025): 21.84,
}

Case = tuple[Path, str, Sex, int]  # the folder, the population, the sex and the origin
_pair = cache(read_pair)


@cache
def _data(folder: Path, code: str, sex: Sex, first: int | None = None, last: int | None = None) -> Experience:
    return pipeline.read(*_pair(folder, code), Options({"sex": sex, "ages": Span(first, last)}))


def errors(model: str, ages: Span, window: int | None, case: Case) -> tuple[float, float]:
    """The RMSE of log m at the ages, over ten years and over twenty. Without a window, the model gets all the data."""
    *population, origin = case
    scored = _data(*population, ages.first, ages.last)
    given = scored.part(0, origin, origin - window + 1) if window else _data(*population).part(last_year=origin)
    try:
        return _rmse(_log_errors(model, given, scored))
    except InputError:
        return np.nan, np.nan


def _log_errors(model: str, given: Experience, scored: Experience) -> Floats:
    origin = int(given.years[-1])
    table = project(models.fit(given, model, FitOptions()), ProjectionOptions(to_year=origin + 20)).table
    observed = scored.part(0, min(origin + 20, LAST_YEAR), origin + 1).rates
    projected = m_from_q(table.q[scored.ages - table.ages[0], -20:][:, : observed.shape[1]])
    return log_of(projected) - np.log(np.where(observed > 0, observed, np.nan))


def _rmse(errors: Floats) -> tuple[float, float]:
    return float(np.sqrt(np.nanmean(errors[:, :10] ** 2))), float(np.sqrt(np.nanmean(errors**2)))


def coverage(model: str, case: Case) -> Floats:
    """Whether the interval held the 25-year period annuity at 65, and its width: ten years on, and twenty."""
    *population, origin = case
    data = _data(*population)
    years = np.array([year for year in (origin + 10, origin + 20) if year <= min(LAST_YEAR, data.years[-1])])
    found = np.full((2, 2), np.nan)
    if len(years):
        then = expectancy_backtest(
            data, model, origin, np.arange(65, 90), years, FitOptions(), ProjectionOptions(), SimulationOptions()
        )
        found[:, : len(years)] = (then.low <= then.observed) & (then.observed <= then.high), then.high - then.low
    return found


def back_test(folder: Path, pool: ProcessPoolExecutor, singles: bool) -> None:
    codes = sorted(path.name.partition(".")[0] for path in folder.glob("*.Deaths_1x1.txt"))
    cases: list[Case] = list(product([folder], codes, ("female", "male"), ORIGINS))
    is_new = np.array([case[1] not in DEVELOPED_ON for case in cases])

    def scores(model: str, ages: Span = OLD, window: int | None = None) -> Floats:
        found = np.array(list(pool.map(partial(errors, model, ages, window), cases, chunksize=10)))
        ten, twenty = np.nanmean(found, axis=0)
        parts = " and ".join(f"{np.nanmean(found[each, 0]):.4f}" for each in (~is_new, is_new) if each.any())
        failures = int(np.isnan(found[:, 0]).sum())
        print(f"{model:12} {ages} {window or 'all':>3} years: {ten:.4f} ({parts}), {twenty:.4f}; {failures} failed")
        return found

    print(
        "RMSE of log m over ten years (on the populations that the blends were developed on, and the rest), and twenty"
    )
    blend = scores("auto2")
    for ages, own, targets in ((OLD, blend, ("<= 0.96", "<= 1")), (YOUNG, scores("auto2", YOUNG), ("<= 1", "<= 1"))):
        for span, ratio, target in zip(
            ("ten", "twenty"), own.mean(0) / scores("auto", ages).mean(0), targets, strict=True
        ):
            report(f"Ages {ages}, {span} years: auto2 over auto", ratio, target)
    scores("lc", YOUNG, 35)
    if singles:
        single = [name for name, each in models.MODELS.items() if not each.is_automatic]
        others = [scores(model, OLD, years) for model in single for years in SINGLE_WINDOWS]
        ratios = np.max([blend[np.isfinite(each[:, 0])].mean(axis=0) / np.nanmean(each, axis=0) for each in others], 0)
        for span, ratio in zip(("ten", "twenty"), ratios, strict=True):
            report(f"Ages 55-89, {span} years: auto2 over the best single model and window", ratio, "<= 1")
    ((ten, twenty), widths), (held, wider) = (
        np.nanmean(list(pool.map(partial(coverage, model), cases, chunksize=10)), axis=0) for model in BLENDS
    )
    report("The 95% interval held the annuity ten years on", ten, ">= 0.90")
    report("The same", ten, "<= 0.98")
    report("It held the annuity twenty years on", twenty, ">= 0.88")
    print(f"Its mean widths were {widths.round(2)}. auto's held {held.round(3)}, with the widths {wider.round(2)}.")
    report("Its width over auto's, at the worse of the two", max(widths / wider), "<= 1")


def _projected(model: str, data: Experience, rate: float | None = None) -> RateTable:
    return project(models.fit(data, model, FitOptions()), ProjectionOptions(long_term_rate=rate)).table


def _expectancy(table: RateTable, year: int = 2027) -> float:
    return follow(table, 65, year, BasisOptions()).expectancy


def after_the_pandemic(folder: Path, model: str) -> None:
    codes = sorted(path.name.partition(".")[0] for path in folder.glob("*.Deaths_1x1.txt"))
    found: dict[str, list[float]] = {}
    for code, sex in product(codes, ("female", "male")):
        data, before = _data(folder, code, sex), None
        for last in range(2022, int(data.years[-1]) + 1):
            table = _projected(model, data.part(last_year=last))
            if before:
                year = data.part(65, last, last, 94)
                expected = year.exposures[:, 0] @ m_from_q(before.q[65:95, last - data.years[0]])
                found.setdefault(f"{last}'s deaths at 65-94, over those predicted, less 1", []).append(
                    year.deaths.sum() / expected - 1
                )
                found.setdefault(f"the change in e(65) on adding {last}", []).append(
                    _expectancy(table) - _expectancy(before)
                )
            before = table
        whole, old = (_expectancy(_projected(model, each)) for each in (data, _data(folder, code, sex, 50)))
        found.setdefault("e(65) with all ages, less that from age 50", []).append(whole - old)
    for what, values in found.items():
        size, most = np.sqrt(np.mean(np.square(values))), np.abs(values).max()
        print(f"{model}, {what}: root mean square {size:.3f}, largest {most:.3f}, in {len(values)} populations")


def beside_the_offices(folder: Path) -> None:
    def gap(rate: float | None, data: Experience, year: int, theirs: float) -> float:
        return _expectancy(_projected("auto2", data, rate), year) - theirs

    for (code, sex, year), theirs in OFFICES.items():
        case = (_data(folder, code, sex), year, theirs)
        ours, rate = theirs + gap(None, *case), brentq(gap, -0.02, 0.05, case, xtol=1e-5)
        print(f"{code}, {sex}, cohort e(65) in {year}: {ours:.2f} against {theirs}, which a rate of {rate:.1%} matches")


def speed(folder: Path) -> None:
    for source, code in ((folder, "GBRTENW"), (folder / "recent", "USA")):
        both = [read_experience(*read_pair(source, code), Selection(sex)) for sex in ("female", "male")]

        def work(model: str, both: list[Experience] = both) -> object:
            return [project(models.MODELS[model].fit(each, FitOptions()), ProjectionOptions()) for each in both]

        new, old = (seconds(partial(work, model), 2) for model in BLENDS)
        report(f"Projecting both sexes of {code} at all ages: auto2's time over auto's", new / old, "<= 1.5")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--quick", action="store_true", help="Leave out the other single models and the hard data.")
    given = parser.parse_args()
    with ProcessPoolExecutor() as workers:
        back_test(given.folder, workers, singles=not given.quick)
    for blend in BLENDS:
        after_the_pandemic(given.folder / "recent", blend)
    beside_the_offices(given.folder / "recent")
    if not given.quick:
        outcomes = [sweep.outcome(*case, "auto2") for case in sweep.CASES]
        report(
            f"Plausible tables, as a share of {len(outcomes)} hard cases",
            outcomes.count("plausible") / len(outcomes),
            ">= 1",
        )
    speed(given.folder)
