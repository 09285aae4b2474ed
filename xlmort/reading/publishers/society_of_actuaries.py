"""The tables of the Society of Actuaries' site mort.soa.org as cells, from XTbML or from its CSV export.

XTbML is the site's XML format. A file is a `Publication`, and each table in it is a `Part`. A part's values are keyed
by their labels: (age,), (age, year) or (age, duration). The cells that are made here are then read like any user's
table.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import zip_longest
from statistics import median

from xlmort.messages import InputError, quoted
from xlmort.reading.cells import Cell, Range, Rows, tidy_rows
from xlmort.reading.cells.labels import parse_label, squeezed
from xlmort.reading.cells.numerals import is_numeral, parse_number

Lines = list[list[object]]
CONTENT_TYPE = "Content type: "  # starts the title that a file gets, if its kind of table is not known
_LEAST_MEDIAN_OF_SURVIVORS = 0.8  # in a grid that holds survivors, where its file says rates
# These three patterns are for a file's content type, such as "Claim Incidence", "Annuitant Mortality" or "Projection
# Scale".
_NOT_MORTALITY = re.compile("claim|termination|adb|factor|recovery|remarriage|persistency", re.IGNORECASE)
_MORTALITY = re.compile(r"mortality|death|^life table|^group life$|\bcso\b", re.IGNORECASE)
_SCALE = re.compile("scale|improvement", re.IGNORECASE)
# The rows at the top of a range in which the start of an export is looked for.
_MOST_ROWS_ABOVE = 30


@dataclass(frozen=True)
class Part:
    """One table of a file."""

    title: str
    axes: tuple[str, ...]  # their names, in lower case
    values: dict[tuple[object, ...], object]  # by its labels along them
    scaling: Cell

    @property
    def form(self) -> tuple[str, ...]:
        """The axes, without a duration whose only value is after the first year. Such a table is an ultimate one."""
        axes = tuple("duration" if axis.startswith("du") else axis for axis in self.axes)
        durations = {key[-1] for key in self.values if key}
        is_ultimate = axes == ("age", "duration") and len(durations) == 1 and not durations & {0.0, 1.0}
        return ("age",) if is_ultimate else axes


@dataclass(frozen=True)
class Publication:
    """One file of the site, which may hold several tables."""

    name: str
    content: str  # what kind of table it is
    about: str  # its provider, nation, reference and comments
    parts: Sequence[Part]

    @property
    def is_select(self) -> bool:
        """Whether its parts are select rates, and then their ultimate ones."""
        *select, last = (part.form for part in self.parts)
        return set(select) == {("age", "duration")} and last == ("age",)


def number_or_cell(cell: object) -> object:
    """Return the number in a text. What is no number is returned as it is, for the table's checks to point at."""
    value = parse_number(cell.strip(), "point") if isinstance(cell, str) else None
    return cell if value is None else value


def refuse_other_content(publication: Publication, label: str) -> None:
    """Raise InputError if the file says that it holds a kind of table that xlmort has no use for."""
    if _NOT_MORTALITY.search(publication.content):
        raise InputError(
            f"{label}: holds {quoted(publication.content)}, which is neither mortality nor an improvement scale."
        )


def table_lines(publication: Publication, parts: Sequence[Part], label: str) -> Lines:
    """Return titles, and then a column, a grid, or for several parts a select table."""
    refuse_other_content(publication, label)
    if any(number_or_cell(part.scaling or "0") != 0 for part in parts):
        raise InputError(f"{label}: has a ScalingFactor other than 0. Give rates per life.")
    if any(not part.axes or not part.values for part in parts):
        raise InputError(f"{label}: has a table with no rates, or with no AxisName to say what they are listed by.")
    part = parts[0]
    titles: Lines = [[title] for title in dict.fromkeys(filter(None, [publication.name, part.title]))]
    corner = "improvement" if _SCALE.search(publication.content) else "q"
    if corner == "q" and publication.content.strip() and not _MORTALITY.search(publication.content):
        titles.insert(0, [CONTENT_TYPE + publication.content])
    if len(parts) > 1 and corner == "improvement":
        raise InputError(f"{label}: is a scale by duration. Give a scale by age, or by age and calendar year.")
    if len(parts) > 1:
        return [*titles, *_select_table(publication, parts)]
    if part.form == ("age",):
        return [*titles, *_column_by_age(publication, part, corner)]
    _refuse_other_axes(part, label)
    return [*titles, *_grid_by_year(publication, part, corner)]


