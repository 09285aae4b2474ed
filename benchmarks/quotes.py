"""Calc's time for 1,000 rated quotes, beside the release edde45d's for unrated ones: `python -m benchmarks.quotes`.

Both bases have tables of all ages. The same lives are then edited one at a time.
"""

import random
import time
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from benchmarks.common import report
from benchmarks.releases import RELEASE, ROOT, checked_out, processor_cost
from tests.hosts.real_calc import running_calc
from tests.workbooks.test_quotes import as_cell, random_quote
from xlmort.workbooks.basis.quotes import HEADER_ROW, INPUTS

QUOTES, EDITS = 1000, 20
OPTIONS = "ages=0-97; valuation_date=2027-03-31; frequency=12; increase_month=4; escalation_cap=5%; inflation=2.5%"


def timed(calc: Any, path: Path, quotes: list[dict[str, Any]]) -> tuple[float, float]:
    """Return the seconds to work out a basis with those quotes again, and to follow the edit of one quote."""
    calc.open(path)
    sheet, first = calc.document.Sheets["Quotes"], HEADER_ROW + 1
    last, headings = first + QUOTES - 1, sheet.getCellRangeByPosition(0, HEADER_ROW, 40, HEADER_ROW).DataArray[0]

    def column(key: str) -> Any:
        return sheet.getCellRangeByPosition(headings.index(key), first, headings.index(key), last)

    calc.document.enableAutomaticCalculation(False)
    blank_rows = sheet.getCellRangeByPosition(0, first + 50, 900, first + 99).RangeAddress
    for row in range(first + 250, last, 50):
        sheet.copyRange(sheet.getCellByPosition(0, row).CellAddress, blank_rows)
    for key in INPUTS:
        if key in headings:
            column(key).setDataArray([(as_cell(quote.get(key, "")),) for quote in quotes])
    calc.document.enableAutomaticCalculation(True)
    start = time.perf_counter()
    calc.document.calculateAll()
    for_all = time.perf_counter() - start
    priced = sum(isinstance(value, float) for (value,) in column("value").DataArray)
    start, edited = time.perf_counter(), []
    for row in range(EDITS):
        column("frequency").getCellByPosition(0, 50 * row).Value = 6
        edited.append(column("value").getCellByPosition(0, 50 * row).Value)  # reading it makes Calc work it out
    for_one = (time.perf_counter() - start) / EDITS
    print(f"{path.name}: {priced:,} quotes were priced in {for_all:.1f} s, and an edit took {for_one:.3f} s.")
    assert priced == QUOTES and all(edited)
    calc.close_all()
    return for_all, for_one


def main() -> None:
    draw = random.Random(1)
    quotes = [random_quote(draw, youngest=20) for _ in range(QUOTES)]
    quotes = [{"amount": quote.pop("fund", 1), **quote, "percentage": draw.uniform(1, 3)} for quote in quotes]
    with TemporaryDirectory() as name, running_calc(Path(name), with_extension=False) as calc:
        folder = Path(name)
        release = checked_out(RELEASE, folder)
        processor_cost(release, folder, "new", "model.xlsx")
        for source, file in ((release, "then.xlsx"), (ROOT, "now.xlsx")):
            processor_cost(source, folder, "basis", "model.xlsx", "--options", OPTIONS, "-o", file)
        (then, _), (now, of_edit) = (timed(calc, folder / file, quotes) for file in ("then.xlsx", "now.xlsx"))
    report(f"Rated quotes, over unrated ones at {RELEASE}", now / then, "<= 3")
    report("An edit of one quote, over working out them all", of_edit / now, "<= 0.05")


if __name__ == "__main__":
    main()
