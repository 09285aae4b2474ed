"""XTbML against the package pymort: its reader, and its copies of the Society of Actuaries' tables."""

from importlib.resources import files

import numpy as np
import pytest
from pymort import MortXML

import xlmort
from tests.support import improving, values_of, write_csv
from xlmort.hosts.file.read import read_each_table, read_range

SCALE_AA, SCALE_MP, RP_2014, SELECT, LAPSES = 924, 3135, 3123, 3301, 2229


def published(number):
    return str(files("pymort") / "table_xml" / f"t{number}.xml")


def by_pymort(path, table=0):
    with open(path, encoding="utf-8-sig") as file:  # noqa: PTH123
        values = MortXML(file.read()).Tables[table].Values.vals
    return values.unstack() if values.index.nlevels > 1 else values.to_frame()


@pytest.mark.parametrize(("number", "table"), [(SCALE_AA, 0), (SCALE_MP, 0), (RP_2014, 1), (SELECT, 1), (2585, 0)])
def test_a_published_table_is_read_and_written_as_pymort_reads_it(run, number, table):
    expected = by_pymort(published(number), table)
    assert run("convert", f"{published(number)}!{table + 1}", "out.xlsx")[0] == 0
    assert run("convert", "out.xlsx", "again.xml")[0] == run("convert", "again.xml", "out.csv")[0] == 0
    assert by_pymort("again.xml").equals(expected)
    rows = read_range("out.csv", "rates").rows
    assert [int(row[0]) for row in rows[1:]] == list(expected.index)
    np.testing.assert_array_equal(values_of(rows), expected)


def test_a_projection_is_written_to_its_last_digit(run, tmp_path):
    rates = improving()
    assert run("convert", write_csv(tmp_path / "q.csv", [["M\u00e4nner <2026> & on"], *rates]), "q.xml")[0] == 0
    np.testing.assert_array_equal(by_pymort("q.xml"), values_of(rates))
    assert MortXML.from_path("q.xml").ContentClassification.TableName == "M\u00e4nner <2026> & on"
    assert xlmort.read_rates("q.xml").annuity(65, 2026, 0.04) == xlmort.call("MORT_ANNUITY", rates, 65, 2026, 0.04)


def test_rp_2014_with_scale_mp_2014_is_the_product_of_their_published_rates(run):
    _, output, _ = run("call", "MORT_APPLY", f"{published(RP_2014)}!2", 2014, published(SCALE_MP), "to_year=2035")
    (row,) = (line.split(",") for line in output.splitlines() if line.startswith("70,"))
    scale = by_pymort(published(SCALE_MP)).loc[70]
    expected = by_pymort(published(RP_2014), 1).vals[70] * (1 - scale.loc[2015:]).prod() * (1 - scale[2030]) ** 5
    assert float(row[-1]) == pytest.approx(expected, rel=1e-12)


def test_the_button_takes_every_table_by_age():
    assert [len(read_each_table(published(number))) for number in (RP_2014, SELECT, SCALE_AA)] == [3, 1, 1]


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        (published(RP_2014), r"has the tables 1 by age.*t3123.xml!3"),
        (f"{published(SELECT)}!1", "need their ultimate table"),
        (published(LAPSES), "neither mortality nor an improvement scale"),
        (published(SCALE_AA), "is headed as improvement"),
    ],
)
def test_what_is_no_single_mortality_table_is_refused(spec, message):
    with pytest.raises(xlmort.InputError, match=message):
        xlmort.read_rates(spec)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('<!DOCTYPE x [<!ENTITY a "b">]><XTbML>&a;</XTbML>', "cannot be read as XML"),
        ("<XTbML><Table>", "cannot be read as XML"),
        ("<html/>", "is not an XTbML file"),
    ],
)
def test_other_xml_is_refused(tmp_path, text, message):
    (tmp_path / "t.xml").write_text(text)
    with pytest.raises(xlmort.InputError, match=message):
        xlmort.read_rates(tmp_path / "t.xml")
