"""The models, by name. A new model is one file, and one entry at the end of MODELS, as tables list them in order."""

from dataclasses import fields, replace

import numpy as np

from xlmort.cache import Cache
from xlmort.messages import InputError, Note, listed, spans
from xlmort.models import ac, ap, apc, cbd, hr2009, lc, m6, m7, m8, plat, pspline, rh
from xlmort.models.apci.model import APCI
from xlmort.models.auto.model import AUTO, AUTO2
from xlmort.models.dynamic.model import DYNAMIC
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
# With the one that also needs a reference population, and so is not among `all`.
EVERY_MODEL: dict[str, Model] = MODELS | {LI_LEE.name: LI_LEE}

_FITS: Cache[Fit] = Cache(size=32)
_BUSY = 10  # deaths a year. An age with fewer may have wild rates, and is left to the closure.


def fit(experience: Experience, model: str, options: FitOptions) -> Fit:
    """The model's fit, remembered by the content of its inputs."""
    known = _FITS.get((experience.digest, model, options), lambda: _fit(experience, EVERY_MODEL[model], options))
    # The same numbers may have come with other notes, such as another file's name.
    return known if known.experience is experience else replace(known, experience=experience)


def _fit(experience: Experience, model: Model, options: FitOptions) -> Fit:
    shares = options.shares(experience.years)
    if not model.takes_part_weights and (partial := (shares > 0) & (shares < 1)).any():
        able = listed([name for name, each in MODELS.items() if each.takes_part_weights], None)
        raise InputError(
            f"{model.name} cannot give part weight to {spans(experience.years[partial])}. In year_weights, use 0 or 1, "
            f"or choose one of {able}."
        )
    fitted = model.fit(experience, options)
    busy = np.flatnonzero(fitted.actual.sum(axis=1) >= _BUSY * fitted.weights.sum(axis=1))
    if not fitted.obstacle and (wrong := runaway_rates(fitted, busy, fitted.rates[busy])):
        fitted = replace(fitted, obstacle=wrong, notes=(*fitted.notes, Note("warning", "fit", wrong)))
    taken = [*(each.name for each in fields(CommonFitOptions)), *model.own_options]
    idle = [
        each.name for each in fields(options) if each.name not in taken and getattr(options, each.name) != each.default
    ]
    text = f"{model.name} passes over the options of other models: {listed(idle)}."
    return replace(fitted, notes=(*fitted.notes, Note("note", "fit", text))) if idle else fitted
