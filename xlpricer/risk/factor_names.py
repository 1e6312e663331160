"""Names' events under a model in which they are independent given factors."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from xlpricer.arrays import Floats, Ints
from xlpricer.loss.factors import FactorLosses
from xlpricer.loss.surface import LossSurface
from xlpricer.loss.units import LossUnits
from xlpricer.models.base import FactorModel
from xlpricer.risk.corrections import LaneCorrector
from xlpricer.risk.leave_one_out import batches, leave_one_out, rows_of
from xlpricer.risk.name_events import DEFAULTS, STAYS, TODAY, Event, NameEvents, both_events
from xlpricer.risk.thinning import agree, gathered, points_to_keep

_FINE_UNITS_A_NAME = 200
"""On so fine a grid another choice of unit moves a price by thousandths of a bp."""
_NAMES_TO_THIN, _POINTS_TO_THIN = 100, 2000
"""With as many of both, the changes may be valued on fewer points."""
_PROBES = 5
"""That is tried first on this many names across the range of risk, and as many across size."""


class GivenFactors:
    def __init__(self, events: NameEvents, model: FactorModel) -> None:
        self._events, values = events, events.model.values
        self._losses, self._bumped = (
            model.factor_losses(values, pool, events.grid) for pool in (events.pool, events.bumped)
        )
        self.units = self._losses.units
        self.feels_units = bool(self.units.largest.mean() < _FINE_UNITS_A_NAME)
        """Whether a default must be valued in the units that pricing again would choose."""
        is_ordered = bool(events.blend_after(TODAY)) or not model.PRICED_AS_IS
        self.applies = is_ordered and np.array_equal(self._losses.economy, self._bumped.economy)
        """Not so if the names' curves affect the factors, or if the surface is priced as it is."""

    def pv(self, chosen: Sequence[Event], units: LossUnits) -> tuple[Floats, Floats]:
        """Today's by trade, and that after each event, with losses added up in these units."""
        losses, bumped = (replace(each, units=units) for each in (self._losses, self._bumped))
        return _OnGrid(self._events, losses, bumped).pv(chosen)


class _OnGrid:
    """The work on one grid of losses."""

    def __init__(self, events: NameEvents, losses: FactorLosses, bumped: FactorLosses) -> None:
        self._events, self._units = events, losses.units
        self._engine = leave_one_out(losses, bumped)

    def pv(self, chosen: Sequence[Event]) -> tuple[Floats, Floats]:
        events, found = self._events, dict[Event, Floats]()
        kept = self._points_to_keep(np.array(list(rows_of(chosen))))
        for some in batches(chosen, events.pool.sectors, len(events.grid) * len(kept)):
            names = np.array(list(rows_of(some)))
            today, *after = self._valued(some, self._engine.changes(names, kept), kept)
            found.update(zip(some, after, strict=True))
        return today, np.array([found[event] for event in chosen])

    def _valued(self, chosen: Sequence[Event], changes: Floats, kept: Ints) -> Floats:
        """Today's pv first. It takes the same route, so that its rounding cancels in theirs."""
        events, points, rows = self._events, self._units.points[kept], rows_of(chosen)
        whole = gathered(self._engine.distribution(), kept)
        reweighting = LaneCorrector(events.grid, whole, events.blend_after(TODAY))
        left = kept.searchsorted(kept[-1] - self._units.largest, side="right")

        def surfaces(some: Sequence[Event]) -> list[LossSurface]:
            return reweighting.surfaces(
                changes.reshape(-1, *whole.shape),
                [-1 if what == STAYS else 2 * rows[name] + what for name, what in some],
                [points[: left[name]] if what == DEFAULTS else points for name, what in some],
                [events.totals_after(event) for event in some],
                [events.blend_after(event) for event in some],
            )

        return events.pv([TODAY, *chosen], surfaces)

    def _points_to_keep(self, names: Ints) -> Ints:
        events, points, largest = self._events, self._units.points, self._units.largest
        every, pool, positions = np.arange(len(points)), events.pool, events.positions
        if len(names) < _NAMES_TO_THIN or len(points) < _POINTS_TO_THIN:
            return every
        risks = pool.cumulative_hazard(events.grid.times[-1])[:, 0]
        ranks = np.linspace(0, len(names) - 1, _PROBES).astype(int)
        probes = np.unique(
            [names[by[names].argsort(kind="stable")[ranks]] for by in (risks, largest)]
        )
        changes = self._engine.changes(probes, every)

        surface = LossSurface.of_pool(pool, events.grid, points, self._engine.distribution())
        strikes = np.append(positions.attach, positions.detach)
        fewer = points_to_keep(surface, events.blend_after(TODAY), strikes, largest.max())

        def tried(kept: Ints) -> Floats:
            values = self._valued(both_events(probes), gathered(changes, kept), kept)
            return (values[1:] - values[0]).reshape(len(probes), 2, -1)

        return fewer if agree(tried(fewer), tried(every), positions.notional) else every
