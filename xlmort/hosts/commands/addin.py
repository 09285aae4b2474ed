"""The commands that build, install, remove and check the add-in. They import their hosts only when they run."""

from collections.abc import Callable
from pathlib import Path

from xlmort.hosts.commands.outcome import CommandOutput
from xlmort.hosts.file.save import write_whole
from xlmort.messages import InputError


def build(out: str) -> CommandOutput:
    """Write both add-ins to the folder `out`."""
    from xlmort.hosts.calc import build as calc
    from xlmort.hosts.excel import build as excel
    from xlmort.hosts.excel import install, sources

    folder = Path(out)
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder}: is a file. Name a folder.")
    contents = {sources.NAME: excel.build(), calc.NAME: calc.build()}
    if install.is_mac():
        contents[sources.SCRIPT] = sources.script(excel.stamp()).encode()
    folder.mkdir(parents=True, exist_ok=True)
    for name, content in contents.items():
        write_whole(content, folder / name)
    return CommandOutput("".join(f"Wrote {folder / name}\n" for name in contents))


def _in_each_host(verb: str) -> CommandOutput:
    """Call "install" or "remove" in each host that is present. One host's refusal does not stop the other."""
    from xlmort.hosts.calc import install as calc
    from xlmort.hosts.excel import install as excel

    present = [host for host in (excel, calc) if host.is_present()]
    if not present:
        raise InputError("Found neither Excel nor LibreOffice. Install one, or use xlmort new and xlmort refresh.")
    lines, failed = [], False
    for host in present:
        try:
            lines.append(f"{host.TITLE}: {getattr(host, verb)()}")
        except (InputError, OSError) as error:
            lines.append(f"{host.TITLE}: {error}")
            failed = True
    if failed:
        raise InputError("\n".join(lines))
    return CommandOutput("\n".join(lines) + "\n")


def doctor(report: str | None) -> CommandOutput:
    from xlmort.hosts.doctor import examine

    return examine(report)


ACTIONS: dict[str, Callable[..., CommandOutput]] = {
    "addin build": build,
    "addin install": lambda: _in_each_host("install"),
    "addin remove": lambda: _in_each_host("remove"),
    "doctor": doctor,
}
