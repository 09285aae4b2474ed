"""The dynamic model of Hatzopoulos and Haberman (2011), in its expanded form, which the paper calls 3a.

    log m = A(x) + the sum of g(x) Y(t) + the sum of D(x) H(t-x)

Each product is one principal component: loadings by age, times scores by year or by cohort.

The fit has stages, each of which fits a polynomial in age to every year or cohort, and takes the principal components
of the coefficients. The period stage comes first. The conditional cohort stage fits what is left on the complete
cohorts, and serves only to complete the others for the expanded stage, which has all cohorts. The block holds the
fitted data by (year, age), and its `ages` and `years` are positions in the experience. An outlook is one stage's
forecast.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from xlmort.arrays import Floats, Ints, Lookup
from xlmort.messages import InputError, Note, counted
from xlmort.models import indexes
from xlmort.models.dynamic import outlook
from xlmort.models.dynamic.cells import LEAST_YEARS, Block, block_of
from xlmort.models.dynamic.cohorts import CohortStages, cohort_stages
from xlmort.models.dynamic.outlook import Outlook, spread_scores
from xlmort.models.dynamic.stage import Choices, Stage, make_stage
from xlmort.models.interface import Draws, Effect, Fit, Forecast, Model
from xlmort.models.options import FitOptions, Resampling, TrendOptions
from xlmort.models.weights import axis_labels
from xlmort.numerics import regressions
from xlmort.numerics.terms import Axis
from xlmort.numerics.threads import one_thread
from xlmort.tables.experience import Experience

PERIOD_LEVEL, COHORT_LEVEL = 0.95, 0.8  # the confidence at which auto keeps a component
LETTERS: dict[Axis, tuple[str, str]] = {"period": ("g{}(x)", "Y{}(t)"), "cohort": ("D{}(x)", "H{}(t-x)")}


@dataclass(frozen=True, eq=False, kw_only=True)
class DynamicModel(Model):
    def fit(self, experience: Experience, options: FitOptions) -> Fit:
        self.refuse_logit(options)
        block = block_of(experience, options)
        choices = Choices(
            "", options.terms, options.components, options.sparsity, PERIOD_LEVEL, options, options.sparsity_bound
        )
        with one_thread():
            years = experience.years[block.years]
            sets_components = np.ones(len(years), dtype=bool)  # every year helps to set them
            period = make_stage(years, block.deaths, block.exposures, block.real, sets_components, choices)
            return self.completed(experience, options, block, period)

    def completed(
        self, experience: Experience, options: FitOptions, block: Block, period: Stage, like: CohortStages | None = None
    ) -> Fit:
        """Return the whole fit, by adding the cohort stages to a period stage that has been fitted."""
        choices, cohorts = _cohort_choices(options), None
        if choices[-1].count != 0:
            cohorts = cohort_stages(experience, block, period, choices, options.cohort_nvr, like)
        stages: dict[Axis, Stage] = {"period": period, "cohort": cohorts.expanded} if cohorts else {"period": period}
        logs = np.full(block.weights.shape, np.nan)
        logs[np.ix_(block.ages, block.years)] = period.fitted.T
        if cohorts:
            born = experience.birth_years[np.ix_(block.ages, block.years)] - cohorts.expanded.labels[0]
            logs[np.ix_(block.ages, block.years)] += cohorts.expanded.fitted[born, np.arange(len(block.ages))[:, None]]
        parameters = max(stage.graduation.terms for stage in stages.values())
        parameters += sum(
            stage.count * (stage.graduation.terms + len(stage.labels) - 1 - stage.count) for stage in stages.values()
        )
        if parameters >= block.weights.sum():
            raise InputError(
                f"Too few data for dynamic: {counted(block.weights.sum(), 'cell')} with weight for "
                f"{counted(parameters, 'parameter')}. Widen ages and years, or set cohort_components=0."
            )
        notes = [*block.notes, *(_stage_note(axis, stage) for axis, stage in stages.items())]
        profile = np.sum([stage.profile for stage in stages.values()], axis=0)
        parts = [(stage.loadings, stage.scores) for stage in stages.values()]
        return DynamicFit(
            model=self,
            options=options,
            experience=experience,
            weights=block.weights,
            rates=np.exp(logs),
            effects=tuple(_effects(experience, block, stages, profile, *parts)),
            constraints=self.constraints,
            counted_parameters=parameters,
            notes=(*notes, *([cohorts.note] if cohorts else [])),
            block=block,
            stages=stages,
            cohorts=cohorts,
        )


def _cohort_choices(options: FitOptions) -> list[Choices]:
    """Return the choices for the conditional cohort stage, and then for the expanded one."""
    terms, counts = options.cohort_terms or (None,), options.cohort_components or (None,)
    if len(terms) > 2 or len(counts) > 2:
        raise InputError("cohort_terms and cohort_components each take one value, or two: one for each cohort stage.")
    if (counts[0] == 0) != (counts[-1] == 0):
        raise InputError("cohort_components cannot be 0 for just one cohort stage. To leave both out, give one 0.")
    # The first value of each option is the conditional stage's and the last is the expanded's, so one serves both.
    return [
        Choices("cohort_", terms[end], counts[end], options.cohort_sparsity, COHORT_LEVEL, options) for end in (0, -1)
    ]


def _stage_note(axis: Axis, stage: Stage) -> Note:
    """Return a note on the stage's terms and components, or a warning if its sparsity bound does nothing."""
    if stage.bound:
        sparseness = f" (sparsity_bound {stage.bound:g})"
    elif stage.sparsity:
        sparseness = f" (sparsity {stage.sparsity:g})"
    else:
        sparseness = ""
    terms, kind = (
        counted(stage.graduation.terms, "polynomial term"),
        "sparse component" if sparseness else "plain component",
    )
    text = f"The {axis} stage has {terms} and {counted(stage.count, kind)}{sparseness}."
    if stage.bound and stage.bound > (largest := stage.covariance.max()):
        text += (
            f" The bound is above every covariance, of which the largest is {largest:.3g}, so it makes nothing sparse "
            "and it inflates the eigenvalues. Lower it."
        )
        return Note("warning", "fit", text)
    return Note("note", "fit", text)


