"""A workbook with a tab of lives, and a portfolio's longevity capital."""

from dataclasses import replace
from zipfile import ZipFile

import numpy as np
import openpyxl
import pytest

import xlmort
from tests.support import SULT, named, opened, set_option, write_csv
from xlmort.analysis.experience import ratios
from xlmort.jobs.bases.rows import read_bases
from xlmort.jobs.inputs import Inputs
from xlmort.jobs.study.against_bases import study_to_show
from xlmort.options.reading import read_options
from xlmort.reading.cells import as_range
from xlmort.reading.cells.statements import TableOptions
from xlmort.workbooks import sample_lives

LIVES = sample_lives.lives(2000).rows
STANDARD = xlmort.fit(xlmort.sample(sex="female", ages="50-97"), "auto2").project()


@pytest.mark.slow
def test_the_basis_and_a_portfolio_are_calibrated_and_no_life_goes_into_the_basis(run, tmp_path):
    run("new", "m.xlsx", "--template", "experience")
    own = xlmort.expose(LIVES, sex="female", study_period="2003-2012")
    expected = STANDARD.calibrate(own).annuity(65, 2027, 0.04)
    assert expected > STANDARD.annuity(65, 2027, 0.04) + 0.05

    assert run("basis", "m.xlsx", "--with-data")[0] == 0
    basis = opened("m-basis.xlsx", data_only=True)
    assert named(basis, "Annuity_value") == pytest.approx(expected)
    assert "calibrated to the company's own experience" in str(list(basis["Cover"].values))
    assert "Lives" not in basis.sheetnames
    with ZipFile("m-basis.xlsx") as archive:
        assert not any(b"L00001" in archive.read(name) for name in archive.namelist())

    write_csv(tmp_path / "one.csv", [["sex", "age", "amount"], ["F", 65, 1000]])
    assert f"{1000 * expected:,.2f}" in run("portfolio", "one.csv", "--model", "m.xlsx")[1]


def test_the_tab_has_mort_aes_ratios_and_lists_a_bad_row(run):
    run("new", "m.xlsx", "--template", "experience")
    book = openpyxl.load_workbook("m.xlsx")
    book["Lives"].append(["x", "female", "1950-01-01", "2010-01-01", "2009-01-01"])
    set_option(book, "tables", "female", " ")
    book.save("m.xlsx")
    assert "1 row of 2,001 could not be used" in run("refresh", "m.xlsx")[2]
    book = opened("m-results.xlsx")
    expected = STANDARD.actual_to_expected(xlmort.expose(LIVES, sex="female", study_period="2003-2012"))
    np.testing.assert_allclose([row[2:7] for row in named(book, "Actual_to_expected")[1:]], expected)
    assert "Row 2003: The date of exit is before the date of entry." in str(list(book["Experience"].values))


def test_the_command_studies_a_file_on_tables_of_the_users_own(run, tmp_path):
    table = write_csv(tmp_path / "q.csv", SULT)
    lives = write_csv(tmp_path / "lives.csv", LIVES)
    status, printed, _ = run("experience", lives, "--male", table, "--options", "study_period=2003-2012")
    total = xlmort.read_rates(SULT).actual_to_expected(xlmort.expose(LIVES, sex="male", study_period="2003-2012"))
    assert (status, f"Deaths were {total.ratio['total']:.1%} of those expected" in printed) == (0, True)


def test_equal_lives_have_the_models_own_interval():
    lives = [["sex", "age", "amount"], *[["F", 65, 1]] * 1000]
    found = xlmort.value_portfolio(lives, STANDARD, None, 2027, 0.04).distribution()
    interval = STANDARD.interval(65, 2027, 0.04, simulations=100_000).iloc[-1]
    central = 1000 * STANDARD.annuity(65, 2027, 0.04)
    changes = found["future mortality"][[0.025, 0.975]] - central
    # The two draw different futures, and 100,000 plain ones leave an error of 0.5% in the distance to such a point.
    assert changes.tolist() == pytest.approx((1000 * interval[["2.5%", "97.5%"]] - central).tolist(), rel=0.02)
    assert found["with individual lifetimes"][0.995] > found["future mortality"][0.995]


@pytest.mark.parametrize("count", [300, 3000])
def test_the_chance_in_lifetimes_has_the_textbook_variance(count):
    table, amounts = xlmort.read_rates(SULT), np.random.default_rng(1).uniform(1, 3, count)
    lives = [["age", "amount"], *([65, each] for each in amounts.tolist())]
    found = xlmort.value_portfolio(lives, table, table, 2027, 0.05).distribution()
    variance = (table.assurance(65, None, 1.05**2 - 1) - table.assurance(65, None, 0.05) ** 2) / (0.05 / 1.05) ** 2
    low, high = found["individual lifetimes alone"][[0.1, 0.9]]
    assert (high - low) / 2.563 == pytest.approx(np.sqrt(variance * amounts @ amounts), rel=0.05)
    assert "has no model" in found.attrs["warnings"][0]


def on_bases(options=""):
    header, *rows = sample_lives.lives(1500).rows[1:]
    lives = [[*header, "group"], *([*row, "ab"[n % 3 == 0]] for n, row in enumerate(rows))]
    bases = [["group", "table", "percentage"], ["a", "Own", 1], ["b", "Own", 0.5]]
    return replace(
        Inputs.without_data(read_options(as_range(f"study_period=2003-2012; {options}", "options"))),
        lives=as_range(lives, "lives"),
        bases=read_bases(as_range(bases, "bases"), lambda _: sample_lives.base_table(), TableOptions()),
    )


def test_with_bases_each_life_is_compared_with_its_own_row():
    inputs = on_bases()
    totals = {
        part.table.name: ratios.ratios(part.calibration.compared)["total"][0] for part in study_to_show(inputs).parts
    }
    assert list(totals) == ["a female", "a male", "b female", "b male"]
    header, *rows = inputs.lives.rows
    exposed = xlmort.call("MORT_EXPOSE", [header, *(row for row in rows if row[-1] == "a")], "study_period=2003-2012")
    alone = xlmort.call("MORT_AE", exposed, exposed, sample_lives.base_table().rows, "sex=male")[-1]
    assert [totals["a male"].actual, totals["a male"].expected] == pytest.approx(alone[1:3])
    assert totals["b male"].low > 1.3  # the lives were made on the whole of the table


def test_a_study_by_amounts_counts_the_deaths_and_can_leave_out_years_of_its_own():
    by_lives, by_amounts = (study_to_show(on_bases(f"study_by={by}")).parts[0] for by in ("lives", "amounts"))
    years = ratios.ratios(by_lives.calibration.compared)["year"]
    assert [by_amounts.deaths_in(year) for year in years] == [year.actual for year in years]
    fewer = study_to_show(on_bases("study_exclude_years=2003")).parts[0]
    assert [year.actual for year in ratios.ratios(fewer.calibration.compared)["year"]] == [
        year.actual for year in years[1:]
    ]
