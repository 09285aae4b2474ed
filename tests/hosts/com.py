"""COM, stubbed so that xlwings' own Windows code runs here, on pyOpenVBA's model of Excel in place of Excel."""

import ctypes
import sys
from datetime import datetime
from decimal import Decimal
from functools import cache
from unittest.mock import MagicMock, patch

from pyopenvba.exceptions import VBARuntimeError
from pyopenvba.interpreter._objects import VBAObject
from pyopenvba.interpreter._values import EMPTY, MISSING, VBAArray, VBADate, VBAErrorValue, VBAInt

OMITTED = -2147352572  # DISP_E_PARAMNOTFOUND
ERROR_BASE = -2146828288  # 0x800A0000, to which VBA's number of an error value is added
_RANGE_IID = "{00020846-0000-0000-C000-000000000046}"
_MODULES = (
    "pythoncom pywintypes win32api win32con win32event win32gui win32process win32timezone win32com win32com.client "
    "win32com.server win32com.server.dispatcher win32com.server.policy win32com.server.util"
)


class ComError(Exception):
    hresult = 0


@cache
def windows_xlwings():
    """xlwings, with the parts loaded that it loads only on Windows."""
    import xlwings

    stubs = {name: MagicMock(name=name) for name in _MODULES.split()}
    for name, stub in stubs.items():
        parent, _, child = name.rpartition(".")
        if parent:
            setattr(stubs[parent], child, stub)
    stubs["pythoncom"].__file__ = ""
    stubs["pywintypes"].configure_mock(com_error=ComError, TimeType=datetime, IID=str)
    stubs["win32com.server.util"].unwrap.side_effect = TypeError
    stubs["win32com.client"].Dispatch = lambda given: given
    stubs["win32process"].GetWindowThreadProcessId = lambda window: (0, window)
    if sys.platform != "win32":
        sys.modules.update(stubs)
    with patch.multiple(ctypes, oledll=MagicMock(), windll=MagicMock(), PyDLL=MagicMock(), create=True):
        import xlwings._xlwindows
        import xlwings.com_server
    if sys.platform == "win32":  # where they have imported the real ones
        for module in (xlwings._xlwindows, xlwings.com_server, xlwings.udfs):
            vars(module).update({name: stubs[name] for name in stubs.keys() & vars(module).keys()})
            vars(module).update(Dispatch=stubs["win32com.client"].Dispatch, serverutil=stubs["win32com.server.util"])
    else:
        xlwings.engines.add(xlwings.Engine(impl=xlwings._xlwindows.engine))
    xlwings.engines.active = xlwings.engines["excel"]
    return xlwings


def call_udf(name, *arguments, workbook=None):
    """As the add-in's VBA calls it: the COM server's method, which calls `xlwings.udfs.call_udf`."""
    server = windows_xlwings().com_server.XLPython()
    return server.CallUDF("xlmort.hosts.excel.udfs", name, arguments, workbook)


def to_python(value):
    """As pywin32 converts a Variant."""
    if isinstance(value, VBAObject):
        return Dispatch(value)
    if isinstance(value, VBAArray):
        if value.dimensions == 1:
            return tuple(map(to_python, value.elements()))
        (top, bottom), (left, right) = value.bounds
        return tuple(
            tuple(to_python(value.get([r, c])) for c in range(left, right + 1)) for r in range(top, bottom + 1)
        )
    if isinstance(value, VBAErrorValue):
        return ERROR_BASE + value.number
    if isinstance(value, VBADate):
        return value.to_datetime()
    for kind, plain in ((VBAInt, int), (Decimal, Decimal)):
        if isinstance(value, kind):
            return plain(value)
    return None if value is EMPTY else OMITTED if value is MISSING else value


def to_vba(value):
    if isinstance(value, Dispatch):
        return value._target
    if isinstance(value, list | tuple):
        if not isinstance(value[0], list | tuple):
            return VBAArray([(0, len(value) - 1)], items=list(map(to_vba, value)))
        columns = zip(*value, strict=True)
        items = [to_vba(cell) for column in columns for cell in column]
        return VBAArray([(0, len(value) - 1), (0, len(value[0]) - 1)], items=items)
    return MISSING if value is None else VBAInt(value, "Long") if type(value) is int else value


class Dispatch:
    """One of the model's objects, as pywin32 would show it. A member that Excel does not have is an error."""

    writes = 0  # of values, to any range

    def __init__(self, target):
        vars(self)["_target"] = target

    @property
    def _oleobj_(self):
        ole = MagicMock()
        ole.GetTypeInfo().GetTypeAttr().iid = _RANGE_IID if self._target.vba_type_name == "Range" else ""
        return ole

    def _get(self, name, *arguments):
        if name == "Run":  # the model knows a macro by its name alone
            addin, _, macro = arguments[0].partition("!")
            assert addin == "'xlmort.xlam'"
            arguments = (macro, *arguments[1:])
        given = list(map(to_vba, arguments))
        while given and given[-1] is MISSING:
            given.pop()
        try:
            return to_python(self._target.vba_get(name, given))
        except VBARuntimeError as error:
            raise ComError(str(error)) from error

    def __getattr__(self, name):
        member = self._target.vba_member(name)
        if name == "Range" or (member and member.kind == "method"):
            return lambda *arguments: self._get(name, *arguments)
        return self._get(name)

    def __setattr__(self, name, value):
        Dispatch.writes += name == "Value"
        try:
            self._target.vba_set(name, to_vba(value))
        except VBARuntimeError as error:
            raise ComError(str(error)) from error

    def __call__(self, *arguments):
        return self._get("Item", *arguments)

    def __iter__(self):
        return map(to_python, self._target.vba_iterate())
