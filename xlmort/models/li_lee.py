"""Li and Lee (2005), with Poisson deaths: log m = A(x) + B(x) K(t) + a(x) + b(x) k(t).

Lee-Carter is fitted to a reference population, and then to the population's gap from those rates. K carries the trend,
and k reverts to a level, so that the two populations' rates keep in step in the end.

Where the population's data run past the reference's, K is first carried on by its drift, and the gap is then fitted to
all the population's years. The national tables of the Netherlands are made in that way.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from xlmort.arrays import Floats, Ints, Lookup
from xlmort.messages import InputError, Note, counted, spans
from xlmort.models.auto.recipe import PANDEMIC
from xlmort.models.interface import Draws, Fit, Forecast, Model
from xlmort.models.lc import LC
from xlmort.models.likelihood import LikelihoodFit
from xlmort.models.options import FitOptions, Resampling, TrendOptions
from xlmort.numerics import reversion, timeseries
from xlmort.tables.experience import Experience

# A company's gap is often a level and little else. Its two strongest patterns over time are then both chance, and
# nearly tied, so the fit takes many steps to settle on the stronger.
_GAP = replace(LC, name="li_lee", most_steps=5000)
_SLOWEST = 0.98  # persistence, at which half of a departure is still there after 34 years
_LONGEST_CARRIED = 5  # years by which the reference may end early without a warning
_NAMES = (
    ("A(x)", "The reference's age effect"),
    ("B(x)", "Response to the reference's index"),
    ("K(t)", "The reference's period index"),
    ("a(x)", "Gap from the reference"),
    ("b(x)", "Response to the index of the gap"),
    ("k(t)", "Index of the gap"),
)


@dataclass(frozen=True, eq=False, kw_only=True)
class LiLeeModel(Model):
    def fit(self, experience: Experience, options: FitOptions, near: "LiLeeFit | None" = None) -> Fit:
        self.refuse_logit(options)
        first, last = int(experience.years[0]), int(experience.years[-1])
        try:
            reference = _reference_of(experience)
            common = LC.fit(reference, _up_to(options, reference, last), near.common if near else None).checked()
            offset, common_index, of_drift = _carried_to(common, last)
        except InputError as error:
            raise InputError(f"The reference of li_lee: {error}") from None
        # `earlier` counts the reference's years before the population's first.
        earlier = first - int(reference.years[0])
        offset = offset[:, earlier:]
        # With the exposures multiplied by the reference's fitted m, Lee-Carter fits only the gap from those rates.
        relative = replace(experience, exposures=experience.exposures * offset, reference=None)
        gap = _GAP.fit(relative, options, near.gap if near else None)
        assert isinstance(common, LikelihoodFit) and isinstance(gap, LikelihoodFit)
        of_reference = [
            replace(note, text=f"The reference: {note.text}") for note in common.notes if note not in gap.notes
        ]
        *common_by_age, index = common.effects
        index = replace(index, labels=experience.years, values=common_index[earlier:])
        effects = tuple(
            replace(effect, name=name, meaning=meaning)
            for effect, (name, meaning) in zip((*common_by_age, index, *gap.effects), _NAMES, strict=True)
        )
        return LiLeeFit(
            model=self,
            options=options,
            experience=experience,
            weights=gap.weights,
            rates=offset * gap.rates,
            effects=effects,
            constraints=self.constraints,
            counted_parameters=gap.parameters,
            converged=gap.converged,
            obstacle=gap.obstacle,
            notes=(*gap.notes, *of_reference, *of_drift),
            common=common,
            gap=gap,
        )


def _reference_of(experience: Experience) -> Experience:
    """Return the reference population. An error's text follows the words "The reference of li_lee:"."""
    reference = experience.reference
    if reference is None:
        raise InputError(
            "none is given. Use MORT_LI_LEE, or give a workbook both the tabs Reference deaths and Reference exposures."
        )
    shared_rates = reference.rates[:, reference.years >= experience.years[0]]
    if not shared_rates.size:
        raise InputError(f"it ends in {reference.years[-1]}, before the population's years. Widen years.")
    if np.array_equal(shared_rates, experience.rates[:, : shared_rates.shape[1]], equal_nan=True):
        raise InputError("it has the population's own rates. Give a larger population, or use lc.")
    return reference


