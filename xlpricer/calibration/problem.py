"""One index's part in a least-squares fit: the legs of its quotes, and what they cost."""

from copy import copy
from typing import NamedTuple, Self

import numpy as np

from xlpricer.arrays import Floats
from xlpricer.calibration.basis_prior import BasisPrior
from xlpricer.calibration.kinks import Kinks
from xlpricer.calibration.search import ParameterSpace
from xlpricer.calibration.surfaces import index_surface
from xlpricer.calibration.targets import Targets
from xlpricer.loss.correction import corrected
from xlpricer.loss.surface import LossSurface, expected_loss
from xlpricer.market.basis import Basis
from xlpricer.market.grid import TimeGrid
from xlpricer.market.pool import Pool
from xlpricer.models.base import Model
from xlpricer.models.parameters import Values
from xlpricer.valuation.calibrated import FittedIndex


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

    def basis(self, unknowns: Floats) -> Basis:
        return self.basis_prior.basis(unknowns) if self.basis_prior else self.index.basis

    def surface(self, values: Values) -> LossSurface:
        return self._ordered(
            self.index.pool, self.model.surface(values, self.index.pool, self.grid)
        )

    def true_legs(self, values: Values, unknowns: Floats) -> Floats:
        raw_pool, basis = self.index.market.raw_pool, self.basis(unknowns)
        own = index_surface(self.model, values, raw_pool, basis, self.grid)
        return self._legs(self._ordered(*own))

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

    def _ordered(self, pool: Pool, surface: LossSurface) -> LossSurface:
        if self.model.PRICED_AS_IS:
            return surface
        return corrected(surface, expected_loss(pool, self.grid))

    def _legs(self, surface: LossSurface) -> Floats:
        legs = self.targets.pricer(surface.grid).legs(surface)
        return np.array([legs.protection, legs.rpv01])
