"""The built xlmort.xlam, run by pyOpenVBA's interpreter on its model of Excel. This is not Excel.

A formula or a button goes through our VBA, then xlwings' UDF server and Windows classes, then xlmort, and back.
What the model lacks, such as charts, is recorded by stand-ins that accept only members of Excel's type library.
"""

import re
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import ClassVar
from unittest.mock import patch

from pyopenvba import ExcelFile
from pyopenvba.apps.excel import Application, ExcelApplication, Range, Workbook, Worksheet
from pyopenvba.apps.excel._engine_book import scalar
from pyopenvba.apps.excel._model import DefinedName
from pyopenvba.exceptions import VBARuntimeError
from pyopenvba.formula._calc import registry
from pyopenvba.formula._calc.values import EMPTY as BLANK
from pyopenvba.formula._calc.values import Array, CellError, Reference
from pyopenvba.interpreter._inventory import member_exists
from pyopenvba.interpreter._objects import MemberSpec, VBAObject
from pyopenvba.interpreter._preprocess import strip_directives
from pyopenvba.interpreter._values import EMPTY, MISSING, VBAArray, VBAErrorValue, VBAInt

from tests.hosts.com import ERROR_BASE, Dispatch, call_udf, to_python, to_vba, windows_xlwings
from tests.hosts.live.steps import SLOW_STEPS
from xlmort.functions import FUNCTIONS
from xlmort.hosts.excel import host
from xlmort.hosts.excel.values import error_text, from_com
from xlmort.reading.cells import as_rows, column_letters

WINDOWS_PYTHON = "C:\\Users\\Zo\u00eb & Co\\venv\\Scripts\\pythonw.exe"

KINDS = {0x20: "question", 0x30: "error", 0x40: "info"}  # by the icon of a message box

# In place of the DLLs.
LIBRARIES = """
Public Function LoadLibraryW(ByVal path)
    LoadLibraryW = CreateObject("library").Load(path)
End Function
Public Function GetAsyncKeyState(ByVal key)
    GetAsyncKeyState = CreateObject("library").Key(key)
End Function
Public Function GetForegroundWindow()
    GetForegroundWindow = 1
End Function
Public Function GetActiveWindow()
    GetActiveWindow = 1
End Function
Public Function GetClassNameA(ByVal window, ByRef buffer, ByVal length)
    buffer = CreateObject("library").WindowClass()
End Function
Public Function GetWindowTextA(ByVal window, ByRef buffer, ByVal length)
    GetWindowTextA = Len(CreateObject("library").WindowTitle())
    buffer = CreateObject("library").WindowTitle() & Chr(0) & buffer
End Function
Public Function StrPtr(ByVal text)
    StrPtr = text
End Function
Public Function XLPyDLLActivateAuto(ByRef server, ByVal launch, ByVal mode)
    Set server = CreateObject("library").Launch(launch)
    XLPyDLLActivateAuto = CreateObject("library").Status()
    If XLPyDLLActivateAuto <> 0 Then server = "Python exited."
End Function
Public Function CoRegisterMessageFilter(ByVal newFilter, ByRef oldFilter)
    oldFilter = CreateObject("library").Filter(newFilter)
End Function
"""

MAC = {"Mac": True, "Win32": False, "Win64": False}  # the compiler's constants
MAC_LIBRARIES = """
Public Function AppleScriptTask(ByVal file, ByVal handler, ByVal argument)
    AppleScriptTask = CreateObject("library").Script(file, handler, argument)
End Function
"""

