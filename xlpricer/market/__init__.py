"""Dates, discounting, CDS curves, pools and quotes."""