def _effects(
    experience: Experience, block: Block, stages: dict[Axis, Stage], profile: Floats, *parts: tuple[Floats, Floats]
) -> Iterator[Effect]:
    """Yield the age profile, and then each stage's loadings and scores, as effects.

    `parts` has each stage's loadings by (age, component) and scores by (row, component). Standard errors may be given
    in place of the values.
    """

    def by_age(name: str, meaning: str, values: Floats) -> Effect:
        whole = np.full(len(experience.ages), np.nan)
        whole[block.ages] = values
        return Effect(name, meaning, "age", experience.ages, whole)

    yield by_age("A(x)", "Age effect", profile)
    for (axis, stage), (loadings, scores) in zip(stages.items(), parts, strict=True):
        labels, (loading_name, score_name) = axis_labels(experience)[axis], LETTERS[axis]
        for n, (age_loadings, over_time) in enumerate(
            zip(loadings.T, spread_scores(stage, labels, scores), strict=True), 1
        ):
            yield by_age(loading_name.format(n), f"Loadings of {axis} component {n}", age_loadings)
            yield Effect(score_name.format(n), f"Scores of {axis} component {n}", axis, labels, over_time)


@dataclass(frozen=True, eq=False, kw_only=True)
class DynamicFit(Fit):
    model: DynamicModel
    block: Block
    stages: dict[Axis, Stage]
    cohorts: CohortStages | None

    def main_effect(self, axis: Axis) -> Effect:
        """Return b(t) or c(t-x): the sum of the scores, weighted by their mean loadings."""
        stage, labels = self.stages[axis], axis_labels(self.experience)[axis]
        values = stage.loadings.mean(axis=0) @ spread_scores(stage, labels)
        return Effect("b(t)" if axis == "period" else "c(t-x)", f"Main {axis} effect", axis, labels, values)

    def leading_index(self) -> Effect:
        return self.main_effect("period")

    def statistics(self) -> dict[str, float]:
        period = self.stages["period"]
        deviance = float(period.graduation.deviances[period.real].sum())
        return {
            "polynomial terms": period.graduation.terms,
            "period components": period.count,
            "deviance of the yearly fits": deviance,
        }

    def perturbed(self, random: np.random.Generator) -> Fit:
        """Return a refit by the paper's bootstrap: each year's coefficients are drawn, and later steps are redone."""
        period = self.stages["period"]
        drawn = replace(period, graduation=replace(period.graduation, coefficients=period.drawn(random, 1)[0]))
        return self.model.completed(self.experience, self.options, self.block, drawn, self.cohorts)

    def refit(self, experience: Experience) -> Fit:
        block, period = block_of(experience, self.options), self.stages["period"]
        choices = Choices(
            "", period.graduation.terms, period.count, period.sparsity, PERIOD_LEVEL, self.options, period.bound
        )
        years = experience.years[block.years]
        refitted = make_stage(years, block.deaths, block.exposures, block.real, years > 0, choices)
        return self.model.completed(experience, self.options, block, refitted, self.cohorts)

    def standard_errors(self, resampling: Resampling) -> tuple[Floats, ...]:
        with one_thread():
            samples = [stage.bootstrap(resampling) for stage in self.stages.values()]
        profile = np.sqrt(sum(sample.profiles.var(axis=0, ddof=1) for sample in samples))
        parts = [(sample.loadings.std(axis=0, ddof=1), sample.scores.std(axis=0, ddof=1)) for sample in samples]
        return tuple(effect.values for effect in _effects(self.experience, self.block, self.stages, profile, *parts))

    def outlooks(self, options: TrendOptions, to_year: int) -> tuple[dict[Axis, Outlook], list[Note]]:
        """Return the forecast of each stage's scores, and notes on how they were made."""
        years, ages = np.arange(self.experience.years[0], to_year + 1), self.experience.ages[self.block.ages]
        first, notes = indexes.first_year(self, options)
        if (count := int((self.stages["period"].labels >= first).sum())) < LEAST_YEARS:
            raise InputError(f"dynamic needs {LEAST_YEARS} years with weight from trend_from on, and has {count}.")
        by_axis: dict[Axis, Outlook] = {"period": outlook.of_periods(self.stages["period"], years, first, options)}
        texts = [f"Each Y(t) from {first} is a regression on time whose slope is a random walk"]
        if options.time_origin == "first":
            texts[0] += ", and time counts from that year"
        if self.cohorts:
            by_axis["cohort"] = outlook.of_cohorts(self.cohorts.expanded, ages, years, self.options.cohort_nvr)
            texts.append("Each H(t-x) is a random walk plus noise")
        for text, stage_outlook in zip(texts, by_axis.values(), strict=True):
            ratios = ", ".join(f"{series.ratio:.2g}" for series in stage_outlook.series)
            notes.append(Note("note", "trend", f"{text}, with noise-variance ratios {ratios}."))
        if options.trend != TrendOptions.trend:
            notes.append(
                Note("warning", "trend", "dynamic has its own forecasts, so trend has no effect.", unused=("trend",))
            )
        return by_axis, notes

    def total_variance(self, options: TrendOptions, to_year: int) -> tuple[Floats, Floats]:
        """Return smoothed log rates by (age of the block, year), and the variance of an observed rate about them."""
        outlooks = list(self.outlooks(options, to_year)[0].values())
        logs, last_stage = np.sum([part.logs for part in outlooks], axis=0), outlooks[-1].stage
        profile_variance = regressions.smooth_slope(np.sum([part.stage.profile for part in outlooks], axis=0)).variance
        graduated = last_stage.graduation.coefficients @ last_stage.graduation.basis.T
        omitted_variance = (graduated - last_stage.fitted)[last_stage.leading].var(axis=0, ddof=1)
        nearest = np.abs(np.arange(logs.shape[1])[:, None] - self.block.years).argmin(axis=1)
        dispersions = np.interp(outlooks[-1].labels, last_stage.labels, last_stage.dispersions)[outlooks[-1].at]
        poisson_variance = dispersions / np.maximum(self.block.deaths[nearest].T, 1)
        forecast_variance = np.sum([part.variance for part in outlooks], axis=0)
        return logs, forecast_variance + (profile_variance + omitted_variance)[:, None] + poisson_variance

    def age_slopes(self, last_age: int) -> dict[str, tuple[Floats, regressions.Smoothed]]:
        """Return the age profile before and after the cohort stages, each with its fit as a + b(x) x.

        The method is that of the paper's appendix.
        """
        ahead = np.full(max(last_age - self.experience.ages[self.block.ages[-1]], 0), np.nan)
        profiles = np.cumsum([np.concatenate([stage.profile, ahead]) for stage in self.stages.values()], axis=0)
        names = ("period", "expanded")
        return {
            name: (profile, regressions.smooth_slope(profile)) for name, profile in zip(names, profiles, strict=False)
        }

    def forecast(self, options: TrendOptions, to_year: int) -> Forecast:
        outlooks, notes = self.outlooks(options, to_year)
        years, first_age = outlooks["period"].labels, self.block.ages[0]
        rates = np.full((len(self.experience.ages), len(years)), np.nan)
        rates[self.block.ages] = self.link.rates(np.sum([part.logs for part in outlooks.values()], axis=0))
        np.copyto(rates[:, : self.rates.shape[1]], self.rates, where=np.isfinite(self.rates))
        shown = []
        for axis, stage_outlook in outlooks.items():
            labels = np.arange(
                axis_labels(self.experience)[axis][0], stage_outlook.labels[-1] + first_age * (axis == "cohort") + 1
            )
            for n, series in enumerate(stage_outlook.series, 1):
                values = np.interp(labels, stage_outlook.labels, series.signal)
                shown.append(Effect(LETTERS[axis][1].format(n), "", axis, labels, values))

        def draw(draws: Draws) -> Lookup:
            randoms = draws.random.spawn(len(outlooks))
            parts = [
                part.draw(draws, random, draws.to_year - years[0])
                for part, random in zip(outlooks.values(), randoms, strict=True)
            ]

            def ratios(age: Ints, year: Ints) -> Floats:
                """Return simulated m over central m at positions by age and year. The last axis is the simulation."""
                return self.link.rates(np.asarray(sum(part(age - first_age, year) for part in parts)))

            return ratios

        return Forecast(years, rates, tuple(shown), tuple(notes), draw)


DYNAMIC = DynamicModel(
    name="dynamic",
    title="Hatzopoulos-Haberman dynamic",
    formula="log m = A(x) + sum of g(x) Y(t) + sum of D(x) H(t-x)",
    constraints="each g and D has length 1 and no mean below 0; the scores are centred",
    trend_options=("trend_from", "nvr", "time_origin"),
    own_options=(
        "terms",
        "components",
        "sparsity",
        "sparsity_bound",
        "cohort_terms",
        "cohort_components",
        "cohort_sparsity",
        "cohort_nvr",
    ),
)
