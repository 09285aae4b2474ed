"""One annuity to value: the calculator's inputs, their limits, and the tables that they choose among."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from xlmort.workbooks.basis.formula import (
    AND,
    CHOOSE,
    IF,
    IFERROR,
    INDEX,
    INT,
    ISNUMBER,
    MAX,
    MIN,
    OR,
    SUMPRODUCT,
    Operand,
    Term,
    term,
)

LONGEST_GUARANTEE, MOST_PAYMENTS = 30, 12
OK = "ok"

Case = Mapping[str, Term]  # a cell for each input, by its key


@dataclass(frozen=True)
class Input:
    key: str  # as xlmort's options and arguments have it
    name: str  # defined
    label: str
    number_format: str = "0"
    choices: tuple[str, ...] = ()


INPUTS = (
    Input("table", "Table_name", "Table", "@"),
    Input("age", "Age", "Exact age", "0.00"),
    Input("year", "Valuation_year", "Valuation year"),
    Input("interest", "Interest", "Flat interest", "0.00%"),
    Input("timing", "Timing", "Timing", "@", ("advance", "arrears")),
    Input("frequency", "Payments_a_year", "Payments a year"),
    Input("deferred", "Deferment", "Deferment in years", "General"),
    Input("term", "Term_in_years", "Term in years (blank for life)", "General"),
    Input("guarantee", "Guarantee", "Guarantee in years", "General"),
    Input("escalation", "Escalation", "Escalation a year, or inflation", "0.00%"),
    Input("percentage", "Percentage_of_table", "Percentage of table", "0.0%"),
    Input("age_rating", "Age_rating", "Age rating in years"),
    Input("extra_improvement", "Extra_improvement", "Extra improvement a year", "0.00%"),
    Input("basis", "Basis", "Basis", "@", ("cohort", "period")),
    Input("since_selection", "Years_since_selection", "Years since selection, or ultimate", "General"),
)


@dataclass(frozen=True)
class Tables:
    """Ranges with a cell for each table, and each table's own range of rates."""

    names: Term
    numbers: Term
    first_ages: Term
    last_ages: Term
    first_years: Term
    last_years: Term
    widths: Term
    are_select: Term  # 1 for a table whose columns are the years since selection
    rates: Sequence[Term]
    years_of_life: int  # the most in any table

    def number_of(self, name: Term) -> Term:
        """The number of the named table, or 0 for a name that no table has."""
        return SUMPRODUCT(self.names.equals(name) * self.numbers)


@dataclass(frozen=True)
class Chosen:
    """Cells that describe the table of a case."""

    tables: Tables
    number: Term
    first_age: Term
    last_age: Term
    first_year: Term
    last_year: Term
    width: Term
    is_select: Term
    first_column: Term  # of the rate in the first year

    def rate(self, age: Term, passed: Operand, lived: Operand) -> Term:
        """The table's q, so many calendar years and years of age on.

        Past the last age, where q is 1, nobody is left, so any rate will do.
        """
        column = MIN(self.first_column + IF(self.is_select, lived, passed), self.width)
        return INDEX(CHOOSE(self.number, *self.tables.rates), MIN(age, self.last_age) - self.first_age + 1, column)

    def last_year_for(self, age: Term, case: Case) -> Term:
        return self.last_year - IF(case["basis"].equals("cohort"), self.last_age - INT(age) - case["age_rating"], 0)


def choose(tables: Tables, case: Case, cell: Callable[[str, Term], Term]) -> Chosen:
    """The cells that describe the named table. `cell` puts a labelled formula on a tab."""
    number = cell("Number of the table", MAX(1, IFERROR(tables.number_of(case["table"]), 0)))
    facts = {
        "Its first age": tables.first_ages,
        "Its last age": tables.last_ages,
        "Its first year": tables.first_years,
        "Its last year": tables.last_years,
        "Its columns": tables.widths,
        "It is a select table": tables.are_select,
    }
    first_age, last_age, first_year, last_year, width, is_select = (
        cell(label, INDEX(values, number)) for label, values in facts.items()
    )
    since = case["since_selection"]
    column = IF(is_select, IF(ISNUMBER(since), since + 1, width), case["year"] - first_year + 1)
    first_column = cell("Column of the first rate", IFERROR(column, 1))
    return Chosen(tables, number, first_age, last_age, first_year, last_year, width, is_select, first_column)


