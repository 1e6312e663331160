"""A calibrated model: the source of loss surfaces for the index and for bespoke pools."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from xlpricer.cache import MemoryCache
from xlpricer.loss.correction import Blend, Correction, corrected
from xlpricer.loss.surface import LossSurface, expected_loss
from xlpricer.market.basis import Basis
from xlpricer.market.bespoke import complete_names
from xlpricer.market.bootstrap import build_pool
from xlpricer.market.discount import DiscountCurve
from xlpricer.market.grid import TimeGrid
from xlpricer.market.market import Market
from xlpricer.market.names import NameQuotes
from xlpricer.market.par_spreads import at_par
from xlpricer.market.pool import Pool
from xlpricer.market.quotes import Quote
from xlpricer.market.series import Series
from xlpricer.models.base import Model
from xlpricer.models.parameters import Values
from xlpricer.valuation.currencies import curve_for
from xlpricer.valuation.tranche_basis import TrancheBasis, tranche_bases, without_suspects

_KEPT = 16

Result = TypeVar("Result")


@dataclass(frozen=True, eq=False)
class FittedIndex:
    """What calibration settled for one market."""

    market: Market
    quotes: tuple[Quote, ...]
    """The tranche quotes that were fitted."""
    basis: Basis
    """The market's own, or that of the index level which the tranches imply."""
    correction: Correction | None = None
    searched: Basis | None = None
    """The basis before the exact fit, if there was one."""

    @cached_property
    def pool(self) -> Pool:
        return self.market.raw_pool.scaled(self.basis)

    @cached_property
    def tranche_bases(self) -> tuple[TrancheBasis, ...]:
        """At each maturity that tranches were fitted at."""
        return tranche_bases(self.market, self.basis, {quote.maturity for quote in self.quotes})

    @cached_property
    def bespoke_basis(self) -> Basis:
        """`basis`, less any tranche basis that is suspect unless the user asks for it."""
        trusts = self.market.settings.suspect_basis == "use"
        if trusts or not any(gap.is_suspect for gap in self.tranche_bases):
            return self.basis
        return without_suspects(self.market, self.tranche_bases)


@dataclass(frozen=True, eq=False)
class Bespoke:
    """A user's pool, from its quotes to the curves on which it is priced."""

    names: NameQuotes
    """With what the user left out taken from the markets."""
    raw_pool: Pool
    pool: Pool
    """Each name's curve is scaled by the basis of its index, and is in the home currency."""


