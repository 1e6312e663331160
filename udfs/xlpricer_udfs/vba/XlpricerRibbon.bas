' A button's work is done in the engine, which asks for one thing at a time (ribbon/requests.py).
' The engine only reads workbooks, and this module writes only to a sheet that it has just added.
Option Explicit

Private Const CAPTION As String = "xlpricer"
Private Const HEADER_COLOUR As Long = 6567967

Private newSheet As Object

Public Sub XlpricerOnButton(control As IRibbonControl)
    Dim request As Variant
    Dim answer As Variant
    On Error GoTo Failed
    XlpricerAllowStart
    Application.StatusBar = "xlpricer: starting the engine"
    request = XlpricerEngineCall("ribbon_press", Array(control.Tag, Application))
    Do While request(0) <> "done"
        answer = Perform(request(0), request(1), request(2))
        request = XlpricerEngineCall("ribbon_advance", Array(answer))
    Loop
    Finish
    Exit Sub
Failed:
    MsgBox Err.Description, vbCritical, CAPTION
    Finish
End Sub

Private Sub Finish()
    On Error Resume Next
    Set newSheet = Nothing
    Application.StatusBar = False
    ' Excel cannot quit while the engine holds its objects.
    XlpricerEngineCall "ribbon_finish", Array()
End Sub

Private Function Perform(ByVal verb As String, ByVal target As String, ByVal detail As String) As Variant
    Perform = True
    Select Case verb
        Case "tell"
            MsgBox detail, vbInformation, CAPTION
        Case "warn"
            MsgBox detail, vbExclamation, CAPTION
        Case "confirm"
            Perform = (MsgBox(detail, vbYesNo + vbQuestion + vbDefaultButton2, CAPTION) = vbYes)
        Case "ask"
            Perform = InputBox(detail, CAPTION)
        Case "choose_files"
            Perform = Application.GetOpenFilename(FileFilter:=target, Title:=detail, MultiSelect:=True)
        Case "open_copy"
            Application.Workbooks.Add target
        Case "calculate"
            Application.Calculate
        Case "calculate_all"
            Application.CalculateFull
        Case "calculate_cells"
            Application.ActiveSheet.Range(target).Calculate
        Case "relink"
            Perform = Relink()
        Case "add_sheet"
            AddSheet target
        Case "values"
            newSheet.Range(target).Value = XlpricerEngineCall("ribbon_advance", Array(True))
        Case "formula"
            EnterFormula newSheet.Range(target), detail
        Case "number_format"
            newSheet.Range(target).NumberFormat = detail
        Case "width"
            newSheet.Range(target).ColumnWidth = Val(detail)
        Case "align_right"
            newSheet.Range(target).HorizontalAlignment = xlRight
        Case "title"
            newSheet.Range(target).Font.Bold = True
        Case "header"
            newSheet.Range(target).Font.Bold = True
            newSheet.Range(target).Font.Color = vbWhite
            newSheet.Range(target).Interior.Color = HEADER_COLOUR
        Case Else
            Err.Raise 1000, CAPTION, "The engine asked for " & verb & ". Run install.cmd again."
    End Select
End Function

Private Sub AddSheet(ByVal sheetName As String)
    Dim book As Object
    Set book = Application.ActiveWorkbook
    ' With several sheets selected, Excel would otherwise add as many.
    Set newSheet = book.Worksheets.Add(After:=book.Sheets(book.Sheets.Count), Count:=1)
    newSheet.Name = sheetName
End Sub

' Late binding lets this compile in versions of Excel that have no Formula2, and cannot spill.
Private Sub EnterFormula(ByVal area As Object, ByVal formulaText As String)
    Dim spills As Boolean
    On Error Resume Next
    area.Cells(1, 1).Formula2 = formulaText
    spills = (Err.Number = 0)
    On Error GoTo 0
    If Not spills Then area.FormulaArray = formulaText
End Sub

' A workbook from another machine calls the add-in by its path on that machine.
Private Function Relink() As Long
    Dim links As Variant
    Dim link As Variant
    Dim ending As String
    ending = "\" & LCase(ThisWorkbook.Name)
    links = Application.ActiveWorkbook.LinkSources(xlExcelLinks)
    If Not IsArray(links) Then Exit Function
    For Each link In links
        If Right(LCase(Replace(link, "/", "\")), Len(ending)) = ending Then
            If LCase(link) <> LCase(ThisWorkbook.FullName) Then
                Application.ActiveWorkbook.ChangeLink link, ThisWorkbook.FullName, xlLinkTypeExcelLinks
                Relink = Relink + 1
            End If
        End If
    Next link
End Function
