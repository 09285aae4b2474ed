"""The products that a formula values: annuities, assurances, their premiums and their reserves.

Each function here only says which benefits a product has, and hands them to the engine. A `Book` is a set of contracts
with their tables, a `Batch` is a book made ready for summing, and `measure_each` returns each contract's value. In the
benefits' names, the member is the first life and the spouse is the second.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from xlmort.arrays import Floats
from xlmort.messages import InputError
from xlmort.tables.days import day_of
from xlmort.tables.rates import RateTable
from xlmort.valuation import building
from xlmort.valuation.benefits import MEMBER, Benefit
from xlmort.valuation.benefits.annuity import ANNUITY, JOINT_ANNUITY, SPOUSE_PENSION
from xlmort.valuation.benefits.assurance import Assurance, Endowment, Insured
from xlmort.valuation.benefits.premiums import Premiums
from xlmort.valuation.books import measure_each
from xlmort.valuation.cash_flows import CashFlows, ExpectedPayments
from xlmort.valuation.columns import same_for_all
from xlmort.valuation.contracts import Book
from xlmort.valuation.engine import Batch
from xlmort.valuation.survival import NOBODY
from xlmort.valuation.terms import AnnuityOptions, AssuranceOptions, JointOptions, PremiumOptions, Status
from xlmort.valuation.times import SLACK
from xlmort.valuation.yearly_rates import interest_or_curve


@dataclass(frozen=True, eq=False)
class Cases:
    """Lives who are valued on the same day, with an element for each case."""

    tables: Sequence[RateTable]  # the first life's, and any second life's
    ages: Sequence[Floats]  # likewise
    year: float | None
    interest: Floats | None  # None where the terms have a curve

    @classmethod
    def of(cls, table: RateTable, ages: float | Sequence[float], year: float | None, interest: float | None) -> "Cases":
        """Return single lives of one age or of several, at one rate of interest."""
        every_age = np.array(ages, dtype=float, ndmin=1)
        return cls([table], [every_age], year, None if interest is None else same_for_all(interest, len(every_age)))

    def with_second_life(self, table: RateTable, age: float) -> "Cases":
        """Return these cases, each with a second life of that age."""
        ages = same_for_all(float(age), len(self.ages[0]))
        return replace(self, tables=[self.tables[0], table], ages=[self.ages[0], ages])


def annuities(cases: Cases, terms: AnnuityOptions) -> Book:
    """Return annuities of 1 a year on one life."""
    return _book(cases, terms, {ANNUITY: 1.0}, with_added_benefits=True)


def joint_annuities(cases: Cases, terms: JointOptions) -> Book:
    """Return annuities of 1 a year on two lives, which are paid as the status says."""
    if terms.kind == "reversionary" and terms.guarantee:
        raise InputError("guarantee: a reversionary annuity has no fixed start to count it from. Leave it out.")
    reversion = 1.0 if terms.reversion is None else terms.reversion
    benefits_by_status: dict[Status, dict[Benefit, float]] = {
        "joint": {JOINT_ANNUITY: 1.0},
        "last_survivor": {ANNUITY: 1.0, SPOUSE_PENSION: 1.0},
        "contingent": {ANNUITY: 1.0, SPOUSE_PENSION: reversion},
        "reversionary": {SPOUSE_PENSION: reversion},
    }
    if not terms.has_spouse:
        terms = replace(terms, spouse_from="retirement")
    return _book(cases, terms, benefits_by_status[terms.kind], with_added_benefits=True)


def assurances(cases: Cases, terms: AssuranceOptions, status: Status | None = None) -> Book:
    """Return assurances of 1: on one life, or with a status on the first or the second death of two."""
    if status in ("contingent", "reversionary"):
        raise InputError("An assurance on two lives has no reversion. Give status=joint or status=last_survivor.")
    if terms.endowment and terms.term is None:
        raise InputError("endowment: needs the option term, as in term=20.")
    insured: Insured = "member" if status is None else "joint" if status == "joint" else "last_survivor"
    benefits: dict[Benefit, float] = {Assurance(insured): 1.0, Endowment(insured): float(terms.endowment)}
    # An assurance ignores these three options: its periods of cover are always those of an annuity in arrears.
    return _book(cases, replace(terms, timing="arrears", guarantee=0.0, revaluation=0.0), benefits)


def annuity_value(
    table: RateTable, age: float, year: float | None, interest: float | None, terms: AnnuityOptions
) -> float:
    """Return the value of one annuity of 1 a year."""
    return float(measure_each(annuities(Cases.of(table, age, year, interest), terms))[0])


def durations(book: Book) -> Floats:
    """Return the Macaulay duration of each contract's expected payments, in years."""
    values = measure_each(book)
    if not values.all():
        raise InputError("This annuity pays nothing, so it has no duration. Check its deferment and its term.")
    return measure_each(book, Batch.timed_values) / values


