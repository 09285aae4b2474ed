"""One case worked out year by year, as `xlmort.valuation` does it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import count

from xlmort.workbooks.basis.case import LONGEST_GUARANTEE, MOST_PAYMENTS, Case, Chosen, Tables, adjusted, choose
from xlmort.workbooks.basis.formula import AND, IF, INDEX, INT, MAX, SUM, SUMPRODUCT, Operand, Placed, Term, put, span
from xlmort.workbooks.layout import house_style
from xlmort.workbooks.layout.page import Tab

WIDTHS = (30, 14, *[12] * 13)
_DESCRIBED = 9  # rows above the first free one, after describe_table
HEAD = MOST_PAYMENTS + 4  # rows above the years
_WHOLE, _SHARE = "0", "0.000000"


@dataclass(frozen=True)
class Writer:
    """Puts formulas that stay blank while `is_valid` is false."""

    page: Tab
    is_valid: Term | None

    def put(self, row: int, column: int, content: Operand, number_format: str = _SHARE) -> Placed:
        guarded = IF(self.is_valid, content, "") if self.is_valid and isinstance(content, Term) else content
        return put(self.page, row, column, guarded, house_style.number(number_format))

    def column(
        self, top: int, column: int, title: str, cells: Sequence[Operand], number_format: str = _SHARE
    ) -> list[Placed]:
        self.page.put(top, column, [[title]], house_style.TALL_HEADER)
        self.page.heights[top] = 42
        return [self.put(top + 1 + n, column, cell, number_format) for n, cell in enumerate(cells)]

    def survivors(self, top: int, column: int, title: str, rates: Sequence[Term]) -> list[Placed]:
        cells = self.column(top, column, title, [1])
        for n, rate in enumerate(rates[:-1], 2):
            cells.append(self.put(top + n, column, cells[-1] * (1 - rate)))
        return cells


@dataclass(frozen=True)
class Worked:
    value: Term
    years: list[Placed]
    payments: list[Placed]
    times: Term  # of the payments within a year
    shares: Term  # of a year's amount, for each of those
    bottom: int
    life: "Followed"
    amounts: list[Placed]  # a year


def labelled_cells(writer: Writer, top: int) -> Callable[[str, Term], Term]:
    rows = count(top)

    def cell(label: str, content: Term) -> Term:
        row = next(rows)
        writer.page.put(row, 0, [[label]], house_style.TEXT)
        return writer.put(row, 1, content, "General").fixed

    return cell


def row_count(tables: Tables) -> int:
    return tables.years_of_life + LONGEST_GUARANTEE + 2


def amount_in(year: Term, case: Case) -> Term:
    """What is paid in a year to a life who lives through it."""
    start = case["deferred"]
    runs = AND(year >= start, IF(case["term"].equals(""), 1, year < start + case["term"]))
    return IF(runs, (1 + case["escalation"]) ** (year - start), 0)


def is_certain(year: Term, case: Case) -> Term:
    return year < case["deferred"] + case["guarantee"]


def describe_table(page: Tab, top: int, case: Case, tables: Tables) -> Chosen:
    """The first rows of a case's workings, which the checks of its inputs need."""
    return choose(tables, case, labelled_cells(Writer(page, None), top + 1))


@dataclass(frozen=True)
class Followed:
    """One life's survivors, and the payments within a year."""

    years: list[Placed]
    alive: list[Placed]  # at each whole age
    start: Term  # the chance of reaching the start of the annuity
    times: list[Placed]
    shares: Term
    nearness: list[Term]  # of each payment to this whole age and the next two
    cell: Callable[[str, Term], Term]  # puts the next labelled formula

    def chances(self, year: int) -> Term:
        """The chances of being alive at each payment within a year."""
        a, b, c = (weight * self.alive[year + n] for n, weight in enumerate(self.nearness))
        return a + b + c


