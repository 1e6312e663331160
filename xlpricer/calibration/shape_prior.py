"""What a desk expects of prices that the quotes leave open, as penalties on a model's sketch.

Seniors respond to spreads, and cost less the higher they are; deltas fall with seniority above
the money; sold equity has positive gamma; and between two quoted maturities a tranche's spread is a
power of the pool's expected loss. All yield to quotes that forbid them. All but the last set in
gradually, well before they would fail, since a hedge cannot follow a sudden one.
"""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from xlpricer.arrays import Floats
from xlpricer.calibration.basis_prior import softened
from xlpricer.calibration.exact.guides import gaps_to_guide
from xlpricer.loss.surface import expected_loss
from xlpricer.market.grid import TimeGrid
from xlpricer.market.pool import Pool
from xlpricer.market.quotes import Quote
from xlpricer.models.base import Outlook

_SENIORS = ((0.15, 0.3), (0.3, 0.6))
_SPREAD_FACTORS = (0.5, 2.5)
_LEAST_ELASTICITY, _ELASTICITY_WIDTH = 0.45, 0.05
"""Over those factors a senior's expected loss should grow at least as this power of spreads."""
_TRANCHELETS = ((0.2, 0.3), (0.5, 0.6))
_MOST_RATIO, _RATIO_WIDTH = 0.72, 0.04
"""Of the higher tranchelet's expected loss to the lower one's."""
_LEAST_FALL, _FALL_WIDTH = 0.1, 0.1
"""In the logarithm of delta, from one quoted tranche to the next."""
_LEAST_GAMMA, _GAMMA_WIDTH = 0.12, 0.06
"""The equity's delta should fall at least as this power of the pool's spreads."""
_BUMP = 0.08
"""Deltas and gamma are measured by this share of the pool's spread, on every name each way."""
_GUIDE_WIDTH = 0.1


class ShapePrior:
    """Penalties are by case. Those in strike are at one of the grid's steps."""

    def __init__(self, quotes: Sequence[Quote], pool: Pool, grid: TimeGrid, step: int) -> None:
        quoted = np.unique([0.0, *(k for quote in quotes for k in (quote.attach, quote.detach))])
        live = np.clip(quoted - pool.realised_loss, 0, pool.outstanding)
        self._edges = np.unique(live.round(12))
        seniors = pool.outstanding * np.array([*_SENIORS, *_TRANCHELETS])
        self.strikes = (
            np.vstack([seniors, list(pairwise(self._edges))]).ravel() + pool.realised_loss
        )

        mean = expected_loss(pool, grid)
        rise = _BUMP * mean[step] / (pool.outstanding * max(grid.times[step], 1e-3))
        self.outlooks = [Outlook(step, factor) for factor in _SPREAD_FACTORS]
        self.outlooks += [Outlook(step, rise=-rise), Outlook(step, rise=rise)]
        self._out_of_the_money = np.clip(
            (self._edges[1:-1] / max(mean[step], 1e-9) - 1) / 0.3, 0, 1
        )

        gaps = list(gaps_to_guide(quotes, grid, mean, pool.realised_loss))
        self.guides = tuple(gap.guide for gap in gaps)
        """Tranches between the quoted maturities, to be priced after the quotes."""
        self._bows = np.eye(len(gaps), len(quotes) + len(gaps), len(quotes))
        for row, gap in enumerate(gaps):
            self._bows[row, list(gap.ends)] = gap.share - 1, -gap.share

    def in_strike(self, above: Floats) -> Floats:
        """From the loss above `strikes`: today's at the step, and then in each of `outlooks`."""
        losses = np.hypot(above[..., ::2] - above[..., 1::2], 1e-9).T  # By tranche and outlook.
        seniors, (lower, higher), quoted = losses[:2, :3], losses[2:4, 0], losses[4:, [3, 0, 4]]

        elasticity = np.log(seniors[:, 1:] / seniors[:, :1]) / np.log(_SPREAD_FACTORS)[:, None]
        first, second = np.hypot(np.diff(quoted, axis=1), 1e-9).swapaxes(0, 1)
        log_deltas = np.log((first + second) / np.diff(self._edges)[:, None])
        rising = _hinge((np.diff(log_deltas, axis=0) + _LEAST_FALL) / _FALL_WIDTH)
        faults = (
            *_hinge((_LEAST_ELASTICITY - elasticity) / _ELASTICITY_WIDTH),
            _hinge((higher / lower - _MOST_RATIO) / _RATIO_WIDTH),
            rising * self._out_of_the_money[:, None],
            _hinge((_LEAST_GAMMA - np.log(first[0] / second[0]) / _BUMP) / _GAMMA_WIDTH),
        )
        return softened(np.vstack(faults).T)

    def in_time(self, spreads: Floats) -> Floats:
        """`spreads` are those of the quotes and then of `guides`."""
        return softened(np.log(np.hypot(spreads, 1e-5)) @ self._bows.T / _GUIDE_WIDTH)


def _hinge(excess: Floats) -> Floats:
    return np.logaddexp(0, 2 * excess) / 2
