"""The basis's checks of itself: whether its assumptions are as they were signed, and whether its formulas are right.

The "signed" assumptions are those that the basis was exported with. A hidden copy of each is compared with its cell.
Arithmetic on a `Formula` builds a spreadsheet formula and works out its value too, and & joins texts.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from operator import and_
from typing import Any

import numpy as np

from xlmort.jobs.bases.pricing import SignedBasis
from xlmort.reading.cells import DAY_ZERO
from xlmort.workbooks.basis import calculator, curves, products, quotes
from xlmort.workbooks.basis.calculator import Calculator, Market
from xlmort.workbooks.basis.formula import (
    ABS,
    IF,
    IFERROR,
    MAX,
    MID,
    SUM,
    SUMPRODUCT,
    Formula,
    Operand,
    as_formula,
    fixed_range,
)
from xlmort.workbooks.basis.products import Products
from xlmort.workbooks.basis.quote import LIFE, Shared
from xlmort.workbooks.basis.rules import INFLATION
from xlmort.workbooks.basis.steps import ANY, Steps

TOLERANCE = 1e-9
PASSED = "OK: the formulas agree with xlmort"
_LESS_THAN_A_PENNY = 0.005
_LONGEST_TEXT = 2000
_CURVE_TITLES = {**curves.TITLES, "curve": "the discount curve"}
# Quotes whose values xlmort stores with the basis. Each table has at least one.
STORED: tuple[dict[str, Any], ...] = (
    {"product": "annuity", "deferred": 2.6, "frequency": 12, "guarantee": 5, "reversion": 0.5, "increase_month": 4}
    | {"escalation": INFLATION, "revaluation": INFLATION, "percentage": 1.4, "premium_term": 2, "premium_frequency": 4},
    {
        "product": "annuity",
        "frequency": 4,
        "timing": "arrears",
        "term": 20,
        "escalation": 0.03,
        "deferred": 0,
        "premium_term": 0,
    },
    {"product": "term assurance", "term": 10, "frequency": 12, "premium_frequency": 12, "premium_term": 10},
    {"product": "whole life", "premium_term": 10},
    {"product": "endowment", "term": 15, "escalation": 0.03, "premium_term": 15},
)


@dataclass(frozen=True)
class Status:
    """Three lists in words, each of which is blank when it has nothing to report."""

    changed: Formula  # the signed assumptions that are no longer as they were signed
    loadings: Formula  # the pricing team's own loadings that have been set
    faults: Formula  # the checks of the formulas that fail

    @property
    def check(self) -> Formula:
        """Return the one line that the name Check holds."""
        of_formulas = IF(self.faults.is_blank, PASSED, "FAILED: " & self.faults & ".")
        return IF(
            self.changed.is_blank, of_formulas, "FAILED: this is not the signed basis. Changed: " & self.changed & "."
        )


def status(
    steps: Steps,
    signed: SignedBasis,
    shared: Shared,
    market: Market,
    live: Calculator,
    examples: Sequence[quotes.Row],
    writer: quotes.QuoteRows,
    card_difference: Formula,
) -> Status:
    """Write the checks' steps, and the quotes that they need."""
    steps.section("The assumptions as they were signed")
    of_team = products.team_loadings(signed)
    changed = _list_of(steps, "Changed", dict(_changes(steps, shared.products, market, of_team)))
    loadings = {key: _differs_from_copy(steps, key, fixed_range(shared.products.cells[key])) for key in of_team}
    loadings_set = _list_of(steps, "Loadings that are set", loadings)
    steps.section("The formulas against xlmort's own values")
    failures = {"the stored quotes differ from xlmort's values": _stored_quotes_differ(steps, signed, shared, writer)}
    steps.section("The Calculator again")
    # The Calculator's steps are written a second time. A formula that is typed over makes the two copies differ.
    again = calculator.work_out(steps, live.inputs, live.rules, market)
    steps.section("The formulas against second copies")
    differences = [
        _differ(first.or_else(0), second.or_else(0))
        for first, second in ((live.prices.single, again.single), (live.prices.joint, again.joint))
    ]
    shown = [
        IF(has, _differ(Formula(name, price.value), price), 0)
        for name, price, has in (
            ("Price", again.single, again.has_single),
            ("Joint_price", again.joint, again.has_joint),
        )
    ]
    failures["a formula of the Calculator is typed over"] = sum([*differences, *shown], as_formula(0))
    failures["a formula of the tab Quotes is typed over"] = _quotes_differ(steps, examples)
    failures["an income on the Rate card is typed over"] = card_difference > _LESS_THAN_A_PENNY
    return Status(changed, loadings_set, _list_of(steps, "Faults", failures))


