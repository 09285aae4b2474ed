"""The questions about one life or two on a rate table. A cell, a command and Python all ask them here.

Options record which options a job has read (`value`, `of`, `record`), so that xlmort can warn of one that had no
effect. `peek` and `peek_at` read without recording. `terms_on` returns a valuation's terms, and records only those that
can matter on the given tables.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from xlmort.arrays import Floats, Ints
from xlmort.jobs import tabulate
from xlmort.jobs.answers import Answer
from xlmort.jobs.valuing import notes_on_terms, terms_on
from xlmort.messages import Note
from xlmort.options import Options
from xlmort.reading.cells import Rows
from xlmort.tables.rates import RateTable
from xlmort.valuation import products
from xlmort.valuation.books import measure_each
from xlmort.valuation.products import Cases
from xlmort.valuation.survival import BasisOptions, commutation_columns, follow
from xlmort.valuation.terms import AnnuityOptions, AssuranceOptions, JointOptions, PremiumOptions
from xlmort.valuation.yearly_rates import interest_or_curve

T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class Question:
    """The lives that are asked about. The lists have an element for each case."""

    tables: Sequence[RateTable]  # the first life's, and any second life's. The answer has their notes.
    ages: Sequence[list[float]]  # by life, and then by case
    years: list[float | None]  # the days of the valuation, as years with a fraction
    interest: list[float | None]
    options: Options

    @property
    def has_interest(self) -> bool:
        """Return whether flat rates of interest were given. The first case stands for them all."""
        return self.interest[0] is not None

    def answer(self, value: T, terms: BasisOptions) -> Answer[T]:
        """Return a value with the tables' notes, and with warnings of the terms that are unusual or had no effect."""
        notes = [note for table in self.tables for note in table.notes]
        notes += notes_on_terms(terms, self.interest)
        if isinstance(terms, AnnuityOptions) and terms.curve and self.has_interest:
            notes.append(Note("warning", "valuation", "The curve is used in place of the interest rate."))
        return Answer(value, tuple(notes))

    def for_each_day(self, value_cases: Callable[[Cases], Floats]) -> Floats:
        """Return a value for each case. The engine takes the cases of one day at a time."""
        rows_by_year: dict[float | None, list[int]] = {}
        for row, year in enumerate(self.years):
            rows_by_year.setdefault(year, []).append(row)
        values = np.empty(len(self.years))
        for year, rows in rows_by_year.items():
            values[rows] = value_cases(self.cases(year, rows))
        return values

    def cases(self, year: float | None, rows: Sequence[int]) -> Cases:
        """Return some of the cases, which are all in that year."""
        ages = [np.array([of_life[row] for row in rows], dtype=float) for of_life in self.ages]
        interest = np.array([self.interest[row] for row in rows]) if self.has_interest else None
        return Cases(self.tables, ages, year, interest)


def life_table(question: Question) -> Answer[Rows]:
    """Return one life's table, with the commutation columns if the options ask for them."""
    options, (table,) = question.options, question.tables
    basis = terms_on(options, BasisOptions, table)
    # There is one life and one case, so ages[0][0] is the only age.
    life = follow(table, question.ages[0][0], question.years[0], basis)
    options.record("basis")  # as used, since it decides the column of years even where it changes no rate
    more_columns = None
    if options.value("commutation"):
        curve = options.with_curve("curve", options.value("curve"))
        more_columns = commutation_columns(life, interest_or_curve(options.interest, curve))
    return question.answer(tabulate.life_table_rows(life, more_columns), basis)


def life_expectancy(question: Question) -> Answer[Floats]:
    """Return each life's complete expectation of life."""
    (table,), (ages,) = question.tables, question.ages
    basis = terms_on(question.options, BasisOptions, table)
    values = [follow(table, age, year, basis).expectancy for age, year in zip(ages, question.years, strict=True)]
    return question.answer(np.array(values), basis)


def annuity(question: Question) -> Answer[Floats]:
    """Return the value of each life's annuity of 1 a year."""
    terms = terms_on(question.options, AnnuityOptions, *question.tables)
    values = question.for_each_day(lambda cases: measure_each(products.annuities(cases, terms)))
    return question.answer(values, terms)


def duration(question: Question) -> Answer[Floats]:
    """Return the Macaulay duration of each life's annuity."""
    terms = terms_on(question.options, AnnuityOptions, *question.tables)
    values = question.for_each_day(lambda cases: products.durations(products.annuities(cases, terms)))
    return question.answer(values, terms)


def assurance(question: Question) -> Answer[Floats]:
    """Return the value of 1 on each life's death, or for two lives on the first death or the second."""
    options, status = question.options, None
    if len(question.tables) > 1:
        # A reversion makes the status "contingent", which `products.assurances` refuses. It is passed on so that the
        # user gets that error, and the reversion is not silently ignored.
        status = JointOptions(status=options.value("status"), reversion=options.peek("reversion")).kind
    terms = terms_on(options, AssuranceOptions, *question.tables)
    values = question.for_each_day(lambda cases: measure_each(products.assurances(cases, terms, status)))
    return question.answer(values, terms)


def on_two_lives(question: Question) -> Answer[Floats]:
    """Return the value of an annuity on each pair of lives, or with `benefit=assurance` of an assurance."""
    if question.options.value("benefit") == "assurance":
        return assurance(question)
    terms = terms_on(question.options, JointOptions, *question.tables)
    values = question.for_each_day(lambda cases: measure_each(products.joint_annuities(cases, terms)))
    return question.answer(values, terms)


def premium(question: Question) -> Answer[Floats]:
    """Return each life's level yearly premium, for an assurance of 1 or a deferred annuity of 1 a year."""
    terms = terms_on(question.options, PremiumOptions, *question.tables)
    return question.answer(question.for_each_day(lambda cases: products.premiums(cases, terms)), terms)


def reserves(question: Question) -> Answer[Rows]:
    """Return one life's reserve at each whole duration."""
    terms = terms_on(question.options, PremiumOptions, *question.tables)
    values = products.reserves(question.cases(question.years[0], [0]), terms)
    durations = np.arange(len(values))
    columns: list[tuple[str, Floats | Ints]] = [
        ("duration", durations),
        ("age", _ages_after(question, durations)),
        ("reserve", values),
    ]
    return question.answer(tabulate.columns([(name, tabulate.cells(column)) for name, column in columns]), terms)


def cash_flows(question: Question) -> Answer[Rows]:
    """Return the expected payments of one life's annuity and their present values, year by year."""
    terms, year = terms_on(question.options, AnnuityOptions, *question.tables), question.years[0]
    flows = products.cash_flows(products.annuities(question.cases(year, [0]), terms))
    years_later = np.arange(len(flows.expected))
    life = follow(question.tables[0], question.ages[0][0], year, terms, horizon=0)  # so the table may end early
    ages, survival = _ages_after(question, years_later), life.alive(years_later.astype(float))
    rows = tabulate.flow_rows(flows, year, ("age", tabulate.cells(ages)), ("survival", tabulate.cells(survival)))
    return question.answer(rows, terms)


def _ages_after(question: Question, years: Ints) -> Floats:
    """Return the first life's ages so many years later, as whole numbers where they are whole."""
    age = question.ages[0][0]
    return np.asarray(years + (age if age % 1 else int(age)))
