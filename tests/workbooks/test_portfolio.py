import csv
from datetime import date
from pathlib import Path

import numpy as np
import openpyxl
import pytest

import xlmort
from tests.support import SULT, improving, named, opened, set_option, write_csv
from xlmort.tables.days import exact_age

TABLES = {"female": improving(0.025), "male": [*SULT[:-1], [130, 1]]}
HEADER = ["id", "sex", "age", "amount", "options"]
SETTINGS = "valuation_year=2027; interest=3%"


@pytest.fixture
def value(run, tmp_path):
    """Values a list on the command line. Gives the rows of the output, what was printed, and the warnings."""

    def value(rows, options="", output="out.csv", **dialect):
        tables = [
            part for sex, table in TABLES.items() for part in (f"--{sex}", write_csv(tmp_path / f"{sex}.csv", table))
        ]
        lives = write_csv(tmp_path / "lives.csv", rows, **dialect)
        status, printed, warnings = run(
            "portfolio", lives, *tables, "--options", f"{SETTINGS}; {options}", "-o", output, "--force"
        )
        assert status == 0, warnings
        with Path(output).open(encoding="utf-8-sig", newline="") as file:
            return list(csv.DictReader(file)) if output.endswith(".csv") else None, printed, warnings

    return value


def single(sex, age, options="", name="MORT_ANNUITY", interest=0.03):
    return xlmort.call(name, TABLES[sex], age, 2027, interest, options)


def test_each_value_the_cash_flows_and_the_stresses_are_those_of_the_lives_one_by_one(value):
    random = np.random.default_rng(4)
    terms = [
        "",
        "frequency=12; timing=arrears; guarantee=10; escalation=3%",
        "frequency=4; deferred=3.3; term=12",
        "frequency=12; deferred=5; guarantee=5; age_rating=2; extra_improvement=1%",
        "frequency=2; timing=arrears; curve=1%, 2%, 2.5%; basis=period",
    ]
    ages = np.concatenate(
        [random.uniform(64, 66, 150), random.uniform(52, 107.9, 60), random.integers(60, 70, 30), [107.99]]
    )
    lives = [
        [n, random.choice(list(TABLES)), age, 100 + n, random.choice(terms)] for n, age in enumerate(ages.tolist())
    ]
    rows, _, _ = value([HEADER, *lives])
    expected = [amount * single(sex, age, options) for _, sex, age, amount, options in lives]
    np.testing.assert_allclose([float(row["value"]) for row in rows], expected, rtol=1e-11)

    value([HEADER, *lives], output="out.xlsx")
    book, flows = opened("out.xlsx"), np.zeros((100, 2))
    for _, sex, age, amount, options in lives:
        own = np.array(single(sex, age, options, "MORT_CASHFLOWS")[1:])[:, 3:]
        flows[: len(own)] += amount * own
    found = np.array(named(book, "Portfolio_cash_flows")[1:])
    np.testing.assert_allclose(found[:, 1:], flows[: len(found)], rtol=1e-10, atol=1e-8)
    assert named(book, "Portfolio_value") == pytest.approx(flows[:, 1].sum())
    lighter = sum(amount * single(sex, age, f"{options}; percentage=80%") for _, sex, age, amount, options in lives)
    assert named(book, "Portfolio_stresses")[1][:2] == ["Mortality 20% lower", pytest.approx(lighter)]


def test_an_interest_stress_moves_flat_interest_and_a_curve_alike(value):
    expected = f"Interest 1 point lower: {1000 * single('male', 65, interest=0.02):,.2f}"
    for options in ("", "curve=3%"):
        assert expected in value([HEADER, [1, "m", 65, 1000, options]])[1]


def test_rows_that_cannot_be_valued_have_reasons_and_the_total_says_so(value):
    bad = {
        "sex is blank": [None, 65, 1, None],
        "sex cannot be 'x'": ["x", 65, 1, None],
        "age cannot be 'old'": ["F", "old", 1, None],
        "age is blank": ["F", None, 1, None],
        "45 is outside the rate table": ["F", 45, 1, None],
        "amount cannot be '-5'": ["F", 65, -5, None],
        "amount is blank": ["F", 65, None, None],
        "error value #N/A": ["F", 65, "#N/A", None],
        "Did you mean guarantee": ["F", 65, 1, "garantee=5"],
        "'escalation=2%' is in a column with no heading": ["F", 65, 1, "guarantee=5", "escalation=2%"],
        "interest cannot be set": ["F", 65, 1, "interest=5%"],
    }
    listed = [
        HEADER,
        ["good", "M", 65, 10, None],
        *([n, *row] for n, row in enumerate(bad.values())),
        [],
        ["Total", None, 700, 99],
    ]
    (good, *rows), printed, warnings = value(listed)
    assert float(good["value"]) == pytest.approx(10 * single("male", 65))
    for row, reason in zip(rows, bad, strict=True):
        assert (row["value"], reason in row["not valued because"]) == ("", True), row
    assert "The total is INCOMPLETE: 11 rows of 12 could not be valued" in printed
    assert f"{float(good['value']):,.2f}" not in printed
    assert "Not valued, row 3: The sex is blank" in warnings
    value(listed, output="out.xlsx")
    book = openpyxl.load_workbook("out.xlsx")
    assert "Portfolio_value" not in book.defined_names
    assert all(reason in str(list(book["Portfolio"].values)) for reason in [*bad, "INCOMPLETE"])


