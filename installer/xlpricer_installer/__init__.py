"""Builds and installs the spreadsheet add-ins."""
