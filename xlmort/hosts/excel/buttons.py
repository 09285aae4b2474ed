"""A button pressed in Excel. On a Mac, the add-in's AppleScript runs this module with the tag and the digest."""

import sys
from pathlib import Path
from tempfile import gettempdir
from typing import Any

from xlmort.hosts.buttons import press as live
from xlmort.hosts.excel.host import Excel, take_step
from xlmort.hosts.excel.sources import digest
from xlmort.hosts.file.locks import try_to_lock


def press(app: Any, tag: str, built_from: str) -> None:
    live.press(Excel(app), tag, is_current=built_from == digest())


def press_in_background(app: Any, tag: str, built_from: str) -> None:
    """Run a button on a Mac, unless another is running.

    Each press is a process, and two would spoil each other's work.
    """
    with Path(gettempdir(), "xlmort-press.lock").open("ab") as lock:  # a Mac has such a folder for each user
        if not try_to_lock(lock):
            take_step(app, "Tell", "xlmort is still working on the last button. Wait for it, and press again.", False)
            return
        press(app, tag, built_from)
    if built_from == digest():
        take_step(app, "CountPresses", 1)


if __name__ == "__main__":
    import xlwings

    press_in_background(xlwings.apps.active, *sys.argv[1:])
