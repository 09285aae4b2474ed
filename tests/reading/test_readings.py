"""A reading accounts for every word, can be stated, and gives advice that works."""

import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import xlmort
from tests.reading import test_headings, test_offices, test_rate_tables
from tests.reading.life_tables import AGES, MEN, OFFICES, WOMEN, beside, body, both
from tests.support import grid, said, shared, simulated, values_of
from xlmort.models import MODELS

DEATHS, EXPOSURES = simulated()
TRUTH = np.cumprod([1, *(1 - MEN["q"][65:84])]) @ 1.04 ** -np.arange(20)


def valued(rows, options=""):
    """An annuity for 20 years, and the warnings about the reading."""
    return said("MORT_ANNUITY", rows, 65, 2025, 0.04, f"term=20; {options}", topic="reading")


def shown(*arguments):
    (options,) = (row[2] for row in xlmort.call("MORT_CHECK", *arguments) if row[1] == "options")
    return options


def offers(call, *arguments):
    with pytest.raises(xlmort.InputError) as raised:
        call(*arguments)
    return re.findall(r'"(\w+=[^"]+)"', str(raised.value))


def followed(rows, options):
    """The values at the end of all the advice."""
    try:
        return [valued(rows, options)[0]]
    except xlmort.InputError:
        further = offers(valued, rows, options)
    assert further
    return [value for each in further for value in followed(rows, f"{options}; {each}")]


@pytest.mark.parametrize("name", OFFICES)
def test_an_offices_life_table_is_read_and_is_quiet_unless_it_has_unknown_words(name):
    rows, options, is_foreign = OFFICES[name]
    value, warnings = valued(rows, options)
    assert value == pytest.approx(TRUTH, rel=1e-12)
    assert bool(warnings) == is_foreign, warnings


RATES = {
    **{name: each[:2] for name, each in OFFICES.items()},
    **test_rate_tables.READINGS,
    **{f"select: {name}": (rows, "since_selection=0") for name, rows in test_rate_tables.SELECT.items()},
}
COUNTS = {
    **{
        name: (rows, EXPOSURES, "".join(f"{k}={v}" for k, v in own.items()))
        for name, (rows, own) in test_offices.OFFICES.items()
    },
    **{name: (rows, rows, "") for name, rows in test_headings.BOTH.items()},
    **{name: (rows, EXPOSURES, "") for name, rows in test_headings.DEATHS.items()},
    "head counts": (DEATHS, [["Population"], *EXPOSURES], "exposure=year_end"),
    "a population": (DEATHS, [["Population"], *EXPOSURES], ""),
}


@pytest.mark.parametrize("name", RATES)
def test_a_rate_tables_options_give_the_same_value_with_no_warning(name):
    rows, options = RATES[name]
    terms = "; ".join(re.findall(r"(?:since_selection|basis)=\w+", options))
    assert valued(rows, f"{shown(rows, None, options)}; {terms}") == (valued(rows, options)[0], [])


def observed(deaths, exposures, options):
    return said("MORT_FIT", deaths, exposures, "ap", "observed", options, topic="reading")


@pytest.mark.parametrize("name", COUNTS)
def test_the_datas_options_give_the_same_rates_with_no_warning(name):
    *data, options = COUNTS[name]
    years = "; ".join(re.findall(r"years=[\d-]+", options))
    options += "; sex=male"
    assert observed(*data, f"{shown(*data, options)}; {years}") == (observed(*data, options)[0], [])


@pytest.mark.parametrize(
    "names",
    [
        "NOR.Deaths_1x1.txt NOR.Exposures_1x1.txt",
        "NOR.Deaths_1x1.txt ../published/hmd-Population.txt",
        "../published/sweden-deaths.csv ../published/sweden-population.csv",
        "../published/eurostat-deaths.tsv ../published/eurostat-exposures.tsv",
        "../published/wonder.txt ../published/wonder.txt",
        "../published/destatis-deaths.csv ../published/destatis-population.csv",
    ],
)
def test_real_files_have_no_doubtful_word_and_their_options_read_the_same(names):
    files, choice = list(map(shared, names.split())), {"sex": "total" if "destatis" in names else "male"}
    first = xlmort.read(*files, **choice)
    (options,) = (note.text for note in first._notes if note.topic == "options")
    again = xlmort.read(*files, **dict(each.split("=") for each in options.split("; ")))
    assert again._experience.digest == first._experience.digest
    assert not any("understand" in text for text in first.warnings)
    assert not [note for note in again._notes if (note.level, note.topic) == ("warning", "reading")]


