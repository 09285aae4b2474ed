"""A base table from a few years of deaths: a law of mortality, and the tests of its fit."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from xlmort.analysis.experience import ratios
from xlmort.analysis.experience.laws import LAWS, FittedLaw, fit_law
from xlmort.arrays import Floats, Ints
from xlmort.messages import InputError, Note, counted, listed, spans
from xlmort.models.auto.recipe import PANDEMIC
from xlmort.tables.experience import Experience
from xlmort.tables.rates import RateTable, q_from_m

_LEAST_DEATHS, _LEAST_AGES = 30, 5  # the ages are those with deaths
_FEW_DEATHS = 1000
_MANY_YEARS = 10
ADULT, _OLD = 30, 90  # the laws hold from about the first age, and data should reach the second
_VERY_OLD, _LEAST_RATE_THEN = 110, 0.4  # a central rate; about 0.7 is observed
_DOUBTFUL = 0.01  # a test's p-value


@dataclass(frozen=True, eq=False)
class Graduation:
    """A base table from a law of mortality, with the data, the other laws tried, and the tests of fit."""

    ages: Ints  # those with exposure
    years: Ints  # those that are pooled
    deaths: Floats  # by age
    exposures: Floats
    chosen: FittedLaw
    tried: tuple[FittedLaw, ...]
    table: RateTable
    tests: tuple[ratios.Test, ...]
    notes: tuple[Note, ...]


def graduate(experience: Experience, law: str | None, omega: int, excluded: Collection[int] = ()) -> Graduation:
    """Return a base table from the law fitted to the pooled years.

    If no law is named, it is the one with the lowest AIC of those whose rates go on rising in old age.
    """
    used = experience.usable & ~np.isin(experience.years, list(excluded))
    has_age = used.any(axis=1)
    ages, years = experience.ages[has_age], experience.years[used.any(axis=0)]
    deaths, exposures = (
        np.where(used, counts, 0).sum(axis=1)[has_age] for counts in (experience.deaths, experience.exposures)
    )
    if deaths.sum() < _LEAST_DEATHS or (deaths > 0).sum() < _LEAST_AGES:
        raise InputError(
            f"Too few deaths for a graduation: {deaths.sum():.0f} at {counted(int((deaths > 0).sum()), 'age')}. "
            f"It needs {_LEAST_DEATHS} at {_LEAST_AGES} ages or more. Add years, or adjust a standard table with "
            "MORT_CALIBRATE."
        )
    if omega < ages[-1]:
        raise InputError(f"omega={omega} is below the last age with data, {ages[-1]}. Raise omega, or narrow ages.")
    tried = [fit_law(LAWS[name], ages, deaths, exposures) for name in ([law] if law else LAWS)]
    # b is the law's slope by age, so b > 0 means that rates rise with age.
    usable = [fitted for fitted in tried if fitted.converged and fitted.values["b"] > 0]
    if not usable:
        raise InputError(f"No law with rates that rise with age fits ages {spans(ages)}. Choose older ages.")
    plausible = [fitted for fitted in usable if not _levels_off_early(fitted)]
    chosen = min(plausible or usable, key=lambda fitted: fitted.aic)

    every_age = np.arange(ages[0], omega + 1)
    q = np.append(q_from_m(chosen.rates(every_age[:-1])), 1)
    expected = (exposures * chosen.rates(ages))[:, None]
    # The pooled years make one column. `expected` is passed twice, since it is also the variance of Poisson deaths.
    compared = ratios.Compared(ages, years[-1:], deaths[:, None], expected, expected, (), experience.digest)
    tests = (*ratios.tests(compared, len(chosen.errors)), ratios.serial_correlation(compared))
    text = (
        f"The force of mortality is {chosen.law.formula}, the law {chosen.law.name}, fitted to ages {spans(ages)} in "
        f"{spans(years)}. The same law gives the older ages, and q is 1 at age {omega}. The table has no improvements."
    )
    notes = [Note("note", "graduation", text)]
    if not law:
        notes.append(Note("note", "graduation", why_chosen(chosen, usable)))
    notes += [Note("warning", "fit", text) for text in _doubts(chosen, ages, years, deaths, tests)]
    table = RateTable(every_age, None, q[:, None], ())
    return Graduation(ages, years, deaths, exposures, chosen, tuple(usable), table, tests, tuple(notes))


def why_chosen(chosen: FittedLaw, tried: Sequence[FittedLaw]) -> str:
    """Return a sentence on why that law was chosen."""
    passed_over = [fitted.law.name for fitted in tried if fitted.aic < chosen.aic]
    if not passed_over:
        return f"The law {chosen.law.name} has the lowest AIC of {listed([fitted.law.name for fitted in tried])}."
    return (
        f"The law {chosen.law.name} has the lowest AIC after {listed(passed_over)}, whose rates at age {_VERY_OLD} "
        "are too low to believe."
    )


def _levels_off_early(fitted: FittedLaw) -> bool:
    """Return whether the law's rates stop rising too soon, as they can by chance where few of the oldest die."""
    return bool(fitted.rates(np.array([_VERY_OLD]))[0] < _LEAST_RATE_THEN)


def _doubts(chosen: FittedLaw, ages: Ints, years: Ints, deaths: Floats, tests: Sequence[ratios.Test]) -> Iterator[str]:
    """Yield a warning for each reason to doubt the graduation."""
    if _levels_off_early(chosen):
        yield (
            f"The law's central rate at age {_VERY_OLD} is under {_LEAST_RATE_THEN}, where about 0.7 is observed, "
            "so annuities on it may be too high. Try another law, or older ages."
        )
    if (total := deaths.sum()) < _FEW_DEATHS:
        yield (
            f"With {total:,.0f} deaths, chance alone moves the level by about {total**-0.5:.0%}, and the youngest and "
            "oldest ages by more. MORT_CALIBRATE borrows the shape of a standard table."
        )
    if ages[0] < ADULT:
        yield f"The laws are for adults, and the data start at age {ages[0]}. Set ages, as in ages=50-."
    if (oldest := ages[deaths > 0][-1]) < _OLD:
        yield f"The deaths end at age {oldest}, so the law alone sets mortality in old age."
    if years[-1] - years[0] >= _MANY_YEARS:
        yield f"The years {spans(years)} are pooled, though rates change over so long a time. Use fewer."
    if struck := set(PANDEMIC) & set(years.tolist()):
        yield f"The deaths include those of the pandemic, in {spans(struck)}. study_exclude_years leaves years out."
    if failed := [test.name for test in tests if test.p < _DOUBTFUL]:
        yield f"The law fails these tests of fit at {_DOUBTFUL:.0%}: {listed(failed)}. Try narrower ages."
