"""No single cell decides for a column, and the user has the last word."""

import random
from datetime import date, timedelta

import numpy as np
import pytest

import xlmort
from tests.support import SHARED, SULT, gompertz, shared, simulated, write_csv

RATES = xlmort.read_rates(SULT)
AMOUNTS = ["{:.0f}", "{:.2f}", "{:.3f}", "{:,.0f}", "\u00a3{:,.0f}", "{:,.2f}"]
DATES = ["%d/%m/%Y", "%m/%d/%Y", "%Y-%m-%d", "%d.%m.%Y"]
SLIPS = ["7,20", "7.20", "1.234", "1,234", "1.234,5", "1,234.5", "0", "987", "12000", "1950.5", "H", "K", "x", None]
SLIPS += ["02/13/1951", "13/02/1951", "01.02.1951", "Total"]


def random_list(draw):
    amount, day, is_continental = draw.choice(AMOUNTS), draw.choice(DATES), draw.random() < 0.3
    sexes, first_of_month = draw.choice(["FM", "M", "HM", "FH"]), draw.random() < 0.3
    rows = [["id", "sex", "date of birth", "amount"]]
    for n in range(draw.choice([3, 5, 30])):
        born = date(1940, 1, 1) + timedelta(draw.randrange(9000))
        text = amount.format(draw.uniform(100, 30_000))
        text = text.translate(str.maketrans(",.", ".,")) if is_continental else text
        rows.append([f"P{n}", draw.choice(sexes), f"{born.replace(day=1) if first_of_month else born:{day}}", text])
    return rows


def values_in(source):
    """By id. There are none if the list is refused."""
    female = xlmort.read_rates([SULT[0], *([age, q / 2] for age, q in SULT[1:-1]), SULT[-1]])
    try:
        return xlmort.value_portfolio(source, female, RATES, 2027, 0.04).values["value"].dropna().to_dict()
    except xlmort.InputError:
        return {}


@pytest.mark.parametrize("seed", range(6))
def test_spoiling_one_cell_never_changes_another_rows_value(seed, tmp_path):
    draw, compared = random.Random(seed), 0
    for _ in range(40):
        rows, delimiter = random_list(draw), draw.choice(",;")
        before = values_in(write_csv(tmp_path / "list.csv", rows, delimiter=delimiter))
        spoilt = draw.choice(rows[1:])
        name, spoilt[draw.randrange(1, 4)] = spoilt[0], draw.choice(SLIPS)
        after = values_in(write_csv(tmp_path / "list.csv", rows, delimiter=delimiter))
        for other in before.keys() & after.keys() - {name}:
            assert after[other] == pytest.approx(before[other], rel=1e-12), rows
            compared += 1
    assert compared > 50


WORDS = [
    "Total",
    "Year",
    "Age",
    "qx",
    "Deaths",
    "Male",
    "lx",
    "2015",
    "Zxq",
    "Wert",
    "per 1000",
    "Sex",
    "id",
    "Duration 1",
]


@pytest.mark.parametrize("seed", range(4))
def test_a_table_with_random_headings_is_read_rightly_once_they_are_stated(seed):
    draw, ages, years = random.Random(seed), np.arange(60, 75), np.arange(2010, 2014)
    q = gompertz(ages, years)
    for _ in range(40):
        roles = draw.sample(["age", "year", "q", "ignore", "ignore"], 5)
        cells = [
            {"age": int(age), "year": int(year), "q": q[x, t]}
            for t, year in enumerate(years)
            for x, age in enumerate(ages)
        ]
        rows = [
            [draw.choice(WORDS) for _ in roles],
            *([row.get(r, draw.randrange(3000)) for r in roles] for row in cells),
        ]
        headings = ", ".join(f"rates!${letter}:{role}" for letter, role in zip("ABCDE", roles, strict=True))
        found = xlmort.read_rates(rows, headings=headings, read_as="q, per 1, calendar year")
        np.testing.assert_allclose(found.q.to_numpy(), q, err_msg=f"{rows[0]} as {roles}")


@pytest.mark.parametrize(
    ("table", "age", "options", "expected"),
    [
        ("ibge-2019.xls", "30", "column=B", 13.903332),
        ("stats-nz-cohorts.xls!1920", "40", "sex=male", 13.573236),
        ("abs-2021-2023.xlsx!Table 9", "65", "sex=female", 12.914365),
    ],
)
def test_a_life_table_on_two_pages_in_two_panels_or_with_units(run, table, age, options, expected):
    shared("SOURCES.md")
    status, printed, _ = run(
        "call", "MORT_ANNUITY", SHARED.parent / "published" / table, age, "", "4%", f"term=20; {options}"
    )
    assert (status, float(printed)) == (0, pytest.approx(expected, abs=1e-6))


DEATHS, EXPOSURES = simulated()
LONG = [
    (year, row[0], row[n], other[n])
    for row, other in zip(DEATHS[1:], EXPOSURES[1:], strict=True)
    for n, year in enumerate(DEATHS[0][1:], 1)
]


def deaths_in(deaths, exposures=EXPOSURES):
    return xlmort.read(deaths, exposures).deaths.to_numpy()


def test_deaths_by_month_are_added_and_a_part_of_a_year_is_not_used():
    rows = [["year", "month", "age", "deaths"], *([t, m, x, d / 12] for t, x, d, _ in LONG for m in range(1, 13))]
    np.testing.assert_allclose(deaths_in(rows), deaths_in(DEATHS))
    short = [row for row in rows if row[:2] != [DEATHS[0][-1], 12]]
    assert "only a part of year" in " ".join(xlmort.read(short, EXPOSURES).warnings)
    with pytest.raises(xlmort.InputError, match="only deaths can be added"):
        xlmort.read(DEATHS, [["year", "month", "age", "exposure"], *rows[1:]])


def test_rates_beside_exposures_and_a_single_year():
    rows = [["Year", "Age", "Exposure", "mx"], *([t, x, e, d / e] for t, x, d, e in LONG)]
    np.testing.assert_allclose(deaths_in(rows, rows), deaths_in(DEATHS))
    one = [
        [f"Our lives in {DEATHS[0][1]}"],
        ["age", "deaths", "exposure"],
        *(row[1:] for row in LONG if row[0] == DEATHS[0][1]),
    ]
    np.testing.assert_allclose(deaths_in(one, one), deaths_in(DEATHS)[:, :1])


def test_only_advice_that_works_is_given():
    rows = [["key", "region", "year", "age", "deaths"]]
    rows += [[f"{r}{t}{x}", r, t, x, d] for r in ("East", "West") for t, x, d, _ in LONG]
    rows += [[f"n{t}{x}", "Nowhere", t, "all", d] for t, x, d, _ in LONG]
    with pytest.raises(xlmort.InputError, match=r'options: "where=region:East", "where=region:West"\.$'):
        xlmort.read(rows, EXPOSURES)


def test_a_column_of_the_other_sex_is_not_offered():
    rows = [
        ["Age", "Males", "Females", "Scale B"],
        *([x, 1.1 ** (x - 110), 1.1 ** (x - 115), 0.01] for x in range(50, 100)),
    ]
    with pytest.raises(xlmort.InputError, match="column=B") as refusal:
        xlmort.call("MORT_ANNUITY", [["", "1971 IAM", None, "Projection"], *rows], 65, None, 0.04, "sex=male; term=5")
    assert "column=C" not in str(refusal.value)
