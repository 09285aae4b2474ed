"""The two sets of choices that make `auto2` and `auto`."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from xlmort.models.auto.frame import FORMS, Form

PANDEMIC = (2020, 2021, 2022)


@dataclass(frozen=True, eq=False)
class Recipe:
    """The choices that define a blend. It has a member for each form in each window."""

    name: str
    windows: tuple[int, ...]  # each a number of years with weight
    forms: tuple[Form, ...]
    old_from: int | None = None  # the age from which the rates rest on those ages' own data alone
    # Years whose departure from the trend is an excess that fades, and their weights in the trend. Without any,
    # the pandemic years are left out.
    excess_years: Mapping[int, float] = field(default_factory=dict)
    unseen_cohorts: int = 1  # over which the last cohort's effect runs out
    convergence: int | None = None  # years. Without it, the options give the long-term rate and its period.
    wandering: float = 1.0  # the size of the simulated shocks


AUTO2 = Recipe(
    "auto2",
    windows=(7, 10, 15),
    forms=FORMS[1:],
    old_from=50,
    excess_years=dict.fromkeys(PANDEMIC, 0.0) | {2023: 0.15, 2024: 0.3, 2025: 0.6},
    unseen_cohorts=20,
    wandering=0.9,
)
AUTO = Recipe("auto", windows=(10, 15, 25), forms=FORMS, convergence=25)
