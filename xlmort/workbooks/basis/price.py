"""One contract's value in formulas, as `xlmort.valuation` has it: the sum of amount x discount x chance.

Payments fall on the same days each year. So each day of the year has a step, which sums over the years.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from xlmort.valuation.times import SLACK
from xlmort.workbooks.basis.case import MOST_PAYMENTS, Case
from xlmort.workbooks.basis.factors import INFLATION, Factors, limited
from xlmort.workbooks.basis.formula import AND, CHOOSE, IF, INDEX, INT, MAX, MIN, SUM, SUMPRODUCT, Placed, Term
from xlmort.workbooks.basis.steps import Steps, across

_FOR_LIFE = 99_999  # payments


@dataclass(frozen=True)
class Life:
    fraction: Term  # of the year of age
    survivors: Sequence[Placed]  # at each birthday from the last one; 1 at the exact age

    def alive_each_year(self, time: Term, years: int) -> Term:
        """At that time in each year. Survivors are linear between birthdays."""
        since = self.fraction + time
        before, at, after = (across(self.survivors[n : n + years]) for n in range(3))
        return at + MAX(1 - since, 0) * (before - at) + MAX(since - 1, 0) * (after - at)

    def alive_at(self, time: Term) -> Term:
        since = MIN(self.fraction + time, len(self.survivors) - 2)
        before, after = (INDEX(across(self.survivors), INT(since) + n) for n in (1, 2))
        return before + (since - INT(since)) * (after - before)


def rounded_up(value: Term) -> Term:
    return 0 - INT(SLACK - value)


class Price:
    """`terms` has a cell for each term of the contract, and month and day for the valuation."""

    def __init__(self, steps: Steps, terms: Case, factors: Factors, years: int, is_annuity: Term | float = 1) -> None:
        self._steps, self._terms, self._factors, self._years = steps, terms, factors, years
        self._year_numbers = factors.of("years", years)
        often, deferred = terms["frequency"], terms["deferred"]
        late = steps.one("Paid in arrears", IF(AND(is_annuity, terms["timing"].equals("arrears")), 1, 0), "0")

        def payments_in(span: Term) -> Term:
            return IF(late, INT(span * often + SLACK), rounded_up(span * often))

        self.count = steps.one(
            "Payments in all", IF(terms["term"].equals(""), _FOR_LIFE, payments_in(terms["term"])), "0"
        )
        self._guaranteed = steps.one("Payments guaranteed", MIN(payments_in(terms["guarantee"]), self.count), "0")
        waited = steps.one("Periods of deferment", INT(deferred * often + SLACK), "0")
        self._times = steps.each(
            "Time of day {} of payment", [MAX(deferred + (n - waited) / often, 0) for n in range(MOST_PAYMENTS)]
        )
        self._first = steps.one("Number of the payment on day 0", 0 - waited - late, "0")
        self._growth(is_annuity)

    def _growth(self, is_annuity: Term | float) -> None:
        steps, terms, factors = self._steps, self._terms, self._factors
        deferred, month = terms["deferred"], terms["increase_month"]
        months = month - terms["month"] + IF(month > terms["month"], 0, 12) - (terms["day"] - 1) / 31
        by_month = months / 12 + INT(deferred - months / 12 + SLACK) + 1
        first = steps.one("Time of the first increase", IF(month.equals(""), deferred + 1, by_month))
        counts = [
            IF(month.equals(""), INT((self._first + n) / terms["frequency"]), INT(time - first + SLACK) + 1)
            for n, time in enumerate(self._times)
        ]
        self._increases = steps.each("Increases by day {}, less the year", counts, "0")
        self._is_linked = steps.one("Rises with inflation", IF(terms["escalation"].equals(INFLATION), 1, 0), "0")
        fixed = limited(terms["escalation"], terms["escalation_floor"], terms["escalation_cap"])
        self._rise = steps.one("Fixed yearly factor", IF(self._is_linked, 1, 1 + fixed))
        self._year_before = steps.one("Year before the first increase", rounded_up(first) - 1, "0")
        index = factors.of("revaluation", self._years + 2)
        before, after = (INDEX(index, INT(deferred) + n) for n in (1, 2))
        linked = before * (after / before) ** (deferred - INT(deferred))
        revalued = IF(terms["revaluation"].equals(INFLATION), linked, (1 + terms["revaluation"]) ** deferred)
        base = IF(self._is_linked, INDEX(factors.of("increases", self._years + 2), self._year_before + 2), 1)
        self._level = steps.one("Amount at the start, over its index", IF(is_annuity, revalued, 1) / base)

    def _worth(self, day: int, time: Term) -> Term:
        """By year, the amount of that day's payment, discounted from `time`. It is 0 outside the term."""
        factors, years, increases = self._factors, self._years, self._increases[day]
        number = self._first + day + self._terms["frequency"] * self._year_numbers
        indexes = (factors.of("increases", years, first) for first in range(3))
        linked = CHOOSE(MIN(MAX(increases + self._year_before + 2, 1), 3), *indexes) ** self._is_linked
        amount = (number >= 0) * (number < self.count) * self._rise ** (self._year_numbers + increases) * linked
        return amount * factors.of("discount", years) * factors.of("within", years) ** time

    def _by_day(self, label: str, only_if: Term | float, sums: Sequence[Term]) -> Term:
        often = self._terms["frequency"]
        cells = self._steps.each(label, [IF(AND(only_if, often > day), total, 0) for day, total in enumerate(sums)])
        return self._level * SUM(across(cells))

    def _is_guaranteed(self, day: int) -> Term:
        return self._first + day + self._terms["frequency"] * self._year_numbers < self._guaranteed

    def annuity(self, member: Life, spouse: Life, share: Term, only_if: Term | float = 1) -> tuple[Placed, Placed]:
        """The values to the member and to the spouse, who has that share."""
        steps, years, often = self._steps, self._years, self._terms["frequency"]
        certain, living, widowed = [], [], []
        for day, time in enumerate(self._times):
            worth, is_guaranteed = self._worth(day, time), self._is_guaranteed(day)
            alive = member.alive_each_year(time, years)
            certain.append(SUMPRODUCT(worth * is_guaranteed))
            living.append(SUMPRODUCT(worth * (1 - is_guaranteed) * alive))
            widowed.append(SUMPRODUCT(worth * (1 - is_guaranteed) * (1 - alive) * spouse.alive_each_year(time, years)))
        of_guarantee = self._by_day("Guaranteed, on day {}", only_if * (self._guaranteed > 0), certain)
        of_life = self._by_day("If alive, on day {}", only_if, living)
        of_widow = self._by_day("To the spouse, on day {}", only_if * (share > 0), widowed)
        starts = steps.one("Chance of reaching the start", member.alive_at(self._terms["deferred"]))
        spouse_starts = steps.one("The spouse's chance of that", spouse.alive_at(self._terms["deferred"]))
        to_member = steps.one("Annuity of 1 to the member", (starts * of_guarantee + of_life) / often)
        to_spouse = share * ((1 - starts) * spouse_starts * of_guarantee + of_widow) / often
        return to_member, steps.one("Annuity of 1 to the spouse", to_spouse)

    def assurance(self, life: Life, is_assurance: Term, is_endowment: Term) -> Placed:
        """1 at the end of the period of death. The deferment and the term must be whole periods."""
        steps, years, terms, factors = self._steps, self._years, self._terms, self._factors
        sums = []
        for day, time in enumerate(self._times):
            end = time + 1 / terms["frequency"]
            deaths = life.alive_each_year(time, years) - life.alive_each_year(end, years)
            sums.append(SUMPRODUCT(self._worth(day, end) * deaths))
        on_death = self._by_day("On death, in period {}", is_assurance, sums)
        last = steps.one("Last period of cover", IF(is_endowment, self.count - 1 - self._first, 0), "0")
        year = steps.one("Its year", MIN(INT(last / terms["frequency"]), years - 1), "0")
        last_day = steps.one("Its day", last - INT(last / terms["frequency"]) * terms["frequency"], "0")
        increases = INDEX(across(self._increases), last_day + 1) + year
        linked = INDEX(factors.of("increases", years + 2), increases + self._year_before + 2) ** self._is_linked
        part = (last_day + 1) / terms["frequency"]
        discount = INDEX(factors.of("discount", years), year + 1) * INDEX(factors.of("within", years), year + 1) ** part
        at_the_end = (
            self._level * self._rise**increases * linked * discount * life.alive_at(terms["deferred"] + terms["term"])
        )
        return steps.one("Assurance of 1", on_death + IF(AND(is_endowment, self.count > 0), at_the_end, 0))

    def premiums(self, life: Life, years_of_premiums: Term) -> Placed:
        """The value of 1 a year in advance. The first is always paid."""
        are_due = self._year_numbers < MAX(years_of_premiums - SLACK, 1)
        alive = life.alive_each_year(0 * life.fraction, self._years)
        return self._steps.one("Premiums of 1", SUMPRODUCT(are_due * self._factors.of("discount", self._years) * alive))
