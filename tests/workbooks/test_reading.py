"""The tabs as someone reads and prints them who must sign the basis."""

from dataclasses import replace
from io import BytesIO
from pathlib import Path

import openpyxl
import pytest

import xlmort
from tests.support import improving, named, opened, set_option
from xlmort.hosts.file.draw import draw
from xlmort.messages import Note, ranked_warnings
from xlmort.options import OPTIONS
from xlmort.options.reading import read_options
from xlmort.reading.cells import as_range
from xlmort.workbooks import model_workbook
from xlmort.workbooks.results import results
from xlmort.workbooks.templates import danish

MODELS = ["apc", "ap", "ac", "lc", "cbd", "m6", "plat"]
SETTINGS = f"sex=male; ages=60-90; model=ap; simulations=400; origins=2; compare={', '.join(MODELS)}"


@pytest.fixture(scope="module")
def described():
    more = "analyses=all; cohort_trend=free; frequency=12; exclude_years=2003"
    inputs = replace(danish(), options=read_options(as_range(f"{SETTINGS}; {more}", "options")))
    rows = [[*row[:3], 3 * float(row[3])] if row[:2] == ["1990", "70"] else row for row in inputs.deaths.rows]
    inputs = replace(inputs, deaths=replace(inputs.deaths, rows=rows))  # for a warning that every model shares
    return model_workbook.new_book(inputs, *results(inputs).tabs)


@pytest.fixture(scope="module")
def book(described):
    return openpyxl.load_workbook(BytesIO(draw(described)))


def texts(sheet):
    return [cell for row in sheet.values for cell in row if isinstance(cell, str)]


def test_the_summary_is_one_page_with_the_intervals_of_their_own_tab(book):
    assert book["Summary"].page_setup.fitToHeight in (None, 1)
    for name, row in zip(("Life_expectancy", "Annuity_value"), named(book, "Intervals")[1:3], strict=True):
        (found,) = (each for each in book["Summary"].values if each[1] == named(book, name))
        assert found[1:4] == pytest.approx([row[2], row[4], row[6]], rel=1e-10)


def test_the_assumptions_list_the_settings_that_mattered_apart_from_those_that_did_not(book):
    said = texts(book["Assumptions"])
    others = said.index("Settings that it does not rest on")
    assert {"model", "frequency", "exclude_years", "trend"} <= set(said[:others])
    assert "cohort_trend" in said[others:]
    assert len(set(said) & set(OPTIONS)) < 30


@pytest.mark.slow
def test_a_setting_that_the_summary_does_not_list_is_still_reported_when_it_changes(run):
    run("new", "model.xlsx", "--options", SETTINGS)
    run("refresh", "model.xlsx")
    for value, expected in ((5, "guarantee was 0, and is now 5."), (None, "guarantee was 5, and is now 0.")):
        book = openpyxl.load_workbook("model.xlsx")
        set_option(book, "guarantee", value)
        book.save("model.xlsx")
        run("refresh", "model.xlsx")
        said = texts(opened("model-results.xlsx")["Summary"])
        assert [text for text in said if ", and is now" in text] == [expected]


def test_the_first_release_s_summary_shows_no_setting_as_changed(run):
    run("refresh", Path(__file__).parents[1] / "released" / "format-1.xlsx", "-o", "now.xlsx")
    said = texts(opened("now.xlsx")["Summary"])
    assert "What changed since the previous Refresh" in said
    assert [text for text in said if ", and is now" in text and not text.startswith("xlmort version")] == []


def test_settings_open_with_a_few_and_never_hide_one_that_is_set(book):
    sheet = book["Settings"]
    rows = {row[0].value: sheet.row_dimensions[row[0].row] for row in sheet.rows if row[0].value in OPTIONS}
    assert set(rows) == set(OPTIONS)
    assert [name for name, row in rows.items() if not row.outlineLevel] == list(rows)[:8]
    assert not any(rows[name].hidden for name in ("model", "frequency", "cohort_trend", "simulations"))
    assert all(rows[name].hidden for name in ("closure", "target", "decimal"))


def test_a_warning_that_all_models_share_stands_only_on_the_two_tabs_that_are_read_alone(book):
    (warning,) = (text for text in texts(book["Summary"]) if "1990" in text)
    assert [sheet.title for sheet in book for text in texts(sheet) if warning in text] == [
        "Summary",
        "Committee report",
    ]
    assert "on the Summary tab" in book["Comparison"]["A2"].value


def test_data_that_may_be_misread_come_before_a_doubtful_trend_and_that_before_a_blemish():
    notes = [Note("warning", topic, topic) for topic in ("outlying cells", "new", "trend", "units", "trend")]
    assert ranked_warnings(notes) == ["units", "trend", "new", "outlying cells"]


@pytest.mark.parametrize(
    ("tab", "name", "measure"), [("Comparison", "Comparison", "bic"), ("Back test", "Back_test", "rmse")]
)
def test_models_are_ranked_in_a_sentence_and_a_chart_shows_only_a_few(book, described, tab, name, measure):
    header, *rows = named(book, name)
    best = min(rows, key=lambda row: row[header.index(measure)])[0]
    assert f", {best} " in book[tab]["A5"].value.partition(" best")[0] + " "
    assert "Your model, ap, ranks" in book[tab]["A5"].value
    for placed in next(each for each in described.tabs if each.name == tab).charts:
        assert [each.name for each in placed.chart.series][:2] == ["ap (yours)", f"1. {best}"]
        assert len([each for each in placed.chart.series if each.line != "points"]) == 5  # the rest are observed


def test_a_named_table_keeps_the_function_s_headings_beneath_the_words(book):
    inputs = danish()
    expected = xlmort.call("MORT_COMPARE", inputs.deaths.rows, inputs.exposures.rows, "lc", "sex=male; ages=60-90")
    assert named(book, "Comparison")[0] == expected[0]
    assert [row[0] for row in named(book, "Comparison")[1:]] == MODELS
    assert {"life expectancy", "BIC"} <= set(texts(book["Comparison"]))


def test_charts_are_seen_on_opening_and_no_tab_prints_a_long_list(described):
    for tab in described.tabs:
        assert min((each.row for each in tab.charts), default=0) < (24 if tab.name == "Summary" else 16), tab.name
        assert (tab.print_area() or tab.extent()).height < 330, tab.name


def test_rates_of_the_user_s_keep_their_tab_though_a_result_has_its_name(run):
    run("new", "model.xlsx", "--options", "model=lc")
    book = openpyxl.load_workbook("model.xlsx")
    own = book.create_sheet("Assumptions")
    for row in improving():
        own.append(row)
    set_option(book, "tables", "Assumptions")
    book.save("model.xlsx")
    assert run("refresh", "model.xlsx")[0] == 0
    found = opened("model-results.xlsx")
    assert found["Assumptions"]["B2"].value == pytest.approx(own["B2"].value)
    assert found["Assumptions (xlmort)"]["A1"].value == "Assumptions and fit"
