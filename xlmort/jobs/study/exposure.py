"""The deaths and exposures in a list of lives, and the tables of results that are made of them.

The arrays of an `Exposed` are by (position in SEXES, age, year), where SEXES is female, male and total. There "total"
holds the lives of no stated sex. Only a study by amounts has `squares`, the exposure weighted by the squared amounts.
Options record which options a job has read (`value`, `of`, `record`), so that xlmort can warn of one that had no
effect. `peek` and `peek_at` read without recording.
"""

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
    """Return the lives' experience within the study period, and within any years and ages."""
    study = options.of(StudyOptions, unused=["calibrate", "calibration_fade", "death_status", "study_exclude_years"])
    reading = reading_options(options, TableOptions, source, unused=["sex"])
    lives = read_lives(source, reading, study.study_by == "amounts", study.death_status, study.group_by)
    if "status" in lives.records.column_by_role:
        options.record("death_status")
    exposed = expose(lives, *_days_observed(study, years or Span()))
    ages = ages or Span()
    everyone = _at_ages(exposed, ages)
    if everyone is None:
        raise InputError(f"ages={ages} has none of the lives' ages, which are {spans(exposed.ages)}.")
    groups = {name: _at_ages(group, ages) for name, group in exposed.groups.items()}
    return replace(everyone, groups={name: group for name, group in groups.items() if group})


def _days_observed(study: StudyOptions, years: Span) -> tuple[date | None, date | None]:
    """Return the first and the last day of the study. Either is None if nothing limits it."""
    first, last = study.study_period or (None, None)
    if years.first:
        first = max(date(years.first, 1, 1), first or date.min)
    if years.last:
        last = min(date(years.last, 12, 31), last or date.max)
    return first, last


def _at_ages(exposed: Exposed, ages: Span) -> Exposed | None:
    """Return the experience at those ages, or None if it has none of them."""
    first_age = ages.first or 0
    last_age = exposed.ages[-1] if ages.last is None else ages.last
    is_kept = (exposed.ages >= first_age) & (exposed.ages <= last_age)
    arrays = {name: values[:, is_kept] for name in _ARRAYS if (values := getattr(exposed, name)) is not None}
    return replace(exposed, ages=exposed.ages[is_kept], **arrays) if is_kept.any() else None


def sexes_of(exposed: Exposed) -> list[Sex]:
    """Return the sexes that have any exposure."""
    return [sex for sex, values in zip(SEXES, exposed.exposures, strict=True) if values.any()]


def of_sexes(exposed: Exposed, sexes: Sequence[Sex]) -> Exposed:
    """Return the experience with the other sexes' deaths and exposures set to 0."""
    is_kept = np.isin(SEXES, sexes)[:, None, None]
    arrays = {name: values * is_kept for name in _ARRAYS if (values := getattr(exposed, name)) is not None}
    return replace(exposed, **arrays)


def death_counts(exposed: Exposed, sexes: Sequence[Sex]) -> Floats | None:
    """Return those sexes' numbers of deaths by (age, year) in a study by amounts, or None in a study by lives."""
    return None if exposed.death_counts is None else exposed.death_counts[np.isin(SEXES, sexes)].sum(axis=0)


def years_left_out(options: Options) -> tuple[int, ...]:
    """Return the years that have no weight in the nation's data, and those that only the study leaves out."""
    return (*pipeline.years_left_out(options), *options.value("study_exclude_years"))


def experience_of(exposed: Exposed, sex: Sex) -> Experience:
    """Return the deaths and exposures of one sex, or of every life if the sex is "total"."""
    sex_positions = slice(None) if sex == "total" else [SEXES.index(sex)]
    deaths, exposures = exposed.deaths[sex_positions].sum(axis=0), exposed.exposures[sex_positions].sum(axis=0)
    if not exposures.any():
        raise InputError(f"{exposed.lives.records.head.title}: has no {sex} lives in the study.")
    experience = Experience(exposed.ages, exposed.years, deaths, exposures, sex, exposed.notes)
    return (
        experience
        if exposed.squares is None
        else in_typical_amounts(experience, exposed.squares[sex_positions].sum(axis=0))
    )


def exposure_rows(exposed: Exposed) -> Rows:
    """Return a row for every year, age and sex (and group), with 0 where nobody was exposed."""
    if exposed.groups:
        tables = {name or NO_GROUP: exposure_rows(group) for name, group in exposed.groups.items()}
        header = next(iter(tables.values()))[0]
        return [["Group", *header], *([name, *row] for name, rows in tables.items() for row in rows[1:])]
    sexes = sexes_of(exposed)
    sex_positions = [SEXES.index(sex) for sex in sexes]
    years, ages, names = (
        axis.ravel().tolist() for axis in np.meshgrid(exposed.years, exposed.ages, sexes, indexing="ij")
    )
    numbers = {"Deaths": exposed.deaths, "Exposure": exposed.exposures, SQUARES: exposed.squares}
    # The transpose is by (year, age, sex), which is the order of the rows.
    columns = [
        (name, values[sex_positions].T.ravel().tolist()) for name, values in numbers.items() if values is not None
    ]
    return tabulate.columns([("Year", years), ("Age", ages), ("Sex", names), *columns])


