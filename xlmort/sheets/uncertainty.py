"""The worksheet functions that say how sure a projection is, and which model to choose."""

from collections.abc import Callable
from functools import partial

from xlmort.data.cells import Range
from xlmort.messages import InputError
from xlmort.sheets import kinds, steps
from xlmort.sheets.arguments import each_of, single
from xlmort.sheets.options import OPTIONS
from xlmort.sheets.read_options import read_options
from xlmort.sheets.signature import Result
from xlmort.sheets.studies import models, simulated
from xlmort.sheets.studies.finding import Finding

DEFAULT_FAN = "survival"
_AGES = kinds.several(kinds.AGE, "whole ages, such as 65 or 65, 70")


def _simulated(
    measure: Callable[..., Finding], deaths: Range, exposures: Range, model: Range, age: Range, options: Range
) -> Result:
    fit, chosen = steps.fit_ranges(deaths, exposures, model, options)
    ages = each_of(age, _AGES)
    projection = steps.project(fit, chosen)
    found = measure(projection, ages, chosen)
    return Result(found.rows, lambda: [*found.notes, *steps.projection_notes(projection)])


interval = partial(_simulated, simulated.values)


def fan(deaths: Range, exposures: Range, model: Range, age: Range, measure: Range, options: Range) -> Result:
    wanted = simulated.FANS[single(measure, kinds.choice(simulated.FANS), DEFAULT_FAN)]
    return _simulated(wanted, deaths, exposures, model, age, options)


def _by_model(study: Callable[..., Finding], deaths: Range, exposures: Range, names: Range, options: Range) -> Result:
    chosen = read_options(options)
    wanted = list(dict.fromkeys(each_of(names, OPTIONS["compare"].kind) if names.rows else chosen.value("compare")))
    if not wanted:
        raise InputError(f"{names.title}: names no model. Give {OPTIONS['compare'].kind.expects}.")
    found = study(steps.read(deaths, exposures, chosen), wanted, chosen)
    return Result(found.rows, lambda: found.notes)


compare = partial(_by_model, models.comparison)
back_test = partial(_by_model, models.back_test)
