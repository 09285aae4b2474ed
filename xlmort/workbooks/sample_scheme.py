"""A made-up pension scheme for the template portfolio, as its administrator would export it. Nobody in it is real."""

from datetime import date, timedelta

import numpy as np

from xlmort.jobs.bases.rows import PROJECTION, Bases, read_bases
from xlmort.reading.cells import Cell, Range, Rows, as_range
from xlmort.reading.cells.statements import TableOptions
from xlmort.tables.days import years_after
from xlmort.workbooks.sample_lives import base_table

DAY = date(2027, 3, 31)
SETTINGS = (
    f"valuation_date={DAY}; frequency=12; curve=Discount; revaluation=CPI; increase_month=4; married=80%; "
    "headings=Date commenced:start date, Normal retirement date:start date; report_by=Group, Status"
)
_MEMBERS, _RETIREMENT_AGE, _DAYS_A_YEAR = 300, 65, 365.25
_INCREASES: dict[str, list[Cell]] = {  # escalation, its floor and its cap
    "Pre 1997": [0.0, None, None],
    "1997 to 2005": ["CPI", 0.0, 0.05],
    "Post 2005": ["CPI", 0.0, 0.025],
}


def members() -> Range:
    """Return the export, with a row for each member and a column for each tranche of the pension."""
    header: list[Cell] = ["Member ID", "Group", "Status", "Sex", "Date of birth"]
    header += ["Date commenced", "Normal retirement date", *_INCREASES, "Reversion"]
    random = np.random.default_rng(2)
    rows = [_member(number, random) for number in range(1, _MEMBERS + 1)]
    return as_range(
        [["Made-up members. Press Import list to put your own in their place."], header, *rows], "annuitants"
    )


def _member(number: int, random: np.random.Generator) -> list[Cell]:
    born = DAY - timedelta(int(_DAYS_A_YEAR * random.triangular(40, 66, 96)))
    normal_retirement = years_after(born, _RETIREMENT_AGE)
    commenced = years_after(born, _RETIREMENT_AGE - int(random.integers(6)))
    is_paid = commenced <= DAY
    is_dependant = is_paid and random.random() < 0.15
    group = "Staff" if random.random() < 0.4 else "Works"
    sex = "F" if random.random() < (0.8 if is_dependant else 0.4) else "M"

    pension = random.lognormal(9.0 if group == "Staff" else 8.4, 0.6) * (0.5 if is_dependant else 1)
    working_life = born.year + 25, commenced.year
    years_served = np.diff(np.clip([working_life[0], 1997, 2005, 2015], *working_life))  # the scheme closed in 2015
    amounts = [round(pension * years / years_served.sum(), 2) or None for years in years_served.tolist()]

    status = "Dependant" if is_dependant else "Pensioner" if is_paid else "Deferred"
    dates: list[Cell] = [born, commenced if is_paid else None, None if is_dependant else normal_retirement]
    return [f"M{number:04}", group, status, sex, *dates, *amounts, 0.0 if is_dependant else 0.5]


def tranches() -> Range:
    rows: Rows = [
        ["Each row names a column of amounts on the tab Annuitants, and gives its terms."],
        ["tranche", "escalation", "escalation floor", "escalation cap"],
        *([name, *increases] for name, increases in _INCREASES.items()),
    ]
    return as_range(rows, "tranches")


def bases() -> Bases:
    tables = {"Pensioners": base_table(), "Before retirement": base_table(first_age=20, level=0.7)}
    percentages = {("Staff", "female"): 0.95, ("Staff", "male"): 0.9, ("Works", "female"): 1.1, ("Works", "male"): 1.2}
    rows: Rows = [
        ["Made-up bases, on made-up tables. Put your own in their place."],
        ["group", "sex", "table", "base year", "scale", "percentage", "age rating", "table in deferment"],
    ]
    for (group, sex), percentage in percentages.items():
        rows.append([group, sex, "Pensioners", 2010, PROJECTION, percentage, None, "Before retirement"])
    return read_bases(as_range(rows, "bases"), tables.__getitem__, TableOptions())
