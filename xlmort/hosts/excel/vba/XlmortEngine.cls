' Reaches Python. All that decides what runs was written into this module when the add-in was built.
' It is a class so that no cell can call it, and it passes Python no workbook but the add-in itself.
Option Explicit

' A true compiler constant is 1, so its negation is true as well. Hence the empty branches.
#If Mac Then
#Else
    Private Declare PtrSafe Function LoadLibraryW Lib "kernel32" (ByVal path As LongPtr) As LongPtr
    Private Declare PtrSafe Function CoRegisterMessageFilter Lib "ole32" _
        (ByVal newFilter As LongPtr, ByRef oldFilter As LongPtr) As Long
    Private Declare PtrSafe Function GetActiveWindow Lib "user32" () As LongPtr
    Private Declare PtrSafe Function GetClassNameA Lib "user32" _
        (ByVal window As LongPtr, ByVal buffer As String, ByVal length As Long) As Long
    Private Declare PtrSafe Function GetWindowTextA Lib "user32" _
        (ByVal window As LongPtr, ByVal buffer As String, ByVal length As Long) As Long
    Private MessageFilter As LongPtr
    #If Win64 Then
        Private Const Bridge As String = {{dll64}}
        Private Declare PtrSafe Function XLPyDLLActivateAuto Lib {{dll64}} _
            (ByRef server As Variant, ByVal launch As String, ByVal mode As Long) As Long
    #Else
        Private Const Bridge As String = {{dll32}}
        Private Declare PtrSafe Function XLPyDLLActivateAuto Lib {{dll32}} _
            (ByRef server As Variant, ByVal launch As String, ByVal mode As Long) As Long
    #End If
#End If

Private Const Advice As String = " Run xlmort doctor to find the fix."
Private Const LargeRange As Double = 100000
Private Const LongestStatus As Long = 240  ' the status bar takes 255 characters
Private Const Pause As Double = 60 / 86400  ' a minute, before a Python that did not start is tried again
Private FailedAt As Date, WhyFailed As String, Depth As Long
Private HasCalculated As Boolean, Shown As String  ' since the last message; and that message

Public Function Calculate(ByVal functionName As String, ByVal given As Variant, ByVal givesTable As Boolean) As Variant
    Dim values() As Variant, answer As Variant, n As Long
    On Error GoTo Failed
    ReDim values(0 To UBound(given) + 2)
    values(UBound(given) + 1) = CountsFrom1904()
    values(UBound(given) + 2) = Not IsInDialog()  ' a preview's warnings are of a formula that is half typed
    For n = 0 To UBound(given)
        If Not IsObject(given(n)) Then
            values(n) = given(n)
        ElseIf given(n).Areas.Count > 1 Then
            Calculate = Failure("Argument " & (n + 1) & " is several ranges. Give one block of cells.", givesTable)
            Exit Function
        Else
            ' Value would round a cell in a currency format to four places.
            values(n) = UsedPart(given(n)).Value2
        End If
    Next
    #If Mac Then
        Calculate = Failure("MORT_ functions need Excel for Windows. On a Mac, use the buttons.", givesTable)
    #Else
        answer = Ask(functionName, values)
        HasCalculated = True
        If IsFailure(answer) Then answer = Failure(answer(1, 0), givesTable)
        Calculate = answer
    #End If
    Exit Function
Failed:
    Calculate = Failure(Left$("Python did not answer." & Advice & " " & Err.Description, 255), givesTable)
End Function

' Value2 gives a date as a number of days. Only a formula has a workbook to ask.
Private Function CountsFrom1904() As Boolean
    On Error Resume Next
    CountsFrom1904 = Application.Caller.Worksheet.Parent.Date1904
End Function

' Shows the warnings of the formulas that were calculated since the last time, in the status bar.
Public Sub ShowWarnings()
    #If Mac Then
    #Else
        Dim message As String
        If Not HasCalculated Then Exit Sub
        HasCalculated = False
        message = Ask("warning_message", Array(LongestStatus))
        HideWarnings
        If message = "" Then Exit Sub
        Shown = "xlmort: " & message
        Application.StatusBar = Shown
    #End If
End Sub

' Gives the status bar back, unless something else has written to it since.
Public Sub HideWarnings()
    If Shown <> "" And CStr(Application.StatusBar) = Shown Then Application.StatusBar = False
    Shown = ""
End Sub

' The function wizard calculates at each key that is typed, and a slow function need not. The Replace dialog has the
' same class of window, and what a function gives there stays in its cell. Only their titles differ: Microsoft says
' that the wizard has none, and an English Excel shows Function Arguments. With any other title, the function calculates.
Public Function IsInWizard() As Boolean
    #If Mac Then
        IsInWizard = False
    #Else
        Dim title As String, letters As Long
        If Not IsInDialog() Then Exit Function
        title = Space$(64)
        letters = GetWindowTextA(GetActiveWindow(), title, Len(title))
        IsInWizard = (letters = 0 Or Left$(title, letters) = "Function Arguments")
    #End If
End Function

