' Whatever goes wrong in these events, the user's workbook must open without a VBA error.
Option Explicit

Private Const MOST_TRIES As Long = 3

Private WithEvents host As Application
Private leavingProtectedView As Workbook
Private tries As Long

Private Sub Workbook_Open()
    Dim book As Workbook
    On Error Resume Next
    Set host = Application
    Describe
    ' A double click on a file can open it before the add-in.
    For Each book In Application.Workbooks
        Bind book
    Next book
End Sub

Private Sub Workbook_BeforeClose(Cancel As Boolean)
    StopJob
End Sub

' After Enable Editing, Excel refuses changes until the workbook's own window is active.
Private Sub host_WorkbookOpen(ByVal Wb As Workbook)
    On Error GoTo later
    If Application.ProtectedViewWindows.Count = 0 Then
        Bind Wb
        Exit Sub
    End If
later:
    Set leavingProtectedView = Wb
End Sub

Private Sub host_WorkbookActivate(ByVal Wb As Workbook)
    Dim book As Workbook
    Set book = leavingProtectedView
    Set leavingProtectedView = Nothing
    If Not book Is Nothing Then Bind book
    Describe
    ResumeJob
End Sub

Private Sub host_SheetSelectionChange(ByVal Sh As Object, ByVal Target As Range)
    ResumeJob
End Sub

Private Sub Bind(ByVal book As Workbook)
    On Error Resume Next
    BindWorkbook book
End Sub

' Excel refuses the Function Wizard's help while no workbook is visible, and some versions while this one is hidden.
Private Sub Describe()
    Dim eventsWereOn As Boolean
    If tries >= MOST_TRIES Or EditableWorkbook() Is Nothing Then Exit Sub
    tries = tries + 1
    On Error Resume Next
    If Not Described() Then
        eventsWereOn = Application.EnableEvents
        Application.EnableEvents = False
        ThisWorkbook.IsAddin = False
        Described
        ThisWorkbook.IsAddin = True
        Application.EnableEvents = eventsWereOn
    End If
    ThisWorkbook.Saved = True
End Sub

Private Function Described() As Boolean
    On Error GoTo refused
    DescribeFunctions
    tries = MOST_TRIES
    Described = True
refused:
End Function
