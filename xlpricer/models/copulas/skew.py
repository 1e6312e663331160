"""One maturity's skew as a loss distribution: interpolation in expected loss.

The skew fixes the expected loss of each base tranche, and so the average of the exceedance
probability P(loss > x) between neighbouring strikes. That curve is also a thin tranchelet's
expected loss. It is drawn to be continuous and falling, with those averages, in the shape of the
Gaussian copula at the next strike up.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import accumulate

import numpy as np

from xlpricer.arrays import Floats, Ints, compiled
from xlpricer.models.copulas.copula import Copula
from xlpricer.models.copulas.losses import PoolLosses

_NOISE = 1e-14


@dataclass(frozen=True)
class Skew:
    """Base correlations at rising strikes. It is flat if it has one correlation throughout."""

    strikes: tuple[float, ...]
    correlations: tuple[float, ...]

    @classmethod
    def through(cls, knots: Iterable[tuple[float, float]]) -> "Skew":
        """From pairs of strike and correlation."""
        strikes, correlations = zip(*sorted(knots), strict=True)
        return cls(strikes, correlations)

    @property
    def is_flat(self) -> bool:
        return len(set(self.correlations)) == 1


def merged(*points: Floats) -> Floats:
    """All the points, rising, without those that differ only by rounding."""
    rising = np.sort(np.concatenate([[-1.0], *points]))
    return rising[1:][rising[1:] - rising[:-1] > 1e-12]


def exceedance(losses: PoolLosses, skew: Skew, dates: int) -> tuple[Floats, Floats]:
    """Points that include the skew's live strikes, and P(loss > x) by date in each gap of them."""
    if skew.is_flat:
        whole = losses.distribution(Copula(skew.correlations[0]), dates=dates)
        return losses.points, 1 - whole.cumsum(axis=1)[:, :-1]
    caps = [*skew.strikes[:-1], 1.0]
    gaussians = losses.distributions(
        [(Copula(rho), cap) for rho, cap in zip(skew.correlations, caps, strict=True)], dates
    )
    ends = np.array([0, *accumulate(each.shape[1] for each in gaussians)])
    unit, strikes = losses.units.unit, np.array(skew.strikes)
    points = merged(losses.points, strikes)
    in_units = points / unit, strikes / unit, losses.mean[:dates] / unit
    return points, _interpolate(*in_units, np.concatenate(gaussians, axis=1), ends)


@compiled
def _interpolate(
    points: Floats, strikes: Floats, mean: Floats, gaussians: Floats, ends: Ints
) -> Floats:
    """Losses are in units. Each strike's Gaussian distribution lies between two of the `ends`."""
    spans = len(strikes) + 1
    knots = np.zeros(spans + 1, np.int64)
    for knot in range(1, spans + 1):
        knots[knot] = knots[knot - 1]
        while knots[knot] < len(points) - 1 and (
            knot == spans or points[knots[knot]] + points[knots[knot] + 1] < 2 * strikes[knot - 1]
        ):
            knots[knot] += 1
    curve, shapes = (
        np.zeros((len(mean), len(points) - 1)),
        np.zeros((spans - 1, ends[-1] - ends[-2])),
    )
    averages, at_knots, odds = np.zeros(spans), np.zeros(spans + 1), np.zeros(len(points))
    at_knots[0] = 1.0
    for day in range(len(mean)):
        below = 0.0
        for span in range(spans):
            base_loss = mean[day]
            if span < len(strikes):
                gaussian = gaussians[day, ends[span] : ends[span + 1]]
                base_loss = _base_loss(gaussian, strikes[span], shapes[span])
            averages[span] = (base_loss - below) / (points[knots[span + 1]] - points[knots[span]])
            below = base_loss
        # A knot's value lies between the averages on either side, where the Gaussian's does.
        for knot in range(1, spans):
            shape = shapes[min(knot, spans - 2)]
            left = _log_odds(_average(shape, points, knots[knot - 1], knots[knot]))
            right = _log_odds(_average(shape, points, knots[knot], knots[knot + 1]))
            here = _log_odds(_smoothed(shape, points[knots[knot]]))
            share = min(max((here - right + 5e-4) / (left - right + 1e-3), 0.0), 1.0)
            left, right = _log_odds(averages[knot - 1]), _log_odds(averages[knot])
            at_knots[knot] = 1 / (1 + math.exp(-right - share * (left - right)))
        for span in range(spans):
            first, last = knots[span], knots[span + 1]
            high, low, average = at_knots[span], at_knots[span + 1], averages[span]
            row = curve[day, first:last]
            if not low < average < high:  # An arbitrage, which is left as it is.
                for gap in range(len(row)):
                    row[gap] = average
                continue
            shape, share = shapes[min(span, spans - 2)], (average - low) / (high - low)
            _fall(shape, points[first : last + 1], share, odds, row)
            for gap in range(len(row)):
                row[gap] = low + (high - low) * row[gap]
    return curve


@compiled
def _base_loss(probability: Floats, strike: float, exceedance: Floats) -> float:
    """E[min(loss, strike)]. It also fills in the `exceedance` at each whole unit."""
    within = room = 0.0
    for point in range(len(probability)):
        within += probability[point]
        exceedance[point] = 1 - within
        room += probability[point] * max(strike - point, 0.0)
    return strike - room


@compiled
def _fall(shape: Floats, points: Floats, average: float, odds: Floats, fall: Floats) -> None:
    """Fill in a fall from 1 to 0 over the gaps: the shape's, with its odds scaled to `average`."""
    top, bottom = _smoothed(shape, points[0]), _smoothed(shape, points[-1])
    per_width = 1 / (points[-1] - points[0])
    for gap in range(len(fall)):
        middle = (points[gap] + points[gap + 1]) / 2
        here, trace = _smoothed(shape, middle), _NOISE * per_width
        # A trace of a straight line keeps the fall strict where the shape is level.
        above = max(here - bottom, 0.0) + trace * (points[-1] - middle)
        odds[gap] = above / (max(top - here, 0.0) + trace * (middle - points[0]))
    low, high, position = -90.0, 90.0, 0.0
    for _ in range(100):
        scale, total, slope = math.exp(position), 0.0, 0.0
        for gap in range(len(fall)):
            fall[gap] = scaled = scale * odds[gap] / (1 + scale * odds[gap])
            weighted = (points[gap + 1] - points[gap]) * per_width * scaled
            total, slope = total + weighted, slope + weighted * (1 - scaled)
        if abs(total - average) <= 1e-13 * average or high - low < 1e-13:
            break
        low, high = (position, high) if total < average else (low, position)
        position += math.log(average / total) * total / slope
        if not low < position < high:
            position = (low + high) / 2


@compiled
def _smoothed(shape: Floats, point: float) -> float:
    """The exceedance with its steps joined at their middles, so that a strike can move freely."""
    if point <= 0.5:
        return float(1 + 2 * point * (shape[0] - 1))
    if point >= len(shape) - 1.5:
        return float(shape[-2] * 2 * (len(shape) - 1 - point))
    step = int(point - 0.5)
    return float(shape[step] + (point - 0.5 - step) * (shape[step + 1] - shape[step]))


@compiled
def _average(shape: Floats, points: Floats, first: int, last: int) -> float:
    total = 0.0
    for gap in range(first, last):
        middle = (points[gap] + points[gap + 1]) / 2
        total += (points[gap + 1] - points[gap]) * _smoothed(shape, middle)
    return float(total / (points[last] - points[first]))


@compiled
def _log_odds(chance: float) -> float:
    inside = min(max(chance, _NOISE), 1 - _NOISE)
    return math.log(inside / (1 - inside))
