"""The one xlmort process that serves Calc. `server` describes the messages."""

from __future__ import annotations

import pickle
import subprocess
from contextlib import suppress
from pathlib import Path
from threading import Lock
from time import monotonic
from typing import Any, Sequence

PROTOCOL = 4  # of pickle, which both Pythons know
_PAUSE = 60  # seconds, before formulas try again a Python that did not start. A button always tries.


class Lost(Exception):
    """The process ended, or could not be started."""


class _Record:
    """Stands for any of xlmort's descriptions of a tab: it has their fields, and no methods."""


class _Reader(pickle.Unpickler):
    """Unpickles each of xlmort's classes as a _Record, since LibreOffice's Python need not have xlmort."""

    def find_class(self, module: str, name: str) -> type:
        return _Record


class ServerLink:
    """The pipes to the xlmort process, which is started when it is first needed."""

    def __init__(self, python: str, flags: Sequence[str]) -> None:
        self._command = [python, *flags, "-m", "xlmort.hosts.calc.server"]
        self._process: Any = None
        self._pause_until, self._cause = 0.0, ""
        self._lock = Lock()  # held for one exchange, and never while Calc is asked to do something

    def exchange(self, *message: object) -> Any:
        """Send a message and return the answer, starting the process if it is not running."""
        with self._lock:
            try:
                if self._process is None or self._process.poll() is not None:
                    self._start()
                self._process.stdin.write(pickle.dumps(message, PROTOCOL))
                self._process.stdin.flush()
                return _Reader(self._process.stdout).load()
            except (OSError, EOFError, pickle.UnpicklingError) as error:
                self.stop()
                raise Lost(
                    f"xlmort stopped, or did not start, in the Python at {self._command[0]}. "
                    "Try again. If it fails again, run xlmort doctor."
                ) from error

    def calculate(self, name: str, values: Sequence[object], *details: object) -> tuple[Any, str]:
        """Return a function's table, or None and the cause.

        A call that was lost is tried once more, which is safe since a function changes nothing.
        """
        if monotonic() < self._pause_until and self._process is None:
            return None, self._cause
        packed = [pickle.dumps(value, PROTOCOL) if isinstance(value, tuple) else value for value in values]
        for _ in range(2):
            try:
                _, table, cause = self.exchange("calculate", name, packed, *details)
                return table, cause
            except Lost as lost:
                self._cause = str(lost)
        self._pause_until = monotonic() + _PAUSE
        return None, self._cause

    def stop(self) -> None:
        process, self._process = self._process, None
        if process is not None:
            process.kill()
            with suppress(OSError, ValueError):
                process.communicate()

    def _start(self) -> None:
        self.stop()
        self._process = subprocess.Popen(
            self._command,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            cwd=Path(self._command[0]).parent,
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
