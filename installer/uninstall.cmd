@echo off
rem Double-click to remove what install.cmd added.
call "%~dp0install.cmd" uninstall
