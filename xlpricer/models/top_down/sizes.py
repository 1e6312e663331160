"""From the number of defaults to the loss, when names differ in notional or recovery."""

import numpy as np

from xlpricer.arrays import Floats, Ints, compiled
from xlpricer.loss.units import choose_units

_MOST_UNEQUAL_NAMES = 300
"""A larger pool is taken to be of equal names."""


def losses(counts: Floats, amounts: Floats, refinement: int) -> tuple[Floats, Floats]:
    """Loss points and their probabilities by date, if those who default are drawn at random."""
    if not amounts.any():
        return np.array([0.0, 1.0]), np.tile([1.0, 0.0], (len(counts), 1))
    if len(amounts) > _MOST_UNEQUAL_NAMES or np.ptp(amounts) <= 1e-12 * amounts.max():
        return np.linspace(0, amounts.sum(), len(amounts) + 1), counts
    units = choose_units(amounts[:, None], refinement)
    points = units.unit * np.arange(units.largest.sum() + 1, dtype=float)
    return points, counts @ _given_count(units.floor[:, 0], units.remainder[:, 0], len(points))


@compiled
def _given_count(floor: Ints, remainder: Floats, points: int) -> Floats:
    """Add names one at a time: of m defaults among i names, the latest is one with chance m/i."""
    given, top = np.zeros((len(floor) + 1, points + 1)), 1
    given[0, 0] = 1.0
    for name in range(len(floor)):
        for count in range(name + 1, 0, -1):
            chance, row, fewer = count / (name + 1), given[count], given[count - 1]
            row[:top] *= 1 - chance
            for extra, share in enumerate((1 - remainder[name], remainder[name])):
                shifted = row[floor[name] + extra :]
                for point in range(top):
                    shifted[point] += chance * share * fewer[point]
        top += floor[name] + (remainder[name] > 0)
    return given[:, :points].copy()
