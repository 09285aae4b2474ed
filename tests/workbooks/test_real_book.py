"""Any date, deferred members, a basis for each group, studies by group and unisex tables."""

import csv
from dataclasses import replace
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

import xlmort
from tests import direct_sum
from tests.small_book import inputs_of_small_book
from tests.support import SULT, grid, improving, named, opened, said, set_option, values_of, write_csv
from xlmort.hosts.file.draw import draw
from xlmort.jobs.bases.rows import read_bases
from xlmort.jobs.portfolio.capital import capital_of
from xlmort.jobs.portfolio.valuation import portfolio_of
from xlmort.reading.cells import as_range
from xlmort.reading.cells.statements import TableOptions
from xlmort.tables.days import day_of, exact_age, moment
from xlmort.workbooks import sample_lives
from xlmort.workbooks.model_workbook import new_book
from xlmort.workbooks.templates import danish

DAY = date(2027, 3, 31)
AGES = range(30, 111)
BASES = [
    ["group", "sex", "table", "base year", "scale", "percentage", "age rating"],
    ["A", "female", "light.csv", 2013, "scale.csv", "95%", None],
    ["A", "male", "heavy.csv", 2013, "scale.csv", "90%", -1],
    ["B", None, "heavy.csv", None, None, "110%", 2],
    ["Spouses", None, "light.csv", 2020, "scale.csv", None, None],
]
LEVELS = {"light.csv": 2e-5, "heavy.csv": 3e-5}
RATES = improving()


def base(name, age):
    return 1 if age >= 110 else min(LEVELS[name] * 1.095**age, 0.9)


def table_of(group, sex):
    _, _, name, year, scale, percentage, rating = next(r for r in BASES if r[0] == group and r[1] in (sex, None))

    def q(age, t):
        age += rating or 0
        own = base(name, age) * (1 - (110 - age) / 4000) ** (t - year if scale else 0)
        return 1 if age >= 110 else own * float((percentage or "100%")[:-1]) / 100

    return q


@pytest.fixture
def value(run, tmp_path):
    (tmp_path / "bases").mkdir()
    for name in LEVELS:
        write_csv(tmp_path / "bases" / name, [["age", "q"], *([x, base(name, x)] for x in AGES)])
    write_csv(tmp_path / "bases/scale.csv", [["age", "improvement"], *([x, (110 - x) / 4000] for x in AGES)])

    def value(rows, options="", output="out.csv", bases=BASES):
        files = write_csv(tmp_path / "lives.csv", rows), "--bases", write_csv(tmp_path / "bases/bases.csv", bases)
        status, printed, warned = run(
            "portfolio", *files, "--options", f"valuation_date={DAY}; {options}", "-o", output, "--force"
        )
        assert status == 0, warned
        if output.endswith(".xlsx"):
            return opened(output)
        return list(csv.DictReader(Path(output).read_text("utf-8-sig").splitlines())), printed, warned

    return value


TERMS = {
    "": {},
    "frequency=12; timing=arrears; guarantee=5; escalation=3%": {
        "frequency": 12,
        "arrears": 1,
        "guarantee": 5,
        "escalation": 0.03,
    },
    "frequency=4; term=12; revaluation=4%": {"frequency": 4, "term": 12, "revaluation": 0.04},
}


