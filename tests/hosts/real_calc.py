"""A headless Calc with the extension installed, in a profile of its own, driven over a named pipe."""

import json
import os
import shutil
import signal
import subprocess
import sys
import time
import uuid
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest

from scripts.install import as_on_the_desktop
from tests.hosts.live.steps import SLOW_STEPS
from tests.hosts.remote import RemoteError, remote_module
from xlmort.hosts.calc import install

# Runs inside Calc. Nobody can answer a dialog there, so it puts a list of answers in their place.
DIALOGS = '''
import json
import uno

def script(answers):
    context = uno.getComponentContext()
    context.ServiceManager.createInstanceWithContext("org.xlmort.Buttons", context)
    from xlmort_calc import dialogs
    waiting, dialogs.shown = json.loads(answers), []

    def show(frame, kind, buttons, text):
        dialogs.shown.append([kind, text])
        return waiting.pop(0) if kind == "QUERYBOX" else False

    dialogs.show, dialogs.pick_file = show, lambda *asked: waiting.pop(0)

def shown():
    from xlmort_calc import dialogs
    return json.dumps(dialogs.shown)

def unanswered():
    import importlib
    from xlmort_calc import dialogs, office
    real, frame = importlib.reload(dialogs), office.create("frame.Desktop").Frames[0]
    return json.dumps([real.pick_file("t"), real.pick_file("t", "a.xlsx"), real.show(frame, "QUERYBOX", "YES_NO", "q")])

def hold_escape():
    from xlmort_calc import dialogs, office
    asked = dialogs.Escape.was_pressed

    def pressing(escape):
        dialogs.Escape.was_pressed = asked
        escape.keyPressed(office.struct("awt.KeyEvent", KeyCode=office.constant("awt.Key.ESCAPE")))
        return asked(escape)

    dialogs.Escape.was_pressed = pressing

def replace_steps(names, how):
    """Make some methods of the extension's Workbook do nothing, be refused, or be real again."""
    uno.getComponentContext().ServiceManager.createInstance("org.xlmort.Buttons")
    from xlmort_calc import charts, workbook
    real = vars(workbook).setdefault("real_steps", {})

    def refuse(*arguments, **named):
        raise RuntimeError("It was refused.")

    for name in names.split():
        owner = charts if name.startswith("_") else workbook.Workbook
        real.setdefault(name, getattr(owner, name))
        setattr(owner, name, {"skip": lambda *_: None, "refuse": refuse, "real": real[name]}[how])

def bars():
    """Start to record the bars' texts, which Calc does not give back. Return the latest, or None until Calc is idle."""
    uno.getComponentContext().ServiceManager.createInstance("org.xlmort.Buttons")
    from xlmort_calc import component, idle, office
    texts = vars(idle).setdefault("texts", [])
    idle.show_bar = lambda document, name, text: (office.show_bar(document, name, text), texts.append(text))
    return None if component._IDLE._is_due else "".join(texts[-1:])

def process_id():
    from xlmort_calc import component
    return component._LINK._process.pid
'''
KINDS = {"ERRORBOX": "error", "INFOBOX": "info", "QUERYBOX": "question"}


def own_profile(folder):
    """Environment variables that keep LibreOffice away from the user's profile and the computer's extensions."""
    if not install.is_present():
        pytest.skip("needs LibreOffice Calc")
    own = {"UserInstallation": (folder / "profile").as_uri(), "UNO_SHARED_PACKAGES": (folder / "shared").as_uri()}
    return own | as_on_the_desktop()


def remote_uno():
    """LibreOffice's module, which only its own Python can import, worked from whichever Python runs the tests."""
    pythons = [install.program("soffice").with_name(name) for name in ("python", "python.exe")]
    python = next(filter(Path.is_file, pythons), "/usr/bin/python3")
    if not shutil.which(python) or subprocess.run([python, "-I", "-c", "import uno"], capture_output=True).returncode:
        pytest.skip("needs LibreOffice's Python, which on Debian is the package python3-uno")
    return remote_module(python, "uno")


@contextmanager
def running_calc(folder, with_extension=True):
    environment = os.environ | own_profile(folder)
    with remote_uno() as uno, _started(uno, folder, environment, with_extension) as calc:
        yield calc


@contextmanager
def _started(uno, folder, environment, with_extension):
    if with_extension:
        subprocess.run([sys.executable, "-P", "-m", "xlmort", "addin", "install"], env=environment, check=True)
    scripts = folder / "profile/user/Scripts/python"
    scripts.mkdir(parents=True)
    (scripts / "probe.py").write_text(DIALOGS)
    pipe = f"pipe,name=xlmort{uuid.uuid4().hex};urp;"
    command = [install.program("soffice"), "--headless", "--norestore", f"--accept={pipe}"]
    with subprocess.Popen(command, env=environment, cwd=folder, start_new_session=True) as process:
        resolver = uno.getComponentContext().ServiceManager.createInstance("com.sun.star.bridge.UnoUrlResolver")
        calc = None
        try:
            for _ in range(600):
                try:
                    calc = Calc(uno, resolver.resolve(f"uno:{pipe}StarOffice.ComponentContext"))
                    break
                except RemoteError as error:
                    if "NoConnectException" not in str(error):
                        raise
                    time.sleep(0.1)
            assert calc, "Calc did not start"
            yield calc
        finally:
            try:
                calc.close_all()
                calc.desktop.terminate()
                process.wait(30)
            finally:
                with suppress(ProcessLookupError):
                    os.killpg(process.pid, signal.SIGKILL)


