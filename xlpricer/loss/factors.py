"""Pools whose names are independent once the common factors are known.

The economy is in one of a few states at each date. Sectors are independent given the economy,
and names given their sector: (111) to (117) of "Dynamic Conditioning". A one-factor copula is
the case with no sectors.
"""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from xlpricer.arrays import Floats, Ints
from xlpricer.loss.convolution import convolve
from xlpricer.loss.groups import Group, sum_of_groups
from xlpricer.loss.transform import by_dates
from xlpricer.loss.units import LossUnits

_LONERS_A_GROUP = 16


@dataclass(frozen=True, eq=False)
class Sectors:
    """Groups of names that share a factor below the economy's."""

    members: tuple[Ints, ...]
    given_economy: tuple[Floats, ...]
    """For each, the probability of its state (last axis) given the economy's, by date."""


def sector_members(labels: Sequence[str]) -> tuple[Ints, ...]:
    """The names in each sector of two or more. A name with no label is a sector of its own."""
    groups: dict[str, list[int]] = {}
    for name, label in enumerate(labels):
        if label:
            groups.setdefault(label, []).append(name)
    return tuple(np.array(groups[label]) for label in sorted(groups) if len(groups[label]) > 1)


@dataclass(frozen=True, eq=False)
class FactorLosses:
    """Each name's chance of each of its losses, given the factor directly above it."""

    economy: Floats
    """The probability of the economy's states, by date."""
    probability: Floats
    """By date, state, name and outcome. The state is the sector's for a member of `sectors`,
    and the economy's for any other name. What the outcomes leave is the chance of no loss."""
    units: LossUnits
    sectors: Sectors | None = None

    @functools.cached_property
    def loners(self) -> Ints:
        return loners_of(self.sectors, self.probability.shape[2])

    @property
    def points(self) -> Floats:
        return self.units.points

    def distribution(self) -> Floats:
        """The probability of each of `points`, by date."""
        if self.sectors and self.sectors.members:
            groups = groups_of(self.sectors, self.probability.shape[2])
            return sum_of_groups(self.economy, self.units, groups, self.group_losses)

        def at(dates: slice) -> Floats:
            return (self.economy[dates, None, :] @ self.group_losses(self.loners, dates))[:, 0]

        return by_dates(at, len(self.economy))

    def group_losses(self, members: Ints, dates: slice = slice(None)) -> Floats:
        """The distribution of a group's loss given its factor, by date, state and point."""
        return loss_given_factor(self.probability[dates], members, self.units)


def loners_of(sectors: Sectors | None, names: int) -> Ints:
    """The names that depend on the economy directly."""
    alone = np.ones(names, dtype=bool)
    for members in sectors.members if sectors else ():
        alone[members] = False
    return np.flatnonzero(alone)


def groups_of(sectors: Sectors, names: int) -> list[Group]:
    """The sectors, and then the other names in groups of about a sector's size."""
    loners = loners_of(sectors, names)
    count = math.ceil(len(loners) / max(_LONERS_A_GROUP, names / 8))
    others = [Group(members) for members in np.array_split(loners, count)] if count else []
    return [*map(Group, sectors.members, sectors.given_economy), *others]


def loss_given_factor(probability: Floats, members: Ints, units: LossUnits) -> Floats:
    """By date, state and point, from `probability` by date, state, name and outcome."""
    points = int(units.largest[members].sum()) + 1
    by_state = probability.reshape(-1, *probability.shape[2:])
    losses = convolve(by_state, members, units.floor, units.remainder, points)
    return losses.reshape(*probability.shape[:2], points)
