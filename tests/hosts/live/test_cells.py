"""MORT_ formulas in cells, and the buttons that work on them, in every host."""

import re
import time
from datetime import date

import numpy as np
import openpyxl
import pytest
from openpyxl.workbook.defined_name import DefinedName

import xlmort
from scripts.generate import AS_STORED
from tests.hosts.live.steps import set_option
from tests.support import ROOT, assert_same_cells, grid, opened, simulated, the_error
from xlmort.functions import FUNCTIONS
from xlmort.hosts.file.read import read_range
from xlmort.workbooks.layout.page import Area

DATA = simulated()
RATES = xlmort.call("MORT_PROJECT", *DATA, "apc")


def room(rows, top=0, left=0):
    return Area("", top, left, len(rows), len(rows[0])).address.replace("$", "")


def explained(host, address):
    host.select("Mine", address)
    ((_, text),) = host.press("explain_error")
    return text


def enter_chain(host):
    """Parameters, a projection, and an annuity that reads the projection."""
    host.enter("Mine", room(xlmort.call("MORT_APC", *DATA)), "=MORT_APC(Deaths, Exposures)")
    host.enter("Mine", room(RATES, left=10), '=MORT_PROJECT(Deaths, Exposures, "apc")')
    host.enter("Mine", "H1", f"=MORT_ANNUITY({room(RATES, left=10)}, 65, 2020, 0.04)")


def assert_chain(host, deaths, exposures):
    parameters, rates = (
        xlmort.call("MORT_APC", deaths, exposures),
        xlmort.call("MORT_PROJECT", deaths, exposures, "apc"),
    )
    assert_same_cells(host.rows("Mine", room(parameters)), parameters)
    assert_same_cells(host.rows("Mine", room(rates, left=10)), rates)
    assert_same_cells(host.rows("Mine", "H1"), [[xlmort.call("MORT_ANNUITY", rates, 65, 2020, 0.04)]])


@pytest.mark.slow
def test_formulas_give_pythons_numbers_through_an_edit_two_refreshes_and_a_save(host, tmp_path):
    enter_chain(host)
    assert_chain(host, *DATA)
    before, (deaths, exposures) = host.rows("Mine", "H1"), simulated()
    deaths[6][12] += 150
    host.set("Deaths", "M7", float(deaths[6][12]))
    assert host.rows("Mine", "H1") != before
    assert_chain(host, deaths, exposures)
    assert host.press("refresh") == host.press("refresh") == []
    assert_chain(host, deaths, exposures)

    host.save(tmp_path / "saved.xlsx")
    formulas, values = (
        openpyxl.load_workbook(tmp_path / "saved.xlsx", data_only=each)["Mine"] for each in (False, True)
    )
    texts = [getattr(formulas[at].value, "text", formulas[at].value) for at in ("A1", "K1", "H1")]
    assert [text.partition("(")[0] for text in texts] == ["=MORT_APC", "=MORT_PROJECT", "=MORT_ANNUITY"]
    assert_same_cells([[values["H1"].value]], host.rows("Mine", "H1"))

    (tmp_path / "copy.xlsx").write_bytes((tmp_path / "saved.xlsx").read_bytes())
    host.open(tmp_path / "copy.xlsx")
    host.set("Deaths", "M7", float(DATA[0][6][12]))
    assert_chain(host, *DATA)
    tabs = host.tabs()
    assert host.press("refresh") == []
    assert host.tabs() == tabs


@pytest.mark.formats
@pytest.mark.slow
def test_the_tour_calculates_what_it_stores(host):
    stored = opened(ROOT / "workbook_templates" / "tour.xlsx", data_only=True)
    assert host.press("new_model.tour") == []
    assert host.tabs() == stored.sheetnames
    for name in FUNCTIONS:
        assert host.formula(name, "A6" if stored[name]["A5"].value == "value" else "A5").startswith(f"={name}(")
        assert_same_cells(host.rows(name), stored[name].values, **AS_STORED)