def _up_to(options: FitOptions, reference: Experience, last_year: int) -> FitOptions:
    """Return the options without the weights of the years that only the population has."""
    lacking = range(int(reference.years[-1]) + 1, last_year + 1)
    weights = {year: weight for year, weight in options.weight_of_year.items() if year not in lacking}
    excluded = tuple(year for year in options.exclude_years if year not in lacking)
    return replace(options, exclude_years=excluded, weight_years=tuple(weights), year_weights=tuple(weights.values()))


def _carried_to(common: Fit, last_year: int) -> tuple[Floats, Floats, list[Note]]:
    """Return the reference's fitted m by (age, year) and its K(t), carried on to `last_year` by the drift of K."""
    # A Lee-Carter fit's effects are a(x), b(x) and k(t), so the last is its period index.
    years, index = common.experience.years, common.effects[-1].values
    if years[-1] == last_year:
        return common.rates, index, []
    forecast = common.forecast(TrendOptions(), last_year)
    text = (
        f"The reference ends in {years[-1]}. In {spans(forecast.years[len(years) :])}, K(t) is carried on by its "
        "drift, so anything unusual in those years counts as the population's own gap."
    )
    last_fitted = int(years[common.jump_off])
    if starts_from_shock := last_fitted in PANDEMIC:
        text += (
            f" The drift starts from {last_fitted}, a year of the pandemic. Consider exclude_years={spans(PANDEMIC)}."
        )
    is_long = last_year - years[-1] > _LONGEST_CARRIED
    return (
        np.hstack([common.rates, forecast.rates[:, len(years) :]]),
        np.concatenate([index, forecast.indexes[0].values[len(years) :]]),
        [Note("warning" if is_long or starts_from_shock else "note", "choice", text)],
    )


