"""Takes each name out of a count of defaults, where all lose alike and share one factor.

Adding a name with the chance q turns the others' distribution X into (1 - q) X(k) + q X(k - 1).
That is undone from no defaults upward if q is under a half, and otherwise from the top down:
either way each error shrinks at the next step.
"""

from functools import partial

import numpy as np

from xlpricer.arrays import Floats, Ints, compiled
from xlpricer.loss.factors import FactorLosses
from xlpricer.loss.transform import by_dates
from xlpricer.risk.thinning import gathered
from xlpricer.threads import parallel_map

_NEGLIGIBLE = 1e-20


def counts_defaults(losses: FactorLosses) -> bool:
    units, names = losses.units, len(losses.loners)
    return (
        units.floor.shape == (names, 1) and (units.floor == 1).all() and not units.remainder.any()
    )


class Counts:
    """It does for such a pool what `Transforms` does for any, on far fewer numbers."""

    def __init__(self, losses: FactorLosses, bumped: FactorLosses) -> None:
        self._losses, self._bumped = losses, bumped
        self._joint = by_dates(partial(losses.group_losses, losses.loners), len(losses.economy))
        self._joint *= losses.economy[:, :, None]

    def distribution(self) -> Floats:
        return self._joint.sum(axis=1)

    def changes(self, names: Ints, kept: Ints) -> Floats:
        chance, bumped = self._losses.probability[..., 0], self._bumped.probability[..., 0]
        result = np.empty((len(names), 2, len(chance), len(kept)))

        def fill(day: int) -> None:
            changes = _changes(self._joint[day], chance[day], bumped[day], names, kept[-1] + 1)
            result[:, :, day] = gathered(changes, kept)

        parallel_map(fill, range(len(chance)))
        return result


@compiled
def _changes(joint: Floats, chances: Floats, bumped: Floats, names: Ints, points: int) -> Floats:
    """By name, event and count. `joint` is the pool's distribution, joint with the state."""
    size = len(names)
    whole, left, moved = np.zeros(points), np.zeros((points, size)), np.zeros((points, size))
    chance, change = np.empty(size), np.empty(size)
    scale, ratio, others = np.empty(size), np.empty(size), np.empty(size)
    for state in range(len(joint)):
        low, high = 0, joint.shape[1]
        while high and joint[state, high - 1] < _NEGLIGIBLE:
            high -= 1
        while low < high and joint[state, low] < _NEGLIGIBLE:
            low += 1
        if low > points or low == high:
            continue
        for count in range(low, min(high, points)):
            whole[count] += joint[state, count]
        unlikely = 0
        for row in range(size):
            chance[row] = chances[state, np.uint64(names[row])]
            change[row] = bumped[state, np.uint64(names[row])] - chance[row]
            unlikely += chance[row] <= 0.5
        for upward in (True, False):
            if unlikely == (0 if upward else size):
                continue
            for row in range(size):
                larger = max(chance[row], 1 - chance[row])
                scale[row] = 1 / larger if (chance[row] <= 0.5) == upward else 0.0
                ratio[row], others[row] = (1 - larger) * scale[row], 0.0
            for step in range(min(high, points) - low if upward else high - max(low, 1)):
                count = low + step if upward else high - 2 - step
                given = joint[state, count if upward else count + 1]
                for row in range(size):
                    others[row] = given * scale[row] - ratio[row] * others[row]
                for row in range(size if count < points else 0):
                    left[count, row] += others[row]
                    moved[count, row] += others[row] * change[row]
    changes = np.empty((size, 2, points))
    for row in range(size):
        from_below = 0.0
        for count in range(points):
            changes[row, 0, count] = from_below - moved[count, row]
            changes[row, 1, count] = left[count, row] - whole[count]
            from_below = moved[count, row]
    return changes
