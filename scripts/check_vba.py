"""A static check of the built add-in's VBA, as each kind of Excel would compile it."""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from pyvbaanalysis import ConditionalCompilationEnvironment, analyze_office_file

from xlmort.hosts.excel import build, sources

PLATFORMS = {
    "64-bit Windows": {"VBA7": True, "Win32": True, "Win64": True, "Mac": False},
    "32-bit Windows": {"VBA7": True, "Win32": True, "Win64": False, "Mac": False},
    "macOS": {"VBA7": True, "Win32": False, "Win64": False, "Mac": True},
}


def faults_in(addin: Path) -> list[str]:
    faults = []
    for platform, constants in PLATFORMS.items():
        found = analyze_office_file(addin, conditional_compilation=ConditionalCompilationEnvironment(constants))
        for module, problems in found.items():
            for problem in problems:
                # A Mac leaves much of the code unused, and has one function that the checker does not know.
                is_harmless = problem.severity.value == "information" or "'AppleScriptTask'" in problem.message
                if not (constants["Mac"] and is_harmless):
                    faults.append(f"{platform}, {module}: {problem.code}: {problem.message}")
    return faults


if __name__ == "__main__":
    with TemporaryDirectory() as folder:
        path = Path(folder, sources.NAME)
        path.write_bytes(build.build())
        sys.exit("\n".join(faults_in(path)) or 0)
