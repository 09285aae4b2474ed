"""Running today's xlmort and a released one side by side."""

import os
import subprocess
import sys
from pathlib import Path

from benchmarks.common import Cost

RELEASE = "edde45d"
ROOT = Path(__file__).parent.parent
_MEASURE = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True, capture_output=True)
used = resource.getrusage(resource.RUSAGE_CHILDREN)
print(used.ru_utime + used.ru_stime, used.ru_maxrss / 2 ** (20 if sys.platform == "darwin" else 10))
"""


def checked_out(commit: str, folder: Path) -> Path:
    """Check a commit out in a folder, and return where its source is."""
    source = folder / commit
    subprocess.run(["git", "clone", "-q", "--no-checkout", ROOT, source], check=True)
    subprocess.run(["git", "checkout", "-q", commit], cwd=source, check=True)
    return source


def run_with(source: Path, folder: Path, program: str, *arguments: str) -> str:
    """Run a Python program in a folder, with the xlmort that is in `source`, and return what it prints."""
    environment = {**os.environ, "PYTHONPATH": str(source)}
    return subprocess.check_output([sys.executable, "-c", program, *arguments], cwd=folder, env=environment, text=True)


def processor_cost(source: Path, folder: Path, *arguments: str) -> Cost:
    """Return the processor time and the memory of one of xlmort's commands, with all its workers."""
    printed = run_with(source, folder, _MEASURE, sys.executable, "-m", "xlmort", *arguments, "--force")
    return Cost(*map(float, printed.split()))
