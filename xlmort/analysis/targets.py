"""Period life expectancies for a projection to meet (Börger and Aleksic 2014, section 4 and appendix B).

The targets come from the user's table, from a straight line, or from coherent curves, which keep the two sexes' life
expectancies a steady distance apart in the long run. They start from the jump-off, the last year with weight in the
fit. Omega is the age at which the table ends.
"""

from dataclasses import dataclass

import numpy as np

from xlmort.arrays import Floats, Ints, Mask
from xlmort.messages import InputError, Note, spans
from xlmort.tables.limits import Sex

RATES_OF_CONVERGENCE = (0.01, 0.2)  # the slowest and the fastest, a year
_SLOWING = 20  # years below omega, from which a mean age at death that nobody asked for slows down


@dataclass(frozen=True)
class TargetOptions:
    target_age: int | None = None
    target_years: tuple[int, ...] | None = None
    target: tuple[float, ...] | None = None
    female_target: tuple[float, ...] | None = None
    male_target: tuple[float, ...] | None = None
    target_slope: float | None = None
    target_margin: float = 0.0
    coherent: bool = False
    sex_gap: float | None = None
    recent_years: int = 14
    age_effects: tuple[float, ...] | None = None

    def table(self, sex: Sex | None) -> tuple[float, ...] | None:
        """Return the target life expectancies for that sex, or else those given for any sex."""
        return {"female": self.female_target, "male": self.male_target}.get(sex or "") or self.target

    @property
    def has_targets(self) -> bool:
        return any(
            option is not None for option in (self.target, self.female_target, self.male_target, self.target_slope)
        )


@dataclass(frozen=True, eq=False)
class History:
    """Period life expectancies on the observed rates, in the years with weight."""

    sex: Sex | None
    years: Ints
    values: Floats
    start: float  # on the rates from which the projection starts
    first: int  # the first calendar year of the long-term trend
    in_trend: Mask | bool = True  # whether each year counts in the trend

    def slope(self, first: int | None = None) -> float:
        """Return the yearly gain of a straight line through the values from the year `first`, or the trend's first."""
        years = self.years[np.broadcast_to(self.in_trend, self.years.shape)]
        # The start is no later than the last year but one, since a line needs two points.
        used = (self.years >= min(self.first if first is None else first, years[-2])) & self.in_trend
        return float(np.polyfit(self.years[used] - self.years[-1], self.values[used], 1)[0])


@dataclass(frozen=True)
class CoherentCurves:
    """Both sexes' future life expectancies, which close in on two parallel lines at the same rate.

    male(t) = male_level + slope t - male_shortfall exp(rate t)
    female(t) = male_level + gap + slope t + female_excess exp(rate t)
    """

    male_level: float
    gap: float
    slope: float
    rate: float  # below 0
    male_shortfall: float
    female_excess: float

    def at(self, sex: Sex | None, elapsed: Floats) -> Floats:
        """Return that sex's life expectancy, `elapsed` years after the jump-off."""
        level, distance = (self.gap, self.female_excess) if sex == "female" else (0, -self.male_shortfall)
        return np.asarray(self.male_level + level + self.slope * elapsed + distance * np.exp(self.rate * elapsed))


def fit_curves(female: History, male: History, options: TargetOptions) -> CoherentCurves:
    """Return both sexes' curves of life expectancy.

    They start from the last values, with the recent slopes, as far as a gap that closes in allows.
    """
    if female.years[-1] != male.years[-1]:
        raise InputError(f"coherent: females end in {female.years[-1]} and males in {male.years[-1]}. Set years.")
    gap_now = female.start - male.start
    # By default, the long-term gap between the sexes is halfway between today's gap and 1 year.
    gap = (gap_now + 1) / 2 if options.sex_gap is None else options.sex_gap
    slope = (female.slope() + male.slope()) / 2 if options.target_slope is None else options.target_slope
    female_slope, male_slope = (past.slope(int(male.years[-1]) - options.recent_years + 1) for past in (female, male))
    rate = float(
        np.clip((male_slope - female_slope) / (gap_now - gap) if gap_now != gap else np.inf, *RATES_OF_CONVERGENCE)
    )
    shortfall = (gap_now - gap) / 2 + ((female_slope + male_slope) / 2 - slope) / rate
    return CoherentCurves(male.start + shortfall, gap, slope, -rate, shortfall, gap_now - gap - shortfall)


def targets(
    past: History, other: History | None, years: Ints, age: int, omega: int, options: TargetOptions
) -> tuple[Floats, Note]:
    """Return the target life expectancies for `years`, which follow the jump-off, and a note on them.

    `other` is the other sex's history, for a coherent projection.
    """
    elapsed, start = (years - past.years[-1]).astype(float), past.start
    if other and options.target:
        raise InputError("coherent: target would serve both sexes. Use female_target and male_target.")
    table = options.table(past.sex)
    # For this many years the path is the user's own, and is never slowed down.
    years_stated = 0.0 if options.target_slope is None else np.inf
    highest = max(past.start, (other or past).start)
    if table is not None or options.target_years or options.female_target or options.male_target:
        given, values = _checked_table(past, table, options)
        slope = (values[-1] - values[-2]) / (given[-1] - given[-2])
        path = np.interp(years, given, values) + slope * np.maximum(years - given[-1], 0)
        years_stated, highest = given[-1] - given[0], max(values) + options.target_margin * (given[-1] - given[0])
        description = f"meets the targets for {spans(given[1:])}, in straight lines, and goes on at the last slope"
    elif other:
        curves = fit_curves(past, other, options) if past.sex == "female" else fit_curves(other, past, options)
        path = curves.at(past.sex, elapsed)
        description = (
            f"tends to a gain of {curves.slope:.3f} a year, with females {curves.gap:.2f} years above males, and "
            f"closes {-curves.rate:.1%} of the distance each year"
        )
    else:
        slope = past.slope() if options.target_slope is None else options.target_slope
        path = start + slope * elapsed
        description = f"gains {slope:.3f} a year" + (
            f", its trend over {past.first}-{past.years[-1]}" if not years_stated else ""
        )
    path = path + options.target_margin * elapsed
    text = f"From {start:.2f} in {past.years[-1]}, period life expectancy at {age} {description}."
    if options.target_margin:
        text += f" A margin adds {options.target_margin:g} a year."
    # No straight line can stay below omega for ever. Above the threshold, the path bends exponentially towards a limit
    # that is halfway from the threshold to omega - age.
    threshold = max(omega - _SLOWING - age, highest)
    if (slowed := (path > threshold) & (elapsed > years_stated)).any():
        room = max(omega - age - threshold, 1e-9) / 2
        path[slowed] = threshold - room * np.expm1((threshold - path[slowed]) / room)
        text += f" From {years[slowed][0]} the gains slow down, towards a limit of {threshold + room:.1f}."
    return path, Note("note", "targets", text)


def _checked_table(past: History, table: tuple[float, ...] | None, options: TargetOptions) -> tuple[Ints, list[float]]:
    """Return the user's years and targets, each with that of the jump-off in front."""
    years = options.target_years or ()
    if options.target_slope is not None:
        raise InputError("Give a table of targets or target_slope, not both.")
    if table is None or len(table) != len(years):
        name = f"{past.sex}_target or target" if past.sex in ("female", "male") else "target"
        raise InputError(
            f"target_years has {len(years)} and {name} has {len(table or ())}. Give one life expectancy for each year."
        )
    given = np.array([past.years[-1], *years])
    if (np.diff(given) <= 0).any():
        raise InputError(f"target_years must rise, and lie after the jump-off in {given[0]}.")
    return given, [past.start, *table]
