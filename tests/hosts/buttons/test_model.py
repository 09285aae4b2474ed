"""The buttons that work on the whole workbook, in every host."""

from datetime import datetime

import openpyxl
import pytest

import xlmort
from tests.hosts.live.steps import INPUT_TABS, RESULT_TABS, projected, set_option, value_of
from tests.support import AGES, YEARS, assert_same_cells, hmd_files, named, opened, simulated, the_error, write_csv
from xlmort.hosts.buttons.catalogue import BUTTONS
from xlmort.hosts.buttons.press import ACTIONS
from xlmort.hosts.file.read import read_range

DATA = simulated()


def test_every_button_has_an_action():
    assert set(ACTIONS) == set(BUTTONS)


@pytest.mark.formats
def test_refresh_writes_what_the_command_line_writes_the_first_time_and_the_second(host, model_file, run):
    before = host.settings()
    for _ in range(2):
        run("refresh", model_file, "-o", "results.xlsx")
        expected = openpyxl.load_workbook("results.xlsx")
        assert host.press("refresh") == []
        assert host.tabs() == [*RESULT_TABS, *INPUT_TABS, "Mine"]
        for tab in RESULT_TABS:
            assert_same_cells(host.rows(tab), expected[tab].values)
            assert host.charts(tab) == len(expected[tab]._charts)
        assert value_of(host, "=Annuity_value") == pytest.approx(named(expected, "Annuity_value"), rel=1e-12)
    assert host.shown_tab() == "Summary"
    assert host.settings() == before


def test_refresh_takes_over_the_tabs_of_a_file_that_xlmort_wrote(host, model_file, run, tmp_path):
    run("refresh", model_file, "-o", "results.xlsx")
    host.open(tmp_path / "results.xlsx")
    set_option(host, "model", "ap")
    assert host.press("refresh") == []
    assert host.tabs() == [*RESULT_TABS, *INPUT_TABS]
    assert host.rows("Summary", "A2")[0][0].startswith("Age-period model")


@pytest.mark.slow
def test_users_formulas_follow_a_refresh_and_a_smaller_result_leaves_nothing_behind(host):
    set_option(host, "model", "apc")
    host.press("refresh")
    formulas = ["=Life_expectancy*2", "=Projection!B6", "=ROWS(Projected_q)", "=ROWS(Cohort_parameters)"]
    for row, formula in enumerate(formulas, 1):
        host.enter("Mine", f"A{row}", formula)
    options = {"model": "ap", "ages": "63-70", "omega": 100.0}
    for name, value in options.items():
        set_option(host, name, value)
    assert host.press("refresh") == []
    rates = xlmort.call("MORT_PROJECT", *DATA, None, list(options.items()))
    expected = [[2 * xlmort.call("MORT_EX", rates, 65, 2014)], [rates[1][1]], [len(rates)]]
    assert_same_cells(host.rows("Mine", "A1:A3"), expected)
    assert host.rows("Mine", "A4")[0][0] in ("#N/A", "Err:504")  # this model has no cohort parameters
    assert_same_cells(projected(host), rates)
    set_option(host, "model", "apc")
    host.press("refresh")
    assert host.rows("Mine", "A4") == [[len(xlmort.call("MORT_APC", *DATA, "cohort", "ages=63-70"))]]


def test_a_failure_names_the_cell_and_leaves_the_results_and_the_settings(host):
    host.press("refresh")
    results = {tab: host.rows(tab) for tab in RESULT_TABS}
    host.calculate_by_hand()
    settings = host.settings()
    host.enter("Deaths", "C4", "=1/0")
    message = the_error(host.press("refresh"))
    assert "tab Deaths), cell C4 (age 62, year 2001): holds the error value #DIV/0!" in message
    assert {tab: host.rows(tab) for tab in RESULT_TABS} == results
    host.set("Deaths", "C4", 700.0)
    assert host.press("refresh") == []
    assert host.rows("Summary") != results["Summary"]
    assert host.settings() == settings


