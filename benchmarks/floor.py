"""Prints the seconds that a library alone takes to read one file and to write the values of another.

`python floor.py INPUT OUTPUT` uses polars for CSV. For workbooks it uses calamine, and XlsxWriter with no formats.
"""

import sys
import time
from io import BytesIO

import polars as pl
from python_calamine import CalamineWorkbook
from xlsxwriter import Workbook


def tabs_of(path: str) -> list[list[list[object]]]:
    book = CalamineWorkbook.from_path(path)
    return [book.get_sheet_by_name(name, load_merged_cells=False).to_python() for name in book.sheet_names]


def write(tabs: list[list[list[object]]]) -> None:
    with Workbook(BytesIO(), {"in_memory": True}) as book:
        for rows in tabs:
            sheet = book.add_worksheet()
            for n, row in enumerate(rows):
                sheet.write_row(n, 0, row)


source, output = sys.argv[1:]
is_csv = source.endswith(".csv")
read = pl.read_csv if is_csv else tabs_of
values = read(output)
start = time.perf_counter()
read(source)
values.write_csv(BytesIO()) if is_csv else write(values)
print(time.perf_counter() - start)
