import csv
import errno
import os
import re
import subprocess
import sys
from pathlib import Path

import openpyxl
import pytest

import xlmort
from tests.support import POPULATIONS, ROOT, hmd, hmd_files, named, opened, set_option, simulated, write_csv
from xlmort.cli import ACTIONS
from xlmort.functions import FUNCTIONS
from xlmort.hosts.commands.catalogue import COMMANDS
from xlmort.hosts.file.csv_output import as_csv

DEATHS, EXPOSURES = simulated()


@pytest.fixture
def model(run, tmp_path):
    """A small model workbook, beside the files that it was made from."""
    write_csv(tmp_path / "d.csv", DEATHS)
    write_csv(tmp_path / "e.csv", EXPOSURES)
    assert run("new", "model.xlsx", "--deaths", "d.csv", "--exposures", "e.csv")[0] == 0
    return tmp_path / "model.xlsx"


def edit(path, change):
    book = openpyxl.load_workbook(path)
    change(book)
    book.save(path)


def result(name, path="model-results.xlsx"):
    return named(opened(path), name)


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_demo_runs_as_a_program(tmp_path):
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    subprocess.run([sys.executable, "-m", "xlmort", "demo"], cwd=tmp_path, env=environment, check=True)
    assert 17 < result("Life_expectancy", tmp_path / "mortality.xlsx") < 22


@pytest.mark.parametrize(
    ("population", "sex"), list(zip(POPULATIONS, ["male", "female", "total", "male", "female"], strict=True))
)
@pytest.mark.slow
def test_every_population_gives_results_with_nothing_set_but_sex(run, population, sex):
    deaths, exposures = hmd_files(population)
    assert run("new", "m.xlsx", "--deaths", deaths, "--exposures", exposures, "--options", f"sex={sex}")[0] == 0
    status, printed, _ = run("refresh", "m.xlsx")
    data = xlmort.read(*hmd(population), sex=sex)
    expectancy = xlmort.fit(data, "auto2").project().life_expectancy(65, data.deaths.columns[-1] + 1)
    assert status == 0
    assert f"{expectancy:.2f} years" in printed
    assert 15 < expectancy < 28


def test_changing_a_setting_changes_the_results_and_never_the_workbook(run, model):
    run("refresh", model)
    before = result("Annuity_value")
    edit(model, lambda book: (set_option(book, "timing", "arrears"), set_option(book, "annuity_interest", 0, 0.075)))
    original = model.read_bytes()
    assert run("refresh", model)[0] == 0
    assert result("Annuity_value") == pytest.approx(before - 1)
    assert result("Annuity_grid")[0] == ["age", 0, 0.03, 0.04, 0.05, 0.075]
    assert model.read_bytes() == original


def test_rows_added_below_the_data_are_read(run, model):
    edit(
        model,
        lambda book: [
            book[tab].append([72, *rows[-1][1:]]) for tab, rows in (("Deaths", DEATHS), ("Exposures", EXPOSURES))
        ],
    )
    assert "ages 60-72" in run("refresh", model)[1]


def test_the_results_can_be_refreshed_in_their_turn(run, model):
    edit(model, lambda book: set_option(book, "exclude_years", "2003-2004", 2009))
    run("refresh", model)
    run("refresh", "model-results.xlsx", "-o", "again.xlsx")
    assert result("Projected_q", "again.xlsx") == result("Projected_q")
    assert result("Fingerprint", "again.xlsx") == result("Fingerprint")


@pytest.mark.slow
def test_the_choice_of_sex_can_wait_for_the_settings_tab(run, tmp_path):
    deaths, exposures = (ROOT / "xlmort" / "reading" / f"denmark_{name}.csv" for name in ("deaths", "exposures"))
    status, _, warned = run("new", "m.xlsx", "--deaths", deaths, "--exposures", exposures)
    assert (status, "sexes" in warned) == (0, False)
    assert run("refresh", "m.xlsx")[1].count("male, ages 0-98") == 2
    edit(tmp_path / "m.xlsx", lambda book: set_option(book, "sex", "female"))
    assert "female, ages 0-98" in run("refresh", "m.xlsx")[1]


def test_the_blank_template_works_once_it_is_filled(run, tmp_path):
    run("new", "m.xlsx", "--template", "blank")
    assert "tab Deaths" in run("refresh", "m.xlsx")[2]
    edit(
        tmp_path / "m.xlsx",
        lambda book: [book[t].append(r) for t, rows in (("Deaths", DEATHS), ("Exposures", EXPOSURES)) for r in rows],
    )
    assert run("refresh", "m.xlsx")[0] == 0


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda book: set_option(book, "ages", "sixty"), "tab Settings), cell A9: ages cannot be 'sixty'"),
        (lambda book: set_option(book, "omega", "=100+10"), "no stored value"),
        (lambda book: set_option(book, "valuation_age", 30), "valuation_age=30 is outside"),
        (lambda book: set_option(book, "closure", "none"), "stops at age 71"),
        (lambda book: book["Deaths"].cell(3, 4, -1), "tab Deaths), cell D3 (age 61, year 2002)"),
        (lambda book: book.remove(book["Exposures"]), "has no tab 'Exposures'"),
        (lambda book: setattr(book.defined_names["xlmort_format"], "attr_text", "2"), "Upgrade xlmort"),
    ],
)
def test_a_failed_refresh_gives_one_message_and_touches_no_file(run, model, change, message):
    run("refresh", model)
    edit(model, change)
    before = contents(model.parent)
    status, printed, error = run("refresh", model)
    assert (status, printed, error.count("\n")) == (2, "", 1)
    assert message in error
    assert contents(model.parent) == before


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("refresh model.xlsx -o model.xlsx --force", "also an input"),
        ("refresh model.xlsx -o d.csv", "must end in .xlsx"),
        ("refresh model.xlsx -o nowhere/out.xlsx", "no folder"),
        ("refresh absent.xlsx", "no such file"),
        ("refresh d.csv", "not a workbook"),
        ("new model.xlsx", "already exists"),
        ("demo -o model.xlsx", "already exists"),
        ("new m.xlsx --deaths d.csv", "Give both"),
        ("new m.xlsx --deaths e.csv --exposures d.csv", "swapped"),
        ("new m.xlsx --template blnk", "Did you mean blank"),
        ("new m.xlsx --options agse=1", "Did you mean ages"),
        ("call MORT_APC d.csv absent.csv", "absent.csv: there is no such file"),
        ("refrsh", "invalid choice"),
    ],
)
def test_a_wrong_command_gives_one_message_and_touches_no_file(run, model, command, message):
    before = contents(model.parent)
    status, printed, error = run(*command.split())
    assert (status, printed, error.count("\n")) == (2, "", 1)
    assert message in error
    assert contents(model.parent) == before


