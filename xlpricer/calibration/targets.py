"""Quotes as the targets of a fit: their values, and misses in half bid-ask widths."""

from collections.abc import Sequence

import numpy as np

from xlpricer.arrays import Floats
from xlpricer.loss.surface import LossSurface
from xlpricer.market.discount import DiscountCurve
from xlpricer.market.grid import TimeGrid
from xlpricer.market.quotes import Quote
from xlpricer.products.legs import TranchePricer

_TINY_SPREAD = 2e-4


def quoted_value(quote: Quote) -> float:
    """The upfront, or the spread of a quote that is all running."""
    return quote.running if quote.upfront is None else quote.upfront


def usual_half_width(quote: Quote) -> float:
    """A quarter of a point, or the larger of half a basis point and 1% of the spread."""
    return max(0.5e-4, 0.01 * quote.running) if quote.upfront is None else 0.0025


def half_width(quote: Quote) -> float:
    if quote.bid is None or quote.ask is None:
        return usual_half_width(quote)
    # A choice market would otherwise have infinite weight.
    return max((quote.ask - quote.bid) / 2, usual_half_width(quote) / 100)


class Targets:
    """One index's quotes, ready to compare with any surface."""

    def __init__(self, quotes: Sequence[Quote], discount: DiscountCurve) -> None:
        self.quotes = tuple(quotes)
        self.discount = discount
        self.market = np.array([quoted_value(quote) for quote in quotes])
        self.half_widths = np.array([half_width(quote) for quote in quotes])
        self.running = np.array([quote.running for quote in quotes])
        self.all_running = np.array([quote.upfront is None for quote in quotes])
        self.upfront = np.where(self.all_running, 0.0, self.market)
        self._pricers: dict[TimeGrid, TranchePricer] = {}

    def pricer(self, grid: TimeGrid) -> TranchePricer:
        if grid not in self._pricers:
            self._pricers[grid] = TranchePricer(self.quotes, grid, self.discount)
        return self._pricers[grid]

    def values(self, surface: LossSurface) -> Floats:
        """The surface's value for each quote, in the quote's own unit."""
        legs = self.pricer(surface.grid).legs(surface)
        return np.where(self.all_running, legs.par_spread, legs.upfront(self.running))

    def misses(self, surface: LossSurface) -> Floats:
        """Model less market, in half-widths."""
        return (self.values(surface) - self.market) / self.half_widths

    def log_misses(self, surface: LossSurface) -> Floats:
        """The same when small, but logarithmic in spreads: far straighter far from the market."""
        values = self.values(surface)
        gaps = np.arcsinh(values / _TINY_SPREAD) - np.arcsinh(self.market / _TINY_SPREAD)
        spread_misses = gaps * np.hypot(self.market, _TINY_SPREAD)
        return np.where(self.all_running, spread_misses, values - self.market) / self.half_widths
