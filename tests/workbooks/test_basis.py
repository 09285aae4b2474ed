"""The basis workbook: as a file, and calculated by a Calc that has no extension."""

import re
from datetime import date, datetime
from importlib.resources import files
from itertools import accumulate
from zipfile import ZipFile

import numpy as np
import openpyxl
import pytest

import xlmort
from scripts.generate import AS_STORED, example_basis
from tests.hosts.real_calc import running_calc
from tests.support import ROOT, SULT, named, opened, set_option
from xlmort.reading.cells import DAY_ZERO
from xlmort.workbooks.basis.calculator import INPUTS, NO_VALUE

SHIPPED = ROOT / "workbook_templates" / "basis.xlsx"
NAMES = {key: cell.name for key, cell in INPUTS.items()}
_FUNCTIONS = (
    "ABS AND COLUMN COUNT COUNTIF DATE DAY IF IFERROR INDEX INT ISNUMBER MATCH MAX MID MIN MONTH OR ROW SUM "
    "SUMPRODUCT TRIM YEAR"
)
IN_EXCEL_2016_AND_CALC = set(_FUNCTIONS.split())
RATES = {sex: xlmort.fit(xlmort.sample(sex=sex, ages="50-97"), "auto2").project() for sex in ("female", "male")}


@pytest.fixture(scope="module")
def stored():
    return openpyxl.load_workbook(SHIPPED, data_only=True)


@pytest.fixture(scope="module")
def plain_calc(tmp_path_factory):
    with running_calc(tmp_path_factory.mktemp("plain"), with_extension=False) as calc:
        yield calc


@pytest.fixture
def calc(plain_calc, tmp_path):
    (tmp_path / "basis.xlsx").write_bytes(SHIPPED.read_bytes())
    plain_calc.open(tmp_path / "basis.xlsx")
    yield plain_calc
    plain_calc.close_all()


def cells(calc, name):
    return calc.document.NamedRanges[name].ReferredCells


def enter(calc, **inputs):
    calc.document.enableAutomaticCalculation(False)
    for key, value in inputs.items():
        cells(calc, NAMES[key]).setDataArray((("" if value is None else value,),))
    calc.document.enableAutomaticCalculation(True)


def shown(calc, name):
    return cells(calc, name).DataArray[0][0]


def test_it_is_a_plain_workbook_whose_formulas_all_have_values(stored):
    with ZipFile(SHIPPED) as archive:
        assert not any(re.search("vba|external", name) for name in archive.namelist())
    tabs = example_basis().tabs
    formulas = [re.sub('"[^"]*"', "", formula) for tab in tabs for formula in tab.formulas.values()]
    assert {name for formula in formulas for name in re.findall(r"([\w.]+)\(", formula)} == IN_EXCEL_2016_AND_CALC
    assert max(len(formula) for tab in tabs for formula in tab.formulas.values()) < 7000  # Excel allows 8,192
    assert max(max(accumulate((letter == "(") - (letter == ")") for letter in formula)) for formula in formulas) < 64
    assert not [cell.coordinate for sheet in stored for row in sheet.rows for cell in row if cell.data_type == "e"]
    assert [sheet.title for sheet in stored if sheet.sheet_state == "visible"][:3] == ["Cover", "Quotes", "Products"]
    curve = [row[0] for row in named(stored, "Yield_curve") if row[0]]
    expected = {
        "Annuity_value": RATES["female"].annuity(65, 2027, 0.04, frequency=12),
        "Price": RATES["female"].annuity(65, date(2027, 3, 31), None, frequency=12, curve=curve),
    }
    assert {name: named(stored, name) for name in expected} == pytest.approx(expected, rel=AS_STORED["rel"])


