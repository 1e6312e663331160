"""Black's formula, undiscounted, and its inverse."""

import math

from scipy.special import ndtr

_WIDEST_DEVIATION = 40.0
_LEAST_TIME_VALUE = 1e-12
"""As a share of the forward. Below this a price is rounding error, and implies nothing."""


def black_price(forward: float, strike: float, deviation: float, call: bool) -> float:
    """`deviation` is the volatility times the square root of the time."""
    sign = 1.0 if call else -1.0
    above = math.log(forward / strike) / deviation + deviation / 2
    return float(sign * (forward * ndtr(sign * above) - strike * ndtr(sign * (above - deviation))))


def implied_volatility(
    price: float, forward: float, strike: float, years: float, call: bool
) -> float | None:
    """The volatility that gives an undiscounted price, or `None` where there is none."""
    time_value = price - max((forward - strike) * (1 if call else -1), 0.0)
    margin = _LEAST_TIME_VALUE * forward
    if not margin < time_value < min(forward, strike) - margin:
        return None
    low, high = 0.0, _WIDEST_DEVIATION
    for _ in range(55):
        middle = (low + high) / 2
        too_low = black_price(forward, strike, middle, call=strike > forward) < time_value
        low, high = (middle, high) if too_low else (low, middle)
    return (low + high) / 2 / math.sqrt(years)
