"""The tab Explain, which follows one row of the tab Quotes year by year.

Arithmetic on a `Formula` builds a spreadsheet formula and works out its value too. `put` writes one to a cell.
"""

from collections.abc import Sequence
from dataclasses import replace

from xlmort.workbooks.basis import quotes
from xlmort.workbooks.basis.formula import (
    ABS,
    IF,
    IFERROR,
    INDEX,
    MAX,
    SUM,
    SUMPRODUCT,
    Formula,
    Operand,
    Reference,
    fixed_range,
    put,
)
from xlmort.workbooks.basis.lives import FOR_LIFE
from xlmort.workbooks.basis.price import annuity_of_premiums
from xlmort.workbooks.basis.products import RATE, SHARE
from xlmort.workbooks.basis.quote import Quote, Shared
from xlmort.workbooks.basis.rules import whole_within
from xlmort.workbooks.basis.steps import ANY, DAY_FORMAT, MONEY, SIX_PLACES, WHOLE
from xlmort.workbooks.layout import house_style
from xlmort.workbooks.layout.page import Tab

# The first quote's row, counted from 1 as the user types it. The other rows in this file count from 0.
_FIRST_ROW = quotes.HEADER_ROW + 2
_TOP = house_style.HEADER_ROW + 3
_TOLERANCE = 1e-9

Facts = dict[str, tuple[Operand, str]]  # each label's value and number format


def tab(examples: Sequence[quotes.Row], shared: Shared, writer: quotes.QuoteRows) -> Tab:
    """Return the tab. `writer` gets a second copy of the chosen quote, whose steps the tab shows."""
    page = Tab("Explain", house_style.NAVY, widths=[*[17] * 9], landscape=True)
    house_style.heading(
        page, "One quote, year by year", "Type the number of its row on the tab Quotes into the shaded cell."
    )
    page.put(_TOP - 3, 0, [["Row"], ["Check"]], house_style.TEXT)
    row_number = put(page, _TOP - 3, 1, _FIRST_ROW, house_style.INPUT).fixed
    is_a_row = whole_within(row_number, _FIRST_ROW, _FIRST_ROW + quotes.MOST_ROWS - 1)

    def on_quotes(key: str) -> Formula:
        """Return the chosen row's cell in one column. The example rows give the column's place and stored values."""
        column = quotes.whole_column([example.cells[key] for example in examples])
        return IF(is_a_row, INDEX(column, row_number - _FIRST_ROW + 1).or_else(""), "")

    copy = writer.add({key: on_quotes(key) for key in quotes.INPUTS}, shared)
    quote = copy.quote
    sections = {"The lives": _lives(copy), "The terms": _terms(quote), "The price": _price(copy)}
    for position, (title, facts) in enumerate(sections.items()):
        _write_facts(page, 3 * position, title, facts, quote.is_priced)
    total = _write_years(page, _TOP + max(map(len, sections.values())) + 2, quote, shared)

    value = on_quotes("value")
    is_the_same = IFERROR(ABS(total - value) <= _TOLERANCE * MAX(value, 1), 0)
    verdict = copy.cells["check"].or_else("That row has no quote.")
    differs = "The tab Quotes has another value, so a formula in that row has been typed over."
    put(
        page,
        _TOP - 2,
        1,
        IF(quote.is_priced, IF(is_the_same, verdict, differs), verdict),
        replace(quotes.VERDICT, border=None),
    )
    return page


def _lives(row: quotes.Row) -> Facts:
    quote = row.quote
    facts: Facts = {"id": (row.cells["id"], ANY), "date": (quote.contract.terms["date"], DAY_FORMAT)}
    for prefix, applicant, is_shown in (("", quote.member, 1), ("spouse ", quote.spouse, quote.spouse_share > 0)):
        person = applicant.person
        values = {
            "sex": (applicant.sex & IF(applicant.group.is_blank, "", ", " & applicant.group), ANY),
            "age": (person.age, "0.00"),
            "percentage": (person.percentage, SHARE),
            "age_rating": (person.age_rating, WHOLE),
        }
        facts |= {prefix + key: (IF(is_shown, value, ""), style) for key, (value, style) in values.items()}
    return facts | {"reversion x married": (quote.spouse_share, SHARE)}


def _terms(quote: Quote) -> Facts:
    terms = quote.contract.terms
    premium_term = terms["premium_term"]
    return {
        "product": (quote.contract.product, ANY),
        "deferred": (terms["deferred"], ANY),
        "term": (terms["term"].or_else("life"), ANY),
        **{key: (terms[key], ANY) for key in ("guarantee", "frequency")},
        "timing": (IF(quote.contract.is_annuity, terms["timing"], ""), ANY),
        **{key: (terms[key], RATE) for key in ("escalation", "escalation_floor", "escalation_cap", "revaluation")},
        "premium_term": (IF(premium_term.equals(FOR_LIFE), "life", IF(premium_term > 0, premium_term, "single")), ANY),
    }


