"""Each trade's risk to each name: CS01, the CDS that hedges it, and jump-to-default."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

import numpy as np

from xlpricer.arrays import Floats, Ints
from xlpricer.loss.units import LossUnits, choose_units
from xlpricer.market.bootstrap import cds_legs
from xlpricer.market.pool import Pool
from xlpricer.models.base import FactorModel
from xlpricer.risk.curves import BP, NUDGE, QuotedPool
from xlpricer.risk.factor_names import GivenFactors
from xlpricer.risk.name_events import DEFAULTS, WIDENS, Event, NameEvents, both_events
from xlpricer.risk.skew_names import OnSkews, SkewModel
from xlpricer.valuation.book import PoolTrades
from xlpricer.valuation.calibrated import CalibratedModel
from xlpricer.valuation.positions import Positions

_EVENTS_A_PASS = 6
"""Fewer than this on one grid of losses are sooner priced again."""


@dataclass(frozen=True, eq=False)
class NameRisk:
    """By name and trade, in money for the trade's side, with the calibration held."""

    pool: Pool
    cs01: Floats
    cds01: Floats
    """The CS01 of one unit of protection on the name, at par, to the trade's maturity."""
    jump_to_default: Floats
    default_cash: Floats
    """The part of the jump that is not a change in pv."""


def name_risk(model: CalibratedModel, group: PoolTrades) -> NameRisk:
    curves, positions = QuotedPool.of_trades(model, group), group.positions
    wider = curves.widened(NUDGE)
    pool, bumped = curves.pool(model), wider.pool(model)
    distinct, like = _distinct_names(pool, bumped)
    events = NameEvents(model, positions, curves.discount, pool, bumped)
    changes = in_one_pass(events, distinct)
    if changes is None:
        changes = events.one_by_one(distinct)

    cash = _default_cash(positions, pool)
    unit = cds01(curves, wider, [tranche.maturity for tranche in positions.tranches])
    return NameRisk(pool, changes[like, 0] * (BP / NUDGE), unit, changes[like, 1] + cash, cash)


def in_one_pass(events: NameEvents, names: Ints) -> Floats | None:
    """What `one_by_one` gives, or `None` if the model has no quicker way."""
    model = events.model.model
    route: GivenFactors | OnSkews | None = None
    if len(names) > 1 and isinstance(model, FactorModel):
        route = GivenFactors(events, model)
    elif len(names) > 1 and isinstance(model, SkewModel):
        route = OnSkews(events, model)
    if route is None or not route.applies:
        return None
    grids = [(route.units, both_events(names))]
    if route.feels_units:
        grids = list(_by_grid(route.units, names, model.refinement))
    (units, chosen), *other_grids = grids
    today, values = route.pv(chosen, units)
    after = dict(zip(chosen, values, strict=True))
    for units, chosen in other_grids:
        shared = len(chosen) >= _EVENTS_A_PASS
        values = route.pv(chosen, units)[1] if shared else events.priced_again(chosen)
        after.update(zip(chosen, values, strict=True))
    return np.reshape([after[event] for event in both_events(names)], (len(names), 2, -1)) - today


def _by_grid(
    units: LossUnits, names: Ints, refinement: int
) -> Iterator[tuple[LossUnits, list[Event]]]:
    """Each grid of losses, from today's, and the events after which a pricing would choose it.

    Where names lose unequal amounts, a default can change the choice. There are only a few.
    """
    amounts = (units.floor + units.remainder) * units.unit
    grids: dict[float, list[Event]] = {units.unit: []}
    without: dict[bytes, float] = {}
    for name in names.tolist():
        if (kind := amounts[name].tobytes()) not in without:
            unit = choose_units(np.delete(amounts, name, axis=0), refinement).unit
            without[kind] = next((each for each in grids if math.isclose(each, unit)), unit)
        grids[units.unit].append(Event(name, WIDENS))
        grids.setdefault(without[kind], []).append(Event(name, DEFAULTS))
    for unit, events in grids.items():
        yield units if unit == units.unit else LossUnits.of(amounts, unit), events


def _distinct_names(pool: Pool, bumped: Pool) -> tuple[Ints, Ints]:
    """One of each kind of name, and which of those each name is like."""
    labels = [np.unique(each, return_inverse=True)[1] for each in (pool.sectors, pool.indices)]
    optional = np.nan_to_num([pool.overridden_recovery, pool.sector_correlation], nan=-2.0)
    traits = np.column_stack(
        [*labels, *optional, pool.weights, pool.recovery, pool.hazards, bumped.hazards]
    )
    _, distinct, like = np.unique(traits, axis=0, return_index=True, return_inverse=True)
    return distinct, like.ravel()


def _default_cash(positions: Positions, pool: Pool) -> Floats:
    """By name and trade. The first row below is today's, with no default."""
    lost = pool.realised_loss + np.append(0.0, pool.weights * (1 - pool.recovery))[:, None]
    recovered = pool.realised_recovery + np.append(0.0, pool.weights * pool.recovery)[:, None]
    realised = positions.realised(lost, positions.outstanding(lost, recovered))
    return realised[1:] - realised[0]


def cds01(curves: QuotedPool, wider: QuotedPool, maturities: list[date]) -> Floats:
    """A CDS trades on the name's own curve, without the index's basis."""
    slopes = {}
    for maturity in set(maturities):
        protection, rpv01 = cds_legs(curves.raw_pool, curves.discount, maturity)
        more_protection, less_rpv01 = cds_legs(wider.raw_pool, curves.discount, maturity)
        slopes[maturity] = (more_protection - protection / rpv01 * less_rpv01) * (BP / NUDGE)
    return np.column_stack([slopes[maturity] for maturity in maturities])
