"""How a close fit and its exact fit move together, at the cost of one loss surface for each move.

The parameters step by the slopes of the model's sketch. The weights take what that leaves of each
quote, through the calibration's own programme: they are near 1, so it hardly changes with the move.
The sketch's slopes are slightly off, and the result is the calibration to slightly different
quotes. Pricing it tells which.
"""

import threading
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from xlpricer.arrays import Floats
from xlpricer.calibration.exact.fitter import ExactFit
from xlpricer.calibration.slopes import ParametricSlopes, same_quotes
from xlpricer.calibration.targets import Targets
from xlpricer.market.market import Market
from xlpricer.valuation.calibrated import CalibratedModel

_MOST_PASSES = 5
_SETTLED = 0.03
"""The overshoot that may stay, as a share of the first."""


class CloseSlopes:
    """Markets are completed, as a model's are. Arrays are by fitted tranche, in its quote's unit."""

    def __init__(self, fitted: CalibratedModel, fits: Sequence[ExactFit | None]) -> None:
        self._fitted, self._fits = fitted, [fit for fit in fits if fit]
        self._slopes = ParametricSlopes(fitted, trusts_stand_in=True)
        self._solving = threading.Lock()
        self._quoted = [Targets(i.quotes, i.market.discount) for i in fitted.indices if i.quotes]
        self._own = self._slopes.prices(self._slopes.at(fitted.markets))
        self.base = self._stepped(fitted.markets, 0.0)
        self._misses = self._misses_of(self.base, fitted.markets)

    def near(
        self, markets: Sequence[Market], aim: Floats | float = 0.0
    ) -> tuple[CalibratedModel, Floats]:
        """A calibration, and how far its quotes overshoot the markets'."""
        model = self._stepped(markets, aim)
        return model, self._misses_of(model, markets) - self._misses

    def at(self, markets: Sequence[Market]) -> CalibratedModel:
        """Aims off until there is no overshoot."""
        model, first = self.near(markets)
        aim = -first
        for _ in range(_MOST_PASSES):
            model, overshoot = self.near(markets, aim)
            if abs(overshoot).max() <= _SETTLED * abs(first).max():
                break
            aim = aim - overshoot
        return model

    def _stepped(self, markets: Sequence[Market], aim: Floats | float) -> CalibratedModel:
        step = self._slopes.at(markets, aim=aim)
        moved = (problem.targets for problem in step.misfit.problems)
        left = list(map(_left, self._quoted, moved, self._own, self._slopes.prices(step)))
        with self._solving:  # A programme keeps its factors.
            nudged = list(map(ExactFit.nudged, self._fits, left))
        bases = step.misfit.bases(step.position, [moves for _, moves in nudged])
        corrections = iter(correction for correction, _ in nudged)
        indices = tuple(
            replace(index, basis=basis, correction=next(corrections) if index.quotes else None)
            for index, basis in zip(step.misfit.indices, bases, strict=True)
        )
        values = step.misfit.values(step.position)
        return replace(self._fitted, model=step.misfit.model, values=values, indices=indices)

    def _misses_of(self, model: CalibratedModel, markets: Sequence[Market]) -> Floats:
        misses = []
        for index, before, market in zip(model.indices, self._fitted.indices, markets, strict=True):
            if index.quotes:
                targets = Targets(same_quotes(before, market), market.discount)
                last = max(quote.maturity for quote in index.quotes)
                surface = model.fresh_surface(index.pool, model.grid(index.pool, last))
                misses.append(targets.values(surface) - targets.market)
        return np.concatenate(misses)


def _left(quoted: Targets, moved: Targets, own: Floats, stepped: Floats) -> Floats:
    """What the parameters leave of each quote's rise. The weights scale a spread's own change."""
    scale = np.where(quoted.all_running, quoted.market / np.maximum(own, 1e-12), 1.0)
    return moved.market - quoted.market - scale * (stepped - own)
