"""Refresh of a pension scheme, beside the release edde45d's processor time: `python -m benchmarks.year_end`.

The release reads only a row for each pension, so both are given that list. Today's is also given the export.
"""

from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import openpyxl

from benchmarks.common import report
from benchmarks.made_up_lives import DAY, in_days
from benchmarks.releases import RELEASE, ROOT, checked_out, processor_cost

MEMBERS, RUNS = 5000, 3
TRANCHES = {"Level": (None, None), "CPI to 5%": ("CPI", 0.05), "CPI to 2.5%": ("CPI", 0.025)}  # escalation, and its cap


def write_workbooks(folder: Path) -> None:
    """Put the scheme in copies of model.xlsx: as a row for each pension, and as an export with its tranches."""
    random = np.random.default_rng(1)
    born = DAY - in_days(random.uniform(52, 95, MEMBERS))
    starts = born + in_days(random.uniform(60, 65, MEMBERS))
    amounts = random.lognormal(7.5, 0.9, (MEMBERS, len(TRANCHES))).round(2).tolist()
    headings = ["id", "sex", "date of birth", "start date", "group", "reversion"]
    members = [
        [f"M{n}", "FM"[n % 2], born[n].item(), starts[n].item(), ("staff", "works")[n % 3 > 0], 0.5 * (n % 5 < 3)]
        for n in range(MEMBERS)
    ]
    for member in members:  # the projection starts at 50, and a wife is taken to be three years younger
        member[-1] *= member[2].year < 1972
    terms = ["escalation", "escalation_cap"]
    pensions = [
        [*member, amount, *increases]
        for member, parts in zip(members, amounts, strict=True)
        for amount, increases in zip(parts, TRANCHES.values(), strict=True)
    ]
    export = [[*member, *parts] for member, parts in zip(members, amounts, strict=True)]
    tabs_by_file = {
        "pensions.xlsx": {"Annuitants": [[*headings, "amount", *terms], *pensions]},
        "export.xlsx": {
            "Annuitants": [[*headings, *TRANCHES], *export],
            "Tranches": [["tranche", *terms], *([name, *increases] for name, increases in TRANCHES.items())],
        },
    }
    for file, tabs in tabs_by_file.items():
        book = openpyxl.load_workbook(folder / "model.xlsx")
        del book["Annuitants"]
        for name, rows in tabs.items():
            tab = book.create_sheet(name)
            for row in rows:
                tab.append(row)
        book.save(folder / file)


def main() -> None:
    with TemporaryDirectory() as name:
        folder = Path(name)
        release = checked_out(RELEASE, folder)
        processor_cost(release, folder, "new", "model.xlsx", "--template", "portfolio")
        write_workbooks(folder)
        jobs = [(release, "pensions.xlsx"), (ROOT, "pensions.xlsx"), (ROOT, "export.xlsx")]
        rounds = [[processor_cost(source, folder, "refresh", file) for source, file in jobs] for _ in range(RUNS)]
    then, now, of_export = (min(costs).seconds for costs in zip(*rounds, strict=True))
    print(f"Refresh of {MEMBERS:,} members: {then:.1f} s at {RELEASE}, {now:.1f} s now, {of_export:.1f} s as an export")
    report(f"With a row for each pension, over {RELEASE}", now / then, "<= 0.6")
    report(f"As an export with its tranches, over {RELEASE}", of_export / then, "<= 0.6")


if __name__ == "__main__":
    main()
