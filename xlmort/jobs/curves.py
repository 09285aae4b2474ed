"""A publisher's table of curves as yearly spot rates, laid out as the tab Curves is."""

from collections.abc import Mapping

from xlmort.jobs.answers import Answer
from xlmort.messages import InputError, Note, listed, quoted
from xlmort.options import Options
from xlmort.options.curves import read_curves
from xlmort.options.sense import SENSE
from xlmort.reading.cells import Range, Rows
from xlmort.reading.cells.labels import squeezed
from xlmort.reading.cells.statements import HEEDED, TableOptions
from xlmort.reading.curves.doubts import doubt_about_curve
from xlmort.reading.curves.layout import TERM
from xlmort.reading.curves.meaning import name_for_spot_rates
from xlmort.reading.curves.spot_rates import NotedCurve
from xlmort.tables.curves import SpotCurve


def spot_curves(source: Range, options: Options) -> Answer[dict[str, SpotCurve]]:
    """Return a table's curves by name, or the one that the option `column` names."""
    curves, notes = read_curves(source, options, is_only_table=True), []
    if wanted := options.peek_at(TableOptions).about(source).column:
        names = [name for name in curves if squeezed(name) == squeezed(wanted.name)]
        if not names:
            raise InputError(f"{source.title}: has no curve {quoted(wanted.name)}, only {listed(list(curves), 12)}.")
        curves = {names[0]: curves[names[0]]}
        notes.append(Note("reading", HEEDED, str(wanted)))
    faults = [curve for curve in curves.values() if isinstance(curve, InputError)]
    readable = {name: curve for name, curve in curves.items() if isinstance(curve, NotedCurve)}
    if not readable:
        raise faults[0]
    notes += [Note("warning", "curve", f"A curve is left out. {fault}") for fault in faults]
    for name, curve in readable.items():
        notes += curve.notes
        if doubt := doubt_about_curve(curve):
            notes.append(Note("warning", SENSE, f"The curve {name} has {doubt}"))
    options.record("decimal")  # as used, so that no warning says that it had no effect
    if any(note.topic == "curve" for note in notes):  # such as the note of which day was taken
        options.record("valuation_date", "valuation_year")
    named = {name_for_spot_rates(name): curve for name, curve in readable.items()}
    names_clash = len(named) < len(readable)
    return Answer(dict(_numbered(readable) if names_clash else named), tuple(dict.fromkeys(notes)))


def _numbered(curves: Mapping[str, SpotCurve]) -> dict[str, SpotCurve]:
    return {f"{name_for_spot_rates(name)} {number}": curve for number, (name, curve) in enumerate(curves.items(), 1)}


def curve_rows(curves: Mapping[str, SpotCurve]) -> Rows:
    """Return a column of terms, and a column for each curve."""
    rows: Rows = [[TERM, *curves]]
    for year in range(max(map(len, curves.values()))):
        rows.append([year + 1, *(curve[year] if year < len(curve) else None for curve in curves.values())])
    return rows