def cash_flows(book: Book) -> CashFlows:
    """Return the cash flows of a book of one contract, for every year in which it could pay."""
    batch = _checked_batch(book)
    schedules, timeline = book.contracts.schedules, batch.timeline
    # SLACK is a tiny time. A payment at the very end of the lifetime counts in arrears, and does not in advance.
    lifetime = _lifetime(batch) + (SLACK if schedules.in_arrears[0] else -SLACK)
    is_guaranteed = timeline.is_before(schedules.guaranteed_count, timeline.days.years)
    could_be_paid = timeline.only_within_term(np.where(is_guaranteed | (timeline.days.every < lifetime), 1.0, 0.0))
    years = int(np.flatnonzero(could_be_paid.any(axis=(0, 1))).max(initial=0)) + 1
    flows = ExpectedPayments(batch).by_year()
    years_that_matter = int(np.flatnonzero(flows.expected > NOBODY).max(initial=0)) + 1
    return flows.for_years(max(years, years_that_matter))


def premiums(cases: Cases, terms: PremiumOptions, benefit_values: Floats | None = None) -> Floats:
    """Return the level yearly premiums for the terms' benefit, or for benefits with the values that are given.

    By the principle of equivalence, the premiums less their expenses are worth the benefit and its initial expense.
    """
    if benefit_values is None:
        benefit_values = measure_each(_benefits_bought(cases, terms))
    annuity_of_premiums = measure_each(_premiums_of_one(cases, terms))
    return (benefit_values + terms.initial_expense) / (annuity_of_premiums * (1 - terms.premium_expense))


def reserves(case: Cases, terms: PremiumOptions) -> Floats:
    """Return one life's prospective reserve at each whole duration, if it is alive then, before that day's premium."""
    net_premium = premiums(case, terms)[0] * (1 - terms.premium_expense)
    benefits = _benefits_bought(case, terms)
    batch = _checked_batch(benefits)
    whole_years = np.arange(math.floor(min(terms.end, _lifetime(batch)) + SLACK) + 1.0)
    # Keep the durations at which the life has more than a negligible chance (NOBODY) of being alive.
    whole_years = whole_years[batch.survivals[MEMBER].at(whole_years[None])[0] > NOBODY]
    # Selecting row 0 again and again makes a copy of the contract for each duration.
    one_for_each_year = np.zeros(len(whole_years), dtype=np.int64)
    of_benefits = Batch(benefits.only(one_for_each_year)).values_at(whole_years)
    of_premiums = Batch(_premiums_of_one(case, terms).only(one_for_each_year)).values_at(whole_years)
    reserves: Floats = of_benefits - net_premium * of_premiums
    reserves[0] = 0.0  # the premium is chosen to make it so, with the initial expense
    return reserves


def _benefits_bought(cases: Cases, terms: PremiumOptions) -> Book:
    return annuities(cases, terms) if terms.is_annuity else assurances(cases, terms)


def _premiums_of_one(cases: Cases, terms: PremiumOptions) -> Book:
    return _book(cases, terms, {Premiums(terms.years_of_premiums, terms.premium_frequency): 1.0})


def _checked_batch(book: Book) -> Batch:
    """Return a book of one contract as a batch, or raise an error if its table cannot value it."""
    batch = Batch(book)
    for fault in batch.faults().values():
        raise InputError(fault)
    return batch


def _lifetime(batch: Batch) -> float:
    """Return the most years that the first member of a batch can live, or for which its table has rates."""
    survival = batch.survivals[MEMBER]
    years_of_age = np.count_nonzero(survival.survivors[0, :-1])
    return float(years_of_age - survival.lives.fractions[0])


def _book(cases: Cases, terms: AnnuityOptions, sizes: dict[Benefit, float], with_added_benefits: bool = False) -> Book:
    """Return a contract for each case, with those benefits."""
    count = len(cases.ages[0])
    interest = cases.interest
    if interest is None:
        # Called only as a check: it raises an error if there is no curve either. With a curve, the 0 is not used.
        interest_or_curve(None, terms.curve)
        interest = same_for_all(0.0, count)
    columns = building.same_terms(terms, count)
    benefits = {benefit: same_for_all(size, count) for benefit, size in sizes.items()}
    if with_added_benefits:
        benefits |= building.added_benefits(columns)
    members = building.lives_on(columns, cases.ages[0])
    # A second life is on the book's second table. With one life, `members` only fills the place of the spouses.
    spouses = replace(members, ages=cases.ages[1], tables=same_for_all(1, count)) if cases.ages[1:] else members
    schedules = building.undated_schedules(columns, None if cases.year is None else day_of(cases.year))
    contracts = building.contracts_on(columns, benefits, members, spouses, schedules, interest)
    return Book(contracts, same_for_all(1.0, count), cases.tables, cases.year, "second life")
