"""A scheme's export with its tranches: the reference values, and the same results as a row for each pension."""

import random
from dataclasses import replace
from datetime import date, timedelta

import pytest

import xlmort
from tests import dated_sum
from tests.support import named, opened, write_csv
from xlmort.jobs.bases.rows import read_bases
from xlmort.jobs.change.steps import analysis_of_change as steps_of_change
from xlmort.jobs.inputs import Inputs
from xlmort.jobs.study.against_bases import study_to_show
from xlmort.options.reading import read_options
from xlmort.reading.cells import as_range
from xlmort.reading.cells.statements import TableOptions
from xlmort.workbooks import sample_lives
from xlmort.workbooks.tabs import experience

TODAY, A_YEAR_ON = date(2026, 12, 31), date(2027, 12, 31)
DAY_COUNT = 5e-4  # by which two ways of counting days can differ
RATES = {sex: xlmort.read_rates(dated_sum.table(sex)) for sex in ("female", "male")}
CURVES = [["term", "CPI"], *enumerate((0.06, 0.045, 0.035, 0.03, 0.028), 1)]
TERMS = ["escalation", "escalation floor", "escalation cap"]
INCREASES = {"Old": [0, None, None], "Middle": ["CPI", 0, 0.05], "New": ["CPI", 0, 0.025]}
TRANCHES = [["tranche", *TERMS], *([name, *terms] for name, terms in INCREASES.items())]
MEMBER = ["id", "sex", "date of birth", "start date"]
RETIRED = [[*MEMBER, *INCREASES], ["A", "M", date(1956, 6, 15), date(2021, 6, 15), 2000, 3000, 1000]]
DEFERRED = [[*MEMBER, "amount"], ["B", "M", date(1981, 6, 15), date(2046, 6, 15), 1000]]


def valued(rows, day=TODAY, interest=0.04, **more):
    terms = {"curves": CURVES, "frequency": 12, "increase_month": 4, **more}
    return xlmort.value_portfolio(rows, RATES["female"], RATES["male"], day, interest, **terms)


@pytest.mark.parametrize(
    ("shift", "expected"),
    [
        ({}, 76_703.6),
        ({"interest_shift": "-0.5%"}, 79_985.3),
        ({"inflation_shift": "0.5%"}, 78_562.2),
        ({"inflation_shift": "-0.5%"}, 74_821.8),
    ],
)
def test_three_tranches_have_the_reference_values(shift, expected):
    assert valued(RETIRED, tranches=TRANCHES, **shift).total == pytest.approx(expected, rel=DAY_COUNT)


def test_a_shift_moves_every_spot_rate_of_a_curve():
    shifted = valued(RETIRED, interest=None, tranches=TRANCHES, curve=(0.03, 0.04, 0.045), interest_shift="0.5%")
    moved = valued(RETIRED, interest=None, tranches=TRANCHES, curve=(0.035, 0.045, 0.05))
    assert shifted.total == pytest.approx(moved.total, rel=1e-9)


def on_two_tables(rows, tmp_path, first_age=0):
    header, *rates = dated_sum.table("male")
    pensioners = write_csv(tmp_path / "paid.csv", [header, *(row for row in rates if row[0] >= first_age)])
    before = write_csv(tmp_path / "before.csv", [header, *([age, q / 2 if q < 1 else 1] for age, q in rates)])
    return valued(rows, bases=[["sex", "table", "table in deferment"], ["male", str(pensioners), str(before)]])


@pytest.mark.parametrize("first_age", [0, 60])
def test_a_deferred_member_has_the_table_in_deferment_until_the_pension_starts(tmp_path, first_age):
    assert valued(DEFERRED).total == pytest.approx(5_732.6, rel=DAY_COUNT)
    assert on_two_tables(DEFERRED, tmp_path, first_age).total == pytest.approx(5_926.0, rel=DAY_COUNT)


def test_a_young_pensioner_has_the_table_in_deferment_only_beneath_the_first_age_of_the_other(tmp_path):
    widower = [["sex", "age", "amount"], ["M", 45, 1000]]
    header, *rates = dated_sum.table("male")
    joined = xlmort.read_rates([header, *([age, q / 2 if age < 60 else q] for age, q in rates)])
    expected = 1000 * joined.annuity(45, None, 0.04, frequency=12)
    assert on_two_tables(widower, tmp_path, first_age=60).total == pytest.approx(expected, rel=1e-9)