def test_a_users_tab_or_name_is_never_taken(host):
    host.add_tab("LIFE TABLE")
    host.set("LIFE TABLE", "A1", "my notes")
    host.set("Mine", "A1", 7.0)
    host.define("Annuity_value", "Mine", "A1")
    ((kind, text),) = host.press("refresh")
    assert kind == "info"
    assert "wrote to Life table (xlmort)" in text
    assert "The name Annuity_value is yours" in text
    tabs = host.tabs()
    host.press("refresh")
    assert host.tabs() == tabs
    assert host.rows("LIFE TABLE") == [["my notes"]]
    assert value_of(host, "=Annuity_value") == 7
    assert value_of(host, "=INDEX(Life_table, 1, 3)") == "qx"


@pytest.mark.slow
def test_a_renamed_result_tab_is_kept_and_the_names_leave_it(host):
    host.press("refresh")
    kept, old = host.rows("Summary"), value_of(host, "=Annuity_value")
    host.rename("Summary", "Last year")
    set_option(host, "interest", 0.01)
    assert host.press("refresh") == []
    assert host.rows("Last year") == kept
    assert value_of(host, "=Annuity_value") > old


@pytest.mark.parametrize(
    ("protected", "message"), [("Annuities", "Unprotect Annuities"), (None, "no tab can be added")]
)
def test_protection_stops_a_refresh_before_anything_is_written(host, protected, message):
    host.press("refresh")
    before = host.rows("Summary")
    host.rename("Projection", "Kept")
    set_option(host, "interest", 0.01)
    host.protect(protected)
    assert message in the_error(host.press("refresh"))
    assert host.rows("Summary") == before


def test_currency_formats_and_years_as_dates_read_as_in_a_file(host):
    host.set("Exposures", "B2", 12.3456789, "$#,##0.00")
    host.set("Deaths", "B2", 0.123456789, "$#,##0.00")
    host.set("Deaths", "B1", float((datetime(2000, 7, 1) - datetime(1899, 12, 30)).days), "yyyy-mm-dd")
    assert host.press("refresh") == []
    deaths, exposures = simulated()
    deaths[1][1], exposures[1][1] = 0.123456789, 12.3456789
    assert_same_cells(projected(host), xlmort.call("MORT_PROJECT", deaths, exposures))


def test_refresh_makes_the_names_of_the_data_cover_an_added_age(host):
    for tab, value in (("Deaths", 1500.0), ("Exposures", 50_000.0)):
        for column, cell in zip("ABCDEFGHIJKLMNO", [72.0, *[value] * len(YEARS)], strict=True):
            host.set(tab, f"{column}{len(AGES) + 2}", cell)
    host.press("refresh")
    assert value_of(host, "=ROWS(Deaths)") == value_of(host, "=ROWS(Exposures)") == len(AGES) + 2


def test_a_workbook_without_inputs_or_of_a_later_format_is_refused(host, model_file):
    host.rename("Deaths", "Claims")
    assert "has no tab Deaths" in the_error(host.press("refresh"))
    book = openpyxl.load_workbook(model_file)
    book.defined_names["xlmort_format"].attr_text = "99"
    book.save(model_file.with_name("later.xlsx"))
    host.open(model_file.with_name("later.xlsx"))
    assert "Upgrade xlmort" in the_error(host.press("refresh"))


def test_check_data_lists_the_faults_and_refresh_keeps_its_tab_current(host):
    host.set("Deaths", "C4", "=cmd")
    assert host.press("check_data") == []
    assert host.shown_tab() == "Data check"
    assert "cell C4 (age 62, year 2001): '=cmd' is not a number" in str(host.rows("Data check"))
    host.set("Deaths", "C4", DATA[0][3][2])
    host.press("refresh")
    assert "=cmd" not in str(host.rows("Data check"))


