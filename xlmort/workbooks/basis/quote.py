"""One quote in one row: its terms with the blanks filled in, their checks, its lives, its value and its premium."""

from collections.abc import Mapping
from dataclasses import dataclass

from xlmort.workbooks.basis.case import MOST_PAYMENTS, OK, Case, Tables
from xlmort.workbooks.basis.factors import INFLATION, Factors
from xlmort.workbooks.basis.formula import (
    ABS,
    AND,
    DATE,
    DAY,
    IF,
    IFERROR,
    INDEX,
    INT,
    ISNUMBER,
    MAX,
    MONTH,
    OR,
    SUMPRODUCT,
    TRIM,
    YEAR,
    Operand,
    Placed,
    Term,
)
from xlmort.workbooks.basis.price import Life, Price, rounded_up
from xlmort.workbooks.basis.steps import Steps

ANNUITY, TERM_ASSURANCE, WHOLE_LIFE, ENDOWMENT = PRODUCTS = ("annuity", "term assurance", "whole life", "endowment")
# The terms for which a blank takes the basis's own, with their formats.
TERMS = {
    **dict.fromkeys(("deferred", "term", "guarantee", "frequency", "timing"), "General"),
    "escalation": "0.00%",
    "increase_month": "General",
    "revaluation": "0.00%",
    "age_rating": "General",
    "premium_term": "General",
    "married": "0%",
}
_UNREADABLE = "A cell of this row holds an error, or text where a number is needed."

Test = tuple[Term, Operand]  # what must hold, and what to say if it does not


@dataclass(frozen=True)
class Surroundings:
    """What every quote shares."""

    own: Case  # the basis's terms, and its date
    tables: Tables
    keys: Term  # a range of texts such as staff|male
    numbers: Term  # and each one's table
    first_rows: Term  # each table's, among the survivors
    survivors: Term
    factors: Factors
    years: int


@dataclass(frozen=True)
class Quoted:
    value: Term
    premium: Term
    verdict: Term
    value_of_one: Placed
    amount: Placed


def quote(steps: Steps, given: Case, around: Surroundings) -> Quoted:
    """`given` has a cell for each of the tab's inputs."""
    is_filled = IFERROR(given["product"] & given["sex"] & given["age"] & given["date of birth"] & given["amount"], "?")
    steps.only_if = in_use = steps.one("Row in use", IF(is_filled.equals(""), 0, 1), "0")
    product = steps.one("Product", IFERROR(TRIM(given["product"]), ""), "General")
    is_annuity = steps.one("Is an annuity", IF(product.equals(ANNUITY), 1, 0), "0")
    terms = _terms(steps, given, around.own, product, is_annuity)
    share = steps.one(
        "Spouse's share", IFERROR(IF(given["reversion"].equals(""), 0, given["reversion"] * terms["married"]), "")
    )
    member = _person(steps, "", given, terms, around)
    spouse = _person(steps, "spouse ", given, terms, around, member)
    verdicts = [
        _verdict(steps, "Check of the product", _tests_of_product(given, terms, product, is_annuity)),
        _verdict(steps, "Check of the terms", _tests_of_terms(terms, around, is_annuity)),
        _verdict(steps, "Check of the life", member.tests),
        _verdict(steps, "Check of the spouse", [(IF(share > 0, test, 1), text) for test, text in spouse.tests]),
    ]
    first_fault: Term = verdicts[-1]
    for earlier in reversed(verdicts[:-1]):
        first_fault = IF(earlier.equals(OK), first_fault, earlier)
    verdict = steps.one("First fault", first_fault, "General")
    steps.only_if = None
    steps.only_if = is_valid = steps.one("Can be valued", IF(verdict.equals(OK), 1, 0), "0")

    amount = steps.one("Amount", given["amount"], "#,##0.00")
    life, other = (
        _life(steps, "Survivors", member, around, 1),
        _life(steps, "Spouse's survivors", spouse, around, share > 0),
    )
    price = Price(steps, terms, around.factors, around.years, is_annuity)
    to_member, to_spouse = price.annuity(life, other, share, is_annuity)
    assurance = price.assurance(life, 1 - is_annuity, product.equals(ENDOWMENT))
    value = steps.one("Value of 1", IF(is_annuity, to_member + to_spouse, assurance))
    premiums = price.premiums(life, terms["premium_term"])
    premium = (value + around.own["initial_expense"]) / premiums / (1 - around.own["premium_expense"])
    return Quoted(
        IF(is_valid, amount * value, ""), IF(is_valid, amount * premium, ""), IF(in_use, verdict, ""), value, amount
    )