def test_a_failure_is_an_error_value_with_its_cause_beneath_or_on_request(host):
    host.enter("Mine", "A1:A2", '=MORT_APC(Deaths, Exposures, "parameters", "ages=20-30")')
    (error,), (cause,) = host.rows("Mine", "A1:A2")
    assert error == "#VALUE!"
    assert "ages" in cause
    assert cause in explained(host, "A1")
    host.enter("Mine", "C1", "=MORT_EX(MORT_PROJECT(Deaths, Exposures), 20, 2020)")
    host.enter("Mine", "D1", "=SUM(C1:C2)")
    assert host.rows("Mine", "C1:D2") == [["#VALUE!", "#VALUE!"], [None, None]]
    assert explained(host, "C1").startswith("MORT_EX failed.")
    host.enter("Mine", "E1", '=MORT_EX(MORT_PROJECT(Deaths, Exposures, "lx"), 65, 2020)')
    assert explained(host, "E1").startswith("MORT_PROJECT failed. model: Unknown model 'lx'")
    assert "holds no MORT_ formula" in explained(host, "D1")


@pytest.mark.parametrize("deaths", ["Deaths", "IF(Deaths=0, 0, Deaths)"])
def test_an_error_among_the_data_is_never_a_blank(host, deaths):
    host.enter("Deaths", "C4", "=NA()")
    host.enter("Mine", "A1:A2", f"=MORT_LC({deaths}, Exposures)")
    assert host.rows("Mine", "A1")[0][0] in ("#VALUE!", "#N/A", "Err:504")
    text = explained(host, "A1")
    assert "(age 62, year 2001)" in text or "Deaths.C4" in text


def test_omitted_blank_and_whole_column_arguments(host):
    expected = xlmort.call("MORT_LC", *DATA, None, "ages=62-70")
    for left, formula in enumerate(
        [
            '=MORT_LC(Deaths, Exposures, , "ages=62-70")',
            '=MORT_LC(Deaths, Exposures, Z99, "ages=62-70")',
            '=MORT_LC(Deaths!A1:O9000, Exposures, "parameters", "ages=62-70")',
        ]
    ):
        host.enter("Mine", room(expected, left=6 * left), formula)
        assert_same_cells(host.rows("Mine", room(expected, left=6 * left)), expected)


def test_a_fit_that_did_not_converge_shows_only_its_summary(host):
    host.set("Deaths", "C4", 0.0)
    host.enter("Mine", "A1:A2", "=MORT_LC(Deaths, Exposures)")
    assert host.rows("Mine", "A1") == [["#VALUE!"]]
    assert "did not converge" in host.rows("Mine", "A2")[0][0]
    host.enter("Mine", "C1:D16", '=MORT_LC(Deaths, Exposures, "summary")')
    assert dict(host.rows("Mine", "C1:D16"))["converged"] == 0


def test_explain_shows_the_warnings_of_a_formula_that_works(host):
    host.set("Deaths", "C4", 5000.0)
    host.enter("Mine", "A1", '=MORT_EX(MORT_PROJECT(Deaths, Exposures, "ap"), 65, 2020)')
    text = explained(host, "A1")
    assert text.startswith("MORT_EX works.")
    assert "Warning: " in text
    assert "age 62" in text.lower()


@pytest.mark.slow
def test_insert_function_fills_as_many_cells_as_its_result(host):
    set_option(host, "horizon", 1.0)
    set_option(host, "origins", 1.0)
    host.press("refresh")
    lives = [["sex", "born", "entry", "death"], ["F", "1936-03-01", "2010-01-01", "2012-05-01"]]
    host.add_tab("People")
    for r, row in enumerate(lives, 1):
        for column, cell in zip("ABCD", row, strict=True):
            host.set("People", f"{column}{r}", cell)
    host.define("Lives", "People", "A1:D2")
    for name in (name for name, function in FUNCTIONS.items() if not function.needs_choice):
        host.add_tab(name)
        host.select(name, "B2")
        assert "error" not in dict(host.press(f"insert_function.{name}")), name
        assert host.formula(name, "B2").startswith(f"={name}(")
        assert "Size formula" not in str(host.press("explain_error")), name
        assert not any(str(cell).startswith(("#", "Err:")) for row in host.rows(name) for cell in row), name


def test_insert_function_writes_over_nothing(host):
    host.set("Mine", "C9", "mine")
    for address, message in (("A1", "needs A1:F26, where some cells are in use"), ("C9", "C9 is not empty")):
        host.select("Mine", address)
        assert message in the_error(host.press("insert_function.MORT_APC"))
        assert [cell for row in host.rows("Mine") for cell in row if cell] == ["mine"]


