"""The add-in's VBA, run in pyOpenVBA's interpreter against its model of Excel.

The interpreter cannot call a DLL, so the module WindowsCalls is replaced by one that forwards to a Python
object. Under Wine that object calls the real DLL. This file must therefore import nothing but the bundle.
"""

import re

from pyopenvba.apps.excel import ExcelApplication
from pyopenvba.interpreter import (
    EMPTY,
    MISSING,
    NOTHING,
    VBAArray,
    VBAErrorValue,
    VBAInt,
    VBAObject,
    VBARuntimeError,
    member,
    method,
)

from xlcredit.errors import CellError
from xlcredit.excel.xlam import read_modules

MISSING_ARGUMENT = -2147352572
# Microsoft's XlCVError numbers.
XL_CV_ERRORS = {
    "#NULL!": 2000,
    "#DIV/0!": 2007,
    "#VALUE!": 2015,
    "#REF!": 2023,
    "#NAME?": 2029,
    "#NUM!": 2036,
    "#N/A": 2042,
    "#SPILL!": 2045,
    "#CALC!": 2050,
}
ERROR_CODES = {number: code for code, number in XL_CV_ERRORS.items()}
_FORWARDING = """
Public Function LoadXlwings(ByVal folder As String) As Boolean
    LoadXlwings = Application.System.LoadXlwings(folder)
End Function
Public Function ActivateXlwings(ByRef result As Variant, ByVal commandLine As String, ByVal mode As Long) As Boolean
    ActivateXlwings = Application.System.Activate(commandLine, mode)
    If ActivateXlwings Then Set result = Application.System.Result Else result = Application.System.Result
End Function
Public Function CurrentFolder() As String
    CurrentFolder = Application.System.CurrentFolder
End Function
Public Function EnterFolder(ByVal folder As String) As Boolean
    EnterFolder = Application.System.EnterFolder(folder)
End Function
Public Function DialogIsOpen() As Boolean
    DialogIsOpen = Application.DialogIsOpen
End Function
Public Function ShowMessage(ByVal message As String, ByVal buttons As Long) As Long
    ShowMessage = MsgBox(message, buttons)
End Function
"""


def scode(number):
    """What pywin32 makes of an error in a cell: 0x800A0000 plus its number, signed."""
    return 0x800A0000 + number - 2**32


class Thing(VBAObject):
    """An object with these properties. A callable is a method."""

    def __init__(self, **members):
        self.members = {name.lower(): value for name, value in members.items()}

    def vba_get(self, name, args=(), named=None):
        found = self.members[name.lower()]
        return found(*args, **(named or {})) if callable(found) else found

    def vba_set(self, name, value, *_, **__):
        self.members[name.lower()] = value


class Server(VBAObject):
    """`call_udf` behind the conversions that COM and pywin32 make."""

    def __init__(self, call_udf):
        self._call_udf = call_udf

    @method
    def CallUDF(self, module, name, arguments):
        arguments = _to_com(arguments)
        try:
            return _from_com(self._call_udf(module, name, arguments))
        except Exception as fault:
            raise VBARuntimeError(440, str(fault)) from fault


class System(VBAObject):
    """`windows` has `load(folder)`, `activate(command, mode)`, `current_folder()` and `enter(folder)`."""

    def __init__(self, windows):
        self._windows, self._result = windows, NOTHING

    @method
    def LoadXlwings(self, folder):
        return self._windows.load(folder)

    @method
    def Activate(self, command, mode):
        try:
            call_udf = self._windows.activate(command, int(mode))
        except OSError as fault:
            self._result = str(fault)
            return False
        self._result = Server(call_udf) if call_udf else NOTHING
        return True

    @member
    def Result(self):
        return self._result

    @member
    def CurrentFolder(self):
        return self._windows.current_folder()

    @method
    def EnterFolder(self, folder):
        return self._windows.enter(folder)


