' Long work runs in a process of its own, on a copy of the workbook. Excel only looks in once a second.
Option Explicit
Option Private Module

Private Const JOBS_MODULE As String = "xlcredit.excel.buttons"

Private running As Boolean
Private resultPath As String
Private nextLook As Date
Private lookWasRefused As Boolean

Public Sub StartJob(ByVal kind As String, ByVal ending As String, Optional ByVal previous As String = "")
    Dim book As Workbook
    Dim copyPath As Variant
    Dim answer As Variant
    Set book = EditableWorkbook()
    If running Then
        ResumeJob
        Tell "xlcredit is still working on " & resultPath & ". Wait for it, or click Stop.", vbInformation
        Exit Sub
    ElseIf book Is Nothing Then
        Tell "Open a workbook first. If it is in Protected View, click Enable Editing.", vbInformation
        Exit Sub
    End If
    EndPause
    resultPath = ChosenPath(book, ending)
    If resultPath = "" Then Exit Sub
    If Not Asked("prepare_job", Array(book.Name), copyPath) Then Exit Sub
    On Error GoTo failed
    book.SaveCopyAs copyPath
    On Error GoTo 0
    running = Asked("start_job", Array(kind, resultPath, previous), answer)
    If running Then LookAgainSoon "Starting"
    Exit Sub
failed:
    Tell "Excel could not save a working copy of " & book.Name & ". " & Err.Description, vbExclamation
    AskEngine JOBS_MODULE, "stop_job", Array(), answer
End Sub

' Called by Application.OnTime. The answer is a state and its text.
Public Sub XlcreditLookAtJob()
    Dim answer As Variant
    Dim state As String
    Dim remarks As String
    If Not running Then Exit Sub
    If Asked("job_status", Array(), answer) Then
        state = answer(0)
        remarks = answer(1)
    End If
    If state = "running" Then
        LookAgainSoon remarks
        Exit Sub
    End If
    running = False
    ShowStatus False
    If state = "done" Then OpenResult
    If remarks <> "" Then Tell remarks, vbExclamation
End Sub

Public Sub StopJob()
    Dim answer As Variant
    If Not running Then Exit Sub
    running = False
    ShowStatus False
    AskEngine JOBS_MODULE, "stop_job", Array(), answer
    ' A look that is left waiting would open the add-in again after Excel has closed it.
    On Error Resume Next
    Application.OnTime nextLook, LookMacro(), , False
End Sub

' Called when the user is back in an ordinary workbook, where Excel takes a timer again.
Public Sub ResumeJob()
    If running And lookWasRefused Then LookAgainSoon "Working"
End Sub

' Nothing while a workbook in Protected View is in front.
Public Function EditableWorkbook() As Workbook
    On Error Resume Next
    Set EditableWorkbook = ActiveWorkbook
End Function

' Excel refuses a timer while a workbook in Protected View is in front. The work itself goes on.
Private Sub LookAgainSoon(ByVal progress As String)
    ShowStatus "xlcredit: " & progress
    nextLook = DateAdd("s", 1, Now)
    lookWasRefused = True
    On Error GoTo refused
    Application.OnTime nextLook, LookMacro()
    lookWasRefused = False
refused:
End Sub

Private Sub ShowStatus(ByVal status As Variant)
    On Error Resume Next
    Application.StatusBar = status
End Sub

Private Function LookMacro() As String
    LookMacro = "'" & ThisWorkbook.Name & "'!XlcreditLookAtJob"
End Function

Private Sub OpenResult()
    On Error GoTo failed
    Workbooks.Open resultPath
    Exit Sub
failed:
    Tell resultPath & " is saved, but Excel did not open it. " & Err.Description, vbInformation
End Sub

Private Function Asked(ByVal procedure As String, ByVal arguments As Variant, ByRef answer As Variant) As Boolean
    Asked = AskEngine(JOBS_MODULE, procedure, arguments, answer)
    If Not Asked Then Tell EngineFailure(), vbExclamation
End Function

' Empty text if the user thinks better of it.
Private Function ChosenPath(ByVal book As Workbook, ByVal ending As String) As String
    Dim stem As String
    Dim chosen As Variant
    Dim taken As Variant
    stem = book.Name
    If InStrRev(stem, ".") > 0 Then stem = Left$(stem, InStrRev(stem, ".") - 1)
    chosen = Application.GetSaveAsFilename(stem & ending, "Excel workbook, *" & Mid$(ending, InStrRev(ending, ".")))
    If VarType(chosen) <> vbString Then Exit Function
    If LCase$(chosen) = LCase$(book.FullName) Then
        Tell "That is the workbook itself. Choose another name.", vbExclamation
        Exit Function
    End If
    ' Excel's dialog does not ask before replacing, and VBA's Dir cannot read every alphabet.
    If Not Asked("file_exists", Array(chosen), taken) Then Exit Function
    If taken Then
        If ShowMessage(chosen & " exists. Replace it?", vbYesNo + vbQuestion + vbDefaultButton2) <> vbYes Then Exit Function
    End If
    ChosenPath = chosen
End Function
