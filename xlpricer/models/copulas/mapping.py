"""Carries an index's skew to a bespoke pool: each correlation moves to an equivalent strike.

The rules are those compared by Baheti and Morgan in "Base Correlation Mapping".
"""

import functools
from dataclasses import replace
from itertools import repeat

import numpy as np

from xlpricer.arrays import Floats
from xlpricer.market.dates import year_fraction
from xlpricer.market.pool import Pool
from xlpricer.models.copulas.copula import Copula
from xlpricer.models.copulas.losses import PoolLosses
from xlpricer.models.copulas.skew import Skew

MAPPINGS = ("tranche-loss-proportion", "probability-matching", "at-the-money", "none")
"""The first is the default."""


def is_the_index(pool: Pool, index: Pool) -> bool:
    """Whether a pool is the index's names at its weights, whatever their spreads or defaults."""
    theirs = np.fromiter(map(_weights(index).get, pool.names, repeat(-1.0)), float, len(pool))
    return bool((abs(theirs - pool.weights) < 1e-12).all())


@functools.lru_cache(maxsize=8)
def _weights(index: Pool) -> dict[str, float]:
    return dict(zip(index.names, index.weights.tolist(), strict=True))


def mapped(skew: Skew, index: Pool, bespoke: PoolLosses, years: float, mapping: str) -> Skew:
    """The skew at strikes in what is left of the bespoke pool. Pools are compared `years` ahead.

    A strike is dropped if losses cannot pass it, or if it does not lie above the one before.
    """
    pool = bespoke.pool
    strikes = [strike - pool.realised_loss for strike in skew.strikes]
    if mapping != "none" and not skew.is_flat and years > 0:
        own = bespoke.at(years)
        elapsed = year_fraction(index.valuation, pool.valuation)
        theirs = _index_losses(index, elapsed, years, bespoke.stochastic, bespoke.refinement)
        if own.mean[0] > 0 and theirs.mean[0] > 0:
            strikes = _equivalent_strikes(skew, theirs, own, mapping)
    most = float(bespoke.points[-1])
    kept = [(0.0, skew.correlations[-1] if strikes[-1] <= 0 else skew.correlations[0])]
    for strike, correlation in zip(strikes, skew.correlations, strict=True):
        if kept[-1][0] + 1e-9 < strike < most - 1e-9:
            kept.append((strike, correlation))
    return Skew.through(kept[1:] or kept)


def _equivalent_strikes(
    skew: Skew, index: PoolLosses, bespoke: PoolLosses, mapping: str
) -> list[float]:
    live = [max(strike - index.pool.realised_loss, 0.0) for strike in skew.strikes]
    if mapping == "at-the-money":
        return [float(strike * bespoke.mean[0] / index.mean[0]) for strike in live]
    gaussians = bespoke.distributions([(Copula(rho), 1.0) for rho in skew.correlations])
    strikes = []
    for strike, correlation, gaussian in zip(live, skew.correlations, gaussians, strict=True):
        level = np.interp(strike, *_index_measure(index, correlation, mapping))
        losses, levels = _measure(bespoke, gaussian[0], mapping)
        strikes.append(float(np.interp(level, levels, losses)))
    return strikes


def _measure(losses: PoolLosses, probability: Floats, mapping: str) -> tuple[Floats, Floats]:
    """Strikes, and at each the rising measure that is to be equal in the two pools."""
    points, below = losses.points, probability.cumsum()[:-1]
    if mapping == "probability-matching":  # The steps are joined at their middles.
        middles = (points[:-1] + points[1:]) / 2
        return np.array([0.0, *middles, points[-1]]), np.concatenate([[0.0], below, [1.0]])
    base_loss = np.append(0.0, (np.maximum(1 - below, 0.0) * np.diff(points)).cumsum())
    return points, base_loss / losses.mean[0]


@functools.lru_cache(maxsize=32)
def _index_losses(
    index: Pool, elapsed: float, years: float, stochastic: bool, refinement: int
) -> PoolLosses:
    """As time passes the index keeps its average hazard to the maturity, as a pool its spread."""
    hazards = index.cumulative_hazard(elapsed + years) / (elapsed + years)
    aged = replace(index, pillars=np.ones(1), hazards=hazards)
    return PoolLosses(aged, np.array([years]), stochastic, refinement)


@functools.lru_cache(maxsize=256)
def _index_measure(index: PoolLosses, correlation: float, mapping: str) -> tuple[Floats, Floats]:
    return _measure(index, index.distribution(Copula(correlation))[0], mapping)