def test_size_formula_grows_and_shrinks_an_array(host):
    host.enter("Mine", "A1:B3", "=MORT_APC(Deaths, Exposures, H1)")
    assert "Press Size formula" in explained(host, "B2")
    for output in ("parameters", "period"):
        host.set("Mine", "H1", output)
        host.select("Mine", "B2")
        assert host.press("size_formula") == []
        assert_same_cells(host.rows("Mine", "A1:G40"), xlmort.call("MORT_APC", *DATA, output))
    host.enter("Mine", "J1", "=ROWS(MORT_HELP())+SUM(1)")
    host.select("Mine", "J1")
    assert "one MORT_ function" in the_error(host.press("size_formula"))


def test_ranges_of_ages_and_rates_give_a_grid(host):
    flat = grid(np.array([[0.1], [0.5], [1.0]]), [60, 61, 62], [2000], "q")
    for r, row in enumerate(flat, 1):
        for column, cell in zip("AB", row, strict=True):
            host.set("Mine", f"{column}{r}", cell if isinstance(cell, str) else float(cell))
    host.set("Mine", "D1", 0.0)
    host.set("Mine", "E1", 0.25)
    host.enter("Mine", "D2:E3", "=MORT_ANNUITY(A1:B4, A2:A3, , D1:E1)")
    assert_same_cells(host.rows("Mine", "D2:E3"), [[2.35, 1 + 0.9 * 0.8 + 0.45 * 0.64], [1.5, 1.4]])


def test_repair_links_says_when_there_is_nothing_to_do(host):
    enter_chain(host)
    assert host.press("repair_links") == [("info", "Nothing needed repair.")]


def test_a_blank_cell_as_an_age_or_a_rate_is_an_error_and_a_zero_is_not(host):
    host.enter("Mine", room(RATES, left=10), '=MORT_PROJECT(Deaths, Exposures, "apc")')
    rates = room(RATES, left=10)
    host.set("Mine", "B1", 0.0)
    formulas = ["65, 2020, B2", "B2, 2020, 0.04", "65, 2020, B1", '65, 2020, B2, "curve=0"', '65, 2020, , "curve=0"']
    for row, rest in enumerate(formulas, 1):
        host.enter("Mine", f"A{row}", f"=MORT_ANNUITY({rates}, {rest})")
    assert host.rows("Mine", "A1:A2") == [["#VALUE!"]] * 2
    for _ in range(100):  # Calc settles which of its zeros were blanks when it is next idle
        if host.rows("Mine", "A3") != [["#VALUE!"]]:
            break
        time.sleep(0.05)
    at_zero = [xlmort.call("MORT_ANNUITY", RATES, 65, 2020, 0)]
    assert_same_cells(host.rows("Mine", "A1:A5"), [["#VALUE!"], ["#VALUE!"], at_zero, at_zero, at_zero])
    host.set("Mine", "B2", 0.03)
    assert_same_cells(host.rows("Mine", "A1"), [[xlmort.call("MORT_ANNUITY", RATES, 65, 2020, 0.03)]])


@pytest.mark.parametrize("day_zero", [date(1899, 12, 30), date(1904, 1, 1)], ids=str)
def test_date_cells_are_the_same_days_in_either_date_system(host, day_zero):
    days = [date(1940, 5, 17), date(2015, 1, 1), date(2016, 3, 1)]
    if day_zero.year == 1904:
        host.count_dates_from_1904()
    for column, heading, day in zip("ABC", ["born", "entry", "death"], days, strict=True):
        host.set("Mine", f"{column}1", heading)
        host.set("Mine", f"{column}2", float((day - day_zero).days), "yyyy-mm-dd")
    expected = xlmort.call("MORT_EXPOSE", [["born", "entry", "death"], [str(day) for day in days]])
    host.enter("Mine", room(expected, top=4), "=MORT_EXPOSE(A1:C2)")
    assert_same_cells(host.rows("Mine", room(expected, top=4)), expected)


def enter_doubtful(host):
    """A fill-down with an idle option, a sound formula, and one that fails."""
    host.enter("Mine", room(RATES, left=10), '=MORT_PROJECT(Deaths, Exposures, "apc")')
    for row in (1, 2, 3):
        host.enter("Mine", f"A{row}", f'=2*MORT_EX({room(RATES, left=10)}, 60+{row}, 2020, "frequency="&{row + 1})')
    host.enter("Mine", "C1", f"=MORT_ANNUITY({room(RATES, left=10)}, 65, 2020, 4%)")
    host.enter("Mine", "C2", f"=MORT_ANNUITY({room(RATES, left=10)}, 5, 2020, 4%)")


