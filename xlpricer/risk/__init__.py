"""Sensitivities, hedges and scenarios, for every model."""
