' Starts the add-in, and looks after each workbook that opens.
Option Explicit

Private WithEvents Host As Application
Private IsDescribed As Boolean

Private Sub Workbook_Open()
    Dim book As Workbook
    Set Host = Application
    For Each book In Application.Workbooks
        Host_WorkbookOpen book
    Next
    If Not Application.ActiveWorkbook Is Nothing Then Host_WorkbookActivate Application.ActiveWorkbook
End Sub

Private Sub Host_WorkbookOpen(ByVal Wb As Workbook)
    Dim links As New XlmortLinks
    ' A protected workbook may refuse. The button Repair links then gives Excel's reason.
    On Error Resume Next
    links.Redirect Wb
End Sub

' Excel takes a function's help only while a workbook is in view.
Private Sub Host_WorkbookActivate(ByVal Wb As Workbook)
    If IsDescribed Then Exit Sub
    On Error GoTo Later
    XlmortDescribe Wb
    IsDescribed = True
Later:
    ThisWorkbook.Saved = True
End Sub

Private Sub Host_AfterCalculate()
    XlmortAfterChange False
End Sub

' Where calculation is manual, Excel still calculates a formula as it is entered.
Private Sub Host_SheetChange(ByVal Sh As Object, ByVal Target As Range)
    XlmortAfterChange IsEmpty(Target.Cells(1, 1).Value2)
End Sub