def test_a_term_comes_from_the_list_then_the_tranche_and_then_the_setting():
    tranches = [["tranche", "escalation"], ["Old", 0.01], ["New", None]]
    rows = [
        ["sex", "age", "Old", "New", "escalation"],
        ["F", 70, 1, None, 0.03],
        ["F", 70, 1, None, None],
        ["F", 70, None, 1, None],
    ]
    values = xlmort.value_portfolio(rows, RATES["female"], None, 2027, 0.04, tranches=tranches, escalation=0.02).values
    expected = [RATES["female"].annuity(70, None, 0.04, escalation=rate) for rate in (0.03, 0.01, 0.02)]
    assert values["value"].tolist() == pytest.approx(expected)


def test_a_row_takes_the_first_of_two_start_dates_that_is_filled():
    early, normal, born = date(2021, 6, 15), date(2046, 6, 15), date(1966, 6, 15)
    export = [
        ["sex", "dob", "Normal", "Commenced", "amount"],
        ["M", born, normal, early, 1],
        ["M", born, normal, None, 1],
    ]
    plain = [["sex", "dob", "start date", "amount"], ["M", born, early, 1], ["M", born, normal, 1]]
    stated = valued(export, headings="Commenced:start date, Normal:start date")
    assert stated.values["value"].tolist() == pytest.approx(valued(plain).values["value"].tolist())


def random_members(draw):
    members = []
    for number in range(60):
        born = TODAY - timedelta(draw.randrange(45 * 365, 90 * 365))
        amounts = [draw.choice([None, draw.randrange(50_000, 500_000) / 100]) for _ in INCREASES]
        amounts[draw.randrange(3)] = draw.randrange(50_000, 500_000) / 100
        facts = [f"M{number}", draw.choice("FM"), born, born + timedelta(draw.randrange(60 * 365, 66 * 365))]
        members.append([*facts, draw.choice(["North", "South"]), draw.choice([0, 0.5]), *amounts])
    return members


def a_year_later(members, draw):
    """Return the members with increases, less three deaths, and with one date of birth corrected."""
    later = [[*row[:6], *(amount and round(1.02 * amount, 2) for amount in row[6:])] for row in members[3:]]
    draw.choice(later)[2] -= timedelta(3 * 365)
    return later


def in_each_layout(members, day):
    header = [*MEMBER, "Section", "reversion"]
    pensions = [
        (row[:6], amount, name) for row in members for name, amount in zip(INCREASES, row[6:], strict=True) if amount
    ]
    export = [[*header, *INCREASES], *members]
    labelled = [[*header, "amount", "tranche"], *([*facts, amount, name] for facts, amount, name in pensions)]
    long = [[*header, "amount", *TERMS], *([*facts, amount, *INCREASES[name]] for facts, amount, name in pensions)]
    layouts = ((export, TRANCHES), (labelled, TRANCHES), (long, None))
    return [valued(rows, day, tranches=tranches, report_by="Section") for rows, tranches in layouts]


@pytest.mark.filterwarnings("ignore::xlmort.InputWarning")
@pytest.mark.parametrize("seed", range(4))
def test_an_export_has_the_values_counts_and_analysis_of_change_of_a_row_for_each_pension(seed):
    draw = random.Random(seed)
    members = random_members(draw)
    old, new = in_each_layout(members, TODAY), in_each_layout(a_year_later(members, draw), A_YEAR_ON)
    changes = [xlmort.analysis_of_change(*pair) for pair in zip(old, new, strict=True)]
    assert len(old[0].values) == old[0].report["lives"].iloc[-1] == 60
    assert any("corrections" in step for step in changes[0].index)
    pairs = zip(old, new, strict=True)
    for change in (steps_of_change(before._inputs, after._inputs) for before, after in pairs):
        assert any(note.text.startswith("3 lives") for note in change.notes), change.notes
    for other, change in zip(old[1:], changes[1:], strict=True):
        by_id = other.values["value"].groupby(level=0, sort=False).sum()
        assert by_id.tolist() == pytest.approx(old[0].values["value"].tolist(), rel=1e-9)
        assert other.report.to_numpy() == pytest.approx(old[0].report.to_numpy(), rel=1e-9)
        assert change.index.tolist() == changes[0].index.tolist()
        assert change.to_numpy(float) == pytest.approx(changes[0].to_numpy(float), rel=1e-6, nan_ok=True)


