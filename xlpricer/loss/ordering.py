"""Makes a loss surface free of arbitrage through time, keeping the pool's expected loss."""

import math
from dataclasses import replace

import numpy as np

from xlpricer.arrays import Floats, compiled
from xlpricer.loss.surface import LossSurface


def in_time_order(surface: LossSurface, exceedance: Floats, mean: Floats) -> LossSurface:
    """The surface with these exceedance probabilities, changed as little as these rules allow.

    The chance of passing a loss never falls with time, and the mean at each date is `mean`.
    Both hold once each date's odds are scaled by one factor and floored at the date before.
    """
    return replace(surface, probability=_ordered(exceedance, np.diff(surface.points), mean))


@compiled
def _ordered(exceedance: Floats, gaps: Floats, mean: Floats) -> Floats:
    dates, points = exceedance.shape
    probability = np.zeros((dates, points))
    earlier, chance = np.zeros(points), np.zeros(points)
    for day in range(dates):
        for point in range(points):
            chance[point] = min(max(exceedance[day, point], 0.0), 1.0)
        scale = _odds_scale(chance, earlier, gaps, mean[day])
        above = 1.0
        for point in range(points):
            scaled = scale * chance[point] / (1 - chance[point] + scale * chance[point])
            earlier[point] = min(max(earlier[point], scaled), above)
            probability[day, point] = above - earlier[point]
            above = earlier[point]
    return probability


@compiled
def _odds_scale(chance: Floats, earlier: Floats, gaps: Floats, mean: float) -> float:
    """Newton's method on the log of the scale, inside a bracket that it may not leave."""
    low, high, position = -60.0, 60.0, 0.0
    for _ in range(100):
        scale = math.exp(position)
        total = slope = 0.0
        for point in range(len(gaps)):
            scaled = scale * chance[point] / (1 - chance[point] + scale * chance[point])
            total += gaps[point] * max(scaled, earlier[point])
            slope += gaps[point] * scaled * (1 - scaled) * (scaled >= earlier[point])
        if abs(total - mean) <= 2e-14 * mean or high - low < 1e-14:
            break
        low, high = (position, high) if total < mean else (low, position)
        position += (mean - total) / slope if slope > 0.0 else math.inf
        if not low < position < high:
            position = (low + high) / 2
    return scale
