' Gives the function wizard its help, without starting the engine.
Option Explicit

Private WithEvents host As Application

Private Sub Workbook_Open()
    Set host = Application
    TryToDescribe
End Sub

Private Sub host_WorkbookActivate(ByVal Wb As Workbook)
    TryToDescribe
End Sub

' Excel refuses descriptions until a workbook is showing, so each new one is another chance.
Private Sub TryToDescribe()
    On Error GoTo NotYet
    XlpricerDescribeAll
    Set host = Nothing
NotYet:
    ThisWorkbook.Saved = True
End Sub
