"""Chooses the grid on which names' losses are added up."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from xlpricer.arrays import Floats, Ints
from xlpricer.cache import MemoryCache

_MOST_POINTS = 20_000
_ADDED_VARIANCE = 2e-4
"""How much splitting may add to the variance of names' losses, as a share of their squares."""


@dataclass(frozen=True, eq=False)
class LossUnits:
    """Each name's possible losses in whole units.

    A loss that falls between two units is split between them so as to keep its mean: it goes
    to `floor + 1` with probability `remainder`, as in (101) of "Dynamic Conditioning".
    """

    unit: float
    floor: Ints
    remainder: Floats

    @classmethod
    def of(cls, amounts: Floats, unit: float) -> "LossUnits":
        floor = np.floor(amounts / unit + 1e-9)
        remainder = amounts / unit - floor
        return cls(unit, floor.astype(np.int64), np.where(remainder > 1e-9, remainder, 0.0))

    @cached_property
    def largest(self) -> Ints:
        """The most units that each name can lose."""
        return np.asarray((self.floor + (self.remainder > 0)).max(axis=1), dtype=np.int64)

    @cached_property
    def points(self) -> Floats:
        """Every loss that the names can have together."""
        return self.unit * np.arange(self.largest.sum() + 1, dtype=float)

    def chosen(self, names: Ints) -> "LossUnits":
        return LossUnits(self.unit, self.floor[names], self.remainder[names])


_chosen = MemoryCache[LossUnits](8)
"""A move in spreads leaves the amounts as they were."""


def choose_units(amounts: Floats, refinement: int = 1) -> LossUnits:
    """The coarsest grid that holds these losses (by name and outcome) exactly, or closely.

    The unit divides the commonest loss. Small pools can afford fine grids, and need them most.
    """
    key = amounts.tobytes(), amounts.shape, refinement
    return _chosen.get_or_make(key, lambda: _choose(amounts, refinement))


def _choose(amounts: Floats, refinement: int) -> LossUnits:
    smallest = amounts[:, 0][amounts[:, 0] > 0]
    if len(smallest) == 0:
        return LossUnits.of(amounts, 1.0)
    distinct, first, counts = np.unique(
        np.round(np.log(smallest), 10), return_index=True, return_counts=True
    )
    commonest = smallest[first[np.lexsort((abs(distinct - np.median(distinct)), -counts))[0]]]
    names, span = len(amounts), amounts.max(axis=1).sum() / commonest
    affordable = min(max(224 * names**0.5, 312_500 / names), _MOST_POINTS)
    if span > affordable:
        return LossUnits.of(amounts, commonest * np.ceil(span / affordable) / refinement)
    divisions = np.unique(np.geomspace(1, affordable / span, 200).astype(int))
    sizes, weights = np.unique(amounts / commonest, return_counts=True)
    remainders = (divisions[:, None] * sizes) % 1
    added = (remainders * (1 - remainders)) @ weights / divisions**2 / (sizes**2 @ weights)
    exact = np.minimum(remainders, 1 - remainders).max(axis=1) < 1e-9
    if exact.any() and (names <= 32 or added[: exact.argmax()].min(initial=1) > _ADDED_VARIANCE):
        return LossUnits.of(amounts, commonest / divisions[exact.argmax()])
    close = (added <= _ADDED_VARIANCE) & (names > 32)
    chosen = divisions[close.argmax() if close.any() else added.argmin()]
    return LossUnits.of(amounts, commonest / (chosen * refinement))
