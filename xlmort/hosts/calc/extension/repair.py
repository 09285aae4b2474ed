"""MORT_ formulas on their way into and out of an .xlsx file.

Calc 7.4 does not look among extensions for a function in such a file, and saves one under its service's long name,
which Excel does not know. Calc 25.2 finds the function, but then shows the value that the file has stored.

In the patterns below, the alternatives _TEXT and _SHEET match what is in quotes, so that it is passed over. Only a
match that fills group 1 is acted on.
"""

from __future__ import annotations

import re
from contextlib import ExitStack, suppress
from typing import Any, Iterator

from .built import FACTS
from .names import FUNCTIONS_SERVICE
from .office import calculating, constant, formula_cells

_TEXT = r'"[^"]*"'  # "some text"
_SHEET = r"'[^']*'"  # 'Life table'
# As Excel saves a call: with a link to the add-in, by number or by path, or marked as unknown.
_PREFIX = r"\[\d+\]!|'[^']*xlmort\.xlam'[!#$]+|xlmort\.xlam!|_xludf\."
_LONG = f"{FUNCTIONS_SERVICE}.".upper()
_NAME = "|".join(FACTS["functions"])
# Matches the MORT_APC of MORT_APC(...), [1]!MORT_APC(...) or _xludf.MORT_APC(...), with its prefix.
_CALL = re.compile(rf"{_TEXT}|(?<![\w.])(?:(?:{_PREFIX})(?:{_LONG})?)?({_NAME})(?=\()|{_SHEET}", re.IGNORECASE)
# Matches _xlfn.ANCHORARRAY(B2), which is how Excel saves B2#.
_SPILL = re.compile(rf"{_TEXT}|_xlfn\.anchorarray\(((?:{_SHEET}|[^()])+)\)", re.IGNORECASE)
_COMMA = re.compile(rf"{_TEXT}|{_SHEET}|(,) ?")  # a comma between arguments, where Calc wants a semicolon
_WORD = re.compile(rf"{_TEXT}|((?:{_SHEET}|[\w$.:])+)")  # a name or an address, such as Deaths or $Data.A1:C9


def may_have_formulas(document: Any) -> bool:
    """Return whether a workbook mentions MORT_.

    It is quick, as every spreadsheet that is opened or saved comes here.
    """
    for sheet in document.Sheets:
        search = sheet.createSearchDescriptor()
        search.SearchString = "MORT_"
        if sheet.findFirst(search) is not None:
            return True
    return bool(list(_names_with_calls(document)))


def unnoticed(document: Any) -> ExitStack:
    """Return a context for changes that keep each formula's meaning. They leave no undo, and work when read-only."""
    undoing = ExitStack()  # not `contextmanager`, through which UNO's exceptions cannot pass
    if not document.isReadonly():
        undoing.callback(document.setModified, document.isModified())
    undoing.callback(setattr, document, "IsChangeReadOnlyEnabled", document.IsChangeReadOnlyEnabled)
    undoing.callback(document.UndoManager.unlock)
    document.UndoManager.lock()
    document.IsChangeReadOnlyEnabled = True
    return undoing


def enter(cells: Any, formula: str, as_array: bool) -> None:
    formula = _COMMA.sub(lambda match: ";" if match[1] else match[0], formula)
    if as_array:
        cells.setArrayFormula(formula)
    else:
        cells.getCellByPosition(0, 0).setFormula(formula)


def text_of(cell: Any) -> str:
    formula: str = cell.Formula
    return formula[1:-1] if cell.ArrayFormula else formula if cell.Type.value == "FORMULA" else ""


def calculate_on_opening(document: Any) -> None:
    """Mend a workbook's MORT_ formulas and calculate them, so that none shows a value from other inputs."""
    was_automatic = document.isAutomaticCalculationEnabled()
    document.enableAutomaticCalculation(False)  # or each formula would be calculated twice
    try:
        enter_again(document)
        formulas = list(_formulas(document))
        # A formula on a protected tab or in a defined name cannot be calculated alone, so then the whole workbook is.
        # Otherwise the user's other formulas keep the values that the file has.
        has_protected = any(cells.Spreadsheet.isProtected() for cells in formulas)
        needs_everything = has_protected or bool(list(_names_with_calls(document)))
        for cells in formulas:
            renew(cells)
    finally:
        document.enableAutomaticCalculation(was_automatic)
    with calculating(document):
        if needs_everything:
            document.calculateAll()
        else:
            document.calculate()


