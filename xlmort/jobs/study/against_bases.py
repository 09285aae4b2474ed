"""A study on the basis that is signed: each life against its own row of the bases."""

from contextlib import suppress
from dataclasses import replace

from xlmort.analysis.experience import ratios
from xlmort.jobs.bases.tables import tables_to_value
from xlmort.jobs.inputs import Inputs
from xlmort.jobs.study import exposure
from xlmort.jobs.study.study import Study, study_of, study_on
from xlmort.messages import InputError, Note
from xlmort.reading.lives.columns import Source
from xlmort.reading.lives.exposure import Exposed
from xlmort.reading.lives.grouping import Grouping
from xlmort.valuation.survival import BasisOptions

_BY_GROUP = Grouping("group")


def study_to_show(inputs: Inputs, lives: Source | None = None) -> Study:
    """With bases, the study is on their tables. A calibration is still shown on the tables that it starts from."""
    source = lives or inputs.lives
    if not (source and inputs.bases and inputs.bases.rows):
        return study_of(inputs, lives)
    exposed, grouping = _exposed_by_group(source, inputs)
    signed = _on_bases(exposed, inputs)
    options = inputs.options
    if not options.peek("group_by"):
        inputs = inputs.with_options(options.overridden(group_by=grouping))
    if options.value("calibrate") or not signed.parts:
        standard = study_of(inputs, lives)
        findings = [
            f"On the bases, {part.table.name}: {ratios.verdict(part.calibration.compared)}" for part in signed.parts
        ]
        faults = [note for note in signed.notes if note.topic == "bases"]
        return replace(standard, of_bases=findings, notes=(*standard.notes, *faults))
    if options.value("group_by") and (inputs.has_national_data or inputs.own_tables):
        return replace(signed, groups=study_of(inputs, lives).groups)
    if options.peek("group_by"):
        text = "group_by has no effect, as there is no standard table to give percentages of. Name one in tables."
        return replace(signed, notes=(*signed.notes, Note("warning", "study", text)))
    return signed


def _exposed_by_group(source: Source, inputs: Inputs) -> tuple[Exposed, Grouping | None]:
    with suppress(InputError):  # the list has no such column
        return exposure.exposed_in(source, inputs.options.overridden(group_by=_BY_GROUP)), _BY_GROUP
    return exposure.exposed_in(source, inputs.options.overridden(group_by=None)), None


def _on_bases(exposed: Exposed, inputs: Inputs) -> Study:
    options = inputs.options
    tables = tables_to_value(inputs, [sex for sex in exposure.sexes_of(exposed) if sex != "total"])
    on_top = BasisOptions(percentage=options.value("percentage"), age_rating=options.value("age_rating"))
    study = Study(exposed, options, [], (*exposure.left_out(exposed), *exposed.notes), [], [], is_on_bases=True)
    faults = []
    for group, lives in (exposed.groups or {"": exposed}).items():
        places = {sex: tables.place(group, sex) for sex in exposure.sexes_of(lives)}
        faults += [place for place in places.values() if isinstance(place, str)]
        for place in dict.fromkeys(place for place in places.values() if isinstance(place, int)):
            sexes = [sex for sex in places if places[sex] == place]
            try:
                own = study_on(
                    exposure.of_sexes(replace(lives, groups={}), sexes), [tables.named[place]], on_top, options
                )
                study = replace(study, parts=study.parts + own.parts, quarters=study.quarters + own.quarters)
            except InputError as error:
                faults.append(f"On the table {tables.named[place].name}: {error}")
    notes = [Note("warning", "bases", f"Some lives are not compared with the bases. {text}") for text in faults]
    return replace(study, notes=(*study.notes, *notes))
