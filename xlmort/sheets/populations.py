"""The worksheet functions that set one population against another."""

from dataclasses import replace

from xlmort.data.cells import Range
from xlmort.data.experience import read_experience
from xlmort.data.selection import Selection
from xlmort.sheets import steps
from xlmort.sheets.read_options import read_options
from xlmort.sheets.signature import Result
from xlmort.sheets.studies import improvement


def targets(
    deaths: Range, exposures: Range, reference_deaths: Range, reference_exposures: Range, options: Range
) -> Result:
    chosen = read_options(options)
    own, reference = steps.read(deaths, exposures, chosen), steps.read(reference_deaths, reference_exposures, chosen)
    return Result(improvement.from_reference(own, reference, chosen), lambda: [*own.notes, *reference.notes])


def basis_risk(
    deaths: Range, exposures: Range, reference_deaths: Range, reference_exposures: Range, options: Range
) -> Result:
    """`ages` and `years` choose the reference's data, which the portfolio need not cover."""
    chosen = read_options(options).overridden(model="improvement")
    own = read_experience(deaths, exposures, replace(chosen.of(Selection), ages=None, years=None))
    fit = steps.fit(steps.read(reference_deaths, reference_exposures, chosen), chosen)
    return Result(improvement.basis_risk(fit, own), lambda: [*own.notes, *steps.fit_notes(fit)], fit.obstacle)
