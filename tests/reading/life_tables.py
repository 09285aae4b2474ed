"""Life tables in the layouts of statistical offices, with rates from Makeham's law."""

import numpy as np

AGES = list(range(101))


def life_table(level):
    m = level * (0.0003 + 0.00002 * np.exp(0.1 * np.array(AGES)))
    q = np.append(-np.expm1(-m)[:-1], 1).round(6)
    alive = 1e5 * np.cumprod([1, *(1 - q[:-1])])
    lived = alive * (1 - q / 2)
    later = np.cumsum(lived[::-1])[::-1]
    whole = {"l": alive, "d": alive * q, "L": lived, "T": later}
    found = {"q": q, "p": 1 - q, "m": m.round(6), "e": (later / alive).round(2), "error": (q**0.5 / 150).round(5)}
    return found | {name: values.round() for name, values in whole.items()} | {"mille": (1000 * q).round(3)}


MEN, WOMEN = life_table(1), life_table(0.6)


def body(names, table=MEN, label=lambda x: x, ages=AGES):
    return [[label(x), *(float(table[name][x]) for name in names.split())] for x in ages]


def beside(left, right):
    return [[*one, *other] for one, other in zip(left, right, strict=True)]


def both(names):
    return beside(body(names), (row[1:] for row in body(names, WOMEN)))


ELEMENTS = {
    "Number of survivors at age x (lx)": "l",
    "Number of deaths between age x and x+1 (dx)": "d",
    "Margin of error of the death probability (m.e.(qx))": "error",
    "Death probability between age x and x+1 (qx)": "q",
    "Probability of survival between age x and x+1 (px)": "p",
    "Life expectancy (in years) at age x (ex)": "e",
}
SEXES = {"male": MEN, "female": WOMEN}