# The class of each member that gives an object, from Excel's documentation.
CLASSES = {
    "chartobjects": "ChartObjects",
    "chartobjects.add": "ChartObject",
    "chart": "Chart",
    "seriescollection": "SeriesCollection",
    "newseries": "Series",
    "format": "ChartFormat",
    "line": "LineFormat",
    "fill": "FillFormat",
    "chartgroups": "ChartGroup",
    "forecolor": "ColorFormat",
    "axes": "Axis",
    "axistitle": "AxisTitle",
    "charttitle": "ChartTitle",
    "chartarea": "ChartArea",
    "ticklabels": "TickLabels",
    "majorgridlines": "Gridlines",
    "characters": "Characters",
    "font": "Font",
    "legend": "Legend",
    "legendentries": "LegendEntry",
    "formatconditions": "FormatConditions",
    "addcolorscale": "ColorScale",
    "colorscalecriteria": "ColorScaleCriterion",
    "formatcolor": "FormatColor",
    "pagesetup": "PageSetup",
    "hpagebreaks": "HPageBreaks",
    "tab": "Tab",
    "outline": "Outline",
}
# Classes that pyOpenVBA's copy of the type library lacks.
UNLISTED = {
    "FillFormat": ("visible", "forecolor"),
    "LineFormat": ("visible", "forecolor", "weight", "dashstyle", "transparency"),
    "ColorFormat": ("rgb",),
}


# For each step of `Host`, a member of Excel's that the step uses: of one of the model's classes, or of a stand-in.
REFUSED_MEMBERS = {
    "clear": (Range, "Clear"),
    "write": (Range, "Value"),
    "define": (DefinedName, "RefersTo"),
    "remove_tab": (Worksheet, "Delete"),
    "undecorate": (Range, "ClearOutline"),
    "size_columns": (Range, "ColumnWidth"),
    "size_rows": (Range, "RowHeight"),
    "set_view": ("Tab", "Color"),
    "set_style": (Range, "VerticalAlignment"),
    "add_drop_down": (Range, "Validation"),
    "add_heat_map": ("FormatConditions", "AddColorScale"),
    "add_chart": ("ChartObjects", "Add"),
    "chart_axis": ("Axis", "Crosses"),
    "fold_rows": (Range, "OutlineLevel"),
    "set_printing": ("PageSetup", "PaperSize"),
    "show": (Worksheet, "Activate"),
}


class StandIn(VBAObject):
    refused: ClassVar = {}  # by class and member, a function that raises Excel's error

    def __init__(self, kind, siblings=None):
        self.vba_type_name, self.values, self.children, self.siblings = kind, {}, [], siblings

    def _check(self, name):
        # An AssertionError, which On Error cannot swallow.
        kind = self.vba_type_name
        assert member_exists(kind, name, "excel") or name.lower() in UNLISTED.get(kind, ()), f"{kind} has no {name}"
        if (kind, name.lower()) in self.refused:
            self.refused[kind, name.lower()]()
        return name.lower()

    def vba_get(self, name, args=(), named=None):
        name = self._check(name)
        if name == "count":
            return VBAInt(len(self.children), "Long")
        if name == "delete":
            self.children.clear()
            if self.siblings:
                self.siblings.remove(self)
        kind = CLASSES.get(f"{self.vba_type_name.lower()}.{name}") or CLASSES.get(name)
        if kind and name in ("add", "newseries"):
            self.children.append(StandIn(kind, self.children))
            return self.children[-1]
        return self.values.setdefault((name, *map(str, args)), StandIn(kind)) if kind else EMPTY

    def vba_set(self, name, value, args=(), named=None, *, by_ref=False):
        self.values[self._check(name)] = value

    def vba_value(self):
        return self


class Toolbars(VBAObject):
    """Office's CommandBars, with every image."""

    is_enabled = True

    def vba_get(self, name, args=(), named=None):
        return {"controls": self, "enabled": self.is_enabled, "getimagemso": EMPTY}[name.lower()]


def supply(owner, name, getter, parameters=(), kind="property"):
    assert member_exists(owner.vba_type_name, name, "excel")
    owner.vba_add_member(MemberSpec(name, kind, getter, parameters=tuple(parameters)))


def part(owner, name):
    parts = vars(getattr(owner, "sheet", owner)).setdefault("stand_ins", {})
    return parts.setdefault(name, StandIn(CLASSES[name.lower()]))


def row_groups(sheet):
    return vars(sheet).setdefault("row_groups", [])


def change_link(book, name, new_name, kind):
    book.links[book.links.index(name)] = new_name


def record(application, name, *arguments):
    application.recorded.append((name, *(to_python(each) for each in arguments)))