@dataclass(frozen=True, eq=False)
class CalibratedModel:
    """Immutable, and safe to share between threads. `dataclasses.replace` gives a variant."""

    name: str
    model: Model
    values: Values
    sources: Mapping[str, str]
    indices: tuple[FittedIndex, ...]
    warnings: tuple[str, ...]
    _bespokes: MemoryCache[Bespoke] = field(init=False, default_factory=lambda: MemoryCache(_KEPT))
    _curves: MemoryCache[DiscountCurve] = field(
        init=False, default_factory=lambda: MemoryCache(_KEPT)
    )
    _surfaces: MemoryCache[LossSurface] = field(
        init=False, default_factory=lambda: MemoryCache(_KEPT)
    )
    _derived: MemoryCache[Any] = field(init=False, default_factory=lambda: MemoryCache(_KEPT))

    def __repr__(self) -> str:
        labels = ", ".join(market.label for market in self.markets)
        return f"<{self.name} model of {labels} on {self.valuation}>"

    @property
    def markets(self) -> tuple[Market, ...]:
        return tuple(index.market for index in self.indices)

    @property
    def valuation(self) -> date:
        return self.indices[0].market.valuation

    @property
    def series(self) -> tuple[Series, ...]:
        """What a tenor means in each market."""
        return tuple(market.series for market in self.markets)

    @cached_property
    def horizon(self) -> date:
        """The last quoted maturity, or five years on where nothing is quoted."""
        maturities = [quote.maturity for market in self.markets for quote in market.quotes]
        return max(maturities, default=date(self.valuation.year + 5, 12, 20))

    def index(self, label: str) -> FittedIndex:
        return next(index for index in self.indices if index.market.label == label)

    def kept(self, key: type | tuple[type, str], make: Callable[[], Result]) -> Result:
        """Something that follows from the model alone, worked out once."""
        found: Result = self._derived.get_or_make(key, make)
        return found

    def bespoke(self, names: NameQuotes) -> Bespoke:
        def build() -> Bespoke:
            completed, warnings = complete_names(names, self.markets)
            market = self._market_of_most(completed.indices)
            discount, policy = self._curve("", market), market.settings.negative_hazard
            completed = at_par(completed, discount)
            raw = build_pool(completed, self.valuation, discount, policy, needed=self.valuation)
            raw = replace(raw, warnings=(*warnings, *raw.warnings))
            bases = {index.market.label: index.bespoke_basis for index in self.indices}
            return Bespoke(completed, raw, raw.scaled(bases).in_currency(discount.currency))

        return self._bespokes.get_or_make(names.key, build)

    def bespoke_pool(self, names: NameQuotes) -> Pool:
        return self.bespoke(names).pool

    def home_market(self, pool: Pool) -> Market:
        """The one that most of the pool's names belong to. Its currency is the pool's."""
        return self._market_of_most(pool.indices)

    def discount(self, pool: Pool, currency: str = "") -> DiscountCurve:
        """For trades on a pool that are in this currency, or else in that of its home market."""
        return self._curve(currency, self.home_market(pool))

    def grid(self, pool: Pool, horizon: date) -> TimeGrid:
        """Steps count from the calibration's date, even for a pool that is valued later."""
        return TimeGrid.quarterly(pool.valuation, horizon, origin=self.valuation)

    def surface(self, pool: Pool, horizon: date) -> LossSurface:
        """The surface on which the pool's tranches are priced, out to `horizon` or beyond."""
        if any(pool is index.pool for index in self.indices):
            horizon = max(horizon, self.horizon)  # One surface then serves every quote.
        grid = self.grid(pool, horizon)
        return self._surfaces.get_or_make((pool, len(grid)), lambda: self.fresh_surface(pool, grid))

    def fresh_surface(self, pool: Pool, grid: TimeGrid) -> LossSurface:
        """Not kept: the cache is for pools that come back, and a bumped one does not."""
        return self.final(self.model.surface(self.values, pool, grid), pool)

    def final(self, surface: LossSurface, pool: Pool) -> LossSurface:
        """The model's own surface for a pool, with the exact fit carried over to it."""
        blend = self.blend(pool)
        if self.model.PRICED_AS_IS and not blend:
            return surface
        return corrected(surface, expected_loss(pool, surface.grid), blend)

    def blend(self, pool: Pool) -> Blend:
        """Each index's correction counts in proportion to the pool's notional in that index."""
        labels, shares = np.array(pool.indices), pool.weights / pool.outstanding
        return [
            (index.correction, float(shares[labels == index.market.label].sum()))
            for index in self.indices
            if index.correction and index.market.label in pool.indices
        ]

    def uncorrected(self) -> "CalibratedModel":
        """The same parameters and basis without the exact fit's weights."""
        return replace(self, indices=tuple(replace(i, correction=None) for i in self.indices))

    def with_mapping(self, mapping: str) -> "CalibratedModel":
        """The same calibration, carried to bespoke pools by another of the model's `MAPPINGS`."""
        settings = self.model.settings
        settings = replace(settings, options={**settings.options, "mapping": mapping})
        return replace(self, model=self.model.create(settings, self.model.markets))

    def _curve(self, currency: str, home: Market) -> DiscountCurve:
        key = (currency, home.label)
        return self._curves.get_or_make(key, lambda: curve_for(currency, home, self.markets))

    def _market_of_most(self, labels: tuple[str, ...]) -> Market:
        return max(self.markets, key=lambda market: labels.count(market.label))
