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
    """Each sex's, at the chosen ages. Lives of no stated sex are graduated only where there are no others."""
    exposed = exposure.exposed_in(lives, options, ages=options.value("ages"))
    held = exposure.sexes_of(exposed)
    sexes = [sex for sex in BOTH if sex in held] or held
    notes = [_OF_LIVES, *exposure.left_out(exposed)]
    if sexes != held:
        notes.append(Note("warning", "sex", "The lives of no stated sex are left out of the graduation."))
    found = {}
    for sex in sexes:
        whole = exposure.experience_of(exposed, sex)
        adults = whole.part(_first_age(whole, ADULT, options))
        found[sex_of(whole)] = replace(adults, notes=(*notes, *whole.notes))
    return found


def part_for_the_tab(experience: Experience, options: Options) -> tuple[Experience, str]:
    """All of a study of lives, or the last years of a population; and a sentence that says which it is."""
    if _OF_LIVES in experience.notes:
        other_notes = tuple(note for note in experience.notes if note != _OF_LIVES)
        return replace(experience, notes=other_notes), _OF_LIVES.text
    first_age = _first_age(experience, _FIRST_AGE_OF_A_POPULATION, options)
    first_year = int(experience.years[-1]) + 1 - _YEARS_OF_A_POPULATION
    return experience.part(first_age, first_year=first_year), _OF_A_POPULATION


def _first_age(experience: Experience, usual: int, options: Options) -> int:
    """The laws are for adults, so the young are left out unless the ages were chosen."""
    return usual if options.value("ages") is None and experience.ages[-1] > usual else 0


def graduation_of(experience: Experience, law: str | None, options: Options) -> Graduation:
    return graduate(experience, law, options.value("omega"), exposure.years_left_out(options))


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