UNKNOWN = st.text("bcfghjkvwz\u0436\u6f22", min_size=4, max_size=8)
FORMS = st.sampled_from(["{} {word}", "{word} {}", "{} ({word})", "{}, {word}", "{}_{word}"])
YEARS = list(range(2020, 2050))
BY_YEAR = np.outer(MEN["q"], np.ones(30))
# Each has a call, a table, and the places of the headings that are used.
HEADED = [
    (valued, [["Age", "qx"], *body("q")], [(0, 0), (0, 1)]),
    (valued, [["x", "lx", "dx"], *body("l d")], [(0, 0), (0, 1)]),
    (valued, grid(BY_YEAR, AGES, YEARS, "q"), [(0, 0), (0, 7)]),
    (valued, [["Age", "Year"], *grid(BY_YEAR, AGES, YEARS)], [(0, 0), (0, 1)]),
    (lambda rows: valued(rows, "sex=male"), OFFICES["Australia"][0], [(1, 2), (2, 0), (2, 2), (3, 2)]),
    (lambda rows: valued(rows, "column=B"), [["Age", "Basic", "Loaded"], *both("q")], [(0, 0), (0, 1)]),
    (lambda rows: observed(rows, EXPOSURES, ""), [["Age", *DEATHS[0][1:]], *DEATHS[1:]], [(0, 0), (0, 3), (4, 0)]),
    (
        lambda rows: observed(rows, rows, "sex=male"),
        test_headings.BOTH["year and sex down"],
        [(0, column) for column in range(5)],
    ),
    (
        lambda rows: said("MORT_EXPOSE", rows, "study_period=2015-2019", topic="reading"),
        [["sex", "born", "entry", "exit", "status"], ["M", "1950-01-01", "2015-01-01", "2018-01-01", "death"]],
        [(0, column) for column in range(5)],
    ),
]


@settings(max_examples=400)
@given(st.sampled_from(HEADED), UNKNOWN, FORMS, st.data())
def test_an_unknown_word_in_a_heading_that_is_used_is_never_silent(case, word, form, data):
    call, rows, places = case
    row, column = data.draw(st.sampled_from(places))
    changed = [list(each) for each in rows]
    changed[row][column] = form.format(rows[row][column], word=word)
    try:
        warnings = call(changed)[1]
    except xlmort.InputError:
        return
    assert word in " ".join(warnings)


@pytest.mark.parametrize("case", HEADED)
def test_those_tables_are_quiet_as_they_are(case):
    assert case[0](case[1])[1] == []


@pytest.mark.parametrize(
    ("title", "word"),
    [
        ("Cohort mortality", "cohort"),
        ("Monthly rates", "monthly"),
        ("Rates by age next birthday", "agenextbirthday"),
        ("Tablice wed\u0142ug roku urodzenia", "urodzenia"),
        ("Smertnost po godu rozhdeniya", "rozhdeniya"),
    ],
)
def test_a_title_that_could_change_the_meaning_is_quoted_until_the_reading_is_stated(title, word):
    rows = [[title], *grid(BY_YEAR, AGES, YEARS, "q")]
    assert word in valued(rows)[1][0].replace(" ", "")
    assert valued(rows, shown(rows))[1] == []
    assert valued([["The Ruritanian Office's table of 2020"], *rows[1:]])[1] == []


@pytest.mark.parametrize("other", ["l", "m", "d", "e", "p"])
def test_a_column_that_contradicts_the_rates_is_named(other):
    rows = [["Age", "qx", f"{other}x"], *body(f"q {other}")]
    assert valued(rows)[1] == []
    mixed = beside(body("q"), (row[1:] for row in body(other, WOMEN)))
    assert f"C '{other}x' does not agree" in valued([rows[0], *mixed])[1][0]