@pytest.mark.parametrize(
    ("interest", "spots"), [("interest=3%", [0.03]), ("curve=1%, 4%, 2%, 5%, 4.5%", [0.01, 0.04, 0.02, 0.05, 0.045])]
)
def test_each_value_the_cash_flows_and_the_groups_stresses_are_a_direct_sum(value, interest, spots):
    random, rows, flows = np.random.default_rng(8), [], []
    for _ in range(90):
        sex, other, group, options = (
            random.choice(each) for each in (["female", "male"],) * 2 + (["A", "B"], list(TERMS))
        )
        age = random.choice([random.uniform(40, 100), random.uniform(62, 63), random.uniform(64, 65)])
        retires, share, theirs = (
            random.choice([None, 65, 65, 66.25]),
            random.choice([0, 0.5]),
            random.choice([None, "Spouses"]),
        )
        rows.append([sex, age, 100, group, retires, options, share, other, age2 := age + random.uniform(-5, 5), theirs])
        member, spouse = (
            direct_sum.chance_of_living(table_of(*basis), x, DAY)
            for basis, x in (((group, sex), age), ((theirs or group, other), age2))
        )
        terms = {"revaluation": 0.025, **TERMS[options]}
        flows.append(list(direct_sum.payments(member, spouse, share, max((retires or 0) - age, 0), **terms)))
    header = [
        "sex",
        "age",
        "amount",
        "group",
        "retirement age",
        "options",
        "reversion",
        "spouse sex",
        "spouse age",
        "spouse group",
    ]
    book = value([header, *rows], f"{interest}; revaluation=2.5%; simulations=20", "out.xlsx")
    expected = np.array([100 * direct_sum.value(each, spots) for each in flows])
    np.testing.assert_allclose([row[4] for row in named(book, "Life_values")[1:]], expected, rtol=1e-10)

    by_year = np.zeros((100, 2))
    for row, own in zip(rows, flows, strict=True):
        for time, amount in own:
            by_year[int(time - 1e-9 * ("arrears" in row[5]))] += (
                100 * amount * np.array([1, direct_sum.discounted(time, spots)])
            )
    found = np.array(named(book, "Portfolio_cash_flows")[1:])
    np.testing.assert_allclose(found[:, 1:], by_year[: len(found)], rtol=1e-9, atol=1e-9)
    lower = np.array([100 * direct_sum.value(each, [rate - 0.01 for rate in spots]) for each in flows])
    for totals, stresses in zip(
        named(book, "Portfolio_groups")[1:], named(book, "Portfolio_group_stresses")[1:], strict=True
    ):
        own = np.array([row[3] == totals[0] for row in rows])
        assert [totals[3], stresses[4]] == pytest.approx([expected[own].sum(), lower[own].sum()], rel=1e-10)
    lighter = value([header, *rows], f"{interest}; revaluation=2.5%; percentage=80%")[0]
    assert named(book, "Portfolio_stresses")[1][1] == pytest.approx(sum(float(row["value"]) for row in lighter))


def test_a_bad_basis_or_a_group_with_no_row_is_a_reason_and_stops_no_other(value):
    bad = {
        "percentage cannot be '95'": ["light.csv", None, None, 95],
        "no such file": ["absent.csv"],
        "needs the base year": ["light.csv", None, "scale.csv"],
        "needs a model": ["projection"],
        "table is blank": [None, 2013],
    }
    bases = [
        *BASES,
        *([f"G{n}", "male", *row] for n, row in enumerate(bad.values())),
        *[["Twice", "male", "light.csv"]] * 2,
    ]
    reasons = [*bad, "same group and sex", "no row for male lives in the group '=Z'", "with no group"]
    groups = [" a", *(f"G{n}" for n in range(len(bad))), "Twice", "=Z", None]
    (good, *rows), printed, _ = value(
        [["sex", "age", "amount", "group"], *(["M", 70, 1, each] for each in groups)], bases=bases
    )
    assert float(good["value"]) > 0 and "Group A" not in printed  # which might lack a row that could not be read
    assert [reason in row["not valued because"] for row, reason in zip(rows, reasons, strict=True)] == [True] * len(
        reasons
    )
    assert rows[-2]["group"] == "'=Z"


def test_a_retirement_age_overrides_the_setting_deferred_and_must_agree_with_the_rows_own(value):
    header = ["sex", "age", "amount", "group", "retirement age", "deferred"]
    rows = value(
        [header, *(["M", 60, 1, "B", *each] for each in ((65, None), (None, 5), (65, 2), (55, None), (None, 0)))],
        "deferred=3",
    )[0]
    assert [float(rows[n]["value"]) for n in (0, 3)] == pytest.approx([float(rows[n]["value"]) for n in (1, 4)])
    assert "retirement age is 65" in rows[2]["not valued because"]


@given(st.dates(date(1900, 1, 1), date(2000, 12, 31)), st.dates(date(2020, 1, 1), date(2040, 12, 31)))
def test_an_age_is_whole_on_a_birthday_and_grows_by_about_a_day_each_day(born, day):
    assert day_of(moment(day)) == day
    assert 365.25 * (exact_age(moment(day + timedelta(1)), born) - exact_age(moment(day), born)) == pytest.approx(
        1, abs=0.51
    )
    assert exact_age(moment(day), born) == pytest.approx((day - born).days / 365.2425, abs=0.006)
    birthday = date(day.year, born.month, 1) + timedelta(born.day - 1)
    assert exact_age(moment(birthday), born) == day.year - born.year


