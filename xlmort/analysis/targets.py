"""Period life expectancies for a projection to meet (Börger and Aleksic 2014, section 4 and appendix B)."""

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
        return {"female": self.female_target, "male": self.male_target}.get(sex or "") or self.target

    @property
    def has_targets(self) -> bool:
        return any(each is not None for each in (self.target, self.female_target, self.male_target, self.target_slope))


@dataclass(frozen=True, eq=False)
class History:
    """Period life expectancies on the observed rates, in the years with weight."""

    sex: Sex | None
    years: Ints
    values: Floats
    start: float  # on the rates from which the projection starts
    first: int  # of the long-term trend
    in_trend: Mask | bool = True  # by year

    def slope(self, first: int | None = None) -> float:
        years = self.years[np.broadcast_to(self.in_trend, self.years.shape)]
        used = (self.years >= min(self.first if first is None else first, years[-2])) & self.in_trend
        return float(np.polyfit(self.years[used] - self.years[-1], self.values[used], 1)[0])


@dataclass(frozen=True)
class Curves:
    """Appendix B: each sex closes in on a straight line at the same rate, and the lines are parallel."""

    male_level: float
    gap: float
    slope: float
    rate: float  # below 0
    male_shortfall: float
    female_excess: float

    def at(self, sex: Sex | None, elapsed: Floats) -> Floats:
        level, distance = (self.gap, self.female_excess) if sex == "female" else (0, -self.male_shortfall)
        return np.asarray(self.male_level + level + self.slope * elapsed + distance * np.exp(self.rate * elapsed))


def fit_curves(female: History, male: History, options: TargetOptions) -> Curves:
    """Both sexes' curves of life expectancy.

    They start from the last values, with the recent slopes, as far as a gap that closes in allows.
    """
    if female.years[-1] != male.years[-1]:
        raise InputError(f"coherent: females end in {female.years[-1]} and males in {male.years[-1]}. Set years.")
    now = female.start - male.start
    gap = (now + 1) / 2 if options.sex_gap is None else options.sex_gap
    slope = (female.slope() + male.slope()) / 2 if options.target_slope is None else options.target_slope
    theirs, his = (each.slope(int(male.years[-1]) - options.recent_years + 1) for each in (female, male))
    rate = float(np.clip((his - theirs) / (now - gap) if now != gap else np.inf, *RATES_OF_CONVERGENCE))
    shortfall = (now - gap) / 2 + ((theirs + his) / 2 - slope) / rate
    return Curves(male.start + shortfall, gap, slope, -rate, shortfall, now - gap - shortfall)


def targets(
    own: History, other: History | None, years: Ints, age: int, omega: int, options: TargetOptions
) -> tuple[Floats, Note]:
    """The target life expectancies for `years`, which follow the jump-off.

    `other` is the other sex, for a coherent projection.
    """
    elapsed, start = (years - own.years[-1]).astype(float), own.start
    if other and options.target:
        raise InputError("coherent: target would serve both sexes. Use female_target and male_target.")
    table, stated = options.table(own.sex), 0.0 if options.target_slope is None else np.inf
    highest = max(own.start, (other or own).start)
    if table is not None or options.target_years or options.female_target or options.male_target:
        given, values = _checked_table(own, table, options)
        slope = (values[-1] - values[-2]) / (given[-1] - given[-2])
        path = np.interp(years, given, values) + slope * np.maximum(years - given[-1], 0)
        stated, highest = given[-1] - given[0], max(values) + options.target_margin * (given[-1] - given[0])
        how = f"meets the targets for {spans(given[1:])}, in straight lines, and goes on at the last slope"
    elif other:
        curves = fit_curves(own, other, options) if own.sex == "female" else fit_curves(other, own, options)
        path = curves.at(own.sex, elapsed)
        how = (
            f"tends to a gain of {curves.slope:.3f} a year, with females {curves.gap:.2f} years above males, and "
            f"closes {-curves.rate:.1%} of the distance each year"
        )
    else:
        slope = own.slope() if options.target_slope is None else options.target_slope
        path = start + slope * elapsed
        how = f"gains {slope:.3f} a year" + (f", its trend over {own.first}-{own.years[-1]}" if not stated else "")
    path = path + options.target_margin * elapsed
    text = f"From {start:.2f} in {own.years[-1]}, period life expectancy at {age} {how}."
    if options.target_margin:
        text += f" A margin adds {options.target_margin:g} a year."
    # No straight line can stay below omega for ever.
    threshold = max(omega - _SLOWING - age, highest)
    if (slowed := (path > threshold) & (elapsed > stated)).any():
        room = max(omega - age - threshold, 1e-9) / 2
        path[slowed] = threshold - room * np.expm1((threshold - path[slowed]) / room)
        text += f" From {years[slowed][0]} the gains slow down, towards a limit of {threshold + room:.1f}."
    return path, Note("note", "targets", text)


def _checked_table(own: History, table: tuple[float, ...] | None, options: TargetOptions) -> tuple[Ints, list[float]]:
    """The user's years and targets, with the jump-off in front."""
    years = options.target_years or ()
    if options.target_slope is not None:
        raise InputError("Give a table of targets or target_slope, not both.")
    if table is None or len(table) != len(years):
        name = f"{own.sex}_target or target" if own.sex in ("female", "male") else "target"
        raise InputError(
            f"target_years has {len(years)} and {name} has {len(table or ())}. Give one life expectancy for each year."
        )
    given = np.array([own.years[-1], *years])
    if (np.diff(given) <= 0).any():
        raise InputError(f"target_years must rise, and lie after the jump-off in {given[0]}.")
    return given, [own.start, *table]
