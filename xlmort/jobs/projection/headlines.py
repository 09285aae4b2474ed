"""The few numbers by which a projection is judged, with their intervals."""

from dataclasses import dataclass
from typing import cast

from xlmort.jobs.projection import blend, simulated
from xlmort.jobs.projection.report import Report
from xlmort.messages import InputError, warnings_in
from xlmort.options import OPTIONS
from xlmort.reading.cells import Rows
from xlmort.valuation.survival import Basis


@dataclass(frozen=True)
class Intervals:
    """The headline values at the outermost percentiles. The lists are empty if the model cannot be simulated."""

    percentiles: list[str]
    expectancy: list[float]
    annuity: list[float]
    remark: str  # what they cover, or why there are none


@dataclass(frozen=True)
class Headlines:
    """A projection's life expectancy and annuity at the valuation age, with their ranges."""

    report: Report
    expectancies: dict[Basis, float | None]  # the chosen basis first
    annuity: float
    intervals: Intervals
    by_long_term_rate: Rows | str  # a row for each rate, with the life expectancy and the annuity; or why not


def headlines_of(report: Report, with_ranges: bool = True) -> Headlines:
    """Return the headline values. `with_ranges` adds the slow parts: intervals, and other long-term rates."""
    chosen = report.terms.basis
    bases: tuple[Basis, Basis] = (chosen, "period" if chosen == "cohort" else "cohort")
    expectancies = {basis: report.expectancy(report.year, basis) for basis in bases}
    # The annuity is a number with its warnings. Those are not lost here, as the headlines keep the whole report.
    annuity = report.annuity.without_notes()
    if not with_ranges:
        return Headlines(report, expectancies, annuity, Intervals([], [], [], ""), [])
    by_rate: Rows | str
    try:
        by_rate = blend.by_long_term_rate(report.projection, report.options)
    except InputError as error:
        by_rate = str(error)
    return Headlines(report, expectancies, annuity, _intervals(report), by_rate)


def _intervals(report: Report) -> Intervals:
    asked = report.options.value("percentiles")
    levels = asked if len(set(asked)) > 1 else OPTIONS["percentiles"].default  # an interval needs two ends
    outer = (min(levels), max(levels))
    try:
        table = simulated.values(report.projection, [report.age], report.options.overridden(percentiles=outer))
    except InputError as error:
        return Intervals([], [], [], f"There is no interval. {error}")
    # The table has a header, a row of life expectancy and a row of the annuity. Each ends with the two percentiles.
    header, expectancy, annuity = (row[-2:] for row in table.rows)
    covers = "includes doubt about the trend" if report.fit.model.own_uncertainty else "takes the model to be right"
    doubts = warnings_in(note for note in table.notes if note.topic == "simulation")
    remark = " ".join([f"The interval {covers}.", *doubts])
    return Intervals(list(map(str, header)), cast(list[float], expectancy), cast(list[float], annuity), remark)
