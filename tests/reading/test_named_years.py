import numpy as np
import pytest

import xlmort

AGES = range(60, 95)


def table(title, *headings):
    """Deaths that follow Gompertz's law exactly, and their exposures."""
    columns = {"Deaths": [1000 * np.exp(-11 + 0.1 * (age + 0.5)) for age in AGES], "Exposure": [1000] * len(AGES)}
    body = zip(AGES, *(columns[each.split()[0]] for each in headings), strict=True)
    return [[title, *[None] * len(headings)], ["Age", *headings], *map(list, body)]


def read(title, headings=("Deaths", "Exposure")):
    both = table(title, *headings)
    return xlmort.read(both, both)


@pytest.mark.parametrize("period", ["2017-2019", "2017-19", "2017/19", "2017 \u2013 2019", "2017 to 2019"])
def test_pooled_years_stand_under_the_middle_one_with_a_warning(period):
    for data in (read(f"Pensioners, {period}"), read("Pensioners", (f"Deaths {period}", f"Exposure {period}"))):
        assert list(data.deaths.columns) == [2018]
        assert any("the totals of 2017-2019" in text for text in data.warnings)


def test_a_period_may_cross_a_century():
    assert list(read("Pensioners 1999-03").deaths.columns) == [2001]


@pytest.mark.parametrize("title", ["Pensioners 2003", "Pensioners at 2003-12-31", "Pensioners 2003/04", "Run 2003-01"])
def test_a_date_or_a_financial_year_is_one_year(title):
    data = read(title)
    assert list(data.deaths.columns) == [2003]
    assert not data.warnings


def test_a_pooled_table_is_graduated():
    both = table("Pensioners, 2017-2019", "Deaths", "Exposure")
    _, a, b = xlmort.call("MORT_GRADUATE", both, both, "gompertz", "parameters")
    assert [a[1], b[1]] == pytest.approx([-11, 0.1])


@pytest.mark.parametrize("of_exposures", ["2018", "2016-2020"])
def test_deaths_and_exposures_of_other_periods_are_refused(of_exposures):
    with pytest.raises(xlmort.InputError, match=r"The deaths are the totals of 2017-2019.*for the same years"):
        xlmort.read(table("Pensioners 2017-19", "Deaths"), table(f"Pensioners {of_exposures}", "Exposure"))


@pytest.mark.parametrize("headings", [("Deaths", "Exposure"), ("Deaths 2017-19", "Exposure 2018")])
def test_a_table_that_names_no_period_or_two_is_refused(headings):
    with pytest.raises(xlmort.InputError, match="has ages in column A, but found no year labels"):
        read("Pensioners", headings)
