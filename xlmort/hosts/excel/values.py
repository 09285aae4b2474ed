"""Excel's error values, as they cross between VBA and Python."""

FAILED = "#xlmort failed"  # heads a table that holds a cause; VBA puts an error value in its place

_TEXTS = {
    2000: "#NULL!",
    2007: "#DIV/0!",
    2015: "#VALUE!",
    2023: "#REF!",
    2029: "#NAME?",
    2036: "#NUM!",
    2042: "#N/A",
    2045: "#SPILL!",
    2050: "#CALC!",
}
_COM_OFFSET = -0x7FF6_0000  # COM's number is VBA's plus this


def error_text(number: int) -> str:
    """Return an error value's text, from VBA's number. Excel keeps adding kinds, and an unknown one is an error too."""
    return _TEXTS.get(number, "#ERROR!")


def from_com(cell: object) -> object:
    """Return a cell from COM, with an error value as its text. COM passes one as a negative integer, never a float."""
    return error_text(cell - _COM_OFFSET) if type(cell) is int and cell < _COM_OFFSET + 0x1_0000 else cell
