"""Install or upgrade xlmort from this copy, in a lasting place, with its add-in.

It needs only Python itself, and runs on one that is too old for xlmort, so that it can look for another.
"""

import os
import re
import shutil
import subprocess
import sys
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Dict, Iterator, List, NamedTuple, Optional, Tuple, Union

SOURCE = Path(__file__).resolve().parent.parent
_PROJECT = (SOURCE / "pyproject.toml").read_text("utf-8")
TESTED = [(3, int(minor)) for minor in re.findall(r"Python :: 3\.(\d+)", _PROJECT)]
_BUILDER = re.findall(r'requires = \["(\w+)', _PROJECT)[0]  # it suits every Python, and is fetched first
_DESCRIBE = (
    "import sys, sysconfig; "
    "print(*sys.version_info[:2], 'windowsapps' in sys.base_prefix.lower(), sysconfig.get_platform())"
)
_MAC_FOLDERS = ("/Library/Frameworks/Python.framework/Versions/*/bin", "/opt/homebrew/bin", "/usr/local/bin")


class Unsuitable(Exception):
    """Why xlmort cannot be installed on one Python, as the end of a sentence about it."""


class Failed(Exception):
    """A step failed, and has said why. Another Python would fare no better."""


def home() -> Path:
    """A folder of the user's own that no cloud drive synchronises."""
    if sys.platform == "win32":
        return Path(os.environ["LOCALAPPDATA"], "xlmort")
    if sys.platform == "darwin":
        return Path.home() / "Library/Application Support/xlmort"
    return Path(os.environ.get("XDG_DATA_HOME") or Path.home() / ".local/share", "xlmort")


def as_on_the_desktop() -> Dict[str, str]:
    """Linux's Calc can crash if another Python leads PATH. Started from the desktop, it finds the system's."""
    return {"PATH": f"/usr/bin:{os.environ.get('PATH', os.defpath)}"} if sys.platform == "linux" else {}


def python_in(environment: Path) -> Path:
    return environment / ("Scripts/python.exe" if sys.platform == "win32" else "bin/python")


def run(*command: Union[str, Path], quietly: bool = False) -> "subprocess.CompletedProcess[str]":
    output = subprocess.PIPE if quietly else None
    environment = {**os.environ, **as_on_the_desktop(), **({"PYTHONIOENCODING": "utf-8"} if quietly else {})}
    words = [str(word) for word in command]
    return subprocess.run(words, stdout=output, stderr=output, env=environment, encoding="utf-8", errors="replace")


class Facts(NamedTuple):
    version: Tuple[int, int]
    is_from_store: bool = False
    platform: str = ""


def describe(python: Path) -> Optional[Facts]:
    """None if the Python does not run."""
    with suppress(OSError, ValueError):
        major, minor, is_from_store, platform = run(python, "-c", _DESCRIBE, quietly=True).stdout.split()
        return Facts((int(major), int(minor)), is_from_store == "True", platform)
    return None


def registered() -> Iterator[Path]:
    """The Pythons in Windows' registry, where their installers list them (PEP 514)."""
    if sys.platform != "win32":
        return
    import winreg

    def beneath(root: int, path: str) -> Iterator[str]:
        with suppress(OSError), winreg.OpenKey(root, path, 0, winreg.KEY_READ | winreg.KEY_WOW64_64KEY) as key:
            yield from [f"{path}\\{winreg.EnumKey(key, n)}" for n in range(winreg.QueryInfoKey(key)[0])]

    for root in (winreg.HKEY_CURRENT_USER, winreg.HKEY_LOCAL_MACHINE):
        for tag in [tag for maker in beneath(root, r"Software\Python") for tag in beneath(root, maker)]:
            access = winreg.KEY_READ | winreg.KEY_WOW64_64KEY
            with suppress(OSError), winreg.OpenKey(root, f"{tag}\\InstallPath", 0, access) as key:
                yield Path(winreg.QueryValueEx(key, "")[0], "python.exe")


