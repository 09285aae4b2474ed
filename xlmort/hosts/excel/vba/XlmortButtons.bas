' The ways in: from the ribbon to Python, and from Python back to the workbook.
Option Explicit
Option Private Module

Private Editor As New XlmortEditor
Private Look As New XlmortLook

Public Sub XlmortRibbon(ByVal control As Object)
    XlmortPress control.Tag
End Sub

Public Sub XlmortPress(ByVal tag As String)
    Dim engine As New XlmortEngine
    Dim failure As String
    ' Python asks after Esc itself, and only while nothing is being written. Excel resets this afterwards.
    Application.EnableCancelKey = xlDisabled
    failure = engine.Press(tag)
    If failure <> "" Then
        Editor.Restore
        Application.StatusBar = False
        Editor.Tell failure, True
    End If
End Sub

' Takes a step of XlmortEditor such as Hold, or of XlmortLook such as Look.SetStyle. After a / comes the workbook
' that it is for, since on a Mac the user goes on working meanwhile. The answer starts with + or, for an error, with -.
' Each step is called by its own line, as CallByName would turn every error into "Automation error".
Public Function XlmortDo(ByVal request As String, ParamArray a() As Variant) As String
    Dim answer As Variant, parts As Variant
    On Error GoTo Failed
    If TypeName(Application.Caller) = "Range" Then Err.Raise 5, , "XlmortDo is not a worksheet function."
    Application.EnableCancelKey = xlDisabled
    parts = Split(request & "/", "/")
    Set Editor.Book = Nothing
    If parts(1) <> "" Then Set Editor.Book = Application.Workbooks(Mid$(request, Len(parts(0)) + 2))
    Set Look.Book = Editor.Book
    Select Case parts(0)
{{steps}}
        Case Else: Err.Raise 5, , "The add-in has no such step."
    End Select
    XlmortDo = "+" & answer
    Err.Clear  ' or the press that is waiting for Python could take a handled error for its own
    Exit Function
Failed:
    XlmortDo = "-" & Err.Description
    Err.Clear
End Function
