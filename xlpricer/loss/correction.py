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
from xlpricer.loss.ordering import in_time_order
from xlpricer.loss.surface import LossSurface

_SEED_A_YEAR = 1e-6
_SEED_AT_THE_TOP = 0.25


class Seeding(NamedTuple):
    """How far a surface's probability is spread out before it is weighted."""

    smear: float = 0.0
    """The share of each loss's probability that is spread evenly over all smaller losses."""
    total_loss: bool = False
    """Whether to reach beyond the largest loss that the model's recoveries allow."""


@dataclass(frozen=True, eq=False)
class Correction:
    """Weights, linear between knots that rise from 0 to 1, by step. The last step's extend."""

    knots: Floats
    weights: Floats
    seeding: Seeding = Seeding()  # noqa: RUF009

    def __call__(self, exceedance: Floats) -> Floats:
        """Map exceedance probabilities by date and point. The valuation date is left alone."""
        steps = np.minimum(np.arange(len(exceedance) - 1), len(self.knots) - 1)
        mapped = integrate_weights(self.knots[steps], self.weights[steps], exceedance[1:])
        return np.concatenate([exceedance[:1], mapped])


def corrected(
    surface: LossSurface, mean: Floats, shares: Sequence[tuple[Correction, float]] = ()
) -> LossSurface:
    """A model's surface under a blend of corrections, in time order and with this mean.

    Whatever the shares leave of 1 goes uncorrected.
    """
    if not shares:
        return in_time_order(surface, surface.exceedance, mean)
    smear = sum(share * correction.seeding.smear for correction, share in shares)
    total_loss = any(correction.seeding.total_loss for correction, _ in shares)
    base = seeded(surface, mean, Seeding(smear, total_loss))
    own = base.exceedance
    change = sum(share * (correction(own) - own) for correction, share in shares)
    return in_time_order(base, own + change, mean)


def probability_moved(before: LossSurface, after: LossSurface) -> Floats:
    """The total variation distance by date. A correction only ever adds points at the top."""
    added = len(after.points) - len(before.points)
    change = after.probability - np.pad(before.probability, ((0, 0), (0, added)))
    return np.asarray(abs(change).sum(axis=1) / 2)


def seeded(surface: LossSurface, mean: Floats, seeding: Seeding) -> LossSurface:
    """The surface with a trace of probability on every loss, since a weight cannot lift a zero."""
    points, exceedance = surface.points, surface.exceedance
    if seeding.smear:
        per_loss = (surface.probability[:, :0:-1] / points[:0:-1]).cumsum(axis=1)[:, ::-1]
        exceedance = exceedance - seeding.smear * points * np.pad(per_loss, ((0, 0), (0, 1)))
    points, trace, share = seed_trace(surface, seeding.total_loss)
    if added := len(points) - len(surface.points):
        exceedance = np.pad(exceedance, ((0, 0), (0, added)))
    mixed = exceedance + share[:, None] * (trace - exceedance)
    return in_time_order(replace(surface, points=points), mixed, mean)


def seed_trace(surface: LossSurface, total_loss: bool) -> tuple[Floats, Floats, Floats]:
    """The points that are seeded, the seed's exceedance at each, and its share by date."""
    points = surface.points
    if total_loss and points[-1] < surface.live - 1e-9:
        points = np.append(points, np.linspace(points[-1], surface.live, 101)[1:])
    trace = np.append(1 - (1 - _SEED_AT_THE_TOP) * points[:-1] / points[-1], 0.0)
    return points, trace, _SEED_A_YEAR * surface.grid.times


@compiled
def integrate_weights(knots: Floats, weights: Floats, upper: Floats) -> Floats:
    """Each row's weights, integrated from zero to each of that row's `upper` limits, which fall."""
    integrals = np.zeros_like(upper)
    for row in range(len(upper)):
        knot, below = 0, 0.0
        for point in range(upper.shape[1] - 1, -1, -1):
            while knot < knots.shape[1] - 2 and upper[row, point] > knots[row, knot + 1]:
                span = knots[row, knot + 1] - knots[row, knot]
                below += span * (weights[row, knot] + weights[row, knot + 1]) / 2
                knot += 1
            inside = upper[row, point] - knots[row, knot]
            share = inside / (knots[row, knot + 1] - knots[row, knot])
            rise = (weights[row, knot + 1] - weights[row, knot]) * share
            integrals[row, point] = below + inside * (weights[row, knot] + rise / 2)
    return integrals