def _column_by_age(publication: Publication, part: Part, heading: str) -> Lines:
    """Return a column of ages and one of values. A life table that starts above 1 holds survivors."""
    numbers = _numbers_in(part)
    if squeezed(publication.content) == "lifetable" and numbers and numbers[0] > 1:
        heading = "lx"
    return [["age", heading], *([key[0], value] for key, value in part.values.items())]


def _refuse_other_axes(part: Part, label: str) -> None:
    """Raise InputError unless the table is by age and calendar year."""
    if part.form not in (("age", "year"), ("year", "age")):
        hint = (
            " Select rates need their ultimate table: name the whole file." if part.form == ("age", "duration") else ""
        )
        raise InputError(f"{label}: the table is by {' and '.join(part.axes)}, not by age, or by age and year.{hint}")
    # Some files have the two axes' names the wrong way round.
    axes = ([key[n] for key in part.values if isinstance(key[n], float)] for n in (0, 1))
    if not any(all(parse_label(year, "year") for year in labels) for labels in axes):
        raise InputError(f"{label}: its years are not calendar years, but such as those since disablement.")


def _grid_by_year(publication: Publication, part: Part, corner: str) -> Lines:
    """Return a grid by age and year. One whose numbers are too high for rates is headed as survivors."""
    holds_survivors = corner == "q" and median(_numbers_in(part) or [0]) > _LEAST_MEDIAN_OF_SURVIVORS
    if not holds_survivors:
        return _grid(corner, part.values)
    is_by_cohort = "generation" in f"{publication.content} {publication.name}".casefold()
    title: Lines = [["By year of birth"]] if is_by_cohort else []
    return [*title, *_grid("lx", part.values)]


def _numbers_in(part: Part) -> list[float]:
    return [value for value in part.values.values() if isinstance(value, float)]


def _grid(corner: str, values: dict[tuple[object, ...], object]) -> Lines:
    """Return a grid with the first axis down and the second across."""
    down, across = (list(dict.fromkeys(key[n] for key in values)) for n in (0, 1))
    return [[corner, *across], *([row, *(values.get((row, column)) for column in across)] for row in down)]


def _select_table(publication: Publication, parts: Sequence[Part]) -> Lines:
    """Return the select rates by age and duration, with the attained ages and the ultimate rates beside them."""
    select = {key: value for part in parts[:-1] for key, value in part.values.items()}
    ultimate = {key[0]: value for key, value in parts[-1].values.items()}
    header, *body = _grid(_age_heading(publication, select, ultimate), select)
    blank: list[object] = [None] * len(header)
    beside = zip_longest(body, ultimate.items())
    return [
        [
            header[0],
            *(f"duration {duration:g}" if isinstance(duration, float) else duration for duration in header[1:]),
            "attained age",
            "ultimate",
        ],
        *([*(row or blank), *(pair or ())] for row, pair in beside),
    ]