def follow(writer: Writer, top: int, case: Case, chosen: Chosen) -> Followed:
    """Write a life's survivors, beside and beneath what `describe_table` put at `top`."""
    cell = labelled_cells(writer, top + _DESCRIBED)
    whole, fraction = (
        cell("Whole age", INT(case["age"])),
        cell("Fraction of the year of age", case["age"] - INT(case["age"])),
    )
    times, shares, nearness = _within_a_year(writer, top, case, fraction)
    head = top + HEAD
    years = writer.column(head, 1, "Years from now", range(row_count(chosen.tables)), _WHOLE)
    ages = writer.column(head, 2, "Age in the table", [whole + case["age_rating"] + j for j in years], _WHOLE)
    first_rates, lives = [], []
    for left, lag, title in ((3, 0, "This cohort"), (7, 1, "The cohort before")):
        elapsed = [IF(case["basis"].equals("cohort"), MAX(j - 1, 0) if lag else j, 0) for j in years]
        passed = writer.column(head, left, f"{title}: years on", elapsed, _WHOLE)
        tabled = [chosen.rate(*each) for each in zip(ages, passed, years, strict=True)]
        rates = writer.column(head, left + 1, "q in the table", tabled)
        rates = writer.column(
            head, left + 2, "q adjusted", [adjusted(q, j, case) for q, j in zip(rates, passed, strict=True)]
        )
        lives.append(writer.survivors(head, left + 3, "Survivors", rates))
        first_rates.append(rates[0].fixed)
    mixed = [((1 - fraction) * a + fraction * b) / (1 - fraction * first_rates[0]) for a, b in zip(*lives, strict=True)]
    alive = writer.column(head, 11, "Survivors, mixed", mixed)

    at, after = (INDEX(span(alive), case["deferred"] + n) for n in (1, 2))
    start = cell("Chance of reaching the start", (1 - fraction) * at + fraction * after)
    return Followed(years, alive, start, times, shares, nearness, cell)


def work_out(writer: Writer, top: int, case: Case, chosen: Chosen) -> Worked:
    """Write the workings of a case's annuity."""
    life, head = follow(writer, top, case, chosen), top + HEAD
    years, alive, start, shares, nearness = life.years, life.alive, life.start, life.shares, life.nearness
    discounts = span(
        writer.column(top, 9, "Discount within the year", [1 / (1 + case["interest"]) ** t for t in life.times])
    )
    paying = years[:-2]  # the last two rows only give survivors
    amounts = writer.column(head, 12, "Amount a year", [amount_in(j, case) for j in paying])
    results = []
    for column, title, factors in ((13, "Expected payments", (shares,)), (14, "Present value", (shares, discounts))):
        row = top + MOST_PAYMENTS + 1 + (column - 13)
        writer.page.put(row, 5, [["Sums, discounted" if factors[1:] else "Sums"]], house_style.number("General"))
        weights = [writer.put(row, 6 + n, SUMPRODUCT(*factors, each)).fixed for n, each in enumerate(nearness)]
        cells = []
        for n, (j, amount) in enumerate(zip(paying, amounts, strict=True)):
            living = weights[0] * alive[n] + weights[1] * alive[n + 1] + weights[2] * alive[n + 2]
            paid = amount * IF(is_certain(j, case), start * (weights[0] + weights[1] + weights[2]), living)
            cells.append(paid / (1 + case["interest"]) ** j if factors[1:] else paid)
        results.append(writer.column(head, column, title, cells))
    value = life.cell("Value of the annuity", SUM(span(results[1])))
    return Worked(value, paying, results[0], span(life.times), shares, years[-1].area.top, life, amounts)


def _within_a_year(writer: Writer, top: int, case: Case, fraction: Term) -> tuple[list[Placed], Term, list[Term]]:
    """Each payment's time and size, and how its chance is read between the survivors at three whole ages."""
    often = case["frequency"]
    numbers = writer.column(top, 3, "Payment within a year", range(1, MOST_PAYMENTS + 1), _WHOLE)
    late = [IF(k <= often, (k - IF(case["timing"].equals("advance"), 1, 0)) / often, 0) for k in numbers]
    times = writer.column(top, 4, "Time", late)
    shares = writer.column(top, 5, "Share of the amount", [IF(k <= often, 1 / often, 0) for k in numbers])
    first = writer.column(top, 6, "Weight on this age", [MAX(0, 1 - fraction - t) for t in times])
    last = writer.column(top, 8, "On the age after next", [MAX(0, fraction + t - 1) for t in times])
    middle = writer.column(top, 7, "On the next age", [1 - a - b for a, b in zip(first, last, strict=True)])
    return times, span(shares), [span(first), span(middle), span(last)]
