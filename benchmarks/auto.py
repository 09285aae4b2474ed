"""Back test `auto` beside the single models, try it on hard data, and time it: `python -m benchmarks.auto FOLDER`.

The folder holds the Human Mortality Database's files, named like `NOR.Deaths_1x1.txt`, and all of them are used.
"""

import argparse
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial
from itertools import product
from pathlib import Path

import numpy as np

from benchmarks.common import WINDOWS, Males, read_pair, report, seconds
from tests import sweep
from xlmort import models
from xlmort.analysis.extrapolation import ProjectionOptions
from xlmort.analysis.hindsight import hindsight
from xlmort.analysis.projection import project
from xlmort.analysis.simulation import SimulationOptions
from xlmort.arrays import Floats
from xlmort.data.cells.labels import Sex
from xlmort.data.experience import Experience
from xlmort.data.preparing.inspection import read_experience
from xlmort.data.preparing.selection import Selection, Span
from xlmort.data.rates import log_of, m_from_q
from xlmort.functions import pipeline
from xlmort.messages import InputError
from xlmort.models.options import FitOptions
from xlmort.options import Options

DEVELOPED_ON = ("AUS", "EST", "GBRTENW", "JPN", "NOR")
ORIGINS, LAST_YEAR = (1989, 1994, 1999, 2004, 2009), 2019
OLD, YOUNG = Span(55, 89), Span(20, 54)
SINGLE_WINDOWS = (10, 15, 20, 35)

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


def gain_from_apci(ages: Span, case: Case) -> Floats:
    """The fall in each RMSE, if apci on 41 years of ages 20-100 were a tenth member."""
    *population, origin = case
    scored = _data(*population, ages.first, ages.last)
    auto = _log_errors("auto", _data(*population).part(last_year=origin), scored)
    apci = _log_errors("apci", _data(*population, 20, 100).part(0, origin, origin - 40), scored)
    return np.subtract(_rmse(auto), _rmse(0.9 * auto + 0.1 * apci))


def coverage(case: Case) -> Floats:
    """Whether the interval held the 25-year period annuity at 65, and its width: ten years on, and twenty."""
    *population, origin = case
    data = _data(*population)
    years = np.array([year for year in (origin + 10, origin + 20) if year <= min(LAST_YEAR, data.years[-1])])
    found = np.full((2, 2), np.nan)
    if len(years):
        then = hindsight(
            data, "auto", origin, np.arange(65, 90), years, FitOptions(), ProjectionOptions(), SimulationOptions()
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

    print("RMSE of log m over ten years (on the populations that auto was developed on, and the rest), and twenty")
    auto, apc = scores("auto"), scores("apc", OLD, 20)
    report("Ages 55-89, ten years: auto over apc on the last 20 years", auto[:, 0].mean() / apc[:, 0].mean(), "<= 0.95")
    young = scores("auto", YOUNG)[:, 0].mean() / np.nanmean(scores("lc", YOUNG, 35)[:, 0])
    report("Ages 20-54, ten years: auto over lc on the last 35 years", young, "<= 1")
    if singles:
        others = [scores(model, OLD, years) for model in models.MODELS if model != "auto" for years in SINGLE_WINDOWS]
        ratios = np.max([auto[np.isfinite(each[:, 0])].mean(axis=0) / np.nanmean(each, axis=0) for each in others], 0)
        for span, ratio in zip(("ten", "twenty"), ratios, strict=True):
            report(f"Ages 55-89, {span} years: auto over the best single model and window", ratio, "<= 1")
        for ages in (OLD, YOUNG):
            gains = (
                np.array(list(pool.map(partial(gain_from_apci, ages), cases))).reshape(len(codes), -1, 2).mean(axis=1)
            )
            spread = gains.std(axis=0, ddof=1) / len(codes) ** 0.5
            print(
                f"Ages {ages}: apci as a member would gain {gains.mean(axis=0).round(5)}, with errors {spread.round(5)}"
            )
    found = np.array(list(pool.map(coverage, cases, chunksize=10)))
    for name, chosen in (("developed on", ~is_new), ("the rest", is_new)):
        if chosen.any():
            print(
                f"Coverage, and width, at ten and twenty years ({name}):", *np.nanmean(found[chosen], axis=0).round(2)
            )
    (ten, twenty), (width, _) = np.nanmean(found, axis=0)
    report("The 95% interval held the annuity ten years on", ten, ">= 0.90")
    report("The same", ten, "<= 0.98")
    report("It held the annuity twenty years on", twenty, ">= 0.88")
    report("Its mean width ten years on", width, "<= 2.5")


def speed(folder: Path) -> None:
    files = read_pair(folder, "GBRTENW")
    female, male = (read_experience(*files, Selection(sex)) for sex in ("female", "male"))
    rh = seconds(partial(models.MODELS["rh"].fit, Males(*files, folder).window(*WINDOWS["B"]), FitOptions()))
    auto = seconds(
        lambda: [project(models.MODELS["auto"].fit(each, FitOptions()), ProjectionOptions()) for each in (female, male)]
    )
    report("Projecting both sexes at 110 ages, in rh fits to window B", auto / rh, "<= 25")
    code = "import sys, xlmort as x; x.fit(x.sample(sex='male'), 'auto').project(); exit('statsmodels' in sys.modules)"
    report("Imports of statsmodels", subprocess.run([sys.executable, "-c", code], check=False).returncode, "<= 0")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--quick", action="store_true", help="Leave out the other single models and the hard data.")
    given = parser.parse_args()
    with ProcessPoolExecutor() as workers:
        back_test(given.folder, workers, singles=not given.quick)
    if not given.quick:
        outcomes = [sweep.outcome(*case, "auto") for case in sweep.CASES]
        report(
            f"Plausible tables, as a share of {len(outcomes)} hard cases",
            outcomes.count("plausible") / len(outcomes),
            ">= 1",
        )
    speed(given.folder)
