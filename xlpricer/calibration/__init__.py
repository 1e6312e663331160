"""Fitting a model to index tranche quotes."""
