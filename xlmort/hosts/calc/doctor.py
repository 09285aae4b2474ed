"""The checks of `xlmort doctor` in Calc."""

import json
import os
from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, cast

from xlmort.hosts import acceptance
from xlmort.hosts.acceptance import CheckResult
from xlmort.hosts.buttons import press as live
from xlmort.hosts.calc import build, install
from xlmort.hosts.calc.buttons import Calc
from xlmort.hosts.calc.extension.names import ERRAND
from xlmort.hosts.file.read import read_range
from xlmort.hosts.file.save import save
from xlmort.hosts.live.host import Host
from xlmort.messages import InputError
from xlmort.workbooks.layout.page import Style, Tab, WorkbookLayout

_PACKAGES = "On Debian or Ubuntu, install the packages libreoffice-calc and python3-uno."
_LONGEST = 1800  # seconds, for all the steps


def checks(only: Sequence[str] = ()) -> Iterator[CheckResult]:
    """Yield the result of each check of the installation, and of each step inside a Calc that is started for it."""
    if not install.is_present():
        yield CheckResult("is not on this computer.")
        return
    # This raises an error unless the installed extension matches this installation of xlmort.
    build.stamp().check(build.NAME, install.installed_stamp())
    yield CheckResult(
        f"{build.NAME} is installed, and is up to date, in {install.run('soffice', '--version').stdout.strip()}."
    )
    tab = Tab("Trial", "#000000")
    tab.formulas[tab.put(0, 0, [[0]] * 2, Style())] = '=MORT_HELP("clip")'
    with TemporaryDirectory() as folder:
        path, saved, log = (Path(folder, name) for name in ("trial.xlsx", "saved", "steps"))
        save(WorkbookLayout((tab,), {}), path)
        # The errand is an environment variable, which tells the extension to run the steps and to write them to the
        # log. A Calc that is already running would convert the file, but never sees the errand.
        errand = os.environ | {ERRAND: json.dumps([str(log), list(only)])}
        install.run(
            "soffice",
            "--headless",
            "--convert-to",
            "xlsx",
            "--outdir",
            saved,
            path,
            environment=errand,
            patience=_LONGEST,
        )
        steps = (
            [CheckResult(**json.loads(line)) for line in log.read_text("utf-8").splitlines()] if log.exists() else []
        )
        yield from steps
        if not (saved / path.name).exists():
            raise InputError(
                f"Calc did not open and save a workbook. Close it, and try again. {_PACKAGES} On Linux, another "
                "Python on PATH can make Calc crash: start it from the desktop, or with PATH=/usr/bin:$PATH before it."
            )
        # The formula was saved with the value 0. Its last row starts with "clip" only if Calc has calculated it.
        if (shown := read_range(str(saved / path.name), "trial").rows[-1][0]) != "clip":
            raise InputError(
                f"A formula in a saved workbook gave: {shown} Close Calc, and run xlmort addin install. {_PACKAGES}"
            )
    yield CheckResult(
        "A formula in a saved workbook calculates.", "" if steps else "But Calc is open. Close it, and try again."
    )


class _CalcDesk(Calc):
    """A Calc whose buttons' messages are collected in the place of dialogs."""

    has_formulas, messages = True, ""

    @property
    def host(self) -> Host:
        return cast(Host, self)

    def tell(self, text: str, is_error: bool) -> None:
        self.messages += text

    def press(self, tag: str) -> str:
        self.messages = ""
        live.press(self.host, tag, True)
        return self.messages


def inside(request: Callable[..., tuple[Any, ...]], errand: str) -> None:
    """Run the steps in the process that serves Calc. Each step is written as it ends, so that a crash loses none."""
    log, only = json.loads(errand)
    with Path(log).open("w", encoding="utf-8") as file:
        for step in acceptance.run(_CalcDesk(request), only):
            print(json.dumps(asdict(step)), file=file, flush=True)
