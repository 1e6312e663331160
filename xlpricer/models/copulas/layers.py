"""A loss surface on which each maturity is priced with its own skew, as the market does."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from xlpricer.arrays import Floats, compiled
from xlpricer.loss.ordering import in_time_order
from xlpricer.loss.surface import LossSurface, expected_loss
from xlpricer.market.grid import TimeGrid
from xlpricer.market.pool import Pool
from xlpricer.models.copulas.skew import Skew, merged


@dataclass(frozen=True, eq=False)
class Layer:
    """One skew held at every date, and its share in the price of each maturity."""

    skew: Skew
    """At strikes in what is left of the pool."""
    points: Floats
    exceedance: Floats
    """By date, as far as any maturity with a share needs, and by gap between points."""
    times: Floats
    shares: Floats

    def share(self, maturities: Floats) -> Floats:
        return np.interp(maturities, self.times, self.shares)


@dataclass(frozen=True, eq=False)
class _LayerSurface(LossSurface):
    """It has no probabilities, which an arbitrage would make negative."""

    _excess: Floats = field(kw_only=True)


@dataclass(frozen=True, eq=False)
class LayeredSurface(LossSurface):
    """Tranches are priced on the layers, arbitrage and all.

    `probability` at a date is what a tranche that matures then would use, freed of arbitrage.
    A changed copy, such as the exact fit makes, has no layers and is an ordinary surface.
    """

    _layers: list[tuple[Layer, LossSurface]] = field(init=False, default_factory=list)

    @classmethod
    def of_layers(cls, pool: Pool, grid: TimeGrid, layers: Sequence[Layer]) -> LossSurface:
        points = merged(*(layer.points for layer in layers))
        middles, blend = (points[:-1] + points[1:]) / 2, np.zeros((len(grid), len(points)))
        for layer in layers:
            curves = layer.exceedance[:, layer.points.searchsorted(middles) - 1]
            blend[: len(curves), :-1] += layer.share(grid.times[: len(curves)])[:, None] * curves
        blend[:, :-1] = _nearest_falling(blend[:, :-1], np.diff(points))
        own = in_time_order(
            LossSurface.of_pool(pool, grid, points, blend), blend, expected_loss(pool, grid)
        )
        return cls._holding(layers, pool, grid, points, own.probability, own.recovered)

    @classmethod
    def for_tranches(
        cls, pool: Pool, grid: TimeGrid, layers: Sequence[Layer], recovered: Floats
    ) -> LossSurface:
        """It has no points of its own, and gives only `write_downs`, for much less work."""
        return cls._holding(layers, pool, grid, np.zeros(0), np.zeros((len(grid), 0)), recovered)

    @classmethod
    def _holding(
        cls,
        layers: Sequence[Layer],
        pool: Pool,
        grid: TimeGrid,
        points: Floats,
        probability: Floats,
        recovered: Floats,
    ) -> LossSurface:
        realised = pool.realised_loss, pool.realised_recovery
        surface = cls(grid, points, probability, recovered, *realised, pool)
        for layer in layers:
            excess, dates = _excess(layer.exceedance, layer.points), len(layer.exceedance)
            own = _LayerSurface(
                grid, layer.points, np.zeros(0), recovered[:dates], *realised, _excess=excess
            )
            surface._layers.append((layer, own))
        return surface

    def knots(self, years: float) -> list[float]:
        """The strikes, as first traded, of the sloping skews that price this maturity."""
        skews = [layer.skew for layer, _ in self._layers if layer.share(np.array(years)) > 0]
        strikes = [strike for skew in skews if not skew.is_flat for strike in skew.strikes]
        return [self.realised_loss + strike for strike in merged(np.array(strikes)).tolist()]

    def write_downs(self, strikes: Floats, maturities: Floats) -> tuple[Floats, Floats]:
        if not self._layers:
            return super().write_downs(strikes, maturities)
        above, below = np.zeros((2, len(strikes), len(self.grid)))
        for layer, own in self._layers:
            share, dates = layer.share(maturities)[:, None], len(layer.exceedance)
            above[:, :dates] += share * own.loss_above(strikes)
            below[:, :dates] += share * own.amortised_below(strikes)
        return above, below


@compiled
def _excess(exceedance: Floats, points: Floats) -> Floats:
    excess = np.zeros((len(exceedance), len(points)))
    for gap in range(len(points) - 2, -1, -1):
        width = points[gap + 1] - points[gap]
        for day in range(len(excess)):
            excess[day, gap] = excess[day, gap + 1] + exceedance[day, gap] * width
    return excess


@compiled
def _nearest_falling(curves: Floats, gaps: Floats) -> Floats:
    """Pool neighbours that rise into their average, which keeps each curve's integral."""
    result = np.empty(curves.shape)
    levels, widths = np.zeros(len(gaps)), np.zeros(len(gaps))
    starts = np.zeros(len(gaps), np.int64)
    for row in range(len(curves)):
        pools = 0
        for gap in range(len(gaps)):
            level, width, start = curves[row, gap], gaps[gap], gap
            while pools and levels[pools - 1] < level:
                pools -= 1
                level = (level * width + levels[pools] * widths[pools]) / (width + widths[pools])
                width, start = width + widths[pools], starts[pools]
            levels[pools], widths[pools], starts[pools] = level, width, start
            pools += 1
        for gap in range(len(gaps) - 1, -1, -1):
            pools -= gap < starts[pools - 1]
            result[row, gap] = levels[pools - 1]
    return result
