"""A workbook described as data: blocks of cells, names, charts and print set-up. Each host draws it.

A host is Excel, Calc or the writer of .xlsx files. A "basis" is the workbook of pricing formulas that `xlmort basis`
writes, always as a file.
"""

from dataclasses import dataclass, field
from itertools import accumulate, chain, repeat
from typing import Literal

from xlmort.reading.cells import Rows, column_letters

_LONGEST_LIST = 255  # characters in a drop-down list
# A name local to each tab that Refresh may rewrite. It holds the tab's name, so a renamed tab or a copy is the user's.
MARK = "xlmort_tab"
RULE, GRID, AXIS = "#D0D5DD", "#E5E5E5", "#999999"  # the colours of borders, and of a chart's lines
ROW_POINTS, ROW_PIXELS = 15, 20
BAND_POINTS, BAND_TRANSPARENCY = 2.5, 80  # the width of the strokes that shade a band, and a percentage
BAR_GAP = 50  # between bars, as a percentage of their width
_PAGE = ((65, 120), (45, 190))  # (rows, characters) that a printed page holds: upright, then landscape
USUAL_WIDTH = 8.43  # of a column, in characters

# "unseen" is for an invisible bar, on which another bar is stacked.
LineStyle = Literal["solid", "dashed", "points", "band", "unseen"]


# An Area is never changed. It is not frozen only because a frozen dataclass takes three times as long to make.
@dataclass(slots=True, unsafe_hash=True)
class Area:
    """A rectangle of cells on a tab. Rows and columns count from 0."""

    tab: str
    top: int
    left: int
    height: int = 1
    width: int = 1

    @property
    def bottom(self) -> int:
        return self.top + self.height - 1

    @property
    def right(self) -> int:
        return self.left + self.width - 1

    @property
    def address(self) -> str:
        """Return the area's absolute address, without the tab."""
        first = f"${column_letters(self.left)}${self.top + 1}"
        return first if self.height == self.width == 1 else f"{first}:${column_letters(self.right)}${self.bottom + 1}"

    @property
    def quoted_tab(self) -> str:
        return "'" + self.tab.replace("'", "''") + "'"

    @property
    def reference(self) -> str:
        return f"{self.quoted_tab}!{self.address}"

    def part(self, rows: slice | int = slice(None), columns: slice | int = slice(None)) -> "Area":
        """Return a part of the area, indexed as an array of its cells would be."""
        down = range(self.top, self.top + self.height)[rows]
        across = range(self.left, self.left + self.width)[columns]
        down, across = (range(n, n + 1) if isinstance(n, int) else n for n in (down, across))
        return Area(self.tab, down.start, across.start, len(down), len(across))


@dataclass(frozen=True)
class Style:
    number_format: str = "General"
    size: int = 10
    bold: bool = False
    colour: str = "#000000"
    fill: str | None = None
    align: Literal["left", "center", "right"] | None = None
    wrap: bool = False
    border: Literal["under", "around"] | None = None
    is_turned: bool = False  # the text reads upwards. Only a basis has this, and so only files draw it.


@dataclass(slots=True)
class CellBlock:
    """Values in one style. Text is only ever text, never a formula."""

    area: Area
    rows: Rows
    style: Style
    merged: bool = False  # one value, spread over the area


@dataclass(frozen=True)
class ChartSeries:
    """One line, band or set of bars on a chart, with the cells that it reads."""

    name: str
    x: Area
    y: Area
    colour: str
    line: LineStyle = "solid"
    in_legend: bool = True
    named_in: Area | None = None  # a cell that holds the name
    upper: Area | None = None  # of a band, whose lower edge is y


@dataclass(frozen=True)
class ChartAxis:
    """A chart's axis. Limits that are None are left to the host."""

    title: str
    number_format: str = "General"
    low: float | None = None
    high: float | None = None
    step: float | None = None
    logarithmic: bool = False


@dataclass(frozen=True)
class Chart:
    """A chart of lines or points against a numeric x axis, or of horizontal bars.

    For bars, each series's x holds the names of the bars, and the first bar is on top.
    """

    title: str
    x: ChartAxis
    y: ChartAxis
    series: tuple[ChartSeries, ...]
    bars: Literal["clustered", "stacked"] | None = None


@dataclass(frozen=True)
class PlacedChart:
    chart: Chart
    row: int
    column: int
    width: int  # pixels
    height: int
    shift: int = 0  # pixels to the right of the cell


@dataclass(frozen=True)
class HeatMap:
    area: Area
    stops: tuple[tuple[float, str], tuple[float, str], tuple[float, str]]  # value and colour


@dataclass(frozen=True)
class Fold:
    """Rows that open and close under the row above them."""

    first: int
    last: int
    is_closed: bool


