import itertools
from dataclasses import replace

import numpy as np
import openpyxl
import pytest

import xlmort
from tests.support import danes, hmd_rows, named, opened, simulated
from xlmort.analysis import one_year
from xlmort.functions import FUNCTIONS
from xlmort.models import MODELS
from xlmort.models.options import FitOptions
from xlmort.numerics import engine
from xlmort.progress import Interrupted, listening

CHOICE = "sex=female; ages=60-89; years=1993-2012"


def annuity_row(rows):
    return dict(zip(rows[0], rows[2], strict=True))


@pytest.mark.slow
def test_english_men_agree_with_an_independent_trial():
    options = "sex=male; ages=50-99; years=1961-2010; interest=3%; term=25; parameter_error=no"
    found = annuity_row(xlmort.call("MORT_ONE_YEAR", *hmd_rows("GBRTENW"), "lc", 70, options))
    assert found["central"] == pytest.approx(11.96053, abs=1e-5)
    assert found["sd"] == pytest.approx(0.092, rel=0.07)  # three standard errors of 1,000 draws
    assert found["99.5%"] / found["central"] - 1 == pytest.approx(0.019, abs=0.003)
    assert found["run-off 99.5%"] / found["central"] - 1 == pytest.approx(0.038, abs=0.003)


@pytest.mark.parametrize("model", ["lc", "apc", "cbd", "auto2", "apci"])
def test_one_year_moves_the_value_both_ways_and_less_than_the_whole_future(model):
    options = f"{CHOICE}; simulations=20; percentiles=10%, 90%"
    found = annuity_row(xlmort.call("MORT_ONE_YEAR", *danes(), model, 65, options))
    assert found["10%"] < found["central"] < found["90%"] < found["run-off 99.5%"]
    table = xlmort.call("MORT_PROJECT", *danes(), model, CHOICE)
    assert found["20% stress"] == pytest.approx(xlmort.call("MORT_ANNUITY", table, 65, 2013, 0.04, "percentage=80%"))


def failing(monkeypatch, every):
    calls, project = itertools.count(), one_year.project_refit

    def sometimes(fit, options):
        if next(calls) % every == every - 1:
            raise xlmort.InputError("It ran away.")
        return project(fit, options)

    monkeypatch.setattr(one_year, "project_refit", sometimes)
    return FUNCTIONS["MORT_ONE_YEAR"]([*danes(), "ap", 65, f"{CHOICE}; simulations=30"])


def test_refits_that_fail_are_counted(monkeypatch):
    assert any("2 refits failed" in note.text and "ran away" in note.text for note in failing(monkeypatch, 12).notes())


def test_too_many_failures_are_an_error(monkeypatch):
    with pytest.raises(xlmort.InputError, match="over 10% of the refits fail"):
        failing(monkeypatch, 3)


def test_a_year_without_weight_is_refused():
    with pytest.raises(xlmort.InputError, match="ap gives 2013 no weight"):
        xlmort.call("MORT_ONE_YEAR", *danes(), "ap", 65, f"{CHOICE}; simulations=3; exclude_years=2013")


def test_a_year_with_part_weight_is_reported():
    options = f"{CHOICE}; simulations=3; weight_years=2013; year_weights=50%"
    found = FUNCTIONS["MORT_ONE_YEAR"]([*danes(), "ap", 65, options])
    assert any("gives 2013 a weight of 50%" in note.text for note in found.notes())


def test_data_that_end_before_the_pandemic_have_a_view_once_the_next_year_has_weight():
    data, options = simulated(years=np.arange(2000, 2020)), "simulations=20"
    with pytest.raises(xlmort.InputError, match="auto2 with weight_years=2020; year_weights=1"):
        xlmort.call("MORT_ONE_YEAR", *data, "auto2", 65, options)
    found = FUNCTIONS["MORT_ONE_YEAR"]([*data, "auto2", 65, f"{options}; weight_years=2020; year_weights=1"])
    assert annuity_row(found.value)["sd"] > 0.01
    assert not [note.text for note in found.notes() if note.level == "warning" and "2020" in note.text]


def test_it_tells_of_its_progress_and_can_be_stopped(monkeypatch):
    def stop(text):
        if "efit 3 of 1,000" in text:
            raise Interrupted

    monkeypatch.setattr("xlmort.progress.INTERVAL", 0)
    with listening(stop), pytest.raises(Interrupted):
        xlmort.call("MORT_ONE_YEAR", *danes(), "ap", 65, CHOICE)


@pytest.mark.parametrize("model", ["lc", "li_lee"])
@pytest.mark.slow
def test_a_portfolio_of_one_annuity_has_that_annuitys_view(run, model):
    options = f"{CHOICE}; model={model}; reference_sex=total; simulations=40; analyses=one_year"
    run("new", "m.xlsx", "--options", options)
    book = openpyxl.load_workbook("m.xlsx")
    for name in ("Deaths", "Exposures"):
        book.copy_worksheet(book[name]).title = f"Reference {name.lower()}"
    list(map(book.create_sheet("Annuitants").append, [["sex", "age", "amount"], ["F", 65, 1]]))
    book.save("m.xlsx")
    run("refresh", "m.xlsx", "-o", "out.xlsx")
    results = opened("out.xlsx")
    header, *rows = named(results, "Portfolio_distribution")
    single = annuity_row(named(results, "One_year"))
    assert np.array(rows)[[0, -1], header.index("one-year view")] == pytest.approx([single["0.5%"], single["99.5%"]])


@pytest.mark.parametrize("model", ["auto2", "auto", "lc"])
@pytest.mark.parametrize("share", [1, 0.01])  # of the Danes
def test_a_refit_that_starts_from_the_last_is_the_fit_made_afresh(model, share):
    whole = xlmort.sample(sex="male", ages="30-89", years="1985-2012")._experience
    random, latest = np.random.default_rng(5), None
    for level in (1, 1.03, 0.97, 1, 3, 1):  # of the last year's deaths. A shock changes the cells that are fitted.
        deaths = np.round(share * whole.deaths)
        deaths[:, -1] = random.poisson(level * share * whole.deaths[:, -1])
        data = replace(whole, deaths=deaths, exposures=share * whole.exposures).part(first_age=30 if share == 1 else 60)
        afresh = MODELS[model].fit(data, FitOptions())
        latest = latest.refit(data) if latest else afresh
        assert latest.rates == pytest.approx(afresh.rates, rel=1e-5, nan_ok=True)
        assert latest.parameters == pytest.approx(afresh.parameters, rel=1e-5)
        assert [note.text for note in latest.notes] == [note.text for note in afresh.notes]


def test_refits_of_auto2_need_no_new_factorisation(monkeypatch):
    solved, maximise = [], engine.maximise
    monkeypatch.setattr(engine, "maximise", lambda *given: solved.append(1) or maximise(*given))
    xlmort.call("MORT_ONE_YEAR", *danes(), "auto2", 65, "sex=male; ages=61-88; years=1993-2012; simulations=40")
    assert 0 < len(solved) < 40  # and each fit has six surfaces
