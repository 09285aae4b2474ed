"""A user's rate table, and the terms on which lives are valued on it.

Options record which options a job has read (`value`, `of`, `record`), so that xlmort can warn of one that had no
effect. `peek` and `peek_at` read without recording. Much of this file decides which options could have changed a
result, and so count as used.
"""

import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import islice
from typing import TypeVar

import numpy as np

from xlmort.analysis.plausibility import PENSION_AGE
from xlmort.arrays import Ints
from xlmort.cache import Cache
from xlmort.messages import Note
from xlmort.options import Options, names_in
from xlmort.options.sense import notes_on, notes_on_group
from xlmort.reading.cells import Cell, Range
from xlmort.reading.cells.statements import TableOptions
from xlmort.reading.lives.columns import Source
from xlmort.reading.preparing.rate_tables import rate_source, read_rates, read_scale
from xlmort.tables.rates import RateTable, Scale
from xlmort.valuation.building import ADDED_BENEFITS
from xlmort.valuation.closure import ClosureOptions, ended, is_open_ended
from xlmort.valuation.survival import BasisOptions
from xlmort.valuation.terms import AnnuityOptions, AssuranceOptions, JointOptions, PremiumOptions
from xlmort.valuation.unisex import unisex

ReadingGroup = TypeVar("ReadingGroup", bound=TableOptions)
TermsGroup = TypeVar("TermsGroup", bound=BasisOptions)

OF_TERMS = "valuation"  # the topic of the warnings that a term has no effect
_RATES: Cache[tuple[RateTable, bool]] = Cache(size=16)
# Finds a point or a comma next to a digit, as in "0.012", "0,012" or ".5".
_HAS_A_MARK = re.compile(r"\d[.,]|[.,]\d").search


def reading_options(
    options: Options, group: type[ReadingGroup], *sources: Source, unused: Collection[str] = ()
) -> ReadingGroup:
    """Return the options for reading those tables or lists. A decimal mark is used only by numbers stored as text."""
    if options.peek("decimal") and not any(map(_has_numbers_as_text, sources)):
        unused = [*unused, "decimal"]
    return options.of(group, unused)


def _has_numbers_as_text(source: Source) -> bool:
    """Return whether any cell is text with a decimal mark. A source that is not a range of cells is assumed to be."""
    if not isinstance(source, Range):
        return True
    return any(isinstance(cell, str) and _HAS_A_MARK(cell) for row in source.rows for cell in row)


def reading_of(source: Range, options: Options, reading: TableOptions | None = None) -> TableOptions:
    """Return how to read a table of rates or of improvements. A given `reading` replaces that of the options."""
    from_options = reading_options(options, TableOptions, source, unused=["sex"])
    chosen = reading or from_options
    # The Settings tab's headings and read_as are for the input tabs, and not for a grid that xlmort has made.
    is_made_by_xlmort = not source.alias and _corner_of(source) in ("q", "m", "improvement")
    if is_made_by_xlmort and not options.typed & {"headings", "read_as"}:
        # Keep only the statements that name the table they are for.
        return chosen.aimed_only()
    return chosen


def _corner_of(source: Range) -> Cell:
    """Return the first heading of a grid, passing over a column of sexes."""
    header = source.rows[0] if source.rows else [None]
    return header[1] if header[0] == "sex" and len(header) > 1 else header[0]


def record_sex(options: Options, name: str, source: Range, reading: TableOptions) -> None:
    """Record the option sex, or sex2, as used if the table says whose rates it holds."""
    if options.peek(name) and rate_source(source, reading).sexes:
        options.record(name)


def rates_as_given(source: Range, options: Options) -> RateTable:
    """Return a user's rate table as it stands, without closing it. Every cell must have a rate."""
    reading = reading_of(source, options)
    table = read_rates(source, reading)
    record_sex(options, "sex", source, reading)
    return table.whole()


def scale_as_given(source: Range, options: Options) -> Scale:
    """Return the improvement scale that is a function's second table."""
    reading = reading_of(source, options).for_second()
    scale = read_scale(source, reading)
    record_sex(options, "sex", source, reading)
    return scale


def rates_to_value(
    source: Range, options: Options, reading: TableOptions | None = None, is_second: bool = False
) -> RateTable:
    """Return a user's rate table, ended or closed for valuing. A given `reading` replaces that of the options."""
    closing = options.peek_at(ClosureOptions) if {"closure", "omega"} & options.given.keys() else None
    chosen = reading_of(source, options, reading)

    def read() -> tuple[RateTable, bool]:
        """Return the table ready for valuing, and whether it stopped short so that a closure would extend it."""
        given = read_rates(source, chosen, is_second)
        return ended(given, closing, source.title), is_open_ended(given)

    table, was_open = _RATES.get((source.digest, chosen, closing, is_second), read)
    if closing and was_open:
        options.record(*closure_options_used(closing))
    if reading is None:
        record_sex(options, "sex", source, chosen)
    return table


