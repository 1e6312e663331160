"""Values a book on many surfaces at once, through the legs of its base tranches.

A tranche's legs are differences of those at its strikes, which its neighbours share. The weights
are those of `TranchePricer`, whose work on each surface is here done for them all together.
"""

from collections.abc import Iterable
from datetime import date

import numpy as np

from xlpricer.arrays import Floats, Ints, compiled
from xlpricer.loss.surface import LossSurface
from xlpricer.market.dates import year_fraction
from xlpricer.market.discount import DiscountCurve
from xlpricer.market.grid import TimeGrid
from xlpricer.market.legs import bulge_weights, leg_weights
from xlpricer.market.timing import Timing
from xlpricer.products.legs import TrancheLegs, settlement_factor
from xlpricer.valuation.positions import Positions


class BaseLegs:
    def __init__(self, positions: Positions, grid: TimeGrid, discount: DiscountCurve) -> None:
        self._positions, today = positions, grid.valuation.toordinal()
        self._is_live = positions.maturity > today
        # A matured trade has no legs, so any contract can stand in for its own.
        ends = np.where(self._is_live, positions.maturity, grid.dates[-1].toordinal())
        starts = np.where(self._is_live & (positions.start > today), positions.start, 0)
        days, of_trade = np.unique(np.column_stack([ends, starts]), axis=0, return_inverse=True)
        contracts = [
            (date.fromordinal(end), date.fromordinal(start) if start else None)
            for end, start in days.tolist()
        ]
        weights = [leg_weights(grid, discount, *each) for each in contracts]
        self._linear = np.array([(each.protection, each.rpv01_lost) for each in weights])
        self._on_bulges = np.array([bulge_weights(grid, discount, *each)[:2] for each in contracts])
        factors = [settlement_factor(discount, start) if start else 1.0 for _, start in contracts]
        of_trade = of_trade.ravel()
        self._riskless_rpv01 = np.array([each.riskless_rpv01 for each in weights])[of_trade]
        self._discount_factor = np.array(factors)[of_trade]

        strikes = np.append(positions.attach, positions.detach)
        bases, places = np.unique(np.tile(of_trade, 2) + 1j * strikes, return_inverse=True)
        self._contract, self._strikes = bases.real.astype(np.int64), bases.imag.copy()
        self._attach, self._detach = places.reshape(2, -1)
        years = np.array([year_fraction(grid.valuation, end) for end, _ in contracts])
        self._maturities = years[self._contract]

    def pv(self, surfaces: Iterable[tuple[LossSurface, Timing]]) -> Floats:
        """By surface and trade. No surface is kept once it has been read."""
        found, realised, positions = [], [], self._positions
        for surface, timing in surfaces:
            above, below = surface.write_downs(self._strikes, self._maturities)
            weights = self._linear, self._on_bulges, timing.bulges
            found.append(_legs_above(above, below, self._contract, *weights))
            realised.append((surface.realised_loss, surface.realised_recovery))
        lost, recovered = np.array(realised).T[..., None]
        outstanding = positions.outstanding(lost, recovered) * self._is_live
        widths = np.where(outstanding > 0, outstanding, np.inf) * (
            positions.detach - positions.attach
        )
        bases = np.stack(found, axis=1)
        protection, unpaid = (bases[..., self._attach] - bases[..., self._detach]) / widths
        rpv01, unread = self._riskless_rpv01 - unpaid, np.zeros(0)
        return positions.pv(
            TrancheLegs(protection, rpv01, unread, unread, outstanding, self._discount_factor)
        )


@compiled
def _legs_above(
    above: Floats, below: Floats, contracts: Ints, linear: Floats, on_bulges: Floats, bulges: Floats
) -> Floats:
    """The protection above each strike, and the premium that is lost there less that below.

    `above` is the loss and `below` the amortisation, by strike and date.
    """
    legs, weights = np.zeros((2, len(above))), np.empty((3, above.shape[1]))
    for base, contract in enumerate(contracts):
        if base == 0 or contract != contracts[base - 1]:
            for row, (leg, quantity) in enumerate(((0, 0), (1, 0), (1, 1))):
                earlier = 0.0
                for step in range(bulges.shape[1]):
                    on_rise = 0.0
                    for node in range(bulges.shape[2]):
                        on_rise += (
                            on_bulges[contract, leg, step, node] * bulges[quantity, step, node]
                        )
                    weights[row, step] = linear[contract, leg, step] + earlier - on_rise
                    earlier = on_rise
                weights[row, -1] = linear[contract, leg, -1] + earlier
        protection = unpaid = 0.0
        for day in range(above.shape[1]):
            protection += weights[0, day] * above[base, day]
            unpaid += weights[1, day] * above[base, day] - weights[2, day] * below[base, day]
        legs[0, base], legs[1, base] = protection, unpaid
    return legs
