"""Tranche quotes that are free of arbitrage, from a loss process unlike any of the models."""

from datetime import date
from itertools import pairwise

import numpy as np
from scipy.stats import binom
from support.pools import market_cells

from xlpricer.desk.markets import make_market
from xlpricer.loss.surface import LossSurface, expected_loss
from xlpricer.market.grid import TimeGrid
from xlpricer.products.legs import tranche_legs
from xlpricer.products.terms import Tranche

HEADER = ["maturity", "attach_pct", "detach_pct", "upfront_pct", "running_bp"]


def frailty_surface(pool, grid, dispersion):
    """Equal names whose common hazard is scaled, once and for all, by a lognormal factor."""
    scores = np.linspace(-4, 4.5, 60)
    chance = np.exp(-(scores**2) / 2) / np.exp(-(scores**2) / 2).sum()
    factor, target = np.exp(dispersion * scores), expected_loss(pool, grid) / 0.6
    clock = np.zeros(len(grid))
    for _ in range(60):
        alive = np.exp(-np.outer(clock, factor))
        clock += (target - 1 + alive @ chance) / (alive @ (chance * factor))
    clock[0], counts = 0, np.arange(len(pool) + 1)
    given = binom.pmf(counts, len(pool), -np.expm1(-np.outer(clock, factor))[:, :, None])
    return LossSurface.of_pool(pool, grid, 0.6 * counts / len(pool), chance @ given)


def generated_tables(years=(5,), strikes=(0, 3, 7, 15, 30), dispersion=1.4, **market):
    """Settings, names and quotes. The equity trades at 500 bp, and the index is at its names."""
    settings, names = market_cells(**{"size": 60} | market)
    plain = make_market(settings, names)
    maturities = [date(plain.valuation.year - 1 + year, 12, 20) for year in years]
    grid = TimeGrid.quarterly(plain.valuation, maturities[-1])
    surface, quotes = frailty_surface(plain.pool, grid, dispersion), [HEADER]
    for maturity in maturities:
        for attach, detach in [*pairwise(strikes), (0, 100)]:
            tranche = Tranche(attach / 100, detach / 100, maturity)
            legs = tranche_legs([tranche], surface, plain.discount)
            equity = attach == 0 and detach < 100
            price = (
                (100 * legs.upfront(0.05)[0], 500) if equity else (None, 1e4 * legs.par_spread[0])
            )
            quotes.append([maturity, attach, detach, *price])
    return settings, names, quotes