@pytest.mark.parametrize(("beyond_curtate", "agrees"), [(0, True), (0.5, True), (1, False)])
def test_a_life_expectancy_beside_the_rates_may_be_curtate_or_complete(beyond_curtate, agrees):
    ages = np.arange(50, 111)
    rates = 1 - np.exp(-2e-5 * 1.11**ages)
    curtate = [np.cumprod(1 - rates[position:]).sum() for position in range(len(ages))]
    rows = np.column_stack([ages, rates, np.add(curtate, beyond_curtate)]).tolist()
    assert ("does not agree" not in str(valued([["Age", "qx", "ex"], *rows])[1])) == agrees


@pytest.mark.parametrize(
    ("rows", "right"),
    [
        ([["Age", "Osoby", "Ryzyko", "Lata"], *body("L mille e")], 1),
        ([["Age", "Chyba", "Riziko"], *body("error q")], 1),
        ([["Age", "Zywi", "Lata"], *body("l L")], 1),
        ([["Age", "Rate"], *body("mille")], 1),
        ([["Age", "Rate"], *body("l")], 1),
        ([["Age", "Rate"], *body("p")], 1),
        ([["Age", "One", "Two"], *both("q")], 2),
        ([["Nr", "Wiek", "Ryzyko"], *([x + 1, *row] for x, row in enumerate(body("q")))], 2),
        ([["Males"], ["Age", "qx"], *body("q"), ["Others"], ["Age", "qx"], *body("q", WOMEN)], 2),
        (
            [
                ["Kind", "Age", "qx"],
                *(
                    [kind, *row]
                    for kind, name in (("margin of error", "error"), ("estimate", "q"))
                    for row in body(name)
                ),
            ],
            1,
        ),
    ],
)
def test_each_option_that_an_error_offers_works_and_one_gives_the_right_value(rows, right):
    offered = offers(valued, rows)
    values = [value for each in offered for value in followed(rows, each)]
    assert len(offered) == right
    assert sum(value == pytest.approx(TRUTH, rel=2e-5) for value in values) == 1


def test_the_options_offered_for_deaths_leave_the_exposures_alone():
    rows = [["Year", "Age", "Aa", "Bb"], *test_headings.long(values_of(DEATHS), values_of(EXPOSURES))]
    first = offers(observed, rows, rows, "")[0]
    second = offers(observed, rows, rows, first)[1]
    assert observed(rows, rows, f"{first}; {second}")[0] == observed(DEATHS, EXPOSURES, "")[0]


@pytest.mark.parametrize(
    ("rows", "options"),
    [
        (body("l q e"), "headings=A:age, C:q"),
        (
            [["F", "M", "A"], *([m, f, x] for x, m, f in both("mille"))],
            "headings=$C:age, $A:male, $B:female; read_as=per 1000; sex=male",
        ),
        ([["Year", "Age", "qx"], *([x, "?", m] for x, m in body("m"))], "headings=rates!A:age, B:ignore, C:m"),
        (
            [
                ["Nem", "Kor", "Val"],
                *([sex, *row] for sex, own in (("n\u0151", WOMEN), ("f\u00e9rfi", MEN)) for row in body("q", own)),
            ],
            "headings=Nem:sex, Kor:age, Val:q, n\u0151:female, f\u00e9rfi:male; sex=male",
        ),
        (
            [["Rok", *(f"{x} lat" for x in AGES)], *([f"{year} r.", *MEN["q"]] for year in range(1955, 1965))],
            "headings=Rok:year of birth, B:q",
        ),
    ],
)
def test_any_table_is_read_as_it_is_stated(rows, options):
    assert valued(rows, options) == (pytest.approx(TRUTH, rel=1e-5), [])


def test_letters_for_the_rates_do_not_reach_the_deaths_and_settings_do_not_reach_a_projection():
    rates = [["Wiek", "Ryzyko"], *body("mille")]
    stated = xlmort.call("MORT_AE", DEATHS, EXPOSURES, rates, "headings=A:age, B:q; read_as=per 1000")
    assert stated[-1][2] == pytest.approx(xlmort.call("MORT_AE", DEATHS, EXPOSURES, [["Age", "q"], *body("q")])[-1][2])
    settings = [["read_as", "age reached"], *([name, None] for name in list(xlmort.options.OPTIONS)[10:50])]
    table = grid(BY_YEAR, AGES, YEARS, "q")
    assert xlmort.call("MORT_EX", table, 65, 2020, [*settings, ["basis", "period"]]) == xlmort.call(
        "MORT_EX", table, 65, 2020, "basis=period"
    )


