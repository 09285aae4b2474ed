from datetime import date

import numpy as np
import pandas as pd
import pytest

import xlmort
from tests.support import SULT, improving, simulated, write_csv

GRIDS = simulated()
DATA = xlmort.read(*GRIDS)


def test_the_typed_steps_give_what_the_cells_give():
    rates = xlmort.fit(DATA, "apc", exclude_years=[2003, "2005-2006"]).project(omega=110)
    table = xlmort.call("MORT_PROJECT", *GRIDS, "apc", "exclude_years=2003, 2005-2006; omega=110")
    assert rates.annuity(65, 2026, 0.04) == xlmort.call("MORT_ANNUITY", table, 65, 2026, 0.04)
    assert rates.life_expectancy(65, 2026, basis="period") == xlmort.call("MORT_EX", table, 65, 2026, "basis=period")


@pytest.mark.parametrize(
    "shape",
    [
        lambda frame: frame.T,
        lambda frame: frame.rename_axis(index=None, columns=None),
        lambda frame: frame.reset_index(),
        lambda frame: frame.stack(),
        lambda frame: frame.stack().rename("value").reset_index().sample(frac=1, random_state=1),
        lambda frame: frame.convert_dtypes(),
    ],
)
def test_a_data_frame_may_have_any_shape(shape):
    again = xlmort.read(shape(DATA.deaths), shape(DATA.exposures))
    pd.testing.assert_frame_equal(again.deaths, DATA.deaths)
    pd.testing.assert_frame_equal(again.exposures, DATA.exposures)


def test_rate_frames_keep_their_meaning_when_read_back():
    fit = xlmort.fit(DATA, "ap")
    np.testing.assert_allclose(xlmort.read_rates(fit.fitted).q, 1 - np.exp(-fit.fitted))
    rates = fit.project().q
    pd.testing.assert_frame_equal(xlmort.read_rates(rates).q, rates)
    for one_year in (rates[2010], rates[2010].rename(None).rename_axis(None), rates[2010].rename("qx")):
        np.testing.assert_array_equal(xlmort.read_rates(one_year).q["q"], rates[2010])


def test_an_option_of_another_step_is_not_passed_over():
    with pytest.raises(xlmort.InputError, match="fit: ages is an option of another step"):
        xlmort.fit(DATA, "apc", ages="60-65")


def test_warnings_show_in_a_notebook():
    assert "Warning: The fitted ages end at 71" in repr(xlmort.fit(DATA, "lc").project())


def test_two_lives_assurances_and_comparisons_are_the_cells():
    rates, table = xlmort.fit(DATA, "ap").project(), xlmort.call("MORT_PROJECT", *GRIDS, "ap")
    assert rates.assurance(65, 2026, 0.04, term=10) == xlmort.call("MORT_ASSURANCE", table, 65, 2026, 0.04, "term=10")
    assert rates.joint_annuity(65, rates, 62, 2026, 0.04, reversion=0.5) == xlmort.call(
        "MORT_JOINT", table, 65, table, 62, 2026, 0.04, "reversion=50%"
    )
    assert xlmort.compare(DATA, ["ap", "lc"]).deviance["ap"] == pytest.approx(
        xlmort.fit(DATA, "ap").summary["deviance"]
    )
    assert xlmort.back_test(DATA, ["ap"], horizon=2, origins=1).index.tolist() == ["ap"]


def test_a_portfolio_with_a_bad_row_has_values_but_no_total():
    rates = xlmort.fit(DATA, "ap").project()
    lives = pd.DataFrame({"id": ["a", "b"], "sex": ["M", "F"], "age": [65, 66], "amount": [10, 20]})
    assert xlmort.value_portfolio(lives[:1], None, rates, 2026, 0.04).total == pytest.approx(
        10 * rates.annuity(65, 2026, 0.04)
    )
    partial = xlmort.value_portfolio(lives, None, rates, 2026, 0.04)
    assert partial.values["not valued because"]["b"] == "There is no table for female lives."
    with pytest.raises(xlmort.InputError, match="INCOMPLETE"):
        _ = partial.total


