"""What can happen to one name, and what that does to the pool under any model."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from xlpricer.arrays import Floats, Ints
from xlpricer.lanes import LANES
from xlpricer.loss.correction import Blend
from xlpricer.loss.surface import LossSurface
from xlpricer.market.discount import DiscountCurve
from xlpricer.market.grid import TimeGrid
from xlpricer.market.pool import Pool
from xlpricer.market.timing import Timing, at_dates, node_times, timing_of
from xlpricer.risk.base_legs import BaseLegs
from xlpricer.risk.curves import with_defaults
from xlpricer.threads import parallel_map
from xlpricer.valuation.calibrated import CalibratedModel
from xlpricer.valuation.positions import Positions

WIDENS, DEFAULTS, STAYS = range(3)
"""A name takes its bumped curve, or defaults today at its recovery, or is left as it is."""


class Event(NamedTuple):
    name: int
    what: int


TODAY = Event(0, STAYS)

Surfaces = Callable[[Sequence[Event]], Iterable[LossSurface]]


def both_events(names: Ints) -> list[Event]:
    return [Event(name, what) for name in names.tolist() for what in (WIDENS, DEFAULTS)]


class Totals(NamedTuple):
    """A pool's expected future loss and recovery by date, and what it has had of each."""

    mean: Floats
    recovered: Floats
    realised_loss: float
    realised_recovery: float


@dataclass(frozen=True, eq=False)
class NameEvents:
    model: CalibratedModel
    positions: Positions
    discount: DiscountCurve
    pool: Pool
    bumped: Pool
    """The same pool with every name's curve moved."""

    @cached_property
    def grid(self) -> TimeGrid:
        return self.model.grid(self.pool, self.positions.horizon)

    def one_by_one(self, names: Ints) -> Floats:
        """Changes in pv by name, event and trade, under any model."""
        values = self.priced_again([TODAY, *both_events(names)])
        return (values[1:] - values[0]).reshape(len(names), 2, -1)

    def priced_again(self, events: Sequence[Event]) -> Floats:
        """The pv by event and trade."""

        def pv(event: Event) -> Floats:
            return self.positions.revalued(self.model, self.pool_after(event), self.discount).pv

        return np.array(parallel_map(pv, events))

    def pv(self, events: Sequence[Event], surfaces: Surfaces) -> Floats:
        """The same, where there is a quicker way to their surfaces. It is asked for eight."""
        legs = self._legs

        def some(first: int) -> Floats:
            chosen = events[first : first + LANES]
            return legs.pv(zip(surfaces(chosen), map(self._timing_after, chosen), strict=True))

        return np.concatenate(parallel_map(some, range(0, len(events), LANES)))

    def pool_after(self, event: Event) -> Pool:
        (name, what), pool = event, self.pool
        if what == DEFAULTS:
            return with_defaults(pool, np.array([name]), pool.recovery[[name]])
        if what == WIDENS:
            hazards = pool.hazards.copy()
            hazards[name] = self.bumped.hazards[name]
            return replace(pool, hazards=hazards)
        return pool

    def totals_after(self, event: Event) -> Totals:
        """Those of `pool_after`, without adding up its names."""
        (name, what), pool = event, self.pool
        amounts = self._amounts[:, name]
        mean, recovered = self._expected + amounts[:, None] * at_dates(self._more[what, name])
        lost, retired = amounts.tolist() if what == DEFAULTS else (0.0, 0.0)
        return Totals(mean, recovered, pool.realised_loss + lost, pool.realised_recovery + retired)

    def blend_after(self, event: Event) -> Blend:
        if event.what == DEFAULTS and self._mixes_indices:
            return self.model.blend(self.pool_after(event))
        return self._blend

    def _timing_after(self, event: Event) -> Timing:
        lost, recovered = self._amounts[:, event.name]
        more_default = self._more[event.what, event.name]
        return timing_of(self.pool, self.grid).changed(lost, recovered, more_default)

    @cached_property
    def _legs(self) -> BaseLegs:
        return BaseLegs(self.positions, self.grid, self.discount)

    @cached_property
    def _amounts(self) -> Floats:
        """What each name loses, and what it recovers."""
        return self.pool.weights * np.array([1 - self.pool.recovery, self.pool.recovery])

    @cached_property
    def _expected(self) -> Floats:
        return self._amounts @ self.pool.default_probability(self.grid.times)

    @cached_property
    def _more(self) -> Floats:
        """The change in the chance of a future default, by event, name and `node_times`."""
        times = node_times(self.grid)
        default, bumped = (each.default_probability(times) for each in (self.pool, self.bumped))
        return np.array([bumped - default, -default, np.zeros_like(default)])

    @cached_property
    def _blend(self) -> Blend:
        return self.model.blend(self.pool)

    @cached_property
    def _mixes_indices(self) -> bool:
        return len(set(self.pool.indices)) > 1
