"""Groups of options that no lower layer has a dataclass for."""

from dataclasses import dataclass
from datetime import date

from xlmort.models import MODELS
from xlmort.reading.preparing.selection import Span
from xlmort.tables.limits import Sex

ANNUITY_AGES = range(55, 91)


@dataclass(frozen=True)
class ModelChoice:
    model: str = "lc"  # a released default; new workbooks name auto2


@dataclass(frozen=True)
class ReportOptions:
    interest: float = 0.04
    valuation_age: int | None = None
    valuation_year: int | None = None
    valuation_date: date | None = None
    annuity_ages: Span | None = None
    annuity_interest: tuple[float, ...] = (0.01, 0.02, 0.03, 0.04, 0.05)
    tables: tuple[str, ...] | None = None
    male_share: float | None = None
    basis_name: str | None = None


@dataclass(frozen=True)
class AnalysisOptions:
    compare: tuple[str, ...] = tuple(MODELS)
    lower_ages: tuple[int, ...] | None = None
    scenario_margin: float = 0.05
    analyses: tuple[str, ...] = ()


@dataclass(frozen=True)
class SpouseOptions:
    married: float = 1.0
    spouse_gap: float = 3.0


@dataclass(frozen=True)
class PortfolioReport:
    report_by: tuple[str, ...] | None = None


@dataclass(frozen=True)
class Inflation:
    inflation: tuple[float, ...] | None = None


@dataclass(frozen=True)
class SecondLife:
    sex2: Sex | None = None


@dataclass(frozen=True)
class SmoothOptions:
    smoothing: float | None = None
    order: int = 2
    details: bool = False


@dataclass(frozen=True)
class ReferenceOptions:
    reference_gap: float | None = None
    reference_sex: Sex | None = None


@dataclass(frozen=True)
class LifeTableOptions:
    commutation: bool = False


@dataclass(frozen=True)
class Caution:
    strict: bool = False
