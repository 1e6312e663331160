"""Which rates discount a trade, when the markets and the names are in several currencies."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from xlpricer.errors import InputError, Place
from xlpricer.market.discount import DiscountCurve
from xlpricer.market.market import Market
from xlpricer.market.messages import listed
from xlpricer.market.pool import Pool


def curve_for(currency: str, home: Market, markets: Sequence[Market]) -> DiscountCurve:
    """The currency's curve, with every other beside it.

    It is that of the pool's `home` market if no currency is given, or if this one has no curve and
    may be the market's.
    """
    own = [market.discount for market in (home, *markets)]
    curves: dict[str, DiscountCurve] = {}
    for curve in (*own, *(other for each in own for other in each.foreign)):
        curves.setdefault(curve.currency, curve)
    if currency and currency not in curves and home.discount.currency:
        raise InputError(
            f"there are no {currency} rates, and {home.label} is in {home.discount.currency}. Add "
            f"rows to the rates table with {currency} in its currency column, or set currency in "
            "the market that has them.",
            place=Place("rates"),
        )
    chosen = curves.get(currency, home.discount) if currency else home.discount
    others = tuple(curve for curve in curves.values() if curve is not chosen)
    if others == chosen.foreign:
        return chosen
    return replace(chosen, foreign=tuple(replace(curve, foreign=()) for curve in others))


def currency_doubts(
    currency: str, discount: DiscountCurve, pool: Pool, markets: Sequence[Market]
) -> Iterator[str]:
    """About trades on a pool that give this currency, or none, and are discounted on this curve."""
    if currency and not discount.currency:
        yield (
            f"Trades in {currency} are discounted on the market's rates, whose currency is not "
            f"known. Set currency: if it is not {currency}, add {currency} rows to the rates table."
        )
    quoted = sorted(set(pool.currencies) - {""})
    if not currency and discount.currency and set(quoted) - {discount.currency}:
        yield (
            f"The pool has names in {listed(quoted)}. A trade that gives no currency is priced in "
            f"{discount.currency}."
        )
    unknown = [m for m in markets if m.label in pool.indices and not m.discount.currency]
    if any(not _same_rates(market.discount, unknown[0].discount) for market in unknown[1:]):
        yield (
            f"{listed([market.label for market in unknown])} have different rates and no currency, "
            "so the pool is priced on those of the one with most of its names. Set each currency."
        )
    falling = np.flatnonzero(abs(pool.devaluation) > 0.0).tolist()
    if any(not (discount.currency and pool.currencies[name]) for name in falling):
        yield "The devaluation is not used, since the market's currency is not known. Set currency."


def _same_rates(one: DiscountCurve, other: DiscountCurve) -> bool:
    times = np.union1d(one.times, other.times)
    return bool(np.allclose(one.log_discount(times), other.log_discount(times), 0.0, 1e-12))
