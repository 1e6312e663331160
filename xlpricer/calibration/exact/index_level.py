"""The index's level at each maturity, as something that the exact fit may move."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from xlpricer.arrays import Floats
from xlpricer.cache import MemoryCache
from xlpricer.market.basis import Basis
from xlpricer.market.grid import TimeGrid
from xlpricer.market.index import (
    fit_basis,
    index_legs,
    index_payoffs,
    index_spread,
    one_per_quarter,
)
from xlpricer.market.market import Market
from xlpricer.market.pool import Pool
from xlpricer.market.quotes import Quote

_ROUNDING = 1e-9


class IndexLevels:
    """One level for each maturity that the index or a tranche is quoted at.

    A move is a change in the index's value as a share of its protection leg, which is close to
    the relative change in its spread. A level that does not move is repriced exactly.
    """

    def __init__(
        self, market: Market, tranches: Sequence[Quote], basis: Basis | None = None
    ) -> None:
        """Moves are from the levels that `basis` gives, which is the market's own by default."""
        self._market, self._unmoved, pool = market, basis or market.basis, market.pool
        quoted = (
            one_per_quarter(market.index_quotes, market.valuation) if market.basis.times else []
        )
        by_quarter = {self._quarter(quote): quote for quote in quoted}
        for tranche in tranches:
            if self._quarter(tranche) not in by_quarter:
                spread = index_spread(pool, market.discount, tranche.maturity)
                by_quarter[self._quarter(tranche)] = Quote(tranche.maturity, 0.0, 1.0, spread)
        self._times = tuple(sorted(by_quarter))
        self.quotes = tuple(by_quarter[time] for time in self._times)
        legs = [index_legs(pool, market.discount, q.maturity)[0] for q in self.quotes]
        self._sizes = np.maximum(legs, 1e-12)
        self._bases = MemoryCache[Basis](4)
        if self._unmoved != market.basis:
            self.quotes = tuple(self._moved(self.moves_to(self._unmoved)))

    def __len__(self) -> int:
        return len(self.quotes)

    def of(self, tranche: Quote) -> int:
        """The level at a tranche's maturity."""
        return self._times.index(self._quarter(tranche))

    def basis(self, moves: Floats) -> Basis:
        if not moves.any():
            return self._unmoved
        pool, discount = self._market.raw_pool, self._market.discount
        return self._bases.get_or_make(
            moves.tobytes(), lambda: fit_basis(pool, discount, self._moved(moves))
        )

    def moves_to(self, basis: Basis) -> Floats:
        """The inverse of `basis`."""
        upfronts = np.array([quote.upfront or 0.0 for quote in self.quotes])
        moves = self._values(self._market.raw_pool.scaled(basis)) - upfronts / self._sizes
        return np.where(abs(moves) > _ROUNDING, moves, 0.0)

    def mean_slopes(self, basis: Basis, grid: TimeGrid) -> Floats:
        """How the pool's expected loss responds to the moves, by date and level."""
        pool = self._market.raw_pool.scaled(basis)
        times, payoffs = index_payoffs(self._market.discount, self.quotes)
        values = (payoffs @ self._per_factor(pool, times)).sum(axis=0) / pool.outstanding
        means = self._per_factor(pool, grid.times)[0]
        return means @ np.linalg.pinv(values / self._sizes[:, None])

    def _moved(self, moves: Floats) -> list[Quote]:
        return [
            replace(quote, upfront=(quote.upfront or 0.0) + change)
            for quote, change in zip(self.quotes, (moves * self._sizes).tolist(), strict=True)
        ]

    def _per_factor(self, pool: Pool, times: Floats) -> Floats:
        """The slopes of the expected loss, and of the notional defaulted, by time and factor."""
        raw, starts = self._market.raw_pool, np.array([0.0, *self._times[:-1]])
        amounts = pool.weights * np.array([1 - pool.recovery, np.ones(len(pool))])
        survival, hazard = np.exp(-pool.cumulative_hazard(times)), raw.cumulative_hazard(times)
        at_starts = amounts[:, None] * raw.cumulative_hazard(starts).T @ survival
        since = ((amounts @ (survival * hazard))[:, None] - at_starts) * (times > starts[:, None])
        return -np.diff(since, axis=1, append=0.0).swapaxes(1, 2)

    def _values(self, pool: Pool) -> Floats:
        legs = [index_legs(pool, self._market.discount, quote.maturity) for quote in self.quotes]
        protection, rpv01 = np.array(legs).T
        return (protection - rpv01 * [quote.running for quote in self.quotes]) / self._sizes

    def _quarter(self, quote: Quote) -> float:
        return float(TimeGrid.quarterly(self._market.valuation, quote.maturity).times[-1])
