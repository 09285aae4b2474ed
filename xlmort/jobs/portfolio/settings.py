"""Which settings a portfolio's value rests on, and what must be said of them and of its tables.

Options record which options a job has read (`value`, `of`, `record`), so that xlmort can warn of one that had no
effect. `peek` reads without recording. A row of the list may set its own terms, so a setting counts as used only if
some row takes it and can be changed by it. In `policies.terms[name]`, `values[0]` is the setting and the other values
are rows' own.
"""

import re
from collections.abc import Iterator
from dataclasses import replace

from xlmort.jobs.bases.tables import ValuationTables
from xlmort.jobs.portfolio.policies import Policies
from xlmort.jobs.portfolio.row_terms import RATE_ADJUSTMENTS
from xlmort.jobs.valuing import OF_TERMS, idle_terms, overruled_year, unused_terms
from xlmort.messages import Note, counted
from xlmort.options import Options
from xlmort.options.sense import notes_on
from xlmort.valuation.columns import distinct_rows
from xlmort.valuation.contracts import Book, Contracts
from xlmort.valuation.survival import BasisOptions
from xlmort.valuation.yearly_rates import NO_CURVE

# Matches the name of a curve of inflation, such as "CPI", "UK RPI" or "earnings".
_OF_INFLATION = re.compile("[cr]pi|hicp|infl|price|wage|earning", re.IGNORECASE)


def record_terms(policies: Policies, book: Book, options: Options) -> None:
    """Record as used each setting that can change some row's value."""
    contracts = book.contracts
    options.record("basis")  # the basis is in the title, so it always has an effect
    if len(contracts) < len(policies.contracts):  # the rows that have no value may need any of them
        contracts = policies.contracts
    unused = set.intersection(*(unused_terms(basis, book.tables) for basis in _distinct_bases(policies)))
    is_deferred = contracts.schedules.start > 0
    if not is_deferred.any():
        unused.add("revaluation")
    if not (is_deferred & (contracts.spouse_shares > 0)).any():
        unused.add("spouse_from")
    if not contracts.has_increases.any():
        unused |= {"increase_month", "escalation_floor", "escalation_cap"}
    if not contracts.inflation_curves:
        unused.add("inflation_shift")
    if not (policies.reversions > 0).any():
        unused.add("married")
    # The setting reversion is only for MORT_JOINT. In a list, only a row's own reversion counts.
    options.record(*set(policies.terms.settings_in_use()) - unused - {"reversion"})
    if policies.lives.has_spouse_options:
        has_spouse = policies.reversions > 0
        spouse_terms = policies.terms.of_spouses
        used_by_spouses = {name for name, term in spouse_terms.items() if (has_spouse & ~term.is_own).any()}
        options.record(*used_by_spouses - unused)
    if (contracts.interest.curve_positions == NO_CURVE).any():
        options.record("interest")


def _distinct_bases(policies: Policies) -> list[BasisOptions]:
    """Return the members' different pairs of a basis and an extra improvement, which decide what has no effect."""
    members = policies.contracts.members
    examples, _ = distinct_rows([members.is_period, members.extra_improvement != 0])
    return [
        BasisOptions("period" if members.is_period[row] else "cohort", extra_improvement=members.extra_improvement[row])
        for row in examples.tolist()
    ]


def notes_on_inputs(
    policies: Policies, contracts: Contracts, tables: ValuationTables, options: Options, year: float
) -> list[Note]:
    """Return the notes on how the list was read, on the settings, and on the tables that some life is valued on."""
    people = policies.lives
    notes = [*people.notes, *tables.notes, *overruled_year(options), *_notes_on_settings(policies, options)]
    notes += [note for basis in _distinct_bases(policies) for note in idle_terms(basis)]
    if not options.valued_at:
        text = f"Lives are valued on 1 January {year}, just after the data end. Set valuation_year to your own."
        notes.append(Note("warning", "year", text))
    if tables.of_groups is None and (people.groups or people.spouse_groups):
        text = "The annuitants' groups have no effect, as no bases are given to say which table each one has."
        notes.append(Note("warning", "annuitants", text))
    notes += _notes_on_curves(policies, options)
    notes += _notes_on_tables(contracts, tables, earlier_notes=set(notes))
    return list(dict.fromkeys(notes))


def _notes_on_settings(policies: Policies, options: Options) -> Iterator[Note]:
    """Yield the warnings of the unusual settings in use, and of an adjustment of mortality that only some rows take."""
    for name in policies.terms.settings_in_use():
        yield from notes_on(name, policies.terms[name].values[0])
    for name in ("interest", "spouse_gap"):
        if name in options.used:
            yield from notes_on(name, options.peek(name))
    if "interest" in options.changed and "interest" not in options.used and options.peek("curve"):
        text = f"interest={options.text('interest')} has no effect, as curve is set. To move that, use interest_shift."
        yield Note("warning", "valuation", text, unused=("interest",))
    for name in RATE_ADJUSTMENTS:
        if name in options.changed:
            yield from overridden_by_rows(name, policies, options)


def _notes_on_curves(policies: Policies, options: Options) -> list[Note]:
    """Return a warning if every life is valued at a flat rate, though a curve was given that nothing follows."""
    if any(policies.terms["curve"].values):
        return []
    followed = [*policies.terms["escalation"].values, *policies.terms["revaluation"].values]
    idle = [
        name
        for name, curve in options.curves.items()
        if isinstance(curve, tuple) and curve not in followed and not _OF_INFLATION.search(name)
    ]
    if not idle:
        return []
    text = f"The value is at a flat {options.text('interest')}. To discount on {idle[0]}, set curve={idle[0]}."
    return [Note("warning", "curve", text)]


def overridden_by_rows(name: str, policies: Policies, options: Options) -> Iterator[Note]:
    """Yield a warning if any rows have their own value in the place of a setting."""
    term = policies.terms.of_members.get(name)
    if term and (count := int(term.is_own.sum())):
        rows = f"{counted(count, 'pension')} of {len(term.places):,}"
        text = f"{name}={options.text(name)} does not apply to {rows}, since a row's own {name} takes its place."
        yield Note("warning", "valuation", text, unused=(name,) if count == len(term.places) else ())


def _notes_on_tables(contracts: Contracts, tables: ValuationTables, earlier_notes: set[Note]) -> Iterator[Note]:
    """Yield the tables' warnings and readings. A projection's are given for the first group's table that has them.

    Those on the terms of the projection's own headline annuity are left out.
    """
    of_earlier_tables: set[Note] = set()
    for position, table in enumerate(tables.named):
        if not contracts.use_table(position):
            continue
        for note in table.notes:
            is_repeated = note in earlier_notes or (table.group is not None and note in of_earlier_tables)
            if is_repeated or note.topic == OF_TERMS:
                continue
            if note.level == "warning":
                yield replace(note, text=f"Table {table.name}: {note.text}")
            elif note.level == "reading":
                yield note
        of_earlier_tables |= set(table.notes)
