"""The outputs of a fit: each table that the argument `output` of MORT_FIT can ask for.

`Options` keeps a record of the options that a job has read, so that xlmort can warn of one that had no effect.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from xlmort.arrays import Floats, Ints
from xlmort.jobs import tabulate
from xlmort.jobs.projection import (
    blend,
    convergence,
    dynamic,
    improvement_fit,
    one_fit,
    pipeline,
    refits,
    simulated,
    steered,
)
from xlmort.jobs.result_table import ResultTable
from xlmort.messages import InputError, Note, by_severity, spans
from xlmort.models.interface import Fit
from xlmort.models.weights import NOUNS
from xlmort.numerics.terms import Axis
from xlmort.options import Options
from xlmort.reading.cells import Rows


@dataclass(frozen=True)
class Output:
    """One table that can be made from a fit. `has_notes` says that the table itself lists the warnings."""

    name: str
    help: str
    make: Callable[[Fit, Options], Rows | ResultTable]
    has_notes: bool = False

    def find(self, fit: Fit, options: Options) -> ResultTable:
        """Return this output's table for a fit, with any notes of its own."""
        table = self.make(fit, options)
        return table if isinstance(table, ResultTable) else ResultTable(table)


def statistics(fit: Fit) -> Rows:
    """Return a fit's description and its measures of fit, as rows of a label and a value."""
    experience = fit.experience
    model_statistics: Rows = [[label, value] for label, value in fit.statistics().items()]
    return [
        ["model", fit.model.name],
        ["formula", fit.formula],
        ["constraints", fit.constraints],
        ["sex", experience.sex or "not stated"],
        ["ages", spans(experience.ages)],
        ["years", spans(experience.years)],
        ["observations", fit.observations],
        # An empty cell has no usable data. An excluded cell has data, but is left out of the fit.
        ["empty cells", int((~experience.usable).sum())],
        ["excluded cells", int(experience.usable.sum()) - fit.observations],
        ["parameters", fit.parameters],
        ["deviance", fit.deviance],
        ["dispersion", fit.dispersion],
        ["log likelihood", fit.log_likelihood],
        ["aic", fit.aic],
        ["bic", fit.bic],
        *model_statistics,
        ["converged", fit.converged],
    ]


def note_rows(notes: Iterable[Note]) -> Rows:
    """Return a row for each note, with the most severe first. Notes on how the input was read are left out."""
    return [[note.level, note.text] for note in by_severity(notes) if note.level != "reading"]


def _summary(fit: Fit, options: Options) -> Rows:
    # The summary shows the sex even for data that name none, so the option sex counts as used.
    options.record("sex")
    return statistics(fit) + note_rows(pipeline.fit_notes(fit))


def _parameters(fit: Fit, _: Options) -> Rows:
    """Return the age, period and cohort parameters side by side. The keys of NOUNS are those three axes."""
    return tabulate.columns([column for axis in NOUNS for column in tabulate.effect_columns(fit.effects, axis)])


def projected_table(fit: Fit, options: Options) -> ResultTable:
    """Return the closed table of q by age and year that is projected from a fit, with the projection's notes."""
    projection = pipeline.project(fit, options)
    return ResultTable(tabulate.rate_grid(projection.table), projection.notes)


def _weights(fit: Fit) -> Floats | Ints:
    """Return each cell's weight in the fit, by (age, year), as whole numbers unless some year has a partial weight."""
    # `fit.weights` marks the cells that were fitted, and `fit.shares` has a weight for each year.
    weights = np.where(fit.weights, fit.shares, 0)
    return weights if (fit.shares % 1).any() else weights.astype(np.int64)


def _parameters_output(axis: Axis) -> Output:
    """Return the output that has only the age, the period or the cohort parameters."""

    def rows(fit: Fit, _: Options) -> Rows:
        if columns := tabulate.effect_columns(fit.effects, axis):
            return tabulate.columns(columns)
        raise InputError(f"output: {fit.model.name} has no {axis} term. It is {fit.formula}.")

    return Output(axis, f"The {axis} parameters alone.", rows)


def _grid_output(name: str, corner: str, values: Callable[[Fit], Floats | Ints], help: str) -> Output:
    """Return an output that is a grid by age and year, with `corner` in its first cell."""
    return Output(
        name, help, lambda fit, _: tabulate.grid(corner, fit.experience.ages, fit.experience.years, values(fit))
    )