def pythons() -> Iterator[Path]:
    """The running Python, and then the computer's others: the newest first, but after all that have been tested."""
    yield Path(sys.executable)
    folders = [Path(each) for each in os.get_exec_path() if Path(each).is_absolute()]
    if sys.platform == "darwin":
        folders += [each for pattern in _MAC_FOLDERS for each in Path("/").glob(pattern[1:])]
    found = list(registered())
    for folder in folders:
        with suppress(OSError):
            found += [each for each in folder.iterdir() if re.fullmatch(r"python(3(\.\d+)?)?(\.exe)?", each.name)]
    others = {each.resolve() for each in found} - {Path(sys.executable).resolve()}
    facts = {each: describe(each) for each in sorted(others)}
    versions = {each: known.version for each, known in facts.items() if known and known.version >= TESTED[0]}
    yield from sorted(versions, key=lambda each: (versions[each] in TESTED, versions[each]), reverse=True)


def install_into(environment: Path) -> None:
    """From wheels only, since building NumPy or SciPy takes compilers that a user does not have."""
    print("Installing xlmort...", flush=True)
    pip = ["-m", "pip", "install", "--quiet", "--upgrade", "--only-binary=:all:"]
    done = run(python_in(environment), *pip, SOURCE, quietly=True)
    if done.returncode:
        missing = re.findall(r"No matching distribution found for ([\w.-]+)", done.stderr)
        if _BUILDER not in missing and (missing or "ResolutionImpossible" in done.stderr):
            library = missing[0] if missing else "a library"
            raise Unsuitable(f"has no ready-made package (wheel) of {library} yet, which xlmort needs")
        print(done.stdout + done.stderr)
        raise Failed


def refuse_unsuitable(python: Path) -> None:
    facts = describe(python) or Facts(TESTED[0])
    if facts.version < TESTED[0]:
        raise Unsuitable("is too old for xlmort")
    if facts.is_from_store:
        raise Unsuitable("is the Microsoft Store's, whose files Excel cannot see")
    if facts.platform == "win-arm64":
        raise Unsuitable("is for ARM, and has no link to Excel. python.org's Windows installer (64-bit) runs here too")


def install_with(python: Path, environment: Path) -> None:
    print(f"Making {environment} with {python}...", flush=True)
    with replacing(environment):
        if run(python, "-m", "venv", environment).returncode:
            raise Unsuitable("cannot make a virtual environment")
        install_into(environment)


@contextmanager
def replacing(environment: Path) -> Iterator[None]:
    """The earlier environment is put back if the new one fails, since the add-in is tied to it."""
    earlier = environment.with_name(f"{environment.name}-earlier")
    shutil.rmtree(earlier, ignore_errors=True)
    if environment.exists():
        environment.rename(earlier)
    try:
        yield
    except BaseException:
        shutil.rmtree(environment, ignore_errors=True)
        if earlier.exists():
            earlier.rename(environment)
        raise
    shutil.rmtree(earlier, ignore_errors=True)


def install(environment: Path) -> bool:
    """Upgrade an environment that still works, or else make one with the first Python that suits."""
    own = python_in(environment)

    def candidates() -> Iterator[Path]:
        if describe(own) and run(own, "-m", "pip", "--version", quietly=True).returncode == 0:
            yield own
        yield from pythons()

    for python in candidates():
        try:
            refuse_unsuitable(python)
            install_into(environment) if python == own else install_with(python, environment)
            return True
        except Unsuitable as reason:
            known = describe(python)
            print(f"Python {dotted(known.version) if known else ''} at {python} {reason}. Looking for another...")
    return False


def dotted(version: Tuple[int, int]) -> str:
    return "{}.{}".format(*version)


def main(arguments: List[str]) -> int:
    folder = Path(arguments[0]).resolve() if arguments else home()
    environment = folder / "environment"
    steps = {
        "Installing the add-in": ["addin", "install"],
        "Trying it, which takes a few minutes": ["doctor", "--report", str(folder / "doctor.txt")],
    }
    try:
        if not install(environment):
            suitable = f"{dotted(TESTED[0])} to {dotted(TESTED[-1])}"
            print(f"Found no Python that suits. Install a 64-bit one, {suitable}, from python.org, and run this again.")
            return 2
        print(f"The command line is {python_in(environment).with_name('xlmort')}.")
        for title, words in steps.items():
            print(f"{title}...", flush=True)
            if run(python_in(environment), "-P", "-m", "xlmort", *words).returncode:
                raise Failed
    except (Failed, OSError) as error:
        print(f"{error}\nThat step failed, as said above. Close Excel and Calc, mend the cause, and run this again.")
        return 1
    print("Done.")
    return 0


if __name__ == "__main__":
    sys.stdout.reconfigure(errors="backslashreplace", line_buffering=True)  # a folder's name may not fit the code page
    sys.exit(main(sys.argv[1:]))
