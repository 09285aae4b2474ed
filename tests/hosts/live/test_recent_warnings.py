"""A formula's warning is shown as it is entered: in Excel's status bar, and in a bar above Calc's cells."""

from dataclasses import replace

import pytest

from tests.support import SULT
from xlmort.hosts.live import recent_warnings
from xlmort.hosts.live.cells import calculate

AM92 = 'MORT_TABLE("AM92")'


@pytest.fixture(autouse=True)
def nothing_remembered():
    recent_warnings.forget()


def test_a_warning_is_shown_at_once_and_goes_when_the_formula_is_mended(host):
    assert host.message() == ""
    host.enter("Mine", "A1", f'=2*MORT_ANNUITY({AM92}, 65, 2026, 0.04, "revaluation=2%; since_selection=0")')
    assert "MORT_ANNUITY warns: revaluation=2% has no effect" in host.message()
    host.enter("Mine", "A1", f'=2*MORT_ANNUITY({AM92}, 65, 2026, 0.04, "since_selection=0")')
    assert host.message() == ""


def test_a_column_that_is_filled_down_gives_one_message():
    for age in range(60, 90):
        recent_warnings.remember(calculate("MORT_EX", [SULT, age, None, "frequency=12"]))
    message = recent_warnings.take_message(400)
    assert message.count("has no effect") == 1 and "others" not in message
    assert recent_warnings.take_message(400) == ""


def test_a_message_says_that_there_are_other_warnings_and_fits_its_bar():
    for options in (None, "frequency=12", "timing=arrears"):
        recent_warnings.remember(calculate("MORT_EX", [SULT, 65, None, options]))
    message = recent_warnings.take_message(130)
    assert message.startswith("MORT_EX warns: frequency=12") and "this and others" in message
    assert len(message) <= 130


def test_no_warning_is_worked_out_while_the_host_calculates():
    asked = []
    call = calculate("MORT_EX", [SULT, 65, None])
    recent_warnings.remember(replace(call, result=replace(call.result, notes=lambda: asked.append(1) or ())))
    assert asked == []
    assert recent_warnings.take_message(400) == ""
    assert asked == [1]


def test_calc_shows_why_a_formula_failed_before_any_warning(calc, model_file):
    calc.open(model_file)
    calc.add_tab("Mine")
    calc.message()
    calc.enter("Mine", "A1", '=MORT_ANNUITY(MORT_TABLE("AM92", "guarantee=5"), 65, 2026, 0.04)')
    assert calc.message().startswith("MORT_ANNUITY failed: rates: is a select table")
