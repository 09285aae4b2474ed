"""A book of nine made-up pensions with many kinds of terms, on bases and curves."""

from dataclasses import replace
from datetime import date

from xlmort.jobs.bases.rows import COLUMNS, PROJECTION, read_bases
from xlmort.options.curves import with_curves
from xlmort.reading.cells import as_range
from xlmort.reading.cells.statements import TableOptions
from xlmort.workbooks import sample_lives
from xlmort.workbooks.templates import danish


def annuitants():
    """Pensioners, deferred members and spouses."""
    header = "id, sex, date of birth, amount, group, start date, escalation, options, reversion, spouse date of birth"
    capped, half = "escalation_floor=0%; escalation_cap=5%", 0.5
    rows = [
        ["00101", "female", "1960-02-11", 12_000, "staff", "2025-03-01", "CPI", capped],
        ["00102", "male", "1954-07-02", 18_500, "staff", "2019-07-02", "2%", "guarantee=10"],
        ["00103", "female", "1948-03-14", 9_600, "works", "2008-03-14"],
        [
            "00104",
            "male",
            "1960-09-30",
            24_000,
            "staff",
            "2025-09-30",
            "CPI",
            f"guarantee=5; {capped}",
            half,
            "1963-11-05",
        ],
        ["00105", "female", "1969-01-20", 15_000, "staff", "2034-01-20", "CPI", "guarantee=10; escalation_cap=2.5%"],
        ["00106", "male", "1965-10-01", 6_000, "works", "2025-10-01", None, "term=5; frequency=4"],
        ["00107", "male", "1942-12-24", 7_200, "works", "2007-12-24", "3%", None, half],
        ["00108", "female", "1935-12-01", 4_800, "spouses", "2016-05-15", "3%"],
        ["00109", "male", "1972-05-17", 8_400, "works", "2039-05-17", "CPI", "spouse_from=death", half, "1974-08-09"],
    ]
    listed = [
        ["Made-up annuitants. Put your own in their place."],
        [*header.split(", "), "married", "spouse group"],
    ]
    for row in rows:
        cells = [date.fromisoformat(cell) if isinstance(cell, str) and cell[4:5] == "-" else cell for cell in row]
        spouse = ["yes" if len(row) == 10 else None, "spouses"] if half in row else []
        listed.append([*cells, *[None] * (10 - len(row)), *spouse])
    return as_range(listed, "annuitants")


def inputs_of_small_book():
    rows = [
        ["Made-up bases. Put your own in their place."],
        list(COLUMNS),
        ["staff", "female", PROJECTION, None, None, 0.9],
        ["staff", "male", PROJECTION, None, None, 0.85],
        ["works", "female", PROJECTION, None, None, 1.05],
        ["works", "male", PROJECTION, None, None, 1.1, 1],
        ["spouses", None, "Made-up table", 2010, PROJECTION, 0.95],
    ]
    inputs = danish(
        "valuation_date=2027-03-31; frequency=12; curve=Discount; revaluation=CPI; increase_month=4; married=80%"
    )
    bases = read_bases(as_range(rows, "bases"), lambda _: sample_lives.base_table(), TableOptions())
    curves = sample_lives.curves()
    options = with_curves(inputs.options, curves)
    return replace(inputs, options=options, annuitants=annuitants(), bases=bases, curves=curves)
