"""Files as their publishers issue them, against values that were worked out from each file with pandas."""

from importlib.resources import files
from itertools import pairwise

import numpy as np
import pytest

import xlmort
from tests.support import POPULATIONS, SHARED, hmd, shared


def published(name):
    path = SHARED.parent / "published" / name.partition("!")[0]
    if name.startswith("t"):
        return str(files("pymort") / "table_xml" / name)
    if not path.exists():
        pytest.skip(f"needs {name} in ../shared/published")
    return str(path)


@pytest.mark.parametrize(
    ("name", "age", "year", "options", "value"),
    [
        ("ons-life-tables.xlsx", 85, "", "sex=male; term=15", 5.530029),
        ("ons-life-tables.xlsx", 65, "", "sex=male; term=20", 11.884915),
        ("ons-life-tables.xlsx", 65, "", "sex=female; term=20", 12.530234),
        ("hmd-Mx_1x1.txt", 65, 2019, "sex=female; term=40; basis=period", 15.722372),
        ("several-tables.csv", 65, "", "column=Basic qx; term=20", 12.517361),
        ("several-tables.csv", 65, "", "column=basic; sex=female; term=20", 12.857648),
        ("several-tables.csv", 65, "", "column=D; term=20", 12.663796),
        ("several-tables.csv", 65, "", "column=Loaded qy; term=20", 12.975962),
        ("soa-export.csv", 65, "", "", 14.665183),
        ("survivors.csv", 65, "", "term=20", 12.879329),
        ("t2360.xml!2", 65, "", "", 12.275615),
        ("t2360.xml", 65, "", "since_selection=ultimate", 12.275615),
        ("t2360.xml", 65, "", "since_selection=0", 12.336952),
        ("t1076.xml", 65, "", "since_selection=0", 14.794871),
        ("t2581.xml", 65, "", "", 14.320062),
    ],
)
def test_a_published_table_gives_its_annuity(run, name, age, year, options, value):
    status, printed, errors = run("call", "MORT_ANNUITY", published(name), age, year, 0.04, options)
    assert (status, errors) == (0, "")
    assert float(printed) == pytest.approx(value, abs=1e-6)


def test_the_national_life_table_once_closed_gives_its_own_expectancy():
    rates = xlmort.read_rates(published("ons-life-tables.xlsx"), sex="female", closure="kannisto", omega=120)
    assert rates.life_expectancy(65, None) == pytest.approx(21.12, abs=0.02)


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("several-tables.csv", {"sex": "male"}, r"B 'Basic qx\(2012\)', C .* G 'Worked example qx'.*column="),
        ("several-tables.csv", {"sex": "female", "column": "Basic qx"}, "no female"),
        ("t3139.xml", {}, "adjustment factors"),
        ("t1076.xml", {"sex": "female"}, "for males"),
    ],
)
def test_what_is_in_doubt_or_no_mortality_is_refused(name, options, message):
    with pytest.raises(xlmort.InputError, match=message):
        xlmort.read_rates(published(name), **options)


def test_a_scales_open_labels_hold_beyond_them(run, tmp_path):
    (tmp_path / "base.csv").write_text("Age,q\n10,0.001\n11,0.002\n")
    rows = run("call", "MORT_APPLY", "base.csv", 2014, published("scale-with-open-ages.csv"), "to_year=2040")[1]
    q = [float(cell) for cell in rows.splitlines()[1].split(",")[1:]]
    assert (1 - q[1] / q[0], 1 - q[-1] / q[-2]) == pytest.approx((0.0274, 0.01))


@pytest.mark.parametrize(
    ("deaths", "exposures", "options", "expected"),
    [
        ("sweden-deaths.csv", "sweden-population.csv", {"sex": "male", "exposure": "year_end"}, (480, 54362.5)),
        ("destatis-deaths.csv", "destatis-population.csv", {"sex": "total"}, (11520, 1007673)),
        ("eurostat-deaths.tsv", "eurostat-exposures.tsv", {"sex": "male"}, (297, 28372)),
        ("wonder.txt", "wonder.txt", {"sex": "male"}, (297, 28372)),
    ],
)
def test_an_offices_files_give_the_deaths_and_exposure_at_65_in_2019(deaths, exposures, options, expected):
    data = xlmort.read(published(deaths), published(exposures), **options)
    assert (data.deaths.loc[65, 2019], data.exposures.loc[65, 2019]) == pytest.approx(expected, abs=0.5)
    assert 14 < xlmort.fit(data, "auto2").project().life_expectancy(65, 2020) < 24


def test_head_counts_and_breaks_are_noticed():
    files = published("destatis-deaths.csv"), published("destatis-population.csv")
    assert any("during 1990" in text for text in xlmort.read(*files, sex="total").warnings)
    assert not any("break" in text for text in xlmort.read(*files, sex="total", years="1991-").warnings)
    sweden = xlmort.read(published("sweden-deaths.csv"), published("sweden-population.csv"), sex="male")
    assert any("exposure=year_end" in text for text in sweden.warnings)
    counts = xlmort.read(hmd("NOR")[0], published("hmd-Population.txt"), sex="male", years="2005-2019").exposures
    as_given = xlmort.read(*hmd("NOR"), sex="male").exposures
    assert counts.loc[65, 2010] == pytest.approx(as_given.loc[65, [2010, 2011]].mean())


def test_the_databases_life_table_gives_its_own_q():
    rates = xlmort.read_rates(shared("AUS.fltper_1x1.txt"), sex="female")
    assert rates.q.loc[0, 1921] == 0.05750


@pytest.mark.parametrize("population", POPULATIONS)
def test_five_year_groups_give_the_annuity_of_single_ages(population):
    data = xlmort.read(*hmd(population), sex="male", years="1990-2016")
    ends = [0, 1, *range(5, 111, 5)]
    names = [f"{first}-{after - 1}" for first, after in pairwise(ends)]
    groups = [
        each.groupby(np.digitize(each.index, ends)).sum().set_axis(names) for each in (data.deaths, data.exposures)
    ]
    split = xlmort.read(*(each.rename_axis("age") for each in groups))
    values = [xlmort.fit(each, "auto2").project().annuity(65, 2017, 0.04) for each in (data, split)]
    assert values[1] == pytest.approx(values[0], rel=0.005)


def test_the_databases_five_year_files_are_read():
    files = published("hmd-Deaths_5x1.txt"), published("hmd-Exposures_5x1.txt")
    both = xlmort.read(*files, sex="female"), xlmort.read(*hmd("NOR"), sex="female", years="1990-2019")
    split, single = (xlmort.fit(each, "auto2").project().annuity(65, 2020, 0.04) for each in both)
    assert split == pytest.approx(single, rel=0.005)


def test_frances_survivors_by_generation_are_read_whichever_way_their_axes_are_named():
    women, men = (xlmort.read_rates(published(name)).q.loc[65, 2025] for name in ("t1577.xml", "t1578.xml"))
    assert men == pytest.approx(0.004382, abs=5e-7)
    assert 0.4 * men < women < 0.8 * men
