' Starts the one Python process that serves every workbook, and calls into it.
Option Explicit
Option Private Module

#If Win64 Then
    Private Const DLL_NAME As String = "xlwings64-{{xlwings_version}}.dll"
    Private Declare PtrSafe Function XLPyDLLActivateAuto Lib "xlwings64-{{xlwings_version}}.dll" (ByRef result As Variant, ByVal launch As String, ByVal activation As Long) As Long
#Else
    Private Const DLL_NAME As String = "xlwings32-{{xlwings_version}}.dll"
    Private Declare PtrSafe Function XLPyDLLActivateAuto Lib "xlwings32-{{xlwings_version}}.dll" (ByRef result As Variant, ByVal launch As String, ByVal activation As Long) As Long
#End If
Private Declare PtrSafe Function LoadLibraryW Lib "kernel32" (ByVal fileName As LongPtr) As LongPtr

Private Const ENGINE_MODULE As String = "xlpricer_udfs.excel"
Private Const INTERFACE_VERSION As String = "{{interface_version}}"
Private Const START_ERROR As Long = 1000
Private Const START_IF_NEEDED As Long = 1
Private Const SECONDS_BETWEEN_STARTS As Long = 30
Private Const FOR_READING As Long = 1
Private Const AS_UNICODE As Long = -1

Private launchLine As String
Private versionChecked As Boolean
Private startFault As String
Private startFailedAt As Date

' No workbook is passed: given one, xlwings would look in it for code to run.
Public Function XlpricerEngineCall(ByVal procedure As String, ByVal given As Variant) As Variant
    Dim server As Object
    Set server = RunningServer()
    XlpricerEngineCall = server.CallUDF(ENGINE_MODULE, procedure, given)
End Function

Public Sub XlpricerAllowStart()
    startFault = ""
End Sub

' After a failure, a thousand cells must not each wait for a start of their own.
Private Function RunningServer() As Object
    If startFault <> "" Then
        If Abs(DateDiff("s", startFailedAt, Now)) < SECONDS_BETWEEN_STARTS Then
            Err.Raise START_ERROR, "xlpricer", startFault
        End If
    End If
    On Error GoTo Failed
    Set RunningServer = ActivatedServer()
    startFault = ""
    Exit Function
Failed:
    startFault = "The xlpricer engine did not start. Close Excel and run install.cmd again, " & _
        "or run xlpricer-addin doctor. " & Err.Description
    startFailedAt = Now
    launchLine = ""
    Err.Raise START_ERROR, "xlpricer", startFault
End Function

' The DLL keeps one process for each command line, and starts it again if it has ended.
Private Function ActivatedServer() As Object
    Dim result As Variant
    Dim server As Object
    If launchLine = "" Then PrepareLaunch
    If XLPyDLLActivateAuto(result, launchLine, START_IF_NEEDED) <> 0 Then
        Err.Raise START_ERROR, "xlpricer", CStr(result)
    End If
    Set server = result
    If Not versionChecked Then
        If server.CallUDF(ENGINE_MODULE, "serves", Array(INTERFACE_VERSION)) <> True Then
            Err.Raise START_ERROR, "xlpricer", "The add-in was built for another version of the engine."
        End If
        versionChecked = True
    End If
    Set ActivatedServer = server
End Function

' Only the user's own file names the interpreter. With -P it imports nothing from Excel's current
' folder, which is often a workbook's.
Private Sub PrepareLaunch()
    Dim config As String
    Dim dllPath As String
    config = ConfigText()
    dllPath = ConfigValue(config, "dll_folder") & "\" & DLL_NAME
    If LoadLibraryW(StrPtr(dllPath)) = 0 Then
        Err.Raise START_ERROR, "xlpricer", "Excel could not load " & dllPath & "."
    End If
    launchLine = """" & ConfigValue(config, "python") & """ -P -m xlpricer_udfs.server $(CLSID)"
    versionChecked = False
End Sub

Private Function ConfigText() As String
    Dim files As Object
    Dim stream As Object
    Dim configPath As String
    Set files = CreateObject("Scripting.FileSystemObject")
    configPath = files.GetParentFolderName(Application.StartupPath) & "\{{config_name}}"
    If Not files.FileExists(configPath) Then
        Err.Raise START_ERROR, "xlpricer", configPath & " is missing."
    End If
    Set stream = files.OpenTextFile(configPath, FOR_READING, False, AS_UNICODE)
    ConfigText = stream.ReadAll()
    stream.Close
End Function

Private Function ConfigValue(ByVal config As String, ByVal key As String) As String
    Dim entry As Variant
    For Each entry In Split(config, vbCrLf)
        If Left(entry, Len(key) + 1) = key & "=" Then
            ConfigValue = Mid(entry, Len(key) + 2)
            Exit Function
        End If
    Next entry
    Err.Raise START_ERROR, "xlpricer", "{{config_name}} does not give " & key & "."
End Function