def test_a_list_in_which_no_row_can_be_valued_still_gives_the_reasons(value):
    _, printed, _ = value([HEADER, [1, "F", 10, 5, None]], output="out.xlsx")
    assert "The total is INCOMPLETE: 1 row of 1" in printed


IDS = ["=1+1", "00123", "+44", "1e5", "5-89", "'x", 'a,"b"', "Zo\u00eb", "<r>x</r>", "TRUE"]


def test_ids_come_out_as_the_same_text(value, run):
    listed = [HEADER, *([each, "F", 65, 1, None] for each in IDS)]
    rows, _, _ = value(listed)
    assert [row["id"] for row in rows] == [f"'{each}" if each[0] in "=+" else each for each in IDS]
    value(listed, output="out.xlsx")
    cells = [row[0] for row in openpyxl.load_workbook("out.xlsx")["Life values"].iter_rows(min_row=6)]
    assert [(cell.value, cell.data_type) for cell in cells] == [(each, "s") for each in IDS]


def test_a_european_file_with_titles_synonyms_and_option_columns_reads_the_same(value):
    plain, _, _ = value([HEADER, ["a", "female", 70.5, 1234.5, "guarantee=5"], ["b", "male", 66, 2000, None]])
    header = ["Policy No", "GENDER", "Age", "Annual pension (EUR)", "Guarantee", "Status"]
    rows = [
        ["Annuitants"],
        [],
        header,
        ["a", "F", "70,5", "1.234,50", 5, "x"],
        ["b", "M", 66, "2.000,00 \u20ac", None, "y"],
    ]
    found, _, warnings = value(rows, encoding="utf-16", delimiter=";")
    assert found == plain
    assert "not read: 'Status'" in warnings


@pytest.mark.parametrize(
    ("dates", "expected"),
    [
        (["1960-07-02", "19570101"], [66.5, 70]),
        (["02/07/1960", "31/12/1956", "31/12/1952"], [66.5, 70 + 1 / 366, 74 + 1 / 366]),
        (["07/02/1960", "12/31/1956", "12/31/1952"], [66.5, 70 + 1 / 366, 74 + 1 / 366]),
        (["07/02/1960", "12/31/1956"], ["day first or month first", 70 + 1 / 366]),
        (["2 Jul 1960", "January 1, 1957"], [66.5, 70]),
        (["02.07.1960", "01.01.1957"], [66.5, 70]),
        (["02/07/1960", "01/01/1957"], ["day first or month first", 70]),
        (["1960-02-30", "22099"], ["is not a date", 66.5]),
        (["66", "70"], ["is not a date", "is not a date"]),
        (["2030-01-01", "02/07/60"], ["gives the age -3.0", "is not a date"]),
    ],
)
def test_dates_of_birth_are_never_guessed(value, dates, expected):
    rows, _, _ = value([["sex", "date of birth", "amount"], *(["F", each, 1] for each in dates)])
    for row, wanted in zip(rows, expected, strict=True):
        assert (
            wanted in row["not valued because"]
            if isinstance(wanted, str)
            else float(row["age"]) == pytest.approx(wanted)
        )


def test_an_age_that_the_date_of_birth_contradicts_is_refused(value):
    rows, _, _ = value([["sex", "age", "dob", "amount"], ["F", 66, "1960-07-02", 1], ["F", 60, "1960-07-02", 1]])
    assert float(rows[0]["age"]) == exact_age(2027, date(1960, 7, 2))
    assert "date of birth gives 66.5" in rows[1]["not valued because"]


