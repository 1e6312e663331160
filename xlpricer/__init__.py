"""Index and bespoke credit tranche pricing."""
