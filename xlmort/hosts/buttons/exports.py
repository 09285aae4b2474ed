"""The buttons that write a file, or bring a table in from one."""

from itertools import count
from pathlib import Path

from xlmort.hosts.buttons.model import read_inputs
from xlmort.hosts.file.read import read_each_table, read_earlier_basis
from xlmort.hosts.file.save import save, write_whole
from xlmort.hosts.live.host import Host, HostError, open_tabs
from xlmort.hosts.live.ownership import input_tab
from xlmort.hosts.live.paint import paint
from xlmort.jobs.any_table import read_any
from xlmort.messages import InputError, counted, warnings_in
from xlmort.reading.cells import Range, tidy_rows
from xlmort.reading.cells.statements import TableOptions
from xlmort.reading.publishers.standard_tables import candidates, read_standard
from xlmort.workbooks.basis.book import basis_book
from xlmort.workbooks.layout import listing
from xlmort.workbooks.layout.page import WorkbookLayout


def export_basis(host: Host, choice: str) -> str:
    """Write a basis workbook to a file that the user picks. `choice` is the entry of the button's menu."""
    inputs = read_inputs(host)
    previous = host.pick_file("Choose the earlier basis") if choice == "previous" else None
    if choice == "previous" and not previous:
        return ""
    host.progress("Making the basis")
    earlier = read_earlier_basis(Path(previous)) if previous else None
    book, tables = basis_book(inputs, choice == "with_data", earlier)
    if not (path := _destination(host, "Save the basis as", "basis.xlsx")):
        return ""
    save(book, path)
    warnings = sum(len(warnings_in(table.notes)) for table in tables)
    return (
        f"Wrote {path}, with the {'tables' if tables[1:] else 'table'} {', '.join(table.name for table in tables)}."
        + (f" Read the {counted(warnings, 'warning')} on its Cover before you send it." if warnings else "")
    )


def import_table(host: Host) -> str:
    """Put a standard table, or each table in a file, on a new tab."""
    tabs = open_tabs(host)
    if name := _standard_table_in_view(host):
        sources = [read_standard(name)]
    elif path := host.pick_file("Choose a rate table or an improvement scale"):
        sources = read_each_table(path)
    else:
        return ""
    names = (name for name in (f"Table {n}" for n in count(1)) if not input_tab(name, tabs))
    tables = [read_any(source, TableOptions()) for source in sources]
    pages = (listing.tab(name, name, table.rows, table.title)[0] for name, table in zip(names, tables, strict=False))
    remarks = paint(host, WorkbookLayout(tuple(pages), {}))
    warnings = [text for table in tables for text in warnings_in(table.notes)]
    return "\n".join([*remarks, *warnings])


def _standard_table_in_view(host: Host) -> str:
    """Return the name in the selected cell if it is a standard table's and the user wants that table, or else ""."""
    try:
        name = host.selected_text()
    except HostError:  # no cell is selected
        return ""
    matches = candidates(name) if any(map(str.isalpha, name)) else []
    if len(matches) == 1 and host.ask(f"Import the standard table {matches[0].name}? Answer No to choose a file."):
        return name
    return ""


def export_table(host: Host) -> str:
    """Write the rate table or the scale on the tab in view to an XTbML file."""
    open_tabs(host)  # raises an error if no workbook is open
    tab = host.selection().area.tab
    table = read_any(Range(tidy_rows(host.read(tab)), "rates", f"tab {tab}", is_tab=True), TableOptions())
    if not (path := _destination(host, "Save the table as XTbML", "table.xml")):
        return ""
    write_whole(table.xtbml, path)
    return "\n".join([f"Wrote {path}, from the tab {tab}.", *warnings_in(table.notes)])


def _destination(host: Host, title: str, suggested: str) -> Path | None:
    """Ask where to save a file. Return None if the user cancels, or declines to replace a file that is there."""
    chosen, suffix = host.pick_destination(title, suggested), Path(suggested).suffix
    if not chosen:
        return None
    path = Path(chosen if chosen.lower().endswith(suffix) else chosen.rstrip(".") + suffix)
    if path.exists() and host.is_open(str(path)):
        raise InputError(f"{path}: is open. Choose another name, or close it.")
    return path if not path.exists() or host.ask(f"Replace {path}?") else None
