"""Keeping Calc alive when it is started from a terminal in which xlmort's virtual environment is active.

A Linux distribution's LibreOffice takes its Python's folders from the first `python3` on PATH. In a virtual environment
it then misses its own module `uno`, and crashes as soon as any extension needs Python. A path file there mends that.
"""

import subprocess
import sys
from pathlib import Path

_SYSTEM_PYTHON = Path("/usr/bin/python3")
_NAME = "xlmort_calc.pth"


def let_calc_find_uno() -> None:
    """Write a path file into this virtual environment, so that Calc's Python finds the system's module `uno`."""
    if sys.platform != "linux" or sys.prefix == sys.base_prefix or not _SYSTEM_PYTHON.exists():
        return
    program = "import sys, uno; print('python%d.%d' % sys.version_info[:2], uno.__file__)"
    probe = subprocess.run([_SYSTEM_PYTHON, "-I", "-c", program], capture_output=True, text=True)
    if probe.returncode == 0:
        version, module = probe.stdout.strip().split(" ", 1)
        path = Path(sys.prefix, "lib", version, "site-packages", _NAME)
        path.parent.mkdir(parents=True, exist_ok=True)
        # Only a Python inside another program has no command line, so the environment itself is as it was.
        path.write_text(
            f"import sys; getattr(sys, 'orig_argv', 0) == [] and sys.path.append({str(Path(module).parent)!a})\n"
        )
