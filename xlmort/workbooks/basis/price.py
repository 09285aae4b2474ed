"""A contract's value in formulas, as `xlmort.valuation` has it: the sum of amount x discount x chance.

Every price in a basis is written here. Payments fall at the same times of each year, so they form a grid, with the
payments of a year down it and the years across. A SUMPRODUCT of a column and a row adds up such a grid in one cell.

Arithmetic on a `Formula` builds a spreadsheet formula and works out its value too. A comparison counts as 1 or 0, so
multiplying by one blanks out a part of the grid. `steps.one` writes a formula to a labelled cell, and returns a
reference to that cell. `years` are always counted from now, starting at 0, and are not calendar years.
"""

from dataclasses import dataclass

from xlmort.valuation.times import SLACK
from xlmort.workbooks.basis.curves import INDEX_SHIFTS, Calendar, Discounting, Inflation, limited
from xlmort.workbooks.basis.formula import (
    AND,
    IF,
    INDEX,
    INT,
    MAX,
    MIN,
    SUMPRODUCT,
    Formula,
    Operand,
    Reference,
    as_formula,
    fixed_range,
)
from xlmort.workbooks.basis.lives import Life
from xlmort.workbooks.basis.rules import INFLATION, Terms
from xlmort.workbooks.basis.steps import WHOLE, Steps

_FOR_LIFE = 99_999  # the number of payments that stands for a contract with no term


@dataclass(frozen=True)
class Economy:
    """The yearly factors that a price uses, for the first `year_count` years."""

    year_count: int
    calendar: Calendar
    discounting: Discounting
    inflation: Inflation

    @property
    def years(self) -> range:
        return range(self.year_count)

    def year_numbers(self, years: range) -> Formula:
        return _in_years(self.calendar.years, years)

    def discount(self, times: Formula, years: range) -> Formula:
        """Return the value now of 1 at some times of each year. The forward rate is constant within a year."""
        return _in_years(self.discounting.to_start, years) * _in_years(self.discounting.over_year, years) ** times

    def index(self, row: Formula, years: range) -> Formula:
        """Return one row of the indexes of inflation."""
        block = fixed_range([cell for cells in self.inflation.increases for cell in cells[years.start : years.stop]])
        return INDEX(block, row, 0)


def _in_years(cells: list[Reference], years: range) -> Formula:
    return fixed_range(cells[years.start : years.stop])


def rounded_up(value: Formula) -> Formula:
    """Return the next whole number. SLACK is a tiny allowance, so that 3.0000000001 still counts as 3."""
    return 0 - INT(SLACK - value)


