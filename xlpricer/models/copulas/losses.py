"""A pool's losses under any one-factor copula, with fixed or stochastic recovery."""

import functools
import math
from dataclasses import dataclass

import numpy as np

from xlpricer.arrays import Floats
from xlpricer.loss.factors import FactorLosses
from xlpricer.loss.units import LossUnits, choose_units
from xlpricer.market.pool import Pool
from xlpricer.models.copulas import kernels
from xlpricer.models.copulas.copula import Copula
from xlpricer.threads import CORES, parallel_map

_LEVELS = 4
_NUMBERS_A_JOB = 100_000


def loss_levels(recovery: Floats, stochastic: bool) -> tuple[Floats, Floats]:
    """What a default can cost per unit notional, and the chance that it costs at least that.

    Both are by name and level. A stochastic loss is a binomial number of quarters of the notional,
    with the name's own mean. The further the latent variable falls, the more is lost.
    """
    loss = 1 - recovery[:, None]
    if not stochastic:
        return loss, np.ones_like(loss)
    levels = np.arange(1, _LEVELS + 1)
    ways = np.array([math.comb(_LEVELS, level) for level in levels])
    exactly = ways * loss**levels * (1 - loss) ** (_LEVELS - levels)
    return np.tile(levels / _LEVELS, (len(loss), 1)), exactly[:, ::-1].cumsum(axis=1)[:, ::-1]


@dataclass(frozen=True, eq=False)
class PoolLosses:
    """A pool at some times, ready for any copula. Losses are fractions of original notional."""

    pool: Pool
    times: Floats
    stochastic: bool = False
    refinement: int = 1

    @functools.cached_property
    def units(self) -> LossUnits:
        levels = loss_levels(self.pool.recovery, self.stochastic)[0]
        return choose_units(self.pool.weights[:, None] * levels, self.refinement)

    @functools.cached_property
    def points(self) -> Floats:
        return self.units.unit * np.arange(self.units.largest.sum() + 1, dtype=float)

    @functools.cached_property
    def mean(self) -> Floats:
        return (self.pool.weights * (1 - self.pool.recovery)) @ self._default

    def distribution(self, copula: Copula, cap: float = 1.0, dates: int | None = None) -> Floats:
        """The probability of each of `points` up to the first beyond `cap`, at the first `dates`."""
        states, chances = copula.states(len(self.pool), self.refinement), self._chances[:dates]
        points = min(int(cap / self.units.unit) + 2, len(self.points))
        floor, remainder = self.units.floor, self.units.remainder

        def convolve(some: Floats) -> Floats:
            given = states.conditional(some)
            return kernels.capped_losses(
                given, states.weights, floor, remainder, points, kernels.LANES
            )

        jobs = math.ceil(chances.size * len(states.weights) / (CORES * _NUMBERS_A_JOB)) * CORES
        jobs = min(jobs, len(chances))
        parts = parallel_map(convolve, [chances[job::jobs] for job in range(jobs)])
        probability = np.empty((len(chances), points))
        for job, part in enumerate(parts):
            probability[job::jobs] = part
        return probability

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
            given = states.conditional(self._chances[day])
            given[:, :-1] = np.maximum(given[:, :-1] - given[:, 1:], 0.0)
            probability[day] = given.transpose(2, 0, 1)

        parallel_map(fill, range(dates))
        return FactorLosses(np.tile(states.weights, (dates, 1)), probability, self.units)

    @functools.cached_property
    def _default(self) -> Floats:
        return self.pool.default_probability(self.times)

    @functools.cached_property
    def _chances(self) -> Floats:
        """Of losing at least each level, by date, name and level."""
        return self._default.T[:, :, None] * loss_levels(self.pool.recovery, self.stochastic)[1]
