"""The deaths and exposures in a list of lives, and the tables of results that are made of them."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import date

import numpy as np

from xlmort.analysis.experience import ratios
from xlmort.analysis.experience.calibration import REFERENCE_AGE, Calibration
from xlmort.arrays import Floats
from xlmort.jobs import tabulate
from xlmort.jobs.projection import pipeline
from xlmort.jobs.valuing import reading_options
from xlmort.messages import InputError, Note, counted, spans
from xlmort.options import Options
from xlmort.reading.cells import Rows
from xlmort.reading.cells.statements import TableOptions
from xlmort.reading.lives.columns import NO_GROUP, Source
from xlmort.reading.lives.exposure import Exposed, StudyOptions, expose
from xlmort.reading.lives.study_lives import read_lives
from xlmort.reading.preparing.by_amounts import SQUARES, in_typical_amounts
from xlmort.reading.preparing.selection import Span
from xlmort.tables.experience import Experience
from xlmort.tables.limits import SEXES, Sex
from xlmort.tables.rates import RateTable, m_from_q
from xlmort.valuation.survival import BasisOptions, adjusted_table

_ARRAYS = ("deaths", "exposures", "squares", "death_counts")


def exposed_in(source: Source, options: Options, years: Span | None = None, ages: Span | None = None) -> Exposed:
    """The lives' experience within the study period, and within any years and ages."""
    study = options.of(StudyOptions, unused=["calibrate", "calibration_fade", "death_status", "study_exclude_years"])
    reading = reading_options(options, TableOptions, source, unused=["sex"])
    lives = read_lives(source, reading, study.study_by == "amounts", study.death_status, study.group_by)
    if "status" in lives.records.at:
        options.record("death_status")
    exposed = expose(lives, *_days_observed(study, years or Span()))
    ages = ages or Span()
    everyone = _at_ages(exposed, ages)
    if everyone is None:
        raise InputError(f"ages={ages} has none of the lives' ages, which are {spans(exposed.ages)}.")
    groups = {name: _at_ages(group, ages) for name, group in exposed.groups.items()}
    return replace(everyone, groups={name: group for name, group in groups.items() if group})


def _days_observed(study: StudyOptions, years: Span) -> tuple[date | None, date | None]:
    """The first day and the last, where either is given."""
    first, last = study.study_period or (None, None)
    if years.first:
        first = max(date(years.first, 1, 1), first or date.min)
    if years.last:
        last = min(date(years.last, 12, 31), last or date.max)
    return first, last


def _at_ages(found: Exposed, ages: Span) -> Exposed | None:
    kept = (found.ages >= (ages.first or 0)) & (found.ages <= (found.ages[-1] if ages.last is None else ages.last))
    cut = {name: values[:, kept] for name in _ARRAYS if (values := getattr(found, name)) is not None}
    return replace(found, ages=found.ages[kept], **cut) if kept.any() else None


def sexes_of(exposed: Exposed) -> list[Sex]:
    return [sex for sex, values in zip(SEXES, exposed.exposures, strict=True) if values.any()]


def of_sexes(exposed: Exposed, sexes: Sequence[Sex]) -> Exposed:
    is_kept = np.isin(SEXES, sexes)[:, None, None]
    arrays = {name: values * is_kept for name in _ARRAYS if (values := getattr(exposed, name)) is not None}
    return replace(exposed, **arrays)


def death_counts(exposed: Exposed, sexes: Sequence[Sex]) -> Floats | None:
    return None if exposed.death_counts is None else exposed.death_counts[np.isin(SEXES, sexes)].sum(axis=0)


def years_left_out(options: Options) -> tuple[int, ...]:
    """Those that have no weight in the nation's data, and those that only the study leaves out."""
    return (*pipeline.years_left_out(options), *options.value("study_exclude_years"))


def experience_of(exposed: Exposed, sex: Sex) -> Experience:
    """One sex's, or with `total` every life's."""
    own = slice(None) if sex == "total" else [SEXES.index(sex)]
    deaths, exposures = exposed.deaths[own].sum(axis=0), exposed.exposures[own].sum(axis=0)
    if not exposures.any():
        raise InputError(f"{exposed.lives.records.head.title}: has no {sex} lives in the study.")
    found = Experience(exposed.ages, exposed.years, deaths, exposures, sex, exposed.notes)
    return found if exposed.squares is None else in_typical_amounts(found, exposed.squares[own].sum(axis=0))


