' What every worksheet function does around its call to the engine.
Option Explicit
Option Private Module

Private Const FAILURE_MARK As String = "{{failure_mark}}"
Private Const SEVERAL_AREAS As String = "{{several_areas}}"
Private Const LARGE_RANGE As Double = 16000

' The last of the given values is the calling cell.
Public Function XlpricerFunction(ByVal functionName As String, ByVal given As Variant) As Variant
    Dim result As Variant
    Dim position As Long
    On Error GoTo Failed
    For position = LBound(given) To UBound(given) - 1
        If TypeName(given(position)) = "Range" Then
            If given(position).Areas.Count > 1 Then
                ' Only the first area would be read, so the engine refuses the argument.
                Set given(position) = Nothing
                given(position) = SEVERAL_AREAS
            ElseIf given(position).CountLarge > LARGE_RANGE Then
                Set given(position) = UsedPart(given(position))
            End If
        End If
    Next position

    result = XlpricerEngineCall(functionName, given)
    If VarType(result) = vbString Then
        If Left(result, Len(FAILURE_MARK)) = FAILURE_MARK Then result = CVErr(xlErrValue)
    End If
    XlpricerFunction = result
    Exit Function
Failed:
    If functionName = "XP_WHY" Then
        XlpricerFunction = Err.Description
    Else
        XlpricerFunction = CVErr(xlErrValue)
    End If
End Function

' Whole columns would send a million blank rows to the engine.
Private Function UsedPart(ByVal area As Range) As Range
    Dim used As Range
    Dim rowCount As Long
    Dim columnCount As Long
    Set used = area.Worksheet.UsedRange
    rowCount = Clamped(used.Row + used.Rows.Count - area.Row, area.Rows.Count)
    columnCount = Clamped(used.Column + used.Columns.Count - area.Column, area.Columns.Count)
    Set UsedPart = area.Resize(rowCount, columnCount)
End Function

Private Function Clamped(ByVal wanted As Long, ByVal most As Long) As Long
    If wanted < 1 Then
        Clamped = 1
    ElseIf wanted > most Then
        Clamped = most
    Else
        Clamped = wanted
    End If
End Function
