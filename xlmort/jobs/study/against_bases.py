"""An experience study against the valuation basis: each life is compared with its own row of the tab Bases.

The standard tables are the model's projections or the user's own tables, without the bases. Options record which
options a job has read (`value`, `of`, `record`), so that xlmort can warn of one that had no effect. `peek` and
`peek_at` read without recording.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

from xlmort.analysis.experience import ratios
from xlmort.jobs.bases.rows import IN_DEFERMENT, Bases
from xlmort.jobs.bases.tables import tables_to_value
from xlmort.jobs.inputs import Inputs
from xlmort.jobs.study import exposure
from xlmort.jobs.study.study import Study, study_of, study_on
from xlmort.messages import InputError, Note
from xlmort.reading.lives.columns import Source
from xlmort.reading.lives.exposure import Exposed
from xlmort.reading.lives.grouping import Grouping, NoSuchColumn
from xlmort.valuation.survival import BasisOptions

_BY_GROUP = Grouping("group")


def study_to_show(inputs: Inputs, lives: Source | None = None) -> Study:
    """Return the study, on the bases if there are any. A calibration is still shown on the tables it starts from."""
    source = lives or inputs.lives
    if not (source and inputs.bases and inputs.bases.rows):
        return study_of(inputs, lives)
    exposed, grouping = _exposed_by_group(source, inputs)
    on_bases = _on_bases(exposed, inputs)
    shown = _with_standard_tables(on_bases, inputs, lives, grouping)
    totals, notes = _totals(on_bases, source, inputs)
    return replace(shown, totals_on_bases=totals, notes=(*shown.notes, *notes, *_lost_by_pasting(shown, inputs.bases)))


def _lost_by_pasting(study: Study, bases: Bases) -> Iterator[Note]:
    """Yield a warning for each part of the present bases that the study's rows for the bases lack."""
    rows_lack = "The rows for the bases that this study gives have no"
    if any(row.scale for row in bases.rows) and any(group.table.table.years is None for group in study.groups):
        first, last = study.exposed.period
        yield Note(
            "warning",
            "study",
            f"{rows_lack} scale, though the present bases have one. Their percentages hold for the years of the study, "
            f"so if you use them, add the scale with {(first + (last - first) / 2).year} as the base year.",
        )
    if any(row.in_deferment for row in bases.rows) and study.groups:
        yield Note("warning", "study", f"{rows_lack} {IN_DEFERMENT}. If you use them, add the present bases' own.")


def _with_standard_tables(on_bases: Study, inputs: Inputs, lives: Source | None, grouping: Grouping | None) -> Study:
    """Return the study on the bases, with whatever the settings ask for on the standard tables."""
    options = inputs.options
    if not options.peek("group_by"):
        inputs = inputs.with_options(options.overridden(group_by=grouping))
    if options.value("calibrate") or not on_bases.parts:
        standard = study_of(inputs, lives)
        findings = [
            f"On the bases, {part.table.name}: {ratios.verdict(part.calibration.compared)}" for part in on_bases.parts
        ]
        faults = [note for note in on_bases.notes if note.topic == "bases"]
        return replace(standard, of_bases=findings, notes=(*standard.notes, *faults))
    if options.value("group_by") and (inputs.has_national_data or inputs.own_tables):
        return replace(on_bases, groups=study_of(inputs, lives).groups)
    if options.peek("group_by"):
        text = "group_by has no effect, as there is no standard table to give percentages of. Name one in tables."
        return replace(on_bases, notes=(*on_bases.notes, Note("warning", "study", text)))
    return on_bases


def _totals(on_bases: Study, source: Source, inputs: Inputs) -> tuple[list[ratios.Ratio], list[Note]]:
    """Return actual over expected deaths for the whole list, by lives and by amounts.

    There are no totals if any life has no row of the bases, since they would be incomplete.
    """
    # `_on_bases` gives a warning on the topic "bases" whenever some lives could not be compared.
    if not on_bases.parts or any(note.topic == "bases" for note in on_bases.notes):
        return [], []
    by_weighting, notes = {inputs.options.peek("study_by"): on_bases}, []
    other_weighting = "lives" if "amounts" in by_weighting else "amounts"
    if "amount" in on_bases.exposed.lives.records.column_by_role:
        other_inputs = inputs.with_options(inputs.options.unrecorded().overridden(study_by=other_weighting))
        try:
            by_weighting[other_weighting] = _on_bases(_exposed_by_group(source, other_inputs)[0], other_inputs)
        except InputError as error:
            notes.append(Note("warning", "study", f"There is no total by {other_weighting}. {error}"))
    if len({len(study.exposed.lives.records.reasons) for study in by_weighting.values()}) > 1:
        text = "The total by amounts leaves out the rows whose amounts cannot be read. The total by lives has them."
        notes.append(Note("warning", "study", text))
    totals = [
        ratios.total_of([part.calibration.compared for part in by_weighting[weighting].parts], f"by {weighting}")
        for weighting in ("lives", "amounts")
        if weighting in by_weighting and by_weighting[weighting].parts
    ]
    return totals, notes


def _exposed_by_group(source: Source, inputs: Inputs) -> tuple[Exposed, Grouping | None]:
    """Return the lives in the groups of the bases: by their column group, or else as the study that made the bases."""
    assert inputs.bases
    for grouping in filter(None, (_BY_GROUP, inputs.bases.grouping(inputs.options.peek("group_by")))):
        with suppress(NoSuchColumn):
            return exposure.exposed_in(source, inputs.options.overridden(group_by=grouping)), grouping
    return exposure.exposed_in(source, inputs.options.overridden(group_by=None)), None


def _on_bases(exposed: Exposed, inputs: Inputs) -> Study:
    """Return the study in which each life is compared with the table of its group and sex."""
    options = inputs.options
    tables = tables_to_value(inputs, [sex for sex in exposure.sexes_of(exposed) if sex != "total"])
    on_top = BasisOptions(percentage=options.value("percentage"), age_rating=options.value("age_rating"))
    study = Study(exposed, options, [], (*exposure.left_out(exposed), *exposed.notes), [], [], is_on_bases=True)
    faults = []
    for group, lives in (exposed.groups or {"": exposed}).items():
        # `place` returns a table's position, or a message if the bases have none for those lives.
        places = {sex: tables.place(group, sex) for sex in exposure.sexes_of(lives)}
        faults += [place for place in places.values() if isinstance(place, str)]
        for place in dict.fromkeys(place for place in places.values() if isinstance(place, int)):
            sexes = [sex for sex in places if places[sex] == place]
            try:
                on_table = study_on(
                    exposure.of_sexes(replace(lives, groups={}), sexes), [tables.named[place]], on_top, options
                )
                study = replace(study, parts=study.parts + on_table.parts, quarters=study.quarters + on_table.quarters)
            except InputError as error:
                faults.append(f"On the table {tables.named[place].name}: {error}")
    notes = [Note("warning", "bases", f"Some lives are not compared with the bases. {text}") for text in faults]
    return replace(study, notes=(*study.notes, *notes))
