"""Compiled loops of the one-factor copulas. States are the last axis, so that they vectorise."""

import math

import numpy as np

from xlpricer.arrays import Floats, compiled

_CLOSE = 1e-6
_NEGLIGIBLE = 1e-17
_NAMES_A_TRIM = 12
_NOT_SUBNORMAL = 1e-150
"""Added to every probability, since some processors are slow on numbers that underflow."""

_BLOCK, _VECTOR = 32, 16
"""How many states are convolved together, and how many of them a vectorised loop takes at once."""


@compiled
def _fill(
    table: Floats, width: float, shifts: Floats, weights: Floats, threshold: float, given: Floats
) -> tuple[float, float]:
    """Fill in the chance of being below a threshold by state. Returns E[p] and E[p (1 - p)]."""
    half = (len(table) - 1) / 2
    for state in range(len(shifts)):
        gap = threshold - shifts[state]
        given[state] = half + half * gap / (width + abs(gap))
    for state in range(len(shifts)):
        cell = np.uint32(given[state])
        x = given[state] - cell
        given[state] = table[cell, 0] + x * (
            table[cell, 1] + x * (table[cell, 2] + x * table[cell, 3])
        )
    mean = spread = 0.0
    for state in range(len(shifts)):
        chance = given[state]
        mean += weights[state] * chance
        spread += weights[state] * chance * (1 - chance)
    return mean, spread


@compiled
def unconditional(
    table: Floats, width: float, shifts: Floats, weights: Floats, thresholds: Floats
) -> Floats:
    chances, given = np.zeros(len(thresholds)), np.zeros(len(shifts))
    for row in range(len(thresholds)):
        chances[row] = _fill(table, width, shifts, weights, thresholds[row], given)[0]
    return chances


@compiled
def conditional(
    table: Floats, width: float, shifts: Floats, weights: Floats, chances: Floats, guesses: Floats
) -> Floats:
    """Each event's chance by state, its threshold found by secants inside a bracket.

    The last millionth of a miss is taken up by scaling the odds, which needs no search.
    """
    result = np.empty((len(chances), len(shifts)))
    for row in range(len(chances)):
        chance, given = chances[row], result[row]
        if chance <= 0.0 or chance >= 1.0:
            given[:] = 0.0 if chance <= 0.0 else 1.0
            continue
        threshold, low, high = guesses[row], -math.inf, math.inf
        earlier = earlier_miss = miss = spread = 0.0
        for attempt in range(80):
            mean, spread = _fill(table, width, shifts, weights, threshold, given)
            miss = chance - mean
            if abs(miss) <= _CLOSE * spread + 1e-15:
                break
            low, high = (threshold, high) if miss > 0 else (low, threshold)
            if attempt == 0:
                step = math.copysign(1e-5 * width, miss)
            else:
                longest = 1 + abs(threshold)
                step = abs(miss * (threshold - earlier)) / (abs(miss - earlier_miss) + 1e-300)
                step = math.copysign(min(step, longest), miss)
            earlier, earlier_miss = threshold, miss
            threshold += step
            if not low <= threshold <= high:
                threshold = (low + high) / 2
        scaling = min(max(miss / (spread + 1e-300), -1.0), 1.0)
        for state in range(len(shifts)):
            scaled = given[state] + scaling * given[state] * (1 - given[state])
            given[state] = min(max(scaled, 0.0), 1.0)
    return result


@compiled
def default_counts(given: Floats, weights: Floats, counts: int) -> Floats:
    """The probability of each number of defaults below `counts`, by date.

    `given` is the chance of default by date, name and state. This is the recursion of
    `loss.convolution` for names with equal losses, whose few points leave little to vectorise:
    it runs on a block of states at once, and adds four names in each pass.
    """
    index = np.uint64  # It cannot be negative, which lets the compiler vectorise the loops.
    dates, names, states = given.shape
    margin = 4  # Zeros below the first count spare the loops any test of bounds.
    old, new = np.zeros((margin + counts, _BLOCK)), np.zeros((margin + counts, _BLOCK))
    four, taps = np.zeros((4, _BLOCK)), np.zeros((5, _BLOCK))
    total = np.zeros((dates, counts))
    for day in range(dates):
        for first in range(0, states, _BLOCK):
            used = min(_BLOCK, states - first)
            lanes = index(-(-used // _VECTOR) * _VECTOR)
            low, high = margin, margin + 1
            old[low, :used] = 1.0
            for name in range(0, names, 4):
                for row in range(4):
                    for s in range(index(used)):
                        inside = name + row < names
                        four[row, s] = given[day, name + row, index(first) + s] if inside else 0.0
                _counts_of_four(four, lanes, taps)
                high = min(high + 4, margin + counts)
                for count in range(low, high):
                    k, k1, k2 = index(count), index(count - 1), index(count - 2)
                    k3, k4 = index(count - 3), index(count - 4)
                    for s in range(lanes):
                        kept = taps[0, s] * old[k, s] + _NOT_SUBNORMAL
                        near = taps[1, s] * old[k1, s] + taps[2, s] * old[k2, s]
                        new[k, s] = kept + near + taps[3, s] * old[k3, s] + taps[4, s] * old[k4, s]
                old, new = new, old
                if name % _NAMES_A_TRIM == 0:
                    low, high = _trim(old, new, low, high, lanes)
                    if low == high:
                        break
            for count in range(low, high):
                for s in range(used):
                    total[day, count - margin] += weights[first + s] * old[count, s]
            old[low:high] = new[low:high] = 0.0
    return total


@compiled
def _counts_of_four(four: Floats, lanes: np.uint64, taps: Floats) -> None:
    """The chances that none to all of four names default, by state."""
    for s in range(lanes):
        a, b, c, d = four[0, s], four[1, s], four[2, s], four[3, s]
        ab0, ab1, ab2 = (1 - a) * (1 - b), a * (1 - b) + b * (1 - a), a * b
        cd0, cd1, cd2 = (1 - c) * (1 - d), c * (1 - d) + d * (1 - c), c * d
        taps[0, s], taps[1, s] = ab0 * cd0, ab0 * cd1 + ab1 * cd0
        taps[2, s] = ab0 * cd2 + ab1 * cd1 + ab2 * cd0
        taps[3, s], taps[4, s] = ab1 * cd2 + ab2 * cd1, ab2 * cd2


@compiled
def _trim(old: Floats, new: Floats, low: int, high: int, lanes: np.uint64) -> tuple[int, int]:
    """Drop the counts at either end that are negligible in every state, leaving zeros there."""
    for from_top in (True, False):
        while low < high:
            count, total = np.uint64(high - 1 if from_top else low), 0.0
            for s in range(lanes):
                total += old[count, s]
            if total > _NEGLIGIBLE:
                break
            for s in range(lanes):
                old[count, s] = new[count, s] = 0.0
            low, high = (low, high - 1) if from_top else (low + 1, high)
    return low, high
