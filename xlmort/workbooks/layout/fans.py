"""Fan charts: a central line within shaded bands."""

from collections.abc import Sequence

from xlmort.reading.cells import Cell
from xlmort.workbooks.layout import charts
from xlmort.workbooks.layout.page import Area, ChartSeries


def band(name: str, x: Area, low: Area, high: Area, colour: str, in_legend: bool = True) -> ChartSeries:
    """Return the series that shades the space between `low` and `high`."""
    return ChartSeries(name, x, low, colour, "band", in_legend, upper=high)


def fan(header: Sequence[Cell], body: Area, x: int, colour: str = "", name: str = "") -> list[ChartSeries]:
    """Return a fan's series. With a colour and a name, it is one of several fans, and has one entry in the legend.

    The percentiles pair off from the outside. One that is left over is a dashed line.
    """
    across, first, colour = body.part(columns=x), header.index("central"), colour or charts.COLOURS[0]
    series = [ChartSeries(name or "Central", across, body.part(columns=first), colour)]
    columns = sorted(range(first + 2, len(header)), key=lambda n: float(str(header[n]).rstrip("%")))
    for low, high in zip(columns[: len(columns) // 2], reversed(columns), strict=False):
        edges = body.part(columns=low), body.part(columns=high)
        series.append(band(f"{header[low]} to {header[high]}", across, *edges, colour, not name))
    if len(columns) % 2 and header[middle := columns[len(columns) // 2]] != "50%":
        series.append(ChartSeries(str(header[middle]), across, body.part(columns=middle), colour, "dashed", not name))
    return series


def banded(part: Area) -> tuple[ChartSeries, ...]:
    """Return an estimate and its band, from one effect's rows of the table of standard errors."""
    x, colour = part.part(columns=2), charts.COLOURS[0]
    return (
        ChartSeries("Estimate", x, part.part(columns=3), colour),
        band("95% band", x, part.part(columns=5), part.part(columns=6), colour),
    )
