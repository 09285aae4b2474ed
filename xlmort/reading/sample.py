"""The built-in sample: deaths and person-years in Denmark."""

from importlib.resources import files

from xlmort.reading.cells import Range
from xlmort.reading.cells.delimited import split_text


def sample(name: str) -> Range:
    """`deaths` or `exposures`, by year, age and sex."""
    return split_text(files("xlmort.reading").joinpath(f"denmark_{name}.csv").read_text("utf-8"), name)
