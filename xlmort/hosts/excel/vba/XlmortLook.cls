' How a tab looks and prints. Colours are written #RRGGBB.
Option Explicit

Public Book As Workbook
Private Holder As ChartObject, Drawn As Chart, Corner As Range, HasBars As Boolean

Private Function At(ByVal tabName As String, ByVal address As String) As Range
    Set At = Book.Worksheets(tabName).Range(address)
End Function

Private Function Shade(ByVal code As String) As Long
    Shade = RGB(CLng("&H" & Mid$(code, 2, 2)), CLng("&H" & Mid$(code, 4, 2)), CLng("&H" & Mid$(code, 6, 2)))
End Function

Public Sub ClearTab(ByVal tabName As String)
    Dim sheet As Worksheet
    Set sheet = Book.Worksheets(tabName)
    ' A block written under a filter lands in the wrong rows.
    If sheet.AutoFilterMode Then sheet.AutoFilterMode = False
    sheet.Cells.Clear
End Sub

' Clearing the cells leaves the groups of rows, and a closed one would hide new results.
Public Sub Undecorate(ByVal tabName As String)
    Dim sheet As Worksheet
    Set sheet = Book.Worksheets(tabName)
    If sheet.ChartObjects.Count > 0 Then sheet.ChartObjects.Delete
    sheet.UsedRange.EntireRow.Hidden = False
    sheet.Cells.ClearOutline
    sheet.UsedRange.EntireRow.UseStandardHeight = True
End Sub

Public Sub SizeColumns(ByVal tabName As String, ByVal address As String, ByVal characters As Double)
    At(tabName, address).EntireColumn.ColumnWidth = characters
End Sub

Public Sub SizeRows(ByVal tabName As String, ByVal address As String, ByVal points As Double)
    At(tabName, address).EntireRow.RowHeight = points
End Sub

Public Sub FoldRows(ByVal tabName As String, ByVal address As String, ByVal isClosed As Boolean)
    Book.Worksheets(tabName).Outline.SummaryRow = xlSummaryAbove
    At(tabName, address).EntireRow.OutlineLevel = 2
    At(tabName, address).EntireRow.Hidden = isClosed
End Sub

Public Sub SetStyle(ByVal tabName As String, ByVal address As String, ByVal code As String, _
        ByVal points As Double, ByVal isBold As Boolean, ByVal colour As String, ByVal fill As String, _
        ByVal align As String, ByVal wraps As Boolean, ByVal frame As String, ByVal isMerged As Boolean)
    With At(tabName, address)
        .NumberFormat = code
        .Font.Size = points
        .Font.Bold = isBold
        .Font.Color = Shade(colour)
        .VerticalAlignment = xlCenter
        If fill <> "" Then .Interior.Color = Shade(fill)
        If align <> "" Then .HorizontalAlignment = IIf(align = "left", xlLeft, IIf(align = "right", xlRight, xlCenter))
        If wraps Then .WrapText = True
        If isMerged Then .Merge
        If frame = "around" Then
            Rule .Borders
        ElseIf frame = "under" Then
            Rule .Borders(xlEdgeBottom)
            If .Rows.Count > 1 Then Rule .Borders(xlInsideHorizontal)
        End If
    End With
End Sub

Private Sub Rule(ByVal edge As Object)
    edge.LineStyle = xlContinuous
    edge.Color = Shade({{rule}})
End Sub

Public Sub AddDropDown(ByVal tabName As String, ByVal address As String, ByVal choices As String)
    At(tabName, address).Validation.Add Type:=xlValidateList, AlertStyle:=xlValidAlertWarning, Formula1:=choices
End Sub

Public Sub AddHeatMap(ByVal tabName As String, ByVal address As String, ByVal low As Double, _
        ByVal lowColour As String, ByVal middle As Double, ByVal middleColour As String, _
        ByVal high As Double, ByVal highColour As String)
    With At(tabName, address).FormatConditions.AddColorScale(3)
        SetStop .ColorScaleCriteria(1), low, lowColour
        SetStop .ColorScaleCriteria(2), middle, middleColour
        SetStop .ColorScaleCriteria(3), high, highColour
    End With
End Sub

