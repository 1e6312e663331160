"""The work behind the ribbon's buttons."""
