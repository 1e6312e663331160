"""From the number of defaults to the loss, when names differ in notional or recovery."""

import numpy as np

from xlpricer.arrays import Floats, Ints, compiled
from xlpricer.cache import MemoryCache, digest
from xlpricer.loss.units import choose_units

_NEGLIGIBLE = 1e-18

_Bands = tuple[Ints, Ints, Floats]
_bands = MemoryCache[_Bands](4)
"""They depend on the names' sizes alone, so one set serves every bump of the curves."""


def losses(counts: Floats, amounts: Floats, refinement: int) -> tuple[Floats, Floats]:
    """Loss points and their probabilities by date, if those who default are drawn at random."""
    if not amounts.any():
        return np.array([0.0, 1.0]), np.tile([1.0, 0.0], (len(counts), 1))
    if np.ptp(amounts) <= 1e-12 * amounts.max():
        return np.linspace(0, amounts.sum(), len(amounts) + 1), counts
    amounts = np.sort(amounts)  # Small names first keeps the bands narrow for longest.
    units = choose_units(amounts[:, None], refinement)
    points = units.unit * np.arange(units.largest.sum() + 1, dtype=float)
    sizes = units.floor[:, 0].copy(), units.remainder[:, 0].copy()
    bands = _bands.get_or_make(digest(sizes), lambda: _given_count(*sizes))
    return points, _mixed(counts, *bands, len(points))


@compiled
def _given_count(floor: Ints, remainder: Floats) -> _Bands:
    """The loss in units given each count: its first point, its length and its probabilities.

    Names are added one at a time: of m defaults among i names, the latest is one with chance m/i.
    """
    firsts, lengths = np.zeros((2, len(floor) + 1), dtype=np.int64)
    given = np.zeros((len(floor) + 1, 1))
    given[0, 0], lengths[0] = 1.0, 1
    row = np.zeros(floor.sum() + len(floor) + 2)
    for name in range(len(floor)):
        for count in range(name + 1, 0, -1):
            chance, moved = count / (name + 1), firsts[count - 1] + floor[name]
            low, high = moved, moved + lengths[count - 1] + 1
            if lengths[count]:
                low, high = min(low, firsts[count]), max(high, firsts[count] + lengths[count])
            row[low:high] = 0.0
            _add(row[firsts[count] :], 1 - chance, given[count, : lengths[count]])
            fewer = given[count - 1, : lengths[count - 1]]
            _add(row[moved:], chance * (1 - remainder[name]), fewer)
            _add(row[moved + 1 :], chance * remainder[name], fewer)
            while row[low] < _NEGLIGIBLE:
                low += 1
            while row[high - 1] < _NEGLIGIBLE:
                high -= 1
            if high - low > given.shape[1]:
                given = np.concatenate((given, np.zeros((len(given), high - low))), axis=1)
            firsts[count], lengths[count] = low, high - low
            for point in range(high - low):
                given[count, point] = row[low + point]
    return firsts, lengths, given


@compiled
def _mixed(counts: Floats, firsts: Ints, lengths: Ints, given: Floats, points: int) -> Floats:
    probability = np.zeros((len(counts), points))
    for day in range(len(counts)):
        for count in range(len(given)):
            band = given[count, : lengths[count]]
            _add(probability[day, firsts[count] :], counts[day, count], band)
    return probability


@compiled
def _add(total: Floats, weight: float, band: Floats) -> None:
    for point in range(len(band)):
        total[point] += weight * band[point]
