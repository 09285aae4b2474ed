"""How far auto2 moves when a year comes just as it projected: `python -m benchmarks.drift FOLDER`.

The folder holds the Human Mortality Database's files. The added year has the exposures of the year before it.
"""

import sys
from pathlib import Path

import numpy as np

import xlmort


def drift(data: xlmort.Data, year: int) -> float:
    """Return the change in cohort life expectancy at 65, in years, on adding that year to the data."""
    before = xlmort.fit(data, "auto2").project()
    deaths, exposures = data.deaths, data.exposures
    exposures[year] = exposures[year - 1]
    deaths[year] = -np.log1p(-before.q[year].loc[deaths.index]) * exposures[year]
    after = xlmort.fit(xlmort.read(deaths, exposures), "auto2").project()
    return float(after.life_expectancy(65, year + 1) - before.life_expectancy(65, year + 1))


def main(folder: Path) -> None:
    for last_year in (2017, 2022, 2023):
        changes = []
        for deaths in sorted(folder.glob("*.Deaths_1x1.txt")):
            exposures = deaths.with_name(deaths.name.replace("Deaths", "Exposures"))
            for sex in ("female", "male"):
                data = xlmort.read(deaths, exposures, sex=sex, ages="50-99")
                if last_year in data.deaths:
                    known = xlmort.read(data.deaths.loc[:, :last_year], data.exposures.loc[:, :last_year])
                    changes.append(drift(known, last_year + 1))
        extremes = f"from {min(changes):+.2f} to {max(changes):+.2f}"
        print(f"Data to {last_year}, {len(changes)} populations: {np.mean(changes):+.2f} years, {extremes}")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
