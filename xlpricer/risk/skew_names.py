"""Names' events under a model that prices on skews: each name leaves each of its Gaussians."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Protocol, runtime_checkable

import numpy as np

from xlpricer.arrays import Floats, Ints
from xlpricer.loss.correction import corrected
from xlpricer.loss.surface import LossSurface
from xlpricer.loss.units import LossUnits
from xlpricer.market.grid import TimeGrid
from xlpricer.market.pool import Pool
from xlpricer.models.copulas.copula import Copula
from xlpricer.models.copulas.layers import Layer, LayeredSurface
from xlpricer.models.copulas.losses import PoolLosses
from xlpricer.models.parameters import Values
from xlpricer.risk.leave_one_out import batches, leave_one_out, rows_of
from xlpricer.risk.name_events import DEFAULTS, TODAY, Event, NameEvents
from xlpricer.threads import parallel_map

_NAMES_FOR_CASES_AT_ONCE = 200
"""A larger pool's Gaussians take too much memory for that, so their dates share the cores."""

_Case = tuple[Copula, bytes]
"""A copula, and the times at which its distribution is wanted."""
_Source = Callable[[_Case, int], Floats | None]
"""A case's distribution on that many points, if it is at hand."""


@runtime_checkable
class SkewModel(Protocol):
    """A model whose surface is layers, made from the distributions that it asks of `losses`."""

    def losses(self, pool: Pool, grid: TimeGrid) -> PoolLosses: ...

    def layers(self, values: Values, losses: PoolLosses) -> list[Layer]: ...


@dataclass(frozen=True, eq=False)
class _SuppliedLosses(PoolLosses):
    """It adds up only what its `source` cannot supply."""

    source: _Source = field(kw_only=True)

    def distributions(
        self, cases: Sequence[tuple[Copula, float]], dates: int | None = None
    ) -> list[Floats]:
        times = self.times[:dates].tobytes()
        asked = [self.source((copula, times), self.points_to(cap)) for copula, cap in cases]
        found = [each for each in asked if each is not None]
        return found if len(found) == len(cases) else super().distributions(cases, dates)


class OnSkews:
    """Each changed pool is mapped and priced in full, from its Gaussians' distributions."""

    applies = feels_units = True

    def __init__(self, events: NameEvents, model: SkewModel) -> None:
        self._events, self._model = events, model
        self._whole = model.losses(events.pool, events.grid)
        self.units = self._whole.units

    def pv(self, chosen: Sequence[Event], units: LossUnits) -> tuple[Floats, Floats]:
        """Today's by trade, and that after each event, with losses added up in these units."""
        gaussians, found = self._todays_gaussians(units), dict[Event, Floats]()
        size = sum(each.size for each in gaussians.values())
        for some in batches(chosen, self._events.pool.sectors, size):
            today, *after = self._valued(some, gaussians, units)
            found.update(zip(some, after, strict=True))
        return today, np.array([found[event] for event in chosen])

    def _todays_gaussians(self, units: LossUnits) -> dict[_Case, Floats]:
        """Those that pricing the pool asks for, with room for its mapped strikes to move."""
        gaussians: dict[_Case, Floats] = {}

        def added_up(case: _Case, points: int) -> Floats:
            if case not in gaussians or gaussians[case].shape[1] < points:
                cap = (points + units.largest.max() - 1.5) * units.unit
                gaussians[case] = self._at(case, units).distribution(case[0], cap)
            return gaussians[case][:, :points]

        self._layers(TODAY, units, added_up)
        return gaussians

    def _valued(
        self, chosen: Sequence[Event], gaussians: dict[_Case, Floats], units: LossUnits
    ) -> Floats:
        """Today's pv first. It takes the same route, so that its rounding cancels in theirs."""
        events, rows = self._events, rows_of(chosen)

        def changed(case: _Case) -> Floats:
            return self._changed(case, gaussians[case], np.array(list(rows)), units)

        mapper = parallel_map if len(events.pool) <= _NAMES_FOR_CASES_AT_ONCE else map
        tables = dict(zip(gaussians, mapper(changed, gaussians), strict=True))

        def surface(event: Event) -> LossSurface:
            def supplied(case: _Case, points: int) -> Floats | None:
                known = gaussians.get(case)
                if known is None or known.shape[1] < points:
                    return None
                table = known if event == TODAY else tables[case][rows[event.name], event.what]
                return table[:, :points]

            pool, layers = self._layers(event, units, supplied)
            totals, blend = events.totals_after(event), events.blend_after(event)
            if blend:
                own = LayeredSurface.of_layers(pool, events.grid, layers)
                return corrected(own, totals.mean, blend)
            return LayeredSurface.for_tranches(pool, events.grid, layers, totals.recovered)

        return events.pv([TODAY, *chosen], lambda some: map(surface, some))

    def _changed(self, case: _Case, today: Floats, names: Ints, units: LossUnits) -> Floats:
        """A case's distribution, by name and event."""
        whole = self._at(case, units)
        bumped = replace(whole, pool=self._events.bumped)
        engine = leave_one_out(whole.factor_losses(case[0]), bumped.factor_losses(case[0]))
        # Today's was added up directly: a skew's shape is sensitive to a transform's rounding.
        distributions = engine.changes(names, np.arange(today.shape[1]))
        distributions += today
        return distributions

    def _at(self, case: _Case, units: LossUnits) -> PoolLosses:
        return replace(self._whole, times=np.frombuffer(case[1]), known_units=units)

    def _layers(self, event: Event, units: LossUnits, source: _Source) -> tuple[Pool, list[Layer]]:
        whole, pool = self._whole, self._events.pool_after(event)
        if event.what == DEFAULTS:
            units = units.chosen(np.flatnonzero(np.arange(len(whole.pool)) != event.name))
        terms = whole.times, whole.stochastic, whole.refinement, units
        losses = _SuppliedLosses(pool, *terms, source=source)
        return pool, self._model.layers(self._events.model.values, losses)
