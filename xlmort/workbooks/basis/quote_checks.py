"""The rules that one quote's inputs must meet together, and the questions to ask about an unusual quote.

A `Rule` is a spreadsheet formula that must be true, with the message to show if it is not. In these formulas a truth
value counts as 1 or 0. So `1 - x` is "not x", `x + y` is "x or y", and `IF(x, y, 1)` is "if x, then y".
"""

from dataclasses import dataclass

from xlmort.workbooks.basis.curves import limited
from xlmort.workbooks.basis.formula import ABS, AND, DATE, DAY, IF, INT, ISNUMBER, MONTH, OR, YEAR, Formula
from xlmort.workbooks.basis.lives import Person
from xlmort.workbooks.basis.price import rounded_up
from xlmort.workbooks.basis.products import ENDOWMENT, PRODUCTS, TERM_ASSURANCE, WHOLE_LIFE
from xlmort.workbooks.basis.rules import (
    MOST_PAYMENTS,
    Rule,
    Terms,
    between,
    blank_or,
    doubts_about,
    whole_within,
    within,
)

# A quote is questioned if it is dated more than the first of these years after the basis, and refused after the second.
_YEARS_OF_USE, _MOST_YEARS_OF_USE = 2, 10
_SPOUSE_COLUMNS = ("sex", "age", "date of birth", "group", "percentage", "age_rating")
_LARGEST_AMOUNT = 1e15
_WIDEST_USUAL_AGE_GAP = 30


