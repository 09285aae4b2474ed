"""The buttons that work on formulas.

Each button takes the `Host`, which is Excel or Calc, and returns the message for the user, or empty text for none.

To learn what a formula does, a button has the host calculate it again, and watches the calls that reach xlmort. Each is
a `Call`, with the `table` that its cells show, and a `cause` that is empty unless the call failed. Meanwhile `held`
keeps the host from redrawing, and from calculating of its own accord.
"""

import re
from dataclasses import replace
from itertools import takewhile

from xlmort.functions import FUNCTIONS
from xlmort.functions.function import DefinedName, ExampleCall
from xlmort.hosts.calc.extension.formula_text import outer_function
from xlmort.hosts.live.cells import Call, failed_call, recording_calls
from xlmort.hosts.live.host import Host, HostError, Selection, open_tabs
from xlmort.hosts.live.paint import held, paint
from xlmort.messages import InputError, counted, unknown, warnings_in
from xlmort.progress import counting
from xlmort.workbooks.input_tabs import SETTINGS
from xlmort.workbooks.layout.page import Area, WorkbookLayout
from xlmort.workbooks.tabs import review

# Excel 365 puts @ before a call that comes from an older program, and then shows only the table's first cell.
# This matches the @ in =@MORT_APC(...) and in =@'xlmort.xlam'!MORT_APC(...). Group 1 matches anything in quotes, which
# `size_formula` puts back as it was, so that an @ inside a text is kept.
_FIRST_CELL_ONLY = re.compile(rf"({review.QUOTED.pattern})|@(?=\s*(?:'[^']*'!)?[\w.!]*MORT_)", re.IGNORECASE)


def insert_function(host: Host, name: str) -> str:
    """Enter the function's example on this workbook's settings, or open the host's wizard if a name is missing."""
    function, cell = FUNCTIONS[name], _editable_selection(host).area
    if host.count_filled(cell):
        raise InputError(f"{_place(cell)} is not empty. Select an empty cell with room beneath it and to its right.")
    argument_names = [argument.name for argument in function.arguments]
    example = dict(zip(argument_names, function.example, strict=False)) | {"options": DefinedName(SETTINGS)}
    # Past an omitted argument, the settings would be taken for that argument.
    example_call = ExampleCall(
        name, tuple(example[argument] for argument in takewhile(example.__contains__, argument_names))
    )
    # The wizard opens if no example can guess what the user wants (`needs_choice`), or if the workbook lacks a defined
    # name that the example uses, such as Deaths.
    if function.needs_choice or not all(host.defined(defined.name) for defined in example_call.names):
        host.open_wizard(name)
        return ""
    formula = f"={example_call}"
    host.enter(cell, formula)
    call = _main_call(host, Selection(host.selection().area, formula))
    if call.cause:
        return call.cause
    try:
        _resize(host, Selection(host.selection().area, formula), call, formula)
    except InputError:
        host.erase(host.selection().area)
        raise
    return "\n\n".join(_warnings(call))


def size_formula(host: Host) -> str:
    """Make the selected formula fill exactly the cells that its table needs."""
    selection = _editable_selection(host)
    if not outer_function(selection.formula):
        raise InputError("Select a formula that is one MORT_ function, such as =MORT_APC(Deaths, Exposures).")
    call = _main_call(host, selection)
    if call.cause:
        raise InputError(call.cause)
    whole_table = _FIRST_CELL_ONLY.sub(lambda match: match[1] or "", selection.formula)  # the formula without its @
    _resize(host, selection, call, whole_table)
    return ""


def explain_error(host: Host) -> str:
    """Return why the selected formula fails, or its warnings if it works."""
    selection = _selection(host)
    calls = _calls(host, selection)
    for call in calls:
        if call.cause:
            return f"{call.name} failed. {call.cause}"
    lines = list(dict.fromkeys(warning for call in calls for warning in _warnings(call)))
    lines += _size_warnings(selection, calls[-1])
    return "\n\n".join([f"{calls[-1].name} works{'.' if lines else ', with no warnings.'}", *lines])


def _size_warnings(selection: Selection, outer_call: Call) -> list[str]:
    """Return a warning if a formula's table is not the size of the cells that it fills."""
    height, width = len(outer_call.table), len(outer_call.table[0])
    if not outer_function(selection.formula) or (height, width) == (selection.area.height, selection.area.width):
        return []
    return [f"Its table is {height} by {width}, but it fills {_place(selection.area)}. Press Size formula."]


