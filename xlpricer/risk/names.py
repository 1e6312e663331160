"""Each trade's risk to each name: spread01, the CDS that hedges it, and jump-to-default."""

from dataclasses import dataclass, replace
from datetime import date
from functools import partial

import numpy as np

from xlpricer.arrays import Floats, Ints
from xlpricer.calibration.book import PoolTrades
from xlpricer.calibration.calibrated import CalibratedModel
from xlpricer.loss.surface import LossSurface
from xlpricer.market.bootstrap import cds_legs
from xlpricer.market.pool import Pool
from xlpricer.models.base import FactorModel
from xlpricer.products.legs import TranchePricer
from xlpricer.risk.curves import Curves, with_defaults
from xlpricer.risk.leave_one_out import Family, LeaveOneOut
from xlpricer.risk.marks import Positions
from xlpricer.risk.sensitivities import BP, NUDGE
from xlpricer.threads import parallel_map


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
    marker = _Marker(model, positions, curves, pool, bumped)
    today, changed = marker.in_one_pass(distinct) or marker.one_by_one(distinct)
    widening, default = changed[like].transpose(1, 0, 2) - today

    realised = positions.realised(pool.realised_loss, positions.outstanding(pool))
    cash = (
        np.array(
            [
                positions.realised(p.realised_loss, positions.outstanding(p))
                for p in map(marker.without, distinct)
            ]
        )[like]
        - realised
    )
    cds01 = _cds01(curves, wider, [tranche.maturity for tranche in positions.tranches])
    return NameRisk(pool, widening * (BP / NUDGE), cds01, default + cash, cash)


@dataclass(frozen=True, eq=False)
class _Marker:
    """Gives today's pv by trade, and for each name the pv if it widens and if it defaults."""

    model: CalibratedModel
    positions: Positions
    curves: Curves
    pool: Pool
    bumped: Pool

    def one_by_one(self, names: Ints) -> tuple[Floats, Floats]:
        """Any model can be priced again."""

        def pv(pool: Pool) -> Floats:
            return self.positions.mark_pool(self.model, pool, self.curves.discount).pv

        both = parallel_map(lambda name: (pv(self.widened(name)), pv(self.without(name))), names)
        return pv(self.pool), np.array(both)

    def in_one_pass(self, names: Ints) -> tuple[Floats, Floats] | None:
        """For a model whose names are independent given factors that no curve affects."""
        model, pool = self.model.model, self.pool
        if not isinstance(model, FactorModel) or type(model).surface is not FactorModel.surface:
            return None
        grid = self.model.grid(pool, self.positions.horizon)
        losses, bumped = (
            model.factor_losses(self.model.values, p, grid) for p in (pool, self.bumped)
        )
        if len(pool) == 1 or not np.array_equal(losses.economy, bumped.economy):
            return None
        pricer = TranchePricer(self.positions.tranches, grid, self.curves.discount)
        terms = self.positions

        def pv(pool: Pool, probability: Floats) -> Floats:
            points = losses.points[: probability.shape[1]]
            legs = pricer.legs(
                self.model.final(LossSurface.of_pool(pool, grid, points, probability), pool)
            )
            return terms.notional * legs.outstanding * (legs.upfront(terms.running) - terms.upfront)

        distribution, taker = losses.distribution(), LeaveOneOut(losses, bumped)

        def both(family: Family, name: int) -> tuple[Floats, Floats]:
            without, change = taker.distributions(family, name)
            return pv(self.widened(name), distribution + change), pv(self.without(name), without)

        found: dict[int, tuple[Floats, Floats]] = {}
        for family in taker.families():
            members = np.intersect1d(family.members, names).tolist()
            found.update(zip(members, parallel_map(partial(both, family), members), strict=True))
        return pv(pool, distribution), np.array([found[name] for name in names])

    def widened(self, name: int) -> Pool:
        hazards = self.pool.hazards.copy()
        hazards[name] = self.bumped.hazards[name]
        return replace(self.pool, hazards=hazards)

    def without(self, name: int) -> Pool:
        return with_defaults(self.pool, np.array([name]), self.pool.recovery[[name]])


def _distinct_names(pool: Pool, bumped: Pool) -> tuple[Ints, Ints]:
    """One of each kind of name, and which of those each name is like."""
    labels = [np.unique(each, return_inverse=True)[1] for each in (pool.sectors, pool.indices)]
    traits = np.column_stack([*labels, pool.weights, pool.recovery, pool.hazards, bumped.hazards])
    _, distinct, like = np.unique(traits, axis=0, return_index=True, return_inverse=True)
    return distinct, like.ravel()


def _cds01(curves: Curves, wider: Curves, maturities: list[date]) -> Floats:
    """A CDS trades on the name's own curve, without the index's basis."""
    slopes = {}
    for maturity in set(maturities):
        protection, annuity = cds_legs(curves.raw_pool, curves.discount, maturity)
        more_protection, less_annuity = cds_legs(wider.raw_pool, curves.discount, maturity)
        slopes[maturity] = (more_protection - protection / annuity * less_annuity) * (BP / NUDGE)
    return np.column_stack([slopes[maturity] for maturity in maturities])