def test_a_corrected_date_of_birth_is_no_death_and_has_a_step_of_its_own():
    members = [[*MEMBER, "amount"], *([f"M{n}", "M", date(1950 + n, 1, 1), date(2015, 1, 1), 1000] for n in range(5))]
    corrected = [*members[:-1], [*members[-1][:2], date(1951, 1, 1), *members[-1][3:]]]
    steps = xlmort.analysis_of_change(valued(members), valued(corrected))
    (step,) = steps.index[1:-1]
    assert step.startswith("corrections")
    assert steps["change"][step] == pytest.approx(valued(corrected).total - valued(members).total)


def test_summary_leads_with_the_scheme_and_has_the_life_expectancy_on_each_row_of_bases(run):
    run("new", "scheme.xlsx", "--template", "portfolio", "--options", "model=apc; simulations=20; interest=4%")
    run("refresh", "scheme.xlsx")
    book = opened("scheme-results.xlsx")
    rows = [row[:2] for row in book["Summary"].values]
    labels = [label for label, _ in rows]
    assert dict(rows)["Members"] == 300 == named(book, "Portfolio_report")[-1][2]
    assert labels.index("Portfolio value") < next(n for n, label in enumerate(labels) if "national" in str(label))
    header, *expectancies = named(book, "Basis_expectancies")
    assert (header, len(expectancies)) == (["table", "age", "now", "in 20 years"], 4)
    assert all(age == 65 and 15 < now < later < 30 for _, age, now, later in expectancies)


def study_on_bases(bases, options=""):
    inputs = Inputs.without_data(read_options(as_range(f"study_period=2003-2012; {options}", "options")))
    on_bases = read_bases(as_range(bases, "bases"), lambda _: sample_lives.base_table(), TableOptions())
    return study_to_show(replace(inputs, lives=sample_lives.lives(800), bases=on_bases))


def test_experience_has_one_total_against_the_bases_by_lives_and_by_amounts():
    study = study_on_bases([["sex", "table", "percentage"], [None, "Own", 0.8]])
    lives = sample_lives.lives(800).rows[1:]
    for total, way in zip(study.totals_on_bases, ("lives", "amounts"), strict=True):
        actual = expected = 0
        for sex in ("female", "male"):
            header, *rates = sample_lives.base_table().rows
            table = xlmort.read_rates([header, *([age, 0.8 * f, 0.8 * m] for age, f, m in rates)], sex=sex)
            exposed = xlmort.expose(lives, sex=sex, study_period="2003-2012", study_by=way)
            ratio = table.actual_to_expected(exposed).loc["total"]
            actual, expected = actual + ratio["actual"], expected + ratio["expected"]
        assert (total.group, total.actual, total.expected) == (
            f"by {way}",
            pytest.approx(actual),
            pytest.approx(expected),
        )
    assert "by amounts" in experience.findings_of(study)[1]


def test_rows_of_bases_for_bands_of_amount_need_no_column_group(tmp_path):
    bases = [["group", "table", "percentage"], ["under 10000", "Own", 1.2], ["10000 and over", "Own", 0.8]]
    assert len(study_on_bases(bases).parts) == 4
    table = str(write_csv(tmp_path / "own.csv", dated_sum.table("male")))
    members = [["id", "sex", "age", "amount"], ["A", "M", 70, 6000], ["A", "M", 70, 6000], ["B", "M", 70, 6000]]
    values = valued(members, bases=[[table if cell == "Own" else cell for cell in row] for row in bases]).values
    expected = [
        6000 * RATES["male"].annuity(70, None, 0.04, frequency=12, percentage=share) for share in (0.8, 0.8, 1.2)
    ]
    assert values["value"].tolist() == pytest.approx(expected)
