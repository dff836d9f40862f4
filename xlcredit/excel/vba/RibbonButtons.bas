' What the buttons of ribbon.xml do. Excel finds them by name among all open workbooks, hence the prefix.
' In Protected View most calls to Excel fail, so each button traps errors.
Option Explicit
Option Private Module

Private Const LONGEST_MESSAGE As Long = 900

' The button's tag names a workbook beside the add-in. The user gets a new, unsaved copy of it.
Public Sub XlcreditOpenCopy(ByVal button As Object)
    Dim original As String
    On Error GoTo failed
    original = ThisWorkbook.Path & "\" & button.Tag
    EndPause
    BindWorkbook Workbooks.Add(original)
    Exit Sub
failed:
    TellFailure Err.Description & " If " & original & " is missing, install xlcredit again."
End Sub

Public Sub XlcreditInspect(ByVal button As Object)
    On Error GoTo failed
    StartJob "inspect", " inspection.xlsx"
    Exit Sub
failed:
    TellFailure Err.Description
End Sub

Public Sub XlcreditBuildReport(ByVal button As Object)
    On Error GoTo failed
    StartJob "report", " report.xlsx"
    Exit Sub
failed:
    TellFailure Err.Description
End Sub

Public Sub XlcreditBuildNextReport(ByVal button As Object)
    Dim previous As Variant
    On Error GoTo failed
    previous = Application.GetOpenFilename("Excel workbook, *.xlsx", 1, "Choose the previous period's report")
    If VarType(previous) = vbString Then StartJob "report", " report.xlsx", CStr(previous)
    Exit Sub
failed:
    TellFailure Err.Description
End Sub

Public Sub XlcreditSaveFrozen(ByVal button As Object)
    Dim extension As String
    On Error GoTo failed
    extension = ".xlsx"
    ' The copy keeps any macros, and Excel would not open it under the other extension.
    If Not EditableWorkbook() Is Nothing Then
        If LCase$(Right$(EditableWorkbook().Name, 5)) = ".xlsm" Then extension = ".xlsm"
    End If
    StartJob "freeze", " for the regulator" & extension
    Exit Sub
failed:
    TellFailure Err.Description
End Sub

Public Sub XlcreditStop(ByVal button As Object)
    StopJob
End Sub

Public Sub XlcreditExplain(ByVal button As Object)
    On Error GoTo failed
    If TypeName(Selection) <> "Range" Then
        Tell "Select a cell that shows an error first. In Protected View, click Enable Editing.", vbInformation
    ElseIf Not IsError(ActiveCell.Value2) Then
        Tell "The selected cell shows no error.", vbInformation
    Else
        EndPause
        CalculateAgain ActiveCell
        If IsError(ActiveCell.Value2) Then Tell XLCREDIT_WHY(ActiveCell), vbInformation
    End If
    Exit Sub
failed:
    TellFailure Err.Description
End Sub

Private Sub TellFailure(ByVal reason As String)
    Tell "Excel refused. If the workbook is in Protected View, click Enable Editing and try again. " & reason, vbExclamation
End Sub

' The engine knows no reason for an error that was saved with the workbook.
Private Sub CalculateAgain(ByVal cell As Object)
    On Error Resume Next
    If cell.HasArray Then
        cell.CurrentArray.Calculate
    ElseIf cell.HasFormula Then
        cell.Calculate
    Else
        cell.SpillParent.Calculate
    End If
End Sub

' A message box would cut a long list of bad rows short, so that goes into a new workbook.
Public Sub Tell(ByVal message As String, ByVal icon As Long)
    If Len(message) <= LONGEST_MESSAGE Then
        ShowMessage message, icon
    ElseIf Not ListedInWorkbook(message) Then
        ShowMessage Left$(message, LONGEST_MESSAGE) & " ...", icon
    End If
End Sub

Private Function ListedInWorkbook(ByVal message As String) As Boolean
    Dim lines() As String
    Dim sheet As Worksheet
    Dim position As Long
    On Error GoTo refused
    lines = Split(message, vbLf)
    Set sheet = Workbooks.Add.Worksheets(1)
    sheet.Columns(1).NumberFormat = "@"
    For position = 0 To UBound(lines)
        sheet.Cells(position + 1, 1).Value2 = lines(position)
    Next position
    ListedInWorkbook = True
refused:
End Function
