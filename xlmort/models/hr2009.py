"""Haberman and Renshaw (2009): log m = a(x) + b1(x) k(t) + b0(x) g(t-x), sections 2.2 to 2.4, and 3.3.

a(x) is fixed first, as the mean log crude rate. k is 0 in the first year throughout, and b1 and b0 each sum
to 1. The fit starts from the linear model in which b1 = b0 = 1.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from xlmort.arrays import Floats
from xlmort.messages import InputError, Note, labelled, spans
from xlmort.models import parts
from xlmort.models.likelihood import LikelihoodModel, Plan
from xlmort.models.options import FitOptions
from xlmort.models.parts import A, G, K, scaled
from xlmort.numerics import smoothing_spline
from xlmort.numerics.engine import Limits, Restriction, maximise
from xlmort.numerics.terms import Cells, Factor, Values
from xlmort.tables.experience import Experience

B1 = replace(parts.B, name="b1(x)")
B0 = Factor("b0(x)", "age", "Response to the cohort index")
_LEAST_AGES = 5  # for a smoothing spline


def _plan(cells: Cells, experience: Experience, options: FitOptions) -> Plan:
    """Return the plan that holds a(x) fixed, and b1(x) too if `b1_until` asks for that."""
    a, notes = _static_table(cells)
    # The weights 1, 0, 0... hold k at 0 in the first year.
    first_year = [Restriction(K, np.eye(1, len(cells.levels["period"]))[0])]
    held = {A: a}
    if options.b1_until is not None and options.b1_until < experience.years[-1]:
        held[B1] = _earlier_b1(cells, experience, options, options.b1_until)
        text = f"b1(x) is held at its fit to {experience.years[0]}-{options.b1_until}."
        notes.append(Note("note", "fit", text))
    elif options.b1_until is not None:
        notes.append(Note("warning", "fit", f"b1_until={options.b1_until} has no effect, as the data end by then."))
    if options.positive_b1:
        notes.append(Note("note", "fit", "b1(x) is kept from falling below 0."))
    if options.smooth_b:
        notes.append(Note("note", "fit", "b1(x) and b0(x) are smoothed by cubic splines, after the fit."))

    def start() -> Values:
        crude, ones = parts.crude_values(cells), np.ones_like(a)
        values = {A: a, B1: held.get(B1, ones), K: np.zeros_like(crude[K]), B0: ones, G: crude[G]}
        # With a, b1 and b0 held fixed, this fits the linear model in k and g.
        return maximise(HR2009.terms, cells, values, Limits([A, B1, B0], first_year)).values

    nonnegative = [B1] if options.positive_b1 and B1 not in held else []
    # A held b1 has one parameter fewer than there are ages, since it sums to 1.
    held_parameters = len(a) + (len(a) - 1 if B1 in held else 0)
    plan = Plan(start, first_year, nonnegative, held, held_parameters, notes=notes)
    return replace(plan, finish=partial(_smoothed, cells, options)) if options.smooth_b else plan


def _static_table(cells: Cells) -> tuple[Floats, list[Note]]:
    """Return a(x), the mean log crude rate at each age, and a note on ages where a year has no deaths."""
    # The 0.5 is a placeholder for a cell with no deaths. The mean of such an age is replaced below.
    logs = cells.link.predictor(np.where(cells.deaths > 0, cells.deaths / cells.at_risk, 0.5))
    has_zero = cells.total("age", (cells.deaths == 0).astype(float)) > 0
    means = cells.total("age", cells.shares * logs) / cells.total("age", cells.shares * np.ones_like(logs))
    if not has_zero.any():
        return means, []
    ages = labelled("age", cells.levels["age"][has_zero])
    text = f"At {ages} some years have no deaths and so no log rate. There a(x) is the log pooled rate."
    return np.where(has_zero, parts.crude_values(cells)[A], means), [Note("note", "fit", text)]


def _earlier_b1(cells: Cells, experience: Experience, options: FitOptions, year: int) -> Floats:
    """Return b1(x) from a fit to the years up to `year`."""
    try:
        if year <= experience.years[0]:
            raise InputError(f"The data cover {spans(experience.years)}.")
        earlier = HR2009.fit(experience.part(last_year=year), replace(options, b1_until=None, smooth_b=False)).checked()
        (b1,) = (
            effect.values[cells.levels["age"] - effect.labels[0]]
            for effect in earlier.effects
            if effect.name == B1.name
        )
        if np.isnan(b1).any():
            raise InputError(f"It has no estimate at {labelled('age', cells.levels['age'][np.isnan(b1)])}.")
    except InputError as error:
        raise InputError(f"b1_until={year} needs a fit to the years until then. {error}") from None
    return np.asarray(b1)


def _smoothed(cells: Cells, options: FitOptions, values: Values) -> Values:
    """Return the values with b1 and b0 smoothed by cubic splines, as far as generalised cross-validation chooses.

    The paper uses S-Plus' super smoother instead.
    """
    ages = cells.levels["age"].astype(float)
    if len(ages) < _LEAST_AGES:
        raise InputError(f"smooth_b needs {_LEAST_AGES} ages with weight, and has {len(ages)}.")
    b1, b0 = (smoothing_spline.smooth(ages, values[factor]) for factor in (B1, B0))
    return _identify(values | {B1: np.maximum(b1, 0) if options.positive_b1 else b1, B0: b0}, cells)


def _identify(values: Values, _: Cells) -> Values:
    return scaled(scaled(values, B1, K), B0, G)


HR2009 = LikelihoodModel(
    name="hr2009",
    title="Haberman-Renshaw (2009)",
    formula="log m = a(x) + b1(x) k(t) + b0(x) g(t-x)",
    constraints="a is the mean log rate; k is 0 in the first year; b1 and b0 each sum to 1",
    own_options=("positive_b1", "b1_until", "smooth_b"),
    terms=((A,), (B1, K), (B0, G)),
    plan=_plan,
    identify=_identify,
    invariances=2,
    remedy=lambda _: (
        "Its two indices can drift against each other. Leave out ages with few deaths, set positive_b1 or b1_until, "
        "or use rh."
    ),
)
