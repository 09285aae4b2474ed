"""The checks of `xlmort doctor` in Calc."""

from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

from xlmort.hosts import trial
from xlmort.hosts.calc import build, install
from xlmort.hosts.file.read import read_range
from xlmort.hosts.file.save import save
from xlmort.messages import InputError

_PACKAGES = "On Debian or Ubuntu, install the packages libreoffice-calc and python3-uno."


def checks() -> Iterator[str]:
    if not install.is_present():
        yield "is not on this computer."
        return
    build.stamp().check(build.NAME, install.installed_stamp())
    yield f"{build.NAME} is installed, and is up to date."
    known = trial.make_trial()
    with TemporaryDirectory() as folder:
        path, saved = Path(folder, "trial.xlsx"), Path(folder, "saved")
        save(known.book, path)
        install.run("soffice", "--headless", "--convert-to", "xlsx", "--outdir", saved, path)
        if not (saved / path.name).exists():
            raise InputError(
                f"Calc did not open and save a workbook. Close it, and try again. {_PACKAGES} On Linux, another "
                "Python on PATH can make Calc crash: start it from the desktop, or with PATH=/usr/bin:$PATH before it."
            )
        try:
            trial.compare("MORT_APC", read_range(f"{saved / path.name}!{trial.TAB}", "trial").rows, known.expected)
        except InputError as error:
            raise InputError(f"{error} Close Calc, and run xlmort addin install. {_PACKAGES}") from None
    yield "MORT_APC in a saved workbook gives Python's numbers."