@pytest.mark.slow
def test_the_cover_says_where_the_numbers_came_from_and_the_data_stay_out(stored, run):
    run("new", "m.xlsx", "--options", "sex=female; valuation_year=2027")
    assert run("refresh", "m.xlsx")[0] == run("basis", "m.xlsx", "--with-data")[0] == 0
    basis = openpyxl.load_workbook("m-basis.xlsx", data_only=True, read_only=True)
    cover = str(list(basis["Cover"].values))
    assert re.findall(r"Table \d: \w+", str(list(basis["Tables"].values))) == ["Table 1: female", "Table 2: male"]
    fingerprint = named(opened("m-results.xlsx"), "Fingerprint")
    assert all(
        text in cover
        for text in ("Statistics Denmark", "Automatic projection", "ages=50-97", xlmort.__version__, fingerprint)
    )
    assert "Deaths" not in stored.sheetnames
    assert basis.sheetnames[-2:] == ["Deaths", "Exposures"]
    basis.close()


def test_calc_calculates_what_is_stored(calc, stored):
    calc.document.calculateAll()
    for sheet in stored:
        for row, expected in zip(calc.rows(sheet.title), sheet.values, strict=False):
            expected = [(cell.date() - DAY_ZERO).days if isinstance(cell, datetime) else cell for cell in expected]
            wanted = [
                pytest.approx(cell, rel=1e-12, abs=1e-12) if isinstance(cell, float) else cell for cell in expected
            ]
            assert row[: len(wanted)] == wanted[: len(row)], sheet.title
    assert shown(calc, "Check").startswith("OK")


def test_random_inputs_give_pythons_values_in_the_calculator_and_the_grid(calc):
    random = np.random.default_rng(2027)
    for n in range(30):
        table, interest = str(random.choice(list(RATES))), random.uniform(-0.01, 0.09)
        age = float(random.choice([random.integers(53, 117), random.uniform(53, 118), random.uniform(55, 75)]))
        year = int(random.integers(2000, 2039))
        options = {
            "timing": str(random.choice(["advance", "arrears"])),
            "frequency": int(random.choice([1, 2, 3, 4, 7, 12, 12])),
            "deferred": int(random.choice([0, 0, 1, 10, 25, 70])),
            "term": int(random.integers(0, 30)) if n % 4 == 0 else None,
            "guarantee": int(random.choice([0, 5, 10, 30])),
            "escalation": random.uniform(-0.01, 0.05),
            "percentage": float(random.choice([1, 0.8, random.uniform(0.3, 3)])),
            "age_rating": int(random.integers(-3, 3)),
            "extra_improvement": float(random.choice([0, random.uniform(-0.01, 0.02)])),
            "basis": str(random.choice(["cohort", "cohort", "period"])),
        }
        enter(calc, table=table, age=age, year=year, interest=interest, **options)
        assert shown(calc, "Annuity_value") == pytest.approx(
            RATES[table].annuity(age, year, interest, **options), abs=1e-9
        )
        assert shown(calc, "Check").startswith("OK")
        (_, *rates), *rows = cells(calc, "Rate_grid").DataArray
        for grid_age, *values in (rows[n % len(rows)], rows[-1]):
            assert values == pytest.approx(
                [RATES[table].annuity(grid_age, year, i, **options) for i in rates], abs=1e-9
            )


BAD = {
    "table": ["other", "*", None, 1],
    "age": [49.9, 121, "65", None],
    "year": [1973, 2060, 2027.5, None],
    "interest": [4, -0.5, "4%", None],
    "timing": ["due", None],
    "frequency": [0, 13, 1.5],
    "deferred": [-1, 172, None],
    "term": [-1, "life"],
    "guarantee": [-1, 131],
    "escalation": [3],
    "percentage": [0, 80],
    "age_rating": [0.5, 60, "x"],
    "extra_improvement": [1],
    "basis": ["both"],
}


def test_an_input_out_of_range_shows_a_message_and_never_a_number(calc):
    good = shown(calc, "Annuity_value")
    for key, values in BAD.items():
        was = shown(calc, NAMES[key])
        for value in [*values, "#N/A"]:
            enter(calc, **{key: value})
            if value == "#N/A":
                cells(calc, NAMES[key]).getCellByPosition(0, 0).Formula = "=NA()"
            assert shown(calc, "Annuity_value") == shown(calc, "Price") == NO_VALUE, (key, value)
            assert {row[0] for row in calc.rows("Calculator", "C9:C40")} - {"ok", None}, (key, value)
            assert {cell for row in cells(calc, "Rate_grid").DataArray[1:] for cell in row[1:]} == {"see inputs"}
        enter(calc, **{key: was})
    assert shown(calc, "Annuity_value") == pytest.approx(good)
    cells(calc, "Rate_grid").getCellByPosition(0, 1).Value = 30
    cells(calc, "Rate_grid").getCellByPosition(2, 0).Value = 4
    (_, young, *_), (_, usual, steep, *_) = cells(calc, "Rate_grid").DataArray[1:3]
    assert (young, type(usual), steep) == ("out of range", float, "out of range")