for _name in ("ChartObjects", "PageSetup", "HPageBreaks", "Tab", "Outline"):
    supply(Worksheet, _name, partial(part, name=_name))
Range.vba_add_member(
    MemberSpec("OutlineLevel", "property", setter=lambda rows, to: row_groups(rows.sheet).append(rows))
)
supply(Range, "ClearOutline", lambda cells: row_groups(cells.sheet).clear(), kind="method")
Workbook.vba_add_member(MemberSpec("ForceFullCalculation", "property", setter=lambda book, value: None))
Workbook._vba_members["saveas"] = MemberSpec(
    "SaveAs", "method", lambda book, path, _: book.SaveAs(path), parameters=("Filename", "FileFormat")
)
supply(Range, "FormatConditions", partial(part, name="FormatConditions"))
supply(Range, "FunctionWizard", lambda cell: record(cell.sheet.book.application, "FunctionWizard"), kind="method")
supply(Worksheet, "ResetAllPageBreaks", lambda sheet: EMPTY, kind="method")
supply(Workbook, "LinkSources", lambda book, _: to_vba(getattr(book, "links", None) or ""), ["Type"], "method")
supply(Workbook, "ChangeLink", change_link, ["Name", "NewName", "Type"], "method")
Application.vba_add_member(MemberSpec("EnableCancelKey", "property", setter=lambda application, value: None))
Application.vba_add_member(
    MemberSpec("PrintCommunication", "property", setter=lambda app, to: record(app, "Printer", to))
)
supply(Application, "OperatingSystem", lambda application: "a model of Excel")
supply(Application, "International", lambda application, _: "", ["Index"])
supply(Application, "CommandBars", lambda application, *_: Toolbars(), ["Index"])
supply(Application, "Hwnd", lambda application: VBAInt(1, "Long"))
supply(Application, "Caller", lambda application: application.caller)
supply(Workbook, "Date1904", lambda book: getattr(book, "counts_from_1904", False))
supply(
    Application, "GetOpenFilename", lambda application, _: application.interpreter.answers.pop(0) or False, ["Title"]
)
supply(
    Application,
    "GetSaveAsFilename",
    lambda application, *_: application.interpreter.answers.pop(0) or False,
    ["InitialFileName", "Title"],
)
supply(
    Application,
    "MacroOptions",
    lambda application, *arguments: record(application, "MacroOptions", *arguments),
    ["Macro", "Description", "Category", "ArgumentDescriptions"],
    "method",
)


class Library(VBAObject):
    """Windows' LoadLibrary, xlwings' DLL, and the COM server that it starts."""

    def __init__(self):
        self.loaded, self.launches, self.calls, self.has_dll = [], set(), [], True
        self.window_class, self.window_title = "XLMAIN", "model.xlsx - Excel"
        self.scripts = []  # what was asked of AppleScript
        self.held_key, self.starts, self.tries = None, True, 0
        self.filter, self.filters_in_calls = 7, set()  # Excel's own message filter is any number but 0

    def vba_get(self, name, args=(), named=None):
        if name.lower() == "load":
            self.loaded.append(args[0])
            return VBAInt(self.has_dll and "Scripts" not in args[0], "Long")
        if name.lower() == "key":
            return VBAInt(-32768 * (to_python(args[0]) == self.held_key), "Integer")
        if name.lower() == "windowclass":
            return self.window_class
        if name.lower() == "windowtitle":
            return self.window_title
        if name.lower() == "script":
            self.scripts.append(tuple(args))
            if not self.starts:
                raise VBARuntimeError(5, "Invalid procedure call or argument")  # as for a script that is missing
            return ""
        if name.lower() == "status":
            self.tries += 1
            return VBAInt(not self.starts, "Long")
        if name.lower() == "filter":
            old, self.filter = self.filter, to_python(args[0]) or 0
            return VBAInt(old, "Long")
        if name.lower() == "launch":
            self.launches.add(args[0])
            return self
        assert name.lower() == "calludf"
        module, function, values, *workbook = map(to_python, args)
        assert module == "xlmort.hosts.excel.udfs"
        self.filters_in_calls.add(self.filter)
        self.calls.append((function, values, workbook))
        return to_vba(call_udf(function, *values, workbook=next(iter(workbook), None)))


