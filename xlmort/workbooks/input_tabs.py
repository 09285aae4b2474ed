"""The input tabs of a model workbook, whichever host reads them."""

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
    """A workbook's inputs. `read` takes a tab and its name in messages, and `given` overrides the Settings tab."""
    options = Options(read_options(read(SETTINGS, "settings")).given).under(given or Options())
    names = options.peek("tables") or ()
    own = {name: read(name, "rates") for name in names if not parse_sex(name)}
    curves = read(CURVES, "curves") if has(CURVES) and CURVES not in own else None
    if curves and not options.curves:
        options = replace(options, curves=_curves_if_any(curves, options))
    bases = _bases(read, has, options) if has(BASES) and BASES not in own else None
    needs_data = any(name not in own and not is_unisex(name) for name in names) or not (own or bases)
    deaths, exposures = (
        read(tab, tab.lower()) if needs_data or has(tab) else Range([], tab.lower()) for tab in (DEATHS, EXPOSURES)
    )

    def optional(tab: str) -> Range | None:
        source = read(tab, tab.lower()) if has(tab) and tab not in own else None
        return source if source and (source.rows or tab == ANNUITANTS) else None

    has_reference = all(has(tab) and tab not in own for tab in REFERENCE)
    return Inputs(
        options,
        deaths,
        exposures,
        annuitants=optional(ANNUITANTS),
        own_tables=own,
        lives=optional(LIVES),
        reference=tuple(read(tab, tab.lower().replace(" ", "_")) for tab in REFERENCE if has_reference),
        bases=bases,
        curves=curves,
        tranches=optional(TRANCHES),
        sensitivities=optional(SENSITIVITIES),
    )


def _bases(read: Callable[[str, str], Range], has: Callable[[str], bool], options: Options) -> Bases:
    """A tab of this name may be the user's own, for something else."""
    source = read(BASES, "bases")

    def find(name: str) -> Range:
        is_standard = not has(name) and candidates(name.partition("!")[0].strip())
        return read_standard(name) if is_standard else read(name, "rates")

    try:
        return read_bases(source, find, options.peek_at(TableOptions))
    except InputError as error:
        return Bases(source, (), (Note("warning", "analysis", f"The tab {BASES} is not used. {error}"),))


def _curves_if_any(source: Range, options: Options) -> dict[str, SpotCurve | InputError]:
    """A tab of this name may be the user's own, for something else. An option that names a curve then has the error."""
    try:
        return read_curves(source, options)
    except InputError as error:
        return {ANY_CURVE: error}
