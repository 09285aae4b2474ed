"""The input tabs of a model workbook, whichever host reads them.

`Options.peek` reads an option without recording it as used, so that xlmort can still say if no result used it.
"""

from collections.abc import Callable
from dataclasses import replace

from xlmort.jobs.bases.rows import Bases, read_bases
from xlmort.jobs.inputs import Inputs, is_unisex
from xlmort.messages import InputError, Note
from xlmort.options import ANY_CURVE, Options
from xlmort.options.curves import read_curves
from xlmort.options.reading import read_options
from xlmort.reading.cells import Range
from xlmort.reading.cells.labels import parse_sex
from xlmort.reading.cells.statements import TableOptions
from xlmort.reading.publishers.standard_tables import candidates, read_standard
from xlmort.tables.curves import SpotCurve

SETTINGS, DEATHS, EXPOSURES, ANNUITANTS, LIVES = "Settings", "Deaths", "Exposures", "Annuitants", "Lives"
BASES, SENSITIVITIES, CURVES, TRANCHES = "Bases", "Sensitivities", "Curves", "Tranches"
REFERENCE = ("Reference deaths", "Reference exposures")


def gather(read: Callable[[str, str], Range], has: Callable[[str], bool], given: Options | None = None) -> Inputs:
    """Return a workbook's inputs.

    `read` takes a tab and its name in messages, `has` says whether a tab exists, and `given` overrides the Settings
    tab.
    """
    options = Options(read_options(read(SETTINGS, "settings")).given).under(given or Options())
    # Each name in the setting tables is either a sex, for the model's projection, or a tab of the user's own rates.
    names = options.peek("tables") or ()
    own_tables = {name: read(name, "rates") for name in names if not parse_sex(name)}

    def has_input(tab: str) -> bool:
        """Return whether a tab is there, and is not one of the user's rate tables that happens to have its name."""
        return has(tab) and tab not in own_tables

    curves = read(CURVES, "curves") if has_input(CURVES) else None
    if curves and not options.curves:
        options = replace(options, curves=_curves_if_any(curves, options))
    bases = _read_bases_tab(read, has, options) if has_input(BASES) else None
    projects_a_sex = any(name not in own_tables and not is_unisex(name) for name in names)
    # The tabs Deaths and Exposures may be missing only if every table is the user's own or comes from the tab Bases.
    needs_data = projects_a_sex or not (own_tables or bases)
    deaths, exposures = (
        read(tab, tab.lower()) if needs_data or has(tab) else Range([], tab.lower()) for tab in (DEATHS, EXPOSURES)
    )

    def optional(tab: str) -> Range | None:
        source = read(tab, tab.lower()) if has_input(tab) else None
        return source if source and (source.rows or tab == ANNUITANTS) else None

    has_reference = all(has_input(tab) for tab in REFERENCE)
    return Inputs(
        options,
        deaths,
        exposures,
        annuitants=optional(ANNUITANTS),
        own_tables=own_tables,
        lives=optional(LIVES),
        reference=tuple(read(tab, tab.lower().replace(" ", "_")) for tab in REFERENCE if has_reference),
        bases=bases,
        curves=curves,
        tranches=optional(TRANCHES),
        sensitivities=optional(SENSITIVITIES),
    )


def _read_bases_tab(read: Callable[[str, str], Range], has: Callable[[str], bool], options: Options) -> Bases:
    """Return the bases, or only a warning if they cannot be read. The tab may be the user's own, for something else."""
    source = read(BASES, "bases")

    def find(name: str) -> Range:
        is_standard = not has(name) and candidates(name.partition("!")[0].strip())
        return read_standard(name) if is_standard else read(name, "rates")

    try:
        return read_bases(source, find, options.peek_at(TableOptions))
    except InputError as error:
        return Bases(source, (), (Note("warning", "analysis", f"The tab {BASES} is not used. {error}"),))


def _curves_if_any(source: Range, options: Options) -> dict[str, SpotCurve | InputError]:
    """Return the curves by name, or else the error, which any option that names a curve then raises.

    A tab called Curves may be the user's own, for something else.
    """
    try:
        return read_curves(source, options)
    except InputError as error:
        return {ANY_CURVE: error}
