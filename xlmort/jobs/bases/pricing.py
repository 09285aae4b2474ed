"""A pricing basis as it is signed off and exported: its tables, its date, its curves and its terms.

Options record which options a job has read (`value`, `of`, `record`), so that xlmort can warn of one that had no
effect. `peek` and `peek_at` read without recording.
"""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from typing import Any

import numpy as np

from xlmort.jobs.bases.tables import ValuationTables, tables_to_value
from xlmort.jobs.inputs import Inputs
from xlmort.jobs.named_tables import valuation_year
from xlmort.jobs.sexes import BOTH
from xlmort.jobs.valuing import notes_on_terms, valuation_age
from xlmort.messages import InputError, Note
from xlmort.options import Options, names_in
from xlmort.tables.curves import SpotCurve
from xlmort.tables.days import day_of
from xlmort.tables.limits import Sex
from xlmort.valuation.books import measure_each
from xlmort.valuation.building import ADDED_BENEFITS
from xlmort.valuation.products import Cases, assurances, joint_annuities, premiums
from xlmort.valuation.survival import BasisOptions
from xlmort.valuation.terms import AnnuityOptions, JointOptions, PremiumOptions


@dataclass(frozen=True, eq=False)
class SignedBasis:
    """The tables, the options and the valuation time (as a decimal year) that an exported basis fixes."""

    # The first table carries the warnings that are about the whole basis.
    tables: ValuationTables
    options: Options
    year: float

    @property
    def day(self) -> date:
        return day_of(self.year)

    @property
    def terms(self) -> AnnuityOptions:
        return self.options.peek_at(AnnuityOptions)

    @property
    def basis(self) -> BasisOptions:
        return self.options.peek_at(BasisOptions)

    @property
    def age(self) -> int:
        """Return the valuation age of the first table."""
        first_table = self.tables.named[0]
        return (
            first_table.report.age
            if first_table.report and not first_table.made_of
            else valuation_age(first_table.table.ages, self.options)
        )

    @cached_property
    def curves(self) -> dict[str, SpotCurve]:
        """Return the curves for discounting, escalation and revaluation. One that the basis lacks is empty."""
        terms = self.terms
        escalation = terms.escalation if isinstance(terms.escalation, tuple) else ()
        revaluation = terms.revaluation if isinstance(terms.revaluation, tuple) else ()
        inflation = self.options.with_curve("inflation", self.options.value("inflation")) or escalation or revaluation
        return {
            "curve": terms.curve or (),
            "escalation": escalation or inflation,
            "revaluation": revaluation or inflation,
        }

    @cached_property
    def places(self) -> dict[tuple[str, Sex], int]:
        """Return the position of the table for each group and sex. A table's own name serves as a group too."""
        tables, positions = self.tables.named, {}
        for group in dict.fromkeys(table.group or "" for table in tables):
            for sex in BOTH:
                with suppress(InputError):  # several tables could serve, so a quote must name one
                    if isinstance(place := self.tables.place(group, sex), int):
                        positions[group.casefold(), sex] = place
        for place, table in enumerate(tables):
            for sex in BOTH if table.sex == "total" else (table.sex,):
                positions.setdefault((table.name.casefold(), sex), place)
        return positions

    def specimen_lives(self, count: int) -> list[dict[str, Any]]:
        """Return some lives for example quotes. They are on the tables in turn, at ages near the valuation age."""
        groups = {(table.group or "").casefold() for table in self.tables.named}
        keys = [(group, sex) for group, sex in self.places if group in groups] or list(self.places)
        lives = []
        for n in range(count):
            group, sex = keys[n % len(keys)]
            place = self.places[group, sex]
            ages = self.tables.named[place].table.ages - self.basis.age_rating
            age = float(np.clip(self.age + 0.25 * n, ages[0], ages[-1]))
            lives.append({"group": group or None, "sex": sex, "age": age, "place": place})
        return lives

    def value_and_premium(self, terms: Mapping[str, Any], place: int, age: float) -> tuple[float, float] | None:
        """Return the value and the premium of a quote for 1, by xlmort's engine, or None if the table lacks rates.

        Any spouse has the member's table and age, and the basis's own percentage.
        """
        option_values = {
            **vars(self.basis),
            **{key: value for key, value in terms.items() if key in names_in(PremiumOptions)},
        }
        option_values |= {
            key: self.curves[key] for key in ("escalation", "revaluation") if option_values[key] == "inflation"
        }
        # A flat rate of interest is passed as a curve with one spot rate, which holds for every term.
        option_values["curve"] = self.curves["curve"] or (self.options.peek("interest"),)
        is_annuity, is_endowment = terms["product"] == "annuity", terms["product"] == "endowment"
        premium_options = PremiumOptions(
            **option_values, benefit="annuity" if is_annuity else None, endowment=is_endowment
        )
        annuity_options = JointOptions(
            **{key: option_values[key] for key in option_values.keys() & names_in(AnnuityOptions)}
        )
        table = self.tables.named[place].table
        life = Cases.of(table, age, self.year, None)
        if is_annuity:
            book = joint_annuities(
                life.with_second_life(table, age), replace(annuity_options, reversion=terms.get("reversion", 0))
            )
            # The quote's own percentage is for the member alone, so the spouse goes back to that of the basis.
            spouses = replace(book.contracts.spouses, percentage=np.array([self.basis.percentage]))
            book = replace(book, contracts=replace(book.contracts, spouses=spouses))
        else:
            book = assurances(life, premium_options)
        try:
            value = measure_each(book)
            return float(value[0]), float(premiums(life, premium_options, value)[0])
        except InputError:
            return None


