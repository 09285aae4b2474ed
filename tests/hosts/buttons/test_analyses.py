"""The buttons that write an analysis' tab, in every host."""

from pathlib import Path

import openpyxl
import pytest

from tests.hosts.live.steps import INPUT_TABS, RESULT_TABS, set_option, value_of
from tests.support import assert_same_cells, the_error
from tests.support import set_option as set_in_file
from xlmort.hosts.buttons.catalogue import BUTTONS
from xlmort.hosts.file.read import read_model
from xlmort.hosts.file.save import save
from xlmort.jobs.projection import pipeline
from xlmort.options.analysis_tabs import ANALYSES, ONLY_FOR, tab_name
from xlmort.workbooks.layout.page import WorkbookLayout
from xlmort.workbooks.tabs.analyses import tab as analysis_tab

pytestmark = pytest.mark.slow

QUICK = {"simulations": 100.0, "compare": "lc, ap", "horizon": 2.0, "origins": 2.0, "to_year": 2080.0}
MORE = BUTTONS["more_analyses"]
TAGS = dict(zip(ANALYSES, ["intervals", "compare_models", "back_test", *map(MORE.tag, MORE.choices)], strict=True))


@pytest.mark.parametrize("model", ["lc", "dynamic", "improvement"])
@pytest.mark.formats
def test_each_button_writes_what_a_file_gets(host, model_file, run, model):
    analyses = [each for each in ANALYSES if ONLY_FOR.get(each, "lc") == model]
    book = openpyxl.load_workbook(model_file)
    for name, value in {**QUICK, "model": model}.items():
        set_option(host, name, value)
        set_in_file(book, name, value)
    book.save("all.xlsx")
    inputs = read_model(Path("all.xlsx"))
    data = pipeline.read(inputs.deaths, inputs.exposures, inputs.options)
    # Each on its own: a Refresh leaves the warnings that they share to the Summary.
    save(WorkbookLayout(tuple(analysis_tab(each, data, inputs.options) for each in analyses), {}), Path("alone.xlsx"))
    expected = openpyxl.load_workbook("alone.xlsx")
    for analysis in analyses:
        tab = tab_name(analysis)
        assert host.press(TAGS[analysis]) == []
        assert host.shown_tab() == tab
        assert_same_cells(host.rows(tab), expected[tab].values, rel=1e-9)
        assert host.charts(tab) == len(expected[tab]._charts)


def test_refresh_brings_an_analysis_up_to_date_or_puts_its_cause_there(host):
    set_option(host, "simulations", 400.0)
    host.press("intervals")
    before = value_of(host, "=INDEX(Intervals, 2, 3)")
    set_option(host, "valuation_age", 70.0)
    assert host.press("refresh") == []
    assert value_of(host, "=INDEX(Intervals, 2, 3)") == pytest.approx(value_of(host, "=Life_expectancy"))
    assert value_of(host, "=Life_expectancy") < before
    set_option(host, "trend_from", 2011.0)
    assert "needs 3 more years" in the_error(host.press("intervals"))
    assert host.press("refresh") == []
    assert all("The tab Intervals has no result" in str(host.rows(tab)) for tab in ("Summary", "Intervals"))
    assert str(value_of(host, "=INDEX(Intervals, 2, 3)"))[0] in "#E"
    assert host.tabs() == [*RESULT_TABS, "Intervals", *INPUT_TABS, "Mine"]


def test_escape_stops_a_long_run_and_changes_nothing(host):
    before = host.tabs(), host.settings()
    for name, value in {"bootstrap": "residual", "refits": 5000.0}.items():
        set_option(host, name, value)
    host.hold_escape()
    assert host.press("intervals") == [("info", "Stopped. Nothing was changed.")]
    assert (host.tabs(), host.settings()) == before
