"""What a built add-in records about the installation that built it."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from pathlib import Path

from xlmort.messages import InputError

# Isolated from the environment and the working folder, which may be a workbook's, so that neither can supply code.
PYTHON_FLAGS = ("-E", "-P")


@dataclass(frozen=True)
class Stamp:
    """The Python, the code and the xlwings that an add-in was built with."""

    python: str
    digest: str  # of the code and catalogues in the add-in
    xlwings: str = ""
    flags: tuple[str, ...] = PYTHON_FLAGS

    @property
    def text(self) -> str:
        return json.dumps(asdict(self))

    def check(self, name: str, installed: str) -> None:
        """Refuse an add-in whose stamp, as text, is not this one. Empty text is an add-in that is not there."""
        recorded = json.loads(installed) if installed else None
        if recorded is None:
            fault = "is not installed"
        elif not _is_same_python(Path(recorded["python"]), Path(self.python)):
            fault = f"is tied to another Python, {recorded['python']}"
        elif recorded["xlwings"] != self.xlwings:
            fault = f"was built for xlwings {recorded['xlwings']}, but {self.xlwings} is installed"
        elif recorded["digest"] != self.digest:
            fault = "was built by another version of xlmort"
        else:
            return
        raise InputError(f"{name} {fault}. Close the program, and run xlmort addin install.")


def _is_same_python(first: Path, second: Path) -> bool:
    """Return whether two paths are one environment's Python, such as its python and python3.

    The folders must match, since another environment may link to the same program.
    """
    return first == second or (first.parent == second.parent and first.resolve() == second.resolve())


def digest_of(parts: Mapping[str, str]) -> str:
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:16]