def _age_heading(
    publication: Publication, select: dict[tuple[object, ...], object], ultimate: dict[object, object]
) -> str:
    """Return the heading for the select rates' ages. The files do not say, so a plain `age` leaves it to the numbers.

    The CMI's 92 series is by attained age, as it was published. Its 00 series was rearranged by age at selection for
    these files: on the other reading, most of its select rates would be above the ultimate ones.
    """
    # Such as "92 series" or '"92" Series'. The next pattern also finds names of the 00 series, such as AMC00.
    if re.search(r"\b92\W* series", publication.about, re.IGNORECASE):
        return "attained age"
    if not re.search(
        r"United States|Canada|\b00\W* series|\b[AT][MF][CSN]00\b",
        f"{publication.about} {publication.name}",
        re.IGNORECASE,
    ):
        return "age"
    durations = sorted({key[1] for key in select if isinstance(key[1], float)})
    # The last select rate over the ultimate rate at the same attained age, if the ages are those at selection.
    ratios = [
        rate / later
        for (age, duration), rate in select.items()
        if duration == durations[-1] and isinstance(age, float) and isinstance(rate, float)
        if isinstance(later := ultimate.get(age + len(durations) - 1), float) and later
    ]
    # A long select period must end near the ultimate rates. If not, one of the two has other ages than it seems to.
    return "age" if len(durations) >= 10 and ratios and median(ratios) < 0.4 else "age at selection"


def _export_in(source: Range) -> Rows:
    """Return the cells from the export's first, "Table Name:", or none. A link or a remark may stand above it."""
    for r, row in enumerate(source.rows[:_MOST_ROWS_ABOVE]):
        if sum(map(is_numeral, row)) > 1:  # another table, which must not be passed over
            break
        for c, cell in enumerate(row[:-1]):
            if squeezed(cell) == "tablename":
                return [cells[c:] for cells in source.rows[r:]]
    return []


def from_export(source: Range) -> Range:
    """Return the tables in the site's CSV export. Any other range is returned as it is."""
    rows = _export_in(source)
    # Each table's header starts with the cell "Row\Column". The lines of facts about it stand above that.
    starts = [r for r, row in enumerate(rows) if squeezed(row[0]) == "rowcolumn"]
    if not starts:
        return source
    parts, file_facts = [], dict[str, list[Cell]]()
    for floor, start in zip([0, *starts], starts, strict=False):
        facts = _facts_in(rows[floor:start])
        file_facts = facts | file_facts
        part = _exported_part(rows[start:], facts)
        if len(part.axes) < 2 and sum(cell is not None for cell in rows[start][1:]) > 1:
            # `rows` is the bottom right of the range, so add back what was cut off above it and to its left.
            place = source.at(start + len(source.rows) - len(rows), source.width - len(rows[0]))
            raise InputError(f"{place}: the lines above do not say what these columns are.")
        parts.append(part)
    texts = {name: str(cells[0] or "") for name, cells in file_facts.items()}
    # The export's first cell is "Table Name:", and the name stands beside it.
    publication = Publication(str(rows[0][1] or ""), texts.get("contenttype", ""), " ".join(texts.values()), parts)
    tables = [parts] if publication.is_select else [[part] for part in parts]
    lines = [line for table_parts in tables for line in table_lines(publication, table_parts, source.title)]
    return replace(source, rows=tidy_rows(lines), decimal="point", is_declared=True)


def _facts_in(rows: Rows) -> dict[str, list[Cell]]:
    """Return the cells of each line such as `Content Type:,Annuitant Mortality`, by a key such as contenttype."""
    # A name such as "Row, Column (if applicable)->AxisName:" is keyed by what follows its arrow.
    return {squeezed(str(row[0]).rpartition(">")[2]): row[1:] for row in rows if str(row[0]).endswith(":")}


def _exported_part(rows: Rows, facts: dict[str, list[Cell]]) -> Part:
    """Return the table whose header is the first of the rows. `facts` are from the lines above it."""
    header, *body = rows
    axes = tuple(str(cell).casefold() for cell in facts.get("axisname", ["age"]) if cell)
    column_labels = [(c, number_or_cell(cell)) for c, cell in enumerate(header) if c and cell is not None]
    values: dict[tuple[object, ...], object] = {}
    for row in body:
        if row[0] is None or squeezed(row[0]) == "table":
            break
        values |= {(number_or_cell(row[0]), label)[: len(axes)]: number_or_cell(row[c]) for c, label in column_labels}
    return Part(str(facts.get("tabledescription", [""])[0] or ""), axes, values, facts.get("scalingfactor", [None])[0])
