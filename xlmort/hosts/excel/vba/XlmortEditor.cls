' The steps that Python asks of a workbook, through XlmortDo. Lists are lines, with / between their fields.
Option Explicit

#If Mac Then
#Else
    Private Declare PtrSafe Function GetAsyncKeyState Lib "user32" (ByVal key As Long) As Integer
    Private Declare PtrSafe Function GetForegroundWindow Lib "user32" () As LongPtr
#End If

Public Book As Workbook
Private Links As New XlmortLinks
Private IsHeld As Boolean, WasUpdating As Boolean, HadEvents As Boolean, WasCalculation As Long
Private IsQuiet As Boolean, Unsaid As String, Presses As Long

Private Function At(ByVal tabName As String, ByVal address As String) As Range
    Set At = Book.Worksheets(tabName).Range(address)
End Function

Public Function UseActiveWorkbook() As String
    If Not Application.ActiveWorkbook Is Nothing Then UseActiveWorkbook = Application.ActiveWorkbook.Name
End Function

Public Function NewWorkbook(ByVal tabName As String) As String
    Set Book = Application.Workbooks.Add(xlWBATWorksheet)
    Book.Worksheets(1).Name = tabName
    NewWorkbook = Book.Name
End Function

Public Sub Tell(ByVal message As String, ByVal isFault As Boolean)
    If IsQuiet Then
        Unsaid = Unsaid & message
    Else
        MsgBox message, IIf(isFault, vbExclamation, vbInformation), "xlmort"
    End If
End Sub

' For xlmort doctor, where nobody could close a message box. Gives the messages since the last call.
Public Function KeepQuiet() As String
    IsQuiet = True
    KeepQuiet = Unsaid
    Unsaid = ""
End Function

' For xlmort doctor, as a button on a Mac returns before its work is done. Gives the number that have finished.
Public Function CountPresses(ByVal finished As Long) As Long
    Presses = Presses + finished
    CountPresses = Presses
End Function

Public Function DescribeExcel() As String
    On Error Resume Next
    DescribeExcel = "version " & Application.Version & ", build " & Application.Build
    DescribeExcel = DescribeExcel & ", " & Application.OperatingSystem & ", country " & Application.International(xlCountrySetting)
    DescribeExcel = DescribeExcel & ", decimal mark " & Application.International(xlDecimalSeparator)
    DescribeExcel = DescribeExcel & ", list separator " & Application.International(xlListSeparator)
    #If Win64 Then
        DescribeExcel = DescribeExcel & ", 64-bit"
    #End If
End Function

' It fails for an image that this Office does not have.
Public Sub FindImage(ByVal image As String)
    #If Mac Then
    #Else
        Application.CommandBars.GetImageMso image, 16, 16
    #End If
End Sub

Public Sub SelectCell(ByVal tabName As String, ByVal address As String)
    Book.Worksheets(tabName).Activate
    At(tabName, address).Select
End Sub

Public Sub CloseWorkbook()
    Book.Close False
End Sub

' For xlmort doctor. The workbook then calculates as it opens.
Public Sub SaveAndReopen(ByVal path As String)
    Book.ForceFullCalculation = True
    Book.SaveAs path, xlOpenXMLWorkbook
    Book.Close False
    Application.Workbooks.Open path
End Sub

Public Function Appearance(ByVal tabName As String, ByVal address As String) As String
    Appearance = Book.Worksheets(tabName).ChartObjects.Count & "/" & IIf(At(tabName, address).Font.Bold, 1, 0) & _
        "/" & IIf(At(tabName, address).NumberFormat = "General", 0, 1)
End Function

Public Function Ask(ByVal question As String) As Long
    If MsgBox(question, vbQuestion + vbYesNo + vbDefaultButton2, "xlmort") = vbYes Then Ask = 1
End Function

' Whether Esc is held down, in Excel. DoEvents would let the user change the workbook under Python's hands.
Public Function IsStopped() As Long
    #If Mac Then
        IsStopped = 0
    #Else
        If GetAsyncKeyState(vbKeyEscape) < 0 And GetForegroundWindow() = Application.Hwnd Then IsStopped = 1
    #End If
End Function

Public Function PickFile(ByVal title As String) As String
    Dim chosen As Variant
    chosen = Application.GetOpenFilename(Title:=title)
    If VarType(chosen) = vbString Then PickFile = chosen
End Function

Public Function PickDestination(ByVal title As String, ByVal suggested As String) As String
    Dim chosen As Variant
    chosen = Application.GetSaveAsFilename(InitialFileName:=suggested, Title:=title)
    If VarType(chosen) = vbString Then PickDestination = chosen
End Function

