"""Which settings a page lists."""

from collections.abc import Collection

from xlmort.analysis.projected_rates import ProjectionOptions
from xlmort.jobs.inputs import Inputs
from xlmort.jobs.projection.pipeline import projection_options_for
from xlmort.models import model_named
from xlmort.models.options import CommonFitOptions
from xlmort.options import OPTIONS, SECTIONS, Options, names_in
from xlmort.options.analysis_tabs import WITH_MODEL

# Those that a reviewer wants to see even at their defaults.
_ALWAYS_OF_INTEREST = (
    *("model", "sex", "ages", "years", "link", "clip", "trend", "trend_from", "long_term_rate", "convergence"),
    *("jump_off", "closure", "omega", "valuation_age", "valuation_year", "interest", "basis", "timing", "frequency"),
)


def settings_to_show(options: Options, used: Collection[str]) -> list[str]:
    """Return those of the `used` options that the user has changed, or that a reviewer always wants to see."""
    worth_showing = {*_ALWAYS_OF_INTEREST, *options.changed}
    return [name for name in OPTIONS if name in used and name in worth_showing]


def settings_that_apply(inputs: Inputs) -> set[str]:
    """Return the options that can matter to this workbook's model and tabs, with any that the user has changed."""
    options = inputs.options
    model = model_named(options.peek("model"))
    names = {option.name for section in ("Data", "Valuation", "Result tabs") for option in SECTIONS[section]}
    names |= {*names_in(CommonFitOptions), *model.own_options, "percentiles", "simulations", "seed"}
    names |= projection_options_for(model, options.peek_at(ProjectionOptions))
    if inputs.annuitants or inputs.lives:
        names |= {option.name for option in SECTIONS["Own lives"]}
    if options.peek("analyses"):
        names |= {option.name for section in ("Intervals", "Analyses") for option in SECTIONS[section]}
    if "scenarios" in WITH_MODEL.get(model.name, ()):
        names |= {option.name for option in SECTIONS["Targets"]}
    return names | set(options.changed)
