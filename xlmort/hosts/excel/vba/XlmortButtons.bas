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

' Calls a method of XlmortEditor such as Hold, or of XlmortLook such as Look.SetStyle.
' The answer starts with + or, for an error, with -.
Public Function XlmortDo(ByVal method As String, ParamArray a() As Variant) As String
    Dim answer As Variant, target As Object
    On Error GoTo Failed
    If TypeName(Application.Caller) = "Range" Then Err.Raise 5, , "XlmortDo is not a worksheet function."
    Application.EnableCancelKey = xlDisabled
    Set Look.Book = Editor.Book
    If Left$(method, 5) = "Look." Then Set target = Look Else Set target = Editor
    method = Mid$(method, InStr(method, ".") + 1)
    Select Case UBound(a) + 1
{{calls}}
        Case Else: Err.Raise 450
    End Select
    XlmortDo = "+" & answer
    Exit Function
Failed:
    XlmortDo = "-" & Err.Description
End Function
