"""Albanese, Chen, Dalessandro and Vidler, "Dynamic Credit Correlation Modeling"."""
