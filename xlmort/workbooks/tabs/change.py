"""The tab Change: the steps from one workbook's values to another's, each with its waterfall chart.

An `Account` is one value, such as the portfolio's total, with its old amount and its amount after each step.
"""

from dataclasses import replace
from itertools import pairwise
from typing import cast

from xlmort.jobs.change.steps import ANNUITY, EXPECTANCY, PORTFOLIO, Account, Change
from xlmort.messages import warnings_in
from xlmort.options.option import Step
from xlmort.reading.cells import Rows
from xlmort.tables.days import day_in_words
from xlmort.workbooks.layout import charts, house_style
from xlmort.workbooks.layout.bands import stored
from xlmort.workbooks.layout.both_sexes import add_tables_of_both, with_each_sex
from xlmort.workbooks.layout.page import Area, Chart, ChartAxis, ChartSeries, Tab

NAME = "Change"
_OF_TIME = "Portfolio_time_step"
_NAMES = {PORTFOLIO: "Portfolio_change", ANNUITY: "Annuity_change", EXPECTANCY: "Expectancy_change"}
_BY_SEX = [_NAMES[ANNUITY], _NAMES[EXPECTANCY]]
_STEP = replace(house_style.LABEL, align="left", wrap=True)
_WIDTHS = (46, 16, 16, 11, 2, 90)
_ACCOUNTS_A_PAGE = 3
_BARS = {"Value": charts.COLOURS[0], "Rise": charts.COLOURS[2], "Fall": charts.COLOURS[1]}
_ON_A_BAR = {
    Step.TIME: "time passing",
    Step.DEATHS: "deaths",
    Step.RESTART: "terms that start again",
    Step.CORRECTIONS: "corrections",
    Step.MEMBERS: "membership and amounts",
    Step.LEVEL: "level of the basis",
}


def lines(change: Change) -> list[str]:
    """Return the analysis of change as lines of text, for the command line."""
    texts = [_dates(change)]
    for account in change.accounts:
        if account.old is None or account.new is None:
            texts.append(f"{account.title} has no steps, since a total is incomplete.")
            continue
        digits = 2 if account.title == PORTFOLIO else 6
        texts.append(f"{account.title} was {account.old:,.{digits}f}, and is now {account.new:,.{digits}f}.")
        # The steps lie after the header and the old value, and before the new value.
        for name, _, amount in account.rows()[2:-1]:
            months = f" ({12 * cast(float, amount):+.1f} months)" if account.measure == EXPECTANCY else ""
            texts.append(f"  {name}: {amount:+,.{digits}f}{months}")
            if name == Step.TIME:
                texts += [
                    f"    of which {part}: {part_amount:+,.{digits}f}"
                    for part, part_amount in account.parts_of_time.items()
                ]
    texts += [text for _, text in change.differences]
    return texts + [note.text for note in change.notes if note.level == "note"]


def _dates(change: Change) -> str:
    return f"From {' to '.join(map(day_in_words, change.years))}."


def tab(change: Change, old: str, new: str) -> Tab:
    """Return the tab. `old` and `new` say where the two sets of values come from."""
    names = dict.fromkeys([_NAMES[PORTFOLIO], _OF_TIME, *with_each_sex(_BY_SEX)])
    page = Tab(NAME, house_style.NAVY, widths=list(_WIDTHS), frozen=(2, 0), is_result=True, names=names)
    sources = f"The old values are from {old}, and the new from {new}."
    house_style.heading(page, "Analysis of change", f"{_dates(change)} {sources}")
    row, tops = 3, []
    for account in change.accounts:
        tops.append(row)
        row = max(_write_account(page, row, account), row + charts.ROWS) + 1
    if warnings := warnings_in(change.notes):
        row = house_style.paragraphs(page, row, "Warnings", warnings, house_style.WARNING) + 1
    differences = [f"{text} ({step.capitalize()})" for step, text in change.differences]
    row = house_style.paragraphs(page, row, "What differs, and the step that has it", differences, house_style.TEXT) + 1
    assumed = [note.text for note in change.notes if note.level == "note"]
    assumed.append(
        "Each step is valued after those above it, so its size depends on their order. "
        "Refresh does not rewrite this tab."
    )
    house_style.paragraphs(page, row, "What was assumed", assumed, house_style.TEXT)
    for top, account in zip(tops, change.accounts, strict=True):
        if account.old is not None and account.new is not None:
            charts.place(page, [_waterfall(page, account)], top, len(_WIDTHS) - 1, width=630)
    page.printed, page.is_one_page = page.extent(), len(tops) <= _ACCOUNTS_A_PAGE
    page.page_breaks = tops[_ACCOUNTS_A_PAGE::_ACCOUNTS_A_PAGE]
    if any(account.is_one_of_two for account in change.accounts):
        add_tables_of_both(page, _BY_SEX)
    return page