@dataclass
class Tab:
    """One worksheet, as data: its cells, defined names, charts and print set-up."""

    name: str
    colour: str
    blocks: list[CellBlock] = field(default_factory=list)
    chart_data: list[CellBlock] = field(default_factory=list)  # far to the right, with no style, and not printed
    formulas: dict[Area, str] = field(default_factory=dict)  # the blocks in that area are its stored values
    names: dict[str, Area | None] = field(default_factory=dict)  # None for a name that this result does not have
    charts: list[PlacedChart] = field(default_factory=list)
    heat_maps: list[HeatMap] = field(default_factory=list)
    drop_downs: dict[Area, tuple[str, ...]] = field(default_factory=dict)
    widths: list[float] = field(default_factory=list)  # in characters, from the first column
    heights: dict[int, float] = field(default_factory=dict)  # in points
    frozen: tuple[int, int] = (0, 0)  # rows and columns, which also repeat on each printed page
    landscape: bool = False
    pages_wide: int = 1
    is_one_page: bool = False  # however long it is
    page_breaks: list[int] = field(default_factory=list)  # rows that start a page
    printed: Area | None = None  # all of it, unless this is set
    folds: list[Fold] = field(default_factory=list)
    gridlines: bool = False
    is_result: bool = False  # gets the MARK
    # Only a basis has these four, and so only files draw them.
    filled_down: dict[Area, int] = field(default_factory=dict)  # a formula's cell, and the rows that it also fills
    is_hidden: bool = False
    folded_columns: tuple[int, ...] = ()
    zoom: int = 100  # per cent

    def put(self, top: int, left: int, rows: Rows, style: Style) -> Area:
        """Write rows of values in one style, and return their area."""
        area = Area(self.name, top, left, len(rows), len(rows[0]) if rows else 0)
        self.blocks.append(CellBlock(area, rows, style))
        return area

    def offer(self, area: Area, choices: tuple[str, ...]) -> None:
        """Add a drop-down list, unless it is too long for a workbook or a choice has a comma. The cell is then typed.

        A value that is not on the list, such as a model's formula, is questioned but allowed.
        """
        if choices and len(",".join(choices).replace('"', '""')) <= _LONGEST_LIST and "," not in "".join(choices):
            self.drop_downs[area] = choices

    def values(self) -> list[CellBlock]:
        """Return every block that has cells. A later one lies over an earlier one."""
        return [block for block in (*self.blocks, *self.chart_data) if block.area.height and block.area.width]

    def cells(self, area: Area) -> Rows:
        """Return the values in an area."""
        rows: Rows = [[None] * area.width for _ in range(area.height)]
        for block in (*self.blocks, *self.chart_data):
            left = max(area.left, block.area.left)
            for r, row in enumerate(block.rows, block.area.top):
                if area.top <= r <= area.bottom and left <= area.right:
                    cells = row[left - block.area.left : area.right + 1 - block.area.left]
                    rows[r - area.top][left - area.left : left - area.left + len(cells)] = cells
        return rows

    def extent(self) -> Area:
        """Return the area from A1 to the end of the blocks and charts."""
        corners = [(block.area.bottom, block.area.right) for block in self.blocks]
        for placed in self.charts:
            # The right edge of each column, in pixels: a column has 7 for each character, and 5 of padding.
            edges = accumulate(7 * width + 5 for width in chain(self.widths[placed.column :], repeat(USUAL_WIDTH)))
            columns = next(n for n, edge in enumerate(edges) if edge >= placed.shift + placed.width)
            corners.append((placed.row + placed.height // ROW_PIXELS, placed.column + columns))
        bottom, right = map(max, zip((0, len(self.widths) - 1), *corners, strict=True))
        return Area(self.name, 0, 0, bottom + 1, right + 1)

    def print_first_page(self) -> None:
        """Print only the first page of inputs, workings and long lists, which could otherwise fill hundreds."""
        (rows, characters), widths = _PAGE[self.landscape], chain(self.widths, repeat(USUAL_WIDTH))
        columns = next(n for n, edge in enumerate(accumulate(widths)) if edge > characters)
        self.printed = Area(self.name, 0, 0, min(self.extent().height, rows), columns)
        self.pages_wide, self.is_one_page = 1, True

    def print_area(self) -> Area | None:
        """Return the area to print, or None to print all. An area is needed to leave out any `chart_data`."""
        return self.printed or (self.extent() if self.chart_data else None)


@dataclass(frozen=True)
class WorkbookLayout:
    """A workbook, as data: its tabs, and the hidden names that hold numbers."""

    tabs: tuple[Tab, ...]
    hidden_names: dict[str, int]