class Calc:
    """What a user does and sees. `tests.hosts.model_excel.Excel` has the same methods."""

    def __init__(self, uno, context):
        self.uno, self.context = uno, context
        self.desktop = self.create("frame.Desktop")
        self.document = None

    def create(self, service):
        return self.context.ServiceManager.createInstanceWithContext(f"com.sun.star.{service}", self.context)

    def properties(self, **values):
        return tuple(
            self.uno.createUnoStruct("com.sun.star.beans.PropertyValue", k, 0, v, 0) for k, v in values.items()
        )

    def inside(self, name, *arguments):
        provider = self.create("script.provider.MasterScriptProviderFactory").createScriptProvider("")
        script = provider.getScript(f"vnd.sun.star.script:probe.py${name}?language=Python&location=user")
        return script.invoke(arguments, (), ())[0]

    def open(self, path, **how):
        self.document = self.desktop.loadComponentFromURL(Path(path).as_uri(), "_blank", 0, self.properties(**how))

    def save(self, path):
        kind = {".ods": "calc8", ".xls": "MS Excel 97", ".xlsx": "Calc MS Excel 2007 XML"}[path.suffix]
        self.document.storeAsURL(path.as_uri(), self.properties(FilterName=kind))

    def close_all(self):
        for document in list(self.desktop.Components):
            document.close(True)

    def press(self, tag, *answers):
        """The dialogs that came up, each as its kind and text."""
        before = list(self.desktop.Components)
        self.inside("script", json.dumps(answers))
        frame = self.document.CurrentController.Frame
        self.create("frame.DispatchHelper").executeDispatch(frame, f"org.xlmort:{tag}", "", 0, ())
        self.document = next((each for each in self.desktop.Components if each not in before), self.document)
        return [(KINDS[kind], text) for kind, text in json.loads(self.inside("shown"))]

    @contextmanager
    def _replacing(self, steps, how):
        self.inside("replace_steps", " ".join(steps), how)
        try:
            yield
        finally:
            self.inside("replace_steps", " ".join(steps), "real")

    def without_formats(self):
        return self._replacing(SLOW_STEPS, "skip")

    def refusing(self, step):
        """Return a context in which Calc refuses one of the steps of `Host`, or the axes of a chart."""
        return self._replacing(["_set_axis" if step == "chart_axis" else step], "refuse")

    def hold_escape(self):
        self.inside("script", "[]")
        self.inside("hold_escape")

    def cells(self, tab, address):
        return self.document.Sheets[tab][address]

    def tabs(self):
        return list(self.document.Sheets.ElementNames)

    def shown_tab(self):
        return self.document.CurrentController.ActiveSheet.Name

    def add_tab(self, name):
        self.document.Sheets.insertNewByName(name, len(self.tabs()))

    def rename(self, tab, name):
        self.document.Sheets[tab].Name = name

    def protect(self, tab=None):
        (self.document.Sheets[tab] if tab else self.document).protect("")

    def rows(self, tab, address=None):
        """With None for a blank, and the text of an error value."""
        if address is None:
            cursor = self.document.Sheets[tab].createCursor()
            cursor.gotoEndOfUsedArea(True)
            address = "A1:" + cursor.AbsoluteName.split("$", 2)[2].split(":")[-1]
        block = self.cells(tab, address)
        return [
            [
                block.getCellByPosition(c, r).String if cell is None else None if cell == "" else cell
                for c, cell in enumerate(row)
            ]
            for r, row in enumerate(block.DataArray)
        ]

    def set(self, tab, address, value, number_format=None):
        self.cells(tab, address).setDataArray(((value,),))
        if number_format:
            locale = self.document.CharLocale
            self.cells(tab, address).NumberFormat = self.document.NumberFormats.addNewConverted(
                number_format, locale, locale
            )

    def enter(self, tab, address, formula):
        """In Excel's notation. Over several cells, it is an array formula."""
        formula = formula.replace(", ", "; ").replace("!", ".")
        if ":" in address:
            self.cells(tab, address).setArrayFormula(formula)
        else:
            self.cells(tab, address).Formula = formula

    def message(self):
        """Return what the bar of warnings says once Calc is idle."""
        self.inside("bars")
        self.document.calculate()  # a cell that is out of sight waits to be read
        for _ in range(600):
            if (text := self.inside("bars")) is not None:
                return text if self.document.CurrentController.hasInfobar("xlmort-warning") else ""
            time.sleep(0.05)
        raise AssertionError("Calc did not become idle")

    def charts_show_hidden_cells(self, tab):
        return [chart.EmbeddedObject.Diagram.IncludeHiddenCells for chart in self.document.Sheets[tab].Charts]

    def formula(self, tab, address):
        cell = self.cells(tab, address)
        text = cell.FormulaLocal.strip("{}").replace(";", ",").replace(" ", "")
        return text if cell.Type.value == "FORMULA" else None

    def select(self, tab, address):
        self.document.CurrentController.select(self.cells(tab, address))

    def define(self, name, tab, address):
        corner = self.cells(tab, "A1").CellAddress
        self.document.NamedRanges.addNewByName(name, self.cells(tab, address).AbsoluteName, corner, 0)

    def charts(self, tab):
        return self.document.Sheets[tab].Charts.Count

    def count_dates_from_1904(self):
        self.document.NullDate = self.uno.createUnoStruct("com.sun.star.util.Date", 1, 1, 1904)

    def calculate_by_hand(self):
        self.document.enableAutomaticCalculation(False)

    def settings(self):
        document = self.document
        return (
            document.isAutomaticCalculationEnabled(),
            document.hasControllersLocked(),
        )
