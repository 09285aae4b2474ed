"""Experience studies: exposure, actual to expected, and calibration."""

import subprocess
from calendar import isleap
from collections import Counter
from datetime import date, timedelta
from shutil import which

import numpy as np
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from statsmodels.sandbox.stats.runs import TotalRunsProb

import xlmort
from tests.support import HAZARD, SULT, SULT_AGES, frame, grid, values_of
from xlmort.hosts.file.read import read_range

HEADER = ["id", "sex", "date of birth", "date of entry", "date of exit", "date of death", "amount"]
AGES, YEARS = np.arange(60, 90), np.arange(2010, 2015)
M = np.tile(HAZARD[AGES - SULT_AGES[0], None], len(YEARS))


def cells(rows, options=""):
    """Deaths and exposure by year, age and sex, where there is any."""
    return {tuple(row[:3]): row[3:5] for row in xlmort.call("MORT_EXPOSE", [HEADER, *rows], options)[1:] if row[4]}


NEAR_LEAP_DAYS = st.builds(lambda y, d: date(y, 2, 27) + timedelta(d), st.integers(1947, 1953), st.integers(0, 3))
LIFE = st.tuples(
    st.sampled_from(["female", "male"]),
    st.dates(date(1930, 1, 1), date(1960, 1, 1)) | NEAR_LEAP_DAYS,
    st.dates(date(2009, 1, 1), date(2013, 1, 1)) | st.sampled_from([date(2012, 2, 29), date(2011, 3, 1)]),
    st.integers(0, 1500) | st.sampled_from([0, 1, 365, 366]),
    st.sampled_from(["exit", "death", "in force"]),
    st.integers(1, 9000),
)


@given(st.lists(LIFE, max_size=8), st.booleans())
def test_exposure_is_the_count_of_days(lives, by_amounts):
    first, last = date(2010, 4, 15), date(2013, 2, 28)
    rows, deaths, exposures = [], Counter(), Counter()
    lives = [*lives, ("male", date(1940, 6, 1), date(2010, 1, 1), 0, "in force", 5)]
    for n, (sex, born, entry, days, how, amount) in enumerate(lives):
        end = entry + timedelta(days)
        rows.append([n, sex, born, entry, *(end if how == each else None for each in ("exit", "death")), amount])
        for day in (entry + timedelta(d) for d in range({"exit": days, "death": days + 1, "in force": 2000}[how])):
            if first <= day <= last:
                cell = day.year, day.year - born.year - ((day.month, day.day) < (born.month, born.day)), sex
                weight = amount if by_amounts else 1
                exposures[cell] += weight / (365 + isleap(day.year))
                deaths[cell] += weight * (how == "death" and day == end)
    found = cells(rows, f"study_period={first} to {last}; study_by={'amounts' if by_amounts else 'lives'}")
    assert found == {cell: pytest.approx([deaths[cell], each], abs=1e-8) for cell, each in exposures.items()}


def test_a_death_on_a_birthday_is_at_the_new_age_and_one_on_the_day_of_entry_counts():
    rows = [
        [1, "F", "1948-02-29", "2011-02-28", None, "2011-03-01"],
        [2, "M", "1950-06-01", "2011-05-31", None, "2011-05-31"],
    ]
    day = pytest.approx(1 / 365)
    assert cells(rows) == {(2011, 62, "female"): [0, day], (2011, 63, "female"): [1, day], (2011, 60, "male"): [1, day]}
    assert "1 death fell on the day of entry" in xlmort.expose([HEADER, *rows], sex="male").warnings[0]


def test_rows_with_one_id_are_one_life():
    rows = [["a", "M", "1950-01-01", "2010-01-01", None, None, 100], ["a", "M", "1950-01-01", "2011-01-01", None]]
    rows[1] += ["2011-12-31", 50]
    assert cells(rows) == {(2010, 60, "male"): [0, 1], (2011, 61, "male"): [1, 1]}
    assert cells(rows, "study_by=amounts") == {(2010, 60, "male"): [0, 100], (2011, 61, "male"): [150, 150]}


