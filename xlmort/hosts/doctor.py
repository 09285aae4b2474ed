"""`xlmort doctor`: a line for each check, and a report that someone could mend a fault from."""

import locale
import platform
import struct
import subprocess
import sys
from collections.abc import Callable, Iterator
from importlib.metadata import version
from pathlib import Path

from xlmort.hosts import stamp
from xlmort.hosts.acceptance import CheckResult
from xlmort.hosts.calc import doctor as calc
from xlmort.hosts.commands.outcome import CommandOutput
from xlmort.hosts.excel import doctor as excel
from xlmort.hosts.excel import windows
from xlmort.hosts.file.save import checked_destination
from xlmort.messages import InputError, counted
from xlmort.version import __version__

_LIBRARIES = ("xlwings", "pyopenvba", "numpy", "scipy", "xlsxwriter", "python-calamine")
_WITHOUT = "Meanwhile, xlmort new and xlmort refresh work without the add-in."


def examine(report: str | None) -> CommandOutput:
    """Run every check, and return a line for each. With `report`, also write a file with the versions and the times."""
    destination = None
    if report:
        path = Path(report)
        destination = checked_destination(path, [], False, _is_a_report, suffixes=(path.suffix.lower(),))
    lines, timed_lines, faults = [], [], 0
    parts: dict[str, Callable[[], Iterator[CheckResult]]] = {
        "Python": _python,
        "Excel": excel.checks,
        "Calc": calc.checks,
    }
    for title, checks in parts.items():
        for step in _until_a_fault(checks):
            lines.append(
                f"{'FAULT' if step.fault else 'ok':6} {title}: {': '.join(filter(None, [step.name, step.fault]))}"
            )
            timed_lines.append(f"{step.seconds:6.1f} s  {lines[-1]}")
            faults += bool(step.fault)
    lines.append(f"Found {counted(faults, 'fault')}. {_WITHOUT}" if faults else "Found no fault.")
    if destination:
        destination.write("\n".join([*_facts(), "", *timed_lines, lines[-1], ""]).encode())
        lines.append(f"Wrote {report}")
    return CommandOutput("\n".join(lines) + "\n", status=int(faults > 0))


def _is_a_report(path: Path) -> bool:
    """Return whether a file starts as an earlier report does, and so may be replaced."""
    return path.read_bytes().startswith(b"xlmort ")


def _until_a_fault(checks: Callable[[], Iterator[CheckResult]]) -> Iterator[CheckResult]:
    """Yield the checks' results. An error ends them, as the later checks depend on the one that raised it."""
    try:
        yield from checks()
    except (InputError, OSError) as error:
        yield CheckResult("", str(error))


def _facts() -> Iterator[str]:
    """Yield the report's first lines: the versions, the system and its policies."""
    yield f"xlmort {__version__}"
    yield f"Python {platform.python_version()}, {8 * struct.calcsize('P')}-bit, at {sys.executable}"
    yield f"System {platform.platform()}"
    yield f"Locale {locale.getlocale()[0]}, encoding {locale.getencoding()}"
    yield "Libraries " + ", ".join(f"{name} {version(name)}" for name in _LIBRARIES)
    for policy in windows.policies() if windows.is_windows() else ():
        yield f"Policy {policy.name}: {'not set' if policy.value is None else policy.value}"


def _python() -> Iterator[CheckResult]:
    """Check that the add-in's isolated Python would find this same xlmort."""
    program = "import xlmort.hosts.stamp as found; print(ascii(found.__file__))"
    done = subprocess.run(
        [sys.executable, *stamp.PYTHON_FLAGS, "-c", program], capture_output=True, text=True, errors="replace"
    )
    if done.stdout.strip() != ascii(stamp.__file__):
        raise InputError(
            f"The add-in would not find this xlmort, in {Path(stamp.__file__).parents[1]}, as it ignores PYTHONPATH "
            f"and the working folder. Install xlmort with {sys.executable} -m pip."
        )
    yield CheckResult(f"xlmort {__version__} is installed for {sys.executable}.")
