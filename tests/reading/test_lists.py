"""Lists of people as administrators keep them."""

import pytest

import xlmort
from tests.support import SULT, said, write_csv

PEOPLE = [["A1", "M", 66, 10112], ["A2", "F", 71, 1873], ["A3", "M", 80, 24500]]
HEADER = ["id", "sex", "age", "amount"]


def portfolio(rows, **options):
    rates = xlmort.read_rates(SULT)
    return xlmort.value_portfolio(rows, rates, rates, 2027, 0.04, **options)


def stated(rows, options=None):
    (text,) = (row[2] for row in xlmort.call("MORT_CHECK", rows, None, options) if row[1] == "options")
    return text


@pytest.mark.parametrize(
    ("heading", "factor", "doubt"),
    [
        ("Amount (EUR)", 1, ""),
        ("Pension p.a.", 1, ""),
        ("Pension (monthly)", 12, ""),
        ("Quarterly pension", 4, ""),
        ("Pension per week", 52, ""),
        ("Amount (\u00a3000)", 1000, ""),
        ("Pension (mensuelle)", 1, "'mensuelle'"),
        ("Pension for 12 months", 1, ""),
        ("Amount (6 months)", 2, ""),
        ("Four-weekly pension", 13, ""),
        ("Half-yearly annuity, EUR", 2, ""),
        ("Pension $'000s", 1000, ""),
        ("Benefit \u00a3m", 1e6, ""),
        ("Monthly pension (pence)", 0.12, ""),
        ("Member's monthly pension (net)", 12, "multiplied by 12"),
    ],
)
def test_an_amounts_heading_says_for_how_long_it_is(heading, factor, doubt):
    rows = [[*HEADER[:3], heading], *PEOPLE]
    found = portfolio(rows)
    assert found.total == pytest.approx(factor * portfolio([HEADER, *PEOPLE]).total)
    assert [doubt in text for text in found.warnings] == [True] * bool(doubt)
    again = portfolio(rows, **dict(each.split("=") for each in stated(rows).split("; ")))
    assert (again.total, again.warnings) == (found.total, ())


def test_two_periods_in_a_heading_are_refused_and_one_in_a_title_is_quoted():
    with pytest.raises(xlmort.InputError, match="D:monthly amount"):
        portfolio([[*HEADER[:3], "Annual pension (paid monthly)"], *PEOPLE])
    assert "'monthly'" in portfolio([["Monthly pensions"], HEADER, *PEOPLE]).warnings[0]


@pytest.mark.parametrize(
    ("head", "headings"),
    [
        ([["REF", "GND", "AGE_VD", "PIP_PA"]], "GND:sex, AGE_VD:age, PIP_PA:amount"),
        ([["Lista"], ["Nr", "Nem", "Kor", "Osszeg"]], "A:id, B:sex, C:age, D:amount"),
        ([], "A:id, B:sex, C:age, D:amount"),
    ],
)
def test_any_list_is_read_as_it_is_stated(head, headings):
    found = portfolio([*head, *PEOPLE], headings=headings)
    assert (found.total, found.warnings) == (portfolio([HEADER, *PEOPLE]).total, ())


@pytest.mark.parametrize(("labels", "headings"), [("HMH", None), ([1, 2, 1], "1:male, 2:female")])
def test_the_labels_of_sex_are_judged_together_or_stated(labels, headings):
    rows = [HEADER, *([row[0], sex, *row[2:]] for row, sex in zip(PEOPLE, labels, strict=True))]
    assert list(portfolio(rows, headings=headings).values.sex) == ["male", "female", "male"]


def test_a_row_that_is_taken_for_a_total_is_reported():
    assert "row 5, 'Total'" in portfolio([HEADER, *PEOPLE, ["Total", None, None, 9]]).notes[0]
    assert "'All Saints'" in portfolio([HEADER, *PEOPLE, ["All Saints", None, 70, 9]]).warnings[0]


@pytest.mark.parametrize("count", [3, 30_000])
@pytest.mark.parametrize(
    ("notes", "fault"),
    [
        ({0: '"', 2: '"'}, "line 2: a quotation mark opens here, and line 3 would be lost"),
        ({1: '"Old scheme'}, "line 3: a quotation mark"),
        ({1: '"1 High St\n2, 3, 4, Flat, 5"'}, None),
        ({1: '5" nails'}, None),
    ],
)
def test_no_row_is_lost_inside_a_quotation_mark(tmp_path, count, notes, fault):
    path = tmp_path / "list.csv"
    path.write_text("id,sex,age,amount,note\n" + "".join(f"A{n},M,70,1000,{notes.get(n, '')}\n" for n in range(count)))
    if fault:
        with pytest.raises(xlmort.InputError, match=fault):
            portfolio(path)
    else:
        assert len(portfolio(path).values) == count


def test_a_bare_amount_among_grouped_ones_does_not_make_the_comma_decimal(tmp_path):
    rows = [HEADER, *([*row[:3], f"\u00a3{row[3]:,}" if row[3] > 9999 else row[3]] for row in PEOPLE)]
    for each in (rows, write_csv(tmp_path / "list.csv", rows)):
        assert portfolio(each).total == portfolio([HEADER, *PEOPLE]).total


LIVES = [
    ["sex", "date of birth", "date of entry", "date of exit", "date of death"],
    ["M", "1948-03-01", "2015-01-01", None, "2018-06-03"],
    ["M", "1950-07-02", "2015-01-01", "2017-01-01", None],
]


def with_status(dead, alive):
    return [[*LIVES[0][:4], "status"], [*LIVES[1][:3], LIVES[1][4], dead], [*LIVES[2][:4], alive]]


def exposed(rows, options=""):
    return said("MORT_EXPOSE", rows, f"study_period=2015-2019; {options}")


@pytest.mark.parametrize(
    ("rows", "options", "doubt"),
    [
        (with_status("Deceased", "Lapsed"), "", ""),
        (with_status("Death", "Bought out"), "", "'Bought out'"),
        (with_status(7, 4), "death_status=7", ""),
        ([LIVES[0], ["M", "17593", "42005", None, "43254"], ["M", "18446", "42005", "42736", None]], "", ""),
        (
            [
                LIVES[0],
                ["M", "01/03/1948", "01/01/2015", None, "03/06/2018"],
                ["M", "02/07/1950", *["01/01/2015", "01/01/2017"], None],
            ],
            "read_as=day first",
            "",
        ),
    ],
)
def test_records_as_they_are_kept_give_the_same_exposures(rows, options, doubt):
    found, warnings = exposed(rows, options)
    assert found == exposed(LIVES)[0]
    assert [doubt in text for text in warnings] == [True] * bool(doubt)
    assert exposed(rows, stated(rows, options)) == (found, [])


def test_codes_of_status_are_never_guessed():
    with pytest.raises(xlmort.InputError, match=r"statuses '7', '4' are deaths.*death_status"):
        exposed(with_status(7, 4))


def test_a_whole_age_at_issue_is_half_a_year_short_on_average():
    rows = [["issue age", "issue date", "date of death"], [60, "2015-01-01", "2015-12-31"]]
    assert [row[4] for row in exposed(rows)[0][1:]] == pytest.approx([0.5, 0.5], abs=0.005)


@pytest.mark.parametrize("heading", ["Pension (bi-monthly)", "Pension (5 weeks)", "Pension %"])
def test_a_period_that_is_not_clear_is_refused(heading):
    with pytest.raises(xlmort.InputError, match="row 1, column 4"):
        portfolio([[*HEADER[:3], heading], *PEOPLE])
