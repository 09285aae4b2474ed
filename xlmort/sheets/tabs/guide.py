"""A template's guide: a few sections of plain text."""

from collections.abc import Mapping, Sequence

from xlmort.sheets.page import Tab
from xlmort.sheets.tabs import look


def tab(title: str, sections: Mapping[str, Sequence[str]]) -> Tab:
    page, row = Tab("Guide", look.NAVY, widths=[85]), 2
    look.heading(page, title)
    for heading, texts in sections.items():
        row = look.paragraphs(page, row, heading, texts, look.TEXT) + 1
    return page
