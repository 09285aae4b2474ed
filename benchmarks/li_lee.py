"""Back test Li-Lee on small countries: `python -m benchmarks.li_lee FOLDER`.

The folder holds the Human Mortality Database's files, named like `NOR.Deaths_1x1.txt`.
"""

import sys
from pathlib import Path

import xlmort

SMALL = {"CZE": "Czechia", "DNK": "Denmark", "EST": "Estonia", "NOR": "Norway", "SWE": "Sweden"}
REFERENCE = ("FRA", "GBRTENW")
MODELS = ["li_lee", "lc", "auto2"]


def read(folder: Path, code: str, sex: str) -> xlmort.Data:
    deaths, exposures = (str(folder / f"{code}.{kind}_1x1.txt") for kind in ("Deaths", "Exposures"))
    return xlmort.read(deaths, exposures, sex=sex, ages="55-89", years="1970-2016")


def main(folder: Path) -> None:
    references = {sex: [read(folder, code, sex) for code in REFERENCE] for sex in ("female", "male")}
    print(f"| | {' | '.join(MODELS)} |")
    for code, name in SMALL.items():
        by_sex = (read(folder, code, sex).with_reference(*theirs) for sex, theirs in references.items())
        female, male = (xlmort.back_test(data, MODELS, simulations=50)["rmse"].astype(float) for data in by_sex)
        print(f"| {name} | {' | '.join(f'{each:.3f}' for each in (female + male) / 2)} |")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