Public Function IsOpen(ByVal fileName As String) As Long
    Dim other As Workbook
    For Each other In Application.Workbooks
        If LCase$(other.Name) = LCase$(fileName) Then IsOpen = 1
    Next
End Function

Public Function ListTabs() As String
    Dim sheet As Object
    If Book Is Nothing Then Exit Function
    For Each sheet In Book.Sheets
        ListTabs = ListTabs & sheet.Name & IIf(sheet.ProtectContents, "/1/", "/0/") & MarkOf(sheet) & vbLf
    Next
End Function

Private Function MarkOf(ByVal sheet As Object) As String
    On Error Resume Next
    MarkOf = Replace(sheet.Names({{mark}}).RefersTo, vbLf, " ")
End Function

Public Function IsLocked() As Long
    If Book.ProtectStructure Then IsLocked = 1
End Function

' Where Excel calculates only on demand, a tab's formulas may be out of date.
Public Sub CatchUp(ByVal tabName As String)
    Dim hasFormulas As Variant
    If Application.Calculation <> xlCalculationManual Then Exit Sub
    hasFormulas = Book.Worksheets(tabName).UsedRange.HasFormula
    If IsNull(hasFormulas) Then hasFormulas = True
    If hasFormulas Then Application.Calculate
End Sub

Public Function UsedAddress(ByVal tabName As String) As String
    Dim engine As New XlmortEngine, whole As String
    With Book.Worksheets(tabName).UsedRange
        whole = "A1:" & .Cells(.Rows.Count, .Columns.Count).Address
    End With
    UsedAddress = engine.UsedPart(At(tabName, whole)).Address
End Function

Public Function ListErrors(ByVal tabName As String) As String
    Dim values As Variant, r As Long, c As Long, shown As String
    With At(tabName, UsedAddress(tabName))
        ' One cell alone would not come as an array.
        If .CountLarge = 1 Then values = .Resize(1, 2).Value2 Else values = .Value2
    End With
    For c = 1 To UBound(values, 2)
        For r = 1 To UBound(values, 1)
            If IsError(values(r, c)) Then
                shown = CStr(values(r, c))
                ListErrors = ListErrors & r & "/" & c & "/" & Right$(shown, 4) & vbLf
            End If
        Next
    Next
End Function

' Gives the first row, the first column and the height of each merged cell that has several rows.
Public Function ListMerged(ByVal tabName As String) As String
    Dim used As Range, block As Range, anyMerged As Variant, r As Long, c As Long
    Set used = At(tabName, UsedAddress(tabName))
    For c = 1 To used.Columns.Count
        anyMerged = used.Columns(c).MergeCells
        If IsNull(anyMerged) Then anyMerged = True
        If anyMerged Then
            For r = 1 To used.Rows.Count
                Set block = used.Cells(r, c).MergeArea
                If block.Row = r And block.Column = c And block.Rows.Count > 1 Then
                    ListMerged = ListMerged & r & "/" & c & "/" & block.Rows.Count & vbLf
                End If
            Next
        End If
    Next
End Function

' Gives the first and the last of each run of rows that are hidden, or filtered out.
Public Function ListHiddenRows(ByVal tabName As String) As String
    Dim sheet As Object, last As Long, first As Long, r As Long, isHidden As Boolean
    Set sheet = Book.Worksheets(tabName)
    last = At(tabName, UsedAddress(tabName)).Rows.Count
    For r = 1 To last + 1
        isHidden = False
        If r <= last Then isHidden = sheet.Rows(r).Hidden
        If isHidden And first = 0 Then first = r
        If first > 0 And Not isHidden Then
            ListHiddenRows = ListHiddenRows & first & "/" & (r - 1) & vbLf
            first = 0
        End If
    Next
End Function

' Names("x") would give the active tab's own name x, where it has one.
Private Function FindName(ByVal wanted As String) As Object
    Dim candidate As Object
    For Each candidate In Book.Names
        If LCase$(candidate.Name) = LCase$(wanted) Then Set FindName = candidate
    Next
End Function

Public Function Defined(ByVal wanted As String) As String
    Dim found As Object
    Set found = FindName(wanted)
    If Not found Is Nothing Then Defined = found.RefersTo
End Function

Public Sub Define(ByVal wanted As String, ByVal formula As String, ByVal isHidden As Boolean)
    Dim found As Object
    Set found = FindName(wanted)
    If found Is Nothing Then
        Book.Names.Add Name:=wanted, RefersTo:=formula, Visible:=Not isHidden
    Else
        found.RefersTo = formula
    End If
End Sub

