"""The exact fit's change of measure, in a form that any pool can take.

At each date it multiplies probabilities by a positive weight that depends on how bad a loss is,
measured by its chance of being exceeded. Integrated, the weight is a smooth rising map from the
model's exceedance probabilities to the market's, which knows nothing of the pool's size or grid.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from xlpricer.arrays import Floats, compiled
from xlpricer.loss.ordering import in_time_order, ordered
from xlpricer.loss.surface import LossSurface

SEED = 2e-3
"""The probability that is seeded, for each unit of the pool's expected loss."""
SEED_ROOT_AT_THE_TOP = 0.3
"""The seed's exceedance is the fourth power of a line that falls from 1 to this."""
POINTS_BEYOND = 100


class Seeding(NamedTuple):
    """How far a surface's probability is spread out, since a weight cannot lift a zero."""

    smear: float = 0.0
    """A loss of L has `smear * L` of its probability spread evenly over all smaller losses."""
    total_loss: bool = False
    """Whether to reach beyond the largest loss that the model's recoveries allow."""


@dataclass(frozen=True, eq=False)
class Correction:
    """Weights, linear between knots that rise from 0 to 1, by step. The last step's extend."""

    knots: Floats
    weights: Floats
    seeding: Seeding = Seeding()  # noqa: RUF009

    def __call__(self, exceedance: Floats) -> Floats:
        """Map exceedance probabilities by date and point. The valuation date's are all zero."""
        steps = np.clip(np.arange(len(exceedance)) - 1, 0, len(self.knots) - 1)
        return integrate_weights(self.knots[steps], self.weights[steps], exceedance)


Blend = Sequence[tuple[Correction, float]]
"""Corrections and their shares. Whatever the shares leave of 1 goes uncorrected."""


def corrected(surface: LossSurface, mean: Floats, blend: Blend = ()) -> LossSurface:
    """A model's surface under a blend of corrections, in time order and with this mean."""
    if not blend:
        return in_time_order(surface, surface.exceedance, mean)
    smear = sum(share * correction.seeding.smear for correction, share in blend)
    total_loss = any(correction.seeding.total_loss for correction, _ in blend)
    points, own = _seeded(surface, mean, Seeding(smear, total_loss))
    own = ordered(own, points, mean)
    mapped = (1 - sum(share for _, share in blend)) * own
    for correction, share in blend:
        mapped += share * correction(own)
    return in_time_order(replace(surface, points=points), mapped, mean)


def seeded(surface: LossSurface, mean: Floats, seeding: Seeding) -> LossSurface:
    """The surface that a correction weights: it has a trace of probability on every loss."""
    points, exceedance = _seeded(surface, mean, seeding)
    return in_time_order(replace(surface, points=points), exceedance, mean)


def probability_moved(before: LossSurface, after: LossSurface) -> Floats:
    """The total variation distance by date. A correction only ever adds points at the top."""
    added = len(after.points) - len(before.points)
    change = after.probability - np.pad(before.probability, ((0, 0), (0, added)))
    return abs(change).sum(axis=1) / 2


def _seeded(surface: LossSurface, mean: Floats, seeding: Seeding) -> tuple[Floats, Floats]:
    """The seed's reach comes from the pool, not the grid, so that prices do not depend on it."""
    points, reach = surface.points, np.full(len(mean), surface.live)
    if points[-1] < surface.live - 1e-9:
        if seeding.total_loss:
            points = np.append(points, np.linspace(points[-1], reach[0], POINTS_BEYOND + 1)[1:])
        else:
            reach *= mean / np.maximum(mean + surface.recovered, 1e-300)
    shares = SEED * mean / surface.live
    return points, _spread_out(surface.exceedance, points, seeding.smear, shares, reach)


@compiled
def _spread_out(
    exceedance: Floats, points: Floats, smear: float, shares: Floats, reach: Floats
) -> Floats:
    middles, per_gap = (points[1:] + points[:-1]) / 2, 1 / (points[1:] - points[:-1])
    result = np.zeros((len(exceedance), len(points)))
    for day in range(len(exceedance)):
        given, row, share, top = exceedance[day], result[day], shares[day], reach[day]
        for point in range(len(given) - 1):
            row[point] = (1 - share) * given[point] * (1 - smear * middles[point])
        fall = (1 - SEED_ROOT_AT_THE_TOP) / max(top, 1e-300)
        for point in range(np.searchsorted(points[:-1], top)):
            within = min((top - points[point]) * per_gap[point], 1.0)
            root = max(1 - fall * middles[point], SEED_ROOT_AT_THE_TOP)
            row[point] += share * within * (root * root) * (root * root)
    return result


@compiled
def integrate_weights(knots: Floats, weights: Floats, upper: Floats) -> Floats:
    """Each row's weights, integrated from zero to each of that row's `upper` limits, which fall.

    Between two knots the integral is a quadratic, and the limits there are neighbours.
    """
    integrals = np.empty_like(upper)
    for row in range(len(upper)):
        limits, result = upper[row], integrals[row]
        stop, below = len(limits), 0.0
        for knot in range(knots.shape[1] - 1):
            left, span = knots[row, knot], knots[row, knot + 1] - knots[row, knot]
            weight, rise = weights[row, knot], weights[row, knot + 1] - weights[row, knot]
            start = stop if knot < knots.shape[1] - 2 else 0
            while start and limits[start - 1] <= knots[row, knot + 1]:
                start -= 1
            curve = rise / (2 * span)
            for point in range(start, stop):
                inside = limits[point] - left
                result[point] = below + inside * (weight + inside * curve)
            stop, below = start, below + span * (weight + rise / 2)
    return integrals
