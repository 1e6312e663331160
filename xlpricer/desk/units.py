"""From the engine's fractions to users' units."""


def to_pct(fraction: float) -> float:
    return _tidy(fraction * 100)


def to_bp(fraction: float) -> float:
    return _tidy(fraction * 10_000)


def _tidy(value: float) -> float:
    """Fifteen digits, so that an input of 7 is echoed as 7 and not 7.000000000000001."""
    return float(f"{value:.15g}") + 0.0
