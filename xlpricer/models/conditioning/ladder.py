"""The ladder of crises that a jump may land on, from a few defaults to nearly all.

Rungs are fixed steps of log odds below the worst crisis. A jump is either a crisis or a recession.
The chance that a crisis reaches a rung decays exponentially up the ladder, so no senior strike is
special: with wider spreads each rung takes more names, and higher strikes are reached as often as
lower ones were. A recession's rung is normally distributed, and shapes the mezzanine. Weights on a
few rungs then bend that shape to the market's.
"""

import numpy as np
from scipy.special import expit, ndtr

from xlpricer.arrays import Floats
from xlpricer.market.grid import TimeGrid
from xlpricer.models.parameters import Cases, term_structure

GAPS = np.array([7.6, 6.9, 6.35, 5.85, 5.4, 4.95, 4.5, 4, 3.5, 2.95, 2.35, 1.7, 0.9, 0])
"""Close enough that the default counts of neighbouring rungs overlap in a pool of 125."""
WEIGHTED_GAPS = {
    f"rung_weight_{number}": gap for number, gap in enumerate((7.6, 6.7, 5.85, 5.2, 4.4, 3, 0.5), 1)
}
WEIGHTED_YEARS = {"_start": 0, "": 4, "_end": 10}
"""Weights are linear between those gaps, and between these times."""
MILDEST_CRISIS_GAP, _MILDEST_CRISIS_WIDTH = 5.1, 0.5
_EDGES = (GAPS[1:] + GAPS[:-1]) / 2
_HALF_RECOVERY_GAP, _RECOVERY_WIDTH = 2.9, 1.2
_MOST_JUMPS = 0.9
_LEAST_CALM = 0.1
"""The share of defaults left to ordinary times when the shocks alone could take them all."""
_SPREAD = ("crisis_decay", "crisis_decay_end", "recession_probability", "recession_probability_end")


def rung_gaps(values: Cases) -> Floats:
    """With no recessions and no decay, every jump lands on the top rung."""
    return GAPS if any(np.any(values[name]) for name in _SPREAD) else GAPS[-1:]


def jumps(values: Cases, grid: TimeGrid, pace: Floats) -> tuple[Floats, Floats]:
    """By step: the chance of a jump in a quarter, and of each rung that it may land on."""
    chances = term_structure(values, "jump_probability", grid, geometric=True)[..., None]
    if len(rung_gaps(values)) > 1:
        chances = _by_rung(values, grid, chances) * _weights(values, grid)
    chances = np.maximum(chances, 1e-300)
    total = chances.sum(axis=-1)
    chance = -np.expm1(pace * np.log1p(-np.minimum(total, _MOST_JUMPS)))
    return np.minimum(chance, _MOST_JUMPS), chances / total[..., None]


def recovery_shape(gaps: Floats) -> Floats:
    """From 0 on the top rung toward 1 on the mildest."""
    rises = expit((np.append(gaps, 0.0) - _HALF_RECOVERY_GAP) / _RECOVERY_WIDTH)
    return rises[:-1] - rises[-1]


def odds_after_shocks(hazard: Floats, arriving: Floats, shock: Floats) -> Floats:
    """A name's odds of default on each rung, over its odds off the ladder, if a jump is one shock.

    By step: `hazard` is the name's, `arriving` the chance of a jump to each rung, and `shock` the
    odds of default in that jump. Ordinary times take what the shocks leave of the hazard, so a
    likelier crisis is no milder. That keeps prices nearly linear in the chances of the rungs.
    """
    staying = 1 - arriving.sum(axis=-1, keepdims=True)
    calm = np.cumprod(staying, axis=-2)
    entering = calm / staying * arriving + 1e-200
    spared = np.cumsum(entering / (1 + shock), axis=-2)
    left = hazard + np.diff(np.log(calm[..., 0] + spared.sum(axis=-1)), prepend=0.0)
    ordinary = np.expm1((left + np.hypot(left, 2 * _LEAST_CALM * hazard)) / 2)[..., None]
    return 1 + (1 + 1 / ordinary) * entering * shock / (1 + shock) / spared


def _by_rung(values: Cases, grid: TimeGrid, crisis: Floats) -> Floats:
    recession, decay, width = (
        term_structure(values, name, grid, geometric=True)[..., None]
        for name in ("recession_probability", "crisis_decay", "recession_width")
    )
    centre = term_structure(values, "recession_gap", grid)[..., None]
    heights = np.logaddexp(0, (MILDEST_CRISIS_GAP - _EDGES) / _MILDEST_CRISIS_WIDTH)
    passed = np.exp(-decay * _MILDEST_CRISIS_WIDTH * heights), ndtr((_EDGES - centre) / width)
    in_crisis, in_recession = (-np.diff(each, prepend=1.0, append=0.0) for each in passed)
    return crisis * in_crisis + recession * in_recession


def _weights(values: Cases, grid: TimeGrid) -> Floats:
    """By step and rung."""
    given = [values[name + when] for when in WEIGHTED_YEARS for name in WEIGHTED_GAPS]
    table = np.stack(np.broadcast_arrays(*given), axis=-1)
    table = table.reshape(*table.shape[:-2], len(WEIGHTED_YEARS), -1)
    by_step = _hats(grid.times[:-1], np.array(list(WEIGHTED_YEARS.values())))
    return by_step.T @ table @ _hats(-GAPS, -np.array(list(WEIGHTED_GAPS.values())))


def _hats(points: Floats, knots: Floats) -> Floats:
    return np.array([np.interp(points, knots, hat) for hat in np.eye(len(knots))])
