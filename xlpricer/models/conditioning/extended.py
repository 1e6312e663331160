"""The default model: the paper's, with a ladder of crises, smooth defaults and falling recovery."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from xlpricer.arrays import Floats
from xlpricer.lattices.preprocessing import QUARTER
from xlpricer.lattices.tree import TreePair
from xlpricer.market.grid import TimeGrid
from xlpricer.market.pool import Pool
from xlpricer.models.base import Outlook
from xlpricer.models.conditioning import ladder, prior
from xlpricer.models.conditioning.clock import IndexClock
from xlpricer.models.conditioning.model import ConditioningModel, ordinary_recovery_shape
from xlpricer.models.conditioning.sketch import LadderSketch
from xlpricer.models.parameters import Cases, Parameter, Values, elapsed, term_structure

_SCORE_KNOTS = np.array([-3.0, -2.25, -1.75, -1.25, -0.75, 0.0, 1.5])
"""Close together among the bad vertices, which are the ones that tranches tell apart."""
_TILTS = ((_SCORE_KNOTS[1:] + _SCORE_KNOTS[:-1]) / 2 + 0.75) / 1.5
_WIDEST_LOG_ODDS = 30


class ExtendedConditioning(ConditioningModel):
    """The log odds of a jump to default depend on the normal score of the vertex reached.

    They fall at `default_slope_1` between the first two knots, and so on, times factors that tilt
    the slopes and change them with time. The worst crisis lies `crisis_severity` above the log
    odds at a score of zero or, as a shock, above those of the index's average quarter.
    """

    PARAMETERS = prior.parameters()
    FITS_CLOSELY = True
    CRISIS_VERTEX = True
    RECOVERY_MODEL = "stochastic"
    EQUITY_CAP = 0.3

    def jumps(self, values: Cases, grid: TimeGrid) -> tuple[Floats, Floats]:
        return ladder.jumps(values, grid, self._clock.pace(grid) ** values["jump_clock"])

    def by_state(self, values: Values, trees: TreePair, grid: TimeGrid) -> tuple[Floats, Floats]:
        on_rungs = ladder.recovery_shape(ladder.rung_gaps(values))
        shape = _side_by_side(on_rungs, ordinary_recovery_shape(values, trees))
        return self._affinity(values, trees, grid, *self.jumps(values, grid)), shape

    def sketch(
        self,
        values: Values,
        pool: Pool,
        grid: TimeGrid,
        outlooks: Sequence[Outlook],
        strikes: Floats,
    ) -> LadderSketch:
        trees = self.tree_terms(values, grid)[0]

        def ladders(cases: Cases) -> tuple[Floats, Floats, Floats]:
            jumps = self.jumps(cases, grid)
            return *jumps, self._affinity(cases, trees, grid, *jumps)

        grown, buckets = self._stand_ins(pool, grid, values["equity_share"])
        tables = self._equity_defaults(grid)
        return LadderSketch(ladders, grown(values), buckets, tables, grid, outlooks, strikes)

    @cached_property
    def _clock(self) -> IndexClock:
        return IndexClock(self.markets)

    def _usual_parameters(self) -> Sequence[Parameter]:
        return prior.parameters(self._clock.average, "crisis_severity" in self.settings.options)

    def _affinity(
        self, values: Cases, trees: TreePair, grid: TimeGrid, jump: Floats, landing: Floats
    ) -> Floats:
        ordinary = _odds(_ordinary_log_odds(values, trees, grid))
        severity = term_structure(values, "crisis_severity", grid)[..., None]
        on_rungs = _odds(severity - ladder.rung_gaps(values))
        if shock := values["crisis_shock"]:
            years, average = np.maximum(np.diff(grid.times), 1e-3), self._clock.average
            after = ladder.odds_after_shocks(
                average * years * self._clock.pace(grid),
                (jump * years / QUARTER)[..., None] * landing,
                average * QUARTER * on_rungs,
            )
            vertices = trees.occupation[1:, 1:]
            mean = np.vecdot(vertices, ordinary) / vertices.sum(axis=1)
            on_rungs = (1 - shock) * on_rungs + shock * mean[..., None] * after
        return _side_by_side(on_rungs, ordinary)


def _odds(log_odds: Floats) -> Floats:
    return np.exp(log_odds.clip(-_WIDEST_LOG_ODDS, _WIDEST_LOG_ODDS))


def _side_by_side(rungs: Floats, vertices: Floats) -> Floats:
    rows = np.broadcast_shapes(rungs.shape[:-1], vertices.shape[:-1])
    return np.concatenate([np.broadcast_to(x, (*rows, x.shape[-1])) for x in (rungs, vertices)], -1)


def _ordinary_log_odds(values: Cases, trees: TreePair, grid: TimeGrid) -> Floats:
    """By step and ordinary vertex."""
    growth = values["slope_growth"] * (elapsed(grid) - 0.5)
    level, tilt = (term_structure(values, name, grid) for name in ("slope_level", "slope_tilt"))
    slopes = np.exp(tilt[:, None] * _TILTS) * [values[slope] for slope in prior.SLOPES]
    low, high = _SCORE_KNOTS[:-1], _SCORE_KNOTS[1:]
    climbed = trees.normal_scores[1:, :, None].clip(low, high) - np.clip(0, low, high)
    return -np.exp(level + growth)[..., None] * (climbed @ slopes[:, :, None])[:, :, 0]
