"""The conditioning trees of "Dynamic Conditioning", section 3.

Names, sectors and the economy each walk the same binomial tree, a quarter at a step. A step is
a jump to the bottom, a move down or a move up, and the moves of two trees are correlated.
"""

import functools
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
from scipy.special import ndtri

from xlpricer.arrays import Floats, Ints, compiled

Rho = TypeVar("Rho", float, Floats)

JUMP, DOWN, UP = range(3)
CRISIS = 0
HEIGHT = 16
VERTICES = HEIGHT + 2
"""Slots for a date's vertices: the crisis, then every other height from the lowest up."""


@functools.lru_cache(maxsize=16)
def destinations(steps: int, crisis: bool) -> Ints:
    """The vertex reached, by step, vertex and move.

    At the edges both bonds lead to the same vertex, which gives (13) and (30) to (32). A jump
    lands on the lowest vertex or, with `crisis`, on a vertex of its own that no path leaves.
    """
    reached = np.zeros((steps, VERTICES, 3), dtype=np.int64)
    for step in range(steps):
        heights = 2 * np.arange(VERTICES - 1) - HEIGHT + step % 2
        edge = min(step + 1, HEIGHT - (step + 1) % 2)
        moved = np.stack([np.full_like(heights, -edge), heights - 1, heights + 1], axis=1)
        reached[step, 1:] = 1 + (np.clip(moved, -edge, edge) + HEIGHT) // 2
    if crisis:
        reached[:, :, JUMP] = CRISIS
    return reached


ROOT = 1 + HEIGHT // 2


def move_probabilities(jump: Floats, length: Floats | float = 1.0) -> Floats:
    """The probability of each move by step, given that of a jump and the share of a quarter.

    A short step leans to one bond, and one of no length is certain of it, so prices do not leap
    on the day that the first step runs out. They follow about the root of the other bond's chance,
    hence the square. Leaning each way in turn keeps a run of such steps level.
    """
    lean = (1 - length**2) * (-1.0) ** np.arange(jump.shape[-1])
    return np.stack([jump, (1 - jump) * (1 - lean) / 2, (1 - jump) * (1 + lean) / 2], axis=-1)


def step_lengths(times: Floats) -> Floats:
    """Each step as a share of a quarter. The shortest whole quarter has 90 days."""
    return np.minimum(np.round(np.diff(times) * 365) / 90, 1.0)


@compiled
def on_short_steps(rates: Floats, lengths: Floats) -> Floats:
    """Rates by step, start, vertex and move, tabulated for whole quarters, on leaning trees.

    As the first step shrinks, each later vertex comes to stand for the one below it a step before.
    """
    result = np.empty(rates.shape)
    for step in range(len(rates)):
        before, own = max(step - 1, 0), lengths[0] ** 2 if step else 1.0
        edge = min(before, HEIGHT - before % 2)
        for vertex in range(VERTICES):
            height = min(max(2 * (vertex - 1) - HEIGHT + step % 2 - 1, -edge), edge)
            like = CRISIS if vertex == CRISIS else 1 + (height + HEIGHT) // 2
            for start in range(rates.shape[1]):
                for move in range(3):
                    now, then = rates[step, start, vertex, move], rates[before, start, like, move]
                    result[step, start, vertex, move] = lengths[step] * (then + own * (now - then))
    return result


def least_jump_correlation(bond_correlation: Rho) -> Rho:
    """Below this, (29) gives two simultaneous jumps a negative probability."""
    return bond_correlation / (1 + bond_correlation)


def joint_move_probabilities(moves: Floats, bond_rho: Floats, jump_rho: Floats) -> Floats:
    """(24) to (29): the probability of each pair of moves on two trees, by step."""
    jump, down, up = moves.T
    independent, bonds_tied = (1 - jump_rho) * (1 - bond_rho), (1 - jump_rho) * bond_rho
    opposite = down * up * (independent + jump_rho * (1 - bond_rho) / (1 - jump))
    jump_down, jump_up = (
        bond * jump * (independent + bonds_tied / np.maximum(bond + jump, 1e-300))
        for bond in (down, up)
    )
    # The diagonal follows from the marginals, (33) to (35).
    pairs = [
        [jump - jump_down - jump_up, jump_down, jump_up],
        [jump_down, down - opposite - jump_down, opposite],
        [jump_up, opposite, up - opposite - jump_up],
    ]
    return np.ascontiguousarray(np.moveaxis(np.array(pairs), -1, 0))


