import numpy as np
import pytest

import xlmort
from tests.support import shared, values_of

AGES, YEARS = range(70, 76), range(2000, 2010)


def population():
    """Each cohort has a size and birthdays of its own, and q is 5% at 70 and a point higher at each age."""
    deaths, counts = [["Year", "Age", "Cohort", "Deaths"]], [["Year", "Age", "Population"]]
    for year in YEARS:
        for age in AGES:
            for born in (year - age, year - age - 1):
                early, q = (0.2, 0.5, 0.7)[born % 3], (age - 65) / 100
                lives = 1000 * (1 + born % 4) * np.prod([1 - (x - 65) / 100 for x in range(70, age)])
                deaths.append([year, age, born, lives * q * (early if born == year - age else 1 - early)])
            counts.append([year, age, lives * (1 - q * early)])
    return deaths, counts


def test_becker_zeuner_rates_do_not_depend_on_birthdays():
    found = xlmort.call("MORT_FIT", *population(), "ap", "observed", "exposure=population")
    assert found[0][1:] == list(YEARS[:-1])
    np.testing.assert_allclose(-np.expm1(-values_of(found)).T, [np.arange(5, 11) / 100] * 9)


def test_with_person_years_the_triangles_are_added():
    deaths, counts = population()
    data = xlmort.read(deaths, counts)
    assert data.deaths.loc[70, 2000] == pytest.approx(deaths[1][3] + deaths[2][3])
    assert "triangles of each age and year were added" in str(data.notes)
    assert np.isnan(xlmort.read([deaths[0], *deaths[2:]], counts).deaths.loc[70, 2000])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda rows: [rows[0], [2000, 70, 1935, 1], *rows[2:]], "row 2, column 3: .*must be 1929 or 1930"),
        (lambda rows: [*rows, rows[1]], "duplicate labels"),
    ],
)
def test_bad_triangles_name_their_place(change, message):
    deaths, counts = population()
    with pytest.raises(xlmort.InputError, match=message):
        xlmort.read(change(deaths), counts, exposure="population")


def test_hungarys_extinct_cohorts_give_the_rates_of_their_own_deaths():
    """A cohort that has died out had, on any 1 January, as many lives as it had deaths to come."""
    import pandas as pd

    path = shared("HUN.Deaths_lexis.txt")
    rows = pd.read_csv(path, sep=r"\s+", skiprows=2).query("Cohort != '.'").astype({"Age": int, "Cohort": int})
    rows = rows.query("Cohort <= 1900")
    later = rows.groupby(["Cohort", "Year"]).Female.sum()[::-1].groupby("Cohort").cumsum().reset_index()
    counts = later.assign(Age=later.Year - later.Cohort - 1).query("Age >= 60")[["Year", "Age", "Female"]]
    data = xlmort.read(
        path, counts.reset_index(drop=True), sex="female", exposure="population", ages="80-90", years="1960-1975"
    )
    by_age = rows.query("Cohort == 1885").groupby("Age").Female.sum()
    assert -np.expm1(-(data.deaths / data.exposures).loc[85, 1970]) == pytest.approx(by_age[85] / by_age.loc[85:].sum())