def test_rates_by_age_reached_give_those_by_age_last_birthday():
    ages = np.arange(50, 101)
    reached, last = (-np.expm1(-np.exp(-10 + 0.1 * (ages + shift))) for shift in (0, 0.5))
    rows = [["Age (on 31 December)", "qx"], *zip(ages, reached, strict=True)]
    np.testing.assert_allclose(xlmort.read_rates(rows).q.iloc[:, 0], last[:-1])


def test_deaths_by_age_reached_are_shared_between_the_two_ages_that_they_span():
    counts = [["Population on 1 January"], *EXPOSURES]
    data = xlmort.read([["Deaths by age at the end of the year"], *DEATHS], counts)
    np.testing.assert_allclose(data.deaths, (values_of(DEATHS)[:-1, :-1] + values_of(DEATHS)[1:, :-1]) / 2)
    assert data.exposures.equals(xlmort.read(DEATHS, counts).exposures[:-1])
    assert "only one table says" in str(xlmort.read([["Deaths by age reached"], *DEATHS], EXPOSURES).warnings)


def test_a_select_table_of_survivors_gives_the_rates_that_made_it():
    first, second, q = (each[:-3] for each in (test_rate_tables.FIRST, test_rate_tables.SECOND[1:], test_rate_tables.Q))
    ultimate = 1e5 * np.cumprod([1, *(1 - test_rate_tables.Q)])[2 : len(second) + 2]
    columns = [ultimate / (1 - second) / (1 - first[:-1]), ultimate / (1 - second), ultimate]
    rows = test_rate_tables.table(["x", "l[x]", "l[x]+1", "lx+2"], columns=columns, ages=range(60, 59 + len(q)))
    for since in (0, 1, "ultimate"):
        expected = valued(test_rate_tables.SELECT["the CMI's"], f"since_selection={since}")[0]
        assert valued(rows, f"since_selection={since}") == (pytest.approx(expected), [])


def triangles(heading):
    rows = ([t, x, t - x - n, value / 2] for t, x, value in test_headings.long(values_of(EXPOSURES)) for n in (0, 1))
    return [["Year", "Age", "Cohort", heading], *rows]


def test_only_deaths_and_person_years_are_added_over_lexis_triangles():
    assert observed(DEATHS, triangles("Exposure"), "") == observed(DEATHS, EXPOSURES, "")
    assert "wrong if they are head counts" in observed(DEATHS, triangles("Value"), "")[1][0]
    with pytest.raises(xlmort.InputError, match="two counts of the same people"):
        observed(DEATHS, triangles("Population"), "")
    with pytest.raises(xlmort.InputError, match="rates cannot be added"):
        valued(triangles("qx"))


def test_deaths_and_exposures_must_be_of_the_same_people():
    by_sex = [["Year", "Age", "Female", "Male"], *test_headings.long(*[values_of(EXPOSURES)] * 2)]
    with pytest.raises(xlmort.InputError, match="for males, and the exposures for both"):
        xlmort.read([["Deaths, men"], *DEATHS], by_sex, sex="total")
    nearest = xlmort.read([["By age nearest birthday"], *DEATHS], [["By age last birthday"], *EXPOSURES])
    assert "by age nearest birthday, and the exposures by age last" in str(nearest.warnings)
    thousands = xlmort.read(DEATHS, [["Person-years in thousands"], *grid(values_of(EXPOSURES) / 1000)])
    np.testing.assert_allclose(thousands.exposures, values_of(EXPOSURES))


@pytest.mark.parametrize("model", MODELS.values(), ids=MODELS)
def test_the_projection_tab_of_any_model_is_read_with_no_warning(model, template):
    rows = [list(row[:4]) for row in template["Projection"].values]
    rows[1][0] = f"{model.full_title}: {rows[1][0].partition(': ')[2]}"
    assert xlmort.read_rates(rows).warnings == ()
