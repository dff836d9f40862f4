' From a cell's arguments to the engine, and from its answer back to the cell. wire.py is the other half.
Option Explicit
Option Private Module

Public Const FUNCTIONS_MODULE As String = "xlcredit.excel.functions"

Public Function CallFunction(ByVal procedure As String, ByVal given As Variant) As Variant
    Dim arguments() As Variant
    Dim answer As Variant
    Dim position As Long
    If WizardIsOpen() Then
        CallFunction = CVErr(xlErrNA)
        Exit Function
    End If
    ReDim arguments(0 To UBound(given) + 1)
    arguments(0) = CallingPlace()
    For position = 0 To UBound(given)
        arguments(position + 1) = ValuesOf(given(position))
    Next position
    If AskEngine(FUNCTIONS_MODULE, procedure, arguments, answer) Then
        RestoreErrors answer
        CallFunction = answer
    Else
        CallFunction = CVErr(xlErrValue)
    End If
End Function

' The Function Wizard calculates the active cell at every key press, and greys out the New button meanwhile.
' The button is grey at other times too, as while a workbook opens, so the wizard's window must show as well.
Public Function WizardIsOpen() As Boolean
    On Error GoTo closed
    If TypeName(Application.Caller) <> "Range" Then Exit Function
    If Application.CommandBars("Standard").Controls(1).Enabled Then Exit Function
    If Not DialogIsOpen() Then Exit Function
    If Not Application.Caller.Worksheet Is ActiveSheet Then Exit Function
    WizardIsOpen = Not Application.Intersect(Application.Caller, ActiveCell) Is Nothing
closed:
End Function

' Empty text when the caller is a macro.
Public Function CallingPlace() As String
    If TypeName(Application.Caller) = "Range" Then CallingPlace = PlaceOf(Application.Caller)
End Function

Public Function PlaceOf(ByVal area As Range) As String
    PlaceOf = area.Row & "," & area.Column & ",[" & area.Worksheet.Parent.Name & "]" & area.Worksheet.Name
End Function

Public Function ValuesOf(Optional ByRef argument As Variant) As Variant
    If Not IsObject(argument) Then
        ValuesOf = argument
    ElseIf argument.Areas.Count > 1 Then
        ' Value2 would give the first area and drop the others unseen.
        ValuesOf = CVErr(xlErrRef)
    Else
        ValuesOf = UsedPart(argument).Value2
    End If
End Function

' A whole column, such as A:A, without the million empty cells under the sheet's last row.
Public Function UsedPart(ByVal area As Range) As Range
    Dim used As Range
    Set UsedPart = area
    If area.Rows.Count < area.Worksheet.Rows.Count Then Exit Function
    Set used = area.Worksheet.UsedRange
    Set UsedPart = area.Resize(used.Row + used.Rows.Count - 1)
End Function

' The engine sends every number as a Double, and an error as a Long. A single row has one dimension.
Private Sub RestoreErrors(ByRef answer As Variant)
    Dim down As Long
    Dim across As Long
    If Not IsArray(answer) Then
        If VarType(answer) = vbLong Then answer = CVErr(answer)
    ElseIf HasTwoDimensions(answer) Then
        For across = LBound(answer, 2) To UBound(answer, 2)
            For down = LBound(answer, 1) To UBound(answer, 1)
                If VarType(answer(down, across)) = vbLong Then answer(down, across) = CVErr(answer(down, across))
            Next down
        Next across
    Else
        For across = LBound(answer) To UBound(answer)
            If VarType(answer(across)) = vbLong Then answer(across) = CVErr(answer(across))
        Next across
    End If
End Sub

Private Function HasTwoDimensions(ByRef values As Variant) As Boolean
    On Error Resume Next
    HasTwoDimensions = UBound(values, 2) >= LBound(values, 2)
End Function
