"""The Calculator tab, and its three tabs of workings."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from xlmort.messages import InputError
from xlmort.workbooks.basis import dated, two_lives
from xlmort.workbooks.basis.case import INPUTS, OK, Case, Chosen, Input, Tables, verdicts
from xlmort.workbooks.basis.formula import AND, COUNTIF, IF, Placed, Term, put, span
from xlmort.workbooks.basis.steps import Steps
from xlmort.workbooks.basis.workings import WIDTHS, Worked, Writer, describe_table, work_out
from xlmort.workbooks.layout import charts, house_style
from xlmort.workbooks.layout.page import Chart, Scale, Series, Tab

PRICE_WIDTHS = (46, *[11] * 190)
_RESULT = replace(house_style.SECTION, size=14, number_format="0.000000", align="left")
_VERDICT = replace(house_style.TEXT, colour=house_style.AMBER_TEXT)
_TOP = house_style.HEADER_ROW
CHECK_ROW = _TOP + 1


@dataclass(frozen=True)
class Calculator:
    """Its live cells, and its tabs."""

    page: Tab
    workings: tuple[Tab, ...]
    case: Case
    prices: dated.Prices
    has_price: Term
    has_spouse: Term
    # The values on 1 January, which every release has had.
    chosen: Chosen
    worked: Worked
    is_valid: Term
    joint_value: Term
    is_joint_valid: Term


def calculator(
    first: Mapping[str, Any], names: Sequence[str], tables: Tables, curves: Mapping[str, two_lives.Curve]
) -> Calculator:
    """`first` are the inputs that it starts from, and `names` the tables'."""
    page = Tab("Calculator", house_style.AMBER, widths=[40, 18, 46], landscape=True, is_one_page=True)
    house_style.heading(page, "Annuity calculator", "Change the shaded cells. Prices are for 1 a year.")
    sections = {
        "The life and the annuity": INPUTS,
        "The day, and the increases": dated.INPUTS,
        "A second life, and the discounting": two_lives.INPUTS,
    }
    case: dict[str, Placed] = {}
    row = CHECK_ROW + 2
    for title, inputs in sections.items():
        row = _inputs(page, house_style.section(page, row, title), inputs, first, names, case) + 1

    one = Tab("Workings", house_style.GREY, widths=list(WIDTHS), landscape=True)
    house_style.heading(one, "Workings", "The Calculator's value on 1 January, year by year.")
    two = Tab("Two lives", house_style.GREY, widths=list(two_lives.COLUMNS), landscape=True)
    house_style.heading(two, "Workings for two lives", "The Calculator's second value on 1 January, year by year.")
    chosen, other = describe_table(one, _TOP, case, tables), describe_table(two, _TOP, two_lives.second(case), tables)
    strict = verdicts(case, chosen)
    lenient = strict | dated.verdicts(case, chosen, curves) | two_lives.input_verdicts(case, other, curves["curve"])
    shown = {key: put(page, cell.area.top, 2, lenient[key], _VERDICT) for key, cell in case.items()}
    of_one_life = [shown[each.key] for each in (*INPUTS, *dated.INPUTS)]
    if faults := [f"{key}: {cell.value}" for key, cell in shown.items() if cell in of_one_life and cell.value != OK]:
        raise InputError(f"The basis' calculator cannot start from these settings. {' '.join(faults)}")

    def are_ok(inputs: Sequence[Input]) -> Term:
        return COUNTIF(span([shown[each.key] for each in inputs]), OK).equals(len(inputs))

    def flag(tab: Tab, test: Term, name: str = "") -> Placed:
        tab.put(_TOP, 0, [["All inputs in range"]], house_style.TEXT)
        return put(tab, _TOP, 1, IF(test, 1, 0), house_style.number("0"), name)

    sheet = Tab("Price workings", house_style.GREY, widths=list(PRICE_WIDTHS), landscape=True, frozen=(0, 1))
    house_style.heading(sheet, "Workings of the prices", "Each step has a row. The years run across it.")
    steps = Steps(sheet, _TOP, 1)
    is_sound = AND(are_ok(INPUTS), are_ok(dated.INPUTS), shown["discounting"].equals(OK))
    has_price = steps.one("The first life's inputs are in range", IF(is_sound, 1, 0), "0").fixed
    has_spouse = steps.one("So are the second's", IF(AND(has_price, are_ok(two_lives.INPUTS)), 1, 0), "0").fixed
    steps.only_if = has_price
    prices = dated.work_out(steps, case, tables, curves, has_spouse)
    _result(page, _TOP - 1, "Price, on one life", IF(has_price, prices.single, _mend("below")), "Price")
    _result(page, _TOP, "Price, with the reversion", IF(has_spouse, prices.with_spouse, _mend("below")), "Joint_price")

    are_plain = AND(*(strict[key].equals(OK) for key in ("deferred", "term", "guarantee", "escalation")))
    is_valid = flag(one, AND(are_ok(INPUTS), are_plain), "Inputs_ok")
    worked = work_out(Writer(one, is_valid), _TOP, case, chosen)
    is_joint_valid = flag(two, AND(is_valid, are_ok(two_lives.INPUTS))).fixed
    joint, _ = two_lives.work_out(Writer(two, is_joint_valid), _TOP, case, other, worked, curves["curve"])
    row = house_style.section(page, row, "On 1 January, with no revaluation and plain increases on the anniversaries")
    needs = "Needs whole years, and a fixed escalation."
    single = IF(is_valid, worked.value, IF(are_ok(INPUTS), needs, _mend("below")))
    joint = IF(is_joint_valid, joint, IF(AND(are_ok(INPUTS), are_ok(two_lives.INPUTS)), needs, _mend("above")))
    plain = replace(house_style.TEXT, number_format="0.000000", border=None)
    page.put(
        row, 0, [["One life, at the flat interest"], ["With the reversion, as discounted above"]], house_style.TEXT
    )
    put(page, row, 1, single, plain, "Annuity_value")
    joint_value = put(page, row + 1, 1, joint, plain, "Joint_value")
    charts.place(page, [_chart(prices)], CHECK_ROW + 2, 4, width=480)
    for long in (sheet, two):
        long.print_first_page()
    workings = sheet, one, two
    return Calculator(
        page, workings, case, prices, has_price, has_spouse, chosen, worked, is_valid, joint_value, is_joint_valid
    )


