"""Hedge a bespoke in the quotes, move them all, calibrate afresh, and see what is left."""

from dataclasses import replace

import numpy as np
from support.desks import column, pv
from support.pools import market_cells

from xlpricer.calibration.maturities import liquid_maturity
from xlpricer.calibration.targets import usual_half_width
from xlpricer.desk import models
from xlpricer.desk.risk.greeks import hedges
from xlpricer.market.index import index_spread
from xlpricer.products.legs import tranche_legs

STRIKES = ((0, 4), (4, 8), (8, 15), (15, 30))


def bespoke_book(model):
    """Tranches to about five years, on 50 other names a little wider than the index."""
    (index,) = model.indices
    day = liquid_maturity(index.quotes, model.valuation)
    level = 1.2e4 * index_spread(index.pool, index.market.discount, day)
    trades = [["maturity", "attach_pct", "detach_pct", "running_bp"]]
    return trades + [[day, *each, 100] for each in STRIKES], market_cells(
        50, seed=7, level_bp=level
    )[1]


def left_unhedged(market, draws, size=0.2, name=None):
    """By trade, the root mean square that is left over that of the move.

    Each quote moves at random, with a deviation of `size` half-widths.
    """
    model = models.calibrate([market], name)
    (index,), (trades, pool) = model.indices, bespoke_book(model)
    table = hedges(model, trades, pool)
    by_terms = {
        (q.maturity, round(100 * q.attach, 6), round(100 * q.detach, 6)): q for q in market.quotes
    }
    terms = zip(*map(table.column, ("maturity", "attach_pct", "detach_pct")), strict=True)
    quotes = [by_terms[each] for each in dict.fromkeys(terms)]
    notionals = column(table, "hedge").reshape(len(STRIKES), -1)
    legs = tranche_legs(quotes, model.surface(index.pool, model.horizon), market.discount)
    per_unit = np.where([q.upfront is None for q in quotes], legs.rpv01, 1.0) * legs.outstanding
    rng, moved, left = np.random.default_rng(0), [], []
    for _ in range(draws):
        moves = size * rng.standard_normal(len(quotes)) * [usual_half_width(q) for q in quotes]
        shifted = {q: q.shifted(move) for q, move in zip(quotes, moves.tolist(), strict=True)}
        after = replace(market, quotes=tuple(shifted.get(q, q) for q in market.quotes))
        moved.append(pv(models.calibrate([after], name), pool, trades) - pv(model, pool, trades))
        left.append(moved[-1] + notionals @ (per_unit * moves))
    return np.linalg.norm(left, axis=0) / np.linalg.norm(moved, axis=0)