def enter_again(document: Any) -> tuple[int, list[str]]:
    """Enter again the formulas that Calc did not recognise. Return their number, and the places where Calc refused."""
    mended, refused = 0, []
    for name in _names_with_calls(document):
        if (formula := _plain(name.Content)) != name.Content:
            name.Content = formula
            mended += 1
    for cells in list(_formulas(document)):
        first = cells.getCellByPosition(0, 0)
        old = text_of(first)
        if (formula := _without_spills(_plain(old), document, first.Spreadsheet)) != old:
            enter(cells, formula, bool(first.ArrayFormula))
            if text_of(first) == old:
                refused.append(cells.AbsoluteName.replace("$", ""))
            else:
                mended += 1
    return mended, refused


def settle_sizes_of_arrays(document: Any) -> None:
    """Have Calc measure each MORT_ array formula again, after defined names have changed and before it calculates.

    A change of any name makes Calc forget the size of an array that uses names. It would then take the size of the
    result, and a table that has grown would claim the user's cells beneath it. Asking for the cells is enough.
    """
    if may_have_formulas(document):
        list(_formulas(document))


def shorten_names(document: Any) -> None:
    """Give each call its bare name before saving, as Excel knows no other. It calculates just the same."""
    for name in _names_with_calls(document):
        if _LONG in name.Content:
            name.setTokens(_shortened(name.getTokens()))
    changed = [cells for cells in _formulas(document) if _LONG in cells.getCellByPosition(0, 0).Formula]
    with calculating(document):
        for cells in changed:
            renew(cells)
        for cells in changed:
            cells.getCellByPosition(0, 0).getValue()  # asking makes Calc calculate the cell


def renew(cells: Any) -> None:
    """Enter a formula again unchanged, so that it is calculated again."""
    first = cells.getCellByPosition(0, 0)
    if first.ArrayFormula:
        cells.setArrayTokens(_shortened(cells.getArrayTokens()))
    else:
        first.setTokens(_shortened(first.getTokens()))


def _shortened(tokens: Any) -> Any:
    """Return a formula's tokens, with each function's long service name cut to its bare name."""
    for token in tokens:
        # A text in the formula has the OpCode 0, and is left alone.
        if token.OpCode and isinstance(token.Data, str) and token.Data.upper().startswith(_LONG):
            token.Data = token.Data[len(_LONG) :].upper()
    return tokens


def _plain(formula: str) -> str:
    """Return a formula without the links to the add-in that Excel puts before a function's name."""
    return _CALL.sub(lambda match: match[1].upper() if match[1] else match[0], formula)


def _without_spills(formula: str, document: Any, sheet: Any) -> str:
    """Return a formula in which Excel's B2# has become the cells that the formula in B2 fills."""

    def fixed(match: re.Match[str]) -> str:
        source = resolve(match[1], document, sheet) if match[1] else None
        return match[0] if source is None else str(formula_cells(source.getCellByPosition(0, 0)).AbsoluteName)

    return _SPILL.sub(fixed, formula)


def inputs_of(cell: Any, document: Any) -> list[Any]:
    """Return the ranges that a formula names. Calc's own list of them leaves out other tabs."""
    words = (match[1] for match in _WORD.finditer(text_of(cell)) if match[1])
    return [cells for word in words if (cells := resolve(word, document, cell.Spreadsheet)) is not None]


def resolve(word: str, document: Any, sheet: Any) -> Any:
    """Return the cells of a name or an address, or None."""
    for names in (sheet.NamedRanges, document.NamedRanges):
        if names.hasByName(word):
            return names.getByName(word).ReferredCells
    with suppress(Exception):
        return document.Sheets.getCellRangesByName(word)[0] if "." in word else sheet.getCellRangeByName(word)
    return None


def _names_with_calls(document: Any) -> Iterator[Any]:
    """Yield the defined names whose formulas call a MORT_ function."""
    for names in (document.NamedRanges, *(sheet.NamedRanges for sheet in document.Sheets)):
        yield from (name for name in names if "MORT_" in name.Content.upper() and "(" in name.Content)


def _formulas(document: Any) -> Iterator[Any]:
    """Yield the cells of each formula that mentions MORT_."""
    for sheet in document.Sheets:
        seen: set[tuple[int, int]] = set()
        for block in sheet.queryContentCells(constant("sheet.CellFlags.FORMULA")):
            corner = block.RangeAddress
            for r, row in enumerate(block.FormulaArray, corner.StartRow):
                for c, text in enumerate(row, corner.StartColumn):
                    if (r, c) not in seen and "MORT_" in text.upper():
                        cells = formula_cells(sheet.getCellByPosition(c, r))
                        address = cells.RangeAddress
                        columns = range(address.StartColumn, address.EndColumn + 1)
                        seen.update((y, x) for y in range(address.StartRow, address.EndRow + 1) for x in columns)
                        yield cells
