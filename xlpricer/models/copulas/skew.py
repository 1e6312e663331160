"""One maturity's skew as a loss distribution: interpolation in expected loss.

The skew fixes the expected loss of each base tranche, and so the average of the exceedance
probability P(loss > x) between neighbouring strikes. That curve is also a thin tranchelet's
expected loss. It is drawn to be continuous and falling, with those averages, in the shape of the
Gaussian copula at the next strike up.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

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
    rising = np.sort(np.concatenate(points))
    return rising[np.diff(rising, prepend=-1.0) > 1e-12]


def exceedance(losses: PoolLosses, skew: Skew, dates: int) -> tuple[Floats, Floats]:
    """Points that include the skew's live strikes, and P(loss > x) by date in each gap of them."""
    if skew.is_flat:
        whole = losses.distribution(Copula(skew.correlations[0]), dates=dates)
        return losses.points, 1 - whole.cumsum(axis=1)[:, :-1]
    caps = [*skew.strikes[:-1], 1.0]
    gaussians = losses.distributions(
        [(Copula(rho), cap) for rho, cap in zip(skew.correlations, caps, strict=True)], dates
    )
    base_losses = np.zeros((dates, len(caps) + 2))
    base_losses[:, -1] = losses.mean[:dates]
    shapes = np.zeros((dates, len(caps), len(losses.points)))
    for row, (strike, gaussian) in enumerate(zip(skew.strikes, gaussians, strict=True)):
        base_losses[:, row + 1] = losses.base_loss(gaussian, strike)
        shapes[:, row, : gaussian.shape[1]] = 1 - gaussian.cumsum(axis=1)
    points = merged(losses.points, np.array(skew.strikes))
    knots = _nearest(points, [0.0, *skew.strikes, points[-1]])
    averages = np.diff(base_losses) / np.diff(points[knots])
    return points, _interpolate(points / losses.units.unit, knots, averages, shapes)


def _nearest(points: Floats, strikes: Sequence[float]) -> Ints:
    return np.asarray(abs(points - np.array(strikes)[:, None]).argmin(axis=1), dtype=np.int64)


@compiled
def _interpolate(points: Floats, knots: Ints, averages: Floats, shapes: Floats) -> Floats:
    """`points` are in loss units, and `shapes` are exceedances by date, strike and whole unit."""
    dates, spans = averages.shape
    curve, at_knots = np.zeros((dates, len(points) - 1)), np.zeros(spans + 1)
    at_knots[0] = 1.0
    for day in range(dates):
        # A knot's value lies between the averages on either side, where the Gaussian's does.
        for knot in range(1, spans):
            shape = shapes[day, min(knot, spans - 2)]
            left = _log_odds(_average(shape, points, knots[knot - 1], knots[knot]))
            right = _log_odds(_average(shape, points, knots[knot], knots[knot + 1]))
            here = _log_odds(_smoothed(shape, points[knots[knot]]))
            share = min(max((here - right + 5e-4) / (left - right + 1e-3), 0.0), 1.0)
            left, right = _log_odds(averages[day, knot - 1]), _log_odds(averages[day, knot])
            at_knots[knot] = 1 / (1 + math.exp(-right - share * (left - right)))
        for span in range(spans):
            first, last = knots[span], knots[span + 1]
            high, low, average = at_knots[span], at_knots[span + 1], averages[day, span]
            if not low < average < high:  # An arbitrage, which is left as it is.
                curve[day, first:last] = average
                continue
            shape, share = shapes[day, min(span, spans - 2)], (average - low) / (high - low)
            _fall(shape, points[first : last + 1], share, curve[day, first:last])
            for gap in range(first, last):
                curve[day, gap] = low + (high - low) * curve[day, gap]
    return curve


@compiled
def _fall(shape: Floats, points: Floats, average: float, fall: Floats) -> None:
    """Fill in a fall from 1 to 0 over the gaps: the shape's, with its odds scaled to `average`."""
    top, bottom = _smoothed(shape, points[0]), _smoothed(shape, points[-1])
    width = points[-1] - points[0]
    for gap in range(len(fall)):
        middle = (points[gap] + points[gap + 1]) / 2
        # A trace of a straight line keeps the fall strict where the shape is level.
        above = max(_smoothed(shape, middle) - bottom, 0.0) + _NOISE * (points[-1] - middle) / width
        below = max(top - _smoothed(shape, middle), 0.0) + _NOISE * (middle - points[0]) / width
        fall[gap] = above / below
    low, high, position, scale = -90.0, 90.0, 0.0, 1.0
    for _ in range(100):
        scale, total, slope = math.exp(position), 0.0, 0.0
        for gap in range(len(fall)):
            scaled = scale * fall[gap] / (1 + scale * fall[gap])
            total += (points[gap + 1] - points[gap]) / width * scaled
            slope += (points[gap + 1] - points[gap]) / width * scaled * (1 - scaled)
        if abs(total - average) <= 1e-13 * average or high - low < 1e-13:
            break
        low, high = (position, high) if total < average else (low, position)
        position += math.log(average / total) * total / slope
        if not low < position < high:
            position = (low + high) / 2
    for gap in range(len(fall)):
        fall[gap] = scale * fall[gap] / (1 + scale * fall[gap])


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
