"""The models, by name. A new model is one file, and one entry at the end of MODELS, as tables list them in order."""

from dataclasses import fields, replace

import numpy as np

from xlmort.cache import Cache
from xlmort.messages import InputError, Note, listed, spans
from xlmort.models import ac, ap, apc, cbd, hr2009, lc, m6, m7, m8, plat, pspline, rh
from xlmort.models.apci.model import APCI
from xlmort.models.auto.model import AUTO, AUTO2
from xlmort.models.dynamic.model import DYNAMIC
from xlmort.models.formula.model import formula_model
from xlmort.models.improvement.model import IMPROVEMENT
from xlmort.models.interface import Fit, Model
from xlmort.models.li_lee import LI_LEE
from xlmort.models.options import CommonFitOptions, FitOptions
from xlmort.models.runaway_rates import runaway_rates
from xlmort.tables.experience import Experience

MODELS: dict[str, Model] = {
    model.name: model
    for model in (
        apc.APC,
        ap.AP,
        ac.AC,
        lc.LC,
        rh.RH,
        hr2009.HR2009,
        cbd.CBD,
        m6.M6,
        m7.M7,
        plat.PLAT,
        DYNAMIC,
        IMPROVEMENT,
        pspline.PSPLINE,
        AUTO,
        APCI,
        m8.M8,
        AUTO2,
    )
}
# li_lee also needs a reference population, so `model=all` leaves it out.
EVERY_MODEL: dict[str, Model] = MODELS | {LI_LEE.name: LI_LEE}

_FITS: Cache[Fit] = Cache(size=32)
_ENOUGH_DEATHS = 10  # deaths a year. An age with fewer may have wild rates, and is left to the closure.


def model_named(name: str) -> Model:
    """Return a built-in model, or the model whose formula is `name`."""
    return EVERY_MODEL.get(name) or formula_model(name)


def fit(experience: Experience, model: str, options: FitOptions) -> Fit:
    """Return the named model's fit to the experience. Fits are cached by the content of their inputs."""
    cached = _FITS.get((experience.digest, model, options), lambda: _fit(experience, model_named(model), options))
    # The same numbers may have come with other notes, such as another file's name.
    return cached if cached.experience is experience else replace(cached, experience=experience)


def _fit(experience: Experience, model: Model, options: FitOptions) -> Fit:
    """Fit the model, and add notes on rates that have run away and on options that it does not use."""
    shares = options.shares(experience.years)
    if not model.takes_part_weights and (partial := (shares > 0) & (shares < 1)).any():
        able_models = listed([name for name, other in MODELS.items() if other.takes_part_weights], None)
        raise InputError(
            f"{model.name} cannot give part weight to {spans(experience.years[partial])}. In year_weights, use 0 or 1, "
            f"or choose one of {able_models}."
        )
    fitted = model.fit(experience, options)
    # These ages have enough deaths in an average fitted year. `actual` is the fitted cells' deaths, by (age, year).
    well_observed = np.flatnonzero(fitted.actual.sum(axis=1) >= _ENOUGH_DEATHS * fitted.weights.sum(axis=1))
    # An obstacle is the reason why a fit must not be projected. Only the well observed ages can give one here.
    # A rate has run away if it is far outside all that was observed at its age.
    if not fitted.obstacle and (problem := runaway_rates(fitted, well_observed, fitted.rates[well_observed])):
        fitted = replace(fitted, obstacle=problem, notes=(*fitted.notes, Note("warning", "fit", problem)))
    used_options = [*(field.name for field in fields(CommonFitOptions)), *model.own_options]
    unused_options = [
        field.name
        for field in fields(options)
        if field.name not in used_options and getattr(options, field.name) != field.default
    ]
    text = f"{model.name} passes over the options of other models: {listed(unused_options)}."
    return replace(fitted, notes=(*fitted.notes, Note("note", "fit", text))) if unused_options else fitted
