"""The building blocks of the exact fit: bumps of probability around knots in loss."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.special import expit, logit

from xlpricer.arrays import Floats, Ints, compiled
from xlpricer.loss.correction import Correction
from xlpricer.loss.surface import LossSurface

_KNOT_RATIO, _KNOT_OFFSET, _WIDEST_GAP = 1.35, 0.015, 0.3
_WIDEST_LOG_ODDS, _CLOSEST_LOG_ODDS = 20.0, 0.005
_THIN = 1e-3
_SMOOTHNESS_IN_LOSS = 1.0
_MEMORY_IN_QUARTERS = 20.0


@dataclass(frozen=True, eq=False)
class Bumps:
    """Hat-shaped changes of weight, one at each knot of each date after the first.

    A bump of size 1 adds `capacity` of probability. That is the probability already under the
    hat, so sizes are relative changes, except in thin tails: there the model is least to be
    trusted, and a bump may add much more than it finds.
    """

    knots: Floats
    """Exceedance probabilities by step, rising from 0 to 1."""
    mass: Floats
    capacity: Floats
    exceedance: Floats
    """The surface's, by step and point."""

    @classmethod
    def on(cls, surface: LossSurface, losses: Floats) -> "Bumps":
        exceedance = surface.exceedance[1:]
        at_losses = np.array([np.interp(losses[::-1], surface.points, row) for row in exceedance])
        log_odds = np.clip(logit(np.clip(at_losses, 0, 1)), -_WIDEST_LOG_ODDS, _WIDEST_LOG_ODDS)
        spacing = _CLOSEST_LOG_ODDS * np.arange(len(losses))
        apart = expit(np.maximum.accumulate(log_odds - spacing, axis=1) + spacing)
        knots = np.pad(apart, ((0, 0), (1, 1)), constant_values=((0, 0), (0, 1)))
        spans = np.pad(np.diff(knots), ((0, 0), (1, 1)))
        mass = (spans[:, 1:] + spans[:, :-1]) / 2
        capacity = mass + _THIN * np.minimum(mass / _THIN, 1) ** 0.25
        return cls(knots, mass, capacity, exceedance)

    def effect_at(self, steps: Ints, points: Ints) -> Floats:
        """What each of a step's bumps adds to the exceedance at a point, by pair and knot."""
        areas = _hat_areas(self.knots, steps, self.exceedance[steps, points])
        return areas * (self.capacity / self.mass)[steps]

    def effect_on(self, layers: Floats) -> Floats:
        """The same, summed with each layer's weights by point: by layer, step and knot."""
        areas = _summed_hat_areas(self.knots, self.exceedance, np.ascontiguousarray(layers.T))
        return areas.transpose(2, 0, 1) * (self.capacity / self.mass)

    def least_sizes(self, least_weight: float) -> Floats:
        return (least_weight - 1) * self.mass / self.capacity

    def smoothness_penalty(self) -> Floats:
        """The quadratic cost of sizes: themselves, and their changes across knots and in time.

        It links only neighbouring steps, and is given by its lower bands.
        """
        capacity, (steps, knots) = self.capacity[:, :, None], self.knots.shape
        scores, order = logit(np.clip(self.knots, 1e-10, 1 - 1e-10)), np.arange(knots)
        same_chance = [np.interp(now, before, order) for before, now in pairwise(scores)]
        earlier = np.maximum(1 - abs(np.reshape(same_chance, (-1, knots, 1)) - order), 0)
        same, across = np.eye(knots), np.diff(np.eye(knots), axis=0)
        in_loss = _SMOOTHNESS_IN_LOSS * np.sqrt(capacity[:, 1:] * capacity[:, :-1])
        in_time = _MEMORY_IN_QUARTERS**2 * capacity[1:]

        own = capacity * same + across.T @ (in_loss * across)
        own[1:] += in_time * same
        own[:-1] += earlier.swapaxes(1, 2) @ (in_time * earlier)
        columns = np.zeros((steps, 3 * knots, knots))  # Each step's, from its own rows down.
        columns[:, :knots], columns[:-1, knots : 2 * knots] = own, -in_time * earlier
        bands = np.array([columns.diagonal(-band, 1, 2).ravel() for band in range(2 * knots)])
        return 2 / steps * bands[: np.flatnonzero(bands.any(axis=1))[-1] + 1]

    def correction(self, sizes: Floats) -> Correction:
        weights = np.maximum(1 + sizes * self.capacity / self.mass, 0.0)
        return Correction(self.knots, weights / np.vecdot(weights, self.mass)[:, None])


def knot_losses(strikes: Floats, live: float, density: int) -> Floats:
    """The strikes, and losses between them that spread out with seniority."""
    losses = np.linspace(0, live, 2001)
    ruler = np.log(losses + _KNOT_OFFSET) / np.log(_KNOT_RATIO) + losses / _WIDEST_GAP
    fixed = np.unique(np.round([0.0, *strikes[strikes < live], 0.98 * live], 12))
    edges = np.interp(fixed, losses, ruler)
    marks = [
        np.linspace(low, high, density * max(2, round(high - low)), endpoint=False)
        for low, high in pairwise(edges)
    ]
    return np.interp(np.append(np.concatenate(marks), edges[-1]), ruler, losses)


@compiled
def _hat_areas(knots: Floats, steps: Ints, limits: Floats) -> Floats:
    """The area under each of a step's hats of height 1 up to a limit, by pair and knot."""
    areas = np.zeros((len(steps), knots.shape[1]))
    for row, step in enumerate(steps):
        for knot in range(knots.shape[1] - 1):
            span = knots[step, knot + 1] - knots[step, knot]
            inside = min(limits[row] - knots[step, knot], span)
            if inside <= 0:
                break
            areas[row, knot + 1] = rising = inside * inside / (2 * span)
            areas[row, knot] += inside - rising
    return areas


@compiled
def _summed_hat_areas(knots: Floats, limits: Floats, weights: Floats) -> Floats:
    """By step, knot and layer, for limits that fall along the points, and weights by point."""
    layers = weights.shape[1]
    areas = np.zeros((*knots.shape, layers))
    for step in range(len(knots)):
        point, passed = 0, np.zeros(layers)  # The weights of the limits above the span.
        for knot in range(knots.shape[1] - 2, -1, -1):
            left, span = knots[step, knot], knots[step, knot + 1] - knots[step, knot]
            lower, upper = areas[step, knot], areas[step, knot + 1]
            for layer in range(layers):
                lower[layer] += passed[layer] * span / 2
                upper[layer] += passed[layer] * span / 2
            while point < len(weights) and limits[step, point] > left:
                inside = limits[step, point] - left
                rising = inside * inside / (2 * span)
                for layer in range(layers):
                    lower[layer] += weights[point, layer] * (inside - rising)
                    upper[layer] += weights[point, layer] * rising
                    passed[layer] += weights[point, layer]
                point += 1
    return areas
