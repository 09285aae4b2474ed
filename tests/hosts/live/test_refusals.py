"""What is kept when the spreadsheet program refuses a step, in every host. Each kind of step is refused in turn."""

from unittest.mock import patch

import pytest

from tests.hosts.live.steps import RESULT_TABS, set_option, value_of
from tests.support import the_error
from xlmort.hosts.buttons.press import ACTIONS
from xlmort.hosts.live.paint import paint
from xlmort.workbooks.layout import listing
from xlmort.workbooks.layout.page import WorkbookLayout

pytestmark = pytest.mark.slow

DECORATIONS = {
    "undecorate": "remove the old charts and folds",
    "size_columns": "size the columns",
    "size_rows": "size the rows",
    "set_view": "set the view",
    "set_style": "format some cells",
    "add_heat_map": "shade a heat map",
    "add_chart": "draw a chart",
    "chart_axis": "draw a chart",
    "set_printing": "set up printing",
    "show": "move the view",
}


@pytest.mark.formats
@pytest.mark.parametrize("step", DECORATIONS)
def test_a_refused_decoration_keeps_the_new_numbers_and_the_other_decorations(host, step):
    with host.without_formats():
        host.press("refresh")
    old_value, settings = value_of(host, "=Annuity_value"), host.settings()
    set_option(host, "interest", 0.01)
    with host.refusing(step):
        ((kind, message),) = host.press("refresh")
    assert kind == "info"
    assert message.startswith(f"All the numbers are written, but xlmort could not {DECORATIONS[step]} on ")
    assert ";" not in message and "It was refused." in message
    assert host.settings() == settings
    assert (host.charts("Annuities") == 0) == (DECORATIONS[step] == "draw a chart")  # and no half chart is left

    new_value, annuities = value_of(host, "=Annuity_value"), host.rows("Annuities")
    with host.without_formats():
        assert host.press("refresh") == []
    assert new_value == value_of(host, "=Annuity_value") > old_value
    assert annuities == host.rows("Annuities")


@pytest.mark.formats
@pytest.mark.parametrize(("step", "words"), [("add_drop_down", "a drop-down list"), ("fold_rows", "fold some rows")])
def test_a_new_model_is_whole_without_its_lists_or_its_folds(host, step, words):
    with host.refusing(step):
        ((_, message),) = host.press("new_model.blank")
    assert f"{words} on Settings" in message
    assert ["model", "auto2"] in [row[:2] for row in host.rows("Settings")]


@pytest.mark.parametrize("step", ["write", "define"])
def test_a_refused_value_or_name_leaves_no_mixture_of_old_and_new(host, step):
    host.press("refresh")
    settings = host.settings()
    set_option(host, "interest", 0.01)
    with host.refusing(step):
        assert "It was refused" in the_error(host.press("refresh"))
    assert all(host.rows(tab) == [[None]] for tab in RESULT_TABS)
    assert host.settings() == settings
    if step == "write":
        assert value_of(host, "=Annuity_value") == "#N/A"
    assert host.press("refresh") == []
    assert value_of(host, "=Annuity_value") > 1


def test_tabs_that_cannot_be_cleared_are_named_as_old_and_their_names_give_no_number(host):
    host.press("refresh")
    with host.refusing("clear"):
        assert "could not empty Summary, Committee report" in the_error(host.press("refresh"))
    assert value_of(host, "=Annuity_value") == "#N/A"


def test_an_outdated_tab_that_cannot_be_removed_is_emptied(host):
    set_option(host, "model", "auto2")
    host.press("refresh")
    set_option(host, "model", "ap")
    with host.refusing("remove_tab"):
        assert host.press("refresh") == []
    assert host.rows("Blend") == [[None]]


def test_a_very_long_note_asks_for_no_row_that_excel_would_refuse(excel, model_file):
    excel.open(model_file)
    note = "A long note. " * 400
    page = listing.tab("Notes", "Notes", [["finding"], [note]])[0]
    with patch.dict(ACTIONS, check_data=lambda host: "".join(paint(host, WorkbookLayout((page,), {})))):
        assert excel.press("check_data") == []
    assert excel.height("Notes", 6) == 409
    assert str(excel.rows("Notes")).count("long") == 400
