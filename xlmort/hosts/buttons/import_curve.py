"""The button that brings a publisher's curves into the tab Curves."""

from dataclasses import replace

from xlmort.hosts.buttons.model import read_tab
from xlmort.hosts.file.read import read_each_tab
from xlmort.hosts.live.host import Host
from xlmort.hosts.live.paint import paint
from xlmort.jobs.answers import Answer, Notebook
from xlmort.jobs.curves import curve_rows, spot_curves
from xlmort.messages import InputError, listed, quoted
from xlmort.options import Options
from xlmort.options.curves import read_curves
from xlmort.options.reading import read_options
from xlmort.reading.cells import Range, as_range
from xlmort.reading.cells.labels import squeezed
from xlmort.reading.curves.meaning import CurveQuestion
from xlmort.tables.curves import SpotCurve
from xlmort.workbooks.input_tabs import CURVES, SETTINGS
from xlmort.workbooks.layout.page import WorkbookLayout
from xlmort.workbooks.tabs import data

CurvesByName = dict[str, SpotCurve]


def import_curve(host: Host) -> str:
    """Add a file's curves to the tab Curves, as yearly spot rates for the day of the valuation."""
    settings = read_options(read_tab(host, SETTINGS, required=False))
    path = host.pick_file("Choose the file that holds the curves")
    if not path:
        return ""
    day_options = Options({name: settings.peek(name) for name in ("valuation_date", "valuation_year")})
    source = _chosen_tab(host, read_each_tab(path, "curves"), day_options)
    answer = source and _read_with_questions(host, source, day_options)
    if not (source and answer):
        return ""
    notebook = Notebook()
    imported = notebook.take(answer)
    kept = _curves_to_keep(host, settings, imported)
    if kept is None:
        return ""
    title = f"Yearly spot rates. {listed(list(imported), 3)}: from {source.origin.split(',')[0]}."
    table = as_range([[title], *curve_rows(kept | imported)], "curves")
    remarks = paint(host, WorkbookLayout((data.copied(CURVES, table),), {}))
    note_texts = [note.text for note in notebook if note.level != "reading"]
    advice = f"To discount on a curve, give its name as the setting curve, such as {next(iter(imported))}."
    return "\n".join([f"Imported {listed(list(imported), 5)}.", *note_texts[:10], *remarks, advice])


def _chosen_tab(host: Host, sources: list[Range], options: Options) -> Range | None:
    """Return the tab that holds curves, or None if the user declines them all.

    If several do, the user is offered each in turn. A tab with "short" in its name comes last, as it may have only the
    short end of a curve.
    """
    usable, faults = [], []
    for source in sources:
        try:
            spot_curves(source, options)
            usable.append(source)
        except CurveQuestion:  # the tab has curves, and the user is asked later what their numbers mean
            usable.append(source)
        except InputError as error:
            faults.append(error)
    if not usable:
        raise faults[0]
    if len(usable) == 1:
        return usable[0]
    usable.sort(key=lambda source: "short" in source.origin.partition("tab ")[2].casefold())
    return next((source for source in usable if host.ask(f"Import {source.origin}? Answer No for the next tab.")), None)


def _read_with_questions(host: Host, source: Range, options: Options) -> Answer[CurvesByName] | None:
    """Read the curves, asking the user what the numbers are if that is in doubt. Return None if no answer is yes."""
    try:
        return spot_curves(source, options)
    except CurveQuestion as question:
        for read_as, meaning in question.choices.items():
            if host.ask(f"{question.doubt} Are they {meaning}?"):
                return spot_curves(source, options.completed(read_as=tuple(read_as.split(", "))))
    return None


def _curves_to_keep(host: Host, settings: Options, imported: CurvesByName) -> CurvesByName | None:
    """Return the tab's other curves, or None if the user does not want it rewritten."""
    present = read_tab(host, CURVES, required=False)
    if not present.rows:
        return {}
    try:
        curves = read_curves(replace(present, name="curves"), settings)
    except InputError:
        curves = {}
    new_names = set(map(squeezed, imported))
    # A curve is a tuple of rates. One that could not be read is an error instead, and is not kept.
    kept = {
        name: curve for name, curve in curves.items() if isinstance(curve, tuple) and squeezed(name) not in new_names
    }
    keeps = (
        f"It will keep the rates of {listed(list(map(quoted, kept)))}, and"
        if kept
        else "It will have the new curves, and"
    )
    return kept if host.ask(f"Rewrite the tab {CURVES}? {keeps} nothing else. This cannot be undone.") else None
