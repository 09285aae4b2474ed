"""Deaths and populations in the layouts of statistical offices, with made-up numbers."""

import numpy as np
import pytest

import xlmort
from tests.support import AGES, YEARS, frame, grid, simulated, summary, values_of
from xlmort.reading.cells.labels import Label, parse_label

DEATHS, EXPOSURES = simulated()
D, E = values_of(DEATHS), values_of(EXPOSURES)
A, Y = AGES.tolist(), YEARS.tolist()
CELLS = [(x, t, int(D[x - A[0], t - Y[0]])) for t in Y for x in A]


def lines(text):
    return [[line] for line in text]


def rows_of(label, delimiter, more=0, flag=""):
    return [label(x) + "".join(f"{delimiter}{int(d) + more}{flag}" for d in row) for x, row in zip(A, D, strict=True)]


OFFICES = {
    "Eurostat TSV": (
        lines(
            [
                "freq,unit,sex,age,geo\\TIME_PERIOD\t" + " \t".join(map(str, Y)),
                *(f"A,NR,M,{age},NO" + "\t: " * len(Y) for age in ("TOTAL", "UNK")),
                *rows_of(lambda x: f"A,NR,M,Y{x},SE", "\t", 5),
                *rows_of(lambda x: f"A,NR,M,Y{x},NO", "\t", flag=" p"),
            ]
        ),
        {"where": "geo:NO"},
    ),
    "SDMX-CSV": (
        [
            ["DATAFLOW", "LAST UPDATE", "freq", "unit", "sex", "age", "geo", "TIME_PERIOD", "OBS_VALUE", "OBS_FLAG"],
            *(
                [
                    "ESTAT:DEMO_MAGEC(1.0)",
                    "01/02/24 23:00:00",
                    "A",
                    "NR",
                    "M:Males",
                    f"Y{x}:{x} years",
                    geo,
                    t,
                    d + n,
                    "p",
                ]
                for n, geo in enumerate(("NO:Norway", "SE:Sweden"))
                for x, t, d in CELLS
            ),
        ],
        {"where": "geo:NO"},
    ),
    "Destatis": (
        lines(
            [
                "GENESIS-Tabelle: 1",
                ";;" + ";".join(map(str, Y)),
                *rows_of(lambda x: f"m\u00e4nnlich;{x}-J\u00e4hrige", ";"),
                "m\u00e4nnlich;Alter unbekannt" + ";1" * len(Y),
                *rows_of(lambda x: f"weiblich;{x}-J\u00e4hrige", ";", 1),
                "weiblich;Insgesamt" + ";9999" * len(Y),
            ]
        ),
        {},
    ),
    "Statistics Norway": (
        [
            ["kj\u00f8nn", "alder", *(f"D\u00f8de {t}" for t in Y)],
            *(
                [sex, f"{x:03} {x} \u00e5r", *row + n]
                for n, sex in enumerate(("1 Menn", "2 Kvinner"))
                for x, row in zip(A, D, strict=True)
            ),
        ],
        {},
    ),
    "Statistics Denmark": (
        [
            [None, None, *Y],
            *(
                row
                for n, sex in enumerate(("M\u00e6nd", "Kvinder"))
                for row in [[sex], *([None, f"{x} \u00e5r", *each + n] for x, each in zip(A, D, strict=True))]
            ),
        ],
        {},
    ),
    "the Netherlands": (
        [
            ["ID", "Geslacht", "Leeftijd", "Perioden", "Overledenen_1"],
            *([n, "Mannen", f"{x} jaar", f"{t}JJ00", d] for n, (x, t, d) in enumerate(CELLS)),
        ],
        {},
    ),
    "INSEE": (
        [
            ["Ann\u00e9e", "\u00c2ge", "Hommes", "Femmes", "Ensemble"],
            *([t, f"{x} ans", d, 1, d + 1] for x, t, d in CELLS),
        ],
        {},
    ),
    "CDC WONDER": (
        [
            [
                "Notes",
                "Year",
                "Year Code",
                "Sex",
                "Sex Code",
                "Single-Year Ages",
                "Single-Year Ages Code",
                "Deaths",
                "Crude Rate",
            ],
            *([None, t, t, "Male", "M", f"{x} years", x, d, "Unreliable"] for x, t, d in CELLS),
            ["Total", *[None] * 6, 99999],
            ["Dataset: Underlying Cause of Death"],
        ],
        {},
    ),
    "deaths beneath exposures": ([["Exposures"], *EXPOSURES, [], ["Deaths"], *DEATHS], {}),
    "a fault outside the chosen years": (
        [["Year", "Age", "Deaths"], [1999, "6O", 5], [1999, 61, 5], [1999, 61, 6], *([t, x, d] for x, t, d in CELLS)],
        {"years": "2000-2013"},
    ),
}


@pytest.mark.parametrize("name", OFFICES)
def test_an_offices_layout_reads_as_the_plain_grid(name):
    rows, options = OFFICES[name]
    np.testing.assert_array_equal(xlmort.read(rows, EXPOSURES, sex="male", **options).deaths, D)


