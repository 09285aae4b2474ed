"""The worksheet functions that set one population against another."""

from dataclasses import replace

from xlmort.functions.arguments import CHOICE, DATA, OPTIONS_ARGUMENT, REFERENCE, SAMPLE
from xlmort.functions.function import Function, Result
from xlmort.jobs.projection import improvement_fit, pipeline, steered
from xlmort.options import Options
from xlmort.reading.cells import Range
from xlmort.reading.preparing.inspection import read_experience
from xlmort.reading.preparing.selection import Selection


def targets(
    deaths: Range, exposures: Range, reference_deaths: Range, reference_exposures: Range, options: Options
) -> Result:
    own, reference = (
        pipeline.read(deaths, exposures, options),
        pipeline.read(reference_deaths, reference_exposures, options),
    )
    return Result(
        steered.from_reference(own, reference, options), lambda: [*own.notes, *reference.notes], has_header=False
    )


def basis_risk(
    deaths: Range, exposures: Range, reference_deaths: Range, reference_exposures: Range, options: Options
) -> Result:
    """MORT_BASIS_RISK. `ages` and `years` choose the reference's data, which the portfolio need not cover."""
    options = options.overridden(model="improvement")
    own = read_experience(deaths, exposures, replace(options.peek_at(Selection), ages=None, years=None))
    fit = pipeline.fit(pipeline.read(reference_deaths, reference_exposures, options), options)
    return Result(improvement_fit.basis_risk(fit, own), lambda: [*own.notes, *pipeline.fit_notes(fit)], fit.obstacle)


FUNCTIONS = (
    Function(
        "MORT_TARGETS",
        "Life expectancy targets that follow a reference population's at a lasting gap, as rows of options.",
        (*DATA, *REFERENCE, OPTIONS_ARGUMENT),
        (*SAMPLE, *SAMPLE, f"{CHOICE}; target_age=65; reference_gap=1.5"),
        targets,
    ),
    Function(
        "MORT_BASIS_RISK",
        "A portfolio's period improvements beside a reference population's, under its age and cohort effects.",
        (*DATA, *REFERENCE, OPTIONS_ARGUMENT),
        (*SAMPLE, *SAMPLE, CHOICE),
        basis_risk,
    ),
)