def _terms(steps: Steps, given: Case, own: Case, product: Term, is_annuity: Term) -> dict[str, Term]:
    """The terms that are used."""
    terms = dict(own)
    for key, number_format in TERMS.items():
        usual = IF(own[key].equals(""), "", own[key])
        if key == "term":
            usual = IF(product.equals(WHOLE_LIFE), "", usual)
        elif key == "guarantee":
            usual = IF(is_annuity, usual, 0)
        elif key == "premium_term":
            longest = IF(
                is_annuity, terms["deferred"], IF(terms["term"].equals(""), 999, terms["deferred"] + terms["term"])
            )
            terms["longest"] = steps.one("Longest premium_term", IFERROR(longest, ""), "General")
            usual = IF(own[key].equals(""), terms["longest"], own[key])
        terms[key] = steps.one(f"{key} used", IFERROR(IF(given[key].equals(""), usual, given[key]), "?"), number_format)
    return terms


def _verdict(steps: Steps, label: str, tests: list[Test]) -> Placed:
    """The message of the first test that fails."""
    nested: Operand = OK
    for holds, message in reversed(tests):
        nested = IF(holds, nested, message)
    return steps.one(label, IFERROR(nested, _UNREADABLE), "General")


def _within(value: Term, low: Operand, high: Operand, is_whole: bool = False) -> Term:
    tests = [value >= low, value <= high, *([value.equals(INT(value))] if is_whole else [])]
    return IF(ISNUMBER(value), AND(*tests), 0)


def _blank_or(value: Term, test: Term) -> Term:
    return IF(value.equals(""), 1, test)


def _is_whole(value: Term) -> Term:
    return ABS(value - INT(value + 0.5)) < 1e-9


def _tests_of_product(given: Case, terms: Case, product: Term, is_annuity: Term) -> list[Test]:
    has_term = OR(product.equals(TERM_ASSURANCE), product.equals(ENDOWMENT))
    are_absent = AND(
        *(_blank_or(given[key], given[key].equals(0)) for key in ("guarantee", "reversion", "revaluation"))
    )
    has_no_spouse = (given["spouse age"] & given["spouse date of birth"]).equals("")
    return [
        (OR(*map(product.equals, PRODUCTS)), f"Give the product: {', '.join(PRODUCTS[:-1])} or {PRODUCTS[-1]}."),
        (_within(given["amount"], 0, 1e15), "Give the amount, as a number."),
        (IF(terms["term"].equals(""), 1 - has_term, 1), "Give the term of the cover."),
        (IF(product.equals(WHOLE_LIFE), given["term"].equals(""), 1), "A whole life assurance has no term."),
        (OR(is_annuity, are_absent), "Only an annuity has a guarantee, a reversion or revaluation."),
        (_blank_or(given["reversion"], _within(given["reversion"], 0, 1)), "Give a reversion from 0% to 100%."),
        (IF(given["reversion"].equals(""), has_no_spouse, 1), "There is a spouse, so give the reversion, or 0."),
        (_within(terms["married"], 0, 1), "Give married from 0% to 100%."),
    ]


def _tests_of_terms(terms: Case, around: Surroundings, is_annuity: Term) -> list[Test]:
    longest, often, month = around.years - 2, terms["frequency"], terms["increase_month"]
    are_whole = AND(_is_whole(terms["deferred"] * often), _blank_or(terms["term"], _is_whole(terms["term"] * often)))
    tests: list[Test] = [
        (_within(often, 1, MOST_PAYMENTS, True), f"Give a frequency from 1 to {MOST_PAYMENTS}."),
        (
            OR(terms["timing"].equals("advance"), terms["timing"].equals("arrears")),
            "Give the timing: advance or arrears.",
        ),
        (_within(terms["deferred"], 0, longest), f"Give deferred from 0 to {longest} years."),
        (_blank_or(terms["term"], _within(terms["term"], 0, 130)), "Give the term in years."),
        (
            _within(terms["guarantee"], 0, longest - terms["deferred"]),
            f"Give a guarantee that ends within {longest} years.",
        ),
        (OR(is_annuity, are_whole), "For an assurance, deferred and term must be whole periods of the frequency."),
        (_blank_or(month, _within(month, 1, 12, True)), "Give increase_month from 1 to 12."),
        (_within(terms["age_rating"], -50, 50, True), "Give age_rating in whole years."),
        (
            _within(terms["premium_term"], 0, rounded_up(terms["longest"])),
            "Give a premium_term within the cover, or within an annuity's deferment.",
        ),
        (around.own["curve"].equals(OK), around.own["curve"]),
    ]
    for key, has_curve in around.factors.has_inflation.items():
        is_sound = IF(terms[key].equals(INFLATION), has_curve, _within(terms[key], -0.5, 0.5))
        tests.append((is_sound, f"Give {key} as a rate, or as {INFLATION} with a curve for it on the tab Curve."))
    return tests


