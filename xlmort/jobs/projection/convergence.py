"""The tables of the model `apci`."""

from xlmort.arrays import Floats, Ints
from xlmort.jobs import tabulate
from xlmort.jobs.projection import pipeline
from xlmort.jobs.valuing import valuation_age
from xlmort.messages import InputError
from xlmort.models.apci.model import ApciFit
from xlmort.models.interface import Fit
from xlmort.models.options import TrendOptions
from xlmort.options import Options
from xlmort.reading.cells import Rows


def apci(fit: Fit) -> ApciFit:
    """Return the fit, or raise an error unless it is a usable fit of `apci`."""
    if not isinstance(fit, ApciFit):
        raise InputError(f"This is for the model apci, and the model here is {fit.model.name}. Set model=apci.")
    fit.checked()
    return fit


def initial_improvements(fit: Fit, options: Options) -> Rows:
    """Return a table of the last year's improvements as fitted, before any addition, and their years to converge."""
    options.record("convergence_scale")
    path = apci(fit).convergence(options.peek_at(TrendOptions))
    columns: dict[str, Floats | Ints] = {"age": path.ages, "age-period": path.age_period, "cohort": path.cohort}
    columns |= dict(zip(("age-period years", "cohort years"), path.periods(path.ages), strict=True))
    return tabulate.columns([(name, tabulate.cells(values)) for name, values in columns.items()])


def by_rate(fit: Fit, options: Options) -> tuple[Rows, dict[float, Rows]]:
    """Return the headline values under several long-term rates, and each rate's period life expectancy by year."""
    chosen_rate, curves = apci(fit).convergence(options.peek_at(TrendOptions)).rate, {}
    rows: Rows = [["long-term rate", "life expectancy", "annuity", "change in the annuity"]]
    values = {}
    for rate in sorted({0.0, 0.01, 0.015, 0.02, 0.025, chosen_rate}):
        projection = pipeline.project(fit, options.overridden(long_term_rate=rate))
        age = valuation_age(projection.model_ages, options)
        values[rate] = pipeline.headline(projection, age, pipeline.valuation_year(projection, options), options)
        curves[rate] = pipeline.period_expectancies(projection, age, options)
    base = values[chosen_rate][1]
    for rate, (expectancy, annuity) in values.items():
        rows.append([rate, expectancy, annuity, annuity / base - 1 if base else None])
    return rows, curves
