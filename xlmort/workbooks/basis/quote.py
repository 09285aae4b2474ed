"""One quote's steps, along one row: its terms with the blanks filled in, its checks, its lives and its price.

Arithmetic on a `Formula` builds a spreadsheet formula and works out its value too. `steps.one` writes a formula to the
next cell of the row, and returns a reference to it. While `steps.only_if` is set, each such cell stays blank unless
that condition holds. A `Rule` is a condition, with the message to show if it fails.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import reduce
from operator import and_

from xlmort.workbooks.basis.formula import (
    AND,
    DAY,
    IF,
    IFERROR,
    INT,
    ISNUMBER,
    MATCH,
    MONTH,
    TRIM,
    YEAR,
    Formula,
    Reference,
)
from xlmort.workbooks.basis.lives import FOR_LIFE, Life, Mortality, follow, rules_of_life, share_of_year
from xlmort.workbooks.basis.people import UNKNOWN, Applicant, Groups, applicant
from xlmort.workbooks.basis.price import Annuity, Cover, Economy, Payments, annuity_of_premiums
from xlmort.workbooks.basis.products import ANNUITY, COLUMNS, ENDOWMENT, SHARE, Products
from xlmort.workbooks.basis.quote_checks import Contract
from xlmort.workbooks.basis.rules import OK, Rule, Terms, first_broken, rules_of_mortality, rules_of_payments
from xlmort.workbooks.basis.steps import ANY, DAY_FORMAT, MONEY, WHOLE, Steps
from xlmort.workbooks.basis.tables import Tables

# The user types this as a quote's term to mean "for life", since a blank takes the product's own term.
LIFE = "life"


@dataclass(frozen=True)
class Shared:
    """What every quote reads."""

    products: Products
    tables: Tables
    groups: Groups
    economy: Economy
    has_discount_curve: Formula


@dataclass(frozen=True)
class Couple:
    """Two lives' survivors. Other quotes for the same people can use them too."""

    member: Life
    spouse: Life
    columns: int  # the number of columns that the two lives' steps take


@dataclass(frozen=True)
class Quote:
    """A quote's results as formulas, and the steps that the tab Explain shows."""

    results: dict[str, Formula]  # value, premium, check and income
    is_priced: Formula
    contract: Contract
    member: Applicant
    spouse: Applicant
    spouse_share: Formula
    couple: Couple
    annuity: Annuity
    cover: Cover
    amount: Reference
    value_of_one: Reference
    premiums_of_one: Reference
    premium: Reference


def quote(
    steps: Steps, given: Mapping[str, Reference], shared: Shared, couple: Couple | None = None, is_shared: bool = False
) -> Quote:
    """Write the steps for a row of inputs.

    With `is_shared`, both lives are followed whether this quote needs them or not, so that its `couple` can be given
    to other quotes for the same people.
    """
    # & joins texts, so `every_input` is blank only if all the inputs are.
    every_input = reduce(and_, (cell for key, cell in given.items() if key != "id"))
    steps.only_if = is_in_use = steps.one("Row in use", IFERROR(IF(every_input.is_blank, 0, 1), 1), WHOLE)
    contract, product_number = _contract(steps, given, shared.products)
    terms = contract.terms
    mortality = Mortality(terms["year"], terms["share of year"], shared.products.for_all)
    share = steps.one("Spouse's share", IFERROR(given["reversion"].or_else(0) * terms["married"], 0), SHARE)
    member = applicant(steps, given, mortality, shared.groups)
    spouse = applicant(steps, given, mortality, shared.groups, member)

    horizon = IF(terms["term"].is_blank, FOR_LIFE, terms["deferred"] + terms["term"])
    of_payments = rules_of_payments(terms, shared.tables.years_of_life, shared.economy.inflation.has_curve)
    rules = {
        "product": [_none_is_moved(steps, given), *contract.rules_of_product()],
        "terms": [
            *of_payments.values(),
            *rules_of_mortality(mortality.terms).values(),
            Rule(shared.has_discount_curve, "Mend the tab Curve."),
        ],
        "premiums": contract.rules_of_premiums(),
        "member": [*member.rules, *rules_of_life(member.person, mortality, shared.tables, horizon)],
        "spouse": [*spouse.rules, *rules_of_life(spouse.person, mortality, shared.tables, horizon, "spouse's ")],
    }
    verdicts = {topic: steps.one(f"Check of the {topic}", first_broken(rules[topic]), ANY) for topic in rules}
    # The spouse's verdict is the last, and counts only if the spouse has a share.
    all_verdicts = [*list(verdicts.values())[:-1], IF(share > 0, verdicts["spouse"], OK)]
    fault = steps.one("First fault", first_broken(Rule(verdict.equals(OK), verdict) for verdict in all_verdicts), ANY)
    steps.only_if = None
    # The guard was just lifted so that this step is always a number, as it guards the steps that follow.
    steps.only_if = is_valid = steps.one("Can be valued", IF(fault.equals(OK), 1, 0), WHOLE)
    doubt = steps.one("First doubt", first_broken(contract.doubts(member.person, spouse.person, share)), ANY)

    if couple:
        # The survivors are read from another quote's row. Their columns are skipped, to keep the rows aligned.
        steps.column += couple.columns
    else:
        are_needed = (
            [verdicts[who].equals(OK) for who in ("member", "spouse")]
            if is_shared
            else [is_valid, AND(is_valid, share > 0)]
        )
        first_column, year_count = steps.column, shared.economy.year_count
        member_life = follow(steps, "Member", member.person, mortality, shared.tables, year_count, are_needed[0])
        spouse_life = follow(steps, "Spouse", spouse.person, mortality, shared.tables, year_count, are_needed[1])
        couple = Couple(member_life, spouse_life, steps.column - first_column)

    payments = Payments(steps, terms, shared.economy, contract.is_annuity, product_number)
    annuity = Annuity(payments, couple.member)
    cover = Cover(payments, couple.member, contract.product.equals(ENDOWMENT))
    years = shared.economy.years
    to_member = steps.one("Annuity of 1 to the member", IF(contract.is_annuity, annuity.member_value(), 0))
    to_spouse = steps.one("Annuity of 1 to the spouse", IF(share > 0, annuity.spouse_value(couple.spouse), 0))
    of_cover = steps.one("Assurance of 1", IF(contract.is_annuity, 0, cover.value(years)))
    value_of_one = steps.one("Value of 1", IFERROR(to_member + share * to_spouse + of_cover, ""))
    regular = annuity_of_premiums(
        couple.member, terms["premium_term"], terms["premium_frequency"], shared.economy, years
    )
    premiums_of_one = steps.one("Annuity of premiums", IF(terms["premium_term"] > 0, regular, 1))

    # premium = (amount x loaded value of 1 + policy fee) / premium of 1, net of its expense
    loaded_value = (value_of_one + terms["initial_expense"]) * (1 + terms["margin"])
    net_premiums = (1 - terms["premium_expense"]) * premiums_of_one
    # For a quote with a fund, the fund is the premium, and the same equation is solved for the amount.
    bought = (given["fund"] * net_premiums - terms["policy_fee"]) / loaded_value
    amount = steps.one("Amount", IFERROR(given["amount"].or_else(bought), ""), MONEY)
    premium = steps.one("Premium", IFERROR((amount * loaded_value + terms["policy_fee"]) / net_premiums, ""), MONEY)
    steps.only_if = None
    is_priced = steps.one("Is priced", IF(ISNUMBER(premium), 1, 0), WHOLE)
    no_price = IF(
        ISNUMBER(value_of_one),
        "This annuity pays nothing, so no fund buys it.",
        "The table lacks a rate that is needed.",
    )
    verdict = IF(is_in_use, IF(is_valid, IF(is_priced, doubt, no_price), fault), "")
    results = {
        "value": IF(is_priced, amount * value_of_one, ""),
        "premium": IF(is_priced, premium, ""),
        "check": IF(ISNUMBER(is_in_use), verdict, "This row lacks its folded steps. Copy a whole row."),
        "income": IF(is_priced, IF(contract.is_annuity, amount, ""), ""),
    }
    return Quote(
        results,
        is_priced,
        contract,
        member,
        spouse,
        share,
        couple,
        annuity,
        cover,
        amount,
        value_of_one,
        premiums_of_one,
        premium,
    )


