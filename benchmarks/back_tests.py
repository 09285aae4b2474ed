"""Print the back test of docs/choosing.md: `python -m benchmarks.back_tests FOLDER`."""

import sys
from pathlib import Path

import pandas as pd

import xlmort
from benchmarks.common import read_pair

POPULATIONS = {"AUS": "Australia", "GBRTENW": "England and Wales", "EST": "Estonia", "JPN": "Japan", "NOR": "Norway"}
SEXES = ("female", "male")


def markdown(header: list[str], rows: list[list[str]]) -> str:
    return "\n".join(f"| {' | '.join(line)} |" for line in (header, ["---"] * len(header), *rows))


def rolling(folder: Path) -> str:
    runs = []
    for code, population in POPULATIONS.items():
        data = read_pair(folder, code)
        for sex in SEXES:
            header, *rows = xlmort.call("MORT_BACKTEST", *data, "all", f"sex={sex}; ages=55-89; years=1961-2016")
            runs.append(pd.DataFrame(rows, columns=header).assign(population=population))
    lines = []
    for model, own in pd.concat(runs).groupby("model", sort=False):
        errors = own.groupby("population", sort=False).rmse
        cells = ["fails" if each.isna().any() else f"{each.mean():.3f}" for _, each in errors]
        lines.append([f"`{model}`", *cells, f"{own['expectation bias'].mean():+.2f}", f"{own.coverage.mean():.0%}"])
    return markdown(["Model", *POPULATIONS.values(), "Bias of e(65)", "Coverage"], lines)


if __name__ == "__main__":
    print(rolling(Path(sys.argv[1])))
