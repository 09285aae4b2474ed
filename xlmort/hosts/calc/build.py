"""Building the extension xlmort.oxt, from the catalogues and the code in `extension`."""

import json
import sys
from functools import cache
from importlib.resources import files
from io import BytesIO
from itertools import groupby
from xml.sax.saxutils import escape
from zipfile import ZIP_DEFLATED, ZipFile

from xlmort.functions import FUNCTIONS
from xlmort.functions.function import Function
from xlmort.hosts.buttons.catalogue import BUTTONS, MAIN, Button, label_of
from xlmort.hosts.calc.extension.names import BUTTONS_SERVICE, EVENTS_SERVICE, FUNCTIONS_SERVICE, IDENTIFIER, SCHEME
from xlmort.hosts.stamp import Stamp, digest_of
from xlmort.version import __version__
from xlmort.workbooks.layout.page import AXIS, BAND_POINTS, BAND_TRANSPARENCY, BAR_GAP, GRID, MARK, RULE

NAME = "xlmort.oxt"
PACKAGE = "pythonpath/xlmort_calc"
STAMP = f"{PACKAGE}/stamp.json"
_EVENTS = ("OnLoadFinished", "OnSave", "OnSaveAs", "OnCopyTo")
_SPREADSHEET = "com.sun.star.sheet.SpreadsheetDocument"
_MEDIA_TYPES = {"idl": "uno-typelibrary;type=RDB", "components": "uno-components", "xcu": "configuration-data"}


def build() -> bytes:
    """Return the bytes of xlmort.oxt."""
    output = BytesIO()
    with ZipFile(output, "w", ZIP_DEFLATED) as archive:
        about = f"Mortality models, projections, life tables and annuity values.\n{stamp().text}"  # for doctor
        unhashed_parts = {"description.xml": _description(), "about.txt": about, STAMP: stamp().text}
        for name, text in (_parts() | unhashed_parts).items():
            archive.writestr(name, text)
    return output.getvalue()


def stamp() -> Stamp:
    """Return what ties the extension to this installation: the path of Python, and a hash of the extension's text."""
    return Stamp(sys.executable, digest())


@cache
def digest() -> str:
    return digest_of(_parts())


def _parts() -> dict[str, str]:
    """Return the text of each file in the extension that does not depend on the installation, by its path."""
    registered = {
        "xlmort.idl": _types(),
        "xlmort.components": _components(),
        "CalcAddIns.xcu": _configuration("CalcAddIns", _node("AddInInfo", _functions(), new=False)),
        "Addons.xcu": _configuration("Addons", _node("AddonUI", _node("OfficeMenuBar", _menu(), new=False), new=False)),
        "ProtocolHandler.xcu": _configuration("ProtocolHandler", _handler()),
        "Jobs.xcu": _configuration("Jobs", _jobs()),
    }
    code = (file for file in files(f"{__package__}.extension").iterdir() if file.name.endswith(".py"))
    facts = {
        "functions": {name: _facts(function) for name, function in FUNCTIONS.items()},
        "mark": MARK,
        "rule": RULE,
        "grid": GRID,
        "axis": AXIS,
        "bar_gap": BAR_GAP,
        "band": [BAND_POINTS, BAND_TRANSPARENCY],
    }
    return {
        "META-INF/manifest.xml": _manifest(list(registered)),
        **registered,
        "component.py": "from xlmort_calc.component import g_ImplementationHelper\n",
        **{f"{PACKAGE}/{file.name}": file.read_text("utf-8") for file in code},
        f"{PACKAGE}/facts.json": json.dumps(facts),
    }


def _facts(function: Function) -> dict[str, object]:
    """Return what the extension must know of a function: whether it gives a table, and where a 0 means a blank."""
    never_zero = [n for n, argument in enumerate(function.arguments) if not argument.may_be_zero]
    return {"gives_table": function.gives_table, "never_zero": never_zero}


def _manifest(names: list[str]) -> str:
    entries = "".join(
        f'<manifest:file-entry manifest:full-path="{name}" '
        f'manifest:media-type="application/vnd.sun.star.{_MEDIA_TYPES[name.rpartition(".")[2]]}"/>'
        for name in names
    )
    return f'<manifest:manifest xmlns:manifest="http://openoffice.org/2001/manifest">{entries}</manifest:manifest>'