def signed_basis(inputs: Inputs) -> SignedBasis:
    """Return the basis that the inputs describe. It has both sexes where the data do, with any chosen sex first."""
    options, notes = inputs.options, []
    chosen_sex = options.peek("sex")
    if chosen_sex in BOTH and not options.peek("tables") and not (inputs.bases and inputs.bases.rows):
        options.record("sex")
        try:
            tables = tables_to_value(inputs, sorted(BOTH, key=lambda sex: sex != chosen_sex))
        except InputError as error:
            tables = tables_to_value(inputs)
            notes.append(Note("warning", "basis", f"The basis has no table for the other sex. {error}"))
    else:
        tables = tables_to_value(inputs)
    if faults := [text for text in (tables.of_groups or {}).values() if isinstance(text, str)]:
        raise InputError(faults[0])
    if options.peek("spouse_from") == "death":
        text = "spouse_from=death has no effect here: a spouse is paid only from the end of the deferment."
        notes.append(Note("warning", "basis", text, unused=("spouse_from",)))
    for name in filter(options.peek, ADDED_BENEFITS):
        text = f"{name} has no effect here, as the basis has no formulas for that benefit."
        notes.append(Note("warning", "basis", text, unused=(name,)))
    notes += notes_on_terms(options.peek_at(PremiumOptions), [options.unrecorded().interest])
    if any(named.table.in_deferment for named in tables.named):
        text = "A quote has the table in deferment only at the ages that the table lacks, even if it is deferred."
        notes.append(Note("warning", "basis", text))
    first, *rest = (replace(named, table=replace(named.table, in_deferment=None)) for named in tables.named)
    named = [replace(first, notes=tuple(dict.fromkeys((*tables.notes, *notes, *first.notes)))), *rest]
    options.record("curve")
    return SignedBasis(
        replace(tables, named=named),
        _with_shifts_made(options).without(*ADDED_BENEFITS),
        valuation_year(options, named),
    )


def _with_shifts_made(options: Options) -> Options:
    """Return the options with interest_shift and inflation_shift worked into the rates, as formulas need them."""
    interest_shift, inflation_shift = options.value("interest_shift"), options.peek("inflation_shift")
    shifted = {"interest": options.peek("interest") + interest_shift} if interest_shift else {}
    for name in ("curve", "inflation", "escalation", "revaluation"):
        points = interest_shift if name == "curve" else inflation_shift
        # A curve is a tuple of spot rates. A fixed rate of escalation or revaluation is not shifted.
        if points and isinstance(curve := options.with_curve(name, options.peek(name)), tuple):
            shifted[name] = tuple(spot + points for spot in curve)
    if shifted.keys() - {"interest", "curve"}:
        options.record("inflation_shift")
    return options.completed(**shifted).without("interest_shift", "inflation_shift")
