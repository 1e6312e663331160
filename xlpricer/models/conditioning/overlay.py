"""Jumps to default and recoveries on a name's tree, which reprice its CDS curve: section 5.

Probabilities here are joint with the vertex, not conditional on it as in (79) and (100), so
that carrying them along the tree is a plain sum. Names go through together, one in each lane.
"""

from typing import NamedTuple

import numpy as np

from xlpricer.arrays import Floats, Ints, compiled
from xlpricer.lanes import LANES, Lanes, lane_zeros, to_lanes
from xlpricer.lattices.tree import CRISIS, DOWN, JUMP, ROOT, UP, VERTICES

LOSS_LEVELS = 5
"""With stochastic recovery a default loses a whole number of fifths of the notional."""


class TreeTerms(NamedTuple):
    """What all names share, by step. The states are the rungs, then the ordinary vertices."""

    reached: Ints
    moves: Floats
    landing: Floats
    """The chance of each rung after a jump."""
    equity_rates: Floats
    """A live name's equity-driven default probability by step, start, vertex and move."""
    equity_cap: float
    """The most of a step's defaults that the equity may drive."""
    affinity: Floats
    """The relative odds of a jump to default at each state. If empty, fill from the bottom."""
    recovery_shape: Floats
    """From 0 at the states where recovery is lowest to 1 where it is highest."""
    recovery_depth: float
    smooth_levels: bool = False
    """Share a loss among three levels, not two: a little more variance, but no kinks."""


@compiled
def overlay(
    terms: TreeTerms, default: Floats, starts: Floats, recovery: Floats, lost: Floats
) -> None:
    """Fill `lost`: the probability of each state and loss, by date, state, name and level.

    `default` is each name's default probability by date, and `starts` its weights on the
    tabulated starts. With fixed recovery there is one level.
    """
    curves, weights = lane_zeros(default.shape[1]), lane_zeros(starts.shape[1])
    mean = lane_zeros(1)
    lost[0] = 0.0
    for first in range(0, len(default), LANES):
        to_lanes(default, first, curves)
        to_lanes(starts, first, weights)
        to_lanes(recovery[:, None], first, mean)
        _overlay_lanes(terms, curves, weights, mean[0], first, lost)


@compiled
def _overlay_lanes(
    terms: TreeTerms, default: Floats, starts: Floats, recovery: Lanes, first: int, lost: Floats
) -> None:
    """For the names from `first` on."""
    dates, states, _, levels = lost.shape
    before, alive, defaulted = lane_zeros(states), lane_zeros(states), lane_zeros(states)
    lost_before, lost_now = lane_zeros(states, levels), lane_zeros(states, levels)
    rates, every = lane_zeros(VERTICES, 3), np.ones((VERTICES, 3))
    before[terms.landing.shape[1] + ROOT - 1] = 1.0
    scale = nothing = before[CRISIS]
    for step in range(dates - 1):
        _flow(terms, step, before, every, alive)
        _equity_rates(terms.equity_rates[step], starts, rates)
        _flow(terms, step, before, rates, defaulted)
        shortfall, equity = default[step + 1] - default[step], nothing
        for state in range(states):
            equity += defaulted[state]
        kept = _share_within(equity, terms.equity_cap * shortfall)
        for state in range(states):
            defaulted[state] *= kept
            alive[state] -= defaulted[state]
        shortfall -= kept * equity
        if len(terms.affinity):
            scale = spread_smoothly(shortfall, terms.affinity[step], alive, defaulted, scale)
        else:
            _fill_from_bottom(shortfall, alive, defaulted)

        _carry(terms, step, levels, lost_before, lost_now)
        if levels == 1:
            for state in range(states):
                lost_now[state, 0] += defaulted[state]
        else:
            shape, depth = terms.recovery_shape[step], terms.recovery_depth
            add_losses(shape, depth, recovery, defaulted, lost_now, terms.smooth_levels)
        lowest = terms.reached[step, ROOT, JUMP]
        if lowest != CRISIS:
            alive[lowest], alive[CRISIS] = alive[lowest] + alive[CRISIS], 0.0
            for level in range(levels):
                lost_now[lowest, level] += lost_now[CRISIS, level]
                lost_now[CRISIS, level] = 0.0
        write_losses(lost_now, first, lost[step + 1])
        before, alive, lost_before, lost_now = alive, before, lost_now, lost_before


@compiled
def _equity_rates(by_start: Floats, starts: Floats, rates: Floats) -> None:
    """Fill `rates`, by vertex and move."""
    for vertex in range(VERTICES):
        jump = down = up = 0.0
        for start in range(len(by_start)):
            jump += starts[start] * by_start[start, vertex, JUMP]
            down += starts[start] * by_start[start, vertex, DOWN]
            up += starts[start] * by_start[start, vertex, UP]
        rates[vertex, JUMP], rates[vertex, DOWN], rates[vertex, UP] = jump, down, up


