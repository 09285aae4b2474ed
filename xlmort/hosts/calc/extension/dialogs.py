"""Messages, questions, the choice of a file, and the key that stops a long run."""

from __future__ import annotations

from typing import Any

import uno
import unohelper
from com.sun.star.awt import XKeyHandler

from .office import constant, create, enum


def show(frame: Any, kind: str, buttons: str, text: str) -> bool:
    """Show a message box, and return whether the answer was yes."""
    window = frame.ContainerWindow
    style = (enum(f"awt.MessageBoxType.{kind}"), constant(f"awt.MessageBoxButtons.BUTTONS_{buttons}"))
    box = window.Toolkit.createMessageBox(window, *style, "xlmort", text)
    return bool(box.execute() == constant("awt.MessageBoxResults.YES"))


def pick_file(title: str, suggested: str = "") -> str:
    """Return the file that the user picks, or "". With a suggested name, it is a file to write."""
    picker = create("ui.dialogs.FilePicker")
    if suggested:
        picker.initialize((constant("ui.dialogs.TemplateDescription.FILESAVE_SIMPLE"),))
        picker.setDefaultName(suggested)
    picker.setTitle(title)
    return str(uno.fileUrlToSystemPath(picker.SelectedFiles[0])) if picker.execute() else ""


class Escape(unohelper.Base, XKeyHandler):
    """A listener for the key Esc. It starts when it is first asked, and meanwhile no key reaches the workbook."""

    def __init__(self, frame: Any) -> None:
        self._view, self._toolkit = frame.Controller, frame.ContainerWindow.Toolkit
        self._is_listening = self._is_pressed = False

    def was_pressed(self) -> bool:
        if not self._is_listening:
            self._view.addKeyHandler(self)
            self._is_listening = True
        self._toolkit.reschedule()
        return self._is_pressed

    def stop(self) -> None:
        if self._is_listening:
            self._view.removeKeyHandler(self)
            self._is_listening = False

    def keyPressed(self, event: Any) -> bool:
        self._is_pressed |= event.KeyCode == constant("awt.Key.ESCAPE")
        return True

    def keyReleased(self, event: Any) -> bool:
        return True

    def disposing(self, event: Any) -> None:
        self._is_listening, self._is_pressed = False, True