def test_call_takes_a_data_frame_as_a_range():
    data = xlmort.sample(sex="male", ages="60-89")
    rates = xlmort.call("MORT_PROJECT", data.deaths, data.exposures, "lc")
    expected = xlmort.fit(data, "lc").project().annuity(65, 2020, 0.04)
    assert xlmort.call("MORT_ANNUITY", rates, 65, 2020, 0.04) == pytest.approx(expected)


def test_python_values_a_book_on_bases_and_explains_its_change(tmp_path):
    female, male = (xlmort.read_rates(improving(rate)) for rate in (0.02, 0.01))
    own = write_csv(tmp_path / "own.csv", SULT)
    book = pd.DataFrame({"id": [1, 2], "sex": ["F", "M"], "age": [65, 70], "amount": 100, "group": ["staff", "works"]})
    bases = pd.DataFrame({"group": ["staff", "works"], "table": ["projection", str(own)], "percentage": [0.9, None]})
    old = xlmort.value_portfolio(book, female, male, 2027, 0.04, bases=bases)
    expected = female.annuity(65, 2027, 0.04, percentage=0.9), xlmort.call("MORT_ANNUITY", SULT, 70, None, 0.04)
    assert old.total == pytest.approx(100 * sum(expected))
    assert old.warnings == ()

    new = xlmort.value_portfolio(book, female, male, 2027, 0.03, bases=bases)
    steps = xlmort.analysis_of_change(old, new)
    assert list(steps.index) == ["old value", "interest", "new value"]
    assert steps.loc["interest", "change"] == pytest.approx(new.total - old.total)
    assert "tab" not in xlmort.value_portfolio(book, female, male, 2027, 0.04).warnings[0].split()


def test_a_plain_number_raises_its_warnings_at_the_users_line_and_strict_refuses_them():
    rates = xlmort.read_rates(SULT)
    with pytest.warns(xlmort.InputWarning, match="revaluation=2% has no effect") as raised:
        assert rates.annuity(70, None, 0.03, revaluation=0.02) == xlmort.call("MORT_ANNUITY", SULT, 70, None, 0.03)
    assert raised[0].filename == __file__
    with pytest.raises(xlmort.InputError, match=r"strict=yes.*revaluation"):
        rates.annuity(70, None, 0.03, revaluation=0.02, strict=True)


def polars_series(values):
    return pytest.importorskip("polars", reason="It needs the extra large.").Series(values)


@pytest.mark.parametrize(
    "sequence", [list, tuple, np.array, pd.Series, pytest.param(polars_series, marks=pytest.mark.slow)]
)
def test_a_method_takes_a_sequence_where_a_cell_takes_a_range(sequence):
    rates = xlmort.read_rates(SULT)
    in_cells = xlmort.call("MORT_ANNUITY", SULT, [[60], [70.5]], None, [[0.03], [0.05]])
    np.testing.assert_array_equal(
        rates.annuity(sequence([60.0, 70.5]), None, sequence([0.03, 0.05])), np.ravel(in_cells)
    )


@pytest.mark.slow
def test_a_polars_frame_is_read_as_a_pandas_frame_is():
    pl = pytest.importorskip("polars", reason="It needs the extra large.")
    table = {"age": [row[0] for row in SULT[1:]], "q": [row[1] for row in SULT[1:]]}
    members = {"sex": ["F", "M"], "date of birth": [date(1950, 1, 31), date(1960, 6, 1)], "amount": [100, 200]}
    totals = []
    for frame in (pd.DataFrame, pl.DataFrame):
        rates = xlmort.read_rates(frame(table))
        totals.append(xlmort.value_portfolio(frame(members), rates, rates, 2027, 0.04).total)
    assert totals[0] == totals[1] > 0
