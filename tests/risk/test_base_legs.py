from dataclasses import replace
from datetime import date

import numpy as np
import pytest
from support.desks import calibrated
from support.pools import DISCOUNT, FIVE_YEARS, GRID, random_pool

from xlpricer.products.terms import Trade, Tranche
from xlpricer.risk.base_legs import BaseLegs
from xlpricer.risk.curves import with_defaults
from xlpricer.valuation.positions import Positions


def test_many_surfaces_at_once_equal_the_tranche_pricer():
    """With forward starts, a matured trade, and tranches that defaults cut into or write off."""
    trades = [
        Trade("", Tranche(*strikes, maturity), running=0.02, upfront=0.1, start=start)
        for strikes in ((0.0, 0.02), (0.02, 0.1), (0.1, 0.98), (0.98, 1.0), (0.0, 1.0))
        for maturity in (FIVE_YEARS, date(2026, 5, 9))
        for start in (None, date(2023, 6, 1), date(2025, 2, 11))
    ]
    matured = replace(trades[0], tranche=Tranche(0.0, 0.1, date(2023, 12, 20)))
    positions, pool = Positions([*trades, matured]), random_pool(12)
    pools = pool, with_defaults(pool, np.array([3]), np.array([0.4]))
    surfaces = [calibrated().fresh_surface(each, GRID) for each in pools]
    found = BaseLegs(positions, GRID, DISCOUNT).pv((each, each.timing) for each in surfaces)
    expected = [positions.on(GRID, DISCOUNT).marks(each).pv for each in surfaces]
    assert found == pytest.approx(np.array(expected), abs=1e-6)
