"""A pool's names on their trees, worked out a group at a time."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from xlpricer.arrays import Floats, Ints
from xlpricer.cache import MemoryCache
from xlpricer.loss.factors import FactorLosses, Sectors, groups_of, loners_of, loss_given_factor
from xlpricer.loss.groups import sum_of_groups
from xlpricer.loss.units import LossUnits
from xlpricer.models.conditioning.correlations import Link
from xlpricer.models.conditioning.overlay import TreeTerms, overlay
from xlpricer.threads import parallel_map

_NAMES_A_JOB = 32

_Route = tuple[Link, Link | None]
"""A name's link, and its sector's if it is alone there: it then depends on the economy directly."""


@dataclass(frozen=True, eq=False)
class SharedTrees:
    """All that a model's values and a grid settle, whatever the pool."""

    key: Hashable
    """Tells these apart from any others."""
    terms: TreeTerms
    occupation: Floats
    conditional: Callable[[Link], Floats]
    """The probability of one tree's state given the other's, by date."""
    _mixings: MemoryCache[Floats] = field(default_factory=lambda: MemoryCache(8))

    def mixing(self, route: _Route) -> Floats:
        """From joint with a name's state, to given its sector's or else the economy's."""
        return self._mixings.get_or_make(route, lambda: self._mixing(*route))

    def _mixing(self, own: Link, upward: Link | None) -> Floats:
        given_sector = self.conditional(own) / np.maximum(self.occupation, 1e-300)[:, None, :]
        return given_sector if upward is None else self.conditional(upward) @ given_sector


@dataclass(frozen=True, eq=False)
class ConditionedNames:
    """From `to_sector` on, the fields are by name."""

    trees: SharedTrees
    members: tuple[Ints, ...]
    """Those of each sector."""
    to_sector: Sequence[Link]
    to_economy: Sequence[Link]
    default: Floats
    starts: Floats
    recovery: Floats
    units: LossUnits

    def factor_losses(self) -> FactorLosses:
        probability = np.empty((*self.trees.occupation.shape, *self.units.floor.shape))
        every = np.arange(len(self.default))

        def fill(first: int) -> None:
            some = slice(first, first + _NAMES_A_JOB)
            probability[:, :, some] = self._probability(every[some])

        parallel_map(fill, range(0, len(every), _NAMES_A_JOB))
        return FactorLosses(self.trees.occupation, probability, self.units, self._sectors)

    def distribution(self) -> Floats:
        """That of `factor_losses`."""

        def given_factor(names: Ints) -> Floats:
            units = self.units.chosen(names)
            return loss_given_factor(self._probability(names), np.arange(len(names)), units)

        def key(names: Ints) -> Hashable:
            routes = tuple(self._routes[name] for name in names.tolist())
            return self.trees.key, routes, self.to_economy[names[0]], by_name[names].tobytes()

        units = self.units
        by_name = np.column_stack(
            [self.default, self.starts, self.recovery, units.floor, units.remainder]
        )
        groups = groups_of(self._sectors, len(by_name))
        return sum_of_groups(self.trees.occupation, units, groups, given_factor, key)

    @cached_property
    def _sectors(self) -> Sectors:
        links = [self.to_economy[group[0]] for group in self.members]
        given_economy = {link: self.trees.conditional(link) for link in set(links)}
        return Sectors(self.members, tuple(given_economy[link] for link in links))

    @cached_property
    def _routes(self) -> list[_Route]:
        alone = set(loners_of(self._sectors, len(self.default)).tolist())
        links = enumerate(zip(self.to_sector, self.to_economy, strict=True))
        return [(own, upward if name in alone else None) for name, (own, upward) in links]

    def _probability(self, names: Ints) -> Floats:
        """As in `FactorLosses`."""
        routes = [self._routes[name] for name in names.tolist()]
        shape = (*self.trees.occupation.shape, len(names), self.units.floor.shape[1])
        if len(set(routes)) > 1:
            probability = np.empty(shape)
            for route in set(routes):
                alike = np.array([each == route for each in routes])
                probability[:, :, alike] = self._probability(names[alike])
            return probability
        lost = np.empty(shape)
        overlay(
            self.trees.terms, self.default[names], self.starts[names], self.recovery[names], lost
        )
        mixing = self.trees.mixing(routes[0])
        return (mixing @ lost.reshape(*shape[:2], -1)).reshape(shape)
