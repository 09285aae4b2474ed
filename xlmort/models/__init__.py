"""The models, by name. A new model is one file, and one entry in MODELS."""

from dataclasses import replace

from xlmort.cache import Cache
from xlmort.data.experience import Experience
from xlmort.models import ac, ap, apc, hr2009, lc, rh
from xlmort.models.interface import Fit, FitOptions, Model

MODELS: dict[str, Model] = {model.name: model for model in (apc.APC, ap.AP, ac.AC, lc.LC, rh.RH, hr2009.HR2009)}

_FITS: Cache[Fit] = Cache(size=32)


def fit(experience: Experience, model: str, options: FitOptions) -> Fit:
    """The model's fit, remembered by the content of its inputs."""
    known = _FITS.get((experience.digest, model, options), lambda: MODELS[model].fit(experience, options))
    # The same numbers may have come with other notes, such as another file's name.
    return known if known.experience is experience else replace(known, experience=experience)