def _none_is_moved(steps: Steps, given: Mapping[str, Reference]) -> Rule:
    """Return the rule that each input is still in this row and beneath its heading.

    Formulas follow a cell that is cut and pasted, so they would otherwise read another column or another quote.
    """
    assert steps.header_row is not None
    tests = []
    for key, cell in given.items():
        if key != "id":
            heading = replace(cell.area, top=steps.header_row).address
            tests.append(f"ROW({cell.text})=ROW(),COLUMN({cell.text})=COLUMN({heading})")
    are_in_place = steps.one(
        "Inputs are in place", IFERROR(IF(Formula(f"AND({','.join(tests)})", True), 1, 0), 0), WHOLE
    )
    return Rule(are_in_place, "A cell was cut or moved. Undo, or copy a whole row over this.")


def _contract(steps: Steps, given: Terms, products: Products) -> tuple[Contract, Formula]:
    """Write the terms that are used, and return them with the product's row on the tab Products."""
    product = steps.one("Product", IFERROR(TRIM(given["product"]), UNKNOWN), ANY)
    number = steps.one("Its row on Products", IFERROR(MATCH(product, products.names, 0), 1), WHOLE)
    is_annuity = steps.one("Is an annuity", IF(product.equals(ANNUITY), 1, 0), WHOLE)
    terms: dict[str, Formula] = {}

    def use(key: str, value: Formula, number_format: str) -> None:
        terms[key] = steps.one(f"{key} used", IFERROR(value, UNKNOWN), number_format)

    for key, number_format in COLUMNS.items():
        default = products.term(key, number)
        if key == "premium_term":
            cover_ends = IF(terms["term"].is_blank, FOR_LIFE, terms["deferred"] + terms["term"])
            use("longest premium_term", IF(is_annuity, terms["deferred"], cover_ends), ANY)
            # A fund is a single premium, which is a premium_term of 0.
            default = IF(given["fund"].is_blank, default.or_else(terms["longest premium_term"]), 0)
        value = given[key].or_else(default) if key in given else default
        use(key, IF(given[key].equals(LIFE), "", value) if key == "term" else value, number_format)
    use("married", given["married"].or_else(products.for_all["married"]), SHARE)
    day = given["date"].or_else(products.for_all["date"])
    use("date", IF(ISNUMBER(day), INT(day), UNKNOWN), DAY_FORMAT)
    for key, part_of in {"year": YEAR, "month": MONTH, "day": DAY}.items():
        use(key, part_of(terms["date"]), WHOLE)
    use("share of year", share_of_year(terms["year"], terms["date"]), "0.000")
    return Contract(given, terms, product, is_annuity, products.for_all["date"], terms["longest premium_term"]), number
