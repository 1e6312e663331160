"""One index's part in a least-squares fit: the legs of its quotes, and what they cost."""

from copy import copy
from typing import NamedTuple, Self

import numpy as np

from xlpricer.arrays import Floats
from xlpricer.calibration.basis_prior import BasisPrior
from xlpricer.calibration.kinks import Kinks
from xlpricer.calibration.maturities import liquid_maturity
from xlpricer.calibration.search import ParameterSpace
from xlpricer.calibration.shape_prior import ShapePrior
from xlpricer.calibration.targets import Targets
from xlpricer.loss.correction import corrected
from xlpricer.loss.surface import LossSurface, expected_loss
from xlpricer.loss.surrogate import yearly
from xlpricer.market.basis import Basis
from xlpricer.market.grid import TimeGrid
from xlpricer.market.pool import Pool
from xlpricer.models.base import Model, Outlook
from xlpricer.models.parameters import Values
from xlpricer.products.legs import TranchePricer
from xlpricer.valuation.calibrated import FittedIndex

W=dict(eq=3,q=1.75,o=.8)


class Quick(NamedTuple):
    """What a model's stand-in gives, by case."""

    legs: Floats
    """The protection, and then the RPV01, by tranche."""
    faults: Floats
    """Penalties on the shape of the losses."""


class IndexProblem:
    """Every half-width counts alike, and the index stays where it is."""

    def __init__(self, model: Model, index: FittedIndex) -> None:
        self.model, self.index = model, index
        market, quotes = index.market, index.quotes
        self.targets = Targets(quotes, market.discount, close=model.FITS_CLOSELY)
        self.grid = TimeGrid.quarterly(market.valuation, max(quote.maturity for quote in quotes))
        self.basis_prior: BasisPrior | None = None
        self.surrogate = model.surrogate(index.pool, self.grid)
        self.is_approximate = self.surrogate is not None

    @property
    def kinks(self) -> Kinks:
        """One for each unknown of the basis."""
        return self.basis_prior.kinks if self.basis_prior else Kinks.none(0)

    def requoted(self, index: FittedIndex) -> Self:
        """For an index that differs only in the levels of its tranches."""
        other = copy(self)
        other.index = index
        other.targets = Targets(index.quotes, index.market.discount, self.model.FITS_CLOSELY)
        return other

    def basis(self, unknowns: Floats, further: Floats | float = 0.0) -> Basis:
        if self.basis_prior is None:
            return self.index.basis
        return self.basis_prior.levels.basis(self.basis_prior.moves(unknowns) + further)

    def surface(self, values: Values, pool: Pool | None = None) -> LossSurface:
        pool = self.index.pool if pool is None else pool
        surface = self.model.surface(values, pool, self.grid)
        if self.model.PRICED_AS_IS:
            return surface
        return corrected(surface, expected_loss(pool, self.grid))

    def true_legs(self, values: Values, unknowns: Floats) -> Floats:
        pool = self.index.market.raw_pool.scaled(self.basis(unknowns))
        return self._legs(self.surface(values, pool))

    def quick(self, space: ParameterSpace, positions: Floats, unknowns: Floats) -> Quick:
        """The rows of `positions` and `unknowns` after the first are near it."""
        surface = self.surrogate or self.surface
        legs = [self._legs(surface(space.values(position))) for position in positions]
        return Quick(np.array(legs), np.zeros((len(legs), 0)))

    def values(self, legs: Floats) -> Floats:
        """In each quote's own unit."""
        return self.targets.values_of(*legs[:, : len(self.index.quotes)])

    def misses(self, legs: Floats) -> Floats:
        """By case, in units that cost 1."""
        return self.targets.misses_of(legs[:, 0], legs[:, 1])

    def penalties(self, legs: Floats, unknowns: Floats) -> Floats:
        return np.zeros((len(legs), 0))

    def _legs(self, surface: LossSurface) -> Floats:
        legs = self.targets.pricer(surface.grid).legs(surface)
        return np.array([legs.protection, legs.rpv01])


class CloseProblem(IndexProblem):
    """For a model that fits closely. Its legs are the quotes', and then those of any guides."""

    def __init__(
        self, model: Model, index: FittedIndex, typical: Values, frees_basis: bool
    ) -> None:
        super().__init__(model, index)
        market, quotes, pool, grid = index.market, index.quotes, index.pool, self.grid
        if frees_basis and (market.names is None or market.settings.basis):
            self.basis_prior, pool = BasisPrior(market, quotes, grid), market.pool
        self.is_approximate = True
        liquid = liquid_maturity(quotes, market.valuation)
        self._weights = np.array([(W["q"] * min(len(pool) / 100, 1) ** 0.5 if q.attach else W["eq"]) * (1 if q.maturity == liquid else W["o"] * min((q.maturity - market.valuation).days / 1100, 1) ** 2) for q in quotes])
        steps, coarse = yearly(grid)
        row = int(np.argmin([abs((day - liquid).days) for day in coarse.dates[1:]]))
        self._shape = shape = ShapePrior(quotes, pool, grid, int(steps[1 + row]))
        self._pricer, rough = (
            TranchePricer(quotes + shape.guides, each, market.discount) for each in (grid, coarse)
        )
        self._rough = _RoughPricer(rough, pool, coarse)
        outlooks = [*map(Outlook, steps[1:].tolist()), *shape.outlooks]
        self._dated, self._shaped = slice(len(steps) - 1), [row, *range(len(steps) - 1, len(outlooks))]
        strikes, self._columns = np.unique([*self._rough.strikes, *shape.strikes], return_inverse=True)
        self._sketch = model.sketch(typical, pool, grid, outlooks, strikes)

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
        return np.hstack([in_time, self.basis_prior.penalties(unknowns)])

    def _legs(self, surface: LossSurface) -> Floats:
        legs = self._pricer.legs(surface)
        return np.array([legs.protection, legs.rpv01])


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
