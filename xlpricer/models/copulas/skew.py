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
    curve = np.zeros((len(mean), len(points) - 1))
    shapes = np.zeros((spans - 1, ends[-1] - ends[-2]))
    gaps, middles = points[1:] - points[:-1], (points[1:] + points[:-1]) / 2
    averages, at_knots, tilts = np.zeros(spans), np.ones(spans + 1), np.zeros(spans)
    heights, odds = np.zeros(len(gaps)), np.zeros(len(gaps))
    at_knots[-1] = 0.0
    for day in range(len(mean)):
        below = 0.0
        for span in range(spans):
            base_loss = mean[day]
            if span < len(strikes):
                gaussian = gaussians[day, ends[span] : ends[span + 1]]
                base_loss = _base_loss(gaussian, strikes[span], shapes[span])
            averages[span] = (base_loss - below) / (points[knots[span + 1]] - points[knots[span]])
            below = base_loss
        for span in range(spans):
            shape = shapes[min(span, spans - 2)]
            first, last = knots[span], knots[span + 1]
            right = _average(shape, middles, gaps, first, last, heights)
            # A knot's value lies between the averages on either side, where the Gaussian's does.
            if span:
                left = _average(shape, middles, gaps, knots[span - 1], first, odds)
                here = _smoothed(shape, points[first])
                rise, fall = _log_odds_ratio(here, right), _log_odds_ratio(left, right)
                share = min(max((rise + 5e-4) / (fall + 1e-3), 0.0), 1.0)
                gained = math.exp(share * _log_odds_ratio(averages[span - 1], averages[span]))
                at_knots[span] = 1 / (1 + 1 / (gained * _odds(averages[span])))
        for span in range(spans):
            first, last = knots[span], knots[span + 1]
            high, low, average = at_knots[span], at_knots[span + 1], averages[span]
            row = curve[day, first:last]
            if not low < average < high:  # An arbitrage, which is left as it is.
                for gap in range(len(row)):
                    row[gap] = average
                continue
            shape, start, stop = shapes[min(span, spans - 2)], points[first], points[last]
            top, bottom = _smoothed(shape, start), _smoothed(shape, stop)
            trace = _NOISE / (stop - start)  # It keeps the fall strict where the shape is level.
            for place in range(np.uint64(first), np.uint64(last)):
                above = max(heights[place] - bottom, 0.0) + trace * (stop - middles[place])
                under = max(top - heights[place], 0.0) + trace * (middles[place] - start)
                odds[place] = above / under
            wanted = (average - low) / (high - low) * (stop - start)
            tilts[span] = _fall(odds[first:last], gaps[first:last], wanted, tilts[span], row)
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
def _fall(odds: Floats, gaps: Floats, wanted: float, tilt: float, fall: Floats) -> float:
    """Fill in a fall from 1 to 0 with these odds, scaled so that it has the `wanted` integral.

    It returns the log of the scale, which Halley's method finds from the guess `tilt`.
    """
    low, high = -90.0, 90.0
    for _ in range(100):
        scale, total, slope, bend = math.exp(tilt), 0.0, 0.0, 0.0
        for gap in range(len(fall)):
            fall[gap] = scaled = scale * odds[gap] / (1 + scale * odds[gap])
            rate = gaps[gap] * scaled * (1 - scaled)
            total, slope, bend = total + gaps[gap] * scaled, slope + rate, bend + rate * scaled
        if abs(total - wanted) <= 1e-13 * wanted or high - low < 1e-13:
            break
        low, high = (tilt, high) if total < wanted else (low, tilt)
        step = math.log(wanted / total) * total / slope
        tilt += step / max(1 + step * (0.5 - bend / slope - 0.5 * slope / total), 0.5)
        if not low < tilt < high:
            tilt = (low + high) / 2
    return tilt


@compiled
def _smoothed(shape: Floats, point: float) -> float:
    """The exceedance with its steps joined at their middles, so that a strike can move freely."""
    if point <= 0.5:
        return float(1 + 2 * point * (shape[0] - 1))
    if point >= len(shape) - 1.5:
        return float(shape[-2] * 2 * (len(shape) - 1 - point))
    step = np.uint32(point - 0.5)
    return float(shape[step] + (point - 0.5 - step) * (shape[step + 1] - shape[step]))


@compiled
def _average(
    shape: Floats, middles: Floats, gaps: Floats, first: int, last: int, heights: Floats
) -> float:
    """Of the smoothed shape over these gaps. It also fills in its `heights` at their middles."""
    total = width = 0.0
    for gap in range(np.uint64(first), np.uint64(last)):
        heights[gap] = _smoothed(shape, middles[gap])
        total, width = total + gaps[gap] * heights[gap], width + gaps[gap]
    return total / width


@compiled
def _odds(chance: float) -> float:
    inside = min(max(chance, _NOISE), 1 - _NOISE)
    return inside / (1 - inside)


@compiled
def _log_odds_ratio(chance: float, other: float) -> float:
    return math.log(_odds(chance) / _odds(other))
