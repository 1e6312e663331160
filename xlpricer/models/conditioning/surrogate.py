"""The conditioning models on a pool's surrogate: a few buckets of names, at yearly dates."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from xlpricer.arrays import Floats
from xlpricer.lattices.tree import on_rungs
from xlpricer.loss.surface import LossSurface
from xlpricer.loss.surrogate import PoolSurrogate
from xlpricer.market.grid import TimeGrid
from xlpricer.market.pool import Pool
from xlpricer.models.conditioning.generators import start_weights
from xlpricer.models.conditioning.overlay import TreeTerms, overlay
from xlpricer.models.parameters import Values


class GrownTrees(NamedTuple):
    terms: TreeTerms
    to_sector: Floats
    """The `joint` of the typical name's tree and its sector's."""
    to_economy: Floats


class Buckets:
    """A pool's like names, averaged. Arrays are by bucket."""

    def __init__(
        self, pool: Pool, grid: TimeGrid, levels: int, classes: Floats, equity_share: float
    ) -> None:
        self.pool, self.levels = PoolSurrogate(pool, grid, levels), levels
        by_bucket = self.pool.by_bucket
        self.default = by_bucket(pool.default_probability(grid.times))
        self.hazard = -np.log1p(-np.minimum(self.default, 1 - 1e-12))
        """Cumulative, by date."""
        self.per_spread = grid.times / (1 - by_bucket(pool.market_recovery))[:, None]
        self.recovery = by_bucket(pool.recovery)
        equity_default = equity_share * by_bucket(pool.default_probability(5.0))
        self.starts = start_weights(equity_default, by_bucket(classes))


def tree_surface(
    grow: Callable[[Values], GrownTrees], buckets: Buckets, values: Values
) -> LossSurface:
    """A `Surrogate`, given the first two arguments."""
    (terms, to_sector, to_economy), steps = grow(values), buckets.pool.steps
    occupation, conditional = on_rungs(to_sector, terms.moves, terms.landing, steps)
    upward = conditional
    if to_economy is not to_sector:
        upward = on_rungs(to_economy, terms.moves, terms.landing, steps)[1]
    lost = np.zeros((steps[-1] + 1, occupation.shape[1], len(buckets.recovery), buckets.levels))
    smooth = terms._replace(smooth_levels=True)
    overlay(smooth, buckets.default, buckets.starts, buckets.recovery, lost)
    given_state = buckets.pool.average(lost[steps]) / np.maximum(occupation, 1e-300)[:, :, None]
    return buckets.pool.surface(occupation, upward, conditional @ given_state)
