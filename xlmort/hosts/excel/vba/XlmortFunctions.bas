' The worksheet functions, and their help in the function wizard.
Option Explicit

Private Engine As New XlmortEngine

{{functions}}
' The argument keeps this out of Excel's list of macros.
Public Sub XlmortDescribe(ByVal book As Workbook)
{{descriptions}}
End Sub

' The argument also keeps this out of Excel's list of macros.
Public Sub XlmortAfterChange(ByVal wasErased As Boolean)
    On Error Resume Next  ' a message is no reason to interrupt the user
    If wasErased Then Engine.HideWarnings
    Engine.ShowWarnings
End Sub

Private Sub Describe(ByVal functionName As String, ByVal help As String, ByVal argumentHelp As Variant)
    ' A Mac has no functions in cells to describe, and would not compile ArgumentDescriptions.
    #If Mac Then
    #Else
        Application.MacroOptions Macro:="'" & ThisWorkbook.Name & "'!" & functionName, Description:=help, _
            Category:={{category}}, ArgumentDescriptions:=argumentHelp
    #End If
End Sub
