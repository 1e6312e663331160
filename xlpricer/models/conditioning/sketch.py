"""The default model on a few buckets of names, for many nearby sets of values at once.

Only the ladder and the slopes are fitted, so every case shares one pair of trees. The names are
carried along them case by case, and their losses are added up once, with the sum's derivative.
"""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import groupby
from operator import call

import numpy as np

from xlpricer.arrays import Floats, Ints, compiled
from xlpricer.lattices.preprocessing import JUMP_NODES, QUARTER, EquityDefaults, spline_weights
from xlpricer.lattices.tree import JUMP, move_probabilities, on_rungs, on_short_steps, step_lengths
from xlpricer.market.grid import TimeGrid
from xlpricer.models.base import Outlook
from xlpricer.models.conditioning.overlay import TreeTerms, overlay
from xlpricer.models.conditioning.surrogate import Buckets, GrownTrees
from xlpricer.models.parameters import Cases
from xlpricer.threads import parallel_map

Ladders = Callable[[Cases], tuple[Floats, Floats, Floats]]
"""By case and step: a quarter's chance of a jump, then `landing` and `affinity` in `TreeTerms`."""


class LadderSketch:
    """A `Sketch`. There is a table of equity-driven defaults for each class of names."""

    def __init__(
        self,
        ladders: Ladders,
        trees: GrownTrees,
        buckets: Buckets,
        tables: Sequence[EquityDefaults],
        grid: TimeGrid,
        outlooks: Sequence[Outlook],
        strikes: Floats,
    ) -> None:
        self._ladders, self._buckets, self._pool = ladders, buckets, buckets.pool
        self._usual, self._runs = trees.terms, _runs(outlooks)
        self._quarters, self._lengths = np.diff(grid.times) / QUARTER, step_lengths(grid.times)
        by_start = np.concatenate([table.rates[:, :, : len(grid) - 1] for table in tables], axis=1)
        self._equity = np.einsum("bs,jst...->tjb...", buckets.starts, by_start).copy()
        """By step, jump node, bucket, vertex and move."""

        self._steps = np.array([outlook.step for outlook in outlooks])
        self._to_sector, self._upward = (
            on_rungs(joint, trees.terms.moves, trees.terms.landing, self._steps)[1]
            for joint in (trees.to_sector, trees.to_economy)
        )
        ordinary = trees.to_sector[self._steps, 1:].sum(axis=2)
        self._ordinary = ordinary / ordinary.sum(axis=1, keepdims=True)

        blank = self._pool.blank
        strikes = blank.live_strikes(strikes)
        # The transform blurs the smallest losses, so strikes among them lean on the exact mean.
        self._of_mean = np.maximum(1 - strikes / blank.points[1], 0.0)
        payoffs = self._pool.payoffs(strikes) - self._of_mean * self._pool.payoffs(np.zeros(1))
        self._payoffs = payoffs * (strikes < blank.live)

    def __call__(self, cases: Cases, scales: Floats) -> Floats:
        jump, landing, affinity = (
            np.array(np.broadcast_to(each, (len(scales), *each.shape[-axes:])))
            for each, axes in zip(self._ladders(cases), (1, 2, 2), strict=True)
        )
        moves = move_probabilities(jump * self._quarters, self._lengths)
        on_nodes = spline_weights(jump.ravel(), JUMP_NODES).reshape(*jump.shape, -1)
        varied = moves, landing, on_nodes, affinity
        jobs = [partial(self._joint, varied, scales, *run) for run in self._runs]
        # One case is over before another thread could wake.
        by_run = parallel_map(call, jobs) if len(scales) > 1 else [job() for job in jobs]
        joint = np.concatenate(by_run, axis=1)
        economy = self._occupation(moves[..., JUMP], landing)
        given_state = joint / np.maximum(economy, 1e-300)[..., None]
        by_state, slopes = self._pool.linearised(
            economy[0], self._upward, self._to_sector @ given_state[0], self._payoffs
        )
        rows, states, _, strikes = slopes.shape
        slopes = self._to_sector.swapaxes(1, 2) @ slopes.reshape(rows, states, -1)
        changes = (given_state - given_state[0]).reshape(len(scales), rows, -1)
        above = economy.swapaxes(0, 1) @ by_state
        above += changes.swapaxes(0, 1) @ slopes.reshape(rows, -1, strikes)
        mean = (joint @ self._pool.level_losses).sum(axis=2)
        return above.swapaxes(0, 1) + mean[..., None] * self._of_mean

    def _occupation(self, jump: Floats, landing: Floats) -> Floats:
        """By case, outlook and state."""
        calm = np.cumprod(1 - jump, axis=1)
        rungs = np.cumsum((calm * jump / (1 - jump))[..., None] * landing, axis=1)
        ends = self._steps - 1
        return np.concatenate([rungs[:, ends], calm[:, ends, None] * self._ordinary], axis=2)

    def _joint(
        self,
        varied: tuple[Floats, Floats, Floats, Floats],
        scales: Floats,
        bumps: Floats,
        steps: Ints,
    ) -> Floats:
        """The average name's chance of each state and loss: by case, outlook, state and level."""
        buckets, dates = self._buckets, slice(steps[-1] + 1)
        factors, rises = bumps.T[:, :, None, None]
        hazards = factors * (scales[:, None, None, dates] * buckets.hazard[:, dates])
        defaults = -np.expm1(-hazards - rises * buckets.per_spread[:, dates])
        states = self._usual.affinity.shape[1]
        joint = np.zeros((len(scales), len(bumps), len(steps), states, buckets.levels))
        fixed, shares = (self._usual, self._equity, self._lengths), self._pool.bucket_share
        _add_buckets(*fixed, *varied, defaults, buckets.recovery, shares, steps, joint)
        return joint.reshape(len(scales), -1, states, buckets.levels)


