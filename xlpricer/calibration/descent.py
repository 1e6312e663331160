"""Trust-region steps on a sum of squares plus kinks.

Close fits leave narrow, curved valleys, so each step is bent back to the valley's floor, and the
curvature that Gauss-Newton ignores is learnt from the steps.
"""

from collections import deque
from itertools import pairwise

import numpy as np

from xlpricer.arrays import Floats
from xlpricer.calibration.differences import Residuals, linearised, valley_axes
from xlpricer.calibration.kinks import Kinks

_NUDGE = 1e-4
_LONGEST_STEP = 2.5
_SHORT_STEP = 1e-3
"""A step this short is taken on trust: its gain is below the Jacobian's error."""
_MOST_BENDS = 2
_REMEMBERED = 6
_FLATTEST = 0.4
"""The least curvature that a step counts on, as a share of Gauss-Newton's."""


class Descent:
    """Lengths are in the quadratic form `metric`. Each step may have other residuals."""

    def __init__(self, position: Floats, kinks: Kinks, metric: Floats) -> None:
        self.position, self._kinks, self._metric = position, kinks, metric
        self._radius = _LONGEST_STEP
        self._nudges = _NUDGE / 10 * np.eye(len(position))
        self._visited = deque[tuple[Floats, Floats]](maxlen=_REMEMBERED)
        """Positions, and the slopes of the residuals there."""

    def length(self, move: Floats) -> float:
        return float(move @ self._metric @ move) ** 0.5

    def step(self, residuals: Residuals) -> float:
        """Move downhill, and return how far."""
        start = self.position
        here, slopes = linearised(residuals, start, self._nudges)
        self._visited.append((start, slopes))
        self._nudges = _NUDGE * valley_axes(slopes)
        hessian, gradient = self._hessian(here, slopes), slopes.T @ here
        cost, damping = float(here @ here) + self._kinks.cost(start), 0.0
        while True:
            damped = hessian + damping * self._metric
            move = self._minimum(damped, gradient)
            if (length := self.length(move)) > self._radius:
                damping = 2 * damping + 0.3
                continue
            if not length > _SHORT_STEP:
                self._radius = max(self._radius, 10 * _SHORT_STEP)
                break
            at_kinks = self._kinks.cost(start) - self._kinks.cost(start + move)
            hoped = max(float(at_kinks - move @ (2 * gradient + hessian @ move)), 1e-12)
            move, reached = self._bent(residuals, slopes, damped, move, cost - 0.7 * hoped)
            if (share := (cost - reached) / hoped) > 0.6:
                self._radius = min(max(self._radius, 2.5 * length), _LONGEST_STEP)
            elif share < 0.25:
                self._radius = length / 2
            if share > 0:
                break
        if not np.isfinite(length):
            return 0.0
        self.position = start + move
        return length

    def _bent(
        self, residuals: Residuals, slopes: Floats, hessian: Floats, move: Floats, enough: float
    ) -> tuple[Floats, float]:
        """The move and its cost. Where it ends shows how the residuals bend along it."""
        start, best, least = self.position, move, np.inf
        for _ in range(_MOST_BENDS + 1):
            (there,) = residuals((start + move)[None])
            if not (cost := float(there @ there) + self._kinks.cost(start + move)) < least:
                break
            best, least = move, cost
            move = self._minimum(hessian, slopes.T @ (there - slopes @ move))
            if cost < enough or self.length(move - best) > self.length(best):
                break
        return best, least

    def _minimum(self, hessian: Floats, gradient: Floats) -> Floats:
        """The move that minimises a quadratic plus the kinks, by settling each kink's side."""
        start, kinked = self.position, self._kinks.above > 0
        sides = np.sign(start)
        for _ in range(2 * kinked.sum() + 1):
            free = ~kinked | (sides != 0)
            move = np.where(free, 0.0, -start)
            force = gradient + hessian @ move + self._kinks.slopes(sides) / 2
            move[free] = -np.linalg.solve(hessian[free][:, free], force[free])
            pull = gradient + hessian @ move
            if (crossed := kinked & (sides * (start + move) < 0)).any():
                sides[crossed] = 0
            elif (freed := ~free & (abs(pull) > abs(self._kinks.slopes(-pull)) / 2)).any():
                sides[freed] = -np.sign(pull[freed])
            else:
                break
        return move

    def _hessian(self, here: Floats, slopes: Floats) -> Floats:
        """Gauss-Newton's, plus the residuals times their second derivatives, made convex.

        Those are symmetric rank-one updates from the latest steps. They are made afresh each time,
        with the residuals that are now expected on the valley's floor.
        """
        plain = slopes.T @ slopes + 1e-9 * self._metric
        floor = here + slopes @ self._minimum(plain + 3 * self._metric, slopes.T @ here)
        root = np.linalg.cholesky(plain)
        whiten, rest = np.linalg.inv(root), np.zeros_like(plain)
        for (start, before), (end, after) in pairwise(self._visited):
            move = root.T @ (end - start)
            surprise = whiten @ (floor @ (after - before)) - rest @ move
            if abs(surprise @ move) > 0.03 * np.linalg.norm(surprise) * np.linalg.norm(move):
                rest += np.outer(surprise, surprise) / (surprise @ move)
        curvatures, turn = np.linalg.eigh(rest)
        axes = root @ turn
        return np.asarray(axes * np.maximum(1 + curvatures, _FLATTEST) @ axes.T)
