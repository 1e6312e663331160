"""Products on one company's stock and credit, priced on its chain."""
