"""What each term of a quote may be, as formulas. The Calculator and the quotes both use these rules.

An impossible value gets a message and no price. An unusual one is priced, with the question that the option
catalogue asks about it.
"""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from xlmort.options import OPTIONS
from xlmort.workbooks.basis.formula import ABS, AND, IF, IFERROR, INT, ISNUMBER, OR, Formula, Operand, as_formula

OK = "ok"
INFLATION = "inflation"  # in the place of a rate of increase
TIMINGS = ("advance", "arrears")
MOST_PAYMENTS = 12  # a year
_UNREADABLE = "A cell holds an error, or text for a number."

Terms = Mapping[str, Formula]  # a cell for each term, by the name of its option


class Rule(NamedTuple):
    holds: Formula
    message: Operand  # for when it does not


def first_broken(rules: Iterable[Rule], if_none: Operand = OK) -> Formula:
    """Return the message of the first rule that does not hold."""
    message = if_none
    for rule in reversed(list(rules)):
        message = IF(rule.holds, message, rule.message)
    return IFERROR(message, _UNREADABLE)


def within(value: Formula, low: Operand, high: Operand) -> Formula:
    return IF(ISNUMBER(value), AND(value >= low, value <= high), 0)


def between(value: Formula, low: Operand, high: Operand) -> Formula:
    """Return whether a value is a number above `low` and below `high`."""
    return IF(ISNUMBER(value), AND(value > low, value < high), 0)


def whole_within(value: Formula, low: Operand, high: Operand) -> Formula:
    return IF(ISNUMBER(value), AND(value >= low, value <= high, value.equals(INT(value))), 0)


def blank_or(value: Formula, test: Formula) -> Formula:
    return IF(value.is_blank, 1, test)


def interest_rule(interest: Formula) -> Rule:
    return Rule(between(interest, -0.5, 1), "Give a rate above -50% and below 100%.")


def rules_of_payments(terms: Terms, most_years: int, has_inflation: Terms) -> dict[str, Rule]:
    """Return a rule for each term that says what is paid and when. Formulas follow a contract for `most_years`."""
    frequency, deferred, term, month = (terms[key] for key in ("frequency", "deferred", "term", "increase_month"))
    floor, cap = terms["escalation_floor"], terms["escalation_cap"]
    rules = {
        "frequency": Rule(
            whole_within(frequency, 1, MOST_PAYMENTS), f"Give a frequency from 1 to {MOST_PAYMENTS}, as a number."
        ),
        "timing": Rule(OR(*map(terms["timing"].equals, TIMINGS)), "Give the timing: advance or arrears."),
        "deferred": Rule(within(deferred, 0, most_years), f"Give deferred from 0 to {most_years} years."),
        "term": Rule(blank_or(term, within(term, 0, 130)), "Give the term in years."),
        "guarantee": Rule(
            within(terms["guarantee"], 0, IF(within(deferred, 0, most_years), most_years - deferred, most_years)),
            f"Give a guarantee that ends within {most_years} years.",
        ),
        "increase_month": Rule(blank_or(month, whole_within(month, 1, 12)), "Give increase_month from 1 to 12."),
        "escalation_floor": Rule(blank_or(floor, within(floor, -0.5, 0.5)), "Give escalation_floor from -50% to 50%."),
        "escalation_cap": Rule(
            blank_or(cap, within(cap, IF(ISNUMBER(floor), floor, -0.5), 0.5)),
            "Give escalation_cap from the floor to 50%.",
        ),
    }
    for key, has_curve in has_inflation.items():
        is_linked = terms[key].equals(INFLATION)
        rules[key] = Rule(
            IF(is_linked, has_curve, between(terms[key], -0.5, 0.5)),
            IF(is_linked, f"Give a curve for {key} on the tab Curve.", f"Give {key} as a rate, or as {INFLATION}."),
        )
    return rules


def rules_of_rating(percentage: Formula, age_rating: Formula, life_label: str = "") -> tuple[Rule, Rule]:
    """Return the rules for a life's percentage of its table and its age rating."""
    return (
        Rule(between(percentage, 0, 10), f"Give {life_label}percentage as a number, such as 137%."),
        Rule(whole_within(age_rating, -50, 50), f"Give {life_label}age_rating in whole years."),
    )


def rules_of_mortality(terms: Terms) -> dict[str, Rule]:
    """Return a rule for each term that says how every life's table is read."""
    since = terms["since_selection"]
    return {
        "extra_improvement": Rule(between(terms["extra_improvement"], -0.2, 0.2), "Give extra_improvement below 20%."),
        "basis": Rule(
            OR(terms["basis"].equals("cohort"), terms["basis"].equals("period")), "Give the basis: cohort or period."
        ),
        "since_selection": Rule(
            OR(since.is_blank, since.equals("ultimate"), whole_within(since, 0, 200)),
            "Give since_selection in whole years, or as ultimate.",
        ),
    }


def doubts_about(option: str, value: Formula, label: str = "") -> list[Rule]:
    """Return rules that hold while an option's value is usual. A word, such as inflation, is always usual.

    The catalogue's `usual` has either the `only` usual values or a range, and the question to ask in each case.
    """
    usual, label = OPTIONS[option].usual, label or option
    if usual is None:
        return []
    if usual.only:
        questions = [(OR(*[value.equals(number) for number in usual.only if number <= MOST_PAYMENTS]), usual.if_high)]
    else:
        questions = [(value <= usual.high, usual.if_high)]
        if usual.low:  # a value below 0 is otherwise impossible
            questions.append((value >= usual.low, usual.if_low))
    if usual.least_size:
        questions.append((OR(value.equals(0), ABS(value) >= usual.least_size), usual.if_tiny))
    if usual.if_zero:
        questions.append((value.differs_from(0), usual.if_zero))
    return [
        Rule(IF(ISNUMBER(value), test, 1), as_formula(f"Check {label}: {question}")) for test, question in questions
    ]