@pytest.mark.parametrize(
    ("name", "column", "row", "value", "words"),
    [
        ("Rates_2", 60, 20, 0.5, "Changed: the table male."),
        ("Yield_curve", 0, 3, 0.05, "Changed: the discount curve."),
        ("Escalation_curve", 0, 0, "", "Changed: inflation for increases."),
        ("Products", 6, 2, 0.02, "Changed: escalation on Products."),
        ("Products", 7, 1, 0.0, "Changed: escalation_floor on Products."),
        ("Quotes", 23, 2, 0.5, "Quotes is typed over"),
        ("Quotes", 24, 200, 5.0, "Quotes is typed over"),
        ("Price", 0, 0, 0.5, "Calculator is typed over"),
    ],
)
def test_the_cover_and_each_tab_of_prices_say_what_was_typed_over(calc, name, column, row, value, words):
    assert shown(calc, "Check").startswith("OK")
    cells(calc, name).getCellByPosition(column, row).setDataArray(((value,),))
    assert shown(calc, "Check").startswith("FAILED")
    assert words in shown(calc, "Check")
    assert {calc.rows(tab, "A4")[0][0] for tab in ("Quotes", "Rate card", "Calculator")} == {shown(calc, "Check")}


@pytest.mark.parametrize("label", ["Discount over the year", "First life: survivors at birthday 0, 1, 2..."])
def test_the_check_fails_when_a_step_of_the_workings_is_typed_over(calc, label):
    row = [cells[0] for cells in calc.rows("Workings", "A1:A400")].index(label)
    calc.set("Workings", f"E{row + 1}", 0.5)
    assert shown(calc, "Check").startswith("FAILED")


def test_a_margin_is_the_pricing_teams_own_and_is_only_reported(calc):
    cells(calc, "Products").getCellByPosition(16, 1).Value = 0.03
    assert shown(calc, "Check").startswith("OK")
    assert calc.rows("Cover", "B7") == [["Set on the tab Products: margin."]]


def test_a_basis_of_the_users_own_column_of_rates_needs_no_data(run, plain_calc, tmp_path):
    run("new", "m.xlsx", "--template", "blank")
    book, closed = openpyxl.load_workbook("m.xlsx"), [*SULT[:-1], [130, 1]]
    set_option(book, "tables", '=Our "table"')
    sheet = book.create_sheet('=Our "table"')
    for row in SULT:
        sheet.append(row)
    for cell in (cell for row in book["Settings"].rows for cell in row if cell.data_type == "f"):
        cell.data_type = "s"
    book.save("m.xlsx")
    assert "valuation_year: is needed" in run("basis", "m.xlsx")[2]
    assert (
        "Give a frequency from 1 to 12" in run("basis", "m.xlsx", "--options", "valuation_year=2027; frequency=52")[2]
    )
    assert run("basis", "m.xlsx", "--options", "valuation_year=2027; interest=5%; frequency=12")[0] == 0
    plain_calc.open(tmp_path / "m-basis.xlsx")
    plain_calc.document.calculateAll()
    assert shown(plain_calc, "Table_name") == '=Our "table"'
    assert shown(plain_calc, "Annuity_value") == pytest.approx(13.08595, abs=5e-6)
    enter(plain_calc, age=20.5, year=2300)
    expected = xlmort.call("MORT_ANNUITY", closed, 20.5, None, 0.05, "frequency=12")
    assert shown(plain_calc, "Annuity_value") == pytest.approx(expected, abs=1e-9)
    assert shown(plain_calc, "Check").startswith("OK")


