"""Exposing a million lives over 20 years, beside Epi's splitLexis and actxps.

Each starts from dates in memory, and ends with sums by cell. actxps cuts by calendar year alone, an easier job.
"""

import math
import subprocess
import sys
from datetime import date
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import actxps
import numpy as np
import polars as pl

from benchmarks.common import Males, command, report, seconds
from xlmort.hosts.file.read import read_people
from xlmort.options import Options
from xlmort.reading.cells.statements import TableOptions
from xlmort.reading.lives.exposure import expose
from xlmort.reading.lives.study_lives import HEADINGS, ListedLives, read_lives

FIRST, LAST = date(2000, 1, 1), date(2019, 12, 31)
MILLION, FOR_EPI = 1_000_000, 50_000


def lives(count: int) -> pl.DataFrame:
    random, opens = np.random.default_rng(1), np.datetime64(FIRST)
    entry = opens + random.integers(0, 2 * 365, count)
    death = entry + 1 + (365 * 30 * random.weibull(2, count)).astype(int)
    leaves = np.minimum(death, np.datetime64(LAST))
    columns = {"id": np.arange(count), "sex": random.choice(["F", "M"], count)}
    columns |= {"born": entry - random.integers(55 * 365, 75 * 365, count), "entry": entry, "exit": leaves}
    return pl.DataFrame(columns | {"death": np.where(death == leaves, death, np.datetime64("NaT"))})


def read(path: Path) -> ListedLives:
    return read_lives(read_people(str(path), "lives", HEADINGS, Options()), TableOptions(), with_amounts=False)


def by_xlmort(listed: ListedLives) -> float:
    return float(expose(listed, FIRST, LAST).exposures.sum())


def by_actxps(census: pl.DataFrame) -> float:
    split = actxps.ExposedDF.expose_cy(census, LAST, start_date=FIRST, target_status="Dead").data
    sums = split.group_by("sex", "cal_yr", pl.col("born").dt.year()).agg(pl.sum("exposure"))
    return float(sums["exposure"].sum())


def run(_: Males) -> None:
    with TemporaryDirectory() as folder:
        paths = {count: Path(folder, f"{count}.csv") for count in (FOR_EPI, MILLION // 10, MILLION)}
        for count, path in paths.items():
            lives(count).write_csv(path)
        listed = {count: read(path) for count, path in paths.items()}
        own = {count: seconds(partial(by_xlmort, each)) for count, each in listed.items()}
        print(f"a million lives are exposed in {own[MILLION]:.2f} s")
        report("  ten times the lives, times as long", own[MILLION] / own[MILLION // 10], "")

        script = Path(__file__).with_name("split_lexis.R")
        years, taken = map(float, subprocess.check_output(["Rscript", script, paths[FOR_EPI]]).split())
        if not math.isclose(years, by_xlmort(listed[FOR_EPI]), rel_tol=2e-3):
            sys.exit("Epi gives another exposure.")
        report("  times as fast as Epi's splitLexis", taken * MILLION / FOR_EPI / own[MILLION], ">= 10")

        status = pl.when(pl.col("death").is_null()).then(pl.lit("Active")).otherwise(pl.lit("Dead"))
        census = lives(MILLION).select(
            "sex", "born", pol_num="id", status=status, issue_date="entry", term_date="death"
        )
        if not math.isclose(by_actxps(census), by_xlmort(listed[MILLION]), rel_tol=0.02):  # it ends a year of death
            sys.exit("actxps gives another exposure.")
        report("  times as fast as actxps", seconds(partial(by_actxps, census)) / own[MILLION], ">= 10")

        command(sys.executable, folder, "new", "m.xlsx", "--options", f"study_period={FIRST} to {LAST}")
        small, large = (
            command(sys.executable, folder, "experience", path.name, "--model", "m.xlsx")
            for path in list(paths.values())[1:]
        )
        print(f"xlmort experience on a CSV of a million lives: {large.seconds:.1f} s")
        report("  its memory in MiB", large.memory, "<= 1024")
        report("  ten times the lives, times as long", large.seconds / small.seconds, "<= 10")
