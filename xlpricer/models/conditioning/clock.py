"""The default rate of the indices' names, which sets how often and how hard jumps come."""

from collections.abc import Sequence

import numpy as np

from xlpricer.arrays import Floats
from xlpricer.cache import MemoryCache
from xlpricer.market.dates import year_fraction
from xlpricer.market.grid import TimeGrid
from xlpricer.market.market import Market

_USUAL_HAZARD, _LEAST_HAZARD = 0.008, 1e-4
_LEAST_PACE = 0.05


class IndexClock:
    def __init__(self, markets: Sequence[Market]) -> None:
        self._pools = tuple(m.pool for m in markets if m.names or m.index_quotes)
        self._valuation = markets[0].valuation
        self._paces = MemoryCache[Floats](16)
        self.average = max(float(self._cumulative(np.array([5.0]))[0]) / 5, _LEAST_HAZARD)
        """Over the first five years."""

    def pace(self, grid: TimeGrid) -> Floats:
        """Each step's default rate over the average. It follows the calendar as time passes."""
        return self._paces.get_or_make(grid, lambda: self._pace(grid))

    def _pace(self, grid: TimeGrid) -> Floats:
        times = grid.times + year_fraction(self._valuation, grid.valuation)
        starts, ends = times[:-1], np.maximum(times[1:], times[:-1] + 1e-3)
        rates = (self._cumulative(ends) - self._cumulative(starts)) / (ends - starts)
        return _LEAST_PACE + (1 - _LEAST_PACE) * rates / self.average

    def _cumulative(self, times: Floats) -> Floats:
        """Minus the log of the share that survives: a distressed name soon stops counting."""
        if not self._pools:
            return _USUAL_HAZARD * times
        surviving = [
            (pool.weights / pool.outstanding) @ np.exp(-pool.cumulative_hazard(times))
            for pool in self._pools
        ]
        return -np.log(np.maximum(surviving, 1e-300)).mean(axis=0)
