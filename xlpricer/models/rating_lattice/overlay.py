"""Scales the lattice's defaults on the cycle's tree so that each name reprices its CDS curve.

The paper leaves what the lattice misses of a curve to an implied recovery rate. Here recoveries
are inputs, so the odds of default take it up: one factor for each name and date.
"""

import numpy as np

from xlpricer.arrays import Floats, compiled
from xlpricer.lanes import LANES, Lanes, lane_zeros, to_lanes
from xlpricer.models.conditioning.overlay import add_losses, spread_smoothly, write_losses
from xlpricer.models.rating_lattice.cycle import (
    CRISIS,
    OUTCOMES,
    REACHED,
    ROOT,
    STEPS_A_YEAR,
    VERTICES,
)

_RECOVERY_SHAPE = 1.0 * (np.arange(VERTICES) != CRISIS)
"""Stochastic recovery falls after a crisis, and rises elsewhere to keep its mean."""


@compiled
def overlay(
    outcomes: Floats, odds: Floats, default: Floats, recovery: Floats, depth: float, lost: Floats
) -> None:
    """Fill `lost`: the probability of each vertex and loss, by date, vertex, name and level.

    `odds` are the lattice's, by name, branch and vertex, and `default` is each name's default
    probability by date. With fixed recovery there is one level, and `depth` is not used.
    """
    curves, mean = lane_zeros(default.shape[1]), lane_zeros(1)
    by_branch = lane_zeros(odds.shape[1] * VERTICES)
    for first in range(0, len(default), LANES):
        to_lanes(default, first, curves)
        to_lanes(odds.reshape(len(odds), -1), first, by_branch)
        to_lanes(recovery[:, None], first, mean)
        _overlay_lanes(outcomes, by_branch, curves, mean[0], depth, first, lost)


@compiled
def _overlay_lanes(
    outcomes: Floats,
    odds: Floats,
    default: Floats,
    recovery: Lanes,
    depth: float,
    first: int,
    lost: Floats,
) -> None:
    """For the names from `first` on. Each quarter of a year branches from the year's opening."""
    levels, shape = lost.shape[3], _RECOVERY_SHAPE.copy()
    opening, alive, defaulted = lane_zeros(VERTICES), lane_zeros(VERTICES), lane_zeros(VERTICES)
    lost_at_opening, carried = lane_zeros(VERTICES, levels), lane_zeros(VERTICES, levels)
    affinity = lane_zeros(VERTICES)
    alive[ROOT] = 1.0
    for branch in range(len(outcomes)):
        opened = branch - branch % STEPS_A_YEAR
        if branch == opened:
            opening, alive, lost_at_opening, carried = alive, opening, carried, lost_at_opening
        for vertex in range(VERTICES):
            affinity[vertex] = odds[branch * VERTICES + vertex]
            alive[vertex] = defaulted[vertex] = 0.0
            for level in range(levels):
                carried[vertex, level] = 0.0
        for outcome in range(OUTCOMES):
            for vertex in range(VERTICES):
                to, chance = REACHED[outcome, vertex], outcomes[branch, outcome]
                alive[to] += chance * opening[vertex]
                for level in range(levels):
                    carried[to, level] += chance * lost_at_opening[vertex, level]

        spread_smoothly(default[branch + 1] - default[opened], affinity, alive, defaulted, 0.0)
        if levels == 1:
            for vertex in range(VERTICES):
                carried[vertex, 0] += defaulted[vertex]
        else:
            add_losses(shape, depth, recovery, defaulted, carried, False)
        write_losses(carried, first, lost[branch + 1])
