"""xlwings' real DLL and COM server, reached as VBA reaches them: with Variants, and with nothing of pywin32's."""

import ctypes
import subprocess
import sys
from ctypes import POINTER, byref, c_double, c_long, c_short, c_uint, c_ulong, c_ushort, c_void_p, c_wchar_p
from itertools import product
from pathlib import Path

from pyopenvba.interpreter._values import EMPTY, MISSING, VBAArray, VBAErrorValue, VBAInt

from tests.hosts.com import ERROR_BASE, OMITTED
from tests.hosts.model_excel import Library

NOTHING, LONG, DOUBLE, TEXT, ERROR, TRUTH, ANY, ARRAY = 0, 3, 5, 8, 10, 11, 12, 0x2000
_FIELDS = {LONG: "long", DOUBLE: "double", TEXT: "pointer", ERROR: "long", TRUTH: "short"}
ole = ctypes.WinDLL("oleaut32")
ole.SysAllocString.restype = ole.SafeArrayCreate.restype = c_void_p


class Variant(ctypes.Structure):
    class Value(ctypes.Union):
        _fields_ = (("long", c_long), ("short", c_short), ("double", c_double), ("pointer", c_void_p))

    _anonymous_ = ("value",)
    _fields_ = (("kind", c_ushort), ("reserved", c_ushort * 3), ("value", Value), ("record", c_void_p))


class Parameters(ctypes.Structure):
    _fields_ = (("values", POINTER(Variant)), ("names", c_void_p), ("count", c_uint), ("named", c_uint))


def longs(*numbers):
    return (c_long * len(numbers))(*numbers)


def places(bounds):
    """In the order in which VBA stores an array."""
    return (each[::-1] for each in product(*(range(low, high + 1) for low, high in reversed(bounds))))


def to_variant(value):
    def holding(kind, content):
        return Variant(kind, value=Variant.Value(**{_FIELDS.get(kind, "pointer"): content}))

    if isinstance(value, VBAArray):
        extents = [number for low, high in value.bounds for number in (high - low + 1, low)]
        array = ole.SafeArrayCreate(ANY, value.dimensions, longs(*extents))
        for place in places(value.bounds):
            element = to_variant(value.get(list(place)))
            assert ole.SafeArrayPutElement(c_void_p(array), longs(*place), byref(element)) == 0
            ole.VariantClear(byref(element))
        return holding(ARRAY | ANY, array)
    if value is MISSING or isinstance(value, VBAErrorValue):
        return holding(ERROR, OMITTED if value is MISSING else ERROR_BASE + value.number)
    if isinstance(value, bool):
        return holding(TRUTH, -value)
    if isinstance(value, str):
        return holding(TEXT, ole.SysAllocString(value))
    return Variant() if value is EMPTY else holding(LONG if isinstance(value, VBAInt) else DOUBLE, value)


def from_variant(variant):
    """Only the kinds that Excel shows rightly in a cell."""
    if variant.kind != ARRAY | ANY:
        read = {DOUBLE: float, TEXT: lambda text: ctypes.wstring_at(text) if text else "", TRUTH: bool}[variant.kind]
        return read(getattr(variant, _FIELDS[variant.kind]))
    array, bounds, items = c_void_p(variant.pointer), [], []
    for dimension in range(1, ole.SafeArrayGetDim(array) + 1):
        ole.SafeArrayGetLBound(array, dimension, byref(low := c_long()))
        ole.SafeArrayGetUBound(array, dimension, byref(high := c_long()))
        bounds.append((low.value, high.value))
    for place in places(bounds):
        element = Variant()
        assert ole.SafeArrayGetElement(array, longs(*place), byref(element)) == 0
        items.append(from_variant(element))
    return VBAArray(bounds, items=items)


def invoke(server, name, arguments):
    """IDispatch's GetIDsOfNames and Invoke, which are its methods 5 and 6."""
    this, no_interface, member, answer = c_void_p(server), (c_ulong * 4)(), c_long(), Variant()
    find = ctypes.WINFUNCTYPE(ctypes.HRESULT, c_void_p, c_void_p, c_uint, c_ulong, c_void_p)(5, "find")
    call = ctypes.WINFUNCTYPE(ctypes.HRESULT, c_long, c_void_p, c_ulong, c_ushort, *[c_void_p] * 4)(6, "call")
    find(this, no_interface, byref(c_wchar_p(name)), 1, 0, byref(member))
    values = (Variant * len(arguments))(*map(to_variant, reversed(arguments)))
    given, fault = Parameters(values, None, len(arguments), 0), (c_void_p * 8)()
    call(this, member, no_interface, 0, 3, byref(given), byref(answer), fault, byref(c_uint()))
    return from_variant(answer)


class RealLibrary(Library):
    """What the add-in's VBA declares, with the DLL loaded from where the VBA says, and started as it says."""

    dll = server = None

    def vba_get(self, name, args=(), named=None):
        if name.lower() == "load":
            if Path(args[0]).exists():
                self.dll = ctypes.WinDLL(args[0])
            return VBAInt(self.dll is not None, "Long")
        if name.lower() == "launch":
            ctypes.windll.ole32.CoInitialize(None)
            status = self.dll.XLPyDLLActivateAuto(byref(found := Variant()), args[0].encode("mbcs"), 1)
            assert status == 0, from_variant(found)
            self.server = found.pointer
            return self
        if name.lower() == "calludf":
            return invoke(self.server, name, args)
        return super().vba_get(name, args, named)


def built_here(folder):
    """The add-in of the installed xlmort, which is the one that the COM server finds."""
    subprocess.run([sys.executable, "-P", "-m", "xlmort", "addin", "build", "--out", folder], check=True)
    return folder / "xlmort.xlam"
