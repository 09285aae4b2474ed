"""Time a million lives on twelve bases beside a million on one: `python -m benchmarks.real_book`.

A quarter of the real book are deferred members, and half have a spouse with a date of birth. Payments are monthly.
"""

import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import polars as pl

from benchmarks.common import report, seconds
from benchmarks.made_up_lives import DAY, LIVES, in_days, pensioners, spouses
from tests.support import improving, write_csv

GROUPS = 6


def write_files(folder: Path) -> None:
    random = np.random.default_rng(1)
    is_deferred, has_spouse = random.random(LIVES) < 0.25, random.random(LIVES) < 0.5
    ages = np.where(is_deferred, random.uniform(40, 65, LIVES), random.uniform(60, 100, LIVES))
    born = DAY - in_days(ages)
    of_spouse = DAY - in_days(ages + random.uniform(-6, 6, LIVES))
    plain = pensioners(born, random)
    more = {
        "group": random.integers(GROUPS, size=LIVES),
        "retirement age": np.where(is_deferred, 65, np.nan),
        **spouses(of_spouse, has_spouse),
    }
    pl.DataFrame(plain).write_csv(folder / "plain.csv")
    pl.DataFrame(plain | more, nan_to_null=True).write_csv(folder / "real.csv")
    write_csv(folder / "q.csv", improving(ages=range(20, 111), years=range(2020, 2131)))
    rows = [[group, sex, "q.csv", 0.8 + 0.05 * group + 0.01 * (sex == "M")] for group in range(GROUPS) for sex in "FM"]
    write_csv(folder / "bases.csv", [["group", "sex", "table", "percentage"], *rows])


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        write_files(Path(name))

        def timed(*arguments: str) -> float:
            options = f"valuation_date={DAY}; frequency=12; revaluation=2.5%"
            line = [sys.executable, "-m", "xlmort", "portfolio", *arguments, "--options", options, "--force"]
            found = seconds(partial(subprocess.run, line, cwd=name, check=True, capture_output=True), 3)
            print(f"{' '.join(arguments)}: {found:.2f} s")
            return found

        one = ("--female", "q.csv", "--male", "q.csv")
        twelve, same, plain = (
            timed("real.csv", "--bases", "bases.csv"),
            timed("real.csv", *one),
            timed("plain.csv", *one),
        )
    report("A real book on twelve bases, over the same lives on one", twelve / same, "<= 2")
    report("The same, over pensioners with no spouses on one", twelve / plain, "<= 2")


if __name__ == "__main__":
    main()