def test_import_asks_before_it_replaces_and_keeps_text_as_text(host, tmp_path):
    deaths, exposures = simulated(seed=2, ages=AGES[:8])
    titles = [["=1+1"], ["'quoted"], ["5-89"], ["@x"]]
    files = [
        str(write_csv(tmp_path / name, rows)) for name, rows in (("d.csv", [*titles, *deaths]), ("e.csv", exposures))
    ]
    set_option(host, "ages", "60-71")
    assert [kind for kind, _ in host.press("import_data", *files, False)] == ["question"]
    assert host.press("import_data", files[0], "") == []
    assert_same_cells(host.rows("Deaths"), DATA[0])
    (_, question), (_, report) = host.press("import_data", *files, True)
    assert "Deaths and Exposures" in question
    assert "ages 60-67" in report
    assert "The settings do not suit these data yet" in report
    assert_same_cells(host.rows("Deaths"), [*titles, *deaths])
    assert value_of(host, "=ROWS(Exposures)") == len(exposures)
    assert ["ages", "60-71"] in [row[:2] for row in host.rows("Settings")]


def test_import_refuses_a_bad_file_and_changes_nothing(host, tmp_path):
    bad = str(write_csv(tmp_path / "bad.csv", [["no", "labels"], [1.5, 2.5]]))
    assert "bad.csv): found no age and year labels" in the_error(host.press("import_data", bad, bad))
    assert_same_cells(host.rows("Deaths"), DATA[0])


def test_a_new_blank_model_takes_data_without_a_question_and_refreshes(host, tmp_path):
    assert host.press("new_model.blank") == []
    assert host.tabs() == ["Settings", "Sensitivities", "Deaths", "Exposures"]
    files = [str(write_csv(tmp_path / f"{n}.csv", rows)) for n, rows in enumerate(DATA)]
    assert [kind for kind, _ in host.press("import_data", *files)] == ["info"]
    assert host.press("refresh") == []
    assert_same_cells(projected(host), xlmort.call("MORT_PROJECT", *DATA, "auto2"))


def test_help_opens_a_workbook_of_its_own(host):
    assert host.press("help") == []
    assert host.tabs() == ["Buttons", "Functions", "Models", "Outputs", "Options"]
    assert_same_cells(host.rows("Models")[4:], xlmort.call("MORT_HELP", "models"))


@pytest.mark.parametrize("tag", ["quit", "refresh.now", "new_model", "insert_function.SUM"])
def test_a_tag_from_no_catalogue_does_nothing(host, tag):
    assert "xlmort addin install" in the_error(host.press(tag))
    assert host.tabs() == [*INPUT_TABS, "Mine"]


@pytest.mark.slow
def test_the_summary_says_what_changed_since_the_previous_refresh(host):
    host.press("refresh")
    old = value_of(host, "=Annuity_value")
    set_option(host, "frequency", 12.0)
    host.set("Deaths", "C4", 700.0)
    host.press("refresh")
    rows = host.rows("Summary")
    ((_, now, _, _, before, change, *_),) = (row for row in rows if str(row[0]).startswith("Annuity at"))
    assert (before, change) == (old, pytest.approx(now - old))
    first = [row[0] for row in rows].index("What changed since the previous Refresh") + 1
    said = ["frequency was 1, and is now 12.", "The deaths that were fitted are different."]
    assert [row[0] for row in rows[first:] if row[0]] == said


@pytest.mark.slow
def test_a_portfolio_keeps_its_ids_withholds_an_incomplete_total_and_goes_with_its_list(host):
    host.add_tab("Annuitants")
    for r, row in enumerate([["id", "age", "amount"], ["00123", 65.5, 1000.0], ["=1+1", 70.0, 500.0]], 1):
        for column, cell in zip("ABC", row, strict=True):
            host.set("Annuitants", f"{column}{r}", cell)
    assert host.press("refresh") == []
    (first,), (second,) = xlmort.call("MORT_ANNUITY", xlmort.call("MORT_PROJECT", *DATA), [[65.5], [70]], 2014, 0.04)
    assert value_of(host, "=Portfolio_value") == pytest.approx(1000 * first + 500 * second)
    assert host.rows("Life values", "A6:A7") == [["00123"], ["=1+1"]]
    host.set("Annuitants", "B3", 20.0)
    host.press("refresh")
    assert value_of(host, "=Portfolio_value") == "#N/A"
    assert "INCOMPLETE" in str(host.rows("Summary"))
    host.rename("Annuitants", "Old list")
    host.press("refresh")
    assert host.rows("Life values")[1:] == [["This workbook has no annuitants to value. You can delete this tab."]]


