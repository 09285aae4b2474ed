"""Carrying a table of central rates from its last age to omega, where q = 1."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from xlmort.arrays import Floats, Ints, Lookup
from xlmort.messages import InputError, Note, spans
from xlmort.numerics import regressions
from xlmort.tables.rates import END_OF_LIFE, RateTable, log_of, m_from_q, q_from_m

EXTENDED = "extended table"  # the topic of the note that a user's table was closed
KANNISTO_AGES = 10  # the oldest ages, to which the curve is fitted
GOMPERTZ_AGES = 10  # the fewest for that closure, and those that set each year's level
SECOND_DIFFERENCE = 0.01  # Haberman and Renshaw (2009), section 3.9
_HIGHEST_RATE = 0.99  # the logistic curve never reaches m = 1
_OLD = 80  # a closure from a lower age than this is a long way to extrapolate
_VERY_OLD = 95  # above this age, the choice of closure hardly changes the value of a pension


@dataclass(frozen=True)
class ClosureOptions:
    closure: Literal["kannisto", "quadratic", "dynamic_gompertz", "none"] = "kannisto"
    omega: int = 120
    second_difference: float | None = None
    omega_rate: float | None = None


# A closure as a function: tail(lookup, older, years) returns m at `older` years above the last age, in the years at the
# positions `years`. `lookup(age, year)` gives m at positions in the unclosed table. Both have the simulation as their
# last axis, which has length 1 for the central rates.
Tail = Callable[[Lookup, Ints, Ints], Floats]


def close(
    ages: Ints, years: Ints, rates: Floats, options: ClosureOptions, fitted: int | None = None
) -> tuple[RateTable, Tail | None]:
    """Return the closed table of q for central `rates` by (age, year), and the rule that closed it.

    The rule serves to close simulated rates in the same way. The first `fitted` years are not projected.
    """
    table, tail = _extended(ages, years, rates, options, fitted)
    last, notes = int(ages[-1]), list(table.notes)
    if tail and last < _OLD:
        text = f"The fitted ages end at {last}, so the closure alone sets mortality in old age. Add older ages."
        notes.append(Note("warning", "closure", text))
    notes += _warning_of_falling_rates(
        table, last, "End the option ages where deaths are plentiful, or choose another closure."
    )
    return replace(table, notes=tuple(notes), follows_to_year=True), tail


def _extended(
    ages: Ints, years: Ints, rates: Floats, options: ClosureOptions, fitted: int | None = None
) -> tuple[RateTable, Tail | None]:
    """Return the table of q up to omega, with notes on how it was extended, and the rule that did so."""
    last, omega = int(ages[-1]), options.omega
    notes = []
    if options.closure != "quadratic" and (options.second_difference, options.omega_rate) != (None, None):
        text = f"second_difference and omega_rate have no effect with closure={options.closure}."
        notes.append(Note("warning", "closure", text, unused=("second_difference", "omega_rate")))
    if options.closure == "none":
        notes.append(Note("note", "closure", f"The table is not closed: it stops at age {last}."))
        return RateTable(ages, years, q_from_m(rates), tuple(notes)), None
    if omega < last:
        raise InputError(f"omega={omega} is below the last fitted age, {last}. Raise omega, or narrow ages.")
    tail, older = None, np.empty((0, len(years)))
    if omega > last + 1:
        if len(ages) < 2:
            raise InputError(f"Closing the table needs rates at 2 ages or more, and only age {last} has them.")
        tail, rule_notes = _RULES[options.closure](ages, rates[:, :fitted], options)
        years_older = np.arange(1, omega - last)[:, None]
        older = tail(lambda age, year: rates[age, year, None], years_older, np.arange(len(years)))[..., 0]
        notes += rule_notes
    notes.append(Note("note", "closure", f"q is 1 at age {omega}."))
    q = np.vstack([q_from_m(rates[: omega - ages[0]]), q_from_m(older), np.ones(len(years))])
    return RateTable(np.arange(ages[0], omega + 1), years, q, tuple(notes)), tail


def is_open_ended(table: RateTable) -> bool:
    """Return whether the table stops before the end of life, so that a closure would extend it."""
    return bool(table.ages[-1] < END_OF_LIFE and (table.q[-1] < 1).any() and not (table.q[-1] == 1).any())


def ended(table: RateTable, options: ClosureOptions | None, name: str = "rates") -> RateTable:
    """Return a user's table, ready for valuing lives. Messages call it by `name`.

    One that reaches END_OF_LIFE ends there; another is closed if there are options.
    """
    last, q = int(table.ages[-1]), table.q.copy()
    if not (q[-1] < 1).any():
        return table
    if last >= END_OF_LIFE:
        q[-1, np.isfinite(q[-1])] = 1
        return replace(
            table,
            q=q,
            notes=(*table.notes, Note("note", "closure", f"The table ends at age {last}, where q is taken as 1.")),
        )
    if options is None or options.closure == "none" or not is_open_ended(table):
        return table
    if options.omega < last:
        raise InputError(f"{name}: goes on to age {last}, which is above omega={options.omega}. Raise omega.")
    # The closure is fitted only to the ages above the last wholly blank row.
    first_row = max(np.flatnonzero(np.isnan(q).all(axis=1)), default=-1) + 1
    years = np.arange(q.shape[1]) if table.years is None else table.years
    with np.errstate(invalid="ignore"):  # a year that lacks one of the oldest rates stays open
        closed = _extended(table.ages[first_row:], years, m_from_q(q[first_row:]), options)[0]
    q = np.vstack([q[: options.omega - table.ages[0]], closed.q[min(last + 1, options.omega) - closed.ages[0] :]])
    select = table.select
    if select is not None:
        select = np.pad(select, ((0, len(q) - len(select)), (0, 0)), constant_values=np.nan)
    notes = (
        *table.notes,
        _stops_early(name, last, options),
        *closed.notes,
        *_warning_of_falling_rates(closed, last, "Check the table's last ages, or choose another closure."),
    )
    return replace(table, ages=np.arange(table.ages[0], options.omega + 1), q=q, select=select, notes=notes)


def _kannisto(ages: Ints, rates: Floats, _: ClosureOptions) -> tuple[Tail, list[Note]]:
    """Return the rule of Kannisto's closure, and a note on it.

    Each year, log(m / (1 - m)) is a straight line in age, fitted to the oldest ages by least squares.
    """
    oldest = np.arange(len(ages))[-KANNISTO_AGES:]
    # This matrix turns the values at those ages into the line's slope and its level at the last age.
    regression = np.linalg.pinv(np.vander(oldest - oldest[-1], 2))

    def tail(lookup: Lookup, older: Ints, years: Ints) -> Floats:
        distinct = np.unique(years)
        capped = np.clip(lookup(oldest[:, None], distinct), 1e-300, _HIGHEST_RATE)
        lines = np.tensordot(regression, np.log(capped / (1 - capped)), 1)  # (slope or level, year, simulation)
        slope, level = lines[:, np.searchsorted(distinct, years)]
        return np.asarray(1 / (1 + np.exp(np.minimum(-level - slope * older[..., None], 700))))

    text = f"Above age {ages[-1]}, each year's rates follow a Kannisto curve fitted to ages {spans(ages[oldest])}."
    if (rates[oldest] > _HIGHEST_RATE).any():
        text += f" Central rates above {_HIGHEST_RATE} count as {_HIGHEST_RATE} in that fit."
    return tail, [Note("note", "closure", text)]


def _quadratic(ages: Ints, _: Floats, options: ClosureOptions) -> tuple[Tail, list[Note]]:
    """Return the rule of the quadratic closure of Haberman and Renshaw (2009), section 2.10, and a note on it.

        u(j) = u(0) + j (u(0) - u(-1)) + d j (j + 1) / 2

    u is a cohort's log m, j years past the last age, and d is the second difference. A cohort that passed the last two
    ages before the table's first year takes them from that year.
    """
    if options.second_difference is not None and options.omega_rate is not None:
        raise InputError("Give second_difference or omega_rate, not both: each one fixes the quadratic closure.")
    years_to_omega = options.omega - int(ages[-1])
    given = SECOND_DIFFERENCE if options.second_difference is None else options.second_difference

    def tail(lookup: Lookup, older: Ints, years: Ints) -> Floats:
        year_at_last_age, j = years - older, older[..., None]  # when the cell's cohort had the last age
        level = log_of(lookup(np.array(len(ages) - 1), np.maximum(year_at_last_age, 0)))
        before = log_of(lookup(np.array(len(ages) - 2), np.maximum(year_at_last_age - 1, 0)))
        slope, second = level - before, np.array(given)
        if options.omega_rate is not None:
            gap_at_omega = np.log(options.omega_rate) - level - years_to_omega * slope
            second = gap_at_omega / (years_to_omega * (years_to_omega + 1) / 2)
        return np.asarray(np.exp(np.minimum(level + j * slope + second * j * (j + 1) / 2, 50)))

    shape = f"with second difference {given:g}"
    if options.omega_rate is not None:
        shape = f"that reaches m = {options.omega_rate:g} at age {options.omega}"
    return tail, [Note("note", "closure", f"Above age {ages[-1]}, each cohort's log rates follow a quadratic {shape}.")]


def _dynamic_gompertz(ages: Ints, rates: Floats, options: ClosureOptions) -> tuple[Tail, list[Note]]:
    """Return the rule of the dynamic Gompertz closure of Hatzopoulos and Haberman (2011), appendix, and notes.

    The mean log rate is a + b x, where b changes smoothly with age. Each year keeps the distance from that profile that
    it has at the oldest ages, filtered as a random walk plus noise.
    """
    if len(ages) < GOMPERTZ_AGES:
        raise InputError(f"closure=dynamic_gompertz needs rates at {GOMPERTZ_AGES} ages, and has {len(ages)}.")
    logs = log_of(rates)
    profile = logs.mean(axis=1)
    fitted = regressions.smooth_slope(np.concatenate([profile, np.full(options.omega - ages[-1], np.nan)]))
    # `curve` is the smoothed profile from the last age to omega. State 2 is the change in the slope b at each age.
    curve, bending = fitted.signal[len(ages) - 1 :], fitted.states[: len(ages), 2]
    # The signal-to-noise ratio of a random walk plus noise, fitted along the ages to the change in log m from the first
    # year to the last. The larger the ratio, the more of the weight goes to the very oldest ages.
    ratio = regressions.level(logs[:, -1] - logs[:, 0]).ratio
    oldest = np.arange(len(ages))[-GOMPERTZ_AGES:]
    weights = (1 + (ratio - np.sqrt(ratio**2 + 4 * ratio)) / 2) ** (oldest[-1] - oldest)  # the steady Kalman filter's
    weights /= weights.sum()

    def tail(lookup: Lookup, older: Ints, years: Ints) -> Floats:
        distinct = np.unique(years)
        distance = np.tensordot(weights, log_of(lookup(oldest[:, None], distinct)) - profile[oldest, None, None], 1)
        return np.asarray(np.exp(np.minimum(distance[np.searchsorted(distinct, years)] + curve[older, None], 50)))

    inflection = f"It has no inflection by age {ages[-1]}"
    if bending[-1] < 0:
        rising = ages[bending >= 0]
        inflection = f"Its inflection age is {rising[-1] + 1}" if len(rising) else "Its slope falls at every age"
    notes = [Note("note", "closure", f"Above age {ages[-1]}, rates follow a dynamic Gompertz curve. {inflection}.")]
    if (peak := int(np.argmax(curve[:-1]))) < len(curve) - 2:
        text = f"The dynamic Gompertz closure makes rates fall with age after {ages[-1] + peak}. Consider another."
        notes.append(Note("warning", "closure", text))
    return tail, notes


_RULES: dict[str, Callable[[Ints, Floats, ClosureOptions], tuple[Tail, list[Note]]]] = {
    "kannisto": _kannisto,
    "quadratic": _quadratic,
    "dynamic_gompertz": _dynamic_gompertz,
}


def _warning_of_falling_rates(closed: RateTable, last: int, advice: str) -> list[Note]:
    """Return a warning if the rates that the closure has added above the age `last` fall with age."""
    added = closed.q[closed.ages > last][:-1]  # without the 1 at omega
    if not len(added) or not (falls := added[-1] < added[0]).any():
        return []
    years = f" in {spans(closed.years[falls], 4)}" if closed.years is not None and len(falls) > 1 else ""
    return [Note("warning", "closure", f"Above age {last}, rates fall with age{years}. {advice}")]


def _stops_early(name: str, last: int, options: ClosureOptions) -> Note:
    """Return a note that a user's table was extended. It is a warning unless the table reaches a very old age."""
    text = f"{name}: stops at age {last}, and is closed at {options.omega} by closure={options.closure}."
    if last >= _VERY_OLD:
        return Note("note", EXTENDED, text)
    doubt = (
        f"Mortality above age {last} is therefore assumed, and is not your table's. Give its older ages if it has any."
    )
    return Note("warning", EXTENDED, f"{text} {doubt}")