@dataclass(frozen=True)
class Contract:
    """A quote's cells as they were typed, and its terms with the blanks filled in."""

    given: Terms
    terms: Terms
    product: Formula
    is_annuity: Formula
    basis_date: Formula
    longest_premium_term: Formula

    def _years_after_basis(self, years: int) -> Formula:
        return DATE(YEAR(self.basis_date) + years, MONTH(self.basis_date), DAY(self.basis_date))

    def rules_of_product(self) -> list[Rule]:
        given, terms, product = self.given, self.terms, self.product
        amount, fund, reversion = given["amount"], given["fund"], given["reversion"]
        needs_term = OR(product.equals(TERM_ASSURANCE), product.equals(ENDOWMENT))
        of_annuities = (terms["guarantee"], terms["revaluation"], reversion.or_else(0))
        # & joins texts, so `about_spouse` is blank only if all the spouse's cells are.
        about_spouse = given["spouse sex"]
        for key in _SPOUSE_COLUMNS[1:]:
            about_spouse = about_spouse & given[f"spouse {key}"]
        return [
            Rule(
                OR(*map(product.equals, PRODUCTS)), f"Give the product: {', '.join(PRODUCTS[:-1])} or {PRODUCTS[-1]}."
            ),
            Rule(OR(amount.is_blank, fund.is_blank), "Give the amount or the fund, but not both."),
            Rule(
                within(amount.or_else(fund.or_else("")), 0, _LARGEST_AMOUNT),
                "Give the amount or the fund, as a number.",
            ),
            Rule(OR(self.is_annuity, fund.is_blank), "Only an annuity is bought with a fund."),
            Rule(ISNUMBER(terms["date"]), "Give the date as a date, and not as text."),
            Rule(within(terms["date"], self.basis_date, _LARGEST_AMOUNT), "Give a date on or after the basis's own."),
            Rule(
                terms["date"] <= self._years_after_basis(_MOST_YEARS_OF_USE),
                f"The date is over {_MOST_YEARS_OF_USE} years after the basis's.",
            ),
            Rule(IF(terms["term"].is_blank, 1 - needs_term, 1), "Give the term of the cover."),
            Rule(IF(product.equals(WHOLE_LIFE), terms["term"].is_blank, 1), "A whole life assurance has no term."),
            Rule(
                OR(self.is_annuity, AND(*(term.equals(0) for term in of_annuities))),
                "Only an annuity has a guarantee, reversion or revaluation.",
            ),
            Rule(OR(self.is_annuity, terms["timing"].differs_from("arrears")), "Only an annuity is paid in arrears."),
            Rule(blank_or(reversion, within(reversion, 0, 1)), "Give a reversion from 0% to 100%."),
            Rule(
                IF(reversion.is_blank, OR(self.is_annuity, about_spouse.is_blank), 1),
                "Life cover is on one life, so it has no spouse.",
            ),
            Rule(IF(reversion.is_blank, about_spouse.is_blank, 1), "There is a spouse, so give the reversion, or 0."),
            Rule(within(terms["married"], 0, 1), "Give married from 0% to 100%."),
        ]

    def rules_of_premiums(self) -> list[Rule]:
        terms, frequency = self.terms, self.terms["frequency"]
        are_whole_periods = AND(
            _is_whole(terms["deferred"] * frequency), _is_whole(terms["term"].or_else(0) * frequency)
        )
        fund_left = self.given["fund"] * (1 - terms["premium_expense"]) - terms["policy_fee"]
        return [
            Rule(OR(self.is_annuity, are_whole_periods), "Give cover a deferment and a term of whole periods."),
            Rule(
                within(terms["premium_term"], 0, rounded_up(self.longest_premium_term)),
                "Give a premium_term within the cover or the deferment.",
            ),
            Rule(
                OR(self.given["fund"].is_blank, terms["premium_term"].equals(0)),
                "A fund is a single premium, so it has no premium_term.",
            ),
            Rule(
                whole_within(terms["premium_frequency"], 1, MOST_PAYMENTS),
                f"Give premium_frequency from 1 to {MOST_PAYMENTS}.",
            ),
            Rule(within(terms["initial_expense"], 0, 10), "On Products, give initial_expense such as 2%."),
            Rule(within(terms["premium_expense"], 0, 0.99), "On Products, give premium_expense such as 5%."),
            Rule(between(terms["margin"], -1, 1), "On Products, give margin such as 3%."),
            Rule(within(terms["policy_fee"], 0, _LARGEST_AMOUNT), "On Products, give policy_fee as an amount."),
            Rule(
                OR(self.given["fund"].is_blank, terms["term"].differs_from(0)),
                "Give a term above 0, or leave it blank.",
            ),
            Rule(IF(self.given["fund"].is_blank, 1, fund_left > 0), "The fund does not cover the policy fee."),
        ]

    def doubts(self, member: Person, spouse: Person, spouse_share: Formula) -> list[Rule]:
        """Return rules that hold for an ordinary quote. One that breaks them is still priced."""
        given, terms = self.given, self.terms
        rate = terms["escalation"]
        limited_rate = limited(rate, terms["escalation_floor"], terms["escalation_cap"])
        has_idle_frequency = AND(given["premium_frequency"].or_else(1) > 1, terms["premium_term"].equals(0))
        is_usual_gap = ABS(spouse.age - member.age) <= _WIDEST_USUAL_AGE_GAP
        doubted = (
            "guarantee",
            "deferred",
            "term",
            "frequency",
            "escalation",
            "revaluation",
            "premium_expense",
            "married",
        )
        return [
            *(rule for key in doubted for rule in doubts_about(key, terms[key])),
            *doubts_about("reversion", given["reversion"]),
            *(rule for key in ("percentage", "age_rating") for rule in doubts_about(key, getattr(member, key))),
            *(
                rule
                for key in ("percentage", "age_rating")
                for rule in doubts_about(key, given[f"spouse {key}"], f"spouse {key}")
            ),
            Rule(
                IF(spouse_share > 0, is_usual_gap, 1),
                f"Check the ages: they are over {_WIDEST_USUAL_AGE_GAP} years apart.",
            ),
            Rule(
                IF(ISNUMBER(rate), limited_rate.equals(rate), 1),
                "Check escalation: the product's floor or cap changes it.",
            ),
            Rule(IF(ISNUMBER(rate), rate >= 0, 1), "Check escalation: the amount falls each year."),
            Rule(
                terms["guarantee"] <= terms["term"].or_else(terms["guarantee"]),
                "Check guarantee: it outlasts the term.",
            ),
            Rule(
                OR(given["revaluation"].or_else(0).equals(0), terms["deferred"] > 0),
                "Check revaluation: there is no deferment.",
            ),
            Rule(
                OR(given["married"].or_else(0).equals(0), 1 - given["reversion"].is_blank),
                "Check married: there is no reversion.",
            ),
            Rule(terms["margin"] >= 0, "Check margin: it is below 0."),
            Rule(1 - has_idle_frequency, "Check premium_frequency: the premium is single."),
            Rule(
                terms["policy_fee"].equals(0) + (terms["policy_fee"] >= 1),
                "Check policy_fee: it is an amount, and not a share.",
            ),
            Rule(
                terms["date"] <= self._years_after_basis(_YEARS_OF_USE),
                f"Check the date: the basis is over {_YEARS_OF_USE} years old.",
            ),
        ]


def _is_whole(value: Formula) -> Formula:
    return ABS(value - INT(value + 0.5)) < 1e-9
