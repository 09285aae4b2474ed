"""A portfolio's values, totals, cash flows and stresses, worked out before any tab is laid out.

A pension is a row of the list, or one tranche of a row. A pension that cannot be valued gets a reason and the value
NaN, and the portfolio then has no total. The bases are the tab Bases, which gives a table for each group and sex.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import timedelta
from functools import cached_property
from itertools import islice, pairwise

import numpy as np

from xlmort.arrays import Floats, Ints, Mask
from xlmort.jobs import solvency, tabulate
from xlmort.jobs.answers import Answer
from xlmort.jobs.bases.rows import IN_DEFERMENT
from xlmort.jobs.bases.tables import ValuationTables, tables_to_value
from xlmort.jobs.fingerprints import fingerprint
from xlmort.jobs.inputs import Inputs
from xlmort.jobs.named_tables import NamedTable, valuation_year
from xlmort.jobs.portfolio.checks import findings_in
from xlmort.jobs.portfolio.checks.finding import Finding
from xlmort.jobs.portfolio.policies import Policies, read_policies
from xlmort.jobs.portfolio.settings import notes_on_inputs, record_terms
from xlmort.messages import InputError, Note, counted, listed, quoted
from xlmort.options import Options
from xlmort.reading.cells import Rows
from xlmort.reading.lives.annuitants import Annuitants
from xlmort.reading.lives.columns import NO_GROUP, Labels, Source
from xlmort.tables.days import day_of, years_after
from xlmort.tables.limits import SEXES, Sex
from xlmort.valuation.books import Stress, value_book
from xlmort.valuation.cash_flows import CashFlows
from xlmort.valuation.chances import MortalityStress
from xlmort.valuation.contracts import Book, Contracts

NOT_AVAILABLE = "not available"  # in the place of a total
NOT_VALUED = "not valued"  # the topic of the warnings that there is no total, and of which rows are the cause
_MOST_WARNED_OF = 10  # of the rows without a value
STRESSES = {
    f"Mortality {solvency.STRESS:.0%} lower": Stress(MortalityStress(factor=1 - solvency.STRESS)),
    f"Mortality {solvency.STRESS:.0%} higher": Stress(MortalityStress(factor=1 + solvency.STRESS)),
    "Improvement 0.5% a year faster": Stress(MortalityStress(improvement=0.005)),
    "Interest 1 point lower": Stress(interest=-0.01),
    "Interest 1 point higher": Stress(interest=0.01),
    "Inflation 1 point higher": Stress(inflation=0.01),  # only for a book that follows a curve of it
}


@dataclass(frozen=True, eq=False)
class ValuedPortfolio:
    """A list of annuitants that has been valued. `reasons` says why a pension has no value, keyed by position."""

    policies: Policies
    tables: Sequence[NamedTable]
    options: Options
    book: Book  # of the pensions that have a value
    values: Floats  # of every pension; NaN where there is a reason
    of_spouses: Floats  # the part of each value that is a spouse's pension
    reasons: dict[int, str]
    flows: CashFlows
    stressed: dict[str, Floats]  # the totals by the member's table; NaN where a stressed one cannot value every life
    findings: list[Finding]  # of the checks of the list, with the greatest value at stake first
    notes_on_inputs: tuple[Note, ...]

    @property
    def notes(self) -> tuple[Note, ...]:
        """Return all that must be said with any of the values. The rows that have none come first."""
        texts = [f"The portfolio's value is {self.caveat}"] if self.reasons else []
        rows_by_reason: dict[str, list[int]] = {}
        for pension, reason in self.unvalued_rows.items():
            rows_by_reason.setdefault(reason, []).append(pension)
        for reason, pensions in islice(rows_by_reason.items(), _MOST_WARNED_OF):
            others = f" and {counted(len(pensions) - 1, 'other')}" if pensions[1:] else ""
            texts.append(f"Not valued, {self.place(pensions[0])}{others}: {reason}")
        if len(rows_by_reason) > _MOST_WARNED_OF:
            texts.append("The table of each row's value has the reasons for the other rows.")
        return (*(Note("warning", NOT_VALUED, text) for text in texts), *self.notes_on_inputs)

    @cached_property
    def unvalued_rows(self) -> dict[int, str]:
        """Return why each row of the list has no value, keyed by the first of its pensions that has none."""
        # `listed` gives each pension's row. The order is reversed so that a row's first pension is written last.
        by_row = {self.annuitants.listed[pension]: pension for pension in reversed(self.reasons)}
        return {pension: self.reasons[pension] for pension in sorted(by_row.values())}

    @property
    def annuitants(self) -> Annuitants:
        return self.policies.lives

    @property
    def year(self) -> float:
        assert self.book.year is not None
        return self.book.year

    @property
    def total(self) -> Answer[float | None]:
        """Return the total value with its notes. It is None unless every row has a value."""
        return Answer(_complete_sum(self.values), self.notes)

    @property
    def has_spouses(self) -> bool:
        return bool(self.policies.contracts.spouse_shares.any())

    @property
    def stresses(self) -> dict[str, float | None]:
        return {name: _complete_sum(totals) for name, totals in self.stressed.items()}

    @property
    def groups(self) -> dict[str, Ints]:
        """Return the positions of each group's tables, for the groups of Bases that have members."""
        spellings: dict[str, str] = {}
        places: dict[str, list[int]] = {}
        if any(table.group is not None for table in self.tables):
            for n in np.flatnonzero(np.bincount(self.book.contracts.members.tables)).tolist():
                name = self.tables[n].group or NO_GROUP
                places.setdefault(spellings.setdefault(name.casefold(), name), []).append(n)
        return {name: np.array(positions) for name, positions in places.items()}

    @property
    def caveat(self) -> str:
        """Return the warning that there is no total, or "" if every life has a value."""
        if not self.reasons:
            return ""
        rows = f"{counted(len(self.unvalued_rows), 'row')} of {len(self.annuitants.first_of_each_row):,}"
        return f"INCOMPLETE: {rows} could not be valued, so there is no total."

    @property
    def fingerprint(self) -> str:
        """Return a hash that changes with any row of the list or any table.

        A row counts as it was read, not as valued.
        """
        people, terms = self.annuitants, self.policies.terms
        parts: list[str | Floats | Ints] = [str([table.fingerprint for table in self.tables])]
        parts += [people.sexes, people.ages, people.amounts, people.spouse_sexes, people.spouse_ages]
        parts += [self.book.contracts.members.tables, self.book.contracts.spouses.tables, *(people.starts or ())]
        if people.retirement_ages is not None:
            parts.append(people.retirement_ages)
        for name, term in (*terms.of_members.items(), *terms.of_spouses.items()):
            if term.values[1:] or any(isinstance(value, tuple) for value in term.values):
                texts, places = np.unique(list(map(str, term.values)), return_inverse=True)
                parts += [f"{name}={texts.tolist()}", places[term.places]]
        return fingerprint(*parts)

    def change_rows(self, heading: str, totals: Mapping[str, float | None]) -> Rows:
        """Return a table that compares each of the `totals` with the central value."""
        rows: Rows = [[heading, "value", "change", "change in %"]]
        central = _complete_sum(self.values)
        for name, value in totals.items():
            change = None if value is None or central is None else value - central
            share = change / central if change is not None and central else None
            rows.append([name, NOT_AVAILABLE if value is None else value, change, share])
        return rows

    def flow_rows(self) -> Rows:
        """Return the table of yearly cash flows.

        Each twelve months is named for the calendar year that holds most of it.
        """
        flows = self.flows
        if self.reasons:  # so they are incomplete
            flows = replace(flows, expected=flows.expected * np.nan, present=flows.present * np.nan)
        # The year is rounded down there, so adding just under a half gives the year that holds most of the months.
        return tabulate.flow_rows(flows, self.year + 0.499)

    def flow_dates(self) -> Rows:
        """Return the first and the last day of each year of the cash flows."""
        first_days = [years_after(day_of(self.year), n) for n in range(len(self.flows.expected) + 1)]
        rows: Rows = [[first, following - timedelta(1)] for first, following in pairwise(first_days)]
        return tabulate.headed(["from", "to"], rows)

    @property
    def labels(self) -> Labels | None:
        """Return each row's group, or None if groups do not choose the tables."""
        return self.annuitants.groups if any(table.group is not None for table in self.tables) else None

    def place(self, life: int) -> str:
        return f"row {self.annuitants.rows[life] + 1}"


