' Mends MORT_ formulas that were saved on another computer, or by another program.
Option Explicit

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

' Calls that Excel did not recognise. Gives their number.
Public Function EnterAgain(ByVal book As Workbook) As Long
    Dim sheet As Worksheet, errors As Range, cell As Object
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
    If Not IsError(cell.Value2) Then Exit Function
    If CStr(cell.Value2) <> CStr(CVErr(xlErrName)) Then Exit Function
    If InStr(1, cell.Formula, "MORT_", vbTextCompare) = 0 Then Exit Function
    If cell.HasArray Then
        If cell.Address <> cell.CurrentArray.Cells(1, 1).Address Then Exit Function
        cell.CurrentArray.FormulaArray = Plain(cell.FormulaArray)
    ElseIf CanSpill(cell) Then
        cell.Formula2 = Plain(cell.Formula2)
    Else
        cell.Formula = Plain(cell.Formula)
    End If
    Mended = True
End Function

' Excel marks a function that it does not know, and Calc may save one under a long name.
Private Function Plain(ByVal formula As String) As String
    Plain = Replace(formula, "_xludf.MORT_", "MORT_", 1, -1, vbTextCompare)
    Plain = Replace(Plain, "org.xlmort.Functions.MORT_", "MORT_", 1, -1, vbTextCompare)
End Function

' The cell is an Object, so that this compiles in an Excel that has no Formula2.
Public Function CanSpill(ByVal cell As Object) As Boolean
    Dim formula As Variant
    On Error Resume Next
    formula = cell.Formula2
    CanSpill = (Err.Number = 0)
End Function
