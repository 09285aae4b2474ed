"""Whole commands and buttons, beside the floor: reading and writing the files alone.

Each command is a new process, so its time includes Python's start.
"""

import json
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import polars as pl
from openpyxl import load_workbook

from benchmarks.common import Cost, Males, command, report

MILLION = 1_000_000
_HERE = Path(__file__).parent


def run(males: Males) -> None:
    with TemporaryDirectory() as name:
        folder = Path(name)
        make_inputs(folder, males.folder.resolve())
        _commands(folder)
        for what, *arguments in (
            ("Refresh in Calc, England and Wales", "refresh_in_calc", str(folder / "whole.xlsx")),
            ("1,000 cells through xlwings", "fill_down_through_xlwings"),
            ("1,000 cells in Calc", "fill_down_in_calc"),
        ):
            said = subprocess.check_output([sys.executable, _HERE / "in_hosts.py", *arguments], cwd=folder)
            print(f"{what}: {json.loads(said.splitlines()[-1])[0]:.1f} s")


def make_inputs(folder: Path, data: Path) -> None:
    files = [f"--{each.lower()}={data}/GBRTENW.{each}_1x1.txt" for each in ("Deaths", "Exposures")]
    settings = {
        "whole": "sex=male",
        "all": "sex=male; ages=55-89; years=1961-2016; analyses=all",
        "both": "sex=male; ages=50-100; years=1971-2016; tables=female, male",
    }
    jobs = [[f"{name}.xlsx", *files, "--options", text] for name, text in settings.items()]
    for job in (*jobs, ["danish.xlsx", "--options", "valuation_year=2027"]):
        subprocess.run([sys.executable, "-m", "xlmort", "new", *job], cwd=folder, check=True, capture_output=True)
    random = np.random.default_rng(1)
    lives = pl.DataFrame(
        {
            "id": "P" + pl.Series(np.arange(MILLION)).cast(pl.String).str.zfill(7),
            "sex": pl.Series(["F", "M"]).gather(random.integers(0, 2, MILLION)),
            "date of birth": np.datetime64("1930-01-01") + random.integers(0, 42 * 365, MILLION),
            "amount": random.uniform(1e3, 5e4, MILLION).round(2),
            "frequency": random.choice([1, 12], MILLION),
            "guarantee": random.choice([0, 5], MILLION),
            "escalation": random.choice([0, 0.03], MILLION),
        }
    )
    lives.write_csv(folder / "lives.csv")
    lives.head(MILLION // 10).write_csv(folder / "tenth.csv")
    listed = pl.read_csv(folder / "tenth.csv", try_parse_dates=True)
    for name, count in (("listed", 100_000), ("few", 10_000)):
        book = load_workbook(folder / "danish.xlsx")
        sheet = book.create_sheet("Annuitants")
        for row in (listed.columns, *listed.head(count).rows()):
            sheet.append(row)
        book.save(folder / f"{name}.xlsx")


def _commands(folder: Path) -> None:
    def timed(what: str, output: str, name: str, source: str, *more: str, tenth: str = "") -> None:
        found = command(sys.executable, folder, name, source, *more, "-o", output)
        print(f"{what}: {found.seconds:.1f} s and {found.memory:.0f} MiB")
        floor = subprocess.check_output([sys.executable, _HERE / "floor.py", source, output], cwd=folder)
        report("  times as long as reading and writing the files alone", found.seconds / float(floor), "")
        few = command(sys.executable, folder, name, tenth, *more) if tenth else ()
        for measure, many, less in zip(Cost._fields, found, few, strict=False):
            report(f"  {measure} for ten times the lives", many / less, "<= 10")

    timed("refresh, England and Wales", "out.xlsx", "refresh", "whole.xlsx")
    timed("refresh with analyses=all", "out.xlsx", "refresh", "all.xlsx")
    timed("basis for two sexes", "out.xlsx", "basis", "both.xlsx")
    timed("portfolio of a million", "out.csv", "portfolio", "lives.csv", "--model", "danish.xlsx", tenth="tenth.csv")
    timed("refresh with 100,000 annuitants in the workbook", "out.xlsx", "refresh", "listed.xlsx", tenth="few.xlsx")
