"""How the parametric fit moves with its inputs, to first order, without searching again.

At the fit the cost's gradient is zero. Moved inputs give it a small gradient, and one Newton step
takes that away. The Hessian includes the curvature of the residuals, which a prior that is pulled
against makes far from negligible. The search takes its slopes from the model's stand-in and its
residuals from the model itself, so the Hessian has the slopes of both.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from xlpricer.arrays import Floats
from xlpricer.calibration.differences import Residuals, curvature, linearised, valley_axes
from xlpricer.calibration.misfit import Misfit
from xlpricer.calibration.selection import quotes_to_fit
from xlpricer.calibration.start import level_moves
from xlpricer.market.market import Market
from xlpricer.market.quotes import Quote
from xlpricer.models.base import Model
from xlpricer.models.parameters import Values
from xlpricer.valuation.calibrated import CalibratedModel, FittedIndex

_NUDGE, _WIDE_NUDGE = 1e-4, 0.003
"""A small change in the slopes must stand out from rounding, so they are taken by wide steps."""
_FLAT = 1e-12
"""Directions this much flatter than the steepest are parameters stuck at the end of their range."""


class Step(NamedTuple):
    """The fit to moved markets."""

    model: Model
    values: Values
    indices: list[FittedIndex]
    overshoots: Floats
    """By fitted tranche, how far above its quote lies the one for which the step is true."""


class ParametricSlopes:
    """For a model that is fitted by least squares.

    True slopes cost a surface for each unknown. A model that fits closely has too many, and a
    sketch that is good enough, so its steps overshoot instead.
    """

    def __init__(self, fitted: CalibratedModel) -> None:
        self._fitted, self._overshoots = fitted, fitted.model.FITS_CLOSELY
        indices = fitted.indices
        if fitted.model.FITS_CLOSELY:  # It is not fitted again where the exact fit moves a level.
            indices = tuple(replace(each, basis=each.searched or each.basis) for each in indices)
        self._misfit = misfit = Misfit(fitted.model, indices, frees_basis=True)
        self._position = position = misfit.position(fitted.values, level_moves(fitted.indices))
        self._errors = misfit.errors(position)
        self._free = (misfit.kinks.above == 0) | (position != 0)
        if self._free.any():
            free, residuals = position[self._free], self._residuals(misfit, self._errors)
            axes = valley_axes(linearised(residuals, free, _NUDGE * np.eye(len(free)))[1])
            self._nudges = _WIDE_NUDGE * axes
            self._here, self._forward = linearised(residuals, free, self._nudges)
            true = self._quick = (self._forward + linearised(residuals, free, -self._nudges)[1]) / 2
            if not self._overshoots:
                true = linearised(self._residuals(misfit, None), free, 10 * _NUDGE * axes)[1]
            hessian = self._quick.T @ true + curvature(residuals, free, self._nudges)
            self._inverse = np.linalg.pinv(hessian, _FLAT)

    def at(self, indices: Sequence[FittedIndex]) -> Step:
        """For indices whose markets have moved a little, and are completed as a model's are.

        Their bases count only where the search does not settle the basis.
        """
        if is_requoted := all(map(self._has_same_pool, self._fitted.indices, indices)):
            misfit = self._misfit.requoted([index.quotes for index in indices])
        else:
            markets = [index.market for index in indices]
            model = self._fitted.model.create(markets[0].settings, markets)
            misfit = Misfit(model, indices, frees_basis=True)
        position, errors = self._position.copy(), self._errors
        if not (is_requoted or self._overshoots):
            errors = misfit.errors(position)
        if self._free.any():
            residuals = self._residuals(misfit, errors)
            here, forward = linearised(residuals, position[self._free], self._nudges)
            # The two changes' product is of second order, and large along the valley's floor.
            pull = self._quick.T @ (here - self._here) + (forward - self._forward).T @ self._here
            at_kinks = misfit.kinks.slopes(position) - self._misfit.kinks.slopes(position)
            position[self._free] -= self._inverse @ (pull + at_kinks[self._free] / 2)
        true = misfit.errors(position) if self._overshoots else errors
        overshoots = misfit.prices(position, true) - misfit.prices(position, errors)
        pairs = zip(misfit.indices, misfit.bases(position), strict=True)
        stepped = [replace(index, basis=basis) for index, basis in pairs]
        return Step(misfit.model, misfit.values(position), stepped, overshoots)

    def _has_same_pool(self, index: FittedIndex, moved: FittedIndex) -> bool:
        before, after = index.market, moved.market
        return (
            (self._fitted.model.FITS_CLOSELY or moved.basis == index.basis)
            and after.names is before.names
            and after.discount is before.discount
            and after.settings == before.settings
            and after.index_quotes == before.index_quotes
        )

    def _residuals(self, misfit: Misfit, errors: Sequence[Floats] | None) -> Residuals:
        """Of the unknowns that no kink holds. With no `errors` to hold, they are the true ones."""

        def residuals(free: Floats) -> Floats:
            positions = np.tile(self._position, (len(free), 1))
            positions[:, self._free] = free
            if errors is not None:
                return misfit.residuals(errors)(positions)
            return np.vstack([misfit.residuals(misfit.errors(p))(p[None]) for p in positions])

        return residuals


def shifted(indices: Sequence[FittedIndex], rises: Floats | float) -> list[FittedIndex]:
    """With each fitted tranche's quote raised, in its own unit."""
    each = iter(np.broadcast_to(rises, sum(len(index.quotes) for index in indices)).tolist())
    return [replace(i, quotes=tuple(q.shifted(next(each)) for q in i.quotes)) for i in indices]


def same_quotes(index: FittedIndex, market: Market) -> tuple[Quote, ...]:
    """The moved market's quotes of the tranches that were fitted."""
    pairs = zip(quotes_to_fit(index.market), quotes_to_fit(market), strict=True)
    return tuple(moved for quote, moved in pairs if quote in index.quotes)