def _description() -> str:
    return (
        '<description xmlns="http://openoffice.org/extensions/description/2006" '
        'xmlns:xlink="http://www.w3.org/1999/xlink">'
        f'<identifier value="{IDENTIFIER}"/><version value="{__version__}"/>'
        '<display-name><name lang="en">xlmort</name></display-name>'
        '<extension-description><src xlink:href="about.txt" lang="en"/></extension-description></description>'
    )


def _types() -> str:
    """Return the type library as IDL text, which LibreOffice reads without a compiler.

    Calc hides a first argument of the type XPropertySet from the user, and gives it the workbook.
    """
    workbook = "[in] ::com::sun::star::beans::XPropertySet workbook"
    methods = "".join(
        f"    sequence< sequence<any> > {name}({workbook}{''.join(f', [in] any a{n}' for n in range(count))});\n"
        for name, count in ((name, len(function.arguments)) for name, function in FUNCTIONS.items())
    )
    return f"module org {{ module xlmort {{ interface XFunctions {{\n{methods}}}; }}; }};\n"


def _components() -> str:
    implementations = "".join(
        f'<implementation name="{name}"><service name="{name}"/></implementation>'
        for name in (FUNCTIONS_SERVICE, BUTTONS_SERVICE, EVENTS_SERVICE)
    )
    return (
        '<components xmlns="http://openoffice.org/2010/uno-components">'
        f'<component loader="com.sun.star.loader.Python" uri="component.py">{implementations}</component></components>'
    )


def _configuration(name: str, content: str) -> str:
    return (
        '<oor:component-data xmlns:oor="http://openoffice.org/2001/registry" '
        f'oor:package="org.openoffice.Office" oor:name="{name}">{content}</oor:component-data>'
    )


def _node(name: str, *content: str, new: bool = True) -> str:
    """Return one node of LibreOffice's configuration. A `new` node is added, and any other must be there already."""
    operation = ' oor:op="replace"' if new else ""
    return f'<node oor:name="{name}"{operation}>{"".join(content)}</node>\n'


def _values(**values: str) -> str:
    return "".join(f'<prop oor:name="{name}"><value>{escape(value)}</value></prop>' for name, value in values.items())


def _texts(**texts: str) -> str:
    return _values(**texts).replace("<value>", '<value xml:lang="en-US">')


def _functions() -> str:
    return _node(FUNCTIONS_SERVICE, _node("AddInFunctions", *map(_function, FUNCTIONS.values()), new=False))


def _function(function: Function) -> str:
    name = function.name
    arguments = (
        _node(f"a{n}", _texts(DisplayName=argument.name, Description=argument.help))
        for n, argument in enumerate(function.arguments)
    )
    texts = _texts(DisplayName=name, CompatibilityName=name, Description=function.help)
    return _node(name, texts, _values(Category="Add-In"), _node("Parameters", *arguments, new=False))


def _menu() -> str:
    """Return the XML of the menu xlmort. The main group's buttons come first, and other groups are submenus."""

    def entry(title: str, tag: str, entries: list[str]) -> str:
        numbered = (_node(f"m{n:03}", child) for n, child in enumerate(entries))  # Calc sorts them by name
        action = _node("Submenu", *numbered, new=False) if entries else _values(URL=SCHEME + tag, Target="_self")
        return _texts(Title=title) + _values(Context=_SPREADSHEET) + action

    def button_entry(button: Button) -> str:
        choices = [entry(label_of(button, choice), button.tag(choice), []) for choice in button.choices]
        return entry(button.label, button.tag(), choices)

    entries = []
    for group, members in groupby(BUTTONS.values(), lambda button: button.group):
        group_entries = list(map(button_entry, members))
        if group == MAIN:
            entries += [*group_entries, _values(URL="private:separator")]
        else:
            entries.append(entry(group, "", group_entries) if len(group_entries) > 1 else group_entries[0])
    return _node(IDENTIFIER, entry("xlmort", "", entries))


def _handler() -> str:
    return _node("HandlerSet", _node(BUTTONS_SERVICE, _values(Protocols=f"{SCHEME}*")), new=False)


def _jobs() -> str:
    """Return the XML that runs our job as a workbook is opened or saved.

    A job runs whatever a workbook's macro security is, and a macro bound to these events would not.
    """
    job = _node(EVENTS_SERVICE, _values(Service=EVENTS_SERVICE, Context=_SPREADSHEET))
    listed = _node("JobList", _node(EVENTS_SERVICE), new=False)
    events = (f'<node oor:name="{event}" oor:op="fuse">{listed}</node>' for event in _EVENTS)
    return _node("Jobs", job, new=False) + _node("Events", *events, new=False)