@pytest.mark.parametrize(
    ("row", "reason"),
    [
        ([2, "M", "1950-01-01", "2011-01-01", "2010-01-01"], "exit is before the date of entry"),
        ([2, "M", "1950-01-01", "2011-01-01", None, "2010-01-01"], "death is before the date of entry"),
        ([2, "M", "2012-01-01", "2011-01-01"], "entry is before the date of birth"),
        ([2, "M", None, "2011-01-01"], "date of birth is blank"),
        ([2, "M", "1950-02-30", "2011-01-01"], "is not a date"),
        ([2, "M", "01/02/1950", "2011-01-01"], "day first or month first"),
        ([2, "?", "1950-01-01", "2011-01-01"], "sex cannot be"),
        ([2, "M", "1850-01-01", "2011-01-01"], "would be over"),
    ],
)
def test_a_bad_row_is_listed_and_a_formula_gives_no_table(row, reason):
    rows = [HEADER, [1, "M", "1950-01-01", "2010-01-01", None, "2011-12-31"], row]
    with pytest.raises(xlmort.InputError, match=f"1 row of 2 could not be used.*Row 3: .*{reason}"):
        xlmort.call("MORT_EXPOSE", rows)
    data = xlmort.expose(rows)
    assert reason in data.warnings[-1]
    assert data.exposures.sum().sum() == pytest.approx(2)


@pytest.fixture(scope="module")
def diabetes(tmp_path_factory):
    """DMlate, from R's package Epi: 10,000 records of the Danish diabetes register."""
    path = tmp_path_factory.mktemp("epi") / "lives.csv"
    script = (
        "data(DMlate, package='Epi'); write.csv(with(DMlate, data.frame(sex, born=dobth, entry=dodm, exit=dox, "
        "death=dodth)), commandArgs(TRUE), row.names=FALSE)"
    )
    if not which("Rscript") or subprocess.run(["Rscript", "-e", script, path], capture_output=True).returncode:
        pytest.skip("needs R and its package Epi")
    return xlmort.call("MORT_EXPOSE", read_range(str(path), "lives").rows)


def test_real_records_give_what_epis_split_lexis_gives(diabetes):
    danes = xlmort.sample(sex="male", ages="50-89")
    rates = grid(danes.deaths / danes.exposures, danes.deaths.index, danes.deaths.columns, "m")
    # Epi drops the two men who die on the day of entry.
    for cut, deaths, years, expected in (
        ("ages=50-89", 1228 + 2, 22222.431, 721.424),
        ("ages=60-79; years=2000-2008", 543, 10480.306, 314.782),
    ):
        total = frame("MORT_AE", diabetes, diabetes, rates, f"sex=male; {cut}").iloc[-1]
        assert (total.group, total.actual, total.expected) == ("total", deaths, pytest.approx(expected, rel=2e-3))
        own = xlmort.read(diabetes, diabetes, sex="male", **dict(each.split("=") for each in cut.split("; ")))
        assert own.exposures.sum().sum() == pytest.approx(years, rel=2e-3)
    facts = dict(xlmort.call("MORT_CALIBRATE", diabetes, diabetes, rates, "sex=male; ages=50-89; details=yes"))
    # Those two deaths move each estimate by a small part of its standard error.
    assert facts["regression: log ratio at 70"] == pytest.approx(0.609005, abs=0.1 * 0.030283)
    assert facts["regression: slope"] == pytest.approx(-0.018727, abs=0.1 * 0.003054)
    errors = facts["its standard error"], facts["the slope's standard error"]
    assert errors == pytest.approx((0.030283, 0.003054), rel=2e-3)
    assert xlmort.call("MORT_FIT", diabetes, diabetes, "auto", "summary", "sex=male")


def experience(seed, size, ratio=0.85):
    exposures = np.full(M.shape, float(size))
    deaths = np.random.default_rng(seed).poisson(exposures * M * ratio)
    return grid(deaths, AGES, YEARS), grid(exposures, AGES, YEARS)


