"""A table's curves as spot rates for the terms 1, 2 and so on, compounded yearly.

Between two given terms the forward rate is constant. Before the first term, that term's spot rate holds.

`find_layout` finds the terms and each curve's cells, and `meaning_of` decides whether the numbers are spot rates,
forward rates or discount factors. Statements are the items in the user's options, such as read_as. Each that takes
effect gets a note with the topic HEEDED, so that xlmort can warn of the others.
"""

from collections.abc import Iterable
from dataclasses import replace
from datetime import date

import numpy as np

from xlmort.arrays import Floats
from xlmort.messages import InputError, Note, quoted, spans
from xlmort.reading.cells import Range, broken
from xlmort.reading.cells.labels import squeezed
from xlmort.reading.cells.numerals import parse_lone_number, parse_number
from xlmort.reading.cells.statements import DOUBT, HEEDED, SENTENCE, Facet, Statements, offer
from xlmort.reading.curves.layout import PER_YEAR, TERM, CurveCells, Layout, find_layout
from xlmort.reading.curves.meaning import FACTORS, FORWARD, SPOT, CurveMeaning, meaning_of
from xlmort.tables.curves import SpotCurve

_LONGEST_TERM = 200  # years
_POSSIBLE_RATES = (-0.5, 1)


class NotedCurve(tuple[float, ...]):
    """A `SpotCurve` that keeps the notes on how it was read, so that any job which uses it can give them."""

    notes: tuple[Note, ...]
    name: str

    def __new__(cls, spots: Iterable[float], notes: Iterable[Note] = (), name: str = "") -> "NotedCurve":
        curve = super().__new__(cls, spots)
        curve.notes, curve.name = tuple(notes), name
        return curve


def read_spot_rates(
    source: Range, statements: Statements, day: date | None, prefix: str = ""
) -> dict[str, SpotCurve | InputError]:
    """Return each curve by its name, or what is wrong with it. An error stops only a job that uses that curve.

    Of several days' curves, the last is taken that is not after `day`. `prefix`, such as "Curves!", starts each option
    that a message offers.
    """
    layout = find_layout(source, statements)
    terms = _terms_in_years(source, layout, statements, prefix)
    facets: tuple[Facet, ...] = ("curve", "compounding", "unit", "terms", "dates")
    about_curves = map(statements.statement_on, facets)
    heeded = [*layout.heeded, *filter(None, about_curves)]
    notes = [Note("reading", HEEDED, str(statement)) for statement in heeded]
    chosen = layout.curves
    if not chosen:
        raise InputError(f"{source.title}: has terms, but no rates beside them.")
    # If the curves are headed by dates, the table has one curve for each day.
    if chosen[0].day:
        chosen, note = _curve_of_the_day(source, layout, day)
        notes.append(note)
    curves: dict[str, SpotCurve | InputError] = {}
    for curve in chosen:
        name = next((known for known in curves if squeezed(known) == squeezed(curve.name)), curve.name)
        try:
            if name in curves:
                raise InputError(f"{curve.place}: a second curve is called {curve.name}. Rename one.")
            spots, curve_notes = _spot_rates(curve, terms, layout, statements, prefix)
            curves[name] = NotedCurve(spots, [*notes, *curve_notes], name)
        except InputError as error:
            curves[name] = error
    return curves


def _terms_in_years(source: Range, layout: Layout, statements: Statements, prefix: str) -> Floats:
    """Return the terms in years. Raise an error if they may be in months and nothing says."""
    terms = np.array(layout.terms)
    are_numbers = all(parse_lone_number(label) is not None for label in layout.term_labels)
    unit = (are_numbers and statements.value_of("terms")) or layout.unit_of_terms
    # Terms look like months if they are too long for years, or run past 12 with only multiples of 6 above 3.
    look_like_months = len(terms) > 2 and (
        terms[-1] > _LONGEST_TERM or (not (terms[terms > 3] % 6).any() and terms[-1] > 12)
    )
    if unit == "periods" or (unit is None and look_like_months):
        choices = offer(
            [f"read_as={prefix}months", f"headings={prefix}A:years"], ["months", "years, with the terms' own letter"]
        )
        raise InputError(f"{source.title}: terms up to {terms[-1]:g} may be in months. {choices}")
    terms = terms / PER_YEAR[unit or "years"]
    if len(terms) and terms[-1] > _LONGEST_TERM:
        raise InputError(f"{source.title}: the term {terms[-1]:g} is too long. Give terms in years from now.")
    # A term that is all but a whole number of months, such as 0.083333, is made exactly that.
    in_months = terms * 12
    return np.asarray(np.where(abs(in_months - in_months.round()) < 1e-4, in_months.round() / 12, terms))