def adjusted(rate: Term, elapsed: Term, case: Case) -> Term:
    return IF(rate.equals(1), 1, MIN(1, rate * case["percentage"] * (1 - case["extra_improvement"]) ** elapsed))


def verdicts(case: Case, chosen: Chosen) -> dict[str, Term]:
    """A formula for each input, which says ok or what to give."""
    youngest, oldest = MAX(0, chosen.first_age - case["age_rating"]), chosen.last_age - case["age_rating"]
    longest = chosen.tables.years_of_life
    found = {
        "table": _one_of(chosen.tables.number_of(case["table"]) > 0),
        "age": _number(
            case["age"],
            "Give an age from " & youngest & " to " & oldest & ".",
            case["age"] >= youngest,
            case["age"] < oldest + 1,
        ),
        "year": whole(
            case["year"], chosen.first_year, chosen.last_year_for(case["age"], case), "For this age, give a year"
        ),
        "interest": interest_verdict(case["interest"]),
        "frequency": whole(case["frequency"], 1, MOST_PAYMENTS),
        "deferred": whole(case["deferred"], 0, longest),
        "term": IFERROR(IF(case["term"].equals(""), OK, whole(case["term"], 0, longest)), "Give a number."),
        "guarantee": whole(case["guarantee"], 0, LONGEST_GUARANTEE),
        "escalation": _rate(case["escalation"], -0.5, 0.5),
        "percentage": _rate(case["percentage"], 0, 10),
        "age_rating": whole(case["age_rating"], -50, 50),
        "extra_improvement": _rate(case["extra_improvement"], -0.2, 0.2),
        "since_selection": IF(chosen.is_select, _selection_verdict(case, chosen), OK),
    }
    return found | {each.key: _one_of(OR(*map(case[each.key].equals, each.choices))) for each in INPUTS if each.choices}


def has_rate(chosen: Chosen, rated_age: Term) -> Term:
    """A select table has no rates for some ages at selection."""
    return IF(ISNUMBER(chosen.rate(rated_age, 0, 0)), OK, "The table has no rate for this age and selection.")


def _selection_verdict(case: Case, chosen: Chosen) -> Term:
    since, ask = case["since_selection"], "Give whole years, or ultimate."
    is_given = IF(ISNUMBER(since), AND(since >= 0, since.equals(INT(since))), since.equals("ultimate"))
    return IFERROR(
        IF(is_given, has_rate(chosen, INT(case["age"]) + case["age_rating"]), ask), "Mend the other inputs first."
    )


def whole(value: Term, low: Operand, high: Operand, ask: str = "Give a whole number") -> Term:
    message = (
        f"{ask} from {low} to {high}." if isinstance(high, int) else term(f"{ask} from ") & low & " to " & high & "."
    )
    return _number(value, message, value >= low, value <= high, value.equals(INT(value)))


def interest_verdict(value: Term) -> Term:
    return _rate(value, -0.5, 1)


def _rate(value: Term, low: float, high: float) -> Term:
    return _number(value, f"Give a rate above {low:.0%} and below {high:.0%}.", value > low, value < high)


def _number(value: Term, message: Operand, *tests: Term) -> Term:
    return IF(ISNUMBER(value), IFERROR(IF(AND(*tests), OK, message), "Mend the other inputs first."), "Give a number.")


def _one_of(test: Term) -> Term:
    return IF(IFERROR(test, 0), OK, "Choose from the list.")
