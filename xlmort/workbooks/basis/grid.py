"""The rate grid: the calculator's annuity at whole ages and several rates of interest, and its workings."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from xlmort.workbooks.basis.case import OK, Case, Chosen, adjusted, has_rate, interest_verdict, whole
from xlmort.workbooks.basis.formula import AND, IF, IFERROR, INDEX, SUMPRODUCT, Placed, Term, put, span
from xlmort.workbooks.basis.workings import Worked, Writer, amount_in, is_certain, row_count
from xlmort.workbooks.layout import charts, house_style
from xlmort.workbooks.layout.page import Area, Chart, Scale, Series, Tab

_TOP = house_style.HEADER_ROW
_FLAGS = _TOP  # the row, on the workings, that says which columns can be worked out
_HEAD = _TOP + 4
_AXIS = replace(house_style.INPUT, bold=True, align="right")


def tabs(
    case: Case, chosen: Chosen, worked: Worked, is_valid: Term, ages: Sequence[int], rates: Sequence[float]
) -> tuple[Tab, Tab]:
    page = Tab("Rate grid", house_style.NAVY, widths=[8, *[13] * len(rates), 2], frozen=(_TOP + 1, 0))
    house_style.heading(
        page,
        "Rate grid",
        "The Calculator's one-life value on 1 January, by whole age and flat rate of interest.",
        "You can change the shaded ages and rates.",
    )
    page.put(_TOP, 0, [["age"]], house_style.HEADER)
    across = [put(page, _TOP, 1 + n, rate, replace(_AXIS, number_format="0.00%")) for n, rate in enumerate(rates)]
    down = [put(page, _TOP + 1 + n, 0, age, _AXIS) for n, age in enumerate(ages)]

    sheet = Tab("Grid workings", house_style.GREY, landscape=True, frozen=(_HEAD + 1, 1))
    sheet.widths = [18, *[11] * (2 + 2 * len(rates) + 2 * len(ages))]
    sheet.pages_wide = 1 + len(sheet.widths) // 20
    house_style.heading(
        sheet, "Workings of the rate grid", "Two columns for each rate of interest, and then two for each age."
    )
    sheet.put(_FLAGS, 0, [["In range"], ["Weight on this age"], ["On the next age"]], house_style.TEXT)
    writer = Writer(sheet, is_valid)
    years = writer.column(_HEAD, 0, "Years from now", range(row_count(chosen.tables)), "0")
    passed = writer.column(
        _HEAD, 1, "Years on in the table", [IF(case["basis"].equals("cohort"), j, 0) for j in years], "0"
    )
    amounts = writer.column(_HEAD, 2, "Amount a year", [amount_in(j, case) for j in years[:-1]])

    def flag(column: int, *verdicts: Term) -> Term:
        test = IFERROR(IF(AND(is_valid, *(each.equals(OK) for each in verdicts)), 1, 0), 0)
        return put(sheet, _FLAGS, column, test, house_style.number("0")).fixed

    by_rate = []
    for left, rate in zip(range(3, len(sheet.widths), 2), across, strict=False):
        usable = flag(left, interest_verdict(rate.fixed))
        own, growth = Writer(sheet, usable), 1 + rate.fixed
        weights = [
            own.put(_FLAGS + n, left, SUMPRODUCT(worked.shares * each / growth**worked.times)).fixed
            for n, each in ((1, 1 - worked.times), (2, worked.times))
        ]
        paying = list(zip(years, amounts, strict=False))
        certain = own.column(
            _HEAD, left, "Discounted amount, certain", [IF(is_certain(j, case), a / growth**j, 0) for j, a in paying]
        )
        living = own.column(
            _HEAD,
            left + 1,
            "Discounted amount, if alive",
            [IF(is_certain(j, case), 0, a / growth**j) for j, a in paying],
        )
        by_rate.append((usable, weights, span(certain), span(living)))

    for left, age in zip(range(3 + 2 * len(rates), len(sheet.widths), 2), down, strict=True):
        rated = case["age_rating"] + age.fixed
        within = whole(age.fixed, chosen.first_age - case["age_rating"], chosen.last_age - case["age_rating"])
        in_range = flag(
            left, within, IF(case["year"] <= chosen.last_year_for(age.fixed, case), OK, ""), has_rate(chosen, rated)
        )
        own = Writer(sheet, in_range)
        tabled = own.column(
            _HEAD,
            left,
            "q in the table",
            [chosen.rate(rated + j, n, j) for j, n in zip(years, passed, strict=True)],
        )
        alive = own.survivors(
            _HEAD, left + 1, "Survivors", [adjusted(q, n, case) for q, n in zip(tabled, passed, strict=True)]
        )
        put(sheet, _HEAD - 1, left, "Age " & age.fixed, house_style.LABEL)
        for rate, (usable, weights, sure, if_alive) in zip(across, by_rate, strict=True):
            value = _value(weights, sure, if_alive, alive, case)
            shown = IF(AND(in_range, usable), value, IF(is_valid, "out of range", "see inputs"))
            put(page, age.area.top, rate.area.left, shown, house_style.number("0.0000"))
    body = page.names["Rate_grid"] = Area(page.name, _TOP, 0, len(ages) + 1, len(rates) + 1)
    charts.place(page, [_chart(body, ages)], _TOP + 1, len(page.widths))
    return page, sheet


def _value(weights: Sequence[Term], certain: Term, living: Term, alive: Sequence[Placed], case: Case) -> Term:
    guaranteed = (weights[0] + weights[1]) * INDEX(span(alive), case["deferred"] + 1) * SUMPRODUCT(certain)
    return (
        guaranteed
        + weights[0] * SUMPRODUCT(living, span(alive[:-1]))
        + weights[1] * SUMPRODUCT(living, span(alive[1:]))
    )


def _chart(grid: Area, ages: Sequence[int]) -> Chart:
    body = grid.part(slice(1, None))
    series = tuple(
        Series(
            f"Rate {n}",
            body.part(columns=0),
            body.part(columns=n),
            charts.COLOURS[(n - 1) % len(charts.COLOURS)],
            named_in=grid.part(0, n),
        )
        for n in range(1, grid.width)
    )
    return Chart(
        "Value by age and rate of interest",
        charts.whole_scale("Age", np.array(ages)),
        Scale("Value of 1 a year", "0", low=0),
        series,
    )
