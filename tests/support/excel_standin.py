"""Excel and pywin32, stood in for, so that xlwings' own Windows code runs on any platform.

    excel = Excel()
    sheet = excel.sheet()
    excel.call("XP_SPREAD", model, "5Y", sheet.put([[0.03]], formats="0%"), 7, cell=sheet.cell())

Everything from `XLPython.CallUDF` down is real: argument conversion, the function, and the
conversion of its result. `Excel.call` does what a VBA wrapper does around that.
"""

import atexit
import ctypes
import importlib
import sys
from contextlib import ExitStack
from datetime import UTC, date, datetime
from enum import IntEnum
from functools import cache
from types import ModuleType, SimpleNamespace
from unittest import mock

MODULE = "xlpricer_udfs.excel"
MISSING = -2147352572
"""What COM passes for an argument that the formula leaves out."""
RANGE_INTERFACE = "{00020846-0000-0000-C000-000000000046}"


class Error(IntEnum):
    """Error values as COM passes them."""

    DIV0 = -2146826281
    VALUE = -2146826273
    NA = -2146826246
    SPILL = -2146826243
    CALC = -2146826238


def com_value(value):
    """Excel has one kind of number, and pywin32 gives its dates a time zone."""
    if isinstance(value, Error):
        return int(value)
    if isinstance(value, int) and not isinstance(value, bool):
        return float(value)
    if isinstance(value, date):
        return datetime(value.year, value.month, value.day, tzinfo=UTC)
    return value


class Range:
    """The members of Excel's Range that xlwings reads."""

    _oleobj_ = SimpleNamespace(
        GetTypeInfo=lambda: SimpleNamespace(
            GetTypeAttr=lambda: SimpleNamespace(iid=RANGE_INTERFACE)
        )
    )

    def __init__(self, sheet, row, column, height=1, width=1):
        self.Worksheet, self.Row, self.Column = sheet, row, column
        self.Rows, self.Columns = SimpleNamespace(Count=height), SimpleNamespace(Count=width)
        self.Count = height * width
        self.positions = [[(row + i, column + j) for j in range(width)] for i in range(height)]

    @property
    def Value(self):
        rows = tuple(tuple(map(self.Worksheet.values.get, row)) for row in self.positions)
        return rows[0][0] if self.Count == 1 else rows

    @property
    def NumberFormat(self):
        self.Worksheet.format_queries += 1
        found = {self.Worksheet.formats.get(at, "General") for row in self.positions for at in row}
        return found.pop() if len(found) == 1 else None


class Sheet:
    def __init__(self, book, name):
        self.Name = name
        self.Parent = SimpleNamespace(Name=book, Application=SimpleNamespace(Hwnd=1))
        self.values, self.formats = {}, {}
        self.format_queries = 0
        self._free_row = 1

    def Cells(self, row, column):
        return Range(self, row, column)

    def Range(self, first, last):
        height, width = last.Row - first.Row + 1, last.Column - first.Column + 1
        return Range(self, first.Row, first.Column, height, width)

    def put(self, rows, formats=None):
        """Write rows below all others. `formats` is one format, or {(row, column): format}."""
        cells = Range(self, self._free_row, 1, len(rows), max(map(len, rows)))
        self._free_row += len(rows)
        for i, row in enumerate(rows):
            for j, value in enumerate(row):
                at = cells.positions[i][j]
                self.values[at] = com_value(value)
                chosen = formats.get((i, j)) if isinstance(formats, dict) else formats
                self.formats[at] = chosen or "General"
        return cells

    def cell(self, value=None):
        return self.put([[value]])


class Excel:
    def __init__(self):
        self.server = com_server()
        self.module = importlib.import_module(MODULE)

    def sheet(self, name="Sheet1", book="Book1.xlsx"):
        return Sheet(book, name)

    def call(self, name, *arguments, cell=None):
        """Enter a formula in `cell`, and return its value, its rows or `Error.VALUE`.

        A list of rows is passed as a range, and `None` as an argument left out.
        """
        scratch = self.sheet("Arguments")
        expected = len(getattr(self.module, name).__xlfunc__["args"]) - 1
        passed = [self._argument(each, scratch) for each in arguments]
        passed += [MISSING] * (expected - len(passed))
        cell = cell or scratch.cell()
        result = self.server.CallUDF(MODULE, name, (*passed, cell), None, cell)
        if isinstance(result, str) and result.startswith(self.module.FAILURE_MARK):
            result = Error.VALUE
        shown = result
        while isinstance(shown, list):
            shown = shown[0]
        cell.Worksheet.values[cell.Row, cell.Column] = com_value(shown)
        return result

    @staticmethod
    def _argument(value, sheet):
        if value is None:
            return MISSING
        return sheet.put(value) if isinstance(value, list) else com_value(value)


@cache
def com_server():
    """xlwings' COM server object, after switching xlwings over to its Windows engine."""
    import xlwings as xw

    if not hasattr(xw, "_xlwindows"):
        _load_windows_engine(xw)
    if MODULE in sys.modules:  # It may have been built with the decorators that do nothing.
        importlib.reload(sys.modules[MODULE])
    return xw.com_server.XLPython()


def _load_windows_engine(xw):
    modules = _pywin32()
    sys.modules.update(modules)
    try:
        with ExitStack() as patches:
            for name in ("oledll", "windll", "PyDLL"):
                patches.enter_context(mock.patch.object(ctypes, name, create=True))
            windows = importlib.import_module("xlwings._xlwindows")
            importlib.import_module("xlwings.com_server")
    finally:
        for name in modules:  # No other library should take this machine for Windows.
            del sys.modules[name]
    atexit.unregister(windows.cleanup)
    xw.engines.add(xw.Engine(impl=windows.engine))
    xw.func, xw.arg, xw.ret = xw.udfs.xlfunc, xw.udfs.xlarg, xw.udfs.xlret
    xw.sub = xw.script = xw.udfs.xlsub


def _pywin32():
    def new_class(name, base=object):
        return type(name, (base,), {})

    def not_a_python_object(value):
        raise ValueError("not wrapped")

    contents = {
        "pythoncom": {
            "__file__": "pythoncom.dll",
            "CoInitialize": lambda: None,
            "IID_IDispatch": "IDispatch",
            "TypeIIDs": {"IDispatch": new_class("PyIDispatch")},
        },
        "pywintypes": {
            "IID": str,
            "TimeType": datetime,
            "com_error": new_class("com_error", Exception),
        },
        "win32api": {},
        "win32con": {},
        "win32event": {},
        "win32gui": {},
        "win32process": {"GetWindowThreadProcessId": lambda window: (1, 1)},
        "win32timezone": {"TimeZoneInfo": SimpleNamespace(utc=lambda: UTC)},
        "win32com": {},
        "win32com.client": {
            "CDispatch": new_class("CDispatch"),
            "DispatchBaseClass": new_class("DispatchBaseClass"),
            "Dispatch": lambda target, **options: target,
            "DispatchEx": None,
        },
        "win32com.server": {},
        "win32com.server.dispatcher": {},
        "win32com.server.policy": {},
        "win32com.server.util": {"unwrap": not_a_python_object},
    }
    modules = {}
    for name, members in contents.items():
        modules[name] = ModuleType(name)
        vars(modules[name]).update(members)
        parent, _, child = name.rpartition(".")
        if parent:
            setattr(modules[parent], child, modules[name])
    return modules