def closure_options_used(closing: ClosureOptions) -> set[str]:
    """Return the names of the closure's options that matter. Only the quadratic closure has any beyond these two."""
    return names_in(ClosureOptions) if closing.closure == "quadratic" else {"closure", "omega"}


def ultimate_if_asked(table: RateTable, options: Options) -> RateTable:
    """Return the table without its select rates if since_selection=ultimate, and otherwise as it is."""
    if table.select is not None and options.value("since_selection") == "ultimate":
        return replace(table, select=None)
    return table


def terms_on(options: Options, group: type[TermsGroup], *tables: RateTable) -> TermsGroup:
    """Return the terms of a valuation on those tables, and record as used those that can matter."""
    terms = options.peek_at(group)
    return options.of(group, unused_terms(terms, tables))


def unused_terms(terms: BasisOptions, tables: Sequence[RateTable]) -> set[str]:
    """Return the names of the options that cannot change a value on these terms and tables."""
    unused = {name for note in idle_terms(terms) for name in note.unused}
    if all(table.select is None for table in tables):
        unused.add("since_selection")
    if all(table.years is None for table in tables) and not terms.extra_improvement:
        unused.add("basis")
    if isinstance(terms, AnnuityOptions):
        unused |= _unused_annuity_terms(terms)
    if isinstance(terms, PremiumOptions) and terms.is_annuity:
        unused.add("endowment")
    elif isinstance(terms, AssuranceOptions):
        unused |= {"timing", "guarantee", "revaluation", *ADDED_BENEFITS}
    return unused


def _unused_annuity_terms(terms: AnnuityOptions) -> set[str]:
    """Return the options of deferment and of increases that cannot matter to this annuity."""
    unused = set()
    if not terms.deferred:
        unused.add("revaluation")
    follows_curve = isinstance(terms.escalation, tuple) or (terms.deferred and isinstance(terms.revaluation, tuple))
    if not follows_curve:
        unused.add("inflation_shift")
    if not (terms.deferred and isinstance(terms, JointOptions) and terms.has_spouse):
        unused.add("spouse_from")
    limits_force_a_change = (terms.escalation_floor or 0) > 0 or (terms.escalation_cap or 0) < 0
    if not (terms.escalation or limits_force_a_change):
        unused |= {"increase_month", "escalation_floor", "escalation_cap"}
    return unused


def notes_on_terms(terms: BasisOptions, interest: Iterable[float | None] = ()) -> Iterator[Note]:
    """Yield a warning for each term of a valuation that is unusual or pointless, even if a Settings tab gave it.

    `interest` has the flat rates that the valuation uses, of which the first unusual one is reported.
    """
    yield from idle_terms(terms)
    yield from notes_on_group(terms)
    yield from islice((note for rate in interest for note in notes_on("interest", rate)), 1)


def idle_terms(terms: BasisOptions) -> Iterator[Note]:
    """Yield a warning for each term that another makes pointless."""
    if terms.extra_improvement and terms.basis == "period":
        text = "extra_improvement has no effect on the period basis."
        yield Note("warning", OF_TERMS, text, unused=("extra_improvement",))
    if isinstance(terms, JointOptions) and terms.reversion is not None and terms.kind in ("joint", "last_survivor"):
        yield Note("warning", OF_TERMS, f"reversion has no effect with status={terms.kind}.", unused=("reversion",))
    if isinstance(terms, PremiumOptions) and terms.premium_frequency != 1 and terms.has_single_premium:
        text = "premium_frequency has no effect, as there is a single premium."
        yield Note("warning", OF_TERMS, text, unused=("premium_frequency",))


def overruled_year(options: Options) -> Iterator[Note]:
    """Yield a warning if valuation_date is in another year than valuation_year, and so overrules it."""
    year, day = options.peek("valuation_year"), options.peek("valuation_date")
    if year and day and year != day.year:
        text = f"valuation_year={year} has no effect, as valuation_date is {day}. Clear one."
        yield Note("warning", "year", text, unused=("valuation_year",))


def mix(female: RateTable, male: RateTable, share: float, ages: Ints, options: Options) -> tuple[RateTable, int]:
    """Return the unisex table, and the age at which it has that share of men, which by default is one of `ages`."""
    age = valuation_age(ages, options.overridden(age_rating=0))
    return unisex(ultimate_if_asked(female, options), ultimate_if_asked(male, options), share, age), age


def valuation_age(ages: Ints, options: Options) -> int:
    """Return the age of the headline values: by default the pension age, or the nearest that `ages` allow.

    An age is allowed if its rated age is among `ages`.
    """
    if (asked := options.value("valuation_age")) is not None:
        return int(asked)
    low, high = np.maximum(ages[[0, -1]] - options.value("age_rating"), 0)
    return int(np.clip(PENSION_AGE, low, high))
