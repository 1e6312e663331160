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


def close_half_width(quote: Quote) -> float:
    """For a close fit: a wide market is still marked at its mid, and a tiny spread has a shape."""
    width = min(half_width(quote), usual_half_width(quote))
    return width if quote.upfront is not None else min(width, max(0.07 * quote.running, 0.05e-4))


class Targets:
    """One index's quotes, ready to compare with any surface."""

    def __init__(
        self, quotes: Sequence[Quote], discount: DiscountCurve, close: bool = False
    ) -> None:
        self.quotes = tuple(quotes)
        self.discount = discount
        self.market = np.array([quoted_value(quote) for quote in quotes])
        self.half_widths = np.array([*map(close_half_width if close else half_width, quotes)])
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
        return self.values_of(*self._legs(surface))

    def misses(self, surface: LossSurface) -> Floats:
        return self.misses_of(*self._legs(surface))

    def log_misses(self, surface: LossSurface) -> Floats:
        return self.misses_of(*self._legs(surface), logarithmic=True)

    def misses_of(self, protection: Floats, rpv01: Floats, logarithmic: bool = False) -> Floats:
        """Model less market, in half-widths.

        Logarithmic in spreads, they are the same when small and far straighter when large.
        """
        values = self.values_of(protection, rpv01)
        gaps = values - self.market
        if logarithmic:
            ratios = np.arcsinh(values / _TINY_SPREAD) - np.arcsinh(self.market / _TINY_SPREAD)
            gaps = np.where(self.all_running, ratios * np.hypot(self.market, _TINY_SPREAD), gaps)
        return gaps / self.half_widths

    def _legs(self, surface: LossSurface) -> tuple[Floats, Floats]:
        legs = self.pricer(surface.grid).legs(surface)
        return legs.protection, np.where(legs.outstanding > 0, legs.rpv01, 1.0)

    def values_of(self, protection: Floats, rpv01: Floats) -> Floats:
        return np.where(self.all_running, protection / rpv01, protection - self.running * rpv01)
