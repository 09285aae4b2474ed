"""Becker-Zeuner rates, which follow a cohort through a year of age and so assume nothing about its birthdays.

Those who reach age x in year t are the population aged x on the next 1 January, and the deaths before then: the lower
Lexis triangle of t. They die in that triangle and in the upper one of t + 1 (Börger and Aleksic 2014, appendix A).
"""

from dataclasses import replace

import numpy as np

from xlmort.arrays import Floats
from xlmort.messages import InputError, spans
from xlmort.reading.layouts.table import Table
from xlmort.reading.preparing.head_counts import closing_counts
from xlmort.tables.limits import Sex


def by_cohort(deaths: Table, population: Table) -> tuple[Table, Table]:
    """Return the deaths and the lives at risk, each under the year in which its cohort reached the age."""
    if deaths.is_grouped or population.is_grouped:
        raise InputError("Rates from Lexis triangles need single ages, and these are in groups.")
    ages, years = np.intersect1d(deaths.ages, population.ages), np.intersect1d(deaths.years[:-1], population.years - 1)
    if deaths.open_age is not None or population.open_age is not None:
        ages = ages[ages < min(age for age in (deaths.open_age, population.open_age) if age is not None)]
    if not len(ages) or not len(years):
        raise InputError(
            f"The deaths (ages {spans(deaths.ages)}, years {spans(deaths.years)}) and the population (ages "
            f"{spans(population.ages)}, years {spans(population.years)}) need an age and two years in common."
        )

    def cut(table: Table, values: Floats, later: int = 0) -> Floats:
        return np.asarray(values[np.ix_(ages - table.ages[0], years + later - table.years[0])])

    sexes: list[Sex | None] = [sex for sex in deaths.values if sex in population.values]
    if not sexes:
        raise InputError(f"{deaths.source.title} and {population.source.title} name no sex in common.")
    lower = {sex: cut(deaths, deaths.lower[sex]) for sex in sexes}
    died = {sex: lower[sex] + cut(deaths, deaths.values[sex] - deaths.lower[sex], 1) for sex in sexes}
    lives = {sex: lower[sex] + cut(population, closing_counts(population)[sex], 1) for sex in sexes}
    present = {sex: np.isfinite(died[sex] + lives[sex]) for sex in sexes}
    cohort_deaths, lives_at_risk = (
        replace(table, ages=ages, years=years, values=values, present=present, groups=ages, open_age=None)
        for table, values in ((deaths, died), (population, lives))
    )
    return cohort_deaths, lives_at_risk


def central_exposure(deaths: Floats, lives: Floats) -> Floats:
    """Return the central exposure on which 1 - exp(-m) is deaths over lives. Where all die, each has half a year."""
    with np.errstate(all="ignore"):
        return np.where(deaths >= lives, lives / 2, np.where(deaths == 0, lives, -deaths / np.log1p(-deaths / lives)))
