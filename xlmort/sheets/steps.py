"""The main job's steps, joined to the options. Functions, result tabs and the Python API all go through here."""

from xlmort import models
from xlmort.analysis import projection
from xlmort.analysis.outliers import outliers
from xlmort.analysis.projection import Projection, ProjectionOptions
from xlmort.data.cells import Range
from xlmort.data.experience import Experience, read_experience
from xlmort.data.selection import Selection
from xlmort.messages import Note
from xlmort.models.interface import Fit, FitOptions
from xlmort.sheets.options import ModelChoice, Options


def read(deaths: Range, exposures: Range, options: Options) -> Experience:
    return read_experience(deaths, exposures, options.of(Selection))


def fit(experience: Experience, options: Options) -> Fit:
    return models.fit(experience, options.of(ModelChoice).model, options.of(FitOptions))


def project(fitted: Fit, options: Options) -> Projection:
    return projection.project(fitted, options.of(ProjectionOptions))


def fit_notes(fitted: Fit) -> list[Note]:
    """Everything said about the data and the fit."""
    return [*fitted.notes, *fitted.experience.notes, *outliers(fitted.experience)]


def projection_notes(projected: Projection) -> list[Note]:
    return [*projected.notes, *fit_notes(projected.fit)]