def bad_rows(exposed: Exposed) -> list[str]:
    """Return a message for each row of the list that could not be used."""
    records = exposed.lives.records
    return [f"Row {records.rows[n] + 1}: {reason}" for n, reason in sorted(records.reasons.items())]


def left_out(exposed: Exposed) -> list[Note]:
    """Return a warning of how many rows could not be used, if any. It names no person."""
    records = exposed.lives.records
    text = f"{counted(len(records.reasons), 'row')} of {len(records.rows):,} could not be used."
    return [records.warning(text)] if records.reasons else []


def ultimate(table: RateTable, options: Options) -> RateTable:
    """Return a table's ultimate rates. A select table is refused unless since_selection=ultimate is given."""
    if table.select is not None and options.value("since_selection") != "ultimate":
        raise InputError(
            "rates: is a select table. To study an experience on its ultimate rates, give since_selection=ultimate."
        )
    return replace(table, select=None)


def as_typed(table: RateTable, options: Options) -> RateTable:
    """Return the table with any percentage or age rating that was typed for the study.

    Those of a workbook's settings are left out, as they are for valuations.
    """
    return adjusted_table(table, typed_adjustments(options))


def typed_adjustments(options: Options) -> BasisOptions:
    """Return the percentage and the age rating that were typed in the call, ignoring the workbook's settings."""
    return BasisOptions(**{name: options.value(name) for name in ("percentage", "age_rating") if name in options.typed})


def quarter_rows(exposed: Exposed, sexes: Sequence[Sex], table: RateTable) -> Rows:
    """Return a row for each recent quarter: its last day, its actual and expected deaths, and their ratio."""
    rows: Rows = []
    sex_positions = [SEXES.index(sex) for sex in sexes]
    for quarter in exposed.quarters:
        # The table's year that is nearest to the quarter's, or its one column if it has no years.
        column = 0 if table.years is None else int(np.clip(quarter.last.year - table.years[0], 0, len(table.years) - 1))
        ages = table.ages[(table.ages >= exposed.ages[0]) & (table.ages <= exposed.ages[-1])]
        q = table.q[ages - table.ages[0], column]
        actual, years_exposed = (
            values[sex_positions].sum(axis=0)[ages[q < 1]] for values in (quarter.deaths, quarter.exposures)
        )
        if expected := float(years_exposed @ m_from_q(q[q < 1])):
            rows.append([quarter.last, float(actual.sum()), expected, float(actual.sum()) / expected])
    return rows


def ratio_rows(compared: ratios.Compared) -> Rows:
    """Return the table of actual over expected deaths, with confidence limits."""
    all_ratios = (ratio for group in ratios.ratios(compared).values() for ratio in group)
    return tabulate.headed(
        ["group", "actual", "expected", "ratio", "low", "high"],
        ([ratio.group, ratio.actual, ratio.expected, ratio.value, ratio.low, ratio.high] for ratio in all_ratios),
    )


def test_rows(compared: ratios.Compared) -> Rows:
    return rows_of_tests(ratios.tests(compared))


def rows_of_tests(tests: Iterable[ratios.Test]) -> Rows:
    return tabulate.headed(
        ["test", "statistic", "groups of ages", "p-value", "finding"],
        (
            [test.name, test.statistic, test.groups, test.p, test.meaning if test.p < 0.05 else "Passed at 5%."]
            for test in tests
        ),
    )


def calibration_rows(calibration: Calibration) -> Rows:
    """Return a calibration's figures as rows of a label and a value."""
    actual, expected = (float(deaths.sum()) for deaths in (calibration.compared.actual, calibration.compared.expected))
    facts = {"ratio": actual / expected, "credibility": calibration.credibility, "level": calibration.level}
    facts |= {
        "low": calibration.low,
        "high": calibration.high,
        "mean age": calibration.mean_age,
        "slope": calibration.slope,
    }
    if regression := calibration.regression:
        facts |= {
            f"regression: log ratio at {REFERENCE_AGE}": regression.intercept,
            "its standard error": regression.intercept_error,
        }
        facts |= {"regression: slope": regression.slope, "the slope's standard error": regression.slope_error}
    return tabulate.headed(["item", "value"], ([label, value] for label, value in facts.items()))