Private Sub SetStop(ByVal criterion As Object, ByVal number As Double, ByVal colour As String)
    criterion.Type = xlConditionValueNumber
    criterion.Value = number
    criterion.FormatColor.Color = Shade(colour)
End Sub

' AddSeries, SetAxis and FinishChart then work on this chart.
Public Sub AddChart(ByVal tabName As String, ByVal address As String, ByVal shift As Double, _
        ByVal wide As Double, ByVal tall As Double, ByVal bars As String)
    Set Holder = Nothing
    Set Corner = At(tabName, address)
    Set Holder = Book.Worksheets(tabName).ChartObjects.Add(Corner.Left + shift, Corner.Top + 3, wide, tall)
    Holder.Placement = xlMove
    Set Drawn = Holder.Chart
    Drawn.PlotVisibleOnly = False  ' rows may be folded away
    HasBars = (bars <> "")
    Drawn.ChartType = IIf(bars = "", xlXYScatterLines, IIf(bars = "stacked", xlBarStacked, xlBarClustered))
    ' Excel may have guessed some from the selection.
    Do While Drawn.SeriesCollection.Count > 0
        Drawn.SeriesCollection(1).Delete
    Loop
End Sub

' Removes the chart that AddChart began. One that lacks a series or an axis would mislead.
Public Sub DropChart()
    If Not Holder Is Nothing Then Holder.Delete
End Sub

