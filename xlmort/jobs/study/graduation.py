"""A graduation by a law, joined to the options and laid out as tables."""

from xlmort.analysis.experience.graduation import Graduation, graduate
from xlmort.data.cells import Rows
from xlmort.data.experience import Experience
from xlmort.jobs import tabulate
from xlmort.jobs.study.exposure import years_left_out
from xlmort.messages import spans
from xlmort.options import Options


def graduation_of(experience: Experience, law: str | None, options: Options) -> Graduation:
    return graduate(experience, law, options.value("omega"), years_left_out(options))


def rate_rows(found: Graduation) -> Rows:
    return tabulate.rate_grid(found.table)


def parameter_rows(found: Graduation) -> Rows:
    """A parameter that has reached its limit of 0 has no standard error."""
    chosen = found.chosen
    body: Rows = [[name, chosen.values[name], chosen.errors.get(name)] for name in chosen.law.estimated]
    return tabulate.headed(["parameter", "estimate", "se"], body)


def law_rows(found: Graduation) -> Rows:
    body: Rows = [[each.law.name, len(each.law.estimated), each.deviance, each.aic] for each in found.tried]
    return tabulate.headed(["law", "parameters", "deviance", "aic"], body)


def summary_rows(found: Graduation) -> Rows:
    chosen = found.chosen
    rows: Rows = [
        ["law", chosen.law.name],
        ["formula", chosen.law.formula],
        ["ages", spans(found.ages)],
        ["years", spans(found.years)],
        ["deaths", float(found.deaths.sum())],
        ["parameters", len(chosen.law.estimated)],
        ["deviance", chosen.deviance],
        ["aic", chosen.aic],
    ]
    rows += [[f"aic of {each.law.name}", each.aic] for each in found.tried if each is not chosen]
    for test in found.tests:
        rows += [[test.name, test.statistic], [f"{test.name} p-value", test.p]]
    return rows