def _curve_of_the_day(source: Range, layout: Layout, day: date | None) -> tuple[list[CurveCells], Note]:
    """Return the last curve that is not after `day`, and a note of its date."""
    by_day = {curve.day: curve for curve in layout.curves if curve.day}
    if len(by_day) < len(layout.curves):
        raise InputError(f"{source.title}: has more than one curve for a day. Keep one kind of curve.")
    chosen = max((known for known in by_day if day is None or known <= day), default=None)
    if chosen is None:
        raise InputError(f"{source.title}: its first curve is of {min(by_day)}, after the valuation on {day}.")
    text = f"{source.title}: the curve is that of {chosen}"
    if chosen == day or (day is None and len(by_day) == 1):
        note = Note("note", "curve", f"{text}.")
    else:
        reason = f"the last up to the valuation on {day}" if day else "the last, as no valuation_date is given"
        note = Note("warning", "curve", f"{text}, which is {reason}.")
    titles = [title for title in layout.titles if len(title) < 60 and not broken(title)]
    return [replace(by_day[chosen], name=titles[0] if titles else "rate")], note


def _spot_rates(
    curve: CurveCells, all_terms: Floats, layout: Layout, statements: Statements, prefix: str
) -> tuple[list[float], list[Note]]:
    """Return one curve's yearly spot rates and its notes. It may start later than the others, and end sooner."""
    filled = [position for position, cell in enumerate(curve.cells) if cell is not None]
    starts_at_zero = bool(filled and all_terms[filled[0]] == 0)
    # A number at the term 0 discounts nothing, so it is dropped.
    filled = filled[starts_at_zero:]
    if not filled:
        raise InputError(f"{curve.place}: the curve {curve.name} has no rates.")
    numbers = np.array([_number(curve, position, statements) for position in filled])
    has_percent_signs = all("%" in str(curve.cells[position]) for position in filled)
    meaning, terms = meaning_of(curve, numbers, has_percent_signs, layout, statements, prefix), all_terms[filled]
    if meaning.kind == FORWARD and starts_at_zero:
        raise InputError(
            f"{curve.place}: give each forward rate the {TERM} at which its period ends, and so none at 0."
        )
    divisors = [1 if "%" in str(curve.cells[position]) else meaning.divisor for position in filled]
    numbers = numbers / divisors
    _refuse_impossible_numbers(curve, filled, numbers, meaning)
    return _at_whole_years(terms, numbers, meaning).tolist(), _notes_on(curve, filled, all_terms, meaning)


def _refuse_impossible_numbers(curve: CurveCells, filled: list[int], numbers: Floats, meaning: CurveMeaning) -> None:
    """Raise an error for the first number that cannot be a rate, or a factor. `filled` has each one's position."""
    lowest, highest = (0, 2) if meaning.kind == FACTORS else _POSSIBLE_RATES
    for position, number in zip(filled, numbers.tolist(), strict=True):
        if not lowest < number < highest:
            expected = "a factor such as 0.96" if meaning.kind == FACTORS else "a yearly rate such as 4% or 0.04"
            cell = quoted(curve.cells[position])
            raise InputError(f"{curve.places[position]}: {curve.name} cannot be {cell}. Give {expected}.")


def _notes_on(curve: CurveCells, filled: list[int], all_terms: Floats, meaning: CurveMeaning) -> list[Note]:
    """Return the notes on how a curve was read. `filled` has the positions of its numbers among all the terms."""
    terms = all_terms[filled]
    notes = [Note("warning", DOUBT, f"{curve.place}: {text}") for text in meaning.warnings]
    sentence = f"The curve {curve.name} is read as {meaning}, for {len(terms)} terms up to {terms[-1]:g} years."
    notes.append(Note("reading", SENTENCE, sentence))
    if blanks := [all_terms[position] for position in range(filled[0], filled[-1]) if position not in filled]:
        text = f"{curve.place}: {curve.name} is blank at the term {spans(np.ceil(blanks))}, and is interpolated there."
        notes.append(Note("warning", "curve", text))
    if meaning.kind != SPOT or meaning.divisor != 1 or meaning.is_continuous:
        notes.append(Note("note", "units", f"The curve {curve.name} is converted from {meaning}."))
    return notes


def _number(curve: CurveCells, position: int, statements: Statements) -> float:
    cell = curve.cells[position]
    number = parse_number(cell, statements.decimal) if statements.decimal else parse_lone_number(cell)
    if number is None:
        fault = f"is {broken(cell)}" if broken(cell) else f"cannot be {quoted(cell)}"
        raise InputError(f"{curve.places[position]}: {curve.name} {fault}. Give a yearly rate such as 4% or 0.04.")
    return number


def _at_whole_years(terms: Floats, numbers: Floats, meaning: CurveMeaning) -> Floats:
    """Return the yearly spot rates for the terms 1, 2 and so on.

    The forward rate is constant between the given terms.
    """
    years = np.arange(1, max(int(terms[-1]), 1) + 1)
    if meaning.kind == SPOT and not meaning.is_continuous and np.array_equal(terms, years):
        return numbers
    if meaning.kind == FACTORS:
        log_growth = -np.log(numbers)
    else:
        forces = numbers if meaning.is_continuous else np.log1p(numbers)
        log_growth = np.cumsum(forces * np.diff(terms, prepend=0)) if meaning.kind == FORWARD else forces * terms
    # The log of the growth is interpolated in a straight line. `reached` differs from `years` only for a curve that
    # ends within a year.
    reached = np.minimum(years, terms[-1])
    return np.asarray(np.expm1(np.interp(reached, np.r_[0, terms], np.r_[0, log_growth]) / reached))