def portfolio_of(inputs: Inputs, annuitants: Source, with_stresses: bool = True) -> ValuedPortfolio:
    """Return the annuitants, valued on the workbook's tables."""
    # The sexes in the list do not depend on the year, which may itself come from a projection.
    policies = read_policies(annuitants, inputs, inputs.options.valued_at)
    tables = tables_to_value(inputs, sexes_in(policies))
    year = valuation_year(inputs.options, tables.named)
    if not inputs.options.valued_at:
        # Birth dates and start dates must be read again for the year that is now known.
        del policies
        policies = read_policies(annuitants, inputs, year)
    del annuitants  # a long list's text is a third of the memory
    return value_portfolio(policies, tables, inputs.options, year, with_stresses)


def sexes_in(policies: Policies) -> list[Sex]:
    """Return the sexes that need a table: those of the members, and of the spouses who have a pension."""
    needed = policies.lives.sexes, policies.lives.spouse_sexes[policies.reversions > 0]
    return [sex for n, sex in enumerate(SEXES[:2]) if any(n in sexes for sexes in needed)]


def value_portfolio(
    policies: Policies, tables: ValuationTables, options: Options, year: float, with_stresses: bool
) -> ValuedPortfolio:
    """Value the policies on the tables at the time `year`. A row that cannot be valued gets a reason and NaN."""
    contracts, reasons = _contracts_on_tables(policies, tables)
    rates = [named.table for named in tables.named]
    if all(table.select is None for table in rates):
        members, spouses = contracts.members.without_selection(), contracts.spouses.without_selection()
        contracts = replace(contracts, members=members, spouses=spouses)
    is_usable = np.ones(len(contracts), dtype=bool)
    is_usable[list(reasons)] = False
    book = Book(contracts, policies.lives.amounts, rates, year).only(is_usable)
    record_terms(policies, book, options)
    stresses = {
        name: stress
        for name, stress in STRESSES.items()
        if with_stresses and (not stress.inflation or book.contracts.inflation_curves)
    }
    valuation = value_book(book, list(stresses.values()), with_flows=with_stresses)
    values, spouse_values = np.full((2, len(is_usable)), np.nan)
    values[is_usable], spouse_values[is_usable] = valuation.values, valuation.of_spouses
    rows = np.flatnonzero(is_usable)
    for contract, fault in valuation.faults.items():
        reasons[int(rows[contract])] = fault + _advice_on_young_lives(book, contract, tables)
    book = book.only(np.isfinite(values[is_usable]))
    stressed = dict(zip(stresses, valuation.stressed_totals, strict=True))
    if reasons:  # so every total is incomplete
        stressed = {name: totals * np.nan for name, totals in stressed.items()}
    findings = [replace(finding, value=float(np.nansum(values[finding.rows]))) for finding in findings_in(policies)]
    findings.sort(key=lambda finding: -(finding.value or 0))
    notes = (
        *(finding.as_warning(policies.lives) for finding in findings),
        *notes_on_inputs(policies, contracts, tables, options, year),
    )
    reasons = dict(sorted(reasons.items()))
    return ValuedPortfolio(
        policies,
        tables.named,
        options,
        book,
        values,
        spouse_values,
        reasons,
        valuation.flows,
        stressed,
        findings,
        notes,
    )


