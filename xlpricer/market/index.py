"""The index as the sum of its names: its legs, and the basis that reprices its quotes."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from functools import lru_cache

import numpy as np

from xlpricer.arrays import Floats
from xlpricer.errors import InputError
from xlpricer.market.basis import Basis
from xlpricer.market.discount import DiscountCurve
from xlpricer.market.grid import TimeGrid
from xlpricer.market.legs import LegWeights, bulge_weights, leg_weights
from xlpricer.market.messages import in_bp
from xlpricer.market.pool import Pool
from xlpricer.market.quotes import Quote
from xlpricer.market.timing import node_times, on_node_times

_TOLERANCE = 1e-14
_MOST_STEPS = 200


def index_legs(pool: Pool, discount: DiscountCurve, maturity: date) -> tuple[float, float]:
    """The index's protection leg and clean RPV01, per unit of outstanding notional.

    They are valued as a tranche's are, so the 0-100% tranche agrees exactly.
    """
    grid = TimeGrid.quarterly(pool.valuation, maturity)
    legs = _on_node_times(grid, discount, maturity)
    defaulted = pool.default_probability(node_times(grid))
    shares = pool.weights / pool.outstanding
    protection = (shares * (1.0 - pool.recovery)) @ defaulted @ legs.protection
    rpv01 = legs.riskless_rpv01 - shares @ defaulted @ legs.rpv01_lost
    return float(protection), float(rpv01)


def index_spread(pool: Pool, discount: DiscountCurve, maturity: date) -> float:
    """The index's par spread."""
    protection, rpv01 = index_legs(pool, discount, maturity)
    return protection / rpv01


def index_payoffs(discount: DiscountCurve, quotes: Sequence[Quote]) -> tuple[Floats, Floats]:
    """Times, and by quote and time what the buyer gains for each unit of the pool lost by then,
    and for each unit defaulted. Quotes are in order of maturity."""
    grids = [TimeGrid.quarterly(discount.valuation, quote.maturity) for quote in quotes]
    times = node_times(grids[-1])
    payoffs = np.zeros((2, len(quotes), len(times)))
    for row, (grid, quote) in enumerate(zip(grids, quotes, strict=True)):
        legs = _on_node_times(grid, discount, quote.maturity)
        payoffs[:, row, : len(legs.protection)] = legs.protection, quote.running * legs.rpv01_lost
    return times, payoffs


def fit_basis(pool: Pool, discount: DiscountCurve, quotes: Sequence[Quote]) -> Basis:
    """One factor for each index quote, flat up to the quarterly date that ends its life."""
    shares = pool.weights / pool.outstanding
    times: list[float] = []
    factors: list[float] = []
    scaled = np.zeros((len(pool), 1))  # Cumulative hazards at the times fitted so far.
    previous = None
    for quote in one_per_quarter(quotes, pool.valuation):
        grid = TimeGrid.quarterly(pool.valuation, quote.maturity)
        legs = _on_node_times(grid, discount, quote.maturity)
        # The buyer's value is linear in each name's probability of default by each date.
        payoff = shares[:, None] * (
            np.outer(1.0 - pool.recovery, legs.protection) + quote.running * legs.rpv01_lost
        )
        known = scaled.shape[1]
        cumulative = pool.cumulative_hazard(node_times(grid)[known - 1 :])
        growth = cumulative[:, 1:] - cumulative[:, :1]
        so_far = np.hstack((scaled, np.broadcast_to(scaled[:, -1:], growth.shape)))
        cost = (quote.upfront or 0.0) + quote.running * legs.riskless_rpv01
        shortfall = cost + float(np.vdot(payoff, np.expm1(-so_far)))

        factor = _solve(payoff[:, known:] * np.exp(-scaled[:, -1:]), growth, shortfall)
        if factor is None:
            raise InputError(
                _unreachable(quote, previous, shortfall, bool(growth.any())),
                place=quote.place.labelled(quote.label),
            )
        times.append(float(grid.times[-1]))
        factors.append(factor)
        scaled = np.hstack((scaled, scaled[:, -1:] + factor * growth))
        previous = quote
    return Basis(tuple(times), tuple(factors))


def one_per_quarter(quotes: Sequence[Quote], valuation: date) -> list[Quote]:
    """The quotes by maturity, without repeats. Two that differ cannot share one factor."""
    by_quarter: dict[date, Quote] = {}
    for quote in sorted(quotes, key=lambda quote: quote.maturity):
        if quote.maturity <= valuation:
            raise InputError(
                f"it has matured by the valuation date {valuation}. Remove the row.",
                place=quote.place.labelled(quote.label),
            )
        quarter = TimeGrid.quarterly(valuation, quote.maturity).dates[-1]
        first = by_quarter.setdefault(quarter, quote)
        if _terms(first) != _terms(quote):
            raise InputError(
                f"{first.place} already quotes the index in the quarter to {quarter}. Keep one of "
                "them.",
                place=quote.place.labelled(quote.label),
            )
    return list(by_quarter.values())


@lru_cache(maxsize=256)
def _on_node_times(grid: TimeGrid, discount: DiscountCurve, maturity: date) -> LegWeights:
    """Since each name's curve is known between the grid's dates."""
    legs, bulges = leg_weights(grid, discount, maturity), bulge_weights(grid, discount, maturity)
    return replace(
        legs,
        protection=on_node_times(legs.protection, bulges[0]),
        rpv01_lost=on_node_times(legs.rpv01_lost, bulges[1]),
    )


def _terms(quote: Quote) -> tuple[date, float, float]:
    return quote.maturity, quote.running, quote.upfront or 0.0


def _solve(payoff: Floats, growth: Floats, target: float) -> float | None:
    """The factor f >= 0 at which payoff * (1 - exp(-f * growth)) sums to `target`, if any.

    The sum is concave in f, so Newton's steps from the left rise to the root.
    """
    factor = 1.0
    for _ in range(_MOST_STEPS):
        change = np.expm1(-factor * growth)
        miss = -float(np.vdot(payoff, change)) - target
        if abs(miss) <= _TOLERANCE * max(1.0, abs(target)):
            return factor
        slope = float(np.vdot(payoff * growth, 1.0 + change))
        if miss > 0.0 and factor > 0.0:
            factor = max(factor - miss / slope, 0.0) if slope > 0.0 else 0.0
        elif miss < 0.0 and slope > 1e-100:
            factor -= miss / slope
        else:
            break
    return None


def _unreachable(quote: Quote, previous: Quote | None, shortfall: float, risky: bool) -> str:
    start = _price(quote)
    if previous is not None:
        start += f" after {_price(previous)} to {previous.maturity}"
    if shortfall < 0.0:
        return f"{start} implies a negative default rate. Correct the quote."
    if not risky:
        return (
            f"{start} cannot be repriced by scaling the names, whose default rates are all zero "
            "over that period. Correct their spreads, or set basis=false."
        )
    return (
        f"{start} is more than any default rate can give at the pool's recoveries. "
        "Correct the quote or the recoveries."
    )


def _price(quote: Quote) -> str:
    if quote.upfront is None:
        return in_bp(quote.running)
    return f"{quote.upfront * 100:.6g} points with {in_bp(quote.running)}"
