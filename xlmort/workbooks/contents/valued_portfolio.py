"""A portfolio's values, totals, cash flows and stresses, worked out before any tab is laid out."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import astuple, dataclass, replace

import numpy as np

from xlmort.arrays import Floats
from xlmort.data.cells import Cell, Rows
from xlmort.data.cells.labels import SEXES, Sex
from xlmort.data.lives.annuitants import Annuitants
from xlmort.data.lives.records import Source
from xlmort.functions import tabulate
from xlmort.functions.pipeline import idle
from xlmort.messages import InputError, Note, counted
from xlmort.options import Options
from xlmort.options.row_terms import Policies, read_policies
from xlmort.valuation.annuity import AnnuityOptions, CashFlows
from xlmort.valuation.many_lives import Lives, Spouses, Valuation, value_lives
from xlmort.workbooks.contents.inputs import Inputs
from xlmort.workbooks.contents.named_tables import NamedTable, valuation_year
from xlmort.workbooks.contents.report import fingerprint
from xlmort.workbooks.contents.study import tables_to_value


@dataclass(frozen=True)
class Stress:
    name: str
    mortality: float = 1.0
    improvement: float = 0.0
    interest: float = 0.0

    def of(self, terms: AnnuityOptions) -> AnnuityOptions:
        return replace(
            terms,
            percentage=terms.percentage * self.mortality,
            extra_improvement=terms.extra_improvement + self.improvement,
            curve=terms.curve and tuple(rate + self.interest for rate in terms.curve),
        )


REASON, OF_SPOUSE = "not valued because", "spouse's part of the value"
STRESSES = (
    Stress("Mortality 20% lower", mortality=0.8),
    Stress("Mortality 20% higher", mortality=1.2),
    Stress("Improvement 0.5% a year faster", improvement=0.005),
    Stress("Interest 1 point lower", interest=-0.01),
    Stress("Interest 1 point higher", interest=0.01),
)


@dataclass(frozen=True, eq=False)
class Portfolio:
    policies: Policies
    tables: Sequence[NamedTable]
    options: Options
    year: int
    values: Floats  # NaN where there is a reason
    of_spouses: Floats  # the part of each value that is a spouse's pension
    reasons: dict[int, str]
    flows: CashFlows
    stresses: dict[str, float | None]  # None where the stressed table cannot value every life
    notes: tuple[Note, ...]
    valued: Lives
    stakes: dict[tuple[int, int, int], Floats]

    @property
    def annuitants(self) -> Annuitants:
        return self.policies.lives

    @property
    def total(self) -> float:
        return float(np.nansum(self.values))

    @property
    def caveat(self) -> str:
        """What must be said of the total. It is empty where every life has a value."""
        text = f"INCOMPLETE: it leaves out {counted(len(self.reasons), 'row')} of {len(self.values):,}"
        return f"{text}, which could not be valued." if self.reasons else ""

    @property
    def fingerprint(self) -> str:
        lives = self.annuitants
        about = repr((self.policies.all_terms, [each.fingerprint for each in self.tables]))
        spouses = astuple(self.valued.spouses)[: 4 + lives.has_spouse_options] if self.valued.spouses else ()
        return fingerprint(lives.sexes, lives.ages, lives.amounts, self.policies.terms, about, *spouses)

    def totals(self) -> Rows:
        lives, is_valued = self.annuitants, np.isfinite(self.values)
        groups = {sex: is_valued & (lives.sexes == n) for n, sex in enumerate(SEXES[:2])}
        groups = {name: chosen for name, chosen in groups.items() if chosen.any()}
        rows: Rows = [
            [name, int(chosen.sum()), float(lives.amounts[chosen].sum()), float(self.values[chosen].sum())]
            for name, chosen in (*groups.items(), ("total, incomplete" if self.reasons else "total", is_valued))
        ]
        return tabulate.headed(["", "lives", "amount a year", "value"], rows)

    def change_rows(self, heading: str, totals: Mapping[str, float | None]) -> Rows:
        rows: Rows = [[heading, "value", "change", "change in %"]]
        for name, value in totals.items():
            change = None if value is None else value - self.total
            share = change / self.total if change is not None and self.total else None
            rows.append([name, "not available" if value is None else value, change, share])
        return rows

    def life_columns(self) -> dict[str, Floats]:
        """The numbers for each row of the list."""
        return {"age": self.annuitants.ages, "amount": self.annuitants.amounts, "value": self.values}

    def life_rows(self) -> Rows:
        rows = np.arange(len(self.values))
        sexes: list[Cell] = [(*SEXES[:2], None, None)[n] for n in self.annuitants.sexes.tolist()]
        spouses = [(OF_SPOUSE, tabulate.cells(self.of_spouses))] if self.valued.spouses else []
        numbers = [(name, tabulate.cells(values)) for name, values in self.life_columns().items()]
        reasons = (REASON, [self.reasons.get(n) for n in rows.tolist()])
        return tabulate.columns([("id", self.annuitants.ids_at(rows)), ("sex", sexes), *numbers, reasons, *spouses])

    def place(self, life: int) -> str:
        return f"row {self.annuitants.rows[life] + 1}"


def portfolio_of(inputs: Inputs, annuitants: Source) -> Portfolio:
    """The annuitants, valued on the workbook's tables."""
    listed, tables, year = policies_and_tables(inputs, annuitants)
    return value_portfolio(listed, tables, inputs.options, year)


