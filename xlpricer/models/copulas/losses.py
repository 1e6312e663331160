"""A pool's losses under any one-factor copula, with fixed or stochastic recovery."""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from xlpricer.arrays import Floats
from xlpricer.loss.convolution import convolve
from xlpricer.loss.factors import FactorLosses
from xlpricer.loss.units import LossUnits, choose_units
from xlpricer.market.pool import Pool
from xlpricer.models.copulas import kernels
from xlpricer.models.copulas.copula import Copula, States, normal_scores
from xlpricer.threads import CORES, parallel_map

_LEVELS = 4
_NUMBERS_A_JOB = 200_000


def loss_levels(recovery: Floats, stochastic: NDArray[np.bool_]) -> tuple[Floats, Floats]:
    """What a default can cost per unit notional, and the chance that it costs at least that.

    Both are by name and level. A stochastic loss is a binomial number of quarters of the notional,
    with the name's own mean. The further the latent variable falls, the more is lost.
    """
    loss = 1 - recovery[:, None]
    if not stochastic.any():
        return loss, np.ones_like(loss)
    levels = np.arange(1, _LEVELS + 1)
    ways = np.array([math.comb(_LEVELS, level) for level in levels])
    exactly = ways * loss**levels * (1 - loss) ** (_LEVELS - levels)
    at_least, varies = exactly[:, ::-1].cumsum(axis=1)[:, ::-1], stochastic[:, None]
    return np.where(varies, levels / _LEVELS, loss), np.where(varies, at_least, 1.0)


@dataclass(frozen=True, eq=False)
class PoolLosses:
    """A pool at some times, ready for any copula. Losses are fractions of original notional."""

    pool: Pool
    times: Floats
    stochastic: bool = False
    refinement: int = 1
    known_units: LossUnits | None = None

    @functools.cached_property
    def units(self) -> LossUnits:
        return self.known_units or choose_units(
            self.pool.weights[:, None] * self._levels[0], self.refinement
        )

    @property
    def points(self) -> Floats:
        return self.units.points

    @functools.cached_property
    def mean(self) -> Floats:
        return (self.pool.weights * (1 - self.pool.recovery)) @ self._default

    def at(self, years: float) -> "PoolLosses":
        """The same pool at one time, on the same points."""
        return replace(self, times=np.array([years]), known_units=self.units)

    def points_to(self, cap: float) -> int:
        """How many of `points` reach just beyond `cap`."""
        return min(int(cap / self.units.unit) + 2, len(self.points))

    def distribution(self, copula: Copula, cap: float = 1.0, dates: int | None = None) -> Floats:
        """The probability of each of `points` to just beyond `cap`, at the first `dates`."""
        return self.distributions([(copula, cap)], dates)[0]

    def distributions(
        self, cases: Sequence[tuple[Copula, float]], dates: int | None = None
    ) -> list[Floats]:
        """A `distribution` for each copula and cap, with the dates shared among the cores."""
        chances = self._chances[:dates]
        all_states = [copula.states(len(self.pool), self.refinement) for copula, _ in cases]
        sizes = [self.points_to(cap) for _, cap in cases]
        results = [np.empty((len(chances), size)) for size in sizes]
        numbers = chances.size * max(len(states.weights) for states in all_states)
        jobs = min(CORES * math.ceil(numbers / (CORES * _NUMBERS_A_JOB)), len(chances))

        def work(job: int) -> None:
            some = np.ascontiguousarray(chances[job::jobs])
            scores = normal_scores(some)
            for states, size, result in zip(all_states, sizes, results, strict=True):
                result[job::jobs] = self._added(states.conditional(some, scores), states, size)

        parallel_map(work, range(jobs))
        return results

    def base_loss(self, probability: Floats, strike: float) -> Floats:
        """E[min(loss, strike)] by date, from a distribution that reaches the strike."""
        if strike >= self.points[-1]:
            return self.mean[: len(probability)]
        room = np.maximum(strike - self.points[: probability.shape[1]], 0.0)
        return strike - probability @ room

    def factor_losses(self, copula: Copula) -> FactorLosses:
        states = copula.states(len(self.pool), self.refinement)
        dates, names, levels = self._chances.shape
        probability = np.empty((dates, len(states.weights), names, levels))

        def fill(day: int) -> None:
            probability[day] = _by_outcome(states.conditional(self._chances[day]))

        parallel_map(fill, range(dates))
        return FactorLosses(np.tile(states.weights, (dates, 1)), probability, self.units)

    def _added(self, at_least: Floats, states: States, points: int) -> Floats:
        """The distribution of the total, from chances by date, name, level and state."""
        floor, remainder = self.units.floor, self.units.remainder
        if (floor == 1).all() and floor.shape[1] == 1 and not remainder.any():
            by_name = at_least.reshape(len(at_least), len(floor), -1)
            return kernels.default_counts(by_name, states.weights, points)
        names = np.arange(len(floor))
        given = (convolve(_by_outcome(day), names, floor, remainder, points) for day in at_least)
        return np.array([states.weights @ losses for losses in given])

    @functools.cached_property
    def _levels(self) -> tuple[Floats, Floats]:
        return loss_levels(self.pool.recovery, self.stochastic & ~self.pool.has_fixed_recovery)

    @functools.cached_property
    def _default(self) -> Floats:
        return self.pool.default_probability(self.times)

    @functools.cached_property
    def _chances(self) -> Floats:
        """Of losing at least each level, by date, name and level."""
        return self._default.T[:, :, None] * self._levels[1]


def _by_outcome(at_least: Floats) -> Floats:
    """From chances of at least a level by name, level and state, to those of exactly that level
    by state, name and level."""
    exactly = at_least.transpose(2, 0, 1).copy()
    exactly[..., :-1] = np.maximum(exactly[..., :-1] - exactly[..., 1:], 0.0)
    return exactly