@pytest.mark.parametrize("basis", ["cohort", "period"])
def test_a_value_moves_smoothly_with_the_date_and_is_the_years_own_on_1_january(basis):
    days = [[date(2027, 12, 29) + timedelta(n)] for n in range(7)]
    values = np.ravel(xlmort.call("MORT_ANNUITY", RATES, 90.5, days, 0.03, f"basis={basis}"))
    assert values[3] == xlmort.call("MORT_ANNUITY", RATES, 90.5, 2028, 0.03, f"basis={basis}")
    assert np.diff(values) == pytest.approx(np.diff(values)[0], rel=0.03)


def test_a_date_may_be_text_or_a_number_of_days_but_a_mistyped_year_is_none():
    assert {xlmort.call("MORT_EX", RATES, 65, each) for each in ("2027-03-31", "31 March 2027", 46477)} == {
        xlmort.read_rates(RATES).life_expectancy(65, DAY)
    }
    for wrong in (20270, "03/04/2027", 2027.5):
        with pytest.raises(xlmort.InputError, match="a date such as"):
            xlmort.call("MORT_EX", RATES, 65, wrong)
    with pytest.raises(xlmort.InputError, match="to_year=2101"):
        xlmort.call("MORT_EX", RATES, 65, date(2055, 6, 1))


def test_the_interval_on_a_date_lies_between_those_of_the_years_around_it():
    rates = xlmort.fit(xlmort.sample(sex="male", ages="60-89"), "lc").project()
    before, within, after = (
        rates.interval(65, each, 0.03, simulations=200).iloc[1] for each in (2027, date(2027, 7, 2), 2028)
    )
    assert within.tolist() == pytest.approx(((before + after) / 2).tolist(), rel=5e-3)
    assert before["central"] < within["central"] < after["central"]


@given(st.floats(0, 1), st.integers(52, 100))
def test_a_unisex_annuity_at_the_valuation_age_is_the_mean_of_the_sexes(share, age):
    tables = RATES, SULT
    mixed = xlmort.call("MORT_UNISEX", *tables, [["male_share", share], ["valuation_age", age]])
    female, male, both = (xlmort.call("MORT_ANNUITY", each, age, 2021, 0.03, "term=60") for each in (*tables, mixed))
    assert both == pytest.approx(share * male + (1 - share) * female, rel=1e-12)


def test_a_unisex_cohort_that_is_younger_reaches_the_share_at_the_valuation_age():
    heavy = grid(np.minimum(2 * values_of(RATES), 1), range(50, 111), RATES[0][1:], "q")
    female, male, both = (values_of(each)[15, 20] for each in (RATES, heavy, xlmort.call("MORT_UNISEX", RATES, heavy)))
    assert both == pytest.approx((female + male) / 2)
    female, male, both = (
        1 - values_of(each)[14, 19] for each in (RATES, heavy, xlmort.call("MORT_UNISEX", RATES, heavy))
    )
    assert 1 / both == pytest.approx((1 / female + 1 / male) / 2, rel=1e-12)


@pytest.mark.slow
def test_a_book_is_valued_on_31_march_and_its_basis_has_a_table_for_each_row(run):
    inputs = inputs_of_small_book()
    Path("p.xlsx").write_bytes(draw(new_book(inputs.with_options(inputs.options.overridden(simulations=50)))))
    assert run("refresh", "p.xlsx")[0] == run("refresh", "p-results.xlsx", "-o", "again.xlsx")[0] == 0
    book = opened("again.xlsx")
    rates = xlmort.fit(xlmort.sample(sex="female", ages="50-97"), "auto2").project()
    _, _, age, amount, found, *_ = named(book, "Life_values")[5]
    curves = {name: rates for name, *rates in zip(*list(book["Curves"].values)[1:], strict=True)}
    terms = {"percentage": 0.9, "frequency": 12, "guarantee": 10, "deferred": 65 - age, "curve": curves["Discount"]}
    terms |= {"escalation": "inflation", "revaluation": "inflation", "inflation": curves["CPI"]}
    assert age == pytest.approx((DAY - date(1969, 1, 20)).days / 365.25, abs=0.003)
    expected = amount * rates.annuity(age, DAY, None, **terms, increase_month=4, escalation_cap=0.025)
    assert found == pytest.approx(expected, rel=5e-4)  # as a start date has real days of payment
    assert [row[0] for row in named(book, "Portfolio_stresses")][-1] == "Inflation 1 point higher"
    by_status = [row[-1] for row in named(book, "Portfolio_by_status")[1:]]
    assert (sum(by_status), min(by_status) > 0) == (pytest.approx(named(book, "Portfolio_value")), True)
    assert [row[0] for row in named(book, "Portfolio_groups")[1:]] == ["staff", "works", "spouses"]

    printed = run("basis", "p.xlsx", "--options", "tables=unisex; male_share=60%")[1]
    assert printed.count("Table ") == 9
    basis = opened("p-basis.xlsx", data_only=True)
    np.testing.assert_allclose(np.array(named(basis, "Rates_1"))[:-1], 0.9 * rates.q.to_numpy()[:-1])


