"""`CalibratedModel.final` in one compiled sweep, for the hundreds of surfaces of a name risk.

It takes the steps of `loss.correction.corrected`, but date by date, and keeps only what a
tranche's legs read. Its caller checks it against the original on today's pool.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from xlpricer.arrays import Floats, compiled
from xlpricer.loss.correction import Correction, seed_trace
from xlpricer.loss.surface import LossSurface

Blend = Sequence[tuple[Correction, float]]


@dataclass(frozen=True, eq=False)
class _Finished(LossSurface):
    """A surface that can be priced, and has no probabilities."""

    excess: Floats = field(kw_only=True)

    @property
    def _excess(self) -> Floats:
        return self.excess


def finished(surface: LossSurface, mean: Floats, blend: Blend) -> LossSurface:
    """The surface under a blend of corrections, in time order and with this mean."""
    if not blend:
        points = surface.points
        exceedance = _exceedance(surface.probability, points, 0.0)
    else:
        smear = sum(share * correction.seeding.smear for correction, share in blend)
        total_loss = any(correction.seeding.total_loss for correction, _ in blend)
        points, trace, seed = seed_trace(surface, total_loss)
        exceedance = _exceedance(surface.probability, points, smear)
        _mix(exceedance, trace, seed)
        _put_in_order(exceedance, points, mean)
        own = exceedance.copy() if len(blend) > 1 else exceedance
        for correction, share in blend:
            _add_correction(exceedance, own, correction.knots, correction.weights, share)
    _put_in_order(exceedance, points, mean)
    realised = surface.realised_loss, surface.realised_recovery
    excess = _accumulate(exceedance, points)
    return _Finished(surface.grid, points, np.zeros(0), surface.recovered, *realised, excess=excess)


@compiled
def _exceedance(probability: Floats, points: Floats, smear: float) -> Floats:
    exceedance = np.zeros((len(probability), len(points)))
    inverse = 1 / points
    for day in range(len(probability)):
        above = per_loss = 0.0
        for point in range(probability.shape[1] - 1, 0, -1):
            above += probability[day, point]
            per_loss += probability[day, point] * inverse[point]
            exceedance[day, point - 1] = above - smear * points[point - 1] * per_loss
    return exceedance


@compiled
def _mix(exceedance: Floats, trace: Floats, seed: Floats) -> None:
    for day in range(len(exceedance)):
        row, share = exceedance[day], seed[day]
        for point in range(len(row)):
            row[point] += share * (trace[point] - row[point])


@compiled
def _add_correction(
    exceedance: Floats, own: Floats, knots: Floats, weights: Floats, share: float
) -> None:
    """Between two knots the map is a quadratic, and the points there are neighbours."""
    for day in range(1, len(own)):
        step, row, result = min(day, len(knots)) - 1, own[day], exceedance[day]
        stop, below = len(row), 0.0
        for knot in range(knots.shape[1] - 1):
            left, span = knots[step, knot], knots[step, knot + 1] - knots[step, knot]
            weight, rise = weights[step, knot], weights[step, knot + 1] - weights[step, knot]
            start = stop if knot < knots.shape[1] - 2 else 0
            while start and row[start - 1] <= knots[step, knot + 1]:
                start -= 1
            curve = rise / (2 * span)
            for point in range(start, stop):
                inside = row[point] - left
                result[point] += share * (below + inside * (weight + inside * curve) - row[point])
            stop, below = start, below + span * (weight + rise / 2)


@compiled
def _put_in_order(exceedance: Floats, points: Floats, mean: Floats) -> None:
    """As `loss.ordering`, but by Halley's method, which seldom needs more than two passes."""
    gaps = points[1:] - points[:-1]
    earlier, chance = np.zeros(len(points)), np.empty(len(points))
    for day in range(len(exceedance)):
        row = exceedance[day]
        for point in range(len(gaps)):
            floored = row[point] if row[point] > 0.0 else 0.0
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
        row[-1] = 0.0
        earlier = row


@compiled
def _accumulate(exceedance: Floats, points: Floats) -> Floats:
    """Turn exceedance probabilities into the expected loss above each point, in place."""
    for day in range(len(exceedance)):
        above = 0.0
        for point in range(len(points) - 2, -1, -1):
            above += exceedance[day, point] * (points[point + 1] - points[point])
            exceedance[day, point] = above
    return exceedance