Public Sub Hold()
    If IsHeld Then Exit Sub
    WasUpdating = Application.ScreenUpdating
    HadEvents = Application.EnableEvents
    WasCalculation = Application.Calculation
    IsHeld = True
    Application.ScreenUpdating = False
    Application.EnableEvents = False
    Application.Calculation = xlCalculationManual
End Sub

Public Sub Restore()
    If Not IsHeld Then Exit Sub
    IsHeld = False
    Application.EnableEvents = HadEvents
    Application.ScreenUpdating = WasUpdating
    Application.Calculation = WasCalculation
End Sub

Public Sub AddTab(ByVal tabName As String, ByVal position As Long)
    ' With several tabs selected, Excel would add as many.
    If position = 0 Then
        Book.Worksheets.Add(Before:=Book.Sheets(1), Count:=1).Name = tabName
    Else
        Book.Worksheets.Add(After:=Book.Sheets(position), Count:=1).Name = tabName
    End If
End Sub

' Excel turns its alerts on again as the macro ends, should this fail.
Public Sub RemoveTab(ByVal tabName As String)
    Application.DisplayAlerts = False
    Book.Worksheets(tabName).Delete
    Application.DisplayAlerts = True
End Sub

Public Sub MarkTab(ByVal tabName As String)
    Book.Worksheets(tabName).Names.Add Name:={{mark}}, RefersTo:="=""" & tabName & """", Visible:=False
End Sub

Public Sub ShowTab(ByVal tabName As String)
    If Book.Worksheets(tabName).Visible = xlSheetVisible Then Book.Worksheets(tabName).Activate
End Sub

Public Function Selected() As String
    If Application.ActiveCell Is Nothing Then Err.Raise 5, , "Select one cell, and try again."
    If Application.ActiveWorkbook.Name <> Book.Name Then Err.Raise 5, , "Another workbook has come to the front."
    Selected = Described(Application.ActiveCell)
End Function

Public Function SelectedText() As String
    SelectedText = CStr(Application.ActiveCell.Value2)
End Function

Public Function ListFormulas(ByVal tabName As String) As String
    Dim formulas As Variant, used As Range, r As Long, c As Long
    Set used = At(tabName, UsedAddress(tabName))
    If Not IsNull(used.HasFormula) Then If Not used.HasFormula Then Exit Function
    If used.CountLarge = 1 Then formulas = used.Resize(1, 2).Formula Else formulas = used.Formula
    For c = 1 To UBound(formulas, 2)
        For r = 1 To UBound(formulas, 1)
            If InStr(1, formulas(r, c), "MORT_", vbTextCompare) > 0 Then
                If used.Cells(r, c).HasFormula Then
                    ListFormulas = ListFormulas & Replace(Described(used.Cells(r, c)), vbLf, " ") & vbLf
                End If
            End If
        Next
    Next
End Function

Private Function Described(ByVal cell As Object) As String
    Dim block As Range, formula As String
    Set block = cell
    If cell.HasArray Then Set block = cell.CurrentArray
    If Links.CanSpill(cell) Then
        If cell.HasSpill Then Set block = cell.SpillParent.SpillingToRange
        Set cell = block.Cells(1, 1)
        If cell.HasFormula Then formula = cell.Formula2
    ElseIf cell.HasFormula Then
        formula = cell.Formula
    End If
    Described = Join(Array(block.Worksheet.Name, block.Row, block.Column, block.Rows.Count, block.Columns.Count, formula), "/")
End Function

Public Sub Recalculate(ByVal tabName As String, ByVal address As String)
    At(tabName, address).Calculate
End Sub

Public Function CountFilled(ByVal tabName As String, ByVal address As String) As Long
    CountFilled = Application.WorksheetFunction.CountA(At(tabName, address))
End Function

Public Sub EnterFormula(ByVal tabName As String, ByVal address As String, ByVal formula As String)
    Dim first As Object
    Set first = At(tabName, address).Cells(1, 1)
    If Links.CanSpill(first) Then
        ' Excel refuses to change one cell of an array.
        If first.HasArray Then first.CurrentArray.ClearContents
        first.Formula2 = formula
    Else
        Links.EnterArray At(tabName, address), formula
    End If
End Sub

Public Sub EraseFormula(ByVal tabName As String, ByVal address As String)
    At(tabName, address).ClearContents
End Sub

Public Sub OpenWizard(ByVal functionName As String)
    EnterFormula Application.ActiveSheet.Name, Application.ActiveCell.Address, "=" & functionName & "()"
    Application.ActiveCell.FunctionWizard
End Sub

' Gives the number of repairs, and then a line for each formula that Excel refused.
Public Function Repair() As String
    Dim mended As Long
    mended = Links.Redirect(Book) + Links.EnterAgain(Book)
    Repair = mended & vbLf & Links.Refused
End Function
