"""Gaps in life expectancy, between the sexes and from a reference: Börger and Aleksic (2014), figures 10 and 6."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from xlmort.analysis.projected_rates import Projection
from xlmort.analysis.steered_projection import history
from xlmort.jobs.projection import pipeline, steered
from xlmort.messages import InputError, Note
from xlmort.options import Options
from xlmort.reading.cells import Range

ExpectancyByYear = dict[int, float]


def gaps_in_expectancy(
    projections: Mapping[str, Projection], age: int, reference: Sequence[Range], options: Options
) -> tuple[dict[str, dict[str, ExpectancyByYear]], list[Note]]:
    """Return named curves of the gaps under each chart's title, and notes.

    `projections` are by sex. `reference` is another population's deaths and exposures, or empty.
    """
    observed = {
        sex: steered.observed_expectancies(projection.fit.experience, age, options)
        for sex, projection in projections.items()
    }
    gaps, notes = {}, []
    if len(projections) == 2:
        female, male = projections["female"], projections["male"]
        gaps[f"Life expectancy at {age}: females less males"] = {
            "observed": _difference(observed["female"], observed["male"]),
            "projected": _difference(_targets(female), _targets(male)),
            "on separate trends": _difference(_trend_line(female, age), _trend_line(male, age)),
        }
    if reference:
        try:
            references = steered.each_sex(pipeline.read(reference[0], reference[1], options), options)
            gaps[f"Life expectancy at {age}, less the reference's"] = {
                sex: _difference(observed[sex], steered.observed_expectancies(experience, age, options))
                for sex, experience in zip(observed, references, strict=False)
            }
            warnings = [note for note in references[0].notes if note.level == "warning"]
            notes = [replace(note, text=f"The reference: {note.text}") for note in warnings]
        except InputError as error:
            notes = [Note("warning", "reference", f"There is no chart of the gap from the reference. {error}")]
    return {title: curves for title, curves in gaps.items() if any(curves.values())}, notes


def _targets(projection: Projection) -> ExpectancyByYear:
    years = projection.years[projection.fit.jump_off + 1 :]
    return dict(zip(years.tolist(), steered.steered(projection).targets.tolist(), strict=True))


def _trend_line(projection: Projection, age: int) -> ExpectancyByYear:
    """Return the straight line through one sex's past life expectancies, in every year of the projection."""
    past = history(projection, age)
    in_trend = past.years >= min(past.first, past.years[-2])
    line = np.polyval(np.polyfit(past.years[in_trend], past.values[in_trend], 1), projection.years)
    return dict(zip(projection.years.tolist(), line.tolist(), strict=True))


def _difference(first: ExpectancyByYear, second: ExpectancyByYear) -> ExpectancyByYear:
    return {year: value - second[year] for year, value in first.items() if year in second}
