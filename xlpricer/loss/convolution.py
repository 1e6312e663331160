"""Adds up the losses of independent names, one name at a time."""

import numpy as np

from xlpricer.arrays import Floats, Ints, compiled

_NEGLIGIBLE = 1e-19
"""Tails below this probability are dropped as they form, which saves most of the work."""


@compiled
def convolve(
    probability: Floats, members: Ints, floor: Ints, remainder: Floats, points: int
) -> Floats:
    """The distribution of the members' total loss in units, by state and point.

    `probability` is by state, name and outcome; `floor` and `remainder` are by name and outcome.
    Losses beyond the first `points` are left out, which changes nothing below them.
    """
    states, _, outcomes = probability.shape
    margin = floor.max() + 2  # Zeros on either side spare the inner loops any test of bounds.
    offsets, weights = np.zeros(2 * outcomes + 7, np.int64), np.zeros(2 * outcomes + 7)
    total = np.zeros((states, points))
    old, new = np.zeros(points + 3 * margin), np.zeros(points + 3 * margin)
    for state in range(states):
        low, high = margin, margin + 1
        old[low] = 1.0
        for name in members:
            taps, reach, no_loss = 1, 0, 1.0
            for outcome in range(outcomes):
                chance, split = probability[state, name, outcome], remainder[name, outcome]
                no_loss -= chance
                offsets[taps], weights[taps] = floor[name, outcome], chance * (1 - split)
                taps += 1
                if split > 0.0:
                    offsets[taps], weights[taps] = floor[name, outcome] + 1, chance * split
                    taps += 1
                reach = max(reach, offsets[taps - 1])
            weights[0] = max(no_loss, 0.0)
            for spare in range(taps, taps + 5):
                offsets[spare], weights[spare] = 0, 0.0
            for point in range(reach):
                old[low - 1 - point] = old[high + point] = 0.0
            high = min(high + reach, margin + points)
            _spread(old, new, low, high, offsets, weights, taps)
            old, new = new, old
            while old[high - 1] < _NEGLIGIBLE and high - low > 1:
                high -= 1
            while old[low] < _NEGLIGIBLE and high - low > 1:
                low += 1
        for point in range(low, high):
            total[state, point - margin] = old[point]
    return total


@compiled
def _spread(
    old: Floats, new: Floats, low: int, high: int, offsets: Ints, weights: Floats, taps: int
) -> None:
    """new[k] = sum of weight * old[k - offset], several taps in each pass over the points.

    Unsigned indices cannot be negative, which lets the compiler vectorise the loops.
    """
    index = np.uint64
    points = range(index(low), index(high))
    w0, w1, w2 = weights[0], weights[1], weights[2]
    o1, o2 = index(offsets[1]), index(offsets[2])
    if taps <= 3:
        for k in points:
            new[k] = w0 * old[k] + w1 * old[k - o1] + w2 * old[k - o2]
        return
    for first in range(1, taps, 5):
        w1, w2, w3 = weights[first], weights[first + 1], weights[first + 2]
        w4, w5 = weights[first + 3], weights[first + 4]
        o1, o2, o3 = index(offsets[first]), index(offsets[first + 1]), index(offsets[first + 2])
        o4, o5 = index(offsets[first + 3]), index(offsets[first + 4])
        for k in points:
            kept = w0 * old[k] if first == 1 else new[k]
            near = w1 * old[k - o1] + w2 * old[k - o2] + w3 * old[k - o3]
            new[k] = kept + near + w4 * old[k - o4] + w5 * old[k - o5]
