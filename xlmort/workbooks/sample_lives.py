"""Made-up lives and a made-up table for the templates. Nobody in them is real."""

from datetime import date, timedelta

import numpy as np

from xlmort.reading.cells import Range, Rows, as_range

_OPENS, _CLOSES = date(2003, 1, 1), date(2013, 1, 1)
_YEAR, _SLOPE = 365.25, 0.11
_AT_65 = {"female": 0.0085, "male": 0.0112}  # forces of mortality, about 85% of the Danish ones in those years


def lives(count: int) -> Range:
    """Return pensioners whose mortality is Gompertz', and a little lighter where the pension is larger."""
    rows: Rows = [
        ["Made-up lives. Put your own in their place."],
        ["id", "sex", "date of birth", "date of entry", "date of exit", "date of death", "amount"],
    ]
    uniform_draws = np.random.default_rng(1).random((count, 5)).tolist()
    for n, (entry_draw, age_draw, wealth, death_draw, exit_draw) in enumerate(uniform_draws):
        sex = ("female", "male")[n % 2]
        entry = _OPENS + timedelta(int(max(entry_draw - 0.7, 0) / 0.3 * (_CLOSES - _OPENS).days))
        age = 60 + (28 if entry == _OPENS else 7) * age_draw
        force = _AT_65[sex] * np.exp(_SLOPE * (age - 65)) * (1.15 - 0.3 * wealth)
        death = entry + timedelta(int(_YEAR * np.log1p(-np.log1p(-death_draw) * _SLOPE / force) / _SLOPE))
        exit = entry + timedelta(int(_YEAR * 200 * exit_draw))
        ends = [day if day == min(exit, death) < _CLOSES else None for day in (exit, death)]
        born, amount = entry - timedelta(int(age * _YEAR)), round(3000 * 10**wealth, -2)
        rows.append([f"L{n + 1:05}", sex, born, entry, *ends, amount])
    return as_range(rows, "lives")


def base_table(first_age: int = 50, level: float = 1.0) -> Range:
    """Return a table for each sex on the same law, with its force of mortality multiplied by `level`."""
    ages = np.arange(first_age, 111)
    forces = [level * force * np.exp(_SLOPE * (ages - 64.5)) for force in _AT_65.values()]
    q = [np.round(-np.expm1(-force), 6).tolist() for force in forces]
    header = ["age", *(f"{sex} q" for sex in _AT_65)]
    return as_range([header, *zip(ages.tolist(), *q, strict=True)], "rates")


def curves() -> Range:
    """Return a made-up tab Curves, with spot rates for discounting and for inflation."""
    terms = np.arange(1, 51)
    discount, inflation = 0.043 - 0.008 * np.exp(-terms / 8), 0.025 + 0.01 * np.exp(-terms / 4)
    rows = zip(terms.tolist(), discount.round(4).tolist(), inflation.round(4).tolist(), strict=True)
    return as_range(
        [["Made-up spot rates. Put your own in their place."], ["term", "Discount", "CPI"], *rows], "curves"
    )


def published_curve() -> Rows:
    """Return a curve with gaps between its terms, in per cent."""
    return [["maturity", "1Y", "2Y", "5Y", "10Y", "20Y"], ["spot rate (%)", 3.6, 3.7, 3.9, 4.1, 4.2]]