def _advice_on_young_lives(book: Book, contract: int, tables: ValuationTables) -> str:
    """Return the remedy for a member or a spouse who is too young for a table of the bases, or else nothing."""
    contracts = book.contracts
    both_lives = (contracts.members, contracts.spouses) if contracts.spouse_shares[contract] else (contracts.members,)
    is_too_young = any(lives.ages[contract] < book.tables[lives.tables[contract]].ages[0] for lives in both_lives)
    advice = f" For younger lives, give the bases a {IN_DEFERMENT}, or widen ages if they use the projection."
    return advice if is_too_young and tables.of_groups else ""


def _contracts_on_tables(policies: Policies, tables: ValuationTables) -> tuple[Contracts, dict[int, str]]:
    """Return the contracts with a table for each life, and an error message for each row that cannot be valued."""
    people, contracts, reasons = policies.lives, policies.contracts, dict(policies.reasons)
    if tables.fault and people.groups:
        raise InputError(f"The annuitants are in groups. {tables.fault}")
    has_groups = tables.of_groups is not None
    has_no_sexes = (people.sexes == SEXES.index("total")).all()
    if has_no_sexes and not has_groups and isinstance(tables.place("", "total"), str):
        unread = f" These were not read: {listed(list(map(quoted, people.unread)), None)}." if people.unread else ""
        raise InputError(
            f"annuitants: has no column headed sex, and no table serves both sexes.{unread} Head the column so, or "
            "name it with the option headings."
        )

    def table_positions(labels: Labels | None, sexes: Ints, rows: Mask | bool, prefix: str = "") -> Ints:
        """Return each life's table. Any of the `rows` that has none gets -1, and its message goes into `reasons`."""
        names, codes = labels if labels and has_groups else ([""], 0)
        position_or_fault = [tables.place(name, sex) for name in names for sex in SEXES]
        # Each life's position in `position_or_fault`. A sex of -1 could not be read, and its row already has a reason.
        keys = codes * len(SEXES) + sexes.clip(0)
        positions = np.array([-1 if isinstance(place, str) else place for place in position_or_fault])[keys]
        for n in np.flatnonzero((positions < 0) & rows).tolist():
            reasons.setdefault(n, f"{prefix}{position_or_fault[keys[n]]}")
        return np.where(rows, positions, 0)

    contracts = replace(
        contracts, members=replace(contracts.members, tables=table_positions(people.groups, people.sexes, True))
    )
    if (has_spouse := contracts.spouse_shares > 0).any():
        spouse_tables = table_positions(
            _spouse_groups(people), people.spouse_sexes, has_spouse, "For the spouse: " if has_groups else ""
        )
        contracts = replace(contracts, spouses=replace(contracts.spouses, tables=spouse_tables))
    return contracts, reasons


def _spouse_groups(people: Annuitants) -> Labels | None:
    """Return each spouse's group. Where it is blank, it is the member's."""
    if not (stated := people.spouse_groups):
        return people.groups
    names, places = people.groups or ([""], 0)
    is_blank = np.array([not name for name in stated.names])[stated.places]
    return Labels([*names, *stated.names], np.where(is_blank, places, stated.places + len(names)))


def _complete_sum(totals: Floats) -> float | None:
    """Return the sum, or None if any part is NaN."""
    return None if math.isnan(total := float(totals.sum())) else total
