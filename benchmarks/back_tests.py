"""Print the back test table of docs/choosing.md: `python benchmarks/back_tests.py FOLDER`.

The folder holds the Human Mortality Database's files, named like `NOR.Deaths_1x1.txt`.
"""

import sys
from pathlib import Path

import pandas as pd

import xlmort
from xlmort.hosts.file.read import read_range

POPULATIONS = {"AUS": "Australia", "GBRTENW": "England and Wales", "EST": "Estonia", "JPN": "Japan", "NOR": "Norway"}
OPTIONS = "ages=55-89; years=1961-2016"


def table(folder: Path) -> str:
    runs = []
    for code, population in POPULATIONS.items():
        data = [read_range(str(folder / f"{code}.{kind}_1x1.txt"), kind.lower()) for kind in ("Deaths", "Exposures")]
        for sex in ("female", "male"):
            header, *rows = xlmort.call("MORT_BACKTEST", *data, "all", f"sex={sex}; {OPTIONS}")
            runs.append(pd.DataFrame(rows, columns=header).assign(population=population))
    lines = [["Model", *POPULATIONS.values(), "Bias of e(65)", "Coverage"], ["---"] * (len(POPULATIONS) + 3)]
    for model, own in pd.concat(runs).groupby("model", sort=False):
        errors = own.groupby("population", sort=False).rmse
        cells = ["fails" if each.isna().any() else f"{each.mean():.3f}" for _, each in errors]
        lines.append([f"`{model}`", *cells, f"{own['expectation bias'].mean():+.2f}", f"{own.coverage.mean():.0%}"])
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


if __name__ == "__main__":
    print(table(Path(sys.argv[1])))