class Excel(ExcelApplication):
    """An Excel with the add-in at `addin` loaded from `folder`, and one empty workbook."""

    def __init__(self, addin, folder, windows):
        super().__init__()
        extend(self.add_workbook(), IsAddin=False, LinkSources=lambda _: EMPTY)
        self.wizard_open = self.opening_a_workbook = False
        self.save_as = False
        self.timers, self.described = [], {}
        self.caller = VBAErrorValue(2023)
        self.addin = Thing(
            Path=folder, Name="xlcredit.xlam", FullName=f"{folder}\\xlcredit.xlam", IsAddin=True
        )
        self.protected_windows = 0
        new_button = Thing(Enabled=lambda: not (self.wizard_open or self.opening_a_workbook))
        extend(
            self.application,
            System=System(windows),
            ThisWorkbook=self.addin,
            DialogIsOpen=lambda: self.wizard_open,
            Caller=lambda: self.caller,
            CommandBars=lambda _: Thing(Controls=lambda _: new_button),
            GetSaveAsFilename=lambda *_: self.save_as,
            OnTime=self._on_time,
            AutoCorrect=Thing(AutoFillFormulasInLists=True),
            ProtectedViewWindows=Thing(Count=lambda: self.protected_windows),
            MacroOptions=lambda **options: self.described.update({options["Macro"]: options}),
        )
        for name, source in read_modules(addin).items():
            source = re.sub(r"^Attribute .*\n", "", source, flags=re.MULTILINE)
            if name == "ThisWorkbook":
                # The interpreter has no WithEvents, so tests raise the events themselves.
                self.add_module(source.replace("WithEvents ", ""), name="AddinEvents")
            elif name != "Sheet1":
                self.add_module(_FORWARDING if name == "WindowsCalls" else source, name=name)

    def _on_time(self, when, macro, _=MISSING, schedule=True):
        self.timers.append(macro) if schedule else self.timers.remove(macro)

    def range(self, address):
        return self.sheet(1).sheet.vba_get("Range", [address])

    def show(self, address, value):
        cell = self.range(address)
        cell.vba_set("Value", _typed(value))
        return cell

    def click(self, callback, tag=""):
        self.run(callback, Thing(Tag=tag))

    def run_timer(self):
        book, _, macro = self.timers.pop().partition("!")
        assert book == "'xlcredit.xlam'", "an unqualified name could run another workbook's macro"
        self.run(macro)

    def fill(self, top, value):
        """Write a scalar or rows from row `top` on, and return their range."""
        rows = value if isinstance(value, list | tuple) else [value]
        rows = [row if isinstance(row, list | tuple) else [row] for row in rows]
        area = self.range(f"A{top}").vba_get("Resize", [len(rows), max(map(len, rows))])
        for down, row in enumerate(rows, 1):
            for across, cell in enumerate(row, 1):
                if cell is not None:
                    area.vba_get("Cells", [down, across]).vba_set("Value", _typed(cell))
        return area

    def call(self, name, *arguments, cell="Z1"):
        """The function called from `cell`, as rows. An error is a `CellError`."""
        self.caller = self.range(cell)
        result = self.run(name, *arguments)
        rows = result if isinstance(result, list) else [result]
        rows = rows if isinstance(rows[0], list) else [rows]
        return [
            [CellError(ERROR_CODES[c.number]) if isinstance(c, VBAErrorValue) else c for c in r] for r in rows
        ]

    def call_on_ranges(self, name, *values):
        ranges, top = [], 1
        self.range("A1:XFD100000").vba_get("ClearContents")
        for value in values:
            ranges.append(MISSING if value is None else self.fill(top, value))
            top += len(value) if isinstance(value, list | tuple) else 1
        return self.call(name, *ranges)


def extend(thing, **members):
    """Give one of the interpreter's objects members that it lacks, or replace some."""
    extra, original = Thing(**members), thing.vba_get

    def get(name, args=(), named=None):
        return (extra.vba_get if name.lower() in extra.members else original)(name, args, named)

    thing.vba_get = get
    return thing


def _typed(cell):
    if isinstance(cell, CellError):
        return VBAErrorValue(XL_CV_ERRORS[cell.code])
    if hasattr(cell, "toordinal"):
        return float(cell.toordinal() - 693594)
    return f"'{cell}" if isinstance(cell, str) else cell if isinstance(cell, bool) else float(cell)


def _to_com(value):
    if isinstance(value, VBAArray):
        spans = [range(low, high + 1) for low, high in value.bounds]
        if len(spans) == 1:
            return tuple(_to_com(value.get([index])) for index in spans[0])
        return tuple(tuple(_to_com(value.get([row, column])) for column in spans[1]) for row in spans[0])
    if isinstance(value, VBAErrorValue):
        return scode(value.number)
    assert not isinstance(value, VBAObject), "an object must never cross to the engine"
    return None if value is EMPTY else MISSING_ARGUMENT if value is MISSING else value


def _from_com(value):
    if not isinstance(value, list | tuple):
        return VBAInt(value, "Long") if type(value) is int else EMPTY if value is None else value
    if not isinstance(value[0], list | tuple):
        return VBAArray([(0, len(value) - 1)], items=[_from_com(cell) for cell in value])
    by_column = [_from_com(cell) for column in zip(*value, strict=True) for cell in column]
    return VBAArray([(0, len(value) - 1), (0, len(value[0]) - 1)], items=by_column)
