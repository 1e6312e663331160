"""Each trade's risk to each name: spread01, the CDS that hedges it, and jump-to-default."""

from dataclasses import dataclass, replace
from datetime import date
from functools import partial

import numpy as np

from xlpricer.arrays import Floats, Ints
from xlpricer.calibration.book import PoolTrades
from xlpricer.calibration.calibrated import CalibratedModel
from xlpricer.loss.surface import LossSurface, expected_loss
from xlpricer.market.bootstrap import cds_legs
from xlpricer.market.discount import DiscountCurve
from xlpricer.market.pool import Pool
from xlpricer.models.base import FactorModel
from xlpricer.products.legs import TranchePricer
from xlpricer.risk.curves import Curves, with_defaults
from xlpricer.risk.finishing import finished
from xlpricer.risk.leave_one_out import Family, LeaveOneOut
from xlpricer.risk.marks import Positions
from xlpricer.risk.sensitivities import BP, NUDGE
from xlpricer.threads import parallel_map

_AGREEMENT = 1e-10
"""How closely, per unit notional, the single pass must give today's price to be trusted."""


@dataclass(frozen=True, eq=False)
class NameRisk:
    """By name and trade, in money for the trade's side, with the calibration held."""

    pool: Pool
    spread01: Floats
    cds01: Floats
    """The spread01 of one unit of protection on the name, at par, to the trade's maturity."""
    jump_to_default: Floats
    default_cash: Floats
    """The part of the jump that is not a change in pv."""


def name_risk(model: CalibratedModel, group: PoolTrades) -> NameRisk:
    curves, positions = Curves.of_trades(model, group), Positions(group.trades)
    wider = curves.widened(NUDGE)
    pool, bumped = curves.pool(model), wider.pool(model)
    distinct, like = _distinct_names(pool, bumped)
    events = NameEvents(model, positions, curves.discount, pool, bumped)
    changes = events.in_one_pass(distinct)
    if changes is None:
        changes = events.one_by_one(distinct)

    cash = _default_cash(positions, pool)
    cds01 = _cds01(curves, wider, [tranche.maturity for tranche in positions.tranches])
    return NameRisk(pool, changes[like, 0] * (BP / NUDGE), cds01, changes[like, 1] + cash, cash)


@dataclass(frozen=True, eq=False)
class NameEvents:
    """Changes in pv by name, event and trade: the name takes its bumped curve, or it defaults."""

    model: CalibratedModel
    positions: Positions
    discount: DiscountCurve
    pool: Pool
    bumped: Pool

    def one_by_one(self, names: Ints) -> Floats:
        """Any model can be priced again."""

        def pv(pool: Pool) -> Floats:
            return self.positions.mark_pool(self.model, pool, self.discount).pv

        def both(name: int) -> tuple[Floats, Floats]:
            hazards = self.pool.hazards.copy()
            hazards[name] = self.bumped.hazards[name]
            return pv(replace(self.pool, hazards=hazards)), pv(self._without(name))

        return np.array(parallel_map(both, names)) - pv(self.pool)

    def in_one_pass(self, names: Ints) -> Floats | None:
        """`None` unless names are independent given factors that their curves do not affect."""
        model, pool, terms = self.model, self.pool, self.positions
        if not isinstance(model.model, FactorModel) or len(names) == 1:
            return None
        grid = model.grid(pool, terms.horizon)
        losses = model.model.factor_losses(model.values, pool, grid)
        bumped = model.model.factor_losses(model.values, self.bumped, grid)
        if not np.array_equal(losses.economy, bumped.economy):
            return None
        transforms = LeaveOneOut(losses, bumped)
        whole = LossSurface.of_pool(pool, grid, losses.points, transforms.distribution())
        pricer = TranchePricer(terms.tranches, grid, self.discount)
        default, raised = (each.default_probability(grid.times) for each in (pool, self.bumped))
        mean, blend = expected_loss(pool, grid), model.blend(pool)

        def pv(surface: LossSurface) -> Floats:
            legs = pricer.legs(surface)
            return legs.outstanding * (legs.upfront(terms.running) - terms.upfront)

        def changed(name: int, on: Pool, probability: Floats, more_default: Floats) -> Floats:
            notional, recovery = pool.weights[name] * more_default, pool.recovery[name]
            points, recovered = (
                whole.points[: probability.shape[1]],
                whole.recovered + notional * recovery,
            )
            surface = LossSurface(
                grid, points, probability, recovered, on.realised_loss, on.realised_recovery
            )
            new_mean, new_blend = (
                mean + notional * (1 - recovery),
                blend if on is pool else model.blend(on),
            )
            if model.model.PRICED_AS_IS and not new_blend:
                return pv(surface)
            return pv(finished(surface, new_mean, new_blend))

        def both(family: Family, name: int) -> tuple[Floats, Floats]:
            without, change = transforms.distributions(family, name)
            return (
                changed(name, pool, whole.probability + change, raised[name] - default[name]),
                changed(name, self._without(name), without.copy(), -default[name]),
            )

        today = changed(0, pool, whole.probability.copy(), np.zeros(len(grid)))
        if not abs(today - pv(model.final(whole, pool))).max() < _AGREEMENT:
            return None
        found: dict[int, tuple[Floats, Floats]] = {}
        for family in transforms.families():
            members = np.intersect1d(family.members, names).tolist()
            found.update(zip(members, parallel_map(partial(both, family), members), strict=True))
        return (np.array([found[name] for name in names]) - today) * terms.notional

    def _without(self, name: int) -> Pool:
        return with_defaults(self.pool, np.array([name]), self.pool.recovery[[name]])


def _distinct_names(pool: Pool, bumped: Pool) -> tuple[Ints, Ints]:
    """One of each kind of name, and which of those each name is like."""
    labels = [np.unique(each, return_inverse=True)[1] for each in (pool.sectors, pool.indices)]
    traits = np.column_stack([*labels, pool.weights, pool.recovery, pool.hazards, bumped.hazards])
    _, distinct, like = np.unique(traits, axis=0, return_index=True, return_inverse=True)
    return distinct, like.ravel()


def _default_cash(positions: Positions, pool: Pool) -> Floats:
    """By name and trade. The first row below is today's, with no default."""
    lost = pool.realised_loss + np.append(0.0, pool.weights * (1 - pool.recovery))[:, None]
    recovered = pool.realised_recovery + np.append(0.0, pool.weights * pool.recovery)[:, None]
    realised = positions.realised(lost, positions.outstanding(lost, recovered))
    return realised[1:] - realised[0]


def _cds01(curves: Curves, wider: Curves, maturities: list[date]) -> Floats:
    """A CDS trades on the name's own curve, without the index's basis."""
    slopes = {}
    for maturity in set(maturities):
        protection, annuity = cds_legs(curves.raw_pool, curves.discount, maturity)
        more_protection, less_annuity = cds_legs(wider.raw_pool, curves.discount, maturity)
        slopes[maturity] = (more_protection - protection / annuity * less_annuity) * (BP / NUDGE)
    return np.column_stack([slopes[maturity] for maturity in maturities])