def _write_account(page: Tab, top: int, account: Account) -> int:
    """Write the steps of one value, and return the row beneath them."""
    page.put(top, 0, [[account.title]], house_style.SECTION)
    area = _table(page, top + 1, account.rows(), account.number_format)
    page.names[_NAMES[account.measure] + (f"_{account.sex}" if account.is_one_of_two else "")] = area
    if account.measure == EXPECTANCY:
        months: Rows = [[12 * change if isinstance(change, float) else None] for *_, change in account.rows()[1:]]
        house_style.table(page, area.top, area.right + 1, [["in months"], *months], [house_style.number("+0.0;-0.0")])
    if account.parts_of_time:
        rows: Rows = [[name, None, amount] for name, amount in account.parts_of_time.items()]
        area = page.names[_OF_TIME] = _table(
            page, area.bottom + 2, [["within time passing", None, "change"], *rows], account.number_format
        )
    return area.bottom + 1


def _table(page: Tab, top: int, rows: Rows, number_format: str) -> Area:
    area = house_style.table(
        page,
        top,
        0,
        rows,
        [_STEP, house_style.number(number_format), house_style.number(f"+{number_format};-{number_format}")],
    )
    for r, (name, *_) in enumerate(rows, top):
        house_style.make_room(page, r, str(name), _WIDTHS[0])
    return area


def _waterfall(page: Tab, account: Account) -> Chart:
    """Return the waterfall chart of one value's steps.

    Each step's bar stands on an invisible bar. A step's amount is written into its name, which every host can show.
    """
    assert account.old is not None
    values = [account.old, *(value for _, value in account.steps)]
    margin = (max(values) - min(values)) / 2 or abs(account.old) / 100 or 1.0
    scale = charts.scale_around("Value", account.number_format, max(min(values) - margin, 0), max(values), most_steps=3)
    digits = 0 if account.title == PORTFOLIO else 4
    # The columns are the bar's name, the invisible bar, and then the value, the rise and the fall.
    rows: Rows = [[f"Old value: {account.old:,.{digits}f}", 0, account.old, 0, 0]]
    for (name, _), (before, after) in zip(account.steps, pairwise(values), strict=True):
        for step, short in _ON_A_BAR.items():
            name = name.replace(step, short)
        change = after - before
        rows.append(
            [f"{name.capitalize()}: {change:+,.{digits}f}", min(before, after), 0, max(change, 0), max(-change, 0)]
        )
    rows.append([f"New value: {account.new:,.{digits}f}", 0, account.new, 0, 0])
    area = stored(page, rows)
    names = area.part(columns=0)
    series = [ChartSeries("Beneath", names, area.part(columns=1), "#FFFFFF", "unseen", in_legend=False)]
    for column, (kind, colour) in enumerate(_BARS.items(), 2):
        series.append(ChartSeries(kind, names, area.part(columns=column), colour, in_legend=False))
    return Chart(f"{account.title}, from the old value to the new", ChartAxis(""), scale, tuple(series), bars="stacked")
