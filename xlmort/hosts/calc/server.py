"""The process that the Calc extension starts. It serves over its standard streams, and ends when they close.

Each message from the extension gets exactly one back:

    calculate, name, values, day zero, whether to remember it  ->  done, table or None, cause
    warnings, the longest message                              ->  done, a message on the calls that were remembered
    press, tag, digest                                         ->  done; or host, method, arguments
    doctor, errand                                             ->  likewise
    return, value; raise, text                                 ->  likewise, as the button goes on

A table among the values may come pickled, so that one that is known need not be unpacked.
`calculate` may arrive in the middle of a button, since writing cells makes formulas calculate.
"""

import os
import pickle
import sys
from datetime import date
from typing import Any, BinaryIO

from xlmort.hosts.calc.extension.link import PROTOCOL
from xlmort.hosts.live import recent_warnings
from xlmort.hosts.live.cells import calculate
from xlmort.reading.cells import DAY_ZERO


class Server:
    def __init__(self, incoming: BinaryIO, outgoing: BinaryIO) -> None:
        self._incoming, self._outgoing = incoming, outgoing

    def run(self) -> None:
        while True:
            kind, *details = self._next()
            if kind == "press":
                from xlmort.hosts.calc import buttons  # a first formula does not wait for the tabs' code

                buttons.press(self.request, *details)
            elif kind == "doctor":
                from xlmort.hosts.calc import doctor

                doctor.inside(self.request, *details)
            # Any other message is an answer that was meant for an earlier process.
            self._send("done" if kind in ("press", "doctor") else "lost")

    def request(self, method: str, *arguments: object) -> tuple[Any, ...]:
        self._send("host", method, arguments)
        return self._next()

    def _next(self) -> tuple[Any, ...]:
        """Return the next message that is not a formula's, after answering any that are."""
        while True:
            try:
                message: tuple[Any, ...] = pickle.load(self._incoming)
            except (EOFError, pickle.UnpicklingError):
                os._exit(0)  # Calc has gone, so there is nobody to report to and nothing to tidy
            kind, *details = message
            if kind == "calculate":
                self._calculate(*details)
            elif kind == "warnings":
                self._send("done", recent_warnings.take_message(*details))
            else:
                return message

    def _calculate(
        self, name: str, values: list[object], day_zero: tuple[int, int, int] | None = None, remember: bool = False
    ) -> None:
        """Answer a formula. The extension of an earlier release sends only the name and the values."""
        call = calculate(name, values, _decoded, day_zero=date(*day_zero) if day_zero else DAY_ZERO)
        if remember:
            recent_warnings.remember(call)
        self._send("done", call.table if call.result else None, call.cause)

    def _send(self, *message: object) -> None:
        self._outgoing.write(pickle.dumps(message, PROTOCOL))
        self._outgoing.flush()


def _decoded(value: object) -> object:
    """Return a value from Calc, unpickled if it came so.

    In a table that a formula made, an error value comes as NaN, which must not be taken for a blank.
    """
    value = pickle.loads(value) if isinstance(value, bytes) else value
    if isinstance(value, tuple):
        return [[cell if cell == cell else "#VALUE!" for cell in row] for row in value]
    return value


if __name__ == "__main__":
    pipe = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # a library that prints must not corrupt the pipe
    Server(sys.stdin.buffer, pipe).run()
