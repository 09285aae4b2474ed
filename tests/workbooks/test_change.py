"""The analysis of change, on a book of pensioners, deferred members and spouses, and the same a year on."""

import csv
from dataclasses import replace
from datetime import date, timedelta
from pathlib import Path

import openpyxl
import pytest

import xlmort
from tests.small_book import inputs_of_small_book
from tests.support import SULT, named, opened, set_option
from xlmort.jobs.bases.rows import TableOrScale
from xlmort.jobs.change import steps
from xlmort.jobs.inputs import Inputs
from xlmort.jobs.portfolio.valuation import portfolio_of
from xlmort.options import Options
from xlmort.options.option import Step
from xlmort.reading.cells import Range, as_range
from xlmort.reading.preparing.selection import Span

OLD = inputs_of_small_book()
OLD = replace(
    OLD, options=OLD.options.without("curve").overridden(model="apc", years=Span(1990, 2011), inflation=(0.03,))
)
HEADER, *ROWS = OLD.annuitants.rows[1:]
ROWS = [["inflation" if cell == "CPI" else cell for cell in row] for row in ROWS]
OLD = replace(
    OLD, options=OLD.options.overridden(revaluation=0.025), annuitants=as_range([HEADER, *ROWS], "annuitants")
)
# As an administrator would have them a year on, with their increases.
INCREASES = {"00101": 1.03, "00102": 1.02, "00104": 1.03, "00107": 1.03, "00108": 1.03}
INCREASES |= dict.fromkeys(("00105", "00109"), 1.025)
LATER = {row[0]: {"amount": row[3] * INCREASES[row[0]]} for row in ROWS if row[0] in INCREASES}


def a_year_on(changed=(), gone=(), joined=(), **options):
    rows = [dict(zip(HEADER, row, strict=True)) | LATER.get(row[0], {}) | dict(changed).get(row[0], {}) for row in ROWS]
    listed = [HEADER, *([*row.values()] for row in rows if row["id"] not in gone), *joined]
    own = OLD.options.overridden(valuation_date=date(2028, 3, 31), **options)
    return replace(OLD, options=own, annuitants=as_range(listed, "annuitants"))


def with_row(n, **changes):
    new, rows = a_year_on(), list(OLD.bases.rows)
    rows[n] = replace(rows[n], **changes)
    return replace(new, bases=replace(new.bases, rows=tuple(rows)))


def changes(old, new, account=0):
    return {name: change for name, _, change in steps.analysis_of_change(old, new).accounts[account].rows()[2:-1]}


WIDOW = ["W1", "female", date(1974, 8, 9), 4_305, "spouses"]
SCALE = TableOrScale("Scale", as_range([["age", "improvement"], *([x, 0.01] for x in range(50, 111))], "rates"))
LEFT = as_range(
    [["id", "sex", "dob", "entry", "exit", "death"], ["00101", "F", "1960-02-11", "2020-01-01", "2027-09-01"]], "lives"
)
PLANTED = {
    "a death": (Step.DEATHS, a_year_on(gone=["00103"])),
    "a death that leaves a widow": (Step.DEATHS, a_year_on(gone=["00109"], joined=[WIDOW])),
    "a spouse's death": (Step.DEATHS, a_year_on({"00104": {"reversion": 0}})),
    "a transfer": (Step.MEMBERS, replace(a_year_on(gone=["00101"]), lives=LEFT)),
    "a new member": (Step.MEMBERS, a_year_on(joined=[["N1", "male", date(1962, 1, 5), 9_000, "works"]])),
    "a larger pension": (Step.MEMBERS, a_year_on({"00101": {"amount": 13_000}})),
    "a year of data": (Step.DATA, a_year_on(years=Span(1990, 2012))),
    "a model": (Step.MODEL, a_year_on(model="lc")),
    "a long-term rate": (Step.MODEL, a_year_on(long_term_rate=0.01)),
    "a scale": (Step.MODEL, with_row(4, scale=SCALE)),
    "a percentage": (Step.LEVEL, with_row(0, percentage=0.8)),
    "inflation": (Step.INFLATION, a_year_on(inflation=(0.035,))),
    "interest": (Step.INTEREST, a_year_on(interest=0.03)),
    "a curve": (Step.INTEREST, a_year_on(curve=(0.02, 0.03))),
}


@pytest.fixture(scope="module")
def quiet_year():
    found = changes(OLD, a_year_on())
    assert list(found) == [Step.TIME, Step.DEATHS]  # since nobody died
    return found


@pytest.mark.parametrize("planted", PLANTED)
def test_each_planted_change_is_in_its_own_step_alone(quiet_year, planted):
    step, new = PLANTED[planted]
    found = changes(OLD, new)
    if step == Step.DATA:  # of which a part was to be expected
        found[step] += found.pop(Step.PROJECTED)
    before, quiet, after = (portfolio_of(each, each.annuitants).values.sum() for each in (OLD, a_year_on(), new))
    assert abs(after - quiet) > 100
    assert found == pytest.approx(quiet_year | {step: quiet_year.get(step, 0) + after - quiet}, rel=1e-9)
    assert sum(found.values()) == pytest.approx(after - before, rel=1e-12)


