"""Mortality models, projections, life tables and annuity values for spreadsheets.

The names here are the public Python interface. Every submodule is internal.
"""

from importlib import import_module

from xlmort.version import __version__

TYPE_CHECKING = False  # not from typing, which takes longer to import than the command line may wait to take Ctrl-C

if TYPE_CHECKING:
    from xlmort.api import (
        Data,
        Fit,
        Portfolio,
        Rates,
        analysis_of_change,
        back_test,
        call,
        compare,
        expose,
        fit,
        read,
        read_rates,
        sample,
        value_portfolio,
    )
    from xlmort.messages import InputError, InputWarning

__all__ = [
    "Data",
    "Fit",
    "InputError",
    "InputWarning",
    "Portfolio",
    "Rates",
    "__version__",
    "analysis_of_change",
    "back_test",
    "call",
    "compare",
    "expose",
    "fit",
    "read",
    "read_rates",
    "sample",
    "value_portfolio",
]


if not TYPE_CHECKING:  # NumPy is loaded at the first use, so that the command line can set it up before

    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module 'xlmort' has no attribute {name!r}")
        return getattr(import_module("xlmort.messages" if name.startswith("Input") else "xlmort.api"), name)

    def __dir__() -> list[str]:
        return __all__
