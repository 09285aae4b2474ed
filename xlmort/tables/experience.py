"""The experience: checked deaths and exposures for one sex, by single age and year."""

import hashlib
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from xlmort.arrays import Floats, Ints, Mask
from xlmort.messages import Note, counted, spans
from xlmort.tables.limits import LAST_YEAR, OLDEST_AGE, Sex


@dataclass(frozen=True, eq=False)
class Experience:
    """Deaths and central exposures by (age, year), with the notes on how they were read."""

    ages: Ints  # consecutive
    years: Ints  # consecutive
    deaths: Floats  # (age, year), NaN where missing
    exposures: Floats  # (age, year), central, NaN where missing
    sex: Sex | None = None
    notes: tuple[Note, ...] = ()
    caption: str = ""
    allowed: Mask | None = None  # the only cells that a fit may use, where several fits must share theirs
    other: "Experience | None" = None  # the other sex, where the data hold both
    group_width: float = 1.0  # the mean width of the groups of ages that were split into these
    unit: float = 1.0  # by amounts, what one of these deaths stands for
    squares: Floats | None = None  # by amounts, the exposure weighted by each amount squared
    reference: "Experience | None" = None  # a larger population, with the same ages. It may begin and end earlier.

    @cached_property
    def usable(self) -> Mask:
        """Return which cells, by (age, year), have a count of deaths and some exposure."""
        return np.isfinite(self.deaths) & (self.exposures > 0)

    @cached_property
    def rates(self) -> Floats:
        """Return crude central rates by (age, year), with NaN where a cell is not usable."""
        return self.deaths / np.where(self.usable, self.exposures, np.nan)

    @cached_property
    def birth_years(self) -> Ints:
        """Return each cell's year less its age, by (age, year)."""
        return self.years - self.ages[:, None]

    @property
    def cohorts(self) -> Ints:
        """Return every year of birth in the table, in order."""
        return np.arange(self.years[0] - self.ages[-1], self.years[-1] - self.ages[0] + 1)

    @cached_property
    def digest(self) -> str:
        """Return a hash of the labels and numbers, the same for any layout that they were read from."""
        content = hashlib.sha256(f"{spans(self.ages)};{spans(self.years)}".encode())
        for values in (self.deaths, self.exposures):
            content.update((np.nan_to_num(values, nan=-1.0) + 0.0).astype("<f8").tobytes())
        if self.group_width > 1:
            content.update(b"split from groups")
        if self.allowed is not None:
            content.update(self.allowed.tobytes())
        if self.reference:
            content.update(self.reference.digest.encode())
        return content.hexdigest()

    def part(
        self, first_age: int = 0, last_year: int = LAST_YEAR, first_year: int = 0, last_age: int = OLDEST_AGE
    ) -> "Experience":
        """Return the experience within those ages and years. It has no notes, as they may be about the other cells."""
        ages = (first_age <= self.ages) & (self.ages <= last_age)
        years = (first_year <= self.years) & (self.years <= last_year)
        cells = np.ix_(ages, years)
        part = Experience(self.ages[ages], self.years[years], self.deaths[cells], self.exposures[cells], self.sex)
        limits = first_age, last_year, first_year, last_age
        return replace(
            part,
            group_width=self.group_width,
            other=self.other and self.other.part(*limits),
            reference=self.reference and self.reference.part(*limits),
        )


def describe(experience: Experience) -> str:
    """Return an experience in a few words: whose it is, what it covers, and how much of it there is."""
    return f"{extent(experience).capitalize()}: {volume(experience)}."


def extent(experience: Experience) -> str:
    """Return the sex, ages and years in words."""
    sex = f"{experience.sex}, " if experience.sex else ""
    return f"{sex}ages {spans(experience.ages)}, years {spans(experience.years)}"


def volume(experience: Experience) -> str:
    """Return the total deaths, exposure and cells in words."""
    usable = experience.usable
    return (
        f"{np.sum(experience.deaths[usable]):,.0f} deaths and {np.sum(experience.exposures[usable]):,.0f} "
        f"person-years in {counted(int(usable.sum()), 'cell')}"
    )
