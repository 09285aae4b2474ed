"""The button that brings an administrator's list of annuitants, or a list of lives, into the workbook."""

from dataclasses import replace

from xlmort.hosts.buttons.model import CHECK_TAB, check_data, read_tab
from xlmort.hosts.file.read import read_range
from xlmort.hosts.live.host import Host
from xlmort.hosts.live.paint import paint
from xlmort.messages import InputError, counted
from xlmort.options.reading import read_options
from xlmort.reading.cells.statements import TableOptions
from xlmort.reading.lives import study_lives
from xlmort.reading.lives.records import is_list
from xlmort.workbooks.input_tabs import ANNUITANTS, LIVES, SETTINGS
from xlmort.workbooks.layout.page import WorkbookLayout
from xlmort.workbooks.tabs import data


def import_list(host: Host) -> str:
    """Put a file's list on the tab Annuitants or Lives, cell for cell, and show how each column is read."""
    reading = read_options(read_tab(host, SETTINGS)).peek_at(TableOptions)
    path = host.pick_file("Choose the list of annuitants or of lives")
    if not path:
        return ""
    source = read_range(path, "annuitants")
    if not source.rows:
        raise InputError(f"{source.title}: is empty.")
    with_departures = replace(study_lives.HEADINGS, needed=(*study_lives.HEADINGS.needed, ["death", "exit"]))
    has_deaths = is_list(replace(source, name="lives"), with_departures, reading)
    is_for_study = has_deaths and host.ask("Is this a list of lives for a study? Answer No to value it as annuitants.")
    name = LIVES if is_for_study else ANNUITANTS
    if read_tab(host, name, required=False).rows and not host.ask(
        f"Replace all that is on {name}? This cannot be undone."
    ):
        return ""
    remarks = paint(host, WorkbookLayout((data.lives_tab(source) if is_for_study else data.copied(name, source),), {}))
    if source.hidden_rows:
        remarks.append(f"The file hides {counted(len(source.hidden_rows), 'row')}. They are imported, and now show.")
    advice = f"The tab {CHECK_TAB} shows how each column is read. Check it, and then press Refresh."
    return "\n".join(filter(None, [f"Imported the list to the tab {name}.", *remarks, check_data(host), advice]))
