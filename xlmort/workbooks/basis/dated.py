"""The Calculator's prices: one life and two, on the day of the valuation and with the chosen discounting."""

from collections.abc import Mapping
from dataclasses import dataclass

from xlmort.workbooks.basis.case import LONGEST_GUARANTEE, OK, Case, Chosen, Input, Tables, adjusted, choose, whole
from xlmort.workbooks.basis.factors import INFLATION, factors_of
from xlmort.workbooks.basis.formula import AND, DATE, IF, IFERROR, INT, ISNUMBER, MAX, Operand, Placed, Term
from xlmort.workbooks.basis.price import Life, Price
from xlmort.workbooks.basis.steps import Steps
from xlmort.workbooks.basis.two_lives import Curve, second

INPUTS = (
    Input("month", "Valuation_month", "Month of the valuation"),
    Input("day", "Valuation_day", "Day of the month"),
    Input("revaluation", "Revaluation", "Revaluation in deferment, or inflation", "0.00%"),
    Input("increase_month", "Increase_month", "Month of increases (blank: anniversaries)"),
    Input("escalation_floor", "Escalation_floor", "Least increase (blank for none)", "0.00%"),
    Input("escalation_cap", "Escalation_cap", "Greatest increase (blank for none)", "0.00%"),
)


@dataclass(frozen=True)
class Prices:
    single: Term
    with_spouse: Term
    years: list[Placed]
    survivors: tuple[list[Placed], list[Placed]]  # the two lives' chances of being alive after those years


def part_of_year(case: Case) -> Term:
    first = DATE(case["year"], 1, 1)
    return (DATE(case["year"], case["month"], case["day"]) - first) / (DATE(case["year"] + 1, 1, 1) - first)


def verdicts(case: Case, chosen: Chosen, curves: Mapping[str, Curve]) -> dict[str, Term]:
    """For the further inputs, and for those in which the prices allow more than the values on 1 January do."""

    def verdict(test: Term, message: Operand) -> Term:
        return IFERROR(IF(test, OK, message), message)

    def number(key: str, low: Operand, high: Operand, message: str, may_be_blank: bool = False) -> Term:
        test = IF(ISNUMBER(case[key]), AND(case[key] >= low, case[key] <= high), 0)
        return verdict(IF(case[key].equals(""), int(may_be_blank), test), message)

    def growth(key: str) -> Term:
        rate = number(key, -0.4999, 0.4999, f"Give a rate between -50% and 50%, or {INFLATION}.")
        on_curve = verdict(curves[key].is_usable, "Give a curve for this on the tab Curve.")
        return IF(IFERROR(case[key].equals(INFLATION), 0), on_curve, rate)

    longest, floor = chosen.tables.years_of_life, case["escalation_floor"]
    last_day = DATE(case["year"], case["month"] + 1, 1) - DATE(case["year"], case["month"], 1)
    is_reached = case["year"] + part_of_year(case) <= chosen.last_year_for(case["age"], case)
    day = whole(case["day"], 1, IFERROR(last_day, 31))
    return {
        "deferred": number("deferred", 0, longest, f"Give the years, from 0 to {longest}."),
        "term": number("term", 0, longest, f"Give the years, from 0 to {longest}.", may_be_blank=True),
        "guarantee": number("guarantee", 0, LONGEST_GUARANTEE, f"Give the years, from 0 to {LONGEST_GUARANTEE}."),
        "escalation": growth("escalation"),
        "month": whole(case["month"], 1, 12),
        "day": IF(day.equals(OK), verdict(is_reached, "Give an earlier day, as the table ends too soon."), day),
        "revaluation": growth("revaluation"),
        "increase_month": IF(IFERROR(case["increase_month"].equals(""), 0), OK, whole(case["increase_month"], 1, 12)),
        "escalation_floor": number("escalation_floor", -0.5, 0.5, "Give a rate between -50% and 50%.", True),
        "escalation_cap": number(
            "escalation_cap", IF(ISNUMBER(floor), floor, -0.5), 0.5, "Give a rate from the floor to 50%.", True
        ),
    }


def work_out(steps: Steps, case: Case, tables: Tables, curves: Mapping[str, Curve], has_spouse: Term | float) -> Prices:
    """`has_spouse` is false while the second life's inputs are out of range."""
    years = tables.years_of_life + LONGEST_GUARANTEE + 2
    flat = case["discounting"].equals("interest"), case["interest"]
    factors = factors_of(steps, years, curves, case["escalation_floor"], case["escalation_cap"], flat)
    part = steps.one("Share of the calendar year that has passed", part_of_year(case))
    first = _life(steps, "First life", case, tables, part, years, 1)
    other = _life(steps, "Second life", second(case), tables, part, years, has_spouse)
    share = steps.one("Reversion", IF(has_spouse, case["reversion"], 0))
    to_member, to_spouse = Price(steps, case, factors, years).annuity(first, other, share)
    shown = factors.years[: tables.years_of_life]
    alive = [
        steps.each(f"{whose} life: chance of being alive", [life.alive_at(year) for year in shown])
        for whose, life in (("First", first), ("Second", other))
    ]
    return Prices(to_member, to_member + to_spouse, shown, (alive[0], alive[1]))


def _life(steps: Steps, whose: str, case: Case, tables: Tables, part: Term, years: int, is_valid: Term | float) -> Life:
    """As `survival.follow` does it."""
    chosen = choose(tables, case, lambda label, formula: steps.one(f"{whose}: {label.lower()}", formula, "General"))
    fraction = steps.one(f"{whose}: fraction of the year of age", IF(is_valid, case["age"] - INT(case["age"]), 0))
    age = steps.one(f"{whose}: age in the table", IF(is_valid, INT(case["age"]) + case["age_rating"], 0), "0")
    on = steps.one(f"{whose}: years on, each year", IF(case["basis"].equals("cohort"), 1, 0), "0")
    cohorts, first_rates = [], []
    for lag, cohort in enumerate(("own cohort", "older cohort")):
        passed = [on * MAX(n - lag, 0) for n in range(years + 1)]
        tabled = [
            IF(is_valid, (1 - part) * chosen.rate(age + n, j, n) + part * chosen.rate(age + n, j + 1, n), 1)
            for n, j in enumerate(passed)
        ]
        rates = steps.each(f"{whose}, {cohort}: q in the table", tabled)
        rates = steps.each("q adjusted", [adjusted(q, j, case) for q, j in zip(rates, passed, strict=True)])
        cohorts.append(_survivors(steps, rates))
        first_rates.append(rates[0])
    mixed = [
        ((1 - fraction) * own + fraction * older) / (1 - fraction * first_rates[0])
        for own, older in zip(*cohorts, strict=True)
    ]
    return Life(fraction, steps.each(f"{whose}: survivors at each birthday", mixed))


def _survivors(steps: Steps, rates: list[Placed]) -> list[Placed]:
    return steps.run("Survivors", len(rates) + 1, lambda n, before: before[-1] * (1 - rates[n - 1]) if n else 1)
