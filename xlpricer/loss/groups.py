"""Adds up groups of names that are independent given the economy.

Groups may be kept: an edit to one name then redoes only its own. The sums are the same, in the
same order, whether or not anything was kept.
"""

from collections.abc import Callable, Hashable, Sequence
from typing import NamedTuple

from xlpricer.arrays import Floats, Ints
from xlpricer.cache import ArrayCache
from xlpricer.loss.transform import mixed_sum
from xlpricer.loss.units import LossUnits
from xlpricer.threads import parallel_map

_kept = ArrayCache(16_000_000)
"""Enough for two ten-year pools of 125 names."""


class Group(NamedTuple):
    members: Ints
    given_economy: Floats | None = None
    """The probability of a sector's state (last axis) given the economy's, by date."""


def sum_of_groups(
    economy: Floats,
    units: LossUnits,
    groups: Sequence[Group],
    given_factor: Callable[[Ints], Floats],
    key: Callable[[Ints], Hashable] | None = None,
) -> Floats:
    """The probability of each of the units' points, by date.

    `given_factor` is the distribution of some members' loss, by date, state and point. `key` must
    tell apart any two groups whose losses given the economy could differ.
    """

    def given_economy(group: Group) -> Floats:
        members, mixing = group
        return given_factor(members) if mixing is None else mixing @ given_factor(members)

    def kept(group: Group) -> Floats:
        if key is None:
            return given_economy(group)
        return _kept.get_or_make(key(group.members), lambda: given_economy(group))

    slowest_first = sorted(groups, key=lambda group: -units.largest[group.members].sum())
    return mixed_sum(parallel_map(kept, slowest_first)[::-1], economy, len(units.points))
