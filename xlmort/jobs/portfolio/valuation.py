"""A portfolio's values, totals, cash flows and stresses, worked out before any tab is laid out."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from xlmort.arrays import Floats, Ints, Mask
from xlmort.data.cells import Cell, Rows
from xlmort.data.cells.labels import SEXES, Sex
from xlmort.data.lives.annuitants import Annuitants
from xlmort.data.lives.records import NO_GROUP, Labels, Source
from xlmort.jobs import tabulate
from xlmort.jobs.bases.tables import Tables, tables_to_value
from xlmort.jobs.fingerprints import fingerprint
from xlmort.jobs.inputs import Inputs
from xlmort.jobs.named_tables import NamedTable, valuation_year
from xlmort.jobs.portfolio.policies import Policies, read_policies
from xlmort.jobs.valuing import idle_terms, overruled_year, unused_terms
from xlmort.messages import InputError, Note, counted
from xlmort.options import Options
from xlmort.valuation.annuity import AnnuityOptions, CashFlows
from xlmort.valuation.lives import Lives, Scenario, Spouses
from xlmort.valuation.many_lives import value_lives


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
    year: float
    values: Floats  # NaN where there is a reason
    of_spouses: Floats  # the part of each value that is a spouse's pension
    reasons: dict[int, str]
    flows: CashFlows
    stressed: Floats  # the totals by (stress, member's table); NaN where a stressed table cannot value every life
    notes: tuple[Note, ...]
    valued: Lives

    @property
    def annuitants(self) -> Annuitants:
        return self.policies.lives

    @property
    def total(self) -> float:
        return float(np.nansum(self.values))

    @property
    def stresses(self) -> dict[str, float | None]:
        return dict(zip((each.name for each in STRESSES), _cells(self.stressed.sum(axis=1)), strict=True))

    @property
    def groups(self) -> dict[str, Ints]:
        """The places of each group's tables, for the groups of Bases that have members."""
        names, found = dict[str, str](), dict[str, list[int]]()
        if any(each.group is not None for each in self.tables):
            for n in np.flatnonzero(np.bincount(self.valued.tables)).tolist():
                name = self.tables[n].group or NO_GROUP
                found.setdefault(names.setdefault(name.casefold(), name), []).append(n)
        return {name: np.array(places) for name, places in found.items()}

    @property
    def caveat(self) -> str:
        """What must be said of the total. It is empty where every life has a value."""
        text = f"INCOMPLETE: it leaves out {counted(len(self.reasons), 'row')} of {len(self.values):,}"
        return f"{text}, which could not be valued." if self.reasons else ""

    @property
    def fingerprint(self) -> str:
        lives, spouses, terms = self.annuitants, self.valued.spouses, self.policies.all_terms
        about = f"([{', '.join(map(_terms_in_words, terms))}], {[table.fingerprint for table in self.tables]})"
        parts: list[str | Floats | Ints] = [lives.sexes, lives.ages, lives.amounts, self.policies.terms, about]
        if spouses:
            parts += [spouses.ages, spouses.tables, spouses.reversions, spouses.married]
            if lives.has_spouse_options:
                parts.append(spouses.terms)
        if self.policies.retirements is not None:
            parts.append(self.policies.retirements)
        if self.groups:
            parts.append(self.valued.tables)
        if any(each.revaluation for each in terms):
            parts.append(np.array([each.revaluation for each in terms]))
        return fingerprint(*parts)

    def totals(self) -> Rows:
        lives, is_valued = self.annuitants, np.isfinite(self.values)
        groups = {sex: is_valued & (lives.sexes == n) for n, sex in enumerate(SEXES[:2])}
        groups = {name: chosen for name, chosen in groups.items() if chosen.any()}
        rows: Rows = [
            [name, int(chosen.sum()), float(lives.amounts[chosen].sum()), float(self.values[chosen].sum())]
            for name, chosen in (*groups.items(), ("total, incomplete" if self.reasons else "total", is_valued))
        ]
        return tabulate.headed(["", "lives", "amount a year", "value"], rows)

    def group_totals(self) -> Rows:
        """A spouse's pension counts in the member's group."""
        lives, values = self.valued, self.values[np.isfinite(self.values)]
        counts, *sums = (np.bincount(lives.tables, each) for each in (None, lives.amounts, values))
        rows: Rows = [
            [name, int(counts[own].sum()), *(float(each[own].sum()) for each in sums)]
            for name, own in self.groups.items()
        ]
        return tabulate.headed(["group", "lives", "amount a year", "value"], rows)

    def group_stresses(self) -> Rows:
        rows: Rows = [[name, *_cells(self.stressed[:, own].sum(axis=1))] for name, own in self.groups.items()]
        shown: Rows = [["not available" if cell is None else cell for cell in row] for row in rows]
        return tabulate.headed(["group", *(each.name for each in STRESSES)], shown)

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
        groups = [("group", [own.names[n] or None for n in own.places.tolist()])] if (own := self.labels) else []
        return tabulate.columns(
            [("id", self.annuitants.ids_at(rows)), ("sex", sexes), *numbers, reasons, *spouses, *groups]
        )

    @property
    def labels(self) -> Labels | None:
        """Each row's group, where that chooses its table."""
        return self.annuitants.groups if any(each.group is not None for each in self.tables) else None

    def place(self, life: int) -> str:
        return f"row {self.annuitants.rows[life] + 1}"


def _terms_in_words(terms: AnnuityOptions) -> str:
    """The terms as the first release spelt them for its fingerprint. Never add a name here."""
    names = "basis percentage age_rating extra_improvement since_selection timing frequency deferred term guarantee"
    values = (f"{name}={getattr(terms, name)!r}" for name in [*names.split(), "escalation", "curve"])
    return f"AnnuityOptions({', '.join(values)})"


