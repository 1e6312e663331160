"""Compiled loops of the one-factor copulas. States are the last axis, so that they vectorise."""

import math

import numpy as np

from xlpricer.arrays import Floats, Ints, compiled

_CLOSE = 1e-6
_NEGLIGIBLE = 1e-17
_NAMES_A_TRIM = 8
_NOT_SUBNORMAL = 1e-150
"""Added to every probability, since some processors are slow on numbers that underflow."""

LANES = 16
"""How many neighbouring states are convolved together."""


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
            given[state] += scaling * given[state] * (1 - given[state])
    return result


@compiled
def capped_losses(
    at_least: Floats, weights: Floats, floor: Ints, remainder: Floats, points: int, lanes: int
) -> Floats:
    """The probability of each of the first `points` pool losses, by date.

    `at_least` is the chance of each outcome or a worse one, by date, name, outcome and state.
    This is the recursion of `loss.convolution`, cut off at a strike and run on `lanes` states at
    once. Those are an argument because the compiler does not vectorise a loop of known length.
    """
    dates, _, _, states = at_least.shape
    margin = floor.max() + 2  # Zeros below the first point spare the loops any test of bounds.
    rows = np.zeros((2, margin + points, lanes))
    total = np.zeros((dates, points))
    for day in range(dates):
        for first in range(0, states, lanes):
            side, low, high = _convolve(at_least[day], first, floor, remainder, rows, margin)
            for point in range(low, high):
                for lane in range(min(lanes, states - first)):
                    total[day, point - margin] += weights[first + lane] * rows[side, point, lane]
            rows[:, low:high] = 0.0
    return total


@compiled
def _convolve(
    at_least: Floats, first: int, floor: Ints, remainder: Floats, rows: Floats, margin: int
) -> tuple[int, int, int]:
    """Add the names one by one, from one side of `rows` to the other, for states from `first`.

    Returns the side that holds the result, and the range outside which both sides are zero.
    Unsigned indices cannot be negative, which lets the compiler vectorise the loops.
    """
    index = np.uint64
    names, outcomes, states = at_least.shape
    start, lanes = index(first), index(min(rows.shape[2], states - first))
    survival, taps = np.empty(rows.shape[2]), np.empty(rows.shape[2])
    old, new, low, high = index(0), index(1), margin, margin + 1
    rows[0, low, :lanes] = 1.0
    for name in range(names):
        for outcome in range(outcomes - 1, -1, -1):
            split, worst = remainder[name, outcome], outcome == outcomes - 1
            if worst:
                high = min(high + floor[name, outcome] + int(split > 0.0), rows.shape[1])
            for rounded_up in range(2 if split > 0.0 else 1):
                share = split if rounded_up else 1 - split
                offset = index(floor[name, outcome] + rounded_up)
                if worst and not rounded_up:
                    for lane in range(lanes):
                        survival[lane] = 1 - at_least[name, 0, start + lane]
                        taps[lane] = share * at_least[name, outcome, start + lane]
                    for k in range(index(low), index(high)):
                        for lane in range(lanes):
                            kept = survival[lane] * rows[old, k, lane] + _NOT_SUBNORMAL
                            rows[new, k, lane] = kept + taps[lane] * rows[old, k - offset, lane]
                    continue
                for lane in range(lanes):
                    worse = 0.0 if worst else at_least[name, outcome + 1, start + lane]
                    taps[lane] = share * max(at_least[name, outcome, start + lane] - worse, 0.0)
                for k in range(index(low), index(high)):
                    for lane in range(lanes):
                        rows[new, k, lane] += taps[lane] * rows[old, k - offset, lane]
        old, new = new, old
        if name % _NAMES_A_TRIM == _NAMES_A_TRIM - 1:
            low, high = _trim(rows, old, low, high, lanes)
            if low == high:
                break
    return int(old), low, high


@compiled
def _trim(rows: Floats, side: np.uint64, low: int, high: int, lanes: np.uint64) -> tuple[int, int]:
    """Drop the points at either end that are negligible in every state."""
    for from_top in (True, False):
        while low < high:
            point, total = np.uint64(high - 1 if from_top else low), 0.0
            for lane in range(lanes):
                total += rows[side, point, lane]
            if total > _NEGLIGIBLE:
                break
            for lane in range(rows.shape[2]):
                rows[0, point, lane] = rows[1, point, lane] = 0.0
            low, high = (low, high - 1) if from_top else (low + 1, high)
    return low, high
