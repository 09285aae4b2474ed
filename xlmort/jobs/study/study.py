"""A list of lives set against standard tables, and the calibrated tables that follow from it.

The sex "total" marks a table that serves either sex, or lives of no stated sex. Typed adjustments are a percentage and
an age rating that were given in the call itself, and not among a workbook's settings.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from xlmort.analysis.experience import ratios
from xlmort.analysis.experience.calibration import Calibration, calibrate
from xlmort.arrays import Floats
from xlmort.jobs.inputs import Inputs
from xlmort.jobs.named_tables import NamedTable
from xlmort.jobs.study import exposure
from xlmort.jobs.study.groups import GroupResult, groups_of
from xlmort.jobs.tables_by_sex import named_tables
from xlmort.messages import InputError, Note
from xlmort.options import Options
from xlmort.reading.cells import Rows
from xlmort.reading.cells.statements import DOUBT, HEEDED
from xlmort.reading.lives.columns import Source
from xlmort.reading.lives.exposure import Exposed
from xlmort.tables.limits import Sex
from xlmort.valuation.closure import EXTENDED
from xlmort.valuation.survival import BasisOptions, adjusted_table


@dataclass(frozen=True, eq=False)
class TableStudy:
    """The part of a study that is on one table: the lives that the table serves, and their calibration."""

    table: NamedTable
    calibration: Calibration
    death_counts: Floats | None  # by (age, year), for a study by amounts

    def deaths_in(self, ratio: ratios.Ratio) -> float | None:
        """Return the number of deaths in a ratio's ages and years, or None if the study is by lives."""
        is_used = self.calibration.compared.expected > 0
        return None if self.death_counts is None else float((self.death_counts * is_used * ratio.cells).sum())


@dataclass(frozen=True, eq=False)
class Study:
    """The results of an experience study, for each table and each group."""

    exposed: Exposed
    options: Options
    parts: list[TableStudy]
    notes: tuple[Note, ...]  # none of them names a person
    quarters: Rows  # for each table, the last quarters' days, deaths, expected deaths and ratios
    groups: list[GroupResult]
    is_on_bases: bool = False  # and not on standard tables
    of_bases: Sequence[str] = ()  # otherwise, what was found on any bases
    totals_on_bases: Sequence[ratios.Ratio] = ()  # by lives, and by amounts if the list has them


def study_of(inputs: Inputs, lives: Source | None = None) -> Study:
    """Return the study of the inputs' lives, or else of `lives`, for which the tables take any typed adjustments."""
    source, options = lives or inputs.lives, inputs.options
    if source is None:
        raise InputError("There is no list of lives to study. The template experience shows one.")
    if inputs.tables:
        exposed = exposure.exposed_in(source, options, options.value("years"), options.value("ages"))
    else:  # the ages and years are those of the population's data
        exposed = exposure.exposed_in(source, options)
    sexes = [sex for sex in exposure.sexes_of(exposed) if sex != "total"]
    adjustments = exposure.typed_adjustments(options) if lives else BasisOptions()
    return study_on(exposed, named_tables(inputs, sexes), adjustments, options)


def study_on(exposed: Exposed, tables: Sequence[NamedTable], adjustments: BasisOptions, options: Options) -> Study:
    """Compare the lives with the table for their sex, and calibrate each table to them."""
    sexes = exposure.sexes_of(exposed)
    without_table = [sex for sex in sexes if sex not in {table.sex for table in tables}]
    notes = [*exposure.left_out(exposed), *exposed.notes]
    parts: list[TableStudy] = []
    quarters: Rows = []
    groups: list[GroupResult] = []
    for named in tables:
        sexes_served = [sex for sex in sexes if sex == named.sex or (named.sex == "total" and sex in without_table)]
        if not sexes_served:
            continue
        experience = exposure.experience_of(exposed, sexes_served[0] if len(sexes_served) == 1 else "total")
        standard = exposure.ultimate(named.table, options)
        table = adjusted_table(standard, adjustments)
        compared = ratios.compare(experience, table, exposure.years_left_out(options), trims=True)
        calibration = calibrate(compared, options.value("calibration_fade"))
        parts.append(TableStudy(named, calibration, exposure.death_counts(exposed, sexes_served)))
        quarters += ([named.name, *row] for row in exposure.quarter_rows(exposed, sexes_served, table))
        groups += groups_of(exposed, sexes_served, replace(named, table=standard), adjustments, calibration, options)
        # Keep the table's notes on how it was read, on doubts about that reading, and on its extension to old ages.
        notes += [note for note in named.notes if note.level == "reading" or note.topic in (DOUBT, EXTENDED)]
    if not parts:
        raise InputError(f"No table is for the lives' sex, which is {' and '.join(sexes)}. Check the setting tables.")
    if all(table.sex != "total" for table in tables):
        notes += map(_warning_of_no_table, without_table)
    groups.sort(key=lambda group: list(exposed.groups).index(group.name))
    return Study(exposed, options, parts, tuple(notes), quarters, groups)


def _warning_of_no_table(sex: Sex) -> Note:
    return Note("warning", "tables", f"There is no table for the {'unisex' if sex == 'total' else sex} lives.")


def calibrated_tables(inputs: Inputs, wanted: Sequence[Sex] = ()) -> list[NamedTable]:
    """Return the named tables, calibrated to the lives if calibrate=yes."""
    tables = named_tables(inputs, wanted)
    if not inputs.options.value("calibrate"):
        return tables
    try:
        study = study_of(inputs)
    except InputError as error:
        raise InputError(f"calibrate=yes: {error}") from None
    calibrations = {part.table.name: part.calibration for part in study.parts}
    return [_calibrated(table, calibrations.get(table.name), study) for table in tables]


def _calibrated(named: NamedTable, calibration: Calibration | None, study: Study) -> NamedTable:
    """Return the table with the calibration applied, and with the study's warnings."""
    if calibration is None:
        note = Note("warning", "calibration", "It is not calibrated, as the study has no lives for it.")
        return replace(named, notes=(note, *named.notes))
    options, (first, last) = study.options, study.exposed.period
    notes = []
    for name in ("percentage", "age_rating"):
        if name in options.changed:
            text = (
                f"calibrate=yes has set the level of the rates, and {name}={options.text(name)} applies on top of it."
            )
            notes.append(Note("warning", "calibration", text))
    notes += calibration.notes
    # Notes on how the list was read may quote a person's row, and this table may go into an exported basis. So keep
    # only the warnings that are not about rows, and the notes that an option for reading was heeded.
    notes += [
        note for note in study.notes if (note.level == "warning" or note.topic == HEEDED) and note.topic != "rows"
    ]
    how = f"calibrated to the company's own experience by {options.value('study_by')}, {first} to {last}"
    return replace(
        named,
        table=calibration.apply(named.table.whole()),
        origin=f"{named.origin}; {how}",
        notes=(*notes, *named.notes),
        calibration=calibration,
    )


def calibrated_ratio(calibration: Calibration, ratio: ratios.Ratio) -> float:
    """Return the deaths expected on the calibrated table over those on the standard one, in a band of ages or years."""
    compared = calibration.compared
    expected = compared.expected * ratio.cells * calibration.factors(compared.ages)[:, None]
    return float(expected.sum() / ratio.expected)