def _price(row: quotes.Row) -> Facts:
    quote, terms = row.quote, row.quote.contract.terms
    return {
        "amount": (quote.amount, MONEY),
        "value of 1": (quote.value_of_one, SIX_PLACES),
        "value": (row.cells["value"], MONEY),
        "initial_expense": (terms["initial_expense"], RATE),
        "margin": (terms["margin"], RATE),
        "policy_fee": (terms["policy_fee"], MONEY),
        "premium_expense": (terms["premium_expense"], RATE),
        "premium_frequency": (IF(terms["premium_term"] > 0, terms["premium_frequency"], ""), ANY),
        "annuity of premiums": (quote.premiums_of_one, SIX_PLACES),
        "premium": (row.cells["premium"], MONEY),
    }


def _write_facts(page: Tab, column: int, title: str, facts: Facts, is_priced: Formula) -> None:
    page.put(_TOP, column, [[title, None]], house_style.LEFT_HEADER)
    for row, (label, (value, number_format)) in enumerate(facts.items(), _TOP + 1):
        page.put(row, column, [[label]], house_style.TEXT)
        put(page, row, column + 1, IF(is_priced, value, ""), replace(house_style.number(number_format), border="under"))


def _write_years(page: Tab, top: int, quote: Quote, shared: Shared) -> Formula:
    """Write a row for each year from the quote's date, and return the total of their present values."""
    rows = [_year(quote, shared, year) for year in shared.economy.years]
    page.heights[top] = 42
    page.put(top, 0, [["years from the quote", *rows[0]]], house_style.TALL_HEADER)
    page.put(top + 1, 0, [["total", *[None] * len(rows[0])]], house_style.LABEL)
    columns: dict[str, list[Reference]] = {label: [] for label in rows[0]}
    terms = quote.contract.terms
    for year, facts in enumerate(rows):
        is_within_term = IF(terms["term"].is_blank, 1, terms["deferred"] + terms["term"] >= year)
        is_shown = IF(quote.is_priced, is_within_term, 0)
        page.put(top + 2 + year, 0, [[year]], house_style.LABEL)
        for column, (label, (value, number_format)) in enumerate(facts.items(), 1):
            columns[label].append(
                put(page, top + 2 + year, column, IF(is_shown, value, ""), house_style.number(number_format))
            )
    totals = {}
    for column, (label, (_, number_format)) in enumerate(rows[0].items(), 1):
        if number_format == MONEY or label == "annuity of premiums":
            style = replace(house_style.LABEL, number_format=number_format)
            totals[label] = put(page, top + 1, column, SUM(fixed_range(columns[label])), style)
    return totals["present value"]


def _year(quote: Quote, shared: Shared, year: int) -> Facts:
    """Return one year's figures, from the formulas that give the quote's value for all the years at once."""
    annuity, cover, couple, terms = quote.annuity, quote.cover, quote.couple, quote.contract.terms
    years, is_annuity, share = range(year, year + 1), quote.contract.is_annuity, quote.spouse_share
    to_member, to_spouse = annuity.to_member(years), annuity.to_spouse(couple.spouse, years)
    of_annuity = annuity.value(to_member, years) + IF(share > 0, share * annuity.value(to_spouse, years), 0)
    premiums = annuity_of_premiums(
        couple.member, terms["premium_term"], terms["premium_frequency"], shared.economy, years
    )
    start = shared.economy.calendar.years[year]
    return {
        "age at the start": (quote.member.person.age + start, "0.00"),
        "chance that the member is then alive": (couple.member.alive_at(start), SIX_PLACES),
        "chance that the spouse is then alive": (IF(share > 0, couple.spouse.alive_at(start), ""), SIX_PLACES),
        "expected payments or claims": (
            quote.amount * IF(is_annuity, SUMPRODUCT(to_member), SUMPRODUCT(cover.claims(years))),
            MONEY,
        ),
        "expected payments to the spouse": (IF(share > 0, quote.amount * share * SUMPRODUCT(to_spouse), ""), MONEY),
        "discount to the start": (shared.economy.discounting.to_start[year], SIX_PLACES),
        "present value": (quote.amount * IF(is_annuity, of_annuity, cover.value(years)), MONEY),
        # A single premium is 1 in the year 0, and nothing afterwards.
        "annuity of premiums": (IF(terms["premium_term"] > 0, premiums, int(year == 0)), SIX_PLACES),
    }
