"""The text of xlmort.xlam: the VBA in `vba`, and the VBA and ribbon that follow from the catalogues.

A `Stamp` holds what ties the add-in to this installation, such as the path of Python and a hash of the add-in's text.
"""

import re
from collections.abc import Iterator
from functools import cache
from importlib.resources import files
from xml.etree.ElementTree import Element, SubElement, tostring

from xlmort.functions import FUNCTIONS
from xlmort.functions.function import Function
from xlmort.hosts.buttons.catalogue import BUTTONS, MAIN, label_of
from xlmort.hosts.excel.values import FAILED
from xlmort.hosts.stamp import Stamp, digest_of
from xlmort.workbooks.layout.page import AXIS, BAND_POINTS, BAND_TRANSPARENCY, BAR_GAP, GRID, MARK, RULE

NAME, SCRIPT = "xlmort.xlam", "xlmort.applescript"
CATEGORY = "Mortality"
_UDFS = f"{__package__}.udfs"
# Matches "Public Sub ShowTab(ByVal tabName As String)", and takes the kind, the name and the parameters.
_PUBLIC = re.compile(r"^Public (Sub|Function) (\w+)\((.*?)\)", re.MULTILINE | re.DOTALL)
_RESERVED = ("scale",)  # the arguments' names that are reserved words in VBA
_LONGEST_HELP = 255  # characters, in the function wizard


@cache
def digest() -> str:
    """Return a hash of the add-in's text, by which an add-in from other code is told apart."""
    return digest_of({**modules(Stamp("", "")), "ribbon": ribbon(), "script": script(Stamp("", ""))})


def modules(stamp: Stamp) -> dict[str, str]:
    """Return the VBA modules by file name. A `{{word}}` in the files stands for a fact from here."""
    start = f"import {_UDFS} as udfs; udfs.serve('$(CLSID)')"
    dll = f"-{stamp.xlwings}.dll"
    facts = {
        "python": literal(stamp.python),
        "arguments": literal(f' {" ".join(stamp.flags)} -c "{start}"'),
        "udfs": literal(_UDFS),
        "digest": literal(stamp.digest),
        "dll32": literal(f"xlwings32{dll}"),
        "dll64": literal(f"xlwings64{dll}"),
        "script": literal(SCRIPT),
        "addin": literal(NAME),
        "failed": literal(FAILED),
        "mark": literal(MARK),
        "rule": literal(RULE),
        "grid": literal(GRID),
        "axis": literal(AXIS),
        "gap": str(BAR_GAP),
        "band": str(BAND_POINTS),
        "transparency": str(BAND_TRANSPARENCY / 100),
        "category": literal(CATEGORY),
        "functions": "\n".join(map(_wrapper, FUNCTIONS.values())),
        "descriptions": "\n".join(map(_description, FUNCTIONS.values())),
        "steps": "\n".join([*_steps("Editor", ""), *_steps("Look", "Look.")]),
    }
    folder = files(__package__) / "vba"
    return {
        file.name: re.sub(r"\{\{(\w+)\}\}", lambda match: facts[match[1]], file.read_text("ascii"))
        for file in sorted(folder.iterdir(), key=lambda file: file.name)
        if file.name.endswith((".bas", ".cls"))
    }


def literal(text: str) -> str:
    """Return a text as a VBA expression in ASCII, since a module is read in the code page of whoever opens it."""
    # VBA's ChrW takes 16-bit units of UTF-16. The first two bytes are the byte order mark, and are dropped.
    units = memoryview(text.encode("utf-16")[2:]).cast("H")
    escaped = "".join(chr(unit).replace('"', '""') if 32 <= unit < 127 else f'" & ChrW({unit}) & "' for unit in units)
    return f'"{escaped}"'.replace(' & "" & ', " & ")


def _wrapper(function: Function) -> str:
    """Return the VBA of a worksheet function. Every argument is optional, so that xlmort can say which is missing."""
    name = function.name
    names = [argument.name for argument in function.arguments]
    arguments = [f"{argument}_" if argument in _RESERVED else argument for argument in names]
    wait = (
        f'    If Engine.IsInWizard() Then {name} = "Press OK to calculate.": Exit Function\n'
        if function.is_slow
        else ""
    )
    return (
        f"Public Function {name}({', '.join(f'Optional {argument}' for argument in arguments)})\n{wait}"
        f'    {name} = Engine.Calculate("{name}", Array({", ".join(arguments)}), {function.gives_table})\n'
        "End Function\n"
    )


def _description(function: Function) -> str:
    """Return the VBA that gives a function's help to the function wizard."""
    helps = [function.help, *(argument.help for argument in function.arguments)]
    text, *arguments = (literal(help[:_LONGEST_HELP]) for help in helps)
    listed = ", _\n        ".join(arguments)
    return f'    Describe "{function.name}", {text}, Array( _\n        {listed})'


def _steps(owner: str, prefix: str) -> Iterator[str]:
    """Yield XlmortDo's line for each public method of the class XlmortEditor or XlmortLook."""
    code = (files(__package__) / "vba" / f"Xlmort{owner}.cls").read_text("ascii")
    for kind, name, parameters in _PUBLIC.findall(code):
        arguments = ", ".join(f"a({n})" for n in range(parameters.count(" As ")))  # one "As" each
        call = f"answer = {owner}.{name}({arguments})" if kind == "Function" else f"{owner}.{name} {arguments}"
        yield f'        Case "{prefix}{name}": {call}'.rstrip()


def ribbon() -> str:
    """Return the XML of the ribbon's tab, with a button or a menu for each entry of the catalogue."""
    root = Element("customUI", xmlns="http://schemas.microsoft.com/office/2006/01/customui")
    tab = SubElement(SubElement(SubElement(root, "ribbon"), "tabs"), "tab", id="xlmort", label="xlmort")
    names = dict.fromkeys(button.group for button in BUTTONS.values())
    groups = {name: SubElement(tab, "group", id=f"xlmort_group_{name}", label=name) for name in names}

    def add(parent: Element, kind: str, tag: str, label: str, help: str, **more: str) -> Element:
        action = {"tag": tag, "onAction": "XlmortRibbon"} if kind == "button" else {}
        return SubElement(parent, kind, action | more, id=f"xlmort_{tag}", label=label, screentip=label, supertip=help)

    for button in BUTTONS.values():
        kind = "menu" if button.choices else "button"
        added = add(
            groups[button.group],
            kind,
            button.tag(),
            button.label,
            button.help,
            imageMso=button.icon,
            size="large" if button.group == MAIN else "normal",
        )
        for choice, help in button.choices.items():
            add(added, "button", button.tag(choice), label_of(button, choice), help)
    return tostring(root, "unicode")


def script(stamp: Stamp) -> str:
    """Return the AppleScript for Excel on a Mac.

    xlwings' own script is not used, as it puts the workbook's name into a shell command.
    """
    python = stamp.python.replace("\\", "\\\\").replace('"', '\\"')
    run = f" {' '.join(stamp.flags)} -m {__package__}.buttons "
    failed = "osascript -e 'display alert \\\"xlmort could not run. In Terminal, run xlmort doctor.\\\"'"
    return (
        "on press(theTag)\n"
        f'\tset thePython to quoted form of "{python}"\n'
        "\t-- In the background, since Excel cannot answer Python while it waits for this script.\n"
        f'\tdo shell script "(cd / && " & thePython & "{run}" & quoted form of theTag & '
        f'" {stamp.digest} || {failed}) > /dev/null 2>&1 &"\n'
        "end press\n"
    )