@pytest.mark.slow
def test_export_basis_asks_before_it_replaces_and_never_writes_over_the_model(host, model_file, tmp_path):
    path = tmp_path / "basis.xlsx"
    assert "Wrote" in host.press("export_basis.with_data", str(tmp_path / "basis"))[0][1]
    assert [kind for kind, _ in host.press("export_basis.without_data", str(path), False)] == ["question"]
    assert "Deaths" in opened(path).sheetnames
    assert "is open" in the_error(host.press("export_basis.without_data", str(model_file)))
    assert host.press("export_basis.without_data", "") == []


def test_a_table_goes_out_as_xtbml_and_comes_back_on_a_new_tab(host, tmp_path):
    host.press("refresh")
    host.select("Projection", "A1")
    assert "Wrote" in host.press("export_table", str(tmp_path / "q.xml"))[0][1]
    assert (
        host.press("import_table", str(tmp_path / "q.xml")) == host.press("import_table", str(tmp_path / "q.xml")) == []
    )
    assert host.tabs()[-2:] == ["Table 1", "Table 2"]
    assert_same_cells(host.rows("Table 2")[4:], projected(host))


@pytest.mark.formats
@pytest.mark.slow
def test_a_book_on_bases_and_its_analysis_of_change_are_the_command_lines(host, run, tmp_path):
    small = "model=apc; years=1995-2012; simulations=20; omega=110"
    for name, more in (("old", ""), ("new", "valuation_date=2028-03-31; interest=3%")):
        run("new", f"{name}.xlsx", "--template", "portfolio", "--options", f"{small}; {more}")
    run("change", "old.xlsx", "new.xlsx")
    expected = opened("new-change.xlsx")
    host.open(tmp_path / "new.xlsx")
    assert host.press("analysis_of_change", "") == host.press("analysis_of_change", str(tmp_path / "old.xlsx")) == []
    assert_same_cells(host.rows("Change", "A4:D30"), [row[:4] for row in expected["Change"].values][3:30])
    assert host.charts("Change") == 3
    with host.without_formats():
        assert host.press("refresh") == []
    assert host.rows("Portfolio", "B4")[0][0] == pytest.approx(named(expected, "Portfolio_change")[-1][1])


@pytest.mark.slow
def test_a_blank_model_with_imported_data_of_both_sexes_needs_nothing_set(host):
    files = list(map(str, hmd_files("recent/GBR_NP")))
    host.press("new_model.blank")
    host.add_tab("Mine")
    assert [kind for kind, _ in host.press("import_data", *files)] == ["info"]
    assert value_of(host, "=INDEX(MORT_APC(Deaths, Exposures), 2, 1)") == "female"
    assert host.press("refresh") == []
    labels = [row[0] for row in host.rows("Summary")]
    assert labels[labels.index("Warnings") + 1] == "None."
    for sex in ("female", "male"):
        rates = xlmort.call("MORT_PROJECT", *(read_range(file, "data").rows for file in files), "auto2", f"sex={sex}")
        expected = xlmort.call("MORT_EX", rates, 65, 2023)
        assert value_of(host, f"=Life_expectancy_{sex}") == pytest.approx(expected, rel=1e-9)
        assert value_of(host, f'=MORT_EX(Projected_q, 65, 2023, "sex={sex}")') == pytest.approx(expected, rel=1e-9)
    assert value_of(host, "=ROWS(Sensitivity_results)") == 5


def test_a_tab_of_another_model_goes_when_the_model_changes(host):
    set_option(host, "model", "auto2")
    host.press("refresh")
    assert "Blend" in host.tabs()
    set_option(host, "model", "ap")
    assert host.press("refresh") == []
    assert host.tabs() == [*RESULT_TABS, *INPUT_TABS, "Mine"]


@pytest.mark.formats
@pytest.mark.slow
def test_charts_draw_the_cells_of_rows_that_are_folded_away(host):
    host.press("refresh")
    assert host.charts_show_hidden_cells("Annuities") == [True]