@pytest.mark.slow
def test_a_workbook_values_each_sex_on_its_own_projection_or_on_the_users_tabs(run, tmp_path):
    run("new", "p.xlsx", "--options", "valuation_year=2027; frequency=12")
    book = openpyxl.load_workbook("p.xlsx")
    listed = [HEADER, ["00101", "female", 67, 12_000], ["00102", "male", 72.5, 18_500, "escalation=2%"]]
    list(map(book.create_sheet("Annuitants").append, listed))
    book.save("p.xlsx")
    assert "Portfolio value" in run("refresh", "p.xlsx")[1]
    _, first, second, *_ = named(opened("p-results.xlsx"), "Life_values")
    for (_, sex, age, amount, found, *_), more in ((first, {}), (second, {"escalation": 0.02})):
        rates = xlmort.fit(xlmort.sample(sex=sex, ages="50-97"), "auto2").project()
        assert found == pytest.approx(amount * rates.annuity(age, 2027, 0.04, frequency=12, **more))
    assert first[0] == "00101"

    book = openpyxl.load_workbook("p.xlsx")
    set_option(book, "tables", "Own male")
    for row in SULT:
        (book["Own male"] if "Own male" in book else book.create_sheet("Own male")).append(row)
    book.save("p.xlsx")
    assert "INCOMPLETE" in run("refresh", "p.xlsx")[1]
    assert run("refresh", "p-results.xlsx", "-o", "again.xlsx")[0] == 0  # which has copies of the list and the table
    _, first, second, *_ = named(opened("again.xlsx"), "Life_values")
    assert first[5] == "There is no table for female lives."
    assert second[4] == pytest.approx(18_500 * single("male", 72.5, "frequency=12; escalation=2%", interest=0.04))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--male", "q.csv"], "valuation_year: is needed"),
        ([], "Give either --model"),
        (["--male", "q.csv", "--options", SETTINGS, "-o", "lives.csv"], "is also an input"),
        (["--male", "lives.csv", "--options", SETTINGS], "lives.csv"),
    ],
)
def test_bad_arguments_write_nothing(run, tmp_path, arguments, message):
    write_csv(tmp_path / "q.csv", SULT)
    write_csv(tmp_path / "lives.csv", [HEADER, [1, "M", 65, 1, None]])
    status, _, error = run("portfolio", "lives.csv", *arguments)
    assert (status, message in error, len(list(tmp_path.iterdir()))) == (2, True, 2), error


def test_a_spouses_pension_is_mort_joints(value):
    random = np.random.default_rng(6)
    terms = ["", "frequency=12; timing=arrears; guarantee=10; escalation=3%", "deferred=3.3; term=12; curve=1%, 3%"]
    lives = [
        [*random.choice(list(TABLES), 2), *random.uniform(55, 100, 2), *random.random(2), random.choice(terms), 1]
        for _ in range(40)
    ]
    header = ["sex", "spouse sex", "age", "spouse age", "reversion", "married", "options", "amount"]
    for row, (sex, other, age, age2, share, married, options, _) in zip(value([header, *lives])[0], lives, strict=True):
        options = f"{options}; reversion={share}"
        both = xlmort.call("MORT_JOINT", TABLES[sex], age, TABLES[other], age2, 2027, 0.03, options)
        spouses = married * (both - single(sex, age, options))
        assert float(row["spouse's part of the value"]) == pytest.approx(spouses, abs=1e-10)
        assert float(row["value"]) == pytest.approx(single(sex, age, options) + spouses, abs=1e-10)


def test_a_spouse_who_is_not_described_is_of_the_other_sex_and_the_man_is_older(value):
    header = ["sex", "age", "amount", "reversion", "spouse sex", "spouse age"]
    assumed = value([header, ["M", 70, 1, "50%"], ["F", 70, 1, "50%"]], "spouse_gap=4")[0]
    assert assumed == value([header, ["M", 70, 1, 0.5, "F", 66], ["F", 70, 1, 0.5, "M", 74]])[0]
    assert (
        "No spouse's pension is valued, as the row has a spouse and no reversion"
        in value([header, ["M", 70, 1, None, "F", 66]])[2]
    )


@pytest.mark.parametrize("dialect", [{}, {"delimiter": ";", "encoding": "utf-16"}, {"quoting": csv.QUOTE_ALL}])
@pytest.mark.slow
def test_a_long_list_reads_as_a_short_one_does(value, monkeypatch, dialect):
    pytest.importorskip("polars", reason="It needs the extra large.")
    odd = [
        [" a ", "f", "1950-02-28", "1,200.50", "guarantee=5"],
        ["=b", "x", "1950-02-28", 1, None],
        ["Zo\u00eb", "M", "1950-02-30", 1, None],
        ["d", "M", "13/02/1950", "-1", None],
        ["e", "M", None, "#N/A", None],
        ["f", "M", "1950-02-28", 1, None, "stray"],
        [],
        ["Total", None, None, 99, None],
    ]
    usual = [[n, "FM"[n % 2], f"19{40 + n % 30}-03-{1 + n % 28:02}", 1000.25 + n, None] for n in range(300)]
    listed = [["Annuitants"], ["id", "sex", "dob", "amount", "options"], *usual, *odd]
    short = value(listed, **dialect)
    monkeypatch.setattr("xlmort.hosts.file.read._LONG_LIST", 0)
    monkeypatch.setattr("xlmort.reading.lives.records._in_columns", None)
    assert value(listed, **dialect) == short