@dataclass(frozen=True, eq=False)
class TreePair:
    """Two correlated trees: a name and its sector, or a sector and the economy."""

    reached: Ints
    moves: Floats
    joint: Floats
    """The probability of each pair of vertices, by date."""

    @classmethod
    def grow(cls, moves: Floats, bond_rho: Floats, jump_rho: Floats, crisis: bool) -> "TreePair":
        reached = destinations(len(moves), crisis)
        pairs = joint_move_probabilities(moves, bond_rho, jump_rho)
        return cls(reached, moves, _joint_occupation(reached, pairs))

    @functools.cached_property
    def occupation(self) -> Floats:
        """The probability of each vertex on either tree, by date."""
        return self.joint.sum(axis=2)

    @functools.cached_property
    def conditional(self) -> Floats:
        """The probability of one tree's vertex (last axis) given the other's, by date."""
        return self.joint / np.maximum(self.occupation, 1e-300)[:, :, None]

    @functools.cached_property
    def normal_scores(self) -> Floats:
        """How good each ordinary vertex is, in standard deviations, by date."""
        ordinary = self.occupation[:, 1:]
        rank = (ordinary.cumsum(axis=1) - ordinary / 2) / ordinary.sum(axis=1, keepdims=True)
        return ndtri(np.clip(rank, 1e-12, 1 - 1e-12))


@compiled
def _joint_occupation(reached: Ints, pairs: Floats) -> Floats:
    """(45) to (50), moving one tree and then the other. The result is symmetric."""
    joint = np.zeros((len(reached) + 1, VERTICES, VERTICES))
    joint[0, ROOT, ROOT] = 1.0
    moved = np.empty((3, VERTICES, VERTICES))
    for step in range(len(reached)):
        moved[:] = 0.0
        for first in range(VERTICES):
            for move in range(3):
                to = reached[step, first, move]
                for second in range(VERTICES):
                    moved[move, second, to] += joint[step, first, second]
        for second in range(VERTICES):
            for move in range(3):
                row = joint[step + 1, reached[step, second, move]]
                jump, down, up = pairs[step, :, move]
                for first in range(VERTICES):
                    by_bond = down * moved[DOWN, second, first] + up * moved[UP, second, first]
                    row[first] += jump * moved[JUMP, second, first] + by_bond
    return joint


@compiled
def on_rungs(joint: Floats, moves: Floats, landing: Floats, dates: Ints) -> tuple[Floats, Floats]:
    """`occupation` and `conditional` at these dates, with the crisis vertex split into rungs.

    `landing` is the chance of each rung after a jump, by step. Trees that have both jumped are
    on the same rung. The states are the rungs, and then the ordinary vertices.
    """
    rungs = landing.shape[1]
    entered, calm = np.zeros((len(joint), rungs)), 1.0
    for step in range(len(moves)):
        for rung in range(rungs):
            arriving = calm * moves[step, JUMP] * landing[step, rung]
            entered[step + 1, rung] = entered[step, rung] + arriving
        calm *= 1 - moves[step, JUMP]

    states = rungs + VERTICES - 1
    occupation, conditional = np.zeros((len(dates), states)), np.zeros((len(dates), states, states))
    for row, day in enumerate(dates):
        pair, split = joint[day], conditional[row]
        for rung, share in enumerate(entered[day] / max(entered[day].sum(), 1e-300)):
            split[rung, rung] = share * pair[CRISIS, CRISIS]
            for vertex in range(1, VERTICES):
                state = rungs + vertex - 1
                split[rung, state] = split[state, rung] = share * pair[CRISIS, vertex]
        for first in range(1, VERTICES):
            for second in range(1, VERTICES):
                split[rungs + first - 1, rungs + second - 1] = pair[first, second]
        for state in range(states):
            occupation[row, state] = split[state].sum()
            split[state] *= 1 / max(occupation[row, state], 1e-300)
    return occupation, conditional
