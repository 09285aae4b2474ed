"""Messages, questions and the choice of a file."""

from __future__ import annotations

from typing import Any

import uno

from .office import constant, create, enum


def show(frame: Any, kind: str, buttons: str, text: str) -> bool:
    """True if the answer was yes."""
    window = frame.ContainerWindow
    style = (enum(f"awt.MessageBoxType.{kind}"), constant(f"awt.MessageBoxButtons.BUTTONS_{buttons}"))
    box = window.Toolkit.createMessageBox(window, *style, "xlmort", text)
    return bool(box.execute() == constant("awt.MessageBoxResults.YES"))


def pick_file(title: str, suggested: str = "") -> str:
    """With a suggested name, it is a file to write."""
    picker = create("ui.dialogs.FilePicker")
    if suggested:
        picker.initialize((constant("ui.dialogs.TemplateDescription.FILESAVE_SIMPLE"),))
        picker.setDefaultName(suggested)
    picker.setTitle(title)
    return str(uno.fileUrlToSystemPath(picker.SelectedFiles[0])) if picker.execute() else ""
