' Every call that leaves VBA for a DLL is here. Text goes as Unicode, so any alphabet works.
Option Explicit
Option Private Module

#If Win64 Then
    Private Const DLL_NAME As String = "xlwings64-0.37.8.dll"
    Private Declare PtrSafe Function XLPyDLLActivateAuto Lib "xlwings64-0.37.8.dll" (ByRef result As Variant, ByVal commandLine As String, ByVal mode As Long) As Long
#Else
    Private Const DLL_NAME As String = "xlwings32-0.37.8.dll"
    Private Declare PtrSafe Function XLPyDLLActivateAuto Lib "xlwings32-0.37.8.dll" (ByRef result As Variant, ByVal commandLine As String, ByVal mode As Long) As Long
#End If
Private Declare PtrSafe Function LoadLibraryW Lib "kernel32" (ByVal fileName As LongPtr) As LongPtr
Private Declare PtrSafe Function GetCurrentDirectoryW Lib "kernel32" (ByVal room As Long, ByVal buffer As LongPtr) As Long
Private Declare PtrSafe Function SetCurrentDirectoryW Lib "kernel32" (ByVal folder As LongPtr) As Long
Private Declare PtrSafe Function GetCurrentProcessId Lib "kernel32" () As Long
Private Declare PtrSafe Function FindWindowExW Lib "user32" (ByVal parentWindow As LongPtr, ByVal afterWindow As LongPtr, ByVal className As LongPtr, ByVal title As LongPtr) As LongPtr
Private Declare PtrSafe Function GetWindowThreadProcessId Lib "user32" (ByVal handle As LongPtr, ByRef processId As Long) As Long
Private Declare PtrSafe Function IsWindowVisible Lib "user32" (ByVal handle As LongPtr) As Long
Private Declare PtrSafe Function GetActiveWindow Lib "user32" () As LongPtr
Private Declare PtrSafe Function MessageBoxW Lib "user32" (ByVal owner As LongPtr, ByVal message As LongPtr, ByVal title As LongPtr, ByVal buttons As Long) As Long

' With this, the box blocks Excel's windows even when it has no owner.
Private Const MB_TASKMODAL As Long = &H2000&

' Once it is loaded by its full path, the Declare above finds this copy and searches no folder.
Public Function LoadXlwings(ByVal folder As String) As Boolean
    Dim fullPath As String
    fullPath = folder & "\" & DLL_NAME
    LoadXlwings = LoadLibraryW(StrPtr(fullPath)) <> 0
End Function

' On success, result is the COM server or Nothing; on failure, the DLL's message.
Public Function ActivateXlwings(ByRef result As Variant, ByVal commandLine As String, ByVal mode As Long) As Boolean
    ActivateXlwings = XLPyDLLActivateAuto(result, commandLine, mode) = 0
End Function

Public Function CurrentFolder() As String
    Dim buffer As String
    Dim used As Long
    buffer = Space$(32767)
    used = GetCurrentDirectoryW(Len(buffer), StrPtr(buffer))
    CurrentFolder = Left$(buffer, used)
End Function

Public Function EnterFolder(ByVal folder As String) As Boolean
    EnterFolder = SetCurrentDirectoryW(StrPtr(folder)) <> 0
End Function

' True while this Excel shows one of its own dialogs, such as the Function Wizard.
Public Function DialogIsOpen() As Boolean
    Dim className As String
    Dim handle As LongPtr
    Dim processId As Long
    className = "bosa_sdm_XL9"
    Do
        handle = FindWindowExW(0, handle, StrPtr(className), 0)
        If handle = 0 Then Exit Function
        GetWindowThreadProcessId handle, processId
        DialogIsOpen = processId = GetCurrentProcessId() And IsWindowVisible(handle) <> 0
    Loop Until DialogIsOpen
End Function

' VBA's own message box shows Arabic as question marks, unless Arabic is the system's language.
' Windows takes the same constants, such as vbYesNo, and gives the same answers.
Public Function ShowMessage(ByVal message As String, ByVal buttons As Long) As Long
    Dim title As String
    title = "xlcredit"
    ShowMessage = MessageBoxW(GetActiveWindow(), StrPtr(message), StrPtr(title), buttons Or MB_TASKMODAL)
End Function