def portfolio_of(inputs: Inputs, annuitants: Source) -> Portfolio:
    """The annuitants, valued on the workbook's tables."""
    listed, tables, year = policies_and_tables(inputs, annuitants)
    del annuitants  # a long list's text is a third of the memory
    return value_portfolio(listed, tables, inputs.options, year)


def policies_and_tables(inputs: Inputs, annuitants: Source) -> tuple[Policies, Tables, float]:
    """The policies and their tables, with the moment of the valuation."""
    # The sexes in the list do not depend on the year, which may itself come from a projection.
    listed = read_policies(annuitants, inputs.options, inputs.options.valued_at)
    tables = tables_to_value(inputs, sexes_in(listed))
    year = valuation_year(inputs.options, tables.named)
    if not inputs.options.valued_at:
        del listed
        listed = read_policies(annuitants, inputs.options, year)
    return listed, tables, year


def sexes_in(policies: Policies) -> list[Sex]:
    needed = policies.lives.sexes, policies.lives.spouse_sexes[policies.reversions > 0]
    return [sex for n, sex in enumerate(SEXES[:2]) if any(n in each for each in needed)]


def lives_of(policies: Policies, tables: Tables) -> tuple[Lives, dict[int, str]]:
    """Every row with its table, and why for those that cannot be valued."""
    people, reasons, spouses = policies.lives, dict(policies.reasons), None
    if tables.fault and people.groups:
        raise InputError(f"The annuitants are in groups. {tables.fault}")
    groups = people.groups if tables.of_groups is not None else None

    def places(labels: Labels | None, sexes: Ints, rows: Mask | bool, whose: str = "") -> Ints:
        names, codes = labels or ([""], 0)
        found = [tables.place(name, sex) for name in names for sex in SEXES]
        keys = codes * len(SEXES) + sexes.clip(0)
        own = np.array([-1 if isinstance(each, str) else each for each in found])[keys]
        for n in np.flatnonzero((own < 0) & rows).tolist():
            reasons.setdefault(n, f"{whose}{found[keys[n]]}")
        return np.asarray(own)

    members = places(groups, people.sexes, True)
    if (has_spouse := policies.reversions * policies.married > 0).any():
        if tables.of_groups is not None and (own := people.spouse_groups):  # a blank is the member's group
            names, codes = groups or ([""], 0)
            is_blank = np.array([not name for name in own.names])[own.places]
            groups = Labels([*names, *own.names], np.where(is_blank, codes, own.places + len(names)))
        theirs = places(
            groups, people.spouse_sexes, has_spouse, "For the spouse: " if tables.of_groups is not None else ""
        )
        spouses = Spouses(people.spouse_ages, theirs, policies.reversions, policies.married, policies.spouse_terms)
    return Lives(people.ages, people.amounts, members, policies.terms, spouses, policies.retirements), reasons


def value_portfolio(
    policies: Policies, tables: Tables, options: Options, year: float, stresses: Sequence[Stress] = STRESSES
) -> Portfolio:
    lives, reasons = lives_of(policies, tables)
    usable = np.ones(len(lives.ages), dtype=bool)
    usable[list(reasons)] = False
    _record_terms(policies, tables, options)
    scenarios = [
        Scenario(list(map(each.of, policies.all_terms)), options.peek("interest") + each.interest)
        for each in (Stress(""), *stresses)
    ]
    base = value_lives(lives.only(usable), [each.table for each in tables.named], scenarios, year)
    values, of_spouses = np.full((2, len(usable)), np.nan)
    values[usable], of_spouses[usable] = base.values, np.where(np.isnan(base.values), np.nan, base.of_spouses)
    if base.reasons:
        rows = np.flatnonzero(usable)
        reasons |= {int(rows[n]): text for n, text in base.reasons.items()}
    notes, valued = _notes(policies, lives, tables, options, year), lives.only(np.isfinite(values))
    reasons = dict(sorted(reasons.items()))
    return Portfolio(
        policies, tables.named, options, year, values, of_spouses, reasons, base.flows, base.totals[1:], notes, valued
    )


def _record_terms(policies: Policies, tables: Tables, options: Options) -> None:
    options.record("basis")  # which is in the title
    rates = [named.table for named in tables.named]
    for terms in policies.all_terms:
        options.of(AnnuityOptions, unused_terms(terms, rates))
        if not terms.curve:
            options.record("interest")
    if policies.retirements is not None and np.isfinite(policies.retirements).any():
        options.record("revaluation")


def _cells(totals: Floats) -> list[float | None]:
    return [None if math.isnan(each) else each for each in totals.tolist()]


def _notes(policies: Policies, lives: Lives, tables: Tables, options: Options, year: float) -> tuple[Note, ...]:
    people = policies.lives
    notes = [
        *people.notes,
        *tables.notes,
        *overruled_year(options),
        *(note for terms in policies.all_terms for note in idle_terms(terms)),
    ]
    if not options.valued_at:
        text = f"Lives are valued on 1 January {year}, just after the data end. Set valuation_year to your own."
        notes.append(Note("warning", "year", text))
    if tables.of_groups is None and (people.groups or people.spouse_groups):
        text = "The annuitants' groups have no effect, as no bases are given to say which table each one has."
        notes.append(Note("warning", "annuitants", text))
    said = set[Note]()  # a projection's warnings are said for the first of the tables that have it
    for n, each in enumerate(tables.named):
        if lives.are_on(n):
            own = [note for note in each.notes if each.group is None or note not in said]
            notes += [replace(note, text=f"Table {each.name}: {note.text}") for note in own if note.level == "warning"]
            notes += [note for note in own if note.level == "reading"]
            said |= {*own}
    return tuple(dict.fromkeys(notes))