@pytest.mark.slow
def test_unisex_in_tables_is_mort_unisex_and_without_a_share_says_what_it_did(run):
    run("new", "m.xlsx", "--options", "model=lc; ages=60-89")
    assert run("basis", "m.xlsx", "--options", "tables=female, male, unisex; male_share=30%")[0] == 0
    female, male, both = (np.array(named(opened("m-basis.xlsx"), f"Rates_{n}")) for n in (1, 2, 3))
    tables = (grid(each, range(60, 121), range(1974, 1974 + each.shape[1]), "q") for each in (female, male))
    np.testing.assert_allclose(both, values_of(xlmort.call("MORT_UNISEX", *tables, "male_share=30%")))
    assert "set male_share" in run("basis", "m.xlsx", "--options", "tables=unisex")[2]


def test_a_tab_called_bases_that_is_something_else_is_passed_over_with_a_warning(run):
    run("new", "m.xlsx", "--options", "model=lc; ages=60-89; valuation_year=2020")
    book = openpyxl.load_workbook("m.xlsx")
    book.create_sheet("Bases").append(["Our bases are reviewed each year."])
    list(map(book.create_sheet("Annuitants").append, [["sex", "age", "amount"], ["M", 70, 1]]))
    set_option(book, "valuation_date", DAY)
    book.save("m.xlsx")
    status, printed, warned = run("refresh", "m.xlsx")
    assert (status, "The tab Bases is not used" in warned, "31 March 2027" in printed) == (0, True, True)
    assert "valuation_year=2020" in str(list(opened("m-results.xlsx")["Assumptions"].values))


@pytest.fixture
def studied(run, tmp_path):
    header, *rows = (row for row in sample_lives.lives(4000).rows if row[1])
    write_csv(tmp_path / "lives.csv", [[*header, "Class"], *([*row, "AB"[row[-1] > 6000]] for row in rows)])
    write_csv(tmp_path / "q.csv", SULT)

    def studied(options):
        given = f"study_period=2003-2012; {options}"
        status, _, warned = run(
            "experience", "lives.csv", "--female", "q.csv", "--male", "q.csv", "--options", given, "-o", "s.xlsx"
        )
        assert status == 0, warned
        return opened("s.xlsx")

    return studied


@pytest.mark.parametrize("by", ["lives", "amounts"])
def test_each_group_has_the_ratio_of_a_study_of_its_own_lives(studied, by):
    _, *groups = named(studied(f"study_by={by}; group_by=class"), "Ratios_by_group")
    alone = [row for row in named(studied(f"study_by={by}; where=Class:B"), "Actual_to_expected") if row[1] == "total"]
    assert [row[2:7] for row in groups[2:]] == [pytest.approx(row[2:7]) for row in alone]
    bands = named(studied(f"study_by={by}; group_by=amount: 6001"), "Ratios_by_group")[1:]
    assert [row[0] for row in bands[1:3]] == ["under 6001", "6001 and over"]
    assert [row[1:] for row in bands] == [row[1:] for row in groups]


def test_a_studys_rows_value_a_portfolio_and_expect_the_credible_number_of_deaths(studied, run, tmp_path):
    book = studied("group_by=Class")
    _, _, _, expected, ratio, _, _, credibility, percentage = named(book, "Ratios_by_group")[1]
    _, _, deaths, due, *_ = next(row for row in named(book, "Actual_to_expected") if row[1] == "total")
    assert credibility == pytest.approx(expected / (expected + 0.15**-2))
    level = credibility * ratio + (1 - credibility) * (deaths + 0.15**-2) / (due + 0.15**-2)
    assert named(studied(f"group_by=Class; percentage={percentage}"), "Ratios_by_group")[1][3] == pytest.approx(
        level * expected
    )
    write_csv(tmp_path / "people.csv", [["sex", "age", "amount", "group"], ["F", 70, 1000, "A"]])
    studied("group_by=Class")
    printed = run("portfolio", "people.csv", "--bases", "s.xlsx", "--options", "valuation_year=2027")[1]
    assert f"{1000 * xlmort.call('MORT_ANNUITY', SULT, 70, None, 0.04, f'percentage={percentage:.3f}'):,.2f}" in printed