def test_a_select_table_in_the_calculator_and_in_a_portfolio(run, plain_calc, tmp_path):
    am92 = files("pymort") / "table_xml" / "t2360.xml"
    run("convert", am92, "am92.xlsx")
    run("new", "m.xlsx", "--template", "blank")
    book = openpyxl.load_workbook("m.xlsx")
    set_option(book, "tables", "Assured")
    sheet = book.create_sheet("Assured")
    for row in openpyxl.load_workbook("am92.xlsx").active.values:
        sheet.append(row)
    book.save("m.xlsx")
    assert "Give since_selection" in run("basis", "m.xlsx", "--options", "valuation_year=2027")[2]
    assert run("basis", "m.xlsx", "--options", "valuation_year=2027; since_selection=0")[0] == 0
    plain_calc.open(tmp_path / "m-basis.xlsx")
    plain_calc.document.calculateAll()
    assert shown(plain_calc, "Annuity_value") == pytest.approx(12.336952, abs=1e-6)
    for since, age, basis in (
        (0, 17.5, "cohort"),
        (1, 40, "cohort"),
        ("ultimate", 65, "cohort"),
        (0, 80.25, "period"),
        (7, 119, "period"),
    ):
        enter(plain_calc, since_selection=since, age=age, basis=basis)
        expected = xlmort.read_rates(am92).annuity(age, None, 0.04, since_selection=since)
        assert shown(plain_calc, "Annuity_value") == pytest.approx(expected, abs=1e-9)
        assert shown(plain_calc, "Check").startswith("OK")
    enter(plain_calc, since_selection=0, age=95)
    assert shown(plain_calc, "Annuity_value").startswith("No value")

    (tmp_path / "lives.csv").write_text("age,amount,since selection\n65,1,0\n65,1,ultimate\n")
    run("portfolio", "lives.csv", "--model", "m.xlsx", "--options", "valuation_year=2027")
    values = [float(line.split(",")[4]) for line in (tmp_path / "lives-values.csv").read_text().splitlines()[1:]]
    assert values == pytest.approx([12.336952, 12.275615], abs=1e-6)


def test_two_lives_on_a_curve_give_pythons_values(calc):
    random = np.random.default_rng(16)
    for n in range(30):
        table, table2 = map(str, random.choice(list(RATES), 2))
        (age, age2), interest = random.uniform(53, 105, 2).tolist(), random.uniform(0, 0.06)
        curve = random.uniform(-0.005, 0.06, random.integers(1, 80)).tolist()
        options = {
            "timing": str(random.choice(["advance", "arrears"])),
            "frequency": int(random.choice([1, 4, 12])),
            "deferred": int(random.choice([0, 0, 5])),
            "term": int(random.integers(1, 30)) if n % 4 == 0 else None,
            "guarantee": int(random.choice([0, 10])),
            "escalation": random.uniform(0, 0.04),
            "percentage": random.uniform(0.7, 1.3),
            "age_rating": int(random.integers(-2, 3)),
            "basis": str(random.choice(["cohort", "period"])),
            "reversion": random.random(),
        }
        cells(calc, "Yield_curve").setDataArray([(rate,) for rate in curve + [""] * (150 - len(curve))])
        way = "curve" if n % 3 else "interest"
        enter(calc, table=table, table2=table2, age=age, age2=age2, interest=interest, discounting=way, **options)
        options |= {"curve": curve} if way == "curve" else {}
        expected = RATES[table].joint_annuity(age, RATES[table2], age2, 2027, interest, **options)
        assert shown(calc, "Joint_value") == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("bad", [{"reversion": 50}, {"age2": 130}, {"table2": "x"}, {"discounting": "curve"}])
def test_a_bad_input_for_two_lives_costs_only_their_value(calc, bad):
    cells(calc, "Yield_curve").getCellByPosition(0, 120).Value = 0.03  # after a gap
    enter(calc, **bad)
    assert shown(calc, "Joint_value").startswith("No value")
    assert shown(calc, "Annuity_value") == pytest.approx(RATES["female"].annuity(65, 2027, 0.04, frequency=12))
