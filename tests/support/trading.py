"""What a trader would ask of a calibration between its quotes. Tests and a benchmark share it."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from xlpricer.calibration.calibrator import calibrate
from xlpricer.calibration.maturities import liquid_maturity
from xlpricer.calibration.skew_quotes import with_skew_quotes
from xlpricer.calibration.targets import Targets
from xlpricer.desk.risk.greeks import trade_risk
from xlpricer.loss.correction import probability_moved
from xlpricer.products.legs import tranche_legs
from xlpricer.products.terms import Tranche
from xlpricer.risk.curves import BP, QuotedPool


def tranches_of(market):
    """With a skew's prices in its place."""
    return [q for q in with_skew_quotes(market, market.settings)[0].quotes if not q.is_index]


def with_only(market, tranches):
    """The index's quotes stay, as they would on a desk."""
    kept = (
        *(q for q in market.quotes if q.is_index),
        *(replace(q, inferred=False) for q in tranches),
    )
    return replace(market, quotes=kept, base_correlations=())


def at_five_years(market):
    tranches = tranches_of(market)
    day = liquid_maturity(tranches, market.valuation)
    return with_only(market, [quote for quote in tranches if quote.maturity == day])


def legs(model, strikes, factor=1.0, shift=0.0):
    """At the last fitted maturity, on the index's names with their spreads scaled and shifted."""
    (index,) = model.indices
    curves, day = QuotedPool.of_market(index.market), index.quotes[-1].maturity
    pool = replace(curves, spreads=factor * curves.spreads + shift).pool(model)
    tranches = [Tranche(attach, detach, day) for attach, detach in strikes]
    return tranche_legs(tranches, model.surface(pool, day), index.market.discount)


def tail(model):
    """The largest ratio of a 2% tranchelet's spread to the one below, and 50-60% over 20-30%."""
    quotes = model.indices[0].quotes
    highest = max(strike for q in quotes for strike in (q.attach, q.detach) if strike < 1)
    spreads = legs(model, list(pairwise(np.arange(highest, 0.8, 0.02)))).par_spread
    spreads = spreads[spreads > 1e-10]  # The rest is rounding.
    lower, higher = legs(model, [(0.2, 0.3), (0.5, 0.6)]).par_spread
    return (spreads[1:] / spreads[:-1]).max(), higher / lower


def senior_responses(model):
    """The weaker response of 15-30% and 30-60%: to half the spreads, and to 2.5 times."""
    seniors = [(0.15, 0.3), (0.3, 0.6)]
    half, whole, wide = (legs(model, seniors, factor).par_spread for factor in (0.5, 1.0, 2.5))
    return (half / whole).max(), (wide / whole).min()


def quoted_risk(model, side="sell"):
    """Each fitted tranche's risk at its own coupon, from the equity up."""
    trades = [["maturity", "attach_pct", "detach_pct", "running_bp", "side"]]
    for q in model.indices[0].quotes:
        trades.append([q.maturity, 100 * q.attach, 100 * q.detach, 1e4 * q.running, side])
    return trade_risk(model, trades)


def deltas_from_the_money(model, risk):
    """Held deltas, from the tranche that holds the pool's expected loss upward."""
    (index,) = model.indices
    mean = legs(model, [(0.0, 1.0)]).expected_loss[0]
    pairs = zip(index.quotes, risk.column("index_delta"), strict=True)
    return np.array([delta for quote, delta in pairs if quote.detach > mean])


def delta_roughness(model, step=0.05):
    """The largest second difference of a delta, as its share, within 15% of today's spreads."""
    quotes = model.indices[0].quotes
    strikes, coupons = [(q.attach, q.detach) for q in quotes], np.array([q.running for q in quotes])

    def cs01(factor):
        before, after = (legs(model, strikes, factor, shift) for shift in (0.0, 0.1 * BP))
        return after.upfront(coupons) - before.upfront(coupons)

    slopes = np.array([cs01(factor) for factor in np.arange(0.85, 1.151, step)])
    return abs(np.diff(slopes, 2, axis=0) / slopes[1:-1]).max()


def own_fit(model):
    """The worst miss in half-widths before the reweighting, and the most probability it moves."""
    (index,) = model.indices
    targets = Targets(index.quotes, index.market.discount)
    own, final = (each.surface(index.pool, model.horizon) for each in (model.uncorrected(), model))
    moved = targets.pricer(own.grid).at_maturity @ probability_moved(own, final)
    return abs(targets.misses(own)).max(), moved.max()


def basis_bp(model):
    return np.array([1e4 * gap.spread for gap in model.indices[0].tranche_bases])


def prediction_errors(market, left_out):
    """Points of upfront on the equity, and the relative error in par spread elsewhere."""
    model = calibrate([with_only(market, [q for q in tranches_of(market) if q not in left_out])])
    surface = model.surface(model.indices[0].pool, max(quote.maturity for quote in left_out))
    priced = tranche_legs(left_out, surface, market.discount)
    running, upfront = np.array([(q.running, q.upfront or 0.0) for q in left_out]).T
    points = 100 * (priced.upfront(running) - upfront)
    shares = priced.par_spread / (running + upfront / priced.rpv01) - 1
    return np.where([quote.attach == 0 for quote in left_out], points, shares)
