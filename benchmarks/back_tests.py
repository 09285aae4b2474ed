"""Print the back tests of docs/choosing.md and docs/improvement.md: `python -m benchmarks.back_tests FOLDER`."""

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


def from_1990(folder: Path) -> str:
    """Börger and Aleksic (2014), table 4: projected less actual 1 - q(x, 2008) / q(x, 1990), over ages 0-100."""
    models, columns = ("improvement", "rh", "hr2009", "pspline"), {}
    for code in ("GBRTENW", "JPN"):
        files = read_pair(folder, code)
        for sex in SEXES:
            data, actual = (xlmort.read(*files, sex=sex, ages="0-100", years=f"1956-{end}") for end in (1990, 2008))
            observed = xlmort.read_rates((actual.deaths / actual.exposures).rename_axis(columns="m")).q
            cells = columns[f"{POPULATIONS[code]}, {sex}s"] = []
            for model in models:
                try:
                    q = xlmort.fit(data, model).project(to_year=2008).q.loc[:100]
                except xlmort.InputError:
                    cells.append("fails")
                    continue
                errors = observed[2008] / observed[1990] - q[2008] / q[1990]
                cells.append(f"{errors.mean():+.3f}, {(errors**2).mean() ** 0.5:.3f}")
    return markdown(["Model", *columns], [[f"`{m}`", *row] for m, *row in zip(models, *columns.values(), strict=True)])


if __name__ == "__main__":
    print(rolling(Path(sys.argv[1])), from_1990(Path(sys.argv[1])), sep="\n\n")
