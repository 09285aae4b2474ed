"""The workbooks from which a user starts."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from xlmort.data.cells import Range, as_range
from xlmort.data.sample import sample
from xlmort.sheets.options import Options
from xlmort.sheets.page import Book, Tab
from xlmort.sheets.read_options import read_options
from xlmort.sheets.tabs import tour
from xlmort.sheets.workbook import Inputs, finished_book, new_book


@dataclass(frozen=True)
class Template:
    name: str
    help: str
    inputs: Callable[[], Inputs]
    guide: Callable[[Inputs], tuple[Tab, ...]] | None = None  # tabs that stand in front of the inputs

    def start(self, inputs: Inputs) -> Book:
        """Before its first refresh."""
        book = new_book(inputs)
        return replace(book, tabs=(*self.guide(inputs), *book.tabs)) if self.guide else book

    def book(self) -> Book:
        """As it ships: with its results, if it has data and no guide."""
        inputs = self.inputs()
        return finished_book(inputs)[0] if inputs.deaths.rows and not self.guide else self.start(inputs)


def _danish() -> Inputs:
    # The sample's rates dip at 98, the age next to its open group.
    options = read_options(as_range("sex=male; ages=50-97; model=apc", "options"))
    return Inputs(options, sample("deaths"), sample("exposures"))


def _blank() -> Inputs:
    return Inputs(Options(), Range([], "deaths"), Range([], "exposures"))


def _tour(inputs: Inputs) -> tuple[Tab, ...]:
    return tour.tabs(inputs.deaths, inputs.exposures)


TEMPLATES: dict[str, Template] = {
    template.name: template
    for template in (
        Template("model", "Holds the Danish sample, unless you give data.", _danish),
        Template("blank", "Has empty tabs to paste into.", _blank),
        Template("tour", "Has a live formula for every function.", _danish, _tour),
    )
}

DEFAULT_TEMPLATE = "model"
