"""A list of lives set against a workbook's tables, and the calibrated tables that follow from it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from xlmort.analysis.experience import ratios
from xlmort.analysis.experience.calibration import Calibration, calibrate
from xlmort.analysis.experience.exposure import Exposed
from xlmort.data.cells import Rows
from xlmort.data.cells.labels import Sex
from xlmort.data.cells.statements import DOUBT, HEEDED
from xlmort.data.lives.records import Source
from xlmort.jobs.inputs import Inputs
from xlmort.jobs.named_tables import NamedTable, named_tables
from xlmort.jobs.study import exposure as results
from xlmort.jobs.study.groups import Group, groups_of
from xlmort.messages import InputError, Note
from xlmort.models.options import FitOptions
from xlmort.options import OPTIONS, Options
from xlmort.valuation.survival import BasisOptions, adjusted_table


@dataclass(frozen=True, eq=False)
class Study:
    exposed: Exposed
    options: Options
    parts: list[tuple[NamedTable, Calibration]]  # for each standard table that serves some of the lives
    notes: tuple[Note, ...]  # none of them names a person
    quarters: Rows  # for each table, the last quarters' days, deaths, expected deaths and ratios
    groups: list[Group]


def study_of(inputs: Inputs, lives: Source | None = None) -> Study:
    """The study of the workbook's own lives, unless others are given."""
    source = lives or inputs.lives
    if source is None:
        raise InputError("There is no list of lives to study. The template experience shows one.")
    exposed = results.exposed_in(source, inputs.options)
    sexes = [sex for sex in results.sexes_of(exposed) if sex != "total"]
    return study_on(exposed, named_tables(inputs, sexes), inputs.options, adjusts=lives is not None)


def study_on(exposed: Exposed, tables: Sequence[NamedTable], options: Options, adjusts: bool = False) -> Study:
    """A study on those tables. With `adjusts`, they take the percentage and the age rating that were typed."""
    sexes, served = results.sexes_of(exposed), {each.sex for each in tables}
    notes, parts, quarters = [*results.left_out(exposed), *exposed.notes], [], Rows()
    groups: list[Group] = []
    for each in tables:
        # A table for every life serves those that have no other.
        own = [sex for sex in sexes if sex == each.sex or (each.sex == "total" and sex not in served)]
        if own:
            experience = results.experience_of(exposed, own[0] if len(own) == 1 else "total")
            standard = results.ultimate(each.table, options)
            typed = results.typed_adjustments(options) if adjusts else BasisOptions()
            table = adjusted_table(standard, typed)
            quarters += ([each.name, *row] for row in results.quarter_rows(exposed, own, table))
            notes += [note for note in each.notes if note.level == "reading" or note.topic == DOUBT]
            compared = ratios.compare(experience, table, options.of(FitOptions).years_left_out, trims=True)
            parts.append((each, found := calibrate(compared, options.value("calibration_fade"))))
            groups += groups_of(exposed, own, replace(each, table=standard), typed, found, options)
    if not parts:
        raise InputError(f"No table is for the lives' sex, which is {' and '.join(sexes)}. Check the setting tables.")
    if "total" not in served:
        texts = (
            f"There is no table for the {'unisex' if sex == 'total' else sex} lives."
            for sex in sexes
            if sex not in served
        )
        notes += [Note("warning", "tables", text) for text in texts]
    return Study(
        exposed,
        options,
        parts,
        tuple(notes),
        quarters,
        sorted(groups, key=lambda each: [*exposed.groups].index(each.name)),
    )


def calibrated_tables(inputs: Inputs, wanted: Sequence[Sex] = ()) -> list[NamedTable]:
    """The named tables: calibrated, if the settings say so."""
    tables = named_tables(inputs, wanted)
    if not inputs.options.value("calibrate"):
        return tables
    try:
        study = study_of(inputs)
    except InputError as error:
        raise InputError(f"calibrate=yes: {error}") from None
    found = {each.name: calibration for each, calibration in study.parts}
    return [_calibrated(each, found.get(each.name), study) for each in tables]


def _calibrated(named: NamedTable, found: Calibration | None, study: Study) -> NamedTable:
    if found is None:
        note = Note("warning", "calibration", "It is not calibrated, as the study has no lives for it.")
        return replace(named, notes=(note, *named.notes))
    first, last = study.exposed.period
    origin = (
        f"{named.origin}; calibrated to the company's own experience by {study.options.value('study_by')}, {first} "
        f"to {last}"
    )
    twice = [
        Note(
            "warning",
            "calibration",
            f"calibrate=yes has set the level of the rates, and {name}={study.options.text(name)} applies on top "
            "of it.",
        )
        for name in ("percentage", "age_rating")
        if study.options.value(name) != OPTIONS[name].default
    ]
    # The lives' own reading may quote a person's row, and this table may go into a basis.
    heeded = (note for note in study.notes if note.level == "warning" or note.topic == HEEDED)
    notes = (*twice, *found.notes, *(note for note in heeded if note.topic != "rows"), *named.notes)
    return replace(named, table=found.apply(named.table.whole()), origin=origin, notes=notes, calibration=found)