def _list_of(steps: Steps, label: str, tests: Mapping[str, Formula]) -> Formula:
    """Write a step for each test, and return the names of those that are true, with commas between them."""
    parts = [
        steps.one(f"{label}: {name}", IF(IFERROR(test, 1), _text(", " + name), ""), ANY) for name, test in tests.items()
    ]
    # Starting at character 3 drops the first name's comma and space.
    return steps.one(label, MID(reduce(and_, parts), 3, _LONGEST_TEXT), ANY).fixed


def _text(text: str) -> str:
    return text[:200]  # a text within a formula may have 255 characters


def _changes(
    steps: Steps, product_terms: Products, market: Market, unsigned: Sequence[str]
) -> Iterator[tuple[str, Formula]]:
    """Yield the name of each signed assumption, with a test of whether it has changed."""
    for key, curve in market.curves.items():
        yield _CURVE_TITLES[key], _differs_from_copy(steps, _CURVE_TITLES[key], curve.rates)
    for name, checksum in market.tables.checksums.items():
        as_signed = steps.one(f"Signed checksum of the table {name}", checksum.value)
        yield f"the table {name}", IF(ABS(checksum - as_signed) > TOLERANCE, 1, 0)
    yield "the products' names", _differs_from_copy(steps, "products", product_terms.names)
    for key in (*products.TERMS, *products.PREMIUM_TERMS):
        if key not in unsigned:
            yield f"{key} on Products", _differs_from_copy(steps, key, fixed_range(product_terms.cells[key]))
    for key, cell in product_terms.for_all.items():
        yield f"{key} on Products", _differs_from_copy(steps, key, cell)


def _differs_from_copy(steps: Steps, label: str, cells: Formula) -> Formula:
    """Write a copy of a column of cells as they are now, and return the number of cells that later differ from it."""
    values = [None if value == "" else value for value in np.ravel(np.array(cells.value, dtype=object)).tolist()]
    copy = fixed_range([steps.one(f"Signed {label}", value, ANY) for value in values])
    return SUMPRODUCT(1 * (cells & "").differs_from(copy & ""))  # as texts, so that a blank differs from 0


def _differ(first: Operand, second: Operand) -> Formula:
    """Return 1 if two numbers differ by more than the tolerance, or if either is no number."""
    return IFERROR(IF(ABS(as_formula(first) - second) <= TOLERANCE * MAX(ABS(second), 1), 0, 1), 1)


def _stored_quotes_differ(steps: Steps, signed: SignedBasis, shared: Shared, writer: quotes.QuoteRows) -> Formula:
    """Write the quotes of STORED, and return the number of their results that differ from xlmort's own.

    The pricing team's loadings are taken as 0, since the team may set them without changing the signed basis.
    """
    shared = replace(
        shared, products=replace(shared.products, overrides=dict.fromkeys(products.team_loadings(signed), 0))
    )
    count, differences = max(len(STORED), len(signed.tables.named)), []
    for number, life in enumerate(signed.specimen_lives(count)):
        terms = dict(STORED[number % len(STORED)])
        for key in ("escalation", "revaluation"):
            # A basis with no curve of inflation is tried on a fixed rate instead.
            if terms.get(key) == INFLATION and not signed.curves[key]:
                terms[key] = 0.02
        case = products.signed_terms(signed, terms["product"]) | {"term": None} | terms
        expected = signed.value_and_premium(case, life["place"], life["age"])
        if expected is None:
            continue
        inputs = {**life, "term": LIFE, "reversion": 0, **terms, "id": "Stored", "amount": 1, "married": 1}
        inputs |= {"spouse sex": life["sex"], "spouse age": life["age"], "date": (signed.day - DAY_ZERO).days}
        row = writer.add(inputs, shared)
        for key, by_xlmort in zip(("value", "premium"), expected, strict=True):
            stored = steps.one(f"Stored {terms['product']}: xlmort's {key}", by_xlmort, "0.000000000")
            differences.append(steps.one("The formulas differ from it", _differ(row.cells[key], stored), ANY))
    return sum(differences, as_formula(0))


def _quotes_differ(steps: Steps, examples: Sequence[quotes.Row]) -> Formula:
    """Return a number above 0 if any quote's answer differs from its own steps."""

    def column(cells: Sequence[Any]) -> Formula:
        cell_range = quotes.whole_column(cells)
        return Formula(cell_range.text, np.array([value or 0.0 for value in cell_range.value]))

    amounts = column([row.quote.amount for row in examples])
    by_steps = {
        "value": SUMPRODUCT(amounts, column([row.quote.value_of_one for row in examples])),
        "premium": SUM(column([row.quote.premium for row in examples])),
        "income": SUMPRODUCT(amounts, column([row.quote.contract.is_annuity for row in examples])),
    }
    differences = [
        steps.one(
            f"The column {key} differs from its steps",
            _differ(SUM(column([row.cells[key] for row in examples])), total),
            ANY,
        )
        for key, total in by_steps.items()
    ]
    return sum(differences, as_formula(0))