def exposure_rows(exposed: Exposed) -> Rows:
    """Every cell has its row, with 0 where nobody was exposed."""
    if exposed.groups:
        tables = {name or NO_GROUP: exposure_rows(each) for name, each in exposed.groups.items()}
        header = next(iter(tables.values()))[0]
        return [["Group", *header], *([name, *row] for name, rows in tables.items() for row in rows[1:])]
    sexes = sexes_of(exposed)
    own = [SEXES.index(sex) for sex in sexes]
    years, ages, names = (
        each.ravel().tolist() for each in np.meshgrid(exposed.years, exposed.ages, sexes, indexing="ij")
    )
    numbers = {"Deaths": exposed.deaths, "Exposure": exposed.exposures, SQUARES: exposed.squares}
    columns = [(name, values[own].T.ravel().tolist()) for name, values in numbers.items() if values is not None]
    return tabulate.columns([("Year", years), ("Age", ages), ("Sex", names), *columns])


def bad_rows(exposed: Exposed) -> list[str]:
    records = exposed.lives.records
    return [f"Row {records.rows[n] + 1}: {reason}" for n, reason in sorted(records.reasons.items())]


def left_out(exposed: Exposed) -> list[Note]:
    """How many rows could not be used. It names no person."""
    records = exposed.lives.records
    text = f"{counted(len(records.reasons), 'row')} of {len(records.rows):,} could not be used."
    return [records.warning(text)] if records.reasons else []


def ultimate(table: RateTable, options: Options) -> RateTable:
    if table.select is not None and options.value("since_selection") != "ultimate":
        raise InputError(
            "rates: is a select table. To study an experience on its ultimate rates, give since_selection=ultimate."
        )
    return replace(table, select=None)


def as_typed(table: RateTable, options: Options) -> RateTable:
    """The table with a percentage or an age rating that was typed for the study.

    Those of a workbook's settings are for valuations.
    """
    return adjusted_table(table, typed_adjustments(options))


def typed_adjustments(options: Options) -> BasisOptions:
    return BasisOptions(**{name: options.value(name) for name in ("percentage", "age_rating") if name in options.typed})


def quarter_rows(exposed: Exposed, sexes: Sequence[Sex], table: RateTable) -> Rows:
    """A row for each of the last quarters: its last day, and its actual and expected numbers of deaths."""
    rows: Rows = []
    own = [SEXES.index(sex) for sex in sexes]
    for each in exposed.quarters:
        column = 0 if table.years is None else int(np.clip(each.last.year - table.years[0], 0, len(table.years) - 1))
        ages = table.ages[(table.ages >= exposed.ages[0]) & (table.ages <= exposed.ages[-1])]
        q = table.q[ages - table.ages[0], column]
        actual, time = (values[own].sum(axis=0)[ages[q < 1]] for values in (each.deaths, each.exposures))
        if expected := float(time @ m_from_q(q[q < 1])):
            rows.append([each.last, float(actual.sum()), expected, float(actual.sum()) / expected])
    return rows


def ratio_rows(compared: ratios.Compared) -> Rows:
    found = (each for group in ratios.ratios(compared).values() for each in group)
    return tabulate.headed(
        ["group", "actual", "expected", "ratio", "low", "high"],
        ([each.group, each.actual, each.expected, each.value, each.low, each.high] for each in found),
    )


def test_rows(compared: ratios.Compared) -> Rows:
    return rows_of_tests(ratios.tests(compared))


def rows_of_tests(tests: Iterable[ratios.Test]) -> Rows:
    return tabulate.headed(
        ["test", "statistic", "groups of ages", "p-value", "finding"],
        (
            [each.name, each.statistic, each.groups, each.p, each.meaning if each.p < 0.05 else "Passed at 5%."]
            for each in tests
        ),
    )


def calibration_rows(found: Calibration) -> Rows:
    actual, expected = (float(each.sum()) for each in (found.compared.actual, found.compared.expected))
    facts = {"ratio": actual / expected, "credibility": found.credibility, "level": found.level}
    facts |= {"low": found.low, "high": found.high, "mean age": found.mean_age, "slope": found.slope}
    if raw := found.regression:
        facts |= {f"regression: log ratio at {REFERENCE_AGE}": raw.intercept, "its standard error": raw.intercept_error}
        facts |= {"regression: slope": raw.slope, "the slope's standard error": raw.slope_error}
    return tabulate.headed(["item", "value"], ([label, value] for label, value in facts.items()))