def test_a_formula_splits_its_exposures_and_a_wrong_grouping_is_refused():
    lives, period = sample_lives.lives(500).rows, "study_period=2003-2012"
    (whole, _), (split, warned) = (said("MORT_EXPOSE", lives, f"{period}; {more}") for more in ("", "group_by=amount"))
    assert (len({row[0] for row in split[1:]}), warned) == (4, [])
    assert sum(row[-1] for row in split[1:]) == pytest.approx(sum(row[-1] for row in whole[1:]))
    for wrong, message in {"region": "no column headed", "id": "at most 50", "amount: 5,000": "rising limits"}.items():
        with pytest.raises(xlmort.InputError, match=message):
            xlmort.call("MORT_EXPOSE", lives, f"{period}; group_by={wrong}")


def test_a_calibration_that_does_not_fade_keeps_its_ratio_at_the_oldest_ages():
    exposed = xlmort.call("MORT_EXPOSE", sample_lives.lives(2000).rows, "study_period=2003-2012")
    faded, kept = (
        np.log1p(-values_of(xlmort.call("MORT_CALIBRATE", exposed, exposed, SULT, f"sex=male; {more}"))[[80, 90], 0])
        / np.log1p(-values_of(SULT)[[80, 90], 0])
        for more in ("", "calibration_fade=no")
    )
    assert (faded[1], kept[1]) == pytest.approx((1, kept[0]))
    assert kept[0] > 1.2


def trend_capital(rows, bases=None, options=""):
    inputs = danish(f"valuation_year=2027; simulations=200; {options}")
    inputs = replace(
        inputs.with_options(inputs.options.overridden(model="lc")), annuitants=as_range(rows, "annuitants")
    )
    if bases:
        inputs = replace(inputs, bases=read_bases(as_range(bases, "bases"), None, TableOptions()))
    portfolio = portfolio_of(inputs, inputs.annuitants, with_stresses=False)
    return capital_of(portfolio).spreads["future mortality"].point / portfolio.values.sum() - 1


def test_trend_capital_does_not_depend_on_how_the_book_is_grouped_and_a_unisex_table_has_it():
    rows = [["sex", "age", "amount", "group"], *(["male", age, 100, "ab"[age > 70]] for age in range(55, 90, 3))]
    one = trend_capital([row[:3] for row in rows])
    two = trend_capital(rows, [["group", "table"], ["a", "projection"], ["b", "projection"]])
    assert two == pytest.approx(one, rel=1e-9)
    assert trend_capital(rows, options="tables=unisex; male_share=100%") == pytest.approx(one, rel=1e-6)


def test_a_year_end_needs_no_national_data(run, tmp_path):
    run("new", "old.xlsx", "--template", "blank", "--options", "valuation_date=2024-12-31; simulations=20")
    book = openpyxl.load_workbook("old.xlsx")
    tabs = {
        "Annuitants": [["id", "sex", "date of birth", "amount"], ["A", "male", date(1955, 1, 1), 1000]],
        "Bases": [
            ["sex", "table", "base year", "scale"],
            ["male", "Pri-2012 Male Retiree", 2012, "Scale MP-2020 Male"],
        ],
    }
    for name, rows in tabs.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save("old.xlsx")
    set_option(book, "valuation_date", date(2025, 12, 31))
    book.save("new.xlsx")
    assert run("refresh", "old.xlsx")[0] == run("change", "old.xlsx", "new.xlsx")[0] == 0
    results = opened("old-results.xlsx")
    rates = xlmort.call(
        "MORT_APPLY",
        *(xlmort.call("MORT_TABLE", "Pri-2012 Male Retiree"), 2012),
        xlmort.call("MORT_TABLE", "Scale MP-2020 Male"),
    )
    expected = 1000 * xlmort.call("MORT_ANNUITY", rates, named(results, "Life_values")[1][2], date(2024, 12, 31), 0.04)
    assert named(results, "Portfolio_value") == pytest.approx(expected)
    assert named(results, "Portfolio_cash_flows")[1][0] == 2025
    assert run("refresh", "old-results.xlsx", "-o", "again.xlsx")[0] == 0