def test_results_that_someone_has_saved_are_replaced_only_by_force(run, model):
    run("refresh", model)
    edit("model-results.xlsx", lambda book: book.create_sheet("My workings"))
    assert "--force" in run("refresh", model)[2]
    assert "My workings" in opened("model-results.xlsx")
    assert run("refresh", model, "--force")[0] == 0


@pytest.mark.parametrize(
    ("owner", "step", "code", "message"),
    [(os, "fsync", errno.ENOSPC, "No space"), (Path, "replace", errno.EACCES, "close it")],
)
def test_a_failed_write_leaves_the_earlier_results_whole(run, model, monkeypatch, owner, step, code, message):
    def fail(*_):
        raise OSError(code, os.strerror(code))

    run("refresh", model)
    edit(model, lambda book: set_option(book, "omega", 110))
    before = contents(model.parent)
    monkeypatch.setattr(owner, step, fail)
    status, _, error = run("refresh", model)
    assert (status, message in error) == (2, True)
    assert contents(model.parent) == before


def test_call_prints_csv_that_the_next_call_can_read(run, model, tmp_path):
    _, table, warned = run("call", "MORT_PROJECT", "d.csv", model, "", "model=ap")
    (tmp_path / "q.csv").write_text(table)
    expected = xlmort.call("MORT_ANNUITY", xlmort.call("MORT_PROJECT", DEATHS, EXPOSURES, "ap"), 65, 2020, -0.01)
    assert float(run("call", "MORT_ANNUITY", "q.csv", 65, 2020, "-1%")[1]) == expected
    assert warned.startswith("Warning: The fitted ages end at 71")


def test_call_finds_each_argument_in_a_results_workbook(run, model):
    run("refresh", model)
    printed = run("call", "MORT_EX", "model-results.xlsx", 65, 2014, "model-results.xlsx")[1]
    assert float(printed) == pytest.approx(result("Life_expectancy"))


def test_csv_text_cannot_become_a_formula():
    assert next(csv.reader([as_csv([["=1+1", "@a", -1.5, None, True, 'a,"b"']])])) == [
        "'=1+1",
        "'@a",
        "-1.5",
        "",
        "TRUE",
        'a,"b"',
    ]


@pytest.mark.parametrize("name", sorted({"", *COMMANDS, *(name.split()[0] for name in COMMANDS)}))
def test_every_command_and_group_shows_its_help_as_written(run, capsys, name):
    with pytest.raises(SystemExit, match="0"):
        run(*name.split(), "--help")
    shown = "".join(capsys.readouterr().out.split())
    if name in COMMANDS:
        texts = [COMMANDS[name].help, *(each.text for each in COMMANDS[name].parameters)]
    else:
        texts = [each.help for each in COMMANDS.values() if each.name.rpartition(" ")[0] == name]
    assert texts
    assert [text for text in texts if "".join(text.split()) not in shown] == []


def test_every_command_has_an_action():
    assert set(ACTIONS) == set(COMMANDS)


def test_a_terminal_sees_progress_which_is_wiped(run, model, monkeypatch):
    monkeypatch.setattr("xlmort.progress.INTERVAL", 0)
    arguments = ("call", "MORT_INTERVAL", model, model, "ap", 65, "simulations=1000")
    assert "Batch" not in run(*arguments)[2]
    monkeypatch.setattr("sys.stderr.isatty", lambda: True)
    assert run(*arguments)[2].startswith("Batch 1 of 2\rBatch 2 of 2\r            \r")


def test_review_follows_names_spills_and_inner_calls_and_says_what_it_cannot_check(run, model):
    def with_formulas(book):
        sheet = book.create_sheet("It's mine")
        sheet["A1"] = '=[1]!MORT_EX(MORT_PROJECT(Deaths,Exposures!A:O,"ap",{"seed",2}),-(-65),2020)'
        sheet["A2"] = "=MORT_APC(Deaths,OFFSET(Exposures,0,0))"
        sheet["A3"] = '="MORT_APC(" & 1'

    edit(model, with_formulas)
    status, printed, _ = run("review", model)
    assert status == 0
    assert "It's mine!A1 MORT_PROJECT, warning: seed=2 has no effect" in printed
    assert "It's mine!A2 MORT_APC, not checked: An argument has the function OFFSET" in printed
    assert "In 2 MORT_ formulas: 0 errors" in printed


@pytest.mark.slow
def test_the_tours_formulas_are_all_checked_and_have_no_error_or_idle_option(run):
    printed = run("review", ROOT / "workbook_templates/tour.xlsx", "-o", "review.xlsx")[1]
    assert f"In {len(FUNCTIONS)} MORT_ formulas: 0 errors" in printed
    assert not re.search("not be checked|no effect|understand", printed)
