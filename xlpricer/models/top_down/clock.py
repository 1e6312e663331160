"""A parent that holds an index and any number of other names (4.2).

If each default falls in a child in proportion to its survivors times its riskiness, as in (12),
names default as if they were independent given one random clock. The clock's distribution at each
date is fitted to the index's defaults, which calibrates the parent to its child.
"""

import math

import numpy as np

from xlpricer.arrays import Floats
from xlpricer.models.mixtures import CERTAIN_DEFAULT, binomial_mixture, solve_loading

_STATES = 100
_FITTING_ROUNDS = 400
"""Of expectation-maximisation. A fixed number keeps the result smooth in the inputs."""


class Clock:
    def __init__(self, index: Floats, refinement: int) -> None:
        """`index` is the distribution of the index's defaults, by date."""
        self._index, self._names, states = index, index.shape[1] - 1, _STATES * refinement
        # Equal steps in the arcsine are equal in the binomial's standard deviations.
        chances = np.sin(np.pi / 2 * np.linspace(1e-3, 1 - 1e-3, states)) ** 2
        self._hazards = -np.log1p(-chances)
        self._binomials = _binomials(chances, self._names) + 1e-100
        self.weights = np.full((len(index), states), 1 / states)
        for _ in range(_FITTING_ROUNDS):
            self._excess = index / (self.weights @ self._binomials)
            self.weights = np.maximum(self.weights * (self._excess @ self._binomials.T), 1e-100)

    def index_given_state(self, day: int) -> Floats:
        """By state and count. The index keeps its own distribution, however good the fit."""
        joint = self._binomials * self._excess[day] + 1e-300
        return joint / joint.sum(axis=1, keepdims=True)

    def others_given_state(self, day: int, names: int, defaulted: float) -> Floats:
        """By state and count, for a child of which this share is expected to default."""
        return _binomials(self._chances(day, defaulted), names)

    def index_with_mean(self, defaulted: Floats) -> Floats:
        """The index's distribution if its names were riskier or safer on the same clock.

        What the clock misses of the index is added back, fading as the mean moves away.
        """
        own = self._index @ np.linspace(0, 1, self._names + 1)
        before, after = (
            binomial_mixture(
                self.weights, np.array([self._chances(*at) for at in enumerate(means)]), self._names
            )
            for means in (own, defaulted)
        )
        fade = np.exp(-(np.log((defaulted + 1e-300) / (own + 1e-300)) ** 2))[:, None]
        moved = np.maximum(after + fade * (self._index - before), 0.0)
        return moved / moved.sum(axis=1, keepdims=True)

    def _chances(self, day: int, defaulted: float) -> Floats:
        target = -math.log1p(-min(defaulted, -math.expm1(-CERTAIN_DEFAULT)))
        base = np.zeros_like(self._hazards)
        return -np.expm1(
            -solve_loading(self.weights[day], base, self._hazards, target) * self._hazards
        )


def _binomials(chances: Floats, names: int) -> Floats:
    return binomial_mixture(np.ones((len(chances), 1)), chances[:, None].copy(), names)
