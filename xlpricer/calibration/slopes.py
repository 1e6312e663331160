"""How the parametric fit moves with its inputs, to first order, without searching again.

At the fit the cost's gradient is zero. Moved inputs give it a small gradient, and one Newton step
takes that away. The Hessian includes the curvature of the residuals, which a prior that is pulled
against makes far from negligible. The search takes its slopes from the model's stand-in and its
residuals from the model itself, so the Hessian has the slopes of both.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from xlpricer.arrays import Floats
from xlpricer.calibration.differences import Residuals, curvature, linearised, valley_axes
from xlpricer.calibration.misfit import Misfit
from xlpricer.calibration.selection import quotes_to_fit
from xlpricer.calibration.start import level_moves
from xlpricer.market.basis import Basis
from xlpricer.market.market import Market
from xlpricer.market.quotes import Quote
from xlpricer.valuation.calibrated import CalibratedModel, FittedIndex

_NUDGE, _WIDE_NUDGE = 1e-4, 0.003
"""A small change in the slopes must stand out from rounding, so they are taken by wide steps."""
_FLAT = 1e-12
"""Directions this much flatter than the steepest are parameters stuck at the end of their range."""


class Step(NamedTuple):
    """The fit to moved markets."""

    misfit: Misfit
    position: Floats


class ParametricSlopes:
    """For a model that is fitted by least squares. Its true slopes cost a surface for each unknown,
    which a caller that `trusts_stand_in` saves."""

    def __init__(self, fitted: CalibratedModel, trusts_stand_in: bool = False) -> None:
        self._fitted, self._trusts_stand_in = fitted, trusts_stand_in
        self._misfit = misfit = Misfit(fitted.model, fitted.indices, frees_basis=True)
        self._position = position = misfit.position(fitted.values, level_moves(fitted.indices))
        self._errors = misfit.errors(position)
        self._free = (misfit.kinks.above == 0) | (position != 0)
        if self._free.any():
            free, residuals = position[self._free], self._residuals(misfit, self._errors)
            axes = valley_axes(linearised(residuals, free, _NUDGE * np.eye(len(free)))[1])
            self._nudges = _WIDE_NUDGE * axes
            self._here, self._forward = linearised(residuals, free, self._nudges)
            true = self._quick = (self._forward + linearised(residuals, free, -self._nudges)[1]) / 2
            if not trusts_stand_in:
                true = linearised(self._residuals(misfit, None), free, 10 * _NUDGE * axes)[1]
            hessian = self._quick.T @ true + curvature(residuals, free, self._nudges)
            self._inverse = np.linalg.pinv(hessian, _FLAT)

    def at(
        self,
        markets: Sequence[Market],
        bases: Sequence[Basis] | None = None,
        aim: Floats | float = 0.0,
    ) -> Step:
        """For markets that have moved a little, and are completed as a model's are.

        `bases` stand in for the markets' own where the search does not settle the basis. `aim` is
        added to the fitted tranches' quotes.
        """
        misfit, position = self._moved(markets, bases, aim), self._position.copy()
        is_held = self._trusts_stand_in or misfit.model is self._fitted.model
        errors = self._errors if is_held else misfit.errors(position)
        if self._free.any():
            residuals = self._residuals(misfit, errors)
            here, forward = linearised(residuals, position[self._free], self._nudges)
            # The two changes' product is of second order, and large along the valley's floor.
            pull = self._quick.T @ (here - self._here) + (forward - self._forward).T @ self._here
            at_kinks = misfit.kinks.slopes(position) - self._misfit.kinks.slopes(position)
            position[self._free] -= self._inverse @ (pull + at_kinks[self._free] / 2)
        return Step(misfit, position)

    def prices(self, step: Step) -> list[Floats]:
        """By problem, the quotes' values on the stand-in, as it was corrected at the fit."""
        return step.misfit.prices(step.position, self._errors)

    def _moved(
        self, markets: Sequence[Market], bases: Sequence[Basis] | None, aim: Floats | float
    ) -> Misfit:
        fitted = self._fitted.indices
        rises = iter(np.broadcast_to(aim, sum(len(index.quotes) for index in fitted)).tolist())
        quotes = [
            tuple(quote.shifted(next(rises)) for quote in same_quotes(index, market))
            for index, market in zip(fitted, markets, strict=True)
        ]
        is_same = bases is None or list(bases) == [index.basis for index in fitted]
        if is_same and all(map(_has_same_pool, self._fitted.markets, markets)):
            return self._misfit.requoted(quotes)
        bases = bases or [market.basis for market in markets]
        indices = list(map(FittedIndex, markets, quotes, bases))
        model = self._fitted.model.create(markets[0].settings, markets)
        return Misfit(model, indices, frees_basis=True)

    def _residuals(self, misfit: Misfit, errors: Sequence[Floats] | None) -> Residuals:
        """Of the unknowns that no kink holds. With no `errors` to hold, they are the true ones."""

        def residuals(free: Floats) -> Floats:
            positions = np.tile(self._position, (len(free), 1))
            positions[:, self._free] = free
            if errors is not None:
                return misfit.residuals(errors)(positions)
            return np.vstack([misfit.residuals(misfit.errors(p))(p[None]) for p in positions])

        return residuals


def _has_same_pool(market: Market, moved: Market) -> bool:
    return (
        moved.names is market.names
        and moved.discount is market.discount
        and moved.settings == market.settings
        and moved.index_quotes == market.index_quotes
    )


def same_quotes(index: FittedIndex, market: Market) -> tuple[Quote, ...]:
    """The moved market's quotes of the tranches that were fitted."""
    pairs = zip(quotes_to_fit(index.market), quotes_to_fit(market), strict=True)
    return tuple(moved for quote, moved in pairs if quote in index.quotes)