@dataclass(frozen=True, eq=False, kw_only=True)
class LiLeeFit(Fit):
    """A Li-Lee fit. Its `effects` are A, B, K, a, b and k, so effects[2] is K(t) and effects[-1] is k(t).

    The effects of `common` are A, B and K, and those of `gap` are a, b and k.
    """

    model: LiLeeModel
    common: LikelihoodFit  # of the reference
    gap: LikelihoodFit  # of the population's rates over the reference's fitted ones

    def refit(self, experience: Experience) -> Fit:
        return self.model.fit(experience, self.options, near=self)

    def standard_errors(self, resampling: Resampling) -> tuple[Floats, ...]:
        """Return each effect's standard errors. Those of the gap take the reference's fit as known."""
        *by_age, by_year = self.common.standard_errors(resampling)
        of_index = by_year[self.common.experience.years >= self.experience.years[0]]
        of_index = np.pad(of_index, (0, len(self.experience.years) - len(of_index)), constant_values=np.nan)
        return *by_age, of_index, *self.gap.standard_errors(resampling)

    def statistics(self) -> dict[str, float]:
        index = self.common.effects[-1]
        known = np.isfinite(index.values)
        rows = {
            "reference deviance": self.common.deviance,
            "drift": timeseries.random_walk(index.labels[known], index.values[known]).drift,
        }
        before, after = reversion.pairs_of(self.effects[-1].values)
        if len(before) >= reversion.LEAST_PAIRS:
            rows["ar coefficient"] = reversion.least_squares(before, after).persistence
        return rows

    def forecast(self, options: TrendOptions, to_year: int) -> Forecast:
        common = self.common.forecast(options, to_year)
        years = np.arange(self.experience.years[0], to_year + 1)
        earlier = len(common.years) - len(years)
        level, response, index = (effect.values for effect in self.gap.effects)
        series, gap_notes = self._reversion()
        # `last` is the position of the last year with weight, from which the projection starts.
        known, last = np.flatnonzero(np.isfinite(index)), self.jump_off
        past = np.interp(np.arange(last), known, index[known])
        path = np.concatenate([past, series.path(index[last], len(years) - 1 - last)])
        rates = common.rates[:, earlier:] * self.link.rates(level[:, None] + np.outer(response, path))
        is_carried = years[last] > self.common.experience.years[-1]
        if is_carried:  # the gap was fitted beside the drift, so any other trend must start from the fitted rates
            rates[:, last:] *= (self.rates[:, last] / rates[:, last])[:, None]
            np.copyto(rates[:, :last], self.rates[:, :last], where=np.isfinite(self.rates[:, :last]))

        def draw(draws: Draws) -> Lookup:
            reference_ratios = common.draw(draws)
            (random,), ahead = draws.random.spawn(1), max(draws.to_year - int(years[last]), 0)
            draw_options = draws.options
            errors = series.errors(
                index[last], ahead, draws.count, random, draw_options.algorithm, draw_options.parameter_error
            )

            def ratios(age: Ints, year: Ints) -> Floats:
                """Return simulated m over central m at positions by age and year. The last axis is the simulation."""
                gap_ratios = np.exp(response[age, None] * errors[np.maximum(year - last, 0)])
                if is_carried:  # the population's own rates are known up to its jump-off
                    gap_ratios = gap_ratios / reference_ratios(age, np.minimum(year, last) + earlier)
                return np.asarray(reference_ratios(age, year + earlier) * gap_ratios)

            return ratios

        indexes = (
            replace(self.effects[2], labels=years, values=self._common_index(common)[earlier:]),
            replace(self.effects[-1], labels=years, values=path),
        )
        notes = [replace(note, text=note.text.replace("k(t)", "K(t)")) for note in common.notes]
        return Forecast(years, rates, indexes, (*notes, *gap_notes), draw, reference=common)

    def _common_index(self, common: Forecast) -> Floats:
        """Return K(t) in all the years of the forecast. With trend=linear it is NaN in the future."""
        if common.indexes:
            return common.indexes[0].values
        fitted = self.common.effects[-1].values
        return np.pad(fitted, (0, len(common.years) - len(fitted)), constant_values=np.nan)

    def _reversion(self) -> tuple[reversion.Reversion, list[Note]]:
        """Return the AR(1) series of k(t), and notes on it. If k(t) does not revert, it is held at its last value."""
        index = self.effects[-1]
        years = spans(index.labels[np.isfinite(index.values)])
        before, after = reversion.pairs_of(index.values)
        if len(before) < reversion.LEAST_PAIRS:
            needed = counted(reversion.LEAST_PAIRS + 1, "consecutive year")
            raise InputError(f"Projecting li_lee needs {needed} with weight, and it has {years}. Widen years.")
        series = reversion.least_squares(before, after)
        unsettled = f"The gap from the reference does not settle: k(t) has the AR coefficient {series.persistence:.3f}"
        advice = "Try later years, or a reference that is more alike."
        if abs(series.persistence) >= 1:
            text = f"{unsettled} in {years}. So k(t) is held at its last value. {advice}"
            return reversion.without_drift(before, after), [Note("warning", "trend", text)]
        text = (
            f"k(t) follows AR(1) with the coefficient {series.persistence:.3f}, fitted by least squares to {years}. "
            f"It tends to {series.constant / (1 - series.persistence):.3g}."
        )
        notes = [Note("note", "trend", text)]
        if series.persistence > _SLOWEST:
            half_life = math.log(0.5) / math.log(series.persistence)
            text = f"{unsettled}, so it takes {half_life:,.0f} years to go half way to its limit. {advice}"
            notes.append(Note("warning", "trend", text))
        return series, notes


LI_LEE = LiLeeModel(
    name="li_lee",
    title="Li-Lee",
    formula="log m = A(x) + B(x) K(t) + a(x) + b(x) k(t)",
    constraints="B and b sum to 1; K and k sum to 0",
)