def on_one_table(rows, year):
    options = Options(
        {"tables": ("Own",), "valuation_year": year, "revaluation": 0.02, "frequency": 12, "spouse_gap": 3}
    )
    own = {"Own": as_range([*SULT[:-1], [130, 1]], "rates")}
    return Inputs(options, Range([], "deaths"), Range([], "exposures"), as_range(rows, "annuitants"), own)


@pytest.mark.parametrize("years", [1, 3])
def test_time_passing_is_interest_less_the_expected_payments(years):
    rows = [
        ["id", "sex", "age", "amount", "reversion", "retirement age", "options", "spouse age"],
        [1, "M", 80.3, 100, 0.5, None, "escalation=3%; guarantee=5", 77.3],
        [2, "F", 50.6, 100, 0.6, 65, "guarantee=10", 53.6],
        [3, "M", 64, 100, None, 65, "timing=arrears; term=10"],
        [4, "M", 70, 100, None, None, "term=1"],
    ]
    old = on_one_table(rows, 2027)
    flows = portfolio_of(old, old.annuitants).flows
    later = [rows[0], *([*row[:2], row[2] + years, *row[3:7], *(age + years for age in row[7:])] for row in rows[1:])]
    expected = flows.present[years:].sum() * 1.04**years - flows.present.sum()
    assert changes(old, on_one_table(later, 2027 + years))[Step.TIME] == pytest.approx(expected, rel=1e-9)


def test_lists_without_ids_have_one_step_for_deaths_and_other_changes():
    old, new = (on_one_table([["sex", "age", "amount"], ["M", age, 100]], 1957 + age) for age in (70, 71))
    assert list(changes(old, new)) == [Step.TIME, f"{Step.DEATHS}, with {Step.MEMBERS}"]
    assert "do not share their ids" in steps.analysis_of_change(old, new).notes[0].text
    assert changes(old, old) == {}
    with pytest.raises(xlmort.InputError, match="Change their order"):
        changes(new, old)


def test_a_step_that_cannot_stand_alone_is_joined_to_the_next():
    old = replace(OLD, annuitants=None, options=OLD.options.overridden(to_year=2083))
    found = steps.analysis_of_change(old, replace(old, options=OLD.options.overridden(valuation_date=date(2040, 1, 1))))
    assert [name for name, _ in found.accounts[0].steps] == [f"{Step.TIME}, with {Step.MODEL}"]
    assert "joined to the next" in found.notes[0].text


@pytest.mark.slow
def test_the_command_writes_a_tab_or_a_csv_that_ends_at_the_new_workbooks_values(run):
    run("new", "old.xlsx", "--template", "portfolio", "--options", "model=apc; simulations=20")
    book = openpyxl.load_workbook("old.xlsx")
    set_option(book, "curve", None)
    book.save("old.xlsx")
    set_option(book, "valuation_date", date(2028, 3, 31))
    set_option(book, "interest", 0.03)
    book.save("new.xlsx")
    assert "interest was 4%, and is now 3%" in run("change", "old.xlsx", "new.xlsx", "-o", "c.csv")[1]
    assert run("change", "old.xlsx", "new.xlsx")[0] == run("refresh", "new.xlsx")[0] == 0
    header, first, *rows, last = csv.reader(Path("c.csv").read_text("utf-8").splitlines())
    results, change = opened("new-results.xlsx"), openpyxl.load_workbook("new-change.xlsx")
    assert header == ["step", "value", "change"]
    assert float(first[1]) + sum(float(row[2]) for row in rows) == pytest.approx(
        named(results, "Portfolio_value"), rel=1e-12
    )
    assert float(last[1]) == pytest.approx(named(change, "Portfolio_change")[-1][1])
    assert [row[0] for row in named(change, "Annuity_change")[2:-1]] == [Step.TIME, Step.INTEREST]
    assert named(change, "Annuity_change")[-1][1] == pytest.approx(named(results, "Annuity_value"))
    assert len(change["Change"]._charts) == 3


def test_a_later_list_on_the_old_day_and_an_old_list_on_a_later_day_are_questioned():
    members = [
        ["id", "sex", "date of birth", "amount"],
        *([n, "M", date(1940, 1, 1) + timedelta(n), 100] for n in range(1, 200)),
    ]
    old = replace(OLD, bases=None, annuitants=as_range(members, "annuitants"))
    with_deaths = replace(old, annuitants=as_range(members[:-12], "annuitants"))
    later = old.with_options(old.options.overridden(valuation_date=date(2028, 3, 31)))
    for new, words in ((with_deaths, "change its valuation_date"), (later, "still the old one?")):
        assert any(words in note.text and note.level == "warning" for note in steps.analysis_of_change(old, new).notes)