' Whether one of Excel's own dialogs is in front, and has disabled Excel's old toolbar.
Private Function IsInDialog() As Boolean
    #If Mac Then
        IsInDialog = False
    #Else
        Dim windowClass As String
        On Error GoTo InDoubt
        windowClass = Space$(64)
        GetClassNameA GetActiveWindow(), windowClass, Len(windowClass)
        If Left$(windowClass, 11) <> "bosa_sdm_XL" Then Exit Function
        IsInDialog = Not Application.CommandBars("Standard").Controls(1).Enabled
InDoubt:
    #End If
End Function

' Gives what went wrong, or nothing.
Public Function Press(ByVal tag As String) As String
    On Error GoTo Failed
    #If Mac Then
        AppleScriptTask {{script}}, "press", tag
    #Else
        Ask "press", Array(tag, {{digest}}), ThisWorkbook
    #End If
    Exit Function
Failed:
    Press = "Python did not answer." & Advice & vbLf & vbLf & Err.Description
End Function

' A whole column ends where its filled cells do, as a tab's used range may reach far beyond them. It keeps its
' first row, by which causes count.
Public Function UsedPart(ByVal block As Range) As Range
    Dim used As Range, part As Range, tall As Long, wide As Long
    Set UsedPart = block
    If block.CountLarge < LargeRange Then Exit Function
    Set used = block.Worksheet.UsedRange
    tall = Between(used.Row + used.Rows.Count - block.Row, block.Rows.Count)
    wide = Between(used.Column + used.Columns.Count - block.Column, block.Columns.Count)
    Set part = block.Resize(tall, wide)
    If part.CountLarge >= LargeRange Then Set part = part.Resize(LastFilled(part, True), LastFilled(part, False))
    Set UsedPart = part
End Function

' By halving, since Find would pass over rows that a filter hides.
Private Function LastFilled(ByVal block As Range, ByVal isDown As Boolean) As Long
    Dim low As Long, high As Long, middle As Long, rest As Range
    low = 1
    high = IIf(isDown, block.Rows.Count, block.Columns.Count)
    Do While low < high
        middle = (low + high + 1) \ 2
        If isDown Then
            Set rest = block.Cells(middle, 1).Resize(high - middle + 1, block.Columns.Count)
        Else
            Set rest = block.Cells(1, middle).Resize(block.Rows.Count, high - middle + 1)
        End If
        If Application.WorksheetFunction.CountA(rest) > 0 Then low = middle Else high = middle - 1
    Loop
    LastFilled = low
End Function

Private Function Between(ByVal number As Long, ByVal most As Long) As Long
    Between = number
    If number > most Then Between = most
    If number < 1 Then Between = 1
End Function

Private Function IsFailure(ByRef answer As Variant) As Boolean
    Dim first As Variant
    If Not IsArray(answer) Then Exit Function
    For Each first In answer
        If VarType(first) = vbString Then IsFailure = (first = {{failed}})
        Exit For
    Next
End Function

Private Function Failure(ByVal cause As String, ByVal givesTable As Boolean) As Variant
    Dim table(0 To 1, 0 To 0) As Variant
    table(0, 0) = CVErr(xlErrValue)
    table(1, 0) = cause
    If givesTable Then Failure = table Else Failure = table(0, 0)
End Function

#If Mac Then
#Else
' Excel's own message filter would say every minute or so that it is waiting for another application.
Private Function Ask(ByVal functionName As String, ByVal values As Variant, Optional ByVal book As Object) As Variant
    Dim python As Object, why As String, unused As LongPtr
    Set python = Server()
    If Depth = 0 Then CoRegisterMessageFilter 0, MessageFilter
    Depth = Depth + 1
    On Error Resume Next
    If book Is Nothing Then
        Ask = python.CallUDF({{udfs}}, functionName, values)
    Else
        python.CallUDF {{udfs}}, functionName, values, book
    End If
    If Err.Number <> 0 Then why = Err.Number & ": " & Err.Description
    On Error GoTo 0
    Depth = Depth - 1
    If Depth = 0 Then CoRegisterMessageFilter MessageFilter, unused
    If why <> "" Then Err.Raise 1000, , why
End Function

' xlwings' DLL starts Python, starts it again if it has died, and ends it with Excel. A start that fails can take two
' minutes, so the next cells do not try again. A button has an engine of its own, and always does.
Private Function Server() As Object
    Dim found As Variant
    If WhyFailed <> "" And Abs(Now - FailedAt) < Pause Then Err.Raise 1000, , WhyFailed
    LoadBridge
    If XLPyDLLActivateAuto(found, """" & {{python}} & """" & {{arguments}}, 1) <> 0 Then
        FailedAt = Now
        WhyFailed = "It did not start. " & found
        Err.Raise 1000, , WhyFailed
    End If
    WhyFailed = ""
    Set Server = found
End Function

' By its full path, or Windows would also look in the workbook's folder. pip puts it beside Python, or one folder up.
Private Sub LoadBridge()
    Static isLoaded As Boolean
    Dim folder As String, level As Long
    folder = {{python}}
    For level = 1 To 2
        If isLoaded Then Exit Sub
        folder = Left$(folder, InStrRev(folder, "\") - 1)
        isLoaded = LoadLibraryW(StrPtr(folder & "\" & Bridge)) <> 0
    Next
    If Not isLoaded Then Err.Raise 1000, , Bridge & " is missing. Run xlmort addin install."
End Sub
#End If
