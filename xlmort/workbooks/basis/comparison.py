"""The tab Comparison: specimen prices beside those of an earlier basis, and what differs."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, fields, replace
from datetime import date
from itertools import count
from typing import Any

import numpy as np

from xlmort.jobs.bases.pricing import SignedBasis
from xlmort.messages import InputError
from xlmort.options import OPTIONS, names_in
from xlmort.reading.cells import Rows
from xlmort.tables.days import day_in_words, moment
from xlmort.tables.rates import RateTable
from xlmort.valuation.products import annuity_value
from xlmort.valuation.terms import AnnuityOptions
from xlmort.workbooks.basis import curves, products
from xlmort.workbooks.basis.calculator import INPUTS
from xlmort.workbooks.basis.rules import INFLATION
from xlmort.workbooks.layout import charts, house_style
from xlmort.workbooks.layout.page import Chart, ChartAxis, ChartSeries, Tab
from xlmort.workbooks.layout.valuation_words import curve_words

_AGES = (55, 65, 75, 85)
# The defined name of the Calculator's cell for each option that an annuity's price depends on.
_TERMS = {key: cell.name for key, cell in INPUTS.items() if key == "interest" or key in names_in(AnnuityOptions)}


@dataclass(frozen=True)
class PricingBasis:
    """A basis of any release, as its Calculator and its tables stand in the file."""

    label: str
    year: float
    interest: float
    terms: AnnuityOptions
    tables: Mapping[str, RateTable]
    loadings: tuple[str, ...] = ()  # the loadings that the pricing team had set, in words


def read_earlier(label: str, named: Callable[[str], tuple[Rows, Rows] | None]) -> PricingBasis:
    """Return an earlier basis. `named` gives the cells of a defined name, and all those of its tab."""

    def value(name: str) -> Any:
        cells, _ = named(name) or ([], [])
        return cells[0][0] if cells else None

    def curve(key: str) -> tuple[float, ...] | None:
        cells = (named(curves.NAMES[key]) or ([], []))[0]
        return tuple(row[0] for row in cells if isinstance(row[0], float)) or None

    tables = dict(_tables(named))
    if not (tables and isinstance(value("Valuation_year"), float)):
        raise InputError(
            f"{label}: is not a basis that xlmort wrote, as it lacks the names Rates_1 and Valuation_year."
        )
    given: dict[str, Any] = {"curve": curve("curve") if value("Discounting") == "curve" else None}
    for key, name in _TERMS.items():
        if (cell := value(name)) is not None:
            given[key] = curve(key) if cell == INFLATION else OPTIONS[key].kind.read(cell, name, label)
    try:
        day = date(int(value("Valuation_year")), int(value("Valuation_month") or 1), int(value("Valuation_day") or 1))
    except ValueError:
        raise InputError(f"{label}: its Calculator has no sound date. Mend that, and save it.") from None
    return PricingBasis(
        label, moment(day), given.pop("interest", 0.0), AnnuityOptions(**given), tables, tuple(_loadings(named))
    )


def _loadings(named: Callable[[str], tuple[Rows, Rows] | None]) -> Iterator[str]:
    header, *rows = (named(products.NAME) or ([[]], []))[0]
    for row in rows:
        for key, value in zip(header, row, strict=True):
            if key in products.TEAM_LOADINGS and isinstance(value, float) and value:
                yield f"{key} {value:{'.2%' if key == 'margin' else ',.2f'}} for {row[0]}"


def _tables(named: Callable[[str], tuple[Rows, Rows] | None]) -> Iterator[tuple[str, RateTable]]:
    """Yield each table with its name. Its title is above it, whether it has a tab of its own or shares one."""
    for number in count(1):
        cells, tab = named(f"Rates_{number}") or ([], [])
        title_row = next((n for n, row in enumerate(tab) if str(row[0]).startswith(f"Table {number}: ")), None)
        if title_row is None:
            return
        first_row = next(n for n in range(title_row, len(tab)) if isinstance(tab[n][0], float))
        header, *body = tab[first_row - 1 : first_row + len(cells)]
        q = np.array([[cell if isinstance(cell, float) else np.nan for cell in row] for row in cells])
        ages, name = np.array([row[0] for row in body], dtype=np.int64), str(tab[title_row][0]).partition(": ")[2]
        # A table by year has years as its headings. Any other has its ultimate rates last, after any select rates.
        if isinstance(header[1], float):
            yield name, RateTable(ages, np.array(header[1 : 1 + q.shape[1]], dtype=np.int64), q)
        else:
            yield name, RateTable(ages, None, q[:, -1:], select=q[:, :-1] if q.shape[1] > 1 else None)


def tab(earlier: PricingBasis, signed: SignedBasis) -> Tab:
    page = Tab("Comparison", house_style.NAVY, widths=[34, *[15] * 5], is_one_page=True)
    house_style.heading(
        page,
        "Beside the earlier basis",
        f"An annuity of 1 a year, on each basis's own date, terms and discounting. The earlier one is {earlier.label}.",
        "The last column is the part of the change that the new table makes, on the new date and terms.",
    )
    now = PricingBasis(
        "", signed.year, signed.options.peek("interest"), signed.terms, {t.name: t.table for t in signed.tables.named}
    )
    rows: Rows = [["table and age", "earlier price", "new price", "change", "of the table"]]
    for name in now.tables:
        for age in _AGES:
            before, after = _price(earlier, name, age), _price(now, name, age)
            on_old_table = _price(replace(now, tables=earlier.tables), name, age)
            if after:
                changes = [after / price - 1 if price else None for price in (before, on_old_table)]
                rows.append([f"{name}, {age}", before or "none", after, *changes])
    styles = [replace(house_style.LABEL, align="left"), *[house_style.number("0.0000")] * 2]
    area = house_style.table(
        page, house_style.HEADER_ROW, 0, rows, [*styles, house_style.number("+0.00%;-0.00%;0.00%")]
    )
    page.names["Comparison"] = area
    row = house_style.paragraphs(
        page, area.bottom + 2, "What differs", list(_differences(earlier, now)), house_style.TEXT
    )
    if any(cells[3] is not None for cells in rows[1:]):
        # The chart has at most 16 bars. Column 3 is the change in price.
        body = area.part(slice(1, 17))
        series = (
            ChartSeries("Change", body.part(columns=0), body.part(columns=3), charts.COLOURS[0], in_legend=False),
        )
        chart = Chart("Change in price", ChartAxis(""), ChartAxis("Change", "0.0%"), series, bars="clustered")
        charts.place(page, [chart], row + 1, 0, width=720)
    return page


def _price(basis: PricingBasis, name: str, age: int) -> float | None:
    with suppress(InputError, KeyError):
        return annuity_value(basis.tables[name], age, basis.year, basis.interest, basis.terms)
    return None


def _differences(earlier: PricingBasis, now: PricingBasis) -> Iterator[str]:
    if earlier.year != now.year:
        yield f"The date was {day_in_words(earlier.year)}, and is now {day_in_words(now.year)}."
    before, after = ({f.name: getattr(basis.terms, f.name) for f in fields(AnnuityOptions)} for basis in (earlier, now))
    for terms, basis in ((before, earlier), (after, now)):
        terms["interest"] = terms.pop("curve") or basis.interest
    for name in after:
        if before[name] != after[name]:
            yield f"{name} was {_in_words(name, before[name])}, and is now {_in_words(name, after[name])}."
    if earlier.loadings:
        yield f"The earlier basis had {', '.join(earlier.loadings)}. To keep them, type them on the tab Products."
    for name in {**earlier.tables, **now.tables}:
        if name not in earlier.tables or name not in now.tables:
            yield f"The table {name} {'is new' if name in now.tables else 'has gone'}."
        elif not _are_the_same(earlier.tables[name], now.tables[name]):
            yield f"The table {name} has other rates."


def _in_words(name: str, value: Any) -> str:
    if isinstance(value, tuple):
        return f"a curve of {curve_words(value)}"
    return "not set" if value is None else OPTIONS[name].kind.text(value)


def _are_the_same(first: RateTable, second: RateTable) -> bool:
    """Return whether two tables have the same rates, to the digits that a file keeps."""
    pairs = [(getattr(first, name), getattr(second, name)) for name in ("ages", "years", "q", "select")]
    return all(
        a is b or (np.shape(a) == np.shape(b) and np.allclose(a, b, rtol=1e-9, atol=0, equal_nan=True))
        for a, b in pairs
    )
