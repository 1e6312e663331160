"""Albanese and Vidler, "A Structural Model for Credit-Equity Derivatives and Bespoke CDOs"."""
