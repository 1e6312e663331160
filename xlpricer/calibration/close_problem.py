"""One index's part in the fit of a model that fits closely, with its basis and its tail's shape."""

from collections.abc import Sequence
from datetime import date

import numpy as np

from xlpricer.arrays import Floats
from xlpricer.calibration.basis_prior import BasisPrior
from xlpricer.calibration.maturities import liquid_maturity
from xlpricer.calibration.problem import IndexProblem, Quick
from xlpricer.calibration.search import ParameterSpace
from xlpricer.calibration.shape_prior import ShapePrior
from xlpricer.loss.surface import LossSurface, expected_loss
from xlpricer.loss.surrogate import yearly
from xlpricer.market.dates import year_fraction
from xlpricer.market.grid import TimeGrid
from xlpricer.market.pool import Pool
from xlpricer.market.quotes import Quote
from xlpricer.models.base import Model, Outlook
from xlpricer.models.parameters import Values
from xlpricer.products.legs import TranchePricer
from xlpricer.valuation.calibrated import FittedIndex

_EQUITY, _ABOVE_EQUITY = 3.0, 2.0
"""A miss of one half-width costs as much as this many of the prior's deviations. What the equity
misses falls on the tail, so it is held more firmly than the rest."""
_ILLIQUID, _UNPOLISHED = 0.8, 1.8
"""Factors on those weights: at the other maturities, and when no exact fit follows."""
_ENOUGH_NAMES, _ENOUGH_YEARS = 100, 3.0
"""With less of either, one default crosses much of a tranche, and a firm fit would chase that."""


class CloseProblem(IndexProblem):
    """Its legs are the quotes', and then those of any guides."""

    def __init__(
        self, model: Model, index: FittedIndex, typical: Values, frees_basis: bool
    ) -> None:
        super().__init__(model, index)
        market, quotes, pool, grid = index.market, index.quotes, index.pool, self.grid
        if frees_basis and (market.names is None or market.settings.basis):
            self.basis_prior, pool = BasisPrior(market, quotes, grid), market.pool
        self.is_approximate = True
        liquid = liquid_maturity(quotes, market.valuation)
        self._weights = _weights(quotes, pool, liquid) * (
            1 if model.fit == "exact" else _UNPOLISHED
        )

        steps, coarse = yearly(grid)
        outlooks = [Outlook(step) for step in steps[1:].tolist()]
        row = int(np.argmin([abs((day - liquid).days) for day in coarse.dates[1:]]))
        self._shape = shape = ShapePrior(quotes, pool, grid, outlooks[row].step)
        self._dated = slice(len(outlooks))
        self._shaped = [row, *range(len(outlooks), len(outlooks) + len(shape.outlooks))]

        self._pricer = TranchePricer(quotes + shape.guides, grid, market.discount)
        self._rough = _RoughPricer(
            TranchePricer(quotes + shape.guides, coarse, market.discount), pool, coarse
        )
        wanted = [*self._rough.strikes, *shape.strikes]
        strikes, self._columns = np.unique(wanted, return_inverse=True)
        self._sketch = model.sketch(typical, pool, grid, outlooks + shape.outlooks, strikes)

    def quick(self, space: ParameterSpace, positions: Floats, unknowns: Floats) -> Quick:
        scales = np.ones((len(positions), len(self.grid)))
        if self.basis_prior:
            scales = self.basis_prior.hazard_scale(unknowns)
        above = self._sketch(space.cases(positions), scales)[..., self._columns]
        of_legs, of_shape = np.split(above, [len(self._rough.strikes)], axis=2)
        faults = self._shape.in_strike(of_shape[:, self._shaped])
        return Quick(self._rough.legs(of_legs[:, self._dated]), faults)

    def misses(self, legs: Floats) -> Floats:
        protection, rpv01 = legs[..., : len(self._weights)].swapaxes(0, 1)
        return self._weights * self.targets.misses_of(protection, rpv01, logarithmic=True)

    def penalties(self, legs: Floats, unknowns: Floats) -> Floats:
        in_time = self._shape.in_time(legs[:, 0] / legs[:, 1])
        if self.basis_prior is None:
            return in_time
        return np.hstack([in_time, self.basis_prior.penalties(unknowns, self.index.quotes)])

    def _legs(self, surface: LossSurface) -> Floats:
        legs = self._pricer.legs(surface)
        return np.array([legs.protection, legs.rpv01])


def _weights(quotes: Sequence[Quote], pool: Pool, liquid: date) -> Floats:
    above_equity = _ABOVE_EQUITY * min(len(pool) / _ENOUGH_NAMES, 1) ** 0.5
    years = np.array([year_fraction(pool.valuation, quote.maturity) for quote in quotes])
    others = _ILLIQUID * np.minimum(years / _ENOUGH_YEARS, 1) ** 2
    by_maturity = np.where([quote.maturity == liquid for quote in quotes], 1.0, others)
    return by_maturity * [above_equity if quote.attach else _EQUITY for quote in quotes]


class _RoughPricer:
    """Legs by case, for losses that fall evenly between dates and retire only the top tranche."""

    def __init__(self, pricer: TranchePricer, pool: Pool, grid: TimeGrid) -> None:
        self._pricer, self.strikes = pricer, [0.0, *pricer.attach, *pricer.detach]
        blank = LossSurface.of_pool(pool, grid, np.zeros(1), np.zeros(0))
        self._widths = pricer.widths(blank)
        on_top = blank.live_strikes(pricer.detach) >= blank.live
        per_loss = blank.recovered / np.maximum(expected_loss(pool, grid), 1e-300)
        self._retired = np.outer(per_loss[1:], on_top)

    def legs(self, above: Floats) -> Floats:
        """From the loss above `strikes`, by case and each date after the first."""
        pricer, (attach, detach) = self._pricer, np.split(above[..., 1:], 2, axis=2)
        lost = (attach - detach) / self._widths
        gone = lost + above[..., :1] * self._retired / self._widths
        protection = (lost * pricer.protection.T[1:]).sum(axis=1)
        rpv01 = pricer.riskless_rpv01 - (gone * pricer.rpv01_lost.T[1:]).sum(axis=1)
        return np.stack([protection, rpv01], axis=1)
