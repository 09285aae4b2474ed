"""The tables that only the model `improvement` has: tests of its errors and terms, and basis risk."""

from typing import Any

import numpy as np

from xlmort.analysis.basis_risk import basis_risk as period_effects
from xlmort.arrays import Floats
from xlmort.jobs import tabulate
from xlmort.jobs.projection import pipeline
from xlmort.messages import InputError
from xlmort.models.improvement import effects
from xlmort.models.improvement.model import ImprovementFit
from xlmort.models.interface import Fit
from xlmort.models.options import ERROR_LAWS
from xlmort.options import Options
from xlmort.reading.cells import Rows
from xlmort.tables.experience import Experience

CLASSES = 20  # of equal probability, in the chi-squared test
_QUANTILES = 199


def improvement(fit: Fit) -> ImprovementFit:
    """Return the fit, or raise an error unless it is a fit of `improvement`."""
    if not isinstance(fit, ImprovementFit):
        raise InputError(f"Only the model improvement has that, and this is {fit.model.name}.")
    return fit


def _under_each_law(fit: Fit, options: Options) -> dict[str, tuple[Floats, Any]]:
    """Refit under each law of the errors, and return the standardised residuals with their expected distribution."""
    from scipy import stats  # slow to import

    by_law: dict[str, tuple[Floats, Any]] = {}
    degrees = improvement(fit).options.t_degrees
    # Count the option as used even if the fit's own errors are not t, so that no warning says it had no effect.
    options.record("t_degrees")
    for law in ERROR_LAWS:
        refit = improvement(pipeline.fit(fit.experience, options.overridden(model=fit.model.name, errors=law)))
        # Student's t is scaled to a variance of 1, as the residuals are standardised.
        expected = stats.t(degrees, scale=(1 - 2 / degrees) ** 0.5) if law == "t" else stats.norm()
        by_law[law] = (refit.estimate.residuals(), expected)
    return by_law


def error_tests(fit: Fit, options: Options) -> Rows:
    """Return a table of tests of how well each law of the errors fits its residuals."""
    from scipy import stats  # slow to import

    rows: Rows = [["errors", "Kolmogorov-Smirnov p", "chi-squared p", "QQ r squared"]]
    for law, (residuals, expected) in _under_each_law(fit, options).items():
        # A cohort with one cell has a residual of 0, on the edge of two classes, where rounding must not choose.
        counts = np.histogram(expected.cdf(residuals.round(9)), CLASSES, (0, 1))[0]
        _points, (_slope, _intercept, correlation) = stats.probplot(residuals, dist=expected)  # of the QQ plot
        straightness = correlation**2
        tests = (stats.kstest(residuals, expected.cdf).pvalue, stats.chisquare(counts).pvalue, straightness)
        rows.append([law, *map(float, tests)])
    return rows


def qq(fit: Fit, options: Options) -> Rows:
    """Return the expected and the actual quantiles of the residuals under each law, for a QQ plot."""
    levels = np.arange(1, _QUANTILES + 1) / (_QUANTILES + 1)
    named = [("probability", levels)]
    for law, (residuals, expected) in _under_each_law(fit, options).items():
        named += [(f"{law} expected", expected.ppf(levels)), (f"{law} found", np.quantile(residuals, levels))]
    return tabulate.columns([(name, tabulate.cells(values)) for name, values in named])


def term_tests(given: Fit, _: Options) -> Rows:
    """Return likelihood ratio tests of the cohort and age terms, as in table 2 of Börger and Aleksic (2014)."""
    from scipy.special import chdtrc  # slow to import

    fit = improvement(given)
    full, *restricted = effects.variants(fit.estimate, fit.used, fit.options.freedom, fit.faulty)
    rows: Rows = [["terms", "effective parameters", "likelihood ratio", "p"], [full.name, full.parameters, None, None]]
    for variant in restricted:
        ratio, freedom = 2 * (full.log_likelihood - variant.log_likelihood), full.parameters - variant.parameters
        if freedom < 1:  # the other effects were smoothed less, so count what was left out
            freedom = sum(count for factor, count in full.effective.items() if factor not in variant.effective)
        # Each variant is smoothed afresh, so the smaller can fit better. That is no test.
        rows.append(
            [
                variant.name,
                variant.parameters,
                *((ratio, float(chdtrc(freedom, ratio))) if ratio >= 0 else (None, None)),
            ]
        )
    return rows


def basis_risk(fit: Fit, portfolio: Experience) -> Rows:
    """Return a table of the portfolio's yearly period effects beside the reference's, and their trends."""
    risk = period_effects(improvement(fit), portfolio)
    named = {"reference": risk.reference, "portfolio": risk.portfolio}
    named |= {"difference": risk.portfolio - risk.reference, "se": risk.errors}
    years = ("year", [*tabulate.cells(risk.years), "trend"])
    return tabulate.columns([years, *((name, tabulate.cells(values)) for name, values in named.items())])