# Each has the rows, the options that choose the men's rates, and whether any of its words are not known.
OFFICES = {
    "United States, NCHS": (
        [
            ["Table 2. Life table for males: United States, 2021"],
            [
                None,
                "Probability of dying between ages x and x + 1",
                "Number surviving to age x",
                "Number dying between ages x and x + 1",
                "Person-years lived between ages x and x + 1",
                "Total number of person-years lived above age x",
                "Expectation of life at age x",
            ],
            ["Age (years)", "qx", "lx", "dx", "Lx", "Tx", "ex"],
            *body("q l d L T e", label=lambda x: f"{x}\u2013{x + 1}" if x < 100 else "100 and older"),
            ["SOURCE: National Center for Health Statistics."],
        ],
        "",
        False,
    ),
    "United States, Social Security": (
        [
            ["Period life table functions", *[None] * 7],
            [*[None] * 7, "o"],
            ["Year", "x", "q(x)", "l(x)", "d(x)", "L(x)", "T(x)", "e(x)"],
            *([year, *row] for year in (2024, 2025) for row in body("q l d L T e", MEN if year == 2025 else WOMEN)),
        ],
        "basis=period",
        False,
    ),
    "Australia": (
        [
            ["Table 1.9 Life tables, Australia, 2020-2022"],
            [None, *["Males"] * 4, *["Females"] * 4],
            ["Age", *["lx", "qx", "Lx", "ex"] * 2],
            [None, *["no.", "rate", "no.", "years"] * 2],
            *both("l q L e"),
        ],
        "sex=male",
        False,
    ),
    "Canada": (
        [
            ["REF_DATE", "GEO", "Age group", "Sex", "Element", "UOM", "SCALAR_FACTOR", "VALUE"],
            *(
                [period, "Canada", f"{x} years", sex.title() + "s", element, "Number", "units", table[name][x] * share]
                for period, share in (("2018/2020", 1.1), ("2019/2021", 1))
                for x in AGES
                for sex, table in SEXES.items()
                for element, name in ELEMENTS.items()
            ),
        ],
        "sex=male; where=REF_DATE:2019/2021",
        False,
    ),
    "Italy": (
        [
            [
                "Provincia",
                "Sesso",
                "Et\u00e0",
                "Sopravviventi",
                "Decessi",
                "Probabilit\u00e0 di morte (per mille)",
                "Anni vissuti",
                "Probabilit\u00e0 prospettive di sopravvivenza",
                "Speranza di vita",
            ],
            *(
                ["Chieti", sex, *row]
                for sex, own in (("Maschi", MEN), ("Femmine", WOMEN))
                for row in body("l d mille L p e", own)
            ),
        ],
        "sex=male",
        False,
    ),
    "Brazil": (
        [
            ["BRASIL: T\u00e1bua Completa de Mortalidade - Homens - 2019"],
            *(
                row
                for page in (AGES[:40], AGES[40:])
                for row in [
                    ["(Conclus\u00e3o)" if page[0] else "(Continua)"],
                    [
                        "Idades Exatas (X)",
                        "Probabilidades de Morte entre Duas Idades Exatas Q (X, N) (Por Mil)",
                        "\u00d3bitos D (X, N)",
                        "l ( X )",
                        "L (X, N)",
                        "T(X)",
                        "Expectativa de Vida \u00e0 Idade X E(X)",
                    ],
                    *body("mille d l L T e", ages=page),
                ]
            ),
        ],
        "",
        False,
    ),
    "Germany": (
        [
            ["Sterbetafel 2020/2022"],
            ["M\u00e4nnlich"],
            [
                "Vollendetes Alter",
                "Sterbewahrscheinlichkeit vom Alter x bis x+1",
                "\u00dcberlebenswahrscheinlichkeit vom Alter x bis x+1",
                "\u00dcberlebende im Alter x",
                "Gestorbene im Alter x bis unter x+1",
                "Durchschnittliche Lebenserwartung im Alter x in Jahren",
            ],
            ["x", "qx", "px", "lx", "dx", "ex"],
            *body("q p l d e"),
        ],
        "",
        False,
    ),
    "Spain": (
        [
            ["Sexo", "Edad", "Funciones", "Periodo", "Total"],
            *(
                [sex, f"{x} a\u00f1os", function, 2022, table[name][x]]
                for sex, table in (("Hombres", MEN), ("Mujeres", WOMEN))
                for x in AGES
                for function, name in (
                    ("Riesgo de muerte", "mille"),
                    ("Supervivientes", "l"),
                    ("Esperanza de vida", "e"),
                )
            ),
        ],
        "sex=male; read_as=per 1000",
        False,
    ),
    "the United Nations": (
        [
            [
                "LocID",
                "Location",
                "Variant",
                "Time",
                "MidPeriod",
                "SexID",
                "Sex",
                "AgeGrp",
                "AgeGrpStart",
                "mx",
                "qx",
                "lx",
            ],
            *(
                [4, "Utopia", "Medium", 2020, 2020.5, n, sex.title(), row[0], *row]
                for n, (sex, own) in enumerate(SEXES.items(), 1)
                for row in body("m q l", own)
            ),
        ],
        "sex=male",
        False,
    ),
    "Poland": (
        [
            ["Tablica trwania \u017cycia 2022"],
            [
                "P\u0142e\u0107",
                "Wiek",
                "Liczba do\u017cywaj\u0105cych",
                "Prawdopodobie\u0144stwo zgonu",
                "Liczba zmar\u0142ych",
            ],
            [None, "x", "lx", "qx", "dx"],
            *([n, *row] for n, own in ((1, MEN), (2, WOMEN)) for row in body("l q d", own)),
        ],
        "where=A:1",
        True,
    ),
    "Japan, in two panels": (
        [
            ["\u5e74\u9f62", "\u6b7b\u4ea1\u7387", "\u751f\u5b58\u6570", "\u5e73\u5747\u4f59\u547d"] * 2,
            ["x", "nqx", "lx", "ex"] * 2,
            *beside([*body("q l e", ages=AGES[:50]), [None] * 4], body("q l e", ages=AGES[50:])),
        ],
        "",
        True,
    ),
    "Russia, with no symbols": (
        [
            [
                "\u0412\u043e\u0437\u0440\u0430\u0441\u0442",
                *(f"\u0413\u0440\u0430\u0444\u0430 {each}" for each in "\u0431\u0432\u0433\u0434\u0435"),
            ],
            [1, 2, 3, 4, 5, 6],
            *body("l d mille L e", label=lambda x: f"{x} \u043b\u0435\u0442"),
        ],
        "",
        True,
    ),
}
