"""Index and bespoke credit tranche pricing."""

__version__ = "0.1.0"