@dataclass(frozen=True)
class _Person:
    sex: Term
    age: Term
    group: Term
    row: Term  # among the survivors
    tests: list[Test]


def _person(
    steps: Steps, whose: str, given: Case, terms: Case, around: Surroundings, member: _Person | None = None
) -> _Person:
    """The member; or the spouse, whose blanks follow from the member."""
    typed, stated, born = (given[whose + key] for key in ("sex", "age", "date of birth"))
    name, tables = whose.replace(" ", "'s "), around.tables
    sex = IF(OR(TRIM(typed).equals("female"), TRIM(typed).equals("f")), "female", "?")
    sex = IF(OR(TRIM(typed).equals("male"), TRIM(typed).equals("m")), "male", sex)
    group, age = TRIM(given[whose + "group"]), stated
    if member:
        sex = IF(typed.equals(""), IF(member.sex.equals("male"), "female", "male"), sex)
        group = IF(group.equals(""), member.group, group)
    sex = steps.one(f"The {name}sex", IFERROR(sex, "?"), "General")
    group = steps.one(f"The {name}group", IFERROR(group, "?"), "General")
    if member:
        older_by = around.own["spouse_gap"] * (sex.equals("male") - member.sex.equals("male"))
        age = IF(stated.equals(""), MAX(member.age + older_by, 0), stated)
    from_birth = _exact_age(steps, name, born, around.own)
    age = steps.one(
        f"The {name}age", IFERROR(IF(born.equals(""), IF(ISNUMBER(age), age, "?"), from_birth), "?"), "0.000"
    )
    number = IFERROR(SUMPRODUCT(around.keys.equals(group & "|" & sex) * around.numbers), 0)
    number = steps.one(f"The {name}table", number, "0")
    rated, first_age = INT(age) + terms["age_rating"], INDEX(tables.first_ages, number)
    row = INDEX(around.first_rows, number) + 2 * (rated - first_age)
    row = steps.one(f"The {name}row of Survivors", IFERROR(IF(number > 0, row, 0), 0), "0")
    is_tabled = AND(age >= 0, rated >= first_age, rated <= INDEX(tables.last_ages, number))
    has_rates = INDEX(around.survivors, row, 1) * INDEX(around.survivors, row + 1, 1) > 0
    agree = IF(AND(ISNUMBER(stated), ISNUMBER(born)), ABS(stated - age) < 1, 1)
    tests: list[Test] = [
        (1 - sex.equals("?"), f"Give the {name}sex: female or male."),
        (_blank_or(born, ISNUMBER(born)), f"Give the {name}date of birth as a date."),
        (ISNUMBER(age), f"Give the {name}age, or the date of birth."),
        (agree, f"The {name}age and date of birth disagree."),
        (number > 0, f"This basis has no table for the {name}sex and group."),
        (is_tabled, f"The {name}age is outside the table."),
        (has_rates, f"The table lacks rates that the {name}age needs."),
    ]
    return _Person(sex, age, group, row, tests)


def _exact_age(steps: Steps, name: str, born: Term, own: Mapping[str, Term]) -> Term:
    """As `dates.exact_age` has it: whole on a birthday, and growing evenly between that and 1 January."""

    def share_of(year: Term, day: Term) -> Term:
        return (day - DATE(year, 1, 1)) / (DATE(year + 1, 1, 1) - DATE(year, 1, 1))

    def step(label: str, formula: Term) -> Placed:
        return steps.one(label, IFERROR(IF(born.equals(""), "", formula), ""))

    year, now = own["year"], own["part"]
    at_birth = step(f"Share of the year at the {name}birth", share_of(YEAR(born), INT(born)))
    birthday = step("At this year's birthday", share_of(year, DATE(year, MONTH(born), 1) + DAY(born) - 1))
    after = (1 - at_birth) * (now - birthday) / (1 - birthday)
    before = 0 - at_birth * (1 - IF(now > 0, now / birthday, 0))
    return year - YEAR(born) + IF(AND(now > 0, now >= birthday), after, before)


def _life(steps: Steps, label: str, person: _Person, around: Surroundings, is_needed: Term | float) -> Life:
    row = steps.one(f"{label}: row", IF(is_needed, person.row, 0), "0")
    fraction = steps.one("Fraction of the year of age", IF(row > 0, person.age - INT(person.age), 0))
    reached = IF(row > 0, 1 - fraction * (1 - INDEX(around.survivors, row, 2)), 1)
    own = steps.one("Weight of the own cohort", (1 - fraction) / reached)
    older = steps.one("Of the older cohort", fraction / reached)
    table = around.survivors
    mixed = [own * INDEX(table, row, n) + older * INDEX(table, row + 1, n) for n in range(1, around.years + 3)]
    return Life(fraction, steps.each(label + " at birthday {}", [IF(row, each, 0) for each in mixed]))
