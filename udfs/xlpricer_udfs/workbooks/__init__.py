"""Workbooks with live formulas, in which each formula is declared once with its saved value."""
