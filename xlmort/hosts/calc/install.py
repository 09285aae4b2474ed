"""Finding LibreOffice, and putting the extension into it."""

import os
import re
import shutil
import subprocess
import sys
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory

from xlmort.hosts.calc import build
from xlmort.hosts.calc.environment import let_calc_find_uno
from xlmort.hosts.calc.extension.names import IDENTIFIER
from xlmort.messages import InputError

TITLE = "LibreOffice Calc"
_PATIENCE = 180  # seconds


def program(name: str) -> Path | None:
    """Return the path of one of LibreOffice's programs, such as soffice, or None."""
    folders = [Path("/Applications/LibreOffice.app/Contents/MacOS")]
    if "PROGRAMFILES" in os.environ:
        folders.append(Path(os.environ["PROGRAMFILES"], "LibreOffice/program"))
    if office := shutil.which("soffice") or shutil.which("libreoffice"):
        folders.insert(0, Path(office).resolve().parent)
    # On Windows the .com programs are the ones that wait and print.
    paths = (folder / f"{name}{'.com' * (sys.platform == 'win32')}" for folder in folders)
    return next(filter(Path.is_file, paths), None)


def is_present() -> bool:
    return program("unopkg") is not None


def run(
    name: str, *arguments: str | Path, environment: dict[str, str] | None = None, patience: int = _PATIENCE
) -> subprocess.CompletedProcess[str]:
    try:
        command = [program(name) or name, *arguments]
        return subprocess.run(
            command,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
            timeout=patience,
            env=environment,
        )
    except subprocess.TimeoutExpired:
        raise InputError(f"LibreOffice did not answer in {patience} seconds. Close it, and try again.") from None


def _unopkg(verb: str, *arguments: str | Path, must_work: bool = True) -> str:
    """Run LibreOffice's extension manager, and return what it prints."""
    is_root = hasattr(os, "geteuid") and os.geteuid() == 0  # unopkg then installs only for all users
    done = run("unopkg", verb, *(["--shared"] if is_root else []), *arguments)
    if done.returncode and must_work:
        message = " ".join((done.stderr or done.stdout).split())
        raise InputError(f"LibreOffice refused to {verb} the extension. Close it, and try again. It said: {message}")
    return done.stdout


def installed_stamp() -> str:
    """Return the add-in's stamp, from the extension's description. It is empty where the add-in is not installed."""
    # The stamp is a line of JSON, such as {"python": "/usr/bin/python3", "digest": ...}.
    match = re.search(r'\{"python": .*\}', _unopkg("list", IDENTIFIER, must_work=False))
    return match[0] if match else ""


def install() -> str:
    with TemporaryDirectory() as folder:
        path = Path(folder, build.NAME)
        path.write_bytes(build.build())
        _unopkg("add", "--force", path)
    with suppress(OSError):  # an environment that others own; xlmort doctor names the way round
        let_calc_find_uno()
    return f"Installed {build.NAME}. Start Calc again, and look for the menu xlmort."


def remove() -> str:
    if not installed_stamp():
        return f"{build.NAME} was not installed."
    _unopkg("remove", IDENTIFIER)
    return f"Removed {build.NAME}."
