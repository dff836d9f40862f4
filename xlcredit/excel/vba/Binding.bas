' Workbooks travel. One saved on another PC links to that user's copy of the add-in, and one written by a
' program links to none. Both are mended on opening, and nothing else in them is touched.
Option Explicit
Option Private Module

Private Const UNBOUND_PREFIX As String = "_xludf."
Private Const CELLS_NAMED As Long = 5

Private ourNames As String

Public Sub BindWorkbook(ByVal book As Workbook)
    Dim wasSaved As Boolean
    Dim linked As Boolean
    Dim sheet As Worksheet
    Dim unbound As New Collection
    Dim refused As New Collection
    If book.IsAddin Then Exit Sub
    wasSaved = book.Saved
    linked = RepointLinks(book)
    For Each sheet In book.Worksheets
        If Not sheet.ProtectContents Then FindUnbound sheet, linked, unbound
    Next sheet
    If unbound.Count > 0 Then EnterAllAgain unbound, refused
    If wasSaved Then book.Saved = True
    If refused.Count > 0 Then TellRefused book, refused
End Sub

' True if the workbook links to an xlcredit add-in.
Private Function RepointLinks(ByVal book As Workbook) As Boolean
    Dim links As Variant
    Dim link As Variant
    Dim fileName As String
    ' A protected workbook refuses, and still has to open.
    On Error Resume Next
    links = book.LinkSources(xlExcelLinks)
    If Not IsArray(links) Then Exit Function
    For Each link In links
        fileName = LCase$(Mid$(link, InStrRev(Replace(link, "/", "\"), "\") + 1))
        If fileName = ADDIN_NAME Or fileName = LCase$(ThisWorkbook.Name) Then
            RepointLinks = True
            If LCase$(link) <> LCase$(ThisWorkbook.FullName) Then book.ChangeLink link, ThisWorkbook.FullName, xlLinkTypeExcelLinks
        End If
    Next link
End Function

Private Sub FindUnbound(ByVal sheet As Worksheet, ByVal linked As Boolean, ByVal unbound As Collection)
    Dim formulaCells As Range
    Dim area As Range
    On Error Resume Next
    ' This fails where there are none.
    Set formulaCells = sheet.UsedRange.SpecialCells(xlCellTypeFormulas)
    On Error GoTo 0
    If formulaCells Is Nothing Then Exit Sub
    For Each area In formulaCells.Areas
        FindUnboundInArea area, linked, unbound
    Next area
End Sub

' In R1C1 style a formula filled down reads the same in every row, so it is taken apart only once.
Private Sub FindUnboundInArea(ByVal area As Range, ByVal linked As Boolean, ByVal unbound As Collection)
    Dim formulas As Variant
    Dim values As Variant
    Dim previous As String
    Dim ours As Boolean
    Dim prefixed As Boolean
    Dim down As Long
    Dim across As Long
    formulas = AsGrid(area.FormulaR1C1)
    values = AsGrid(area.Value2)
    For across = 1 To UBound(formulas, 2)
        For down = 1 To UBound(formulas, 1)
            If formulas(down, across) <> previous Then
                previous = formulas(down, across)
                prefixed = Unprefixed(previous, ours) <> previous
            End If
            If ours Then
                If prefixed Or Not linked Or IsNameError(values(down, across)) Then unbound.Add area.Cells(down, across)
            End If
        Next down
    Next across
End Sub

Private Sub EnterAllAgain(ByVal unbound As Collection, ByVal refused As Collection)
    Dim cell As Variant
    Dim calculationMode As Long
    Dim eventsWereOn As Boolean
    Dim tablesFilled As Boolean
    ' Excel's settings must be put back, whatever fails.
    On Error Resume Next
    calculationMode = Application.Calculation
    eventsWereOn = Application.EnableEvents
    tablesFilled = Application.AutoCorrect.AutoFillFormulasInLists
    Application.Calculation = xlCalculationManual
    Application.EnableEvents = False
    ' Or a formula entered in a table could be copied down its whole column.
    Application.AutoCorrect.AutoFillFormulasInLists = False
    For Each cell In unbound
        If Not EnteredAgain(cell) Then refused.Add cell
    Next cell
    Application.AutoCorrect.AutoFillFormulasInLists = tablesFilled
    Application.EnableEvents = eventsWereOn
    Application.Calculation = calculationMode
End Sub

' A cell that Excel refuses stays as it was. The cell is an Object because Excel 2016 could not compile Formula2.
Private Function EnteredAgain(ByVal cell As Object) As Boolean
    Dim ours As Boolean
    On Error GoTo failed
    ' Entering a formula in a cell formatted as text would turn it into text.
    If cell.NumberFormat = "@" Then Exit Function
    If cell.HasArray Then
        If cell.Address = cell.CurrentArray.Cells(1, 1).Address Then cell.CurrentArray.FormulaArray = Unprefixed(cell.Formula, ours)
    ElseIf HasFormula2(cell) Then
        cell.Formula2 = Unprefixed(cell.Formula2, ours)
    Else
        cell.Formula = Unprefixed(cell.Formula, ours)
    End If
    EnteredAgain = True
failed:
End Function

Private Sub TellRefused(ByVal book As Workbook, ByVal refused As Collection)
    Dim listed As String
    Dim position As Long
    For position = 1 To refused.Count
        If position > CELLS_NAMED Then Exit For
        listed = listed & vbLf & refused(position).Worksheet.Name & "!" & refused(position).Address(False, False)
    Next position
    If refused.Count > CELLS_NAMED Then listed = listed & vbLf & "and " & (refused.Count - CELLS_NAMED) & " more"
    Tell "In " & book.Name & ", these formulas could not be linked to xlcredit, so they may show #NAME? or an old value:" & _
        listed & vbLf & vbLf & "Select each one and press F2 and Enter, or Ctrl+Shift+Enter for an array formula. " & _
        "If its format is Text, change that to General first. " & _
        "Excel does not let an add-in enter an array formula of more than 255 characters.", vbExclamation
End Sub

Private Function HasFormula2(ByVal cell As Object) As Boolean
    On Error Resume Next
    HasFormula2 = Len(cell.Formula2) > 0
End Function

' The formula without _xludf. before our functions. ours says whether it calls any.
Private Function Unprefixed(ByVal formula As String, ByRef ours As Boolean) As String
    Dim stretches() As String
    Dim pieces() As String
    Dim stretch As Long
    Dim piece As Long
    Dim word As String
    Dim bare As String
    If ourNames = "" Then ourNames = "," & FunctionNames() & ","
    ours = False
    stretches = Split(formula, """")
    ' Every second stretch is text in quotes.
    For stretch = 0 To UBound(stretches) Step 2
        pieces = Split(stretches(stretch), "(")
        For piece = 0 To UBound(pieces) - 1
            word = LastWord(pieces(piece))
            bare = Replace(word, UNBOUND_PREFIX, "", 1, 1, vbTextCompare)
            If InStr(1, ourNames, "," & bare & ",", vbTextCompare) > 0 Then
                ours = True
                pieces(piece) = Left$(pieces(piece), Len(pieces(piece)) - Len(word)) & bare
            End If
        Next piece
        stretches(stretch) = Join(pieces, "(")
    Next stretch
    Unprefixed = Join(stretches, """")
End Function

' It takes in a "!", so that another add-in's function of the same name is not taken for ours.
Private Function LastWord(ByVal piece As String) As String
    Dim position As Long
    For position = Len(piece) To 1 Step -1
        If Not (Mid$(piece, position, 1) Like "[A-Za-z0-9_.!]") Then Exit For
    Next position
    LastWord = Mid$(piece, position + 1)
End Function

Private Function IsNameError(ByVal shown As Variant) As Boolean
    If IsError(shown) Then IsNameError = (CLng(shown) = xlErrName)
End Function

Private Function AsGrid(ByVal content As Variant) As Variant
    Dim grid(1 To 1, 1 To 1) As Variant
    If IsArray(content) Then
        AsGrid = content
    Else
        grid(1, 1) = content
        AsGrid = grid
    End If
End Function
