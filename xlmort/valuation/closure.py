"""Carrying a table of central rates from its last age to omega, where q = 1."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from xlmort.arrays import Floats, Ints
from xlmort.data.rates import RateTable, log_of, q_from_m
from xlmort.messages import InputError, Note, spans

KANNISTO_AGES = 10  # the oldest ages, to which the curve is fitted
SECOND_DIFFERENCE = 0.01  # Haberman and Renshaw (2009), section 3.9
_HIGHEST_RATE = 0.99  # the logistic curve never reaches m = 1
_OLD = 80  # a closure from a lower age than this is a long way to extrapolate


@dataclass(frozen=True)
class ClosureOptions:
    closure: Literal["kannisto", "quadratic", "none"] = "kannisto"
    omega: int = 120
    second_difference: float | None = None
    omega_rate: float | None = None


def close(ages: Ints, years: Ints, rates: Floats, options: ClosureOptions) -> RateTable:
    """The q table for central `rates` by (age, year)."""
    last, omega = int(ages[-1]), options.omega
    notes = []
    if options.closure != "quadratic" and (options.second_difference, options.omega_rate) != (None, None):
        text = f"second_difference and omega_rate have no effect with closure={options.closure}."
        notes.append(Note("warning", "closure", text))
    if options.closure == "none":
        notes.append(Note("note", "closure", f"The table is not closed: it stops at age {last}."))
        return RateTable(ages, years, q_from_m(rates), tuple(notes))
    if omega < last:
        raise InputError(f"omega={omega} is below the last fitted age, {last}. Raise omega, or narrow ages.")
    tail = np.empty((0, len(years)))
    if omega > last + 1:
        if len(ages) < 2:
            raise InputError(f"Closing the table needs rates at 2 ages or more, and only age {last} has them.")
        tail, said = (
            _kannisto(ages, rates, omega) if options.closure == "kannisto" else _quadratic(ages, rates, options)
        )
        notes += [*said, *_doubts(last, years, tail)]
    notes.append(Note("note", "closure", f"q is 1 at age {omega}."))
    q = np.vstack([q_from_m(rates[: omega - ages[0]]), q_from_m(tail), np.ones(len(years))])
    return RateTable(np.arange(ages[0], omega + 1), years, q, tuple(notes))


def _kannisto(ages: Ints, rates: Floats, omega: int) -> tuple[Floats, list[Note]]:
    """Each year, log(m / (1 - m)) is a straight line in age, fitted to the oldest ages by least squares."""
    used, oldest = ages[-KANNISTO_AGES:], rates[-KANNISTO_AGES:]
    capped = np.clip(oldest, 1e-300, _HIGHEST_RATE)
    slope, level = np.polyfit(used - ages[-1], np.log(capped / (1 - capped)), 1)
    logits = level + slope * np.arange(1, omega - ages[-1])[:, None]
    text = f"Above age {ages[-1]}, each year's rates follow a Kannisto curve fitted to ages {spans(used)}."
    if (oldest > _HIGHEST_RATE).any():
        text += f" Central rates above {_HIGHEST_RATE} count as {_HIGHEST_RATE} in that fit."
    return np.exp(-np.logaddexp(0, -logits)), [Note("note", "closure", text)]


def _quadratic(ages: Ints, rates: Floats, options: ClosureOptions) -> tuple[Floats, list[Note]]:
    """Along a cohort, u(j) = u(0) + j (u(0) - u(-1)) + d j (j + 1) / 2, where u = log m, j years past the last age.

    Haberman and Renshaw (2009), section 2.10. A cohort that passed the last two ages before the table's first
    year takes them from that year.
    """
    if options.second_difference is not None and options.omega_rate is not None:
        raise InputError("Give second_difference or omega_rate, not both: each one fixes the quadratic closure.")
    reach = options.omega - int(ages[-1])
    j = np.arange(1, reach)[:, None]
    then = np.arange(rates.shape[1]) - j  # (age, year): when the cell's cohort had the last age
    logs = log_of(rates[-2:])
    level = logs[1][np.maximum(then, 0)]
    slope = level - logs[0][np.maximum(then - 1, 0)]
    if options.omega_rate is None:
        second = SECOND_DIFFERENCE if options.second_difference is None else options.second_difference
        shape = f"with second difference {second:g}"
    else:
        second = (np.log(options.omega_rate) - level - reach * slope) / (reach * (reach + 1) / 2)
        shape = f"that reaches m = {options.omega_rate:g} at age {options.omega}"
    text = f"Above age {ages[-1]}, each cohort's log rates follow a quadratic {shape}."
    return np.exp(np.minimum(level + j * slope + second * j * (j + 1) / 2, 50)), [Note("note", "closure", text)]


def _doubts(last: int, years: Ints, tail: Floats) -> list[Note]:
    notes = []
    if last < _OLD:
        text = f"The fitted ages end at {last}, so the closure alone sets mortality in old age. Add older ages."
        notes.append(Note("warning", "closure", text))
    if (falling := tail[-1] < tail[0]).any():
        text = (
            f"Above age {last}, rates fall with age in {spans(years[falling], 4)}. "
            "End the option ages where deaths are plentiful, or choose another closure."
        )
        notes.append(Note("warning", "closure", text))
    return notes
