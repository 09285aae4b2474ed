"""The tab Change: the steps from one workbook's values to another's, each with its waterfall chart."""

from dataclasses import replace
from itertools import pairwise

from xlmort.data.cells.dates import day_in_words
from xlmort.jobs.change.steps import Account, Change
from xlmort.messages import warnings_in
from xlmort.workbooks.layout import charts, house_style
from xlmort.workbooks.layout.bands import bars
from xlmort.workbooks.layout.page import Chart, Scale, Tab

NAME = "Change"
_NAMES = ("Portfolio_change", "Annuity_change")
_STEP = replace(house_style.LABEL, align="left", wrap=True)
_WIDTHS = (4, 42, 16, 16, 2, 70)
_BARS = {"Value": charts.COLOURS[0], "Rise": charts.COLOURS[1], "Fall": charts.COLOURS[2]}


def lines(change: Change) -> list[str]:
    """The same in words."""
    found = [_dates(change)]
    for each in change.accounts:
        digits = 2 if "," in each.number_format else 6
        found += [f"{each.title} was {each.old:,.{digits}f}, and is now {each.new:,.{digits}f}."]
        found += [f"  {name}: {amount:+,.{digits}f}" for name, _, amount in each.rows()[2:-1]]
    return [
        *found,
        *(text for _, text in change.differences),
        *(note.text for note in change.notes if note.level == "note"),
    ]


def _dates(change: Change) -> str:
    return f"From {' to '.join(map(day_in_words, change.years))}."


def tab(change: Change, old: str, new: str) -> Tab:
    page = Tab(NAME, house_style.NAVY, widths=list(_WIDTHS), frozen=(2, 0), is_result=True, names=dict.fromkeys(_NAMES))
    house_style.heading(
        page, "Analysis of change", f"{_dates(change)} The old values are from {old}, and the new from {new}."
    )
    tops = [3 + n * (charts.ROWS + 1) for n in range(len(change.accounts) + 1)]
    for top, each in zip(tops, change.accounts, strict=False):
        page.put(top, 0, [[each.title]], house_style.SECTION)
        rows, form = each.rows(), each.number_format
        page.put(top + 1, 0, [[None]], house_style.HEADER)
        page.put(top + 2, 0, [[n] for n in range(1, len(rows))], replace(house_style.LABEL, align="center"))
        area = house_style.table(
            page, top + 1, 1, rows, [_STEP, house_style.number(form), house_style.number(f"+{form};-{form}")]
        )
        page.names[_NAMES["," not in form]] = area
        for n, (name, *_) in enumerate(rows):
            house_style.make_room(page, area.top + n, str(name), _WIDTHS[1])
    row = tops[-1]
    if warnings := warnings_in(change.notes):
        row = house_style.paragraphs(page, row, "Warnings", warnings, house_style.WARNING) + 1
    differences = [f"{text} ({step.capitalize()})" for step, text in change.differences]
    row = house_style.paragraphs(page, row, "What differs, and the step that has it", differences, house_style.TEXT) + 1
    said = [note.text for note in change.notes if note.level == "note"]
    said.append(
        "Each step is valued after those above it, so its size depends on their order. Refresh does not "
        "rewrite this tab."
    )
    house_style.paragraphs(page, row, "What was assumed", said, house_style.TEXT)
    for top, each in zip(tops, change.accounts, strict=False):
        charts.place(page, [_waterfall(page, each)], top, len(_WIDTHS) - 1, width=490)
    page.is_one_page = True
    return page


def _waterfall(page: Tab, account: Account) -> Chart:
    values = [account.old, *(value for _, value in account.steps)]
    margin = (max(values) - min(values)) / 2 or abs(account.old) / 100 or 1.0
    scale = charts.around("Value", account.number_format, max(min(values) - margin, 0), max(values))
    kinds: dict[str, list[tuple[int, float, float]]] = {name: [] for name in _BARS}
    kinds["Value"] += [(1, scale.low or 0, account.old), (len(values) + 1, scale.low or 0, account.new)]
    for n, (before, after) in enumerate(pairwise(values), 2):
        kinds["Rise" if after > before else "Fall"].append((n, before, after))
    places = Scale("Row of the table", "0", 0, len(values) + 2, 1)
    series = tuple(bars(page, name, _BARS[name], own, len(values) + 2) for name, own in kinds.items() if own)
    return Chart(f"{account.title}, from the old value to the new", places, scale, series)
