"""Scales the lattice's defaults on the cycle's tree so that each name reprices its CDS curve.

The paper leaves what the lattice misses of a curve to an implied recovery rate. Here recoveries
are inputs, so the odds of default take it up: one factor for each name and date.
"""

import numpy as np

from xlpricer.arrays import Floats, compiled
from xlpricer.models.conditioning.overlay import add_losses, spread_smoothly
from xlpricer.models.rating_lattice.cycle import (
    CRISIS,
    OUTCOMES,
    REACHED,
    ROOT,
    STEPS_A_YEAR,
    VERTICES,
)

_RECOVERY_SHAPE = 1.0 * (np.arange(VERTICES) != CRISIS)[None]
"""Stochastic recovery falls after a crisis, and rises elsewhere to keep its mean."""


@compiled
def overlay(
    outcomes: Floats, odds: Floats, default: Floats, recovery: Floats, depth: float, lost: Floats
) -> None:
    """Fill `lost`: the probability of each vertex and loss, by date, vertex, name and level.

    `odds` are the lattice's, by name, branch and vertex, and `default` is each name's default
    probability by date. With fixed recovery there is one level, and `depth` is not used.
    """
    levels = lost.shape[3]
    opening, alive, defaulted = np.zeros(VERTICES), np.zeros(VERTICES), np.zeros(VERTICES)
    carried, shape = np.zeros((VERTICES, levels)), _RECOVERY_SHAPE.copy()
    for name in range(len(default)):
        alive[:] = 0.0
        alive[ROOT] = 1.0
        for branch in range(len(outcomes)):
            first = branch - branch % STEPS_A_YEAR
            if branch == first:
                opening, alive = alive, opening
            alive[:] = defaulted[:] = 0.0
            carried[:] = 0.0
            for outcome in range(OUTCOMES):
                for vertex in range(VERTICES):
                    to, chance = REACHED[outcome, vertex], outcomes[branch, outcome]
                    alive[to] += chance * opening[vertex]
                    for level in range(levels):
                        carried[to, level] += chance * lost[first, vertex, name, level]

            needed = default[name, branch + 1] - default[name, first]
            spread_smoothly(needed, odds[name], branch, alive, defaulted)
            if levels == 1:
                for vertex in range(VERTICES):
                    carried[vertex, 0] += defaulted[vertex]
            else:
                add_losses(shape, 0, depth, recovery[name], defaulted, carried)
            for vertex in range(VERTICES):
                for level in range(levels):
                    lost[branch + 1, vertex, name, level] = carried[vertex, level]
