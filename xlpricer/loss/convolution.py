"""Adds up the independent losses of names, one name at a time, with a state in each lane."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from xlpricer.arrays import Floats, Ints, compiled
from xlpricer.lanes import LANES, in_lane, lane_zeros

_NEGLIGIBLE = 1e-19
"""Tails below this probability are dropped as they form, which saves most of the work."""
_TRACE = 1e-200
"""Added to every point and cleared at the end, since arithmetic near underflow is very slow."""


@compiled
def convolve(
    probability: Floats, members: Ints, floor: Ints, remainder: Floats, points: int
) -> Floats:
    """The distribution of the members' total loss in units, by state and point.

    `probability` is by state, name and outcome; `floor` and `remainder` are by name and outcome.
    Losses beyond the first `points` are left out, which changes nothing below them.
    """
    taps, sizes, outcomes, shares = _taps(floor[members], remainder[members])
    margin = sizes.max() if len(members) else 0  # Zeros below no loss spare a test of bounds.
    old, new = lane_zeros(margin + points), lane_zeros(margin + points)
    chance = lane_zeros(len(members), probability.shape[2])
    names, total = members.astype(np.uint64), np.zeros((len(probability), points))
    for first in range(0, len(total), LANES):
        for member, name in enumerate(names):
            for outcome in range(probability.shape[2]):
                for lane in range(LANES):
                    state = in_lane(lane, first, len(total))
                    chance[member, outcome, lane] = probability[state, name, outcome]
        low, high = margin, margin + 1
        old[low] = 1.0
        for member in range(len(members)):
            high = min(high + sizes[member, -1], margin + points)
            no_loss = 1.0
            for outcome in range(probability.shape[2]):
                no_loss -= chance[member, outcome]
            no_loss = np.maximum(no_loss, 0.0)
            for tap in range(0, taps[member], 5):
                o1, o2, o3, o4, o5 = _five(sizes, member, tap)
                i1, i2, i3, i4, i5 = _five(outcomes, member, tap)
                s1, s2, s3, s4, s5 = _five(shares, member, tap)
                w1, w2 = s1 * chance[member, i1], s2 * chance[member, i2]
                if taps[member] <= 2:
                    for k in range(low, high):
                        new[k] = _TRACE + no_loss * old[k] + w1 * old[k - o1] + w2 * old[k - o2]
                    continue
                w3, w4 = s3 * chance[member, i3], s4 * chance[member, i4]
                w5 = s5 * chance[member, i5]
                for k in range(low, high):
                    so_far = new[k] if tap else _TRACE + no_loss * old[k]
                    near = so_far + w1 * old[k - o1] + w2 * old[k - o2]
                    new[k] = near + w3 * old[k - o3] + w4 * old[k - o4] + w5 * old[k - o5]
            old, new = new, old
            while high - low > 1 and np.sum(old[high - 1]) < _NEGLIGIBLE:
                high -= 1
                old[high] = new[high] = 0.0
            while high - low > 1 and np.sum(old[low]) < _NEGLIGIBLE:
                old[low] = new[low] = 0.0
                low += 1
        for k in range(low, high):
            old[k] *= old[k] > _TRACE**0.5
            for lane in range(LANES):
                total[in_lane(lane, first, len(total)), np.uint64(k - margin)] = old[k, lane]
            old[k] = new[k] = 0.0
    return total


@compiled
def _taps(floor: Ints, remainder: Floats) -> tuple[Ints, Ints, Ints, Floats]:
    """How many losses each name can have in whole units; and by name and loss, its size, its
    outcome and its share of that outcome. Spare ones have no share; the last size is the most."""
    shape = len(floor), 2 * floor.shape[1] + 5
    taps, shares = np.zeros(len(floor), np.int64), np.zeros(shape)
    offsets, outcomes = np.zeros(shape, np.int64), np.zeros(shape, np.int64)
    for name in range(len(floor)):
        for outcome, split in enumerate(remainder[name]):
            for above in range(2 if split > 0.0 else 1):
                tap, size = taps[name], floor[name, outcome] + above
                offsets[name, tap], offsets[name, -1] = size, max(size, offsets[name, -1])
                outcomes[name, tap], shares[name, tap] = outcome, split if above else 1 - split
                taps[name] += 1
    return taps, offsets, outcomes, shares


@compiled
def _five(table: NDArray[Any], row: int, first: int) -> tuple[Any, Any, Any, Any, Any]:
    at = table[row, first:]
    return at[0], at[1], at[2], at[3], at[4]
