"""Options that a job did not use are named, and no others."""

import re
from dataclasses import replace
from unittest.mock import patch

import numpy as np
import openpyxl
import pytest

import xlmort
from tests.options.test_every_option import DATA, LIFE, RATES, VALUES
from tests.support import SULT, danes, opened, said, set_option, write_csv
from xlmort import models
from xlmort.cache import Cache
from xlmort.jobs.projection import pipeline
from xlmort.options import Options
from xlmort.workbooks import sample_lives


@pytest.mark.parametrize("options", ["ages=60-71", "clip=3", "closure=kannisto; omega=120", "exposure=central"])
def test_an_option_that_says_what_would_be_assumed_is_not_idle(options):
    assert said("MORT_PROJECT", *DATA, "apc", options, topic="idle option")[1] == []


def test_an_option_of_another_model_is_idle_in_a_formula_and_in_python():
    assert said("MORT_LC", *DATA, None, "smooth_b=yes")[1][0].startswith("smooth_b=yes has no effect")
    assert "smooth_b=yes" in xlmort.fit(xlmort.read(*DATA), "lc", smooth_b=True).warnings[0]
    assert "convergence=5" in xlmort.fit(xlmort.read(*DATA), "lc").project(convergence=5).warnings[0]


def test_strict_makes_any_warning_an_error_and_writes_nothing(run, tmp_path):
    assert xlmort.call("MORT_EX", *LIFE, "strict=yes") == xlmort.call("MORT_EX", *LIFE)
    with pytest.raises(xlmort.InputError, match=r"strict=yes, and there is 1 warning\. frequency=12"):
        xlmort.call("MORT_EX", *LIFE, "strict=yes; frequency=12")
    with pytest.raises(xlmort.InputError, match="'Zzz'"):
        xlmort.read_rates([["age", "q Zzz"], *SULT[1:]], strict=True)
    names = [write_csv(tmp_path / f"{name}.csv", rows) for name, rows in zip("de", DATA, strict=True)]
    assert run("new", "m.xlsx", "--deaths", names[0], "--exposures", names[1], "--options", "strict=yes")[0] == 0
    for command in ("refresh", "basis"):
        assert "strict=yes" in run(command, "m.xlsx")[2]
    assert [each.name for each in tmp_path.glob("*.xlsx")] == ["m.xlsx"]


def test_the_assumptions_tab_lists_the_settings_that_nothing_used(run, tmp_path):
    names = [write_csv(tmp_path / f"{name}.csv", rows) for name, rows in zip("de", DATA, strict=True)]
    run("new", "m.xlsx", "--deaths", names[0], "--exposures", names[1], "--options", "model=lc; trend_from=2005")
    book, idle = openpyxl.load_workbook("m.xlsx"), ["smooth_b", "convergence", "married", "horizon", "endowment"]
    for name in [*idle, "frequency"]:
        set_option(book, name, VALUES[name])
    book.save("m.xlsx")
    assert "no effect" not in run("refresh", "m.xlsx")[2]
    texts = [str(row[0]) for row in opened("m-results.xlsx")["Assumptions"].values]
    assert {text.partition("=")[0] for text in texts if re.match(r"\w+=", text)} == {*idle}


def test_a_typed_percentage_adjusts_the_standard_table_of_a_study():
    usual, typed = (xlmort.call("MORT_AE", *DATA, RATES, options)[-1][2] for options in ("", "percentage=50%"))
    assert typed / usual == pytest.approx(0.5, abs=0.005)


def test_a_study_on_own_tables_takes_ages_years_and_where(run, tmp_path):
    header, *rows = (row for row in sample_lives.lives(2000).rows if row[1])
    rows = [[*row, "AB"[n % 2]] for n, row in enumerate(rows)]
    write_csv(tmp_path / "all.csv", [[*header, "Scheme"], *rows])
    write_csv(tmp_path / "q.csv", SULT)
    options = "ages=70-79; years=2010-2012"
    printed = run("experience", "all.csv", "--male", "q.csv", "--options", f"{options}; where=Scheme:B")[1]
    exposed = xlmort.call("MORT_EXPOSE", [header, *(row[:-1] for row in rows[1::2])], options)
    assert f"({sum(row[3] for row in exposed[1:] if row[2] == 'male'):.0f} deaths against" in printed


def test_a_spouse_has_her_own_adjustments_where_the_list_has_their_column():
    rates, member = xlmort.read_rates(SULT), ["M", 65, 1000, "100%", 62, 5]
    header = ["sex", "age", "amount", "reversion", "spouse age", "age_rating"]

    def valued(*rows):
        return xlmort.value_portfolio(list(rows), rates, rates, 2027, 0.04)

    shared, apart = valued(header, member), valued([*header, "spouse options"], [*member, "age_rating=-2"])
    assert "apply to the spouse too" in shared.warnings[0]
    assert apart.warnings == ()
    for found, ages in ((shared, (70, 67)), (apart, (70, 60))):
        expected = xlmort.call("MORT_JOINT", SULT, ages[0], SULT, ages[1], None, 0.04, "status=last_survivor")
        assert found.total == pytest.approx(1000 * expected)


def test_two_pensions_of_one_life_end_together():
    rates, header = xlmort.read_rates(SULT), ["id", "age", "amount"]
    one, two = (
        xlmort.value_portfolio([header, *rows], rates, rates, 2027, 0.04).distribution()
        for rows in ([["A", 65, 300]], [["A", 65, 100], ["A", 65, 200]])
    )
    np.testing.assert_allclose(one, two)


def test_an_option_that_matters_to_only_some_rows_of_a_long_list_is_not_called_unused(run, tmp_path):
    write_csv(tmp_path / "q.csv", SULT)
    ages = [*[90] * 120, *[60] * 500, 90]
    write_csv(tmp_path / "people.csv", [["sex", "age", "amount"], *(["M", age, 100] for age in ages)])
    options = "valuation_year=2027; term=45; strict=yes"  # which no life of 90 can reach
    assert run("portfolio", "people.csv", "--male", "q.csv", "--options", options)[::2] == (0, "")


def test_typed_options_cost_no_further_fit(monkeypatch):
    monkeypatch.setattr(models, "_FITS", Cache(size=32))
    with patch.object(models, "_fit", side_effect=models._fit) as fits:
        warnings = said("MORT_RH", *danes(), None, "clip=2; cohort_trend=none; frequency=12")[1]
    assert fits.call_count == 1
    assert [text.partition("=")[0] for text in warnings if "has no effect" in text] == ["frequency"]


def test_the_assumptions_list_what_the_summary_rests_on(run, tmp_path):
    run("new", "m.xlsx", "--template", "portfolio", "--options", "model=lc; married=80%; curve=3%; interest=5%")
    assert run("refresh", "m.xlsx")[0] == 0
    cells = [cell for row in opened("m-results.xlsx")["Assumptions"].values for cell in row]
    others = cells.index("Settings that it does not rest on")
    assert cells.index("married") < others < cells.index("interest")
    assert cells.index("curve") < others


def test_a_projection_is_remembered_by_its_content():
    fit = xlmort.fit(xlmort.read(*DATA), "lc")._fit
    copy = replace(fit, rates=fit.rates.copy())
    assert pipeline.project(copy, Options()).table is pipeline.project(fit, Options()).table