# In the help texts, "For dynamic", "For improvement" and the like name the model that an output is for. lc, apci, auto
# and auto2 are models too. A back fit is the same model fitted to less of the data, and "the same fits" are those of
# back_fit.
OUTPUTS: dict[str, Output] = {
    output.name: output
    for output in (
        Output(
            "parameters", "The age, period and cohort parameters side by side. A blank has no estimate.", _parameters
        ),
        *(_parameters_output(axis) for axis in NOUNS),
        _grid_output(
            "fitted",
            "m",
            lambda fit: fit.rates,
            "Fitted central rates by age and year, blank where a parameter has no estimate.",
        ),
        _grid_output("observed", "m", lambda fit: fit.experience.rates, "Crude central rates by age and year."),
        _grid_output(
            "residuals",
            "residual",
            lambda fit: fit.residuals,
            "Deviance residuals by age and year, not scaled by the dispersion.",
        ),
        _grid_output(
            "weights",
            "weight",
            _weights,
            "1 for each cell that was fitted, or its year's weight, and 0 for the rest.",
        ),
        Output(
            "summary",
            "Deviance, dispersion, AIC, BIC and convergence, then all warnings and notes on the data and the fit.",
            _summary,
            has_notes=True,
        ),
        Output(
            "assumptions",
            "What MORT_PROJECT assumes with the same options (time series, jump-off, closure), and its warnings.",
            lambda fit, options: note_rows(pipeline.projection_notes(pipeline.project(fit, options))),
            has_notes=True,
        ),
        Output(
            "standard_errors",
            "Each parameter with its standard error and its 95% band.",
            one_fit.standard_errors,
        ),
        Output(
            "anova",
            "The analysis of deviance of the age, period and cohort effects, on this fit's cells.",
            lambda fit, _: one_fit.anova(fit),
        ),
        Output(
            "residual_list",
            "A row for each cell: its age, year and cohort, and its deviance, scaled and working residuals.",
            lambda fit, _: one_fit.residual_list(fit),
        ),
        Output(
            "linearity",
            "The R-squared of a line through the period index from each year on, and the choice of trend_from=auto.",
            lambda fit, _: one_fit.linearity(fit),
        ),
        Output(
            "back_fit", "Life expectancies and annuities without the last years or the youngest ages.", refits.back_fit
        ),
        Output(
            "back_fit_intervals",
            "The same fits' simulated values, each in the last year of its own data.",
            refits.back_fit_intervals,
        ),
        Output(
            "back_fit_parameters", "The parameters of the same fits, a column for each.", refits.back_fit_parameters
        ),
        Output(
            "retention", "How drop_cohorts changes the fit, the standard errors and life expectancy.", refits.retention
        ),
        Output("triangle", "Central rates by cohort and age: observed, and completed by the model.", one_fit.triangle),
        Output(
            "implied_cohort",
            "The cohort effect that the fitted rates imply, as those of lc do.",
            lambda fit, _: one_fit.implied_cohort(fit),
        ),
        Output(
            "reduction_factors",
            "Each projected central rate over that of its age in the first year.",
            one_fit.reduction_factors,
        ),
        Output(
            "components",
            "For dynamic: each component's eigenvalue, mean loading, confidence and key ages.",
            dynamic.components,
        ),
        Output(
            "association", "For dynamic: the main effects b(t) and c(t-x), and the interactions.", dynamic.association
        ),
        Output(
            "rate_intervals",
            "For dynamic: smoothed and projected m, with 95% intervals from the total variance.",
            dynamic.rate_intervals,
        ),
        Output("targets", "Each year's life expectancy target, and the period effect that meets it.", steered.targets),
        Output(
            "error_tests",
            "For improvement: Kolmogorov-Smirnov and chi-squared tests of each law.",
            improvement_fit.error_tests,
        ),
        Output(
            "qq", "For improvement: expected and found quantiles of the residuals under each law.", improvement_fit.qq
        ),
        Output(
            "term_tests",
            "For improvement: likelihood ratio tests of the cohort and age terms.",
            improvement_fit.term_tests,
        ),
        Output(
            "cohort_expectancy",
            "Life expectancy at valuation_age by year of birth, from observed, then projected rates, with its error.",
            lambda fit, options: simulated.by_cohort(pipeline.project(fit, options), options)[0],
        ),
        Output(
            "parameter_intervals",
            "For dynamic: life expectancy at valuation_age by year of birth, with the error of the fit alone.",
            dynamic.parameter_intervals,
        ),
        Output(
            "age_slopes",
            "For dynamic: the age profile as a + b(x) x up to omega, with the slopes b(x) and 95% bands.",
            dynamic.age_slopes,
        ),
        Output(
            "blend",
            "For auto2 and auto: each member's weight, life expectancy and annuity, beside the blend's.",
            blend.members,
        ),
        Output(
            "initial_improvements",
            "For apci: the last year's age-period and cohort improvements, and the years that each takes to converge.",
            convergence.initial_improvements,
        ),
        Output("projection", "The closed table of q, as MORT_PROJECT gives it.", projected_table),
    )
}

DEFAULT_OUTPUT = "parameters"
