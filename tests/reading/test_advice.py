"""Whoever follows the advice in an error about a table must get past that error."""

import re

import numpy as np
import pytest

import xlmort
from tests.reading.test_awkward_tables import AGES, long_select, q, wide_select
from tests.support import simulated

PASTED = re.compile(r'"(\w+=[^"]+)"')
IN_PROSE = re.compile(r"(?:[Uu]se|or|give|as in) (\w+=\w+(?:; \w+=\w+)*)")
SURVIVORS = dict(zip(AGES, (100_000 * np.cumprod([1, *(1 - q(age) for age in AGES[:-1])])).tolist(), strict=True))


def table(header, cells=lambda age: [q(age)], ages=AGES, title=None):
    return [*([[title]] if title else []), header, *([age, *cells(age)] for age in ages)]


def by_year(years, ages=AGES):
    return table(["q", *years], lambda age: [q(age)] * len(years), ages)


def by_label(heading, *labels):
    return [["Age", heading, "q"], *([age, label, q(age)] for label in labels for age in AGES)]


REFUSED = {
    "two columns": table(["Age", "Staff", "Works"], lambda age: [q(age), 1.2 * q(age)]),
    "two columns per 1,000": table(["Age", "Staff", "Works"], lambda age: [1000 * q(age), 1200 * q(age)]),
    "two tables": [*table(["Age", "q"], title="Staff"), *table(["Age", "q"], title="Works")],
    "two regions": by_label("Region", "North", "South"),
    "two periods": by_label("Year", "2001-2003", "2004-2006"),
    "two sexes": by_label("Sex", "F", "M"),
    "two columns that count up": table(["Foo", "Bar", "Baz"], lambda age: [age + 1, q(age)]),
    "a heading that is a letter": (table(["Age", "C", "Works"], lambda age: [q(age), 1.2 * q(age)]), "column=C"),
    "rates per 1,000": table(["Age", "q"], lambda age: [1000 * q(age)]),
    "survivors headed q": table(["Age", "q"], lambda age: [SURVIVORS[age]]),
    "p headed q": table(["Age", "q"], lambda age: [1 - q(age)]),
    "a title with two measures": table(["Age", "Value"], title="Death rates and probability of death"),
    "either decimal mark": table(["Age", "q per 1000"], lambda age: [f"{age - 53},125"]),
    "a select table": wide_select("q0", "q1", "q2+"),
    "a select table of unknown listing": (wide_select("Duration 1", "Duration 2", "Ultimate"), "since_selection=0"),
    "a long one": ([["Age", "Duration", "q"], *long_select([1, 2, "Ultimate"], 3)[1:]], "since_selection=0"),
    "too few ages": table(["Age", "q"], ages=range(55, 90)),
    "too few years": by_year(range(2025, 2035)),
    "too few years, with to_year": (by_year(range(2025, 2035)), "to_year=2100"),
}


def error_of(value, options):
    try:
        value(options)
    except xlmort.InputError as error:
        return str(error)
    return None


def advice_in(error):
    if "Give since_selection" in error:
        return ["since_selection=0", "since_selection=ultimate"]
    return [*PASTED.findall(error), *IN_PROSE.findall(error)]


def followed(options, advice):
    """Return the options with the advice, which takes the place of any option of the same name."""
    pairs = (option.strip().split("=") for option in f"{options}; {advice}".split(";") if option.strip())
    return "; ".join(map("=".join, dict(pairs).items()))


def check_advice(value, options="", depth=0):
    """Follow each piece of advice, and then the advice in any further error, until there is a value."""
    error = error_of(value, options)
    assert error
    assert advice_in(error), error
    assert depth < 3
    for advice in advice_in(error):
        next_error = error_of(value, followed(options, advice))
        assert next_error != error
        if next_error and advice_in(next_error):
            check_advice(value, followed(options, advice), depth + 1)


@pytest.mark.parametrize("name", REFUSED)
def test_the_advice_on_a_rate_table_gets_past_its_error(name):
    rows, options = REFUSED[name] if isinstance(REFUSED[name], tuple) else (REFUSED[name], "")
    check_advice(lambda given: xlmort.call("MORT_ANNUITY", rows, 60, 2030, 0.03, given), options)


def test_the_advice_on_counts_gets_past_its_error():
    cells = [(year, age) for year in range(2001, 2011) for age in range(60, 80)]
    header = ["Year", "Age", "Region", "Deaths", "Exposure"]
    rows = [header, *([year, age, region, 9000 * q(age), 9000] for region in ("East", "West") for year, age in cells)]
    check_advice(lambda given: xlmort.call("MORT_FIT", rows, rows, "ap", "observed", given))


def test_to_year_is_advised_where_it_lengthens_the_table():
    fit = xlmort.fit(xlmort.read(*simulated()), "lc")
    error = error_of(lambda year: fit.project(to_year=year).annuity(65, 2030, 0.03), 2040)
    (to_year,) = re.findall(r"Use to_year=(\d+)", error)
    assert fit.project(to_year=int(to_year)).annuity(65, 2030, 0.03) > 0


def test_a_table_of_the_users_is_long_enough_if_it_reaches_the_year_that_is_named():
    def value(last_year):
        return xlmort.call("MORT_ANNUITY", by_year(range(2025, last_year + 1)), 60.5, 2030, 0.03)

    error = error_of(value, 2040)
    assert "Use to_year" not in error
    assert value(int(re.search(r"goes on to (\d+)", error)[1])) > 0


def test_the_period_basis_is_not_advised_where_the_first_year_runs_past_the_table():
    with pytest.raises(xlmort.InputError, match=r"stops in 2030\. Give a table"):
        xlmort.call("MORT_ANNUITY", by_year(range(2025, 2031)), 60, "2030-07-01", 0.03, "basis=period")


def test_a_closure_is_not_advised_for_a_table_that_it_would_not_extend():
    rows = by_year([2030, 2031], range(55, 100))
    rows[-1][-1] = 1
    with pytest.raises(xlmort.InputError, match="Make it 1 in every year"):
        xlmort.call("MORT_ANNUITY", rows, 60, 2030, 0.03, "basis=period; omega=120")