class Payments:
    """When a contract of 1 is paid, and how much each payment has grown to."""

    def __init__(
        self, steps: Steps, terms: Terms, economy: Economy, is_annuity: Operand = 1, product_number: Operand = 1
    ) -> None:
        """`terms` also has the month and the day of the quote. `product_number` chooses the floor and the cap."""
        self.economy, self.frequency, self.deferred = economy, terms["frequency"], terms["deferred"]
        frequency, deferred = self.frequency, self.deferred
        in_arrears = steps.one("Paid in arrears", IF(AND(is_annuity, terms["timing"].equals("arrears")), 1, 0), WHOLE)

        def payments_in(years: Formula) -> Formula:
            return IF(in_arrears, INT(years * frequency + SLACK), rounded_up(years * frequency))

        self.count = steps.one(
            "Payments in all", IF(terms["term"].is_blank, _FOR_LIFE, payments_in(terms["term"])), WHOLE
        )
        self.guaranteed = steps.one("Payments guaranteed", MIN(payments_in(terms["guarantee"]), self.count), WHOLE)
        periods_deferred = INT(deferred * frequency + SLACK)
        # The grid starts at once. The contract's first payment has the number 0, so earlier places have lower numbers.
        self._first_time = steps.one(
            "Time of the grid's first payment", MAX(deferred - periods_deferred / frequency, 0)
        )
        self._first_number = steps.one("Its number", 0 - periods_deferred - in_arrears, WHOLE)
        self._write_increases(steps, terms, is_annuity, as_formula(product_number))

    def _write_increases(self, steps: Steps, terms: Terms, is_annuity: Operand, product_number: Formula) -> None:
        """Write how many increases each payment has had, and where to find them in the index of inflation.

        There is one increase in each year of the grid, so a year's payments fall in two runs: before it and after it.
        Suppose a monthly annuity starts on 1 January, with increases each April. The first increase is at time 0.25,
        the grid's first payment has had none, and the run after the increase starts with payment 3, counting from 0.
        """
        deferred, month, frequency = self.deferred, terms["increase_month"], self.frequency
        # As in the engine's calendar, each month is a twelfth of a year and each day is 1/31 of a month.
        years_to_month = (month - terms["month"] + IF(month > terms["month"], 0, 12) - (terms["day"] - 1) / 31) / 12
        in_that_month = years_to_month + INT(deferred - years_to_month + SLACK) + 1  # the first after the deferment
        first_increase = steps.one("Time of the first increase", IF(month.is_blank, deferred + 1, in_that_month))
        # This count is below 0 for a deferred contract, since the grid starts before its first payment.
        increases = IF(
            month.is_blank, INT(self._first_number / frequency), INT(self._first_time - first_increase + SLACK) + 1
        )
        self._increases = steps.one("Increases by the grid's first payment", increases, WHOLE)
        on_anniversary = frequency * (self._increases + 1) - self._first_number
        in_month = (self._increases + first_increase - SLACK - self._first_time) * frequency
        self._first_risen = steps.one(
            "First payment of a year to have one more increase", IF(month.is_blank, on_anniversary, in_month)
        )

        is_linked = terms["escalation"].equals(INFLATION)
        fixed_rate = limited(terms["escalation"], terms["escalation_floor"], terms["escalation_cap"])
        self._fixed_factor = steps.one("Fixed yearly factor", IF(is_linked, 1, 1 + fixed_rate))
        year_before = steps.one("Year before the first increase", rounded_up(first_increase) - 1, WHOLE)

        def index_row(shift: Operand) -> Formula:
            """Return a row of the indexes. Row 1 is all ones, for fixed increases, and each product then has three.

            Those are its index of the year before (shift 1), of the year itself (2), and of the year after (3).
            """
            return IF(is_linked, 1 + INDEX_SHIFTS * (product_number - 1) + MIN(MAX(shift, 1), INDEX_SHIFTS), 1)

        # In the grid's year n, a payment before that year's increase has the index of the year n + this offset.
        offset = self._increases + year_before
        self._row_before = steps.one("Row of the index before that", index_row(offset + 2), WHOLE)
        self._row_after = steps.one("Row of the index after it", index_row(offset + 3), WHOLE)
        every_index = fixed_range([cell for cells in self.economy.inflation.increases for cell in cells])
        index_at_start = INDEX(every_index, index_row(2), year_before + 1)
        self.level = steps.one(
            "Amount at the start, over its index", IF(is_annuity, self._revalued(terms), 1) / index_at_start
        )

    def _revalued(self, terms: Terms) -> Formula:
        """Return what 1 has grown to by the end of the deferment."""
        index, years, rate = fixed_range(self.economy.inflation.revaluation), self.deferred, terms["revaluation"]
        # INDEX counts from 1, so these are the index at the whole years on either side of the end of the deferment.
        before, after = (INDEX(index, INT(years) + n) for n in (1, 2))
        return IF(rate.equals(INFLATION), before * (after / before) ** (years - INT(years)), (1 + rate) ** years)

    def times(self, periods_later: int = 0) -> Formula:
        """Return the time within a year of each payment, as a column. `periods_later` moves each by whole periods."""
        payments = self.economy.calendar.payments
        return self._first_time + (payments + periods_later if periods_later else payments) / self.frequency

    def numbers(self, years: range) -> Formula:
        """Return the grid of each payment's number, as (payment of the year, year). The contract's first is 0."""
        return self._first_number + self.economy.calendar.payments + self.frequency * self.economy.year_numbers(years)

    def amounts(self, years: range) -> Formula:
        """Return the yearly amount at each payment. It is 0 outside the term, and beyond the payments of a year."""
        payments, numbers = self.economy.calendar.payments, self.numbers(years)
        before, after = (self.economy.index(row, years) for row in (self._row_before, self._row_after))
        grown = self._fixed_factor ** (self.economy.year_numbers(years) + self._increases)
        indexed = before + (payments >= self._first_risen) * (self._fixed_factor * after - before)
        return self.level * grown * indexed * (payments < self.frequency) * (numbers >= 0) * (numbers < self.count)


