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
    return replace(surface, probability=_masses(ordered(exceedance, surface.points, mean)))


@compiled
def ordered(exceedance: Floats, points: Floats, mean: Floats) -> Floats:
    """Halley's method on the log of each date's factor, inside a bracket that it may not leave."""
    gaps, result = points[1:] - points[:-1], np.zeros(exceedance.shape)
    earlier, chance = np.zeros(len(points)), np.empty(len(points))
    for day in range(len(exceedance)):
        given, row = exceedance[day], result[day]
        for point in range(len(gaps)):
            floored = given[point] if given[point] > 0.0 else 0.0
            chance[point] = floored if floored < 1.0 else 1.0
        low, high, position = -60.0, 60.0, 0.0
        for _ in range(100):
            scale = math.exp(position)
            total = slope = bend = 0.0
            for point in range(len(gaps)):
                scaled = scale * chance[point] / (1 - chance[point] + scale * chance[point])
                free = scaled >= earlier[point]
                kept = scaled if free else earlier[point]
                rate = gaps[point] * scaled * (1 - scaled) if free else 0.0
                row[point] = kept
                total += gaps[point] * kept
                slope += rate
                bend += rate * (1 - 2 * scaled)
            miss = mean[day] - total
            if abs(miss) <= 2e-14 * mean[day] or high - low < 1e-14:
                break
            low, high = (position, high) if miss > 0 else (low, position)
            position += miss / (slope + bend * miss / (2 * slope))
            if not low < position < high:
                position = (low + high) / 2
        earlier = row
    return result


@compiled
def _masses(exceedance: Floats) -> Floats:
    """The probability of each point, which rounding may not take below zero."""
    masses = np.empty_like(exceedance)
    for day in range(len(exceedance)):
        above = 1.0
        for point in range(exceedance.shape[1]):
            below = min(exceedance[day, point], above)
            masses[day, point], above = above - below, below
    return masses