def policies_and_tables(inputs: Inputs, annuitants: Source) -> tuple[Policies, list[NamedTable], int]:
    """With the year of the valuation."""
    # The sexes in the list do not depend on the year, which may itself come from a projection.
    listed = read_policies(annuitants, inputs.options, inputs.options.value("valuation_year"))
    needed = np.r_[listed.lives.sexes, listed.lives.spouse_sexes[listed.reversions > 0]]
    tables = tables_to_value(inputs, [sex for n, sex in enumerate(SEXES[:2]) if n in needed])
    year = valuation_year(inputs, tables)
    if not inputs.options.value("valuation_year"):
        del listed
        listed = read_policies(annuitants, inputs.options, year)
    return listed, tables, year


def value_portfolio(policies: Policies, tables: Sequence[NamedTable], options: Options, year: int) -> Portfolio:
    annuitants, reasons = policies.lives, dict(policies.reasons)
    by_sex, has_spouse = (
        np.array([*(_table_for(sex, tables) for sex in SEXES), -1]),
        policies.reversions * policies.married > 0,
    )
    places, spouse_places = by_sex[annuitants.sexes], by_sex[annuitants.spouse_sexes]
    for lacking, sexes in ((places < 0, annuitants.sexes), (has_spouse & (spouse_places < 0), annuitants.spouse_sexes)):
        for n in np.flatnonzero(lacking).tolist():
            sex = SEXES[sexes[n]]
            reasons.setdefault(
                n, f"There is no table for {'lives of either sex' if sex == 'total' else f'{sex} lives'}."
            )
    usable = np.ones(len(places), dtype=bool)
    usable[list(reasons)] = False
    spouses = Spouses(
        annuitants.spouse_ages, spouse_places, policies.reversions, policies.married, policies.spouse_terms
    )
    lives = Lives(annuitants.ages, annuitants.amounts, places, policies.terms, spouses if has_spouse.any() else None)

    def value(chosen: Lives, stress: Stress) -> Valuation:
        terms, interest = list(map(stress.of, policies.all_terms)), options.value("interest") + stress.interest
        return value_lives(chosen, [each.table for each in tables], terms, year, interest)

    base, rows = value(lives.only(usable), Stress("")), np.flatnonzero(usable)
    values, of_spouses = np.full((2, len(places)), np.nan)
    values[usable], of_spouses[usable] = base.values, base.of_spouses
    reasons |= {int(rows[n]): text for n, text in base.reasons.items()}
    valued = lives.only(np.isfinite(values))
    pooled = valued.pooled()
    stresses = {stress.name: _total(value(pooled, stress)) for stress in STRESSES}
    notes = _notes(policies, tables, options, year, lambda n: n in places or n in spouse_places[has_spouse])
    reasons, of_spouses = dict(sorted(reasons.items())), np.where(np.isnan(values), np.nan, of_spouses)
    return Portfolio(
        policies, tables, options, year, values, of_spouses, reasons, base.flows, stresses, notes, valued, base.stakes
    )


def _total(valuation: Valuation) -> float | None:
    return None if valuation.reasons else float(valuation.values.sum())


def _table_for(sex: Sex, tables: Sequence[NamedTable]) -> int:
    """The place of the table for that sex, or else of the one for every life, or -1."""
    for wanted in (sex, "total"):
        found = [n for n, each in enumerate(tables) if each.sex == wanted]
        if len(found) > 1:
            first, second = (tables[n].name for n in found[:2])
            raise InputError(
                f"tables: {first} and {second} could serve the same lives. Put female or male in each name."
            )
        if found:
            return found[0]
    return -1


def _notes(
    policies: Policies, tables: Sequence[NamedTable], options: Options, year: int, is_used: Callable[[int], bool]
) -> tuple[Note, ...]:
    notes = [*policies.lives.notes, *(note for terms in policies.all_terms for note in idle(terms))]
    if not options.value("valuation_year"):
        text = f"Lives are valued on 1 January {year}, just after the data end. Set valuation_year to your own."
        notes.append(Note("warning", "year", text))
    for n, each in enumerate(tables):
        if is_used(n):
            notes += [
                replace(note, text=f"Table {each.name}: {note.text}") for note in each.notes if note.level == "warning"
            ]
            notes += [note for note in each.notes if note.level == "reading"]
    return tuple(dict.fromkeys(notes))
