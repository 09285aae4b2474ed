"""Files that are built by code are up to date."""

import pytest

from scripts import generate
from xlmort.hosts.file.draw import draw
from xlmort.workbooks.layout.page import Style, Tab, WorkbookLayout

STALE = "is stale: run python -m scripts.generate"


def test_the_reference_is_up_to_date():
    assert generate.REFERENCE.read_text("utf-8") == generate.reference(), STALE


@pytest.mark.parametrize("name", generate.SHIPPED)
def test_a_template_is_up_to_date(name):
    kept = generate.TEMPLATE_FOLDER / f"{name}.xlsx"
    assert generate.changed_parts(kept, draw(generate.SHIPPED[name]())) == [], STALE


def test_a_template_is_written_again_only_when_its_content_changes(tmp_path, monkeypatch):
    def generated(number):
        tab = Tab("Only", "#000000")
        tab.put(0, 0, [[number]], Style())
        monkeypatch.setattr(generate, "SHIPPED", {"one": lambda: WorkbookLayout((tab,), {})})
        generate.main()
        return (tmp_path / "one.xlsx").read_bytes()

    monkeypatch.setattr(generate, "TEMPLATE_FOLDER", tmp_path)
    monkeypatch.setattr(generate, "REFERENCE", tmp_path / "reference.md")
    assert generated(1.5) == generated(1.5 + 1e-14) != generated(1.5001)