@compiled
def _flow(terms: TreeTerms, step: int, before: Floats, shares: Floats, after: Floats) -> None:
    """Move these probabilities of states through a step, keeping a share by vertex and move.

    Where jumps lead to the lowest vertex they wait in the crisis's place, to be filled last.
    """
    rungs, jumping = terms.landing.shape[1], 0.0
    jump, down, up = terms.moves[step, JUMP], terms.moves[step, DOWN], terms.moves[step, UP]
    for vertex in range(1, VERTICES):
        after[rungs + vertex - 1] = 0.0
    for vertex in range(1, VERTICES):
        here = before[rungs + vertex - 1]
        jumping += here * jump * shares[vertex, JUMP]
        after[rungs + terms.reached[step, vertex, DOWN] - 1] += here * down * shares[vertex, DOWN]
        after[rungs + terms.reached[step, vertex, UP] - 1] += here * up * shares[vertex, UP]
    staying = jump * shares[CRISIS, JUMP] + down * shares[CRISIS, DOWN] + up * shares[CRISIS, UP]
    for rung in range(rungs):
        after[rung] = before[rung] * staying + jumping * terms.landing[step, rung]


@compiled
def _carry(terms: TreeTerms, step: int, levels: int, before: Floats, after: Floats) -> None:
    """Move the losses so far, by state and level, through a step."""
    rungs = terms.landing.shape[1]
    jump, down, up = terms.moves[step, JUMP], terms.moves[step, DOWN], terms.moves[step, UP]
    for level in range(levels):
        ordinary = 0.0
        for vertex in range(1, VERTICES):
            after[rungs + vertex - 1, level] = 0.0
        for vertex in range(1, VERTICES):
            here = before[rungs + vertex - 1, level]
            ordinary += here
            after[rungs + terms.reached[step, vertex, DOWN] - 1, level] += here * down
            after[rungs + terms.reached[step, vertex, UP] - 1, level] += here * up
        for rung in range(rungs):
            after[rung, level] = before[rung, level] + ordinary * (jump * terms.landing[step, rung])


@compiled
def _share_within(amount: Lanes, cap: Lanes) -> Lanes:
    """The share of `amount` to keep so as to stay under `cap`, with no kink where they meet."""
    ratio = amount / np.maximum(cap, 1e-30)
    return (cap > 1e-30) / np.sqrt(np.sqrt(1 + (ratio * ratio) * (ratio * ratio)))


@compiled
def _fill_from_bottom(shortfall: Lanes, alive: Floats, defaulted: Floats) -> None:
    """(88) to (96): default everything on the lowest bonds, and last of all on the jumps."""
    for turn in range(1, len(alive) + 1):
        state = turn % len(alive)
        taken = np.maximum(np.minimum(shortfall, alive[state]), 0.0)
        alive[state] -= taken
        defaulted[state] += taken
        shortfall -= taken


@compiled
def spread_smoothly(
    shortfall: Lanes, affinity: Floats, alive: Floats, defaulted: Floats, guess: Lanes
) -> Lanes:
    """Default with odds `scale * affinity` at each vertex, solving for the scale from a guess.

    The total is concave in the scale, so after its first step Newton's method climbs to it.
    """
    wanted = np.maximum(shortfall, 0.0)
    scale = guess * (wanted > 0.0)
    for _ in range(200):
        total = slope = 0.0
        for vertex in range(len(alive)):
            survives = 1 / (1 + scale * affinity[vertex])
            exposed = alive[vertex] * affinity[vertex] * survives
            total += exposed
            slope += exposed * survives
        miss = wanted - scale * total
        miss -= np.maximum(miss, 0.0) * (1 - (slope > 1e-100))  # Nobody is left to default.
        scale = np.maximum(scale + miss / np.maximum(slope, 1e-300), 0.0)
        if not np.sum(abs(miss) > 1e-7 * wanted):  # The step just taken squared the error.
            break
    for vertex in range(len(alive)):
        odds = scale * affinity[vertex]
        alive[vertex] /= 1 + odds
        defaulted[vertex] += alive[vertex] * odds
    return scale


@compiled
def add_losses(
    shape: Floats, depth: float, mean: Lanes, defaulted: Floats, lost: Floats, smooth: bool
) -> None:
    """(98), (101) and (102): recover less at low vertices, keeping the mean over the step."""
    total = shaped = 0.0
    for vertex in range(len(defaulted)):
        total += defaulted[vertex]
        shaped += defaulted[vertex] * shape[vertex]
    centre = shaped / np.maximum(total, 1e-300)
    # Nearly the steepest slope that keeps every recovery between 0 and 1.
    below, above = centre * (1 - mean), (1 - centre) * mean
    slope = depth * mean * (1 - mean) / np.sqrt(below * below + above * above + 1e-200)
    for vertex in range(len(defaulted)):
        loss = LOSS_LEVELS * (1 - mean - slope * (shape[vertex] - centre))
        new = defaulted[vertex]
        for level in range(LOSS_LEVELS):
            lost[vertex, level] += new * np.maximum(1 - abs(loss - (level + 1)), 0.0)
        if smooth:  # The rest of a quadratic B-spline.
            for level in range(LOSS_LEVELS - 1):
                near = np.maximum(0.5 - abs(loss - (level + 1)), 0.0)
                spill = new * near * near
                lost[vertex, level + 1] += 0.5 * spill
                lost[vertex, level] -= spill
                if level:
                    lost[vertex, level - 1] += 0.5 * spill


@compiled
def write_losses(by_lane: Floats, first: int, lost: Floats) -> None:
    """From lanes by state and level to `lost`, by state, name from `first` on, and level."""
    states, names, levels = lost.shape
    for state in range(states):
        for lane in range(min(LANES, names - first)):
            name = np.uint64(first + lane)
            if levels == 1:
                lost[state, name, 0] = by_lane[state, 0, lane]
            else:
                for level in range(LOSS_LEVELS):
                    lost[state, name, level] = by_lane[state, level, lane]
