"""Albanese and Vidler, "Dynamic Conditioning and Credit Correlation Baskets"."""