def review_formulas(host: Host) -> str:
    """Write a tab that lists the errors, warnings and readings of every MORT_ formula in the workbook."""
    formulas = [formula for tab in open_tabs(host) for formula in host.formulas(tab.name) if _functions_in(formula)]
    remarks: list[review.Remark] = []
    with held(host):
        for selection in counting("formula", formulas):
            cell, name = replace(selection.area, height=1, width=1), _functions_in(selection)[0]
            try:
                calls = _recalculated_calls(host, selection)
            except (InputError, HostError) as error:
                remarks.append(review.Remark(cell, name, "not checked", str(error)))
                continue
            for call in calls:
                failure = [review.Remark(cell, call.name, "error", call.cause)]
                remarks += review.remarks(cell, call.name, list(call.result.notes())) if call.result else failure
            if calls and calls[-1].result:
                remarks += [review.Remark(cell, name, "warning", text) for text in _size_warnings(selection, calls[-1])]
    return "\n".join(paint(host, WorkbookLayout((review.tab(len(formulas), review.lines_of(remarks)),), {})))


def repair_links(host: Host) -> str:
    open_tabs(host)  # raises an error if no workbook is open
    mended = host.repair()
    return f"Made {counted(mended, 'repair')}." if mended else "Nothing needed repair."


def _selection(host: Host) -> Selection:
    """Return the selection, or raise an InputError if no workbook is open."""
    open_tabs(host)
    return host.selection()


def _editable_selection(host: Host) -> Selection:
    """Return the selection, or raise an InputError if its tab is protected."""
    selection = _selection(host)
    if any(tab.is_protected and tab.name == selection.area.tab for tab in host.tabs()):
        raise InputError(f"The tab {selection.area.tab} is protected. Unprotect it, and try again.")
    return selection


def _functions_in(selection: Selection) -> list[str]:
    return review.called_in(selection.formula)


def _calls(host: Host, selection: Selection) -> list[Call]:
    """Return the selected formula's calls of xlmort, or raise an InputError if it makes none."""
    if not _functions_in(selection):
        raise InputError(f"{_place(selection.area)} holds no MORT_ formula. Select a cell that does.")
    with held(host):
        calls = _recalculated_calls(host, selection)
    if not calls:
        raise InputError(f"With today's inputs, the formula in {_place(selection.area)} does not call xlmort.")
    return calls


def _recalculated_calls(host: Host, selection: Selection) -> list[Call]:
    """Return a formula's calls, the inner ones first.

    Functions keep no state, so it is calculated again and watched.
    """
    names = _functions_in(selection)
    for name in names:
        # A name that starts with MORT_ is taken for a misspelling, unless the workbook itself defines it.
        if name not in FUNCTIONS and not host.defined(name):
            return [failed_call(name, unknown("function", name, FUNCTIONS))]
    with recording_calls() as watched:
        host.recalculate(selection.area)
    calls = [call for call in watched if call.name in names]
    # If a call failed, or every function in the formula was called, the calls tell the whole story.
    if any(call.cause for call in calls) or {call.name for call in calls} == set(names):
        return calls
    # Otherwise some function was not called. Calc does not call a function whose argument holds an error value.
    if cell := host.blocking_cell(selection.area):
        raise InputError(f"The formula reads {cell}, which holds an error value. Mend that cell first.")
    # Or the function may be in a branch of IF, IFS, CHOOSE or SWITCH that was not taken, and that is no fault.
    if calls or review.called_in(selection.formula, "|".join(review.BRANCHING)):
        return calls
    raise InputError(
        "The formula did not reach xlmort. Check its arguments and names, and press Repair links. "
        "In Excel, MORT_ functions calculate only on Windows."
    )


def _main_call(host: Host, selection: Selection) -> Call:
    """Return the first call in a formula that failed, or else the outermost call."""
    calls = _calls(host, selection)
    return next((call for call in calls if call.cause), calls[-1])


def _resize(host: Host, selection: Selection, call: Call, formula: str) -> None:
    """Enter the formula in as many cells as its table needs. If that fails, the old formula is put back."""
    old = selection.area
    new = replace(old, height=len(call.table), width=len(call.table[0]))
    overlap = replace(old, height=min(old.height, new.height), width=min(old.width, new.width))
    room = f"The table needs {_place(new)}"
    if new == old and formula == selection.formula:
        return
    try:
        if host.count_filled(new) > host.count_filled(overlap):
            raise InputError(f"{room}, where some cells are in use. Clear them, or put the formula elsewhere.")
        # The old formula is entered again as a trial. Nothing is erased until it is known that it can be put back.
        host.enter(old, selection.formula)
    except HostError as error:
        raise InputError(f"{room}, which xlmort cannot give it. {error}") from error
    host.erase(old)
    try:
        host.enter(new, formula)
    except HostError as error:
        host.enter(old, selection.formula)
        raise InputError(f"{room}, which it cannot have. {error}") from error


def _warnings(call: Call) -> list[str]:
    return [f"Warning: {text}" for text in warnings_in(call.result.notes() if call.result else ())]


def _place(area: Area) -> str:
    return area.address.replace("$", "")