def _mend(where: str) -> str:
    return f"No value: mend the inputs {where}."


def _inputs(
    page: Tab,
    top: int,
    inputs: Sequence[Input],
    first: Mapping[str, Any],
    names: Sequence[str],
    case: dict[str, Placed],
) -> int:
    """Adds their cells to `case`, and gives the row beneath them."""
    for row, each in enumerate(inputs, top):
        page.put(row, 0, [[each.label]], house_style.TEXT)
        style = replace(house_style.INPUT, number_format=each.number_format)
        cell = case[each.key] = put(page, row, 1, first[each.key], style, each.name)
        page.offer(cell.area, tuple(names) if each.key.startswith("table") else each.choices)
    return top + len(inputs)


def _result(page: Tab, row: int, label: str, formula: Term, name: str) -> None:
    page.put(row, 0, [[label]], house_style.SECTION)
    page.heights[row] = 22
    put(page, row, 1, formula, _RESULT, name)


def _chart(prices: dated.Prices) -> Chart:
    years, *lives = (replace(cells[0].area, width=len(cells)) for cells in (prices.years, *prices.survivors))
    series = tuple(
        Series(name, years, alive, colour)
        for name, alive, colour in zip(("First life", "Second life"), lives, charts.COLOURS, strict=False)
    )
    across = Scale("Years from now", "0", 0, min(10 * (years.width // 10), 80))
    return Chart("The chance of being alive", across, Scale("Chance", "0%", low=0, high=1), series)
