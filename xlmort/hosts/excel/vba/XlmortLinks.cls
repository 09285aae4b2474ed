' Mends MORT_ formulas that were saved on another computer, or by another program.
Option Explicit

Public Refused As String  ' a line for each formula that EnterAgain could not mend

' Excel saves a call with the path of the add-in that answered it. Gives the number of such links.
Public Function Redirect(ByVal book As Workbook) As Long
    Dim paths As Variant, path As Variant
    paths = book.LinkSources(xlExcelLinks)
    If Not IsArray(paths) Then Exit Function
    For Each path In paths
        If IsOtherCopy(path) Then
            book.ChangeLink path, ThisWorkbook.FullName, xlLinkTypeExcelLinks
            Redirect = Redirect + 1
        End If
    Next
End Function

Private Function IsOtherCopy(ByVal path As String) As Boolean
    Dim fileName As String
    fileName = Mid$(path, InStrRev(Replace(path, "/", "\"), "\") + 1)
    IsOtherCopy = LCase$(fileName) = {{addin}} And LCase$(path) <> LCase$(ThisWorkbook.FullName)
End Function

' Calls that Excel did not recognise. Gives their number. One that Excel refuses stops no other.
Public Function EnterAgain(ByVal book As Workbook) As Long
    Dim sheet As Worksheet, errors As Range, cell As Object
    Refused = ""
    For Each sheet In book.Worksheets
        Set errors = Nothing
        On Error Resume Next
        Set errors = sheet.UsedRange.SpecialCells(xlCellTypeFormulas, xlErrors)
        On Error GoTo 0
        If Not errors Is Nothing Then
            For Each cell In errors.Cells
                If Mended(cell) Then EnterAgain = EnterAgain + 1
            Next
        End If
    Next
End Function

Private Function Mended(ByVal cell As Object) As Boolean
    On Error GoTo Failed
    If Not IsError(cell.Value2) Then Exit Function
    If CStr(cell.Value2) <> CStr(CVErr(xlErrName)) Then Exit Function
    If InStr(1, cell.Formula, "MORT_", vbTextCompare) = 0 Then Exit Function
    If cell.HasArray Then
        If cell.Address <> cell.CurrentArray.Cells(1, 1).Address Then Exit Function
        EnterArray cell.CurrentArray, Plain(cell.Formula)
    ElseIf CanSpill(cell) Then
        cell.Formula2 = Plain(cell.Formula2)
    Else
        cell.Formula = Plain(cell.Formula)
    End If
    Mended = True
    Exit Function
Failed:
    Refused = Refused & cell.Worksheet.Name & "!" & cell.Address(False, False) & ": " & Err.Description & vbLf
End Function

Public Sub EnterArray(ByVal block As Range, ByVal formula As String)
    If Len(formula) > 255 Then Err.Raise 5, , "A macro cannot enter an array formula of over 255 characters. " & _
        "Select the cells, press F2 and then Ctrl+Shift+Enter, or put the options in cells of their own."
    block.FormulaArray = formula
End Sub

' Excel marks a function that it does not know, and Calc may save one under a long name.
Private Function Plain(ByVal formula As String) As String
    Plain = Replace(formula, "_xludf.MORT_", "MORT_", 1, -1, vbTextCompare)
    Plain = Replace(Plain, "org.xlmort.Functions.MORT_", "MORT_", 1, -1, vbTextCompare)
End Function

' The cell is an Object, so that this compiles in an Excel that has no Formula2.
Public Function CanSpill(ByVal cell As Object) As Boolean
    On Error Resume Next
    CanSpill = (VarType(cell.Formula2) = vbString)
End Function
