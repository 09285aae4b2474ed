"""The projections of a workbook's data: one, or one for each sex."""

from dataclasses import replace
from functools import partial

from xlmort.jobs.inputs import Inputs
from xlmort.jobs.projection.report import Report, make_report
from xlmort.jobs.sexes import for_each_sex, merged_notes
from xlmort.messages import Note
from xlmort.tables.limits import Sex

Reports = dict[Sex | None, Report]  # None is for data that are not of one sex


def reports_of(inputs: Inputs) -> Reports:
    """Return a report for each sex that the inputs ask for."""
    reports = for_each_sex(
        partial(make_report, inputs.deaths, inputs.exposures, reference=inputs.reference), inputs.options
    )
    return {report.sex: report for report in reports.values()}


def notes_of(reports: Reports) -> list[Note]:
    return merged_notes({sex: report.notes for sex, report in reports.items()})


def with_notes(reports: Reports, notes: list[Note]) -> Reports:
    return {sex: replace(report, notes=tuple(notes)) for sex, report in reports.items()}


def other_sex_of(inputs: Inputs, reports: Reports) -> Sex | None:
    """Return the sex that the data hold and the settings leave out, if the same settings suit it."""
    (sex, report), *more = reports.items()
    if more or not report.fit.experience.other or inputs.options.peek("target"):
        return None
    return "male" if sex == "female" else "female"


def report_on(inputs: Inputs, sex: Sex) -> Report:
    return make_report(inputs.deaths, inputs.exposures, inputs.options.overridden(sex=sex), inputs.reference)


def subject_of(reports: Reports) -> str:
    """Return a title such as `Lee-Carter model: females and males, ages 50-97, years 1974-2012`."""
    first, *others = reports.values()
    if not others:
        return first.subject
    of_both = [report.subject.replace(f"{sex}, ", "females and males, ", 1) for sex, report in reports.items()]
    return of_both[0] if len(set(of_both)) == 1 else "; ".join(report.subject for report in reports.values())
