"""A graduation by a law, joined to the options and laid out as tables."""

from dataclasses import replace

from xlmort.analysis.experience.graduation import ADULT, Graduation, graduate
from xlmort.jobs import tabulate
from xlmort.jobs.sexes import BOTH, sex_of
from xlmort.jobs.study import exposure
from xlmort.messages import Note, spans
from xlmort.options import Options
from xlmort.reading.cells import Rows
from xlmort.reading.lives.columns import Source
from xlmort.tables.experience import Experience
from xlmort.tables.limits import Sex

_YEARS_OF_A_POPULATION, _FIRST_AGE_OF_A_POPULATION = 5, 50
_OF_A_POPULATION = f"The data are at most the last {_YEARS_OF_A_POPULATION} years of the tabs Deaths and Exposures."
_OF_LIVES = Note("note", "graduation", "The deaths and exposures are those of the tab Lives.")


def experiences_of_lives(lives: Source, options: Options) -> dict[Sex | None, Experience]:
    """Return each sex's experience at the chosen ages. Lives of no stated sex count only where there are no others."""
    exposed = exposure.exposed_in(lives, options, ages=options.value("ages"))
    sexes_in_list = exposure.sexes_of(exposed)
    sexes = [sex for sex in BOTH if sex in sexes_in_list] or sexes_in_list
    notes = [_OF_LIVES, *exposure.left_out(exposed)]
    if sexes != sexes_in_list:
        notes.append(Note("warning", "sex", "The lives of no stated sex are left out of the graduation."))
    by_sex = {}
    for sex in sexes:
        all_ages = exposure.experience_of(exposed, sex)
        adults = all_ages.part(_first_age(all_ages, ADULT, options))
        by_sex[sex_of(all_ages)] = replace(adults, notes=(*notes, *all_ages.notes))
    return by_sex


def part_for_the_tab(experience: Experience, options: Options) -> tuple[Experience, str]:
    """Return the data to graduate, and a sentence on them: all of a study of lives, or a population's last years."""
    # `experiences_of_lives` marks the data from a list of lives with this note.
    if _OF_LIVES in experience.notes:
        other_notes = tuple(note for note in experience.notes if note != _OF_LIVES)
        return replace(experience, notes=other_notes), _OF_LIVES.text
    first_age = _first_age(experience, _FIRST_AGE_OF_A_POPULATION, options)
    first_year = int(experience.years[-1]) + 1 - _YEARS_OF_A_POPULATION
    return experience.part(first_age, first_year=first_year), _OF_A_POPULATION


def _first_age(experience: Experience, usual: int, options: Options) -> int:
    """Return the first age to graduate. The laws are for adults, so it is `usual` unless the ages were chosen."""
    return usual if options.value("ages") is None and experience.ages[-1] > usual else 0


def graduation_of(experience: Experience, law: str | None, options: Options) -> Graduation:
    return graduate(experience, law, options.value("omega"), exposure.years_left_out(options))


def rate_rows(graduation: Graduation) -> Rows:
    return tabulate.rate_grid(graduation.table)


def parameter_rows(graduation: Graduation) -> Rows:
    """Return the chosen law's estimates. A parameter that has reached its limit of 0 has no standard error."""
    chosen = graduation.chosen
    body: Rows = [[name, chosen.values[name], chosen.errors.get(name)] for name in chosen.law.estimated]
    return tabulate.headed(["parameter", "estimate", "se"], body)


def law_rows(graduation: Graduation) -> Rows:
    """Return the deviance and the AIC of each law that was tried."""
    body: Rows = [
        [fitted.law.name, len(fitted.law.estimated), fitted.deviance, fitted.aic] for fitted in graduation.tried
    ]
    return tabulate.headed(["law", "parameters", "deviance", "aic"], body)


def summary_rows(graduation: Graduation) -> Rows:
    chosen = graduation.chosen
    rows: Rows = [
        ["law", chosen.law.name],
        ["formula", chosen.law.formula],
        ["ages", spans(graduation.ages)],
        ["years", spans(graduation.years)],
        ["deaths", float(graduation.deaths.sum())],
        ["parameters", len(chosen.law.estimated)],
        ["deviance", chosen.deviance],
        ["aic", chosen.aic],
    ]
    rows += [[f"aic of {fitted.law.name}", fitted.aic] for fitted in graduation.tried if fitted is not chosen]
    for test in graduation.tests:
        rows += [[test.name, test.statistic], [f"{test.name} p-value", test.p]]
    return rows