def test_intervals_tests_and_the_regression_agree_with_scipy_and_statsmodels():
    data = experience(1, 400, 1.0)
    found = frame("MORT_AE", *data, SULT)
    assert found.group.tolist()[5:7] == ["ages 85-89", "year 2010"]
    np.testing.assert_allclose(found.low * found.expected, stats.chi2.ppf(0.025, 2 * found.actual) / 2)
    np.testing.assert_allclose(found.high * found.expected, stats.chi2.ppf(0.975, 2 * found.actual + 2) / 2)
    actual, expected = values_of(data[0]).sum(axis=1), 400 * M.sum(axis=1)
    z = (actual - expected) / np.sqrt(expected)
    chi, signs, runs = frame("MORT_AE", *data, SULT, "details=yes")["p-value"]
    assert chi == pytest.approx(stats.chi2.sf(z @ z, len(z)))
    assert signs == pytest.approx(stats.binomtest(int((z > 0).sum()), len(z)).pvalue)
    assert runs == pytest.approx(TotalRunsProb((z > 0).sum(), (z < 0).sum()).cdf(1 + np.diff(z > 0).sum()))
    glm = sm.GLM(actual, sm.add_constant(AGES - 70), sm.families.Poisson(), exposure=expected).fit(tol=1e-12)
    regression = [value for _, value in xlmort.call("MORT_CALIBRATE", *data, SULT, "details=yes")[-4:]]
    assert regression == pytest.approx(np.column_stack([glm.params, glm.bse]).ravel(), rel=1e-6)


def simulated_lives(seed, count):
    """For one year, at 85% of the table, with amounts that are far from equal."""
    random = np.random.default_rng(seed)
    ages, amounts = random.integers(75, 95, count), np.round(random.lognormal(8, 0.8, count))
    days = random.exponential(365 / (0.85 * HAZARD[ages - SULT_AGES[0]])).astype(int)
    entry = date(2010, 1, 1)
    rows = zip(ages.tolist(), days.tolist(), amounts.tolist(), strict=True)
    header = ["born", "entry", "death", "amount"]
    return [header, *([date(2010 - x, 1, 1), entry, entry + timedelta(d) if d < 365 else None, a] for x, d, a in rows)]


@pytest.mark.parametrize("by", ["lives", "amounts"])
@pytest.mark.slow
def test_on_lives_at_85_percent_the_intervals_cover_as_they_claim(by):
    table, held, levels = xlmort.read_rates(SULT), [], []
    for seed in range(150):
        exposed = xlmort.call("MORT_EXPOSE", simulated_lives(seed, 1500), f"study_period=2010; study_by={by}")
        total = table.actual_to_expected(xlmort.read(exposed, exposed)).iloc[-1]
        facts = dict(xlmort.call("MORT_CALIBRATE", exposed, exposed, SULT, "details=yes"))
        held.append([total.low < 0.85 < total.high, facts["low"] < 0.85 < facts["high"]])
        levels.append([facts["level"], 1 - 0.15 * facts["credibility"]])
    assert (np.mean(held, axis=0) > 0.91).all()  # 95%, less two standard errors
    assert np.mean(held, axis=0)[0] < 0.995
    assert np.mean(levels, axis=0)[0] == pytest.approx(np.mean(levels, axis=0)[1], abs=0.02)


def factors(data):
    return np.log1p(-values_of(xlmort.call("MORT_CALIBRATE", *data, SULT))[:-1, 0]) / -HAZARD[:-1]


def test_a_large_experience_is_followed_and_fades_at_the_oldest_ages():
    found = factors(experience(2, 100_000))
    np.testing.assert_allclose(found[: 90 - 20], 0.85, atol=0.004)
    assert np.ptp(found[: 90 - 20]) < 1e-9
    assert (np.diff(found[90 - 20 : 111 - 20]) > 0).all()
    np.testing.assert_allclose(found[110 - 20 :], 1)
    sloped = factors(experience(2, 100_000, np.exp(0.01 * (AGES[:, None] - 80))))
    np.testing.assert_allclose(sloped[65 - 20 : 86 - 20], np.exp(0.01 * (np.arange(65, 86) - 80)), atol=0.01)


def test_few_deaths_stay_near_the_standard_table_and_say_so():
    data = experience(3, 2, 0.5)
    assert 0.85 < factors(data)[50] < 1
    assert "too few to say much" in xlmort.read_rates(SULT).calibrate(xlmort.read(*data)).warnings[0]


def test_an_experience_outside_the_table_is_refused():
    with pytest.raises(xlmort.InputError, match="no rate for the experience at ages 60-64"):
        xlmort.call("MORT_AE", *experience(1, 100), [SULT[0], *SULT[46:]])