def assert_reviewed(rows):
    found = {(place, level): text for place, _, level, text in (row[:4] for row in rows[5:])}
    assert "age: 5 is outside" in found["Mine!C2", "error"]
    assert found["Mine!A1:A3", "warning"].startswith("frequency=2 has no effect")
    assert "As options: headings=A:age" in found["Mine!C1", "reading"]
    assert ("Mine!C1", "warning") not in found
    assert "In 6 MORT_ formulas: 1 error" in rows[1][0]


@pytest.mark.slow
def test_review_lists_each_formulas_warnings_and_reading_with_a_link(host):
    enter_doubtful(host)
    assert host.press("review_formulas") == []
    assert_reviewed(host.rows("Review"))
    assert "#'Mine'!$C$2" in host.formula("Review", "A6")


@pytest.mark.parametrize("suffix", ["xlsx", "ods"])
def test_a_saved_workbook_is_reviewed_as_the_button_does_it(calc, model_file, run, tmp_path, suffix):
    calc.open(model_file)
    calc.add_tab("Mine")
    enter_doubtful(calc)
    calc.save(tmp_path / f"saved.{suffix}")
    assert run("review", f"saved.{suffix}")[0] == run("review", f"saved.{suffix}")[0] == 0
    assert_reviewed(read_range("saved-review.xlsx", "review").rows)


def test_a_date_cell_is_the_day_of_a_valuation(host):
    host.enter("Mine", room(RATES, left=10), '=MORT_PROJECT(Deaths, Exposures, "apc")')
    host.set("Mine", "A1", 46477.0)  # as a date cell reaches a formula
    host.enter("Mine", "A2", f"=MORT_ANNUITY({room(RATES, left=10)}, 65.5, A1, 0.04)")
    assert_same_cells(host.rows("Mine", "A2"), [[xlmort.call("MORT_ANNUITY", RATES, 65.5, date(2027, 3, 31), 0.04)]])


def enter_guarded_and_misspelt(host):
    host.set("Mine", "A3", "soon")
    host.enter("Mine", "B1", "=MORT_ANUITY(1, 2)")
    host.enter("Mine", "B2", '=IF(A2="", "", MORT_EX(Deaths, A2))')
    host.enter("Mine", "B3", '=IF(A3="", "", MORT_EX(Deaths, A3))')


def test_review_names_a_misspelt_function_and_passes_a_branch_that_is_not_taken(host, run, tmp_path):
    enter_guarded_and_misspelt(host)
    host.save(tmp_path / "saved.xlsx")
    run("review", "saved.xlsx")
    host.press("review_formulas")
    for rows in (host.rows("Review"), list(opened("saved-review.xlsx", data_only=True)["Review"].values)):
        assert [(row[0], row[2]) for row in rows[5:]] == [("Mine!B1", "error"), ("Mine!B3", "error")]
        assert "Did you mean MORT_ANNUITY?" in rows[5][3]


@pytest.mark.parametrize("suffix", ["xlsx", "ods"])
def test_review_reads_a_name_as_each_tab_does(calc, run, tmp_path, suffix):
    book = openpyxl.Workbook()
    book.active.append(["clip", "soon"])
    book.defined_names["Topic"] = DefinedName("Topic", attr_text="Sheet!$A$1")
    for tab in ("Plain", "Local"):
        book.create_sheet(tab).append(["=MORT_HELP(Topic)", None, None, None, None, None, "=MORT_HELP(Only)"])
    for name, cell in (("Topic", "$B$1"), ("Only", "$A$1")):
        book["Local"].defined_names[name] = DefinedName(name, attr_text=f"Sheet!{cell}")
    book.save(tmp_path / "names.xlsx")
    calc.open(tmp_path / "names.xlsx")
    calc.save(tmp_path / f"saved.{suffix}")
    faults = re.findall(r"(\S+) MORT_HELP, (?:error|not checked)", run("review", f"saved.{suffix}")[1])
    assert sorted(faults) == ["Local!A1", "Plain!G1"]
