"""Which of the settings bear on a report's projection and headline values, and which no result tab uses."""

from collections.abc import Collection

from xlmort.data.cells.statements import HEEDED
from xlmort.jobs.inputs import Inputs, is_unisex
from xlmort.jobs.portfolio.valuation import Portfolio
from xlmort.jobs.projection import pipeline
from xlmort.jobs.projection.report import Report
from xlmort.models.likelihood import LikelihoodModel
from xlmort.options import OPTIONS, SECTIONS, Options
from xlmort.options.idle import OF_READINGS, Trial, liveness

_ALWAYS = (
    *("model", "sex", "ages", "years", "long_term_rate", "jump_off", "closure", "omega"),
    *("valuation_age", "valuation_year", "interest", "basis", "timing", "frequency"),
)
_OF_LIKELIHOOD_MODELS = ("link", "clip", "trend", "trend_from")
_OF_APCI = ("initial_addition", "convergence_scale")
_IF_SET = ("Data", "Fit", "Projection", "Valuation", "Targets", "Intervals")  # sections


def settings_used(report: Report) -> tuple[list[str], list[str]]:
    """The names of those that do, and of any others that are not at their defaults."""
    model, options = report.fit.model, report.options
    used = {*_ALWAYS, *model.own_options}
    used ^= {"valuation_year", "valuation_date"} if options.value("valuation_date") else set()
    used |= {*_OF_LIKELIHOOD_MODELS} if isinstance(model, LikelihoodModel) else set()
    used |= {*_OF_APCI} if model.name == "apci" else set()
    used |= {"convergence"} if options.value("long_term_rate") is not None and model.name != "apci" else set()
    changed = [name for name, option in OPTIONS.items() if options.value(name) != option.default]
    used |= {each.name for section in _IF_SET for each in SECTIONS[section] if each.name in changed} - {"to_year"}
    return [name for name in OPTIONS if name in used], [name for name in changed if name not in used]


def unused_settings(
    inputs: Inputs, report: Report, portfolio: Portfolio | None, analyses: Collection[str]
) -> list[str]:
    """The changed settings that nothing used. The options of the model are tried, and the rest go by the tabs."""
    options, tabs = inputs.options, {*analyses}
    has_spouses = bool(portfolio and portfolio.valued.spouses)
    has_models = bool(tabs & {"comparison", "back_test"})
    notes = [*report.notes, *(portfolio.notes if portfolio else ())]
    heeded = {note.text.partition("=")[0] for note in notes if note.topic == HEEDED}
    used = {
        **{each.name: False for each in SECTIONS["Single functions"]},
        **{each.name: bool(inputs.lives) for each in SECTIONS["Own lives"]},
        **dict.fromkeys(("married", "spouse_gap"), has_spouses),
        **{name: name in heeded or bool(inputs.lives) for name in OF_READINGS},
        **dict.fromkeys(("origins", "origin_step"), bool(tabs & {"back_test", "back_fit", "blend"})),
        "horizon": bool(tabs & {"back_test", "blend"}),
        "valuation_year": not options.value("valuation_date"),
        "revaluation": bool(
            options.value("deferred") or (portfolio and portfolio.valued.deferments(portfolio.policies.all_terms).any())
        ),
        "male_share": bool(portfolio and any(map(is_unisex, options.value("tables") or ()))),
        "compare": has_models,
        "lower_ages": "back_fit" in tabs,
        "scenario_margin": "scenarios" in tabs,
        "tables": bool(portfolio or inputs.lives),
        "since_selection": bool((inputs.own_tables or inputs.bases) and (portfolio or inputs.lives)),
        "refits": options.value("bootstrap") in ("semiparametric", "residual") or bool(tabs - {"blend"}),
    }

    def projected(chosen: Options) -> object:
        fit = pipeline.fit(report.fit.experience, chosen)
        return pipeline.project(fit, chosen).table.q.tobytes(), [each.values.tobytes() for each in fit.effects]

    of_model = {
        each.name for section in ("Fit", "Projection", "Targets", "Single models") for each in SECTIONS[section]
    }
    tried = (
        set()
        if has_models
        else of_model - {"model", "omega", "closure", "long_term_rate", "female_target", "male_target"}
    )
    is_live = liveness(options, [Trial(projected)])
    changed = (name for name, option in OPTIONS.items() if options.value(name) != option.default)
    return [name for name in changed if not (is_live(name) if name in tried else used.get(name, True))]
