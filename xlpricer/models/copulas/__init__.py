"""One-factor copulas and base correlation: the language in which the market quotes."""