@dataclass(frozen=True)
class Annuity:
    """An annuity of 1 a year. A guaranteed payment depends on who was alive when the annuity started."""

    payments: Payments
    member: Life

    def to_member(self, years: range) -> Formula:
        """Return the grid of expected payments to the member."""
        payments = self.payments
        alive = self.member.alive_each_year(payments.times(), years)
        return self._expected(years, self.member.alive_at(payments.deferred), alive)

    def to_spouse(self, spouse: Life, years: range) -> Formula:
        """Return the grid of expected payments to a spouse who has the whole pension once the member has died."""
        times, start = self.payments.times(), self.payments.deferred
        widowed = (1 - self.member.alive_each_year(times, years)) * spouse.alive_each_year(times, years)
        return self._expected(years, (1 - self.member.alive_at(start)) * spouse.alive_at(start), widowed)

    def _expected(self, years: range, chance_at_start: Formula, chances: Formula) -> Formula:
        payments, numbers = self.payments, self.payments.numbers(years)
        chance = (numbers < payments.guaranteed) * chance_at_start + (numbers >= payments.guaranteed) * chances
        return payments.amounts(years) * chance / payments.frequency

    def value(self, expected: Formula, years: range) -> Formula:
        """Return the present value of a grid of expected payments."""
        return SUMPRODUCT(expected * self.payments.economy.discount(self.payments.times(), years))

    def member_value(self) -> Formula:
        years = self.payments.economy.years
        return self.value(self.to_member(years), years)

    def spouse_value(self, spouse: Life) -> Formula:
        years = self.payments.economy.years
        return self.value(self.to_spouse(spouse, years), years)


@dataclass(frozen=True)
class Cover:
    """An assurance of 1, paid at the end of the period of death. Its deferment and term must be whole periods."""

    payments: Payments
    member: Life
    is_endowment: Formula

    def claims(self, years: range) -> Formula:
        """Return the grid of expected claims. In its last period, an endowment is paid to the survivors too."""
        payments = self.payments
        at_start, at_end = (self.member.alive_each_year(payments.times(later), years) for later in (0, 1))
        is_paid_anyway = self.is_endowment * (payments.numbers(years) >= payments.count - 1)
        return payments.amounts(years) * (at_start - at_end * (1 - is_paid_anyway))

    def value(self, years: range) -> Formula:
        return SUMPRODUCT(self.claims(years) * self.payments.economy.discount(self.payments.times(1), years))


def annuity_of_premiums(member: Life, term: Formula, frequency: Formula, economy: Economy, years: range) -> Formula:
    """Return the value of premiums of 1 a year, which are paid in advance for `term` years while the member lives."""
    payments = economy.calendar.payments
    times = payments / frequency
    is_due = (payments < frequency) * (
        economy.year_numbers(years) * frequency + payments < MAX(term * frequency - SLACK, 1)
    )
    return SUMPRODUCT(is_due * economy.discount(times, years) * member.alive_each_year(times, years)) / frequency
