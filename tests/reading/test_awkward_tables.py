"""Tables that are unusual but real, made up here from Gompertz's law. Each is checked against a direct sum."""

import random
import warnings
from contextlib import suppress

import numpy as np
import pytest

import xlmort
from xlmort.reading.publishers.standard_tables import read_standard

AGES = range(55, 113)


def q(age):
    return min(round(0.004 * 1.1 ** (age - 55), 6), 0.7)


def ten_years_at_3_percent(rate_in_year):
    alive = np.cumprod([1, *(1 - rate_in_year(n) for n in range(9))])
    return alive @ 1.03 ** -np.arange(10)


ULTIMATE_VALUE = ten_years_at_3_percent(lambda n: q(60 + n))


def call(*arguments):
    """Return a function's result, and its warnings as one text."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", xlmort.InputWarning)
        result = xlmort.call(*arguments)
    return result, " ".join(str(warning.message) for warning in caught)


def annuity(rows, options="", year=None):
    return call("MORT_ANNUITY", rows, 60, year, 0.03, f"term=10; {options}")


def is_quietly(result, expected):
    return result == (pytest.approx(expected), "")


@pytest.mark.parametrize("label", [int, str, "{}.0".format, "{} years".format])
@pytest.mark.parametrize("last", [131, 150])
def test_a_table_that_runs_past_the_oldest_age_ends_there(label, last):
    rows = [["Age", "qx"], *([label(age), q(age)] for age in range(40, last)), [f"{last}+", 1]]
    assert is_quietly(annuity(rows), ULTIMATE_VALUE)


def test_so_does_a_grid_with_its_ages_across():
    ages = range(40, 146)
    rows = [["q", *map(str, ages)], *([year, *map(q, ages)] for year in range(2030, 2042))]
    assert is_quietly(annuity(rows, year=2030), ULTIMATE_VALUE)


def test_a_mistyped_age_in_a_shorter_table_is_still_reported():
    rows = [["Age", "qx"], *([age, q(age)] for age in range(55, 100)), ["190", 0.4]]
    assert "'190' is no age" in annuity(rows)[1]


def select_q(age_at_selection, duration):
    return q(age_at_selection + duration) * min(0.6 + 0.2 * duration, 1)


SELECT_VALUE = ten_years_at_3_percent(lambda n: select_q(60, n))


def long_select(durations, filled):
    body = ([age, d, select_q(age, n) if n < filled else None] for age in AGES for n, d in enumerate(durations))
    return [["Issue age", "Duration", "q"], *body]


def test_blank_durations_at_the_end_of_a_select_table_are_passed_over():
    value, warning = annuity(long_select(range(1, 7), filled=3), "since_selection=0")
    assert value == pytest.approx(SELECT_VALUE)
    assert "its last duration, 3," in warning


def test_blank_ultimate_rates_are_refused():
    with pytest.raises(xlmort.InputError, match="ultimate rates are blank"):
        annuity(long_select([1, 2, "Ultimate"], filled=2), "since_selection=0")


def wide_select(*headings):
    return [["age", *headings], *([age, *(select_q(age - d, d) for d in range(len(headings)))] for age in AGES)]


@pytest.mark.parametrize(
    "headings",
    [("q0", "q1", "q2+"), ("qx_0", "qx_1", "qx_2p"), ("dur0", "dur1", "dur2plus"), ("Qx 0", "Qx 1", "Qx 2+")],
)
def test_durations_may_be_numbered_after_the_symbol(headings):
    rows = wide_select(*headings)
    assert is_quietly(annuity(rows, "since_selection=0"), SELECT_VALUE)
    (options,) = (row[-1] for row in xlmort.call("MORT_CHECK", rows) if row[1] == "options")
    assert is_quietly(annuity(rows, f"since_selection=0; {options}"), SELECT_VALUE)


def test_numbered_columns_with_no_ultimate_one_are_not_taken_for_durations():
    with pytest.raises(xlmort.InputError, match="cannot tell which of the columns"):
        annuity(wide_select("qx1", "qx2"), "since_selection=0")


def test_a_select_table_that_skips_a_duration_is_refused():
    with pytest.raises(xlmort.InputError, match="no rates for durations 2-4"):
        annuity(wide_select("q0", "q1", "q5+"), "since_selection=0")


def export(name="Harbour pilots", content="Insured Lives Mortality"):
    facts = [["Table Name:", name], ["Content Type:", content], ["Table # ", 1], ["Row->AxisName:", "Age"]]
    return [*facts, ["Row\\Column", 1], *([age, q(age)] for age in AGES)]


@pytest.mark.parametrize("above", [[["Back to contents"]], [["Fetched by Kim", 2031], [None], ["Checked"]]])
@pytest.mark.parametrize("margin", [0, 2])
def test_an_export_is_found_beneath_and_beside_other_cells(above, margin):
    rows = [*above, *([None] * margin + row for row in export())]
    assert is_quietly(annuity(rows), ULTIMATE_VALUE)


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        (export("2031 Lapse Table B"), "'Lapse Table'"),
        (export("Pilots' mortality study, disability incidence rates"), "'incidence rates'"),
        (export("Scale ZZ - Female"), "'Scale'"),
        (export(content="Expenses"), "'Content type: Expenses'"),
        ([["Rates of withdrawal"], ["Age", "qx"], *([age, q(age)] for age in AGES)], "'Rates of withdrawal'"),
    ],
)
def test_rates_of_something_else_are_used_as_mortality_only_with_a_warning(rows, words):
    assert f"is used as mortality, but its title says {words}" in annuity(rows)[1]
    assert is_quietly(annuity(rows, "read_as=q"), ULTIMATE_VALUE)


@pytest.mark.parametrize(
    "name",
    [
        "Disability retirees",
        "Pilots, projected with Scale ZZ",
        "Mortality after recovery",
        "Retirement plans",
        "Plan termination basis",
        "Lives after withdrawal",
    ],
)
def test_a_name_that_only_says_whose_mortality_it_is_gets_no_warning(name):
    assert is_quietly(annuity(export(name)), ULTIMATE_VALUE)


def test_a_standard_table_that_is_filed_as_mortality_by_mistake_gets_the_warning():
    assert "Remarriage" in call("MORT_TABLE", 950)[1]


def test_a_published_scale_is_not_mortality():
    with pytest.raises(xlmort.InputError, match="headed as improvement"):
        annuity(export(content="Mortality Improvement"))


def office_columns():
    rates = np.array([q(age) for age in AGES])
    survivors = 100_000 * np.cumprod([1, *(1 - rates[:-1])])
    people = 9000.0 + 4000 * np.cos(np.array(AGES))
    return {"q": rates, "l": survivors, "d": survivors * rates, "people": people, "died": (people * rates).round()}


def office_table(headings):
    columns = office_columns()
    body = zip(AGES, *(columns[name].tolist() for name in headings.values()), strict=True)
    return [["Age", *headings], *map(list, body)]


@pytest.mark.parametrize(
    "headings",
    [
        {"Population": "people", "Deaths (dx)": "died", "qx": "q"},
        {"Ex": "people", "Dx": "died", "qx": "q", "lx": "l"},
        {"Deaths (Dx)": "died", "qx": "q", "lx": "l", "dx": "d"},
        {"Observed deaths (dx)": "died", "qx": "q"},
    ],
)
def test_counted_deaths_need_not_follow_from_the_rates(headings):
    assert is_quietly(annuity(office_table(headings)), ULTIMATE_VALUE)


def test_a_life_tables_deaths_must():
    assert "does not agree" in annuity(office_table({"qx": "q", "dx": "died"}))[1]


def findings(*arguments):
    return " ".join(str(row[-1]) for row in xlmort.call("MORT_CHECK", *arguments))


@pytest.mark.parametrize("above", [[2016], [None, 2016], [None, None, 2016], ["Year", 2016], ["2016", "Men", "Men"]])
@pytest.mark.parametrize("gap", [[], [[None]]])
def test_one_years_counts_may_have_the_year_in_any_cell_above(above, gap):
    rows = [above, *gap, *office_table({"Exposure": "people", "Deaths": "died"})]
    checked = xlmort.call("MORT_CHECK", rows, rows)
    assert "years 2016" in str(checked)
    assert not [row for row in checked if row[0] in ("error", "warning")]


def test_a_total_above_the_counts_is_not_their_year():
    rows = [
        ["Total", 2016],
        [None],
        ["Pilots"],
        ["By age"],
        [None],
        *office_table({"Exposure": "people", "Deaths": "died"}),
    ]
    assert "found no year labels" in findings(rows, rows)


def test_counts_beside_a_life_table_are_read_if_they_are_named():
    rows = [[2016], *office_table({"Male Ex": "people", "Male Dx": "died", "Female qx": "q", "Female lx": "l"})]
    assert "this is a life table" in findings(rows, rows)
    assert "years 2016" in findings(rows, rows, "headings=B:male exposures, C:male deaths")


def weekly(days_by_week_in_2015):
    """Return deaths by week, at two a day, and the exposures of the same years."""
    whole_weeks = dict.fromkeys(range(1, 53), 7)
    weeks = {2013: whole_weeks, 2014: whole_weeks, 2015: whole_weeks | days_by_week_in_2015}
    cells = [(year, age) for year in weeks for age in range(70, 76)]
    deaths = [[year, week, age, 2 * days] for year, age in cells for week, days in weeks[year].items()]
    exposures = [[year, age, 30_000] for year, age in cells]
    return [["Year", "Week", "Age", "Deaths"], *deaths], [["Year", "Age", "Exposure"], *exposures]


def test_a_year_of_53_weeks_gets_a_warning_if_it_is_used():
    assert "has 53 weeks in 2015" in findings(*weekly({53: 7}))
    assert "53 weeks" not in findings(*weekly({53: 7}), "years=2013-2014")


@pytest.mark.parametrize("days", [{1: 4, 53: 4}, {53: 1}, {53: 0}, {99: 7}, {"Unknown": 7}])
def test_weeks_that_are_cut_at_new_year_or_not_known_get_none(days):
    assert "53 weeks" not in findings(*weekly(days))


ODD_CELLS = [None, 0, 1, -1, 135, 2020, 1e300, "-", "Total", "Ultimate", "Age", "lx", "q3+", "Duration 0", "0-4"]


def spoil(rows, rng):
    """Return the rows with a cell, the end of a column or the end of the table changed at random."""
    width = max(map(len, rows))
    rows = [[*row, *[None] * (width - len(row))] for row in rows]
    first = rng.choice([rng.randrange(min(len(rows), 5)), rng.randrange(len(rows))])
    column, cell = rng.choice([0, width - 1, rng.randrange(width)]), rng.choice([None, rng.choice(ODD_CELLS)])
    for row in rows[first : rng.choice([first + 1, None])]:
        row[column] = cell
    return rows[: rng.choice([first + 2, None, None])]


@pytest.mark.parametrize(
    "table",
    [
        lambda: long_select(range(1, 5), filled=3),
        lambda: wide_select("q0", "q1", "q2+"),
        lambda: office_table({"qx": "q", "lx": "l", "dx": "d"}),
        export,
        lambda: read_standard("2360").rows,
    ],
)
def test_a_spoiled_table_is_valued_or_refused_and_never_crashes(table):
    rng, rows = random.Random(7), table()
    for _ in range(60):
        options = rng.choice(["", "", "read_as=survivors", "read_as=age reached", "omega=115"])
        with suppress(xlmort.InputError):
            annuity(spoil(spoil(rows, rng), rng), f"since_selection=0; {options}")
