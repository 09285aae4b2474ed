"""Made-up lives and a made-up table for the templates. Nobody in them is real."""

from datetime import date, timedelta

import numpy as np

from xlmort.reading.cells import Range, Rows, as_range

_OPENS, _CLOSES = date(2003, 1, 1), date(2013, 1, 1)
_YEAR, _SLOPE = 365.25, 0.11
_AT_65 = {"female": 0.0085, "male": 0.0112}  # forces of mortality, about 85% of the Danish ones in those years


def lives(count: int) -> Range:
    """Pensioners whose mortality is Gompertz', and a little lighter where the pension is larger."""
    rows: Rows = [
        ["Made-up lives. Put your own in their place."],
        ["id", "sex", "date of birth", "date of entry", "date of exit", "date of death", "amount"],
    ]
    for n, (a, b, c, d, e) in enumerate(np.random.default_rng(1).random((count, 5)).tolist()):
        sex = ("female", "male")[n % 2]
        entry = _OPENS + timedelta(int(max(a - 0.7, 0) / 0.3 * (_CLOSES - _OPENS).days))
        age = 60 + (28 if entry == _OPENS else 7) * b
        force = _AT_65[sex] * np.exp(_SLOPE * (age - 65)) * (1.15 - 0.3 * c)
        death = entry + timedelta(int(_YEAR * np.log1p(-np.log1p(-d) * _SLOPE / force) / _SLOPE))
        exit = entry + timedelta(int(_YEAR * 200 * e))
        ends = [each if each == min(exit, death) < _CLOSES else None for each in (exit, death)]
        rows.append([f"L{n + 1:05}", sex, entry - timedelta(int(age * _YEAR)), entry, *ends, round(3000 * 10**c, -2)])
    return as_range(rows, "lives")


def base_table() -> Range:
    """Gompertz' law again, for each sex."""
    ages = np.arange(50, 111)
    q = [np.round(-np.expm1(-force * np.exp(_SLOPE * (ages - 64.5))), 6).tolist() for force in _AT_65.values()]
    header = ["age", *(f"{sex} q" for sex in _AT_65)]
    return as_range([header, *zip(ages.tolist(), *q, strict=True)], "rates")


def annuitants() -> Range:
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
    listed: list[list[object]] = [
        ["Made-up annuitants. Put your own in their place."],
        [*header.split(", "), "married", "spouse group"],
    ]
    for row in rows:
        cells = [date.fromisoformat(cell) if isinstance(cell, str) and cell[4:5] == "-" else cell for cell in row]
        spouse = ["yes" if len(row) == 10 else None, "spouses"] if half in row else []
        listed.append([*cells, *[None] * (10 - len(row)), *spouse])
    return as_range(listed, "annuitants")


def curves() -> Range:
    terms = np.arange(1, 51)
    discount, inflation = 0.043 - 0.008 * np.exp(-terms / 8), 0.025 + 0.01 * np.exp(-terms / 4)
    rows = zip(terms.tolist(), discount.round(4).tolist(), inflation.round(4).tolist(), strict=True)
    return as_range(
        [["Made-up spot rates. Put your own in their place."], ["term", "Discount", "CPI"], *rows], "curves"
    )


def published_curve() -> Rows:
    """Return a curve with gaps between its terms, in per cent."""
    return [["maturity", "1Y", "2Y", "5Y", "10Y", "20Y"], ["spot rate (%)", 3.6, 3.7, 3.9, 4.1, 4.2]]