Public Sub AddSeries(ByVal title As String, ByVal xCells As String, ByVal yCells As String, _
        ByVal colour As String, ByVal kind As String)
    With Drawn.SeriesCollection.NewSeries
        .Name = "=""" & Replace(title, """", """""") & """"
        .Values = "=" & yCells
        .XValues = "=" & xCells
        If HasBars Then
            .InvertIfNegative = False
            .Format.Fill.ForeColor.RGB = Shade(colour)
            If kind = "unseen" Then .Format.Fill.Visible = msoFalse
        ElseIf kind = "points" Then
            .ChartType = xlXYScatter
            .MarkerStyle = xlMarkerStyleCircle
            .MarkerSize = 3
            .MarkerForegroundColor = Shade(colour)
            .MarkerBackgroundColor = Shade(colour)
        Else
            .MarkerStyle = xlMarkerStyleNone
            .Format.Line.Visible = msoTrue
            .Format.Line.ForeColor.RGB = Shade(colour)
            .Format.Line.Weight = IIf(kind = "band", {{band}}, 1.5)
            If kind = "band" Then .Format.Line.Transparency = {{transparency}}
            If kind = "dashed" Then .Format.Line.DashStyle = msoLineDash
        End If
    End With
End Sub

' A limit that is empty text is left to Excel.
Public Sub SetAxis(ByVal isUpright As Boolean, ByVal title As String, ByVal code As String, _
        ByVal isLogarithmic As Boolean, ByVal low As Variant, ByVal high As Variant, ByVal unit As Variant)
    With Drawn.Axes(IIf(isUpright, xlValue, xlCategory))
        .HasTitle = True
        .AxisTitle.Text = title
        .AxisTitle.Characters.Font.Size = 9
        .AxisTitle.Characters.Font.Bold = False
        If code <> "General" Then .TickLabels.NumberFormatLocal = LocalCode(code)
        .TickLabels.Font.Size = 9
        .TickLabelPosition = xlTickLabelPositionLow
        .Format.Line.ForeColor.RGB = Shade({{axis}})
        .HasMajorGridlines = isUpright
        If isUpright Then .MajorGridlines.Format.Line.ForeColor.RGB = Shade({{grid}})
        If isLogarithmic Then .ScaleType = xlScaleLogarithmic
        If VarType(low) <> vbString Then .MinimumScale = low
        If VarType(high) <> vbString Then .MaximumScale = high
        If VarType(unit) <> vbString Then .MajorUnit = unit
        .Crosses = xlAxisCrossesMinimum
    End With
End Sub

' For bars, in place of SetAxis on the axis that has their names.
Public Sub SetBarNames()
    Drawn.ChartGroups(1).GapWidth = {{gap}}
    With Drawn.Axes(xlCategory)
        .ReversePlotOrder = True
        .TickLabelPosition = xlTickLabelPositionLow
        .TickLabels.Font.Size = 9
    End With
    Drawn.Axes(xlValue).Crosses = xlAxisCrossesAutomatic
    Drawn.Axes(xlValue).TickLabelPosition = xlTickLabelPositionHigh
End Sub

' An axis takes a format in the user's notation, such as 0,00. The cell behind the chart translates it.
Private Function LocalCode(ByVal code As String) As String
    Dim own As String
    own = Corner.NumberFormat
    Corner.NumberFormat = code
    LocalCode = Corner.NumberFormatLocal
    Corner.NumberFormat = own
End Function

' `inLegend` has a 1 or a 0 for each series, or is empty for no legend.
Public Sub FinishChart(ByVal title As String, ByVal inLegend As String)
    Dim n As Long
    Drawn.HasTitle = True
    Drawn.ChartTitle.Text = title
    Drawn.ChartTitle.Characters.Font.Size = 11
    Drawn.ChartArea.Format.Line.ForeColor.RGB = Shade({{rule}})
    Drawn.HasLegend = (inLegend <> "")
    If inLegend = "" Then Exit Sub
    Drawn.Legend.Position = xlLegendPositionBottom
    For n = Len(inLegend) To 1 Step -1
        If Mid$(inLegend, n, 1) = "0" Then Drawn.Legend.LegendEntries(n).Delete
    Next
End Sub

Public Sub SetView(ByVal tabName As String, ByVal colour As String, ByVal hasGridlines As Boolean, _
        ByVal frozenRows As Long, ByVal frozenColumns As Long)
    Dim sheet As Worksheet
    Set sheet = Book.Worksheets(tabName)
    sheet.Tab.Color = Shade(colour)
    If sheet.Visible <> xlSheetVisible Then Exit Sub
    Book.Activate
    sheet.Select
    With Application.ActiveWindow
        .DisplayGridlines = hasGridlines
        If .View <> xlNormalView Then Exit Sub
        .FreezePanes = False
        .Split = False
        .ScrollRow = 1
        .ScrollColumn = 1
        .SplitRow = frozenRows
        .SplitColumn = frozenColumns
        If frozenRows + frozenColumns > 0 Then .FreezePanes = True
    End With
End Sub

' Excel refuses a setting that the printer lacks, or all of them if there is no printer. The others are still made.
Public Sub SetPrinting(ByVal tabName As String, ByVal isLandscape As Boolean, ByVal pagesWide As Long, _
        ByVal isOnePage As Boolean, ByVal titleRows As Long, ByVal titleColumns As Long, ByVal printed As String)
    Dim sheet As Worksheet, refusal As String
    Set sheet = Book.Worksheets(tabName)
    On Error Resume Next
    sheet.ResetAllPageBreaks
    With sheet.PageSetup
        ' Otherwise each of these asks the printer, which is slow on a network.
        Application.PrintCommunication = False
        .Orientation = IIf(isLandscape, xlLandscape, xlPortrait)
        .PaperSize = xlPaperA4
        .LeftMargin = 36
        .RightMargin = 36
        .Zoom = False
        .FitToPagesWide = pagesWide
        .FitToPagesTall = IIf(isOnePage, 1, False)
        Application.PrintCommunication = True
        ' Footers are garbled if they are set with the rest. After the first Refresh they are there already.
        If .LeftFooter = "" Then .LeftFooter = "&8&F, &A"
        If .RightFooter = "" Then .RightFooter = "&8Page &P of &N"
        If .PrintArea <> printed Then .PrintArea = printed
        If titleRows > 0 Then .PrintTitleRows = "$1:$" & titleRows
        If titleColumns > 0 Then .PrintTitleColumns = sheet.Range("A1").Resize(1, titleColumns).EntireColumn.Address
    End With
    If Err.Number <> 0 Then refusal = Err.Description
    On Error GoTo 0
    If refusal <> "" Then Err.Raise 1004, , refusal
End Sub

Public Sub BreakPage(ByVal tabName As String, ByVal firstRow As Long)
    Book.Worksheets(tabName).HPageBreaks.Add Book.Worksheets(tabName).Cells(firstRow, 1)
End Sub
