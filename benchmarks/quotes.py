"""The time for Calc to work out 1,000 quotes again: `python -m benchmarks.quotes`."""

import random
import time
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.common import report
from tests.hosts.real_calc import running_calc
from tests.workbooks.test_quotes import SHIPPED, random_quote
from xlmort.reading.cells import DAY_ZERO
from xlmort.workbooks.basis.quotes import HEADER_ROW, INPUTS

QUOTES = 1000


def main() -> None:
    draw, first = random.Random(1), HEADER_ROW + 1
    quotes = [[quote.get(key, "") for key in INPUTS] for quote in (random_quote(draw) for _ in range(QUOTES))]
    rows = [[(cell - DAY_ZERO).days if isinstance(cell, date) else cell for cell in row] for row in quotes]
    with TemporaryDirectory() as name, running_calc(Path(name), with_extension=False) as calc:
        copy = Path(name) / "basis.xlsx"
        copy.write_bytes(SHIPPED.read_bytes())
        calc.open(copy)
        sheet = calc.document.Sheets["Quotes"]
        sheet.getCellRangeByPosition(0, first + 10, 600, first + QUOTES - 1).fillAuto(0, 1)  # 0 is downwards
        sheet.getCellRangeByPosition(0, first, len(INPUTS) - 1, first + QUOTES - 1).setDataArray(rows)
        start = time.perf_counter()
        calc.document.calculateAll()
        taken = time.perf_counter() - start
        verdicts = sheet.getCellRangeByPosition(len(INPUTS) + 2, first, len(INPUTS) + 2, first + QUOTES - 1).DataArray
    print(f"{verdicts.count(('ok',)):,} quotes were priced.")
    report("Seconds to work out the whole basis again", taken, "<= 5")


if __name__ == "__main__":
    main()
