"""A one-factor copula, and the nodes on which its common factor is integrated."""

import functools
import math
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from xlpricer.arrays import Floats
from xlpricer.models.copulas import kernels
from xlpricer.models.copulas.distributions import NEGLIGIBLE_TAIL, NORMAL, Distribution

HIGHEST_CORRELATION = 0.999

_STEP_IN_DEVIATIONS = 1.9
_FINEST_STEP = 0.003
_USUAL_THRESHOLD, _THRESHOLD_RANGE = -1.2, 2.2


def normal_scores(chances: Floats) -> Floats:
    return ndtri(np.clip(chances, 1e-15, 1 - 1e-15))


@dataclass(frozen=True)
class Copula:
    """A name has defaulted when sqrt(rho) * common + sqrt(1 - rho) * own is below its threshold."""

    correlation: float
    common: Distribution = NORMAL
    own: Distribution = NORMAL

    def states(self, names: int, refinement: int = 1) -> "States":
        """Nodes fine enough for a pool of this size. They do not depend on the names' curves."""
        return _states(self, names, refinement)


@dataclass(frozen=True, eq=False)
class States:
    """The common factor's nodes, from the worst economy to the best, and their probabilities."""

    copula: Copula
    shifts: Floats
    """The factor times its loading."""
    weights: Floats

    def conditional(self, chances: Floats, scores: Floats | None = None) -> Floats:
        """The chance of each event given each state, which is a new last axis.

        An event is the latent variable's falling below a threshold. That is solved on these very
        nodes, so the weighted average is the chance given, to rounding. `scores` are the chances'
        `normal_scores`, if they are at hand.
        """
        guesses = normal_scores(chances) if scores is None else scores
        if not self.copula.common == self.copula.own == NORMAL:
            guesses = np.interp(guesses, *self._thresholds_by_score)
        given = kernels.conditional(*self._law, chances.flatten(), guesses.flatten())
        return given.reshape(*chances.shape, -1)

    @property
    def _law(self) -> tuple[Floats, float, Floats, Floats]:
        own = self.copula.own
        width = own.table_width * math.sqrt(1 - self.copula.correlation)
        return own.table, width, self.shifts, self.weights

    @functools.cached_property
    def _thresholds_by_score(self) -> tuple[Floats, Floats]:
        thresholds = 0.2 * np.sinh(np.linspace(-9, 9, 1500))
        chances = kernels.unconditional(*self._law, thresholds)
        return normal_scores(chances), thresholds


@functools.lru_cache(maxsize=128)
def _states(copula: Copula, names: int, refinement: int) -> States:
    """The trapezium rule after a smooth change of variable, which converges geometrically.

    Two densities of nodes add up. One follows the factor's own distribution. The other lies
    where thresholds do, and is close enough that the pool's loss distributions given neighbouring
    nodes overlap: it grows with the correlation, and with the root of the number of names.
    """
    common, loading = copula.common, math.sqrt(copula.correlation)
    core_step = 1 / math.hypot(2 * common.peak, 1.8 / common.core)
    deviation = math.sqrt((1 - copula.correlation) / (names + 8)) / (2 * copula.own.peak)
    pool_step = math.hypot(_STEP_IN_DEVIATIONS * deviation, _FINEST_STEP)

    def count_and_density(factor: Floats) -> tuple[Floats, Floats]:
        in_core = factor / common.core
        in_range = (loading * factor - _USUAL_THRESHOLD) / _THRESHOLD_RANGE
        angle = np.arctan(in_range) - math.atan(-_USUAL_THRESHOLD / _THRESHOLD_RANGE)
        count = common.core * np.arcsinh(in_core) / core_step + _THRESHOLD_RANGE * angle / pool_step
        density = 1 / (core_step * np.hypot(1, in_core)) + loading / (pool_step * (1 + in_range**2))
        return refinement * count, refinement * density

    scale = min(common.core, 1.0)
    ruler = scale * np.sinh(np.linspace(-1, 1, 400) * math.asinh(common.reach / scale))
    counts = count_and_density(ruler)[0]
    wanted = np.arange(math.ceil(counts[0]), counts[-1])
    factor = np.interp(wanted, counts, ruler)
    for _ in range(2):
        count, density = count_and_density(factor)
        factor -= (count - wanted) / density
    weights = common.density(factor) / count_and_density(factor)[1]
    kept = weights > NEGLIGIBLE_TAIL / refinement
    return States(copula, loading * factor[kept], weights[kept] / weights[kept].sum())