@contextmanager
def running_excel(addin, on_mac=False):
    excel = Excel(addin, on_mac)
    functions = {
        name: registry.Function(name, partial(excel.call_from_cell, name), (registry.R,), 0, len(each.arguments))
        for name, each in FUNCTIONS.items()
    }
    # No workbook here has a form control, and the model's search for one takes longer than writing the cell.
    no_controls = patch("pyopenvba.apps.excel._controls.cell_changed", lambda *_: None)
    no_grown_rows = patch("pyopenvba.apps.excel._dimensions.SheetDimensions._settle", lambda _: None)  # which is slow
    with patch.dict(registry.FUNCTIONS, functions), no_controls, no_grown_rows:
        yield excel


class Excel:
    """What a user does and sees. `tests.hosts.real_calc.Calc` has the same methods."""

    def __init__(self, addin, on_mac=False):
        self.model, self.library = ExcelApplication.open(addin, with_vba=False), Library()
        self.application, self.interpreter = self.model.application, self.model.interpreter
        self.addin = self.application._this_workbook = self.application.workbooks_.books.pop()
        self.application.active_book, self.application.window_order[:] = None, []
        self.application.caller, self.application.recorded = VBAErrorValue(2023), []
        self.interpreter.host.create = lambda name: self.library
        with ExcelFile(addin) as file:
            for module in file.vba_project().modules:
                kind = "standard" if module.kind.name == "standard" else "class"
                # The interpreter can neither call a DLL nor raise the application's events.
                code = re.sub(r"Private Declare (.*_\r\n)?.*|WithEvents ", "", module.source)
                code = code.replace("As LongPtr", "As Long")  # nor does it store a pointer
                code = strip_directives(code, constants=MAC if on_mac else {})
                self.model.add_module(code, name=module.name, kind="document" if "This" in module.name else kind)
        self.model.add_module(MAC_LIBRARIES if on_mac else LIBRARIES, name="Libraries")
        self.com = Dispatch(self.application)

    def app(self):
        xlwings = windows_xlwings()
        return xlwings.App(impl=xlwings._xlwindows.App(xl=self.com))

    def call_from_cell(self, name, context, *arguments):
        with patch.object(self.application, "caller", self.book.ActiveSheet.Range("A1")._target):
            result = self.interpreter.run(name, [self._from_formula(each) for each in arguments])
        if not isinstance(result, VBAArray):
            return scalar(result)
        if result.dimensions == 1:
            return Array([list(map(scalar, result.elements()))])
        (_, bottom), (_, right) = result.bounds
        return Array([[scalar(result.get([r, c])) for c in range(right + 1)] for r in range(bottom + 1)])

    def called(self, name, arguments):
        """The rows that a function of the add-in gives, with an error value as its text."""
        found = as_rows(to_python(self.interpreter.run(name, arguments)))
        return [[from_com(cell) for cell in row] for row in found]

    def _from_formula(self, value):
        if isinstance(value, Reference):
            corners = (
                f"{column_letters(each.left - 1)}{each.top}:{column_letters(each.right - 1)}{each.bottom}"
                for each in value.areas
            )
            return self.cells(value.areas[0].sheet, ",".join(corners))._target
        if isinstance(value, Array):
            return to_vba(
                [[EMPTY if cell is BLANK else self._from_formula(cell) for cell in row] for row in value.rows]
            )
        if isinstance(value, CellError):
            return VBAErrorValue(next(n for n in range(2000, 2051) if error_text(n) == value.code))
        return MISSING if value is BLANK else value

    @property
    def book(self):
        return self.com.ActiveWorkbook

    def open(self, path):
        self.model.open_workbook(path)

    def save(self, path):
        self.model.save(path)

    def press(self, tag, *answers):
        """The dialogs that came up, each as its kind and text."""
        self.interpreter.dialogs.clear()

        def answer(prompt, style, title):
            self.interpreter.dialogs.append((KINDS[style & 0x70], prompt))
            return VBAInt(6 if style & 4 and self.interpreter.answers.pop(0) else 7, "Integer")

        self.interpreter.answers[:] = answers
        control = StandIn("IRibbonControl")
        control.vba_get = lambda name, *_: {"tag": tag}[name.lower()]
        with patch.object(self.interpreter, "show_message", answer):
            self.interpreter.run("XlmortRibbon", [control])
        return list(self.interpreter.dialogs)

    def cells(self, tab, address):
        return self.book.Worksheets(tab).Range(address)

    def tabs(self):
        return [sheet.Name for sheet in self.book.Sheets]

    def shown_tab(self):
        return self.book.ActiveSheet.Name

    def add_tab(self, name):
        self.book.Worksheets.Add(None, self.book.Sheets(len(self.tabs()))).Name = name

    def rename(self, tab, name):
        self.book.Worksheets(tab).Name = name

    def protect(self, tab=None):
        self.book.Worksheets(tab).Protect() if tab else self.book.Protect(None, True)

    def rows(self, tab, address=None):
        """With None for a blank, and the text of an error value."""
        address = address or "A1:" + self.book.Worksheets(tab).UsedRange.Address.split(":")[-1]
        found = self.cells(tab, address).Value2
        return [
            [error_text(cell - ERROR_BASE) if type(cell) is int else None if cell == "" else cell for cell in row]
            for row in (found if isinstance(found, tuple) else [[found]])
        ]

    def set(self, tab, address, value, number_format=None):
        self.cells(tab, address).Value = f"'{value}" if value and isinstance(value, str) else value
        if number_format:
            self.cells(tab, address).NumberFormat = number_format

    def enter(self, tab, address, formula):
        """Over several cells, it is an array formula."""
        setattr(self.cells(tab, address), "FormulaArray" if ":" in address else "Formula2", formula)

    def message(self):
        """Return what the status bar says once Excel has calculated. The model raises no events, so this does."""
        for sheet in self.book.Sheets:
            sheet.Calculate()
        self.model.run("ThisWorkbook.Host_AfterCalculate")
        return self.com.StatusBar or ""

    def charts_show_hidden_cells(self, tab):
        holders = part(self.book.Worksheets(tab)._target, "ChartObjects").children
        return [holder.values["chart",].values.get("plotvisibleonly") is False for holder in holders]

    def height(self, tab, row):
        return self.cells(tab, f"A{row}").RowHeight

    def formula(self, tab, address):
        cell = self.cells(tab, address)
        return cell.Formula2.replace(" ", "") if cell.HasFormula else None

    def select(self, tab, address):
        self.book.Worksheets(tab).Activate()
        self.cells(tab, address).Select()

    def define(self, name, tab, address):
        self.book.Names.Add(name, f"='{tab}'!{self.cells(tab, address).Address}")

    def charts(self, tab):
        return len(part(self.book.Worksheets(tab)._target, "ChartObjects").children)

    def without_formats(self):
        return patch.multiple(host.Excel, **dict.fromkeys(SLOW_STEPS, lambda *_: None))

    @contextmanager
    def refusing(self, step):
        """Return a context in which the model raises VBA's error 1004 inside one of the steps of `Host`."""
        owner, member = REFUSED_MEMBERS[step]

        def refuse(*_):
            raise VBARuntimeError(1004, "It was refused.")

        if isinstance(owner, str):
            with patch.dict(StandIn.refused, {(owner, member.lower()): refuse}):
                yield
        else:
            usual = owner._vba_members[member.lower()]
            refused = replace(usual, setter=refuse) if usual.setter else replace(usual, getter=refuse)
            with patch.dict(owner._vba_members, {member.lower(): refused}):
                yield

    def hold_escape(self):
        self.library.held_key = 27

    def count_dates_from_1904(self):
        self.book._target.counts_from_1904 = True

    def calculate_by_hand(self):
        self.com.Calculation = -4135

    def settings(self):
        return self.com.Calculation, self.com.ScreenUpdating, self.com.EnableEvents, self.com.StatusBar