def _runs(outlooks: Sequence[Outlook]) -> list[tuple[Floats, Ints]]:
    """Neighbouring pools that are wanted at the same steps go along the trees together."""
    pools = [
        (bump, [outlook.step for outlook in alike])
        for bump, alike in groupby(outlooks, lambda outlook: (outlook.factor, outlook.rise))
    ]
    return [
        (np.array([bump for bump, _ in alike]), np.array(steps))
        for steps, alike in groupby(pools, lambda pool: pool[1])
    ]


@compiled
def _add_buckets(
    usual: TreeTerms,
    equity: Floats,
    lengths: Floats,
    moves: Floats,
    landing: Floats,
    on_nodes: Floats,
    affinity: Floats,
    defaults: Floats,
    recovery: Floats,
    shares: Floats,
    steps: Ints,
    joint: Floats,
) -> None:
    """`moves` to `affinity` are by case and step; `defaults` by case, pool, bucket and date."""
    _, pools, buckets, dates = defaults.shape
    names, (states, levels) = pools * buckets, joint.shape[3:]
    starts, recoveries = np.zeros((names, buckets)), np.empty(names)
    for name in range(names):
        starts[name, name % buckets], recoveries[name] = 1.0, recovery[name % buckets]
    lost = np.empty((dates, states, names, levels))
    for case in range(len(joint)):
        terms = TreeTerms(
            usual.reached,
            moves[case],
            landing[case],
            on_short_steps(_blended(equity[: dates - 1], on_nodes[case]), lengths),
            usual.equity_cap,
            affinity[case],
            usual.recovery_shape,
            usual.recovery_depth,
            True,
        )
        overlay(terms, defaults[case].reshape(names, dates), starts, recoveries, lost)
        for name in range(names):
            total, share = joint[case, name // buckets], shares[name % buckets]
            for row, step in enumerate(steps):
                for state in range(states):
                    for level in range(levels):
                        total[row, state, level] += share * lost[step, state, name, level]


@compiled
def _blended(tables: Floats, weights: Floats) -> Floats:
    """Each step's tables, at its weights on the jump nodes."""
    blend = np.zeros(tables[:, 0].shape)
    for step in range(len(tables)):
        total = blend[step].ravel()
        for node in range(tables.shape[1]):
            table, weight = tables[step, node].ravel(), weights[step, node]
            for cell in range(len(total)):
                total[cell] += weight * table[cell]
    return blend
