"""Mortality models, projections, life tables and annuity values for spreadsheets.

The names here are the public Python interface. Every submodule is internal.
"""

from xlmort.api import Data, Fit, Rates, call, fit, read, read_rates, sample
from xlmort.messages import InputError
from xlmort.version import __version__

__all__ = ["Data", "Fit", "InputError", "Rates", "__version__", "call", "fit", "read", "read_rates", "sample"]