@pytest.mark.parametrize("name", ["Eurostat TSV", "SDMX-CSV"])
def test_several_countries_need_a_choice(name):
    with pytest.raises(xlmort.InputError, match=r"by geo \(.*where=geo:"):
        xlmort.read(OFFICES[name][0], EXPOSURES, sex="male")


def test_a_choice_that_names_nothing_is_an_error():
    with pytest.raises(xlmort.InputError, match="where=land:NO names nothing"):
        xlmort.read(DEATHS, EXPOSURES, where="land:NO")


@pytest.mark.parametrize(
    ("text", "label"),
    [
        *((text, Label(0)) for text in ("Y_LT1", "unter 1 Jahr", "< 1 year", "Moins de 1 an", "Menos de 1 a\u00f1o")),
        *((text, Label(65)) for text in ("65 bis unter 66 Jahre", "65 jaar", "65 v.".replace("v.", "vuotta"), "Y65")),
        *(
            (text, Label(5, 5))
            for text in ("5-9", "Y5-9", "De 5 \u00e0 9 ans", "5 tot 10 jaar", "5 bis unter 10 Jahre")
        ),
        *(
            (text, Label(85, is_open=True))
            for text in (
                "Y_GE85",
                "85 Jahre und mehr",
                "85 ans ou plus",
                "85 y m\u00e1s a\u00f1os",
                "85+ \u00e5r",
                "85 -",
            )
        ),
        *((text, None) for text in ("62.5", "-3", "over 85", "9-5", "7l")),
    ],
)
def test_ages_in_several_languages(text, label):
    assert parse_label(text, "age") == label


@pytest.mark.parametrize(
    ("counts", "options", "first"),
    [
        (EXPOSURES, {"exposure": "population"}, 2000),
        (EXPOSURES, {"exposure": "year_end"}, 2001),
        ([["Population on 1 January"], *EXPOSURES], {}, 2000),
        ([["Bev\u00f6lkerung"], [None, *(f"31.12.{t}" for t in Y)], *EXPOSURES[1:]], {}, 2001),
    ],
)
def test_a_years_exposure_is_the_mean_of_its_two_head_counts(counts, options, first):
    data = xlmort.read(DEATHS, counts, **options)
    assert data.exposures.columns[0] == first
    np.testing.assert_allclose(data.exposures, (E[:, 1:] + E[:, :-1]) / 2)


def test_a_new_border_closes_one_year_and_opens_the_next():
    labels = [(t, 1) for t in Y[:5]] + [("2005-", 1), ("2005+", 2)] + [(t, 2) for t in Y[6:]]
    counts = [["Year", "Age", "Population"], *([t, x, 50_000 * size] for t, size in labels for x in A)]
    assert xlmort.read(DEATHS, counts).exposures.loc[60, [2004, 2005]].tolist() == [50_000, 100_000]


def test_a_leap_in_the_population_and_a_flagged_break_are_warned_of():
    counts = grid(np.ones_like(E) * np.where(YEARS > 2005, 60_000, 50_000))
    assert "+20% during 2005" in str(xlmort.read(DEATHS, counts, exposure="population").warnings)
    flagged = [[*row[:-1], "b" if row[7] == 2007 else None] for row in OFFICES["SDMX-CSV"][0][1:]]
    data = xlmort.read([OFFICES["SDMX-CSV"][0][0], *flagged], EXPOSURES, where="geo:SE")
    assert "break in the series in 2007" in str(data.warnings)


def test_a_dash_is_zero_where_the_publisher_says_so():
    rows = [["GENESIS-Tabelle: 1"], DEATHS[0], [60, "-", *DEATHS[1][2:]], *DEATHS[2:]]
    assert xlmort.read(rows, EXPOSURES).deaths.iloc[0, 0] == 0


def in_fives(rows):
    sums = values_of(rows).reshape(-1, 5, len(Y)).sum(axis=1)
    return [rows[0], *([f"{row[0]}-{row[0] + 4}", *total] for row, total in zip(rows[1::5], sums, strict=True))]


def test_groups_keep_their_totals_and_do_not_pretend_to_single_ages():
    single = simulated(1, np.arange(60, 90))
    groups = list(map(in_fives, single))
    data = xlmort.read(*groups)
    for split, given in zip((data.deaths, data.exposures), groups, strict=True):
        np.testing.assert_allclose(split.to_numpy().reshape(-1, 5, len(Y)).sum(axis=1), values_of(given))
    assert np.log(data.deaths / data.exposures).diff().mean(axis=None) == pytest.approx(0.1, abs=0.005)
    assert "groups of about 5" in summary(groups, "ap")["warning"]
    errors = [frame("MORT_FIT", *each, "ap", "standard_errors").se for each in (single, groups)]
    assert (errors[1] > 1.5 * errors[0]).all()
    assert xlmort.read(*groups, ages="62-71").deaths.equals(data.deaths.loc[62:71])


def test_groups_beside_their_single_ages_are_subtotals():
    rows = [*DEATHS, ["60-64", *D[:5].sum(axis=0)], ["65+", *D[5:].sum(axis=0)]]
    np.testing.assert_array_equal(xlmort.read(rows, EXPOSURES).deaths, D)
