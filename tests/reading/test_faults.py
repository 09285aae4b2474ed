"""Bad data stop a fit with the cause and the place, and MORT_CHECK reports the same without stopping."""

from copy import deepcopy

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import xlmort
from tests.support import AGES, YEARS, grid, hmd, shared, simulated, summary, values_of

DEATHS, EXPOSURES = simulated()
RATES = values_of(DEATHS) / values_of(EXPOSURES)


def changed(rows, row, column, value):
    rows = deepcopy(rows)
    rows[row][column] = value
    return rows


def findings(deaths, exposures, level, options=None):
    return " ".join(row[2] for row in xlmort.call("MORT_CHECK", deaths, exposures, options) if row[0] == level)


FAULTS = {
    "negative": (
        changed(DEATHS, 3, 4, -7),
        EXPOSURES,
        r"deaths, row 4, column 5 \(age 62, year 2003\): '-7' is negative",
    ),
    "text": (DEATHS, changed(EXPOSURES, 1, 1, "about 9"), r"exposures, .*age 60, year 2000.*not a number"),
    "error value": (changed(DEATHS, 1, 2, "#N/A"), EXPOSURES, "year 2001.*error value #N/A"),
    "an error in place of the table": (
        [["#VALUE!"], ["its cause"]],
        EXPOSURES,
        "row 1, column 1: holds the error value",
    ),
    "true": (changed(DEATHS, 1, 2, True), EXPOSURES, "year 2001.*not a number"),
    "infinite": (changed(DEATHS, 1, 2, np.inf), EXPOSURES, "year 2001.*too large"),
    "dash": (changed(DEATHS, 1, 2, "-"), EXPOSURES, "zero or missing"),
    "ambiguous": (changed(DEATHS, 1, 2, "1,234"), EXPOSURES, "row 1?2, column 3: '1,234'.*decimal=comma"),
    "duplicate age": (changed(DEATHS, 3, 0, 61), EXPOSURES, "row 4, column 2: duplicate.*Age 61.*row 3"),
    "duplicate year": (changed(DEATHS, 0, 5, 2003), EXPOSURES, "duplicate.*year 2003"),
    "missing age": (changed(DEATHS, 3, 0, None), EXPOSURES, "row 4, column 1: the age label is missing"),
    "missing first year": (changed(DEATHS, 0, 1, None), EXPOSURES, "row 1, column 2: the year label is missing"),
    "half an age": (changed(DEATHS, 3, 0, 62.5), EXPOSURES, "'62.5' is not a whole age"),
    "no labels": (values_of(DEATHS).tolist(), EXPOSURES, "deaths: found no age and year labels"),
    "slipped header": ([DEATHS[0][1:], *DEATHS[1:]], EXPOSURES, "one column too far left"),
    "two tables": (DEATHS + DEATHS, EXPOSURES, "2 tables: 1 in row 1, 2 in row 14.*where=deaths!table:2"),
    "swapped": (EXPOSURES, DEATHS, "swapped"),
    "swapped headings": (changed(DEATHS, 0, 0, "Exposure"), EXPOSURES, "swapped"),
    "rates": (grid(RATES), EXPOSURES, "look like rates"),
    "same table": (DEATHS, DEATHS, "same numbers"),
    "age bands": ([DEATHS[0], *([f"{x}-{x + 4}", *DEATHS[1][1:]] for x in (60, 65, 70))], EXPOSURES, "within 60-69"),
    "every fifth age": ([DEATHS[0], *DEATHS[1::5]], EXPOSURES, "60, 65, 70, so they look grouped"),
    "no common years": (grid(values_of(DEATHS), AGES, YEARS + 50), EXPOSURES, "none in common"),
    "no deaths": (grid(0 * RATES), EXPOSURES, "No chosen cell"),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_is_named(fault):
    deaths, exposures, message = FAULTS[fault]
    with pytest.raises(xlmort.InputError, match=message) as raised:
        xlmort.call("MORT_APC", deaths, exposures)
    assert str(raised.value).split(" That is the first")[0] in findings(deaths, exposures, "error")


def test_check_reports_what_was_read():
    report = xlmort.call("MORT_CHECK", DEATHS, EXPOSURES)
    assert report[1][2] == "Nothing looks wrong."
    assert "ages down and years across; ages 60-71; years 2000-2013" in report[2][2]
    assert f"{values_of(DEATHS).sum():,.0f} deaths" in report[4][2]


def test_check_lists_every_bad_cell():
    found = findings(changed(changed(DEATHS, 1, 1, -1), 2, 2, "x"), changed(EXPOSURES, 3, 3, -2), "error")
    assert all(place in found for place in ("age 60, year 2000", "age 61, year 2001", "age 62, year 2002"))


def test_a_bad_cell_outside_the_chosen_ages_does_no_harm():
    deviance = summary((changed(DEATHS, 1, 1, -1), EXPOSURES), "ap", "ages=61-71")["deviance"]
    assert deviance == summary((DEATHS, EXPOSURES), "ap", "ages=61-71")["deviance"]


@pytest.mark.parametrize("blank", [None, "", ".", "NA", np.nan])
def test_a_blank_has_no_weight_and_is_not_zero_deaths(blank):
    missing = summary((changed(DEATHS, 5, 5, blank), EXPOSURES), "ap")
    unexposed = summary((DEATHS, changed(EXPOSURES, 5, 5, 0)), "ap")
    assert missing["observations"] == RATES.size - 1
    assert missing["empty cells"] == 1
    assert (
        missing["deviance"] == unexposed["deviance"] < summary((changed(DEATHS, 5, 5, 0), EXPOSURES), "ap")["deviance"]
    )
    assert "age 64; year 2004" in missing["warning"]


def test_the_decimal_option_settles_an_ambiguous_number():
    deaths = changed(DEATHS, 1, 1, "1,234")
    assert [xlmort.read(deaths, EXPOSURES, decimal=mark).deaths.iloc[0, 0] for mark in ("point", "comma")] == [
        1234,
        1.234,
    ]


@pytest.mark.parametrize(
    ("deaths", "exposures", "warning"),
    [
        (DEATHS[:4] + DEATHS[5:], EXPOSURES, "has no age 63"),
        (changed(DEATHS, -1, 0, "7l"), EXPOSURES, "were not read"),
        (grid(1000 * RATES), EXPOSURES, "rates per 1,000"),
        (DEATHS, grid(values_of(EXPOSURES) / 50), "not thousands"),
        (changed(DEATHS, 5, 5, DEATHS[5][5] * 10), EXPOSURES, "imply at age 64 in 2004"),
        (changed(DEATHS, 5, 5, 0), EXPOSURES, "imply at age 64 in 2004"),
    ],
)
def test_what_is_doubtful_is_a_warning(deaths, exposures, warning):
    assert warning in findings(deaths, exposures, "warning")
    assert warning in summary((deaths, exposures), "ap")["warning"]


def test_an_outlying_cohort_is_flagged_but_a_bad_year_is_not():
    cohort = grid(values_of(DEATHS) * np.where(YEARS - AGES[:, None] == 1940, 1.25, 1))
    assert "born in 1940 (+" in findings(cohort, EXPOSURES, "warning")
    assert findings(grid(values_of(DEATHS) * np.where(YEARS == 2006, 1.6, 1)), EXPOSURES, "warning") == ""


def test_the_known_suspect_cohorts_of_england_and_wales_are_flagged():
    found = findings(*hmd("GBRTENW"), "warning", "sex=male; ages=55-89; years=1961-2011")
    assert "1919 (-" in found
    assert "1920 (+" in found


def test_an_open_age_without_its_plus_is_noticed():
    data = xlmort.sample(sex="female", ages="80-99")
    assert "label it 99+" in xlmort.read(data.deaths, data.exposures).warnings[0]


@pytest.mark.parametrize(
    ("deaths", "exposures", "message"),
    [
        ("AUS.Deaths_1x1.txt", "AUS.Exposures_1x10.txt", "'1921-1929' is a group of years"),
        ("AUS.fltper_1x1.txt", "AUS.fltper_1x1.txt", "life table"),
        ("AUS.Exposures_1x1.txt", "AUS.Deaths_1x1.txt", "swapped"),
    ],
)
def test_the_wrong_database_file_is_named_for_what_it_is(deaths, exposures, message):
    with pytest.raises(xlmort.InputError, match=message):
        xlmort.read(shared(deaths), shared(exposures), sex="female")


JUNK = st.one_of(
    st.sampled_from([None, "Age", "Year", "Sex", "Male", "m", "q", "Total", "70+", "5-9", "1,234", 2005, 61, 0, True]),
    st.floats(),
    st.text(max_size=6),
)


@settings(max_examples=200)
@given(st.lists(st.tuples(st.integers(0, len(AGES)), st.integers(0, len(YEARS)), JUNK), max_size=6))
def test_damaged_data_give_a_finite_fit_or_an_input_error(damage):
    deaths = DEATHS
    for row, column, value in damage:
        deaths = changed(deaths, row, column, value)
    try:
        deviance = summary((deaths, EXPOSURES), "ap")["deviance"]
    except xlmort.InputError as error:
        assert "\n" not in str(error)
    else:
        assert np.isfinite(deviance)


@pytest.mark.parametrize("numeral", ["1,234.50", "1.234,50", "1 234", "12"])
def test_an_unlabelled_last_row_is_reported_in_any_notation(numeral):
    assert "were not read" in findings([*DEATHS, [None, *[numeral] * len(YEARS)]], EXPOSURES, "warning")


def test_a_table_that_was_read_before_is_read_anew_once_it_changes():
    deaths = deepcopy(DEATHS)
    before = xlmort.call("MORT_APC", deaths, EXPOSURES)
    deaths[5][5] += 1
    assert xlmort.call("MORT_APC", deaths, EXPOSURES) != before == xlmort.call("MORT_APC", DEATHS, EXPOSURES)
