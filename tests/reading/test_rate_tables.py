"""Rate tables in the layouts that actuaries meet, made up here from Makeham's law."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import xlmort
from tests.support import HAZARD, SULT_AGES

AGES = SULT_AGES[40:91].tolist()  # 60 to 110
M = HAZARD[40:91] / 2
Q = -np.expm1(-M)
L = 100_000 * np.cumprod([1, *(1 - Q[:-1])])


def direct(q, start=5):
    alive = np.cumprod([1, *(1 - np.asarray(q)[start:-1])])
    return alive @ 1.04 ** -np.arange(len(alive))


def table(*head, columns, ages=AGES):
    return [*map(list, head), *([age, *cells] for age, *cells in zip(ages, *columns, strict=True))]


def value(rows, options="", age=65, year=None):
    return xlmort.call("MORT_ANNUITY", rows, age, year, 0.04, options)


def stacked(*titled):
    return [row for title, q in titled for row in table([title], ["Age", "qx"], columns=[q])]


SEX_ROWS = [
    [sex, x, q * share]
    for sex, share in (("Unisex", 0.8), ("H", 1), ("M", 0.7), ("?", 2))
    for x, q in zip(AGES, Q, strict=True)
]
READINGS = {
    "a life table under each sex": (
        table(
            ["Age", "Males", None, None, "Females"],
            ["x", *["mx", "qx", "lx"] * 2],
            columns=[M * 1.01, Q, L, M, Q / 2, L],
        ),
        "sex=male",
    ),
    "m by its title": (table(["Utopia, Death rates"], ["Age", "Female", "Male"], columns=[M / 2, M]), "sex=male"),
    "survivors": (table(["x", "lx", "dx", "Lx", "ex"], columns=[L, L * Q, L * 0.99, L / 5000]), ""),
    "p": (table(["Age", "p(x)"], columns=[1 - Q]), ""),
    "per thousand by heading": (table(["Age", "1000qx"], columns=[1000 * Q]), ""),
    "per cent": (table(["Age", "q (%)"], columns=[100 * Q]), ""),
    "French": (
        table(
            ["Quotients de mortalit\u00e9 pour 100 000"], ["\u00c2ge", "Hommes", "Femmes"], columns=[1e5 * Q, 5e4 * Q]
        ),
        "sex=male",
    ),
    "German": (
        table(
            ["Vollendetes Alter", "Sterbewahrscheinlichkeit", "\u00dcberlebende", "Lebenserwartung"],
            columns=[Q, L, L / 5000],
        ),
        "",
    ),
    "qx beside qy": (table(["Age", "qx", "qy"], columns=[2 * Q / 3, Q]), "sex=female"),
    "by words": (table([None, "Basic", "Loaded"], ["Age", "qx", "qx"], columns=[Q / 2, Q]), "column=loaded"),
    "by letter": (table(["Age", "One", "Two"], columns=[Q / 2, Q]), "column=C"),
    "side by side": (table(["Age", "Male", "Age", "Female"], columns=[Q / 2, AGES[::-1], Q[::-1]]), "sex=female"),
    "one sex beneath the other": (stacked(("Males", Q / 2), ("Females", Q)), "sex=female"),
    "the second table": (stacked(("Basic", Q / 2), ("Loaded", Q)), "where=table:2"),
    "Spanish initials and further kinds": ([["Sexo", "Edad", "qx"], *SEX_ROWS], "sex=male"),
    "a further label": (
        [
            ["Smoker", "Age", "qx"],
            *([s, x, q * k] for s, k in (("yes", 1.5), ("no", 1)) for x, q in zip(AGES, Q, strict=True)),
        ],
        "where=smoker:no",
    ),
    "a fault at an age that is not needed": (table(["Age", "qx"], columns=[["#REF!", *Q[1:]]]), ""),
}


@pytest.mark.parametrize("name", READINGS)
def test_a_layout_gives_the_direct_sum(name):
    assert value(*READINGS[name]) == pytest.approx(direct(Q), rel=1e-12)


@pytest.mark.parametrize(
    ("rows", "options", "message"),
    [
        (READINGS["by words"][0], "", "B 'Basic qx', C 'Loaded qx'.*column=B"),
        (READINGS["by words"][0], "column=heavy", "cannot tell which"),
        (table(["Age", "qx"], columns=[Q]), "column=Loaded", "names none of its columns"),
        (table([None, "Basic", "Loaded"], ["Age", "mx", "qx"], columns=[M, Q]), "", "cannot tell which"),
        (READINGS["the second table"][0], "", "2 tables.*'Loaded'.*where=table:2"),
        (READINGS["a further label"][0], "", r"Smoker \(yes, no\).*where=Smoker:yes"),
        (READINGS["a further label"][0], "where=smoker:never", "names none of the labels"),
        (stacked(("Males", Q)), "sex=female", "for males, and females are asked for"),
        (table(["Age", "qy"], columns=[Q]), "sex=male", "no male figures"),
        (table(["Age", "q"], columns=[L / L[0]]), "", "as survivors do"),
        (table(["Age", "q"], columns=[1000 * Q]), "", "per 1,000"),
        (table(["Age", "q"], columns=[0.8 + Q / 10]), "", "adjustment factors"),
        (table(["Age", "Rate"], columns=[0.02 - np.arange(51) / 2600]), "", "yearly improvements"),
        (table(["Age", "ex"], columns=[L / 5000]), "", "is headed as"),
        (table(["Age", "qx"], columns=[Q[:3]], ages=["60-64", "65-69", "70-74"]), "", "groups of ages"),
        (
            table(["Age", "qx"], columns=[[*Q[:9], "x", *Q[10:]]]),
            "",
            r"row 11, column 2 \(age 69\): 'x' is not a number",
        ),
        (table(["Age", "qx"], columns=[Q[:41]], ages=AGES[:41]), "", "stops at age 100.*closure and omega"),
    ],
)
def test_a_doubt_is_an_error_that_names_its_cause(rows, options, message):
    with pytest.raises(xlmort.InputError, match=message):
        value(rows, options)


def test_a_short_table_is_closed_when_asked():
    m = 1 / (1 + np.exp(11 - 0.11 * np.arange(60, 116)))  # Kannisto's curve, which the closure then follows
    rows = table(["Age", "mx"], columns=[m[:36]], ages=AGES[:36])
    assert value(rows, "closure=kannisto; omega=115") == pytest.approx(direct(-np.expm1(-m)))


@pytest.mark.parametrize("measure", ["q", "lx"])
def test_a_table_by_year_of_birth_follows_the_lifes_own_column(measure):
    born = range(1950, 1965)
    q = [Q * 0.98 ** (year - 1950) for year in born]
    columns = q if measure == "q" else [np.cumprod([1, *(1 - each[:-1])]) for each in q]
    rows = table(["By year of birth"], [measure, *born], columns=columns)
    assert value(rows, year=2025) == pytest.approx(direct(q[10]))


FIRST, SECOND = 0.6 * Q, 0.8 * Q  # by attained age
LATER = {n: [*each[n:], *[None] * n] for n, each in ((1, SECOND), (2, Q))}
SELECT = {
    "the CMI's": table(["Age x", "Duration 0", "Duration 1", "Durations 2+"], columns=[FIRST, SECOND, Q]),
    "a textbook's": table(["x", "q[x]", "q[x]+1", "qx+2"], columns=[FIRST, LATER[1], LATER[2]]),
    "by attained age": table(["x", "q[x]", "q[x-1]+1", "qx"], columns=[FIRST, SECOND, Q]),
    "an American one": table(
        ["Issue age", 1, 2, "Ult.", "Att. age"], columns=[FIRST, LATER[1], LATER[2], np.add(AGES, 2)]
    ),
    "a long one": [
        ["Attained age", "Duration", "q"],
        *([x, d, q] for d, each in ((0, FIRST), (1, SECOND), ("Ultimate", Q)) for x, q in zip(AGES, each, strict=True)),
    ],
}


@pytest.mark.parametrize("name", SELECT)
def test_a_select_table_follows_the_life_since_selection(name):
    for since, rates in ((0, [FIRST[5], SECOND[6], *Q[7:]]), (1, [SECOND[5], *Q[6:]]), (2, Q[5:]), ("ultimate", Q[5:])):
        assert value(SELECT[name], f"since_selection={since}") == pytest.approx(direct(rates, 0))
    with pytest.raises(xlmort.InputError, match="2 years"):
        value(SELECT[name])


def test_a_select_table_whose_ages_could_be_either_is_refused():
    with pytest.raises(xlmort.InputError, match="A:age at selection"):
        value(table(["Age", 1, 2, "Ultimate"], columns=[FIRST, SECOND, Q]), "since_selection=0")


def test_the_societys_csv_export_of_a_select_table():
    def part(number, axes, heads, columns):
        facts = [["Table # ", number], ["Nation:", "Canada"], ["Row, Column (if applicable)->AxisName:", *axes], []]
        return [[], *facts, *table(["Row\\Column", *heads], columns=columns)]

    rows = [
        ["Table Name:", "Made up"],
        *part(1, ["Age", "Duration"], [1, 2], [FIRST, LATER[1]]),
        *part(2, ["Age"], [1], [Q]),
    ]
    assert value(rows, "since_selection=0") == pytest.approx(value(SELECT["the CMI's"], "since_selection=0"))


def test_check_describes_a_rate_table():
    said = " ".join(row[2] for row in xlmort.call("MORT_CHECK", READINGS["m by its title"][0], None, "sex=male"))
    assert all(each in said for each in ("C 'Male'", "ages 60-110", "central death rate", "ends at age 110"))


WORDS = st.sampled_from(["Loaded", "Smoker", "Rate", "Value", "2019", "Adj.", "Notes", "Select", "Basis B", None])
VALID = st.sampled_from(
    [
        table(["Age", "qx"], columns=[Q]),
        table(["Age", "Rate"], columns=[Q]),
        table(["Age", "mx"], columns=[M]),
        table(["Age", "Male", "Female"], columns=[Q, Q / 2]),
        READINGS["a life table under each sex"][0],
    ]
)


@settings(max_examples=300)
@given(VALID, st.data())
def test_further_columns_headings_and_tables_give_the_same_value_or_an_error(rows, data):
    rows, heads = [row + [None] * (len(rows[-1]) - len(row)) for row in rows], len(rows) - len(AGES)
    for change in data.draw(
        st.lists(st.sampled_from(["column", "heading", "beneath", "beside"]), min_size=1, max_size=3)
    ):
        other = data.draw(st.sampled_from([Q * 0.9, L, np.arange(51.0)]))
        width, at = len(rows[-1]), data.draw(st.integers(0, len(rows[-1])))
        if change == "heading":
            rows.insert(data.draw(st.sampled_from([0, heads])), [data.draw(WORDS) for _ in range(width)])
            heads += 1
        elif change == "beneath":
            more = table([data.draw(WORDS)], ["Age", data.draw(st.sampled_from(["qx", "Rate"]))], columns=[other])
            rows += [row + [None] * (width - len(row)) for row in more]
        else:
            new = [[data.draw(WORDS), *other]] if change == "column" else [["Age", *AGES], ["qx", *other]]
            at = at if change == "column" else width
            for r, row in enumerate(rows):
                row[at:at] = [each[r - heads + 1] if 0 <= r - heads + 1 < len(each) else None for each in new]
    try:
        found = value(rows, "sex=male")
    except xlmort.InputError:
        return
    assert found == pytest.approx(direct(Q), rel=1e-12)
